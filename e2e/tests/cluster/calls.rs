//! Calls through the P-CSCF's Service.

use anyhow::{Result, ensure};
use serde_json::json;
use tocsin_e2e::{Call, EXAMPLE, Location, Network, Psap, eventually};

use crate::{GRAZ_CELL, VIENNA};

#[test]
#[ignore = "needs a cluster"]
fn each_call_reaches_the_psap_for_its_location() -> Result<()> {
    Network::test_from_nothing(|network| {
        network.kubectl.apply(EXAMPLE)?;
        network
            .kubectl
            .run("wait tocsin --all --for=condition=Ready --timeout=3m")?;
        network.change_plan(|kubectl| kubectl.apply(&network.example()))?;

        for (from, psap) in [
            (VIENNA, "wien"),
            (GRAZ_CELL, "graz"),
            (Location::Unknown, "national"),
        ] {
            assert_eq!(network.call(from)?, psap);
            assert_eq!(
                network.call(Call {
                    over_tcp: true,
                    ..from.into()
                })?,
                psap
            );
            let label = format!("trunk=\"{psap}\"");
            assert_eq!(network.count("tocsin_emergency_calls_total", &label)?, 2.0);
        }
        assert_eq!(
            network.count("tocsin_anchored_calls_total", "function=\"eatf\"")?,
            6.0
        );
        Ok(())
    })
}

#[test]
#[ignore = "needs a cluster"]
fn the_psap_can_hang_up() -> Result<()> {
    Network::test(|network| {
        let Psap { name, port, .. } = Psap::CURT;
        let sip = json!({"sip": {"uris": [format!("sip:{name}@{}:{port}", network.psaps)]}});
        network.change_plan(|kubectl| kubectl.edit_spec("psaptrunk/wien", sip))?;

        assert_eq!(
            network.call(Call {
                psap_hangs_up: true,
                ..VIENNA.into()
            })?,
            name
        );
        eventually(|| {
            let log = network
                .kubectl
                .run(&format!("logs psaps --container {name}"))?;
            ensure!(log.contains("hung up"), "the PSAP's BYE got no answer");
            Ok(())
        })
    })
}

#[test]
#[ignore = "needs a cluster"]
fn a_diverted_call_reaches_the_fallback_and_its_record_the_logs() -> Result<()> {
    Network::test(|network| {
        let records = json!({"callRecords": {"stdout": true}});
        network.change_plan(|kubectl| kubectl.edit_spec("servingnetwork/austria", records))?;
        network
            .change_plan(|kubectl| kubectl.edit_spec("psaptrunk/wien", json!({"divert": true})))?;
        assert_eq!(network.call(VIENNA)?, "graz");
        eventually(|| {
            let log = network
                .kubectl
                .run("logs --selector app.kubernetes.io/component=ecscf")?;
            let records = log.lines().filter(|line| line.contains(r#""format":1"#));
            ensure!(records.count() == 2, "not an attempt and its end: {log}");
            Ok(())
        })
    })
}

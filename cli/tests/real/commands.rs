//! `demo`, `check`, `call` and `up`.

use std::fs;

use tocsin_sip::sim::Manner;

use crate::support::*;

fn with_broken_vienna(manifests: &str) -> String {
    manifests
        .replace(", [16.18, 48.12]]]", "]]")
        .replace("[16.58, 48.32]", "[16.58, 148.32]")
}

#[test]
fn the_demo_shows_where_each_call_went_and_why() {
    let (succeeded, printed) = outcome(&mut tocsin(&["demo"]));
    assert!(succeeded, "{printed}");
    let trunks = printed.split("went to  ").skip(1);
    let trunks: Vec<_> = trunks.filter_map(|rest| rest.split(',').next()).collect();
    assert_eq!(trunks, ["wien", "graz", "wien", "national", "graz"]);
    for reason in [
        "the cell lies in",
        "civic rule",
        "default trunk",
        "its fallback",
    ] {
        assert!(printed.contains(reason), "{reason} in {printed}");
    }
}

#[test]
fn check_passes_the_example_and_names_file_object_and_field_of_a_fault() {
    let folder = tempfile::tempdir().unwrap();
    let check = |manifests: &str| {
        fs::write(folder.path().join("at.yaml"), manifests).unwrap();
        outcome(tocsin(&["check", "-f"]).arg(folder.path()))
    };
    assert_eq!(
        check(EXAMPLE),
        (true, "austria is sound: 3 trunks, 5 known places\n".into())
    );

    let (succeeded, printed) = check(&with_broken_vienna(EXAMPLE));
    assert!(!succeeded);
    assert!(
        printed.contains("at.yaml: PSAPTrunk wien: spec.area.geojson"),
        "{printed}"
    );
    assert!(!check("").0);
}

#[test]
fn call_prints_a_ladder_and_fails_with_the_cause() {
    let psaps = Psaps::on("127.0.0.1");
    let up = Up::start(&psaps.manifests());
    let ladder = call(up.sip(), &["--dial", "112", "--cell", GRAZ_CELL]);
    let mut rest = ladder.as_str();
    for rung in [
        "INVITE tel:112",
        "180 Ringing",
        "200 OK (INVITE)",
        "ACK",
        "200 OK (BYE)",
    ] {
        rest = rest
            .split_once(rung)
            .unwrap_or_else(|| panic!("{rung} in {ladder}"))
            .1;
    }
    assert_eq!(psaps.calls(), [0, 1, 0]);

    let failing = |arguments: &[&str], cause: &str| {
        let (succeeded, printed) =
            outcome(tocsin(&["call", &up.sip().to_string()]).args(arguments));
        assert!(!succeeded && printed.contains(cause), "{printed}");
    };
    failing(&["--dial", "0664123"], "only emergency calls");
    failing(&["--at", "148,16"], "latitude and longitude");
    psaps.0[2].ask(|psap| psap.manner = Manner::RingsThenAnswers(PATIENCE));
    failing(&["--timeout", "1"], "nobody answered in time");
}

#[test]
fn up_serves_the_other_trunks_beside_a_broken_one_and_reloads_only_what_is_sound() {
    let psaps = Psaps::on("127.0.0.1");
    let sound = psaps.manifests();
    let mut up = Up::start(&with_broken_vienna(&sound));
    assert!(up.get("/readyz").ends_with("ok\n"));
    call(up.sip(), &["--at", VIENNA]);
    call(up.sip(), &["--cell", GRAZ_CELL]);
    assert_eq!(psaps.calls(), [0, 1, 1]);

    let plans = |up: &Up| {
        up.get("/metrics")
            .split_once("tocsin_plan_info{")
            .unwrap()
            .1
            .to_owned()
    };
    let old_digest = plans(&up)[..25].to_owned();
    fs::write(&up.file, &sound).unwrap();
    up.process.signal("HUP");
    eventually(|| (!plans(&up).contains(&old_digest)).then_some(()));
    fs::write(&up.file, with_broken_vienna(&sound)).unwrap();
    up.process.signal("HUP");
    for _ in 0..3 {
        call(up.sip(), &["--at", VIENNA]);
    }
    assert_eq!(psaps.calls(), [3, 1, 1]);
    let counted =
        r#"tocsin_emergency_calls_total{outcome="answered",service="sos",trunk="wien"} 3"#;
    assert!(up.get("/metrics").contains(counted));

    up.process.signal("TERM");
    assert!(up.process.exit_status().success());
}

#[test]
fn up_says_why_it_cannot_start() {
    let running = Up::start(EXAMPLE);
    let (file, taken) = (running.file.to_str().unwrap(), running.sip().to_string());
    for (arguments, cause) in [
        (
            ["-f", file, "--sip", &taken],
            format!("cannot listen for SIP on {taken}"),
        ),
        (
            ["-f", file, "--network", "other"],
            "no network \"other\"".into(),
        ),
        (
            ["-f", "missing.yaml", "--sip", &taken],
            "missing.yaml".into(),
        ),
    ] {
        let (succeeded, printed) = outcome(tocsin(&["up"]).args(arguments));
        assert!(!succeeded && printed.contains(&cause), "{printed}");
    }
}

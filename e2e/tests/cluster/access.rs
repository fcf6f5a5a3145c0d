//! What a P-CSCF gets from users' Secrets.

use std::fs;
use std::process::Command;

use anyhow::{Result, ensure};
use serde_json::json;
use tocsin_e2e::{Kubectl, Network, eventually};

use crate::VIENNA;

const OTHER_EXAMPLES: &str = concat!(
    include_str!("../../../examples/converged.yaml"),
    "---\n",
    include_str!("../../../examples/trunks.yaml")
);

fn issue_certificate(kubectl: &Kubectl, name: &str) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let line = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN={name} \
         -keyout key -out certificate"
    );
    let mut openssl = Command::new("openssl");
    let output = openssl
        .args(line.split_whitespace())
        .current_dir(&folder)
        .output()?;
    ensure!(output.status.success(), "{output:?}");
    let read = |file| fs::read_to_string(folder.path().join(file));
    let files = json!({"tls.crt": read("certificate")?, "tls.key": read("key")?});
    let secret = json!({"apiVersion": "v1", "kind": "Secret", "metadata": {"name": "sip"}, "stringData": files});
    kubectl.apply(&secret.to_string())
}

fn await_certificate(kubectl: &Kubectl, name: &str) -> Result<()> {
    let service = kubectl.field("service/austria-pcscf", ".spec.clusterIP")?;
    eventually(|| {
        let shown = kubectl.run(&format!(
            "exec phone -- openssl s_client -connect {service}:5061"
        ))?;
        ensure!(
            shown.contains(name),
            "the certificate is not {name}: {shown}"
        );
        Ok(())
    })
}

#[test]
#[ignore = "needs a cluster"]
fn a_certificate_comes_and_is_renewed_without_a_restart_and_calls_wait_for_no_secret() -> Result<()>
{
    Network::test_from_nothing(|network| {
        let kubectl = &network.kubectl;
        let store = "store: {url: 'redis://127.0.0.1:9', secretName: missing}";
        let manifests =
            network
                .example()
                .replacen("replicas: 2", "replicas: 1\n  tls: {secretName: sip}", 1);
        kubectl
            .apply(&manifests.replace("  defaultTrunk:", &format!("  {store}\n  defaultTrunk:")))?;
        network.await_ready()?;
        assert_eq!(network.call(VIENNA)?, "wien");
        assert_eq!(network.count("tocsin_fallbacks_total", "no_store")?, 1.0);

        let containers = network.containers()?;
        for name in ["issued-first", "issued-second"] {
            issue_certificate(kubectl, name)?;
            // The kubelet would fetch it within a minute anyway.
            let pods = "pods --selector app.kubernetes.io/component=pcscf";
            kubectl.run(&format!("annotate {pods} --overwrite certificate={name}"))?;
            await_certificate(kubectl, name)?;
        }
        assert_eq!(network.containers()?, containers);

        kubectl
            .run_with_input("apply --dry-run=server --filename -", OTHER_EXAMPLES)
            .map(drop)
    })
}

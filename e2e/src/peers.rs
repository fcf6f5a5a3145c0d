//! A phone and PSAPs, played by SIPp in pods, so that any cluster can run them.

use anyhow::{Context, Result};
use serde_json::{Value, json};
use tocsin_plan::SIP_PORT;

use crate::{Kubectl, eventually};

pub const LABEL: &str = "tocsin-e2e";
/// What a scenario logs goes to the standard output, where the tests look for it.
const SIPP: &str = "sipp -nostdin -ci 127.0.0.1 -trace_logs -log_file /dev/stdout";
const HANG_UP: &str = "-set psap_hangs_up true";

const SDP: &str =
    "v=0\no=- 1 1 IN IP4 192.0.2.1\ns=-\nc=IN IP4 192.0.2.1\nt=0 0\nm=audio 40000 RTP/AVP 0";

#[derive(Clone, Copy)]
pub struct Psap {
    pub name: &'static str,
    pub port: u16,
    pub hangs_up: bool,
}

impl Psap {
    /// The example's three, and one that ends its calls itself.
    const ALL: [Self; 4] = [
        Self::patient("wien", 15071),
        Self::patient("graz", 15072),
        Self::patient("national", 15073),
        Self::CURT,
    ];
    pub const CURT: Self = Self {
        name: "curt",
        port: 15074,
        hangs_up: true,
    };

    const fn patient(name: &'static str, port: u16) -> Self {
        Self {
            name,
            port,
            hangs_up: false,
        }
    }

    fn container(self) -> Value {
        let Self {
            name,
            port,
            hangs_up,
        } = self;
        let ending = if hangs_up { HANG_UP } else { "" };
        let role = format!("-sf /scenarios/psap.xml -aa -key name {name} {ending}");
        container(name, &format!("{SIPP} -i $(POD_IP) -p {port} {role}"))
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Location {
    Unknown,
    Cell(&'static str),
    /// Latitude and longitude.
    Point(f64, f64),
}

#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub from: Location,
    pub over_tcp: bool,
    pub psap_hangs_up: bool,
}

impl From<Location> for Call {
    fn from(from: Location) -> Self {
        Self {
            from,
            over_tcp: false,
            psap_hangs_up: false,
        }
    }
}

/// Starts the pods, and gives the PSAPs' address.
pub fn start(kubectl: &Kubectl) -> Result<String> {
    let scenarios = json!({
        "apiVersion": "v1",
        "kind": "ConfigMap",
        "metadata": metadata("scenarios"),
        "data": {
            "caller.xml": include_str!("../sipp/caller.xml"),
            "psap.xml": include_str!("../sipp/psap.xml"),
        },
    });
    let psaps = pod("psaps", &Psap::ALL.map(Psap::container));
    let phone = pod("phone", &[container("phone", "sleep infinity")]);
    // A new namespace takes no pod until it has its service account.
    eventually(|| kubectl.apply(&format!("{scenarios}{psaps}{phone}")))?;
    kubectl.run("wait pod/psaps pod/phone --for=condition=Ready --timeout=3m")?;
    kubectl.field("pod/psaps", ".status.podIP")
}

/// Places a call and sees it to its end. Gives the name of the PSAP that answered.
pub fn call(kubectl: &Kubectl, pcscf: &str, call: Call) -> Result<String> {
    let own = kubectl.field("pod/phone", ".status.podIP")?;
    let transport = if call.over_tcp { "t1" } else { "u1" };
    let ending = if call.psap_hangs_up { HANG_UP } else { "" };
    let line = format!(
        "exec phone -- {SIPP} {pcscf}:{SIP_PORT} -i {own} -t {transport} \
         -sf /scenarios/caller.xml -m 1 -timeout 40s -timeout_error {ending}"
    );
    let (headers, body) = call.from.headers_and_body();
    let (headers, body) = (headers.replace('\n', "\r\n"), body.replace('\n', "\r\n"));
    let mut arguments: Vec<&str> = line.split_whitespace().collect();
    arguments.extend(["-key", "headers", &headers, "-key", "body", &body]);

    let output = kubectl.invoke(&arguments, "")?;
    let psap = output
        .lines()
        .find_map(|line| line.split_once("answered by "));
    Ok(psap
        .with_context(|| format!("nobody answered:\n{output}"))?
        .1
        .into())
}

impl Location {
    fn headers_and_body(self) -> (String, String) {
        let plain = "Content-Type: application/sdp";
        match self {
            Self::Unknown => (plain.into(), SDP.into()),
            Self::Cell(id) => {
                let access = "P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=";
                (format!("{access}{id}\n{plain}"), SDP.into())
            }
            Self::Point(latitude, longitude) => {
                let headers = "Geolocation: <cid:here@phone.example>\n\
                               Content-Type: multipart/mixed;boundary=part";
                let position = format!("{latitude} {longitude}");
                let pidf = include_str!("../sipp/point.xml").replace("POSITION", &position);
                let body = format!(
                    "--part\n{plain}\n\n{SDP}\n\n\
                     --part\nContent-Type: application/pidf+xml\nContent-ID: <here@phone.example>\n\n\
                     {pidf}\n--part--"
                );
                (headers.into(), body)
            }
        }
    }
}

fn metadata(name: &str) -> Value {
    json!({"name": name, "labels": {LABEL: "peer"}})
}

fn pod(name: &str, containers: &[Value]) -> Value {
    json!({
        "apiVersion": "v1",
        "kind": "Pod",
        "metadata": metadata(name),
        "spec": {
            "terminationGracePeriodSeconds": 1,
            "securityContext": {"runAsNonRoot": true, "seccompProfile": {"type": "RuntimeDefault"}},
            "containers": containers,
            "volumes": [{"name": "scenarios", "configMap": {"name": "scenarios"}}],
        },
    })
}

fn container(name: &str, command: &str) -> Value {
    json!({
        "name": name,
        "image": "localhost/sipp:dev",
        "imagePullPolicy": "Never",
        "command": command.split_whitespace().collect::<Vec<_>>(),
        "env": [{"name": "POD_IP", "valueFrom": {"fieldRef": {"fieldPath": "status.podIP"}}}],
        "securityContext": {"allowPrivilegeEscalation": false, "capabilities": {"drop": ["ALL"]}},
        "volumeMounts": [{"name": "scenarios", "mountPath": "/scenarios"}],
    })
}

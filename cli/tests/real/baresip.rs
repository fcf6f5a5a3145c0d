//! A real phone, and Kamailio as its home network.

use std::fs::{self, File};
use std::io::Write;
use std::net::{SocketAddr, TcpStream};
use std::path::{Path, PathBuf};
use std::process::Stdio;

use tocsin_sip::{Hop, Name};

use crate::kamailio;
use crate::support::*;
use crate::tls::{issue_certificate, tls_flags};

const SDP: &str = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n\
    m=audio 9 RTP/AVP 8\r\na=inactive\r\n";

struct Baresip {
    control: TcpStream,
    log: PathBuf,
    _process: Process,
}

impl Baresip {
    fn start(pcscf: SocketAddr, transport: &str, folder: &Path) -> Self {
        let control_port = free_port();
        let config = format!(
            "sip_listen 127.0.0.1:0\nnet_interface 127.0.0.1\ndns_server 127.0.0.1:9\n\
             ctrl_tcp_listen 127.0.0.1:{control_port}\n\
             audio_source aubridge,line\naudio_player aubridge,line\naudio_alert aubridge,bell\n\
             module_path /usr/lib/baresip/modules\nmodule g711.so\nmodule aubridge.so\n\
             module_app account.so\nmodule_app menu.so\nmodule_app ctrl_tcp.so\n"
        );
        let account = format!(
            "<sip:ann@ims.example.at;transport={transport}>;auth_pass=secret;answermode=auto;\
             outbound=\"sip:{pcscf};transport={transport}\"\n"
        );
        fs::write(folder.join("config"), config).unwrap();
        fs::write(folder.join("accounts"), account).unwrap();
        let log = folder.join("baresip.log");
        let mut command = program("baresip").unwrap();
        command.arg("-4").arg("-f").arg(folder).stdin(Stdio::null());
        let process = Process(command.stdout(File::create(&log).unwrap()).spawn().unwrap());
        Self {
            control: eventually(|| TcpStream::connect(("127.0.0.1", control_port)).ok()),
            log,
            _process: process,
        }
    }

    fn command(&mut self, command: &str, argument: &str) {
        let json = format!(r#"{{"command":"{command}","params":"{argument}"}}"#);
        write!(self.control, "{}:{json},", json.len()).unwrap();
    }

    #[track_caller]
    fn await_log(&self, text: &str, count: usize) {
        let log = || String::from_utf8_lossy(&fs::read(&self.log).unwrap()).into_owned();
        eventually(|| (log().matches(text).count() == count).then_some(()));
    }
}

impl Drop for Baresip {
    fn drop(&mut self) {
        // Shown only if the test fails.
        println!("{}", fs::read_to_string(&self.log).unwrap_or_default());
    }
}

#[test]
fn a_real_phone_registers_with_a_password_dials_112_and_is_called_back() {
    if skip_without(&["baresip", "kamailio", "openssl"]) {
        return;
    }
    for transport in ["udp", "tcp", "tls"] {
        let folder = tempfile::tempdir().unwrap();
        let (folder, psaps) = (folder.path(), Psaps::on("127.0.0.1"));
        let psap = &psaps.0[2];
        psap.ask(|psap| psap.sdp = SDP);
        let home = SocketAddr::from(([127, 0, 0, 1], free_port()));
        let _kamailio = kamailio::start("registrar", &[format!("-ludp:{home}")], folder);

        issue_certificate(folder, "pcscf");
        let manifests = with_fields(
            &psaps.manifests(),
            IN_NETWORK,
            &format!("core: {{uris: ['sip:{home}']}}"),
        );
        let manifests = manifests.replace("anonymousCalls: Allow", "anonymousCalls: Reject");
        let up = Up::with(&tls_flags(folder), &manifests);
        let pcscf = if transport == "tls" {
            up.addresses["tls"][0]
        } else {
            up.sip()
        };

        let mut phone = Baresip::start(pcscf, transport, folder);
        phone.await_log("[1 binding]", 1);
        phone.command("dial", "112");
        phone.await_log("Call established", 1);
        let invite = psap.ask(|psap| psap.requests("INVITE")[0].clone());
        assert_eq!(invite.request_uri(), "urn:service:sos");
        let asserted: Vec<_> = invite
            .addresses(Name::PAssertedIdentity)
            .map(|a| a.uri.to_owned())
            .collect();
        assert!(
            asserted[0].starts_with("sip:ann@ims.example.at"),
            "{asserted:?}"
        );
        assert_eq!(asserted[1], "tel:+436601234567");
        phone.command("hangup", "");
        eventually(|| psap.ask(|psap| psap.requests("BYE").pop().cloned()));

        psap.ask(move |psap| {
            psap.dial("callback", &asserted[0], "", Hop::udp(home), |invite| {
                invite.append("Priority", "psap-callback");
                invite.set_body("application/sdp", SDP);
            });
        });
        phone.await_log("Call established", 2);
        psap.ask(|psap| psap.hang_up_all());
        let status = eventually(|| psap.ask(|psap| Some(psap.responses("BYE").pop()?.status())));
        assert_eq!(status, 200, "{transport}");
    }
}

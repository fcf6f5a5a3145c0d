//! SIP over TLS, with OpenSSL as the phone.

use std::io::{BufRead, BufReader, Write};
use std::net::SocketAddr;
use std::path::Path;
use std::process::Stdio;

use crate::support::*;

/// Writes `tls.crt` and `tls.key`.
pub fn issue_certificate(folder: &Path, name: &str) {
    let line = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN={name} \
         -keyout tls.key -out tls.crt"
    );
    let mut command = program("openssl").unwrap();
    assert!(outcome(command.args(line.split_whitespace()).current_dir(folder)).0);
}

/// Makes `tocsin up` listen with the certificate in the folder.
pub fn tls_flags(folder: &Path) -> [&str; 6] {
    [
        "--sip",
        "127.0.0.1:0",
        "--tls",
        "127.0.0.1:0",
        "--certificate",
        folder.to_str().unwrap(),
    ]
}

/// Trusts only the certificate that is in the folder now.
fn connect(pcscf: SocketAddr, folder: &Path) -> Process {
    let line = format!("s_client -quiet -verify_return_error -CAfile tls.crt -connect {pcscf}");
    let mut command = program("openssl").unwrap();
    command.args(line.split(' ')).current_dir(folder);
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    Process(command.spawn().unwrap())
}

fn is_answered(phone: &mut Process, call_id: &str) -> bool {
    let invite = format!(
        "INVITE sips:112@ims.example.at SIP/2.0\r\nVia: SIP/2.0/TLS 10.0.0.1;branch=z9hG4bK{call_id}\r\n\
         From: <sip:a@b>;tag=1\r\nTo: <sips:112@ims.example.at>\r\nCall-ID: {call_id}\r\n\
         CSeq: 1 INVITE\r\nContact: <sips:10.0.0.1>\r\nContent-Length: 0\r\n\r\n"
    );
    let is_sent = phone
        .0
        .stdin
        .as_mut()
        .unwrap()
        .write_all(invite.as_bytes())
        .is_ok();
    let lines = BufReader::new(phone.0.stdout.as_mut().unwrap()).lines();
    let mut status = String::new();
    let answers_it = |line: String| {
        if line.starts_with("SIP/2.0") {
            status.clone_from(&line);
        }
        status == "SIP/2.0 200 OK" && line.ends_with(call_id)
    };
    is_sent && lines.map_while(Result::ok).any(answers_it)
}

#[test]
fn a_renewed_certificate_is_used_without_a_restart_and_a_broken_one_is_not() {
    if skip_without(&["openssl"]) {
        return;
    }
    let (folder, psaps) = (tempfile::tempdir().unwrap(), Psaps::on("127.0.0.1"));
    let folder = folder.path();
    let flags = tls_flags(folder);
    issue_certificate(folder, "first");
    let up = Up::with(&flags, &psaps.manifests());
    let pcscf = up.addresses["tls"][0];
    let mut old = connect(pcscf, folder);
    assert!(is_answered(&mut old, "before"));

    issue_certificate(folder, "second");
    eventually(|| is_answered(&mut connect(pcscf, folder), "renewed").then_some(()));
    assert!(is_answered(&mut old, "after"), "open connections stay");

    let sound = tempfile::tempdir().unwrap();
    std::fs::copy(folder.join("tls.crt"), sound.path().join("tls.crt")).unwrap();
    std::fs::write(folder.join("tls.crt"), "not a certificate").unwrap();
    let mut second_up = tocsin(&["up", "--http", "127.0.0.1:0", "-f"]);
    let (succeeded, printed) = outcome(second_up.arg(&up.file).args(flags));
    assert!(
        !succeeded && printed.contains("no usable tls.crt"),
        "{printed}"
    );
    for call_id in ["1", "2", "3", "4"] {
        assert!(is_answered(
            &mut connect(pcscf, sound.path()),
            &format!("broken-{call_id}")
        ));
    }
}

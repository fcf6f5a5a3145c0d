//! Certificates, TLS servers and TLS clients from OpenSSL.

use std::fs;
use std::net::SocketAddr;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::support::Process;

const NEW_CERTIFICATE: &str =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";

fn openssl(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new("openssl");
    command
        .current_dir(folder)
        .args(arguments.split_whitespace());
    command
}

fn create(folder: &Path, arguments: &str) {
    let output = openssl(folder, &format!("{NEW_CERTIFICATE} {arguments}")).output();
    let output = output.unwrap();
    assert!(output.status.success(), "{output:?}");
}

pub struct Authority(TempDir);

impl Authority {
    pub fn new(name: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        create(
            folder.path(),
            &format!("-subj /CN={name} -keyout ca.key -out ca.crt"),
        );
        Self(folder)
    }

    /// Credentials that also trust this authority.
    pub fn issue(&self, name: &str) -> Credentials {
        let credentials = Credentials(tempfile::tempdir().unwrap());
        self.renew(&credentials, name);
        credentials.trust(self);
        credentials
    }

    pub fn renew(&self, credentials: &Credentials, name: &str) {
        let is_address = name.parse::<std::net::IpAddr>().is_ok();
        let kind = if is_address { "IP" } else { "DNS" };
        let arguments = format!(
            "-CA ca.crt -CAkey ca.key -subj /CN={name} -keyout tls.key -out tls.crt \
             -addext subjectAltName={kind}:{name} -addext basicConstraints=CA:FALSE"
        );
        create(self.0.path(), &arguments);
        for file in ["tls.crt", "tls.key"] {
            fs::copy(self.0.path().join(file), credentials.folder().join(file)).unwrap();
        }
    }
}

/// A folder like a mounted Secret.
pub struct Credentials(TempDir);

impl Credentials {
    pub fn folder(&self) -> &Path {
        self.0.path()
    }

    pub fn trust(&self, authority: &Authority) {
        fs::copy(
            authority.0.path().join("ca.crt"),
            self.folder().join("ca.crt"),
        )
        .unwrap();
    }

    /// A server that insists on a client certificate, and its port.
    pub async fn serve(&self) -> (Process, u16) {
        let arguments = "s_server -accept 127.0.0.1:0 -cert tls.crt -key tls.key -CAfile ca.crt \
                         -Verify 1 -verify_return_error";
        let server = Process::start(&mut openssl(self.folder(), arguments));
        let line = server.printed("ACCEPT ", "\n").await;
        let port = line.rsplit(':').next().unwrap().parse().unwrap();
        (server, port)
    }

    pub fn connect(&self, address: SocketAddr) -> Process {
        self.client(address, "-cert tls.crt -key tls.key")
    }

    pub fn connect_anonymously(&self, address: SocketAddr) -> Process {
        self.client(address, "")
    }

    fn client(&self, address: SocketAddr, options: &str) -> Process {
        let arguments = format!("s_client -quiet -connect {address} -CAfile ca.crt {options}");
        Process::start(&mut openssl(self.folder(), &arguments))
    }
}

//! freeDiameter as a relay agent in front of stand-ins.
//!
//! It ignores a loopback address in `ListenOn` and would listen on every interface. So it runs in a
//! network namespace that has only a loopback device, and each connection to our port on the host's
//! loopback is piped into there.

use std::fs::{self, File};
use std::io;
use std::net::{SocketAddr, TcpStream};
use std::os::fd::OwnedFd;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};

use tempfile::TempDir;

use super::acceptor::Acceptor;
use super::{CLIENT_REALM, SERVER_REALM, StandIn, lock, wait_until};

/// Exists only inside the namespace, where the port cannot be taken either.
const INNER_ADDRESS: &str = "198.51.100.1";
const INNER_PORT: u16 = 3868;
const NEW_NAMESPACE: [&str; 4] = ["--map-root-user", "--net", "bash", "-c"];

pub struct FreeDiameter {
    acceptor: Acceptor,
    processes: Arc<Mutex<Processes>>,
    folder: TempDir,
}

#[derive(Default)]
struct Processes {
    /// Set once it is listening.
    daemon: Option<Child>,
    pipes: Vec<Child>,
}

impl FreeDiameter {
    /// What [`Self::is_available`] looks for, to tell whoever lacks it.
    pub const NEEDS: &str = "freeDiameterd, ip, nsenter and the right to unshare a network";

    pub fn is_available() -> bool {
        let check = "ip link set lo up && nsenter --version && freeDiameterd --version";
        let output = Command::new("unshare")
            .args(NEW_NAMESPACE)
            .arg(check)
            .output();
        output.is_ok_and(|output| output.status.success())
    }

    /// Returns once it relays to the servers. It takes any client under [`CLIENT_REALM`].
    pub fn start(servers: &[&StandIn]) -> io::Result<Self> {
        let folder = tempfile::tempdir()?;
        let allowed = format!("ALLOW_IPSEC *.{CLIENT_REALM} *.{SERVER_REALM}\n");
        fs::write(folder.path().join("allowed.conf"), allowed)?;
        let configuration = format!(
            r#"Identity = "dra.example.at";
            Realm = "example.at";
            ListenOn = "{INNER_ADDRESS}";
            Port = {INNER_PORT};
            SecPort = 0;
            No_SCTP;
            No_IPv6;
            LoadExtension = "acl_wl.fdx" : "allowed.conf";
            "#
        );
        fs::write(folder.path().join("daemon.conf"), configuration)?;

        let processes = Arc::<Mutex<Processes>>::default();
        let shared = processes.clone();
        let acceptor = Acceptor::start(move |stream| lock(&shared).pipe(stream))?;
        let agent = Self {
            acceptor,
            processes,
            folder,
        };
        agent.restart(servers)?;
        Ok(agent)
    }

    /// For a client's settings. It stays the same through a restart.
    pub fn address(&self) -> SocketAddr {
        self.acceptor.address
    }

    /// Waits until a client has exchanged capabilities since the last start.
    pub fn wait_for_client(&self, origin_host: &str) -> io::Result<()> {
        self.wait_for_log(&format!("-> 'STATE_OPEN'\t'{origin_host}'"))
    }

    /// Since the last start.
    pub fn log(&self) -> String {
        let log = fs::read(self.folder.path().join("log")).unwrap_or_default();
        String::from_utf8_lossy(&log).into_owned()
    }

    /// As in a crash. New connections are closed at once.
    pub fn kill(&self) {
        let mut processes = lock(&self.processes);
        if let Some(daemon) = processes.daemon.take() {
            end(daemon);
        }
        // Each ends with its connection to the daemon.
        for mut pipe in processes.pipes.drain(..) {
            let _ = pipe.wait();
        }
    }

    pub fn restart(&self, servers: &[&StandIn]) -> io::Result<()> {
        self.kill();
        let log = File::create(self.folder.path().join("log"))?;
        let script = format!(
            "ip link set lo up && ip address add {INNER_ADDRESS} dev lo && \
             exec freeDiameterd --config daemon.conf"
        );
        let daemon = Command::new("unshare")
            .args(NEW_NAMESPACE)
            .arg(script)
            .current_dir(self.folder.path())
            .stdin(Stdio::null())
            .stdout(log.try_clone()?)
            .stderr(log)
            .spawn()?;
        if let Err(error) = self.wait_for_log("daemon initialized") {
            end(daemon);
            return Err(error);
        }
        lock(&self.processes).daemon = Some(daemon);
        servers
            .iter()
            .try_for_each(|server| server.join(self.address()))
    }

    fn wait_for_log(&self, text: &str) -> io::Result<()> {
        wait_until(text, || self.log().contains(text))
            .map_err(|error| io::Error::other(format!("{error} in:\n{}", self.log())))
    }
}

impl Drop for FreeDiameter {
    fn drop(&mut self) {
        self.kill();
    }
}

impl Processes {
    fn pipe(&mut self, stream: TcpStream) -> io::Result<()> {
        let daemon = self.daemon.as_ref().ok_or(io::ErrorKind::NotConnected)?;
        // The daemon says that it is ready a moment before it listens.
        let script = format!(
            "for try in {{1..50}}; do
                 exec 3<>/dev/tcp/{INNER_ADDRESS}/{INNER_PORT} && break || sleep 0.02
             done
             [[ -e /dev/fd/3 ]] || exit
             cat <&0 >&3 & cat <&3 &
             wait -n; kill $(jobs -p); wait"
        );
        let pipe = Command::new("nsenter")
            .args(["--user", "--net", "--preserve-credentials", "--target"])
            .arg(daemon.id().to_string())
            .args(["bash", "-c", &script])
            .stdin(OwnedFd::from(stream.try_clone()?))
            .stdout(OwnedFd::from(stream))
            .stderr(Stdio::null())
            .spawn()?;
        self.pipes.push(pipe);
        Ok(())
    }
}

fn end(mut process: Child) {
    let _ = process.kill();
    let _ = process.wait();
}

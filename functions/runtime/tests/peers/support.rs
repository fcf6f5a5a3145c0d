//! Runs other programs, and waits for things to happen.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(30);

/// Says so, or fails where tools are required, and then returns true.
pub fn skip_without(program: &str) -> bool {
    let is_missing = Command::new(program).arg("--help").output().is_err();
    if is_missing {
        let is_required = std::env::var_os("TOCSIN_REQUIRE_TOOLS").is_some();
        assert!(!is_required, "this test needs {program}");
        // Not by `eprintln!`, whose output a passing test hides.
        let _ = writeln!(std::io::stderr(), "SKIPPED: a test needs {program}");
    }
    is_missing
}

pub async fn until<T>(what: &str, mut find: impl AsyncFnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = find().await {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

/// Ends when it is dropped.
pub struct Process {
    child: Child,
    output: Arc<Mutex<String>>,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let command = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let output = Arc::default();
        collect(child.stdout.take().unwrap(), Arc::clone(&output));
        collect(child.stderr.take().unwrap(), Arc::clone(&output));
        Self { child, output }
    }

    pub fn write(&mut self, text: &str) {
        // A client that was refused may be gone already.
        let _ = self
            .child
            .stdin
            .as_ref()
            .unwrap()
            .write_all(text.as_bytes());
    }

    pub fn output(&self) -> String {
        self.output.lock().unwrap().clone()
    }

    /// What it has printed from `start` up to `end`.
    pub async fn printed(&self, start: &str, end: &str) -> String {
        let find = async || {
            let output = self.output();
            let rest = &output[output.find(start)?..];
            Some(rest[..rest.find(end)?].to_owned())
        };
        until(start, find).await
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn collect(stream: impl Read + Send + 'static, output: Arc<Mutex<String>>) {
    std::thread::spawn(move || {
        for line in BufReader::new(stream).lines().map_while(Result::ok) {
            *output.lock().unwrap() += &format!("{line}\n");
        }
    });
}

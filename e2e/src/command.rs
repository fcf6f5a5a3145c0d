//! Runs the cluster's clients.

use std::env;
use std::io::{Seek, Write};
use std::process::Command;

use anyhow::{Context, Result, ensure};

/// The standard output. A failure's error holds all that the program said.
pub fn run(program: &str, arguments: &[&str], input: &str) -> Result<String> {
    ensure!(
        env::var_os("TOCSIN_DISPOSABLE_CLUSTER").is_some(),
        "these tests delete CRDs, so they need a cluster of their own: run `make test-cluster`"
    );
    let mut stdin = tempfile::tempfile()?;
    stdin.write_all(input.as_bytes())?;
    stdin.rewind()?;

    let output = Command::new(program).args(arguments).stdin(stdin).output();
    let output = output.with_context(|| format!("cannot run {program}"))?;
    let stdout = String::from_utf8_lossy(&output.stdout);
    let stderr = String::from_utf8_lossy(&output.stderr);
    ensure!(
        output.status.success(),
        "{program} {}:\n{stdout}{stderr}",
        arguments.join(" ")
    );
    Ok(stdout.into_owned())
}

//! `tocsin check`

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::ensure;
use tocsin_operator::offline::compile_path;

#[derive(clap::Args)]
pub struct Options {
    /// A manifest file, or a folder of them
    #[arg(short, long, value_name = "PATH")]
    file: PathBuf,
}

pub fn run(options: &Options) -> anyhow::Result<()> {
    let report = compile_path(&options.file);
    for problem in &report.problems {
        writeln!(io::stderr(), "{problem}")?;
    }
    let errors = report.problems.iter().filter(|problem| problem.is_error());
    let errors = errors.count();
    ensure!(errors == 0, "{}", counted(errors, "error"));

    for plan in &report.plans {
        let trunks = counted(plan.trunks.len(), "trunk");
        let places = counted(plan.sites.len() + plan.subnets.len(), "known place");
        let network = &plan.network.name;
        writeln!(io::stdout(), "{network} is sound: {trunks}, {places}")?;
    }
    Ok(())
}

fn counted(count: usize, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{plural}")
}

//! `tocsin calls`

use std::fs::File;
use std::io::{self, BufReader, BufWriter, ErrorKind, Write};
use std::path::PathBuf;
use std::time::SystemTime;

use anyhow::Context;
use tocsin_records::Outcome;
use tocsin_records::search::{self, Call, Filter, Search, Skipped};

#[derive(clap::Args)]
pub struct Options {
    /// Files of call records, or logs that hold some [default: the standard input]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Calls from this time on: RFC 3339, or a duration ago such as 15m
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    since: Option<SystemTime>,
    /// Calls up to this time
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    until: Option<SystemTime>,
    /// The caller's number or its last digits, in any notation
    #[arg(long, value_parser = search::parse_digits)]
    number: Option<String>,
    /// The phone's IMEI or its first digits
    #[arg(long, value_parser = search::parse_digits)]
    imei: Option<String>,
    /// A trunk that answered or was tried
    #[arg(long)]
    trunk: Option<String>,
    /// How the attempt ended
    #[arg(long, value_parser = Outcome::NAMES)]
    outcome: Option<String>,
    /// The SIP Call-ID
    #[arg(long)]
    call_id: Option<String>,
    /// Print each call whole, as a line of JSON
    #[arg(long)]
    json: bool,
}

pub fn run(options: &Options) -> anyhow::Result<()> {
    let mut search = Search::new(Filter {
        since: options.since,
        until: options.until,
        number: options.number.clone(),
        imei: options.imei.clone(),
        trunk: options.trunk.clone(),
        outcome: options.outcome.clone(),
        call_id: options.call_id.clone(),
    });
    if options.files.is_empty() {
        report("the standard input", search.read(io::stdin().lock()))?;
    }
    for path in &options.files {
        let reading = File::open(path).and_then(|file| search.read(BufReader::new(file)));
        report(&path.display().to_string(), reading)?;
    }
    match print(&search.finish()?, options.json) {
        // Whoever reads, such as `head`, has seen enough.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        printed => Ok(printed?),
    }
}

fn parse_time(text: &str) -> Result<SystemTime, &'static str> {
    search::parse_time(text, SystemTime::now())
}

fn report(source: &str, reading: io::Result<Skipped>) -> anyhow::Result<()> {
    let skipped = reading.with_context(|| format!("cannot read {source}"))?;
    for (count, kind) in [
        (skipped.damaged, "damaged records"),
        (skipped.unknown_format, "records of an unknown format"),
    ] {
        if count > 0 {
            writeln!(io::stderr(), "{source}: {kind} passed over: {count}")?;
        }
    }
    Ok(())
}

fn print(calls: &[Call], as_json: bool) -> io::Result<()> {
    let mut output = BufWriter::new(io::stdout().lock());
    if as_json {
        for call in calls {
            output.write_all(call.to_line().as_bytes())?;
        }
    } else {
        search::write_table(calls, &mut output)?;
    }
    output.flush()
}

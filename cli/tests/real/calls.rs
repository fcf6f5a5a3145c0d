//! `calls`.

use std::fs::{self, File};

use crate::support::*;

const RECORDS: &str = include_str!("../../../functions/records/tests/records/format-1.jsonl");

#[test]
fn calls_searches_files_and_the_standard_input() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(
        &file,
        format!("{RECORDS}{{\"format\":1,\n  \"record\": \"end\",\n"),
    )
    .unwrap();
    let search = |arguments: &[&str]| outcome(tocsin(&["calls"]).args(arguments).arg(file.path()));

    let (succeeded, printed) = search(&["--number", "0664 1234567"]);
    assert!(succeeded, "{printed}");
    for text in ["+436641234567", "60.0s", "damaged records passed over: 2"] {
        assert!(printed.contains(text), "{text} in {printed}");
    }
    let (succeeded, printed) = search(&["--outcome", "failed"]);
    assert!(succeeded && !printed.contains("graz"), "{printed}");
    assert!(!search(&["--since", "yesterday"]).0);

    let mut piped = tocsin(&["calls", "--json"]);
    let output = piped.stdin(File::open(&file).unwrap()).output().unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    assert!(printed.ends_with("\"by\":\"psap\"}}\n"), "{printed}");
}

//! Picks the records out of a stream of lines.

use std::io::{self, BufRead, Read};

use crate::line::{self, Unreadable};
use crate::{Record, time};

const MAX_LINE_BYTES: u64 = 1024 * 1024;
const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";
const UTF16_MARKS: [&[u8]; 2] = [b"\xff\xfe", b"\xfe\xff"];

/// Counts of the lines that looked like records and could not be used.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Skipped {
    pub damaged: usize,
    pub unknown_format: usize,
}

pub(super) fn for_each_record(
    mut input: impl BufRead,
    mut take: impl FnMut(Record) -> io::Result<()>,
) -> io::Result<Skipped> {
    let start = input.fill_buf()?;
    if UTF16_MARKS.iter().any(|mark| start.starts_with(mark)) {
        return Err(io::Error::other("it is UTF-16: convert it to UTF-8"));
    }
    let mut skipped = Skipped::default();
    let mut text = Vec::new();
    loop {
        text.clear();
        let mut limited = input.by_ref().take(MAX_LINE_BYTES);
        if limited.read_until(b'\n', &mut text)? == 0 {
            return Ok(skipped);
        }
        if limited.limit() == 0 && !text.ends_with(b"\n") {
            input.skip_until(b'\n')?;
        }
        match json_in(&text).map(line::decode) {
            Some(Ok(record)) => take(record)?,
            Some(Err(Unreadable::Damaged)) => skipped.damaged += 1,
            Some(Err(Unreadable::UnknownFormat)) => skipped.unknown_format += 1,
            // Part of a record that a tool has spread over many lines.
            None if text.trim_ascii_start().starts_with(br#""record":"#) => skipped.damaged += 1,
            None => {}
        }
    }
}

fn json_in(text: &[u8]) -> Option<&[u8]> {
    let text = text.strip_prefix(UTF8_MARK).unwrap_or(text);
    let (prefix, json) = text.split_at(text.iter().position(|&byte| byte == b'{')?);
    let has = |key: &[u8]| json.windows(key.len()).any(|window| window == key);
    let is_record =
        json.starts_with(br#"{"format""#) || has(br#""format":"#) && has(br#""record":"#);
    // Any other prefix is a log line's, which may quote what a caller sent.
    let mut words = str::from_utf8(prefix).ok()?.split_whitespace();
    (is_record && words.all(is_added_by_kubectl)).then_some(json)
}

/// With `--prefix` or `--timestamps`.
fn is_added_by_kubectl(word: &str) -> bool {
    (word.starts_with('[') && word.ends_with(']')) || time::parse(word).is_some()
}

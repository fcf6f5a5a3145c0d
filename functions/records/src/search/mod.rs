//! Finds calls in files of records, and in logs that hold some.

mod filter;
mod reading;
mod table;

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};

use serde::Serialize;
use tempfile::SpooledTempFile;

pub use self::filter::{Filter, parse_digits, parse_time};
pub use self::reading::Skipped;
pub use self::table::write_table;
use crate::{Attempt, End, Record, line};

const MAX_STRAY_BYTES_IN_MEMORY: usize = 1024 * 1024;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Call {
    #[serde(flatten)]
    pub attempt: Attempt,
    pub end: Option<End>,
}

impl Call {
    /// JSON, with its line feed.
    pub fn to_line(&self) -> String {
        line::encode(self)
    }

    /// If both sides hang up at once, the first ended the call.
    fn join(&mut self, end: End) {
        if self.end.as_ref().is_none_or(|known| end.at < known.at) {
            self.end = Some(end);
        }
    }
}

pub struct Search {
    filter: Filter,
    matches: HashMap<String, Call>,
    /// Ends whose attempt may yet come. Most never match, so they overflow to a temporary file.
    strays: BufWriter<SpooledTempFile>,
}

impl Search {
    pub fn new(filter: Filter) -> Self {
        Self {
            filter,
            matches: HashMap::new(),
            strays: BufWriter::new(SpooledTempFile::new(MAX_STRAY_BYTES_IN_MEMORY)),
        }
    }

    pub fn read(&mut self, input: impl BufRead) -> io::Result<Skipped> {
        reading::for_each_record(input, |record| self.add(record))
    }

    /// In the order in which they came in.
    pub fn finish(mut self) -> io::Result<Vec<Call>> {
        let mut strays = self.strays.into_inner()?;
        strays.rewind()?;
        reading::for_each_record(BufReader::new(strays), |record| {
            if let Record::End(end) = record
                && let Some(call) = self.matches.get_mut(&end.id)
            {
                call.join(end);
            }
            Ok(())
        })?;
        let mut calls: Vec<_> = self.matches.into_values().collect();
        calls.sort_by_cached_key(|call| (call.attempt.received, call.attempt.id.clone()));
        Ok(calls)
    }

    fn add(&mut self, record: Record) -> io::Result<()> {
        match record {
            Record::Attempt(attempt) if self.filter.matches(&attempt) => {
                self.matches.entry(attempt.id.clone()).or_insert(Call {
                    attempt: *attempt,
                    end: None,
                });
            }
            Record::Attempt(_) => {}
            Record::End(end) => match self.matches.get_mut(&end.id) {
                Some(call) => call.join(end),
                None => {
                    let line = Record::End(end).to_line();
                    self.strays.write_all(line.as_bytes())?;
                }
            },
        }
        Ok(())
    }
}

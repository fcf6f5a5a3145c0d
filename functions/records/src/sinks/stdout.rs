//! Writes to the standard output.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;

use super::{Failure, Sink};
use crate::buffer::Entry;

#[derive(Default)]
pub(super) struct Stdout {
    may_be_in_mid_line: bool,
}

impl Sink for Stdout {
    fn deliver(&mut self, entry: &Entry) -> Result<(), Failure> {
        // A descriptor of our own, so that a blocked write does not hold the process's lock on it.
        let mut output = File::from(io::stdout().as_fd().try_clone_to_owned()?);
        if self.may_be_in_mid_line {
            output.write_all(b"\n")?;
        }
        let written = output.write_all(entry.line.as_bytes());
        self.may_be_in_mid_line = written.is_err();
        Ok(written?)
    }
}

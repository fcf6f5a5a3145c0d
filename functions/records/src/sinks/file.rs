//! Appends to a file, and follows its name through a rotation.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::PathBuf;

use super::{Failure, Sink};
use crate::buffer::Entry;

const OWNER_ONLY: u32 = 0o600;

pub(super) struct Appender {
    path: PathBuf,
    file: Option<File>,
}

impl Appender {
    pub fn new(path: PathBuf) -> Self {
        Self { path, file: None }
    }

    fn open(&self) -> io::Result<File> {
        let mut file = File::options()
            .read(true)
            .append(true)
            .create(true)
            .mode(OWNER_ONLY)
            .open(&self.path)?;
        // A full disk or a crash leaves half a line, which must not spoil the next.
        if let Some(last) = file.metadata()?.len().checked_sub(1) {
            let mut byte = [0];
            file.read_exact_at(&mut byte, last)?;
            if byte != *b"\n" {
                file.write_all(b"\n")?;
            }
        }
        Ok(file)
    }

    fn still_names(&self, file: &File) -> bool {
        match (fs::metadata(&self.path), file.metadata()) {
            (Ok(named), Ok(open)) => (named.dev(), named.ino()) == (open.dev(), open.ino()),
            _ => false,
        }
    }
}

impl Sink for Appender {
    fn deliver(&mut self, entry: &Entry) -> Result<(), Failure> {
        let mut file = match self.file.take() {
            Some(file) if self.still_names(&file) => file,
            _ => self.open()?,
        };
        file.write_all(entry.line.as_bytes())?;
        self.file = Some(file);
        Ok(())
    }
}

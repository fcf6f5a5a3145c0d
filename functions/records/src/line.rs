//! A record as one line of JSON.

use std::fmt::Write;

use serde::{Deserialize, Serialize};

use crate::Record;

const FORMAT: u64 = 1;

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    format: u64,
    #[serde(flatten)]
    content: T,
}

#[derive(Deserialize)]
struct Version {
    format: u64,
}

pub(crate) enum Unreadable {
    Damaged,
    UnknownFormat,
}

impl Record {
    /// With its line feed.
    pub fn to_line(&self) -> String {
        encode(self)
    }
}

pub(crate) fn encode(content: &impl Serialize) -> String {
    let versioned = Versioned {
        format: FORMAT,
        content,
    };
    // Only a map whose keys are not text could fail, and records have none.
    let json = serde_json::to_string(&versioned).unwrap_or_default();
    let mut line = String::with_capacity(json.len() + 1);
    for character in json.chars() {
        if steers_display(character) {
            let _ = write!(line, "\\u{:04x}", u32::from(character));
        } else {
            line.push(character);
        }
    }
    line.push('\n');
    line
}

pub(crate) fn decode(json: &[u8]) -> Result<Record, Unreadable> {
    match serde_json::from_slice(json) {
        Ok(Versioned {
            format: FORMAT,
            content,
        }) => Ok(content),
        _ => match serde_json::from_slice(json) {
            Ok(Version { format }) if format != FORMAT => Err(Unreadable::UnknownFormat),
            _ => Err(Unreadable::Damaged),
        },
    }
}

/// Controls, line separators and marks of direction. JSON itself escapes only ASCII's controls.
pub(crate) fn steers_display(character: char) -> bool {
    character.is_control()
        || matches!(
            character,
            '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
        )
}

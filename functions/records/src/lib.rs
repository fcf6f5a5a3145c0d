//! Call records: their format, their delivery by a [`Recorder`], and their [`search`].

mod buffer;
mod line;
mod record;
mod recorder;
pub mod search;
mod sinks;
mod time;

pub use self::record::{
    Attempt, Caller, End, Location, Outcome, Party, Position, Record, Route, Tried,
};
pub use self::recorder::{Recorder, Settings};

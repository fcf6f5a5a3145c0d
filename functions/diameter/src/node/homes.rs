//! Which server holds each session.

use std::collections::HashMap;
use std::mem;

/// A session is forgotten once this many younger ones are open, at the earliest.
const GENERATION: usize = 50_000;
/// Of a domain name (RFC 1035 section 2.3.4).
const MAX_HOST_BYTES: usize = 255;

pub(super) struct Home {
    pub host: String,
    /// The peer through which the server answered.
    pub peer: usize,
}

/// Two generations, so that sessions which never end cannot fill the memory.
#[derive(Default)]
pub(super) struct Homes {
    young: HashMap<String, Home>,
    old: HashMap<String, Home>,
}

impl Homes {
    pub fn get(&self, session: &str) -> Option<&Home> {
        self.young.get(session).or_else(|| self.old.get(session))
    }

    /// The first home stays.
    pub fn settle(&mut self, session: &str, host: &str, peer: usize) {
        if host.len() > MAX_HOST_BYTES || self.get(session).is_some() {
            return;
        }
        if self.young.len() >= GENERATION {
            self.old = mem::take(&mut self.young);
        }
        let host = host.to_owned();
        self.young.insert(session.to_owned(), Home { host, peer });
    }

    pub fn forget(&mut self, session: &str) {
        self.young.remove(session);
        self.old.remove(session);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_sessions_are_forgotten() {
        let mut homes = Homes::default();
        for session in 0..=2 * GENERATION {
            homes.settle(&session.to_string(), "pcrf", 0);
        }
        assert!(homes.get("0").is_none());
        assert!(homes.get(&GENERATION.to_string()).is_some());
    }
}

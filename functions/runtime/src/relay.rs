//! The search for a request whose possible ways are known from the start.

use std::vec;

use tocsin_sip::proxy::{Failure, Search, Target, Verdict};
use tocsin_sip::{Draft, Incoming, Message, Outgoing};

use crate::Context;

type Filter = fn(&Message, &mut Draft);

/// Tries each way in turn, until one brings a response.
pub struct Relay {
    ways: vec::IntoIter<Outgoing>,
    not_here: Option<u16>,
    response_filter: Option<Filter>,
}

impl Relay {
    pub fn new(ways: Vec<Outgoing>) -> Self {
        Self {
            ways: ways.into_iter(),
            not_here: None,
            response_filter: None,
        }
    }

    /// Also goes on after a response with this status.
    pub fn passing_over(mut self, status: u16) -> Self {
        self.not_here = Some(status);
        self
    }

    pub fn filtering_responses(mut self, filter: Option<Filter>) -> Self {
        self.response_filter = filter;
        self
    }
}

impl Search for Relay {
    type Context<'a> = Context;
    type Attempt = ();

    fn next_target(&mut self, _: &Incoming, _: &mut Context) -> Option<Target<()>> {
        Some(Target::new(self.ways.next()?, ()))
    }

    fn on_failure(&mut self, (): &(), failure: &Failure, _: &mut Context) -> Verdict {
        match failure.response() {
            Some(response) if Some(response.status()) != self.not_here => Verdict::Stop,
            _ => Verdict::Continue,
        }
    }

    fn edit_response(&mut self, received: Option<&Message>, draft: &mut Draft, _: &mut Context) {
        if let (Some(filter), Some(received)) = (self.response_filter, received) {
            filter(received, draft);
        }
    }
}

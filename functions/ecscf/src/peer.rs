//! An address of the EATF or the LRF: one of our own, or a third party's.

use std::net::SocketAddr;
use std::vec;

use tocsin_plan::Function;
use tocsin_runtime::Context;
use tocsin_sip::{Draft, Hop, Name, Outgoing, Uri};

/// How many addresses of each a call waits for.
const TRIES: usize = 2;

pub enum Peer {
    Own(Function, SocketAddr),
    Foreign(String, Hop),
}

impl Peer {
    /// Those at `uris` if there are any, else our own.
    pub fn choose(function: Function, uris: &[String], cx: &mut Context) -> vec::IntoIter<Self> {
        let mut peers = Vec::new();
        for uri in uris {
            let hops = crate::psap::hops_of(uri, cx).into_iter();
            peers.extend(hops.map(|hop| Self::Foreign(uri.clone(), hop)));
        }
        if uris.is_empty() {
            let own = cx.addresses_of(function, TRIES).into_iter();
            peers.extend(own.map(|address| Self::Own(function, address)));
        }
        peers.truncate(TRIES);
        peers.into_iter()
    }

    pub fn hop(&self) -> Hop {
        match self {
            Self::Own(_, address) => Hop::udp(*address),
            Self::Foreign(_, hop) => hop.clone(),
        }
    }

    /// Makes it the top Route.
    pub fn address(&self, mut draft: Draft, call_id: &str, cx: &Context) -> Outgoing {
        match self {
            Self::Own(function, address) => cx.send_on(draft, call_id, *function, *address),
            Self::Foreign(uri, hop) => {
                draft.prepend(Name::Route, loose_route(uri));
                Outgoing::new(draft, hop.clone())
            }
        }
    }
}

pub fn loose_route(uri: &str) -> String {
    match Uri::parse(uri) {
        Ok(uri) if uri.params.has("lr") => format!("<{}>", uri.without_headers),
        Ok(uri) => format!("<{};lr>", uri.without_headers),
        Err(_) => format!("<{uri}>"),
    }
}

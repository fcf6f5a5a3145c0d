//! The way through the EATF and back (I4).

use std::net::SocketAddr;
use std::time::Duration;

use tocsin_plan::Function;
use tocsin_runtime::Context;
use tocsin_sip::proxy::OwnRoute;
use tocsin_sip::{Incoming, Name, Outgoing, TOKEN_PARAM};

/// The call comes back under a new Call-ID, so its ticket is tied to a time instead.
const SCOPE: [&str; 2] = ["anchored", ""];
const VALID_FOR: Duration = Duration::from_secs(60);

/// The INVITE with two Routes: the EATF, and then this replica.
pub fn through(eatf: SocketAddr, request: &Incoming, cx: &Context) -> Option<Outgoing> {
    let own_address = cx.sip.listener_for(eatf.ip())?;
    let expiry = (cx.sip.now() + VALID_FOR).unix_seconds();
    let token = cx.signer.seal(SCOPE, &expiry);
    let mut draft = request.forward();
    draft.remove(Name::Route);
    let way_back = format_args!("<sip:{own_address};lr;{TOKEN_PARAM}={token}>");
    draft.prepend(Name::Route, way_back);
    Some(cx.send_on(draft, request.message.call_id(), Function::Eatf, eatf))
}

pub fn is_return(request: &Incoming, cx: &Context) -> bool {
    let route = OwnRoute::of(&request.message);
    let expiry = route.and_then(|route| cx.signer.open::<u64>(SCOPE, route.token));
    expiry.is_some_and(|expiry| cx.sip.now().unix_seconds() < expiry)
}

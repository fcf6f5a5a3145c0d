//! Tells another of our pods what became of a call. It needs no subscription, because any replica
//! may be the one that sees the BYE.

use tocsin_runtime::Context;
use tocsin_sip::{Draft, Name};

pub fn answered(uri: &str, call_id: &str, trunk: &str, cx: &mut Context) -> Draft {
    let mut notice = of_state("active", uri, call_id, cx);
    notice.append(Name::TocsinRouted, trunk);
    notice
}

pub fn ended(uri: &str, call_id: &str, cx: &mut Context) -> Draft {
    of_state("terminated;reason=noresource", uri, call_id, cx)
}

fn of_state(state: &str, uri: &str, call_id: &str, cx: &mut Context) -> Draft {
    let mut notice = Draft::initial("NOTIFY", uri, call_id, cx.sip.random());
    notice.append(Name::Event, "dialog");
    notice.append(Name::SubscriptionState, state);
    notice
}

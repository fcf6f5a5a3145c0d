//! The 3GPP body that tells a phone how else to call for help (TS 23.167 clauses 7.1.2 and 7.3).

use tocsin_plan::Service;
use tocsin_runtime::Context;
use tocsin_sip::{Draft, Incoming, Name};

use crate::caller::Caller;

const MEDIA_TYPE: &str = "application/3gpp-ims+xml";

#[derive(Clone, Copy)]
pub enum Advice {
    Redial,
    UseVisitedNetwork,
    RegisterFirst,
    CallUnregistered,
}

impl Advice {
    pub fn add_to(self, response: &mut Draft) {
        let (reason, action) = match self {
            Self::Redial => ("This is an emergency number", None),
            Self::UseVisitedNetwork => ("Call in the network that you are visiting", None),
            Self::RegisterFirst => (
                "Register for emergency service",
                Some("emergency-registration"),
            ),
            Self::CallUnregistered => ("Call without registering", Some("anonymous-emergencycall")),
        };
        let action = action.map(|action| format!("<action>{action}</action>"));
        let body = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n<ims-3gpp version=\"1\"><alternative-service>\
             <type>emergency</type><reason>{reason}</reason>{}</alternative-service></ims-3gpp>\r\n",
            action.unwrap_or_default()
        );
        response.set_body(MEDIA_TYPE, body);
    }
}

pub fn redirect(
    request: &Incoming,
    service: &Service,
    advice: Advice,
    caller: &Caller,
    cx: &mut Context,
) {
    let mut response = request.response(380);
    // A phone heeds it only from the URI that was put in Path when it registered.
    let own_address = cx.sip.shared_address(request.flow.local);
    let path = caller.binding.as_ref().map(|binding| binding.path.clone());
    let identity = path.unwrap_or_else(|| format!("<sip:{own_address};lr>"));
    response.append(Name::PAssertedIdentity, identity);
    response.append(Name::Contact, format_args!("<{}>", service.urn()));
    advice.add_to(&mut response);
    cx.meter.refused("redirected");
    cx.sip.respond_statelessly(request, response);
}

//! Tells a phone to dial again as an emergency call (TS 23.167 clause 7.1.2).

use tocsin_plan::Service;
use tocsin_runtime::Context;
use tocsin_sip::{Incoming, Name};

const MEDIA_TYPE: &str = "application/3gpp-ims+xml";
const BODY: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<ims-3gpp version="1">
  <alternative-service>
    <type>emergency</type>
    <reason>This is an emergency number</reason>
  </alternative-service>
</ims-3gpp>
"#;

pub fn redirect(request: &Incoming, service: &Service, cx: &mut Context) {
    let own_address = cx.sip.shared_address(request.flow.local);
    let mut response = request.response(380);
    response.append(
        Name::PAssertedIdentity,
        format_args!("<sip:{own_address};lr>"),
    );
    response.append(Name::Contact, format_args!("<{}>", service.urn()));
    response.set_body(MEDIA_TYPE, BODY);
    cx.sip.respond_statelessly(request, response);
}

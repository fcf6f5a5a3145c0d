//! The answer to the E-CSCF: a 300 whose Contacts embed what each PSAP is to be told.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tocsin_location::pidf;
use tocsin_plan::Trunk;
use tocsin_runtime::{ByValue, Context, tel_uri};
use tocsin_sip::{Draft, Incoming, Name, Uri};

use crate::records::RecordId;

/// Keeps the answer within a datagram. The E-CSCF goes on from its own plan if all of these fail.
const MAX_CONTACTS: usize = 32;
/// What RFC 3261 section 25.1 has escaped in the value of an embedded header.
const HEADER_VALUE: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'/')
    .remove(b':');

pub struct Redirection<'a> {
    request: &'a Incoming,
    response: Draft,
    domain: &'a str,
    /// The embedded Geolocation header, which is the same for every Contact.
    geolocation: String,
    contacts: usize,
}

impl<'a> Redirection<'a> {
    pub fn new(
        request: &'a Incoming,
        by_value: Option<ByValue>,
        location_uri: &str,
        cx: &'a Context,
    ) -> Self {
        let domain = cx.plan.network.domain.as_str();
        let mut response = request.response(300);
        let (cid, part) = by_value
            .map(|by_value| (by_value.uri, by_value.part))
            .unzip();
        if let Some((id, document)) = part.flatten() {
            response.set_body(pidf::MEDIA_TYPE, document);
            response.append(Name::ContentId, format_args!("<{id}>"));
        }
        let uris = cid.as_deref().into_iter().chain([location_uri]);
        let embed = |uri| embedded(Name::Geolocation, &format!("<{uri}>"));
        Self {
            request,
            response,
            domain,
            geolocation: uris.map(embed).collect::<Vec<_>>().join("&"),
            contacts: 0,
        }
    }

    pub fn is_full(&self) -> bool {
        self.contacts >= MAX_CONTACTS
    }

    pub fn add(&mut self, trunk: &Trunk, query_key: Option<&str>) {
        let mut headers = self.geolocation.clone();
        if let Some(key) = query_key {
            headers.push('&');
            let identity = format!("<{}>", tel_uri(key, self.domain));
            headers.push_str(&embedded(Name::PAssertedIdentity, &identity));
        }
        let uris = trunk.uris.iter().filter_map(|uri| Uri::parse(uri).ok());
        for uri in uris.take(MAX_CONTACTS.saturating_sub(self.contacts)) {
            self.contacts += 1;
            let (uri, hundredths, trunk) = (uri.without_headers, 100 - self.contacts, &trunk.name);
            let contact = format_args!("<{uri}?{headers}>;q=0.{hundredths};trunk={trunk}");
            self.response.append(Name::Contact, contact);
        }
    }

    /// Names the record, so that the E-CSCF can tell this replica what became of the call.
    pub fn finish(mut self, record: RecordId) -> Draft {
        let (number, replica) = (record.number(), self.request.flow.local);
        let info = format_args!("<sip:{number}@{replica}>;purpose=tocsin-record");
        self.response.append(Name::CallInfo, info);
        self.response
    }
}

fn embedded(name: Name, value: &str) -> String {
    format!("{name}={}", utf8_percent_encode(value, HEADER_VALUE))
}

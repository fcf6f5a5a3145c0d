//! Tells an emergency call from any other (TS 23.167 clause 7.1).

use tocsin_plan::{Network, Service};
use tocsin_sip::{Message, Method};

use crate::telephone_number;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Emergency {
    pub service: Service,
    /// Whether the caller dialled a number, and so may not know that this is an emergency call.
    pub is_dialled: bool,
}

impl Emergency {
    /// Only the Request-URI decides, whatever To and Route say.
    pub fn of(request: &Message, network: &Network) -> Option<Self> {
        let uri = request.request_uri().trim_matches(['<', '>']);
        if !request.is(Method::Invite) {
            return None;
        }
        if let Some(service) = Service::from_urn(uri) {
            let is_dialled = false;
            return Some(Self {
                service,
                is_dialled,
            });
        }
        // A PBX that turns every number into E.164 puts a plus before these too.
        let number = telephone_number(uri)?;
        let digits = number.trim_start_matches('+');
        let mut known = network.emergency_numbers.iter();
        Some(Self {
            service: known.find(|known| known.number == digits)?.service.clone(),
            is_dialled: true,
        })
    }
}

//! Tells an emergency call from any other (TS 23.167 clause 7.1).

use tocsin_plan::{EmergencyNumber, Network, Service};
use tocsin_sip::{Message, Method};

use crate::telephone_number;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Emergency {
    pub service: Service,
    /// Whether the caller dialled a number, and so may not know that this is an emergency call.
    pub is_dialled: bool,
}

impl Emergency {
    pub fn of(request: &Message, network: &Network) -> Option<Self> {
        Self::among(request, &network.emergency_numbers)
    }

    /// Only the Request-URI decides, whatever To and Route say.
    pub fn among<'a>(
        request: &Message,
        numbers: impl IntoIterator<Item = &'a EmergencyNumber>,
    ) -> Option<Self> {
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
        let mut known = numbers.into_iter();
        Some(Self {
            service: known.find(|known| known.number == digits)?.service.clone(),
            is_dialled: true,
        })
    }
}

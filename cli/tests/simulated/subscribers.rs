//! Phones that register, and the core that they register with.

use std::net::SocketAddr;

use tocsin_plan::{EmergencyNumber, Function, Plan, Plmn, RoamingPartner, Service};
use tocsin_sip::sim::Sent;
use tocsin_sip::{Hop, Message, Name};

use crate::world::*;

pub const HOME: &str = "ims.example.at";
pub const ABROAD: &str = "ims.mnc099.mcc999.3gppnetwork.org";
pub const NUMBER: &str = "<tel:+436601234567>";

pub fn with_core(plan: &mut Plan) {
    plan.network.core = vec![format!("sip:{CORE}")];
    plan.network.roaming_partners = vec![RoamingPartner {
        plmn: Plmn {
            mcc: "999".into(),
            mnc: "99".into(),
        },
        domain: None,
        uris: vec![format!("sip:{SECOND_CORE}")],
        emergency_numbers: vec![EmergencyNumber {
            number: "15".into(),
            service: Service::parse("sos.ambulance").unwrap(),
        }],
    }];
}

pub fn world_with_core(change: impl FnOnce(&mut Plan)) -> World {
    let mut world = World::with(0, |plan| {
        with_core(plan);
        change(plan);
    });
    for (core, domain) in [(CORE, HOME), (SECOND_CORE, ABROAD)] {
        let identities =
            format!("<sip:ann@{domain}>, <sip:work@{domain}>, {NUMBER}, <tel:+4315550100>");
        world.agent(core).headers = vec![(Name::PAssociatedUri, identities)];
    }
    world
}

/// A request outside a dialog, as text, so that a test can say exactly what a phone does.
#[derive(Clone)]
pub struct Request {
    pub method: &'static str,
    pub uri: String,
    pub source: SocketAddr,
    pub sent_by: &'static str,
    pub user: &'static str,
    pub domain: &'static str,
    pub contact_params: &'static str,
    pub headers: String,
    pub pcscf: SocketAddr,
}

impl Request {
    pub fn new(method: &'static str, uri: &str) -> Self {
        Self {
            method,
            uri: uri.into(),
            source: at(PHONE),
            sent_by: PHONE,
            user: "ann",
            domain: HOME,
            contact_params: "",
            headers: String::new(),
            pcscf: service(Function::Pcscf),
        }
    }

    pub fn invite(uri: &str) -> Self {
        Self::new("INVITE", uri)
    }

    pub fn register(domain: &'static str) -> Self {
        Self {
            domain,
            ..Self::new("REGISTER", &format!("sip:{domain}"))
        }
    }

    pub fn for_emergency(self) -> Self {
        Self {
            contact_params: ";sos",
            ..self
        }
    }

    pub fn with(mut self, name: impl std::fmt::Display, value: &str) -> Self {
        self.headers += &format!("{name}: {value}\r\n");
        self
    }

    pub fn from(self, address: &'static str) -> Self {
        Self {
            source: at(address),
            sent_by: address,
            ..self
        }
    }

    pub fn via(self, pcscf: SocketAddr) -> Self {
        Self { pcscf, ..self }
    }

    /// Returns the Call-ID.
    pub fn post(&self, world: &mut World) -> String {
        let (id, text) = self.text(world);
        world.network.inject(self.source, self.pcscf, text);
        id
    }

    /// With its Call-ID.
    pub fn text(&self, world: &World) -> (String, String) {
        let Self {
            method,
            uri,
            sent_by,
            user,
            domain,
            contact_params,
            headers,
            ..
        } = self;
        let id = format!("raw-{}", world.network.sent.len());
        let to = if *method == "REGISTER" {
            &format!("sip:{user}@{domain}")
        } else {
            uri
        };
        let text = format!(
            "{method} {uri} SIP/2.0\r\nVia: SIP/2.0/UDP {sent_by};branch=z9hG4bK{id};rport\r\n\
             From: <sip:{user}@{domain}>;tag=1\r\nTo: <{to}>\r\nCall-ID: {id}\r\nCSeq: 1 {method}\r\n\
             Contact: <sip:{sent_by}{contact_params}>\r\n{headers}\r\n"
        );
        (id, text)
    }

    /// Returns the last response within half a second.
    pub fn send(&self, world: &mut World) -> Message {
        let id = self.post(world);
        world.run(0.45);
        let is_response = |sent: &&Sent| sent.message.call_id() == id;
        let responses = world.network.sent_to(self.source).filter(is_response);
        responses.last().unwrap().message.clone()
    }

    pub fn status(&self, world: &mut World) -> u16 {
        self.send(world).status()
    }
}

/// Calls the phone as an S-CSCF does: by the Path of its last registration. Returns the status.
pub fn call_back(world: &mut World, from: &str, pcscf: SocketAddr) -> Option<u16> {
    let register = world.last_request(CORE, "REGISTER");
    let path = register.header(Name::Path).unwrap();
    let contact = register.contact().unwrap().uri;
    let call_id = world.dial_via(Hop::udp(pcscf), from, contact, |invite| {
        invite.append(Name::Route, path);
        invite.append(Name::PChargingVector, "icid-value=core");
    });
    world.run(0.5);
    world.agent(from).calls[&call_id].status
}

pub fn advice(response: &Message) -> Option<&str> {
    let body = response.body().part("application/3gpp-ims+xml")?;
    let text = str::from_utf8(body.content).unwrap();
    let action = text
        .split("<action>")
        .nth(1)
        .and_then(|rest| rest.split('<').next());
    Some(action.unwrap_or("no action"))
}

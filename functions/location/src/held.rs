//! Answering whoever dereferences a location URI with HELD (RFC 5985, RFC 6753).

use std::time::SystemTime;

use roxmltree::Node;

use crate::pidf::{self, Form};
use crate::xml::{self, DECLARATION, Name};
use crate::{Location, XmlError};

pub const MEDIA_TYPE: &str = "application/held+xml";

const HELD: &str = "urn:ietf:params:xml:ns:geopriv:held";
const REQUEST: Name = Name(&[HELD], "locationRequest");
const LOCATION_TYPE: Name = Name(&[HELD], "locationType");

/// The body of the response. An empty request stands for a plain GET (RFC 6753 section 3.2).
///
/// Errors are bodies too, and go out with HTTP status 200 (RFC 5985 section 8).
pub fn answer(
    request_body: &[u8],
    location: Option<&Location>,
    entity: &str,
    at: SystemTime,
) -> String {
    let presence = Request::parse(request_body).and_then(|request| {
        let location = location.ok_or(Refusal::LocationUnknown)?;
        let forms = request.choose_forms(location)?;
        Ok(pidf::presence(location, &forms, entity, at))
    });
    match presence {
        Ok(presence) => format!(
            "{DECLARATION}<locationResponse xmlns=\"{HELD}\">\n{presence}</locationResponse>\n"
        ),
        Err(refusal) => refusal.document(),
    }
}

/// The default asks for any form.
#[derive(Default)]
struct Request {
    /// In the order asked for, which the response keeps (RFC 5985 section 6.2).
    forms: Vec<Form>,
    /// Such as `locationURI`, which a dereference never yields (RFC 6753 section 3.1).
    wants_other_type: bool,
    exact: bool,
}

impl Request {
    fn parse(body: &[u8]) -> Result<Self, Refusal> {
        if body.trim_ascii().is_empty() {
            return Ok(Self::default());
        }
        let text = xml::decode(body)?;
        let document = xml::parse(&text)?;
        let root = document.root_element();
        if !REQUEST.matches(root) {
            return Err(Refusal::UnsupportedMessage);
        }
        let location_type = LOCATION_TYPE.child(root);
        Ok(location_type.map(Self::for_types).unwrap_or_default())
    }

    fn for_types(location_type: Node) -> Self {
        let exact = location_type.attribute("exact").map(str::trim);
        let mut request = Self {
            exact: matches!(exact, Some("true" | "1")),
            ..Self::default()
        };
        for name in xml::text(location_type).split_whitespace() {
            match name {
                "any" => return Self::default(),
                "geodetic" => request.add(Form::Geodetic),
                "civic" => request.add(Form::Civic),
                _ => request.wants_other_type = true,
            }
        }
        request
    }

    fn add(&mut self, form: Form) {
        if !self.forms.contains(&form) {
            self.forms.push(form);
        }
    }

    fn choose_forms(&self, location: &Location) -> Result<Vec<Form>, Refusal> {
        let available = |forms: &[Form]| -> Vec<Form> {
            let forms = forms.iter().copied();
            forms.filter(|form| form.is_in(location)).collect()
        };
        let known = available(&Form::ALL);
        if known.is_empty() {
            return Err(Refusal::LocationUnknown);
        }
        let granted = available(&self.forms);
        if self.exact && (self.wants_other_type || granted != self.forms) {
            return Err(Refusal::CannotProvideType);
        }
        Ok(if granted.is_empty() { known } else { granted })
    }
}

/// The errors of RFC 5985 section 6.3 that a dereference can meet.
#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error(transparent)]
    Xml(#[from] XmlError),
    #[error("the document is not a HELD location request")]
    UnsupportedMessage,
    #[error("the location is not known")]
    LocationUnknown,
    #[error("the location is not known in every type requested")]
    CannotProvideType,
}

impl Refusal {
    fn code(&self) -> &'static str {
        match self {
            Self::Xml(_) => "xmlError",
            Self::UnsupportedMessage => "unsupportedMessage",
            Self::LocationUnknown => "locationUnknown",
            Self::CannotProvideType => "cannotProvideLiType",
        }
    }

    fn document(&self) -> String {
        let code = self.code();
        let message = format!("<message xml:lang=\"en\">{self}</message>");
        format!("{DECLARATION}<error xmlns=\"{HELD}\" code=\"{code}\">{message}</error>\n")
    }
}

//! The PSAP's interface (Le): each call's location by HELD, at a URI that cannot be guessed.

use std::net::SocketAddr;
use std::time::SystemTime;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, Path, State};
use axum::http::header::{ACCEPT, CACHE_CONTROL, CONTENT_TYPE};
use axum::http::{HeaderMap, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tocsin_location::{Location, held, pidf};
use tocsin_runtime::{Instance, Node};

use crate::Lrf;
use crate::records::RecordId;

const MAX_REQUEST_BYTES: usize = 16 * 1024;
/// Says nothing of the caller (RFC 5985 section 6.6).
pub(crate) const ENTITY: &str = "pres:caller@anonymous.invalid";

pub(crate) fn location_uri(http: SocketAddr, id: RecordId, secret: u128) -> String {
    format!("http://{http}/location/{}-{secret:032x}", id.number())
}

/// The location URIs of the LRF that runs as `lrf`.
pub fn routes(lrf: Instance) -> Router {
    Router::new()
        .route("/location/{reference}", get(dereference).post(dereference))
        .layer(DefaultBodyLimit::max(MAX_REQUEST_BYTES))
        .with_state(lrf)
}

async fn dereference(
    State(lrf): State<Instance>,
    Path(reference): Path<String>,
    method: Method,
    headers: HeaderMap,
    request: Bytes,
) -> Response {
    let found = lrf.node().ask(move |node| look_up(node, &reference)).await;
    let Some(location) = found.flatten() else {
        return (StatusCode::NOT_FOUND, "no such call in progress\n").into_response();
    };
    let now = SystemTime::now();
    let (media_type, body) = match location {
        Some(location) if method == Method::GET && wants_bare_document(&headers) => {
            (pidf::MEDIA_TYPE, pidf::write(&location, ENTITY, now))
        }
        location => (
            held::MEDIA_TYPE,
            held::answer(&request, location.as_ref(), ENTITY, now),
        ),
    };
    let headers = [(CONTENT_TYPE, media_type), (CACHE_CONTROL, "no-store")];
    (headers, body).into_response()
}

fn look_up(node: &mut Node, reference: &str) -> Option<Option<Location>> {
    let (number, secret) = reference.split_once('-')?;
    let secret = u128::from_str_radix(secret, 16).ok()?;
    node.role::<Lrf>()?.records.location(number, secret)
}

/// RFC 6753 section 3.2.
fn wants_bare_document(headers: &HeaderMap) -> bool {
    let accepted = headers.get(ACCEPT).and_then(|value| value.to_str().ok());
    accepted
        .is_some_and(|types| types.contains(pidf::MEDIA_TYPE) && !types.contains(held::MEDIA_TYPE))
}

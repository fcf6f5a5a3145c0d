//! Looks up addresses and SRV records beside the event loop.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use hickory_resolver::TokioResolver;
use hickory_resolver::config::{NameServerConfig, ResolverConfig};
use hickory_resolver::net::NetError;
use hickory_resolver::net::runtime::TokioRuntimeProvider;
use hickory_resolver::proto::rr::{RData, Record};
use tocsin_sip::ServiceRecord;
use tokio::sync::{Semaphore, mpsc};
use tokio::time::timeout;

use super::driver::Input;

/// A request may be waiting for an address.
const ADDRESS_TIMEOUT: Duration = Duration::from_secs(2);
/// Nothing waits for SRV records, so there is time to try a second name server.
const SERVICE_TIMEOUT: Duration = Duration::from_secs(12);
/// A new plan asks for thousands of names at once, and each look-up takes a socket.
const MAX_SERVICE_LOOKUPS: usize = 32;
const CACHED_ANSWERS: u64 = 16_384;
/// Bounds how long a changed record goes unnoticed, whatever its TTL.
const LONGEST_TTL: Duration = Duration::from_secs(300);

pub(super) struct Dns {
    inputs: mpsc::Sender<Input>,
    /// In place of the system's, for SRV.
    name_server: Option<SocketAddr>,
    /// Made when it is first needed, so that only those who need it hear of a fault.
    resolver: Option<Arc<TokioResolver>>,
    has_complained: bool,
    turns: Arc<Semaphore>,
}

impl Dns {
    pub fn new(inputs: mpsc::Sender<Input>, name_server: Option<SocketAddr>) -> Self {
        Self {
            inputs,
            name_server,
            resolver: None,
            has_complained: false,
            turns: Arc::new(Semaphore::new(MAX_SERVICE_LOOKUPS)),
        }
    }

    pub fn resolve(&self, name: String) {
        let inputs = self.inputs.clone();
        tokio::spawn(async move {
            let lookup = tokio::net::lookup_host((name.as_str(), 0));
            let addresses = match timeout(ADDRESS_TIMEOUT, lookup).await {
                Ok(Ok(found)) => found.map(|address| address.ip()).collect(),
                _ => Vec::new(),
            };
            let _ = inputs.send(Input::Resolved(name, addresses)).await;
        });
    }

    pub fn resolve_service(&mut self, name: String) {
        let resolver = self.resolver();
        let (inputs, turns) = (self.inputs.clone(), Arc::clone(&self.turns));
        tokio::spawn(async move {
            let _turn = turns.acquire().await;
            let answer = match resolver {
                Some(resolver) => service_records(&resolver, &name).await,
                None => None,
            };
            let _ = inputs.send(Input::ServiceResolved(name, answer)).await;
        });
    }

    fn resolver(&mut self) -> Option<Arc<TokioResolver>> {
        if self.resolver.is_none() && !self.has_complained {
            match build_resolver(self.name_server) {
                Ok(resolver) => self.resolver = Some(Arc::new(resolver)),
                Err(error) => {
                    tracing::warn!(%error, "SRV records are not used: no name server is configured");
                    self.has_complained = true;
                }
            }
        }
        self.resolver.clone()
    }
}

fn build_resolver(name_server: Option<SocketAddr>) -> Result<TokioResolver, NetError> {
    let mut builder = match name_server {
        Some(address) => {
            let mut server = NameServerConfig::udp_and_tcp(address.ip());
            for connection in &mut server.connections {
                connection.port = address.port();
            }
            let config = ResolverConfig::from_name_servers(vec![server]);
            TokioResolver::builder_with_config(config, TokioRuntimeProvider::default())
        }
        None => TokioResolver::builder_tokio()?,
    };
    let options = builder.options_mut();
    options.cache_size = CACHED_ANSWERS;
    options.positive_max_ttl = Some(LONGEST_TTL);
    options.negative_max_ttl = Some(LONGEST_TTL);
    builder.build()
}

/// `None` if DNS could not say whether there are any.
async fn service_records(resolver: &TokioResolver, name: &str) -> Option<Vec<ServiceRecord>> {
    // Without search domains, whose "no such name" would hide a failure for the real one.
    let lookup = resolver.srv_lookup(format!("{name}."));
    match timeout(SERVICE_TIMEOUT, lookup).await.ok()? {
        Ok(found) => Some(found.answers().iter().filter_map(service_record).collect()),
        Err(error) if error.is_no_records_found() => Some(Vec::new()),
        Err(error) => {
            tracing::debug!(%error, name, "cannot look up SRV records");
            None
        }
    }
}

fn service_record(record: &Record) -> Option<ServiceRecord> {
    let RData::SRV(service) = &record.data else {
        return None;
    };
    Some(ServiceRecord {
        priority: service.priority,
        weight: service.weight,
        target: service.target.to_ascii(),
        port: service.port,
    })
}

#[cfg(test)]
mod tests {
    use tokio::net::UdpSocket;

    use super::*;

    /// What comes of a name server that answers with this code and no records.
    async fn answer_for(response_code: u8) -> Option<Vec<ServiceRecord>> {
        let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
        let resolver = build_resolver(socket.local_addr().ok()).unwrap();
        tokio::spawn(async move {
            const IS_RESPONSE: u8 = 0x80;
            let mut message = [0; 512];
            while let Ok((length, client)) = socket.recv_from(&mut message).await {
                message[2] |= IS_RESPONSE;
                message[3] = response_code;
                socket.send_to(&message[..length], client).await.unwrap();
            }
        });
        service_records(&resolver, "_sip._udp.psap.test").await
    }

    #[tokio::test]
    async fn a_failing_name_server_is_told_from_a_name_without_records() {
        let (no_error, server_failure, no_such_name, refused) = (0, 2, 3, 5);
        assert_eq!(answer_for(no_error).await, Some(Vec::new()));
        assert_eq!(answer_for(no_such_name).await, Some(Vec::new()));
        assert_eq!(answer_for(server_failure).await, None);
        assert_eq!(answer_for(refused).await, None);
    }
}

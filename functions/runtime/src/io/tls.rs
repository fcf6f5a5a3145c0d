//! The certificate with which a function takes SIP over TLS.

use std::io;
use std::sync::Arc;

use tokio::sync::watch;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};

#[derive(Clone)]
pub struct Certificate(Arc<ServerConfig>);

impl Certificate {
    /// Fails if the key is not the certificate's, as happens halfway through a renewal.
    pub fn from_pem(chain: &[u8], key: &[u8]) -> io::Result<Self> {
        let unreadable = |what, error| io::Error::other(format!("the {what} is not PEM: {error}"));
        let chain = CertificateDer::pem_slice_iter(chain).collect::<Result<_, _>>();
        let chain = chain.map_err(|error| unreadable("certificate", error))?;
        let key = PrivateKeyDer::from_pem_slice(key).map_err(|error| unreadable("key", error))?;
        // The provider that the Kubernetes client uses too. It has no post-quantum key exchange.
        #[allow(deprecated)]
        let provider = Arc::new(ring::default_provider());
        let config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key));
        Ok(Self(Arc::new(config.map_err(io::Error::other)?)))
    }
}

/// Holds the certificate for new connections. Open ones outlive a renewal.
#[derive(Clone, Default)]
pub(crate) struct CertificateSlot(watch::Sender<Option<Certificate>>);

impl CertificateSlot {
    pub fn set(&self, certificate: Certificate) {
        self.0.send_replace(Some(certificate));
    }

    pub fn acceptor(&self) -> io::Result<TlsAcceptor> {
        let certificate = self.0.borrow().clone();
        let certificate = certificate.ok_or_else(|| io::Error::other("there is no certificate"))?;
        Ok(certificate.0.into())
    }
}

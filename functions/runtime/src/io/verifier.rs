//! Checks a server's certificate against each name that the server may go by.

use std::io;
use std::sync::Arc;

use tocsin_sip::{Host, Identity};
use tokio_rustls::rustls::client::WebPkiServerVerifier;
use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_rustls::rustls::{DigitallySignedStruct, Error, SignatureScheme};

#[derive(Debug)]
pub(super) struct IdentityVerifier {
    standard: Arc<WebPkiServerVerifier>,
    host: ServerName<'static>,
    domains: Vec<ServerName<'static>>,
}

impl IdentityVerifier {
    pub fn new(standard: Arc<WebPkiServerVerifier>, identity: &Identity) -> io::Result<Self> {
        let parse = |name: &String| ServerName::try_from(name.trim_end_matches('.').to_owned());
        let host = match &identity.host {
            Host::Ip(ip) => ServerName::from(*ip),
            Host::Name(name) => parse(name).map_err(io::Error::other)?,
        };
        Ok(Self {
            standard,
            host,
            domains: identity.domains.iter().flat_map(parse).collect(),
        })
    }

    /// The name to ask the server for: its SIP domain, unless it has several.
    pub fn indicated_name(&self) -> ServerName<'static> {
        match self.domains.as_slice() {
            [domain] => domain.clone(),
            _ => self.host.clone(),
        }
    }
}

impl ServerCertVerifier for IdentityVerifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let verify = |name| {
            self.standard
                .verify_server_cert(certificate, intermediates, name, ocsp_response, now)
        };
        let for_a_domain = self.domains.iter().map(verify).find(Result::is_ok);
        for_a_domain.unwrap_or_else(|| verify(&self.host))
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.standard
            .verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.standard
            .verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.standard.supported_verify_schemes()
    }
}

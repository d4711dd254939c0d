//! Sends requests over HTTP/1.1, to the servers that are allowed. It follows no redirect, uses no proxy, and leaves bodies
//! as they are.

use std::collections::HashSet;
use std::io::Write;
use std::sync::{Arc, LazyLock, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use http_body_util::BodyExt;
use http_body_util::combinators::UnsyncBoxBody;
use hyper::{Request, Response};
use hyper_rustls::HttpsConnector;
use hyper_util::client::legacy::connect::{Connect, HttpConnector};
use hyper_util::client::legacy::{self, ResponseFuture};
use hyper_util::rt::{TokioExecutor, TokioTimer};
use rustls::{ClientConfig, RootCertStore};
use wasmtime_wasi_http::WasiBody;

use super::failure::Failure;
use crate::destination::Destination;
use crate::host::Host;
use crate::stdio::Stderr;

/// Many servers close a connection after five idle seconds, and a request that crossed with that would fail.
const IDLE_TIME: Duration = Duration::from_secs(4);
/// A service may take its URLs from its clients, who must not be able to fill the log or the memory.
const MAX_NOTES: usize = 64;

/// The system's roots, or those of `SSL_CERT_FILE` and `SSL_CERT_DIR`. With none, every certificate is refused.
static TLS: LazyLock<Arc<ClientConfig>> = LazyLock::new(|| {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if roots.is_empty() {
        note("there are no root certificates for HTTPS: install the system's, or name a file of them in SSL_CERT_FILE");
    }
    // It is named, since rustls has no default if an embedder has turned on a second provider.
    #[expect(deprecated, reason = "it lacks only post-quantum key exchange, and is far quicker to build")]
    let builder = ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let builder = builder.with_safe_default_protocol_versions().expect("ring has the usual versions of TLS");
    Arc::new(builder.with_root_certificates(roots).with_no_client_auth())
});

/// Making one costs nothing: its pools come with the first request.
pub struct Client {
    allowed: Vec<Destination>,
    /// The refusals that standard error has had. There is none for a host that captures its output.
    noted: Option<Mutex<HashSet<Destination>>>,
    plain: OnceLock<legacy::Client<HttpConnector, WasiBody>>,
    secure: OnceLock<legacy::Client<HttpsConnector<HttpConnector>, WasiBody>>,
}

impl Client {
    pub fn of(host: &Host) -> Arc<Client> {
        let noted = (!host.capture).then(Mutex::default);
        Arc::new(Client { allowed: host.destinations.clone(), noted, plain: OnceLock::new(), secure: OnceLock::new() })
    }

    /// To drop the future, or the response's body before its end, closes the connection.
    pub async fn send(&self, request: Request<WasiBody>) -> Result<Response<UnsyncBoxBody<Bytes, Failure>>, Failure> {
        let server = Destination::of(request.uri()).map_err(Failure::invalid)?;
        if !self.allowed.iter().any(|allowed| allowed.covers(&server)) {
            return Err(self.refuse(server));
        }
        match self.start(request).await {
            Ok(response) => {
                Ok(response.map(|body| body.map_err(move |error| Failure::broken(&server, &error)).boxed_unsync()))
            }
            Err(error) if error.is_connect() => Err(Failure::unreachable(&server, &error)),
            Err(error) => Err(Failure::broken(&server, &error)),
        }
    }

    fn start(&self, request: Request<WasiBody>) -> ResponseFuture {
        if request.uri().scheme_str() == Some("https") {
            self.secure.get_or_init(|| pool(HttpsConnector::from((connector(), TLS.clone())))).request(request)
        } else {
            self.plain.get_or_init(|| pool(connector())).request(request)
        }
    }

    fn refuse(&self, server: Destination) -> Failure {
        let failure = Failure::denied(&server);
        if let Some(noted) = &self.noted {
            let mut noted = noted.lock().unwrap_or_else(PoisonError::into_inner);
            if noted.len() < MAX_NOTES && noted.insert(server) {
                note(&failure.message);
            }
        }
        failure
    }
}

fn connector() -> HttpConnector {
    let mut connector = HttpConnector::new();
    connector.enforce_http(false);
    connector.set_nodelay(true);
    connector
}

fn pool<C: Connect + Clone>(connector: C) -> legacy::Client<C, WasiBody> {
    legacy::Client::builder(TokioExecutor::new())
        .pool_timer(TokioTimer::new())
        .pool_idle_timeout(IDLE_TIME)
        .build(connector)
}

fn note(message: &str) {
    let _ = Stderr.write_all(format!("note: {message}\n").as_bytes());
}

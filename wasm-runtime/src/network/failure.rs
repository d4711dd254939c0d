//! Why a request failed, as a code of `wasi:http` and in words.

use std::error::Error;
use std::io::{self, ErrorKind};
use std::iter;

use wasmtime_wasi_http::Error as Code;

use crate::destination::Destination;

#[derive(Debug)]
pub struct Failure {
    pub code: Code,
    pub message: String,
}

impl Failure {
    pub fn invalid(reason: impl std::fmt::Display) -> Failure {
        Failure { code: Code::HttpRequestUriInvalid, message: format!("the request is not valid: {reason}") }
    }

    pub fn denied(server: &Destination) -> Failure {
        let message = format!("requests to {server} are not allowed: grant them with `--allow-host {server}`");
        Failure { code: Code::HttpRequestDenied, message }
    }

    /// No connection was made, so the server has seen nothing of the request.
    pub fn unreachable(server: &Destination, error: &(dyn Error + 'static)) -> Failure {
        let code = if let Some(refusal) = find::<rustls::Error>(error) {
            match refusal {
                rustls::Error::InvalidCertificate(_) => Code::TlsCertificateError,
                &rustls::Error::AlertReceived(alert) => {
                    Code::TlsAlertReceived { alert_id: Some(alert.into()), alert_message: Some(format!("{alert:?}")) }
                }
                _ => Code::TlsProtocolError,
            }
        } else if causes(error).any(|cause| cause.to_string() == "dns error") {
            // hyper keeps the type of that error to itself.
            Code::DnsError { rcode: None, info_code: None }
        } else {
            match find::<io::Error>(error).map(io::Error::kind) {
                Some(ErrorKind::ConnectionRefused) => Code::ConnectionRefused,
                Some(ErrorKind::TimedOut) => Code::ConnectionTimeout,
                Some(ErrorKind::HostUnreachable | ErrorKind::NetworkUnreachable) => Code::DestinationIpUnroutable,
                Some(ErrorKind::UnexpectedEof) => Code::TlsProtocolError,
                _ => Code::DestinationUnavailable,
            }
        };
        Failure { code, message: format!("cannot reach {server}: {}", reason(error)) }
    }

    pub fn broken(server: &Destination, error: &(dyn Error + 'static)) -> Failure {
        let code = match (find::<hyper::Error>(error), find::<io::Error>(error).map(io::Error::kind)) {
            (Some(own), _) if own.is_parse_too_large() => Code::HttpResponseHeaderSectionSize(None),
            (Some(own), _) if own.is_parse() => Code::HttpProtocolError,
            (Some(own), _) if own.is_incomplete_message() => Code::HttpResponseIncomplete,
            (_, Some(ErrorKind::UnexpectedEof)) => Code::HttpResponseIncomplete,
            (_, Some(ErrorKind::InvalidData | ErrorKind::InvalidInput)) => Code::HttpProtocolError,
            _ => Code::ConnectionTerminated,
        };
        Failure { code, message: format!("the exchange with {server} broke off: {}", reason(error)) }
    }

    /// Which constructor of `http.Error` it is.
    pub fn number(&self) -> i64 {
        match self.code {
            Code::HttpRequestUriInvalid | Code::HttpRequestMethodInvalid => 0,
            Code::HttpRequestDenied => 1,
            Code::DnsError { .. }
            | Code::DestinationUnavailable
            | Code::DestinationIpUnroutable
            | Code::ConnectionRefused
            | Code::ConnectionTimeout
            | Code::TlsProtocolError
            | Code::TlsCertificateError
            | Code::TlsAlertReceived { .. } => 2,
            _ => 3,
        }
    }
}

/// Outermost first. An `io::Error` would skip the error that it wraps.
fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    iter::successors(Some(error), |&error| match error.downcast_ref::<io::Error>() {
        Some(wrapper) => wrapper.get_ref().map(|inner| inner as _),
        None => error.source(),
    })
}

/// The innermost cause of this type.
fn find<'a, T: Error + 'static>(error: &'a (dyn Error + 'static)) -> Option<&'a T> {
    causes(error).filter_map(|cause| cause.downcast_ref()).last()
}

fn reason(error: &(dyn Error + 'static)) -> String {
    let text = causes(error).last().unwrap_or(error).to_string();
    text.split_once(" (os error").map_or(text.clone(), |(words, _)| words.to_lowercase())
}

//! Which server a request is for, as RFC 9112 settles it in sections 3.2 and 3.3.

use std::net::{Ipv6Addr, SocketAddr};

use hyper::header::{HOST, HeaderValue};
use hyper::http::request::Parts;
use hyper::{Method, StatusCode, Version};

/// Leaves the request with one valid `Host`, or refuses it. `local` stands in where HTTP/1.0 names no server.
pub fn settle_host(head: &mut Parts, local: SocketAddr) -> Result<(), StatusCode> {
    let named = match Vec::from_iter(head.headers.get_all(HOST))[..] {
        [] if head.version == Version::HTTP_10 => Some(SocketAddr::new(local.ip(), local.port()).to_string()),
        [only] => only.to_str().ok().filter(|host| is_authority(host)).map(str::to_owned),
        _ => None,
    };
    let is_bare = head.uri.authority().is_some() && head.uri.scheme().is_none();
    let named = named.filter(|_| !is_bare || head.method == Method::CONNECT).ok_or(StatusCode::BAD_REQUEST)?;
    let host = Some(head.uri.authority().map_or(&*named, |own| own.as_str())).filter(|host| is_authority(host));
    head.headers.insert(HOST, host.and_then(|host| HeaderValue::from_str(host).ok()).ok_or(StatusCode::BAD_REQUEST)?);
    Ok(())
}

/// A host and perhaps a port. `http`'s parser also takes a user's name, and any text for a port.
fn is_authority(text: &str) -> bool {
    let host = text.trim_end_matches(|c: char| c.is_ascii_digit()).strip_suffix(':').unwrap_or(text);
    match host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        Some(address) => address.parse::<Ipv6Addr>().is_ok(),
        None => !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._~%!$&'()*+,;=".contains(c)),
    }
}

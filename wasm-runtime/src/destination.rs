//! The servers that a program may reach, and those that it asks for.

use std::fmt;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::str::FromStr;

use hyper::Uri;

use crate::error::Error;

/// A server that a [`Host`](crate::Host) may allow, written `HOST` or `HOST:PORT`. With no port, it stands for all.
///
/// The host is a name, an IPv4 address, or an IPv6 address in brackets. It is compared with the host in a request's URL,
/// and not with what that resolves to, so `localhost` is not `127.0.0.1`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Destination {
    host: Name,
    port: Option<u16>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Name {
    /// In lower case, and with no dot at the end.
    Domain(String),
    V4(Ipv4Addr),
    V6(Ipv6Addr),
}

impl Destination {
    /// Where a request for this URL would go. `Uri` itself takes a port that is no number for none.
    pub(crate) fn of(url: &Uri) -> Result<Destination, &'static str> {
        let usual_port = match url.scheme_str() {
            Some("http") => 80,
            Some("https") => 443,
            _ => return Err("a URL must start with http:// or https://"),
        };
        let authority = url.authority().map_or("", |authority| authority.as_str());
        let Destination { host, port } = Destination::parse(authority.strip_suffix(':').unwrap_or(authority))?;
        Ok(Destination { host, port: port.or(Some(usual_port)) })
    }

    pub(crate) fn covers(&self, other: &Destination) -> bool {
        self.host == other.host && (self.port.is_none() || self.port == other.port)
    }

    fn parse(text: &str) -> Result<Destination, &'static str> {
        if text.contains('/') {
            return Err("give only a host and perhaps a port, such as api.example.com:443, and no scheme or path");
        } else if text.contains('@') {
            return Err("a host cannot have a user's name before it");
        } else if text.matches(':').count() > 1 && !text.starts_with('[') {
            return Err("an IPv6 address goes in brackets, as in [::1]:8080");
        }
        let Some((host, port)) = text.rsplit_once(':').filter(|_| !text.ends_with(']')) else {
            return Ok(Destination { host: Name::parse(text)?, port: None });
        };
        let port = port.parse().ok().filter(|&number| number != 0 && !port.starts_with('+'));
        Ok(Destination { host: Name::parse(host)?, port: Some(port.ok_or("a port is a number from 1 to 65535")?) })
    }
}

impl Name {
    fn parse(text: &str) -> Result<Name, &'static str> {
        if let Some(rest) = text.strip_prefix('[') {
            let address = rest.strip_suffix(']').and_then(|address| address.parse().ok());
            return address.map(Name::V6).ok_or("what is in brackets must be an IPv6 address");
        } else if let Ok(address) = text.parse() {
            return Ok(Name::V4(address));
        }
        let name = text.strip_suffix('.').unwrap_or(text).to_ascii_lowercase();
        let is_label =
            |label: &str| !label.is_empty() && label.bytes().all(|c| c.is_ascii_alphanumeric() || b"-_".contains(&c));
        // A resolver would take `127.1` or `0x7f000001` for an address.
        let is_number = |label: &str| label.starts_with("0x") || label.bytes().all(|c| c.is_ascii_digit());
        if name.is_empty() {
            Err("the host is missing")
        } else if name.contains('*') {
            Err("there are no wildcards: name each host")
        } else if !name.split('.').all(is_label) {
            Err("a host's name is ASCII letters, digits, `-` and `_`, in parts with a dot between them")
        } else if name.rsplit('.').next().is_some_and(is_number) {
            Err("an IPv4 address is four decimal numbers up to 255, such as 127.0.0.1")
        } else {
            Ok(Name::Domain(name))
        }
    }
}

impl FromStr for Destination {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Destination::parse(text).map_err(Error::mismatch)
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.host {
            Name::Domain(name) => write!(out, "{name}"),
            Name::V4(address) => write!(out, "{address}"),
            Name::V6(address) => write!(out, "[{address}]"),
        }?;
        self.port.map_or(Ok(()), |port| write!(out, ":{port}"))
    }
}

#[cfg(test)]
mod tests {
    use super::Destination;

    fn allows(grant: &str, url: &str) -> bool {
        let grant: Destination = grant.parse().unwrap();
        Destination::of(&url.parse().unwrap()).is_ok_and(|wanted| grant.covers(&wanted))
    }

    #[test]
    fn a_grant_covers_each_spelling_of_its_server() {
        for (grant, url) in [
            ("a.invalid", "http://a.invalid:8080/"),
            ("A.invalid.", "HTTPS://a.INVALID/"),
            ("a.invalid:443", "https://a.invalid./"),
            ("a.invalid:80", "http://a.invalid:/"),
            ("[::1]", "http://[0:0::1]:3/"),
            ("[::1]:80", "http://[::1]/"),
            ("127.0.0.1:080", "http://127.0.0.1/"),
        ] {
            assert!(allows(grant, url), "{grant} {url}");
        }
    }

    #[test]
    fn a_grant_covers_no_other_server() {
        for (grant, url) in [
            ("a.invalid", "http://b.a.invalid/"),
            ("a.invalid", "http://a.invalid.b.invalid/"),
            ("a.invalid", "http://a.invalid@b.invalid/"),
            ("a.invalid", "http://b.invalid@a.invalid/"),
            ("a.invalid", "ftp://a.invalid/"),
            ("a.invalid:443", "http://a.invalid/"),
            ("a.invalid:80", "http://a.invalid:65616/"),
            ("localhost", "http://127.0.0.1/"),
            ("127.0.0.1", "http://127.1/"),
            ("127.0.0.1", "http://127.0.0.1./"),
            ("127.0.0.1", "http://[::ffff:127.0.0.1]/"),
        ] {
            assert!(!allows(grant, url), "{grant} {url}");
        }
    }

    #[test]
    fn a_grant_that_could_cover_nothing_is_refused() {
        let grants =
            ["", ":80", "a:", "a:0", "a:+1", "a:65536", "a..b", "a b", "é", "*", "::1", "[a]", "[::1", "1.2.3", "a/"];
        for grant in grants {
            assert!(grant.parse::<Destination>().is_err(), "{grant}");
        }
    }
}

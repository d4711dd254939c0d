//! The library's small parsers must agree with Rust's own, or with a crate. Each gets every input.

#![no_main]

use std::sync::LazyLock;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use libfuzzer_sys::{Corpus, fuzz_target};
use segue_fuzz::Guest;
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;
use url::{Url, form_urlencoded};

/// The middle of two floats may have 768 digits. Nothing else here needs as much.
const LONGEST: usize = 1024;

static GUEST: LazyLock<Guest> = LazyLock::new(|| Guest::new(include_str!("library.sg")));

type Call<'a> = &'a mut dyn FnMut(&str) -> Vec<String>;

fuzz_target!(init: LazyLock::force(&GUEST), |bytes: &[u8]| -> Corpus {
    if bytes.len() > LONGEST {
        return Corpus::Reject;
    }
    GUEST.with(bytes, |call| {
        let lossy = String::from_utf8_lossy(bytes);
        assert_eq!(call("utf8"), Vec::from_iter([&*lossy].into_iter().chain(str::from_utf8(bytes))));
        // The boundary mends a string in the same way.
        for check in [numbers, encodings, times, urls, requests] {
            check(&lossy, call);
        }
    });
    Corpus::Keep
});

fn numbers(text: &str, call: Call) {
    for (export, base) in [("decimal", 10), ("in_base", 2 + text.chars().count() as u32 * 11 % 35)] {
        assert_eq!(call(export).pop(), i64::from_str_radix(text, base).ok().map(|n| n.to_string()), "{export}");
    }
    // Rust has more spellings of what is not finite.
    let is_ours = !text.contains(['n', 'N']) || ["inf", "+inf", "-inf", "NaN"].contains(&text);
    let bits = |text: &str| text.parse().ok().map(f64::to_bits);
    assert_eq!(call("real").pop().map(|shown| bits(&shown)), bits(text).filter(|_| is_ours).map(Some));
}

fn encodings(text: &str, call: Call) {
    let is_hex = text.len().is_multiple_of(2) && text.bytes().all(|digit| digit.is_ascii_hexdigit());
    assert_eq!(call("hex").pop(), is_hex.then(|| text.to_lowercase()));
    for (export, engine) in [("standard_base64", STANDARD), ("url_base64", URL_SAFE_NO_PAD)] {
        let in_hex = engine.decode(text).ok().map(|bytes| bytes.iter().map(|byte| format!("{byte:02x}")).collect());
        assert_eq!(call(export).pop(), in_hex, "{export}");
    }
}

fn times(text: &str, call: Call) {
    // The crate takes any byte between the date and the time.
    let time = OffsetDateTime::parse(text, &Rfc3339).ok().filter(|_| b"Tt ".contains(&text.as_bytes()[10]));
    assert_eq!(call("moment").pop(), time.map(|time| time.unix_timestamp_nanos().div_euclid(1_000_000).to_string()));
}

fn urls(text: &str, call: Call) {
    let parts = call("url");
    // This parser is strict, where ours splits any text.
    if let Ok(uri) = text.parse::<lsp_types::Uri>() {
        let expected = [
            uri.scheme().map(|it| it.as_str()),
            uri.authority().map(|it| it.as_str()),
            Some(uri.path().as_str()),
            uri.query().map(|it| it.as_str()),
            uri.fragment().map(|it| it.as_str()),
        ];
        assert_eq!(parts, expected.map(Option::unwrap_or_default));
    }
    assert_eq!(call("unescaped"), [percent_encoding::percent_decode_str(text).decode_utf8_lossy()]);
    let pairs = form_urlencoded::parse(text.as_bytes());
    assert_eq!(call("query"), Vec::from_iter(pairs.flat_map(|(name, value)| [name, value])));
}

/// A host must be asked for the server that the program named, with a path that it can send.
fn requests(text: &str, call: Call) {
    let Some(sent) = call("requested").pop() else { return };
    let server = |text| Url::parse(text).ok().map(|url| (url.origin(), url.username().to_owned()));
    assert_eq!(server(&sent), server(text), "{sent}");
    let target = sent.splitn(4, '/').nth(3).map(|rest| format!("/{rest}")).expect("it has a path");
    assert_eq!(target.parse::<hyper::http::uri::PathAndQuery>().expect("hyper takes it"), target);
}

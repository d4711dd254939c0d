//! `segue doc`, and the examples in doc comments. tests/hosts searches the site in a browser.

use std::fs;
use std::path::Path;

use crate::harness::{Folder, lowerings};

const MANIFEST: &str =
    "[package]\nname = \"shop\"\ndescription = \"Sells <b>things</b>\"\n[dependencies]\nmoney = { path = \"money\" }";

const SHOP: &str = "//! Buying. <script>alert(1)</script>
import money.{Cents}
import std/throw.{Throw}

/// Knows prices.
pub effect Prices {
  /// Of one item.
  fn price(item: String) -> Cents
}

/// Adds **up** [these](javascript:alert(1)) <img src=x onerror=alert(1)> ![picture](https://example.org/a.png).
///
/// <iframe src=x></iframe>
pub fn total(
  items: List<String>, // in any order
) -> Cents with Prices + Throw<String> {
  hidden(items)
}

fn hidden(_items: List<String>) -> Cents with Prices { price(\"tea\") }
";

fn shop() -> Folder {
    Folder::with("segue.toml", MANIFEST)
        .and("src/shop.sg", SHOP)
        .and("money/segue.toml", "[package]\nname = \"money\"")
        .and("money/src/money.sg", "pub opaque type Cents { Secret(Int) }")
}

fn pages(folder: &Path, found: &mut Vec<std::path::PathBuf>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            pages(&path, found);
        } else if path.extension().unwrap() == "html" {
            found.push(path);
        }
    }
}

#[test]
fn the_site_links_types_and_effects_and_keeps_comments_as_text() {
    let folder = shop();
    folder.segue(&["doc"]).exits(0).says("target/doc/index.html");
    let text = |name: &str| String::from_utf8(folder.read(&format!("target/doc/{name}"))).unwrap();
    let page = text("shop/shop.html");
    let signature = "fn total(items: <a href=\"../std/prelude.html#List\">List</a>&lt;String&gt;) -&gt; \
        <a href=\"../money/money.html#Cents\">Cents</a> with <a href=\"../shop/shop.html#Prices\">Prices</a> + \
        <a href=\"../std/throw.html#Throw\">Throw</a>&lt;String&gt;</code>";
    for part in [signature, "<strong>up</strong> these &lt;img", "&lt;script&gt;alert", "<section id=\"Prices.price\">"]
    {
        assert!(page.contains(part), "{part} is not in {page}");
    }
    for part in ["<script>", "<img", "<iframe", "javascript:", "hidden("] {
        assert!(!page.contains(part), "{part} is in {page}");
    }
    assert!(!text("money/money.html").contains("Secret") && text("index.html").contains("&lt;b&gt;things"));

    let mut all = Vec::new();
    pages(&folder.path("target/doc"), &mut all);
    for path in &all {
        let page = fs::read_to_string(path).unwrap();
        let links = page.split(" href=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, id) = link.split_once('#').unwrap_or((link, ""));
            let target = fs::read_to_string(if file.is_empty() { path.clone() } else { path.with_file_name(file) });
            assert!(target.is_ok_and(|it| id.is_empty() || it.contains(&format!(" id=\"{id}\""))), "{path:?}: {link}");
        }
    }
    assert!(all.len() > 30);

    let folder = folder.and("src/other.sg", "pub fn wrong() -> Int { true }");
    folder.segue(&["doc"]).exits(1).says("src/other.sg:1:");
    assert_eq!(folder.read("target/doc/shop/shop.html"), page.as_bytes());
}

const EXAMPLES: &str = "//! ```
//! import numbers/more
//! fn main() with Console { assert(more.quadruple(1) == 4) }
//! ```

/// ```segue
/// import std/task
/// import std/throw.{Throw, throw}
/// effect Ask { fn ask() -> Int }
/// let é = handle numbers.double(ask()) with { ask() -> k => k(2) }
/// defer { assert(task.all([fn() { double(é) }]) == [8]) }
/// throw.recover(fn() { throw(1) }, fn(n) { n })
/// ```
///
/// - In a list:
///   ```
///   assert(double(2) == 5)
///   ```
///
/// ```text
/// not code
/// ```
///
/// ```
/// double(true)
/// ```
pub fn double(n: Int) -> Int { 2 * n }

pub const fence = \"
/// ```
/// in a string
/// ```\"
";

#[test]
fn each_example_is_a_test_with_its_place_in_the_comment() {
    let folder = Folder::with("segue.toml", "[package]\nname = \"numbers\"")
        .and("src/numbers.sg", EXAMPLES.replace('\n', "\r\n"))
        .and("src/more.sg", "import numbers.{double}\npub fn quadruple(n: Int) -> Int { double(double(n)) }");
    for lowering in lowerings() {
        let ran = folder.segue(&["test", "--lowering", lowering]);
        let lines = Vec::from_iter(ran.exits(1).stdout.lines().filter(|line| !line.trim().starts_with("in ")));
        let expected = [
            "ok   src/numbers.sg: example at line 1",
            "ok   src/numbers.sg: example at line 6",
            "FAIL src/numbers.sg: example at line 16",
            "     error: assertion failed: 4 == 5",
            "       at src/numbers.sg:17:7",
            "FAIL src/numbers.sg: example at line 24 does not compile",
            "2 passed, 2 failed",
        ];
        assert_eq!(lines, expected, "{ran:#?}");
        ran.says("src/numbers.sg:25:12").says("/// double(true)");
    }
    folder.segue(&["test", "--filter", "line 6"]).exits(0);
}

#[test]
fn outside_a_package_an_example_that_does_not_compile_is_skipped() {
    let text = "/// ```\n/// double(NUMBER) ==> twice that\n/// ```\n/// ```\n/// assert(double(1) == 2)\n/// ```
fn double(n: Int) -> Int { 2 * n }";
    let report = "skip a.sg: example at line 1 does not compile\nok   a.sg: example at line 4\n1 passed, 0 failed\n";
    Folder::with("a.sg", text).segue(&["test"]).exits(0).prints(report);
}

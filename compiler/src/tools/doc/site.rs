//! The pages that `segue doc` writes. They need no server, and their links are all relative.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::html::{escaped, markdown, summary};
use super::model::{Documented, Entry, Module};
use crate::base::render::json_string;

/// Each file's path and text. The site is about the first package.
pub fn site(packages: &[Documented]) -> Vec<(String, String)> {
    let site = Site::new(packages);
    let mut files = vec![
        ("index.html".to_owned(), site.front_page()),
        ("style.css".to_owned(), include_str!("style.css").to_owned()),
        ("search.js".to_owned(), include_str!("search.js").to_owned()),
        ("search-index.js".to_owned(), site.search_index()),
    ];
    files.extend(site.pages.iter().map(|page| (page.url.clone(), site.module_page(page))));
    files
}

struct Site<'a> {
    packages: &'a [Documented],
    pages: Vec<Page<'a>>,
    /// By the file and the offset of each name that is shown.
    anchors: FxHashMap<(&'a str, u32), (usize, String)>,
}

struct Page<'a> {
    package: usize,
    module: &'a Module,
    url: String,
}

impl Page<'_> {
    /// Each entry and each member, with its id.
    fn anchors(&self) -> impl Iterator<Item = (&Entry, String)> {
        self.module.entries.iter().flat_map(|entry| {
            let members = entry.members.iter().map(|member| (member, format!("{}.{}", entry.name, member.name)));
            [(entry, entry.name.clone())].into_iter().chain(members)
        })
    }
}

impl<'a> Site<'a> {
    fn new(packages: &'a [Documented]) -> Self {
        let (mut pages, mut folders, mut anchors) = (Vec::new(), FxHashSet::default(), FxHashMap::default());
        for (index, package) in packages.iter().enumerate() {
            let numbered = (2..).map(|number| format!("{}-{number}", package.name));
            let mut names = [package.name.clone()].into_iter().chain(numbered);
            let folder = names.find(|name| folders.insert(name.clone())).unwrap_or_default();
            for module in &package.modules {
                let own = module.path.split_once('/').map_or(&*module.path, |(_, own)| own);
                let page = Page { package: index, module, url: format!("{folder}/{own}.html") };
                anchors.extend(page.anchors().map(|(entry, id)| ((&*module.file, entry.offset), (pages.len(), id))));
                pages.push(page);
            }
        }
        Site { packages, pages, anchors }
    }

    fn pages_of(&self, package: usize) -> impl Iterator<Item = &Page<'a>> {
        self.pages.iter().filter(move |page| page.package == package)
    }

    /// Its name, unless another package has that too.
    fn title(&self, package: &'a Documented) -> &'a str {
        let is_shared = self.packages.iter().filter(|other| other.name == package.name).count() > 1;
        if is_shared { &package.label } else { &package.name }
    }

    fn frame(&self, title: &str, top: &str, aside: &str, main: &str) -> String {
        let (title, home) = (escaped(title), escaped(&self.packages[0].name));
        format!(
            r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'self' file:; style-src 'self' file:">
<title>{title}</title>
<link rel="stylesheet" href="{top}style.css">
<script defer src="{top}search-index.js"></script>
<script defer src="{top}search.js"></script>
<header>
<a id="site-home" href="{top}index.html">{home}</a>
<input id="site-search" type="search" placeholder="Search ( / )" aria-label="Search" autocomplete="off">
</header>
<ul id="site-results" aria-live="polite" hidden></ul>
<div id="site-page">
<main>
{main}</main>
<nav>
{aside}</nav>
</div>
</html>
"#
        )
    }

    fn front_page(&self) -> String {
        let (mut main, mut aside) = (String::new(), String::from("<h2>Packages</h2>\n"));
        for (index, package) in self.packages.iter().enumerate() {
            let (level, title) = (if index == 0 { 1 } else { 2 }, escaped(self.title(package)));
            let version =
                package.version.as_ref().map(|it| format!(" <small>{}</small>", escaped(it))).unwrap_or_default();
            _ = writeln!(aside, "<a href=\"#package-{index}\">{title}</a>");
            _ = writeln!(main, "<h{level} id=\"package-{index}\">{title}{version}</h{level}>");
            package.description.iter().for_each(|words| _ = writeln!(main, "<p>{}</p>", escaped(words)));
            main += "<dl>\n";
            for page in self.pages_of(index) {
                let about = escaped(&summary(page.module.doc.as_deref().unwrap_or_default()));
                _ = writeln!(main, "<dt>{}</dt><dd>{about}</dd>", link(&page.url, &page.module.path));
            }
            main += "</dl>\n";
        }
        self.frame(&self.packages[0].name, "", &aside, &main)
    }

    fn module_page(&self, page: &Page) -> String {
        let (module, top) = (page.module, "../".repeat(page.url.matches('/').count()));
        let mut main =
            format!("<h1>{}</h1>\n{}", escaped(&module.path), markdown(module.doc.as_deref().unwrap_or_default()));
        module.entries.iter().for_each(|entry| self.section(&mut main, &top, page, entry));
        let mut aside = String::from(if module.entries.is_empty() { "" } else { "<h2>On this page</h2>\n" });
        module
            .entries
            .iter()
            .for_each(|entry| _ = writeln!(aside, "{}", link(&format!("#{}", entry.name), &entry.name)));
        _ = writeln!(aside, "<h2>{}</h2>", escaped(self.title(&self.packages[page.package])));
        for other in self.pages_of(page.package) {
            _ = writeln!(aside, "{}", link(&format!("{top}{}", other.url), &other.module.path));
        }
        self.frame(&module.path, &top, &aside, &main)
    }

    fn section(&self, main: &mut String, top: &str, page: &Page, entry: &Entry) {
        let id = escaped(&self.anchors[&(&*page.module.file, entry.offset)].1);
        _ = write!(main, "<section id=\"{id}\">\n<div class=\"declaration\"><code>");
        for piece in &entry.declaration {
            *main += &match piece.meaning.as_ref().and_then(|(file, offset)| self.anchors.get(&(&**file, *offset))) {
                Some((page, id)) => link(&format!("{top}{}#{id}", self.pages[*page].url), &piece.text),
                None => escaped(&piece.text),
            };
        }
        _ = write!(main, "</code></div>\n{}", markdown(entry.doc.as_deref().unwrap_or_default()));
        entry.members.iter().for_each(|member| self.section(main, top, page, member));
        *main += "</section>\n";
    }

    /// A script, since a page that is opened as a file may not fetch another.
    fn search_index(&self) -> String {
        let mut script = String::from("window.segueIndex = [\n");
        for page in &self.pages {
            let mut row = |name: &str, kind: &str, url: &str, text: &str, doc: &Option<String>| {
                let fields = [name, kind, &page.module.path, url, text, &summary(doc.as_deref().unwrap_or_default())];
                _ = writeln!(script, "[{}],", fields.map(json_string).join(","));
            };
            let name = page.module.path.rsplit('/').next().unwrap_or_default();
            row(name, "module", &page.url, &format!("import {}", page.module.path), &page.module.doc);
            for (entry, id) in page.anchors() {
                row(&entry.name, entry.kind, &format!("{}#{id}", page.url), &entry.text(), &entry.doc);
            }
        }
        script + "];\n"
    }
}

fn link(url: &str, text: &str) -> String {
    format!("<a href=\"{}\">{}</a>", escaped(url), escaped(text))
}

//! Follows the dependencies of a manifest. There is no choice of versions to make: each manifest gets what it names.

use std::collections::BTreeMap;
use std::io;
use std::path::{Component, Path, PathBuf};

use super::manifest::Dependency;
use super::{Build, Faults, Git, Lock, MANIFEST, Manifest, Package, Packages, Pin, Reference, SOURCE_FOLDER, Source};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{Sources, Span};
use crate::front::load::Loader;

/// Where packages are.
pub trait Places {
    /// An absolute path with no links in it.
    fn real(&mut self, path: &Path) -> io::Result<PathBuf>;

    /// A real path as messages should show it.
    fn shown(&self, path: &Path) -> PathBuf;

    /// The files of the dependency of this name. `pin` is what the lock file has for it.
    fn checkout(&mut self, name: &str, git: &Git, pin: Option<&Pin>) -> Result<Checkout, Refusal>;
}

#[derive(Clone)]
pub struct Checkout {
    pub pin: Pin,
    /// Its real path. It has no links in it.
    pub folder: PathBuf,
}

/// Why there is no checkout.
#[derive(Default)]
pub struct Refusal {
    pub message: String,
    pub notes: Vec<String>,
    pub hint: Option<String>,
    /// Whether the repository was reached, so that the tag is at fault and not the URL.
    pub was_reached: bool,
}

pub struct Resolved {
    /// Their main file is `src/main.sg`.
    pub packages: Packages,
    pub build: Build,
    /// The pins that were used, and no others.
    pub lock: Lock,
}

/// `root` is the real path of the folder of this manifest.
pub fn resolve(
    root: &Path,
    manifest: &[u8],
    lock: &Lock,
    loader: &mut dyn Loader,
    places: &mut dyn Places,
) -> Result<Resolved, Faults> {
    let (sources, packages, known, open, checkouts, used) = Default::default();
    let mut resolver = Resolver { root, lock, loader, places, sources, packages, known, open, checkouts, used };
    let (_, build) = resolver.package(&Place { folder: root.to_owned(), fetched: None }, manifest)?;
    let wit = resolver.places.shown(&root.join(build.wit.as_deref().unwrap_or("wit"))).to_string_lossy().into_owned();
    let packages = Packages { all: resolver.packages, wit, main: root.join(SOURCE_FOLDER).join("main.sg") };
    Ok(Resolved { packages, build, lock: resolver.used })
}

struct Resolver<'a> {
    root: &'a Path,
    lock: &'a Lock,
    loader: &'a mut dyn Loader,
    places: &'a mut dyn Places,
    sources: Sources,
    packages: Vec<Package>,
    known: BTreeMap<PathBuf, usize>,
    /// Those whose dependencies are being followed, outermost first.
    open: Vec<usize>,
    checkouts: BTreeMap<Git, Checkout>,
    used: Lock,
}

/// The folder of a manifest.
struct Place {
    folder: PathBuf,
    /// The checkout that it is in, and what messages call that.
    fetched: Option<(Checkout, String)>,
}

impl Place {
    /// Two URLs, or two tags, that give one commit give one package.
    fn identity(&self) -> PathBuf {
        self.under(|checkout, _| format!("{}-{}", checkout.pin.commit, checkout.pin.content))
            .unwrap_or(self.folder.clone())
    }

    /// The folder, with another name for its checkout's.
    fn under(&self, name: impl FnOnce(&Checkout, &str) -> String) -> Option<PathBuf> {
        let (checkout, label) = self.fetched.as_ref()?;
        Some(PathBuf::from(name(checkout, label)).join(self.folder.strip_prefix(&checkout.folder).ok()?))
    }
}

impl Resolver<'_> {
    fn fault(&self, error: Diagnostic) -> Faults {
        Faults { sources: self.sources.clone(), errors: vec![error] }
    }

    /// The cache's own path stays out of messages, and so out of what is built.
    fn shown(&self, place: &Place, name: &str) -> PathBuf {
        let in_checkout = place.under(|_, label| label.to_owned()).map(|folder| folder.join(name));
        in_checkout.unwrap_or_else(|| self.places.shown(&place.folder.join(name)))
    }

    fn package(&mut self, place: &Place, manifest: &[u8]) -> Result<(usize, Build), Faults> {
        let path = self.shown(place, MANIFEST);
        let Manifest { name, version, description, dependencies, build } =
            Manifest::read(&mut self.sources, path.to_string_lossy().into_owned(), manifest)?;
        let index = self.packages.len();
        let label =
            if index == 0 { name.clone() } else { path.parent().unwrap_or(&path).to_string_lossy().into_owned() };
        let folder = place.folder.join(SOURCE_FOLDER);
        let (folder, shown) = (self.places.real(&folder).unwrap_or(folder), self.shown(place, SOURCE_FOLDER));
        self.packages.push(Package { name, version, description, label, folder, shown, dependencies: BTreeMap::new() });
        self.known.insert(place.identity(), index);
        self.open.push(index);
        for dependency in dependencies {
            self.refuse_clash(index, &dependency)?;
            let found = self.dependency(place, &dependency)?;
            self.packages[index].dependencies.insert(dependency.name, found);
        }
        self.open.pop();
        Ok((index, build))
    }

    fn refuse_clash(&mut self, package: usize, dependency: &Dependency) -> Result<(), Faults> {
        let (Package { folder, shown, .. }, name) = (&self.packages[package], &dependency.name);
        let file = format!("{name}.sg");
        let has_file = self.loader.read(&folder.join(&file).to_string_lossy()).is_ok();
        if !has_file && self.loader.list(&folder.join(name).to_string_lossy()).is_err() {
            return Ok(());
        }
        let own = shown.join(if has_file { file } else { format!("{name}/") });
        let message = format!("the dependency `{name}` has the same name as {}", own.display());
        let error = Diagnostic::error(dependency.name_span, message).note(format!("`import {name}` could mean either"));
        Err(self.fault(error.hint("rename one of them: a dependency may have any name here")))
    }

    fn dependency(&mut self, from: &Place, dependency: &Dependency) -> Result<usize, Faults> {
        let span = dependency.source_span;
        let place = match &dependency.source {
            Source::Path(path) => self.folder(from, path, span),
            Source::Git(git) => self.repository(from, git, dependency),
        };
        let place = place.map_err(|error| self.fault(error))?;
        if let Some(&known) = self.known.get(&place.identity()) {
            let Some(start) = self.open.iter().position(|&open| open == known) else { return Ok(known) };
            let names = self.open[start..].iter().chain([&known]).map(|&package| &*self.packages[package].name);
            let error =
                Diagnostic::error(dependency.name_span, format!("depending on `{}` makes a cycle", dependency.name))
                    .note(format!("the dependencies go {}", Vec::from_iter(names).join(" -> ")))
                    .hint("move what these packages share into one that depends on none of them");
            return Err(self.fault(error));
        }
        let manifest = self.loader.read(&place.folder.join(MANIFEST).to_string_lossy()).map_err(|error| {
            let path = self.shown(&place, MANIFEST);
            self.fault(Diagnostic::error(
                span,
                match error.kind() {
                    io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => {
                        format!("`{}` is not a package: there is no file {}", dependency.name, path.display())
                    }
                    _ => format!("{} cannot be read: {error}", path.display()),
                },
            ))
        })?;
        Ok(self.package(&place, &manifest)?.0)
    }

    fn folder(&mut self, from: &Place, path: &str, span: Span) -> Result<Place, Diagnostic> {
        if let Some((checkout, _)) = &from.fetched {
            let within = plain(&from.folder.strip_prefix(&checkout.folder).unwrap_or(Path::new("")).join(path));
            if !within.components().all(|part| matches!(part, Component::Normal(_))) {
                return Err(outside(span));
            }
            return Ok(Place { folder: checkout.folder.join(within), fetched: from.fetched.clone() });
        }
        let folder = from.folder.join(path);
        let real = self.places.real(&folder).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => format!("there is no folder {}", self.places.shown(&plain(&folder)).display()),
            _ => format!("{path} cannot be read: {error}"),
        });
        Ok(Place { folder: real.map_err(|message| Diagnostic::error(span, message))?, fetched: None })
    }

    fn repository(&mut self, from: &Place, git: &Git, dependency: &Dependency) -> Result<Place, Diagnostic> {
        // The lock file is the root's, so a relative URL is written from there, and fetched by its whole path.
        let (mut written, mut fetched) = (git.clone(), git.clone());
        if git.is_relative() {
            if from.fetched.is_some() {
                return Err(outside(dependency.source_span));
            }
            let path = plain(&from.folder.join(&git.url));
            written.url = relative(self.root, &path);
            fetched.url = path.to_string_lossy().into_owned();
        }
        if !self.checkouts.contains_key(&written) {
            let pin = self.lock.pins.get(&written).map(|(_, pin)| pin);
            let checkout = self.places.checkout(&dependency.name, &fetched, pin).map_err(|refusal| {
                let Refusal { message, notes, hint, was_reached } = refusal;
                let span = if was_reached { dependency.reference_span } else { dependency.source_span };
                Diagnostic { notes, hint, ..Diagnostic::error(span, message) }
            })?;
            self.used.pins.insert(written.clone(), (dependency.name.clone(), checkout.pin.clone()));
            self.checkouts.insert(written.clone(), checkout);
        }
        let checkout = self.checkouts[&written].clone();
        let by_commit = format!("{}@{}", dependency.name, checkout.pin.short_commit());
        let label = match &git.reference {
            Reference::Tag(tag) => format!("{}@{tag}", dependency.name),
            _ => by_commit.clone(),
        };
        // Two repositories may go by one name, and have the same tag.
        let label = if self.packages.iter().any(|other| Path::new(&other.label) == Path::new(&label)) {
            by_commit
        } else {
            label
        };
        Ok(Place { folder: checkout.folder.clone(), fetched: Some((checkout, label)) })
    }
}

fn outside(span: Span) -> Diagnostic {
    Diagnostic::error(span, "this path leads out of the repository that the package was fetched from")
        .hint("a package in git may depend on a folder of its own repository, or on another by its URL")
}

/// With no `.`, and `..` only at its start.
fn plain(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components().filter(|part| *part != Component::CurDir) {
        match (part, plain.file_name()) {
            (Component::ParentDir, Some(_)) => _ = plain.pop(),
            _ => plain.push(part),
        }
    }
    plain
}

/// The way between two plain paths, as a manifest would spell it.
pub fn relative(from: &Path, to: &Path) -> String {
    let shared = from.iter().zip(to).take_while(|(one, other)| one == other).count();
    let (up, down) =
        (from.iter().skip(shared).map(|_| "..".into()), to.iter().skip(shared).map(|it| it.to_string_lossy()));
    let way = Vec::from_iter(up.chain(down)).join("/");
    if way.is_empty() { ".".into() } else { way }
}

//! Finds the entry for each export of a world, and the import for each `extern` operation.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;
use wit_parser::{TypeOwner, WorldItem, WorldKey};

use super::needs::Needs;
use super::pairing::{Author, Implemented, Pairs, pair};
use super::side::{Side, Site};
use super::{Setting, derive};
use crate::abi::Support;
use crate::base::diagnostic::{Diagnostic, Severity, listing};
use crate::base::source::Span;
use crate::core::boundary::Signature;
use crate::core::{EffectId, Entry, EntryKind, FunctionId, Program};
use crate::front::wit::wasi::Wasi;
use crate::front::wit::{self, names};
use crate::middle::link::Entries;

pub struct Sides {
    pub program: Side,
    pub library: Side,
    /// The library's worlds for `main` and `respond`, where the program's has no export for them.
    added: Vec<(Side, Offer)>,
}

/// An export of WASI that the library makes of an entry.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Offer {
    Command,
    Service,
}

pub struct Plan<'a> {
    pub sides: &'a Sides,
    pub exports: Vec<Export<'a>>,
    /// For the operations that are performed.
    pub imports: IndexMap<(EffectId, u32), (Site<'a>, Pairs)>,
    /// Each import's name, and the first entry that needs it.
    pub places: Vec<(String, Span)>,
    pub implemented: Implemented,
    pub diagnostics: Vec<Diagnostic>,
}

pub struct Export<'a> {
    pub site: Site<'a>,
    pub pairs: Pairs,
    pub entry: Entry,
    /// The function of the library that takes the arguments, and then the entry.
    pub through: Option<FunctionId>,
    /// What runs it as the first task.
    pub root: Option<Support>,
    pub has_callback: bool,
    pub performed: FxHashSet<(EffectId, u32)>,
}

impl Offer {
    fn of_entry(program: &Program, entry: &Entry) -> Option<Offer> {
        let is_service = program.boundary.functions.get(&entry.function).is_some_and(Signature::is_service);
        let is_service = is_service || entry.streams(program);
        if entry.kind == EntryKind::Main { Some(Offer::Command) } else { is_service.then_some(Offer::Service) }
    }

    fn of_site(site: Site) -> Option<Offer> {
        match site.side.unversioned_name(site.interface?).as_str() {
            "wasi:cli/run" => Some(Offer::Command),
            "wasi:http/incoming-handler" | "wasi:http/handler" => Some(Offer::Service),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        if self == Offer::Command { "command" } else { "service" }
    }
}

impl<'a> Plan<'a> {
    pub fn sides(program: &Program, setting: &Setting, entries: &[Entry], start: Span) -> Result<Sides, Diagnostic> {
        let own = match setting.packages.as_ref().filter(|_| setting.names_world) {
            Some(packages) => Side::new(packages.clone(), packages.world.ok_or_else(|| no_world(packages, start))?),
            None => {
                let plain = entries.iter().filter(|entry| Offer::of_entry(program, entry).is_none());
                derive::side(program, setting, entries, plain.collect(), start)?
            }
        };
        let of_library =
            |world: &str| Side::new(setting.wasi.packages().raised_to(&own.packages), setting.wasi.world(world));
        let taken = Vec::from_iter(own.exports().into_iter().filter_map(Offer::of_site));
        let added = entries.iter().filter_map(|entry| {
            let offer = Offer::of_entry(program, entry).filter(|offer| !taken.contains(offer))?;
            let is_async = || setting.wasi == Wasi::Preview3 || Needs::of(program, entry).has_events();
            Some((
                of_library(if offer == Offer::Command && is_async() { "async-command" } else { offer.name() }),
                offer,
            ))
        });
        Ok(Sides { added: added.collect(), library: of_library("host"), program: own })
    }

    /// With [`Entries::Main`], the world's other exports are left out.
    pub fn new(
        program: &Program,
        setting: &Setting,
        sides: &'a Sides,
        (entries, chosen): (&[Entry], Entries),
        start: Span,
    ) -> Plan<'a> {
        let (exports, imports, places, implemented, diagnostics) = Default::default();
        let plan = Plan { sides, exports, imports, places, implemented, diagnostics };
        let mut planner = Planner { program, setting, entries, start, plan, used: FxHashSet::default() };
        let mut sites = sides.program.exports();
        sites.retain(|&site| chosen == Entries::All || Offer::of_site(site) == Some(Offer::Command));
        for &site in sites.iter().chain(&Vec::from_iter(sides.added.iter().flat_map(|(side, _)| side.exports()))) {
            if let Err(error) = planner.export(site, &sites) {
                planner.plan.diagnostics.push(error);
            }
        }
        for entry in entries.iter().filter(|entry| !planner.used.contains(&entry.function)) {
            let message = format!("the world has no export for `{}`, so the component leaves it out", entry.name);
            planner.plan.diagnostics.push(Diagnostic::warning(program.functions[entry.function].span, message));
        }
        planner.plan
    }

    pub fn first_error(&self) -> Option<Diagnostic> {
        self.diagnostics.iter().find(|diagnostic| diagnostic.severity == Severity::Error).cloned()
    }

    pub fn has_callback_root(&self) -> bool {
        self.exports.iter().any(|export| export.has_callback && export.root.is_some())
    }

    pub fn added_sides(&self) -> impl Iterator<Item = &'a Side> {
        self.sides.added.iter().map(|(side, _)| side)
    }
}

fn no_world(packages: &wit::Packages, start: Span) -> Diagnostic {
    let names = packages.worlds.iter().map(|&world| &packages.resolve.worlds[world].name);
    if packages.worlds.is_empty() {
        return Diagnostic::error(start, "the WIT package has no world")
            .hint("add one, such as `world plugin { export ...; }`");
    }
    Diagnostic::error(start, format!("the WIT package has several worlds: {}", listing(names)))
        .hint("choose one with `--world`")
}

struct Planner<'p, 'a> {
    program: &'p Program,
    setting: &'p Setting,
    entries: &'p [Entry],
    start: Span,
    plan: Plan<'a>,
    used: FxHashSet<FunctionId>,
}

impl<'p, 'a> Planner<'p, 'a> {
    fn export(&mut self, site: Site<'a>, all: &[Site]) -> Result<(), Diagnostic> {
        let program = self.program;
        let offer = Offer::of_site(site);
        let offered = self.entries.iter().find(|entry| offer.is_some() && Offer::of_entry(program, entry) == offer);
        let entry = offered.map_or_else(|| self.entry_for(site, all), Ok)?;
        self.used.insert(entry.function);
        let span = program.functions[entry.function].span;
        let offers = program.boundary.offers.iter().filter(|_| offered.is_some());
        let wanted = if entry.streams(program) { Some("streaming-service") } else { offer.map(Offer::name) };
        let through = offers.filter(|(name, _)| Some(&**name) == wanted).map(|&(_, function)| function).next();
        let pairs = match through {
            Some(function) => {
                let mut signature = program.boundary.functions[&function].clone();
                signature.params.pop();
                pair(site, &signature, Author::Library, &mut self.plan.implemented).map_err(|_| {
                    let message = format!("the world's export {} is not that of this version of WASI", site.title());
                    Diagnostic::error(span, message).hint("choose the version with `--wasi`")
                })?
            }
            None => pair(site, &program.boundary.functions[&entry.function], Author::User, &mut self.plan.implemented)?,
        };
        let needs = Needs::of(program, entry);
        self.imports(entry, &needs)?;
        let root = self.root(site, entry, &needs, offer.filter(|_| through.is_some()))?;
        // A command has nothing to overlap with, so it may as well block.
        let has_callback = site.is_async() && (root.is_some() || entry.kind != EntryKind::Main);
        self.plan.exports.push(Export {
            site,
            pairs,
            entry: entry.clone(),
            through,
            root,
            has_callback,
            performed: needs.operations,
        });
        Ok(())
    }

    /// It has the function's name, or as much of the interface's in front as tells it from the others.
    fn entry_for(&self, site: Site, all: &[Site]) -> Result<&'p Entry, Diagnostic> {
        let (own, others) = (export_names(site), Vec::from_iter(all.iter().map(|&other| export_names(other))));
        let is_free = |name: &&String| {
            let mut claims = others.iter().filter(|names| names.contains(name));
            claims.nth(1).is_none() || (site.interface.is_none() && own.len() == 1)
        };
        let free = Vec::from_iter(own.iter().filter(is_free));
        let mut exported = self.entries.iter().filter(|entry| entry.kind == EntryKind::Export);
        exported.find(|entry| free.iter().any(|name| **name == *entry.name)).ok_or_else(|| {
            let name = free.first().copied().unwrap_or(&own[0]);
            let error = Diagnostic::error(
                self.start,
                format!("the world exports {}, but there is no `export fn {name}`", site.title()),
            );
            let exported = self.entries.iter().filter(|entry| entry.kind == EntryKind::Export);
            let mut strays = exported.filter(|entry| !others.iter().flatten().any(|name| **name == *entry.name));
            let span = strays.find(|entry| strsim::damerau_levenshtein(&entry.name, name) <= 2);
            let span = span.map_or(self.start, |entry| self.program.functions[entry.function].span);
            Diagnostic { span, ..error }.hint(match Offer::of_site(site) {
                Some(Offer::Command) => "add `fn main()`".into(),
                Some(Offer::Service) => "add `export fn respond(request: http.Request) -> http.Response`".into(),
                None => format!("add `export fn {name}{}`", site.signature_text()),
            })
        })
    }

    fn root(
        &mut self,
        site: Site,
        entry: &Entry,
        needs: &Needs,
        offer: Option<Offer>,
    ) -> Result<Option<Support>, Diagnostic> {
        let (span, name) = (self.program.functions[entry.function].span, &entry.name);
        let is_preview3 = self.setting.wasi == Wasi::Preview3;
        if site.is_async() {
            return Ok(match offer {
                Some(Offer::Command) if needs.has_tasks => Some(Support::HostWaitInCommand),
                _ if needs.has_tasks => Some(Support::HostWaitInCallbacks),
                // It takes a clock to look at pollables.
                _ if needs.uses_network && !is_preview3 => Some(Support::HostWaitInCallbacks),
                _ => (needs.has_events() || needs.uses_network || offer == Some(Offer::Service))
                    .then_some(Support::HostWaitForEvents),
            });
        }
        let under_preview3 = needs.blocks.clone().or(needs.has_tasks.then(|| "Wait".into())).filter(|_| is_preview3);
        let declare = if offer.is_some() { "build with `--wasi 0.3`" } else { "declare it as an `async func`" };
        if let Some(cause) = needs.awaits.as_ref().or(under_preview3.as_ref()) {
            let error =
                Diagnostic::error(span, format!("`{name}` may wait for `{cause}`, but its export is not `async`"))
                    .note(format!("it is the world's {}", site.title()));
            return Err(error.hint(match needs.awaits {
                Some(_) => declare.into(),
                None if offer.is_some() => "build with `--wasi 0.2`".into(),
                None => format!("{declare}, or build with `--wasi 0.2`"),
            }));
        }
        if needs.has_channels {
            let warning = Diagnostic::warning(
                span,
                format!("`{name}` passes a stream or a future, but its export is not `async`"),
            )
            .note("it fails if it has to wait for one, or gives one as its result");
            self.plan.diagnostics.push(warning.hint(declare));
        }
        Ok((needs.has_tasks || needs.uses_network).then_some(match offer {
            Some(Offer::Service) => Support::HostWaitInService,
            _ if needs.uses_network => Support::HostWaitOnPollables,
            _ => Support::HostWait,
        }))
    }

    fn imports(&mut self, entry: &Entry, needs: &Needs) -> Result<(), Diagnostic> {
        let (program, span) = (self.program, self.program.functions[entry.function].span);
        for (index, listed) in entry.effects.iter().enumerate() {
            let Some(external) = program.boundary.effects.get(&listed.effect) else { continue };
            let effect = &program.effects[listed.effect];
            if entry.effects[..index].contains(listed) {
                return Err(Diagnostic::error(
                    span,
                    format!("`{}` is listed twice, but the host has one", effect.name),
                ));
            }
            let sites = self.import_sites(listed.effect, span)?;
            let named =
                names::functions(&self.plan.sides.program.resolve, sites.iter().map(|site| site.function).collect());
            for (signature, operation) in external.operations.iter().zip(0..) {
                if !needs.operations.contains(&(listed.effect, operation)) {
                    continue;
                }
                let exact = named.iter().position(|(name, _)| **name == *signature.name);
                let alike =
                    || named.iter().position(|(name, _)| names::letters(name) == names::letters(&signature.name));
                let Some(site) = exact.or_else(alike).map(|at| sites[at]) else {
                    let message = format!("the world imports no function for `{}.{}`", effect.name, signature.name);
                    return Err(Diagnostic::error(signature.span, message)
                        .note(format!("it has {}", listing(named.iter().map(|it| &it.0)))));
                };
                if site.is_async() != effect.operations[operation as usize].asynchronous {
                    let modal = if site.is_async() { "must be `async`, as" } else { "cannot be `async`, unless" };
                    return Err(Diagnostic::error(
                        signature.span,
                        format!("`{}` {modal} {} is", signature.name, site.title()),
                    ));
                }
                let pairs = pair(site, signature, Author::User, &mut self.plan.implemented)?;
                self.plan.places.push((site.name_in_world(), span));
                self.plan.imports.insert((listed.effect, operation), (site, pairs));
            }
        }
        Ok(())
    }

    /// An effect that was not made from WIT is the interface, or the world, of its name.
    fn import_sites(&self, effect: EffectId, span: Span) -> Result<Vec<Site<'a>>, Diagnostic> {
        let (side, module) = (&self.plan.sides.program, &self.program.boundary.effects[&effect].module);
        let name = &self.program.effects[effect].name;
        let owner = side.packages.paths.owner(module).filter(|_| self.setting.generated.contains(module));
        let is_wanted = |key: &WorldKey, item: &WorldItem| match (wit::interface_of(item), owner) {
            (Some(id), Some(owner)) => owner == TypeOwner::Interface(side.original(id)),
            (Some(_), None) => names::letters(side.short_name(key)) == names::letters(name),
            (None, Some(owner)) => matches!(owner, TypeOwner::World(_)),
            (None, None) => names::letters(&side.resolve.worlds[side.world].name) == names::letters(name),
        };
        let mut wanted = Vec::from_iter(side.imports().filter(|(key, item)| is_wanted(key, item)));
        if let Some(&interface) = wanted.iter().find(|(_, item)| wit::interface_of(item).is_some()) {
            wanted = vec![interface];
        }
        if wanted.is_empty() {
            let error = Diagnostic::error(span, format!("the world imports nothing for the effect `{name}`"));
            let id = owner
                .and_then(|owner| if let TypeOwner::Interface(id) = owner { side.resolve.id_of(id) } else { None });
            return Err(error.hint(match id {
                Some(id) => format!("add `import {id};` to the world, or handle `{name}` in the program"),
                None => format!("import an interface of that name, or handle `{name}` in the program"),
            }));
        }
        Ok(wanted.into_iter().flat_map(|(key, item)| side.sites(key, item, false)).collect())
    }
}

/// From the shortest to the longest.
fn export_names(site: Site) -> Vec<String> {
    let resolve = &site.side.resolve;
    let siblings = match site.interface.and_then(|key| wit::interface_of(&resolve.worlds[site.side.world].exports[key]))
    {
        Some(interface) => wit::functions(resolve, TypeOwner::Interface(interface)),
        None => vec![site.function],
    };
    let own = names::functions(resolve, siblings).into_iter().find(|(_, function)| function.name == site.function.name);
    let own = own.map(|(name, _)| name).unwrap_or_default();
    let Some(key) = site.interface else { return vec![if own == "main" { "main_".into() } else { own }] };
    let prefixes = [site.side.short_name(key).to_owned(), site.side.unversioned_name(key), resolve.name_world_key(key)];
    let prefixed = prefixes.map(|prefix| format!("{}_{own}", heck::AsSnakeCase(prefix)));
    (own != "main").then(|| own.clone()).into_iter().chain(prefixed).collect()
}

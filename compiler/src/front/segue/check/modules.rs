//! Finds and parses the main file, the modules that every program has, and all that they import.

use rustc_hash::FxHashMap;

use super::{Component, Loader, suggest};
use crate::abi::{HostEffect, Support};
use crate::base::arena::{Arena, id};
use crate::base::diagnostic::Diagnostic;
use crate::base::library;
use crate::base::source::{FileId, Sources, Span};
use crate::front::segue::syntax::{self, Form, Parsed, ast};
use crate::front::wit::wasi::Wasi;

id!(ModuleId);

impl ModuleId {
    pub const MAIN: ModuleId = ModuleId(0);
    pub const PRELUDE: ModuleId = ModuleId(1);
}

pub struct Module {
    /// As an import gives it. The main file's is empty.
    pub path: String,
    pub file: FileId,
    pub embedded: bool,
    /// It is made from WIT.
    pub is_generated: bool,
    pub tree: ast::Module,
    /// For each import in turn its module, unless that could not be loaded.
    pub imports: Vec<Option<ModuleId>>,
}

impl Module {
    /// The library's functions are parsed only when they are reached. Gives the syntax errors.
    pub fn parse_body(&mut self, item: usize, sources: &Sources) -> Vec<Diagnostic> {
        let ast::ItemKind::Function(function) = &mut self.tree.items[item].kind else { return Vec::new() };
        let Some(empty) = function.body.take_if(|body| self.embedded && body.statements.is_empty()) else {
            return Vec::new();
        };
        let errors;
        (function.body, errors) = syntax::parse_body(&sources.files[self.file].text, empty.span);
        errors
    }
}

pub type Modules = Arena<ModuleId, Module>;

/// Also gives the syntax errors, and then the faults of imports.
pub fn load(
    sources: &mut Sources,
    main: FileId,
    loader: &mut dyn Loader,
) -> (Modules, Vec<Diagnostic>, Vec<Diagnostic>) {
    let mut load = Load {
        sources,
        loader,
        modules: Modules::default(),
        by_path: FxHashMap::default(),
        importing: Vec::new(),
        wasi: Wasi::default(),
        syntax_errors: Vec::new(),
        errors: Vec::new(),
    };
    load.wasi = load.loader.component().unwrap_or_default().wasi;
    load.parse(Form::Module, "", main);
    let always = std::iter::once("prelude").chain(library::paths().filter(|path| path.starts_with("support/")));
    for path in always {
        load.embedded(path);
    }
    load.follow_imports(ModuleId::MAIN);
    load.support_on_demand();
    (load.modules, load.syntax_errors, load.errors)
}

struct Load<'a> {
    sources: &'a mut Sources,
    loader: &'a mut dyn Loader,
    modules: Modules,
    /// A user's `internal/x` is not the library's, so the key says which is meant.
    by_path: FxHashMap<(bool, String), ModuleId>,
    /// The modules whose imports are being followed, outermost first.
    importing: Vec<ModuleId>,
    /// The version that the library means by `import wasi/...`.
    wasi: Wasi,
    syntax_errors: Vec<Diagnostic>,
    errors: Vec<Diagnostic>,
}

impl Load<'_> {
    fn parse(&mut self, form: Form, path: &str, file: FileId) -> ModuleId {
        let source = &self.sources.files[file];
        let Parsed { module: tree, errors, .. } = syntax::parse_as(form, file, &source.text);
        self.syntax_errors.extend(errors);
        let embedded = source.embedded;
        let (is_generated, imports) = (embedded && path.starts_with("wasi/"), Vec::new());
        let module = self.modules.push(Module { path: path.to_owned(), file, embedded, is_generated, tree, imports });
        self.by_path.insert((embedded, path.to_owned()), module);
        module
    }

    /// Loads the support code that only some programs need, by a function of each module.
    fn support_on_demand(&mut self) {
        let imports = |path: &str| self.by_path.contains_key(&(true, path.to_owned()));
        let has_tasks = imports("std/task") || imports("std/channel");
        let written = || self.modules.values().filter(|module| !module.embedded);
        let items = || written().flat_map(|module| &module.tree.items);
        // An entry that lists an effect has it named somewhere, under whatever alias.
        let names = |effect: HostEffect| written().any(|it| self.sources.files[it.file].text.contains(effect.name()));
        let streams = imports("std/streaming");
        let has_network = streams || (imports("std/http") && names(HostEffect::Client));
        // A `main` that waits is suspended for JavaScript.
        let has_boundary = has_network || names(HostEffect::Wait) || items().any(meets_host);
        // Any service can be built as a component.
        let serves = imports("std/http") && items().any(is_respond);
        let component = self.loader.component().or(serves.then(Component::default));
        let has_callbacks = component.is_some_and(|component| {
            let is_preview3 = component.wasi == Wasi::Preview3;
            let may_wait = has_tasks || serves || has_network;
            component.wit_may_wait || (component.is_derived && has_boundary) || (is_preview3 && may_wait)
        });
        let has_root = has_tasks || has_callbacks || (component.is_some() && has_network);
        let polls = component.is_some() && self.wasi == Wasi::Preview2 && has_root && (serves || has_network);
        for (support, is_needed) in [
            (Support::SuspendingCall, has_boundary),
            (Support::BoundaryReadJson, has_boundary && imports("std/json")),
            (Support::PassItems, has_boundary && imports("std/iter")),
            (Support::ShieldTask, has_root),
            (Support::HostWait, has_root),
            (Support::Relay, has_root),
            (Support::DiscardTasks, has_tasks),
            (Support::HostWaitInCall, has_tasks && has_boundary),
            (Support::ReadStream, has_callbacks || self.wasi == Wasi::Preview3),
            (Support::AsyncCall, has_callbacks),
            (Support::HostClient, has_network),
            (Support::HostWaitOnPollables, polls),
            (Support::JsonDecode, imports("std/json")),
            (Support::JsonOfHashMap, imports("std/json") && imports("std/hash_map")),
            (Support::NestedLevel, imports("std/json")),
        ] {
            if is_needed {
                self.embedded(support.module());
            }
        }
        if component.is_some() {
            let optional = [
                ("service", serves),
                ("exchange", serves && streams),
                ("client", has_network),
                ("alarm", has_callbacks),
            ];
            let chosen = optional.into_iter().filter_map(|(name, is_needed)| is_needed.then_some(name));
            for name in ["console", "time", "files"].into_iter().chain(chosen) {
                self.embedded(&format!("{}/{name}", self.wasi.folder()));
            }
        }
    }

    fn follow_imports(&mut self, module: ModuleId) {
        let wanted: Vec<_> = imports(&self.modules[module].tree).map(|import| import.path.clone()).collect();
        self.importing.push(module);
        for names in wanted {
            let found = self.import(&names, self.modules[module].embedded);
            self.modules[module].imports.push(found);
        }
        self.importing.pop();
    }

    fn import(&mut self, names: &[ast::Name], from_library: bool) -> Option<ModuleId> {
        if names.iter().any(ast::Name::is_missing) {
            return None;
        }
        let path = names.iter().map(|name| name.text.as_str()).collect::<Vec<_>>().join("/");
        let span = names.first()?.span.to(names.last()?.span);
        if !from_library && !path.starts_with("std/") {
            return self.user_module(&path, span);
        }
        let found = self.embedded(&path);
        if found.is_none() {
            let error = Diagnostic::error(span, format!("the standard library has no module `{path}`"));
            self.errors.push(error.advised(Some(suggest::library_module(&path, span))));
        }
        found
    }

    fn embedded(&mut self, path: &str) -> Option<ModuleId> {
        if let Some(&known) = self.by_path.get(&(true, path.to_owned())) {
            return Some(known);
        }
        let text = if path.starts_with("wasi/") { self.wasi.module(path)? } else { library::module(path)?.to_owned() };
        let file = self.sources.add(format!("{path}.sg"), text, true);
        let module = self.parse(Form::Outline, path, file);
        self.follow_imports(module);
        Some(module)
    }

    fn user_module(&mut self, path: &str, span: Span) -> Option<ModuleId> {
        let module = match self.by_path.get(&(false, path.to_owned())) {
            Some(&known) => known,
            None => match self.loader.load(path) {
                Ok(file) if file.path == self.sources.files[self.modules[ModuleId::MAIN].file].path => ModuleId::MAIN,
                Ok(loaded) => {
                    let file = self.sources.add(loaded.path, loaded.text, false);
                    let module = self.parse(Form::Module, path, file);
                    self.modules[module].is_generated = loaded.is_generated;
                    self.follow_imports(module);
                    return Some(module);
                }
                Err(reason) => {
                    let error = Diagnostic::error(span, format!("cannot import `{path}`: {reason}"));
                    self.errors.push(match library::module(&format!("std/{path}")) {
                        Some(_) => error
                            .hint(format!("the standard library's is `import std/{path}`"))
                            .edit(span, format!("std/{path}")),
                        None if path.starts_with("wit/") => error,
                        None => error.note("a module's path is taken from the folder of the main file"),
                    });
                    return None;
                }
            },
        };
        if let Some(start) = self.importing.iter().position(|&open| open == module) {
            let name = |&module: &ModuleId| self.sources.files[self.modules[module].file].path.as_str();
            let cycle: Vec<_> = self.importing[start..].iter().chain([&module]).map(name).collect();
            let error = Diagnostic::error(span, format!("importing `{path}` makes a cycle"))
                .note(format!("the imports go {}", cycle.join(" -> ")))
                .hint("move what these modules share into one that imports none of them");
            self.errors.push(error);
        }
        Some(module)
    }
}

fn meets_host(item: &ast::Item) -> bool {
    match &item.kind {
        ast::ItemKind::Function(function) => function.exported,
        ast::ItemKind::Effect(effect) => effect.external,
        _ => false,
    }
}

fn is_respond(item: &ast::Item) -> bool {
    matches!(&item.kind, ast::ItemKind::Function(function) if function.exported && function.name.text == "respond")
}

pub fn imports(tree: &ast::Module) -> impl Iterator<Item = &ast::Import> {
    tree.items.iter().filter_map(|item| match &item.kind {
        ast::ItemKind::Import(import) => Some(import),
        _ => None,
    })
}

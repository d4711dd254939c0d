//! Finds and parses the main file, the modules that every program has, and all that they import.

use rustc_hash::FxHashMap;

use super::example::Example;
use super::focus::Focus;
use super::loader::{Home, LoadedFile, Loader};
use super::on_demand::support_modules;
use super::suggest;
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
    /// As an import gives it, or else as its [`Home`] has it. The main file's is empty.
    pub path: String,
    pub file: FileId,
    pub embedded: bool,
    /// It is made from WIT.
    pub is_generated: bool,
    pub home: Option<Home>,
    pub tree: ast::Module,
    /// Its bodies are parsed only when they are reached.
    is_outline: bool,
    /// Greater than that of each module that it imports, unless they make a cycle.
    pub rank: usize,
    /// For each import in turn its module, unless that could not be loaded.
    pub imports: Vec<Option<ModuleId>>,
}

impl Module {
    /// Those that are not `@unguessed`.
    pub fn plain_imports(&self) -> impl Iterator<Item = ModuleId> {
        let items = self.tree.items.iter().filter(|item| matches!(item.kind, ast::ItemKind::Import(_)));
        items.zip(&self.imports).filter(|(item, _)| !item.has_attribute("unguessed")).filter_map(|(_, &module)| module)
    }

    /// Gives the syntax errors.
    pub fn parse_body(&mut self, item: usize, sources: &Sources) -> Vec<Diagnostic> {
        let body = match &mut self.tree.items[item].kind {
            ast::ItemKind::Function(ast::Function { body: Some(body), .. }) => body,
            ast::ItemKind::Test(test) => &mut test.body,
            _ => return Vec::new(),
        };
        if !self.is_outline || !body.statements.is_empty() {
            return Vec::new();
        }
        let (parsed, errors) = syntax::parse_body(&sources.files[self.file].text, body.span);
        body.statements = parsed.map(|block| block.statements).unwrap_or_default();
        errors
    }
}

pub type Modules = Arena<ModuleId, Module>;

/// Also gives the syntax errors, and then the faults of imports.
pub fn load(
    sources: &mut Sources,
    main: FileId,
    loader: &mut dyn Loader,
    example: Option<&Example>,
    focus: Option<&mut Focus>,
) -> (Modules, Vec<Diagnostic>, Vec<Diagnostic>) {
    let mut load = Load {
        sources,
        loader,
        example,
        focus,
        modules: Modules::default(),
        library: FxHashMap::default(),
        written: FxHashMap::default(),
        imported: FxHashMap::default(),
        finished: 0,
        importing: Vec::new(),
        wasi: Wasi::default(),
        syntax_errors: Vec::new(),
        errors: Vec::new(),
    };
    load.wasi = load.loader.component().unwrap_or_default().wasi;
    let home = load.loader.main_home();
    load.written.extend(home.iter().map(|home| ((Some(home.package), home.path.clone()), ModuleId::MAIN)));
    let parsed = syntax::parse_as(Form::Module, main, &load.sources.files[main].text);
    load.add("", main, (parsed, false), home);
    if let Some(example) = example {
        load.syntax_errors.extend(example.graft(main, &mut load.modules[ModuleId::MAIN].tree));
    }
    let always = std::iter::once("prelude").chain(library::paths().filter(|path| path.starts_with("support/")));
    for path in always {
        load.embedded(path);
    }
    load.follow_imports(ModuleId::MAIN);
    for path in support_modules(&load.modules, load.sources, load.loader.component(), load.wasi) {
        load.embedded(&path);
    }
    (load.modules, load.syntax_errors, load.errors)
}

/// A package, if there are any, and a path.
type Key = (Option<usize>, String);

struct Load<'a, 'f> {
    sources: &'a mut Sources,
    loader: &'a mut dyn Loader,
    example: Option<&'a Example>,
    focus: Option<&'a mut Focus<'f>>,
    modules: Modules,
    /// A user's `internal/x` is not the library's, so these are kept apart.
    library: FxHashMap<String, ModuleId>,
    written: FxHashMap<Key, ModuleId>,
    /// What an import means in a package. A module may have several spellings.
    imported: FxHashMap<Key, ModuleId>,
    /// How many modules have had all their imports followed.
    finished: usize,
    /// The modules whose imports are being followed, outermost first.
    importing: Vec<ModuleId>,
    /// The version that the library means by `import wasi/...`.
    wasi: Wasi,
    syntax_errors: Vec<Diagnostic>,
    errors: Vec<Diagnostic>,
}

impl Load<'_, '_> {
    fn add(&mut self, path: &str, file: FileId, (parsed, is_outline): (Parsed, bool), home: Option<Home>) -> ModuleId {
        let Parsed { module: mut tree, errors, .. } = parsed;
        self.syntax_errors.extend(errors);
        if self.sources.files[file].is_dependency {
            tree.items.retain(|item| !matches!(item.kind, ast::ItemKind::Test(_)));
        }
        let (path, embedded) = (path.to_owned(), self.sources.files[file].embedded);
        let (is_generated, imports) = (embedded && path.starts_with("wasi/"), Vec::new());
        self.modules.push(Module { path, file, embedded, is_generated, home, tree, is_outline, rank: 0, imports })
    }

    fn follow_imports(&mut self, module: ModuleId) {
        let wanted: Vec<_> = imports(&self.modules[module].tree).map(|import| import.path.clone()).collect();
        for names in wanted {
            // An example uses its module from outside, and so may import what imports that.
            let is_inside = module != ModuleId::MAIN || !self.example.is_some_and(|it| it.has(names[0].span));
            self.importing.extend(is_inside.then_some(module));
            let found = self.import(&names, module);
            self.importing.pop_if(|_| is_inside);
            self.modules[module].imports.push(found);
        }
        self.finished += 1;
        self.modules[module].rank = self.finished;
    }

    fn import(&mut self, names: &[ast::Name], from: ModuleId) -> Option<ModuleId> {
        if names.iter().any(ast::Name::is_missing) {
            return None;
        }
        let path = names.iter().map(|name| name.text.as_str()).collect::<Vec<_>>().join("/");
        let span = names.first()?.span.to(names.last()?.span);
        if !self.modules[from].embedded && !path.starts_with("std/") {
            return self.user_module(self.modules[from].home.as_ref().map(|home| home.package), &path, span);
        }
        let found = self.embedded(&path);
        if found.is_none() {
            let error = Diagnostic::error(span, format!("the standard library has no module `{path}`"));
            self.errors.push(error.advised(Some(suggest::library_module(&path, span))));
        }
        found
    }

    fn embedded(&mut self, path: &str) -> Option<ModuleId> {
        if let Some(&known) = self.library.get(path) {
            return Some(known);
        }
        let text = if path.starts_with("wasi/") { self.wasi.module(path)? } else { library::module(path)?.to_owned() };
        let file = self.sources.add(format!("{path}.sg"), text, true);
        let parsed = syntax::parse_as(Form::Outline, file, &self.sources.files[file].text);
        let module = self.add(path, file, (parsed, true), None);
        self.library.insert(path.to_owned(), module);
        self.follow_imports(module);
        Some(module)
    }

    /// The module of a file, which is added unless it is known.
    fn adopt(&mut self, import: &str, LoadedFile { path, text, is_generated, home }: LoadedFile) -> ModuleId {
        let key = home.as_ref().map_or((None, import.to_owned()), |home| (Some(home.package), home.path.clone()));
        if let Some(&known) = self.written.get(&key) {
            return known;
        }
        if home.is_none() && path == self.sources.files[self.modules[ModuleId::MAIN].file].path {
            return ModuleId::MAIN;
        }
        let file = self.sources.add(path, text, false);
        let source = &mut self.sources.files[file];
        source.is_dependency = home.as_ref().is_some_and(|home| home.is_dependency);
        let parsed = match &mut self.focus {
            Some(focus) => focus.parse(file, source),
            None => (syntax::parse_as(Form::Module, file, &source.text), false),
        };
        let module = self.add(&key.1, file, parsed, home);
        self.modules[module].is_generated = is_generated;
        self.written.insert(key, module);
        self.follow_imports(module);
        module
    }

    fn user_module(&mut self, from: Option<usize>, path: &str, span: Span) -> Option<ModuleId> {
        let key = (from, path.to_owned());
        let module = match self.imported.get(&key) {
            Some(&known) => known,
            None => match self.loader.load(from, path) {
                Ok(loaded) => self.adopt(path, loaded),
                Err(reason) => {
                    let error = Diagnostic::error(span, format!("cannot import `{path}`: {reason}"));
                    self.errors.push(match library::module(&format!("std/{path}")) {
                        Some(_) => error
                            .hint(format!("the standard library's is `import std/{path}`"))
                            .edit(span, format!("std/{path}")),
                        None if path.starts_with("wit/") => error,
                        None if from.is_some() => error
                            .note("a module's path is taken from the package's `src`, or starts with a dependency in segue.toml"),
                        None => error.note("a module's path is taken from the folder of the main file"),
                    });
                    return None;
                }
            },
        };
        self.imported.insert(key, module);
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

pub fn imports(tree: &ast::Module) -> impl Iterator<Item = &ast::Import> {
    tree.items.iter().filter_map(|item| match &item.kind {
        ast::ItemKind::Import(import) => Some(import),
        _ => None,
    })
}

//! The front end for Frank (Lindley, McBride and McLaughlin, "Do be do be do", 2017): from `.fk` files to Core.

pub mod check;
mod include;
mod resumptions;
pub mod syntax;
mod translate;

use crate::abi::Support;
use crate::base::diagnostic::{Diagnostic, Severity};
use crate::base::library;
use crate::base::source::{FileId, Sources};
use crate::core::Program;
use crate::front::load::Modules;
use crate::front::segue::elaborate;

pub const BUILTINS: &str = include_str!("builtins.fk");

/// Checks `main` and the files that it includes, which are sought beside the file that names them, in the folders of
/// `search`, and in the working folder. There is a program unless there is an error.
pub fn load(
    sources: &mut Sources,
    main: FileId,
    search: &[String],
    modules: &mut Modules,
) -> (Option<Program>, Vec<Diagnostic>) {
    let (items, errors) = include::items(sources, main, search, modules.loader());
    if !errors.is_empty() {
        return (None, errors);
    }
    let builtins = sources.add("builtins.fk".into(), BUILTINS.into(), true);
    let (module, mut diagnostics) = check::check(&syntax::parse(builtins, BUILTINS).0, &items);
    if diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error) {
        return (None, diagnostics);
    }
    let mut program = runtime(sources, modules);
    let translated = translate::translate(&module, &mut program).map_err(|error| diagnostics.push(error));
    (translated.ok().map(|()| program), diagnostics)
}

/// The support code of every program, and that of Frank's built-ins.
fn runtime(sources: &mut Sources, modules: &mut Modules) -> Program {
    let module = Support::FrankWrite.module();
    let text = library::module(module).expect("the library is embedded");
    let file = sources.add(format!("{module}.sg"), text.into(), true);
    let checked = crate::front::segue::check::check(sources, file, modules, None);
    let program = checked.program.and_then(|tree| elaborate::elaborate(tree, sources).ok());
    program.unwrap_or_else(|| panic!("the library has errors: {:?}", checked.diagnostics))
}

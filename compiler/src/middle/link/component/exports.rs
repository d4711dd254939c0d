//! The export for a function of the world. All of it runs under the entry's handlers, since the writer of a stream
//! goes on after the result is given.

use wit_bindgen_core::abi::{self, AbiVariant, Instruction, LiftLower};
use wit_parser::{Mangling, WasmExportKind};

use super::convert::{Call, Converter, Uses};
use super::plan::{Export, Plan};
use super::state::{convert, core_type, widened};
use crate::abi::{HostEffect, Support};
use crate::base::diagnostic::{Diagnostic, listing};
use crate::core::build::Builder;
use crate::core::{Atom, Entry, Expr, Literal, Stmt, Type, When};
use crate::middle::link::waiting::Waiting;
use crate::middle::link::{Linker, Target};

impl Linker<'_> {
    /// Leaves only `respond`, unless the world is named.
    pub(super) fn check_service(&self, entries: &mut Vec<Entry>) -> Result<(), Diagnostic> {
        let boundary = &self.program.boundary;
        let is_service = |entry: &&Entry| {
            entry.streams(self.program) || boundary.functions.get(&entry.function).is_some_and(|own| own.is_service())
        };
        let Some(respond) = entries.iter().find(is_service).cloned() else {
            return Err(Diagnostic::error(self.span, "this file is not a web service")
                .hint("import `std/http` and add `export fn respond(request: http.Request) -> http.Response`"));
        };
        for id in respond.effects.iter().map(|listed| listed.effect) {
            let (effect, external) = (&self.program.effects[id], boundary.effects.get(&id));
            let is_of_wit =
                external.is_some_and(|it| self.setting.names_world || self.setting.generated.contains(&it.module));
            if !is_of_wit && !effect.host.is_some_and(HostEffect::is_offered_over_http) {
                let offered = HostEffect::ALL.iter().filter(|effect| effect.is_offered_over_http());
                let (span, name) = (self.program.functions[respond.function].span, &effect.name);
                return Err(Diagnostic::error(span, format!("an HTTP host does not handle `{name}`"))
                    .note(format!("it handles {}", listing(offered.map(|effect| effect.name()))))
                    .hint(format!("handle `{name}` inside `respond`")));
            }
        }
        if !self.setting.names_world {
            *entries = vec![respond];
        }
        Ok(())
    }

    pub(super) fn export_function(&mut self, plan: &Plan, export: &Export) {
        let Export { site, has_callback, .. } = *export;
        self.span = self.program.functions[export.entry.function].span;
        self.state.performed = export.performed.clone();
        let variant = if has_callback { AbiVariant::GuestExportAsync } else { AbiVariant::GuestExport };
        let signature = site.side.resolve.wasm_signature(variant, site.function);
        let name = site.export_name(has_callback, WasmExportKind::Normal);
        let params = Vec::from_iter(signature.params.iter().map(|&ty| core_type(ty)));
        let result = signature.results.first().map_or(Type::UNIT, |&ty| core_type(ty));
        let mut uses = Uses::default();
        self.export(&name, &params, result, |this, code, params| {
            let args = params.iter().map(|&param| widened(code, param.into())).collect();
            let answer = if has_callback { Type::BOOL } else { result };
            let run = |this: &mut Self, code: &mut Builder| {
                let value = this.under_handlers(code, export, answer, |this, code| {
                    let mut callee = Callee { export, answer, result: Literal::Bool(true).into() };
                    let mut converter = Converter::new(this, code, (site, &export.pairs), args, Some(&mut callee));
                    converter.may_write = has_callback;
                    let direction = LiftLower::LiftArgsLowerResults;
                    abi::call(&site.side.resolve, variant, direction, site.function, &mut converter, has_callback);
                    uses = converter.uses;
                    callee.result
                });
                if export.root.is_some() {
                    this.flush_console(code, &export.entry);
                }
                // It may have made a task ready in a call that waits.
                if plan.has_callback_root() {
                    this.support(code, Support::RingOtherCalls, &[], []);
                }
                Expr::Atom(value)
            };
            if !has_callback {
                return run(this, code);
            }
            let body = this.lambda(code, &[], answer, |this, code, _| run(this, code));
            Expr::Atom(this.support(code, Support::AsyncCall, &[], [body]))
        });
        if has_callback {
            self.export_support(&site.export_name(true, WasmExportKind::Callback), Support::Callback);
        } else if uses.holds && result != Type::UNIT {
            let name = site.export_name(false, WasmExportKind::PostReturn);
            self.export(&name, &[result], Type::UNIT, |this, code, _| {
                this.support(code, Support::TakeHeld, &[], []);
                Expr::UNIT
            });
        }
        let name = (String::new(), name);
        self.state.wrapping.note_signature(&name, &signature);
        self.state.wrapping.allocating.extend(uses.allocates.then_some(name));
    }

    fn under_handlers(
        &mut self,
        code: &mut Builder,
        export: &Export,
        answer: Type,
        body: impl FnOnce(&mut Self, &mut Builder) -> Atom,
    ) -> Atom {
        let externs = export.entry.effects.iter().filter(|listed| self.program.effects[listed.effect].external);
        let externs = Vec::from_iter(externs.cloned());
        let has_clock = export.root.is_some_and(|root| root != Support::HostWaitForEvents);
        let polls_input = has_clock && self.target != Target::Http;
        let waiting = Waiting { root: export.root, is_simulated: false, suspends: false, polls_input };
        let handlers = self.host_handlers(&export.entry, waiting);
        self.under_externs(code, &externs, waiting, answer, |this, code| {
            Expr::Atom(this.under_hosts(code, &handlers, answer, None, Box::new(body)))
        })
    }

    fn flush_console(&mut self, code: &mut Builder, entry: &Entry) {
        if entry.lists(HostEffect::Console, self.program) {
            self.support(code, Support::Flush, &[], []);
        }
    }
}

struct Callee<'a> {
    export: &'a Export<'a>,
    answer: Type,
    result: Atom,
}

impl Callee<'_> {
    fn call(&self, linker: &mut Linker, code: &mut Builder, args: Vec<Atom>) -> Atom {
        let entry = &self.export.entry;
        let (params, result) = linker.signature(entry.function);
        let call_entry = |linker: &mut Linker, code: &mut Builder, args: Vec<Atom>| {
            let value = code.atom(result, Expr::call(entry.function, args));
            linker.flush_console(code, entry);
            value
        };
        let Some(through) = self.export.through else { return call_entry(linker, code, args) };
        // What `main` gives, if it returns at all, is of no interest.
        let is_main = params.is_empty();
        let entry = linker.lambda(code, &params, if is_main { Type::UNIT } else { result }, |linker, code, params| {
            let value = call_entry(linker, code, Atom::all(params));
            Expr::Atom(if is_main { Atom::UNIT } else { value })
        });
        code.atom(linker.program.functions[through].result, Expr::call(through, [args, vec![entry]].concat()))
    }
}

impl Call for Callee<'_> {
    fn emit(&mut self, converter: &mut Converter, instruction: &Instruction, operands: &[Atom]) -> Vec<Atom> {
        match instruction {
            Instruction::CallInterface { func, .. } => {
                if self.export.has_callback {
                    free_parameters(converter);
                }
                let borrows = converter.uses.borrows.then(|| converter.support(Support::TakeBorrows, &[], []));
                let mut ty = Type::UNIT;
                let call = converter.block(|converter| {
                    if let Some(borrows) = borrows {
                        let cleanup =
                            converter.block(|converter| converter.support(Support::ReturnBorrows, &[], [borrows]));
                        converter.code.push(Stmt::Defer { when: When::Always, cleanup });
                    }
                    let value = self.call(converter.linker, converter.code, operands.to_vec());
                    ty = converter.code.type_of(value.clone());
                    value
                });
                let value = converter.code.atom(ty, call.into());
                Vec::from_iter(func.result.map(|_| value))
            }
            Instruction::AsyncTaskReturn { .. } => {
                let site = converter.site;
                let (module, name, signature) =
                    site.function.task_return_import(&site.side.resolve, site.interface, Mangling::Legacy);
                converter.call_flat(&(module, name), &signature, operands);
                if converter.uses.holds {
                    let held = converter.support(Support::TakeHeld, &[], []);
                    converter.support(Support::Settle, &[], [held]);
                }
                if converter.uses.writes {
                    converter.support(Support::StartWriters, &[], []);
                }
                Vec::new()
            }
            Instruction::Return { .. } if self.export.has_callback => Vec::new(),
            Instruction::Return { .. } => {
                if converter.uses.gives {
                    converter.support(Support::SettleResult, &[], []);
                }
                self.result =
                    operands.first().map_or(Atom::UNIT, |flat| convert(converter.code, flat.clone(), self.answer));
                Vec::new()
            }
            other => unreachable!("an export has no {other:?}"),
        }
    }
}

/// wit-bindgen has an instruction for this only where there is no callback.
fn free_parameters(converter: &mut Converter) {
    let (side, function) = (converter.site.side, converter.site.function);
    if side.resolve.wasm_signature(AbiVariant::GuestExportAsync, function).indirect_params {
        let size = side.sizes.record(function.params.iter().map(|param| &param.ty)).size.size_wasm32();
        converter.uses.allocates = true;
        converter.support(Support::Free, &[], [converter.args[0].clone(), Atom::int(size as i64)]);
    }
}

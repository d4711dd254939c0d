//! The function that calls an import: it lowers the arguments, waits if the import is `async`, and lifts the result.

use wit_bindgen_core::abi::{self, AbiVariant, Instruction, LiftLower, WasmSignature};

use super::convert::{Call, Converter};
use super::pairing::Pairs;
use super::plan::Plan;
use super::side::{ImportName, Site};
use super::state::{convert, core_type, widened};
use crate::abi::Support;
use crate::core::boundary::Signature;
use crate::core::build::Builder;
use crate::core::{Atom, Expr, Function, Prim, Type};
use crate::middle::link::Linker;

impl Linker<'_> {
    pub(super) fn bind_operations(&mut self, plan: &Plan) {
        for (&(effect, index), (site, pairs)) in &plan.imports {
            let signature = self.program.boundary.effects[&effect].operations[index as usize].clone();
            let function = self.import_function(*site, pairs, &signature);
            self.state
                .operations
                .insert((effect, index), self.program.functions.push(Function { outlined: true, ..function }));
        }
    }

    pub(super) fn import_function(&mut self, site: Site, pairs: &Pairs, signature: &Signature) -> Function {
        let mut code = Builder::default();
        let params = Vec::from_iter(signature.param_types().map(|param| code.var(param.ty)));
        let mut plain = Plain { held: None, result: Atom::UNIT };
        let mut converter = Converter::new(self, &mut code, (site, pairs), Atom::all(&params), Some(&mut plain));
        let awaited = site.is_async().then(|| converter.await_import(signature.result.ty));
        if awaited.is_none() {
            let (variant, direction) = (AbiVariant::GuestImport, LiftLower::LowerArgsLiftResults);
            abi::call(&site.side.resolve, variant, direction, site.function, &mut converter, false);
        }
        let uses = converter.uses;
        // The host reads strings and borrowed handles where they are.
        let lent = signature.param_types().zip(Atom::all(&params)).filter(|(param, _)| param.in_message());
        for value in lent.map(|(_, value)| value).chain(plain.held) {
            code.bind(Type::UNIT, Expr::prim(Prim::KeepAlive, &[code.type_of(value.clone())], [value]));
        }
        if uses.writes && awaited.is_none() {
            self.support(&mut code, Support::StartWriters, &[], []);
        }
        if uses.allocates {
            self.state.wrapping.allocating.insert(site.import_name());
        }
        let result = Expr::Atom(awaited.unwrap_or(plain.result));
        code.finish(format!("link.{}", signature.name), signature.span, params, signature.result.ty, result)
    }
}

/// An import that is not `async`.
struct Plain {
    held: Option<Atom>,
    result: Atom,
}

impl Call for Plain {
    fn emit(&mut self, converter: &mut Converter, instruction: &Instruction, operands: &[Atom]) -> Vec<Atom> {
        match instruction {
            Instruction::CallWasm { sig, .. } => {
                self.held = converter.uses.holds.then(|| converter.support(Support::TakeHeld, &[], []));
                let results = converter.call_flat(&converter.site.import_name(), sig, operands);
                if let Some(held) = self.held.clone().filter(|_| converter.uses.gives) {
                    converter.support(Support::Settle, &[], [held]);
                }
                results
            }
            Instruction::Return { .. } => {
                self.result = operands.first().cloned().unwrap_or(Atom::UNIT);
                Vec::new()
            }
            other => unreachable!("an import has no {other:?}"),
        }
    }
}

impl Converter<'_, '_> {
    pub fn call_flat(&mut self, import: &ImportName, signature: &WasmSignature, args: &[Atom]) -> Vec<Atom> {
        self.linker.state.wrapping.note_signature(import, signature);
        let args = args
            .iter()
            .zip(&signature.params)
            .map(|(arg, &ty)| convert(self.code, arg.clone(), core_type(ty)))
            .collect();
        let result = signature.results.first().map(|&ty| core_type(ty));
        let value = self.linker.call_import(self.code, &import.0, &import.1, args, result.unwrap_or(Type::UNIT));
        Vec::from_iter(result.map(|_| widened(self.code, value)))
    }

    /// The callee may read the arguments, and write the result, at any time until it ends. So both are held.
    fn await_import(&mut self, result: Type) -> Atom {
        let (side, function) = (self.site.side, self.site.function);
        let (resolve, args) = (&side.resolve, self.args.clone());
        let signature = resolve.wasm_signature(AbiVariant::GuestImportAsync, function);
        let types = || function.params.iter().map(|param| &param.ty);
        self.support(Support::StopIfCancelled, &[], []);
        let mut flat = Vec::new();
        if signature.indirect_params {
            let room = self.hold_room(Atom::int(side.sizes.record(types()).size.size_wasm32() as i64));
            for ((offset, ty), value) in side.sizes.field_offsets(types()).into_iter().zip(args) {
                let address = self.int(Prim::Add, room.clone(), Atom::int(offset.size_wasm32() as i64));
                abi::lower_to_memory(resolve, self, address, value, ty);
            }
            flat.push(room);
        } else {
            types().zip(args).for_each(|(ty, value)| flat.extend(abi::lower_flat(resolve, self, value, ty)));
        }
        let answer = function.result.map(|ty| (self.hold_room(Atom::int(side.size(&ty))), ty));
        flat.extend(answer.clone().map(|(address, _)| address));
        let held = self.support(Support::TakeHeld, &[], []);
        let status = self.call_flat(&self.site.import_name(), &signature, &flat).remove(0);
        if self.uses.writes {
            self.support(Support::StartWriters, &[], []);
        }
        let lift = self.lambda(&[], result, |this, _| {
            answer.map_or(Atom::UNIT, |(address, ty)| abi::lift_from_memory(resolve, this, address, &ty))
        });
        self.support(Support::AwaitSubtask, &[result], [status, held, lift])
    }
}

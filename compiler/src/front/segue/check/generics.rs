//! Two rules about type parameters that no signature shows, checked over the whole program.
//!
//! Each use of something generic lets a type *flow* into one of its parameters. A parameter whose values are compared
//! or shown must not be given a type that holds a function, nor one that is converted a type that has no JSON; and no cycle
//! of flows may make a type larger, since every function and data type is specialised for each type at which it is used.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::display::Printer;
use super::erase::parts;
use super::json;
use super::tree::Program;
use super::types::Ty;
use super::world::{FieldInfo, Owner, World};
use crate::base::diagnostic::{Diagnostic, Severity};
use crate::base::graph;
use crate::base::source::Span;
use crate::core::{DataId, DataShape, FunctionId, Name, Type, TypeKind};

type Parameter = (Owner, u32);

pub struct Flow {
    /// Whose parameters `ty` mentions.
    pub from: Owner,
    pub to: Parameter,
    pub ty: Type,
    /// The same type, for messages.
    pub written: Ty,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Derivation {
    Compare,
    Show,
    Encode,
    Decode,
}

impl Derivation {
    fn verb(self) -> &'static str {
        match self {
            Derivation::Compare => "compared",
            Derivation::Show => "shown",
            Derivation::Encode => "converted to JSON",
            Derivation::Decode => "decoded from JSON",
        }
    }
}

/// A type that is inspected, at once or by way of generic code.
struct Demand<'a> {
    owner: Owner,
    ty: Type,
    written: Ty,
    span: Span,
    reason: &'a Inspection,
    /// What leads from here to the inspection.
    callee: Option<Owner>,
}

/// A place where something is derived from a type.
pub struct Inspection {
    pub function: FunctionId,
    pub ty: Type,
    pub written: Ty,
    pub derivation: Derivation,
    pub span: Span,
}

#[derive(Default)]
pub struct Generics {
    pub flows: Vec<Flow>,
    pub inspections: Vec<Inspection>,
    /// The names of all the type variables of each function that has been checked.
    pub names: FxHashMap<FunctionId, Vec<Name>>,
}

impl Generics {
    pub fn check(&mut self, world: &World, program: &Program) -> Vec<Diagnostic> {
        let mut errors = self.check_inspections(world, program);
        errors.extend(self.check_json(world, program));
        self.add_declarations(world, program);
        errors.extend(self.check_growth(world, program));
        errors
    }

    fn show(&self, world: &World, owner: Owner, ty: Ty) -> String {
        let names = match owner {
            Owner::Function(function) => self.names.get(&function).map_or(&[][..], Vec::as_slice),
            _ => &[],
        };
        Printer::new(world, names).print(ty)
    }

    /// Follows the flows back from each inspection that has one of these derivations.
    fn demands(&self, program: &Program, derivations: &[Derivation]) -> Vec<Demand<'_>> {
        let direct = self.inspections.iter().filter(|own| derivations.contains(&own.derivation)).map(|reason| {
            let Inspection { function, ty, written, span, .. } = *reason;
            Demand { owner: Owner::Function(function), ty, written, span, reason, callee: None }
        });
        let (mut work, mut demands) = (Vec::from_iter(direct), Vec::new());
        let mut into: FxHashMap<Parameter, Vec<&Flow>> = FxHashMap::default();
        if !work.is_empty() {
            self.flows.iter().for_each(|flow| into.entry(flow.to).or_default().push(flow));
        }
        while let Some(demand) = work.pop() {
            let (reason, callee) = (demand.reason, Some(demand.owner));
            walk(program, demand.ty, &mut |kind| {
                if let TypeKind::Param(index) = *kind {
                    for &Flow { from, ty, written, span, .. } in into.remove(&(demand.owner, index)).unwrap_or_default()
                    {
                        work.push(Demand { owner: from, ty, written, span, reason, callee });
                    }
                }
                !matches!(kind, TypeKind::Function(..) | TypeKind::Instance(_))
            });
            demands.push(demand);
        }
        demands
    }

    fn refusal(&self, world: &World, demand: &Demand, because: &str) -> Diagnostic {
        let (Demand { owner, written, span, reason, callee, .. }, verb) = (demand, demand.reason.derivation.verb());
        let message = format!("`{}` cannot be {verb}, since {because}", self.show(world, *owner, *written));
        let mut error = Diagnostic::error(*span, message);
        if let Some(callee) = callee.filter(|callee| callee != owner) {
            error = error.note(format!("values of this type are {verb} by `{}`", name(world, callee)));
        }
        if reason.span != *span && reason.span.file == span.file {
            error = error.label(reason.span, format!("{verb} here"));
        }
        error
    }

    fn check_inspections(&self, world: &World, program: &Program) -> Vec<Diagnostic> {
        let holders = function_holders(program);
        let error = |demand: &Demand| {
            if let TypeKind::Function(..) = program.types[demand.ty] {
                return Some(self.refusal(world, demand, "it is a function").hint("to use its result, call it"));
            }
            let mut holds_function = false;
            walk(program, demand.ty, &mut |kind| {
                holds_function |= matches!(kind, TypeKind::Function(..));
                holds_function |= matches!(kind, TypeKind::Data(data, _) if holders.contains(data));
                !matches!(kind, TypeKind::Function(..) | TypeKind::Instance(_))
            });
            holds_function.then(|| self.refusal(world, demand, "it holds a function"))
        };
        self.demands(program, &[Derivation::Compare, Derivation::Show]).iter().filter_map(error).collect()
    }

    fn check_json(&self, world: &World, program: &Program) -> Vec<Diagnostic> {
        // Any other error may be why a type is unknown.
        let is_sound = world.diagnostics.iter().all(|diagnostic| diagnostic.severity != Severity::Error);
        let error = |demand: &Demand| {
            let decoder = match (demand.reason.derivation, demand.owner) {
                (Derivation::Decode, Owner::Function(function)) => Some(world.functions[function].origin.module),
                _ => None,
            };
            if let Some(json::Obstacle { reason, hint }) = json::obstacle(world, program, demand.ty, decoder) {
                return Some(hint.into_iter().fold(self.refusal(world, demand, &reason), Diagnostic::hint));
            }
            (is_sound && decoder.is_some() && !json::is_settled(world, demand.written)).then(|| {
                let mut error = Diagnostic::error(demand.span, "nothing says what type to decode from JSON here");
                if world.store.head(demand.written).is_some() {
                    error = error
                        .note(format!("all that is known is `{}`", self.show(world, demand.owner, demand.written)));
                }
                error.hint("annotate the result, as in `let order: Result<Order, _> = json.decode(value)`")
            })
        };
        let demands =
            [Derivation::Encode, Derivation::Decode].into_iter().flat_map(|one| self.demands(program, &[one]));
        demands.filter_map(|demand| error(&demand)).collect()
    }

    /// The flows in the fields of data types and the signatures of operations.
    fn add_declarations(&mut self, world: &World, program: &Program) {
        let mut add = |from: Owner, ty: Type, span: Span| {
            walk(program, ty, &mut |kind| {
                let to = match kind {
                    TypeKind::Data(data, _) => Owner::Data(*data),
                    TypeKind::Instance(instance) => Owner::Effect(instance.effect),
                    _ => return true,
                };
                self.flows.extend((0..).zip(parts(kind)).map(|(index, ty)| Flow {
                    from,
                    to: (to, index),
                    ty,
                    written: Ty::ERROR,
                    span,
                }));
                true
            });
        };
        for (id, data) in program.data.iter() {
            let places = world.data[id].constructors.iter().flat_map(|constructor| &constructor.fields);
            for (field, FieldInfo { span, .. }) in
                data.constructors.iter().flat_map(|constructor| &constructor.fields).zip(places)
            {
                add(Owner::Data(id), field.ty, *span);
            }
        }
        for (id, effect) in program.effects.iter() {
            for (operation, info) in effect.operations.iter().zip(&world.effects[id].operations) {
                for ty in operation.params.iter().map(|param| param.ty).chain([operation.result]) {
                    add(Owner::Effect(id), ty, info.span);
                }
            }
        }
    }

    fn check_growth(&self, world: &World, program: &Program) -> Vec<Diagnostic> {
        let mut nodes: IndexSet<Parameter, FxBuildHasher> = IndexSet::default();
        let mut edges = Vec::new();
        for flow in &self.flows {
            walk(program, flow.ty, &mut |kind| {
                if let TypeKind::Param(index) = *kind {
                    edges.push((nodes.insert_full((flow.from, index)).0, nodes.insert_full(flow.to).0, flow));
                }
                true
            });
        }
        let mut successors = vec![Vec::new(); nodes.len()];
        edges.iter().for_each(|&(from, to, _)| successors[from].push(to));
        let component = graph::numbering(&successors);
        let mut reported = FxHashSet::default();
        let grows = |flow: &Flow| !matches!(program.types[flow.ty], TypeKind::Param(_));
        edges.retain(|&(from, to, flow)| {
            component[from] == component[to] && grows(flow) && reported.insert(component[from])
        });
        let error = |(_, _, flow): (usize, usize, &Flow)| {
            let name = name(world, flow.to.0);
            let error = match flow.to.0 {
                Owner::Data(_) | Owner::Effect(_) => {
                    Diagnostic::error(flow.span, format!("`{name}` mentions itself at ever larger types"))
                }
                _ => Diagnostic::error(flow.span, format!("`{name}` calls itself at ever larger types"))
                    .label(flow.span, format!("used here at `{}`", self.show(world, flow.from, flow.written))),
            };
            error
                .note("functions and types are specialised for each type at which they are used, so polymorphic recursion never ends")
                .hint("keep the type the same, for example by a recursive data type that holds every depth")
        };
        edges.into_iter().map(error).collect()
    }
}

fn name(world: &World, owner: Owner) -> &str {
    match owner {
        Owner::Function(function) => &world.functions[function].origin.name,
        Owner::Operation(effect, index) => &world.effects[effect].operations[index as usize].name,
        Owner::Effect(effect) => &world.effects[effect].origin.name,
        Owner::Data(data) => &world.data[data].origin.name,
    }
}

/// Visits a type and, where `visit` says so, its parts.
fn walk(program: &Program, ty: Type, visit: &mut impl FnMut(&TypeKind) -> bool) {
    if ty > Type::UNIT && visit(&program.types[ty]) {
        parts(&program.types[ty]).for_each(|part| walk(program, part, visit));
    }
}

/// Marks the types that `dbg` does not look into.
pub fn seal(world: &World, program: &mut Program) {
    for data in function_holders(program) {
        if world.data[data].opaque && world.scopes[world.data[data].origin.module].embedded {
            program.data[data].shape = DataShape::Sealed;
        }
    }
}

/// The data types that hold a function whatever their arguments are.
fn function_holders(program: &Program) -> FxHashSet<DataId> {
    let mut inside: FxHashMap<DataId, Vec<DataId>> = FxHashMap::default();
    let mut work = Vec::new();
    for (id, data) in program.data.iter().filter(|(_, data)| !matches!(data.shape, DataShape::View(_))) {
        for field in data.constructors.iter().flat_map(|constructor| &constructor.fields) {
            walk(program, field.ty, &mut |kind| {
                match kind {
                    TypeKind::Function(..) => work.push(id),
                    TypeKind::Data(part, _) => inside.entry(*part).or_default().push(id),
                    _ => {}
                }
                !matches!(kind, TypeKind::Instance(_))
            });
        }
    }
    let mut holders = FxHashSet::default();
    while let Some(data) = work.pop() {
        holders.insert(data);
        work.extend(inside.remove(&data).unwrap_or_default());
    }
    holders
}

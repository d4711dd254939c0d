//! Core as text, for `--emit core`, `--dump-after` and the Core checker's messages. Nothing reads it back.

use super::{
    Atom, Block, Case, Data, Definition, Effect, EffectRef, Expr, Field, Function, FunctionId, Handle, Lambda, Literal,
    Member, Program, Row, RowKind, Stmt, Target, Type, TypeKind, Types, Var, When,
};
use crate::base::arena::Arena;
use crate::base::pass::{Listing, distinct_names};
use crate::base::position::Position;
use crate::base::source::Sources;
use crate::base::stack;

pub fn program(program: &Program) -> String {
    let (names, lister) = (Names { program, types: &program.types }, Lister::new(program, None));
    let data = program.data.values().map(|data| names.data(data));
    let effects = program.effects.values().map(|effect| names.effect(effect));
    let exports =
        program.exports.iter().map(|it| format!("export {:?} = {}\n", it.name, lister.functions[it.function]));
    let functions = program.functions.ids().map(|id| format!("\n{}\n", lister.listing(id).text));
    data.chain(effects).chain(exports).chain(functions).collect()
}

/// Prints the functions of one program.
pub struct Lister<'a> {
    program: &'a Program,
    sources: Option<&'a Sources>,
    functions: Arena<FunctionId, String>,
}

impl<'a> Lister<'a> {
    /// With `sources`, each line ends with its position.
    pub fn new(program: &'a Program, sources: Option<&'a Sources>) -> Self {
        let functions = distinct_names(program.functions.values().map(|it| &*it.name)).into_iter().collect();
        Self { program, sources, functions }
    }

    pub fn listing(&self, id: FunctionId) -> Listing {
        let Lister { program, sources, ref functions } = *self;
        let (names, function, name) =
            (Names { program, types: &program.types }, &program.functions[id], &functions[id]);
        let mut printer = Printer { names, functions, function, sources, text: String::new(), depth: 0 };
        let native = if function.native { "@native " } else { "" };
        let (params, result) = (printer.binders(&function.params), names.ty(function.result));
        let head = format!("{native}fn {name}{}({params}) -> {result}", type_params(0..function.type_params));
        match &function.body {
            Definition::Code(body) => printer.block(&head, body),
            Definition::Import { module, name } => printer.text = format!("{head} = import {module:?} {name:?}"),
        }
        Listing { name: name.clone(), text: printer.text }
    }
}

fn commas(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().collect::<Vec<_>>().join(", ")
}

/// Nothing when there are no items.
fn enclosed(open: char, items: impl IntoIterator<Item = String>, close: char) -> String {
    let items = commas(items);
    if items.is_empty() { items } else { format!("{open}{items}{close}") }
}

fn type_params(numbers: impl IntoIterator<Item = u32>) -> String {
    enclosed('<', numbers.into_iter().map(|number| format!("t{number}")), '>')
}

/// Prints types and declarations. `types` may hold more than the program's own.
#[derive(Clone, Copy)]
pub(super) struct Names<'a> {
    pub program: &'a Program,
    pub types: &'a Types,
}

impl Names<'_> {
    pub fn ty(self, ty: Type) -> String {
        match &self.types[ty] {
            TypeKind::Tuple(items) => format!("({})", self.list(items)),
            TypeKind::Data(data, types) => format!("{}{}", self.program.data[*data].name, self.arguments(types)),
            TypeKind::Row(row) => self.row(row),
            TypeKind::Array(item) => format!("Array<{}>", self.ty(*item)),
            TypeKind::Ref(item) => format!("Ref<{}>", self.ty(*item)),
            TypeKind::Cell(item) => format!("Cell<{}>", self.ty(*item)),
            TypeKind::Instance(effect) => format!("Instance<{}>", self.effect_ref(effect)),
            TypeKind::Function(params, result) => format!("fn({}) -> {}", self.list(params), self.ty(*result)),
            TypeKind::Param(number) => format!("t{number}"),
            ground => format!("{ground:?}"),
        }
    }

    fn row(self, row: &Row) -> String {
        let member = |(label, types): &Member| match row.kind {
            RowKind::Record => format!("{label}: {}", self.list(types)),
            RowKind::Variant => format!("{label}{}", enclosed('(', types.iter().map(|&ty| self.ty(ty)), ')')),
        };
        let members = row.members.iter().map(member).chain(row.rest.map(|rest| format!("..{}", self.ty(rest))));
        if row.kind == RowKind::Record { enclosed('(', members, ')') } else { enclosed('[', members, ']') }
    }

    fn list(self, types: &[Type]) -> String {
        commas(types.iter().map(|&ty| self.ty(ty)))
    }

    fn arguments(self, types: &[Type]) -> String {
        enclosed('<', types.iter().map(|&ty| self.ty(ty)), '>')
    }

    fn effect_ref(self, effect: &EffectRef) -> String {
        format!("{}{}", self.program.effects[effect.effect].name, self.arguments(&effect.types))
    }

    fn field(self, field: &Field) -> String {
        field.name.iter().map(|name| format!("{name}: ")).collect::<String>() + &self.ty(field.ty)
    }

    fn data(self, data: &Data) -> String {
        let constructors = data.constructors.iter().map(|constructor| {
            format!("{}{}", constructor.name, enclosed('(', constructor.fields.iter().map(|it| self.field(it)), ')'))
        });
        format!("type {}{} {{ {} }}\n", data.name, type_params(0..data.params), commas(constructors))
    }

    fn effect(self, effect: &Effect) -> String {
        let operations = effect.operations.iter().map(|operation| {
            let multi = if operation.multi { "multi " } else { "" };
            let generic = type_params(effect.params..effect.params + operation.type_params);
            let params = commas(operation.params.iter().map(|it| self.field(it)));
            format!("{multi}fn {}{generic}({params}) -> {}", operation.name, self.ty(operation.result))
        });
        format!("effect {}{} {{ {} }}\n", effect.name, type_params(0..effect.params), commas(operations))
    }

    fn constructor(self, ty: Type, constructor: u32) -> String {
        if let TypeKind::Row(Row { kind: RowKind::Variant, members, .. }) = &self.types[ty] {
            return members.get(constructor as usize).map_or("..".to_owned(), |(label, _)| label.to_string());
        }
        let TypeKind::Data(data, _) = self.types[ty] else { return String::new() };
        let declared = self.program.data[data].constructors.get(constructor as usize);
        declared.map_or_else(|| format!("#{constructor}"), |it| it.name.to_string())
    }

    fn operation(self, effect: &EffectRef, operation: u32) -> String {
        let declared = self.program.effects[effect.effect].operations.get(operation as usize);
        declared.map_or_else(|| format!("#{operation}"), |it| it.name.to_string())
    }
}

struct Printer<'a> {
    names: Names<'a>,
    functions: &'a Arena<FunctionId, String>,
    function: &'a Function,
    sources: Option<&'a Sources>,
    text: String,
    depth: usize,
}

impl Printer<'_> {
    /// Deeper code is not indented further, so that the text stays linear in the program.
    const MAX_INDENT: usize = 40;

    fn var(&self, var: Var) -> String {
        format!("{}%{}", self.function.vars[var].name.as_deref().unwrap_or_default(), var.0)
    }

    fn binder(&self, var: Var) -> String {
        format!("{}: {}", self.var(var), self.names.ty(self.function.vars[var].ty))
    }

    fn binders(&self, vars: &[Var]) -> String {
        commas(vars.iter().map(|&var| self.binder(var)))
    }

    fn atom(&self, atom: &Atom) -> String {
        match atom {
            Atom::Var(var) => self.var(*var),
            Atom::Literal(Literal::Unit) => "()".into(),
            Atom::Literal(Literal::Bool(truth)) => truth.to_string(),
            Atom::Literal(Literal::Int(int)) => int.to_string(),
            Atom::Literal(Literal::Float(bits)) => format!("{:?}", f64::from_bits(*bits)),
            Atom::Literal(Literal::Char(char)) => format!("{char:?}"),
            Atom::Literal(Literal::Word(word)) => format!("{word}w"),
            Atom::Literal(Literal::String(text)) => format!("{text:?}"),
            Atom::Literal(Literal::Place(_)) => "<place>".into(),
        }
    }

    fn atoms(&self, atoms: &[Atom]) -> String {
        commas(atoms.iter().map(|atom| self.atom(atom)))
    }

    fn target(&self, target: &Target) -> String {
        let instance = target.instance.map(|var| format!(" at {}", self.var(var)));
        self.names.effect_ref(&target.effect) + &instance.unwrap_or_default()
    }

    fn line(&mut self, start: &str) {
        self.text += &format!("\n{}{start}", "  ".repeat(self.depth.min(Self::MAX_INDENT)));
    }

    fn braces(&mut self, head: &str, inside: impl FnOnce(&mut Self)) {
        self.text += &format!("{head} {{");
        self.depth += 1;
        stack::deeper(|| inside(self));
        self.depth -= 1;
        self.line("}");
    }

    fn block(&mut self, head: &str, block: &Block) {
        self.braces(head, |printer| {
            for stmt in &block.stmts {
                printer.stmt(stmt);
            }
            printer.line("");
            printer.expr(&block.tail);
        });
    }

    /// A block that starts a line.
    fn item(&mut self, head: String, block: &Block) {
        self.line("");
        self.block(&head, block);
    }

    fn signature(&self, lambda: &Lambda) -> String {
        format!("({}) -> {}", self.binders(&lambda.params), self.names.ty(lambda.result))
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match stmt {
            Stmt::Let(var, expr) => {
                self.line(&format!("let {} = ", self.binder(*var)));
                self.expr(expr);
            }
            Stmt::Functions(group) => {
                for (index, (name, lambda)) in group.iter().enumerate() {
                    let keyword = if index == 0 { "fn" } else { "and" };
                    self.item(format!("{keyword} {}{}", self.var(*name), self.signature(lambda)), &lambda.body);
                }
            }
            Stmt::Cell(var, first) => self.line(&format!("var {} = {}", self.binder(*var), self.atom(first))),
            Stmt::Join(join) => {
                self.item(format!("join @{}({})", join.label.0, self.binders(&join.params)), &join.body)
            }
            Stmt::Defer { when: When::Always, cleanup } => self.item("defer".into(), cleanup),
            Stmt::Defer { when: When::Abandoned, cleanup } => self.item("defer if abandoned".into(), cleanup),
            Stmt::Hold { resumption, cleanup } => self.item(format!("hold {}", self.var(*resumption)), cleanup),
        }
    }

    fn expr(&mut self, expr: &Expr) {
        let names = self.names;
        let text = match expr {
            Expr::Atom(atom) => self.atom(atom),
            Expr::Prim { prim, types, args, .. } => {
                format!("#{}{}({})", prim.name(), names.arguments(types), self.atoms(args))
            }
            Expr::Construct { ty, constructor, fields, .. } => {
                format!("{}({})", names.constructor(*ty, *constructor), self.atoms(fields))
            }
            Expr::Field { value, constructor, index } => {
                match names.constructor(self.function.vars[*value].ty, *constructor) {
                    tuple if tuple.is_empty() => format!("{}.{index}", self.var(*value)),
                    constructor => format!("{}.{constructor}.{index}", self.var(*value)),
                }
            }
            Expr::Call { function, types, args, .. } => {
                format!("{}{}({})", self.functions[*function], names.arguments(types), self.atoms(args))
            }
            Expr::Apply { callee, args, .. } => format!("{}({})", self.var(*callee), self.atoms(args)),
            Expr::Const(function) => format!("const {}", self.functions[*function]),
            Expr::Get(cell) => format!("get {}", self.var(*cell)),
            Expr::Set(cell, value) => format!("set {} = {}", self.var(*cell), self.atom(value)),
            Expr::Jump(label, args) => format!("jump @{}({})", label.0, self.atoms(args)),
            Expr::Unreachable => "unreachable".into(),
            Expr::Perform(it) => {
                let operation = names.operation(&it.target.effect, it.operation) + &names.arguments(&it.types);
                format!("perform {operation}({}) of {}", self.atoms(&it.args), self.target(&it.target))
            }
            Expr::Block(block) => return self.block("do", block),
            Expr::Lambda(lambda) => return self.block(&format!("fn{}", self.signature(lambda)), &lambda.body),
            Expr::Match { value, arms, default } => return self.arms(value, arms, default.as_deref()),
            Expr::Handle(handle) => return self.handle(handle),
            Expr::Adapt(adapt) => {
                let hidden = commas(adapt.hidden.iter().map(|effect| names.effect_ref(effect)));
                let shown = if adapt.shown.is_empty() { String::new() } else { format!(" showing {:?}", adapt.shown) };
                return self.block(&format!("mask {hidden}{shown}"), &adapt.body);
            }
        };
        self.text += &text;
        if let Some(at) = expr.position() {
            self.position(at);
        }
    }

    fn position(&mut self, at: &Position) {
        if let Some(sources) = self.sources {
            self.text += &at.comment(sources);
        }
    }

    fn arms(&mut self, value: &Atom, arms: &[(Case, Block)], default: Option<&Block>) {
        let ty = value.var().map_or(Type::UNIT, |var| self.function.vars[var].ty);
        self.braces(&format!("match {}", self.atom(value)), |printer| {
            for (case, arm) in arms {
                let case = match *case {
                    Case::Constructor(constructor) => printer.names.constructor(ty, constructor),
                    Case::Bool(truth) => truth.to_string(),
                    Case::Int(int) => int.to_string(),
                    Case::Char(char) => format!("{char:?}"),
                };
                printer.item(format!("{case} =>"), arm);
            }
            if let Some(default) = default {
                printer.item("_ =>".into(), default);
            }
        });
    }

    fn handle(&mut self, handle: &Handle) {
        let shallow = if handle.shallow { "shallow " } else { "" };
        let targets = commas(handle.targets.iter().map(|target| self.target(target)));
        let id = handle.id.map(|id| format!("#{} ", id.0)).unwrap_or_default();
        self.block(&format!("handle {id}{shallow}{targets}"), &handle.body);
        let params = handle.params.iter().map(|(var, first)| format!("{} = {}", self.binder(*var), self.atom(first)));
        self.braces(format!(" with {}", enclosed('(', params, ')')).trim_end(), |printer| {
            if let Some((value, body)) = &handle.on_return {
                printer.item(format!("return {} =>", printer.binder(*value)), body);
            }
            for clause in &handle.clauses {
                let name = printer.names.operation(&handle.targets[clause.target as usize].effect, clause.operation);
                let generic = type_params(clause.type_params.iter().copied());
                let resumption = clause.resumption.map_or("_".into(), |var| printer.var(var));
                let head = format!("{name}{generic}({}) -> {resumption} =>", printer.binders(&clause.params));
                printer.item(head, &clause.body);
            }
        });
        self.position(&handle.at);
    }
}

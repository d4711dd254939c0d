//! The state of one procedure while it is translated. The other files here each add the methods for some constructs.

use rustc_hash::FxHashMap;

use super::translator::Translator;
use crate::back::ir::{BlockId, Builder, Call, Kind, Local, Operand};
use crate::back::plan::Behaviour;
use crate::base::source::Span;
use crate::core::{Adapt, Atom, Block, Function, FunctionId, Label, Literal, Type, Var, When};

pub struct ProcTranslator<'a, 't> {
    pub cx: &'t mut Translator<'a>,
    pub function: FunctionId,
    pub source: &'a Function,
    pub code: Builder,
    pub result: Type,
    /// What the code of this procedure may do.
    pub facts: Behaviour,
    /// The words of each variable. Only those of a `var` or a held resumption are ever assigned again.
    pub vars: FxHashMap<Var, Vec<Operand>>,
    pub labels: FxHashMap<Label, Target>,
    pub scopes: Vec<Scope<'a>>,
    pub in_place: Option<InPlace>,
}

/// Where the value of an expression goes.
#[derive(Clone)]
pub enum Destination {
    Return,
    /// To the handler of this in-place clause, as its answer.
    Answer(Type),
    Join(Type, Target),
}

#[derive(Clone)]
pub struct Target {
    pub block: BlockId,
    pub locals: Vec<Local>,
    /// How many scopes are open there.
    pub depth: usize,
}

pub struct Scope<'a> {
    pub cleanup: Cleanup<'a>,
    /// Unwinds from inside this scope. Made when first needed.
    pub unwinding: Option<BlockId>,
    /// For each block outside that is jumped to from inside, the one copy of the clean-up on the way there.
    pub exits: Vec<(BlockId, Target)>,
}

#[derive(Clone, Copy)]
pub enum Cleanup<'a> {
    Defer(When, &'a Block),
    Hold(Var, Operand, &'a Block),
    /// The node of a mask, on top of the context.
    Mask,
    /// A mask of an effect that is searched for, and how many times it applies.
    Skip(&'a Adapt, Operand),
    /// A handler that is searched for, and its code for operations.
    Catch(BlockId),
    /// The node of a `var`.
    Guard,
    /// The node that a `discard` unwinds to, and where the code goes on then.
    Barrier(BlockId),
    /// An in-place clause has switched to its handler's evidence, from this.
    Outside(Operand),
    /// No unwinding may leave an export.
    Export,
}

#[derive(Clone)]
pub struct InPlace {
    pub node: Operand,
    pub resumption: Option<Var>,
    pub entries: Vec<(u32, u32)>,
    pub span: Span,
    /// Where each word of the parameters is, and what it was.
    pub params: Vec<((Kind, u32), Operand)>,
    /// Whether the node still has references of its own to the parameters.
    pub copied: bool,
}

/// A call whose arguments are ready.
#[derive(Clone)]
pub struct Ready {
    pub call: Call,
    pub result: Type,
    /// `PERFORMS` here means that the callee reads the `evidence` register.
    pub facts: Behaviour,
}

impl<'a, 't> ProcTranslator<'a, 't> {
    pub fn new(cx: &'t mut Translator<'a>, function: FunctionId, name: String, result: Type) -> Self {
        let mut code = Builder::new(name, cx.layouts.kinds(result));
        let source = &cx.program.functions[function];
        code.proc.seldom = source.seldom && cx.options.optimise;
        let (facts, vars, labels, scopes, in_place) = Default::default();
        ProcTranslator { cx, function, source, code, result, facts, vars, labels, scopes, in_place }
    }

    /// Another procedure for code of the same function.
    pub fn nested(&mut self, part: &str, result: Type) -> ProcTranslator<'a, '_> {
        ProcTranslator::new(self.cx, self.function, format!("{}:{part}", self.source.name), result)
    }

    pub fn kinds(&mut self, var: Var) -> Vec<Kind> {
        self.cx.layouts.kinds(self.source.vars[var].ty)
    }

    pub fn all_kinds(&mut self, vars: &[Var]) -> Vec<Kind> {
        vars.iter().flat_map(|&var| self.kinds(var)).collect()
    }

    pub fn bind_params(&mut self, params: &[Var]) {
        let kinds = self.all_kinds(params);
        let words = self.code.params(&kinds);
        self.bind(params, &words);
    }

    pub fn bind(&mut self, vars: &[Var], mut words: &[Operand]) {
        for &var in vars {
            let own;
            (own, words) = words.split_at(self.kinds(var).len());
            self.vars.insert(var, own.to_vec());
        }
    }

    pub fn atom(&mut self, atom: &Atom) -> Vec<Operand> {
        let literal = match atom {
            Atom::Var(var) => {
                // A held resumption has one word more than its type.
                let count = self.kinds(*var).len();
                return self.vars[var][..count].to_vec();
            }
            Atom::Literal(literal) => literal,
        };
        vec![match literal {
            Literal::Unit => return Vec::new(),
            Literal::Bool(value) => Operand::I32((*value).into()),
            Literal::Int(value) => Operand::I64(*value),
            Literal::Float(bits) => Operand::F64(*bits),
            Literal::Char(value) => Operand::I32((*value).into()),
            Literal::Word(value) => Operand::I32(*value),
            Literal::String(text) => self.cx.text(text),
            Literal::Place(span) => self.cx.text(&self.cx.sources.place(*span)),
        }]
    }

    pub fn atoms(&mut self, atoms: &[Atom]) -> Vec<Operand> {
        atoms.iter().flat_map(|atom| self.atom(atom)).collect()
    }

    pub fn type_of(&self, atom: &Atom) -> Type {
        match atom {
            Atom::Var(var) => self.source.vars[*var].ty,
            Atom::Literal(literal) => literal.ty(),
        }
    }

    pub fn expected(&self, destination: &Destination) -> Type {
        match destination {
            Destination::Return => self.result,
            Destination::Answer(ty) | Destination::Join(ty, _) => *ty,
        }
    }
}

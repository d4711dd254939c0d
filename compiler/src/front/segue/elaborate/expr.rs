//! Expressions that make and read values, and blocks.

use super::{Binding, Elaborator};
use crate::base::arena::Id;
use crate::base::position::Position;
use crate::base::stack;
use crate::core::{Atom, Block, Case, Constructor, Expr, Name, Prim, Stmt, Type, TypeKind, Var, When};
use crate::front::segue::check::tree::{self, ExprKind, Statement};

impl<'t> Elaborator<'_, 't> {
    /// May add statements to the open block, but none whose effect lasts to its end.
    pub(super) fn expr(&mut self, expr: &'t tree::Expr) -> Expr {
        if !self.within_ration() {
            return Expr::Unreachable;
        }
        stack::deeper(|| self.located(expr.span, |this| this.expr_kind(expr)))
    }

    fn expr_kind(&mut self, expr: &'t tree::Expr) -> Expr {
        let ty = self.ty(expr.ty);
        match &expr.kind {
            ExprKind::Literal(literal) => Expr::Atom(literal.clone().into()),
            ExprKind::Interpolation(parts) => self.interpolation(parts),
            ExprKind::Var(var) => self.read(*var),
            ExprKind::LocalFunction(var, types) => self.local_function(*var, types, expr.span),
            ExprKind::Const(id) => Expr::Const(self.shared.ids[id]),
            ExprKind::Function(..) | ExprKind::Constructor(_) | ExprKind::Operation(_) => self.function_value(expr),
            ExprKind::Call { callee, arguments, site } => self.call(callee, arguments, *site, expr.span),
            ExprKind::Adapted(inner, site) => self.adapted(inner, *site, ty),
            ExprKind::Construct { constructor, base, fields } => {
                self.construct(ty, *constructor, base.as_deref(), fields)
            }
            ExprKind::Tuple(items) => {
                Expr::Construct { ty, constructor: 0, fields: self.atoms(items), at: Position::NONE }
            }
            ExprKind::Record { base, fields } => {
                let base = base.as_ref().map(|base| self.var(base));
                let given: Vec<_> = fields.iter().map(|(label, value)| (label.clone(), self.atom(value))).collect();
                self.code.record(ty, base, &given)
            }
            ExprKind::Tagged(tag, fields) => {
                let fields = self.atoms(fields);
                self.code.tagged(ty, tag, fields)
            }
            ExprKind::Widened(narrow) => {
                let narrow = self.var(narrow);
                self.code.reshape(narrow, ty)
            }
            ExprKind::List { items, rest } => {
                let (items, rest) = (self.atoms(items), rest.as_ref().map(|rest| self.atom(rest)));
                self.code.list(ty, items, rest)
            }
            ExprKind::Field(record, name) => self.field(record, name),
            ExprKind::TupleField(tuple, index) => Expr::Field { value: self.var(tuple), constructor: 0, index: *index },
            ExprKind::Unary(operator, operand) => self.unary(*operator, operand),
            ExprKind::Binary(first, rest) => self.binary(first, rest),
            ExprKind::Range(start, end) => self.range(start, end, ty),
            ExprKind::Assign(var, value) => {
                let value = self.atom(value);
                Expr::Set(self.cell(*var), value)
            }
            ExprKind::Index(owner, index) => self.index(owner, index, ty, expr.span),
            ExprKind::Update(update) => self.update(update, expr.span),
            ExprKind::Lambda(lambda) => Expr::Lambda(Box::new(self.lambda(lambda, self.code.signature(ty).1))),
            ExprKind::Block(statements, last) => self.statements(statements, last).into(),
            ExprKind::If { branches, otherwise } => {
                let branches = branches.iter().map(|(test, then)| (self.block(test), self.block(then))).collect();
                let otherwise = self.block(otherwise);
                self.code.chain(true, branches, otherwise)
            }
            ExprKind::Match(subject, arms) => self.matching(subject, arms),
            ExprKind::While(condition, body) => self.while_loop(condition, body, ty).into(),
            ExprKind::For(source) => self.for_loop(source, expr.span).into(),
            ExprKind::Handle(handle) => self.handle(handle, ty, expr.span),
            ExprKind::Mask(site, body) => {
                let body = self.enclosed(|this| this.block(body));
                self.adapt(*site, body.into())
            }
            ExprKind::Instance => Expr::prim(Prim::NewInstance, &[ty], []),
            ExprKind::Return(value) => self.return_value(value, expr.span),
            ExprKind::Break => self.break_loop(expr.span),
            ExprKind::Continue => self.continue_loop(),
            ExprKind::Absurd(inner) => match self.expr(inner) {
                leaves @ (Expr::Jump(..) | Expr::Unreachable) => leaves,
                never => self.code.diverge(never),
            },
            ExprKind::Error => unreachable!("a program with errors is not elaborated"),
        }
    }

    pub(super) fn block(&mut self, expr: &'t tree::Expr) -> Block {
        self.nested(|this| this.expr(expr))
    }

    pub(super) fn atom(&mut self, expr: &'t tree::Expr) -> Atom {
        let (ty, value) = (self.ty(expr.ty), self.expr(expr));
        self.code.atom(ty, value)
    }

    pub(super) fn atoms(&mut self, exprs: &'t [tree::Expr]) -> Vec<Atom> {
        exprs.iter().map(|expr| self.atom(expr)).collect()
    }

    pub(super) fn var(&mut self, expr: &'t tree::Expr) -> Var {
        let (ty, value) = (self.ty(expr.ty), self.expr(expr));
        self.code.bind(ty, value)
    }

    pub(super) fn read(&mut self, var: Var) -> Expr {
        match &self.bindings[var.index()] {
            Binding::Value(atom) => Expr::Atom(atom.clone()),
            _ => Expr::Get(self.cell(var)),
        }
    }

    pub(super) fn cell(&mut self, var: Var) -> Var {
        let Binding::Cell(cell, frame) = self.bindings[var.index()] else { unreachable!("{var:?} is not a `var`") };
        if frame + 1 < self.frames.len() {
            self.frames[frame].shares_cells = true;
        }
        cell
    }

    fn statements(&mut self, statements: &'t [Statement], last: &'t tree::Expr) -> Block {
        let (open, groups, enclosures) = (self.code.open(), self.groups.len(), self.frame().enclosures);
        for statement in statements {
            match statement {
                Statement::Let(pattern, value) => {
                    let (ty, value) = (self.ty(value.ty), self.expr(value));
                    self.bind_pattern(pattern, ty, value);
                }
                Statement::Var(var, value) => {
                    let (first, content) = (self.atom(value), self.substitute(self.source.vars[*var].ty));
                    let ty = self.code.intern(TypeKind::Cell(content));
                    let cell = self.named_after(*var, ty);
                    self.bindings[var.index()] = Binding::Cell(cell, self.frames.len() - 1);
                    self.code.push(Stmt::Cell(cell, first));
                }
                Statement::Functions { generics, functions } => self.local_functions(generics, functions),
                Statement::Defer(body) => {
                    let cleanup = self.nested(|this| {
                        this.atom(body);
                        Expr::UNIT
                    });
                    self.code.push(Stmt::Defer { when: When::Always, cleanup });
                    self.frame().enclosures += 1;
                }
                Statement::Expr(expr) => drop(self.atom(expr)),
            }
        }
        let tail = self.expr(last);
        self.place_copies(groups);
        self.frame().enclosures = enclosures;
        self.code.close(open, tail)
    }

    fn construct(
        &mut self,
        ty: Type,
        constructor: u32,
        base: Option<&'t tree::Expr>,
        given: &'t [(u32, tree::Expr)],
    ) -> Expr {
        let base = base.map(|base| self.var(base));
        let types = self.code.field_types(ty, constructor);
        let mut values = vec![None; types.len()];
        for (index, value) in given {
            values[*index as usize] = Some(self.atom(value));
        }
        let field = |((value, ty), index): ((Option<Atom>, Type), u32)| {
            value.unwrap_or_else(|| {
                let value = base.expect("a field that is not given comes from the base");
                self.code.atom(ty, Expr::Field { value, constructor, index })
            })
        };
        Expr::Construct {
            ty,
            constructor,
            fields: values.into_iter().zip(types).zip(0..).map(field).collect(),
            at: Position::NONE,
        }
    }

    fn field(&mut self, record: &'t tree::Expr, name: &Name) -> Expr {
        let value = self.var(record);
        let arm = |(constructor, index)| {
            (Case::Constructor(constructor), Block::from(Expr::Field { value, constructor, index }))
        };
        let mut arms = Vec::from_iter((0..).zip(self.positions(self.code.type_of(value), name)).map(arm));
        if arms.len() == 1 { arms.remove(0).1.tail } else { Expr::Match { value: value.into(), arms, default: None } }
    }

    /// The index of a field in each constructor of a type.
    pub(super) fn positions(&self, ty: Type, name: &Name) -> Vec<u32> {
        let program = &self.code.program;
        let data = match &program.types[ty] {
            TypeKind::Row(row) => return vec![row.position(name).expect("the record has the field")],
            TypeKind::Data(data, _) => *data,
            _ => unreachable!("only records and data have fields"),
        };
        let position = |constructor: &Constructor| {
            let index = constructor.fields.iter().position(|field| field.name.as_ref() == Some(name));
            index.expect("every constructor has the field") as u32
        };
        program.data[data].constructors.iter().map(position).collect()
    }
}

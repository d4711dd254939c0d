//! Types and effects. Only a long record or variant is broken over lines.

use super::Printer;
use super::layout::Layout;
use super::sequence::Rows;
use crate::front::segue::syntax::ast::*;

impl<'a> Printer<'a> {
    pub fn annotation(&mut self, annotation: &'a Option<Type>) -> Layout<'a> {
        annotation.as_ref().map_or(self.empty(), |ty| self.text(": ") + self.ty(ty))
    }

    pub fn ty(&mut self, ty: &'a Type) -> Layout<'a> {
        self.deeper(|this| match &ty.kind {
            TypeKind::Variable(name) => this.name(name),
            TypeKind::Named(path, arguments) => this.applied(path, arguments),
            TypeKind::Tuple(members) => this.parenthesised(members),
            TypeKind::Record(fields, rest) => {
                let start = |field: &Labelled<Type>| field.label.as_ref().map_or(field.value.span, |it| it.span).start;
                let print = |this: &mut Self, field: &'a Labelled<Type>| {
                    this.labelled(&field.label, field.value.span, |this| this.ty(&field.value))
                };
                let rows = this.members(fields, rest, ty.span.end, start, print);
                this.stiff_list("(", &rows, ")")
            }
            TypeKind::Variant(cases, rest) => {
                let print = |this: &mut Self, case: &'a Tagged<Type>| match &case.fields[..] {
                    [] => this.name(&case.tag),
                    fields => this.name(&case.tag) + this.parenthesised(fields),
                };
                let rows = this.members(cases, rest, ty.span.end, |case| case.span.start, print);
                this.stiff_list("[", &rows, "]")
            }
            TypeKind::Function { pure, params, result, effects } => {
                this.text_if(*pure, "pure ")
                    + "fn"
                    + this.parenthesised(params)
                    + this.outcome(result.as_deref(), effects)
            }
            TypeKind::With(inner, effects) => this.text("(") + this.enclosed(inner, true) + this.with(effects) + ")",
            TypeKind::Hole | TypeKind::Error => this.text("_"),
        })
    }

    /// The fields of a record or the cases of a variant, and then its row variable.
    fn members<T>(
        &mut self,
        members: &'a [T],
        rest: &'a Option<RowVariable>,
        end: u32,
        start: impl Fn(&T) -> u32,
        print: impl Fn(&mut Self, &'a T) -> Layout<'a>,
    ) -> Rows<'a> {
        let start = |member: &Result<&T, &RowVariable>| member.map_or_else(|rest| rest.span.start, &start);
        self.rows(members.iter().map(Ok).chain(rest.iter().map(Err)), end, start, |this, member| match member {
            Ok(member) => print(this, member),
            Err(rest) => this.text("..") + rest.name.as_ref().map_or(this.empty(), |name| this.name(name)),
        })
    }

    /// `-> result with effects`.
    pub fn outcome(&mut self, result: Option<&'a Type>, effects: &'a Option<Effects>) -> Layout<'a> {
        let result = result.map_or(self.empty(), |result| self.text(" -> ") + self.enclosed(result, effects.is_some()));
        effects.as_ref().map_or(result, |effects| result + self.with(effects))
    }

    /// Puts a function type in parentheses wherever a reader could wonder whose a `with` is.
    fn enclosed(&mut self, ty: &'a Type, before_with: bool) -> Layout<'a> {
        match &ty.kind {
            TypeKind::Function { effects, .. } if before_with || effects.is_some() => {
                self.text("(") + self.ty(ty) + ")"
            }
            _ => self.ty(ty),
        }
    }

    fn parenthesised(&mut self, types: &'a [Type]) -> Layout<'a> {
        let types: Vec<_> = types.iter().map(|ty| self.ty(ty)).collect();
        self.text("(") + self.join(types, ", ") + ")"
    }

    fn applied(&mut self, path: &Path, arguments: &'a [Type]) -> Layout<'a> {
        let arguments = arguments.iter().map(|argument| self.ty(argument)).collect();
        self.path(path) + self.angled(arguments)
    }

    pub fn angled(&self, parts: Vec<Layout<'a>>) -> Layout<'a> {
        if parts.is_empty() { self.empty() } else { self.text("<") + self.join(parts, ", ") + ">" }
    }

    pub fn path(&self, path: &Path) -> Layout<'a> {
        path.qualifier.as_ref().map_or(self.empty(), |qualifier| self.name(qualifier) + ".") + self.name(&path.name)
    }

    fn with(&mut self, effects: &'a Effects) -> Layout<'a> {
        self.text(" with ") + self.text_if(effects.only, "only ") + self.effects(&effects.effects)
    }

    pub fn effects(&mut self, effects: &'a [Effect]) -> Layout<'a> {
        let print =
            |effect: &'a Effect| self.text_if(effect.named, "named ") + self.applied(&effect.path, &effect.arguments);
        let effects: Vec<_> = effects.iter().map(print).collect();
        self.join(effects, " + ")
    }
}

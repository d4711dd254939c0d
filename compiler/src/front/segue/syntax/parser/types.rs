//! Types and lists of effects.

use super::Parser;
use crate::front::segue::syntax::ast::*;
use crate::front::segue::syntax::token::Kind;

impl Parser<'_> {
    pub(super) fn annotation(&mut self) -> Option<Type> {
        self.eat(Kind::Colon).then(|| self.type_with())
    }

    /// A type in a place where a `with` after it can belong to nothing else.
    pub(super) fn type_with(&mut self) -> Type {
        let start = self.span();
        let ty = self.ty();
        match self.with_effects() {
            Some(effects) => Type { kind: TypeKind::With(Box::new(ty), effects), span: self.since(start) },
            None => ty,
        }
    }

    pub(super) fn ty(&mut self) -> Type {
        let start = self.span();
        self.nested(|parser| {
            let kind = match parser.kind() {
                _ if parser.opens_record() => parser.record_type(),
                _ if parser.opens_variant_type() => parser.variant_type(),
                Kind::OpenParen => match <[Type; 1]>::try_from(parser.list(|parser| parser.part(Self::type_with))) {
                    Ok([only]) => return only,
                    Err(members) => TypeKind::Tuple(members),
                },
                _ => parser.unparenthesised_type(),
            };
            Type { kind, span: parser.since(start) }
        })
        .unwrap_or(Type { kind: TypeKind::Error, span: start })
    }

    fn unparenthesised_type(&mut self) -> TypeKind {
        let pure = self.eat_word("pure", |next| next == Kind::Fn);
        match self.kind() {
            Kind::Fn if pure || self.token(1).kind != Kind::Lower => self.function_type(pure),
            Kind::Underscore => {
                self.bump();
                TypeKind::Hole
            }
            Kind::Lower if self.token(1).kind != Kind::Dot => TypeKind::Variable(self.take_name()),
            Kind::Lower | Kind::Upper => {
                TypeKind::Named(self.path(Kind::Upper, "a type's name"), self.angled(Self::type_with))
            }
            _ => {
                self.expected("a type");
                TypeKind::Error
            }
        }
    }

    fn function_type(&mut self, pure: bool) -> TypeKind {
        self.bump();
        if !self.is(Kind::OpenParen) {
            self.expected("`(`");
            return TypeKind::Error;
        }
        let params = self.list(|parser| {
            let Labelled { label, value } = parser.labelled(Self::type_with, None);
            if let Some(label) = label {
                parser.refuse(label.span, "a function type does not name its parameters", "write `fn(Int) -> Int`");
            }
            value
        });
        let result = self.eat(Kind::Arrow).then(|| Box::new(self.ty()));
        TypeKind::Function { pure, params, result, effects: self.with_effects() }
    }

    /// `<a, b>`, if there is one.
    pub(super) fn angled<T>(&mut self, element: impl Fn(&mut Self) -> T) -> Vec<T> {
        let mut elements = Vec::new();
        if self.is_left_arrow() || !self.eat(Kind::Less) {
            return elements;
        }
        loop {
            elements.push(element(self));
            if !self.eat(Kind::Comma) || matches!(self.kind(), Kind::Greater | Kind::GreaterEqual) {
                break;
            }
        }
        if self.is(Kind::GreaterEqual) {
            // `List<Int>= []` ends the type and starts the value.
            let token = &mut self.tokens[self.at];
            (token.kind, token.start, token.starts_line) = (Kind::Equal, token.start + 1, false);
        } else {
            self.expect(Kind::Greater, "`,` or `>`");
        }
        elements
    }

    pub(super) fn with_effects(&mut self) -> Option<Effects> {
        if !self.eat(Kind::With) {
            return None;
        }
        let start = self.span();
        let only = self.eat_word("only", |next| next != Kind::Dot);
        let first = self.effect();
        Some(Effects { only, effects: self.effects_after(first), span: self.since(start) })
    }

    pub(super) fn effects_after(&mut self, first: Effect) -> Vec<Effect> {
        let mut effects = vec![first];
        while self.eat(Kind::Plus) {
            effects.push(self.effect());
        }
        effects
    }

    pub(super) fn effect(&mut self) -> Effect {
        let start = self.span();
        let named = self.eat_word("named", |next| next != Kind::Dot);
        let path = self.path(Kind::Upper, "an effect's name");
        Effect { named, path, arguments: self.angled(Self::type_with), span: self.since(start) }
    }
}

//! Top-level declarations.

use super::Parser;
use crate::front::segue::syntax::ast::*;
use crate::front::segue::syntax::token::Kind;

impl Parser<'_> {
    pub(super) fn item(&mut self) -> Option<Item> {
        let doc = self.doc("///");
        let start = self.span();
        let mut attributes = Vec::new();
        while self.is(Kind::At) {
            attributes.push(self.attribute());
        }
        let public = self.eat(Kind::Pub);
        let kind = match self.kind() {
            Kind::Import => ItemKind::Import(self.import()),
            Kind::Fn | Kind::Export => ItemKind::Function(self.function(!attributes.is_empty())),
            Kind::Type => ItemKind::Type(self.type_decl(false)),
            _ if self.eat_word("opaque", |next| next == Kind::Type) => ItemKind::Type(self.type_decl(true)),
            Kind::Alias => ItemKind::Alias(self.alias()),
            Kind::Const => ItemKind::Const(self.constant()),
            Kind::Effect | Kind::Extern => ItemKind::Effect(self.effect_decl()),
            _ if self.eat_word("test", |_| true) => {
                ItemKind::Test(Test { name: self.plain_string("the test's name in quotes"), body: self.block() })
            }
            _ if self.is_foreign_function() => ItemKind::Function(self.function(false)),
            _ => {
                self.expected("a declaration");
                self.skip_to_item();
                return None;
            }
        };
        if self.recovering {
            self.skip_to_item();
        } else if public && matches!(kind, ItemKind::Import(_) | ItemKind::Test(_)) {
            self.refuse(start, "an import or a test cannot be `pub`", "remove `pub`");
        }
        Some(Item { doc, attributes, public, kind, span: self.since(start) })
    }

    pub(super) fn starts_item(&self) -> bool {
        match self.kind() {
            Kind::Import | Kind::Type | Kind::Alias | Kind::Const | Kind::Effect => true,
            Kind::At | Kind::Pub | Kind::Export | Kind::Extern => true,
            Kind::Fn => self.token(1).kind != Kind::OpenParen,
            _ if self.is_word("opaque") => self.token(1).kind == Kind::Type && !self.token(1).starts_line,
            _ => self.is_word("test") && self.token(1).kind == Kind::OpenString,
        }
    }

    /// Skips what is left of a broken item: all up to the next line that is not indented or that starts one.
    fn skip_to_item(&mut self) {
        while !self.at_end() {
            let token = self.token(0);
            let unindented = self.text[..token.start as usize].ends_with('\n') && token.kind != Kind::Bar;
            if self.at > self.group.entry && token.starts_line && (unindented || self.starts_item()) {
                return;
            }
            self.bump();
        }
    }

    fn attribute(&mut self) -> Attribute {
        let start = self.bump();
        let name = if self.is(Kind::Import) { self.take_name() } else { self.name(Kind::Lower, "an attribute's name") };
        let argument = self.is(Kind::OpenParen).then(|| {
            self.inside(|parser| {
                let what = "a name or a string";
                let argument =
                    if parser.is(Kind::OpenString) { parser.plain_string(what) } else { parser.any_name(what) };
                if !parser.at_end() {
                    parser.expected("`)`");
                }
                argument
            })
        });
        Attribute { name, argument, span: self.since(start) }
    }

    fn plain_string(&mut self, what: &str) -> Name {
        if !self.is(Kind::OpenString) {
            return self.missing_name(what);
        }
        let start = self.span();
        let text = match self.string() {
            ExprKind::Literal(Literal::String(text)) => text,
            _ => {
                self.refuse(self.since(start), "this string cannot hold `${...}`", "write `\\${` for the characters");
                String::new()
            }
        };
        Name { text, span: self.since(start) }
    }

    fn import(&mut self) -> Import {
        self.bump();
        let mut path = vec![self.module_name()];
        while self.eat(Kind::Slash) {
            path.push(self.module_name());
        }
        let mut names = Vec::new();
        if self.is(Kind::Dot) && self.token(1).kind == Kind::OpenBrace {
            self.bump();
            names = self.list(|parser| {
                let name = parser.any_name("a name to import");
                let case = if name.text.starts_with(char::is_uppercase) { Kind::Upper } else { Kind::Lower };
                ImportedName { name, alias: parser.renaming(case) }
            });
        }
        Import { path, names, alias: self.renaming(Kind::Lower) }
    }

    /// Files and folders may be called anything that reads as one word.
    fn module_name(&mut self) -> Name {
        let is_keyword = self.kind().is_keyword() && !self.token(0).starts_line;
        if is_keyword { self.take_name() } else { self.any_name("a module's name") }
    }

    fn renaming(&mut self, case: Kind) -> Option<Name> {
        self.eat_word("as", |_| true).then(|| self.name(case, "the new name"))
    }

    /// `function f(`, and the like.
    pub(super) fn is_foreign_function(&self) -> bool {
        ["function", "def", "func", "fun"].iter().any(|word| self.is_word(word))
            && self.token(1).kind == Kind::Lower
            && !self.token(1).starts_line
    }

    pub(super) fn function(&mut self, may_lack_body: bool) -> Function {
        let exported = self.eat(Kind::Export);
        if self.is_foreign_function() {
            let span = self.bump();
            self.respell(
                span,
                "fn",
                "a function is declared with `fn`",
                "write `fn name(parameter: Type) -> Type { ... }`",
            );
        } else {
            self.expect(Kind::Fn, "`fn`");
        }
        let name = self.name(Kind::Lower, "a function's name");
        let signature = self.signature();
        let body = (!may_lack_body || self.is(Kind::OpenBrace)).then(|| self.block());
        Function { exported, name, signature, body }
    }

    pub(super) fn signature(&mut self) -> Signature {
        if self.is(Kind::Less) {
            let hint =
                "remove this list: a lower-case name in a type is a type variable, as in `fn first(xs: List<a>) -> a`";
            self.refuse(self.span(), "a function does not declare its type variables", hint);
            self.recovering = true;
            self.type_params();
        }
        let start = self.span();
        let params = if self.is(Kind::OpenParen) {
            self.list(Self::param)
        } else {
            self.expected("`(`");
            Vec::new()
        };
        if self.is(Kind::Colon) {
            self.respell(self.span(), " ->", "the result type follows `->`, not `:`", "write `fn name(...) -> Type`");
        }
        let result = (self.eat(Kind::Arrow) || self.eat(Kind::Colon)).then(|| self.ty());
        let effects = self.with_effects();
        Signature { params, result, effects, span: self.since(start) }
    }

    pub(super) fn param(&mut self) -> Param {
        Param { pattern: self.pattern(), annotation: self.annotation() }
    }

    fn type_params(&mut self) -> Vec<Name> {
        self.angled(|parser| parser.name(Kind::Lower, "a type variable"))
    }

    fn type_decl(&mut self, opaque: bool) -> TypeDecl {
        self.bump();
        let name = self.name(Kind::Upper, "a type's name");
        let params = self.type_params();
        let constructors = self.braced(Kind::Comma, Self::constructor, |_| {});
        TypeDecl { opaque, name, params, constructors: constructors.into_iter().flatten().flatten().collect() }
    }

    fn constructor(&mut self) -> Option<Constructor> {
        let doc = self.doc("///");
        if self.token(1).kind == Kind::Colon {
            let hint = "write `type Point { Point(x: Int, y: Int) }`";
            self.refuse(self.span(), "fields belong to a constructor, not to the type", hint);
            self.at = self.group.end;
            return None;
        }
        let name = self.name(Kind::Upper, "a constructor's name");
        let has_fields = self.is(Kind::OpenParen) && !self.line_ends_before(0);
        let fields = if has_fields { self.list(|parser| parser.labelled(Self::type_with, None)) } else { Vec::new() };
        (!name.is_missing()).then(|| Constructor { doc, span: self.since(name.span), name, fields })
    }

    fn alias(&mut self) -> Alias {
        self.bump();
        let name = self.name(Kind::Upper, "an alias's name");
        let params = self.type_params();
        self.expect(Kind::Equal, "`=`");
        let start = self.span();
        let first = if self.is_word("named") && self.token(1).kind != Kind::Dot {
            self.effect()
        } else {
            match self.ty() {
                Type { kind: TypeKind::Named(path, arguments), span } if self.is(Kind::Plus) => {
                    Effect { named: false, path, arguments, span }
                }
                target => return Alias { name, params, target: AliasTarget::Type(target) },
            }
        };
        let effects = self.effects_after(first);
        Alias { name, params, target: AliasTarget::Effects(Effects { only: false, effects, span: self.since(start) }) }
    }

    fn constant(&mut self) -> Const {
        self.bump();
        Const {
            name: self.name(Kind::Lower, "a constant's name"),
            annotation: self.annotation(),
            value: self.initialiser(),
        }
    }

    fn effect_decl(&mut self) -> EffectDecl {
        let external = self.eat(Kind::Extern);
        self.expect(Kind::Effect, "`effect`");
        let name = self.name(Kind::Upper, "an effect's name");
        let params = self.type_params();
        let operations = self.braced(Kind::Semicolon, Self::operation, |_| {});
        EffectDecl { external, name, params, operations: operations.into_iter().flatten().flatten().collect() }
    }

    fn operation(&mut self) -> Option<Operation> {
        let doc = self.doc("///");
        let start = self.span();
        let modifies = |next| matches!(next, Kind::Fn | Kind::Lower);
        let mut multi = self.eat_word("multi", modifies);
        let asynchronous = self.eat_word("async", modifies);
        multi = multi || self.eat_word("multi", modifies);
        self.expect(Kind::Fn, "`fn`");
        let name = self.name(Kind::Lower, "an operation's name");
        let signature = self.signature();
        let span = self.since(start);
        if self.is(Kind::OpenBrace) {
            let hint =
                "remove it: a handler says what the operation does, as in `handle ... with { name() -> k => ... }`";
            let body = self.bump();
            self.refuse(body, "an operation has no body", hint);
        } else if self.is(Kind::Comma) {
            // Operations may be separated as declarations are, or as constructors are.
            self.tokens[self.at].kind = Kind::Semicolon;
        }
        (!name.is_missing()).then_some(Operation { doc, multi, asynchronous, name, signature, span })
    }
}

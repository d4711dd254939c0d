//! Declarations.

use super::Printer;
use super::layout::{Break, Layout, WIDTH};
use crate::front::segue::syntax::ast::*;

impl<'a> Printer<'a> {
    pub fn module(&mut self, module: &'a Module) -> Layout<'a> {
        let mut items = self.rows(&module.items, self.source.len() as u32, |item| item.span.start, Self::item);
        // Only one-line items may stand together without a blank line, and imports only with each other.
        let is_import = |index: usize| matches!(module.items[index].kind, ItemKind::Import(_));
        for index in 1..items.rows.len() {
            let is_long = items.rows[index - 1..=index].iter().any(|(_, item)| item.width > WIDTH);
            if is_import(index) != is_import(index - 1) || is_long && !is_import(index) {
                items.rows[index].0.set_blank(true);
            }
        }
        self.lines(&items, false).weightless("\n")
    }

    fn item(&mut self, item: &'a Item) -> Layout<'a> {
        let mut start = self.empty();
        for attribute in &item.attributes {
            start = start + "@" + self.name(&attribute.name);
            if let Some(argument) = &attribute.argument {
                start = start + "(" + self.name(argument) + ")";
            }
            start = self.tight_gap(self.closer_after(attribute.span.end)).between(start, Break::Always);
        }
        start += self.text_if(item.public, "pub ");
        start
            + match &item.kind {
                ItemKind::Import(import) => self.import(import),
                ItemKind::Function(function) => self.function(function, false),
                ItemKind::Type(declaration) => {
                    self.text_if(declaration.opaque, "opaque ") + self.type_decl(declaration, item.span.end)
                }
                ItemKind::Alias(alias) => {
                    let target = match &alias.target {
                        AliasTarget::Type(ty) => self.ty(ty),
                        AliasTarget::Effects(effects) => self.effects(&effects.effects),
                    };
                    self.header("alias ", &alias.name, &alias.params) + " = " + target
                }
                ItemKind::Const(Const { name, annotation, value }) => {
                    self.text("const ") + self.name(name) + self.annotation(annotation) + self.value(" =", value)
                }
                ItemKind::Effect(effect) => self.effect_decl(effect, item.span.end),
                ItemKind::Test(test) => {
                    self.text("test ") + self.name(&test.name) + " " + self.block(&test.body, false)
                }
            }
    }

    /// As written, so with its quotes if it is a string.
    pub fn name(&self, name: &Name) -> Layout<'a> {
        self.text(self.slice(name.span))
    }

    fn header(&self, keyword: &'a str, name: &Name, params: &[Name]) -> Layout<'a> {
        self.text(keyword) + self.name(name) + self.angled(params.iter().map(|param| self.name(param)).collect())
    }

    fn import(&mut self, import: &'a Import) -> Layout<'a> {
        let mut all = self.text("import ") + self.join(import.path.iter().map(|part| self.name(part)), "/");
        if let Some(last) = import.names.last() {
            let end = self.closer_after(last.alias.as_ref().unwrap_or(&last.name).span.end);
            let print = |this: &mut Self, one: &ImportedName| this.name(&one.name) + this.renaming(&one.alias);
            let names = self.rows(&import.names, end, |one| one.name.span.start, print);
            all += self.packed_list(".{", &names, "}");
        }
        all + self.renaming(&import.alias)
    }

    fn renaming(&self, alias: &Option<Name>) -> Layout<'a> {
        alias.as_ref().map_or(self.empty(), |alias| self.text(" as ") + self.name(alias))
    }

    pub fn function(&mut self, function: &'a Function, may_be_flat: bool) -> Layout<'a> {
        let start = self.text_if(function.exported, "export ") + "fn " + self.name(&function.name);
        let header = start + self.signature(&function.signature, false);
        function.body.as_ref().map_or(header, |body| header + " " + self.block(body, may_be_flat).group())
    }

    pub fn signature(&mut self, signature: &'a Signature, of_lambda: bool) -> Layout<'a> {
        let param_end = |param: &Param| param.annotation.as_ref().map_or(param.pattern.span, |ty| ty.span).end;
        let end = self.closer_after(signature.params.last().map_or(signature.span.start + 1, param_end));
        let params = self.rows(&signature.params, end, |param| param.pattern.span.start, Self::param);
        let params = if of_lambda { self.stiff_list("(", &params, ")") } else { self.list("(", &params, ")") };
        params + self.outcome(signature.result.as_ref(), &signature.effects)
    }

    pub fn param(&mut self, param: &'a Param) -> Layout<'a> {
        self.pattern(&param.pattern) + self.annotation(&param.annotation)
    }

    fn type_decl(&mut self, declaration: &'a TypeDecl, end: u32) -> Layout<'a> {
        let TypeDecl { name, params, constructors, .. } = declaration;
        let rows = self.rows(constructors, end, |constructor| constructor.span.start, Self::constructor);
        let is_simple = constructors.len() <= 2 || constructors.iter().all(|constructor| constructor.fields.is_empty());
        self.header("type ", name, params) + " " + self.braces(&rows, is_simple).group()
    }

    fn constructor(&mut self, constructor: &'a Constructor) -> Layout<'a> {
        if constructor.fields.is_empty() {
            return self.name(&constructor.name);
        }
        let start = |field: &&Labelled<Type>| field.label.as_ref().map_or(field.value.span, |label| label.span).start;
        let fields = self.rows(&constructor.fields, constructor.span.end, start, |this, field| {
            this.labelled(&field.label, field.value.span, |this| this.ty(&field.value))
        });
        self.name(&constructor.name) + self.list("(", &fields, ")")
    }

    fn effect_decl(&mut self, effect: &'a EffectDecl, end: u32) -> Layout<'a> {
        let operations = self.rows(&effect.operations, end, |operation| operation.span.start, Self::operation);
        let header = self.text_if(effect.external, "extern ") + self.header("effect ", &effect.name, &effect.params);
        header + " " + self.braces(&operations, effect.operations.len() == 1).group()
    }

    fn operation(&mut self, operation: &'a Operation) -> Layout<'a> {
        let modifiers = self.text_if(operation.multi, "multi ") + self.text_if(operation.asynchronous, "async ");
        modifiers + "fn " + self.name(&operation.name) + self.signature(&operation.signature, false)
    }
}

//! Types as messages show them.

use super::tree::Module;
use super::types::{Adaptor, Instance, Port, Type, Variable};
use crate::front::frank::syntax::ast::IMPLICIT;

pub struct Display<'a> {
    pub module: &'a Module,
    pub params: &'a [Variable],
}

impl Display<'_> {
    pub fn ty(&self, ty: &Type) -> String {
        if self.module.unknowns.fits(ty) { self.whole(ty) } else { "...".into() }
    }

    pub fn ability(&self, ability: &Type) -> String {
        if self.module.unknowns.fits(ability) { self.row(ability) } else { "[...]".into() }
    }

    fn whole(&self, ty: &Type) -> String {
        match self.module.unknowns.resolve(ty) {
            Type::Param(index) => self.params[*index as usize].name.to_string(),
            Type::Unknown(_) | Type::Error => "_".into(),
            Type::Closed | Type::Extended(_) => self.row(ty),
            Type::Data(instance) => self.instance(instance),
            Type::Suspended(computation) => {
                let ports: String = computation.ports.iter().map(|port| self.port(port) + " -> ").collect();
                let ability = Some(self.row(&computation.ability)).filter(|text| text != "[]").unwrap_or_default();
                format!("{{{ports}{ability}{}}}", self.whole(&computation.result))
            }
        }
    }

    fn row(&self, ability: &Type) -> String {
        let (seed, instances) = self.module.unknowns.flatten(ability);
        let seed = match seed {
            Type::Closed if instances.is_empty() => "0".into(),
            Type::Closed => "0|".into(),
            Type::Param(index) if &*self.params[index as usize].name == IMPLICIT => String::new(),
            seed => self.whole(&seed) + "|",
        };
        format!("[{seed}{}]", self.instances(&instances))
    }

    fn instances(&self, instances: &[Instance]) -> String {
        instances.iter().map(|instance| self.instance(instance)).collect::<Vec<_>>().join(", ")
    }

    pub fn instance(&self, instance: &Instance) -> String {
        let declaration = &self.module.declarations[instance.declaration];
        let mut text = declaration.name.text.to_string();
        for (param, arg) in declaration.params.iter().zip(instance.args.iter()) {
            text += &match self.module.unknowns.resolve(arg) {
                _ if param.is_ability => format!(" {}", self.row(arg)),
                Type::Data(inner) if !inner.args.is_empty() => format!(" ({})", self.whole(arg)),
                _ => format!(" {}", self.whole(arg)),
            };
        }
        text
    }

    pub fn port(&self, port: &Port) -> String {
        let adaptors: Vec<_> = port.adaptors.iter().map(|adaptor| self.adaptor(adaptor)).collect();
        match (adaptors.join(", "), self.instances(&port.extension), self.whole(&port.ty)) {
            (.., ty) if port.is_plain() => ty,
            (adaptors, extension, ty) if adaptors.is_empty() => format!("<{extension}>{ty}"),
            (adaptors, extension, ty) => format!("<{adaptors}|{extension}>{ty}"),
        }
    }

    fn adaptor(&self, adaptor: &Adaptor) -> String {
        let name = &self.module.declarations[adaptor.interface].name.text;
        if adaptor.taken == 1 && adaptor.given.is_empty() && adaptor.keeps_others {
            return name.to_string();
        }
        let left: String = (0..adaptor.taken).rev().map(|index| format!(" x{index}")).collect();
        let right: String = adaptor.given.iter().rev().map(|index| format!(" x{index}")).collect();
        format!("{name}(s{left} ->{}{right})", if adaptor.keeps_others { " s" } else { "" })
    }
}

//! From the labels in a pattern to positions, which only the whole type of the value decides.
//!
//! ```text
//! (y: #Take(n), ..)  against  (x: Int, y: [#Pass, #Take(Int)])  =>  0(_, 1(n))
//! ```

use super::Pattern;
use crate::core::{Row, Type};

/// What [`by_position`] needs to know of Core's types.
pub trait Labelled {
    fn row(&self, ty: Type) -> Option<Row>;
    fn field_types(&mut self, ty: Type, constructor: u32) -> Vec<Type>;
}

impl Pattern {
    pub fn has_labels(&self) -> bool {
        self.holds(&|part| matches!(part, Pattern::Record(..) | Pattern::Tagged(..)))
    }
}

/// `None` if the pattern does not fit the type, as it may in a program with errors.
pub fn by_position(pattern: &Pattern, ty: Type, types: &mut impl Labelled) -> Option<Pattern> {
    let (constructor, fields) = match pattern {
        _ if !pattern.has_labels() => return Some(pattern.clone()),
        Pattern::Record(labels, given) => {
            let row = types.row(ty)?;
            let mut fields = vec![Pattern::Any; row.fields(0).len()];
            for (label, field) in labels.iter().zip(given) {
                let position = row.position(label)? as usize;
                fields[position] = by_position(field, row.members[position].1[0], types)?;
            }
            return Some(Pattern::Constructor(0, fields));
        }
        Pattern::Tagged(tag, fields) => (types.row(ty)?.position(tag)?, fields),
        Pattern::Constructor(constructor, fields) => (*constructor, fields),
        _ => {
            let inner = pattern.inner().iter().map(|inner| by_position(inner, ty, types));
            return Some(pattern.with_inner(inner.collect::<Option<_>>()?));
        }
    };
    let field_types = Some(types.field_types(ty, constructor)).filter(|all| all.len() == fields.len())?;
    let fields = fields.iter().zip(field_types).map(|(field, ty)| by_position(field, ty, types));
    Some(Pattern::Constructor(constructor, fields.collect::<Option<_>>()?))
}

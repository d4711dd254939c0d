//! Values. `'p` is the life of the program, into which closures and frames point.

use std::cell::RefCell;
use std::rc::Rc;

use super::array::Array;
use super::buffer::Buffer;
use super::cell::Cell;
use super::continuation::Resumption;
use super::env::Env;
use crate::core::{DataId, Lambda, Var};

#[derive(Clone, Default)]
pub enum Value<'p> {
    #[default]
    Unit,
    Bool(bool),
    Int(i64),
    Float(f64),
    Char(char),
    Word(u32),
    String(Buffer),
    Bytes(Buffer),
    Array(Rc<Array<'p>>),
    Tuple(Rc<[Value<'p>]>),
    Data {
        data: DataId,
        constructor: u32,
        fields: Rc<[Value<'p>]>,
    },
    Ref(Shared<'p>),
    Cell(Cell<'p>),
    Instance(u64),
    Function(Rc<Callable<'p>>),
}

/// A place that several owners can assign.
pub type Shared<'p> = Rc<RefCell<Value<'p>>>;

pub enum Callable<'p> {
    /// `group` holds the local functions that were defined together with this one, if it is one.
    Closure {
        lambda: &'p Lambda,
        group: &'p [(Var, Lambda)],
        env: Env<'p>,
    },
    Resumption(Resumption<'p>),
    /// Gives up its resumption to the first call or `discard`. `place` is that of its clause.
    Once {
        resumption: RefCell<Option<Value<'p>>>,
        place: Buffer,
    },
    Discardable {
        function: Value<'p>,
        on_discard: Value<'p>,
    },
    /// The resumption of a `Hold`. A call sets the cell.
    Held {
        resumption: Value<'p>,
        called: Cell<'p>,
    },
}

impl<'p> Value<'p> {
    pub fn string(text: impl Into<String>) -> Self {
        Value::String(Buffer::new(text.into()))
    }

    pub fn tuple(items: Vec<Self>) -> Self {
        Value::Tuple(items.into())
    }

    pub fn function(callable: Callable<'p>) -> Self {
        Value::Function(Rc::new(callable))
    }

    /// The contents of a `String` or `Bytes`.
    pub fn buffer(&self) -> &Buffer {
        let (Value::String(buffer) | Value::Bytes(buffer)) = self else { unreachable!("expected a buffer") };
        buffer
    }

    /// The parts of a tuple or of a constructor's value. Other values have none.
    pub fn fields(&self) -> &[Self] {
        match self {
            Value::Tuple(fields) | Value::Data { fields, .. } => fields,
            _ => &[],
        }
    }

    pub fn with_field(&self, index: usize, field: Self) -> Self {
        let mut changed = self.clone();
        if let Value::Tuple(fields) | Value::Data { fields, .. } = &mut changed {
            Rc::make_mut(fields)[index] = field;
        }
        changed
    }

    /// The items of a `List`.
    pub fn items(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |list| list.fields().get(1)).filter_map(|list| list.fields().first())
    }
}

/// Core is typed, so each of these is asked only of its own kind of value.
macro_rules! accessors {
    ($($name:ident $variant:ident($inner:pat => $value:expr) -> $ty:ty;)*) => {
        impl<'p> Value<'p> {
            $(pub fn $name(&self) -> $ty {
                let Value::$variant($inner) = self else { unreachable!("expected a value of type {}", stringify!($variant)) };
                $value
            })*
        }
    };
}

accessors! {
    bool Bool(it => *it) -> bool;
    int Int(it => *it) -> i64;
    array Array(it => it) -> &Array<'p>;
    reference Ref(it => it) -> &Shared<'p>;
    cell Cell(it => it) -> &Cell<'p>;
    instance Instance(it => *it) -> u64;
    callable Function(it => it) -> &Callable<'p>;
}

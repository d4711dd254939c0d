//! How each type is held: as a few words, or as a pointer to a block.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ir::{Kind, Role, Shape, ShapeId};
use crate::abi::layout::{GRANULE, HEADER, MAX_WORDS, SCRATCH_END};
use crate::base::arena::Arena;
use crate::base::order::Order;
use crate::core::{Program, Type, TypeKind};

/// Up to this many words a value is always flat. A wider one is flat only with few pointers, since each has its own count.
const FEW_WORDS: usize = 4;
const FEW_POINTERS: usize = 3;

pub struct Layout {
    pub kinds: Vec<Kind>,
    pub form: Form,
}

pub enum Form {
    Opaque,
    /// If `tagged`, word 0 is the constructor. `words[constructor][field]` says which words hold a field; those
    /// that a constructor does not use are 0.
    Flat {
        tagged: bool,
        words: Vec<Vec<Vec<usize>>>,
    },
    Boxed,
}

/// One constructor of a boxed type.
pub enum Variant {
    Immediate(u32),
    Block { shape: ShapeId, fields: Vec<Vec<(Kind, u32)>> },
}

/// Where words lie in memory: pointers first, and each aligned.
#[derive(Clone)]
pub struct Placement {
    pub words: Vec<(Kind, u32)>,
    pub start: u32,
    pub pointers: u32,
    pub end: u32,
}

impl Placement {
    pub fn new(kinds: &[Kind], start: u32) -> Self {
        let mut order: Vec<usize> = (0..kinds.len()).collect();
        order.order_by_key(|&index| kinds[index]);
        let mut words: Vec<(Kind, u32)> = kinds.iter().map(|&kind| (kind, 0)).collect();
        let mut end = start;
        for index in order {
            words[index].1 = end.next_multiple_of(kinds[index].size());
            end = words[index].1 + kinds[index].size();
        }
        let pointers = kinds.iter().filter(|&&kind| kind == Kind::Pointer).count() as u32;
        Self { words, start, pointers, end }
    }

    pub fn shape(&self, role: Role) -> Shape {
        let size = self.end.next_multiple_of(GRANULE);
        Shape { size, first_pointer: self.start, pointers: self.pointers, role, code: None }
    }

    /// Pairs each offset with its word's value.
    pub fn fill<T: Copy>(&self, values: &[T]) -> Vec<(u32, T)> {
        self.words.iter().zip(values).map(|(&(_, offset), &value)| (offset, value)).collect()
    }
}

pub struct Layouts<'a> {
    program: &'a Program,
    max_words: usize,
    known: FxHashMap<Type, Rc<Layout>>,
    variants: FxHashMap<Type, Rc<[Variant]>>,
    open: FxHashSet<Type>,
    recursive: FxHashSet<Type>,
}

impl<'a> Layouts<'a> {
    /// Wide values take more code to pass, so they are blocks if the module is to be `small`.
    pub fn new(program: &'a Program, small: bool) -> Self {
        let (known, variants, open, recursive) = Default::default();
        Self {
            program,
            max_words: if small { FEW_WORDS } else { MAX_WORDS as usize },
            known,
            variants,
            open,
            recursive,
        }
    }

    pub fn kinds(&mut self, ty: Type) -> Vec<Kind> {
        self.of(ty).kinds.clone()
    }

    pub fn all_kinds(&mut self, types: impl IntoIterator<Item = Type>) -> Vec<Kind> {
        types.into_iter().flat_map(|ty| self.kinds(ty)).collect()
    }

    pub fn of(&mut self, ty: Type) -> Rc<Layout> {
        if let Some(known) = self.known.get(&ty) {
            return known.clone();
        }
        let opaque = |kinds: &[Kind]| Layout { kinds: kinds.to_vec(), form: Form::Opaque };
        let boxed = || Layout { kinds: vec![Kind::Pointer], form: Form::Boxed };
        let layout = Rc::new(match self.program.types[ty] {
            TypeKind::Int | TypeKind::Instance(_) => opaque(&[Kind::I64]),
            TypeKind::Float => opaque(&[Kind::F64]),
            TypeKind::Bool | TypeKind::Char | TypeKind::Word => opaque(&[Kind::I32]),
            TypeKind::Never | TypeKind::Param(_) => opaque(&[]),
            TypeKind::Tuple(_) | TypeKind::Data(..) if self.open.contains(&ty) => {
                self.recursive.insert(ty);
                boxed()
            }
            TypeKind::Tuple(_) | TypeKind::Data(..) => {
                self.open.insert(ty);
                let flat = self.flatten(ty);
                self.open.remove(&ty);
                let pointers = flat.kinds.iter().filter(|&&kind| kind == Kind::Pointer).count();
                let max_words = if pointers > FEW_POINTERS { FEW_WORDS } else { self.max_words };
                if flat.kinds.len() > max_words || self.recursive.contains(&ty) { boxed() } else { flat }
            }
            _ => opaque(&[Kind::Pointer]),
        });
        self.known.insert(ty, layout.clone());
        layout
    }

    /// The kinds of each field of each constructor.
    fn constructors(&mut self, ty: Type) -> Vec<Vec<Vec<Kind>>> {
        let program = self.program;
        match &program.types[ty] {
            TypeKind::Data(data, _) => (program.data[*data].constructors.iter())
                .map(|constructor| constructor.fields.iter().map(|field| self.kinds(field.ty)).collect())
                .collect(),
            TypeKind::Tuple(items) => vec![items.iter().map(|&item| self.kinds(item)).collect()],
            other => unreachable!("{other:?} has no constructors"),
        }
    }

    fn flatten(&mut self, ty: Type) -> Layout {
        let constructors = self.constructors(ty);
        let tagged = constructors.len() > 1;
        let mut kinds = if tagged { vec![Kind::I32] } else { Vec::new() };
        let mut words = Vec::new();
        for fields in constructors {
            // For each kind, the first word that this constructor may still use.
            let mut unused = FxHashMap::default();
            let mut find = |kind: Kind| {
                let from = unused.entry(kind).or_insert(usize::from(tagged));
                let word = (*from..kinds.len()).find(|&word| kinds[word] == kind).unwrap_or_else(|| {
                    kinds.push(kind);
                    kinds.len() - 1
                });
                *from = word + 1;
                word
            };
            words.push(fields.into_iter().map(|field| field.into_iter().map(&mut find).collect()).collect());
        }
        Layout { kinds, form: Form::Flat { tagged, words } }
    }

    /// The constructors of a boxed type. Their shapes have consecutive numbers.
    pub fn variants(&mut self, ty: Type, shapes: &mut Arena<ShapeId, Shape>) -> Rc<[Variant]> {
        if let Some(known) = self.variants.get(&ty) {
            return known.clone();
        }
        let mut immediates = (0..SCRATCH_END).step_by(GRANULE as usize);
        let variants: Rc<[Variant]> = (self.constructors(ty).into_iter())
            .map(|fields| {
                let placement = Placement::new(&fields.concat(), HEADER);
                if placement.words.is_empty()
                    && let Some(address) = immediates.next()
                {
                    return Variant::Immediate(address);
                }
                let mut words = placement.words.iter().copied();
                let fields = fields.iter().map(|field| words.by_ref().take(field.len()).collect()).collect();
                Variant::Block { shape: shapes.push(placement.shape(Role::Plain)), fields }
            })
            .collect();
        self.variants.insert(ty, variants.clone());
        variants
    }

    /// An element of an array, whose `end` is the distance to the next.
    pub fn element(&mut self, ty: Type) -> Placement {
        let mut placement = Placement::new(&self.kinds(ty), 0);
        let alignment = placement.words.iter().map(|(kind, _)| kind.size()).max().unwrap_or(1);
        placement.end = placement.end.next_multiple_of(alignment);
        placement
    }
}

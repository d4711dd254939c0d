//! Reads a module once, for the features that it uses and the places where its code names a function.

use std::ops::Range;

use wasmparser::{
    BlockType, CompositeInnerType, FunctionBody, KnownCustom, Parser, Payload, Result, TypeRef, VisitOperator,
    VisitSimdOperator,
};

use super::features::{Feature, Features};

#[derive(Default)]
pub struct Scan<'a> {
    pub features: Features,
    /// How many functions are imported. They have the first indices.
    pub imported: usize,
    pub functions: Vec<Function<'a>>,
}

#[derive(Default)]
pub struct Function<'a> {
    pub ty: u32,
    pub body: &'a [u8],
    pub mentions: Vec<Mention>,
    /// The offset in `body` of each hinted branch, and whether it is likely to be taken.
    pub hints: Vec<(u32, bool)>,
}

/// The index of a function, and the bytes of a body that hold it.
pub struct Mention {
    pub function: u32,
    pub bytes: Range<usize>,
}

impl<'a> Scan<'a> {
    pub fn of(wasm: &'a [u8]) -> Result<Self> {
        let (mut scan, mut bodies) = (Scan::default(), 0);
        for payload in Parser::new(0).parse_all(wasm) {
            match payload? {
                Payload::TypeSection(groups) => {
                    for group in groups {
                        group?.types().for_each(|ty| scan.note_type(&ty.composite_type.inner));
                    }
                }
                Payload::ImportSection(imports) => {
                    for import in imports.into_imports() {
                        scan.imported += usize::from(matches!(import?.ty, TypeRef::Func(_)));
                    }
                }
                Payload::FunctionSection(types) => {
                    for ty in types {
                        scan.functions.push(Function { ty: ty?, ..Function::default() });
                    }
                }
                Payload::TableSection(tables) if tables.count() > 1 => scan.features.add(Feature::ReferenceTypes),
                Payload::TagSection(_) => scan.features.add(Feature::Exceptions),
                Payload::CustomSection(section) => {
                    let KnownCustom::BranchHints(hinted) = section.as_known() else { continue };
                    for function in hinted {
                        let function = function?;
                        let hints = function.hints.into_iter().map(|hint| hint.map(|it| (it.func_offset, it.taken)));
                        scan.functions[function.func as usize - scan.imported].hints = hints.collect::<Result<_>>()?;
                    }
                }
                Payload::CodeSectionEntry(body) => {
                    scan.read_body(bodies, &body)?;
                    bodies += 1;
                }
                _ => {}
            }
        }
        Ok(scan)
    }

    fn note_type(&mut self, ty: &CompositeInnerType) {
        let needed: &[Feature] = match ty {
            CompositeInnerType::Func(ty) if ty.results().len() > 1 => &[Feature::MultiValue],
            CompositeInnerType::Func(_) => &[],
            CompositeInnerType::Cont(_) => &[Feature::ReferenceTypes, Feature::Gc, Feature::StackSwitching],
            CompositeInnerType::Array(_) | CompositeInnerType::Struct(_) => &[Feature::ReferenceTypes, Feature::Gc],
        };
        needed.iter().for_each(|&feature| self.features.add(feature));
    }

    fn read_body(&mut self, number: usize, body: &FunctionBody<'a>) -> Result<()> {
        let (function, start) = (&mut self.functions[number], body.range().start);
        function.body = body.as_bytes();
        let mut operators = body.get_operators_reader()?;
        while !operators.eof() {
            let at = operators.original_position() - start;
            if let Some(index) = operators.visit_operator(&mut self.features)? {
                // Each of these instructions is one byte and then the index.
                let bytes = at + 1..operators.original_position() - start;
                function.mentions.push(Mention { function: index, bytes });
            }
        }
        Ok(())
    }

    pub fn function(&self, index: u32) -> Option<&Function<'a>> {
        self.functions.get((index as usize).checked_sub(self.imported)?)
    }
}

#[rustfmt::skip]
macro_rules! feature_of {
    (bulk_memory) => { Some(Feature::BulkMemory) };
    (exceptions) => { Some(Feature::Exceptions) };
    (function_references) => { Some(Feature::Gc) };
    (gc) => { Some(Feature::Gc) };
    (reference_types) => { Some(Feature::ReferenceTypes) };
    (saturating_float_to_int) => { Some(Feature::SaturatingConversions) };
    (sign_extension) => { Some(Feature::SignExtension) };
    (simd) => { Some(Feature::Simd) };
    (stack_switching) => { Some(Feature::StackSwitching) };
    (tail_call) => { Some(Feature::TailCalls) };
    // The first version, or a proposal that the back end does not write.
    ($other:ident) => { None };
}

#[rustfmt::skip]
macro_rules! function_named_by {
    ($features:ident, Call $index:ident) => { Some($index) };
    ($features:ident, ReturnCall $index:ident) => { Some($index) };
    ($features:ident, RefFunc $index:ident) => { Some($index) };
    ($features:ident, Block $ty:ident) => { $features.note_block($ty) };
    ($features:ident, Loop $ty:ident) => { $features.note_block($ty) };
    ($features:ident, If $ty:ident) => { $features.note_block($ty) };
    ($features:ident, $other:ident $($operand:ident)*) => {{ $(let _ = $operand;)* None }};
}

macro_rules! visits {
    ($(@$proposal:ident $op:ident $({ $($operand:ident: $ty:ty),* })? => $visit:ident ($($arity:tt)*))*) => {$(
        fn $visit(&mut self $($(, $operand: $ty)*)?) -> Option<u32> {
            if let Some(feature) = feature_of!($proposal) {
                self.add(feature);
            }
            function_named_by!(self, $op $($($operand)*)?)
        }
    )*};
}

impl Features {
    /// A block names no function.
    fn note_block(&mut self, ty: BlockType) -> Option<u32> {
        if let BlockType::FuncType(_) = ty {
            self.add(Feature::MultiValue);
        }
        None
    }
}

/// Notes what an instruction needs, and gives the function that it names. That is quicker than making an `Operator`.
impl<'a> VisitOperator<'a> for Features {
    type Output = Option<u32>;

    fn simd_visitor(&mut self) -> Option<&mut dyn VisitSimdOperator<'a, Output = Self::Output>> {
        Some(self)
    }

    wasmparser::for_each_visit_operator!(visits);
}

impl VisitSimdOperator<'_> for Features {
    wasmparser::for_each_visit_simd_operator!(visits);
}

//! The little that the parsers of the runtime and of the binary use of wasmtime and of their own crates. With these a
//! target compiles just a parser's file, which stays private, and no engine.

pub enum ValType {
    I32,
    I64,
    F64,
}

pub enum Val {
    I32(i32),
    I64(i64),
    F64(f64),
}

macro_rules! scalars {
    ($($case:ident $ty:ident),*) => {$(
        impl From<$ty> for Val {
            fn from(value: $ty) -> Val {
                Val::$case(value)
            }
        }

        impl Val {
            pub fn $ty(&self) -> Option<$ty> {
                if let Val::$case(value) = self { Some(*value) } else { None }
            }
        }
    )*};
}

scalars!(I32 i32, I64 i64, F64 f64);

pub struct FrameInfo {
    pub function: u32,
    pub offset: usize,
}

impl FrameInfo {
    pub fn func_index(&self) -> u32 {
        self.function
    }

    pub fn func_name(&self) -> Option<&str> {
        Some("native")
    }

    pub fn func_offset(&self) -> Option<usize> {
        Some(self.offset)
    }

    pub fn module_offset(&self) -> Option<usize> {
        Some(self.offset)
    }
}

pub mod error {
    #[derive(Debug, PartialEq)]
    pub struct Error(String);

    impl Error {
        pub fn mismatch(message: impl Into<String>) -> Error {
            Error(message.into())
        }
    }

    pub fn broken_convention() -> Error {
        Error::mismatch("broken convention")
    }
}

pub mod outcome {
    pub const CANNOT_READ: &str = "cannot read";
}

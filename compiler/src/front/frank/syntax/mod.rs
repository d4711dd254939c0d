//! Frank's text to its syntax tree.

pub mod ast;
pub mod lexer;
mod parser;
mod terms;

pub use parser::parse;

//! Frank's text to its syntax tree.

pub mod ast;
mod lexer;
mod parser;
mod terms;

pub use parser::parse;

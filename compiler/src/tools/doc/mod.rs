//! Documentation from doc comments: a [model](model) of what modules make public, the site that shows it, and their examples.

mod examples;
mod html;
mod model;
#[cfg(test)]
mod reference;
mod site;

pub use examples::examples;
pub use model::Documented;
pub use site::site;

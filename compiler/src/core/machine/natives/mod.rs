//! The machine's own versions of the library's `@native` functions, whose bodies work on raw memory.

mod data;
mod host;

pub use data::show_float;

use std::cell::Ref;

use super::value::Value;
use super::{Host, Stop};

pub type Native = for<'p> fn(&mut Call<'_, 'p>) -> Result<Value<'p>, Stop>;

/// Natives by the name of their function in Core.
type Table = &'static [(&'static str, Native)];

pub fn find(name: &str) -> Result<Native, Stop> {
    let entry = data::NATIVES.iter().chain(host::NATIVES).find(|(key, _)| *key == name);
    entry.map(|(_, native)| *native).ok_or_else(|| Stop::Stuck(format!("there is no native `{name}`")))
}

pub struct Call<'a, 'p> {
    pub args: &'a [Value<'p>],
    pub host: &'a mut dyn Host,
}

impl<'a> Call<'a, '_> {
    fn int(&self, index: usize) -> i64 {
        self.args[index].int()
    }

    /// An index or a count, which the library has checked.
    fn size(&self, index: usize) -> usize {
        self.int(index) as usize
    }

    fn bytes(&self, index: usize) -> Ref<'a, [u8]> {
        self.args[index].buffer().get()
    }

    fn text(&self, index: usize) -> String {
        self.args[index].buffer().text()
    }
}

#[test]
fn the_machine_has_just_the_natives_of_the_library() {
    let mut marked = Vec::new();
    for path in crate::base::library::paths() {
        let module = path.rsplit('/').next().unwrap();
        for rest in crate::base::library::module(path).unwrap().split("\n@native\n").skip(1) {
            let (name, _) = rest.split_once("fn ").and_then(|(_, rest)| rest.split_once('(')).unwrap();
            marked.push(format!("{module}.{name}"));
        }
    }
    let mut own: Vec<&str> = data::NATIVES.iter().chain(host::NATIVES).map(|(name, _)| *name).collect();
    marked.sort();
    own.sort();
    assert_eq!(marked, own);
}

//! The machine's own versions of the library's `@native` functions, whose bodies work on raw memory.

mod call;
mod data;
mod host;

pub use call::Call;

use super::Stop;
use super::value::Value;

pub type Native = for<'p> fn(&mut Call<'_, 'p>) -> Result<Value<'p>, Stop>;

/// Natives by the name of their function, without its module if no other native shares it.
type Table = &'static [(&'static str, Native)];

/// `name` is a function's name in Core, such as `string.byte_at`.
pub fn find(name: &str) -> Result<Native, Stop> {
    let named = |name: &str| data::NATIVES.iter().chain(host::NATIVES).find(|(key, _)| *key == name);
    let entry = named(name).or_else(|| named(name.rsplit_once('.')?.1));
    entry.map(|(_, native)| *native).ok_or_else(|| Stop::Stuck(format!("there is no native `{name}`")))
}

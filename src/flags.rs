//! The flags that several commands share.

use std::time::Duration;

use anyhow::{Result, bail};
use clap::ValueEnum;
use segue_compiler::Options;
use segue_wasm_runtime::{STACK_SWITCHING, has_room_for_stacks};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Lowering {
    /// Stack switching where it pays and the engine is known to have it, and otherwise bubbling
    Auto,
    /// WebAssembly stack switching
    Switch,
    /// Plain WebAssembly that saves frames on the way out
    Bubble,
    /// Continuation-passing style, for hosts with small stacks
    Cps,
}

impl Lowering {
    /// For an engine that is known to have stack switching, or is not.
    pub fn resolve(self, engine_switches: bool) -> segue_compiler::Lowering {
        match self {
            Lowering::Auto if engine_switches => segue_compiler::Lowering::Auto,
            Lowering::Auto | Lowering::Bubble => segue_compiler::Lowering::Bubble,
            Lowering::Switch => segue_compiler::Lowering::Switch,
            Lowering::Cps => segue_compiler::Lowering::Cps,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    /// For a person
    Text,
    /// One JSON object a line
    Json,
}

#[derive(Clone, Copy, clap::Args)]
pub struct Codegen {
    /// How handlers get their continuations
    #[arg(long, default_value = "auto")]
    pub lowering: Lowering,
    /// How to optimise [default: 1, but s for `serve` and `--target http`]
    #[arg(short = 'O', value_name = "LEVEL")]
    pub level: Option<Level>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Level {
    /// Not at all
    #[value(name = "0")]
    Off,
    /// For speed
    #[value(name = "1")]
    Speed,
    /// For size
    #[value(name = "s")]
    Size,
}

impl Codegen {
    /// For a module that any host may get.
    pub fn portable(self) -> Options {
        let mut options = Options::default();
        options.lowering = self.lowering.resolve(false);
        (options.optimise, options.small) = (self.level != Some(Level::Off), self.level == Some(Level::Size));
        options
    }

    /// A host loads a service at each cold start, and it then spends most of its time waiting.
    pub fn for_service(self) -> Options {
        Codegen { level: self.level.or(Some(Level::Size)), ..self }.portable()
    }

    /// For a module that the embedded engine will run.
    pub fn embedded(self) -> Result<Options> {
        if self.lowering == Lowering::Switch && !STACK_SWITCHING {
            bail!("the engine has stack switching only on x86-64 Linux and macOS: use `--lowering bubble`");
        }
        let mut options = self.portable();
        options.lowering = self.lowering.resolve(STACK_SWITCHING && has_room_for_stacks());
        options.symmetric = true;
        Ok(options)
    }
}

/// A positive number and a unit, in the least unit.
fn quantity(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let (_, factor) = units.iter().find(|(names, _)| names.split('|').any(|name| name.eq_ignore_ascii_case(unit)))?;
    Some(number.trim().parse::<f64>().ok()? * factor).filter(|&amount| amount > 0.0)
}

pub fn duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = quantity(text, &[("|s", 1.0), ("ms", 0.001), ("m", 60.0), ("h", 3600.0)]);
    seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).ok_or("give a time such as 2, 1.5s or 250ms")
}

pub fn size(text: &str) -> Result<usize, &'static str> {
    let units = [("|b", 1.0), ("k|kb|kib", 1024.0), ("m|mb|mib", 1048576.0), ("g|gb|gib", 1073741824.0)];
    quantity(text, &units).map(|bytes| bytes as usize).ok_or("give a size such as 65536, 512K, 64M or 1G")
}

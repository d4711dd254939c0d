//! The flags that say what a component is built for, and what it is joined with.

use std::path::PathBuf;

use clap::ValueEnum;
use segue_compiler::tools::package::Build;
use segue_compiler::{Wasi, World};

#[derive(Clone, Default, clap::Args)]
pub struct Wit {
    /// The WIT folder or file that has the program's world
    #[arg(long, value_name = "PATH", value_hint = clap::ValueHint::AnyPath)]
    pub wit: Option<String>,
    /// The world, if the WIT has several
    #[arg(long, value_name = "NAME", requires = "wit")]
    world: Option<String>,
}

impl Wit {
    /// Nothing, if no WIT is named.
    pub fn world(&self) -> Option<World> {
        let mut world = World::default();
        (world.wit, world.name) = (Some(self.wit.clone()?), self.world.clone());
        Some(world)
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum Version {
    #[value(name = "0.2")]
    Preview2,
    #[value(name = "0.3")]
    Preview3,
}

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Components")]
pub struct ComponentFlags {
    #[command(flatten)]
    pub wit: Wit,
    /// The version of WASI that the host effects use [default: 0.2]
    #[arg(long, value_name = "VERSION")]
    wasi: Option<Version>,
    /// Fill imports with the exports of this component
    #[arg(long = "plug", value_name = "OTHER.wasm", value_hint = clap::ValueHint::FilePath)]
    pub plugs: Vec<PathBuf>,
}

impl ComponentFlags {
    pub fn of(wit: Wit) -> ComponentFlags {
        ComponentFlags { wit, ..ComponentFlags::default() }
    }

    /// With what a manifest says in place of each flag that is not given.
    pub fn or(&self, build: &Build) -> ComponentFlags {
        let (wit, world) = match &self.wit.wit {
            Some(wit) => (Some(wit.clone()), self.wit.world.clone()),
            None => (build.wit.clone(), build.world.clone()),
        };
        let wasi = build.wasi.map(|wasi| if wasi == Wasi::Preview3 { Version::Preview3 } else { Version::Preview2 });
        let plugs =
            if self.plugs.is_empty() { build.plugs.iter().map(PathBuf::from).collect() } else { self.plugs.clone() };
        ComponentFlags { wit: Wit { wit, world }, wasi: self.wasi.or(wasi), plugs }
    }

    pub fn world(&self) -> World {
        let mut world = self.wit.world().unwrap_or_default();
        world.wasi = match self.wasi {
            None | Some(Version::Preview2) => Wasi::Preview2,
            Some(Version::Preview3) => Wasi::Preview3,
        };
        world
    }

    /// One of the flags given that only the compiler could act on.
    pub fn needing_source(&self) -> Option<&'static str> {
        self.wit.wit.as_ref().map(|_| "--wit").or(self.wasi.map(|_| "--wasi"))
    }

    /// One of the flags given.
    pub fn any(&self) -> Option<&'static str> {
        self.needing_source().or((!self.plugs.is_empty()).then_some("--plug"))
    }
}

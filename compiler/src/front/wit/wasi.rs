//! The parts of WASI that the library uses in a component.

use std::sync::LazyLock;

use wit_parser::{Resolve, WorldId};

use super::{Packages, text};
use crate::base::HAS_COMPONENTS;

/// The version of WASI through which a component does its host effects.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wasi {
    /// WASI 0.2.
    #[default]
    Preview2,
    /// WASI 0.3.
    Preview3,
}

fn parse(version: &str) -> Packages {
    let mut resolve = Resolve::default();
    let main = resolve.push_source("wasi.wit", version).expect("the embedded WIT is valid");
    Packages::new(resolve, Some(main), None, "")
}

/// What `wasi:http/types` has in both versions.
macro_rules! with_http {
    ($file:literal) => {
        include_str!($file).replace("// http.wit", include_str!("http.wit"))
    };
}

impl Wasi {
    pub(crate) fn packages(self) -> &'static Packages {
        static PREVIEW2: LazyLock<Packages> = LazyLock::new(|| parse(&with_http!("preview2.wit")));
        static PREVIEW3: LazyLock<Packages> = LazyLock::new(|| parse(&with_http!("preview3.wit")));
        match self {
            Wasi::Preview2 => &PREVIEW2,
            Wasi::Preview3 => &PREVIEW3,
        }
    }

    /// The module that the library imports as `wasi/io/streams` or the like.
    pub(crate) fn module(self, path: &str) -> Option<String> {
        let packages = HAS_COMPONENTS.then(|| self.packages())?;
        Some(text::module(packages, packages.paths.owner(path)?, text::Calls::AsImports))
    }

    /// The folder of the library that is for this version alone.
    pub(crate) fn folder(self) -> &'static str {
        match self {
            Wasi::Preview2 => "internal/preview2",
            Wasi::Preview3 => "internal/preview3",
        }
    }

    pub(crate) fn world(self, name: &str) -> WorldId {
        let Packages { resolve, worlds, .. } = self.packages();
        *worlds.iter().find(|&&world| resolve.worlds[world].name == name).expect("the embedded WIT has this world")
    }
}

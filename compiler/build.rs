//! Embeds `library/**/*.sg` and the modules that `src/abi` generates, and fails if the two disagree.

#![allow(clippy::disallowed_methods)]

#[path = "src/abi"]
#[allow(dead_code, reason = "the compiler uses the rest")]
mod abi {
    pub mod contract;
    mod host;
    mod layout;
    mod prim;
    mod support;

    use host::HostEffect;
    use prim::{Prim, Slot};
    use support::Support;
}

use std::path::Path;
use std::{env, fs, io};

use abi::contract::{self, Module};

fn collect(folder: &Path, prefix: &str, modules: &mut Vec<Module>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = format!("{prefix}{}", path.file_stem().unwrap_or_default().to_string_lossy());
        if path.is_dir() {
            collect(&path, &format!("{name}/"), modules)?;
        } else if path.extension().is_some_and(|extension| extension == "sg") {
            // A checkout on Windows may have changed the line ends.
            modules.push((name, fs::read_to_string(path)?.replace("\r\n", "\n")));
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=library");
    let mut modules = contract::generated().to_vec();
    collect(&Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("library"), "", &mut modules)?;
    modules.sort();
    for fault in contract::mismatches(&modules) {
        println!("cargo::error={}", fault.replace('\n', " "));
    }
    // These are only for components, and `base/mod.rs` says why a build may lack those.
    if env::var_os("CARGO_CFG_SEGUE_WITHOUT_COMPONENTS").is_some() {
        modules.retain(|(path, text)| !path.starts_with("internal/preview") && !text.contains("\nimport wasi/"));
    }
    let rows: String = modules.iter().map(|module| format!("{module:?},\n")).collect();
    fs::write(Path::new(&env::var("OUT_DIR")?).join("library.rs"), format!("&[\n{rows}]"))?;
    Ok(())
}

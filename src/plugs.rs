//! `--plug`: makes one component of several, by filling imports with exports of the same name.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use wac_graph::types::{Package, are_semver_compatible};
use wac_graph::{CompositionGraph, EncodeError, EncodeOptions, NodeId};

use crate::files;

/// Whether the bytes start as a component does.
pub fn is_component(wasm: &[u8]) -> bool {
    matches!(wasm, [0, b'a', b's', b'm', _, _, 1, 0, ..])
}

/// One of the components, as an instance in the graph.
struct Part<'a> {
    path: &'a Path,
    instance: NodeId,
    imports: Vec<String>,
    exports: Vec<String>,
}

/// The result exports what `socket` does, and imports whatever is left unfilled. `path` is for messages.
pub fn fill(path: &Path, socket: Vec<u8>, plugs: &[PathBuf]) -> Result<Vec<u8>> {
    if plugs.is_empty() {
        return Ok(socket);
    }
    let mut graph = CompositionGraph::new();
    let mut parts = vec![Part::add(&mut graph, path, socket)?];
    for plug in plugs {
        parts.push(Part::add(&mut graph, plug, files::read(plug)?)?);
    }
    // A plug counts only if the socket reaches it, perhaps through other plugs.
    let mut used = vec![0];
    let mut done = 0;
    while let Some(&user) = used.get(done) {
        done += 1;
        for import in &parts[user].imports {
            let Some((provider, export)) = provider(&parts, user, import) else { continue };
            parts[user].take(&mut graph, import, &parts[provider], export)?;
            if !used.contains(&provider) {
                used.push(provider);
            }
        }
    }
    if let Some(idle) = (1..parts.len()).find(|plug| !used.contains(plug)) {
        return Err(fills_nothing(&parts, idle));
    }
    for name in &parts[0].exports {
        let export = graph.alias_instance_export(parts[0].instance, name)?;
        graph.export(export, name)?;
    }
    graph.encode(EncodeOptions::default()).map_err(|error| match error {
        EncodeError::GraphContainsCycle { .. } => anyhow!("the plugs import from one another in a circle"),
        EncodeError::ValidationFailure { source } => misfit(source.message()),
        other => anyhow::Error::new(other).context("the plugs do not fit together"),
    })
}

/// The first plug that has the import. One that exports what it imports wraps a later plug, and never an earlier one.
fn provider<'a>(parts: &'a [Part], user: usize, import: &str) -> Option<(usize, &'a str)> {
    let first = if user > 0 && parts[user].export_for(import).is_some() { user + 1 } else { 1 };
    (first..parts.len()).find_map(|plug| Some((plug, parts[plug].export_for(import)?)))
}

/// The validator's message has a line for each step of the way to the fault.
fn misfit(message: &str) -> anyhow::Error {
    let steps = message.lines().map(|step| match step.starts_with("resource types are not the same") {
        true => "interfaces that share a resource must get it from the same plug",
        false => step,
    });
    anyhow!("the plugs do not fit together: {}", steps.collect::<Vec<_>>().join(": "))
}

fn fills_nothing(parts: &[Part], idle: usize) -> anyhow::Error {
    let (socket, plug) = (&parts[0], &parts[idle]);
    let taken = socket.imports.iter().filter(|import| plug.export_for(import).is_some());
    let reason = match taken.filter_map(|import| Some((import, provider(parts, 0, import)?.0))).next() {
        Some((import, earlier)) => format!("{} already fills `{import}`", parts[earlier].path.display()),
        None => {
            let wanted = socket.imports.iter().filter(|import| !import.starts_with("wasi:"));
            format!(
                "it exports {}, and besides WASI {} imports {}",
                list(&plug.exports),
                socket.path.display(),
                list(wanted)
            )
        }
    };
    anyhow!("the plug {} fills no import: {reason}", plug.path.display())
}

fn list<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let names: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    if names.is_empty() { "nothing".to_owned() } else { names.join(", ") }
}

impl<'a> Part<'a> {
    fn add(graph: &mut CompositionGraph, path: &'a Path, wasm: Vec<u8>) -> Result<Part<'a>> {
        if !is_component(&wasm) {
            let hint =
                if wasm.starts_with(b"\0asm") { ", but a module: build it with `--target component`" } else { "" };
            bail!("{} is not a component{hint}", path.display());
        }
        let name = format!("segue:part{}", graph.packages().count());
        let package = Package::from_bytes(&name, None, wasm, graph.types_mut())
            .with_context(|| format!("{} is not a valid component", path.display()))?;
        let world = &graph.types()[package.ty()];
        let (imports, exports) = (world.imports.keys().cloned().collect(), world.exports.keys().cloned().collect());
        let package = graph.register_package(package)?;
        Ok(Part { path, instance: graph.instantiate(package), imports, exports })
    }

    /// The export of this name, or else of a compatible version.
    fn export_for(&self, import: &str) -> Option<&str> {
        let exports = || self.exports.iter().map(String::as_str);
        exports().find(|&export| export == import).or(exports().find(|export| are_semver_compatible(export, import)))
    }

    fn take(&self, graph: &mut CompositionGraph, import: &str, plug: &Part, export: &str) -> Result<()> {
        let export = graph.alias_instance_export(plug.instance, export)?;
        graph.set_instantiation_argument(self.instance, import, export).map_err(|error| {
            let causes: Vec<String> = anyhow::Error::new(error).chain().skip(1).map(ToString::to_string).collect();
            let (plug, user) = (plug.path.display(), self.path.display());
            anyhow!("`{import}` of the plug {plug} does not have the type that {user} imports: {}", causes.join(": "))
        })
    }
}

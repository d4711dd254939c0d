//! The support code that only some programs need, by a function of each module.

use super::loader::Component;
use super::modules::Modules;
use crate::abi::{HostEffect, Support};
use crate::base::source::Sources;
use crate::front::segue::syntax::ast;
use crate::front::wit::wasi::Wasi;

/// The paths of those modules, given all that the program imports.
pub fn support_modules(modules: &Modules, sources: &Sources, component: Option<Component>, wasi: Wasi) -> Vec<String> {
    let imports = |path: &str| modules.values().any(|module| module.embedded && module.path == path);
    let has_tasks = imports("std/task") || imports("std/channel");
    let written = || modules.values().filter(|module| !module.embedded);
    let items = || written().flat_map(|module| &module.tree.items);
    // An entry that lists an effect has it named somewhere, under whatever alias.
    let names = |effect: HostEffect| written().any(|it| sources.files[it.file].text.contains(effect.name()));
    let streams = imports("std/streaming");
    let has_network = streams || (imports("std/http") && names(HostEffect::Client));
    // A `main` that waits is suspended for JavaScript.
    let has_boundary = has_network || names(HostEffect::Wait) || items().any(meets_host);
    // Any service can be built as a component.
    let serves = imports("std/http") && items().any(is_respond);
    let component = component.or(serves.then(Component::default));
    let has_callbacks = component.is_some_and(|component| {
        let is_preview3 = component.wasi == Wasi::Preview3;
        let may_wait = has_tasks || serves || has_network;
        component.wit_may_wait || (component.is_derived && has_boundary) || (is_preview3 && may_wait)
    });
    let has_root = has_tasks || has_callbacks || (component.is_some() && has_network);
    let polls = component.is_some() && wasi == Wasi::Preview2 && has_root && (serves || has_network);
    let mut needed = Vec::new();
    for (support, is_needed) in [
        (Support::SuspendingCall, has_boundary),
        (Support::BoundaryReadJson, has_boundary && imports("std/json")),
        (Support::PassItems, has_boundary && imports("std/iter")),
        (Support::ShieldTask, has_root),
        (Support::HostWait, has_root),
        (Support::Relay, has_root),
        (Support::DiscardTasks, has_tasks),
        (Support::HostWaitInCall, has_tasks && has_boundary),
        (Support::ReadStream, has_callbacks || wasi == Wasi::Preview3),
        (Support::AsyncCall, has_callbacks),
        (Support::HostClient, has_network),
        (Support::HostWaitOnPollables, polls),
        (Support::JsonDecode, imports("std/json")),
        (Support::JsonOfHashMap, imports("std/json") && imports("std/hash_map")),
        (Support::NestedLevel, imports("std/json")),
    ] {
        if is_needed {
            needed.push(support.module().to_owned());
        }
    }
    if component.is_some() {
        let optional =
            [("service", serves), ("exchange", serves && streams), ("client", has_network), ("alarm", has_callbacks)];
        let chosen = optional.into_iter().filter_map(|(name, is_needed)| is_needed.then_some(name));
        for name in ["console", "time", "files"].into_iter().chain(chosen) {
            needed.push(format!("{}/{name}", wasi.folder()));
        }
    }
    needed
}

fn meets_host(item: &ast::Item) -> bool {
    match &item.kind {
        ast::ItemKind::Function(function) => function.exported,
        ast::ItemKind::Effect(effect) => effect.external,
        _ => false,
    }
}

fn is_respond(item: &ast::Item) -> bool {
    matches!(&item.kind, ast::ItemKind::Function(function) if function.exported && function.name.text == "respond")
}

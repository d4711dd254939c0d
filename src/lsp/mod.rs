//! `segue lsp`: the protocol's life cycle, and what the client tells the server.

mod imports;
mod messages;
mod positions;
mod rename;
mod requests;
mod search;
mod symbols;
mod tokens;
mod transport;
mod uris;
mod workspace;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::process::ExitCode;

use anyhow::Result;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self as told, Notification as _};
use lsp_types::request::{self as asked, Request as _};
use lsp_types::{
    CompletionOptions, OneOf, PublishDiagnosticsParams, RenameOptions, SemanticTokensFullOptions,
    SemanticTokensOptions, ServerCapabilities, SignatureHelpOptions, TextDocumentSyncKind, TextDocumentSyncOptions,
};
use segue_compiler::tools::on_big_stack;
use serde_json::{Value, from_value, json};

use crate::outcome::{Outcome, print_error};
use workspace::Workspace;

/// Run the language server, for an editor to talk to over standard input and output
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue lsp")]
pub struct Args {
    /// Changes nothing; some editors always pass it
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn run(_: Args) -> Outcome {
    let (connection, threads) = transport::connect();
    let served = on_big_stack(|| serve(&connection));
    // A closed channel means that the reader has stopped, and it knows why.
    let has_stopped = connection.receiver.try_recv().is_err_and(|error| error.is_disconnected());
    drop(connection);
    for thread in [threads.writer].into_iter().chain(has_stopped.then_some(threads.reader)) {
        thread.join().unwrap_or_else(|panic| resume_unwind(panic))?;
    }
    served
}

fn capabilities() -> ServerCapabilities {
    let changes = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        save: Some(true.into()),
        ..Default::default()
    };
    let renaming = RenameOptions { prepare_provider: Some(true), work_done_progress_options: Default::default() };
    let full = Some(SemanticTokensFullOptions::Bool(true));
    let tokens = SemanticTokensOptions { legend: tokens::legend(), full, ..Default::default() };
    ServerCapabilities {
        text_document_sync: Some(changes.into()),
        hover_provider: Some(true.into()),
        definition_provider: Some(OneOf::Left(true)),
        completion_provider: Some(CompletionOptions {
            trigger_characters: Some(vec![".".into()]),
            ..Default::default()
        }),
        code_action_provider: Some(true.into()),
        document_symbol_provider: Some(OneOf::Left(true)),
        document_formatting_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        implementation_provider: Some(true.into()),
        rename_provider: Some(OneOf::Right(renaming)),
        signature_help_provider: Some(SignatureHelpOptions {
            trigger_characters: Some(vec!["(".into(), ",".into()]),
            ..Default::default()
        }),
        inlay_hint_provider: Some(OneOf::Left(true)),
        semantic_tokens_provider: Some(tokens.into()),
        workspace_symbol_provider: Some(OneOf::Left(true)),
        ..Default::default()
    }
}

fn serve(connection: &Connection) -> Outcome {
    let (id, client) = connection.initialize_start()?;
    let can_watch = client["capabilities"]["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"] == true;
    let about = json!({ "name": "segue", "version": env!("CARGO_PKG_VERSION") });
    connection
        .sender
        .send(Response::new_ok(id, json!({ "capabilities": capabilities(), "serverInfo": about })).into())?;

    let mut workspace = Workspace::default();
    let folders = client["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
    let folders = folders.chain([&client["rootUri"]]).filter_map(|uri| uris::to_path(&uri.as_str()?.parse().ok()?));
    workspace.folders.extend(folders.filter(|folder| folder.is_dir()));
    let (mut shut_down, mut published) = (false, BTreeMap::new());
    for message in &connection.receiver {
        workspace.look_at_disk();
        match message {
            Message::Request(request) if shut_down => {
                let refusal = "the server has been shut down".to_owned();
                connection
                    .sender
                    .send(Response::new_err(request.id, ErrorCode::InvalidRequest as i32, refusal).into())?;
            }
            Message::Request(request) => {
                shut_down = request.method == asked::Shutdown::METHOD;
                connection.sender.send(respond(&mut workspace, request).into())?;
            }
            Message::Notification(notification) if notification.method == told::Exit::METHOD => break,
            Message::Notification(notification) if notification.method == told::Initialized::METHOD && can_watch => {
                connection.sender.send(watch_sources().into())?;
            }
            Message::Notification(notification) => {
                take_note(&mut workspace, notification, connection).unwrap_or_else(print_error);
            }
            Message::Response(_) => {}
        }
        catch_up(&mut workspace, &mut published, connection)?;
    }
    Ok(if shut_down { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Publishes diagnostics until there is a message to read: while the user is typing, only the last text is worth checking.
fn catch_up(
    workspace: &mut Workspace,
    published: &mut BTreeMap<String, PublishDiagnosticsParams>,
    connection: &Connection,
) -> Result<()> {
    let is_idle = || connection.receiver.is_empty();
    while is_idle() {
        let stale = workspace.take_stale();
        let next = catch_unwind(AssertUnwindSafe(|| {
            let uri = stale.clone().or_else(|| workspace.check_further(is_idle))?;
            Some(requests::diagnostics(workspace, uri))
        }));
        match next {
            Ok(None) => break,
            Ok(Some(Some(found))) if stale.is_some() || published.get(found.uri.as_str()) != Some(&found) => {
                published.insert(found.uri.to_string(), found.clone());
                publish(connection, found)?;
            }
            _ => {}
        }
    }
    Ok(())
}

/// Asks the editor to tell of each source file that is made, changed or deleted.
fn watch_sources() -> Request {
    let options =
        json!({ "watchers": [{ "globPattern": "**/*.{sg,wit}" }, { "globPattern": "**/segue.{toml,lock}" }] });
    let watch = json!({ "id": "sources", "method": told::DidChangeWatchedFiles::METHOD, "registerOptions": options });
    Request::new(
        "watch".to_owned().into(),
        asked::RegisterCapability::METHOD.into(),
        json!({ "registrations": [watch] }),
    )
}

fn publish(connection: &Connection, diagnostics: PublishDiagnosticsParams) -> Result<()> {
    Ok(connection.sender.send(Notification::new(told::PublishDiagnostics::METHOD.into(), diagnostics).into())?)
}

fn take_note(workspace: &mut Workspace, notification: Notification, connection: &Connection) -> Result<()> {
    let params = notification.params;
    match notification.method.as_str() {
        told::DidOpenTextDocument::METHOD => workspace.open(from_value(params)?),
        told::DidChangeTextDocument::METHOD => workspace.change(from_value(params)?),
        told::DidCloseTextDocument::METHOD => {
            let uri = from_value::<lsp_types::DidCloseTextDocumentParams>(params)?.text_document.uri;
            workspace.close(&uri);
            publish(connection, PublishDiagnosticsParams::new(uri, Vec::new(), None))?;
        }
        told::DidSaveTextDocument::METHOD | told::DidChangeWatchedFiles::METHOD => workspace.forget_disk(),
        _ => {}
    }
    Ok(())
}

/// A fault in the compiler costs one answer, not the session.
fn respond(workspace: &mut Workspace, Request { id, method, params }: Request) -> Response {
    let answer = catch_unwind(AssertUnwindSafe(|| match method.as_str() {
        asked::Shutdown::METHOD => Ok(Value::Null),
        asked::HoverRequest::METHOD => call::<asked::HoverRequest>(requests::hover, workspace, params),
        asked::GotoDefinition::METHOD => call::<asked::GotoDefinition>(requests::definition, workspace, params),
        asked::Completion::METHOD => call::<asked::Completion>(requests::completion, workspace, params),
        asked::DocumentSymbolRequest::METHOD => {
            call::<asked::DocumentSymbolRequest>(requests::symbols, workspace, params)
        }
        asked::CodeActionRequest::METHOD => call::<asked::CodeActionRequest>(requests::quick_fixes, workspace, params),
        asked::Formatting::METHOD => call::<asked::Formatting>(requests::formatting, workspace, params),
        asked::SignatureHelpRequest::METHOD => {
            call::<asked::SignatureHelpRequest>(requests::signature_help, workspace, params)
        }
        asked::InlayHintRequest::METHOD => call::<asked::InlayHintRequest>(requests::inlay_hints, workspace, params),
        asked::SemanticTokensFullRequest::METHOD => {
            call::<asked::SemanticTokensFullRequest>(tokens::semantic_tokens, workspace, params)
        }
        asked::References::METHOD => attempt::<asked::References>(search::references, workspace, params),
        asked::GotoImplementation::METHOD => attempt::<asked::GotoImplementation>(search::handlers, workspace, params),
        asked::PrepareRenameRequest::METHOD => {
            attempt::<asked::PrepareRenameRequest>(rename::prepare_rename, workspace, params)
        }
        asked::Rename::METHOD => attempt::<asked::Rename>(rename::rename, workspace, params),
        asked::WorkspaceSymbolRequest::METHOD => {
            attempt::<asked::WorkspaceSymbolRequest>(symbols::symbols, workspace, params)
        }
        _ => Err((ErrorCode::MethodNotFound, format!("`{method}` is not supported"))),
    }));
    match answer.unwrap_or_else(|_| Err((ErrorCode::InternalError, "internal compiler error".to_owned()))) {
        Ok(result) => Response::new_ok(id, result),
        Err((code, message)) => Response::new_err(id, code as i32, message),
    }
}

type Answer = Result<Value, (ErrorCode, String)>;

fn call<R: asked::Request>(
    handler: fn(&mut Workspace, R::Params) -> R::Result,
    workspace: &mut Workspace,
    params: Value,
) -> Answer {
    attempt::<R>(|workspace, params| Ok(handler(workspace, params)), workspace, params)
}

/// The editor shows the error to its user.
fn attempt<R: asked::Request>(
    handler: impl FnOnce(&mut Workspace, R::Params) -> Result<R::Result>,
    workspace: &mut Workspace,
    params: Value,
) -> Answer {
    let params = from_value(params).map_err(|error| (ErrorCode::InvalidParams, error.to_string()))?;
    handler(workspace, params)
        .map(|result| json!(result))
        .map_err(|error| (ErrorCode::RequestFailed, format!("{error:#}")))
}

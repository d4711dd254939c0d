//! `segue lsp`: the protocol's life cycle, and what the client tells the server.

mod positions;
mod requests;
mod transport;
mod uris;
mod workspace;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::process::ExitCode;

use anyhow::Result;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{self as told, Notification as _};
use lsp_types::request::{self as asked, Request as _};
use lsp_types::{
    CompletionOptions, OneOf, PublishDiagnosticsParams, ServerCapabilities, TextDocumentSyncKind,
    TextDocumentSyncOptions,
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
    let mut shut_down = false;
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
        // While the user is typing, only the last text is worth checking.
        while connection.receiver.is_empty()
            && let Some(uri) = workspace.take_stale()
        {
            if let Ok(Some(diagnostics)) = catch_unwind(AssertUnwindSafe(|| requests::diagnostics(&mut workspace, uri)))
            {
                publish(connection, diagnostics)?;
            }
        }
    }
    Ok(if shut_down { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Asks the editor to tell of each source file that is made, changed or deleted.
fn watch_sources() -> Request {
    let options = json!({ "watchers": [{ "globPattern": "**/*.{sg,wit}" }] });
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
        _ => Err((ErrorCode::MethodNotFound, format!("`{method}` is not supported"))),
    }));
    match answer.unwrap_or_else(|_| Err((ErrorCode::InternalError, "internal compiler error".to_owned()))) {
        Ok(result) => Response::new_ok(id, result),
        Err((code, message)) => Response::new_err(id, code as i32, message),
    }
}

fn call<R: asked::Request>(
    handler: fn(&mut Workspace, R::Params) -> R::Result,
    workspace: &mut Workspace,
    params: Value,
) -> Result<Value, (ErrorCode, String)> {
    let params = from_value(params).map_err(|error| (ErrorCode::InvalidParams, error.to_string()))?;
    Ok(json!(handler(workspace, params)))
}

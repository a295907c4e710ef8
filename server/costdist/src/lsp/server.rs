//! Routes the protocol's messages. Notifications are applied at once, with no `await` before the change.

use super::config::Root;
use super::session::Session;
use super::{diagnostics, requests};
use parking_lot::{Mutex, MutexGuard};
use serde_json::Value;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::*;
use tower_lsp::{Client, LanguageServer};

/// Diagnostics wait this long for the next keystroke. Hints and hovers do not wait.
const TYPING_PAUSE: Duration = Duration::from_millis(120);

#[derive(Clone)]
pub struct Server {
    pub client: Client,
    session: Arc<Mutex<Session>>,
}

impl Server {
    pub fn new(client: Client) -> Server {
        Server { client, session: Arc::new(Mutex::new(Session::new())) }
    }

    pub fn session(&self) -> MutexGuard<'_, Session> {
        self.session.lock()
    }

    /// Makes a change, and refreshes the files that it returns. The client asks for the hints of `own` by itself.
    pub fn update(&self, own: Option<&Url>, change: impl FnOnce(&mut Session) -> Vec<PathBuf>) {
        let mut session = self.session();
        let mut affects_others = false;
        for (snapshot, document) in change(&mut session).iter().filter_map(|path| session.find_path(path)) {
            affects_others |= own != Some(&document.uri);
            tokio::spawn(diagnostics::refresh(self.clone(), snapshot, document, TYPING_PAUSE));
        }
        for uri in session.take_outdated() {
            let server = self.clone();
            tokio::spawn(async move { diagnostics::announce(&server, &uri).await });
        }
        drop(session);
        if affects_others {
            self.refresh_hints();
        }
    }

    /// From a task of its own: tower-lsp can panic if a handler is cancelled while it waits for the client.
    pub fn refresh_hints(&self) {
        if self.session().abilities.refresh_hints {
            let client = self.client.clone();
            tokio::spawn(async move { client.inlay_hint_refresh().await });
        }
    }
}

#[tower_lsp::async_trait]
impl LanguageServer for Server {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        Ok(requests::initialize::handle(self, params))
    }

    async fn initialized(&self, _: InitializedParams) {
        tokio::spawn(super::closed::watch(self.clone()));
        self.ask_for_settings();
    }

    async fn shutdown(&self) -> Result<()> {
        Ok(())
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        let uri = params.text_document.uri.clone();
        self.update(Some(&uri), |session| session.open(params.text_document));
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        let VersionedTextDocumentIdentifier { uri, version } = params.text_document;
        self.update(Some(&uri), |session| session.change(&uri, version, params.content_changes));
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        let uri = params.text_document.uri;
        self.update(Some(&uri), |session| session.close(&uri));
        self.client.publish_diagnostics(uri, Vec::new(), None).await;
    }

    async fn did_change_watched_files(&self, params: DidChangeWatchedFilesParams) {
        let paths: Vec<PathBuf> = params.changes.iter().filter_map(|event| event.uri.to_file_path().ok()).collect();
        self.update(None, |session| session.disk_changed(&paths));
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        self.take_settings(&params.settings);
        self.ask_for_settings();
    }

    async fn did_change_workspace_folders(&self, params: DidChangeWorkspaceFoldersParams) {
        let WorkspaceFoldersChangeEvent { added, removed } = params.event;
        self.session().settings.roots.retain(|root| removed.iter().all(|folder| folder.uri != root.uri));
        self.session().settings.roots.extend(added.into_iter().filter_map(Root::of));
        self.apply_settings();
        self.ask_for_settings();
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        requests::hover::handle(self, params).await
    }

    async fn inlay_hint(&self, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        requests::inlay_hint::handle(self, params).await
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        requests::code_action::handle(self, params).await
    }

    async fn completion(&self, params: CompletionParams) -> Result<Option<CompletionResponse>> {
        requests::completion::handle(self, params).await
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        requests::execute_command::handle(self, params).await
    }
}

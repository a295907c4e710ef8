use super::code_action;
use crate::lsp::Server;
use crate::lsp::config::{Abilities, Root};
use crate::lsp::protocol::{KEEP_COMMAND, SHOW_COMMAND};
use tower_lsp::lsp_types::*;

pub fn handle(server: &Server, params: InitializeParams) -> InitializeResult {
    let abilities = Abilities::of(&params.capabilities);
    let only = params.root_uri.map(|uri| vec![WorkspaceFolder { uri, name: String::new() }]);
    let folders = params.workspace_folders.filter(|folders| !folders.is_empty()).or(only).unwrap_or_default();
    let roots = Vec::from_iter(folders.into_iter().filter_map(Root::of));
    {
        let mut session = server.session();
        session.abilities = abilities;
        session.client_process = params.process_id;
        if let Some(root) = roots.first() {
            session.root = root.path.clone();
        }
        session.settings.roots = roots;
    }
    server.take_settings(&params.initialization_options.unwrap_or_default());
    let version = env!("CARGO_PKG_VERSION");
    tracing::info!("costdist {version} has started");
    InitializeResult {
        capabilities: capabilities(abilities),
        server_info: Some(ServerInfo { name: "costdist".into(), version: Some(version.into()) }),
    }
}

fn capabilities(abilities: Abilities) -> ServerCapabilities {
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        ..Default::default()
    };
    let actions = CodeActionOptions { code_action_kinds: Some(code_action::KINDS.into()), ..Default::default() };
    ServerCapabilities {
        position_encoding: Some(abilities.encoding.kind()),
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        inlay_hint_provider: Some(OneOf::Left(true)),
        code_action_provider: Some(actions.into()),
        // Editors offer nothing in comments unless one of these is typed.
        completion_provider: Some(CompletionOptions {
            trigger_characters: Some([":", "~", " "].map(String::from).into()),
            ..Default::default()
        }),
        workspace: Some(WorkspaceServerCapabilities {
            workspace_folders: Some(WorkspaceFoldersServerCapabilities {
                supported: Some(true),
                change_notifications: Some(OneOf::Left(true)),
            }),
            file_operations: None,
        }),
        execute_command_provider: Some(ExecuteCommandOptions {
            commands: vec![SHOW_COMMAND.into(), KEEP_COMMAND.into()],
            ..Default::default()
        }),
        ..Default::default()
    }
}

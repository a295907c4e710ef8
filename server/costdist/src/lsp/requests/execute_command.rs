use crate::lsp::protocol::{KEEP_COMMAND, SHOW_COMMAND, ViewParams};
use crate::lsp::work::failure;
use crate::lsp::{Server, mirrors};
use serde_json::{Value, json};
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::*;

/// Answers with the address of the document.
pub async fn handle(server: &Server, params: ExecuteCommandParams) -> Result<Option<Value>> {
    if params.command == KEEP_COMMAND {
        return super::keep::handle(server, params.arguments.into_iter().next().unwrap_or_default()).await;
    } else if params.command != SHOW_COMMAND {
        return Err(Error::invalid_params(format!("there is no command `{}`", params.command)));
    }
    let argument = params.arguments.into_iter().next().unwrap_or_default();
    let view: ViewParams =
        serde_json::from_value(argument).map_err(|error| Error::invalid_params(error.to_string()))?;
    let path = mirrors::write(server, &view).await?;
    let uri = Url::from_file_path(&path).map_err(|()| failure("the temporary folder has no absolute path"))?;

    let selection = super::view::start(server, view.clone()).await?;

    let (client, can_show) = (server.client.clone(), server.session().abilities.show_document);
    let show = ShowDocumentParams { uri: uri.clone(), external: None, take_focus: Some(true), selection };
    tokio::spawn(async move {
        if !(can_show && client.show_document(show).await == Ok(true)) {
            client.show_message(MessageType::INFO, format!("The {} is in {}", view.view.title(), path.display())).await;
        }
    });
    Ok(Some(json!(uri)))
}

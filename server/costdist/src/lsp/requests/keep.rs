//! The command behind "Keep this annotation" in a hover.

use crate::lsp::Server;
use crate::lsp::work::failure;
use serde::Deserialize;
use serde_json::Value;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::*;

#[derive(Deserialize)]
struct Params {
    uri: Url,
    function: String,
}

pub async fn handle(server: &Server, argument: Value) -> Result<Option<Value>> {
    let Params { uri, function } =
        serde_json::from_value(argument).map_err(|error| Error::invalid_params(error.to_string()))?;
    let refusal = failure(format!("`{function}` is not defined in an open file, or has an annotation now"));
    let found = server.at_position(&uri, move |snapshot, document| {
        Ok(snapshot.keeping(&function)?.map(|edit| TextEdit::new(document.lines.range(edit.range), edit.text)))
    });
    let edit = found.await?.flatten().ok_or(refusal)?;
    let client = server.client.clone();
    tokio::spawn(async move { client.apply_edit(WorkspaceEdit::new([(uri, vec![edit])].into())).await });
    Ok(None)
}

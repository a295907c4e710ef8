use crate::lsp::Server;
use costdist_ide::Listed;
use serde::Deserialize;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::{Position, Url};

#[derive(Deserialize)]
pub struct Params {
    uri: Url,
    position: Option<Position>,
}

pub async fn handle(server: &Server, Params { uri, position }: Params) -> Result<Vec<Listed>> {
    let Some(position) = position else {
        return Ok(server.on_newest(&uri, |snapshot| snapshot.list(None)).await.unwrap_or_default());
    };
    let found =
        server.at_position(&uri, move |snapshot, document| snapshot.list(Some(document.lines.offset(position))));
    Ok(found.await?.unwrap_or_default())
}

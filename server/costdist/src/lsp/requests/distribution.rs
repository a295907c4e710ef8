use crate::lsp::Server;
use costdist_ide::{Distribution, Question};
use serde::Deserialize;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::Url;

#[derive(Deserialize)]
pub struct Params {
    uri: Url,
    #[serde(flatten)]
    question: Question,
}

pub async fn handle(server: &Server, Params { uri, question }: Params) -> Result<Distribution> {
    server.on_newest(&uri, move |snapshot| snapshot.distribution(&question)).await
}

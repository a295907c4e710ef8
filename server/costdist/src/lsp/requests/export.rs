use crate::lsp::Server;
use crate::lsp::work::failure;
use costdist_ide::{Export, ExportFormat, Question};
use serde::Deserialize;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::Url;

#[derive(Deserialize)]
pub struct Params {
    uri: Url,
    #[serde(flatten)]
    question: Question,
    format: ExportFormat,
}

pub async fn handle(server: &Server, Params { uri, question, format }: Params) -> Result<Export> {
    server.on_newest(&uri, move |snapshot| snapshot.export(&question, format)).await?.map_err(failure)
}

use crate::lsp::Server;
use costdist_ide::{Followed, Target};
use serde::Deserialize;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::Url;

#[derive(Deserialize)]
pub struct Params {
    uri: Url,
    #[serde(flatten)]
    target: Target,
    #[serde(default)]
    among: Vec<String>,
}

pub async fn handle(server: &Server, Params { uri, target, among }: Params) -> Result<Option<Followed>> {
    server.on_newest(&uri, move |snapshot| snapshot.follow(&target, &among)).await
}

use crate::lsp::Server;
use crate::lsp::protocol::ViewParams;
use tower_lsp::jsonrpc::Result;

pub async fn handle(server: &Server, params: ViewParams) -> Result<String> {
    let ViewParams { uri, target, view } = params;
    server.on_newest(&uri, move |snapshot| snapshot.view(&target, view)).await
}

use crate::lsp::Server;
use crate::lsp::lines::Lines;
use crate::lsp::protocol::ViewParams;
use costdist_ide::{View, definition_in};
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::Range;

pub async fn handle(server: &Server, params: ViewParams) -> Result<String> {
    let ViewParams { uri, target, view } = params;
    server.on_newest(&uri, move |snapshot| snapshot.view(&target, view)).await
}

/// Where to open the view, if not at its top.
pub async fn start(server: &Server, params: ViewParams) -> Result<Option<Range>> {
    if params.view != View::Instrumented {
        return Ok(None);
    }
    let (text, encoding) = (handle(server, params.clone()).await?, server.session().abilities.encoding);
    let find = move |_: &_| {
        let offset = definition_in(&text, &params.target.function);
        Ok(offset.map(|offset| Lines::new(&text, encoding).range(offset..offset)))
    };
    server.on_newest(&params.uri, find).await
}

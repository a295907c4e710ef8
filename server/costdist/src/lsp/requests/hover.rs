use crate::lsp::Server;
use crate::lsp::protocol::{OPEN_COMMAND, ViewParams};
use costdist_ide::{HoverOptions, Target, View};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::json;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::*;

pub async fn handle(server: &Server, params: HoverParams) -> Result<Option<Hover>> {
    let TextDocumentPositionParams { text_document, position } = params.text_document_position_params;
    let (plot, theme, has_views) = {
        let session = server.session();
        (session.config.hover.plot, session.config.theme, session.abilities.views)
    };
    let found = server.at_position(&text_document.uri, move |snapshot, document| {
        let link = |target: &Target, view| command_link(&document.uri, target, view);
        let options = HoverOptions { plot, theme, link: has_views.then_some(&link) };
        Ok(snapshot.hover(document.lines.offset(position), options)?.map(|hover| Hover {
            contents: HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value: hover.markdown }),
            range: Some(document.lines.range(hover.range)),
        }))
    });
    Ok(found.await?.flatten())
}

/// VS Code decodes the arguments twice, so a `%` in them is written as a JSON escape.
fn command_link(uri: &Url, target: &Target, view: Option<View>) -> String {
    let arguments = json!([ViewParams { uri: uri.clone(), target: target.clone(), view }]).to_string();
    format!("command:{OPEN_COMMAND}?{}", utf8_percent_encode(&arguments.replace('%', r"\u0025"), NON_ALPHANUMERIC))
}

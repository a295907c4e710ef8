use crate::lsp::Server;
use crate::lsp::protocol::{KEEP_COMMAND, OPEN_COMMAND, ViewParams};
use costdist_ide::{HoverOptions, PlotStyle, Target};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::*;

pub async fn handle(server: &Server, params: HoverParams) -> Result<Option<Hover>> {
    let TextDocumentPositionParams { text_document, position } = params.text_document_position_params;
    let (plot, infers, theme, abilities) = {
        let session = server.session();
        (session.config.hover.plot, session.config.hover.inferred, session.config.theme, session.abilities)
    };
    let plot = if abilities.plain_hovers && plot == PlotStyle::Svg { PlotStyle::Text } else { plot };
    let found = server.at_position(&text_document.uri, move |snapshot, document| {
        let (uri, offset) = (&document.uri, document.lines.offset(position));
        let link = |target: &Target, view| {
            command_link(OPEN_COMMAND, json!(ViewParams { uri: uri.clone(), target: target.clone(), view }))
        };
        let keep = |function: &str| command_link(KEEP_COMMAND, json!({ "uri": uri, "function": function }));
        let options = HoverOptions { plot, theme, link: (abilities.views && !abilities.plain_hovers).then_some(&link) };
        let hover = match snapshot.hover(offset, options)? {
            None if infers => snapshot.inferred_hover(offset, options, options.link.map(|_| &keep as _))?,
            written => written,
        };
        Ok(hover.map(|hover| Hover {
            contents: HoverContents::Markup(match abilities.plain_hovers {
                true => MarkupContent { kind: MarkupKind::PlainText, value: hover.plain_text() },
                false => MarkupContent { kind: MarkupKind::Markdown, value: hover.markdown },
            }),
            range: Some(document.lines.range(hover.range)),
        }))
    });
    Ok(found.await?.flatten())
}

/// VS Code decodes the arguments twice, so a `%` in them is written as a JSON escape.
fn command_link(command: &str, argument: Value) -> String {
    let arguments = json!([argument]).to_string();
    format!("command:{command}?{}", utf8_percent_encode(&arguments.replace('%', r"\u0025"), NON_ALPHANUMERIC))
}

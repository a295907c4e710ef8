use crate::lsp::Server;
use costdist_ide::CompletionKind;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::*;

pub async fn handle(server: &Server, params: CompletionParams) -> Result<Option<CompletionResponse>> {
    let TextDocumentPositionParams { text_document, position } = params.text_document_position;
    let trigger = params.context.and_then(|context| context.trigger_character);
    let snippets = server.session().abilities.snippets;
    let found = server.at_position(&text_document.uri, move |snapshot, document| {
        let offset = document.lines.offset(position);
        // Most spaces are typed in code or prose, and must neither cost a parse nor open a list.
        if trigger.is_some() && !snapshot.text()[..offset].trim_end_matches(' ').ends_with([':', '~']) {
            return Ok(Vec::new());
        }
        let convert = |(index, item): (usize, costdist_ide::Completion)| CompletionItem {
            kind: Some(match item.kind {
                CompletionKind::Keyword => CompletionItemKind::KEYWORD,
                CompletionKind::Function => CompletionItemKind::FUNCTION,
                CompletionKind::Variable => CompletionItemKind::VARIABLE,
                CompletionKind::Value => CompletionItemKind::ENUM_MEMBER,
            }),
            sort_text: Some(format!("{index:05}")),
            insert_text_format: snippets.then_some(InsertTextFormat::SNIPPET),
            text_edit: Some({
                let text = if snippets { item.snippet.clone() } else { item.plain_text() };
                TextEdit::new(document.lines.range(item.replaces), text).into()
            }),
            ..CompletionItem::new_simple(item.label, item.detail)
        };
        Ok(snapshot.completions(offset)?.into_iter().enumerate().map(convert).collect())
    });
    Ok(found.await?.filter(|items| !items.is_empty()).map(CompletionResponse::Array))
}

use crate::lsp::Server;
use crate::lsp::diagnostics::SOURCE;
use crate::lsp::protocol::{CALIBRATE_COMMAND, OPEN_COMMAND, SHOW_COMMAND, ViewParams};
use costdist_ide::{Target, View};
use serde_json::json;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::*;

const ANNOTATE: CodeActionKind = CodeActionKind::new("refactor.rewrite.costdist.annotate");
const CALIBRATE: CodeActionKind = CodeActionKind::new("quickfix.costdist.calibrate");
pub const KINDS: [CodeActionKind; 3] = [CodeActionKind::QUICKFIX, ANNOTATE, CodeActionKind::EMPTY];

pub async fn handle(server: &Server, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
    let CodeActionParams { text_document, range, context, .. } = params;
    let (uri, has_views) = (text_document.uri, server.session().abilities.views);
    let asked = context.trigger_kind != Some(CodeActionTriggerKind::AUTOMATIC);
    let found = server.at_position(&uri, move |snapshot, document| {
        let actions = snapshot.actions(document.lines.offset(range.start), asked)?;
        let annotate = actions.annotate.map(|(function, edit)| {
            let edit = TextEdit::new(document.lines.range(edit.range), edit.text);
            editing(format!("Add a cost annotation to {function}"), ANNOTATE, &document.uri, edit)
        });
        Ok((actions.targets, annotate, actions.calibrate))
    });
    let Some((targets, annotate, calibrate)) = found.await? else { return Ok(None) };

    let fixes = context.diagnostics.iter().filter_map(|diagnostic| quick_fix(&uri, diagnostic));
    let views = targets.iter().flat_map(|target| views(&uri, target, targets.len() > 1, has_views));
    let calibrate = calibrate.filter(|_| has_views).map(|(function, arguments)| {
        let title = format!("Calibrate {function}: compile and run it");
        let command = Command::new(title.clone(), CALIBRATE_COMMAND.into(), Some(vec![json!(uri), json!(arguments)]));
        CodeAction { title, kind: Some(CALIBRATE), command: Some(command), ..CodeAction::default() }
    });
    let wanted = |action: &CodeAction| {
        let kind = format!("{}.", action.kind.as_ref().map_or("", CodeActionKind::as_str));
        let covers =
            |only: &CodeActionKind| only.as_str().is_empty() || kind.starts_with(&format!("{}.", only.as_str()));
        context.only.as_ref().is_none_or(|only| only.iter().any(covers))
    };
    Ok(Some(fixes.chain(calibrate).chain(views).chain(annotate).filter(wanted).map(Into::into).collect()))
}

fn quick_fix(uri: &Url, diagnostic: &Diagnostic) -> Option<CodeAction> {
    let data = diagnostic.data.as_ref().filter(|_| diagnostic.source.as_deref() == Some(SOURCE))?;
    let text = data.get("replacement")?.as_str()?;
    let edit = TextEdit::new(diagnostic.range, text.into());
    Some(CodeAction {
        diagnostics: Some(vec![diagnostic.clone()]),
        is_preferred: Some(true),
        ..editing(format!("Change to `{text}`"), CodeActionKind::QUICKFIX, uri, edit)
    })
}

fn editing(title: String, kind: CodeActionKind, uri: &Url, edit: TextEdit) -> CodeAction {
    let edit = WorkspaceEdit::new([(uri.clone(), vec![edit])].into());
    CodeAction { title, kind: Some(kind), edit: Some(edit), ..CodeAction::default() }
}

fn views(uri: &Url, target: &Target, is_one_of_several: bool, has_views: bool) -> Vec<CodeAction> {
    let which = if is_one_of_several { format!(" (annotation {})", target.index + 1) } else { String::new() };
    let command = if has_views { OPEN_COMMAND } else { SHOW_COMMAND };
    let action = |view: Option<View>| {
        let title = format!("Show {}{which}", view.map_or("distribution panel", View::title));
        let arguments = vec![json!(ViewParams { uri: uri.clone(), target: target.clone(), view })];
        let command = Command::new(title.clone(), command.into(), Some(arguments));
        CodeAction { title, command: Some(command), ..CodeAction::default() }
    };
    has_views.then_some(None).into_iter().chain(View::ALL.map(Some)).map(action).collect()
}

use crate::lsp::threads::Lane;
use crate::lsp::work::{self, StopOnDrop};
use crate::lsp::{Server, history};
use costdist_ide::{Hint, HintOptions};
use std::time::Duration;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::*;

/// After this, the hints that are ready go out, and the client is told when the rest are.
const PATIENCE: Duration = Duration::from_millis(400);

pub async fn handle(server: &Server, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
    let Some((snapshot, document)) = server.session().find(&params.text_document.uri) else { return Ok(None) };
    let (options, can_refresh, is_narrow) = {
        let session = server.session();
        (session.config.inlay_hints, session.abilities.refresh_hints, session.abilities.views)
    };
    let text = snapshot.text().clone();
    let stop = StopOnDrop::new(&snapshot);
    let range = document.lines.offsets(params.range);
    let visible = range.clone();
    let ids = work::spawn(Lane::Requests, &snapshot, move |snapshot| snapshot.hinted(visible.clone())).await?;
    // Loops take further analyses, which the summaries should not wait for.
    let quick = HintOptions { trip_counts: false, cost_shares: false, ..options };
    let of_loops = HintOptions { summary: false, budgets: false, ..options };
    let parts = [quick, of_loops].into_iter().flat_map(|part| ids.iter().map(move |&id| (id, part))).collect();
    let mut results = work::for_each(Lane::Hints, &snapshot, parts, |snapshot, (id, part)| snapshot.hints(id, part));
    let mut ready = Vec::new();
    let complete = work::gather(&mut results, &mut ready, if can_refresh { PATIENCE } else { Duration::MAX }).await;
    ready.push(history::hints(server, &snapshot).await);
    if snapshot.is_stale() {
        return Err(Error::content_modified());
    }
    if !complete {
        let server = server.clone();
        tokio::spawn(async move {
            work::gather(&mut results, &mut Vec::new(), Duration::MAX).await;
            if !snapshot.flag().is_cancelled() {
                server.refresh_hints();
            }
            drop(stop);
        });
    }

    let mut hints: Vec<_> =
        ready.into_iter().flatten().filter(|it| (range.start..=range.end).contains(&it.offset)).collect();
    hints.sort();
    if is_narrow {
        Hint::fit(&mut hints, &text);
    }
    let convert = |hint: Hint| InlayHint {
        position: document.lines.position(hint.offset),
        label: hint.label.into(),
        tooltip: Some(hint.tooltip.into()),
        padding_left: Some(true),
        padding_right: None,
        kind: None,
        text_edits: None,
        data: None,
    };
    Ok(Some(hints.into_iter().map(convert).collect()))
}

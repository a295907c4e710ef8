//! After a change: analyses every annotation of a file, with progress, and publishes what was found.

use super::Server;
use super::protocol::{Analysed, Changed};
use super::session::Document;
use super::threads::Lane;
use super::work::{self, StopOnDrop};
use costdist_analysis::{Severity, Status};
use costdist_ide::{Finding, Reservation, Snapshot};
use serde_json::json;
use std::sync::atomic::{AtomicI32, Ordering};
use std::time::Duration;
use tower_lsp::lsp_types::notification::Progress;
use tower_lsp::lsp_types::request::WorkDoneProgressCreate;
use tower_lsp::lsp_types::*;

pub const SOURCE: &str = "costdist";
/// Work that takes longer shows progress, and publishes what it has so far.
const PATIENCE: Duration = Duration::from_millis(700);

type Outcome = ((Status, Vec<Finding>), Option<Reservation>);

pub async fn refresh(server: Server, snapshot: Snapshot, document: Document, delay: Duration) {
    let _stop = StopOnDrop::new(&snapshot);
    tokio::time::sleep(delay).await;
    if snapshot.is_stale() {
        return;
    }
    let abilities = server.session().abilities;
    announce(&server, &document.uri).await;

    let opened = work::spawn(Lane::Diagnostics, &snapshot, |snapshot| {
        Ok((snapshot.annotations()?, snapshot.file_diagnostics()?))
    })
    .await;
    let (ids, of_file) = opened.unwrap_or_default();
    let total = ids.len();
    let mut results = work::for_each(Lane::Diagnostics, &snapshot, ids, |snapshot, id| {
        Ok((snapshot.diagnostics(id)?, snapshot.reservation(id)?))
    });
    let mut outcomes: Vec<Outcome> = Vec::new();
    let mut progress = None;
    loop {
        let done = work::gather(&mut results, &mut outcomes, PATIENCE).await;
        if snapshot.is_stale() {
            break;
        }
        let findings = outcomes.iter().flat_map(|((_, findings), _)| findings).chain(&of_file);
        server
            .client
            .publish_diagnostics(document.uri.clone(), convert(findings, &document), Some(document.version))
            .await;
        if done {
            finish(&server, &document, &outcomes).await;
            break;
        }
        if abilities.progress {
            progress.get_or_insert_with(|| Bar::open(&server, &snapshot)).report(outcomes.len(), total);
        }
    }
}

/// Tells all that shows a file's answers that they may have changed.
pub async fn announce(server: &Server, uri: &Url) {
    if server.session().abilities.views {
        server.client.send_notification::<Changed>(Changed { uri: uri.clone() }).await;
    }
    super::mirrors::refresh(server, uri);
}

pub async fn cancel_progress(server: &Server, params: WorkDoneProgressCancelParams) {
    if let Some(snapshot) = server.session().progress.get(&params.token) {
        snapshot.cancel_all();
    }
}

async fn finish(server: &Server, document: &Document, outcomes: &[Outcome]) {
    let wants_counts = {
        let session = server.session();
        session.disk.prune(&session.workspace);
        session.abilities.views
    };
    if wants_counts {
        let mut counts = Analysed {
            uri: document.uri.clone(),
            exact: 0,
            bounded: 0,
            conditional: 0,
            doubtful: 0,
            calibrated: 0,
            uncalibrated: 0,
            refused: 0,
        };
        for ((status, _), reservation) in outcomes {
            *match (reservation, status) {
                (Some(Reservation::Guess), _) => &mut counts.doubtful,
                (Some(Reservation::Calibrated), _) => &mut counts.calibrated,
                (Some(Reservation::Uncalibrated), _) => &mut counts.uncalibrated,
                (Some(Reservation::ChosenValues), _) => &mut counts.conditional,
                (None, Status::Exact) => &mut counts.exact,
                (None, Status::Bounded) => &mut counts.bounded,
                (None, _) => &mut counts.refused,
            } += 1;
        }
        server.client.send_notification::<Analysed>(counts).await;
    }
}

/// In source order. Several annotations may run into the same construct, which is reported once.
pub fn convert<'a>(findings: impl Iterator<Item = &'a Finding>, document: &Document) -> Vec<Diagnostic> {
    let mut findings: Vec<&Finding> = findings.collect();
    findings.sort_by_key(|it| (it.range.start, it.range.end, &it.message, it.severity));
    findings.dedup_by_key(|it| (it.range.clone(), &it.message));
    let one = |finding: &Finding| Diagnostic {
        range: document.lines.range(finding.range.clone()),
        severity: Some(match finding.severity {
            Severity::Error => DiagnosticSeverity::ERROR,
            Severity::Warning => DiagnosticSeverity::WARNING,
            Severity::Hint => DiagnosticSeverity::HINT,
        }),
        source: Some(SOURCE.into()),
        message: finding.message.clone(),
        related_information: finding.elsewhere.as_ref().and_then(|place| {
            let range = document.lines.of(&place.text).range(place.range.clone());
            let location = Location::new(Url::from_file_path(&place.path).ok()?, range);
            Some(vec![DiagnosticRelatedInformation { location, message: "the cause is here".into() }])
        }),
        data: finding.replacement.as_ref().map(|text| json!({ "replacement": text })),
        ..Diagnostic::default()
    };
    findings.into_iter().map(one).collect()
}

/// A progress bar, which ends when this is dropped. It has a task of its own, as the client may be slow to agree to it.
struct Bar(tokio::sync::mpsc::UnboundedSender<(usize, usize)>);

impl Bar {
    fn open(server: &Server, snapshot: &Snapshot) -> Bar {
        static NEXT_TOKEN: AtomicI32 = AtomicI32::new(0);
        let token = ProgressToken::Number(NEXT_TOKEN.fetch_add(1, Ordering::Relaxed));
        let title = format!("costdist: analysing {}", snapshot.path().file_name().unwrap_or_default().display());
        let (sender, mut counts) = tokio::sync::mpsc::unbounded_channel();
        let (server, snapshot) = (server.clone(), snapshot.clone());
        tokio::spawn(async move {
            let create = WorkDoneProgressCreateParams { token: token.clone() };
            if server.client.send_request::<WorkDoneProgressCreate>(create).await.is_err() {
                return;
            }
            let send = |step| {
                let params = ProgressParams { token: token.clone(), value: ProgressParamsValue::WorkDone(step) };
                server.client.send_notification::<Progress>(params)
            };
            server.session().progress.insert(token.clone(), snapshot);
            let cancellable = Some(true);
            send(WorkDoneProgress::Begin(WorkDoneProgressBegin { title, cancellable, ..Default::default() })).await;
            while let Some((done, total)) = counts.recv().await {
                let message = Some(format!("{done} of {total} annotations"));
                send(WorkDoneProgress::Report(WorkDoneProgressReport { message, cancellable, percentage: None })).await;
            }
            server.session().progress.remove(&token);
            send(WorkDoneProgress::End(WorkDoneProgressEnd::default())).await;
        });
        Bar(sender)
    }

    fn report(&self, done: usize, total: usize) {
        _ = self.0.send((done, total));
    }
}

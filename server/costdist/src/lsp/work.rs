//! Analysis off the main thread. Each request gets a thread of its own, so none waits behind a slow one.

use super::Server;
use super::session::Document;
use costdist_algebra::Cancel;
use costdist_ide::{Cancelled, Snapshot};
use std::num::NonZero;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use tokio::sync::mpsc;
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::Url;

/// More than a small machine has cores, so that a few slow functions leave threads for the rest.
const FEWEST_WORKERS: usize = 4;
const REQUEST_FAILED: i64 = -32803;

/// Dropping a future does not stop its thread; dropping this does.
pub struct StopOnDrop(Cancel);

impl StopOnDrop {
    pub fn new(snapshot: &Snapshot) -> StopOnDrop {
        StopOnDrop(snapshot.flag().clone())
    }
}

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Server {
    /// For requests about a position, which an edit makes void. None if the document is not open.
    pub async fn at_position<T: Send + 'static>(
        &self,
        uri: &Url,
        work: impl FnOnce(&Snapshot, &Document) -> std::result::Result<T, Cancelled> + Send + 'static,
    ) -> Result<Option<T>> {
        let Some((snapshot, document)) = self.session().find(uri) else { return Ok(None) };
        let _stop = StopOnDrop::new(&snapshot);
        spawn(&snapshot, move |snapshot| work(snapshot, &document)).await.map(Some)
    }

    /// For requests about a named annotation, which start again after an edit.
    pub async fn on_newest<T: Send + 'static>(
        &self,
        uri: &Url,
        work: impl Fn(&Snapshot) -> std::result::Result<T, Cancelled> + Clone + Send + 'static,
    ) -> Result<T> {
        let mut stopped: Option<Snapshot> = None;
        loop {
            let (snapshot, _) = self.session().find(uri).ok_or_else(|| failure("the source file is not open"))?;
            if stopped.is_some_and(|stopped| stopped.is_same_state(&snapshot)) {
                return Err(failure("the analysis was cancelled"));
            }
            let _stop = StopOnDrop::new(&snapshot);
            match spawn(&snapshot, work.clone()).await {
                Err(error) if error.code == ErrorCode::ContentModified => stopped = Some(snapshot),
                outcome => return outcome,
            }
        }
    }
}

pub async fn spawn<T: Send + 'static>(
    snapshot: &Snapshot,
    work: impl FnOnce(&Snapshot) -> std::result::Result<T, Cancelled> + Send + 'static,
) -> Result<T> {
    let snapshot = snapshot.clone();
    match tokio::task::spawn_blocking(move || work(&snapshot)).await {
        Ok(outcome) => outcome.map_err(|Cancelled| Error::content_modified()),
        Err(_) => Err(Error { message: "costdist failed; its log has the details".into(), ..Error::internal_error() }),
    }
}

/// Yields each result as it is ready, and closes when all are done or cancelled.
pub fn for_each<Item: Copy + Send + Sync + 'static, T: Send + 'static>(
    snapshot: &Snapshot,
    items: Vec<Item>,
    work: impl Fn(&Snapshot, Item) -> std::result::Result<T, Cancelled> + Copy + Send + 'static,
) -> mpsc::UnboundedReceiver<T> {
    let (sender, results) = mpsc::unbounded_channel();
    let workers = std::thread::available_parallelism().map_or(1, NonZero::get).max(FEWEST_WORKERS).min(items.len());
    let queue = Arc::new((items, AtomicUsize::new(0)));
    for _ in 0..workers {
        let (snapshot, queue, sender) = (snapshot.clone(), queue.clone(), sender.clone());
        tokio::task::spawn_blocking(move || {
            let (items, next) = &*queue;
            while let Some(Ok(result)) =
                items.get(next.fetch_add(1, Ordering::Relaxed)).map(|&item| work(&snapshot, item))
            {
                _ = sender.send(result);
            }
        });
    }
    results
}

/// Moves results into `into` for at most `patience`, and says whether they are all there.
pub async fn gather<T>(
    results: &mut mpsc::UnboundedReceiver<T>,
    into: &mut Vec<T>,
    patience: std::time::Duration,
) -> bool {
    let all = async {
        while let Some(result) = results.recv().await {
            into.push(result);
        }
    };
    tokio::time::timeout(patience, all).await.is_ok()
}

/// A well-formed request that cannot be met.
pub fn failure(message: impl Into<String>) -> Error {
    Error { code: ErrorCode::ServerError(REQUEST_FAILED), message: message.into().into(), data: None }
}

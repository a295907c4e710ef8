//! Analysis off the main thread, which stops when its result is no longer wanted.

use super::Server;
use super::session::Document;
use super::threads::Lane;
use costdist_algebra::Cancel;
use costdist_ide::{Cancelled, Snapshot};
use futures::{StreamExt, stream};
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::mpsc;
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::Url;

const REQUEST_FAILED: i64 = -32803;

/// Between two tries at work that waits for another thread's.
const LONGEST_PAUSE: Duration = Duration::from_millis(50);

/// Of one list of items. It is more than a lane has threads, as some may be waiting.
const MOST_AT_ONCE: usize = 8;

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
        work: impl Fn(&Snapshot, &Document) -> std::result::Result<T, Cancelled> + Send + Sync + 'static,
    ) -> Result<Option<T>> {
        let Some((snapshot, document)) = self.session().find(uri) else { return Ok(None) };
        let _stop = StopOnDrop::new(&snapshot);
        spawn(Lane::Requests, &snapshot, move |snapshot| work(snapshot, &document)).await.map(Some)
    }

    /// For requests about a named annotation, which start again after an edit. The file need not be open.
    pub async fn on_newest<T: Send + 'static>(
        &self,
        uri: &Url,
        work: impl Fn(&Snapshot) -> std::result::Result<T, Cancelled> + Clone + Send + Sync + 'static,
    ) -> Result<T> {
        let mut stopped: Option<Snapshot> = None;
        loop {
            let snapshot = self.session().newest(uri).ok_or_else(|| failure("its source file is gone"))?;
            if stopped.is_some_and(|stopped| stopped.is_same_state(&snapshot)) {
                return Err(failure("the analysis was cancelled"));
            }
            let _stop = StopOnDrop::new(&snapshot);
            match spawn(Lane::Requests, &snapshot, work.clone()).await {
                Err(error) if error.code == ErrorCode::ContentModified => stopped = Some(snapshot),
                outcome => return outcome,
            }
        }
    }
}

/// Work that needs what another thread is busy with gives its own thread back, and tries again.
pub async fn spawn<T: Send + 'static>(
    lane: Lane,
    snapshot: &Snapshot,
    work: impl Fn(&Snapshot) -> std::result::Result<T, Cancelled> + Send + Sync + 'static,
) -> Result<T> {
    let (work, mut pause) = (Arc::new(work), Duration::from_millis(1));
    loop {
        let (attempt, work) = (snapshot.branch(), work.clone());
        let _stop = StopOnDrop::new(&attempt);
        if snapshot.flag().is_cancelled() {
            return Err(Error::content_modified());
        }
        match lane.spawn(move || attempt.giving_way(&*work)).await {
            Ok(Ok(result)) => return Ok(result),
            Ok(Err(Cancelled)) if snapshot.flag().is_cancelled() => {}
            Ok(Err(Cancelled)) => tokio::time::sleep(pause).await,
            Err(_) => {
                return Err(Error {
                    message: "costdist failed; its log has the details".into(),
                    ..Error::internal_error()
                });
            }
        }
        pause = LONGEST_PAUSE.min(2 * pause);
    }
}

/// Yields each result as it is ready, and closes when all are done or cancelled. Dropping the receiver stops the work.
pub fn for_each<Item: Copy + Send + Sync + 'static, T: Send + 'static>(
    lane: Lane,
    snapshot: &Snapshot,
    items: Vec<Item>,
    work: impl Fn(&Snapshot, Item) -> std::result::Result<T, Cancelled> + Copy + Send + Sync + 'static,
) -> mpsc::UnboundedReceiver<T> {
    let ((sender, results), snapshot) = (mpsc::unbounded_channel(), snapshot.clone());
    tokio::spawn(async move {
        let (snapshot, sender) = (&snapshot, &sender);
        let all = stream::iter(items).for_each_concurrent(MOST_AT_ONCE, move |item| async move {
            if let Ok(result) = spawn(lane, snapshot, move |snapshot| work(snapshot, item)).await {
                _ = sender.send(result);
            }
        });
        tokio::select! {
            () = all => {}
            () = sender.closed() => {}
        }
    });
    results
}

/// Moves results into `into` for at most `patience`, and says whether they are all there.
pub async fn gather<T>(results: &mut mpsc::UnboundedReceiver<T>, into: &mut Vec<T>, patience: Duration) -> bool {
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

//! The last commit of each repository, and the hints that compare open files with it.

use super::Server;
use super::threads::Lane;
use super::work::{self, StopOnDrop};
use crate::git::Repository;
use costdist_ide::{Baseline, Hint, Snapshot};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime};

/// A comparison waits this long for the next keystroke, so that it never slows typing.
const TYPING_PAUSE: Duration = Duration::from_millis(400);

#[derive(Default)]
pub struct History {
    /// By the folder that holds `.git`.
    heads: HashMap<PathBuf, Arc<OnceLock<Option<Head>>>>,
    /// For each file, the state that was last asked about, and its hints once they are there.
    hints: HashMap<PathBuf, (Snapshot, Option<Vec<Hint>>)>,
    was_off: bool,
}

struct Head {
    /// None before the first commit.
    baseline: Option<Baseline>,
    /// Files of git's that change when `HEAD` does, with their times.
    stamps: [(PathBuf, Option<SystemTime>); 3],
}

impl Head {
    fn read(root: &Path) -> Option<Head> {
        let repository = Repository::offline(root).inspect_err(|cause| tracing::debug!("{cause}")).ok()?;
        let folder = repository.own_folder().ok()?;
        let stamps = ["HEAD", "logs/HEAD", "index"].map(|name| (folder.join(name), modified(&folder.join(name))));
        let commit = repository.find("HEAD").and_then(|id| repository.commit(&id)).ok();
        Some(Head { baseline: commit.map(|commit| Baseline::new(Arc::new(commit))), stamps })
    }
}

/// Forgets what a commit or a change of settings has made out of date, and has the client ask for its hints again.
pub fn renew(server: &Server) {
    let mut session = server.session();
    let (is_off, History { heads, hints, was_off }) = (!session.config.project.changes, &mut session.history);
    let (count, has_moved) = (heads.len(), |head: &Head| head.stamps.iter().any(|it| modified(&it.0) != it.1));
    heads.retain(|_, head| !is_off && !head.get().and_then(Option::as_ref).is_some_and(has_moved));
    let is_outdated = std::mem::replace(was_off, is_off) != is_off || heads.len() < count;
    hints.retain(|_, (snapshot, _)| !is_outdated && !snapshot.is_stale());
    drop(session);
    if is_outdated {
        server.refresh_hints();
    }
}

/// A client that can be told to ask again gets only what is ready, and is told when more is.
pub async fn hints(server: &Server, snapshot: &Snapshot) -> Vec<Hint> {
    let (root, own, can_refresh) = {
        let mut session = server.session();
        let can_refresh = session.abilities.refresh_hints;
        match session.history.hints.get(snapshot.path()).filter(|(state, _)| state.is_same_state(snapshot)) {
            _ if !session.config.project.changes => return Vec::new(),
            Some((_, hints)) if hints.is_some() || can_refresh => return hints.clone().unwrap_or_default(),
            _ => {}
        }
        let Some(root) = snapshot.path().ancestors().skip(1).find(|folder| folder.join(".git").exists()) else {
            return Vec::new();
        };
        session.history.hints.insert(snapshot.path().into(), (snapshot.clone(), None));
        (root.to_owned(), snapshot.branch(), can_refresh)
    };
    if !can_refresh {
        return compare(server, own, root).await;
    }
    let server = server.clone();
    tokio::spawn(async move {
        tokio::time::sleep(TYPING_PAUSE).await;
        if !compare(&server, own, root).await.is_empty() {
            server.refresh_hints();
        }
    });
    Vec::new()
}

async fn compare(server: &Server, snapshot: Snapshot, root: PathBuf) -> Vec<Hint> {
    let _stop = StopOnDrop::new(&snapshot);
    let head = server.session().history.heads.entry(root.clone()).or_default().clone();
    let (used, folder) = (head.clone(), root.clone());
    let find = move |snapshot: &Snapshot| {
        let baseline = head.get_or_init(|| Head::read(&folder)).as_ref().and_then(|head| head.baseline.as_ref());
        baseline.map_or(Ok(Vec::new()), |baseline| snapshot.change_hints(baseline))
    };
    let hints = work::spawn(Lane::Background, &snapshot, find).await.unwrap_or_default();
    let history = &mut server.session().history;
    let is_current = history.heads.get(&root).is_some_and(|head| Arc::ptr_eq(head, &used));
    if let Some(entry) = history.hints.get_mut(snapshot.path()).filter(|it| is_current && it.0.is_same_state(&snapshot))
    {
        entry.1 = Some(hints.clone());
    }
    hints
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|metadata| metadata.modified()).ok()
}

//! Finds the workspace's C files, and publishes what is wrong with the budgets of those that are not open.

use super::Server;
use super::diagnostics::convert;
use super::lines::Lines;
use super::protocol::{Changed, FilesChanged};
use super::session::Document;
use super::threads::Lane;
use super::work;
use crate::disk::{Disk, is_c};
use costdist_analysis::Severity;
use costdist_frontend::annotation::may_occur_in;
use costdist_frontend::{Files, Policy};
use costdist_ide::{Cancelled, Finding, Snapshot};
use parking_lot::Mutex;
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};
use tower_lsp::lsp_types::Url;

const POLL_INTERVAL: Duration = Duration::from_millis(500);

/// The folders are searched again after so many times as long as the last search took, and no sooner than the next.
const IDLE_FACTOR: u32 = 100;
const SHORTEST_IDLE: Duration = Duration::from_secs(2);

/// A search stops after so many files and folders, as someone may open their home folder.
const MOST_ENTRIES: usize = 200_000;

/// The C files of the workspace, as the last search found them.
#[derive(Clone, Default)]
pub struct Listing(Arc<Mutex<BTreeMap<PathBuf, Seen>>>);

#[derive(Clone, Copy)]
struct Seen {
    /// Time and length.
    stamp: (Option<SystemTime>, u64),
    has_budget: bool,
}

impl Listing {
    /// Each file that is neither hidden nor ignored by git, and whether it may have a budget.
    pub async fn search(&self, roots: Vec<PathBuf>) -> Vec<(PathBuf, bool)> {
        let listing = self.clone();
        tokio::task::spawn_blocking(move || listing.search_now(&roots)).await.unwrap_or_default()
    }

    fn search_now(&self, roots: &[PathBuf]) -> Vec<(PathBuf, bool)> {
        let mut known = self.0.lock();
        let entries = roots.iter().flat_map(|root| ignore::WalkBuilder::new(root).require_git(false).build());
        let look = |path: PathBuf| {
            let metadata = path.metadata().ok().filter(|it| it.is_file())?;
            let stamp = (metadata.modified().ok(), metadata.len());
            let read = || Seen { stamp, has_budget: Disk.read(&path).is_ok_and(|text| may_have_budget(&text)) };
            let seen = known.get(&path).copied().filter(|seen| seen.stamp == stamp).unwrap_or_else(read);
            Some((path, seen))
        };
        let paths = entries.take(MOST_ENTRIES).flatten().map(ignore::DirEntry::into_path);
        let (settings, sources): (Vec<_>, Vec<_>) = paths.partition(|path| path.ends_with("costdist.toml"));
        *known = sources.into_iter().filter(|path| is_c(path)).filter_map(look).collect();
        let policies = Vec::from_iter(settings.iter().map(|path| Policy::discover(path, &Disk)));
        let has_budget = |path, seen: &Seen| seen.has_budget || policies.iter().any(|policy| policy.annotates(path));
        known.iter().map(|(path, seen)| (path.clone(), has_budget(path, seen))).collect()
    }
}

fn may_have_budget(text: &str) -> bool {
    may_occur_in(text) && text.as_bytes().windows(6).any(|word| word.eq_ignore_ascii_case(b"budget"))
}

/// Runs as long as the server does.
pub async fn watch(server: Server) {
    let (mut files, mut next_search) = (Vec::new(), Instant::now());
    // The state of each file whose diagnostics were published from here.
    let mut published: HashMap<PathBuf, Snapshot> = HashMap::new();
    loop {
        let (roots, listing, is_wanted, has_views) = {
            let session = server.session();
            (session.roots(), session.listing.clone(), session.config.project.budgets, session.abilities.views)
        };
        if is_wanted && Instant::now() >= next_search {
            let (start, found) = (Instant::now(), listing.search(roots).await);
            next_search = Instant::now() + SHORTEST_IDLE.max(IDLE_FACTOR * start.elapsed());
            if std::mem::replace(&mut files, found.clone()) != found && has_views {
                server.client.send_notification::<FilesChanged>(FilesChanged {}).await;
            }
        }
        let wanted = Vec::from_iter(files.iter().filter(|it| it.1 && is_wanted).map(|it| &it.0));
        for (path, _) in Vec::from_iter(published.extract_if(|path, _| wanted.binary_search(&path).is_err())) {
            publish(&server, &path, None, &[]).await;
        }
        for path in wanted {
            if published.get(path).is_none_or(Snapshot::is_stale) {
                let earlier = published.remove(path);
                published.extend(check(&server, path, earlier).await.map(|snapshot| (path.clone(), snapshot)));
            }
        }
        tokio::time::sleep(POLL_INTERVAL).await;
    }
}

/// Gives the state whose diagnostics the client now has, where those are not an open file's.
async fn check(server: &Server, path: &Path, earlier: Option<Snapshot>) -> Option<Snapshot> {
    let followed = {
        let mut session = server.session();
        session.workspace.snapshot(path).is_none().then(|| session.workspace.follow(path))?
    };
    let Some(snapshot) = followed else {
        earlier?;
        publish(server, path, None, &[]).await;
        return None;
    };
    let find = |snapshot: &Snapshot| {
        let mut findings = snapshot.file_diagnostics()?;
        for id in snapshot.budgeted()? {
            findings.extend(snapshot.diagnostics(id)?.1.into_iter().filter(|it| it.severity != Severity::Hint));
        }
        Ok::<_, Cancelled>(findings)
    };
    let findings = work::spawn(Lane::Background, &snapshot, find).await.unwrap_or_default();
    if !snapshot.is_stale() {
        publish(server, path, Some(&snapshot), &findings).await;
    }
    Some(snapshot)
}

/// An open file has diagnostics of its own.
async fn publish(server: &Server, path: &Path, snapshot: Option<&Snapshot>, findings: &[Finding]) {
    let (abilities, is_open) = {
        let session = server.session();
        (session.abilities, session.workspace.snapshot(path).is_some())
    };
    let Some(uri) = Url::from_file_path(path).ok().filter(|_| !is_open) else { return };
    let lines = Lines::new(snapshot.map_or("", |snapshot| snapshot.text()), abilities.encoding);
    let diagnostics = convert(findings.iter(), &Document { uri: uri.clone(), version: 0, lines });
    server.client.publish_diagnostics(uri.clone(), diagnostics, None).await;
    if abilities.views {
        server.client.send_notification::<Changed>(Changed { uri }).await;
    }
}

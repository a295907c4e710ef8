//! Follows the files that answers depend on: headers, histograms and project settings.
//!
//! It polls, as many clients watch no files, and none watches those outside the workspace.

use super::Server;
use crate::disk::Disk;
use costdist_frontend::{Files, ReadError};
use parking_lot::Mutex;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

const POLL_INTERVAL: Duration = Duration::from_millis(500);

/// The disk, with each file read once until it changes.
#[derive(Default)]
pub struct WatchedDisk {
    entries: Mutex<HashMap<PathBuf, Entry>>,
}

struct Entry {
    stamp: Stamp,
    content: Result<Arc<str>, ReadError>,
    real: Option<PathBuf>,
}

/// Time and length; None for a missing file.
type Stamp = Option<(Option<SystemTime>, u64)>;

impl Files for WatchedDisk {
    fn bytes(&self, path: &Path) -> Result<Vec<u8>, ReadError> {
        // Reading it as text puts it under watch.
        let _ = self.read(path);
        Disk.bytes(path)
    }

    fn read(&self, path: &Path) -> Result<Arc<str>, ReadError> {
        if let Some(entry) = self.entries.lock().get(path) {
            return entry.content.clone();
        }
        // Stamped first, so a write during the read shows at the next poll.
        let entry = Entry { stamp: stamp(path), content: Disk.read(path), real: Disk.resolve(path) };
        self.entries.lock().entry(path.into()).or_insert(entry).content.clone()
    }

    fn resolve(&self, path: &Path) -> Option<PathBuf> {
        let known = self.entries.lock().get(path).map(|entry| entry.real.clone());
        known.unwrap_or_else(|| Disk.resolve(path))
    }

    fn folders(&self, path: &Path) -> Vec<PathBuf> {
        Disk.folders(path)
    }
}

impl WatchedDisk {
    pub fn forget(&self, path: &Path) {
        self.entries.lock().remove(path);
    }

    fn changed(&self) -> Vec<PathBuf> {
        let known: Vec<_> = self.entries.lock().iter().map(|(path, entry)| (path.clone(), entry.stamp)).collect();
        known.into_iter().filter(|(path, then)| stamp(path) != *then).map(|(path, _)| path).collect()
    }

    /// Drops the files that no open document depends on.
    pub fn prune(&self, workspace: &costdist_ide::Workspace) {
        let mut entries = self.entries.lock();
        let consulted = workspace.consulted();
        entries.retain(|path, _| consulted.contains(path));
    }
}

pub async fn until_client_dies(server: &Server) {
    let parent = parent_process();
    loop {
        tokio::time::sleep(POLL_INTERVAL).await;
        if parent == server.session().client_process && parent != parent_process() {
            return tracing::warn!("the client's process has ended");
        }
        let disk = server.session().disk.clone();
        let changed = tokio::task::spawn_blocking(move || disk.changed()).await.unwrap_or_default();
        server.update(None, |session| session.disk_changed(&changed));
        super::history::renew(server);
    }
}

fn stamp(path: &Path) -> Stamp {
    std::fs::metadata(path).ok().map(|metadata| (metadata.modified().ok(), metadata.len()))
}

/// It changes when the parent dies. Elsewhere, only the end of input tells of that.
fn parent_process() -> Option<u32> {
    #[cfg(unix)]
    return Some(std::os::unix::process::parent_id());
    #[cfg(not(unix))]
    None
}

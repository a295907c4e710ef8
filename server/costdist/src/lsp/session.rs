//! All that the server remembers. It is changed only between `await`s, on the main thread.

use super::closed::Listing;
use super::config::{Abilities, Config};
use super::history::History;
use super::lines::Lines;
use super::mirrors::Mirrors;
use super::watch::WatchedDisk;
use costdist_ide::{Edit, Snapshot, Workspace};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tower_lsp::lsp_types::{ProgressToken, TextDocumentContentChangeEvent, TextDocumentItem, Url};

pub struct Session {
    pub workspace: Workspace,
    pub disk: Arc<WatchedDisk>,
    pub config: Config,
    pub abilities: Abilities,
    pub root: PathBuf,
    pub client_process: Option<u32>,
    pub mirrors: Mirrors,
    pub listing: Listing,
    pub history: History,
    /// The work behind each progress bar.
    pub progress: HashMap<ProgressToken, Snapshot>,
    documents: HashMap<PathBuf, Document>,
}

#[derive(Clone)]
pub struct Document {
    pub uri: Url,
    pub version: i32,
    pub lines: Lines,
}

impl Session {
    pub fn new() -> Session {
        let disk = Arc::new(WatchedDisk::default());
        Session {
            workspace: Workspace::new(disk.clone()),
            disk,
            config: Config::default(),
            abilities: Abilities::default(),
            root: std::env::current_dir().unwrap_or_default(),
            client_process: None,
            mirrors: Mirrors::default(),
            listing: Listing::default(),
            history: History::default(),
            progress: HashMap::new(),
            documents: HashMap::new(),
        }
    }

    /// A buffer with no file is taken to lie in the root, so it finds the project's settings and headers.
    pub fn path(&self, uri: &Url) -> PathBuf {
        let on_disk = (uri.scheme() == "file").then(|| uri.to_file_path().ok()).flatten();
        on_disk.unwrap_or_else(|| self.root.join(uri.as_str().replace(['/', '\\', ':'], "-")))
    }

    pub fn roots(&self) -> Vec<PathBuf> {
        vec![self.root.clone()]
    }

    pub fn find(&self, uri: &Url) -> Option<(Snapshot, Document)> {
        self.find_path(&self.path(uri))
    }

    pub fn find_path(&self, path: &Path) -> Option<(Snapshot, Document)> {
        Some((self.workspace.snapshot(path)?, self.documents.get(path)?.clone()))
    }

    pub fn open(&mut self, item: TextDocumentItem) -> Vec<PathBuf> {
        let path = self.path(&item.uri);
        if self.mirrors.holds(&path) {
            return Vec::new();
        }
        let lines = Lines::new(&item.text, self.abilities.encoding);
        self.documents.insert(path.clone(), Document { uri: item.uri, version: item.version, lines });
        self.workspace.open(&path, &item.text)
    }

    pub fn change(&mut self, uri: &Url, version: i32, changes: Vec<TextDocumentContentChangeEvent>) -> Vec<PathBuf> {
        let path = self.path(uri);
        let Some(document) = self.documents.get_mut(&path) else { return Vec::new() };
        document.version = version;
        let apply = |change: TextDocumentContentChangeEvent| Edit {
            range: document.lines.replace(change.range, &change.text),
            text: change.text,
        };
        self.workspace.edit(&path, &changes.into_iter().map(apply).collect::<Vec<_>>())
    }

    pub fn close(&mut self, uri: &Url) -> Vec<PathBuf> {
        let path = self.path(uri);
        self.documents.remove(&path);
        self.disk.forget(&path);
        self.workspace.close(&path)
    }

    pub fn configure(&mut self, config: Config) -> Vec<PathBuf> {
        let overrides = config.overrides(&self.root);
        let earlier = std::mem::replace(&mut self.config, config);
        if overrides == earlier.overrides(&self.root) { Vec::new() } else { self.workspace.configure(overrides) }
    }

    pub fn disk_changed(&mut self, paths: &[PathBuf]) -> Vec<PathBuf> {
        paths.iter().for_each(|path| self.disk.forget(path));
        self.workspace.files_changed(paths)
    }
}

//! All that the server remembers. It is changed only between `await`s, on the main thread.

use super::closed::Listing;
use super::config::{Abilities, Config, Root};
use super::history::History;
use super::lines::Lines;
use super::mirrors::Mirrors;
use super::settings::Settings;
use super::watch::WatchedDisk;
use costdist_ide::{Edit, Overrides, Snapshot, Workspace};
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
    pub settings: Settings,
    pub client_process: Option<u32>,
    pub mirrors: Mirrors,
    pub listing: Listing,
    pub history: History,
    /// The work behind each progress bar.
    pub progress: HashMap<ProgressToken, Snapshot>,
    documents: HashMap<PathBuf, Document>,
    /// What the last request about each file was answered from, if the file was there.
    asked: HashMap<Url, Option<Snapshot>>,
    /// As the workspace has them.
    overrides: (Overrides, Vec<(PathBuf, Overrides)>),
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
            settings: Settings::default(),
            asked: HashMap::new(),
            overrides: Default::default(),
        }
    }

    /// A buffer with no file is taken to lie in the root, so it finds the project's settings and headers.
    pub fn path(&self, uri: &Url) -> PathBuf {
        let on_disk = (uri.scheme() == "file").then(|| uri.to_file_path().ok()).flatten();
        on_disk.unwrap_or_else(|| self.root.join(uri.as_str().replace(['/', '\\', ':'], "-")))
    }

    pub fn roots(&self) -> Vec<PathBuf> {
        self.settings.roots.iter().map(|root| root.path.clone()).collect()
    }

    pub fn find(&self, uri: &Url) -> Option<(Snapshot, Document)> {
        self.find_path(&self.path(uri))
    }

    pub fn find_path(&self, path: &Path) -> Option<(Snapshot, Document)> {
        Some((self.workspace.snapshot(path)?, self.documents.get(path)?.clone()))
    }

    /// The file as it is open, or else on disk.
    pub fn newest(&mut self, uri: &Url) -> Option<Snapshot> {
        let snapshot = self.workspace.follow(&self.path(uri));
        self.asked.insert(uri.clone(), snapshot.clone());
        snapshot
    }

    /// The files that are not open, and whose answers have changed since they were asked for.
    pub fn take_outdated(&mut self) -> Vec<Url> {
        let mut outdated = Vec::new();
        for (uri, snapshot) in std::mem::take(&mut self.asked) {
            let path = self.path(&uri);
            if !snapshot.as_ref().map_or_else(|| self.workspace.follow(&path).is_some(), Snapshot::is_stale) {
                self.asked.insert(uri, snapshot);
            } else if !self.documents.contains_key(&path) {
                outdated.push(uri);
            }
        }
        outdated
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

    /// `of_roots` has the settings of those workspace folders that have their own.
    pub fn configure(&mut self, config: Config, of_roots: &HashMap<Url, Config>) -> Vec<PathBuf> {
        let roots = &self.settings.roots;
        let of_root = |root: &Root| {
            (root.path.clone(), of_roots.get(&root.uri).unwrap_or(&config).overrides(&root.path, &self.root, roots))
        };
        let overrides = (config.overrides(&self.root, &self.root, roots), Vec::from_iter(roots.iter().map(of_root)));
        self.config = config;
        if std::mem::replace(&mut self.overrides, overrides.clone()) == overrides {
            return Vec::new();
        }
        self.workspace.configure(overrides.0);
        self.workspace.configure_folders(overrides.1)
    }

    pub fn disk_changed(&mut self, paths: &[PathBuf]) -> Vec<PathBuf> {
        paths.iter().for_each(|path| self.disk.forget(path));
        self.workspace.files_changed(paths)
    }
}

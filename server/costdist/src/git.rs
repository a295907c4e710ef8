//! The files of a commit, read through git's plumbing, which changes nothing and runs no hook or filter.

use crate::disk::{Disk, MAX_FILE_BYTES};
use costdist_frontend::{Files, ReadError, decode, normalize};
use parking_lot::Mutex;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, OnceLock};

/// How many symbolic links are followed in one path.
const MOST_LINKS: usize = 16;

#[derive(Clone, PartialEq)]
pub struct Repository {
    /// Spelled as the folder that it was found from.
    pub root: PathBuf,
    /// A hook's `GIT_DIR` and its kin are about the outer repository.
    is_submodule: bool,
    /// A partial clone is kept from fetching what it lacks, which would run the programs that its settings name.
    is_offline: bool,
}

/// The project as it was. What git does not track, such as a compilation database, is taken as it is now.
pub struct Commit {
    repository: Repository,
    pub id: String,
    /// By absolute path.
    entries: BTreeMap<PathBuf, Entry>,
    /// Files of the working tree that must not stand in for missing ones.
    newer: OnceLock<HashSet<PathBuf>>,
    reader: Mutex<Option<Child>>,
    /// By the id of their object.
    texts: Mutex<HashMap<String, Arc<str>>>,
}

enum Entry {
    File(String),
    Link(String),
    /// None inside if that commit of it is not at hand.
    Submodule(String, OnceLock<Option<Box<Commit>>>),
}

impl Repository {
    /// The one that holds this absolute path, which need not exist.
    pub fn around(path: &Path) -> Result<Repository, String> {
        let folder = path.ancestors().find(|it| it.is_dir()).unwrap_or(path);
        let here = Repository { root: folder.into(), is_submodule: false, is_offline: false };
        let top = here.ask(&["rev-parse", "--show-toplevel"]).map_err(|cause| match cause {
            _ if cause.contains("not a git repository") => format!("`{}` is not in a git repository", folder.display()),
            _ => cause,
        })?;
        let top = Disk.resolve(Path::new(top.trim_end_matches(['\n', '\r']))).ok_or("git names no working tree")?;
        let spelled = folder.ancestors().find(|it| Disk.resolve(it).as_ref() == Some(&top));
        Ok(Repository { root: spelled.map_or(top.clone(), PathBuf::from), ..here })
    }

    /// The same for a folder that the user has only opened.
    pub fn offline(path: &Path) -> Result<Repository, String> {
        Ok(Repository { is_offline: true, ..Repository::around(path)? })
    }

    /// Where git keeps `HEAD`.
    pub fn own_folder(&self) -> Result<PathBuf, String> {
        Ok(self.ask(&["rev-parse", "--absolute-git-dir"])?.trim_end_matches(['\n', '\r']).into())
    }

    /// The id of the commit. `main...` stands for the one at which `HEAD` left `main`.
    pub fn find(&self, revision: &str) -> Result<String, String> {
        let is_shallow = || self.ask(&["rev-parse", "--is-shallow-repository"]).is_ok_and(|it| it.trim() == "true");
        let deepen = "this clone is shallow, so run `git fetch --unshallow`, or check out with `fetch-depth: 0`";
        if let Some(branch) = revision.strip_suffix("...").or(revision.strip_suffix("...HEAD")) {
            let base = self.ask(&["merge-base", &self.find(branch)?, "HEAD"]).map(|id| id.trim().to_owned());
            let advice = || if is_shallow() { format!("; {deepen}") } else { String::new() };
            return base.map_err(|_| format!("`{branch}` and `HEAD` have no commit in common{}", advice()));
        }
        self.id_of(revision).ok_or_else(|| {
            let advice = match () {
                _ if revision.contains("..") => "; name one commit, which is compared with the working tree".into(),
                _ if self.id_of(&format!("origin/{revision}")).is_some() => format!("; try `origin/{revision}`"),
                _ if self.id_of("HEAD").is_none() => "; this repository has no commit yet".into(),
                _ if is_shallow() => format!("; {deepen}"),
                _ => String::new(),
            };
            format!("git knows no commit `{revision}`{advice}")
        })
    }

    pub fn commit(&self, id: &str) -> Result<Commit, String> {
        let listing = self.ask(&["ls-tree", "-r", "-z", "--full-tree", id])?;
        let entry = |line: &str| {
            let (head, path) = line.split_once('\t')?;
            let object = head.rsplit(' ').next()?.to_owned();
            let entry = match head.split(' ').next()? {
                "120000" => Entry::Link(object),
                "160000" => Entry::Submodule(object, OnceLock::new()),
                _ => Entry::File(object),
            };
            Some((normalize(&self.root.join(path)), entry))
        };
        let entries = listing.split('\0').filter_map(entry).collect();
        Ok(Commit {
            repository: self.clone(),
            id: id.into(),
            entries,
            newer: OnceLock::new(),
            reader: Mutex::default(),
            texts: Mutex::default(),
        })
    }

    fn id_of(&self, revision: &str) -> Option<String> {
        let parse = |name: &str| self.ask(&["rev-parse", "--verify", "--quiet", name]).ok();
        let object = Some(revision).filter(|it| !it.starts_with(['-', '^'])).and_then(parse)?;
        Some(parse(&format!("{}^{{commit}}", object.trim()))?.trim().into())
    }

    fn git(&self, arguments: &[&str]) -> Command {
        let mut git = Command::new("git");
        git.arg("-C").arg(&self.root).args(["-c", "core.fsmonitor=false"]).args(arguments);
        git.env("GIT_OPTIONAL_LOCKS", "0").env("GIT_TERMINAL_PROMPT", "0").env("LC_ALL", "C").stdin(Stdio::null());
        git.envs([("GIT_NO_LAZY_FETCH", "1"), ("GIT_ALLOW_PROTOCOL", "none")].into_iter().filter(|_| self.is_offline));
        for name in ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"] {
            match std::env::var_os(name).filter(|_| !self.is_submodule) {
                // A hook gives these from the folder that it runs in.
                Some(path) => git.env(name, std::path::absolute(&path).unwrap_or(path.into())),
                None => git.env_remove(name),
            };
        }
        if std::env::var_os("GIT_DIR").is_some() && std::env::var_os("GIT_WORK_TREE").is_none() && !self.is_submodule {
            git.env("GIT_WORK_TREE", std::env::current_dir().unwrap_or_default());
        }
        git
    }

    fn ask(&self, arguments: &[&str]) -> Result<String, String> {
        let output = self.git(arguments).output().map_err(|error| match error.kind() {
            ErrorKind::NotFound => "`git` was not found; install it, or add it to PATH".to_owned(),
            _ => format!("git cannot be run: {error}"),
        })?;
        match output.status.success() {
            true => Ok(String::from_utf8_lossy(&output.stdout).into()),
            false => Err(format!("git says: {}", String::from_utf8_lossy(&output.stderr).trim())),
        }
    }
}

impl Commit {
    /// Those at or under this absolute path.
    pub fn files(&self, under: &Path) -> Vec<PathBuf> {
        let above = under.ancestors().skip(1).filter_map(|folder| self.entries.get_key_value(folder));
        let below = self.entries.range(under.to_owned()..).take_while(|(path, _)| path.starts_with(under));
        let files = above.chain(below).flat_map(|(path, entry)| match entry {
            Entry::Submodule(..) => self.submodule(path).map(|inner| inner.files(under)).unwrap_or_default(),
            _ => Vec::from_iter(path.starts_with(under).then(|| path.clone())),
        });
        files.collect()
    }

    /// Whether the file is one of the commit's own, or lies in a submodule that is read as it is now.
    pub fn has(&self, path: &Path) -> bool {
        let Some(path) = self.followed(path) else { return false };
        match path.ancestors().find_map(|above| self.entries.get_key_value(above)) {
            Some((folder, Entry::Submodule(..))) => self.submodule(folder).is_none_or(|inner| inner.has(&path)),
            Some((found, _)) => *found == path,
            None => !path.starts_with(&self.repository.root),
        }
    }

    /// The submodules that were needed, but whose old state is not at hand.
    pub fn missing_submodules(&self) -> Vec<&Path> {
        let is_missing =
            |entry: &Entry| matches!(entry, Entry::Submodule(_, inner) if matches!(inner.get(), Some(None)));
        let has_files = |path: &Path| path.read_dir().is_ok_and(|mut files| files.next().is_some());
        self.entries.iter().filter(|(path, entry)| is_missing(entry) && has_files(path)).map(|it| &**it.0).collect()
    }

    fn submodule(&self, folder: &Path) -> Option<&Commit> {
        let Entry::Submodule(id, inner) = self.entries.get(folder)? else { return None };
        let open =
            || Repository { root: folder.into(), is_submodule: true, ..self.repository }.commit(id).ok().map(Box::new);
        inner.get_or_init(|| folder.join(".git").exists().then(open).flatten()).as_deref()
    }

    /// The path without the commit's symbolic links. None if they go round.
    fn followed(&self, path: &Path) -> Option<PathBuf> {
        let mut path = normalize(path);
        if !path.starts_with(&self.repository.root) {
            // A build may spell the repository by its real name.
            let real = Disk.resolve(&self.repository.root).unwrap_or_default();
            path = path.strip_prefix(real).map_or(path.clone(), |rest| self.repository.root.join(rest));
        }
        for _ in 0..MOST_LINKS {
            let Some((link, Entry::Link(object))) = path.ancestors().find_map(|it| self.entries.get_key_value(it))
            else {
                return Some(path);
            };
            let target = String::from_utf8(self.object(object).ok()?).ok()?;
            path = normalize(&link.parent()?.join(target).join(path.strip_prefix(link).ok()?));
        }
        None
    }

    /// The tracked files, the new C files, and those that have the name of a file which has gone.
    fn newer(&self) -> &HashSet<PathBuf> {
        self.newer.get_or_init(|| {
            let list = |arguments: &[&str]| {
                let names = self.repository.ask(arguments).unwrap_or_default();
                Vec::from_iter(names.split('\0').map(|name| normalize(&self.repository.root.join(name))))
            };
            let is_moved =
                |new: &Path| self.entries.keys().any(|old| old.file_name() == new.file_name() && !old.exists());
            let is_code = |path: &PathBuf| match path.extension().and_then(|it| it.to_str()) {
                Some("c") => true,
                Some("h") => is_moved(path),
                _ => false,
            };
            let untracked = list(&["ls-files", "-z", "--others", "--exclude-standard"]).into_iter().filter(is_code);
            list(&["ls-files", "-z"]).into_iter().chain(untracked).collect()
        })
    }

    fn object(&self, id: &str) -> Result<Vec<u8>, ReadError> {
        let mut reader = self.reader.lock();
        let mut read = || {
            let child = match &mut *reader {
                Some(child) => child,
                none => {
                    let mut git = self.repository.git(&["cat-file", "--batch"]);
                    none.insert(git.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?)
                }
            };
            let (input, output) = child.stdin.as_mut().zip(child.stdout.as_mut()).ok_or(ErrorKind::BrokenPipe)?;
            writeln!(input, "{id}")?;
            let (mut output, mut head) = (BufReader::new(output), String::new());
            output.read_line(&mut head)?;
            let size = head.trim_end().rsplit(' ').next().and_then(|size| size.parse::<u64>().ok());
            let size = size.ok_or_else(|| io::Error::other("this clone lacks it"))?;
            if size > MAX_FILE_BYTES {
                return Err(io::Error::other(format!("it passes the size limit of {} MiB", MAX_FILE_BYTES >> 20)));
            }
            let mut bytes = vec![0; size as usize + 1];
            output.read_exact(&mut bytes)?;
            bytes.pop();
            Ok(bytes)
        };
        read().map_err(|error: io::Error| {
            stop(reader.take());
            ReadError::Refused(format!("git cannot read its old version: {error}"))
        })
    }
}

impl Files for Commit {
    fn bytes(&self, path: &Path) -> Result<Vec<u8>, ReadError> {
        let path = self.followed(path).ok_or(ReadError::NotFound)?;
        match path.ancestors().find_map(|above| self.entries.get_key_value(above)) {
            Some((found, Entry::File(object))) if *found == path => self.object(object),
            Some((folder, Entry::Submodule(..))) => {
                self.submodule(folder).map_or_else(|| Disk.bytes(&path), |inner| inner.bytes(&path))
            }
            _ => Disk.bytes(&path).and_then(|bytes| match self.newer().contains(&path) {
                true => Err(ReadError::NotFound),
                false => Ok(bytes),
            }),
        }
    }

    fn read(&self, path: &Path) -> Result<Arc<str>, ReadError> {
        let read = || decode(self.bytes(path)?).map(Arc::from).map_err(ReadError::Refused);
        let Some(Entry::File(object)) = self.entries.get(path) else { return read() };
        let known = self.texts.lock().get(object).cloned();
        known.map_or_else(|| read().inspect(|text| _ = self.texts.lock().insert(object.clone(), text.clone())), Ok)
    }

    fn resolve(&self, path: &Path) -> Option<PathBuf> {
        Disk.resolve(path).or_else(|| self.followed(path).filter(|path| !self.files(path).is_empty()))
    }

    fn folders(&self, path: &Path) -> Vec<PathBuf> {
        Disk.folders(path)
    }
}

impl Drop for Commit {
    fn drop(&mut self) {
        stop(self.reader.get_mut().take());
    }
}

fn stop(reader: Option<Child>) {
    if let Some(mut child) = reader {
        let _ = (child.kill(), child.wait());
    }
}

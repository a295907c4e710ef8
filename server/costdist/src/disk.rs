//! Files on disk, for the command line and the language server.

use costdist_frontend::{Files, ReadError, decode};
use parking_lot::Mutex;
use std::collections::HashMap;
use std::fs::{DirEntry, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The size of any file that is read. Logs and compilation databases are the largest.
pub const MAX_FILE_BYTES: u64 = 128 << 20;

/// Reads anew at each call.
pub struct Disk;

/// Reads each file and folder once.
pub struct Remembered<F> {
    inner: Arc<F>,
    texts: Mutex<HashMap<PathBuf, Result<Arc<str>, ReadError>>>,
    folders: Mutex<HashMap<PathBuf, Vec<PathBuf>>>,
    real: Mutex<HashMap<PathBuf, Option<PathBuf>>>,
}

impl<F> Remembered<F> {
    pub fn new(inner: Arc<F>) -> Remembered<F> {
        Remembered { inner, texts: Mutex::default(), folders: Mutex::default(), real: Mutex::default() }
    }
}

impl<F: Files> Files for Remembered<F> {
    fn bytes(&self, path: &Path) -> Result<Vec<u8>, ReadError> {
        self.inner.bytes(path)
    }

    fn read(&self, path: &Path) -> Result<Arc<str>, ReadError> {
        remember(&self.texts, path, || self.inner.read(path))
    }

    fn resolve(&self, path: &Path) -> Option<PathBuf> {
        remember(&self.real, path, || self.inner.resolve(path))
    }

    fn folders(&self, path: &Path) -> Vec<PathBuf> {
        remember(&self.folders, path, || self.inner.folders(path))
    }
}

fn remember<T: Clone>(known: &Mutex<HashMap<PathBuf, T>>, path: &Path, find: impl FnOnce() -> T) -> T {
    let found = known.lock().get(path).cloned();
    found.unwrap_or_else(|| {
        let value = find();
        known.lock().entry(path.into()).or_insert(value).clone()
    })
}

impl Files for Disk {
    fn read(&self, path: &Path) -> Result<Arc<str>, ReadError> {
        decode(self.bytes(path)?).map(Arc::from).map_err(ReadError::Refused)
    }

    fn bytes(&self, path: &Path) -> Result<Vec<u8>, ReadError> {
        // Opening a pipe would wait for a writer, so the kind of file is looked at first.
        let metadata = path.metadata().map_err(read_error)?;
        if !metadata.is_file() {
            let kind = if metadata.is_dir() { "a folder" } else { "a device or a pipe" };
            return Err(ReadError::Refused(format!("it is {kind}, not a regular file")));
        }
        if metadata.len() > MAX_FILE_BYTES {
            return Err(ReadError::Refused(format!("it passes the size limit of {} MiB", MAX_FILE_BYTES >> 20)));
        }
        // Reading no more than the stated size also keeps clear of kernel files that never end.
        let mut bytes = Vec::with_capacity(metadata.len() as usize);
        File::open(path).and_then(|file| file.take(metadata.len()).read_to_end(&mut bytes)).map_err(read_error)?;
        Ok(bytes)
    }

    fn resolve(&self, path: &Path) -> Option<PathBuf> {
        let real = path.canonicalize().ok()?;
        // Windows answers in a form that no build writes.
        let plain = real.to_str().and_then(|text| text.strip_prefix(r"\\?\")).filter(|rest| !rest.starts_with("UNC"));
        Some(plain.map(PathBuf::from).unwrap_or(real))
    }

    fn folders(&self, path: &Path) -> Vec<PathBuf> {
        let entries = path.read_dir().into_iter().flatten().flatten();
        let is_folder = |entry: &DirEntry| {
            entry.file_type().is_ok_and(|it| it.is_dir() || (it.is_symlink() && entry.path().is_dir()))
        };
        let mut folders = Vec::from_iter(entries.filter(is_folder).map(|entry| entry.path()));
        folders.sort();
        folders
    }
}

/// A C file or a header.
pub fn is_c(path: &Path) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case("c") || it.eq_ignore_ascii_case("h"))
}

fn read_error(error: io::Error) -> ReadError {
    match error.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::InvalidFilename => ReadError::NotFound,
        ErrorKind::PermissionDenied => ReadError::Refused("permission is denied".into()),
        _ => ReadError::Refused(error.to_string()),
    }
}

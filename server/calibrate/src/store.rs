//! The lock file on disk. It is replaced whole, or not at all.

use costdist_frontend::calibration::{Entry, LOCK_FILE, Lock};
use costdist_frontend::decode;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

pub struct LockFile {
    pub path: PathBuf,
    pub lock: Lock,
}

impl LockFile {
    /// That of the folder, or an empty one.
    pub fn open(folder: &Path) -> Result<LockFile, String> {
        let path = folder.join(LOCK_FILE);
        let lock = match path.metadata() {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Lock::default()),
            Ok(metadata) if !metadata.is_file() => Err("it is no regular file".into()),
            _ => std::fs::read(&path).map_err(|it| it.to_string()).and_then(decode).and_then(|text| Lock::read(&text)),
        };
        Ok(LockFile { lock: lock.map_err(|cause| format!("{LOCK_FILE} cannot be used: {cause}"))?, path })
    }

    pub fn put(&mut self, entry: Entry) {
        self.lock.entries.retain(|other| !other.is_for(&entry));
        self.lock.entries.push(entry);
    }

    pub fn save(&self) -> io::Result<()> {
        let path = self.path.canonicalize().unwrap_or_else(|_| self.path.clone());
        let folder = path.parent().unwrap_or(Path::new("."));
        let mut file =
            tempfile::Builder::new().prefix(".costdist-").make_in(folder, |it| std::fs::File::create_new(it))?;
        file.write_all(self.lock.text().as_bytes())?;
        if let Ok(old) = path.metadata() {
            file.as_file().set_permissions(old.permissions())?;
        }
        file.as_file().sync_all()?;
        file.persist(path).map(drop).map_err(|error| error.error)
    }
}

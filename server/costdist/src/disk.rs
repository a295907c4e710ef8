//! Files on disk, for the command line and the language server.

use costdist_frontend::{Files, ReadError, decode};
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;

/// The size of any file that is read. Logs and compilation databases are the largest.
pub const MAX_FILE_BYTES: u64 = 128 << 20;

/// Reads anew at each call.
pub struct Disk;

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
}

fn read_error(error: io::Error) -> ReadError {
    match error.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::InvalidFilename => ReadError::NotFound,
        ErrorKind::PermissionDenied => ReadError::Refused("permission is denied".into()),
        _ => ReadError::Refused(error.to_string()),
    }
}

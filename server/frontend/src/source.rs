//! Source files, places in them, and what is said about those places.

use costdist_analysis::Severity;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

/// How the front end gets at files. It does no I/O of its own.
pub trait Files: Send + Sync {
    /// A file as it is on disk, for `#embed`.
    fn bytes(&self, _path: &Path) -> Result<Vec<u8>, ReadError> {
        Err(ReadError::Refused("only text can be read here".into()))
    }

    /// The decoded text of an unsaved buffer, or else of the file on disk.
    fn read(&self, path: &Path) -> Result<Arc<str>, ReadError>;

    /// The path without symbolic links, if there is such a file or folder.
    fn resolve(&self, _path: &Path) -> Option<PathBuf> {
        None
    }

    /// Told of each definition that is looked for in a [`crate::Project`], as an answer depends on which files have it.
    fn seek(&self, _definition: crate::Sought) {}

    /// The folders in a folder, in sorted order.
    fn folders(&self, _path: &Path) -> Vec<PathBuf> {
        Vec::new()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ReadError {
    NotFound,
    /// Names the cause: a device, a size limit, permissions.
    Refused(String),
}

/// An index into [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub u32);

impl FileId {
    /// The file that was asked about.
    pub const MAIN: FileId = FileId(0);
}

/// A range of bytes in a file's decoded text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub files: Vec<SourceFile>,
}

#[derive(Clone, Debug)]
pub struct SourceFile {
    pub path: PathBuf,
    pub text: Arc<str>,
    /// A built-in header or an annotation from the command line: there is no file to open.
    pub synthetic: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    pub span: Span,
    pub severity: Severity,
    pub message: String,
    /// Text that mends the fault when it replaces `span`.
    pub replacement: Option<String>,
}

/// `path` without `.` and with `..` resolved by its spelling, so that one file has one name.
pub fn normalize(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in path.components() {
        match (component, result.components().next_back()) {
            (Component::CurDir, _) | (Component::ParentDir, Some(Component::RootDir)) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => drop(result.pop()),
            _ => result.push(component),
        }
    }
    result
}

impl Span {
    pub fn contains(self, inner: Span) -> bool {
        self.file == inner.file && self.start <= inner.start && inner.end <= self.end
    }

    pub fn overlaps(self, other: Span) -> bool {
        self.file == other.file && self.start < other.end && other.start < self.end
    }
}

impl Sources {
    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    pub fn text(&self, span: Span) -> &str {
        &self.file(span.file).text[span.start as usize..span.end as usize]
    }
}

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { span, severity: Severity::Error, message: message.into(), replacement: None }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(span, message) }
    }

    pub fn hint(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Hint, ..Diagnostic::error(span, message) }
    }
}

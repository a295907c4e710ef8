//! Finding the file that an `#include` names.

use super::builtin;
use super::expand::Line;
use super::lexer::{Lexeme, spell};
use crate::settings::{Chain, Forced, locate};
use crate::{Files, ReadError, SourceFile, normalize};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The operand of `#include` or `__has_include`.
pub struct Header {
    pub name: String,
    pub quoted: bool,
    /// `#include_next`.
    pub next: bool,
}

/// The file that holds an `#include`.
#[derive(Clone, Copy)]
pub struct Includer<'a> {
    pub path: &'a Path,
    /// One more than the index of the folder that it was found through, or 0. Its `#include_next` starts there.
    pub resume: usize,
}

pub struct Finder<'a> {
    files: &'a dyn Files,
    folders: &'a [(Chain, PathBuf)],
    /// For each folder that was asked about, whether it is a C library's.
    libraries: FxHashMap<usize, bool>,
    read: FxHashMap<PathBuf, Result<Arc<str>, ReadError>>,
    /// The paths that were tried for `#embed`.
    pub resources: Vec<PathBuf>,
}

type Found = Result<(SourceFile, usize), ReadError>;

impl Header {
    /// Macros are expanded only if the operand is not a name already.
    pub fn read(operand: &[Lexeme], next: bool, line: &mut Line) -> Option<Header> {
        Header::written(operand, next).or_else(|| Header::written(&line.expand(operand.to_vec()), next))
    }

    pub fn written(operand: &[Lexeme], next: bool) -> Option<Header> {
        let text = spell(operand);
        let quoted = text.starts_with('"');
        let (name, _) = if quoted { text[1..].split_once('"') } else { text.strip_prefix('<')?.split_once('>') }?;
        // Projects from Windows write their paths with backslashes.
        (!name.is_empty()).then(|| Header { name: name.replace('\\', "/"), quoted, next })
    }
}

impl<'a> Finder<'a> {
    pub fn new(files: &'a dyn Files, folders: &'a [(Chain, PathBuf)], main: &SourceFile) -> Finder<'a> {
        let read = FxHashMap::from_iter([(normalize(&main.path), Ok(main.text.clone()))]);
        Finder { files, folders, libraries: FxHashMap::default(), read, resources: Vec::new() }
    }

    /// Looks beside the includer and then along the folders, with the built-in headers in the place of the compiler's.
    /// Also gives the [`Includer::resume`] of the file found.
    pub fn find(&mut self, header: &Header, includer: Includer) -> Found {
        let anywhere = header.quoted || Path::new(&header.name).is_absolute();
        let beside = includer.path.parent().unwrap_or(Path::new(""));
        // A library's header is the library's, however it was found.
        let resume = if self.is_library(includer.resume) { includer.resume } else { 0 };
        self.search(header, includer, (anywhere && !header.next).then_some((beside, resume)))
    }

    /// In the compiler's working folder, along the folders, and only then beside the main file.
    pub fn find_forced(&mut self, forced: &Forced, header: &Header, includer: Includer) -> Found {
        match &forced.nearby {
            Some(nearby) => (self.open(nearby.clone()).map(|file| (file, 0)))
                .or_else(|_| self.search(header, includer, None))
                .or_else(|_| self.find(header, includer)),
            None => self.find(header, includer),
        }
    }

    /// Whether what was found through this folder belongs to a C library.
    pub fn is_library(&mut self, resume: usize) -> bool {
        let Some((chain, folder)) = resume.checked_sub(1).and_then(|index| self.folders.get(index)) else {
            return false;
        };
        if matches!(chain, Chain::Rooted | Chain::Installed) || self.libraries.contains_key(&resume) {
            return self.libraries.get(&resume).copied().unwrap_or(true);
        }
        let is_library =
            ["setjmp.h", "bits/setjmp.h", "stdnoreturn.h"].iter().any(|name| self.open(folder.join(name)).is_ok());
        *self.libraries.entry(resume).or_insert(is_library)
    }

    /// Whether the C library's own headers can be seen, so that a header which is not found is not there.
    pub fn sees_library(&mut self) -> bool {
        let folders = self.folders.iter().filter(|(chain, _)| *chain != Chain::Quote);
        Vec::from_iter(folders).into_iter().any(|(_, folder)| self.open(folder.join("setjmp.h")).is_ok())
    }

    fn search(&mut self, header: &Header, includer: Includer, beside: Option<(&Path, usize)>) -> Found {
        let folders = self.folders;
        // The real headers of a library need each other, not ours.
        let in_library = self.is_library(includer.resume);
        let built_in =
            folders.partition_point(|(chain, _)| *chain < if in_library { Chain::After } else { Chain::Installed });
        let start = if header.next { includer.resume } else { 0 };
        let listed = |range: Range<usize>| {
            let usable =
                range.filter(move |&index| index >= start && (header.quoted || folders[index].0 != Chain::Quote));
            usable.map(|index| Some((&*folders[index].1, index + 1)))
        };
        let places = beside
            .map(Some)
            .into_iter()
            .chain(listed(0..built_in))
            .chain([None])
            .chain(listed(built_in..folders.len()));
        let mut failure = ReadError::NotFound;
        for place in places {
            let found = match place {
                Some((folder, resume)) => {
                    self.open(locate(self.files, &folder.join(&header.name))).map(|file| (file, resume))
                }
                None => builtin::header(&header.name).map(|file| (file, 0)).ok_or(ReadError::NotFound),
            };
            match found {
                Ok(found) => return Ok(found),
                Err(ReadError::NotFound) => {}
                Err(refused) => failure = refused,
            }
        }
        Err(failure)
    }

    fn open(&mut self, path: PathBuf) -> Result<SourceFile, ReadError> {
        let text = self.read.entry(path.clone()).or_insert_with(|| self.files.read(&path)).clone()?;
        Ok(SourceFile { path, text, synthetic: false })
    }

    /// The bytes of what `#embed` names, which is looked for as a header is.
    pub fn resource(&mut self, name: &Header, includer: Includer) -> Result<Vec<u8>, ReadError> {
        let beside = includer.path.parent().filter(|_| name.quoted || Path::new(&name.name).is_absolute());
        let folders = beside.into_iter().chain(self.folders.iter().map(|(_, folder)| &**folder));
        for path in folders.map(|folder| normalize(&folder.join(&name.name))) {
            self.resources.push(path.clone());
            match self.files.bytes(&path) {
                Err(ReadError::NotFound) => {}
                found => return found,
            }
        }
        Err(ReadError::NotFound)
    }

    /// Every path that was tried, in sorted order, with what it gave.
    pub fn reads(self) -> Vec<(PathBuf, Result<Arc<str>, ReadError>)> {
        let mut reads = Vec::from_iter(self.read);
        reads.sort_by(|a, b| a.0.cmp(&b.0));
        reads
    }
}

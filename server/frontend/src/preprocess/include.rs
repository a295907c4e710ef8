//! Finding the file that an `#include` names.

use super::builtin;
use super::expand::Line;
use super::lexer::{Lexeme, spell};
use crate::{Files, ReadError, SourceFile, normalize};
use rustc_hash::FxHashMap;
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
    /// The include path at which its `#include_next` starts.
    pub resume: usize,
}

pub struct Finder<'a> {
    files: &'a dyn Files,
    include_paths: &'a [PathBuf],
    read: FxHashMap<PathBuf, Result<Arc<str>, ReadError>>,
    /// The paths that were tried for `#embed`.
    pub resources: Vec<PathBuf>,
}

impl Header {
    /// Macros are expanded only if the operand is not a name already.
    pub fn read(operand: &[Lexeme], next: bool, line: &mut Line) -> Option<Header> {
        let written = |text: String| {
            let quoted = text.starts_with('"');
            let (name, _) = if quoted { text[1..].split_once('"') } else { text.strip_prefix('<')?.split_once('>') }?;
            // Projects from Windows write their paths with backslashes.
            (!name.is_empty()).then(|| Header { name: name.replace('\\', "/"), quoted, next })
        };
        written(spell(operand)).or_else(|| written(spell(&line.expand(operand.to_vec()))))
    }
}

impl<'a> Finder<'a> {
    pub fn new(files: &'a dyn Files, include_paths: &'a [PathBuf], main: &SourceFile) -> Finder<'a> {
        let read = FxHashMap::from_iter([(normalize(&main.path), Ok(main.text.clone()))]);
        Finder { files, include_paths, read, resources: Vec::new() }
    }

    /// Looks beside the includer, along the include paths, and then among the built-in headers.
    /// Also gives the [`Includer::resume`] of the file found.
    pub fn find(&mut self, header: &Header, includer: Includer) -> Result<(SourceFile, usize), ReadError> {
        let anywhere = header.quoted || Path::new(&header.name).is_absolute();
        let beside = includer.path.parent().unwrap_or(Path::new(""));
        let beside = (anywhere && !header.next).then_some((beside, 0));
        let listed = self.include_paths.iter().map(PathBuf::as_path).zip(1..);
        let mut failure = ReadError::NotFound;
        for (folder, resume) in beside.into_iter().chain(listed.skip(if header.next { includer.resume } else { 0 })) {
            let path = normalize(&folder.join(&header.name));
            match self.read.entry(path.clone()).or_insert_with(|| self.files.read(&path)) {
                Ok(text) => return Ok((SourceFile { path, text: text.clone(), synthetic: false }, resume)),
                Err(ReadError::NotFound) => {}
                Err(refused) => failure = refused.clone(),
            }
        }
        builtin::header(&header.name).map(|file| (file, self.include_paths.len())).ok_or(failure)
    }

    /// The bytes of what `#embed` names, which is looked for as a header is.
    pub fn resource(&mut self, name: &Header, includer: Includer) -> Result<Vec<u8>, ReadError> {
        let beside = includer.path.parent().filter(|_| name.quoted || Path::new(&name.name).is_absolute());
        let folders = beside.into_iter().chain(self.include_paths.iter().map(PathBuf::as_path));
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

//! A C file named on the command line, with its settings.

use super::Usage;
use super::args::Options;
use super::message::{Document, Message, Place};
use crate::disk::Disk;
use costdist_analysis::Severity;
use costdist_frontend::annotation::Annotation;
use costdist_frontend::{Build, DataModel, Diagnostic, FileId, Files, Flags, Policy, ReadError, Span, Unit, normalize};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// The disk as one command sees it: headers and settings are read once for all the files that need them.
#[derive(Default)]
pub struct Snapshot {
    texts: Mutex<HashMap<PathBuf, Result<Arc<str>, ReadError>>>,
    folders: Mutex<HashMap<PathBuf, Vec<PathBuf>>>,
}

pub struct Input {
    /// As the user wrote it.
    pub name: String,
    pub unit: Unit,
    pub data_model: DataModel,
    pub policy: Policy,
    /// Those of the settings and of the file as a whole.
    pub messages: Vec<Message>,
    /// An error in the settings leaves the meaning of the file in doubt.
    pub settings_are_broken: bool,
    /// For each of the unit's sources, once a place in it is needed.
    documents: Mutex<HashMap<FileId, Document>>,
}

impl Files for Snapshot {
    fn bytes(&self, path: &Path) -> Result<Vec<u8>, ReadError> {
        Disk.bytes(path)
    }

    fn read(&self, path: &Path) -> Result<Arc<str>, ReadError> {
        let read = || self.texts.lock().unwrap_or_else(PoisonError::into_inner);
        let known = read().get(path).cloned();
        known.unwrap_or_else(|| {
            let text = Disk.read(path);
            read().entry(path.into()).or_insert(text).clone()
        })
    }

    fn resolve(&self, path: &Path) -> Option<PathBuf> {
        Disk.resolve(path)
    }

    fn folders(&self, path: &Path) -> Vec<PathBuf> {
        let mut known = self.folders.lock().unwrap_or_else(PoisonError::into_inner);
        known.entry(path.into()).or_insert_with(|| Disk.folders(path)).clone()
    }
}

pub fn read(path: &Path) -> Result<Arc<str>, Usage> {
    Disk.read(path).map_err(|error| match error {
        ReadError::NotFound => Usage(format!("`{}` was not found", path.display())),
        ReadError::Refused(cause) => Usage(format!("`{}` cannot be read: {cause}", path.display())),
    })
}

impl Input {
    pub fn new(path: &Path, text: Arc<str>, options: &Options, files: &Arc<Snapshot>) -> Input {
        let include_paths = options.include_paths.iter().map(|folder| absolute(folder)).collect();
        let flags = Flags { include_paths, defines: options.defines.clone(), ..Flags::default() };
        let (build, problems) = Build::discover(&absolute(path), &**files, &flags, options.data_model);
        let mut policy = Policy::discover(&absolute(path), &**files);
        policy.strict |= options.strict;
        let messages: Vec<Message> = Vec::from_iter(problems.into_iter().map(|problem| Message {
            place: Document::new(relative(&problem.path), problem.text).place(problem.range),
            severity: problem.severity,
            text: problem.message,
            replacement: problem.replacement,
        }));
        let mut input = Input {
            name: path.display().to_string(),
            data_model: build.settings().data_model,
            policy,
            unit: Unit::in_build(&absolute(path), text, &options.annotations, Arc::new(build), files.clone()),
            settings_are_broken: messages.iter().any(|message| message.severity == Severity::Error),
            messages,
            documents: Mutex::default(),
        };
        let mut of_file = input.unit.diagnostics().iter().map(|diagnostic| input.message(diagnostic)).collect();
        input.messages.append(&mut of_file);
        input
    }

    /// The annotations that `--function` lets through.
    pub fn annotations(&self, options: &Options) -> Vec<&Annotation> {
        let is_wanted =
            |annotation: &&Annotation| options.function.as_ref().is_none_or(|name| *name == annotation.function.value);
        self.unit.annotations().iter().filter(is_wanted).collect()
    }

    pub fn place(&self, span: Span) -> Place {
        let mut documents = self.documents.lock().unwrap_or_else(PoisonError::into_inner);
        let document = documents.entry(span.file).or_insert_with(|| {
            let file = self.unit.sources().file(span.file);
            let name = if span.file == FileId::MAIN { self.name.clone() } else { relative(&file.path) };
            Document::new(name, file.text.clone())
        });
        document.place(span.start as usize..span.end as usize)
    }

    pub fn message(&self, diagnostic: &Diagnostic) -> Message {
        let Diagnostic { span, severity, message: text, replacement } = diagnostic.clone();
        Message { place: self.place(span), severity, text, replacement }
    }
}

pub fn absolute(path: &Path) -> PathBuf {
    normalize(&working_folder().join(path))
}

/// From the working folder, if it lies under that.
pub fn relative(path: &Path) -> String {
    path.strip_prefix(working_folder()).unwrap_or(path).display().to_string()
}

fn working_folder() -> &'static Path {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    FOLDER.get_or_init(|| std::env::current_dir().unwrap_or_default())
}

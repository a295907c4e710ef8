//! A C file named on the command line, with its settings.

use super::args::Options;
use super::message::{Document, Message, Place};
use super::sources::is_header;
use super::{Usage, threads};
use crate::disk::{Disk, Remembered};
use costdist_analysis::{Pace, Severity};
use costdist_frontend::annotation::{Annotation, may_occur_in};
use costdist_frontend::{
    Build, DataModel, Diagnostic, FileId, Files, Flags, Policy, Project, ReadError, Span, Unit, normalize,
};
use costdist_ide::survey::{self, Sizes};
use rayon::prelude::*;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// A project as one command sees it: headers, settings and linked files are read once for all that need them.
pub struct Snapshot {
    pub files: Arc<dyn Files>,
    project: Arc<Project>,
    /// See [`Build::linking`].
    loose: Arc<[PathBuf]>,
    /// The same, but only for a file whose build lists others.
    delisted: Arc<[PathBuf]>,
}

pub struct Input {
    /// As the user wrote it.
    pub name: String,
    pub unit: Arc<Unit>,
    /// The source that is asked about: the unit's own, or a header as that includes it.
    pub file: FileId,
    pub data_model: DataModel,
    pub policy: Policy,
    /// Those of the settings and of the file as a whole.
    pub messages: Vec<Message>,
    /// An error in the settings leaves the meaning of the file in doubt.
    pub settings_are_broken: bool,
    /// For each of the unit's sources, once a place in it is needed.
    documents: Mutex<HashMap<FileId, Document>>,
}

impl Snapshot {
    pub fn new(files: Arc<dyn Files>) -> Snapshot {
        Snapshot {
            project: Arc::new(Project::new(files.clone())),
            files,
            loose: Arc::default(),
            delisted: Arc::default(),
        }
    }

    pub fn of_disk() -> Snapshot {
        Snapshot::new(Arc::new(Remembered::new(Arc::new(Disk))))
    }

    /// Lets the C files among these take definitions from each other.
    pub fn linking(self, paths: &[PathBuf]) -> Snapshot {
        Snapshot { loose: paths.iter().filter(|path| !is_header(path)).map(|path| absolute(path)).collect(), ..self }
    }

    /// For an older version, whose build had these C files that today's compilation database has lost.
    pub fn delisting(self, paths: &[PathBuf]) -> Snapshot {
        Snapshot { delisted: paths.iter().filter(|path| !is_header(path)).map(|path| absolute(path)).collect(), ..self }
    }

    pub fn read(&self, path: &Path) -> Result<Arc<str>, Usage> {
        self.files.read(&absolute(path)).map_err(|error| unreadable(path, error))
    }

    /// False only if the file has no annotation. It spares the preprocessing of most files in a folder.
    pub fn may_be_annotated(&self, path: &Path, text: &str) -> bool {
        may_occur_in(text) || Policy::discover(&absolute(path), &*self.files).annotates(&absolute(path))
    }
}

pub fn read(path: &Path) -> Result<Arc<str>, Usage> {
    Disk.read(path).map_err(|error| unreadable(path, error))
}

fn unreadable(path: &Path, error: ReadError) -> Usage {
    match error {
        ReadError::NotFound => Usage(format!("`{}` was not found", path.display())),
        ReadError::Refused(cause) => Usage(format!("`{}` cannot be read: {cause}", path.display())),
    }
}

impl Input {
    pub fn new(path: &Path, text: Arc<str>, options: &Options, snapshot: &Snapshot) -> Input {
        let files = &snapshot.files;
        let include_paths = options.include_paths.iter().map(|folder| absolute(folder)).collect();
        let flags = Flags { include_paths, defines: options.defines.clone(), ..Flags::default() };
        let (build, problems) = Build::discover(&absolute(path), &**files, &flags, options.data_model);
        let loose =
            if snapshot.loose.is_empty() && build.has_other_files() { &snapshot.delisted } else { &snapshot.loose };
        let build = build.in_project(snapshot.project.clone()).linking(loose.clone());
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
            unit: Arc::new(Unit::in_build(&absolute(path), text, &options.annotations, Arc::new(build), files.clone())),
            file: FileId::MAIN,
            settings_are_broken: messages.iter().any(|message| message.severity == Severity::Error),
            messages,
            documents: Mutex::default(),
        };
        let mut of_file = input.unit.diagnostics().iter().map(|diagnostic| input.message(diagnostic)).collect();
        input.messages.append(&mut of_file);
        input
    }

    /// For the functions of a header that this file includes.
    pub fn about(self, header: &Path) -> Option<Input> {
        let header_path = absolute(header);
        let file = FileId(self.unit.sources().files.iter().position(|file| file.path == header_path)? as u32);
        Some(Input {
            name: header.display().to_string(),
            file,
            messages: Vec::new(),
            documents: Mutex::default(),
            ..self
        })
    }

    /// The functions that have no annotation and that `--function` lets through.
    pub fn unannotated(&self, options: &Options) -> Vec<String> {
        let names = survey::unannotated(&self.unit, self.file).into_iter().map(|it| it.name.clone());
        names.filter(|name| options.function.as_ref().is_none_or(|wanted| wanted == name)).collect()
    }

    /// With all that those need from other files.
    pub fn linked(self, options: &Options) -> Input {
        let names = self.unannotated(options);
        if names.is_empty() { self } else { Input { unit: Arc::new(self.unit.extended(&names, &[])), ..self } }
    }

    /// With an annotation for each of them.
    pub fn inferring(self, options: &Options, sizes: Sizes, model: Option<&str>) -> Input {
        let linked = self.linked(options);
        let infer = |name: &String| inferred(&linked.unit, name, sizes, model);
        let texts: Vec<String> = linked.unannotated(options).par_iter().map(infer).collect();
        if texts.is_empty() { linked } else { Input { unit: Arc::new(linked.unit.extended(&[], &texts)), ..linked } }
    }

    /// With one for this function alone.
    pub fn inferring_one(&self, function: &str, sizes: Sizes, model: Option<&str>, pace: Pace) -> Input {
        let unit = Arc::new(self.unit.extended(&[], &[]).adding_at(pace));
        self.with_unit(unit.extended(&[], &[inferred(&unit, function, sizes, model)]))
    }

    /// See [`Unit::extended`].
    pub fn extended(&self, functions: &[String], annotations: &[String]) -> Input {
        self.with_unit(self.unit.extended(functions, annotations))
    }

    fn with_unit(&self, unit: Unit) -> Input {
        Input {
            name: self.name.clone(),
            unit: Arc::new(unit),
            policy: self.policy.clone(),
            messages: Vec::new(),
            documents: Mutex::default(),
            ..*self
        }
    }

    /// The same for the function that `--function` names, if any.
    pub fn inferring_named(self, options: &Options) -> Input {
        let is_asked = options.function.is_some() && options.annotations.is_empty();
        if is_asked { self.inferring(options, Sizes::Random, None) } else { self }
    }

    pub fn is_inferred(&self, annotation: &Annotation) -> bool {
        self.unit.added_annotations().iter().any(|added| added.span == annotation.span)
    }

    /// The annotations that `--function` lets through.
    pub fn annotations(&self, options: &Options) -> Vec<&Annotation> {
        let is_wanted =
            |annotation: &&Annotation| options.function.as_ref().is_none_or(|name| *name == annotation.function.value);
        let all = if self.file == FileId::MAIN { self.unit.annotations() } else { self.unit.added_annotations() };
        all.iter().filter(is_wanted).collect()
    }

    pub fn place(&self, span: Span) -> Place {
        let span = self.unit.written_place(span);
        let mut documents = self.documents.lock().unwrap_or_else(PoisonError::into_inner);
        let document = documents.entry(span.file).or_insert_with(|| {
            let file = self.unit.sources().file(span.file);
            let name = if span.file == self.file { self.name.clone() } else { relative(&file.path) };
            Document::new(name, file.text.clone())
        });
        document.place(span.start as usize..span.end as usize)
    }

    pub fn message(&self, diagnostic: &Diagnostic) -> Message {
        let Diagnostic { span, severity, message: text, replacement } = diagnostic.clone();
        Message { place: self.place(span), severity, text, replacement }
    }
}

fn inferred(unit: &Unit, function: &str, sizes: Sizes, model: Option<&str>) -> String {
    threads::guard(|| survey::infer(unit, function, sizes, model)).unwrap_or(format!("{function}()"))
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

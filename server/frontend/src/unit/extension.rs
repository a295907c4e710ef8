//! Asking about functions that the file does not annotate, without reading it again.

use super::Unit;
use crate::annotation::{self, Annotation};
use crate::link::{Linker, Program};
use crate::{FileId, SourceFile, Span};
use std::sync::Arc;

/// What was added to `base`.
pub struct Extension {
    pub base: Arc<Unit>,
    pub functions: Vec<String>,
    pub annotations: Vec<String>,
}

impl Unit {
    /// The same file, linked with all that `functions` need, and with these texts after its own annotations.
    pub fn extended(self: &Arc<Unit>, functions: &[String], annotations: &[String]) -> Unit {
        let mut program = Program {
            sources: self.sources.clone(),
            units: self.units.clone(),
            compilations: self.compilations.clone(),
            links: self.links.clone(),
            consulted: self.consulted.clone(),
        };
        let mut added = Vec::new();
        for text in annotations {
            let files = &mut program.sources.files;
            let span = Span { file: FileId(files.len() as u32), start: 0, end: text.len() as u32 };
            files.push(SourceFile { path: "<annotation>".into(), text: text.as_str().into(), synthetic: true });
            added.push(annotation::parse_bare(&program.sources, span, &*self.files));
        }
        let roots = functions.iter().chain(added.iter().map(|annotation| &annotation.function.value));
        Linker::new(&mut program, (&self.build, &self.world), &self.files, &[])
            .link(roots.map(|it| it.as_str().into()));
        let all = [&self.annotations[..], &added].concat();
        let extension = Extension { base: self.clone(), functions: functions.into(), annotations: annotations.into() };
        Unit {
            extension: Some(extension),
            ..Unit::of_program(program, all, (self.build.clone(), self.world.clone()), self.files.clone())
        }
    }

    /// An added annotation stands in no file, so what is said of it belongs at the name of its function.
    pub fn written_place(&self, span: Span) -> Span {
        let annotation = self.added_annotations().iter().find(|annotation| annotation.span.file == span.file);
        let function =
            annotation.and_then(|it| self.functions.iter().find(|function| function.name == it.function.value));
        function.map_or(span, |function| function.name_span)
    }

    /// Those that the last [`Unit::extended`] has added.
    pub fn added_annotations(&self) -> &[Annotation] {
        let count = self.extension.as_ref().map_or(0, |extension| extension.annotations.len());
        &self.annotations[self.annotations.len() - count..]
    }
}

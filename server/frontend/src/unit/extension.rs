//! Asking about functions that the file does not annotate, without reading it again.

use super::Unit;
use crate::Span;
use crate::annotation::{self, Annotation};
use crate::link::{Linker, Program};
use costdist_analysis::Pace;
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
        let extension = Extension { base: self.clone(), functions: functions.into(), annotations: annotations.into() };
        Unit { extension: Some(extension), ..self.with_more(functions, annotations) }
    }

    /// The same, but it cannot be read again to try out a guess.
    pub(super) fn with_more(&self, functions: &[String], annotations: &[String]) -> Unit {
        let mut program = Program {
            sources: self.sources.clone(),
            units: self.units.clone(),
            compilations: self.compilations.clone(),
            links: self.links.clone(),
            consulted: self.consulted.clone(),
        };
        let add =
            |text: &String| annotation::add_bare(&mut program.sources, text, "<annotation>".as_ref(), &*self.files);
        let added = Vec::from_iter(annotations.iter().map(add));
        let roots = functions
            .iter()
            .map(|it| it.as_str().into())
            .chain(added.iter().flat_map(|it| it.functions(&self.units[0])));
        Linker::new(&mut program, (&self.build, &self.world), &self.files, &[]).link(roots);
        let all = [&self.annotations[..], &added].concat();
        let unit =
            Unit::of_program(program, all, (self.build.clone(), self.world.clone()), self.files.clone(), Some(self));
        Unit { later_pace: self.later_pace, ..unit }
    }

    /// Annotations that are added from now on are inferred and sliced at this pace.
    pub fn adding_at(self, pace: Pace) -> Unit {
        Unit { later_pace: (self.annotations.len(), pace), ..self }
    }

    pub fn pace_of(&self, annotation: &Annotation) -> Pace {
        let (count, pace) = self.later_pace;
        let is_later = || self.annotations.iter().skip(count).any(|it| it.span == annotation.span);
        if pace != Pace::Thorough && is_later() { pace } else { Pace::Thorough }
    }

    /// An added annotation stands in no file, so what is said of it belongs at the name of its function.
    pub fn written_place(&self, span: Span) -> Span {
        let is_bare = self.replacements.is_empty() && self.sources.file(span.file).synthetic;
        let all = if is_bare { &self.annotations[..] } else { self.added_annotations() };
        let annotation = all.iter().find(|annotation| annotation.span.file == span.file);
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

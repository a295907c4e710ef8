//! Makes a unit from a text, or from an earlier unit and an edit.

use super::digest::Digests;
use super::doubt::Readings;
use super::{FunctionInfo, Unit, World};
use crate::annotation::{self, Annotation};
use crate::check::{Translation, span_of};
use crate::link::{Link, Linker, Program, same_text};
use crate::preprocess::{Preprocessed, preprocess_as};
use crate::settings::Compilation;
use crate::syntax::words::{closing, text};
use crate::syntax::{Definition, Outline};
use crate::{Build, FileId, Files, Settings};
use std::mem;
use std::path::Path;
use std::sync::Arc;

impl Unit {
    /// `replacements` are the texts of `--annotation`; if there are any, the file's own are passed over.
    pub fn new(
        path: &Path,
        text: Arc<str>,
        replacements: &[String],
        settings: Arc<Settings>,
        files: Arc<dyn Files>,
    ) -> Unit {
        Unit::in_build(path, text, replacements, Arc::new(Build::of(path, settings)), files)
    }

    /// The same with all that is known of how the file is built, and all that is not.
    pub fn in_build(
        path: &Path,
        text: Arc<str>,
        replacements: &[String],
        build: Arc<Build>,
        files: Arc<dyn Files>,
    ) -> Unit {
        Unit::read(path, text, replacements, build, World::default(), files)
    }

    pub(super) fn read(
        path: &Path,
        text: Arc<str>,
        replacements: &[String],
        build: Arc<Build>,
        world: World,
        files: Arc<dyn Files>,
    ) -> Unit {
        let compilation = build.own(world.variation.as_ref(), &*files);
        let mut preprocessed = preprocess_as(&compilation, &world.turned, path, text, &*files);
        let Preprocessed { sources, comments, tokens, .. } = &mut preprocessed;
        let mut annotations = Vec::new();
        if replacements.is_empty() {
            annotations = annotation::find(sources, comments, &*files);
        }
        annotations.extend(
            replacements.iter().map(|text| annotation::add_bare(sources, text, "<annotation>".as_ref(), &*files)),
        );
        for (_, text) in build.facts.annotations.iter().filter(|_| replacements.is_empty()) {
            annotations.push(annotation::add_bare(sources, text, &build.facts.home, &*files));
        }
        let outline = Outline::new(tokens, sources);
        let main = Translation::new(FileId::MAIN, preprocessed, outline, compilation.target.abi);
        Unit {
            replacements: replacements.to_vec(),
            ..Unit::assemble((main, compilation), annotations, (build, world), files, &[])
        }
    }

    /// What [`Unit::new`] gives for another text of the same file. It costs less, the less has changed.
    pub fn edited(self: Arc<Unit>, text: Arc<str>, settings: Arc<Settings>, files: Arc<dyn Files>) -> Unit {
        let is_same = Arc::ptr_eq(&settings, &self.build.settings);
        let build = if is_same {
            self.build.clone()
        } else {
            Arc::new(Build::of(&self.sources.file(FileId::MAIN).path, settings))
        };
        self.edited_in_build(text, build, files)
    }

    /// The same for [`Unit::in_build`].
    pub fn edited_in_build(self: Arc<Unit>, text: Arc<str>, build: Arc<Build>, files: Arc<dyn Files>) -> Unit {
        let path = self.sources.file(FileId::MAIN).path.clone();
        let is_comparable = Arc::ptr_eq(&build, &self.build)
            && self.replacements.is_empty()
            && self.extension.is_none()
            && !build.has_annotations();
        let readings = self.readings.handed_on();
        match is_comparable.then(|| self.patched(&text, files.clone())).flatten() {
            Some(unit) => Unit { readings, ..unit },
            None => Unit::in_build(&path, text, &[], build, files),
        }
    }

    pub(super) fn patched(self: Arc<Unit>, text: &Arc<str>, files: Arc<dyn Files>) -> Option<Unit> {
        let (sources, build, world) = (self.sources.clone(), self.build.clone(), self.world.clone());
        let (compilation, links) = (self.compilations[0].clone(), self.links.clone());
        // Work that was called off may still hold the unit.
        let (main, mut annotations) = match Arc::try_unwrap(self) {
            Ok(Unit { mut units, annotations, .. }) => (units.swap_remove(0), annotations),
            Err(unit) => (unit.units[0].clone(), unit.annotations.clone()),
        };
        let mut main = Arc::unwrap_or_clone(main);
        let preprocessed = &mut main.preprocessed;
        preprocessed.sources = sources;
        if same_text(&preprocessed.sources.file(FileId::MAIN).text, text) {
            // Some other file has changed, perhaps only one that is linked.
            preprocessed.restart(&*files)?;
            annotations = annotation::find(&preprocessed.sources, &preprocessed.comments, &*files);
        } else {
            let patch = preprocessed.patch(text, &*files)?;
            let Preprocessed { sources, comments, .. } = preprocessed;
            annotations = annotation::find_again(annotations, &patch, sources, comments, &*files);
            main = main.patched(&patch);
        }
        Some(Unit::assemble((main, compilation), annotations, (build, world), files, &links))
    }

    fn assemble(
        (mut main, compilation): (Translation, Arc<Compilation>),
        annotations: Vec<Annotation>,
        (build, world): (Arc<Build>, World),
        files: Arc<dyn Files>,
        earlier: &[Link],
    ) -> Unit {
        let sources = mem::take(&mut main.preprocessed.sources);
        let (units, compilations) = (vec![Arc::new(main)], vec![compilation]);
        let mut program = Program { sources, units, compilations, links: Vec::new(), consulted: Vec::new() };
        let roots = Vec::from_iter(annotations.iter().flat_map(|annotation| annotation.functions(&program.units[0])));
        Linker::new(&mut program, (&build, &world), &files, earlier).link(roots.into_iter());
        Unit::of_program(program, annotations, (build, world), files, None)
    }

    /// `like` has the first of the same translation units.
    pub(super) fn of_program(
        Program { sources, units, compilations, links, consulted }: Program,
        annotations: Vec<Annotation>,
        (build, world): (Arc<Build>, World),
        files: Arc<dyn Files>,
        like: Option<&Unit>,
    ) -> Unit {
        let same = like.filter(|other| other.units.len() == units.len());
        Unit {
            digests: same.map_or_else(|| Digests::new(&units).into(), |same| same.digests.clone()),
            trees: like.map(|like| like.trees.clone().unwrap_or_default()),
            functions: like.map_or_else(|| list_functions(&units[0]).into(), |like| like.functions.clone()),
            sources,
            units,
            compilations,
            links,
            extension: None,
            is_draft: false,
            later_pace: Default::default(),
            build,
            world,
            readings: Readings::default(),
            files,
            replacements: Vec::new(),
            consulted,
            annotations,
        }
    }
}

fn list_functions(unit: &Translation) -> Vec<FunctionInfo> {
    let tokens = &unit.preprocessed.tokens;
    let describe = |whole: &std::ops::Range<usize>, definition: &Definition| {
        let open = (definition.name..definition.header_end).find(|&at| text(tokens, at) == "(");
        let close = open.and_then(|open| closing(tokens, open)).unwrap_or(definition.name);
        let name = &tokens[definition.name];
        FunctionInfo {
            name: name.text.to_string(),
            name_span: name.span,
            span: span_of(tokens, whole.clone()),
            signature_end: tokens[close].span,
        }
    };
    unit.outline.items.iter().filter_map(|item| Some(describe(&item.tokens, item.definition.as_ref()?))).collect()
}

//! Finds, among the other files of a project, the functions and constants that some functions of one file need.

mod excerpt;
mod index;
mod project;
mod scan;

pub use index::Sought;
pub use project::Project;
pub(crate) use scan::declares_function;

use crate::check::Translation;
use crate::preprocess::DirectiveKind;
use crate::settings::Compilation;
use crate::unit::World;
use crate::{Build, FileId, Files, SourceFile, Sources};
use excerpt::Excerpt;
use rustc_hash::{FxHashMap, FxHashSet};
use scan::{Use, calls_through_pointer, declares_constant, mentions, uses};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A linked file as one unit holds it.
#[derive(Clone)]
pub(crate) struct Link {
    excerpt: Arc<Excerpt>,
    /// What each of its sources is called in the unit.
    ids: Vec<FileId>,
    translation: Arc<Translation>,
}

/// The translation units of a program, and the sources that their spans point into.
#[derive(Clone)]
pub(crate) struct Program {
    pub sources: Sources,
    /// The file that is asked about comes first.
    pub units: Vec<Arc<Translation>>,
    /// One for each of `units`.
    pub compilations: Vec<Arc<Compilation>>,
    /// One for each but the first.
    pub links: Vec<Link>,
    /// The files that were read besides those of the first unit, missing ones included.
    pub consulted: Vec<PathBuf>,
}

pub(crate) struct Linker<'a> {
    program: &'a mut Program,
    build: &'a Build,
    project: Arc<Project>,
    world: &'a World,
    files: &'a dyn Files,
    /// Those from before an edit, which spare renumbering their spans.
    earlier: &'a [Link],
    /// The program's sources by their paths, once a file is linked.
    ids: FxHashMap<OsString, FileId>,
}

impl<'a> Linker<'a> {
    pub fn new(
        program: &'a mut Program,
        (build, world): (&'a Build, &'a World),
        files: &'a Arc<dyn Files>,
        earlier: &'a [Link],
    ) -> Linker<'a> {
        let project = build.project.clone().unwrap_or_else(|| Arc::new(Project::new(files.clone())));
        Linker { program, build, project, world, files: &**files, earlier, ids: FxHashMap::default() }
    }

    pub fn link(&mut self, roots: impl Iterator<Item = Arc<str>>) {
        if !self.build.has_other_files() {
            return;
        }
        let mut pending: Vec<(usize, Use)> = roots.map(|name| (0, (name, true))).collect();
        let (mut seen, mut expanded) = (FxHashSet::default(), FxHashSet::default());
        // Functions that are only named come last, and are needed only if some call goes through a pointer.
        let (mut named, mut has_indirect_call) = (Vec::new(), false);
        while let Some((from, (name, is_called))) =
            pending.pop().or_else(|| has_indirect_call.then(|| named.pop()).flatten())
        {
            if !seen.insert((from, name.clone(), is_called)) {
                continue;
            }
            let user = &self.program.units[from];
            if !is_called && !declares_constant(user, &name) {
                named.extend(declares_function(user, &name).then_some((from, (name, true))));
                continue;
            }
            for index in self.definitions(from, &name).into_iter().filter(|&it| expanded.insert((it, name.clone()))) {
                let unit = &self.program.units[index];
                pending.extend(uses(unit, &name).map(|used| (index, used)));
                has_indirect_call = has_indirect_call || calls_through_pointer(unit, &name);
            }
        }
    }

    /// The units that define the name, after linking one more if that is needed.
    fn definitions(&mut self, from: usize, name: &str) -> Vec<usize> {
        let (units, own) = (&self.program.units, &self.program.units[from]);
        if own.keeps_private(name) || (own.exports(name) && !own.is_weak(name)) {
            return vec![from];
        }
        let mut defining = Vec::from_iter((0..units.len()).filter(|&unit| units[unit].exports(name)));
        if defining.iter().all(|&unit| units[unit].is_weak(name)) && self.wants_definition(from, name) {
            let sought = match () {
                _ if !defining.is_empty() => None,
                _ if declares_constant(own, name) => Some(Sought::constant(name)),
                _ => Some(Sought::function(name)),
            };
            let mut found = self.search(name, sought, false);
            if found.is_none() && defining.is_empty() {
                found = self.search(name, sought, true);
            }
            defining.extend(found.map(|(excerpt, compilation)| self.add(excerpt, compilation)));
        }
        defining
    }

    /// Not for the standard library, nor for a prototype with a `// Cost:` comment.
    fn wants_definition(&self, from: usize, name: &str) -> bool {
        let Translation { preprocessed, outline, .. } = &*self.program.units[from];
        let is_settled = |&item: &usize| {
            let start = outline.items[item].tokens.start;
            let mut directives = self.program.units[from].directives_in(start..start + 1).iter();
            self.program.sources.file(preprocessed.tokens[start].span.file).synthetic
                || directives.any(|directive| matches!(directive.kind, DirectiveKind::Cost(_)))
        };
        let is_keyword = matches!(name, "if" | "for" | "while" | "switch" | "return" | "sizeof");
        !is_keyword && !outline.names.get(name).into_iter().flatten().any(is_settled)
    }

    /// The first definition in the build. Among files that no build lists, only a sole one is surely the right one.
    fn search(
        &mut self,
        name: &str,
        sought: Option<Sought>,
        is_weak: bool,
    ) -> Option<(Arc<Excerpt>, Arc<Compilation>)> {
        let build = self.build;
        let listed = self.candidates(&build.others, name, sought);
        listed.into_iter().find_map(|path| self.definition_in(path, name, is_weak)).or_else(|| {
            let is_priced = build.settings.models.values().any(|model| model.functions.contains_key(name));
            let loose = if is_priced { Vec::new() } else { self.candidates(&build.loose, name, sought) };
            let mut found = loose.into_iter().filter_map(|path| self.definition_in(path, name, is_weak));
            found.next().filter(|_| found.next().is_none())
        })
    }

    /// The files that may define the name. The rival of a weak definition is worth reading them all for.
    fn candidates(&mut self, paths: &'a Arc<[PathBuf]>, name: &str, sought: Option<Sought>) -> Vec<&'a Path> {
        let places = match sought {
            Some(sought) => {
                self.files.seek(sought);
                self.project.offering(paths, sought)
            }
            None => {
                self.program.consulted.extend(paths.iter().cloned());
                let has_name = |path: &Path| self.files.read(path).is_ok_and(|text| mentions(&text, name));
                (0..paths.len()).filter(|&place| has_name(&paths[place])).collect()
            }
        };
        let Program { units, sources, .. } = &*self.program;
        let is_linked = |path: &Path| units.iter().any(|unit| sources.file(unit.file).path.as_os_str() == path);
        places.into_iter().map(|place| &*paths[place]).filter(|it| !self.build.is_own(it) && !is_linked(it)).collect()
    }

    fn definition_in(&mut self, path: &Path, name: &str, is_weak: bool) -> Option<(Arc<Excerpt>, Arc<Compilation>)> {
        let compilation = self.build.compile_linked(path, self.world.variation.as_ref(), self.files);
        let compilation = compilation.in_model(self.program.compilations[0].target.model);
        let excerpt = self.project.excerpt(path, &compilation, &self.world.turned, self.files)?;
        let unit = &excerpt.translation;
        self.program.consulted.extend(unit.preprocessed.consulted.iter().cloned());
        let is_weak_alias = is_weak && unit.outline.definition(name).is_none() && !declares_constant(unit, name);
        let defines = unit.exports(name) && !is_weak_alias && unit.is_weak(name) == is_weak;
        (unit.preprocessed.refusal.is_none() && defines).then_some((excerpt, compilation))
    }

    /// Gives the number of the new unit.
    fn add(&mut self, excerpt: Arc<Excerpt>, compilation: Arc<Compilation>) -> usize {
        let ids = Vec::from_iter(excerpt.sources.files.iter().map(|file| self.id_of(file)));
        let earlier = self.earlier.iter().find(|link| Arc::ptr_eq(&link.excerpt, &excerpt) && link.ids == ids);
        let translation = earlier.map_or_else(|| Arc::new(excerpt.renumbered(&ids)), |link| link.translation.clone());
        self.program.units.push(translation.clone());
        self.program.compilations.push(compilation);
        self.program.links.push(Link { excerpt, ids, translation });
        self.program.units.len() - 1
    }

    /// Adds the file to the program's sources if it is not among them.
    fn id_of(&mut self, file: &SourceFile) -> FileId {
        let known = &mut self.program.sources.files;
        if self.ids.is_empty() {
            self.ids.extend(known.iter().zip(0..).map(|(file, id)| (file.path.clone().into(), FileId(id))));
        }
        let is_same = |other: &SourceFile| other.path == file.path && same_text(&other.text, &file.text);
        let place = match self.ids.get(file.path.as_os_str()) {
            Some(&id) if is_same(&known[id.0 as usize]) => return id,
            // A built-in file has one name for all targets.
            Some(_) => known.iter().position(is_same),
            None => None,
        };
        let id = FileId(place.unwrap_or(known.len()) as u32);
        known.extend(place.is_none().then(|| file.clone()));
        self.ids.insert(file.path.clone().into(), id);
        id
    }
}

pub(crate) fn same_text(a: &Arc<str>, b: &Arc<str>) -> bool {
    Arc::ptr_eq(a, b) || a == b
}

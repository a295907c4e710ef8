//! Hints that say how each function's cost has changed since an earlier version of the project.

use super::inferred::defined_here;
use crate::diff::{self, Change, Comparison, Terms, Version};
use crate::report::report_under;
use crate::snapshot::{contain_panic, local};
use crate::workspace::Setup;
use crate::{AnnotationId, Cancelled, Hint, Snapshot, survey};
use costdist_analysis::{Problem, Solution, Values};
use costdist_frontend::annotation::Annotation;
use costdist_frontend::{Build, FileId, Files, Project, Unit};
use parking_lot::Mutex;
use std::sync::{Arc, Weak};

/// Of the functions with no annotation, only so many are compared in one file.
const MOST_INFERRED: usize = 40;

/// The earlier version, such as the last commit.
pub struct Baseline {
    files: Arc<dyn Files>,
    project: Arc<Project>,
    /// The file that was read last, and the settings of the open file that it was read for.
    last: Mutex<Option<(Weak<Setup>, Arc<Unit>)>>,
}

impl Baseline {
    pub fn new(files: Arc<dyn Files>) -> Baseline {
        Baseline { project: Arc::new(Project::new(files.clone())), files, last: Mutex::default() }
    }

    fn unit(&self, snapshot: &Snapshot, text: Arc<str>) -> Arc<Unit> {
        let (setup, path, mut last) = (&snapshot.revision.project, snapshot.path(), self.last.lock());
        if let Some((_, unit)) = last.take_if(|_| true).filter(|(owner, _)| owner.as_ptr() == Arc::as_ptr(setup)) {
            return last.insert((Arc::downgrade(setup), unit)).1.clone();
        }
        self.project.drop_unused();
        let overrides = setup.overrides(path);
        let (build, _) = Build::discover(path, &*self.files, &overrides.flags, overrides.data_model);
        let build = Arc::new(build.in_project(self.project.clone()));
        let unit = Arc::new(Unit::in_build(path, text, &[], build, self.files.clone()));
        last.insert((Arc::downgrade(setup), unit)).1.clone()
    }
}

impl Snapshot {
    /// Both versions are read under today's annotation. Without one, only an edit to the file itself is looked into.
    pub fn change_hints(&self, baseline: &Baseline) -> Result<Vec<Hint>, Cancelled> {
        let Ok(text) = baseline.files.read(self.path()) else { return Ok(Vec::new()) };
        let is_edited = text != *self.text();
        let Some(unit) = (if is_edited { Some(self.unit()?) } else { self.annotated_unit()? }) else {
            return Ok(Vec::new());
        };
        let differs = |path: &std::path::PathBuf| baseline.files.read(path).ok() != self.revision.files.read(path).ok();
        if !is_edited && !unit.consulted().iter().any(differs) {
            return Ok(Vec::new());
        }
        let (old, mut hints) = (baseline.unit(self, text), Vec::new());
        for id in self.annotations()?.into_iter().filter(|id| !id.of(&unit).measures_return) {
            Cancelled::check(&self.cancel)?;
            let annotation = id.of(&unit);
            let own = id.target(&unit).find(&old).ok().map(|id| id.of(&old));
            let is_same = own.is_some_and(|own| own.text == annotation.text);
            let borrowed = (!is_same).then(|| old.extended(&[], std::slice::from_ref(&annotation.text)));
            let before =
                borrowed.as_ref().map(last_added).filter(|it| it.unit.slice_without_doubts(it.annotation).is_ok());
            let before = before.or(own.map(|annotation| Version { unit: &old, annotation }));
            let found = before.and_then(|before| self.compare(before, Version { unit: &unit, annotation }));
            hints.extend(found.and_then(|found| hint(place(&unit, id)?, &found, None)));
        }
        let mut functions = if is_edited { survey::unannotated(&unit, FileId::MAIN) } else { Vec::new() };
        functions.retain(|it| old.defines(&it.name) && old.fingerprint(&it.name) != unit.fingerprint(&it.name));
        for function in functions.into_iter().take(MOST_INFERRED) {
            Cancelled::check(&self.cancel)?;
            let infer = |unit: &Arc<Unit>| {
                let linked = Arc::new(unit.extended(std::slice::from_ref(&function.name), &[]));
                linked.extended(&[], &[diff::infer(&linked, &function.name, None)])
            };
            let Some([before, after]) = contain_panic(|| [&old, &unit].map(infer)) else { continue };
            let found = self.compare(last_added(&before), last_added(&after));
            let offset = local(function.signature_end).map(|range| range.end);
            hints.extend(found.and_then(|found| hint(offset?, &found, Some(last_added(&after).annotation))));
        }
        self.unless_cancelled(hints)
    }

    /// None if the cost is the same, or either version has no answer.
    fn compare(&self, before: Version, after: Version) -> Option<Comparison> {
        let (policy, values, cancel) = (self.revision.project.policy(self.path()), &Values::new(), &self.cancel);
        let solve = |problem: &Problem| Solution::clone(&self.revision.caches.solution(problem, cancel));
        let compare = || {
            diff::is_unchanged(before, after).filter(|is_unchanged| !is_unchanged)?;
            let [old, new] =
                [before, after].map(|it| report_under(policy, it.unit, it.annotation, values, 0, &solve, cancel));
            let terms = Terms { values, allowance: None, is_strict: false, solve: &solve, cancel };
            (old.sliced.is_some() && new.sliced.is_some()).then(|| diff::compare([before, after], [&old, &new], terms))
        };
        contain_panic(compare).flatten().filter(|it| it.verdict.change != Change::Same)
    }
}

fn last_added(unit: &Unit) -> Version<'_> {
    Version { unit, annotation: &unit.added_annotations()[0] }
}

/// After the annotation's first line, as the signature has the summary. One that stands elsewhere has the closing brace.
fn place(unit: &Unit, id: AnnotationId) -> Option<usize> {
    let annotation = id.of(unit);
    let first_line = unit.sources().text(annotation.span).lines().next()?.trim_end();
    let closing = || Some(local(defined_here(unit, &annotation.function.value)?.span)?.end);
    local(annotation.span).map(|range| range.start + first_line.len()).or_else(closing)
}

fn hint(offset: usize, comparison: &Comparison, inferred: Option<&Annotation>) -> Option<Hint> {
    let (mark, word) = match (comparison.verdict.change, comparison.limit) {
        (Change::Dearer, _) => ("▲", "dearer"),
        (Change::Cheaper, _) => ("▼", "cheaper"),
        (Change::Mixed, _) => ("▲▼", "mixed"),
        (_, Some(Change::Dearer)) => ("△", "higher limit"),
        (_, Some(Change::Cheaper)) => ("▽", "lower limit"),
        (_, Some(Change::Mixed)) => ("△▽", "other limit"),
        _ => return None,
    };
    let growth = comparison.growth().map(|[old, new]| format!("growth {old} → {new}"));
    let whole = (comparison.verdict.change != Change::Unknown).then(|| comparison.headline());
    let guess = if comparison.caveats.iter().any(|it| it.ends_with("on a guess")) { "?" } else { "" };
    let labels =
        growth.into_iter().chain(whole).chain([word.into()]).map(|text| format!("{mark} {text}{guess} since HEAD"));
    let mut lines = vec![format!("Since the last commit: {}", comparison.headline())];
    lines.extend(comparison.rows().into_iter().map(|(label, [old, new])| format!("{label}: {old} → {new}")));
    lines.extend(comparison.caveats.iter().cloned().chain(inferred.map(|it| format!("inferred: {}", it.text))));
    Hint::new(offset, labels.chain([mark.into()]), lines.join("\n"))
}

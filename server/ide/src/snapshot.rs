//! One state of one file, and what has been worked out about it.

use crate::caches::Caches;
use crate::features::LoopFigures;
use crate::memo::{GIVES_WAY, Memo};
use crate::reader::Reader;
use crate::report::{Report, report_under};
use crate::workspace::Setup;
use costdist_algebra::Cancel;
use costdist_analysis::{Problem, Severity, Solution, Values};
use costdist_frontend::annotation::Annotation;
use costdist_frontend::{Buffer, FileId, FunctionInfo, SettingsProblem, Span, Unit};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const INTERNAL_ERROR: &str = "costdist failed on this function; its log has the details";

/// Clones share one flag, which the next edit sets.
#[derive(Clone)]
pub struct Snapshot {
    pub(crate) revision: Arc<Revision>,
    pub(crate) cancel: Cancel,
}

/// The work was called off, and nothing of it was kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancelled;

/// An annotation of one snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AnnotationId(pub(crate) usize);

/// Names an annotation in a way that lasts through edits.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Target {
    pub function: String,
    /// Counts among that function's annotations, from 0.
    #[serde(default)]
    pub index: usize,
}

pub(crate) struct Revision {
    pub path: PathBuf,
    pub buffer: Arc<Buffer>,
    pub project: Arc<Setup>,
    pub files: Arc<Reader>,
    /// Counts the states of the file since it was opened.
    number: u64,
    heritage: Arc<Heritage>,
    pub loops: Memo<AnnotationId, Vec<LoopFigures>>,
    pub caches: Arc<Caches>,
    /// Present in a state that was made to ask about one more annotation than the file has.
    extended: Option<Arc<Unit>>,
    reports: Memo<AnnotationId, Result<Report, String>>,
    /// The flags of the snapshots at work; None once the revision is stale.
    flags: Mutex<Option<Vec<Cancel>>>,
}

/// What is handed from revision to revision.
#[derive(Default)]
pub(crate) struct Heritage {
    /// Each annotation's newest solution. Holding it keeps it cached.
    solutions: Mutex<FxHashMap<AnnotationId, Arc<Solution>>>,
    /// The newest unit and the number of its revision. The next one is made out of it.
    unit: Mutex<Option<(u64, Arc<Unit>)>>,
    /// Its file is not open.
    pub is_closed: bool,
}

impl Heritage {
    /// It is read again when it is next needed. One that is being made stays.
    pub fn drop_unit(&self) {
        self.unit.try_lock().and_then(|mut unit| unit.take());
    }
}

impl Snapshot {
    pub fn path(&self) -> &Path {
        &self.revision.path
    }

    pub fn text(&self) -> &Arc<str> {
        self.revision.buffer.text()
    }

    /// Set it when the result is no longer wanted.
    pub fn flag(&self) -> &Cancel {
        &self.cancel
    }

    /// The file, or something that it depends on, has changed since.
    pub fn is_stale(&self) -> bool {
        self.revision.flags.lock().is_none()
    }

    pub fn is_same_state(&self, other: &Snapshot) -> bool {
        Arc::ptr_eq(&self.revision, &other.revision)
    }

    /// Calls off all that is running on this state of the file.
    pub fn cancel_all(&self) {
        self.revision.flags.lock().iter().flatten().for_each(Cancel::cancel);
    }

    /// The same state, with a flag of its own.
    pub fn branch(&self) -> Snapshot {
        self.revision.snapshot()
    }

    /// Sets the flag instead of waiting long for what another thread is working out, so that this one is free again.
    pub fn giving_way<T>(&self, work: impl FnOnce(&Snapshot) -> T) -> T {
        let earlier = GIVES_WAY.replace(true);
        let result = work(self);
        GIVES_WAY.set(earlier);
        result
    }

    pub fn annotations(&self) -> Result<Vec<AnnotationId>, Cancelled> {
        let count = self.annotated_unit()?.map_or(0, |unit| unit.annotations().len());
        Ok((0..count).map(AnnotationId).collect())
    }

    /// None for a file that cannot hold an annotation, which is not even preprocessed.
    pub(crate) fn annotated_unit(&self) -> Result<Option<Arc<Unit>>, Cancelled> {
        // A misspelt `Toanalyze` has one of these too, and deserves its diagnostic.
        let is_part = |word: &[u8]| word.eq_ignore_ascii_case(b"toan") || word.eq_ignore_ascii_case(b"naly");
        let mentions = self.text().as_bytes().windows(4).any(is_part);
        (mentions || self.revision.project.policy(self.path()).annotates(self.path())).then(|| self.unit()).transpose()
    }

    pub(crate) fn unit(&self) -> Result<Arc<Unit>, Cancelled> {
        let Revision { path, project, files, number, heritage, extended, .. } = &*self.revision;
        if let Some(unit) = extended {
            return self.unless_cancelled(unit.clone());
        }
        let mut newest = heritage.unit.lock();
        Cancelled::check(&self.cancel)?;
        let (text, build) = (self.text().clone(), project.settings(path).0.clone());
        let unit = match newest.take() {
            Some((built_for, unit)) if built_for == *number => unit,
            Some((_, earlier)) => Arc::new(earlier.edited_in_build(text, build, files.clone())),
            None => {
                let _turn = self.revision.caches.reading.enter();
                Arc::new(Unit::in_build(path, text, &[], build, files.clone()))
            }
        };
        *newest = Some((*number, unit.clone()));
        drop(newest);
        self.revision.caches.used_unit(heritage, unit.size());
        self.unless_cancelled(unit)
    }

    /// This state with one more annotation, under the same flag. `unit` is its own, or made from that.
    pub(crate) fn asking(&self, unit: &Arc<Unit>, annotation: String) -> (Snapshot, AnnotationId) {
        let Revision { path, buffer, project, files, caches, .. } = &*self.revision;
        let unit = Arc::new(unit.extended(&[], &[annotation]));
        let id = AnnotationId(unit.annotations().len() - 1);
        let fresh = Revision::new(path.clone(), buffer.clone(), project.clone(), files.clone(), caches.clone(), None);
        (Snapshot { revision: Arc::new(Revision { extended: Some(unit), ..fresh }), cancel: self.cancel.clone() }, id)
    }

    /// There is none after a panic, or while the project's settings have an error.
    pub(crate) fn report(&self, id: AnnotationId) -> Result<Arc<Result<Report, String>>, Cancelled> {
        self.report_before_loops(id, false)
    }

    /// With `has_loops_next`, one lowering serves the report and the figures of the function's loops.
    pub(crate) fn report_before_loops(
        &self,
        id: AnnotationId,
        has_loops_next: bool,
    ) -> Result<Arc<Result<Report, String>>, Cancelled> {
        let unit = self.unit()?;
        let is_kept = std::cell::Cell::new(false);
        let solve = |problem: &Problem| {
            let solution = self.revision.caches.solution(problem, &self.cancel);
            // The annotation's own problem comes first.
            if !is_kept.replace(true) {
                self.revision.heritage.solutions.lock().insert(id, solution.clone());
            }
            Solution::clone(&solution)
        };
        let policy = self.revision.project.policy(self.path());
        let analyse = || {
            if has_loops_next {
                unit.prepare_loops(id.of(&unit));
            }
            report_under(policy, &unit, id.of(&unit), &Values::new(), 0, &solve, &self.cancel)
        };
        self.revision.reports.get(&id, &self.cancel, || {
            match self.settings_problems().iter().find(|it| it.severity == Severity::Error) {
                Some(problem) => Err(describe(problem)),
                None => contain_panic(analyse).ok_or_else(|| INTERNAL_ERROR.into()),
            }
        })
    }

    pub(crate) fn settings_problems(&self) -> &[SettingsProblem] {
        &self.revision.project.settings(self.path()).1
    }

    pub(crate) fn solve(&self, problem: &Problem) -> Result<Arc<Solution>, Cancelled> {
        self.unless_cancelled(self.revision.caches.solution(problem, &self.cancel))
    }

    pub(crate) fn unless_cancelled<T>(&self, result: T) -> Result<T, Cancelled> {
        Cancelled::check(&self.cancel).map(|()| result)
    }
}

impl Cancelled {
    pub(crate) fn check(cancel: &Cancel) -> Result<(), Cancelled> {
        if cancel.is_cancelled() { Err(Cancelled) } else { Ok(()) }
    }
}

impl AnnotationId {
    pub(crate) fn of(self, unit: &Unit) -> &Annotation {
        &unit.annotations()[self.0]
    }

    pub(crate) fn all_of(unit: &Unit, function: &str) -> Vec<AnnotationId> {
        (0..unit.annotations().len()).map(AnnotationId).filter(|id| id.of(unit).function.value == function).collect()
    }

    /// The one written at `offset`.
    pub(crate) fn at(unit: &Unit, offset: usize) -> Option<AnnotationId> {
        unit.annotations().iter().position(|annotation| touches(annotation.span, offset)).map(AnnotationId)
    }

    pub(crate) fn target(self, unit: &Unit) -> Target {
        let function = self.of(unit).function.value.clone();
        let index = unit.annotations()[..self.0].iter().filter(|other| other.function.value == function).count();
        Target { function, index }
    }

    /// `f(_, N)`, and which of the function's annotations this is if it is not the first.
    pub(crate) fn title(self, unit: &Unit) -> String {
        let written = self.of(unit).arguments.iter().map(|argument| unit.sources().text(argument.span).trim());
        let Target { function, index } = self.target(unit);
        let ordinal = if index == 0 { String::new() } else { format!(" #{}", index + 1) };
        format!("{function}({}){ordinal}", written.collect::<Vec<_>>().join(", "))
    }
}

impl Target {
    pub(crate) fn find(&self, unit: &Unit) -> Result<AnnotationId, String> {
        let found = AnnotationId::all_of(unit, &self.function).get(self.index).copied();
        found.ok_or_else(|| format!("`{}` has no such annotation now", self.function))
    }
}

impl Revision {
    pub fn new(
        path: PathBuf,
        buffer: Arc<Buffer>,
        project: Arc<Setup>,
        files: Arc<Reader>,
        caches: Arc<Caches>,
        earlier: Option<&Revision>,
    ) -> Revision {
        Revision {
            path,
            buffer,
            project,
            files,
            caches,
            extended: None,
            reports: Memo::unbounded(),
            loops: Memo::unbounded(),
            number: earlier.map_or(0, |earlier| earlier.number + 1),
            heritage: earlier.map(|earlier| earlier.heritage.clone()).unwrap_or_default(),
            flags: Mutex::new(Some(Vec::new())),
        }
    }

    /// For a file that is not open.
    pub fn closed(self) -> Revision {
        Revision { heritage: Arc::new(Heritage { is_closed: true, ..Heritage::default() }), ..self }
    }

    pub fn snapshot(self: &Arc<Self>) -> Snapshot {
        let cancel = Cancel::default();
        match &mut *self.flags.lock() {
            Some(flags) => {
                flags.retain(|flag| !flag.is_cancelled());
                flags.push(cancel.clone());
            }
            None => cancel.cancel(),
        }
        Snapshot { revision: self.clone(), cancel }
    }

    /// Cancels all work on this revision.
    pub fn retire(&self) {
        self.flags.lock().take().iter().flatten().for_each(Cancel::cancel);
    }
}

pub(crate) fn describe(problem: &SettingsProblem) -> String {
    format!(
        "in {}, line {}: {}",
        problem.path.file_name().unwrap_or_default().display(),
        problem.line(),
        problem.message
    )
}

/// The panic hook has logged the cause.
pub(crate) fn contain_panic<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

/// The span's bytes, if it lies in the file that was asked about.
pub(crate) fn local(span: Span) -> Option<Range<usize>> {
    (span.file == FileId::MAIN).then_some(span.start as usize..span.end as usize)
}

pub(crate) fn touches(span: Span, offset: usize) -> bool {
    local(span).is_some_and(|range| (range.start..=range.end).contains(&offset))
}

pub(crate) fn function_at(unit: &Unit, offset: usize) -> Option<&FunctionInfo> {
    unit.functions().iter().rfind(|function| touches(function.span, offset))
}

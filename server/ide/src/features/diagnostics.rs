//! What is said at places in the open file.

use crate::reading::is_claim;
use crate::report::Report;
use crate::snapshot::{describe, local};
use crate::{AnnotationId, Cancelled, Snapshot};
use costdist_analysis::{Severity, Status};
use costdist_frontend::{Diagnostic, SettingsProblem, Sources};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    pub range: Range<usize>,
    pub severity: Severity,
    pub message: String,
    /// Text that mends the fault when it replaces `range`.
    pub replacement: Option<String>,
    /// The cause lies in another file, so `range` is in the annotation that it affects.
    pub elsewhere: Option<Elsewhere>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Elsewhere {
    pub path: PathBuf,
    pub text: Arc<str>,
    pub range: Range<usize>,
}

/// What must be said beside the status of an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reservation {
    /// It holds only at some values of its parameters.
    ChosenValues,
    Guess,
    /// Its weights were measured.
    Calibrated,
    /// They were measured for other code or other inputs, or not on every edge.
    Uncalibrated,
}

impl Snapshot {
    /// None for an answer that stands as it is, and for a refusal.
    pub fn reservation(&self, id: AnnotationId) -> Result<Option<Reservation>, Cancelled> {
        Ok(match &*self.report(id)? {
            Ok(report) if !is_claim(&report.answer) => None,
            Ok(report) if !report.doubts().is_empty() => Some(Reservation::Guess),
            Ok(Report { calibration: Some(it), .. }) if it.is_sound() => Some(Reservation::Calibrated),
            Ok(Report { calibration: Some(_), .. }) => Some(Reservation::Uncalibrated),
            Ok(report) if !report.scope().is_general() => Some(Reservation::ChosenValues),
            _ => None,
        })
    }

    /// Why a file that mentions `Toanalyze` has no annotation, if it is because the preprocessor gave up.
    /// Its other faults are the C language server's to report, or else they are among those of an annotation.
    pub fn file_diagnostics(&self) -> Result<Vec<Finding>, Cancelled> {
        let unit = self.annotated_unit()?.filter(|unit| unit.annotations().is_empty());
        let Some(unit) = unit.filter(|_| self.text().to_ascii_lowercase().contains("toanalyze")) else {
            return Ok(Vec::new());
        };
        let errors = unit.diagnostics().iter().filter(|diagnostic| diagnostic.severity == Severity::Error);
        Ok(errors
            .map(|error| Finding { severity: Severity::Warning, ..Finding::new(error, unit.sources(), 0..0) })
            .collect())
    }

    /// A fault in the project's settings is shown on the first annotation, or on each if it voids their answers.
    pub fn diagnostics(&self, id: AnnotationId) -> Result<(Status, Vec<Finding>), Cancelled> {
        let (unit, report) = (self.unit()?, self.report(id)?);
        let anchor = unit.written_place(id.of(&unit).function.span);
        let range = local(anchor).unwrap_or_default();
        let problems = self.settings_problems().iter().filter(|it| it.severity == Severity::Error || id.0 == 0);
        let mut findings: Vec<Finding> = problems.map(|problem| Finding::of_settings(problem, range.clone())).collect();
        let place = |diagnostic: &Diagnostic| Finding::new(diagnostic, unit.sources(), range.clone());
        let status = match &*report {
            Ok(report) => {
                findings.extend(report.diagnostics.iter().map(place));
                report.answer.status
            }
            Err(reason) => {
                if findings.iter().all(|finding| finding.message != *reason) {
                    findings.push(place(&Diagnostic::error(anchor, reason)));
                }
                Status::Error
            }
        };
        if status == Status::Unsupported {
            // The C is not at fault, and must not look like the compiler's errors beside it.
            findings.iter_mut().for_each(|finding| finding.severity = finding.severity.max(Severity::Warning));
        }
        Ok((status, findings))
    }
}

impl Finding {
    fn of_settings(problem: &SettingsProblem, anchor: Range<usize>) -> Finding {
        let SettingsProblem { path, text, range, severity, .. } = problem.clone();
        let elsewhere = Some(Elsewhere { path, text, range });
        Finding { range: anchor, severity, message: describe(problem), replacement: None, elsewhere }
    }

    fn new(diagnostic: &Diagnostic, sources: &Sources, anchor: Range<usize>) -> Finding {
        let Diagnostic { span, severity, message, replacement } = diagnostic.clone();
        if let Some(range) = local(span) {
            return Finding { range, severity, message, replacement, elsewhere: None };
        }
        let file = sources.file(span.file);
        let range = span.start as usize..span.end as usize;
        let elsewhere =
            (!file.synthetic).then(|| Elsewhere { path: file.path.clone(), text: file.text.clone(), range });
        let message = format!("in {}: {message}", file.path.file_name().unwrap_or_default().display());
        Finding { range: anchor, severity, message, replacement: None, elsewhere }
    }
}

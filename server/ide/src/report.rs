//! One annotation's answer, tied back to the source. The command line and the editor both start here.

use costdist_algebra::Cancel;
use costdist_analysis::{Answer, Problem, Solution, Values};
use costdist_frontend::annotation::Annotation;
use costdist_frontend::{Diagnostic, Sliced, Span, Subject, Unit};

#[derive(Clone)]
pub struct Report {
    /// Both are None where the front end refused.
    pub sliced: Option<Sliced>,
    pub solution: Option<Solution>,
    /// Its notes include the front end's.
    pub answer: Answer,
    /// The annotation's `at:`, with the overrides applied.
    pub values: Values,
    pub budgets: Vec<BudgetResult>,
    /// All that is to be said at a place in the source, budgets included.
    pub diagnostics: Vec<Diagnostic>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct BudgetResult {
    pub span: Span,
    pub verdict: Verdict,
    /// Gives the figure that was found.
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Holds,
    Fails,
    Undecided,
}

/// `solve` is `Solution::new`, or a cache in front of it.
pub fn report(
    unit: &Unit,
    annotation: &Annotation,
    overrides: &Values,
    rows: usize,
    solve: &dyn Fn(&Problem) -> Solution,
    cancel: &Cancel,
) -> Report {
    let mut values: Values = annotation.at.iter().map(|(name, value)| (name.value.clone(), value.clone())).collect();
    values.extend(overrides.clone());
    let sliced = match unit.slice(annotation, Subject::Annotated) {
        Ok(sliced) => sliced,
        Err(refusal) => {
            let answer = Answer::refusal(refusal.status, Vec::new(), Vec::new());
            let diagnostics = refusal.diagnostics;
            return Report { sliced: None, solution: None, answer, values, budgets: Vec::new(), diagnostics };
        }
    };
    values.retain(|name, _| sliced.problem.parameters.contains(name));
    let solution = solve(&sliced.problem);
    let mut answer = solution.answer(&values, rows, cancel);
    answer.notes.extend(sliced.notes.iter().cloned());
    let remarks = answer.remarks.iter().map(|remark| Diagnostic {
        span: sliced.span(remark.site),
        severity: remark.severity,
        message: remark.message.clone(),
        replacement: None,
    });
    let diagnostics = sliced.warnings.iter().cloned().chain(remarks).collect();
    Report { sliced: Some(sliced), solution: Some(solution), answer, values, budgets: Vec::new(), diagnostics }
}

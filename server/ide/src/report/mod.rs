//! One annotation's answer, tied back to the source. The command line and the editor both start here.

mod budget;

use costdist_algebra::Cancel;
use costdist_analysis::lang::Name;
use costdist_analysis::{Answer, Problem, Severity, Solution, Status, Values};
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
    let mut given: Values = annotation.at.iter().map(|(name, value)| (name.value.clone(), value.clone())).collect();
    given.extend(overrides.clone());
    let sliced = match unit.slice(annotation, Subject::Annotated) {
        Ok(sliced) => sliced,
        Err(refusal) => {
            return Report { values: given, ..Report::refused(annotation, refusal.status, refusal.diagnostics) };
        }
    };
    let mut values = given.clone();
    values.retain(|name, _| sliced.problem.parameters.contains(name));
    let solution = solve(&sliced.problem);
    let mut answer = solution.answer(&values, rows, cancel);
    answer.notes.extend(sliced.notes.iter().cloned());

    given.extend(sliced.constants.iter().map(|(name, value)| (name.clone(), value.clone().into())));
    let judge = budget::Judge { solution: &solution, answer: &answer, known: &given, unit: &sliced.unit, cancel };
    let budgets: Vec<BudgetResult> = annotation.budgets.iter().map(|budget| judge.judge(budget)).collect();

    let remarks = answer.remarks.iter().map(|remark| Diagnostic {
        span: sliced.span(remark.site),
        severity: remark.severity,
        message: remark.message.clone(),
        replacement: None,
    });
    let mut diagnostics = [&annotation.warnings[..], &sliced.warnings].concat();
    diagnostics.extend(remarks.chain(budgets.iter().map(BudgetResult::diagnostic)));
    Report { sliced: Some(sliced), solution: Some(solution), answer, values, budgets, diagnostics }
}

/// The names that `at:` or an override can usefully set: the parameters, and those of the budgets.
pub fn settable(annotation: &Annotation, sliced: &Sliced) -> Vec<Name> {
    let in_budgets = annotation.budgets.iter().flat_map(|budget| budget::names(&budget.value));
    sliced.problem.parameters.iter().cloned().chain(in_budgets).collect()
}

impl Report {
    /// A report that claims nothing, for the reasons in `diagnostics`.
    pub fn refused(annotation: &Annotation, status: Status, mut diagnostics: Vec<Diagnostic>) -> Report {
        let answer = Answer::refusal(status, Vec::new(), Vec::new());
        let budgets: Vec<BudgetResult> =
            annotation.budgets.iter().map(|budget| budget::unanswered(budget.span)).collect();
        diagnostics.extend(annotation.warnings.iter().cloned().chain(budgets.iter().map(BudgetResult::diagnostic)));
        Report { sliced: None, solution: None, answer, values: Values::new(), budgets, diagnostics }
    }
}

impl BudgetResult {
    pub fn diagnostic(&self) -> Diagnostic {
        let severity = match self.verdict {
            Verdict::Holds => Severity::Hint,
            Verdict::Fails => Severity::Error,
            Verdict::Undecided => Severity::Warning,
        };
        Diagnostic { span: self.span, severity, message: self.message.clone(), replacement: None }
    }
}

/// `n = 6, p = 3/4`.
pub fn spell_values(values: &Values) -> String {
    Vec::from_iter(values.iter().map(|(name, value)| format!("{name} = {value}"))).join(", ")
}

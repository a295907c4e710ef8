//! One annotation's answer, tied back to the source. The command line and the editor both start here.

mod advice;
mod budget;
mod calibration;
mod caveats;
mod facts;
mod gate;
mod open;
mod range;
mod scope;

pub use calibration::Calibration;
pub(crate) use open::name_loops;
use open::name_loops_by;
pub use scope::Scope;

use costdist_algebra::Cancel;
use costdist_analysis::lang::Name;
use costdist_analysis::{Answer, Problem, Severity, Solution, Status, Values};
use costdist_frontend::annotation::Annotation;
use costdist_frontend::{Diagnostic, Policy, Sliced, Span, Subject, Unit};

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
    /// Present in a calibrated model, whose answers are never called exact.
    pub calibration: Option<Calibration>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct BudgetResult {
    pub span: Span,
    pub verdict: Verdict,
    /// Gives the figure that was found.
    pub message: String,
    /// Why a budget that holds may mislead. In strict mode they are in the message instead, and it is undecided.
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Holds,
    Fails,
    Undecided,
}

/// [`report_under`] the default policy.
pub fn report(
    unit: &Unit,
    annotation: &Annotation,
    overrides: &Values,
    rows: usize,
    solve: &dyn Fn(&Problem) -> Solution,
    cancel: &Cancel,
) -> Report {
    report_under(&Policy::default(), unit, annotation, overrides, rows, solve, cancel)
}

/// `solve` is `Solution::new`, or a cache in front of it.
pub fn report_under(
    policy: &Policy,
    unit: &Unit,
    annotation: &Annotation,
    overrides: &Values,
    rows: usize,
    solve: &dyn Fn(&Problem) -> Solution,
    cancel: &Cancel,
) -> Report {
    let mut given: Values = annotation.at.iter().map(|(name, value)| (name.value.clone(), value.clone())).collect();
    given.extend(overrides.clone());
    let mut sliced = match unit.slice(annotation, Subject::Annotated) {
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
    name_loops(&mut answer, &sliced);
    sliced.doubts.extend(facts::contradiction(unit, annotation, (&answer, &values), solve, cancel));
    // An inferred annotation says all that can be guessed already.
    let is_written = unit.added_annotations().iter().all(|added| added.span != annotation.span);
    let advice =
        if is_written { advice::advice(unit, annotation, (&answer, &sliced), solve, cancel) } else { Vec::new() };

    given.extend(sliced.constants.iter().map(|(name, value)| (name.clone(), value.clone().into())));
    let judge = budget::Judge { solution: &solution, answer: &answer, known: &given, sliced: &sliced, cancel };
    let gate = gate::Gate { unit, annotation, is_strict: policy.strict, judge, solve, tallies: Default::default() };
    let calibration = gate.calibration();
    let budgets: Vec<BudgetResult> =
        annotation.budgets.iter().map(|budget| gate.judge(budget, calibration.as_ref())).collect();

    let remarks = answer.remarks.iter().map(|remark| Diagnostic {
        span: sliced.span(remark.site),
        severity: remark.severity,
        message: remark.message.clone(),
        replacement: None,
    });
    let mut diagnostics = [&annotation.warnings[..], &sliced.doubts, &sliced.warnings, &sliced.blind_spots].concat();
    diagnostics.extend(calibration.iter().flat_map(|it| it.warnings(annotation.function.span)));
    diagnostics.extend(caveats::misspelt_prices(unit, &sliced).chain(remarks).chain(advice));
    diagnostics.extend(budgets.iter().flat_map(BudgetResult::diagnostics));
    Report { sliced: Some(sliced), solution: Some(solution), answer, values, budgets, diagnostics, calibration }
}

/// The names that `at:` or an override can usefully set: the parameters, and those of the budgets.
pub fn settable(annotation: &Annotation, sliced: &Sliced) -> Vec<Name> {
    let in_budgets = annotation.budgets.iter().flat_map(|budget| budget::names(&budget.value));
    sliced.problem.parameters.iter().cloned().chain(in_budgets).collect()
}

impl Report {
    /// The guesses that the answer rests on.
    pub fn doubts(&self) -> &[Diagnostic] {
        self.sliced.as_ref().map_or(&[], |sliced| &sliced.doubts)
    }

    /// A verdict such as `exact at n = 6`, as it must be said of this answer.
    pub fn qualified(&self, verdict: &str) -> String {
        self.calibration.as_ref().map_or(verdict.into(), |calibration| calibration.qualify(verdict))
    }

    pub fn scope(&self) -> Scope {
        self.solution.as_ref().map(|solution| Scope::of(solution, &self.answer)).unwrap_or_default()
    }

    /// A report that claims nothing, for the reasons in `diagnostics`.
    pub fn refused(annotation: &Annotation, status: Status, mut diagnostics: Vec<Diagnostic>) -> Report {
        let answer = Answer::refusal(status, Vec::new(), Vec::new());
        let budgets: Vec<BudgetResult> =
            annotation.budgets.iter().map(|budget| BudgetResult::new(budget.span, budget::unanswered())).collect();
        diagnostics.extend(annotation.warnings.iter().cloned().chain(budgets.iter().map(BudgetResult::diagnostic)));
        Report { sliced: None, solution: None, answer, values: Values::new(), budgets, diagnostics, calibration: None }
    }
}

impl BudgetResult {
    fn new(span: Span, (holds, found): budget::Finding) -> BudgetResult {
        let (verdict, opening) = match holds {
            Some(true) => (Verdict::Holds, "budget holds"),
            Some(false) => (Verdict::Fails, "budget fails"),
            None => (Verdict::Undecided, "budget cannot be decided"),
        };
        BudgetResult { span, verdict, message: format!("{opening}: {found}"), warnings: Vec::new() }
    }

    /// The verdict, and then the warnings.
    pub fn diagnostics(&self) -> impl Iterator<Item = Diagnostic> {
        let warnings = self.warnings.iter().map(|warning| Diagnostic::warning(self.span, warning));
        std::iter::once(self.diagnostic()).chain(warnings)
    }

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

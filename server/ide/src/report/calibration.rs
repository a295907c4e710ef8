//! What is said of an answer in a calibrated model, and how its budgets allow for the error.

use super::budget::{Finding, Judge};
use super::gate::Gate;
use costdist_algebra::Rat;
use costdist_algebra::number::ratio;
use costdist_analysis::Values;
use costdist_analysis::lang::{Expr, Op, Relation};
use costdist_frontend::annotation::{Budget, Quantity};
use costdist_frontend::calibration::Calibrated;
use costdist_frontend::{Diagnostic, Span, Subject};

/// How many edges that were never run get a warning.
const MOST_EDGES: usize = 8;

const CALIBRATE_ADVICE: &str = "run `costdist calibrate`";

/// Its `never_run` is empty if no run of the annotation can take those edges.
#[derive(Clone, Debug, PartialEq)]
pub struct Calibration(pub Calibrated);

impl Calibration {
    /// `verdict` as it must be said here: `exact at n = 6` is `calibrated at n = 6, within 0.4% on 200 other runs`.
    pub fn qualify(&self, verdict: &str) -> String {
        match verdict.contains("exact") {
            true => format!("{}, {}", verdict.replace("exact", "calibrated"), self.accuracy()),
            false => format!("{verdict}, calibrated, {}", self.accuracy()),
        }
    }

    /// `within 0.4% on 200 other runs`, or why that no longer counts.
    pub fn accuracy(&self) -> String {
        let Calibrated { runs, worst_error, spread, is_stale, other_inputs, never_run, .. } = &self.0;
        let mut text = match runs {
            _ if *is_stale => return "but stale".into(),
            0 => "with no other input to judge it on".into(),
            1 => format!("within {} on 1 other run", percent(*worst_error)),
            _ => format!("within {} on {runs} other runs", percent(*worst_error)),
        };
        text.extend((*spread > 0.0).then(|| format!(", whose readings spread by {}", percent(*spread))));
        text.extend(other_inputs.as_ref().map(|_| ", but for other inputs"));
        text.extend((!never_run.is_empty()).then_some(", but not on every edge"));
        text
    }

    /// Whether budgets can be judged by it.
    pub fn is_sound(&self) -> bool {
        !self.0.is_stale && self.0.other_inputs.is_none() && self.0.never_run.is_empty()
    }

    /// The share by which a real cost may differ from the answer's.
    pub fn allowance(&self) -> f64 {
        self.0.worst_error.max(self.0.fitted_error) + self.0.spread
    }

    /// `span` is the name of the function in the annotation.
    pub(super) fn warnings(&self, span: Span) -> Vec<Diagnostic> {
        let outdated = self.outdated().map(|cause| Diagnostic::warning(span, cause));
        outdated.into_iter().chain(self.0.never_run.iter().take(MOST_EDGES).cloned()).collect()
    }

    fn outdated(&self) -> Option<String> {
        match &self.0.other_inputs {
            _ if self.0.is_stale => {
                Some(format!("the calibration is stale, as the code or its flags have changed; {CALIBRATE_ADVICE}"))
            }
            inputs => Some(format!("the calibration was made for `{}`; {CALIBRATE_ADVICE}", inputs.as_ref()?)),
        }
    }
}

impl Gate<'_> {
    pub fn calibration(&self) -> Option<Calibration> {
        let mut calibrated = self.judge.sliced.calibrated.clone()?;
        let is_constant = |name: &_| !self.judge.sliced.problem.parameters.contains(name);
        let general = Values::from_iter(self.judge.known.clone().into_iter().filter(|(name, _)| is_constant(name)));
        if !calibrated.never_run.is_empty() && self.is_never_counted(Subject::NeverRun, &general) {
            calibrated.never_run.clear();
        }
        Some(Calibration(calibrated))
    }

    /// A verdict stands only if it is the same for costs that are higher or lower by the error.
    pub fn allowing_for(&self, calibration: &Calibration, budget: &Budget, (holds, found): Finding) -> Finding {
        if holds.is_none() {
            return (None, found);
        } else if let Some(cause) = calibration.outdated() {
            return (None, format!("{cause}. By its weights, {found}"));
        }
        let (allowance, said) = (calibration.allowance(), percent(calibration.allowance()));
        let share = ratio((allowance * 1e9).round() as i64, 1_000_000_000);
        let ends = [Rat::ONE + &share, (Rat::ONE - &share).max(ratio(1, 1000))].map(|factor| divided(budget, factor));
        let slack = ends.iter().map(|budget| self.slack(budget).unwrap_or_default()).min().unwrap_or_default();
        let slack = if holds == Some(true) { slack.max(Rat::ZERO) } else { Rat::ZERO };
        if !calibration.0.never_run.is_empty() && !self.is_rarer(Subject::NeverRun, slack, self.judge.known) {
            let cause = "a run may take an edge that the calibration never did, which a warning names";
            return (None, format!("{cause}. Without its cost, {found}"));
        }
        let is_equation = |relation: Relation| matches!(relation, Relation::Eq | Relation::Ne);
        let is_sharp = match &budget.quantity {
            Quantity::Probability(event, _) => {
                is_equation(*event) || (is_equation(budget.relation) && holds == Some(false))
            }
            _ => is_equation(budget.relation),
        };
        match () {
            _ if allowance == 0.0 => (holds, found),
            _ if !is_sharp && ends.iter().all(|budget| Judge::judge(&self.judge, budget).0 == holds) => {
                (holds, format!("{found}, allowing for the calibration's error of {said}"))
            }
            _ => (None, format!("{found}, which the calibration's error of {said} could turn")),
        }
    }
}

/// The budget for costs that are `factor` times the answer's.
fn divided(budget: &Budget, factor: Rat) -> Budget {
    let divide = |cost: &Expr| Expr::binary(Op::Mul, Expr::Number(Rat::ONE / &factor), cost.clone());
    match &budget.quantity {
        Quantity::Probability(event, cost) => {
            Budget { quantity: Quantity::Probability(*event, divide(cost)), ..budget.clone() }
        }
        _ => Budget { limit: divide(&budget.limit), ..budget.clone() },
    }
}

/// To two digits, and never less than it is.
fn percent(share: f64) -> String {
    let scale = 10f64.powi(1 - (100.0 * share).max(1e-4).log10().floor() as i32);
    format!("{}%", ((100.0 * share * scale - 1e-6).ceil() / scale).abs())
}

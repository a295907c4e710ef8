//! A solution read at particular values: the numbers behind hovers, hints, the panel and exports.

use crate::report::{Report, Scope, spell_values};
use crate::text::{decimal, interval, percent};
use costdist_algebra::number::{denominator, iroot, ratio};
use costdist_algebra::{Cancel, Int, Rat};
use costdist_analysis::lang::Expr;
use costdist_analysis::{Answer, At, Interval, Solution, Status, Values};
use costdist_frontend::Diagnostic;
use costdist_frontend::annotation::Annotation;

pub(crate) struct Reading {
    /// For all values of the parameters, or else the same as `sample`.
    pub general: Answer,
    /// At `values`.
    pub sample: Answer,
    pub values: Values,
    /// Some of `values` are ours, not the user's.
    pub is_example: bool,
    /// That of `general`.
    pub scope: Scope,
}

impl Reading {
    /// `general` is the answer at `given`.
    pub fn new(solution: &Solution, general: Answer, given: &Values, cancel: &Cancel) -> Reading {
        Reading::at(solution, general, given, solution.example_values(given), cancel)
    }

    /// `values` completes `given`.
    pub fn at(solution: &Solution, general: Answer, given: &Values, values: Values, cancel: &Cancel) -> Reading {
        let is_example = values != *given;
        let sample = if is_example { solution.answer(&values, 0, cancel) } else { general.clone() };
        let (scope, general) = match general.status == Status::Unsupported && is_claim(&sample) {
            true => (Scope::only(&values), sample.clone()),
            false => (Scope::of(solution, &general), general),
        };
        Reading { general, sample, values, is_example, scope }
    }

    /// None where the front end refused.
    pub fn of(report: &Report, cancel: &Cancel) -> Option<Reading> {
        Some(Reading::new(report.solution.as_ref()?, report.answer.clone(), &report.values, cancel))
    }

    /// `n = 6, p = 1/2`; empty if there are no parameters.
    pub fn values_text(&self) -> String {
        spell_values(&self.values)
    }

    /// Whether `general` holds beyond `values`.
    pub fn is_general(&self) -> bool {
        !self.scope.is_only(&self.values)
    }

    /// `exact`, `exact at n = 6`, `exact if H = T`, `bounds only` and so on.
    pub fn verdict(&self, report: &Report) -> String {
        let (scope, values) = (&self.scope, self.values_text());
        let verdict = match (self.general.status, self.sample.status) {
            (Status::Bounded, Status::Exact) if scope.is_general() => format!("bounds in general, exact at {values}"),
            (Status::Bounded, Status::Exact) => format!("bounds{scope}, exact at {values}"),
            (Status::Bounded, _) if self.has_exact_mean() => format!("exact mean{scope}, bounds on the rest"),
            (status, _) => format!("{}{scope}", status_name(status)),
        };
        report.qualified(&verdict) + if report.doubts().is_empty() { "" } else { ", on a guess" }
    }

    /// Whether the mean is known for all that `general` speaks of.
    fn has_exact_mean(&self) -> bool {
        let is_number = !self.is_general() && self.sample.at.as_ref().is_some_and(|at| at.mean.exact().is_some());
        is_number || exact_mean(&self.general).is_some()
    }

    /// The analysis's notes on this answer, and the front end's.
    pub fn notes(&self, report: &Report) -> Vec<String> {
        let mut notes = self.general.notes.clone();
        // The example has been tried.
        notes.retain(|note| note != Answer::TRY_VALUES || self.sample.status != Status::Exact);
        let others = report.sliced.iter().flat_map(|sliced| &sliced.notes);
        notes.extend(others.filter(|note| !self.general.notes.contains(note)).cloned());
        notes
    }

    /// Why there are no numbers at `values`.
    pub fn refusal(&self) -> String {
        let worst = self.sample.remarks.iter().min_by_key(|remark| remark.severity);
        worst.map_or("there is no answer at these values".into(), |remark| remark.message.clone())
    }

    /// Labels and figures at `values`.
    pub fn statistics(&self) -> Vec<(&'static str, String)> {
        let Some(at) = &self.sample.at else { return Vec::new() };
        if let Some(only) = at.range.exact().filter(|_| always_ends(at)) {
            return vec![("always", decimal(only))];
        }
        let mut rows = vec![("mean", interval(&at.mean, decimal))];
        rows.extend(at.variance.as_ref().map(|variance| ("σ", square_root(variance))));
        let limit = if self.sample.status == Status::Bounded { "≤ " } else { "" };
        for (share, label) in [(50, "median"), (99, "p99")] {
            let quantile = at.quantiles.iter().find(|(found, _)| *found == share).and_then(|(_, value)| value.as_ref());
            rows.extend(quantile.map(|value| (label, format!("{limit}{}", decimal(value)))));
        }
        rows.push(("range", interval(&at.range, decimal)));
        if !always_ends(at) {
            rows.push(("terminates", interval(&at.terminates, percent)));
        }
        rows.retain(|(_, figure)| *figure != interval(&Interval::default(), decimal));
        rows
    }
}

/// Follows whatever is said in brief of an answer that rests on a guess, or on a calibration that has a gap.
pub(crate) fn guess_mark(report: &Report) -> &'static str {
    match &report.calibration {
        _ if !report.doubts().is_empty() => ", on a guess",
        Some(calibration) if calibration.0.is_stale => ", stale",
        Some(calibration) if !calibration.is_sound() => ", partly calibrated",
        _ => "",
    }
}

/// Short, and not a sum of cases: fit for one line among others.
pub(crate) fn reads_at_a_glance(formula: &Expr) -> bool {
    const LONGEST: usize = 60;
    !formula.any(&mut |part| matches!(part, Expr::Indicator(_))) && formula.to_string().len() <= LONGEST
}

/// Also that of an answer whose other figures are bounds.
pub(crate) fn exact_mean(answer: &Answer) -> Option<&Expr> {
    let limits = answer.bounds.as_ref().filter(|bounds| bounds.mean_low == bounds.mean_high);
    answer.mean.as_ref().or(limits.and_then(|bounds| bounds.mean_low.as_ref()))
}

pub(crate) fn is_claim(answer: &Answer) -> bool {
    matches!(answer.status, Status::Exact | Status::Bounded)
}

pub(crate) fn status_name(status: Status) -> &'static str {
    match status {
        Status::Exact => "exact",
        Status::Bounded => "bounds only",
        Status::Unsupported => "not analysed",
        Status::Error => "error",
    }
}

/// What formulas call the measured number.
pub(crate) fn measure_name(annotation: &Annotation) -> &'static str {
    if annotation.measures_return { "return" } else { "cost" }
}

/// `cost in steps` or `returned value`.
pub(crate) fn measure_text(annotation: &Annotation, report: &Report) -> String {
    match &report.sliced {
        _ if annotation.measures_return => "returned value".into(),
        Some(sliced) if !sliced.unit.is_empty() => format!("cost in {}", sliced.unit),
        _ => "cost".into(),
    }
}

/// Why a report claims nothing.
pub(crate) fn refusal_text(report: &Report) -> String {
    obstacle(report).map_or("there is no answer".into(), |diagnostic| diagnostic.message.clone())
}

pub(crate) fn obstacle(report: &Report) -> Option<&Diagnostic> {
    report.diagnostics.iter().min_by_key(|diagnostic| diagnostic.severity)
}

fn always_ends(at: &At) -> bool {
    at.terminates == Interval::exactly(Rat::ONE)
}

/// Exact where the root is rational; otherwise close enough for the digits that are shown.
fn square_root(square: &Rat) -> String {
    let scale = denominator(square) * Int::from(10).pow(20);
    let scaled = (square * Rat::from(&scale * &scale)).floor();
    let root = ratio(iroot(2, &scaled), scale);
    let text = decimal(&root);
    if &root * &root == *square || text.starts_with('≈') { text } else { format!("≈{text}") }
}

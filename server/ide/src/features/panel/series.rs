//! One annotation, read at the values of a question.

use super::Distribution;
use crate::latex::{self, Formula};
use crate::reading::{Reading, is_claim, measure_name, measure_text, refusal_text};
use crate::report::{BudgetResult, Report, Verdict, name_loops, report_under};
use crate::text::{conditions, exact, to_float};
use crate::{AnnotationId, Cancelled, Snapshot, Target};
use costdist_algebra::number::ratio;
use costdist_algebra::{Cancel, Int, Rat};
use costdist_analysis::lang::{Name, Relation};
use costdist_analysis::run::evaluate_formula;
use costdist_analysis::{At, Problem, Solution, Status, Values};
use costdist_frontend::Unit;
use costdist_frontend::annotation::{Annotation, Budget, Quantity, parse_value};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The most values that are drawn one by one, and the most bins.
pub(super) const PANEL_BARS: usize = 200;

/// Numbers are as the user typed them.
#[derive(Clone, Debug, Deserialize)]
pub struct Question {
    #[serde(flatten)]
    pub target: Target,
    /// Overrides `at:`. Names that are not parameters are passed over.
    #[serde(default)]
    pub values: BTreeMap<String, String>,
    /// By default that of the first budget, or else the 90th percentile.
    #[serde(default)]
    pub threshold: Option<String>,
}

/// It holds nothing of its snapshot.
#[derive(Default)]
pub struct Series {
    /// All but the plots.
    pub(super) shown: Distribution,
    /// What to call its file.
    pub(super) file: String,
    pub(super) unit: String,
    pub(super) reading: Option<Reading>,
    pub(super) numbers: Option<Numbers>,
}

pub(super) struct Numbers {
    pub solution: Solution,
    /// With the first rows of the table.
    pub at: At,
    pub status: Status,
    pub threshold: Option<Rat>,
    /// For each budget on the tail: its threshold, and the chance of passing that which it allows.
    pub limits: Vec<(Rat, Rat)>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Parameter {
    pub name: String,
    pub text: String,
    pub value: f64,
    pub integer: bool,
    /// Its value in `at:`.
    pub written: Option<String>,
}

/// Judged at the values of the question.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct MarkedBudget {
    pub verdict: &'static str,
    pub message: String,
    /// Its place in the exceedance plot. A limit on the maximum has the probability 0.
    pub mark: Option<[f64; 2]>,
}

impl Snapshot {
    /// A parameter that one of the `earlier` series has too takes its value, unless the question gives one.
    pub fn series(&self, question: &Question, file: &str, earlier: &[&Series]) -> Result<Series, Cancelled> {
        let mut question = question.clone();
        for parameter in earlier.iter().flat_map(|series| &series.shown.parameters) {
            question.values.entry(parameter.name.clone()).or_insert_with(|| parameter.text.clone());
        }
        let (unit, mut series) = (self.unit()?, Series { file: file.into(), ..Series::default() });
        series.shown.title = question.target.function.clone();
        series.shown.problem = match question.target.find(&unit) {
            Err(reason) => Some(reason),
            Ok(id) => match &*self.report(id)? {
                Err(reason) => Some(reason.clone()),
                Ok(report) => self.fill(&mut series, &unit, id, report, &question).err(),
            },
        };
        self.unless_cancelled(series)
    }

    /// Fills in as much as it can, so that the controls stay when a value is wrong.
    fn fill(
        &self,
        series: &mut Series,
        unit: &Unit,
        id: AnnotationId,
        report: &Report,
        question: &Question,
    ) -> Result<(), String> {
        let (shown, annotation) = (&mut series.shown, id.of(unit));
        shown.title = id.title(unit);
        shown.measure = measure_name(annotation).into();
        shown.axis = measure_text(annotation, report);
        let (solution, sliced) =
            report.solution.as_ref().zip(report.sliced.as_ref()).ok_or_else(|| refusal_text(report))?;
        series.unit.clone_from(&sliced.unit);
        shown.parameters = parameters(solution, &solution.example_values(&report.values), &report.values);
        let mut given = report.values.clone();
        for name in &solution.problem().parameters {
            if let Some(text) = question.values.get(&**name) {
                given.insert(name.clone(), typed_number(name, text)?);
            }
        }
        let answer = solution.answer(&given, 0, &self.cancel);
        let reading = series.reading.insert(Reading::new(solution, answer, &given, &self.cancel));
        name_loops(&mut reading.general, sliced);
        shown.parameters = parameters(solution, &reading.values, &report.values);
        describe(shown, reading, report);
        let at = solution.answer(&reading.values, PANEL_BARS, &self.cancel).at;
        let at = at.filter(|_| is_claim(&reading.sample)).ok_or_else(|| reading.refusal())?;
        shown.bounded = reading.sample.status == Status::Bounded;
        shown.statistics = reading.statistics();

        let mut known: Values = annotation.at.iter().map(|(name, value)| (name.value.clone(), value.clone())).collect();
        known.extend(sliced.constants.iter().map(|(name, value)| (name.clone(), value.clone().into())));
        known.extend(reading.values.clone());
        let limits = Vec::from_iter(annotation.budgets.iter().map(|it| tail_limit(&it.value, &known, solution)));
        let verdicts = self.verdicts(unit, annotation, report, &reading.values);
        shown.budgets = verdicts.iter().zip(&limits).map(|(budget, limit)| marked(budget, limit.as_ref())).collect();
        shown.warnings.extend(verdicts.into_iter().flat_map(|budget| budget.warnings));

        let limits = Vec::from_iter(limits.into_iter().flatten());
        let p90 = at.quantiles.iter().find(|(share, _)| *share == 90).and_then(|(_, value)| value.clone());
        let usual = limits.first().map(|(threshold, _)| threshold.clone()).or(p90).or(at.range.low.clone());
        let typed = question.threshold.as_ref().map(|text| typed_number("the threshold", text)).transpose();
        let threshold = typed.clone().map_or(None, |typed| typed.or(usual));
        series.numbers =
            Some(Numbers { solution: solution.clone(), at, status: reading.sample.status, threshold, limits });
        typed.map(drop)
    }

    fn verdicts(&self, unit: &Unit, annotation: &Annotation, report: &Report, values: &Values) -> Vec<BudgetResult> {
        if annotation.budgets.is_empty() || *values == report.values {
            return report.budgets.clone();
        }
        let solve = |problem: &Problem| match self.solve(problem) {
            Ok(solution) => Solution::clone(&solution),
            Err(Cancelled) => Solution::new(problem.clone(), &self.cancel),
        };
        report_under(self.revision.project.policy(self.path()), unit, annotation, values, 0, &solve, &self.cancel)
            .budgets
    }
}

impl Numbers {
    /// The step between the values that the measure can have.
    pub fn scale(&self) -> &Rat {
        &self.solution.problem().scale
    }

    pub fn values(&self) -> impl DoubleEndedIterator<Item = &Rat> {
        self.at.table.iter().map(|(value, _)| value)
    }

    pub fn least(&self) -> Option<&Rat> {
        self.values().next().or(self.at.range.low.as_ref())
    }

    /// Whether the rows hold every value up to `end`.
    pub fn lists(&self, end: &Rat) -> bool {
        !self.at.truncated || self.values().next_back().is_some_and(|last| last >= end)
    }

    /// A value that only one in `10^digits` of the runs that end can pass.
    pub fn reach(&self, digits: usize, cancel: &Cancel) -> Option<Rat> {
        self.solution.quantile(&self.at.values, &(Rat::ONE - ratio(1, Int::from(10).pow(digits))), cancel)
    }
}

fn describe(shown: &mut Distribution, reading: &Reading, report: &Report) {
    shown.verdict = reading.verdict(report);
    shown.layout = latex::formulas(&reading.general, &shown.measure);
    shown.formulas = shown.layout.iter().map(Formula::to_string).collect();
    let warnings = report.sliced.iter().flat_map(|sliced| sliced.doubts.iter().chain(&sliced.blind_spots));
    shown.warnings.extend(warnings.map(|warning| warning.message.clone()));
    let assumptions = &reading.general.assumptions;
    shown.notes.extend((!assumptions.is_empty()).then(|| format!("Assuming {}", conditions(assumptions))));
    shown.notes.extend(reading.notes(report));
}

/// The budget as a limit on P(cost > threshold), if it is one.
fn tail_limit(budget: &Budget, known: &Values, solution: &Solution) -> Option<(Rat, Rat)> {
    use Relation::{Ge, Gt, Le, Lt};
    let (limit, step) = (evaluate_formula(&budget.limit, known).ok()?, &solution.problem().scale);
    let below = |threshold: Rat| Rat::from((threshold / step).ceil() - 1) * step;
    let Quantity::Probability(event, threshold) = &budget.quantity else {
        return match (&budget.quantity, budget.relation) {
            (Quantity::Max, Le) => Some((limit, Rat::ZERO)),
            (Quantity::Max, Lt) => Some((below(limit), Rat::ZERO)),
            _ => None,
        };
    };
    let threshold = evaluate_formula(threshold, known).ok()?;
    match (event, budget.relation) {
        (Gt, Le | Lt) => Some((threshold, limit)),
        (Ge, Le | Lt) => Some((below(threshold), limit)),
        (Le, Ge | Gt) => Some((threshold, Rat::ONE - limit)),
        (Lt, Ge | Gt) => Some((below(threshold), Rat::ONE - limit)),
        _ => None,
    }
}

fn marked(budget: &BudgetResult, limit: Option<&(Rat, Rat)>) -> MarkedBudget {
    let verdict = match budget.verdict {
        Verdict::Holds => "holds",
        Verdict::Fails => "fails",
        Verdict::Undecided => "undecided",
    };
    let mark = limit.map(|(threshold, chance)| [threshold, chance].map(to_float));
    MarkedBudget { verdict, message: budget.message.clone(), mark }
}

fn typed_number(what: &str, text: &str) -> Result<Rat, String> {
    parse_value(text).map_err(|_| format!("{what} must be a number such as 6, 0.25 or 3/4"))
}

fn parameters(solution: &Solution, values: &Values, written: &Values) -> Vec<Parameter> {
    let usual = solution.example_values(&Values::new());
    let describe = |name: &Name| {
        let value = values.get(name)?;
        let integer = [Some(value), usual.get(name)].into_iter().flatten().all(|it| it.denominator().is_one());
        let written = written.get(name).map(exact);
        Some(Parameter { name: name.to_string(), text: exact(value), value: to_float(value), integer, written })
    };
    solution.problem().parameters.iter().filter_map(describe).collect()
}

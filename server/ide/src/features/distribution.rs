//! The data behind the distribution panel. Floats are for drawing; every figure to be read is text.

use crate::plot::smallest_gap;
use crate::reading::{Reading, is_claim, measure_name, measure_text, refusal_text};
use crate::report::Report;
use crate::snapshot::function_at;
use crate::text::{bar_label, conditions, interval, percent, to_float};
use crate::{AnnotationId, Cancelled, Snapshot, Target, latex};
use costdist_algebra::Rat;
use costdist_analysis::lang::Name;
use costdist_analysis::{Bar, Interval, Solution, Status, Values};
use costdist_frontend::Unit;
use costdist_frontend::annotation::parse_value;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

const PANEL_BARS: usize = 200;

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Listed {
    #[serde(flatten)]
    pub target: Target,
    pub title: String,
    /// The cursor is in the annotation or its function.
    pub current: bool,
}

/// Numbers are as the user typed them.
#[derive(Clone, Debug, Deserialize)]
pub struct Question {
    #[serde(flatten)]
    pub target: Target,
    /// Overrides `at:`. Names that are not parameters are passed over.
    #[serde(default)]
    pub values: BTreeMap<String, String>,
    /// By default the 90th percentile.
    #[serde(default)]
    pub threshold: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Distribution {
    pub title: String,
    /// `cost` or `return`.
    pub measure: String,
    pub axis: String,
    pub verdict: String,
    /// The bars are upper bounds.
    pub bounded: bool,
    /// Why there is nothing to draw, or what is wrong with the question.
    pub problem: Option<String>,
    pub formulas: Vec<String>,
    pub parameters: Vec<Parameter>,
    pub bars: Vec<DrawnBar>,
    pub statistics: Vec<(&'static str, String)>,
    pub tail: Option<Tail>,
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Parameter {
    pub name: String,
    pub text: String,
    pub value: f64,
    pub integer: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct DrawnBar {
    pub from: f64,
    pub to: f64,
    /// How far the bar may reach past its ends without meeting another.
    pub margin: f64,
    pub mass: f64,
    pub cumulative_low: f64,
    pub cumulative_high: f64,
    pub label: String,
}

/// The probability of passing the threshold.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Tail {
    pub threshold: String,
    pub value: f64,
    pub probability: String,
}

impl Snapshot {
    pub fn list(&self, cursor: Option<usize>) -> Result<Vec<Listed>, Cancelled> {
        let Some(unit) = self.annotated_unit()? else { return Ok(Vec::new()) };
        let current = cursor.map(|offset| current_annotations(&unit, offset)).unwrap_or_default();
        let listed = |id: AnnotationId| Listed {
            target: id.target(&unit),
            title: id.title(&unit),
            current: current.contains(&id),
        };
        Ok(self.annotations()?.into_iter().map(listed).collect())
    }

    pub fn distribution(&self, question: &Question) -> Result<Distribution, Cancelled> {
        let unit = self.unit()?;
        let mut shown = Distribution { title: question.target.function.clone(), ..Distribution::default() };
        shown.problem = match question.target.find(&unit) {
            Err(reason) => Some(reason),
            Ok(id) => match &*self.report(id)? {
                Err(reason) => Some(reason.clone()),
                Ok(report) => {
                    shown.title = id.title(&unit);
                    shown.measure = measure_name(id.of(&unit)).into();
                    shown.axis = measure_text(id.of(&unit), report);
                    self.fill(&mut shown, report, question).err()
                }
            },
        };
        self.unless_cancelled(shown)
    }

    /// The report's solution, read at the values of the question.
    pub(super) fn read<'a>(&self, report: &'a Report, question: &Question) -> Result<(&'a Solution, Reading), String> {
        let solution = report.solution.as_ref().ok_or_else(|| refusal_text(report))?;
        let mut given = report.values.clone();
        for name in &solution.problem().parameters {
            if let Some(text) = question.values.get(&**name) {
                given.insert(name.clone(), typed_number(name, text)?);
            }
        }
        let answer = solution.answer(&given, 0, &self.cancel);
        Ok((solution, Reading::new(solution, answer, &given, &self.cancel)))
    }

    /// Fills in as much as it can, so that the controls stay when a value is wrong.
    fn fill(&self, shown: &mut Distribution, report: &Report, question: &Question) -> Result<(), String> {
        if let Some(solution) = &report.solution {
            shown.parameters = parameters(solution, &solution.example_values(&report.values));
        }
        let (solution, reading) = self.read(report, question)?;
        shown.parameters = parameters(solution, &reading.values);
        shown.verdict = reading.verdict(report);
        shown.formulas = latex::formulas(&reading.general, &shown.measure);
        let assumptions = &reading.general.assumptions;
        shown.notes.extend((!assumptions.is_empty()).then(|| format!("Assuming {}", conditions(assumptions))));
        let warnings = report.sliced.iter().flat_map(|sliced| sliced.doubts.iter().chain(&sliced.blind_spots));
        shown.notes.extend(warnings.map(|warning| format!("Warning: {}", warning.message)));
        shown.notes.extend(reading.notes(report));
        let at = reading.sample.at.as_ref().filter(|_| is_claim(&reading.sample)).ok_or_else(|| reading.refusal())?;

        shown.bounded = reading.sample.status == Status::Bounded;
        shown.statistics = reading.statistics();
        shown.bars = drawn(&solution.bars(&reading.values, PANEL_BARS, &self.cancel), shown.bounded);
        let threshold = match &question.threshold {
            Some(text) => Some(typed_number("the threshold", text)?),
            None => at.quantiles.iter().find(|(share, _)| *share == 90).and_then(|(_, value)| value.clone()),
        };
        shown.tail = threshold.map(|threshold| {
            let found = solution.exceeds(&reading.values, &threshold, &self.cancel).unwrap_or_default();
            Tail {
                threshold: threshold.to_string(),
                value: to_float(&threshold),
                probability: interval(&found, percent),
            }
        });
        Ok(())
    }
}

/// The annotation at `offset`, or else those of the function there.
pub(super) fn current_annotations(unit: &Unit, offset: usize) -> Vec<AnnotationId> {
    match AnnotationId::at(unit, offset) {
        Some(id) => vec![id],
        None => function_at(unit, offset).map_or(Vec::new(), |function| AnnotationId::all_of(unit, &function.name)),
    }
}

fn typed_number(what: &str, text: &str) -> Result<Rat, String> {
    parse_value(text).map_err(|_| format!("{what} must be a number such as 6, 0.25 or 3/4"))
}

fn parameters(solution: &Solution, values: &Values) -> Vec<Parameter> {
    let usual = solution.example_values(&Values::new());
    let describe = |name: &Name| {
        let value = values.get(name)?;
        let integer = [Some(value), usual.get(name)].into_iter().flatten().all(|it| it.denominator().is_one());
        Some(Parameter { name: name.to_string(), text: value.to_string(), value: to_float(value), integer })
    };
    solution.problem().parameters.iter().filter_map(describe).collect()
}

fn drawn(bars: &[Bar], bounded: bool) -> Vec<DrawnBar> {
    let margin = to_float(&smallest_gap(bars)) / 2.0;
    let draw = |bar: &Bar| {
        let (low, high) = bar.cumulative.clone();
        let so_far = interval(&Interval { low: Some(low), high: Some(high) }, percent);
        let limit = if bounded { "at most " } else { "" };
        DrawnBar {
            from: to_float(&bar.from),
            to: to_float(&bar.to),
            margin,
            mass: to_float(&bar.mass),
            cumulative_low: to_float(&bar.cumulative.0),
            cumulative_high: to_float(&bar.cumulative.1),
            label: format!("{}: {limit}{}\ncumulative: {so_far}", bar_label(bar), percent(&bar.mass)),
        }
    };
    bars.iter().map(draw).collect()
}

//! The distributions that cases really have.

use crate::gcc::claims::Truth;
use crate::gcc::generator::{Case, Measure, PRELUDE, Point};
use crate::gcc::native::{self, Ending, PATTERNS, Request, Run};
use crate::gcc::unit;
use costdist_algebra::Rat;
use costdist_algebra::number::ratio;
use costdist_analysis::Values;
use std::path::Path;

/// A case's runs at one setting of the parameters, with one filling of the unknown data.
pub struct Measurement {
    pub values: Values,
    /// Runs that were out of fuel count as never ending.
    pub truth: Truth,
    /// If any run was out of fuel: the fewest steps that such a run had counted.
    pub cut_off: Option<Rat>,
}

/// For each case, the measurements in which no run was undefined. The error is gcc's.
pub fn measure(cases: &[Case]) -> Result<Vec<Vec<Measurement>>, String> {
    let mut code = format!("{PRELUDE}int costdist_last;\n");
    let (mut plans, mut requests) = (Vec::new(), Vec::new());
    for (number, case) in cases.iter().enumerate() {
        let instrumented = matches!(case.measure, Measure::Operations | Measure::UserModel).then(|| instrument(case));
        code += &case.runnable(number, instrumented.as_ref().and_then(Option::as_deref));
        for values in case.settings().into_iter().filter(|_| instrumented != Some(None)) {
            for pattern in 0..if case.has_unknowns() { PATTERNS } else { 1 } {
                let Some(points) = case.points(&values, pattern) else { continue };
                let request = |point: &Point| Request {
                    case: number,
                    pattern,
                    arguments: point.arguments.clone(),
                    elements: point.elements.clone(),
                };
                requests.extend(points.iter().map(request));
                plans.push((number, values.clone(), points));
            }
        }
    }
    let mut runs = native::run(&code, cases.len(), Path::new("."), &requests)?.into_iter();
    let mut measurements: Vec<Vec<Measurement>> = cases.iter().map(|_| Vec::new()).collect();
    for (number, values, points) in plans {
        let runs: Vec<Vec<Run>> = runs.by_ref().take(points.len()).collect();
        measurements[number].extend(gather(&cases[number], values, &points, &runs));
    }
    Ok(measurements)
}

/// None if the front end refuses or panics, which the judge reports.
fn instrument(case: &Case) -> Option<String> {
    let source = case.source();
    let attempt = || {
        let unit = unit(Path::new("case.c"), &source);
        unit.instrumented(&unit.annotations()[0]).ok()
    };
    std::panic::catch_unwind(attempt).ok()?
}

fn gather(case: &Case, values: Values, points: &[Point], runs: &[Vec<Run>]) -> Option<Measurement> {
    let scale = if case.measure == Measure::UserModel { ratio(1, 2) } else { Rat::ONE };
    let (mut truth, mut cut_off) = (Truth::default(), None);
    for (point, runs) in points.iter().zip(runs) {
        for run in runs {
            match run.ending {
                Ending::Value(value) => {
                    let coins = ratio(1 << run.tails, 3_i64.pow((run.heads + run.tails) as u32));
                    *truth.masses.entry(&scale * Rat::from(value)).or_default() += &point.mass * coins;
                    truth.runs.push((case.name_inputs(&values, point), &scale * Rat::from(value)));
                }
                Ending::OutOfFuel(steps) => cut_off = cut_off.into_iter().chain([&scale * Rat::from(steps)]).min(),
                Ending::Undefined => return None,
            }
        }
    }
    truth.runs.dedup();
    Some(Measurement { values, truth, cut_off })
}

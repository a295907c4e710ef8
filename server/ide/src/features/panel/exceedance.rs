//! The chance of passing a threshold, out to the rare costs that budgets are about.

use super::bars::round_stride;
use super::series::Numbers;
use crate::text::{decimal, exact, interval, percent, to_float};
use costdist_algebra::number::ratio;
use costdist_algebra::{Cancel, Rat};
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// The curve goes down to `10^-9`, or as far as can be worked out.
const DIGITS: [usize; 3] = [9, 6, 3];
/// A rarer budget takes it further, but not past this.
const MOST_DIGITS: usize = 30;

/// Limits on the probability of passing `value`. Up to the next point it can only fall.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct DrawnPoint {
    pub value: f64,
    pub text: String,
    pub low: f64,
    pub high: f64,
}

/// The probability of passing the threshold.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Tail {
    pub threshold: String,
    pub value: f64,
    pub probability: String,
    /// What goes before `figure`, as `P(cost > 9) =`.
    pub event: String,
    /// `probability`, and for a rare event the same as a plain number.
    pub figure: String,
}

impl Tail {
    pub(super) fn new(numbers: &Numbers, measure: &str, threshold: &Rat, cancel: &Cancel) -> Tail {
        let found = numbers.solution.exceeds(&numbers.at.values, threshold, cancel).unwrap_or_default();
        let probability = interval(&found, percent);
        let relation = match found.exact() {
            None => " is",
            Some(_) if probability.starts_with('>') => " is",
            Some(_) if probability.starts_with('≈') => "",
            Some(_) => " =",
        };
        let is_rare = found.high.as_ref().is_some_and(|high| !high.is_zero() && *high < ratio(1, 10_000));
        let plain = if is_rare { format!(" ({})", interval(&found, decimal)) } else { String::new() };
        Tail {
            threshold: exact(threshold),
            value: to_float(threshold),
            event: format!("P({measure} > {}){relation}", exact(threshold)),
            figure: probability.strip_prefix('>').map_or(probability.clone(), |it| format!("above {it}")) + &plain,
            probability,
        }
    }
}

pub(super) fn curve(numbers: &Numbers, cancel: &Cancel) -> Vec<DrawnPoint> {
    // Far tails are dear. If the work runs out, the curve should be coarse and not short.
    let mut order = Vec::from_iter(thresholds(numbers, cancel).unwrap_or_default().into_iter().rev().zip(0usize..));
    let is_budget = |threshold: &Rat| numbers.limits.iter().any(|limit| limit.0 == *threshold);
    order.sort_by_key(|(threshold, place)| Reverse((is_budget(threshold), place.trailing_zeros(), *place)));
    let thresholds = Vec::from_iter(order.into_iter().map(|(threshold, _)| threshold));
    let found = numbers.solution.cumulative(&numbers.at.values, &thresholds, cancel);
    let above = |below: &Rat| to_float(&(Rat::ONE - below));
    let points = BTreeMap::from_iter(thresholds.iter().zip(found)).into_iter().map(|(threshold, below)| DrawnPoint {
        value: to_float(threshold),
        text: exact(threshold),
        low: above(&below.best),
        high: above(&below.sure),
    });
    points.collect()
}

/// Every value where they are few, and else round ones. Those of the budgets are among them.
fn thresholds(numbers: &Numbers, cancel: &Cancel) -> Option<Vec<Rat>> {
    let (least, last_row) = (numbers.least()?, numbers.values().next_back().cloned());
    let chances = numbers.limits.iter().map(|(_, chance)| to_float(chance)).filter(|chance| *chance > 0.0);
    let rarest = chances.map(|chance| (1.0 - chance.log10()).ceil() as usize).max().filter(|it| *it > DIGITS[0]);
    let mut digits = rarest.map(|digits| digits.min(MOST_DIGITS)).into_iter().chain(DIGITS);
    let reach = numbers.at.truncated.then(|| digits.find_map(|digits| numbers.reach(digits, cancel))).flatten();
    let end = reach.or(numbers.at.range.high.clone()).or(last_row)?;

    let mut all = BTreeSet::from([least - numbers.scale().max(&Rat::ONE.min(&end - least)), least.clone()]);
    if numbers.lists(&end) {
        all.extend(numbers.values().filter(|value| **value <= end).cloned());
    } else {
        let stride = round_stride(&(&end - least), numbers.scale());
        let round = std::iter::successors(Some(&stride * (least / &stride).ceil()), |it| Some(it + &stride));
        all.extend(round.take_while(|value| *value < end));
    }
    all.extend(numbers.limits.iter().map(|(threshold, _)| threshold.clone()).chain([end]));
    Some(all.into_iter().collect())
}

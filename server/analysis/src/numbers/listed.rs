//! A distribution whose outcomes are all written down.

use super::{Overview, Side};
use crate::Interval;
use crate::run::Outcome;
use costdist_algebra::{Int, Rat, Stop, Work};

pub(crate) struct Listed {
    pub overview: Overview,
    best: Staircase,
    worst: Staircase,
    sure: Staircase,
}

/// Cumulative mass: what lies below every value, and the total up to each value at which it rises.
#[derive(Clone)]
struct Staircase {
    floor: Rat,
    steps: Vec<(Int, Rat)>,
}

struct Run<'a> {
    low: Option<&'a Int>,
    high: Option<&'a Int>,
    sure: bool,
    mass: &'a Rat,
}

impl Listed {
    pub fn new(outcomes: &[(Outcome, Rat)]) -> Listed {
        let runs = outcomes.iter().filter(|row| !row.1.is_zero()).filter_map(|(outcome, mass)| match outcome {
            Outcome::Ends(value) => Some(Run { low: Some(value), high: Some(value), sure: true, mass }),
            Outcome::Between { low, high, surely_ends } => {
                Some(Run { low: low.as_ref(), high: high.as_ref(), sure: *surely_ends, mass })
            }
            Outcome::NeverEnds => None,
        });
        let runs: Vec<Run<'_>> = runs.collect();
        let overview = overview(&runs);
        let best = Staircase::new(runs.iter().map(|run| (run.low, run.mass)));
        let upper = |all: bool| match overview.exact {
            true => best.clone(),
            false => Staircase::new(
                runs.iter().filter(|run| run.high.is_some() && (all || run.sure)).map(|run| (run.high, run.mass)),
            ),
        };
        Listed { worst: upper(true), sure: upper(false), best, overview }
    }

    pub(super) fn cumulative(&self, side: Side, limit: &Int) -> Rat {
        match side {
            Side::Best => self.best.up_to(limit),
            Side::Worst => self.worst.up_to(limit),
            Side::Sure => self.sure.up_to(limit),
        }
    }

    pub(super) fn rows(&self, count: usize, rows: &mut Vec<(Int, Rat)>, work: &Work) -> Result<(), Stop> {
        if !self.best.floor.is_zero() {
            return Err(Stop::NoRule("the values have no lower limit"));
        }
        let mut next = self.best.steps.first().map(|step| step.0.clone());
        while let Some(value) = next.take().filter(|_| rows.len() < count) {
            work.check()?;
            let started = self.best.up_to(&value);
            let goes_on = started != self.worst.up_to(&value);
            next = if goes_on {
                Some(&value + 1)
            } else {
                self.best.steps.get(self.best.after(&value)).map(|step| step.0.clone())
            };
            let mass = started - self.worst.up_to(&(&value - 1));
            rows.push((value, mass));
        }
        Ok(())
    }
}

impl Staircase {
    fn new<'a>(masses: impl Iterator<Item = (Option<&'a Int>, &'a Rat)>) -> Staircase {
        let mut masses: Vec<_> = masses.collect();
        masses.sort_by_key(|mass| mass.0);
        let (mut stairs, mut total) = (Staircase { floor: Rat::ZERO, steps: Vec::new() }, Rat::ZERO);
        for alike in masses.chunk_by(|a, b| a.0 == b.0) {
            total = alike.iter().fold(total, |total, mass| total + mass.1);
            match alike[0].0 {
                Some(value) => stairs.steps.push((value.clone(), total.clone())),
                None => stairs.floor = total.clone(),
            }
        }
        stairs
    }

    fn after(&self, limit: &Int) -> usize {
        self.steps.partition_point(|step| step.0 <= *limit)
    }

    fn up_to(&self, limit: &Int) -> Rat {
        self.after(limit).checked_sub(1).map_or(&self.floor, |last| &self.steps[last].1).clone()
    }
}

fn overview(runs: &[Run<'_>]) -> Overview {
    let total = |weight: &dyn Fn(&Run<'_>) -> Option<Int>| {
        runs.iter().try_fold(Rat::ZERO, |sum, run| Some(sum + run.mass * weight(run)?))
    };
    let (sure, possible) = (total(&|run| Some(u8::from(run.sure).into())), total(&|_| Some(Int::ONE)));
    let mean = |weight: &dyn Fn(&Run<'_>) -> Option<Int>| {
        Some(total(weight)? / possible.as_ref().filter(|mass| !mass.is_zero())?)
    };
    let least = runs.iter().map(|run| run.low).min().flatten().cloned();
    let greatest =
        runs.iter().map(|run| run.high).collect::<Option<Vec<_>>>().and_then(|highs| highs.into_iter().max().cloned());
    let exact = runs.iter().all(|run| run.sure && run.low.is_some() && run.low == run.high);
    let limits = match sure == possible {
        true => Interval { low: mean(&|run| run.low.cloned()), high: mean(&|run| run.high.cloned()) },
        // The data decides which runs end, and so can put the mean anywhere between the extremes.
        false => Interval { low: least.clone().map(Rat::from), high: greatest.clone().map(Rat::from) },
    };
    let spread = |center: &Rat| Some(mean(&|run| Some(run.low? * run.low?))? - center * center);
    let variance = limits.low.as_ref().filter(|_| exact).and_then(spread);
    Overview { exact, mean: limits, variance, terminates: Interval { low: sure, high: possible }, least, greatest }
}

//! What the evaluation has to report beside its result.

use super::draws::{Draw, Reading};
use crate::Step;
use crate::lang::Site;
use costdist_algebra::{Guard, Piecewise, Poly, Region, Stop, Symbol, Work};

/// A derivation longer than this tells the reader nothing more.
const MOST_STEPS: usize = 200;

#[derive(Clone, Default)]
pub(crate) struct Findings {
    pub steps: Vec<Step>,
    pub losses: Vec<Loss>,
    /// Branches and loops at which unknown data changes the result.
    pub inexact: Vec<Site>,
    /// Loops whose trusted limits were used.
    pub trusted: Vec<Site>,
    pub trips: Vec<Trip>,
    pub(super) draws: Vec<Draw>,
    pub(super) readings: Vec<Reading>,
    /// Random arrays that a finished loop has read.
    pub(super) nested_reads: Vec<usize>,
    /// The deviations of counters from the expectations that stand in for them.
    pub(super) marks: Vec<Symbol>,
    /// Draws that are still in scope, although an expectation has averaged over them.
    pub(super) averaged: Vec<Symbol>,
    /// The chances with which endless loops end in each round, which must not be 0.
    pub(super) exits: Vec<Poly>,
    /// The names given to symbols that formulas may show.
    pub(super) names: Vec<String>,
    pub(super) calls: usize,
    pub(super) random_reads: usize,
}

/// Something that the program determines was taken as unknown, so running it may tell more.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Loss {
    pub site: Option<Site>,
    pub reason: Stop,
}

/// The number of rounds of an outermost loop, which the pure form sums over (f-rec).
#[derive(Clone, Debug)]
pub(crate) struct Trip {
    pub index: Symbol,
    /// A name for the rounds before it.
    pub earlier: String,
    /// Where the loop runs at all. Elsewhere the index does not matter.
    pub reached: Region,
    /// The rounds at which the loop would end.
    pub stops: Region,
    /// The first of them.
    pub count: Piecewise,
}

impl Trip {
    /// Where the loop is not reached its count means nothing. But values were simplified for an index that is not negative.
    fn natural_count(&self, context: &Guard, work: &Work) -> Result<Piecewise, Stop> {
        if self.reached.is_everywhere() {
            return Ok(self.count.clone());
        }
        let (natural, negative) = self.count.split(context, work)?;
        if negative.is_nowhere() { Ok(self.count.clone()) } else { self.count.only_in(&natural, context, work) }
    }
}

impl Findings {
    pub fn apply(&mut self, rule: &'static str, detail: impl FnOnce() -> String) {
        self.record(rule, false, detail);
    }

    pub fn approximate(&mut self, rule: &'static str, detail: impl FnOnce() -> String) {
        self.record(rule, true, detail);
    }

    pub fn note_inexact(&mut self, site: Option<Site>) {
        self.inexact.extend(site.filter(|site| !self.inexact.contains(site)));
    }

    /// Puts in the count of each loop for its index.
    pub fn resolve(&self, value: Piecewise, context: &Guard, work: &Work) -> Result<Piecewise, Stop> {
        let mut used = self.trips.iter().rev();
        used.try_fold(value, |value, trip| match value.mentions(&trip.index) {
            true => {
                let count = trip.natural_count(context, work)?;
                Ok(super::value::compact(value.substituted(&trip.index, &count, context, work)?, context, work))
            }
            false => Ok(value),
        })
    }

    fn record(&mut self, rule: &'static str, approximate: bool, detail: impl FnOnce() -> String) {
        if self.steps.len() < MOST_STEPS {
            let step = Step { rule, detail: detail(), approximate };
            if !self.steps.contains(&step) {
                self.steps.push(step);
            }
        }
    }
}

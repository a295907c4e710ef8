//! The entry to the analysis: solve once, then ask at any parameter values.

mod claim;
mod estimate;
mod examples;
mod formulas;
mod groundwork;
mod limited;
mod means;
mod plan;
mod ranges;
mod stages;
mod symbolic;
mod verdict;

pub use claim::{Claim, Found, Proof, Space, Statistic};
pub use estimate::Gaps;

use crate::lang::Program;
use crate::{Answer, Bar, Cumulative, Interval, Pace, Problem, Step, Values};
use costdist_algebra::{Cancel, Rat, Work};
use plan::budget;
use std::sync::{Arc, Mutex, PoisonError};
use symbolic::Symbolic;
use verdict::Verdict;

/// How many sets of values keep their results, for an editor that asks again at each keystroke.
const REMEMBERED: usize = 4;

/// The stages after slicing. Each is a program that defines the probability function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    Probability,
    Pure,
    Closed,
}

/// Cheap to clone and share between threads. A result computed under a cancelled flag must be dropped.
#[derive(Clone)]
pub struct Solution(Arc<Shared>);

struct Shared {
    problem: Problem,
    general: Arc<Symbolic>,
    verdicts: Recent<Values, Arc<Verdict>>,
    answers: Recent<(Values, usize), Answer>,
}

struct Recent<K, V>(Mutex<Vec<(K, V)>>);

impl Solution {
    /// Does the symbolic work, for all values of the parameters.
    pub fn new(problem: Problem, cancel: &Cancel) -> Solution {
        Solution::at_pace(problem, Pace::Thorough, cancel)
    }

    pub fn at_pace(problem: Problem, pace: Pace, cancel: &Cancel) -> Solution {
        let general = Arc::new(Symbolic::general(&problem, pace, cancel));
        Solution(Arc::new(Shared {
            problem,
            general,
            verdicts: Recent(Mutex::default()),
            answers: Recent(Mutex::default()),
        }))
    }

    pub fn pace(&self) -> Pace {
        self.0.general.pace
    }

    pub fn problem(&self) -> &Problem {
        &self.0.problem
    }

    /// The strongest true answer, with at most `rows` rows of table if `values` sets every parameter.
    pub fn answer(&self, values: &Values, rows: usize, cancel: &Cancel) -> Answer {
        self.0.answers.get((values.clone(), rows), cancel, || {
            let verdict = self.verdict(values, cancel);
            let mut answer = verdict.answer.clone();
            if let Some(distribution) = &verdict.distribution {
                let (at, stopped) = distribution.at(
                    &self.own(values),
                    rows,
                    &self.problem().scale,
                    &Work::new(budget::NUMBERS, cancel),
                );
                answer
                    .notes
                    .extend(stopped.map(|stop| format!("The table stops after {} rows: {stop}.", at.table.len())));
                answer.at = Some(at);
            }
            answer
        })
    }

    /// `given`, with small values that meet the assumptions for the parameters that it lacks.
    pub fn example_values(&self, given: &Values) -> Values {
        examples::complete(self.problem(), &self.0.general, self.own(given))
    }

    /// Limits on the probability that a run passes `threshold`. One that never ends passes every threshold.
    pub fn exceeds(&self, values: &Values, threshold: &Rat, cancel: &Cancel) -> Option<Interval> {
        let limit = (threshold / &self.problem().scale).floor();
        self.verdict(values, cancel).distribution.as_ref()?.exceeds(&limit, &Work::new(budget::NUMBERS, cancel)).ok()
    }

    /// The distribution at `values` in at most `count` bars, rising; empty where there is none.
    pub fn bars(&self, values: &Values, count: usize, cancel: &Cancel) -> Vec<Bar> {
        let (verdict, work) = (self.verdict(values, cancel), Work::new(budget::NUMBERS, cancel));
        verdict
            .distribution
            .as_ref()
            .and_then(|distribution| distribution.bars(count, &self.problem().scale, &work).ok())
            .unwrap_or_default()
    }

    /// At each of `thresholds`, or at the first ones if the work runs out.
    pub fn cumulative(&self, values: &Values, thresholds: &[Rat], cancel: &Cancel) -> Vec<Cumulative> {
        let limits = Vec::from_iter(thresholds.iter().map(|threshold| (threshold / &self.problem().scale).floor()));
        let (verdict, work) = (self.verdict(values, cancel), Work::new(budget::NUMBERS, cancel));
        verdict.distribution.as_ref().map_or(Vec::new(), |distribution| distribution.up_to(&limits, &work))
    }

    /// A value that this share of the runs that end do not pass, whatever the unknown data.
    pub fn quantile(&self, values: &Values, share: &Rat, cancel: &Cancel) -> Option<Rat> {
        let (verdict, work) = (self.verdict(values, cancel), Work::new(budget::NUMBERS, cancel));
        Some(&self.problem().scale * verdict.distribution.as_ref()?.quantile(share, &work).ok()??)
    }

    /// The program of that stage, or why there is none.
    pub fn stage(&self, stage: Stage, values: &Values, cancel: &Cancel) -> Result<Program, String> {
        match stage {
            Stage::Probability => Ok(crate::probability_program(self.problem())),
            Stage::Pure => stages::pure(self.problem(), &self.verdict(values, cancel)),
            Stage::Closed => stages::closed(self.problem(), &self.verdict(values, cancel), cancel),
        }
    }

    /// The rules that were applied, in order.
    pub fn derivation(&self) -> Vec<Step> {
        self.0.general.record.0.clone()
    }

    /// The same for the answer at these values, which may have needed a table.
    pub fn derivation_at(&self, values: &Values, cancel: &Cancel) -> Vec<Step> {
        self.verdict(values, cancel).record.0.clone()
    }

    /// Sums the pmf from the pure form once more, and counts its pieces. The benchmark times this.
    pub fn repeat_summation(&self, cancel: &Cancel) -> Option<usize> {
        let pure = &self.0.general.closed.as_ref().ok()?.pure;
        Some(crate::simplify::simplify_mass(pure, &Work::new(budget::SIMPLIFYING, cancel))?.len())
    }

    fn verdict(&self, values: &Values, cancel: &Cancel) -> Arc<Verdict> {
        let values = self.own(values);
        self.0
            .verdicts
            .get(values.clone(), cancel, || Arc::new(Verdict::new(self.problem(), &self.0.general, &values, cancel)))
    }

    fn own(&self, values: &Values) -> Values {
        values.clone().into_iter().filter(|value| self.problem().parameters.contains(&value.0)).collect()
    }
}

impl<K: PartialEq, V: Clone> Recent<K, V> {
    fn get(&self, key: K, cancel: &Cancel, compute: impl FnOnce() -> V) -> V {
        let entries = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(entry) = entries().iter().find(|entry| entry.0 == key) {
            return entry.1.clone();
        }
        let value = compute();
        if !cancel.is_cancelled() {
            let mut entries = entries();
            entries.insert(0, (key, value.clone()));
            entries.truncate(REMEMBERED);
        }
        value
    }
}

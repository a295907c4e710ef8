//! The entry to the analysis: solve once, then ask at any parameter values.

use crate::lang::Program;
use crate::{Answer, Bar, Interval, Problem, Remark, Severity, Status, Step, Values};
use costdist_algebra::{Cancel, Rat};
use std::sync::Arc;

/// The stages after slicing. Each is a program that defines the probability function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    Probability,
    Pure,
    Closed,
}

/// Cheap to clone and share between threads. A result computed under a cancelled flag must be dropped.
#[derive(Clone)]
pub struct Solution {
    problem: Arc<Problem>,
}

impl Solution {
    /// Does the symbolic work, for all values of the parameters.
    pub fn new(problem: Problem, _cancel: &Cancel) -> Solution {
        Solution { problem: Arc::new(problem) }
    }

    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The strongest true answer, with at most `rows` rows of table if `values` sets every parameter.
    pub fn answer(&self, _values: &Values, _rows: usize, _cancel: &Cancel) -> Answer {
        let remark = Remark { severity: Severity::Error, site: self.problem.site, message: "no rule applies".into() };
        Answer::refusal(Status::Unsupported, self.problem.parameters.clone(), vec![remark])
    }

    /// `given`, with small values that meet the assumptions for the parameters that it lacks.
    pub fn example_values(&self, given: &Values) -> Values {
        given.clone()
    }

    /// Limits on the probability that a run passes `threshold`. One that never ends passes every threshold.
    pub fn exceeds(&self, _values: &Values, _threshold: &Rat, _cancel: &Cancel) -> Option<Interval> {
        None
    }

    /// The distribution at `values` in at most `count` bars, rising; empty where there is none.
    pub fn bars(&self, _values: &Values, _count: usize, _cancel: &Cancel) -> Vec<Bar> {
        Vec::new()
    }

    /// The program of that stage, or why there is none.
    pub fn stage(&self, _stage: Stage, _values: &Values, _cancel: &Cancel) -> Result<Program, String> {
        Err("no rule applies".into())
    }

    /// The rules that were applied, in order.
    pub fn derivation(&self) -> Vec<Step> {
        Vec::new()
    }
}

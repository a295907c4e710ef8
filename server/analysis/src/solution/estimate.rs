//! A limit on the worst case at a fraction of the price of a solution.

use super::Solution;
use super::plan::budget;
use crate::lang::Expr;
use crate::separate::Setting;
use crate::{Problem, Values, bound};
use costdist_algebra::{Cancel, Work};

impl Solution {
    /// From limiting each loop on its own, so it may be loose. It serves to weigh parts of a program, not as an answer.
    pub fn estimate(problem: &Problem, cancel: &Cancel) -> Option<Expr> {
        let setting = Setting::new(problem, &Values::new(), &Work::new(budget::INPUTS, cancel)).ok()?;
        bound::limits(problem, &setting, &setting.assumptions, cancel).ok()?.worst
    }
}

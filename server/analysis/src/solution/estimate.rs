//! What can be said of the worst case at a fraction of the price of a solution.

use super::Solution;
use super::plan::budget;
use crate::lang::{Expr, Site};
use crate::separate::Setting;
use crate::{Problem, Values, bound};
use costdist_algebra::{Cancel, Work};

impl Solution {
    /// From limiting each loop on its own, so it may be loose. It serves to weigh parts of a program, not as an answer.
    pub fn estimate(problem: &Problem, cancel: &Cancel) -> Option<Expr> {
        limits(problem, cancel)?.worst
    }

    /// The loops and recursions to which that gives no limit. A solution may still find one.
    pub fn unranked_loops(problem: &Problem, cancel: &Cancel) -> Option<Vec<Site>> {
        Some(limits(problem, cancel)?.open.iter().flat_map(|open| &open.loops).map(|it| it.site).collect())
    }

    /// False if no run is seen to end where each input and parameter is at least a few, as far as it can be.
    pub fn can_end_on_large_inputs(problem: &Problem, cancel: &Cancel) -> bool {
        const FEW: i64 = 8;
        let Ok(mut setting) = Setting::new(problem, &Values::new(), &Work::new(budget::INPUTS, cancel)) else {
            return false;
        };
        let inputs = setting.factors.iter().flat_map(|factor| &factor.symbols);
        for symbol in inputs.chain(&setting.parameters) {
            let narrowed = setting.support.clone().with_nonnegative(&(symbol.poly() - FEW));
            let narrowed = narrowed.filter(|it| it.meet(&setting.assumptions.guard).is_some());
            setting.support = narrowed.unwrap_or(setting.support);
        }
        bound::can_end(problem, &setting, cancel) == Ok(true)
    }

    /// Whether the worst case, for all values of the parameters, is in terms of some loop's rounds.
    pub fn has_open_loops(&self) -> bool {
        self.0.general.answer.open.is_some()
    }
}

fn limits(problem: &Problem, cancel: &Cancel) -> Option<bound::Limits> {
    let setting = Setting::new(problem, &Values::new(), &Work::new(budget::INPUTS, cancel)).ok()?;
    bound::quick_limits(problem, &setting, cancel).ok()
}

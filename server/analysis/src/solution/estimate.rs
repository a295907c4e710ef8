//! What can be said of the worst case at a fraction of the price of a solution.

use super::Solution;
use super::groundwork::Groundwork;
use super::plan::budget;
use crate::lang::{Expr, Name, Site};
use crate::separate::Setting;
use crate::{Open, Pace, Problem, Values, Weighing, bound, present};
use costdist_algebra::{Cancel, Rat, Work};
use std::collections::BTreeSet;

/// What keeps a worst case from being of use.
pub struct Gaps {
    /// The loops and recursions that have no bound.
    pub loops: Vec<Site>,
    /// Of those in its formula. A large one comes from the range of a type.
    pub largest_number: Rat,
    /// The parameters and inputs in its formula.
    pub names: BTreeSet<Name>,
    /// Of its formula, in characters.
    pub length: usize,
    /// A larger program of the same kind would be given up.
    pub took_all_work: bool,
}

impl Solution {
    /// What limiting each loop on its own leaves wanting. A solution may still do better.
    pub fn estimated_gaps(problem: &Problem, pace: Pace, cancel: &Cancel) -> Option<Gaps> {
        let groundwork = Groundwork::kept(problem, pace, cancel)?;
        let limits = groundwork.limits(problem, &groundwork.setting.assumptions, cancel).ok()?;
        Some(Gaps { took_all_work: limits.was_dear, ..Gaps::of(limits.open.as_ref(), limits.worst.as_ref()) })
    }

    /// False if no run is seen to end where each input and parameter is at least a few, as far as it can be.
    pub fn can_end_on_large_inputs(problem: &Problem, pace: Pace, cancel: &Cancel) -> bool {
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
        bound::can_end(problem, &setting, pace, cancel) == Ok(true)
    }

    /// By limiting each loop on its own, so the whole may lie above the answer. None if that was not needed.
    pub fn weighing(&self) -> Option<Weighing> {
        self.0.general.weighing
    }

    /// Whether [`Pace::Thorough`] would have done more for the limits on loops.
    pub fn was_hurried(&self) -> bool {
        self.0.general.was_hurried
    }

    /// Of the worst case for all values of the parameters.
    pub fn gaps(&self) -> Gaps {
        let answer = &self.0.general.answer;
        Gaps::of(answer.open.as_ref(), answer.bounds.as_ref().and_then(|it| it.worst.as_ref()))
    }
}

impl Gaps {
    fn of(open: Option<&Open>, worst: Option<&Expr>) -> Gaps {
        let (mut largest_number, mut names) = (Rat::ZERO, BTreeSet::new());
        for formula in worst.into_iter().chain(open.map(|open| &open.worst)) {
            names.extend(formula.free_variables());
            formula.any(&mut |part| {
                if let Expr::Number(number) = part {
                    largest_number = largest_number.clone().max(number.clone());
                }
                false
            });
        }
        let loops = open.iter().flat_map(|open| &open.loops).map(|it| it.site).collect();
        Gaps { loops, largest_number, names, length: worst.map_or(0, present::length), took_all_work: false }
    }
}

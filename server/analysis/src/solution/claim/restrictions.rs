//! Tells the assumptions that narrow an answer from those that only keep its inputs sensible.

use super::domain::{conditions, divide};
use crate::lang::{Expr, Relation};
use crate::run::holds;
use crate::separate::rational_parameters;
use crate::solution::Solution;
use crate::{Answer, Values};
use costdist_algebra::{Rat, Work};

/// Values that nobody would call extreme.
const ORDINARY: [i64; 4] = [2, 3, 17, 100];
/// A condition on more parameters than this is tried at some of their combinations only.
const MOST_COMBINED: u32 = 5;

impl Solution {
    /// The assumptions of an answer that shut out ordinary values which the annotation allows, as `head = tail` does.
    pub fn restrictions(&self, answer: &Answer) -> Vec<Expr> {
        let (allowed, rational) = (conditions(self.problem()), rational_parameters(self.problem()));
        let is_broken_at = |assumption: &Expr, values: &Values| {
            let breaks = |condition: &Expr| holds(condition, values).is_ok_and(|holds| !holds);
            let is_decided =
                |condition: &&Expr| condition.free_variables().iter().all(|name| values.contains_key(name));
            breaks(assumption) && !allowed.iter().filter(is_decided).any(breaks)
        };
        let restricts = |assumption: &&Expr| {
            let names = assumption.free_variables();
            let point = |index: usize| {
                let value = |place: u32| ORDINARY[index / ORDINARY.len().pow(place % MOST_COMBINED) % ORDINARY.len()];
                names.iter().zip(0..).map(|(name, place)| (name.clone(), Rat::from(value(place)))).collect()
            };
            let combinations = ORDINARY.len().pow(MOST_COMBINED.min(names.len() as u32));
            match assumption {
                Expr::Compare(Relation::Eq, ..) => !self.is_implied(assumption),
                _ if names.iter().any(|name| rational.contains(name)) => false,
                _ => (0..combinations).any(|index| is_broken_at(assumption, &point(index))),
            }
        };
        answer.assumptions.iter().filter(restricts).cloned().collect()
    }

    fn is_implied(&self, condition: &Expr) -> bool {
        let work = Work::new(super::FOR_POINTS, &Default::default());
        let (_, parts) = divide(self.problem(), &Values::new(), &[], &work);
        parts.iter().all(|part| part.divide(condition, &part.guard, &work).1.is_empty())
    }
}

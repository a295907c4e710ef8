//! The cost of a recursion, from the size of its tree of calls.

use super::{Sizer, is_huge};
use crate::bound::limit::Limit;
use crate::bound::loops::potential::{Activation, shared_out};
use costdist_algebra::linear::{Fraction, Linear};

impl Sizer<'_, '_> {
    pub(super) fn recursion_cost(&mut self, id: usize) -> Option<Limit> {
        let cycle = &self.frame.cycles[id];
        let costs = cycle.activations.iter().map(|it| Some((it, self.upper(&it.cost, &it.facts)?)));
        let costs: Vec<(&Activation, Limit)> = costs.collect::<Option<_>>()?;
        let dearest = |keep: &dyn Fn(&Activation) -> bool| {
            let kept = costs.iter().filter(|it| keep(it.0)).map(|it| Some(it.1.clone()));
            self.greatest(kept).map_or_else(Limit::default, |limit| self.positive(&limit))
        };
        let (caller, leaf) =
            (dearest(&|it| it.most_calls > 0), dearest(&|it| it.most_calls == 0 || it.calls.is_none()));
        let any = dearest(&|_| true);
        let branching = cycle.activations.iter().map(|it| it.most_calls).max().unwrap_or(0);
        let depth = self.count(id, &cycle.body.all()).filter(|depth| !depth.open_loops().contains(&cycle.site));
        let Some(callers) = depth.as_ref().and_then(|depth| self.callers(id, depth, branching)) else {
            return self.by_name(id, &any, Some(0));
        };
        let leaves = callers.scaled(&i64::from(branching.saturating_sub(1)).into()).shifted(1);
        let by_level = depth.filter(|_| branching > 1 && caller.as_constant().is_none()).and_then(|depth| {
            let level = self.share(id, 0, &|activation| activation.cost.clone())?;
            Some(self.times(&depth, &level))
        });
        let inner = self.better(Some(self.times(&callers, &caller)), by_level)?;
        Some(self.plus(&inner, &self.times(&leaves, &leaf)))
    }

    /// How many activations make calls.
    fn callers(&mut self, id: usize, depth: &Limit, branching: u32) -> Option<Limit> {
        if branching < 2 {
            return Some(depth.clone());
        }
        let full = depth.power(branching, &self.frame.assumed).filter(|full| !full.is_open());
        let full = full.map(|full| full.shifted(-1).scaled(&Fraction::from(i64::from(branching - 1)).recip()));
        // Where few levels branch, no level is wider than those make it.
        let forks = self.count(id, &self.frame.cycles[id].forks);
        let widest = forks.and_then(|forks| forks.power(branching, &self.frame.assumed));
        let by_width = widest.map(|widest| self.times(depth, &widest)).filter(|it| !it.is_open());
        let full = self.better(full, by_width);
        let shared = self.share(id, 1, &|_| 1.into());
        self.better(shared, full).filter(|callers| !is_huge(callers))
    }

    fn share(&mut self, id: usize, spent: i64, held: &dyn Fn(&Activation) -> Linear) -> Option<Limit> {
        let cycle = &self.frame.cycles[id];
        let share = shared_out(&cycle.body, &cycle.activations, spent, held, self.study.work)?;
        let first = self.upper(&cycle.body.at_entry(&share), &cycle.context)?;
        Some(self.positive(&first))
    }
}

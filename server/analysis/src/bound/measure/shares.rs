//! How a worst case is shared among the loops, read off the cost symbols that it is a sum of.

use super::Sizer;
use crate::bound::frame::Origin;
use crate::bound::limit::Limit;
use crate::lang::{Site, with_stack};
use costdist_algebra::linear::{Fraction, Linear, Polyhedron, Var};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The value of each input at which loops are weighed.
pub const TYPICAL: i64 = 100;

/// The limit on what is spent in each loop, inner ones included, and how deep it lies.
type Shares = BTreeMap<Site, (f64, usize)>;

/// A worst case at typical inputs.
#[derive(Clone, Copy, Debug)]
pub struct Weighing {
    pub whole: f64,
    /// The innermost loop or recursion that has more than half of it.
    pub heaviest: Option<Site>,
}

impl Sizer<'_, '_> {
    /// `whole` limits each of the costs. None where a part has no limit of its own.
    pub fn weigh(&mut self, costs: &[(&Linear, Polyhedron)], whole: &Limit) -> Option<Weighing> {
        let inputs = vec![TYPICAL as f64; self.frame.inputs as usize];
        let mut scales = Scales { inputs: &inputs, known: FxHashMap::default() };
        let (whole, shares) = (scales.value(whole), scales.dearest(self, costs.iter().map(|it| (it.0, &it.1)))?);
        let heavy = shares.into_iter().filter(|(_, (share, _))| 2.0 * share > whole);
        Some(Weighing { whole, heaviest: heavy.max_by_key(|(_, (_, depth))| *depth).map(|it| it.0) })
    }
}

/// For one frame.
struct Scales<'a> {
    inputs: &'a [f64],
    known: FxHashMap<Var, Shares>,
}

impl Scales<'_> {
    fn value(&self, limit: &Limit) -> f64 {
        let term = |(var, factor): &(Var, Fraction)| factor.to_f64() * self.inputs[*var as usize];
        limit.estimate(&|form: &Linear| form.constant.to_f64() + form.terms().iter().map(term).sum::<f64>(), 0.0)
    }

    /// Only one of the cases is run, so the loops of a cheaper one have no share.
    fn dearest<'f>(
        &mut self,
        sizer: &mut Sizer,
        cases: impl Iterator<Item = (&'f Linear, &'f Polyhedron)>,
    ) -> Option<Shares> {
        let mut all: Vec<_> = cases.map(|case| Some((case, self.sum(sizer, case.0)?))).collect::<Option<_>>()?;
        if all.windows(2).all(|pair| pair[0].1 == pair[1].1) {
            return Some(all.pop().map(|it| it.1).unwrap_or_default());
        }
        let mut most = (f64::NEG_INFINITY, 0, Shares::new());
        for ((form, facts), shares) in all {
            let cost = self.value(&sizer.upper(form, facts)?);
            if (cost, shares.len()) > (most.0, most.1) {
                most = (cost, shares.len(), shares);
            }
        }
        Some(most.2)
    }

    fn sum(&mut self, sizer: &mut Sizer, form: &Linear) -> Option<Shares> {
        let (mut sum, frame) = (Shares::new(), sizer.frame);
        for (var, factor) in form.terms().iter().filter(|(var, factor)| frame.is_cost(*var) && factor.is_positive()) {
            if !self.known.contains_key(var) {
                let shares = with_stack(|| self.symbol(sizer, *var))?;
                self.known.insert(*var, shares);
            }
            merge(&mut sum, &self.known[var], |sum, share| sum + factor.to_f64() * share);
        }
        Some(sum)
    }

    fn symbol(&mut self, sizer: &mut Sizer, var: Var) -> Option<Shares> {
        let frame = sizer.frame;
        match frame.origin(var) {
            Origin::Cases(cases) => self.dearest(sizer, cases.iter().map(|case| (&case.0, &case.1))),
            Origin::Recursion(id) => {
                let own = self.value(&sizer.limit_of(var, true, &frame.assumed)?);
                Some([(frame.cycles[*id].site, (own, 0))].into())
            }
            Origin::State(id) => {
                let (cycle, own) = (&frame.cycles[*id], self.value(&sizer.limit_of(var, true, &frame.assumed)?));
                let mut inner = Shares::new();
                for at in cycle.body.all() {
                    let round = self.sum(sizer, &cycle.body.change(at, &Linear::var(var)).part(|it, _| it != var))?;
                    let count = if round.is_empty() { 0.0 } else { self.value(&sizer.count(*id, &[at])?) };
                    merge(&mut inner, &round, |most, share| most.max(count * share));
                }
                // An inner loop whose rounds share a budget takes less than this product, and how much is not known.
                inner.retain(|_, (share, _)| *share <= 1.25 * own);
                inner.values_mut().for_each(|(_, depth)| *depth += 1);
                inner.insert(cycle.site, (own, 0));
                Some(inner)
            }
            Origin::Returned { call, symbol, .. } => {
                let (_, limits) = sizer.inside(*call, |_| ())?;
                let value = |sides: &[Option<Limit>]| match sides {
                    [_, Some(high)] => self.value(high),
                    [Some(negated), _] => -self.value(negated),
                    _ => 0.0,
                };
                let inputs = Vec::from_iter(limits.chunks(2).map(value));
                let mut scales = Scales { inputs: &inputs, known: FxHashMap::default() };
                sizer.inside(*call, |callee| scales.sum(callee, &Linear::var(*symbol)))?.0
            }
            _ => Some(Shares::new()),
        }
    }
}

fn merge(into: &mut Shares, more: &Shares, combine: impl Fn(f64, f64) -> f64) {
    for (site, (share, depth)) in more {
        let known = into.entry(*site).or_default();
        *known = (combine(known.0, *share), known.1.max(*depth));
    }
}

//! Questions about one place in the code that only the whole lowered program can answer.

use super::Lowerer;
use crate::Span;
use crate::flow::{self, Core};
use costdist_analysis::lang::{Expr, Name, Relation};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Check {
    /// Confirmed if a run can get here.
    NullMoves,
    /// Confirmed if the value hangs on no unknown data.
    Overrun,
}

/// With the instance and the place.
pub type Probe = (Check, usize, Span);

/// What is taken for granted of one field of one chain, by their numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Claim {
    /// It has not been written in the node that is read.
    Intact(usize, usize),
    /// It leads down the chain in the node that is read, or up for a link back.
    LeadsOn(usize, usize),
    /// The link that is written does.
    Skips(usize, usize),
}

/// After so many rounds of refuting some claims, all are given up.
const MAX_REFUTATIONS: usize = 6;

#[derive(Default)]
pub struct Claims {
    /// Those of this pass.
    pub made: Vec<(Name, (Claim, usize, Span))>,
    refuted: FxHashSet<(Claim, usize, Span)>,
    rounds: usize,
}

impl Lowerer<'_, '_> {
    /// Whether `low` is taken to lie below `high`. It is, until [`Self::refute_claims`] finds no proof.
    pub(super) fn claims(&mut self, claim: Claim, low: Expr, high: Expr, span: Span) -> bool {
        let key = (claim, self.frame.instance, span);
        if self.claims.rounds > MAX_REFUTATIONS || self.claims.refuted.contains(&key) {
            return false;
        }
        let high = if matches!(high, Expr::Var(_)) { high } else { self.pin(high, None) };
        let name = self.temporary("claim", None);
        self.assign(&name, Expr::indicator(Expr::compare(Relation::Lt, low, high)));
        self.claims.made.push((name, key));
        true
    }

    /// Whether any is newly refuted.
    pub(super) fn refute_claims(&mut self, measured: &Name) -> bool {
        if self.claims.made.is_empty() {
            return false;
        }
        let mut core = self.core(measured);
        flow::choices::settle(&mut core);
        let unproved = flow::order::unproved(&core, &self.claims.made.iter().map(|it| it.0.clone()).collect());
        let Claims { made, refuted, rounds } = &mut self.claims;
        refuted.extend(made.iter().filter(|(name, _)| unproved.contains(name)).map(|(_, key)| *key));
        *rounds += usize::from(!unproved.is_empty());
        !unproved.is_empty()
    }

    fn core(&self, measured: &Name) -> Core {
        Core {
            routines: self.instances.iter().map(|instance| instance.routine.clone()).collect(),
            variables: self.memory.variables.clone(),
            measured: measured.clone(),
            is_crowded: self.crowd.locals.is_some(),
            has_shapes: self.has_shapes() || self.described_objects > 0,
        }
    }

    /// Until it is, the value is left in a variable that nothing reads, for [`Self::read_probes`].
    pub(super) fn confirms(&mut self, check: Check, value: Expr, span: Span) -> bool {
        let probe = (check, self.frame.instance, span);
        if self.confirmed.contains(&probe) {
            return true;
        }
        let name = self.temporary("probe", None);
        self.assign(&name, value);
        self.probes.push((name, probe));
        false
    }

    /// Whether any is newly confirmed.
    pub(super) fn read_probes(&mut self, measured: &Name) -> bool {
        let before = self.confirmed.len();
        if !self.probes.is_empty() {
            let determined = flow::known::determined(self.core(measured));
            let is_confirmed = |(name, (check, ..)): &&(Name, Probe)| {
                determined.get(name).is_some_and(|&is_determined| is_determined || *check == Check::NullMoves)
            };
            self.confirmed.extend(self.probes.iter().filter(is_confirmed).map(|(_, probe)| *probe));
        }
        self.confirmed.len() > before
    }
}

//! The first round at which a loop ends: exactly, or between limits where that depends on unknown data.

use super::evaluator::Evaluator;
use super::limits::{infinite_in, tighter};
use super::rounds::{Ending, Progress};
use super::unknown::{Unknown, can_reach, finite, infinity, where_infinite};
use super::value::{attempt, compact};
use crate::present;
use costdist_algebra::{Extremum, Guard, Int, Piecewise, Region, Stop, Symbol, Term};

const SEARCHING: u64 = 80_000;

impl Evaluator<'_> {
    /// Also gives the most rounds that the loop can have.
    pub fn find_ending(&mut self, progress: &Progress<'_>, context: &Guard) -> Result<(Ending, Piecewise), Stop> {
        let (work, round, index) = (self.work, progress.round, &progress.index);
        let goes_on = Piecewise::indicator(&round.again);
        let can_go_on = self.upper_in_round(progress, &goes_on, &round.facts, context)?;
        let can_stop = self.upper_in_round(progress, &-&goes_on, &round.facts, context)?;
        let must = can_reach(&can_go_on, 1, context, work)?.no;
        let may = if can_stop == -&can_go_on { must.clone() } else { can_reach(&can_stop, 0, context, work)?.yes };
        let mut high = self.first_round(&must, index, context)?;
        let low = if may == must { high.clone() } else { self.first_round(&may, index, context)? };
        let mut decided = low.is_some() && low == high;
        if high.is_none() || low.is_none() {
            self.lose("the round at which the loop ends has no formula");
        }
        if high.is_none() {
            // Any one way of ending gives a limit.
            for guard in &must.0 {
                if let Some(first) = self.first_round(&guard.clone().into(), index, context)? {
                    high = Some(tighter(&high.unwrap_or_else(infinity), &first, context, work)?);
                }
            }
        }
        let (mut low, mut high) = (low.unwrap_or_default(), high.unwrap_or_else(infinity));
        if !decided && (self.unknowns.len() > progress.first_unknown || high == infinity()) {
            high = tighter(&high, &self.most_rounds_by_ranking(progress, context)?, context, work)?;
            low = self.least_rounds_by_ranking(progress, context)?.unwrap_or(low);
        }
        if let Some((least, most)) = round.repeats.filter(|&(_, most)| self.needs_trust(&high, most, context)) {
            self.findings.trusted.extend(self.site.filter(|site| !self.findings.trusted.contains(site)));
            (low, high, decided) = (Int::from(least).into(), Int::from(most).into(), false);
        }
        let (never, maybe_never) = (where_infinite(&low, context, work)?, where_infinite(&high, context, work)?);

        let mut diverges = Piecewise::indicator(&never);
        let count = (low == high).then(|| finite(&low));
        match &count {
            Some(count) => {
                let single = must.0.iter().all(|guard| {
                    guard.constraints().iter().any(|c| c.form.mentions(index) && c.as_equation().is_some())
                });
                let rule = if single { "rem-prod-one" } else { "rem-prod-mon" };
                self.findings
                    .apply(rule, || format!("the loop ends after {} rounds", present::formula(count, context)));
                if self.depends_on_unknowns(count) {
                    self.findings.note_inexact(self.site);
                }
            }
            None => {
                self.findings.approximate("rem-prod-one", || "the loop may end at any round between two limits".into());
                self.findings.note_inexact(self.site);
                let unknown = Unknown { symbol: index.clone(), low: finite(&low), high: high.clone() };
                self.unknowns.insert(progress.first_unknown, unknown);
                if !maybe_never.is_nowhere() {
                    diverges = diverges
                        + &Piecewise::indicator(&maybe_never).scaled(&self.unknown(Some(Int::ZERO), Some(Int::ONE)));
                }
            }
        }
        let state = progress.state.iter().map(|state| state.clone().unwrap_or_default()).collect();
        let most_rounds = self.constant_limit(&high, context).and_then(|most| usize::try_from(most).ok());
        let stops = match &count {
            Some(count) if !decided => (Piecewise::from(index.poly()) - count).split(context, work)?.0,
            _ => must,
        };
        Ok((Ending { index: index.clone(), count, stops, state, diverges, most_rounds }, high))
    }

    /// The least index in the region, infinite where there is none; None if that has no formula.
    pub fn first_round(&self, region: &Region, index: &Symbol, context: &Guard) -> Result<Option<Piecewise>, Stop> {
        let work = self.work;
        let first = work.limited(SEARCHING, || {
            let candidates = region.0.iter().map(|guard| Term { guard: guard.clone(), weight: index.poly() }).collect();
            let least = Extremum::least(candidates, std::slice::from_ref(index), context, work)?;
            let never = least.domain().complement(context, work)?;
            Ok(least.attained.then(|| {
                let value = least.value().without_small_quotients(context);
                compact(value.given(context, work).unwrap_or(value), context, work) + &infinite_in(&never)
            }))
        });
        Ok(attempt(first, work)?.flatten())
    }

    /// Trusted limits serve only where nothing else bounds the loop.
    fn needs_trust(&self, high: &Piecewise, most: u64, context: &Guard) -> bool {
        let open = high.is_infinite() || self.depends_on_unknowns(high);
        open && self.constant_limit(high, context).is_none_or(|limit| limit > most.into())
    }

    fn constant_limit(&self, value: &Piecewise, context: &Guard) -> Option<Int> {
        let cases = value.cases(context, self.work).ok().filter(|_| !value.is_infinite())?;
        cases.iter().try_fold(Int::ZERO, |most, case| Some(most.max(context.and(&case.guard)?.range(&case.weight).1?)))
    }
}

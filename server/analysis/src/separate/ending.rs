//! The first round at which a loop ends: exactly, or between limits where that depends on unknown data.

use super::evaluator::Evaluator;
use super::limits::{infinite_in, tighter};
use super::rounds::{Ending, Progress};
use super::unknown::{Limits, Unknown, infinity};
use super::value::{attempt, compact};
use crate::present;
use costdist_algebra::{Extremum, Guard, Int, Piecewise, Poly, Region, Stop, Symbol, Term};

const SEARCHING: u64 = 80_000;
/// A distance that shrinks by a factor is tried with these.
const FACTORS: [i64; 5] = [16, 10, 4, 3, 2];

impl Evaluator<'_> {
    /// Also gives the most rounds that the loop can have.
    pub fn find_ending(&mut self, progress: &Progress<'_>, context: &Guard) -> Result<(Ending, Piecewise), Stop> {
        let (work, round, index) = (self.work, progress.round, &progress.index);
        let goes_on = Piecewise::indicator(&round.again);
        let can_go_on = self.upper_in_round(progress, &goes_on, &round.facts, context)?;
        let can_stop = self.upper_in_round(progress, &-&goes_on, &round.facts, context)?;
        let must = (-&can_go_on.map_weights(finite_or_large)).split(context, work)?.0;
        let may = if can_stop == -&can_go_on {
            must.clone()
        } else {
            can_stop.map_weights(finite_or_large).split(context, work)?.0
        };
        let mut high = self.first_round(&must, index, context)?;
        let low = if may == must { high.clone() } else { self.first_round(&may, index, context)? };
        let decided = low.is_some() && low == high;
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
            high = tighter(&high, &self.by_ranking(progress, context)?, context, work)?;
        }
        if let Some((least, most)) = round.repeats.filter(|&(_, most)| self.needs_trust(&high, most, context)) {
            self.findings.trusted.extend(self.site.filter(|site| !self.findings.trusted.contains(site)));
            (low, high) = (Int::from(least).into(), Int::from(most).into());
        }
        let (never, maybe_never) = (where_infinite(&low, context, self)?, where_infinite(&high, context, self)?);
        let finite = |value: &Piecewise| {
            value.terms().iter().filter(|term| !term.weight.is_infinite()).cloned().collect::<Piecewise>()
        };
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
        Ok((Ending { index: index.clone(), count, stops: must, state, diverges, most_rounds }, high))
    }

    /// The least index in the region, infinite where there is none; None if that has no formula.
    pub fn first_round(&self, region: &Region, index: &Symbol, context: &Guard) -> Result<Option<Piecewise>, Stop> {
        let work = self.work;
        let first = work.limited(SEARCHING, || {
            let candidates = region.0.iter().map(|guard| Term { guard: guard.clone(), weight: index.poly() }).collect();
            let least = Extremum::least(candidates, std::slice::from_ref(index), context, work)?;
            let never = least.domain().complement(context, work)?;
            Ok(least.attained.then(|| {
                compact(least.value().given(context, work).unwrap_or_else(|_| least.value()), context, work)
                    + &infinite_in(&never)
            }))
        });
        Ok(attempt(first, work)?.flatten())
    }

    /// Trusted limits serve only where nothing else bounds the loop.
    fn needs_trust(&self, high: &Piecewise, most: u64, context: &Guard) -> bool {
        let on_outer_loop =
            self.strategy.trust_inner_loops && self.loop_state.iter().any(|symbol| high.mentions(symbol));
        let open = high.is_infinite() || self.depends_on_unknowns(high) || on_outer_loop;
        open && self.constant_limit(high, context).is_none_or(|limit| limit > most.into())
    }

    fn constant_limit(&self, value: &Piecewise, context: &Guard) -> Option<Int> {
        let cases = value.cases(context, self.work).ok().filter(|_| !value.is_infinite())?;
        cases.iter().try_fold(Int::ZERO, |most, case| Some(most.max(context.and(&case.guard)?.range(&case.weight).1?)))
    }

    /// A limit on the rounds from a distance that is positive while the loop goes on, and that each round shrinks.
    fn by_ranking(&self, progress: &Progress<'_>, context: &Guard) -> Result<Piecewise, Stop> {
        let round = progress.round;
        let own = progress.continuing.filtered(|constraint| {
            round.variables.iter().any(|variable| constraint.form.mentions(&variable.symbol))
                && round.variables.iter().all(|variable| constraint.form.as_linear_in(&variable.symbol).is_some())
                && !round.unknowns.iter().any(|unknown| constraint.form.mentions(&unknown.symbol))
        });
        let singles: Vec<Poly> = own.inequalities().into_iter().take(6).collect();
        let pairs =
            (0..singles.len()).flat_map(|a| (0..a).map(move |b| (a, b))).map(|(a, b)| &singles[a] + &singles[b]);
        let mut best = infinity();
        for (place, slack) in singles.iter().cloned().chain(pairs).enumerate() {
            if place >= singles.len() && !best.is_infinite() {
                break;
            }
            let limit = self.work.limited(SEARCHING / 4, || self.by_distance(progress, &(slack + 1), context));
            best = tighter(&best, &attempt(limit, self.work)?.unwrap_or_else(infinity), context, self.work)?;
        }
        Ok(best)
    }

    fn by_distance(&self, progress: &Progress<'_>, distance: &Poly, context: &Guard) -> Result<Piecewise, Stop> {
        let (work, round) = (self.work, progress.round);
        let (mut first, mut next) = (Piecewise::from(distance.clone()), Piecewise::from(distance.clone()));
        for (variable, then) in round.variables.iter().zip(&progress.next) {
            let slope = Poly::from(distance.as_linear_in(&variable.symbol).map(|linear| linear.0).unwrap_or_default());
            let now = Piecewise::from(variable.symbol.poly());
            first = first + &(&variable.first - &now).scaled(&slope);
            next = next + &(then - &now).scaled(&slope);
        }
        let limits = Limits { unknowns: &round.unknowns, within: &progress.continuing, context, work, all_met: false };
        let next = limits.upper(&next)?;
        if next.is_infinite() {
            return Ok(infinity());
        }
        let at_most_distance = |value: Piecewise| {
            (Piecewise::from(distance.clone()) - &value)
                .split(&progress.continuing, work)
                .map(|(_, grows)| grows.is_nowhere())
        };
        let rounds = |formula: &dyn Fn(&Poly) -> Poly| {
            first.map_cases(context, work, |first, known| {
                Ok(Piecewise::indicator(&Region::split(&(first - 1), known).0).scaled(&formula(first)))
            })
        };
        if !at_most_distance(&next + &1.into())? {
            return Ok(infinity());
        }
        for factor in FACTORS {
            if at_most_distance(next.scaled(&factor.into()))? {
                return rounds(&|first| first.ilog(&factor.into()) + 1);
            }
        }
        for stride in FACTORS {
            if at_most_distance(&next + &stride.into())? {
                return rounds(&|first| first.ceil_div(&stride.into()));
            }
        }
        rounds(&Poly::clone)
    }
}

/// Where only the sign of a limit matters, a large number serves for an infinite one.
pub(super) fn finite_or_large(weight: &Poly) -> Poly {
    if weight.is_infinite() { Poly::from(1 << 20) } else { weight.clone() }
}

fn where_infinite(limit: &Piecewise, context: &Guard, evaluator: &Evaluator<'_>) -> Result<Region, Stop> {
    let marks: Piecewise = limit
        .terms()
        .iter()
        .filter(|term| term.weight.is_infinite())
        .map(|term| Term { guard: term.guard.clone(), weight: 1.into() })
        .collect();
    Ok((marks - &1.into()).split(context, evaluator.work)?.0)
}

//! Limits on the loop variables that have no formula, because of unknown data or otherwise.

use super::evaluator::Evaluator;

use super::rounds::Progress;
use super::unknown::{Limits, Unknown, infinity};
use super::value::{attempt, compact, larger};
use costdist_algebra::{Extremum, Guard, Piecewise, Poly, Region, Stop, Symbol, Term, Work};

const LIMITING: u64 = 100_000;

impl Evaluator<'_> {
    /// Makes each open variable its first value plus an unknown, whose limits are in terms of the index.
    pub fn limit_variables(&mut self, progress: &mut Progress<'_>, context: &Guard) -> Result<(), Stop> {
        let mut gains: Vec<(usize, Symbol)> = Vec::new();
        loop {
            let open = progress.open();
            // Where all wait for each other, those that others depend on go first.
            let needed = |&place: &usize| {
                open.iter().any(|&other| {
                    other != place && progress.next[other].mentions(&progress.round.variables[place].symbol)
                })
            };
            let ready = open.iter().copied().find(|&place| !progress.waits(place));
            let Some(place) = ready.or_else(|| open.iter().copied().find(needed)) else { return Ok(()) };
            let high = self.most_gained(progress, place, 1, context)?;
            let low = -&self.most_gained(progress, place, -1, context)?;
            let tied = attempt(
                self.work.limited(LIMITING / 2, || self.tied_gain(progress, place, &gains, (&low, &high), context)),
                self.work,
            )?;
            let gain = tied.flatten().unwrap_or_else(|| self.unknown_between(low, high));
            gains.extend(
                gain.as_poly().and_then(|gain| gain.as_atom()?.as_symbol().cloned()).map(|symbol| (place, symbol)),
            );
            progress.state[place] = Some(gain + &progress.round.variables[place].first);
        }
    }

    /// An upper limit, in terms of the index, on a value of the round. `within` may mention its variables.
    pub fn upper_in_round(
        &self,
        progress: &Progress<'_>,
        value: &Piecewise,
        within: &Guard,
        context: &Guard,
    ) -> Result<Piecewise, Stop> {
        let (work, variables) = (self.work, &progress.round.variables);
        let open = progress.open().into_iter().map(|place| Unknown::new(variables[place].symbol.clone()));
        let unknowns: Vec<Unknown> = open.chain(progress.round.unknowns.iter().cloned()).collect();
        let over_round = Limits { unknowns: &unknowns, within, context, work, all_met: false }.upper(value)?;
        let mut within =
            within.filtered(|constraint| !unknowns.iter().any(|unknown| constraint.form.mentions(&unknown.symbol)));
        for (variable, state) in variables.iter().zip(&progress.state) {
            within = match state.as_ref().and_then(Piecewise::as_poly) {
                Some(state) => within.at(&variable.symbol, &state).unwrap_or_default(),
                None => within.without(&variable.symbol),
            };
        }
        let placed = progress.placed(&over_round, context, work)?;
        Limits { within: &within, all_met: true, ..self.limits(progress.first_unknown, context) }.upper(&placed)
    }

    /// In a merge each round moves one index or the other, so the two gains add up to the number of rounds. This finds
    /// such a tie to a variable whose gain is an unknown already, and narrows that unknown by this one's limits.
    fn tied_gain(
        &mut self,
        progress: &Progress<'_>,
        place: usize,
        gains: &[(usize, Symbol)],
        (low, high): (&Piecewise, &Piecewise),
        context: &Guard,
    ) -> Result<Option<Piecewise>, Stop> {
        let (work, round) = (self.work, progress.round);
        let step = |place: usize| &progress.next[place] - &round.variables[place].symbol.poly().into();
        let tainted = progress.tainted();
        let inexact = (0..tainted.len()).filter(|&other| tainted[other] || progress.state[other].is_none());
        let loose: Vec<&Symbol> = inexact
            .map(|other| &round.variables[other].symbol)
            .chain(round.unknowns.iter().map(|unknown| &unknown.symbol))
            .collect();
        let is_loose = |value: &Piecewise| loose.iter().any(|symbol| value.mentions(symbol));
        let own = step(place);
        for (other, gain) in gains.iter().filter(|_| low != high) {
            let theirs = step(*other);
            let Some(lead) = theirs.terms().iter().find(|term| loose.iter().any(|symbol| term.mentions(symbol))) else {
                continue;
            };
            let Some((monomial, c)) = lead.weight.terms().last() else { continue };
            let alike = own.terms().iter().filter(|term| term.guard == lead.guard).flat_map(|term| term.weight.terms());
            let Some(ratio) = alike
                .filter(|term| term.0 == *monomial)
                .map(|term| Poly::from(&term.1 / c))
                .find(|ratio| ratio.as_integer().is_some())
            else {
                continue;
            };
            let rest = &own - &theirs.scaled(&ratio);
            if is_loose(&rest) {
                continue;
            }
            let rest = self.recurrence(&progress.index, context).total(&progress.placed(&rest, context, work)?)?;
            if self
                .limits(progress.first_unknown, context)
                .unknowns
                .iter()
                .any(|unknown| rest.mentions(&unknown.symbol))
            {
                continue;
            }
            if let Some(unknown) = self.unknowns[progress.first_unknown..]
                .iter_mut()
                .find(|unknown| unknown.symbol == *gain)
                .filter(|_| ratio.pow(2) == 1.into())
            {
                let (least, most) = if ratio == 1.into() { (low, high) } else { (high, low) };
                unknown.high = tighter(&unknown.high, &(most - &rest).scaled(&ratio), context, work)?;
                unknown.low = -&tighter(&-&unknown.low, &(&rest - least).scaled(&ratio), context, work)?;
            }
            return Ok(Some(rest + &(gain.poly() * ratio).into()));
        }
        Ok(None)
    }

    /// How far `sign` times the variable can have risen above its first value.
    fn most_gained(
        &self,
        progress: &Progress<'_>,
        place: usize,
        sign: i64,
        context: &Guard,
    ) -> Result<Piecewise, Stop> {
        let (work, variable) = (self.work, &progress.round.variables[place]);
        let signed = |value: &Piecewise| value.scaled(&sign.into());
        let (now, next, first) =
            (signed(&variable.symbol.poly().into()), signed(&progress.next[place]), signed(&variable.first));
        let upper = |value: &Piecewise| self.upper_in_round(progress, value, &progress.continuing, context);
        let tried = |limit: &dyn Fn() -> Result<Piecewise, Stop>| {
            Ok(attempt(work.limited(LIMITING, limit), work)?.unwrap_or_else(infinity))
        };
        let gain = &next - &now;
        let is_counter = !gain.mentions(&variable.symbol) && !progress.continuing.mentions(&variable.symbol);
        let by_steps = tried(&|| self.total_at_most(&upper(&gain)?, progress, context))?;
        if is_counter {
            return Ok(by_steps);
        }
        // It is either kept or overwritten, so it never passes the greatest value that a round can write.
        let by_writes = tried(&|| {
            let written = next.map_cases(&progress.continuing, work, |value, _| {
                Ok(if Piecewise::from(value.clone()) == now { first.clone() } else { value.clone().into() })
            })?;
            let most =
                self.over_earlier_rounds(&(upper(&written)? - &first), (&progress.index, &Guard::TRUE), context)?;
            let started = Region::split(&(progress.index.poly() - 1), context).0;
            if most.is_infinite() {
                Ok(infinity())
            } else {
                larger(&most, &Piecewise::ZERO, context, work)?.only_in(&started, context, work)
            }
        })?;
        // A variable that at least doubles stays above a power of two.
        let by_doubling = tried(&|| match upper(&(&next - &now.scaled(&2.into())))?
            .as_poly()
            .filter(|added| sign < 0 && added.is_constant())
        {
            Some(added) => Ok((&first + &added.into()).scaled(&(Poly::from(2).raised(&progress.index.poly()) - 1))),
            None => Ok(infinity()),
        })?;
        let doubles = !by_doubling.is_infinite()
            && by_doubling
                .split(&context.clone().with_positive(&progress.index.poly()).unwrap_or_default(), work)?
                .0
                .is_nowhere();
        if doubles {
            return Ok(by_doubling);
        }
        // A limit that is plain serves later steps better than one that is slightly tighter.
        let both = tighter(&by_steps, &by_writes, context, work)?;
        let plain = both.terms().iter().all(|term| term.guard.forms().all(Poly::is_linear));
        Ok(if plain || by_writes.is_infinite() { both } else { by_writes })
    }

    /// A limit on the sum over the rounds, even where that has no closed form.
    fn total_at_most(
        &self,
        increment: &Piecewise,
        progress: &Progress<'_>,
        context: &Guard,
    ) -> Result<Piecewise, Stop> {
        let (work, index) = (self.work, &progress.index);
        match attempt(work.limited(LIMITING / 2, || self.recurrence(index, context).total(increment)), work)? {
            Some(total) => Ok(total),
            None => Ok(self.over_earlier_rounds(increment, (index, &Guard::TRUE), context)?.scaled(&index.poly())),
        }
    }

    /// `within` holds of the index in each of them.
    fn over_earlier_rounds(
        &self,
        value: &Piecewise,
        (index, within): (&Symbol, &Guard),
        context: &Guard,
    ) -> Result<Piecewise, Stop> {
        let symbol = Symbol::natural("j");
        // Limits that the loop itself sets give a value that does not depend on the number of rounds.
        let high = if within.is_true() { (index.poly() - 1).into() } else { infinity() };
        let (value, within) = (value.at(index, &symbol.poly()), within.at(index, &symbol.poly()).unwrap_or_default());
        let earlier = Unknown { symbol, low: Piecewise::ZERO, high };
        Limits { unknowns: &[earlier], within: &within, context, work: self.work, all_met: false }.upper(&value)
    }
}

/// The lower of two upper limits.
pub(super) fn tighter(a: &Piecewise, b: &Piecewise, context: &Guard, work: &Work) -> Result<Piecewise, Stop> {
    if *a == infinity() || *b == infinity() || a == b {
        return Ok(if *a == infinity() { b } else { a }.clone());
    }
    let least = work.limited(LIMITING / 4, || {
        let mut candidates: Vec<Term> = [a.cases(context, work)?, b.cases(context, work)?].concat();
        candidates.retain(|case| !case.weight.is_infinite());
        let least = Extremum::least(candidates, &[], context, work)?;
        Ok(compact(least.value() + &infinite_in(&least.domain().complement(context, work)?), context, work))
    });
    Ok(attempt(least, work)?.unwrap_or_else(|| if a.is_infinite() { b } else { a }.clone()))
}

pub(super) fn infinite_in(region: &Region) -> Piecewise {
    Piecewise::indicator(region).scaled(&Symbol::infinity().poly())
}

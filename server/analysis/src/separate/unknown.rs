//! Symbols for what is not tracked, and limits on the values that depend on them.

use super::value::{Condition, attempt, compact};
use costdist_algebra::{Atom, Extremum, Guard, Piecewise, Poly, Region, Stop, Symbol, Term, Work};
use std::cmp::Ordering;

/// Work for removing one unknown from one value, after which the limit counts as infinite.
const BOUNDING: u64 = 150_000;

/// Its limits mention only earlier unknowns. They hold for the runs that meet it, and mean nothing for other runs.
#[derive(Clone, Debug)]
pub(super) struct Unknown {
    pub symbol: Symbol,
    pub low: Piecewise,
    pub high: Piecewise,
}

/// Finds limits over all values of some unknowns.
#[derive(Clone, Copy)]
pub(super) struct Limits<'a> {
    pub unknowns: &'a [Unknown],
    /// Known to hold. Unlike the context it may mention the unknowns.
    pub within: &'a Guard,
    pub context: &'a Guard,
    pub work: &'a Work,
    /// Every run meets all the unknowns, so a point at which one has an empty range does not occur.
    pub all_met: bool,
}

pub(super) fn infinity() -> Piecewise {
    Symbol::infinity().poly().into()
}

/// The limit where it is finite.
pub(super) fn finite(limit: &Piecewise) -> Piecewise {
    limit.terms().iter().filter(|term| !term.weight.is_infinite()).cloned().collect()
}

pub(super) fn where_infinite(limit: &Piecewise, context: &Guard, work: &Work) -> Result<Region, Stop> {
    let marks = limit.terms().iter().filter(|term| term.weight.is_infinite());
    let marks: Piecewise = marks.map(|term| Term { guard: term.guard.clone(), weight: 1.into() }).collect();
    Ok((marks - &1.into()).split(context, work)?.0)
}

/// Where a value with this upper limit may be at least `threshold`.
pub(super) fn can_reach(limit: &Piecewise, threshold: i64, context: &Guard, work: &Work) -> Result<Condition, Stop> {
    let by_number = Condition::nonnegative(&(finite(limit) - &threshold.into()), context, work)?;
    if !limit.is_infinite() {
        return Ok(by_number);
    }
    let no = by_number.no.minus(&where_infinite(limit, context, work)?, context, work)?;
    Ok(Condition { yes: no.complement(context, work)?, no })
}

impl Unknown {
    /// One with no limits but those that its symbol carries.
    pub fn new(symbol: Symbol) -> Unknown {
        let low = symbol.low().map_or_else(|| -&infinity(), |low| low.clone().into());
        let high = symbol.high().map_or_else(infinity, |high| high.clone().into());
        Unknown { symbol, low, high }
    }

    pub fn map(&self, mut change: impl FnMut(&Piecewise) -> Result<Piecewise, Stop>) -> Result<Unknown, Stop> {
        Ok(Unknown { symbol: self.symbol.clone(), low: change(&self.low)?, high: change(&self.high)? })
    }

    /// For each case of the limits: where the case applies, and what it says of the symbol.
    fn ranges(&self, context: &Guard, work: &Work) -> Result<Vec<(Guard, Option<Guard>)>, Stop> {
        let mut ranges = Vec::new();
        for low in self.low.cases(context, work)? {
            let Some(inside) = context.and(&low.guard) else { continue };
            for high in self.high.cases(&inside, work)? {
                let Some(case) = low.guard.and(&high.guard) else { continue };
                let sides = [self.symbol.poly() - &low.weight, high.weight - self.symbol.poly()];
                let range =
                    sides.iter().filter(|side| !side.is_infinite()).try_fold(case.clone(), Guard::with_nonnegative);
                ranges.push((case, range));
            }
        }
        Ok(ranges)
    }
}

impl Limits<'_> {
    /// Mentions [`Symbol::infinity`] where there is no finite limit.
    pub fn upper(&self, value: &Piecewise) -> Result<Piecewise, Stop> {
        let (mut value, mut within) = (value.clone(), self.within.clone());
        for unknown in self.unknowns.iter().rev() {
            let (part, rest) = value.partition(&unknown.symbol);
            let own = within.filtered(|constraint| constraint.form.mentions(&unknown.symbol));
            if !own.is_true() {
                within = within.shadow(&unknown.symbol, &Guard::TRUE).unwrap_or_default();
            }
            if !part.is_zero() {
                let Some(context) = self.context.and(&within) else { return Ok(Piecewise::ZERO) };
                let greatest = |part: &Piecewise| {
                    let limit = self.work.limited(BOUNDING, || self.greatest(part, unknown, &own, &context));
                    Ok(attempt(limit, self.work)?.unwrap_or_else(infinity))
                };
                let mut limit = greatest(&part)?;
                if limit.is_infinite() && !part.is_infinite() {
                    let looser = without_tests(&part, &unknown.symbol, &context);
                    if looser != part {
                        limit = Some(greatest(&looser)?).filter(|looser| !looser.is_infinite()).unwrap_or(limit);
                    }
                }
                value = rest + &limit;
            }
        }
        Ok(compact(value, &self.context.and(&within).unwrap_or_default(), self.work))
    }

    pub fn lower(&self, value: &Piecewise) -> Result<Piecewise, Stop> {
        Ok(-&self.upper(&-value)?)
    }

    /// Guards without the unknowns that cover every point at which `guard` can hold. They may overlap.
    pub fn shadows(&self, guard: Guard) -> Result<Vec<Guard>, Stop> {
        let mut guards = vec![guard];
        for unknown in self.unknowns.iter().rev() {
            let mut next = Vec::new();
            for guard in guards {
                self.work.check()?;
                if !guard.mentions(&unknown.symbol) {
                    next.push(guard);
                    continue;
                }
                let Some(known) = self.context.and(&guard.without(&unknown.symbol)) else { continue };
                let ranges = unknown.ranges(&known, self.work)?.into_iter();
                next.extend(ranges.filter_map(|(_, range)| guard.and(&range?)?.shadow(&unknown.symbol, self.context)));
            }
            next.sort();
            next.dedup();
            guards = next;
        }
        Ok(guards)
    }

    fn greatest(&self, part: &Piecewise, unknown: &Unknown, own: &Guard, context: &Guard) -> Result<Piecewise, Stop> {
        let (u, work) = (&unknown.symbol, self.work);
        // What does not vary with the unknown would only multiply the cases.
        let steady = |term: &Term| match term.guard.mentions(u) {
            true => Poly::zero(),
            false => {
                Poly::from_terms(term.weight.terms().iter().filter(|t| !t.0.poly().mentions(u)).cloned().collect())
            }
        };
        let fixed: Piecewise =
            part.terms().iter().map(|term| Term { guard: term.guard.clone(), weight: steady(term) }).collect();
        let varying = part - &fixed;
        if own.is_true()
            && let Some(limit) = self.greatest_if_linear(&varying, unknown, context)?
        {
            return Ok(fixed + &limit);
        }
        let mut candidates = Vec::new();
        for (case, range) in unknown.ranges(context, work)? {
            let possible = range.as_ref().and_then(|range| range.shadow(u, context));
            // Runs that never meet the unknown may give it an empty range, and any value then serves.
            let any = Poly::from(u.low().cloned().unwrap_or_default());
            let unmet = possible.map_or_else(|| vec![case.clone()], |possible| case.minus(&possible, context));
            let sides = unmet.into_iter().filter(|_| !self.all_met).map(|guard| (guard, varying.at(u, &any)));
            for (guard, value) in
                sides.chain(range.and_then(|range| range.and(own)).map(|range| (range, varying.clone())))
            {
                let Some(known) = context.meet(&guard) else { continue };
                candidates.extend(value.cases(&known, work)?.iter().filter_map(|case| case.within(&guard)));
            }
        }
        let greatest = Extremum::greatest(candidates, std::slice::from_ref(u), context, work)?;
        Ok(fixed + &greatest.value().given(context, work)?)
    }

    /// A multiple of the unknown is greatest at one of its limits, whose terms need not be split into cases.
    fn greatest_if_linear(
        &self,
        value: &Piecewise,
        unknown: &Unknown,
        context: &Guard,
    ) -> Result<Option<Piecewise>, Stop> {
        let atom = Atom::Var(unknown.symbol.clone());
        let linear = |term: &Term| !term.weight.is_infinite() && term.weight.coefficients(&atom).len() == 2;
        if value
            .terms()
            .iter()
            .any(|term| term.guard.mentions(&unknown.symbol) || term.weight.nests(&unknown.symbol) || !linear(term))
        {
            return Ok(None);
        }
        let mut limit = Piecewise::ZERO;
        for Term { guard, weight } in value.at(&unknown.symbol, &1.into()).cases(context, self.work)? {
            let end = match context.and(&guard).map_or(Some(Ordering::Equal), |known| known.sign(&weight)) {
                Some(Ordering::Greater) => &unknown.high,
                Some(Ordering::Less) => &unknown.low,
                Some(Ordering::Equal) => continue,
                None => return Ok(None),
            };
            limit = limit + &end.scaled(&weight).only_in(&Region::from(guard), context, self.work)?;
        }
        Ok(Some(
            limit.map_weights(|weight| if weight.is_infinite() { Symbol::infinity().poly() } else { weight.clone() }),
        ))
    }
}

/// A value that is nowhere less, in which the tests on `u` go the dearer way.
fn without_tests(value: &Piecewise, u: &Symbol, context: &Guard) -> Piecewise {
    let looser = |term: &Term| {
        let guard = term.guard.without(u);
        match context.and(&guard).filter(|_| guard != term.guard).and_then(|known| known.sign(&term.weight)) {
            Some(Ordering::Greater) => Some(Term { guard, weight: term.weight.clone() }),
            Some(_) => None,
            None => Some(term.clone()),
        }
    };
    value.terms().iter().filter_map(looser).collect()
}

/// Drops the unknowns from `first` on that none of `values` depends on.
pub(super) fn keep_reachable<'a>(
    unknowns: &mut Vec<Unknown>,
    first: usize,
    values: impl Iterator<Item = &'a Piecewise>,
) {
    let mut needed: Vec<Symbol> = values.flat_map(Piecewise::symbols).collect();
    for index in (first..unknowns.len()).rev() {
        if needed.contains(&unknowns[index].symbol) {
            needed.extend(unknowns[index].low.symbols().into_iter().chain(unknowns[index].high.symbols()));
        } else {
            unknowns.remove(index);
        }
    }
}

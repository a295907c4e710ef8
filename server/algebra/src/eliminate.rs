//! Removes one variable from a term, for a sum or for a maximum.
//!
//! The method is Pugh's ("Counting Solutions to Presburger Formulas", 1994): use an equation if there is one, and
//! otherwise split on which limits are tightest. Rounding atoms become variables of their own, or are split by residue.

use crate::isolate::isolate;
use crate::number;
use crate::{Atom, Constraint, Guard, Int, Operation, Poly, Rat, Stop, Summed, Symbol, Term, Work};

const MOST_RESIDUES: i64 = 32;
/// When no rule applies, a range of constants this short is written out.
const MOST_LISTED: i64 = 64;
const MOST_DEPTH: u32 = 24;

/// The variable runs from `low` to `high`, and the guard, which is free of it, says that there is such a value.
pub(crate) struct Span<'a> {
    pub x: &'a Symbol,
    pub guard: &'a Guard,
    pub low: Option<&'a Poly>,
    pub high: Option<&'a Poly>,
    pub weight: &'a Poly,
}

/// What is done with the values over a span.
pub(crate) trait Fold {
    fn over(&self, span: &Span<'_>, eliminator: &Eliminator<'_>) -> Result<Vec<Term>, Stop>;

    /// Shortens a list of results before the next variable goes.
    fn gather(&self, terms: Vec<Term>) -> Vec<Term>;

    /// The last resort, for a term that no rule fits.
    fn give_up(&self, _term: &Term, _x: &Symbol, stop: Stop, _eliminator: &Eliminator<'_>) -> Result<Vec<Term>, Stop> {
        Err(stop)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Eliminator<'a> {
    pub fold: &'a dyn Fold,
    /// Free of the variable.
    pub context: &'a Guard,
    pub work: &'a Work,
    pub depth: u32,
}

impl Eliminator<'_> {
    pub(crate) fn eliminate_all(&self, terms: impl IntoIterator<Item = Term>, x: &Symbol) -> Result<Vec<Term>, Stop> {
        let mut results = Vec::new();
        for term in terms {
            results.extend(self.eliminate(term, x)?);
        }
        Ok(self.fold.gather(results))
    }

    fn eliminate(&self, Term { guard, weight }: Term, x: &Symbol) -> Result<Vec<Term>, Stop> {
        self.work.check()?;
        let Some(guard) = guard.with_limits_of(x) else { return Ok(Vec::new()) };
        let Some(known) = self.context.meet(&guard) else { return Ok(Vec::new()) };
        let term = Term { guard, weight };
        if self.depth > MOST_DEPTH {
            return Err(Stop::NoRule("the divisions nest too deeply"));
        }
        let deeper = Eliminator { depth: self.depth + 1, ..*self };
        match deeper.by_rule(&term, x, &known) {
            Err(stop @ Stop::NoRule(_)) => match known.range(&x.poly()) {
                (Some(low), Some(high)) if &high - &low < Int::from(MOST_LISTED) => {
                    self.work.check()?;
                    let values = (0..MOST_LISTED).map(|offset| &low + offset).take_while(|value| *value <= high);
                    Ok(values.filter_map(|value| term.at(x, &value.into())).collect())
                }
                _ => self.fold.give_up(&term, x, stop, &deeper),
            },
            done => done,
        }
    }

    fn by_rule(&self, term: &Term, x: &Symbol, known: &Guard) -> Result<Vec<Term>, Stop> {
        if let Some(value) = solution(&term.guard, x) {
            self.work.note_sum(x, Summed::ByAnEquation);
            return Ok(term.at(x, &value).into_iter().collect());
        }
        let awkward: Vec<&Constraint> =
            term.guard.constraints().iter().filter(|c| c.form.as_linear_in(x).is_none()).collect();
        if awkward.is_empty() {
            return self.by_limits(term, x);
        }
        for &constraint in awkward.iter().filter(|constraint| !constraint.form.is_linear()) {
            self.work.check()?;
            if let Some(guards) = isolate(constraint, x, known) {
                let rest =
                    Term { guard: term.guard.filtered(|other| other != constraint), weight: term.weight.clone() };
                return self.eliminate_all(guards.iter().filter_map(|guard| rest.within(guard)), x);
            }
        }
        self.by_opening(term, x, known)
    }

    fn by_limits(&self, term: &Term, x: &Symbol) -> Result<Vec<Term>, Stop> {
        self.work.note_sum(x, Summed::BetweenLimits);
        let outer = term.guard.without(x);
        let Some(known) = self.context.and(&outer) else { return Ok(Vec::new()) };
        let (lows, highs) = term.guard.limits(x);
        self.work.check()?;
        let plain = |limits: Vec<Poly>| {
            let rounds_a_power = |limit: &Poly| limit.all_atoms().iter().any(|atom| !atom.is_integer());
            limits
                .into_iter()
                .map(|limit| if rounds_a_power(&limit) { known.with_atoms_identified(&limit) } else { limit })
                .collect()
        };
        let (lows, highs) = (tightest(plain(lows), 1, &known), tightest(plain(highs), -1, &known));
        let mut results = Vec::new();
        for ((low, low_guard), (high, high_guard)) in
            lows.iter().flat_map(|low| highs.iter().map(move |high| (low, high)))
        {
            self.work.check()?;
            let guard =
                outer.and(low_guard).and_then(|guard| guard.and(high_guard)).and_then(|guard| match (low, high) {
                    (Some(low), Some(high)) => guard.with_nonnegative(&(high - low)),
                    _ => Some(guard),
                });
            let Some(guard) = guard.filter(|guard| self.context.meet(guard).is_some()) else { continue };
            let span = Span { x, guard: &guard, low: low.as_ref(), high: high.as_ref(), weight: &term.weight };
            match self.fold.over(&span, self) {
                Err(Stop::NoRule(_))
                    if term.weight.all_atoms().iter().any(|atom| atom.is_rounding() && atom.mentions(x)) =>
                {
                    let Some(whole) = span.whole_guard() else { continue };
                    let Some(known) = self.context.and(&whole) else { continue };
                    results.extend(self.by_opening(&Term { guard: whole, weight: term.weight.clone() }, x, &known)?);
                }
                other => results.extend(other?),
            }
        }
        Ok(results)
    }

    /// Gets `x` out of the innermost atom that rounds it.
    fn by_opening(&self, term: &Term, x: &Symbol, known: &Guard) -> Result<Vec<Term>, Stop> {
        let mut atoms: Vec<Atom> = term.polys().flat_map(Poly::all_atoms).collect();
        atoms.retain(|atom| {
            atom.is_rounding() && atom.mentions(x) && atom.arguments().all(|argument| !argument.nests(x))
        });
        atoms.sort();
        atoms.dedup();
        if let Some(period) = period(&atoms, x) {
            let round = Symbol::integer(x.name());
            let shifted = (0..period).filter_map(|residue| term.at(x, &(round.poly() * period + residue)));
            return self.eliminate_all(shifted, &round);
        }
        let stuck = Stop::NoRule("a limit is not linear");
        let atom = atoms.first().ok_or(stuck)?;
        let counted = matches!(atom.operation(), Some(Operation::Log(..) | Operation::Root(..)));
        let rounded = if counted { Symbol::natural("q") } else { Symbol::integer("q") };
        let q = rounded.poly();
        // The argument lies in first(q)..first(q + 1).
        let (argument, first) = block_start(atom, &q, x, known).ok_or(stuck)?;
        let with = |value: Poly, guard: Option<Guard>| {
            term.rewritten(&|other| (other == atom).then(|| value.clone()))?.within(&guard?)
        };
        let block = Guard::between(&first, argument, &(first.at(&rounded, &(&q + 1)) - 1));
        let inner = self.eliminate_all(with(q.clone(), block), x)?;
        let mut results = self.eliminate_all(inner, &rounded)?;
        if counted {
            let below = Guard::TRUE.with_negative(&(argument - first.at(&rounded, &Poly::zero())));
            results.extend(self.eliminate_all(with(Poly::zero(), below), x)?);
        }
        Ok(results)
    }
}

impl Span<'_> {
    /// The guard with the limits on the variable put back.
    pub(crate) fn whole_guard(&self) -> Option<Guard> {
        let x = self.x.poly();
        let sides = self.low.map(|low| &x - low).into_iter().chain(self.high.map(|high| high - &x));
        sides.into_iter().try_fold(self.guard.clone(), |guard, side| guard.with_nonnegative(&side))
    }
}

impl Guard {
    /// The lower and the upper limits that the constraints which are linear in `x` put on it.
    pub fn limits(&self, x: &Symbol) -> (Vec<Poly>, Vec<Poly>) {
        let (mut lows, mut highs) = (Vec::new(), Vec::new());
        for inequality in self.constraints().iter().filter(|c| c.form.mentions(x)).flat_map(Constraint::inequalities) {
            match inequality.as_linear_in(x) {
                Some((slope, rest)) if number::is_negative(&slope) => highs.push(rest.floor_div(&-slope.numerator())),
                Some((slope, rest)) => lows.push(-rest.floor_div(slope.numerator())),
                None => {}
            }
        }
        (lows, highs)
    }
}

/// The argument of a rounding atom, and the least one that rounds to `q`.
pub(crate) fn block_start<'a>(atom: &'a Atom, q: &Poly, x: &Symbol, known: &Guard) -> Option<(&'a Poly, Poly)> {
    match atom.operation()? {
        Operation::Floor(a, m) => Some((a, q.scaled(&m.clone().into()))),
        Operation::Quot(a, d) if !d.mentions(x) && known.proves_positive(d) => Some((a, q * d)),
        Operation::Log(base, a) => Some((a, Poly::from(base.clone()).raised(q))),
        Operation::Root(degree, a) => Some((a, q.pow(*degree))),
        _ => None,
    }
}

/// The only value that a constraint leaves for `x`: an equation, or a range narrower than its coefficient.
/// Putting it in leaves the test of divisibility.
pub(crate) fn solution(guard: &Guard, x: &Symbol) -> Option<Poly> {
    let narrow = guard.constraints().iter().filter(|constraint| constraint.form.mentions(x)).filter_map(|constraint| {
        let (low, high) = constraint.low.as_ref().zip(constraint.high.as_ref())?;
        let (slope, rest) = constraint.form.as_linear_in(x)?;
        let (slope, size) = (slope.numerator().clone(), number::magnitude(slope.numerator()));
        let end = if slope > Int::ZERO { high } else { low };
        (high - low < size).then(|| (size, slope, Poly::from(end.clone()) - rest))
    });
    let (_, slope, most) = narrow.min_by_key(|(size, _, most)| (size.clone(), most.size()))?;
    Some(most.floor_div(&slope))
}

/// Each limit that can be the tightest, with the guard under which it is. The sign is 1 for lower limits.
fn tightest(mut limits: Vec<Poly>, sign: i64, known: &Guard) -> Vec<(Option<Poly>, Guard)> {
    for index in (0..limits.len()).rev() {
        let beats = |(other, limit): (usize, &Poly)| {
            other != index && known.proves_nonnegative(&((limit - &limits[index]) * sign))
        };
        if limits.iter().enumerate().any(beats) {
            limits.remove(index);
        }
    }
    if limits.is_empty() {
        return vec![(None, Guard::TRUE)];
    }
    let guarded = |(index, limit): (usize, &Poly)| {
        let mut leads =
            limits.iter().enumerate().map(|(other, rival)| (limit - rival) * sign - i64::from(other < index));
        Some((Some(limit.clone()), leads.try_fold(Guard::TRUE, |guard, lead| guard.with_nonnegative(&lead))?))
    };
    limits.iter().enumerate().filter_map(guarded).collect()
}

/// After how many steps of `x` the floors repeat, where splitting by residue is the better route.
fn period(atoms: &[Atom], x: &Symbol) -> Option<i64> {
    let floors = atoms.iter().filter_map(|atom| match atom.operation()? {
        Operation::Floor(a, m) if a.has_integer_atoms() => Some((a.as_linear_in(x).map(|linear| linear.0), m)),
        _ => None,
    });
    let floors: Vec<(Option<Rat>, &Int)> = floors.collect();
    let unit = |slope: &Option<Rat>| slope.as_ref().is_some_and(|slope| number::bits(slope.numerator()) == 1);
    if matches!(&floors[..], []) || matches!(&floors[..], [(slope, _)] if unit(slope)) {
        return None;
    }
    let period = floors.iter().fold(Int::ONE, |period, (_, m)| number::lcm(&period, m));
    i64::try_from(period).ok().filter(|period| *period <= MOST_RESIDUES)
}

//! Whether a loop ends almost surely, and whether a solution of its equation is its mean (optional stopping).
//!
//! `V = r + T V` has many solutions. One is the mean if `T^k V` tends to 0. That holds where the chance of `k` more
//! steps falls exponentially, and `V` grows at most like a power of `k`.

use super::component::{Component, Vector};
use super::graph::Edge;
use super::invariants::is_affine;
use super::potential::Side;
use super::recurrence::Template;
use costdist_algebra::{Atom, Guard, Operation, Piecewise, Poly, Rat, Stop, Symbol};
use std::cmp::Ordering;

/// The proof that a component is left after finitely many steps on average.
#[derive(Default)]
pub struct Stopping {
    pub has_light_tail: bool,
    /// Formulas in the parameters that it needs not to be 0, and to be positive.
    pub divisors: Vec<Poly>,
    pub positive: Vec<Poly>,
}

/// A loop that goes on while one form is positive, and moves that by independent steps.
pub struct Walk {
    pub goes_on: Guard,
    /// The sign of the mean step.
    pub drift: Ordering,
    pub earns: bool,
}

impl Component<'_> {
    /// From the mean number of steps `N = 1 + T N`, or a potential for it. Either must have a lower limit.
    pub fn stopping(&self) -> Result<Option<Stopping>, Stop> {
        let ones = self.earnings(|edge| Ok(i64::from(self.target(edge).is_some()).into()))?;
        let whole = self.earnings(|_| Ok(1.into()))?;
        for earnings in [&ones, &whole] {
            if let Some(found) = self.solve_by(Template::LINEAR, earnings)?.and_then(|steps| self.by_steps(&steps)) {
                return Ok(Some(found));
            }
        }
        let by_potential = |degree: u32| {
            let is_shift = |edge: &Edge| {
                let free = self.unbounded(
                    &self.changing,
                    &self.location(0).invariant.and(&edge.guard).unwrap_or_default(),
                    &edge.picks,
                );
                edge.update.iter().all(|(symbol, value)| !free.iter().any(|it| (value - symbol.poly()).mentions(it)))
            };
            let is_even = degree == 1 && self.members.len() == 1 && self.steps().all(|step| is_shift(step.1));
            let found = self.potential(Side::Upper, &ones, degree)?;
            Ok::<_, Stop>(
                found.map(|steps| Stopping {
                    has_light_tail: is_even || self.is_bounded(&steps),
                    ..Stopping::default()
                }),
            )
        };
        if let Some(found) = by_potential(1)? {
            return Ok(Some(found));
        }
        let exact =
            crate::separate::attempt(self.work.limited(self.work.left() / 3, || self.solve(&ones, false)), self.work)?;
        match exact.flatten().and_then(|steps| self.by_steps(&steps)) {
            Some(found) => Ok(Some(found)),
            None => by_potential(2),
        }
    }

    /// Whether the values grow at most like a power of the number of steps.
    pub fn is_tame(&self, values: &Vector) -> bool {
        let is_polynomial = |member: usize| {
            let free = self.free(member);
            let atoms = values[member].terms().iter().flat_map(|term| term.weight.all_atoms());
            let mut fast = atoms.filter(|it| matches!(it.operation(), Some(Operation::Pow(..) | Operation::Binom(..))));
            fast.all(|atom| !free.iter().any(|symbol| atom.mentions(symbol)))
        };
        let grows_slowly = |(from, edge, to): (usize, &Edge, usize)| {
            let (free, later) = (self.free_on(from, edge), self.free(to));
            edge.update.iter().filter(|it| later.contains(&it.0)).all(|(_, value)| {
                let sources: Vec<&Symbol> = free.iter().filter(|symbol| value.mentions(symbol)).collect();
                let is_copy = |it: &Symbol| {
                    !edge.picks.contains(it) && value.as_linear_in(it).is_some_and(|it| it.0.pow(2).is_one())
                };
                sources.len() <= 1 && sources.into_iter().all(is_copy)
            })
        };
        self.is_bounded(values) || ((0..values.len()).all(is_polynomial) && self.steps().all(grows_slowly))
    }

    /// Adds the divisors in `values` that may be 0. With `only_whole`, those that are probabilities are left out.
    /// False if one of them is not a formula in the parameters.
    pub fn collect_divisors(&self, values: &Vector, only_whole: bool, divisors: &mut Vec<Poly>) -> bool {
        let terms =
            values.iter().enumerate().flat_map(|(member, it)| it.terms().iter().map(move |term| (member, term)));
        terms.into_iter().all(|(member, term)| {
            let location = self.location(member);
            let Some(known) = location.invariant.and(&term.guard) else { return true };
            term.weight.all_atoms().iter().all(|atom| {
                let divisor = match atom.operation() {
                    Some(Operation::Inv(divisor)) => divisor,
                    Some(Operation::Pow(base, exponent)) if !known.proves_nonnegative(exponent) => base,
                    _ => return true,
                };
                let symbols = divisor.symbols();
                let is_nonzero = || known.proves_positive(divisor) || known.proves_positive(&-divisor);
                let has_weights = !symbols.iter().all(Symbol::is_integer);
                if (only_whole && !symbols.iter().any(Symbol::is_integer)) || (!has_weights && is_nonzero()) {
                    return true;
                }
                divisors.push(divisor.clone());
                !symbols.iter().any(|symbol| location.symbols.contains(symbol))
            })
        })
    }

    pub fn as_walk(&self) -> Option<Walk> {
        let location = Some(self.location(0)).filter(|it| self.members.len() == 1 && it.ways.len() == 1)?;
        let goes_on = self.steps().next()?.1.guard.clone();
        let [margin] = &goes_on.inequalities()[..] else { return None };
        let (mut drift, mut mass, mut moves, mut earns) = (Rat::ZERO, Rat::ZERO, false, false);
        for (_, edge, _) in self.steps() {
            (edge.guard == goes_on && edge.picks.is_empty() && is_affine(margin)).then_some(())?;
            let (step, chance) = ((edge.before(margin) - margin).as_constant()?, edge.weight.as_constant()?);
            moves |= !step.is_zero();
            earns |= location.invariant.and(&goes_on)?.proves_positive(&edge.reward);
            drift += step * &chance;
            mass += chance;
        }
        (mass.is_one() && moves).then(|| Walk { goes_on, drift: drift.cmp(&Rat::ZERO), earns })
    }

    fn by_steps(&self, steps: &Vector) -> Option<Stopping> {
        let mut found = Stopping { has_light_tail: true, ..Stopping::default() };
        self.collect_divisors(steps, false, &mut found.divisors).then_some(())?;
        if self.is_bounded(steps) {
            return Some(found);
        }
        let steps: Vec<Poly> = steps.iter().map(Piecewise::as_poly).collect::<Option<_>>()?;
        for (member, value) in steps.iter().enumerate() {
            let (free, invariant) = (self.free(member), &self.location(member).invariant);
            let mut slopes = Vec::new();
            for symbol in free.iter().filter(|symbol| value.mentions(symbol)) {
                let [_, slope] = &value.coefficients(&Atom::Var(symbol.clone()))[..] else { return None };
                (!value.nests(symbol) && !self.changes(slope)).then_some(())?;
                slopes.push((symbol, slope.simplified()));
            }
            let Some((_, unit)) = slopes.first() else { continue };
            let share = |(symbol, slope): &(&Symbol, Poly)| {
                Some(symbol.poly().scaled(&(slope * unit.inverse()).simplified().as_constant()?))
            };
            let direction: Poly = slopes.iter().map(share).sum::<Option<Poly>>()?;
            let factor = match self.cone(invariant, &[]).range(&direction) {
                (Some(_), _) => unit.clone(),
                (_, Some(_)) => -unit,
                _ => return None,
            };
            if !invariant.proves_nonnegative(&factor) {
                let symbols = factor.symbols();
                (!symbols.is_empty() && !symbols.iter().any(Symbol::is_integer))
                    .then(|| found.positive.push(factor))?;
            }
        }
        found.has_light_tail = self.steps().all(|(from, edge, to)| {
            let difference = (edge.before(&steps[to]) - &steps[from]).simplified();
            !self.free_on(from, edge).iter().any(|symbol| difference.mentions(symbol))
        });
        Some(found)
    }

    fn is_bounded(&self, values: &Vector) -> bool {
        let mentions =
            |member: usize, symbol: &Symbol| values[member].terms().iter().any(|it| it.weight.mentions(symbol));
        (0..values.len()).all(|member| !self.free(member).iter().any(|symbol| mentions(member, symbol)))
    }

    fn free(&self, member: usize) -> Vec<Symbol> {
        self.unbounded(&self.location(member).symbols, &self.location(member).invariant, &[])
    }

    fn free_on(&self, from: usize, edge: &Edge) -> Vec<Symbol> {
        let location = self.location(from);
        self.unbounded(&location.symbols, &location.invariant.and(&edge.guard).unwrap_or_default(), &edge.picks)
    }
}

//! Sums of a weight between two limits: a polynomial of any degree, alone or times a power, a binomial
//! coefficient, a reciprocal, a harmonic number or a rounded value.

use crate::eliminate::{Span, block_start};
use crate::fraction::base_and_exponent;
use crate::number::ratio;
use crate::{Atom, Guard, Monomial, Operation, Poly, Rat, Stop, Symbol, Work};

const DIVERGES: Stop = Stop::NoRule("an infinite sum cannot be shown to converge");
const UNKNOWN_SERIES: Stop = Stop::NoRule("a sum has no closed form");
/// A binomial sum may lack this many terms at each end.
const MOST_MISSING: i64 = 8;

/// `known` holds wherever the span does, and is free of its variable.
pub(crate) fn total(span: &Span<'_>, known: &Guard, work: &Work) -> Result<Poly, Stop> {
    let series = Series { x: span.x, low: span.low, high: span.high, known, work };
    let weight = if span.weight.nests(span.x) { span.weight.simplified() } else { span.weight.clone() };
    let total = series.total(&weight)?;
    Ok(if weight.nests(span.x) { known.with_harmonics_aligned(&total).simplified() } else { total })
}

/// An integer that is 0 just where the ratio of some geometric series in the weight is 1, if that is left open.
pub(crate) fn ratio_less_one(span: &Span<'_>, known: &Guard, work: &Work) -> Option<Poly> {
    if !span.weight.nests(span.x) {
        return None;
    }
    let series = Series { x: span.x, low: span.low, high: span.high, known, work };
    span.weight.simplified().terms().iter().find_map(|(monomial, _)| {
        let kind = monomial.filtered(|atom| atom.as_symbol().is_none() && atom.mentions(span.x));
        kind.factors().iter().all(|factor| base_and_exponent(&factor.0).is_some()).then_some(())?;
        let gap = unit_gap(&series.ratios(&kind).ok()?)?;
        let is_settled = known.proves_positive(&gap) || known.proves_positive(&-&gap) || is_zero(&gap, known);
        (!is_settled).then_some(gap)
    })
}

/// The numerator of `rising - falling`, if a guard can test it.
fn unit_gap((rising, falling): &(Poly, Poly)) -> Option<Poly> {
    let (gap, _) = (rising - falling).as_fraction();
    (!gap.is_constant() && gap.has_integer_atoms()).then(|| gap.scaled(&gap.common_denominator().into()))
}

fn is_zero(gap: &Poly, known: &Guard) -> bool {
    known.proves_nonnegative(gap) && known.proves_nonnegative(&-gap)
}

#[derive(Clone, Copy)]
struct Series<'a> {
    x: &'a Symbol,
    low: Option<&'a Poly>,
    high: Option<&'a Poly>,
    known: &'a Guard,
    work: &'a Work,
}

impl Series<'_> {
    fn total(&self, weight: &Poly) -> Result<Poly, Stop> {
        let special = |atom: &Atom| atom.as_symbol().is_none() && atom.mentions(self.x);
        let mut kinds: Vec<Monomial> = weight.terms().iter().map(|term| term.0.filtered(special)).collect();
        kinds.sort();
        kinds.dedup();
        let mut total = Poly::zero();
        let rounded = weight.atoms().find(|atom| special(atom) && atom.is_rounding());
        if let Some(atom) = rounded {
            let (with, without) = weight.terms().iter().cloned().partition(|term| term.0.exponent(atom) > 0);
            return Ok(self.by_blocks(atom, &Poly::from_terms(with))? + self.total(&Poly::from_terms(without))?);
        }
        for kind in kinds {
            let like = weight.terms().iter().filter(|term| term.0.filtered(special) == kind);
            let factor = Poly::from_terms(
                like.map(|(monomial, c)| (monomial.filtered(|atom| !special(atom)), c.clone())).collect(),
            );
            self.work.check()?;
            total = total + self.of_kind(&kind, &factor)?;
        }
        Ok(total)
    }

    /// Sums the whole blocks on which a rounding atom is constant, less what the first and the last have too much.
    fn by_blocks(&self, atom: &Atom, weight: &Poly) -> Result<Poly, Stop> {
        let (x, block) = (self.x, Symbol::integer("q"));
        let (low, high) = self.ends()?;
        let (argument, first) = block_start(atom, &block.poly(), x, self.known).ok_or(UNKNOWN_SERIES)?;
        let (slope, offset) = argument.as_linear_in(x).ok_or(UNKNOWN_SERIES)?;
        if slope == Rat::NEG_ONE {
            let mirrored = weight.at(x, &-x.poly());
            let atom = mirrored.atoms().find(|atom| atom.is_rounding() && atom.mentions(x));
            // A floor may come back with its sign moved outside, and then with the same slope as before.
            let rises =
                |atom: &&Atom| atom.arguments().next().and_then(|a| a.as_linear_in(x)).is_some_and(|a| a.0.is_one());
            atom.filter(rises).ok_or(UNKNOWN_SERIES)?;
            return Series { low: Some(&-high), high: Some(&-low), ..*self }.total(&mirrored);
        }
        let plain = weight.replaced(atom, &block.poly());
        let has_blocks = match atom.operation() {
            Some(Operation::Log(..) | Operation::Root(..)) => {
                self.known.proves_nonnegative(&(low + &offset - first.at(&block, &0.into())))
            }
            _ => true,
        };
        if !slope.is_one() || !has_blocks || plain.nests(x) || plain.nests(&block) {
            return Err(UNKNOWN_SERIES);
        }
        let partial = partial_sums(self.coefficients(&plain));
        let up_to = |end: &Poly| Poly::horner(&partial, end);
        let start = first - offset;
        let (before, end) = (up_to(&(&start - 1)), up_to(&(start.at(&block, &(block.poly() + 1)) - 1)));
        let (first_block, last_block) = (Poly::from(atom.clone()).at(x, low), Poly::from(atom.clone()).at(x, high));
        let blocks =
            Series { x: &block, low: Some(&first_block), high: Some(&last_block), ..*self }.total(&(&end - &before))?;
        Ok(blocks - (up_to(&(low - 1)) - before).at(&block, &first_block) - (end - up_to(high)).at(&block, &last_block))
    }

    /// The sum of `kind * factor`, where `factor` is a polynomial in `x`.
    fn of_kind(&self, kind: &Monomial, factor: &Poly) -> Result<Poly, Stop> {
        let powers = kind.filtered(|atom| base_and_exponent(atom).is_some());
        let others = kind.filtered(|atom| base_and_exponent(atom).is_none());
        let operations: Vec<(&Operation, u32)> =
            others.factors().iter().filter_map(|(atom, power)| Some((atom.operation()?, *power))).collect();
        match (&operations[..], powers.is_one()) {
            ([], true) => self.polynomial(factor),
            ([], false) => self.geometric(&powers, factor),
            ([(Operation::Binom(n, k), 1)], _) => self.binomial(n, k, &powers, factor),
            ([(Operation::Harmonic(n), 1)], true) => self.harmonic(n, factor),
            (_, true) => {
                let divisors = operations.iter().map(|operation| match operation {
                    (Operation::Inv(d), 1) => Ok(d.clone()),
                    _ => Err(UNKNOWN_SERIES),
                });
                self.reciprocals(&divisors.collect::<Result<Vec<_>, _>>()?, factor)
            }
            _ => Err(UNKNOWN_SERIES),
        }
    }

    fn polynomial(&self, factor: &Poly) -> Result<Poly, Stop> {
        if factor.is_zero() {
            return Ok(Poly::zero());
        }
        let (low, high) = self.ends()?;
        let partial = partial_sums(self.coefficients(factor));
        Ok(Poly::horner(&partial, high) - Poly::horner(&partial, &(low - 1)))
    }

    fn geometric(&self, powers: &Monomial, factor: &Poly) -> Result<Poly, Stop> {
        let ratios = self.ratios(powers)?;
        let is_flat = unit_gap(&ratios).is_some_and(|gap| is_zero(&gap, self.known));
        let (rising, falling) = ratios;
        let step = (&rising * falling.inverse()).simplified();
        if is_flat || step == Poly::from(1) {
            return Ok(self.polynomial(factor)? * powers.poly().at(self.x, self.ends()?.0));
        }
        // Finds q with step * q(x + 1) - q(x) = factor, from the top coefficient down.
        let per_unit = (&step - 1).inverse();
        let (mut rest, mut q) = (self.coefficients(factor), Poly::zero());
        for degree in (0..rest.len()).rev() {
            let coefficient = (&rest[degree] * &per_unit).simplified();
            for (lower, remaining) in rest.iter_mut().enumerate().take(degree) {
                *remaining = &*remaining - &step * &coefficient * choose(degree, lower);
            }
            q = q + coefficient * self.x.poly().pow(degree as u32);
        }
        let before = |end: &Poly| (&q * powers.poly()).at(self.x, end);
        let vanishes = |small: &Poly, large: &Poly| {
            let shrinks = self.known.proves_nonnegative(small) && self.known.proves_positive(&(large - small));
            shrinks.then(Poly::zero).ok_or(DIVERGES)
        };
        let top = self.high.map_or_else(|| vanishes(&rising, &falling), |high| Ok(before(&(high + 1))))?;
        Ok(top - self.low.map_or_else(|| vanishes(&falling, &rising), |low| Ok(before(low)))?)
    }

    /// By the binomial theorem: the falling moment `j` of `binom(n, k) * a^k * b^(n - k)` is `n^(j) a^j (a + b)^(n - j)`.
    fn binomial(&self, n: &Poly, k: &Poly, powers: &Monomial, factor: &Poly) -> Result<Poly, Stop> {
        let (slope, offset) = k.as_linear_in(self.x).filter(|_| !n.mentions(self.x)).ok_or(UNKNOWN_SERIES)?;
        if !slope.is_one() {
            return Err(UNKNOWN_SERIES);
        }
        let (a, b) = self.ratios(powers)?;
        let (first, last) = (-&offset, n - &offset);
        let mut fixed = Poly::from(1);
        for (base, exponent) in powers.factors().iter().filter_map(|factor| base_and_exponent(&factor.0)) {
            let rises = exponent.as_linear_in(self.x).is_some_and(|(slope, _)| slope > Rat::ZERO);
            fixed = fixed * base.raised(&exponent.at(self.x, if rises { &first } else { &last }));
        }
        let (mut differences, mut falling, mut total) =
            (factor.at(self.x, &(self.x.poly() + &first)), Poly::from(1), Poly::zero());
        for j in 0..self.coefficients(factor).len() as i64 {
            total = total + differences.at(self.x, &Poly::zero()) * &falling * (&a + &b).simplified().raised(&(n - j));
            differences = differences.at(self.x, &(self.x.poly() + 1)) - differences;
            falling = (falling * (n - j) * &a).scaled(&ratio(1, j + 1));
        }
        let missing = |gap: Option<Poly>| match gap {
            Some(gap) if !self.known.proves_nonnegative(&-&gap) => {
                let count = gap.as_integer().and_then(|count| i64::try_from(count).ok());
                count
                    .filter(|count| *count <= MOST_MISSING && self.known.proves_nonnegative(&(n - (count - 1))))
                    .ok_or(UNKNOWN_SERIES)
            }
            _ => Ok(0),
        };
        let left = (0..missing(self.low.map(|low| low - &first))?).map(|i| &first + i);
        let right = (0..missing(self.high.map(|high| &last - high))?).map(|i| &last - i);
        let term = n.choose(k) * powers.poly() * factor;
        Ok(total * fixed - left.chain(right).map(|at| term.at(self.x, &at)).sum::<Poly>())
    }

    /// By partial fractions, for divisors `x + c` that differ by constants.
    fn reciprocals(&self, divisors: &[Poly], factor: &Poly) -> Result<Poly, Stop> {
        let low = self.low.ok_or(DIVERGES)?;
        let (mut total, mut whole, mut residues) = (Poly::zero(), Poly::zero(), Poly::zero());
        for divisor in divisors {
            let gaps = divisors.iter().filter(|other| *other != divisor).map(|other| (other - divisor).as_constant());
            let scale = gaps.into_iter().try_fold(Rat::ONE, |all, gap| Some(all / gap?)).ok_or(UNKNOWN_SERIES)?;
            let (_, offset) = divisor.as_linear_in(self.x).filter(|linear| linear.0.is_one()).ok_or(UNKNOWN_SERIES)?;
            if !offset.has_integer_atoms() || !self.known.proves_positive(&(low + &offset)) {
                return Err(UNKNOWN_SERIES);
            }
            let residue = factor.at(self.x, &-&offset).scaled(&scale);
            whole = whole + (factor.scaled(&scale) - &residue).divided_exactly(divisor).ok_or(UNKNOWN_SERIES)?;
            let top = self.high.map_or_else(Poly::zero, |high| (high + &offset).harmonic());
            total = total + &residue * (top - (low + offset - 1).harmonic());
            residues = residues + residue;
        }
        if self.high.is_none() && !residues.simplified().is_zero() {
            return Err(DIVERGES);
        }
        Ok(total + self.polynomial(&whole)?)
    }

    /// By parts.
    fn harmonic(&self, n: &Poly, factor: &Poly) -> Result<Poly, Stop> {
        let (low, high) = self.ends()?;
        if !self.known.proves_nonnegative(&n.at(self.x, low)) {
            return Err(UNKNOWN_SERIES);
        }
        let partial = partial_sums(self.coefficients(factor));
        let boundary = |at: &Poly| Poly::horner(&partial, at) * n.at(self.x, at).harmonic();
        let second = low + 1;
        let rest = Series { low: Some(&second), ..*self };
        let inner = rest.reciprocals(std::slice::from_ref(n), &Poly::horner(&partial, &(self.x.poly() - 1)))?;
        Ok((factor * n.harmonic()).at(self.x, low) + boundary(high) - boundary(low) - inner)
    }

    /// One step of `x` multiplies the powers by the first and divides them by the second.
    fn ratios(&self, powers: &Monomial) -> Result<(Poly, Poly), Stop> {
        let (mut rising, mut falling) = (Poly::from(1), Poly::from(1));
        for (base, exponent) in powers.factors().iter().filter_map(|factor| base_and_exponent(&factor.0)) {
            let (slope, _) = exponent.as_linear_in(self.x).filter(|_| !base.mentions(self.x)).ok_or(UNKNOWN_SERIES)?;
            match crate::number::as_integer(&slope).and_then(|slope| i16::try_from(slope).ok()).ok_or(UNKNOWN_SERIES)? {
                times @ 0.. => rising = rising * base.raised(&i64::from(times).into()),
                times => falling = falling * base.raised(&(-i64::from(times)).into()),
            }
        }
        Ok((rising, falling))
    }

    fn ends(&self) -> Result<(&Poly, &Poly), Stop> {
        self.low.zip(self.high).ok_or(DIVERGES)
    }

    fn coefficients(&self, factor: &Poly) -> Vec<Poly> {
        factor.coefficients(&Atom::Var(self.x.clone()))
    }
}

impl Guard {
    /// Writes `harmonic(n + 1)` as `harmonic(n) + 1 / (n + 1)` where `harmonic(n)` occurs too.
    pub(crate) fn with_harmonics_aligned(&self, poly: &Poly) -> Poly {
        let argument = |atom: &Atom| match atom.operation()? {
            Operation::Harmonic(n) => Some(n.clone()),
            _ => None,
        };
        let arguments: Vec<Poly> = poly.atoms().filter_map(argument).filter(|n| self.proves_nonnegative(n)).collect();
        poly.rewritten(&|atom| {
            let n = argument(atom)?;
            let gaps = arguments.iter().filter_map(|other| i64::try_from((&n - other).as_integer()?).ok());
            let gap = gaps.filter(|gap| (1..=MOST_MISSING).contains(gap)).max()?;
            Some((&n - gap).harmonic() + (0..gap).map(|i| (&n - i).inverse()).sum::<Poly>())
        })
    }
}

/// The coefficients of `F` with `F(x) - F(x - 1) = f(x)` and `F(0) = 0`: Faulhaber's formula, for any degree.
fn partial_sums(mut f: Vec<Poly>) -> Vec<Poly> {
    let mut partial = vec![Poly::zero(); f.len() + 1];
    for degree in (0..f.len()).rev() {
        let top = f[degree].scaled(&ratio(1, degree + 1));
        // x^(d + 1) - (x - 1)^(d + 1) has these lower terms.
        for (lower, remaining) in f.iter_mut().enumerate().take(degree) {
            let sign = if (degree - lower).is_multiple_of(2) { 1 } else { -1 };
            *remaining = &*remaining - &top * (choose(degree + 1, lower) * sign);
        }
        partial[degree + 1] = top;
    }
    partial
}

fn choose(n: usize, k: usize) -> Poly {
    Poly::from(n as i64).choose(&(k as i64).into())
}

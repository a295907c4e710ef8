//! Simplifies polynomials and guards by what is known to hold.

use crate::fraction::base_and_exponent;
use crate::number;
use crate::witness::Witness;
use crate::{Atom, Constraint, Guard, Int, Monomial, Operation, Poly, Rat, Stop, Symbol, Work};

/// Two formulas are compared point by point across a strip up to this wide.
const THIN: i64 = 17;

impl Guard {
    /// A polynomial with the same value wherever the guard holds, and no longer.
    pub fn reduce(&self, poly: &Poly) -> Poly {
        let mut poly = self.with_atoms_identified(poly);
        for zero in self.constraints().iter().filter_map(Constraint::as_equation) {
            for atom in zero.atoms() {
                if let [rest, slope] = &zero.coefficients(atom)[..]
                    && let Some(slope) = slope.as_constant()
                    && poly.all_atoms().contains(atom)
                {
                    let value = rest.scaled(&(-Rat::ONE / slope));
                    let nested =
                        poly.atoms().any(|outer| outer.arguments().any(|inner| inner.all_atoms().contains(atom)));
                    let other = poly.replaced(atom, &value).simplified();
                    let shorter = other.size() < poly.size() || (value.is_constant() && other.size() == poly.size());
                    if shorter && (!nested || value.common_denominator().is_one()) && self.is_defined(&other) {
                        poly = other;
                    }
                }
            }
        }
        poly
    }

    /// Replaces each `floor` by a byte or more that the guard fixes, such as the bits above those of a type.
    pub fn without_fixed_floors(&self, poly: &Poly) -> Poly {
        poly.rewritten(&|atom| match atom.operation()? {
            Operation::Floor(_, m) if number::bits(m) > 7 => match self.range(&atom.clone().into()) {
                (Some(low), Some(high)) if low == high => Some(low.into()),
                _ => None,
            },
            _ => None,
        })
    }

    /// Whether the polynomial is shown to be 0 wherever the guard holds.
    pub fn vanishes(&self, poly: &Poly, work: &Work) -> Result<bool, Stop> {
        if self.witnesses(poly).any(|point| point.refutes(poly)) {
            return Ok(false);
        }
        self.vanishes_within(poly, 3, work)
    }

    /// Whether no divisor in the polynomial can be 0, taking a probability to lie strictly between 0 and 1.
    pub fn is_defined(&self, poly: &Poly) -> bool {
        poly.all_atoms().iter().all(|atom| match atom.operation() {
            Some(Operation::Inv(d)) => self.proves_positive(d) || self.proves_positive(&-d),
            Some(Operation::Quot(_, d)) => self.proves_positive(d),
            Some(Operation::Binom(n, _)) => self.proves_nonnegative(n),
            _ => base_and_exponent(atom).is_none_or(|(base, exponent)| {
                base.as_constant().is_some_and(|base| !base.is_zero()) || self.proves_nonnegative(exponent)
            }),
        })
    }

    /// Says `n = 0` outright, where several constraints together leave a symbol one value.
    pub(crate) fn with_fixed_values(&self, known: &Guard) -> Option<Guard> {
        let tied = self.forms().filter(|form| form.terms().len() > 1 && self.constraints().len() > 1);
        let mut symbols: Vec<Symbol> = tied.flat_map(Poly::symbols).collect();
        symbols.sort();
        symbols.dedup();
        if !symbols.is_empty() {
            let points: Vec<Witness> = known.witnesses(&Poly::zero()).collect();
            symbols.retain(|x| !varies(&points, |point| point.atom(&Atom::Var(x.clone()))));
        }
        symbols.iter().try_fold(self.clone(), |guard, x| match known.range(&x.poly()) {
            (Some(low), Some(high)) if low == high => {
                guard.at(x, &low.clone().into())?.with_zero(&(x.poly() - Poly::from(low)))
            }
            _ => Some(guard),
        })
    }

    /// Writes a limit on `floor(a / d)` as one on `a`, where `d` is known to be positive without it.
    pub(crate) fn without_quotients(&self, context: &Guard) -> Option<Guard> {
        let quotient = |constraint: &Constraint| match constraint.form.as_atom()?.operation()? {
            Operation::Quot(a, d) if a.has_integer_atoms() && d.has_integer_atoms() => Some((a.clone(), d.clone())),
            _ => None,
        };
        let mut guard = self.filtered(|constraint| quotient(constraint).is_none());
        let known = context.and(&guard)?;
        for (constraint, (a, d)) in
            self.constraints().iter().filter_map(|constraint| Some((constraint, quotient(constraint)?)))
        {
            if !known.proves_positive(&d) {
                guard = guard.with(constraint.clone())?;
                continue;
            }
            let times = |limit: &Int| &d * Poly::from(limit.clone());
            let sides = constraint
                .low
                .iter()
                .map(|low| &a - times(low))
                .chain(constraint.high.iter().map(|high| times(high) + &d - 1 - &a));
            guard = sides.into_iter().try_fold(guard, |guard, side| guard.with_nonnegative(&side))?;
        }
        Some(guard)
    }

    /// Replaces each rounding atom that the guard fixes, or ties to an earlier one.
    pub(crate) fn with_atoms_identified(&self, poly: &Poly) -> Poly {
        let mut atoms: Vec<Atom> = poly.all_atoms().into_iter().filter(Atom::is_rounding).collect();
        atoms.sort_by_key(|atom| Poly::from(atom.clone()).size());
        let mut result = poly.clone();
        let points: Vec<Witness> = if atoms.is_empty() { Vec::new() } else { self.witnesses(poly).collect() };
        for (index, atom) in atoms.iter().enumerate().rev() {
            let earlier = atoms[..index].iter().map(|other| Poly::from(other.clone()));
            let tied = std::iter::once(Poly::zero()).chain(earlier).find_map(|other| {
                if varies(&points, |point| point.atom(atom)?.checked_sub(point.value(&other)?)) {
                    return None;
                }
                match self.range(&(Poly::from(atom.clone()) - &other)) {
                    (Some(low), Some(high)) if low == high => Some(other + Poly::from(low)),
                    _ => None,
                }
            });
            if let Some(value) = tied
                .or_else(|| self.floor_of_powers(atom))
                .or_else(|| self.logarithm_of_floor(atom))
                .or_else(|| self.quotient_of_powers(atom))
                .or_else(|| self.logarithm_of_power(atom))
                .or_else(|| self.logarithm_of_quotient(atom))
            {
                result = result.replaced(atom, &value);
            }
        }
        result.simplified()
    }

    /// `ilog(2, floor(x / 4))` is `ilog(2, x) - 2` where `x >= 4`.
    fn logarithm_of_floor(&self, atom: &Atom) -> Option<Poly> {
        let Operation::Log(base, x) = atom.operation()? else { return None };
        let m = x.atoms().find_map(|inner| match inner.operation()? {
            Operation::Floor(_, m) => Some((inner, m)),
            _ => None,
        });
        let (floor, m) = m?;
        let digits = number::ilog(base, m);
        let [rest, sign] = &x.coefficients(floor)[..] else { return None };
        let (a, size) = (floor.arguments().next()?, Poly::from(m.clone()));
        let whole = match i8::try_from(sign.as_integer()?).ok()? {
            1 => a + rest * &size,
            -1 => (rest + 1) * &size - 1 - a,
            _ => return None,
        };
        let fits = number::power(&base.clone().into(), &digits).ok()? == m.clone().into() && self.proves_positive(x);
        fits.then(|| whole.ilog(base) - Poly::from(digits))
    }

    /// `floor(2^e / 4)` is `2^e / 4` where `e >= 2`.
    fn floor_of_powers(&self, atom: &Atom) -> Option<Poly> {
        let Operation::Floor(argument, m) = atom.operation()? else { return None };
        let divisible = |(monomial, c): &(Monomial, Rat)| {
            let (base, exponent) = base_and_exponent(monomial.as_atom()?)?;
            let least = self.range(exponent).0?.min(Int::from(64));
            number::as_integer(&(number::power(&base.as_integer()?.into(), &least).ok()? * c / m)).map(drop)
        };
        let (whole, rest): (Vec<_>, Vec<_>) =
            argument.terms().iter().cloned().partition(|term| divisible(term).is_some());
        (!whole.is_empty())
            .then(|| Poly::from_terms(whole).scaled(&number::ratio(1, m.clone())) + Poly::from_terms(rest).floor_div(m))
    }

    /// `floor((2^k - 1) / 2^j)` is `2^(k - j) - 1` where `0 <= j <= k`.
    fn quotient_of_powers(&self, atom: &Atom) -> Option<Poly> {
        let Operation::Quot(a, divisor) = atom.operation()? else { return None };
        let (base, below, rest) = power_and_rest(divisor)?;
        let sign = if number::is_negative(&a.content()) { -1 } else { 1 };
        let (same, above, offset) = power_and_rest(&(a * sign))?;
        let offset = offset * sign;
        let fits = base == same && rest == 0 && (-1..=0).contains(&offset);
        (fits && self.proves_nonnegative(&below) && self.proves_nonnegative(&(&above - &below)))
            .then(|| Poly::from(base).raised(&(above - below)) * sign + offset)
    }

    /// `ilog(2, 2^k)` is `k`, and `ilog(2, 2^k - 1)` is one less.
    fn logarithm_of_power(&self, atom: &Atom) -> Option<Poly> {
        let Operation::Log(base, x) = atom.operation()? else { return None };
        let (same, exponent, offset) = power_and_rest(x)?;
        Some(exponent + offset)
            .filter(|log| *base == same && (-1..=0).contains(&offset) && self.proves_nonnegative(log))
    }

    /// `ilog(2, floor(255 / d))` is `7 - ilog(2, d)` where `1 <= d <= 255`.
    fn logarithm_of_quotient(&self, atom: &Atom) -> Option<Poly> {
        let Operation::Log(base, x) = atom.operation()? else { return None };
        let quotient = x.atoms().next()?;
        let Operation::Quot(a, d) = quotient.operation()? else { return None };
        let quotient = Poly::from(quotient.clone());
        let top = if *x == quotient { a.as_integer()? } else { (*x == -quotient - 1).then(|| -a - 1)?.as_integer()? };
        let digits = number::ilog(base, &top);
        let fits = number::ilog(base, &(&top + 1)) > digits
            && self.proves_positive(d)
            && self.proves_nonnegative(&(Poly::from(top) - d));
        fits.then(|| Poly::from(digits) - d.ilog(base))
    }

    fn vanishes_within(&self, poly: &Poly, depth: u32, work: &Work) -> Result<bool, Stop> {
        work.check()?;
        if self.is_empty() {
            return Ok(true);
        }
        let poly = self.with_harmonics_aligned(&self.with_atoms_identified(poly)).simplified();
        // Putting in values would turn `0 / 0` into 0.
        if poly.is_constant() || depth == 0 || !self.is_defined(&poly) {
            return Ok(poly.is_zero());
        }
        let Some((x, values)) = self.strip(&poly).or_else(|| self.residues(&poly)) else { return Ok(false) };
        for value in values {
            let Some(guard) = self.clone().with_limits_of(&x).and_then(|guard| guard.at(&x, &value)) else { continue };
            if !guard.vanishes_within(&poly.at(&x, &value), depth - 1, work)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A variable of the polynomial and its few values, in terms of the others.
    fn strip(&self, poly: &Poly) -> Option<(Symbol, Vec<Poly>)> {
        let symbols = poly.symbols();
        let singles: Vec<Poly> = symbols.iter().filter(|x| x.is_integer()).map(Symbol::poly).collect();
        let strips = self.forms().chain(&singles).filter_map(|form| {
            let unit = |x: &Symbol| {
                let (slope, rest) =
                    form.as_linear_in(x).filter(|linear| crate::number::bits(linear.0.numerator()) == 1)?;
                Some((x.clone(), slope, rest))
            };
            let (x, slope, rest) = symbols.iter().rev().find_map(unit)?;
            let (Some(low), Some(high)) = self.range(form) else { return None };
            let width = i64::try_from(high - &low).ok().filter(|width| *width < THIN)?;
            Some((width, x, slope, rest, low))
        });
        let (width, x, slope, rest, low) = strips.min_by_key(|strip| strip.0)?;
        Some((x, (0..=width).map(|offset| (Poly::from(&low + offset) - &rest).scaled(&slope)).collect()))
    }

    /// A variable inside a `floor`, written out by its possible residues.
    fn residues(&self, poly: &Poly) -> Option<(Symbol, Vec<Poly>)> {
        self.forms().chain([poly]).flat_map(Poly::all_atoms).find_map(|atom| {
            let Operation::Floor(argument, m) = atom.operation()? else { return None };
            let unit = |x: &Symbol| argument.as_linear_in(x).filter(|linear| linear.0.is_one() && poly.mentions(x));
            let (x, rest) = argument.symbols().into_iter().find_map(|x| unit(&x).map(|linear| (x, linear.1)))?;
            let (Some(low), Some(high)) = self.range(&argument.modulo(m)) else { return None };
            let width = i64::try_from(high - &low).ok().filter(|width| *width < THIN)?;
            let multiple = Symbol::integer("q").poly().scaled(&m.clone().into()) - rest;
            Some((x, (0..=width).map(|offset| &multiple + Poly::from(&low + Int::from(offset))).collect()))
        })
    }
}

/// Whether two of the points give different values.
fn varies(points: &[Witness], value: impl Fn(&Witness) -> Option<i64>) -> bool {
    let mut values = points.iter().filter_map(value);
    values.next().is_some_and(|first| values.any(|other| other != first))
}

/// `(b, e, c)` for `b^e + c`, with constants `b >= 2` and `c`.
fn power_and_rest(poly: &Poly) -> Option<(Int, Poly, i64)> {
    let varying = poly.without_constant();
    let [(monomial, factor)] = varying.terms() else { return None };
    let (base, exponent) = base_and_exponent(monomial.as_atom()?)?;
    let base = base.as_integer().filter(|base| *base > Int::ONE)?;
    let shift = number::ilog(&base, factor.numerator()) - number::ilog(&base, &number::denominator(factor));
    let rest = number::as_integer(&poly.constant_term())?.try_into().ok()?;
    (number::power(&base.clone().into(), &shift).ok()? == *factor).then(|| (base, exponent + Poly::from(shift), rest))
}

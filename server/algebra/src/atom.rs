//! What a polynomial is built from: symbols, and operations that are not polynomial.

use crate::number::{self, ratio};
use crate::{Int, Poly, Rat, Summand, Symbol};
use std::sync::Arc;

/// Powers and binomials with a constant beyond this stay atoms, since their expansions are long.
const MOST_EXPANDED: u32 = 24;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Atom {
    Var(Symbol),
    Apply(Arc<Operation>),
}

/// Made only through the methods of [`Poly`], which keep them canonical. Arguments are integer-valued, apart from
/// those of `Inv` and the base of `Pow`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operation {
    /// `floor(a / m)` for a constant `m >= 2`.
    Floor(Poly, Int),
    /// `floor(a / d)`, used only where `d >= 1`.
    Quot(Poly, Poly),
    /// `ilog(base, x)`, and 0 for `x < 1`.
    Log(Int, Poly),
    /// `iroot(degree, x)`, and 0 for `x < 0`.
    Root(u32, Poly),
    /// `binom(n, k)`, used only where `n >= 0`.
    Binom(Poly, Poly),
    /// `harmonic(n)`, and 0 for `n < 1`.
    Harmonic(Poly),
    Pow(Poly, Poly),
    /// `1 / d`, where `d` has no factor that we can find.
    Inv(Poly),
    /// A sum over as many rounds as the first argument says.
    Sum(Arc<Summand>, Vec<Poly>),
}

impl Atom {
    pub fn as_symbol(&self) -> Option<&Symbol> {
        match self {
            Atom::Var(symbol) => Some(symbol),
            Atom::Apply(_) => None,
        }
    }

    pub fn operation(&self) -> Option<&Operation> {
        match self {
            Atom::Var(_) => None,
            Atom::Apply(operation) => Some(operation),
        }
    }

    pub fn arguments(&self) -> impl Iterator<Item = &Poly> {
        use Operation::*;
        let listed = if let Some(Sum(_, arguments)) = self.operation() { &arguments[..] } else { &[] };
        let pair = match self.operation() {
            None | Some(Sum(..)) => [None, None],
            Some(Floor(a, _) | Log(_, a) | Root(_, a) | Harmonic(a) | Inv(a)) => [Some(a), None],
            Some(Quot(a, b) | Binom(a, b) | Pow(a, b)) => [Some(a), Some(b)],
        };
        pair.into_iter().flatten().chain(listed)
    }

    pub fn mentions(&self, symbol: &Symbol) -> bool {
        match self {
            Atom::Var(own) => own == symbol,
            Atom::Apply(_) => self.arguments().any(|argument| argument.mentions(symbol)),
        }
    }

    pub fn is_integer(&self) -> bool {
        match self {
            Atom::Var(symbol) => symbol.is_integer(),
            Atom::Apply(operation) => match &**operation {
                Operation::Pow(base, exponent) => {
                    base.has_integer_atoms() && base.common_denominator().is_one() && exponent.is_plainly_natural()
                }
                Operation::Harmonic(_) | Operation::Inv(_) => false,
                _ => true,
            },
        }
    }

    /// Whether linear inequalities describe it exactly.
    pub fn is_linear(&self) -> bool {
        match self.operation() {
            None => true,
            Some(Operation::Floor(argument, _)) => argument.is_linear(),
            Some(_) => false,
        }
    }

    /// Whether it rounds its argument, and so stays the same over runs of it.
    pub fn is_rounding(&self) -> bool {
        use Operation::*;
        matches!(self.operation(), Some(Floor(..) | Quot(..) | Log(..) | Root(..)))
    }

    pub(crate) fn rewrite_arguments(&self, rule: &dyn Fn(&Atom) -> Option<Poly>) -> Option<Poly> {
        let both = |a: &Poly, b: &Poly| match (a.try_rewrite(rule), b.try_rewrite(rule)) {
            (None, None) => None,
            (new_a, new_b) => Some((new_a.unwrap_or_else(|| a.clone()), new_b.unwrap_or_else(|| b.clone()))),
        };
        Some(match self.operation()? {
            Operation::Floor(a, m) => a.try_rewrite(rule)?.floor_div(m),
            Operation::Log(base, x) => x.try_rewrite(rule)?.ilog(base),
            Operation::Root(degree, x) => x.try_rewrite(rule)?.iroot(*degree),
            Operation::Harmonic(n) => n.try_rewrite(rule)?.harmonic(),
            Operation::Inv(d) => d.try_rewrite(rule)?.inverse(),
            Operation::Quot(a, d) => both(a, d).map(|(a, d)| a.quotient(&d))?,
            Operation::Binom(n, k) => both(n, k).map(|(n, k)| n.choose(&k))?,
            Operation::Pow(base, exponent) => both(base, exponent).map(|(base, exponent)| base.raised(&exponent))?,
            Operation::Sum(summand, old) => {
                let new: Vec<Poly> = old.iter().map(|argument| argument.rewritten(rule)).collect();
                (new != *old).then(|| summand.clone().applied(new))?
            }
        })
    }
}

impl Poly {
    /// `floor(self / m)` for `m != 0`.
    pub fn floor_div(&self, m: &Int) -> Poly {
        if *m < Int::ZERO {
            return (-self).floor_div(&-m);
        }
        if let Some(value) = self.as_constant() {
            return (value / m).floor().into();
        }
        let denominator = self.common_denominator();
        let (scaled, m) = (self.scaled(&denominator.clone().into()), m * denominator);
        if m.is_one() {
            return scaled;
        }
        if !scaled.has_integer_atoms() {
            return Operation::Floor(scaled, m).into();
        }
        // Multiples of m move outside, which leaves the coefficients in (-m/2, m/2] and the constant in 0..m.
        let multiples = scaled.terms().iter().map(|(monomial, c)| {
            let shift = if monomial.is_one() { Int::ZERO } else { (&m - 1) / 2 };
            (monomial.clone(), number::floor_div(&(c.numerator() + shift), &m).into())
        });
        let outside = Poly::from_terms(multiples.collect());
        let inside = scaled - outside.scaled(&m.clone().into());
        outside + inside.floor_of_reduced(m)
    }

    pub fn ceil_div(&self, m: &Int) -> Poly {
        -(-self).floor_div(m)
    }

    pub fn modulo(&self, m: &Int) -> Poly {
        self - self.floor_div(m).scaled(&m.clone().into())
    }

    /// `floor(self / divisor)`, for use where the divisor is positive. Elsewhere it counts as 1, as it is printed.
    pub fn quotient(&self, divisor: &Poly) -> Poly {
        if let Some(constant) = divisor.as_integer() {
            return self.floor_div(&constant.max(Int::ONE));
        }
        match self.as_atom().and_then(Atom::operation) {
            Some(Operation::Floor(a, m)) => return a.quotient(&divisor.scaled(&m.clone().into())),
            Some(Operation::Quot(a, d)) => return a.quotient(&(d * divisor)),
            _ => {}
        }
        let (whole, rest) = self.divided_with_remainder(divisor);
        if !whole.has_integer_atoms() || !whole.common_denominator().is_one() {
            Operation::Quot(self.clone(), divisor.clone()).into()
        } else if rest.is_zero() {
            whole
        } else if !rest.is_constant() && number::is_negative(&rest.content()) && rest.has_integer_atoms() {
            whole - Poly::from(Operation::Quot(-rest - 1, divisor.clone())) - 1
        } else {
            whole + Poly::from(Operation::Quot(rest, divisor.clone()))
        }
    }

    pub fn ilog(&self, base: &Int) -> Poly {
        self.as_integer()
            .map_or_else(|| Operation::Log(base.clone(), self.clone()).into(), |x| number::ilog(base, &x).into())
    }

    pub fn iroot(&self, degree: u32) -> Poly {
        self.as_integer()
            .map_or_else(|| Operation::Root(degree, self.clone()).into(), |x| number::iroot(degree, &x).into())
    }

    pub fn harmonic(&self) -> Poly {
        let value = self.as_integer().and_then(|n| number::harmonic(&n).ok());
        value.map_or_else(|| Operation::Harmonic(self.clone()).into(), Poly::from)
    }

    /// `binom(self, k)`, for use where `self >= 0`.
    pub fn choose(&self, k: &Poly) -> Poly {
        if let Some(Ok(value)) = self.as_integer().zip(k.as_integer()).map(|(n, k)| number::binomial(&n, &k)) {
            return value.into();
        }
        match k.as_integer().or_else(|| (self - k).as_integer()).and_then(|k| i64::try_from(k).ok()) {
            Some(..0) => Poly::zero(),
            Some(k) if k <= MOST_EXPANDED.into() => (0..k).map(|i| (self - i).scaled(&ratio(1, i + 1))).product(),
            _ => Operation::Binom(self.clone(), k.clone()).into(),
        }
    }

    /// A power that is too large to work out stays an atom, so the result is then no constant.
    pub fn raised(&self, exponent: &Poly) -> Poly {
        let atom = |exponent: Poly| Poly::from(Operation::Pow(self.clone(), exponent));
        if let Some(base) = self.as_constant() {
            if base.is_one() {
                return self.clone();
            }
            let whole = exponent.constant_term().floor();
            let movable = exponent.is_constant() || (!base.is_zero() && number::bits(&whole) < 12);
            return match movable.then(|| number::power(&base, &whole)) {
                Some(Ok(value)) => {
                    let rest = exponent - Poly::from(whole);
                    if rest.is_zero() { value.into() } else { atom(rest).scaled(&value) }
                }
                _ => atom(exponent.clone()),
            };
        }
        match exponent.as_integer().and_then(|power| i32::try_from(power).ok()) {
            Some(power) if power.unsigned_abs() <= MOST_EXPANDED => {
                if power < 0 { self.inverse() } else { self.clone() }.pow(power.unsigned_abs())
            }
            _ => atom(exponent.clone()),
        }
    }

    /// `1 / self`. The inverse of zero stays an atom.
    pub fn inverse(&self) -> Poly {
        if self.is_zero() {
            return Operation::Inv(Poly::zero()).into();
        }
        let (numerator, denominators) = self.as_fraction();
        let factors = numerator.factors();
        let inverted = factors.factors.into_iter().map(|(factor, power)| {
            match factor.as_atom().and_then(Atom::operation) {
                Some(Operation::Pow(base, exponent)) => base.raised(&-exponent),
                _ => Operation::Inv(factor).into(),
            }
            .pow(power)
        });
        let product: Poly = inverted.chain(denominators.iter().map(|(d, power)| d.pow(*power))).product();
        product.scaled(&(Rat::ONE / factors.constant))
    }

    /// Whether it is a sum of products of things that are never negative.
    pub(crate) fn is_plainly_natural(&self) -> bool {
        self.terms().iter().all(|(monomial, c)| {
            !number::is_negative(c)
                && monomial.factors().iter().all(|(atom, _)| match atom {
                    Atom::Var(symbol) => symbol.low().is_some_and(|low| *low >= Int::ZERO),
                    Atom::Apply(operation) => matches!(**operation, Operation::Log(..) | Operation::Root(..)),
                })
        })
    }

    fn floor_of_reduced(self, m: Int) -> Poly {
        let varying = self.without_constant();
        if varying.is_zero() {
            return Poly::zero();
        }
        let content = varying.content();
        let common = number::gcd(content.numerator(), &m);
        if !common.is_one() {
            let constant = Poly::from((self.constant_term() / &common).floor());
            return (varying.scaled(&ratio(1, common.clone())) + constant).floor_div(&(m / common));
        }
        if number::is_negative(&content) {
            return -(Poly::from(&m - 1) - self).floor_div(&m);
        }
        // A half rounded up is the whole less the half rounded down, which leaves one atom for both.
        if m == Int::from(2) && self.constant_term().is_one() {
            return &varying - varying.floor_div(&m);
        }
        // Joining floors would multiply the coefficients of other variables, which are then harder to sum over.
        let covers = |a: &Poly| self.symbols().iter().all(|symbol| a.mentions(symbol));
        let nested = self.terms().iter().rev().find_map(|(monomial, c)| match monomial.as_atom()?.operation()? {
            Operation::Floor(a, inner) if c.is_one() && covers(a) => {
                Some((a + (&self - monomial.poly()).scaled(&inner.clone().into())).floor_div(&(inner * &m)))
            }
            Operation::Floor(a, inner) if *c == Rat::NEG_ONE && covers(a) => {
                Some(((&self + monomial.poly() + 1).scaled(&inner.clone().into()) - a - 1).floor_div(&(inner * &m)))
            }
            _ => None,
        });
        nested.unwrap_or_else(|| Operation::Floor(self, m).into())
    }
}

impl From<Operation> for Poly {
    fn from(operation: Operation) -> Poly {
        Atom::Apply(Arc::new(operation)).into()
    }
}

impl std::fmt::Debug for Atom {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Atom::Var(symbol) => symbol.fmt(f),
            Atom::Apply(operation) => operation.fmt(f),
        }
    }
}

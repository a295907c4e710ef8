//! Writes a polynomial in the shortest of its forms: expanded or factored, with `floor` or with `mod`.

use super::{added, length, product};
use crate::lang::{Builtin, Expr, Op};
use costdist_algebra::number::{self, is_negative};
use costdist_algebra::{Atom, Guard, Int, Monomial, Operation, Poly, Rat, Symbol};

/// `known` holds wherever the formula is evaluated.
pub(crate) fn polynomial(poly: &Poly, known: &Guard) -> Expr {
    Writer::new(known).shortest(poly, Writer::fraction)
}

#[derive(Clone)]
pub(super) struct Writer {
    known: Guard,
    /// Symbols that stand for remainders.
    aliases: Vec<(Symbol, Expr)>,
}

impl Writer {
    pub fn new(known: &Guard) -> Writer {
        Writer { known: known.filtered(|constraint| constraint.form.is_linear()), aliases: Vec::new() }
    }

    /// Tries each `floor` as a remainder, and keeps what is shorter.
    pub fn shortest(&self, poly: &Poly, write: impl Fn(&Writer, &Poly) -> Expr) -> Expr {
        let mut floors: Vec<&Atom> = poly.atoms().collect();
        floors.sort();
        floors.dedup();
        let (mut writer, mut current, mut best) = (self.clone(), poly.clone(), write(self, poly));
        for atom in floors.into_iter().rev() {
            let Some(Operation::Floor(argument, m)) = atom.operation() else { continue };
            if current.atoms().any(|outer| outer.arguments().any(|inner| inner.all_atoms().contains(atom))) {
                continue;
            }
            let remainder = Symbol::natural("mod");
            writer.aliases.push((
                remainder.clone(),
                Expr::Builtin(Builtin::Mod, vec![self.fraction(argument), Expr::integer(m.clone())]),
            ));
            let other = current.replaced(atom, &(argument - remainder.poly()).scaled(&number::ratio(1, m.clone())));
            let written = write(&writer, &other);
            if length(&written) < length(&best) {
                (current, best) = (other, written);
            }
        }
        best
    }

    pub fn fraction(&self, poly: &Poly) -> Expr {
        if let Some(constant) = poly.as_constant() {
            return Expr::Number(constant);
        }
        let (numerator, denominators) = poly.as_fraction();
        let scale = numerator.common_denominator();
        let expanded =
            self.quotient(Rat::ONE / &scale, vec![(numerator.scaled(&scale.clone().into()), 1)], denominators.clone());
        let factors = numerator.factors();
        let over_something = !scale.is_one() || !denominators.is_empty();
        let whole_sum = numerator.is_linear() && !over_something;
        let mut options = vec![expanded];
        if !whole_sum {
            options.insert(
                usize::from(!over_something),
                self.quotient(factors.constant, factors.factors, denominators.clone()),
            );
        }
        // 2^(n - 1) + 1 reads better than (2^n + 2) / 2, and so does a sum with a harmonic number in it.
        if !numerator.has_integer_atoms() && denominators.is_empty() {
            options.push(self.sum(&numerator));
        }
        options.into_iter().min_by_key(length).unwrap_or_else(|| Expr::integer(0))
    }

    /// Falling degree, but never starting with a minus sign if that can be helped.
    pub fn sum(&self, poly: &Poly) -> Expr {
        let mut terms: Vec<&(Monomial, Rat)> = poly.terms().iter().collect();
        let linear = terms.iter().all(|term| term.0.degree() < 2);
        let late = |monomial: &Monomial| monomial.factors().iter().rev().map(|factor| factor.1).collect::<Vec<_>>();
        terms.sort_by_key(|(monomial, c)| {
            (linear && is_negative(c), std::cmp::Reverse((monomial.degree(), late(monomial).len() == 1)))
        });
        if let Some(positive) = terms.iter().position(|term| !is_negative(&term.1)) {
            terms[..=positive].rotate_right(1);
        }
        let written = terms.into_iter().map(|(monomial, c)| {
            let factors = monomial.factors().iter().map(|(atom, power)| (Poly::from(atom.clone()), *power));
            self.quotient(c.clone(), factors.collect(), Vec::new())
        });
        written.reduce(added).unwrap_or_else(|| Expr::integer(0))
    }

    fn quotient(&self, mut constant: Rat, mut above: Vec<(Poly, u32)>, mut below: Vec<(Poly, u32)>) -> Expr {
        let mixed = |poly: &Poly| poly.terms().iter().any(|term| is_negative(&term.1));
        for (factor, power) in above.iter_mut().chain(&mut below) {
            if mixed(factor) && self.known.proves_nonnegative(&-&*factor) {
                *factor = -&*factor;
                constant = if *power % 2 == 1 { -constant } else { constant };
            }
        }
        let turnable = |factor: &&mut (Poly, u32)| {
            factor.1 % 2 == 1 && mixed(&factor.0) && !self.known.proves_nonnegative(&factor.0)
        };
        if let Some(factor) = above.iter_mut().filter(|_| is_negative(&constant)).find(turnable) {
            (factor.0, constant) = (-&factor.0, -constant);
        }
        above.retain(|factor| factor.0 != Poly::from(1));
        above.sort_by_key(|(factor, _)| {
            (
                power_of(factor).is_some(),
                factor.as_atom().is_none_or(|atom| !is_binomial(atom)),
                factor.size(),
                factor.constant_term(),
            )
        });
        below.sort_by_key(|(factor, _)| (factor.size(), factor.constant_term()));
        let mut written = Vec::new();
        while let Some((factor, power)) = above.pop() {
            written.push(match power_of(&factor) {
                Some((base, exponent)) => {
                    let alike =
                        above.extract_if(.., |other| other.0 == *base).map(|other| i64::from(other.1)).sum::<i64>();
                    let exponent = exponent + alike + absorbed(&mut constant, base);
                    Expr::binary(Op::Pow, self.fraction(base), self.shortest(&exponent, Writer::fraction))
                }
                None => self.power(&factor, power),
            });
        }
        let top = constant.numerator().clone();
        let leading = (number::magnitude(&top) != Int::ONE || written.is_empty()).then(|| Expr::integer(top.clone()));
        if let Some(first) = written.last_mut().filter(|_| top == Int::NEG_ONE) {
            *first = Expr::Neg(first.clone().into());
        }
        let numerator = product(leading.into_iter().chain(written.into_iter().rev()));
        let divisors = below.iter().map(|(factor, power)| self.power(factor, *power));
        match product([Expr::integer(number::denominator(&constant))].into_iter().chain(divisors)) {
            one if one == Expr::integer(1) => numerator,
            Expr::Number(bottom) if matches!(numerator, Expr::Number(_)) => Expr::Number(Rat::from(top) / bottom),
            denominator => Expr::binary(Op::Div, numerator, denominator),
        }
    }

    fn power(&self, base: &Poly, exponent: u32) -> Expr {
        let base = base.as_atom().map_or_else(|| self.sum(base), |atom| self.atom(atom));
        if exponent == 1 { base } else { Expr::binary(Op::Pow, base, Expr::integer(exponent)) }
    }

    fn atom(&self, atom: &Atom) -> Expr {
        let operation = match atom {
            Atom::Var(symbol) => {
                return self
                    .aliases
                    .iter()
                    .find(|alias| alias.0 == *symbol)
                    .map_or_else(|| Expr::Var(symbol.name().clone()), |alias| alias.1.clone());
            }
            Atom::Apply(operation) => operation,
        };
        let write = |poly: &Poly| self.shortest(poly, Writer::fraction);
        // The formula language leaves a logarithm undefined where ours is 0.
        let at_least = |least: i64, x: &Poly| match self.known.proves_nonnegative(&(x - least)) {
            true => write(x),
            false => Expr::Builtin(Builtin::Max, vec![Expr::integer(least), write(x)]),
        };
        let floor =
            |a: &Poly, divisor: Expr| Expr::Builtin(Builtin::Floor, vec![Expr::binary(Op::Div, write(a), divisor)]);
        match &**operation {
            Operation::Floor(a, m) => floor(a, Expr::integer(m.clone())),
            Operation::Quot(a, d) => floor(a, write(d)),
            Operation::Log(base, x) => Expr::Builtin(Builtin::Ilog, vec![Expr::integer(base.clone()), at_least(1, x)]),
            Operation::Root(degree, x) => Expr::Builtin(Builtin::Iroot, vec![Expr::integer(*degree), at_least(0, x)]),
            Operation::Binom(n, k) => Expr::Builtin(Builtin::Binom, vec![write(n), write(k)]),
            Operation::Harmonic(n) => Expr::Builtin(Builtin::Harmonic, vec![write(n)]),
            Operation::Pow(base, exponent) => Expr::binary(Op::Pow, write(base), write(exponent)),
            Operation::Inv(d) => Expr::binary(Op::Div, Expr::integer(1), write(d)),
        }
    }
}

fn power_of(poly: &Poly) -> Option<(&Poly, &Poly)> {
    match poly.as_atom()?.operation()? {
        Operation::Pow(base, exponent) => Some((base, exponent)),
        _ => None,
    }
}

fn is_binomial(atom: &Atom) -> bool {
    matches!(atom.operation(), Some(Operation::Binom(..)))
}

/// Moves powers of a constant base out of the coefficient while that shortens it, and says how many.
fn absorbed(constant: &mut Rat, base: &Poly) -> i64 {
    let Some(base) = base.as_constant().filter(|base| *base > Rat::ZERO) else { return 0 };
    let size = |value: &Rat| number::magnitude(value.numerator()) * number::denominator(value);
    let whole = |before: &Rat, after: &Rat| size(after) * size(&base) == size(before);
    let mut moved = 0;
    for (step, factor) in [(1, Rat::ONE / &base), (-1, base.clone())] {
        while whole(constant, &(&*constant * &factor)) {
            *constant *= &factor;
            moved += step;
        }
    }
    moved
}

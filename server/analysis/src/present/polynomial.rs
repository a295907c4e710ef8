//! Writes a polynomial in the shortest of its forms: expanded or factored, with `floor` or with `mod`.

use super::{added, length, product, without_minus};
use crate::lang::{Builtin, Expr, Op, Relation};
use costdist_algebra::number::{self, is_negative};
use costdist_algebra::{Atom, Guard, Int, Monomial, Operation, Poly, Rat, Symbol};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

/// No one reads a longer polynomial closely, so its other forms are not tried.
const MOST_POLISHED: usize = 32;

/// `known` holds wherever the formula is evaluated.
pub(crate) fn polynomial(poly: &Poly, known: &Guard) -> Expr {
    Writer::new(known).shortest(poly, Writer::fraction)
}

#[derive(Clone)]
pub(super) struct Writer {
    known: Guard,
    /// Symbols that stand for other ways to write a `floor`.
    aliases: Vec<(Symbol, Expr)>,
    /// Every form of a polynomial writes its operations again, which would be exponential in their depth.
    written: Rc<RefCell<BTreeMap<Atom, Expr>>>,
}

impl Writer {
    pub fn new(known: &Guard) -> Writer {
        let known = known.filtered(|constraint| constraint.form.is_linear());
        Writer { known, aliases: Vec::new(), written: Rc::default() }
    }

    /// Tries each `floor` as a remainder, and a half as one rounded up, and keeps what is shorter.
    pub fn shortest(&self, poly: &Poly, write: impl Fn(&Writer, &Poly) -> Expr) -> Expr {
        let mut floors: Vec<&Atom> = poly.atoms().filter(|_| poly.terms().len() <= MOST_POLISHED).collect();
        floors.sort();
        floors.dedup();
        let (mut writer, mut current, mut best) = (self.clone(), poly.clone(), write(self, poly));
        for atom in floors.into_iter().rev() {
            let Some(Operation::Floor(argument, m)) = atom.operation() else { continue };
            if current.atoms().any(|outer| outer.arguments().any(|inner| inner.all_atoms().contains(atom))) {
                continue;
            }
            let remainder = writer.alias(self.remainder(argument, m));
            let by_remainder = current.replaced(atom, &(argument - &remainder).scaled(&number::ratio(1, m.clone())));
            let mut options = vec![lowered(&by_remainder, &remainder, m)];
            if *m == Int::from(2) {
                let up = writer.alias(floor(self.fraction(&(argument + 1)), Expr::integer(2)));
                options.push(current.replaced(atom, &(argument - up)));
            }
            for other in options {
                let written = write(&writer, &other);
                if length(&written) < length(&best) {
                    (current, best) = (other, written);
                }
            }
        }
        best
    }

    pub fn remainder(&self, argument: &Poly, m: &Int) -> Expr {
        Expr::Builtin(Builtin::Mod, vec![self.fraction(argument), constant_of(m.clone().into())])
    }

    pub fn fraction(&self, poly: &Poly) -> Expr {
        if let Some(constant) = poly.as_constant() {
            return constant_of(constant);
        }
        let (numerator, denominators) = poly.as_fraction();
        let scale = numerator.common_denominator();
        let over = |constant: Rat, factors| self.quotient(constant, factors, denominators.clone());
        let expanded = over(Rat::ONE / &scale, vec![(numerator.scaled(&scale.clone().into()), 1)]);
        let over_something = !scale.is_one() || !denominators.is_empty();
        if numerator.is_linear() && !over_something {
            return expanded;
        }
        // Factors say more than a sum does, so they win unless they are clearly longer. A short polynomial in one
        // variable is the exception: its leading term is what the reader looks for.
        let bonus = if over_something || numerator.symbols().len() > 1 { 3 } else { 0 };
        let (factors, content) = (numerator.factors(), numerator.content());
        let mut options = vec![(expanded, 0)];
        if !matches!(factors.factors[..], [(_, 1)]) || is_negative(&factors.constant) {
            options.push((over(factors.constant, factors.factors), bonus));
        }
        if number::bits(content.numerator()) > 1 {
            options.push((over(content.clone(), vec![(numerator.scaled(&(Rat::ONE / content)), 1)]), bonus));
        }
        if numerator.atoms().any(|atom| !atom.is_linear()) && denominators.is_empty() {
            options.push((self.sum(&numerator), 0));
        }
        if options.len() == 1 {
            return options.remove(0).0;
        }
        options
            .into_iter()
            .min_by_key(|(option, bonus)| length(option) as i64 - bonus)
            .map_or_else(|| Expr::integer(0), |best| best.0)
    }

    /// Terms that share a power, a logarithm or the like are written with it once, if that is shorter.
    pub fn sum(&self, poly: &Poly) -> Expr {
        let special = |monomial: &Monomial| monomial.filtered(|atom| !atom.is_linear());
        let mut kinds: Vec<Monomial> = poly.terms().iter().map(|term| special(&term.0)).collect();
        kinds.sort();
        kinds.dedup();
        let flat = self.flat_sum(poly);
        if kinds.len() < 2 || kinds.len() == poly.terms().len() {
            return flat;
        }
        let group = |kind: &Monomial| {
            let alike = poly.terms().iter().filter(|term| special(&term.0) == *kind);
            let cofactor =
                Poly::from_terms(alike.map(|(monomial, c)| (monomial.filtered(Atom::is_linear), c.clone())).collect());
            let factors = cofactor.factors();
            match kind.is_one() {
                true => self.flat_sum(&cofactor),
                false => self.quotient(factors.constant, [factors.factors, factors_of(kind)].concat(), Vec::new()),
            }
        };
        let mut groups: Vec<Expr> = kinds.iter().rev().map(group).collect();
        groups.sort_by_key(|group| without_minus(group).is_some());
        groups.into_iter().reduce(added).filter(|collected| length(collected) < length(&flat)).unwrap_or(flat)
    }

    /// By falling degree, or by rising degree where that avoids starting with a minus sign.
    fn flat_sum(&self, poly: &Poly) -> Expr {
        let mut terms: Vec<&(Monomial, Rat)> = poly.terms().iter().collect();
        let linear = terms.iter().all(|term| term.0.degree() < 2);
        let weight =
            |monomial: &Monomial| (monomial.degree(), !monomial.poly().is_linear(), monomial.factors().len() == 1);
        terms.sort_by_key(|(monomial, c)| (linear && is_negative(c), std::cmp::Reverse(weight(monomial))));
        if terms.first().is_some_and(|term| is_negative(&term.1))
            && terms.last().is_some_and(|term| !is_negative(&term.1))
        {
            terms.reverse();
        }
        if let Some(positive) = terms.iter().position(|term| !is_negative(&term.1)) {
            terms[..=positive].rotate_right(1);
        }
        let written = terms.into_iter().map(|(monomial, c)| self.quotient(c.clone(), factors_of(monomial), Vec::new()));
        written.reduce(added).unwrap_or_else(|| Expr::integer(0))
    }

    fn alias(&mut self, expr: Expr) -> Poly {
        let symbol = Symbol::natural("alias");
        self.aliases.push((symbol.clone(), expr));
        symbol.poly()
    }

    fn quotient(&self, mut constant: Rat, mut above: Vec<(Poly, u32)>, mut below: Vec<(Poly, u32)>) -> Expr {
        let plainly_nonnegative = |poly: &Poly| poly.is_linear() && self.known.proves_nonnegative(poly);
        let mixed = |poly: &Poly| poly.terms().iter().any(|term| is_negative(&term.1));
        for (factor, power) in above.iter_mut().chain(&mut below) {
            if mixed(factor) && plainly_nonnegative(&-&*factor) {
                *factor = -&*factor;
                constant = if *power % 2 == 1 { -constant } else { constant };
            }
        }
        let turnable =
            |factor: &&mut (Poly, u32)| factor.1 % 2 == 1 && mixed(&factor.0) && !plainly_nonnegative(&factor.0);
        if let Some(factor) = above.iter_mut().filter(|_| is_negative(&constant)).find(turnable) {
            (factor.0, constant) = (-&factor.0, -constant);
        }
        above.retain(|factor| factor.0 != Poly::from(1));
        above.sort_by_key(|(factor, _)| {
            (
                power_of(factor).is_some(),
                factor.as_atom().is_none_or(|atom| !is_binomial(atom)),
                factor.atoms().any(|atom| !atom.is_linear()),
                factor.size(),
                nearness(factor),
            )
        });
        below.sort_by_key(|(factor, _)| (factor.size(), nearness(factor)));
        let mut shifts = cancelling_shifts(&mut constant, &above);
        let mut written = Vec::new();
        while let Some((factor, power)) = above.pop() {
            written.push(match power_of(&factor) {
                Some((base, exponent)) => {
                    let alike =
                        above.extract_if(.., |other| other.0 == *base).map(|other| i64::from(other.1)).sum::<i64>();
                    let shift = shifts.extract_if(.., |shift| shift.0 == *base).map(|shift| shift.1).sum::<i64>();
                    let exponent = exponent + alike + shift + absorbed(&mut constant, base);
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
        let earlier = self.written.borrow().get(atom).cloned();
        earlier.unwrap_or_else(|| {
            let written = self.operation(operation);
            self.written.borrow_mut().insert(atom.clone(), written.clone());
            written
        })
    }

    fn operation(&self, operation: &Operation) -> Expr {
        let write = |poly: &Poly| self.shortest(poly, Writer::fraction);
        // The formula language leaves a logarithm or a quotient undefined where ours has some value.
        let at_least = |least: i64, x: &Poly| match self.known.proves_nonnegative(&(x - least)) {
            true => write(x),
            false => Expr::Builtin(Builtin::Max, vec![Expr::integer(least), write(x)]),
        };

        match operation {
            Operation::Floor(a, m) => floor(write(a), constant_of(m.clone().into())),
            Operation::Quot(a, d) => floor(write(a), at_least(1, d)),
            Operation::Log(base, x) => Expr::Builtin(Builtin::Ilog, vec![Expr::integer(base.clone()), at_least(1, x)]),
            Operation::Root(degree, x) => Expr::Builtin(Builtin::Iroot, vec![Expr::integer(*degree), at_least(0, x)]),
            Operation::Binom(n, k) => Expr::Builtin(Builtin::Binom, vec![write(n), write(k)]),
            Operation::Harmonic(n) => Expr::Builtin(Builtin::Harmonic, vec![write(n)]),
            Operation::Pow(base, exponent) => Expr::binary(Op::Pow, write(base), write(exponent)),
            Operation::Inv(d) => Expr::binary(Op::Div, Expr::integer(1), write(d)),
            Operation::Sum(summand, arguments) => {
                let (index, name) = (summand.index.poly(), summand.index.name());
                let inside = self.known.clone().with_positive(&(&arguments[0] - index)).unwrap_or_default();
                let range = [
                    Expr::compare(Relation::Le, Expr::integer(0), Expr::Var(name.clone())),
                    Expr::compare(Relation::Lt, Expr::Var(name.clone()), write(&arguments[0])),
                ];
                let term = super::formula(&summand.term(arguments), &inside);
                Expr::Sum(name.clone(), product(range.map(Expr::indicator).into_iter().chain([term])).into())
            }
        }
    }
}

/// The limits of wide types are easier to recognise as powers of two.
pub(super) fn constant_of(value: Rat) -> Expr {
    let Some(whole) = number::as_integer(&value).filter(|whole| number::bits(whole) > 30 && **whole > Int::ZERO) else {
        return Expr::Number(value);
    };
    let exponent = number::bits(&(whole - 1i32));
    let (power, gap) =
        (Expr::binary(Op::Pow, Expr::integer(2), Expr::integer(exponent)), (Int::ONE << exponent) - whole);
    match u8::try_from(gap) {
        Ok(0) => power,
        Ok(gap) => Expr::binary(Op::Sub, power, Expr::integer(gap)),
        Err(_) => Expr::Number(value),
    }
}

fn floor(dividend: Expr, divisor: Expr) -> Expr {
    Expr::Builtin(Builtin::Floor, vec![Expr::binary(Op::Div, dividend, divisor)])
}

/// A remainder modulo `m` is one of `m` values, so no power of it needs to reach `m`.
fn lowered(poly: &Poly, remainder: &Poly, m: &Int) -> Poly {
    match i64::try_from(m).ok().filter(|m| *m <= 4) {
        Some(m) => poly.divided_with_remainder(&(0..m).map(|value| remainder - value).product()).1,
        None => poly.clone(),
    }
}

fn factors_of(monomial: &Monomial) -> Vec<(Poly, u32)> {
    monomial.factors().iter().map(|(atom, power)| (Poly::from(atom.clone()), *power)).collect()
}

fn nearness(factor: &Poly) -> (Int, Rat) {
    (number::magnitude(factor.constant_term().numerator()), factor.constant_term())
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

/// `6/5 * (5/11)^k * (6/11)^j` is `(5/11)^(k - 1) * (6/11)^(j + 1)`: finds such shifts for two constant bases.
fn cancelling_shifts(constant: &mut Rat, factors: &[(Poly, u32)]) -> Vec<(Poly, i64)> {
    let bases: Vec<Rat> = factors.iter().filter_map(|factor| power_of(&factor.0)?.0.as_constant()).collect();
    let [a, b] = &bases[..] else { return Vec::new() };
    let power = |base: &Rat, exponent: i64| number::power(base, &exponent.into()).ok();
    let shifts = [0, 1, -1, 2, -2, 3, -3];
    let mut pairs = shifts.into_iter().flat_map(|i| shifts.map(|j| (i, j)));
    let Some((i, j)) = pairs.find(|&(i, j)| power(a, i).zip(power(b, j)).is_some_and(|(x, y)| x * y == *constant))
    else {
        return Vec::new();
    };
    *constant = Rat::ONE;
    vec![(a.clone().into(), i), (b.clone().into(), j)]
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

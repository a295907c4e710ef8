//! Values at a point, and the points of a guard.

use crate::number::{self, as_integer};
use crate::work::tick;
use crate::{Atom, Constraint, Guard, Int, Operation, Piecewise, Poly, Rat, Stop, Symbol, Work};
use std::cmp::Ordering;

/// A value for each symbol.
pub type Point = [(Symbol, Rat)];

const NO_VALUE: Stop = Stop::NoRule("a formula has no value there");

impl Poly {
    pub fn value(&self, point: &Point) -> Result<Rat, Stop> {
        if let Some(value) = self.machine_value(&|x| machine_integer(point, x)) {
            tick(1 + self.terms().len() / 2);
            return Ok(value.into());
        }
        let mut sum = Rat::ZERO;
        for (monomial, c) in self.terms() {
            let mut product = c.clone();
            for (atom, power) in monomial.factors() {
                let base = atom_value(atom, point)?;
                product = (0..*power).fold(product, |product, _| number::times(&product, &base));
            }
            sum = number::plus(&sum, &product, false);
            let words = (number::bits(sum.numerator()) + number::bits(&number::denominator(&sum))) / 64;
            tick(1 + words * words / 16);
        }
        Ok(sum)
    }

    /// None for what machine integers cannot work out.
    pub(crate) fn machine_value(&self, symbols: &impl Fn(&Symbol) -> Option<i64>) -> Option<i64> {
        self.terms().iter().try_fold(0i64, |sum, (monomial, c)| {
            let start = i64::try_from(as_integer(c)?).ok()?;
            let times = |all: i64, (atom, power): &(Atom, u32)| {
                all.checked_mul(atom.machine_value(symbols)?.checked_pow(*power)?)
            };
            sum.checked_add(monomial.factors().iter().try_fold(start, times)?)
        })
    }
}

impl Atom {
    pub(crate) fn machine_value(&self, symbols: &impl Fn(&Symbol) -> Option<i64>) -> Option<i64> {
        let value = |poly: &Poly| poly.machine_value(symbols);
        let positive = |poly: &Poly| value(poly).filter(|value| *value > 0);
        match self {
            Atom::Var(x) => symbols(x),
            Atom::Apply(operation) => match &**operation {
                Operation::Floor(a, m) => Some(value(a)?.div_euclid(m.try_into().ok()?)),
                Operation::Quot(a, d) => Some(value(a)?.div_euclid(positive(d)?)),
                Operation::Log(base, x) => Some(positive(x)?.ilog(base.try_into().ok()?).into()),
                Operation::Root(2, x) => value(x)?.checked_isqrt(),
                Operation::Pow(base, exponent) => value(base)?.checked_pow(value(exponent)?.try_into().ok()?),
                _ => None,
            },
        }
    }
}

impl Piecewise {
    pub fn value(&self, point: &Point) -> Result<Rat, Stop> {
        let mut sum = Rat::ZERO;
        for term in self.terms() {
            if term.guard.holds(point)? {
                sum += term.weight.value(point)?;
            }
        }
        Ok(sum)
    }
}

impl Guard {
    pub fn holds(&self, point: &Point) -> Result<bool, Stop> {
        let mut undefined = None;
        for constraint in self.constraints() {
            match constraint.form.value(point) {
                Ok(value) => {
                    let beyond = |limit: &Option<Int>, side| {
                        let order = |limit: &Int| {
                            as_integer(&value)
                                .map_or_else(|| value.cmp(&limit.clone().into()), |value| value.cmp(limit))
                        };
                        limit.as_ref().map(order) == Some(side)
                    };
                    if beyond(&constraint.low, Ordering::Less) || beyond(&constraint.high, Ordering::Greater) {
                        return Ok(false);
                    }
                }
                Err(stop) => undefined = Some(stop),
            }
        }
        undefined.map_or(Ok(true), Err)
    }

    /// Visits every point of a guard that mentions only `variables`. Refuses a variable with more than `most` values.
    pub fn for_each_point(
        &self,
        variables: &[Symbol],
        most: usize,
        work: &Work,
        visit: &mut dyn FnMut(&Point) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        self.extend_point(&mut Vec::new(), variables, most, work, visit)
    }

    /// The first value of `x`, and how many there are; None if that is not shown to be finite.
    pub fn extent(&self, x: &Symbol) -> Option<(Int, Int)> {
        let is_x = |form: &Poly| form.as_atom().and_then(Atom::as_symbol) == Some(x);
        let mut own = self.constraints().iter().filter(|constraint| constraint.form.mentions(x));
        if let (Some(Constraint { form, low: Some(low), high: Some(high) }), None) = (own.next(), own.next())
            && is_x(form)
            && x.low().or(x.high()).is_none()
        {
            return Some((low.clone(), high - low + 1));
        }
        let Some(solved) =
            self.clone().with_limits_of(x).map(|guard| guard.solved_for(x)).filter(|guard| !guard.is_empty())
        else {
            return Some((Int::ZERO, Int::ZERO));
        };
        let (low, high) = solved.range(&x.poly());
        let (low, high) = low.zip(high)?;
        Some((low.clone(), (high - low + 1i32).max(Int::ZERO)))
    }

    fn extend_point(
        &self,
        point: &mut Vec<(Symbol, Rat)>,
        variables: &[Symbol],
        most: usize,
        work: &Work,
        visit: &mut dyn FnMut(&Point) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        if variables.is_empty() {
            return if self.holds(point)? { visit(point) } else { Ok(()) };
        }
        let extents = variables.iter().filter_map(|x| Some((x, self.extent(x)?)));
        let (x, (first, count)) = extents.min_by(|a, b| a.1.1.cmp(&b.1.1)).ok_or(Stop::OutOfWork)?;
        let rest: Vec<Symbol> = variables.iter().filter(|other| *other != x).cloned().collect();
        for offset in 0..usize::try_from(count).ok().filter(|count| *count <= most).ok_or(Stop::OutOfWork)? {
            work.check()?;
            let value = &first + offset;
            point.push((x.clone(), value.clone().into()));
            if rest.is_empty() {
                self.extend_point(point, &rest, most, work, visit)?;
            } else if let Some(guard) = self.at(x, &value.into()) {
                guard.extend_point(point, &rest, most, work, visit)?;
            }
            point.pop();
        }
        Ok(())
    }
}

fn machine_integer(point: &Point, x: &Symbol) -> Option<i64> {
    as_integer(&point.iter().find(|known| known.0 == *x)?.1)?.try_into().ok()
}

fn atom_value(atom: &Atom, point: &Point) -> Result<Rat, Stop> {
    let whole = |poly: &Poly| as_integer(&poly.value(point)?).cloned().ok_or(NO_VALUE);
    let inverse = |poly: &Poly| number::power(&poly.value(point)?, &Int::NEG_ONE);
    Ok(match atom {
        Atom::Var(symbol) => point.iter().find(|known| known.0 == *symbol).ok_or(NO_VALUE)?.1.clone(),
        Atom::Apply(operation) => match &**operation {
            Operation::Floor(a, m) => (a.value(point)? / m).floor().into(),
            Operation::Quot(a, d) => {
                let divisor = Some(d.value(point)?).filter(|divisor| *divisor > Rat::ZERO);
                (a.value(point)? / divisor.unwrap_or(Rat::ONE)).floor().into()
            }
            Operation::Log(base, x) => number::ilog(base, &x.value(point)?.floor()).into(),
            Operation::Root(degree, x) => number::iroot(*degree, &x.value(point)?.floor()).into(),
            Operation::Binom(n, k) => number::binomial(&whole(n)?, &whole(k)?)?.into(),
            Operation::Harmonic(n) => number::harmonic(&whole(n)?)?,
            Operation::Pow(base, exponent) => number::power(&base.value(point)?, &whole(exponent)?)?,
            Operation::Inv(d) => inverse(d)?,
            Operation::Sum(summand, arguments) => summand
                .total(&arguments.iter().map(|argument| argument.value(point)).collect::<Result<Vec<_>, _>>()?)?,
        },
    })
}

//! Decides what a guard implies, by treating each monomial as a variable with the facts that are known about it.
//!
//! Every test here errs on one side: "empty" and "implied" are proofs, and their opposites mean "not shown".

use crate::inequalities::{Inequalities, Row};
use crate::number::{self, as_integer, is_negative};
use crate::work::tick;
use crate::{Atom, Constraint, Guard, Int, Monomial, Operation, Poly, Rat, Symbol};
use smallvec::smallvec;

/// Facts about further non-linear monomials cost more than they prove.
const MOST_NONLINEAR: usize = 12;

impl Guard {
    pub fn is_empty(&self) -> bool {
        match self.constraints() {
            [] => false,
            all if can_be_met_in_turn(all) => false,
            _ => Relaxation::of(self, None).system.proves_infeasible(),
        }
    }

    /// The conjunction, unless it is shown empty.
    pub fn meet(&self, other: &Guard) -> Option<Guard> {
        self.and(other).filter(|both| !both.is_empty())
    }

    /// For a constraint with one limit.
    pub fn implies(&self, half: &Constraint) -> bool {
        !self.leaves_free(half) && self.beyond(half).is_none_or(|outside| outside.is_empty())
    }

    /// At least the points of the guard that break a constraint with one limit; None if there are none.
    pub(crate) fn beyond(&self, half: &Constraint) -> Option<Guard> {
        let outside = self.clone().with(half.negated())?;
        if half.form.has_integer_atoms() || self.makes_integers(&half.form) {
            return Some(outside);
        }
        // A power with a negative exponent may lie between the limit and the next integer.
        self.clone().with(Constraint { form: half.form.clone(), low: half.high.clone(), high: half.low.clone() })
    }

    fn makes_integers(&self, form: &Poly) -> bool {
        form.atoms().filter(|atom| !atom.is_integer()).all(|atom| match atom.operation() {
            Some(Operation::Pow(base, exponent)) => {
                let limit = Guard::TRUE
                    .with_nonnegative(exponent)
                    .filter(|_| base.has_integer_atoms() && base.common_denominator().is_one());
                limit.is_some_and(|limit| self.implies_all(&limit))
            }
            _ => false,
        })
    }

    /// Whether some variable of the constraint can run off to break it, with nothing here in its way.
    fn leaves_free(&self, half: &Constraint) -> bool {
        half.form.terms().iter().any(|(monomial, c)| {
            let Some(Atom::Var(x)) = monomial.as_atom() else { return false };
            let falling = half.low.is_some() != is_negative(c);
            let stops = |constraint: &Constraint, (other, d): &(Monomial, Rat)| match other == monomial {
                true => {
                    if falling != is_negative(d) {
                        constraint.low.is_some()
                    } else {
                        constraint.high.is_some()
                    }
                }
                false => other.factors().iter().any(|factor| factor.0.mentions(x)),
            };
            let alone = half.form.terms().iter().all(|term| term.0 == *monomial || !stops(half, term));
            alone
                && (if falling { x.low() } else { x.high() }).is_none()
                && !self
                    .constraints()
                    .iter()
                    .any(|constraint| constraint.form.terms().iter().any(|term| stops(constraint, term)))
        })
    }

    pub fn implies_all(&self, other: &Guard) -> bool {
        other.halves().all(|half| self.implies(&half))
    }

    /// Limits on an integer-valued polynomial.
    pub fn range(&self, poly: &Poly) -> (Option<Int>, Option<Int>) {
        let scale = poly.common_denominator();
        let scaled = poly.scaled(&scale.clone().into());
        let (low, high) = Relaxation::of(self, Some(&scaled)).range(&scaled);
        (low.map(|low| -number::floor_div(&-low, &scale)), high.map(|high| number::floor_div(&high, &scale)))
    }

    /// What the guard adds to `context`; None if the two contradict each other.
    pub fn given(&self, context: &Guard) -> Option<Guard> {
        context.meet(self)?;
        let mut halves: Vec<Constraint> = self.halves().collect();
        // Long constraints go first, so that the short ones stay.
        halves.sort_by_key(|half| half.form.size());
        for index in (0..halves.len()).rev() {
            let others = halves.iter().enumerate().filter(|other| other.0 != index);
            let rest = others.map(|other| other.1.clone()).try_fold(context.clone(), Guard::with)?;
            if rest.implies(&halves[index]) {
                halves.remove(index);
            }
        }
        halves.into_iter().try_fold(Guard::TRUE, Guard::with)
    }
}

#[derive(Default)]
struct Relaxation {
    system: Inequalities,
    columns: Vec<Monomial>,
    /// Non-linear columns whose facts are still to be added.
    pending: Vec<Monomial>,
    described: usize,
}

impl Relaxation {
    fn of(guard: &Guard, asked: Option<&Poly>) -> Relaxation {
        let mut relaxation = Relaxation::default();
        for Constraint { form, low, high } in guard.constraints() {
            if let Some(row) = relaxation.row(form) {
                relaxation.limit(&row, low.as_ref(), high.as_ref());
            }
        }
        if let Some(poly) = asked {
            relaxation.row(poly);
        }
        while !relaxation.pending.is_empty() && relaxation.described < MOST_NONLINEAR {
            let monomial = relaxation.pending.remove(0);
            relaxation.described += 1;
            relaxation.describe(&monomial);
        }
        relaxation
    }

    fn row(&mut self, poly: &Poly) -> Option<Row> {
        tick(poly.terms().len());
        let mut row: Row = smallvec![0];
        for (monomial, c) in poly.terms() {
            let column = if monomial.is_one() { 0 } else { self.column(monomial) };
            if row.len() <= column {
                row.resize(column + 1, 0);
            }
            row[column] = machine(as_integer(c)?)?;
        }
        Some(row)
    }

    fn column(&mut self, monomial: &Monomial) -> usize {
        if let Some(index) = self.columns.iter().position(|known| known == monomial) {
            return index + 1;
        }
        self.columns.push(monomial.clone());
        let column = self.system.add_variable(monomial.is_integer());
        let mut itself: Row = smallvec![0; column + 1];
        itself[column] = 1;
        match monomial.as_atom() {
            Some(Atom::Var(symbol)) => self.limit(&itself, symbol.low(), symbol.high()),
            Some(atom) => match atom.operation() {
                Some(Operation::Floor(argument, m)) => {
                    if let Some(remainder) = self.row(&(argument - monomial.poly().scaled(&m.clone().into()))) {
                        self.limit(&remainder, Some(&Int::ZERO), Some(&(m - 1)));
                    }
                }
                _ => {
                    atom.arguments().for_each(|argument| drop(self.row(argument)));
                    self.pending.push(monomial.clone());
                }
            },
            None => {
                let (first, rest) = split(monomial);
                self.row(&(first + rest));
                self.pending.push(monomial.clone());
            }
        }
        column
    }

    fn limit(&mut self, row: &Row, low: Option<&Int>, high: Option<&Int>) {
        for (limit, sign) in [(low, 1), (high, -1)] {
            if let Some(limit) = limit.and_then(machine) {
                let mut side = Row::from_slice(row);
                if sign < 0 {
                    side.iter_mut().for_each(|c| *c = -*c);
                }
                side[0] -= sign * limit;
                self.system.add(side);
            }
        }
    }

    fn assume(&mut self, nonnegative: Poly) {
        if let Some(row) = self.row(&nonnegative.scaled(&nonnegative.common_denominator().into())) {
            self.system.add(row);
        }
    }

    fn range(&mut self, poly: &Poly) -> (Option<Int>, Option<Int>) {
        let (low, high) = self.row(poly).and_then(|row| self.system.range(&row)).unwrap_or_default();
        (low.map(Int::from), high.map(Int::from))
    }

    /// Adds the facts about a non-linear monomial that follow from the ranges of its parts.
    fn describe(&mut self, monomial: &Monomial) {
        let value = monomial.poly();
        let at_least = |low: &Option<Int>, limit: i32| low.as_ref().is_some_and(|low| *low >= Int::from(limit));
        match monomial.as_atom().map(Atom::operation) {
            None => self.describe_product(monomial),
            Some(Some(Operation::Log(base, x))) => {
                let (low, _) = self.describe_rising(&value, x, |x| x.ilog(base));
                let power = Poly::from(base.clone()).raised(&value);
                if at_least(&low, 1) {
                    self.assume(x - &value - 1);
                }
                if at_least(&low, 1) && self.has(&power) {
                    self.assume(x - &power);
                    self.assume(power.scaled(&base.clone().into()) - 1 - x);
                }
            }
            Some(Some(Operation::Root(degree, x))) => {
                if at_least(&self.describe_rising(&value, x, |x| x.iroot(*degree)).0, 0) {
                    self.assume(x - &value);
                    if self.has(&value.pow(*degree)) {
                        self.assume(x - value.pow(*degree));
                        self.assume((&value + 1).pow(*degree) - 1 - x);
                    }
                }
            }
            Some(Some(Operation::Pow(base, exponent))) if base.as_integer().is_some_and(|base| base > Int::ONE) => {
                let small = |x: &Poly| x.as_integer().is_none_or(|x| number::bits(&x) < 8);
                let power = |x: &Poly| if small(x) { base.raised(x) } else { Poly::zero().inverse() };
                if at_least(&self.describe_rising(&value, exponent, power).0, 0) {
                    self.assume(&value - exponent - 1);
                }
            }
            Some(Some(Operation::Quot(a, d))) if at_least(&self.range(d).0, 1) => {
                let (low, high) = self.range(a);
                if at_least(&low, 0) {
                    self.assume(value.clone());
                    self.assume(a - &value);
                } else if high.is_some_and(|high| high < Int::ZERO) {
                    self.assume(-&value - 1);
                }
                // Within one turn of a ring buffer the quotient is known without multiplying.
                match self.range(&(a - d)) {
                    (_, Some(lead)) if lead < Int::ZERO => self.assume(-&value),
                    (Some(lead), _) if lead >= Int::ZERO => self.assume(&value - 1),
                    _ => {}
                }
                self.assume(a - &value * d);
                self.assume(&value * d + d - 1 - a);
            }
            Some(Some(Operation::Binom(..) | Operation::Harmonic(_))) => self.assume(value),
            Some(_) => {}
        }
    }

    /// For `value = apply(x)`, where `apply` never falls and is never negative. Returns the range of `x`.
    fn describe_rising(&mut self, value: &Poly, x: &Poly, apply: impl Fn(&Poly) -> Poly) -> (Option<Int>, Option<Int>) {
        let (low, high) = self.range(x);
        let image = |end: &Option<Int>| Some(apply(&end.clone()?.into())).filter(Poly::is_constant);
        self.assume(value - image(&low).unwrap_or_else(Poly::zero));
        if let Some(most) = image(&high) {
            self.assume(most - value);
        }
        let others: Vec<(Poly, Poly)> = (self.columns.iter().filter_map(Monomial::as_atom))
            .filter_map(|atom| Some((Poly::from(atom.clone()), atom.arguments().last()?.clone())))
            .filter(|(other, y)| other != value && *other == apply(y))
            .collect();
        for (other, y) in others {
            match self.range(&(x - y)) {
                (Some(gap), _) if gap >= Int::ZERO => self.assume(value - other),
                (_, Some(gap)) if gap <= Int::ZERO => self.assume(other - value),
                _ => {}
            }
        }
        (low, high)
    }

    /// McCormick's inequalities: the product of two distances to limits is not negative.
    fn describe_product(&mut self, monomial: &Monomial) {
        let (first, rest) = split(monomial);
        if first == rest && monomial.is_integer() {
            self.assume(&first * (&first - 1));
            self.assume(&first * (&first + 1));
        }
        let mut distances = |part: &Poly| {
            let (low, high) = self.range(part);
            let above = low.map(|low| part - Poly::from(low));
            above.into_iter().chain(high.map(|high| Poly::from(high) - part)).collect::<Vec<_>>()
        };
        let (mine, theirs) = (distances(&first), distances(&rest));
        for a in &mine {
            theirs.iter().for_each(|b| self.assume(a * b));
        }
    }

    fn has(&self, poly: &Poly) -> bool {
        matches!(poly.terms(), [(monomial, _)] if self.columns.contains(monomial))
    }
}

/// Whether each constraint is led by a free variable of its own. Choosing those in rising order then meets them all.
fn can_be_met_in_turn(constraints: &[Constraint]) -> bool {
    fn leader(form: &Poly) -> Option<&Symbol> {
        let (monomial, c) = form.terms().last()?;
        monomial.as_atom()?.as_symbol().filter(|x| c.is_one() && x.low().or(x.high()).is_none())
    }
    constraints.iter().enumerate().all(|(place, constraint)| {
        let own = leader(&constraint.form);
        own.is_some() && constraints[..place].iter().all(|earlier| leader(&earlier.form) != own)
    })
}

/// One atom of a product, and the rest.
fn split(monomial: &Monomial) -> (Poly, Poly) {
    let first = Poly::from(monomial.factors()[0].0.clone());
    let rest = monomial.poly().divided_exactly(&first).unwrap_or_else(Poly::zero);
    (first, rest)
}

/// Leaves room to add two without overflow.
fn machine(value: &Int) -> Option<i128> {
    i128::try_from(value).ok().filter(|value| value.unsigned_abs() < 1 << 125)
}

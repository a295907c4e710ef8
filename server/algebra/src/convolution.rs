//! The distribution of a sum of independent values whose masses are polynomials on intervals.
//!
//! Such a mass is a sum of polynomials on half-lines, and its generating function a sum of terms
//! `coefficient * x^start / (1 - x)^order`. Those multiply without any splitting into cases.

use crate::number::ratio;
use crate::{Atom, Guard, Int, Piecewise, Poly, Stop, Symbol, Term, Work};

/// Terms with distinct starts; each has its coefficients by order.
#[derive(Clone, Debug)]
pub struct HalfLines(Vec<(Poly, Vec<Poly>)>);

impl HalfLines {
    /// None unless every piece is a polynomial in `x` on an interval that the context shows to be in order.
    pub fn of(pieces: &[Term], x: &Symbol, context: &Guard) -> Option<HalfLines> {
        let mut lines = HalfLines(Vec::new());
        for Term { guard, weight } in pieces {
            let (lows, highs) = guard.limits(x);
            let plain = guard.forms().all(|form| form.as_linear_in(x).is_some_and(|linear| linear.0.pow(2).is_one()));
            let ([low], [high], true) = (&lows[..], &highs[..], plain && !weight.nests(x)) else { return None };
            if !context.proves_nonnegative(&(high - low + 1)) {
                return None;
            }
            if low == high {
                lines.add(low, 0, weight.at(x, low));
                continue;
            }
            for (start, mut rest) in [(low.clone(), weight.clone()), (high + 1, -weight)] {
                // A backward difference lowers the order by one, and only order 1 is not 0 just before the start.
                for order in 1..=weight.coefficients(&Atom::Var(x.clone())).len() {
                    lines.add(&start, order, rest.at(x, &(&start - 1)));
                    rest = &rest - rest.at(x, &(x.poly() - 1));
                }
            }
        }
        Some(lines)
    }

    pub fn convolved(&self, other: &HalfLines, work: &Work) -> Result<HalfLines, Stop> {
        let mut product = HalfLines(Vec::new());
        for ((start, mine), (shift, theirs)) in self.0.iter().flat_map(|a| other.0.iter().map(move |b| (a, b))) {
            work.spend(1 + product.0.len() as u64 / 16)?;
            let start = start + shift;
            for (order, a) in mine.iter().enumerate().filter(|a| !a.1.is_zero()) {
                for (more, b) in theirs.iter().enumerate().filter(|b| !b.1.is_zero()) {
                    product.add(&start, order + more, a * b);
                }
            }
        }
        product.0.retain(|line| line.1.iter().any(|coefficient| !coefficient.is_zero()));
        Ok(product)
    }

    /// Disjoint pieces in `x`.
    pub fn pieces(&self, x: &Symbol, context: &Guard, work: &Work) -> Result<Vec<Term>, Stop> {
        // Each polynomial is 0 on a few places before its start, so it may take over that much earlier.
        let mut steps: Vec<(Poly, &Poly, Poly)> = Vec::new();
        for (start, coefficients) in &self.0 {
            // The factorial stays out of the product, since whole coefficients multiply with no gcd.
            let (mut rising, mut factorial, mut weight) = (Poly::from(1), Int::ONE, Poly::zero());
            for (order, coefficient) in coefficients.iter().enumerate().skip(1) {
                work.check()?;
                weight = weight + (&rising * coefficient).scaled(&ratio(1, factorial.clone()));
                if order + 1 < coefficients.len() {
                    rising = rising * (x.poly() - start + order as i64);
                    factorial *= order;
                }
            }
            let point = &coefficients[0];
            let lowest = coefficients.iter().position(|coefficient| !coefficient.is_zero()).unwrap_or(0);
            steps.push((start - (lowest as i64 - 1).max(0), start, weight + point));
            if !point.is_zero() {
                steps.push((start + 1, start, -point));
            }
        }
        let mut ordered = true;
        for done in 1..steps.len() {
            let place = (0..done)
                .rev()
                .find(|&earlier| context.proves_nonnegative(&(&steps[done].0 - &steps[earlier].0)))
                .map_or(0, |earlier| earlier + 1);
            ordered &= place == done || context.proves_nonnegative(&(&steps[place].0 - &steps[done].0));
            steps[place..=done].rotate_right(1);
            work.check()?;
        }
        let from = |start: &Poly| Guard::TRUE.with_nonnegative(&(x.poly() - start));
        if !ordered {
            let terms = steps.into_iter().filter_map(|(early, _, weight)| Some(Term { guard: from(&early)?, weight }));
            return terms.collect::<Piecewise>().pieces(context, work);
        }
        let (mut weight, mut pieces, mut narrow) = (Poly::zero(), Vec::new(), false);
        for (place, ((early, start, change), (next, ..))) in steps.iter().zip(steps.iter().skip(1)).enumerate() {
            let first = if place == 0 { *start } else { early };
            weight = weight + change;
            narrow |= (next - first).as_integer().is_some_and(|width| width < 3.into());
            let guard = Guard::between(first, &x.poly(), &(next - 1))
                .filter(|guard| !weight.is_zero() && context.meet(guard).is_some());
            pieces.extend(guard.map(|guard| Term { guard, weight: weight.clone() }));
        }
        if narrow { Term::tidied(pieces, context, work, true) } else { Ok(pieces) }
    }

    fn add(&mut self, start: &Poly, order: usize, coefficient: Poly) {
        let place = self.0.iter().position(|line| line.0 == *start).unwrap_or_else(|| {
            self.0.push((start.clone(), Vec::new()));
            self.0.len() - 1
        });
        let coefficients = &mut self.0[place].1;
        if coefficients.len() <= order {
            coefficients.resize(order + 1, Poly::zero());
        }
        coefficients[order] = &coefficients[order] + coefficient;
    }
}

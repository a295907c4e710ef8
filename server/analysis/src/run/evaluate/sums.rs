//! Sums and products over all integers, by visiting those at which the body is not proved to be 0.

use super::narrow::{Effort, narrow};
use super::walk::{Evaluation, Evaluator, Halt};
use crate::lang::{Expr, Name};
use crate::run::data::{End, Operator, Range, Value};
use costdist_algebra::{Int, Rat};
use std::ops::ControlFlow;

/// A range of up to this many values is visited without trying harder to narrow it.
const NARROW_ENOUGH: u32 = 256;
/// How far out an end is looked for where the guards give none directly, as a power of two.
const FARTHEST_END: usize = 16;

impl Evaluator<'_> {
    /// The values of `names` at which `mass` is not 0, with the mass.
    pub fn points(&mut self, names: &[Name], mass: &Expr) -> Evaluation<Vec<(Vec<Int>, Rat)>> {
        let Some((name, others)) = names.split_first() else {
            return Ok(Some(self.number(mass)?)
                .filter(|mass| !mass.is_zero())
                .map(|mass| (Vec::new(), mass))
                .into_iter()
                .collect());
        };
        let marginal = others.iter().rfold(mass.clone(), |body, other| Expr::Sum(other.clone(), body.into()));
        let mut points = Vec::new();
        self.visit(name, &marginal, |evaluator, value| {
            for (mut values, mass) in evaluator.points(others, mass)? {
                evaluator.work.spend(256)?;
                values.insert(0, value.clone());
                points.push((values, mass));
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(points)
    }

    pub(super) fn sum(&mut self, name: &Name, body: &Expr) -> Evaluation {
        let mut sum = Value::ZERO;
        self.visit(name, body, |evaluator, _| {
            let term = evaluator.value(body)?;
            sum = evaluator.apply(Operator::Add, &sum, &term)?;
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(sum)
    }

    pub(super) fn prod(&mut self, name: &Name, range: &Expr, body: &Expr) -> Evaluation {
        let mut product = Value::Small(1);
        self.visit(name, range, |evaluator, _| {
            if evaluator.value(range)? == Value::Small(1) {
                let factor = evaluator.value(body)?;
                product = evaluator.apply(Operator::Mul, &product, &factor)?;
            }
            Ok(if product.is_zero() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        Ok(product)
    }

    pub(super) fn develop(&mut self, name: &Name, next: &Expr, rounds: &Expr) -> Evaluation {
        let start = self.variable(name)?;
        (0..self.length(rounds)?).try_fold(start, |value, _| self.with([(name.clone(), value)], |it| it.value(next)))
    }

    /// Calls `action`, with `name` bound, for every value at which `guard` may differ from 0, in rising order.
    fn visit(
        &mut self,
        name: &Name,
        guard: &Expr,
        mut action: impl FnMut(&mut Self, &Int) -> Evaluation<ControlFlow<()>>,
    ) -> Evaluation<()> {
        let mut pending: Vec<Range> = self.finite_range(name, guard)?.into_iter().collect();
        while let Some(Range { low: End::At(mut low), high: End::At(high) }) = pending.pop() {
            if &high - &low >= Int::from(NARROW_ENOUGH) {
                let middle: Int = (&low + &high) >> 1;
                for half in [Range::between(&middle + 1, high), Range::between(low, middle)] {
                    pending.extend(narrow(self, name, guard, half, Effort::Repeated)?);
                }
                continue;
            }
            while low <= high {
                if self.with([(name.clone(), low.clone().into())], |evaluator| action(evaluator, &low))?.is_break() {
                    return Ok(());
                }
                low += 1;
            }
        }
        Ok(())
    }

    fn finite_range(&mut self, name: &Name, guard: &Expr) -> Evaluation<Option<Range>> {
        let mut range = Range::ALL;
        for effort in [Effort::Quick, Effort::Repeated, Effort::Running] {
            let Some(narrowed) = narrow(self, name, guard, range, effort)? else { return Ok(None) };
            range = narrowed;
            if range.low.finite().is_some() && range.high.finite().is_some() {
                return Ok(Some(range));
            }
        }
        if range.high == End::Above {
            range.high = self.end(name, guard, range.low.finite().unwrap_or(&Int::ZERO), 1)?;
        }
        if range.low == End::Below {
            range.low = self.end(name, guard, range.high.finite().unwrap_or(&Int::ZERO), -1)?;
        }
        Ok(Some(range))
    }

    /// A value, in `direction` from `start`, beyond which the guard is 0.
    fn end(&mut self, name: &Name, guard: &Expr, start: &Int, direction: i32) -> Evaluation<End> {
        for distance in 0..=FARTHEST_END {
            let cut = End::At(start + (Int::from(direction) << distance));
            let tail = if direction > 0 {
                Range { low: cut.clone(), high: End::Above }
            } else {
                Range { low: End::Below, high: cut.clone() }
            };
            match narrow(self, name, guard, tail, Effort::Running)? {
                None => return Ok(cut),
                Some(Range { low: low @ End::At(_), high: high @ End::At(_) }) => {
                    return Ok(if direction > 0 { high } else { low });
                }
                Some(_) => {}
            }
        }
        Err(Halt::Endless(name.clone()))
    }
}

//! An upper limit on a form, read off the dual of a linear program.
//!
//! Each symbol that has a limit of its own is boxed in at that limit's value for ordinary inputs. The proof of the
//! optimum then combines facts and boxes, and holds for all inputs once the limits stand in for the boxes.

use super::{Sizer, is_huge};
use crate::bound::frame::Origin;
use crate::bound::limit::Limit;
use crate::bound::loops::modest;
use costdist_algebra::linear::{Fraction, Linear, Optimum, Polyhedron, Var};
use costdist_algebra::{Int, Rat};
use std::collections::BTreeMap;

/// The size of an ordinary input.
const ORDINARY: i64 = 200;
/// Inputs are taken this many times larger where ordinary ones contradict the facts.
const WIDER: i64 = 1 << 12;
/// The boxes of a limit that names a loop, and of a symbol whose limit has not been asked for.
const OPEN: f64 = 1e11;
const UNASKED: i64 = 1 << 44;
const MOST_SOLVES: usize = 8;

/// For a symbol and a direction.
type Limits = BTreeMap<(Var, bool), Option<Limit>>;

impl Sizer<'_, '_> {
    /// Holds wherever the facts do.
    pub fn upper(&mut self, form: &Linear, facts: &Polyhedron) -> Option<Limit> {
        if let Some(constant) = form.as_constant() {
            return Some(constant.clone().into()).filter(|limit| !is_huge(limit));
        }
        let is_cost = form.vars().any(|var| self.frame.is_cost(var));
        let near = modest(facts, self.study.style.type_range).around(form.vars());
        let mut limits = Limits::new();
        let sides = || form.terms().iter().map(|(var, factor)| (*var, factor.is_positive()));
        // The invariants often limit the state well, and then its own limit is not worth the search.
        let is_state = |var: Var| matches!(self.frame.origin(var), Origin::State(_)) && !self.frame.is_cost(var);
        let (state, others): (Vec<_>, Vec<_>) = sides().partition(|side| is_state(side.0));
        others.into_iter().for_each(|side| _ = limits.insert(side, self.limit_of(side.0, side.1, facts)));
        let mut found = self.by_duality(form, &near, &mut limits, facts);
        let is_small = |it: &Self, limit: &Limit| it.estimate(limit, 1) <= 4.0 * ORDINARY as f64;
        if !state.is_empty() && !found.as_ref().is_some_and(|limit| is_small(self, limit)) {
            state.into_iter().for_each(|side| _ = limits.insert(side, self.limit_of(side.0, side.1, facts)));
            let again = self.by_duality(form, &near, &mut limits, facts);
            found = self.better(found, again);
        }
        let by_parts = form.terms().iter().try_fold(Limit::from(form.constant.clone()), |sum, (var, factor)| {
            let part = Linear::term(*var, factor.clone());
            let own = limits.get(&(*var, factor.is_positive())).cloned().flatten().map(|it| it.scaled(&factor.abs()));
            Some(self.plus(&sum, &own.or_else(|| Some(near.evident_maximum(&part).finite()?.into()))?))
        });
        self.better(found, by_parts).filter(|limit| is_cost || !is_huge(limit))
    }

    /// A linear limit that holds wherever the facts do, and is tight for ordinary inputs.
    pub fn lower(&mut self, form: &Linear, facts: &Polyhedron) -> Option<Linear> {
        let near = modest(facts, self.study.style.type_range).around(form.vars());
        let is_input = |var: &Var| *var < self.frame.inputs;
        let others = near.vars().into_iter().chain(form.vars()).filter(|var| !is_input(var));
        let mut limits: Limits = others.flat_map(|var| [((var, false), None), ((var, true), None)]).collect();
        Some(-&self.by_duality(&-form, &near, &mut limits, facts)?.linear)
    }

    /// At ordinary inputs, or at so many times those.
    pub(super) fn estimate(&self, limit: &Limit, scale: i64) -> f64 {
        let form = |form: &Linear| {
            let term = |(var, factor): &(Var, Fraction)| {
                let (low, high) = self.ordinary(*var);
                factor.to_f64() * if factor.is_positive() { high } else { low }.to_f64() * scale as f64
            };
            let sum: f64 = form.terms().iter().map(term).sum();
            // `-x` is a size where `x` is negative, so it is as large as `x` would be.
            let may_fall = |(var, factor): &(Var, Fraction)| {
                factor.is_negative() && self.frame.assumed.row(&Linear::var(*var)).is_none_or(|row| row.low.is_none())
            };
            form.constant.to_f64() + if form.terms().iter().all(may_fall) { sum.abs() } else { sum }
        };
        limit.estimate(&form, 1e4 * scale as f64)
    }

    /// A range of ordinary values, away from the ends of those that are assumed.
    fn ordinary(&self, input: Var) -> (Fraction, Fraction) {
        let row = self.frame.assumed.row(&Linear::var(input));
        let (low, high) = row.map_or((None, None), |row| (row.low.clone(), row.high.clone()));
        let (usual, half) = (Fraction::from(ORDINARY), Fraction::from(2).recip());
        let from = low.unwrap_or_else(|| (&high.clone().unwrap_or(usual.clone()) - &usual).min(Fraction::ZERO));
        let from = from.max(Fraction::ZERO.min(&high.clone().unwrap_or_default() - &usual));
        let length = high.map_or(usual.clone(), |high| (&(&high - &from) * &half).min(usual));
        ((&from + &(&length * &half)).floor(), (&from + &length).ceil())
    }

    fn by_duality(&mut self, form: &Linear, near: &Polyhedron, limits: &mut Limits, all: &Polyhedron) -> Option<Limit> {
        let mut scale = 1;
        for _ in 0..MOST_SOLVES {
            self.study.work.check().ok()?;
            let mut boxed = near.clone();
            let mut boxes: BTreeMap<(Var, bool), Fraction> = BTreeMap::new();
            for (var, up) in near.vars().into_iter().chain(form.vars()).flat_map(|var| [(var, false), (var, true)]) {
                let side = Linear::term(var, if up { 1 } else { -1 }.into());
                let size = self.box_of(var, up, limits, scale);
                let known = near.evident_maximum(&side).finite();
                if let Some(size) = size.filter(|size| known.is_none_or(|known| *size < known)) {
                    boxed.assume(&(-&side).plus(size.clone()));
                    boxes.insert((var, up), size);
                }
            }
            let (mut simplex, vars) = boxed.program(&form.vars().collect::<Vec<_>>());
            let (value, proof) = match simplex.maximise(&Polyhedron::renumbered(form, &vars), self.study.work).ok()? {
                Optimum::At { value, proof } => (value, proof),
                Optimum::Infeasible if scale == 1 => {
                    scale = WIDER;
                    continue;
                }
                _ => return None,
            };
            let (mut limit, mut is_complete) = (Limit::from(value), true);
            for (column, factor) in proof.terms() {
                let Some(side) = vars.get(*column as usize).map(|var| (*var, factor.is_positive())) else { continue };
                let Some(size) = boxes.get(&side) else { continue };
                is_complete &= side.0 < self.frame.inputs || limits.contains_key(&side);
                if let Some(own) = limits.entry(side).or_insert_with(|| self.limit_of(side.0, side.1, all)) {
                    limit = self.plus(&limit, &own.clone().shifted(-size).scaled(&factor.abs()));
                }
            }
            if is_complete {
                return Some(if limit.as_constant().is_some() && form.is_integral() {
                    limit.linear.constant.floor().into()
                } else {
                    limit
                });
            }
        }
        None
    }

    /// The most that the symbol, or its negation, is taken to be.
    fn box_of(&self, var: Var, up: bool, limits: &Limits, scale: i64) -> Option<Fraction> {
        if var < self.frame.inputs {
            let (low, high) = self.ordinary(var);
            let size = match scale {
                1 if up => high,
                1 => -&low,
                _ => &high.abs().max(ORDINARY.into()) * &scale.into(),
            };
            return self.limited[2 * var as usize + usize::from(up)].then_some(size);
        }
        match limits.get(&(var, up)) {
            Some(limit) => limit.as_ref().map(|limit| {
                let size = if limit.is_open() { OPEN } else { self.estimate(limit, scale).min(OPEN / 2.0) };
                Rat::from(Int::from(size.ceil() as i64)).into()
            }),
            // A cost must be counted once, so it limits nothing but itself.
            None => (self.frame.has_own_limits(var) && !self.frame.is_cost(var)).then(|| UNASKED.into()),
        }
    }
}

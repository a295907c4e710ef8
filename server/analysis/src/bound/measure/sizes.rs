//! The limit that a symbol has from its origin.

use super::{Question, Sizer};
use crate::bound::frame::Origin;
use crate::bound::limit::Limit;
use crate::bound::loops::{closure, potential};
use crate::run::data::Operator;
use costdist_algebra::linear::{Fraction, Linear, Polyhedron, Var};

impl Sizer<'_, '_> {
    /// An upper limit on the symbol, or on its negation. The facts are those of the place that asks.
    pub(super) fn limit_of(&mut self, var: Var, up: bool, facts: &Polyhedron) -> Option<Limit> {
        let signed = |form: &Linear| if up { form.clone() } else { -form };
        let origin = self.frame.origin(var);
        match origin {
            Origin::Input => {
                return self.limited[2 * var as usize + usize::from(up)].then(|| signed(&Linear::var(var)).into());
            }
            Origin::Rounds(..) | Origin::Recursion(_) if !up => return None,
            _ if !self.frame.has_own_limits(var) => return None,
            _ => {}
        }
        if let Some(known) = self.memo.limits.get(&(var, up)) {
            return known.clone();
        }
        let (limit, is_final) = self.ask(Question::Symbol(var, up), |it| {
            let limit = match origin {
                Origin::Operation(operator, operands) => it.product(*operator, operands, up, facts),
                Origin::Cases(cases) => {
                    let each: Option<Vec<_>> =
                        cases.iter().map(|(form, facts)| it.upper(&signed(form), facts)).collect();
                    it.greatest(each.into_iter().flatten().map(Some))
                }
                Origin::State(id) => it.size(*id, &signed(&Linear::var(var))),
                Origin::Change(id, state) => it.rise(*id, &signed(&Linear::var(*state))),
                Origin::Rounds(id, transitions) => it.count(*id, transitions),
                Origin::Recursion(id) => it.recursion_cost(*id),
                Origin::Returned { call, exit, symbol } => it.returned(*call, *exit, &signed(&Linear::var(*symbol))),
                Origin::Input | Origin::Unknown => None,
            };
            let limit = limit.map(|limit| it.shortened(limit));
            let is_good = limit.as_ref().is_some_and(|limit| !limit.is_open());
            (limit, is_good)
        })?;
        // The limit of an operation rests on the facts of the place.
        if is_final && !matches!(origin, Origin::Operation(..)) {
            self.memo.limits.insert((var, up), limit.clone());
        }
        limit
    }

    fn product(&mut self, operator: Operator, [a, b]: &[Linear; 2], up: bool, facts: &Polyhedron) -> Option<Limit> {
        let work = self.study.work;
        let signed = |form: &Linear, up: bool| if up { form.clone() } else { -form };
        let mut sum = Limit::default();
        for first_up in [true, false].into_iter().filter(|first_up| operator == Operator::Mul || *first_up == up) {
            let sides =
                [signed(a, first_up), if operator == Operator::Mul { signed(b, first_up == up) } else { b.clone() }];
            let is_zero = |side: &Linear| facts.implies(&-side, work);
            if is_zero(&sides[0]) || (operator == Operator::Mul && is_zero(&sides[1])) {
                continue;
            }
            let (x, y) = (self.upper(&sides[0], facts)?, self.upper(&sides[1], facts)?);
            let (x, y) = (self.positive(&x), self.positive(&y));
            let y = if operator == Operator::Mul { y } else { y.power(2, &self.frame.assumed)? };
            sum = self.plus(&sum, &self.times(&x, &y));
        }
        Some(sum)
    }

    /// The most that a form of the state is before any round: its first value or one that it is reset to, and all
    /// that is ever added to it.
    fn size(&mut self, id: usize, form: &Linear) -> Option<Limit> {
        let cycle = &self.frame.cycles[id];
        let (body, work) = (&cycle.body, self.study.work);
        let first = self.upper(&body.at_entry(form), &cycle.context)?;
        if form.vars().any(|var| body.counters.contains(&var)) {
            let rise = self.rise(id, form)?;
            return Some(self.plus(&first, &rise));
        }
        let rising: Vec<usize> = body.all().into_iter().filter(|at| !body.never_raises(*at, form, work)).collect();
        let resets: Vec<Option<Limit>> =
            rising.iter().map(|at| self.upper(&body.after(*at, form), body.facts(*at))).collect();
        let is_added_to = |at: usize| form.vars().all(|var| !body.change(at, form).mentions(var));
        let mut found = None;
        for prefers_resets in [true, false] {
            let is_reset =
                |(at, reset): &(&usize, &Option<Limit>)| reset.is_some() && (prefers_resets || !is_added_to(**at));
            let (reset, raised): (Vec<_>, Vec<_>) = rising.iter().zip(&resets).partition(is_reset);
            let base = self.greatest(reset.into_iter().map(|it| it.1.clone()).chain([Some(first.clone())]));
            let step = |(at, _): (&usize, _)| Some((*at, self.upper(&body.change(*at, form), body.facts(*at))?));
            let steps: Option<Vec<(usize, Limit)>> = raised.into_iter().map(step).collect();
            let added = steps.and_then(|steps| self.total(id, &steps, None));
            found = self.better(found, base.zip(added).map(|(base, added)| self.plus(&base, &added)));
            if found.as_ref().is_some_and(|limit| limit.as_constant().is_some() || limit.terms.is_empty())
                && prefers_resets
            {
                break;
            }
        }
        found
    }

    /// The most that all the rounds together raise the form by.
    fn rise(&mut self, id: usize, form: &Linear) -> Option<Limit> {
        let (body, work) = (&self.frame.cycles[id].body, self.study.work);
        let cost = body.counters.iter().position(|var| form.mentions(*var) && self.frame.is_cost(*var));
        let steps: Vec<Option<Limit>> =
            body.all().iter().map(|at| self.upper(&body.change(*at, form), body.facts(*at))).collect();
        let listed = |steps: &[Option<Limit>]| {
            steps.iter().cloned().enumerate().map(|(at, it)| Some((at, it?))).collect::<Option<Vec<_>>>()
        };
        let plain = listed(&steps).and_then(|steps| self.total(id, &steps, cost));
        let dear: Vec<usize> = body.all().into_iter().filter(|at| closure::is_dear(body, *at, form, work)).collect();
        if dear.is_empty() || !body.counters.iter().any(|var| form.mentions(*var)) {
            return plain;
        }
        let mut potentials =
            [true, false].into_iter().filter_map(|all| potential::paying_for(body, form, &dear, all, work));
        let amortised = potentials.next().and_then(|potential| {
            let mut steps = steps.clone();
            for (at, step) in steps.iter_mut().enumerate() {
                *step = match dear.contains(&at) {
                    true => self.upper(&body.change(at, &(form + &potential)), body.facts(at)),
                    false => {
                        step.as_ref().zip(self.raise(id, at, &potential)).map(|(step, raise)| self.plus(step, &raise))
                    }
                };
            }
            let start = self.upper(&body.at_entry(&potential), &self.frame.cycles[id].context)?;
            let fees = self.total(id, &listed(&steps)?, cost)?;
            Some(self.plus(&self.positive(&start), &fees))
        });
        self.better(plain, amortised)
    }

    /// The most that one transition raises `max(0, norm)` by.
    pub(super) fn raise(&mut self, id: usize, transition: usize, norm: &Linear) -> Option<Limit> {
        let body = &self.frame.cycles[id].body;
        let facts = body.facts(transition);
        if body.never_raises(transition, norm, self.study.work) {
            return Some(Limit::default());
        }
        let step = self.upper(&body.change(transition, norm), facts);
        let is_small = step.as_ref().and_then(Limit::as_constant).is_some_and(|step| *step <= Fraction::from(16));
        let reset = if is_small { None } else { self.upper(&body.after(transition, norm), facts) };
        self.better(step, reset).map(|raise| self.positive(&raise))
    }
}

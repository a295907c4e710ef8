//! A loop as a value, and the solvers that find facts about one. Nothing here knows of programs.

pub mod bits;
pub mod closure;
mod farkas;
pub mod geometric;
pub mod invariants;
pub mod order;
pub mod potential;
pub mod ranking;
#[cfg(test)]
mod tests;

use costdist_algebra::Work;
use costdist_algebra::linear::{Fraction, Linear, Polyhedron, Var};

/// Added to a variable to name its copy in a second round.
const SECOND_ROUND: Var = 1 << 30;
const MOST_NORMS: usize = 16;

/// A variable that is in neither `state` nor `fixed` is chosen anew in each round.
#[derive(Clone, Debug, Default)]
pub struct Loop {
    /// The variables that change, in rising order.
    pub state: Vec<Var>,
    /// Those of `state` that are only ever added to, and so steer nothing.
    pub counters: Vec<Var>,
    /// The variables that keep their values, in rising order.
    pub fixed: Vec<Var>,
    /// The first values of `state`.
    pub entry: Vec<Linear>,
    /// What holds of `fixed` when the loop is entered.
    pub context: Polyhedron,
    pub transitions: Vec<Transition>,
}

/// One way through a round.
#[derive(Clone, Debug)]
pub struct Transition {
    pub facts: Polyhedron,
    pub next: Vec<Linear>,
}

/// Why some transitions cannot be taken for ever, while only those of a given set are.
#[derive(Clone, Debug, PartialEq)]
pub struct Measure {
    pub counted: Vec<usize>,
    pub kind: Kind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    /// It is at least 1 before a counted round, and falls by at least 1.
    Falls(Linear),
    /// A multiphase ranking function.
    Phases(Vec<Linear>),
    /// It loses a digit in every so many counted rounds.
    Shrinks(Digits),
    /// It gains one.
    Grows(Digits),
    /// One counted round takes it from at least 1 to 0.
    Once,
    /// There are at most this many counted rounds.
    AtMost(u32),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Digits {
    /// At least 1 before a counted round.
    pub norm: Linear,
    pub base: u32,
    pub rounds: u32,
    /// Whether it is then even at least `base`.
    pub keeps_one: bool,
}

impl Loop {
    pub fn all(&self) -> Vec<usize> {
        (0..self.transitions.len()).collect()
    }

    pub fn facts(&self, transition: usize) -> &Polyhedron {
        &self.transitions[transition].facts
    }

    /// The form's value after the transition.
    pub fn after(&self, transition: usize, form: &Linear) -> Linear {
        self.at(&self.transitions[transition].next, form)
    }

    pub fn change(&self, transition: usize, form: &Linear) -> Linear {
        &self.after(transition, form) - form
    }

    pub fn at_entry(&self, form: &Linear) -> Linear {
        self.at(&self.entry, form)
    }

    pub fn at(&self, values: &[Linear], form: &Linear) -> Linear {
        form.substituted(|var| Some(values[self.state.binary_search(&var).ok()?].clone()))
    }

    pub fn never_raises(&self, transition: usize, form: &Linear, work: &Work) -> bool {
        self.facts(transition).implies(&-&self.change(transition, form), work)
    }

    pub fn is_state(&self, var: Var) -> bool {
        self.state.binary_search(&var).is_ok()
    }

    pub fn is_local(&self, var: Var) -> bool {
        !self.is_state(var) && self.fixed.binary_search(&var).is_err()
    }

    /// The state without the counters.
    pub fn steering(&self) -> impl Iterator<Item = Var> {
        self.state.iter().copied().filter(|var| !self.counters.contains(var))
    }

    /// The directions in which the guards of these transitions limit the state from below, commonest first.
    pub fn norms(&self, set: &[usize], work: &Work) -> Vec<Linear> {
        let mut found: Vec<(Linear, usize)> = Vec::new();
        for &transition in set {
            let facts = self.facts(transition).around(self.steering());
            let guards = facts.without(|var| self.is_local(var) || self.counters.contains(&var), work);
            let moving = |half: &Linear| set.iter().any(|other| self.after(*other, half) != *half);
            for direction in guards.inequalities().filter(moving).map(|half| half.without_constant()) {
                match found.iter_mut().find(|known| known.0 == direction) {
                    Some(known) => known.1 += 1,
                    None => found.push((direction, 1)),
                }
            }
        }
        // A guard that the rounds move away from ends nothing.
        let rises =
            |form: &Linear, at: &usize| self.change(*at, form).as_constant().is_some_and(|it| !it.is_negative());
        found.sort_by_cached_key(|(form, count)| {
            (set.iter().all(|at| rises(form, at)), std::cmp::Reverse(*count), form.terms().len())
        });
        found.into_iter().map(|found| found.0).take(MOST_NORMS).collect()
    }

    /// One transition and then another.
    pub fn chained(&self, first: usize, second: usize) -> Transition {
        let renamed = |var: Var| match self.state.binary_search(&var) {
            Ok(at) => Some(self.transitions[first].next[at].clone()),
            Err(_) => self.is_local(var).then(|| Linear::var(var + SECOND_ROUND)),
        };
        let mut facts = self.facts(second).substituted(renamed);
        facts.meet(self.facts(first));
        Transition { facts, next: self.transitions[second].next.iter().map(|next| next.substituted(renamed)).collect() }
    }

    /// The loop whose rounds are two of these.
    pub fn squared(&self, set: &[usize], work: &Work) -> Loop {
        let pairs = set.iter().flat_map(|first| set.iter().map(|second| self.chained(*first, *second)));
        Loop { transitions: pairs.filter(|pair| !pair.facts.is_empty(work)).collect(), ..self.clone() }
    }
}

/// The facts without the limits of at least this size, which come from the ranges of types.
pub fn modest(facts: &Polyhedron, limit: i64) -> Polyhedron {
    let limit = Fraction::from(limit);
    let is_modest = |end: &Fraction| end.abs() < limit;
    let mut kept = facts.filtered(|row| row.low.iter().chain(&row.high).all(is_modest));
    for row in facts.rows().filter(|row| !row.low.iter().chain(&row.high).all(is_modest)) {
        kept.assume_between(&row.form, row.low.clone().filter(is_modest), row.high.clone().filter(is_modest));
    }
    kept
}

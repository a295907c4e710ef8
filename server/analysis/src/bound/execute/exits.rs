//! What is known when a loop or a recursion is left.

use super::cycles::{Column, Pass};
use super::{Executor, Path, Value};
use crate::bound::frame::Origin;
use crate::bound::loops::closure::closure;
use crate::bound::loops::potential::Activation;
use crate::run::data::Range;
use costdist_algebra::linear::{Linear, Polyhedron, Var};

impl Executor<'_> {
    /// The symbols of the state now stand for its values before the last round.
    pub(super) fn leave_loop(&mut self, id: usize, Pass { body, invariants, exits }: Pass) -> Vec<Path> {
        let unrolled =
            |exit: &Path| exit.substituted(|var| body.is_state(var).then(|| body.at_entry(&Linear::var(var))));
        let possible = |mut paths: Vec<Path>, work| {
            paths.retain(|path| !path.facts.is_empty(work));
            paths
        };
        if body.transitions.is_empty() {
            return possible(exits.iter().map(|exit| unrolled(&exit.1)).collect(), self.work);
        }
        let mut facts = invariants.always;
        let closure = closure(&body, self.work.left() > 0, self.work);
        let mut count = |transitions: Vec<usize>| Linear::var(self.frame.add(Origin::Rounds(id, transitions), false));
        let counts: Vec<Linear> = closure.kinds.iter().cloned().map(&mut count).collect();
        let rounds = if let [only] = &counts[..] { only.clone() } else { count(body.all()) };
        counts.iter().for_each(|count| facts.assume(count));
        facts.assume_zero(&counts.iter().fold(rounds.clone(), |left, count| &left - count));
        let moved = |form: &Linear| form - &body.at_entry(form);
        for (form, steps) in &closure.steps {
            let is_even = steps.iter().all(|step| *step == steps[0]);
            let parts = if is_even { vec![(&rounds, &steps[0])] } else { counts.iter().zip(steps).collect() };
            facts.assume(&parts.into_iter().fold(-&moved(form), |room, (count, step)| room.add_scaled(count, step)));
        }
        // A variable that each round moves alike needs no symbol of its own.
        let mut in_step: Vec<(Var, Linear)> = Vec::new();
        for &var in &body.state {
            let form = Linear::var(var);
            let changes: Vec<Linear> = body.all().into_iter().map(|at| body.change(at, &form)).collect();
            let is_added_to = changes.iter().all(|change| !change.mentions(var));
            match changes.first().and_then(Linear::as_constant) {
                Some(step) if !self.frame.is_cost(var) && changes.iter().all(|change| *change == changes[0]) => {
                    in_step.push((var, body.at_entry(&form).add_scaled(&rounds, step)));
                }
                _ if is_added_to
                    && !body.counters.contains(&var)
                    && changes.iter().any(|it| it.as_constant().is_none()) =>
                {
                    facts.assume_zero(&(&moved(&form) - &Linear::var(self.frame.add(Origin::Change(id, var), false))));
                }
                _ => {}
            }
        }
        let is_split = invariants.later.rows().len() > 0 && self.effort.entries > 1 && self.work.left() > 0;
        if is_split {
            facts.meet(&invariants.later);
            facts.assume(&rounds.plus(-1));
        }
        let mut paths = Vec::new();
        for (_, mut exit) in exits {
            paths.extend(is_split.then(|| unrolled(&exit)));
            exit.facts.meet(&facts);
            paths.push(exit.substituted(|var| in_step.iter().find(|it| it.0 == var).map(|it| it.1.clone())));
        }
        possible(paths, self.work)
    }

    /// The results lie in the ranges that any activation returns.
    pub(super) fn leave_recursion(
        &mut self,
        id: usize,
        routine: usize,
        pass: Pass,
        (columns, head): (&[Column], &[Value]),
    ) -> Vec<Path> {
        let graph = self.graph;
        let is_state =
            |value: &Value| value.as_number().and_then(Linear::as_var).is_some_and(|it| pass.body.is_state(it));
        let is_running = |at: usize, member: usize| {
            let flag = columns.iter().position(|it| *it == Column::Member(member)).and_then(|at| head[at].as_number());
            flag.is_none_or(|flag| !pass.body.facts(at).implies(&-flag, self.work))
        };
        let is_fork =
            |at: &usize| pass.exits.iter().any(|(member, exit)| exit.most_calls > 1 && is_running(*at, *member));
        self.frame.cycles[id].forks = pass.body.all().into_iter().filter(is_fork).collect();
        let mut activations = Vec::new();
        let mut ranges: Vec<Option<Range>> = vec![None; graph.results[routine]];
        for (member, mut exit) in pass.exits {
            exit.facts.meet(&pass.invariants.always);
            if exit.facts.is_empty(self.work) {
                continue;
            }
            let mut cost = Linear::default();
            for (result, value) in exit.slots.clone().into_iter().enumerate() {
                let value = self.as_number(value, &mut exit);
                if graph.is_cost(member, result) {
                    cost = &cost + &value;
                } else if member == routine {
                    let range = self.range(&value, &exit.facts);
                    ranges[result] = Some(ranges[result].as_ref().map_or(range.clone(), |known| known.join(&range)));
                }
            }
            let state =
                |call: Vec<Linear>| call.into_iter().zip(head).filter(|it| is_state(it.1)).map(|it| it.0).collect();
            let calls = exit.calls.map(|calls| calls.into_iter().map(state).collect());
            activations.push(Activation { facts: exit.facts, cost, calls, most_calls: exit.most_calls });
        }
        if activations.iter().all(|activation| activation.most_calls > 0 && activation.calls.is_some()) {
            return Vec::new();
        }
        let mut path = Path::new(Polyhedron::default(), Vec::new());
        let is_natural = activations.iter().all(|it| it.facts.implies(&it.cost, self.work));
        for (result, range) in ranges.into_iter().enumerate() {
            let value = match graph.is_cost(routine, result) {
                true => Linear::var(self.frame.add(Origin::Recursion(id), true)),
                false => self.unknown(&range.unwrap_or(Range::ALL), &mut path),
            };
            (graph.is_cost(routine, result) && is_natural).then(|| path.facts.assume(&value));
            path.slots.push(Value::Number(value));
        }
        self.frame.cycles[id].activations = activations;
        vec![path]
    }
}

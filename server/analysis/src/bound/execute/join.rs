//! Keeps the paths few and their facts short: leaves out symbols that no value holds, and joins the likest paths.

use super::{Executor, Path, Value};
use crate::bound::frame::Origin;
use costdist_algebra::linear::{Linear, Maximum, Polyhedron, Row, Var, kernel};
use std::rc::Rc;

/// A value that differs between two paths: `common + symbol`, where the symbol is one of `rests`.
struct Difference {
    symbol: Var,
    rests: [Linear; 2],
    common: Linear,
}

impl Executor<'_> {
    /// Leaves at most `width` paths, which together stand for all of these.
    pub(super) fn merge(&mut self, mut paths: Vec<Path>, width: usize) -> Vec<Path> {
        paths.iter_mut().for_each(|path| self.tidy(path));
        if paths.len() < 2 {
            return paths;
        }
        // Only so many are compared with each other at a time.
        let mut pending = paths.split_off(paths.len().min(2 * width + 2)).into_iter();
        // For each path, its distances to the earlier ones, as far as they are known.
        let mut distances: Vec<Vec<Option<usize>>> = Vec::new();
        loop {
            distances.extend((distances.len()..paths.len()).map(|earlier| vec![None; earlier]));
            let pairs = (0..paths.len()).flat_map(|second| (0..second).map(move |first| (first, second)));
            let mut distance =
                |a: usize, b: usize| *distances[b][a].get_or_insert_with(|| self.distance(&paths[a], &paths[b]));
            let closest = pairs.map(|(a, b)| (distance(a, b), a, b)).min();
            self.work.spend((paths.len() * paths.len() / 4) as u64).ok();
            match closest {
                Some((distance, first, second)) if distance == 0 || paths.len() > width => {
                    let other = paths.remove(second);
                    paths[first] = self.join(&paths[first], &other);
                    paths.extend(pending.next());
                    distances.remove(second);
                    distances[second..].iter_mut().for_each(|later| _ = later.remove(second));
                    distances[first].fill(None);
                    distances[first + 1..].iter_mut().for_each(|later| later[first] = None);
                }
                _ => return paths,
            }
        }
    }

    /// The facts that a dead symbol took part in are kept as what they say of the others.
    pub(super) fn tidy(&mut self, path: &mut Path) {
        self.work.spend(((path.slots.len() + 4 * path.facts.rows().len()) / 32) as u64).ok();
        // No later read can come to a place that no value leads to.
        let reads = std::mem::take(&mut path.reads);
        let held = if reads.is_empty() { Vec::new() } else { path.live() };
        let is_held = |var: Var| self.frame.age(var) < self.scope.first_own || held.binary_search(&var).is_ok();
        path.reads = reads.into_iter().filter(|read| read.place.vars().all(is_held)).collect();
        let mut live = if held.is_empty() || !path.reads.is_empty() { path.live() } else { held };
        for at in 0..live.len() {
            if let Origin::Operation(_, operands) = self.frame.origin(live[at])
                && self.frame.has_own_limits(live[at])
            {
                live.extend(operands.iter().flat_map(Linear::vars));
            }
        }
        live.sort_unstable();
        let is_own = |var: Var| self.frame.age(var) >= self.scope.first_own;
        let is_dead = |var: Var| is_own(var) && live.binary_search(&var).is_err();
        let facts = &mut path.facts;
        if !facts.rows().any(|row| row.form.vars().any(is_dead)) && facts.rows().len() <= self.effort.relations {
            return;
        }
        // A dead symbol with limits of its own may still limit a live one.
        let is_spent = |var: Var| is_dead(var) && !(self.frame.has_own_limits(var) && facts.relates(var));
        if facts.rows().any(|row| row.form.vars().any(is_spent)) {
            *facts = facts.without(is_spent, self.work);
        }
        if facts.rows().len() <= self.effort.relations {
            return;
        }
        let relations =
            |facts: &Polyhedron| facts.rows().filter(|row| row.is_relation() && row.form.vars().any(is_own)).count();
        if relations(facts) > self.effort.relations {
            *facts = facts.without(is_dead, self.work);
        }
        if relations(facts) > self.effort.relations {
            *facts = facts.minimal(self.work);
        }
        let excess = relations(facts).saturating_sub(self.effort.relations);
        let mut longest: Vec<_> = facts.rows().filter(|row| row.is_relation() && row.form.vars().any(is_own)).collect();
        longest.sort_by_key(|row| std::cmp::Reverse(row.form.terms().len()));
        *facts = facts.filtered(|row| !longest[..excess].contains(&row));
    }

    /// How much a join would lose.
    fn distance(&self, a: &Path, b: &Path) -> usize {
        let slots = a.slots.iter().zip(&b.slots).enumerate().map(|(slot, values)| match values {
            (Value::Dead, Value::Dead) => 0,
            (a, b) if self.scope.counters.get(slot) == Some(&true) || a == b => 0,
            // A flag or an exit code decides the branches to come.
            (Value::Number(a), Value::Number(b)) if a.as_constant().or(b.as_constant()).is_some() => 8,
            (Value::Number(a), Value::Number(b)) if a.terms() == b.terms() => 3,
            _ => 5,
        });
        let calls = match (&a.calls, &b.calls) {
            (Some(a), Some(b)) if a.len() == b.len() => {
                40 * a.iter().flatten().zip(b.iter().flatten()).filter(|(a, b)| a != b).count()
            }
            (a, b) => 1_000 * usize::from(a != b),
        };
        slots.sum::<usize>() + a.facts.distance(&b.facts, 12) + calls
    }

    fn join(&mut self, a: &Path, b: &Path) -> Path {
        let mut differences: Vec<Difference> = Vec::new();
        let mut either = |this: &mut Self, x: &Linear, y: &Linear| {
            if x == y {
                return x.clone();
            }
            let common = x.part(|var, factor| y.coefficient(var) == Some(factor));
            let rests = [x - &common, y - &common];
            let symbol = differences.iter().find(|it| it.rests == rests).map(|it| it.symbol).unwrap_or_else(|| {
                let is_cost = rests.iter().flat_map(Linear::vars).any(|var| this.frame.is_cost(var));
                let cases = rests.iter().zip([a, b]).map(|(rest, it)| (rest.clone(), it.facts.around(rest.vars())));
                this.frame.add(Origin::Cases(cases.collect()), is_cost)
            });
            let value = &common + &Linear::var(symbol);
            differences.push(Difference { symbol, rests, common });
            value
        };
        let mut slots = Vec::with_capacity(a.slots.len());
        for values in a.slots.iter().zip(&b.slots) {
            slots.push(match values {
                (x, y) if x == y => x.clone(),
                (Value::Number(x), Value::Number(y)) => Value::Number(either(self, x, y)),
                (Value::Array(x), Value::Array(y)) => Value::Array(Rc::new(x.join(y))),
                (Value::Dead, _) | (_, Value::Dead) => Value::Dead,
                _ => Value::Number(Linear::var(self.frame.add(Origin::Unknown, false))),
            });
        }
        let calls = a.calls.as_ref().zip(b.calls.as_ref()).filter(|(a, b)| a.len() == b.len()).map(|(a, b)| {
            let state =
                |(a, b): (&Vec<Linear>, &Vec<Linear>)| a.iter().zip(b).map(|(x, y)| either(self, x, y)).collect();
            a.iter().zip(b).map(state).collect()
        });
        let facts = self.hull([&a.facts, &b.facts], &differences);
        let reads = a.reads.iter().filter(|read| b.reads.contains(read)).cloned().collect();
        let mut joined = Path { facts, slots, calls, reads, most_calls: a.most_calls.max(b.most_calls) };
        self.tidy(&mut joined);
        joined
    }

    /// Limits that hold on both sides, in the directions in which either has one.
    fn hull(&self, sides: [&Polyhedron; 2], differences: &[Difference]) -> Polyhedron {
        let (mut hull, own) = sides[0].shared_with(sides[1]);
        let mut directions: Vec<Linear> = own.iter().flat_map(|row| row.inequalities()).map(|half| -&half).collect();
        for (side, facts) in sides.iter().enumerate() {
            // What one side knows of its value may hold of the joined one.
            let alone = |it: &Difference| Some((it.rests[side].without_constant().as_var()?, it.symbol));
            let pairs: Vec<(Var, Var)> = differences.iter().filter_map(alone).collect();
            let renamed = |var: Var| pairs.iter().find(|it| it.0 == var).map(|it| Linear::var(it.1));
            let is_about = |row: &&Row| row.is_relation() && pairs.iter().any(|it| row.form.mentions(it.0));
            let about = facts.rows().filter(is_about);
            directions.extend(about.flat_map(|row| row.inequalities()).map(|half| -&half.substituted(renamed)));
        }
        for Difference { symbol, rests, common } in differences {
            let symbol = Linear::var(*symbol);
            let mut forms = vec![symbol.clone()];
            if !self.frame.is_cost(symbol.terms()[0].0) && !common.vars().any(|var| self.frame.is_cost(var)) {
                forms.extend([&symbol + common, &symbol - &rests[0], &symbol - &rests[1]]);
            }
            directions.extend(forms.iter().flat_map(|form| [-form, form.clone()]));
        }
        let mut directions: Vec<Linear> = directions.iter().map(Linear::primitive).collect();
        directions.sort();
        directions.dedup();
        let on = |side: usize, form: &Linear| {
            form.substituted(|var| differences.iter().find(|it| it.symbol == var).map(|it| it.rests[side].clone()))
        };
        for direction in directions {
            let forms = [on(0, &direction), on(1, &direction)];
            let is_free = |side: usize| forms[side].vars().any(|var| !sides[side].limits(var));
            if is_free(0) || is_free(1) {
                continue;
            }
            let first = sides[0].maximum(&forms[0], self.work);
            let most =
                if first == Maximum::Unbounded { first } else { first.max(sides[1].maximum(&forms[1], self.work)) };
            if hull.evident_maximum(&direction) > most {
                hull.assume_between(&direction, None, most.finite());
            }
        }
        if differences.len() < 2 {
            return hull;
        }
        // Values whose differences are in step stay in step.
        for recipe in kernel(&differences.iter().map(|it| &it.rests[0] - &it.rests[1]).collect::<Vec<_>>()) {
            let combined = recipe.substituted(|at| Some(Linear::var(differences[at as usize].symbol)));
            hull.assume_zero(&(&combined - &on(0, &combined)));
        }
        hull
    }
}

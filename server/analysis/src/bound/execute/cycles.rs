//! Makes a [`Loop`] of the routines of one cycle, by running their bodies on symbols for the state.

use super::{Executor, Path, Scope, Value};
use crate::bound::frame::{Cycle, Origin, Reached};
use crate::bound::loops::invariants::{self, Invariants};
use crate::bound::loops::{Loop, Transition};
use crate::lang::Name;
use crate::run::code::{Instruction, Use};
use crate::run::data::Range;
use costdist_algebra::linear::{Linear, Polyhedron, Var};

/// With more relations than this on entry, the body is told only what they say of its own values.
const MOST_ENTRY_RELATIONS: usize = 6;

/// How many guesses of the form `variable <= limit` a first pass takes for granted.
const MOST_LIMITS: usize = 6;

/// A part of the state of a cycle. One that the running routine lacks is 0.
#[derive(Clone, PartialEq)]
pub(super) enum Column {
    /// The parameters of this name.
    Named(Name),
    /// The parameters that are only added to this result.
    Counter(usize),
    /// 1 while this routine runs.
    Member(usize),
}

/// Gathers the calls that the members make of each other.
pub(super) struct Collector {
    pub index: usize,
    columns: Vec<Column>,
    /// The slots are the next state.
    transitions: Vec<Path>,
}

/// One pass over the bodies.
pub(super) struct Pass {
    pub body: Loop,
    pub invariants: Invariants,
    /// With the routine that returns.
    pub exits: Vec<(usize, Path)>,
}

impl Executor<'_> {
    pub(super) fn enter_cycle(&mut self, routine: usize, mut paths: Vec<Path>) -> Vec<Path> {
        let entries = if self.scope.is_scouting { 1 } else { self.effort.entries.min(self.width()) };
        let mut exits = Vec::new();
        if self.is_worth_peeling(routine, &paths) {
            let outer = self.scope.peeled.replace((routine, Vec::new()));
            exits = self.run(routine, paths);
            paths = std::mem::replace(&mut self.scope.peeled, outer).map(|it| it.1).unwrap_or_default();
        }
        for mut path in self.merge_arguments(routine, paths, entries) {
            path.facts.meet(&self.frame.assumed);
            let (arguments, added) = self.take_arguments(routine, &mut path);
            for exit in self.analyse_cycle(routine, &arguments, &mut path) {
                let next = path.followed_by(&exit);
                if exit.reads.is_empty() || !next.facts.is_empty(self.work) {
                    exits.push(add_counters(next, path.slots.len(), &added));
                }
            }
        }
        exits
    }

    /// Whether an inner loop over a string makes any round hangs on what was read before it, which a join would forget.
    fn is_worth_peeling(&self, routine: usize, paths: &[Path]) -> bool {
        let (index, own) = (self.graph.cycle_of[routine].unwrap_or_default(), &self.graph.code.routines[routine]);
        let cycle = &self.graph.cycles[index];
        let is_string = |value: &Value| matches!(value, Value::Array(array) if array.is_never_written());
        (self.scope.cycle.is_some() && !self.scope.is_scouting && self.effort.entries > 1 && self.work.left() > 0)
            && (cycle.is_loop
                && cycle.members.len() == 1
                && own.repeats.is_none()
                && !self.graph.has_inner_cycle(index))
            && paths.iter().any(|path| path.slots[path.slots.len() - own.parameters..].iter().any(is_string))
    }

    /// In a loop the call is the end of a round. In a recursion it gives unknown results, and its cost counts apart.
    pub(super) fn call_within_cycle(&mut self, callee: usize, paths: Vec<Path>, results: usize) -> Vec<Path> {
        let Some(mut collector) = self.scope.cycle.take() else { return paths };
        let mut returned = Vec::new();
        for mut path in paths {
            let (arguments, added) = self.take_arguments(callee, &mut path);
            let next = self.state_of(&collector.columns, callee, &arguments, &added);
            collector.transitions.push(Path::new(path.facts.clone(), next.clone()));
            if !self.graph.cycles[collector.index].is_loop {
                let next: Vec<Linear> = next.into_iter().map(|value| self.as_number(value, &mut path)).collect();
                path.calls.iter_mut().for_each(|calls| calls.push(next.clone()));
                path.most_calls += 1;
                let base = path.slots.len();
                for result in 0..results {
                    let range = if self.graph.is_cost(callee, result) { Range::between(0, 0) } else { Range::ALL };
                    let value = self.unknown(&range, &mut path);
                    path.slots.push(Value::Number(value));
                }
                returned.push(add_counters(path, base, &added));
            }
        }
        self.scope.cycle = Some(collector);
        returned
    }

    pub(super) fn merge_arguments(&mut self, routine: usize, mut paths: Vec<Path>, width: usize) -> Vec<Path> {
        let uses = self.graph.code.routines[routine].parameter_uses();
        let Some(base) = paths.first().map(|path| path.slots.len() - uses.len()) else { return paths };
        self.scope.counters.resize(base, false);
        self.scope.counters.extend(uses.iter().map(|it| matches!(it, Use::AddedTo(_))));
        for slots in paths.iter_mut().map(|path| &mut path.slots[base..]) {
            slots.iter_mut().zip(uses).filter(|slot| slot.1.is_dead()).for_each(|slot| *slot.0 = Value::Dead);
        }
        self.merge(paths, width)
    }

    /// The arguments with 0 for each counter, and what the counters add to which result.
    pub(super) fn take_arguments(&mut self, routine: usize, path: &mut Path) -> (Vec<Value>, Vec<(usize, Linear)>) {
        let uses = self.graph.code.routines[routine].parameter_uses();
        let mut arguments = path.slots.split_off(path.slots.len() - uses.len());
        let mut added = Vec::new();
        for (argument, use_) in arguments.iter_mut().zip(uses) {
            if let Use::AddedTo(result) = use_ {
                added.push((usize::from(*result), self.as_number(std::mem::replace(argument, Value::zero()), path)));
            }
        }
        (arguments, added)
    }

    /// The ways out, whose slots are the results.
    fn analyse_cycle(&mut self, routine: usize, arguments: &[Value], path: &mut Path) -> Vec<Path> {
        let (index, id) = (self.graph.cycle_of[routine].unwrap_or_default(), self.frame.cycles.len());
        self.frame.cycles.push(Cycle::default());
        let columns = self.columns(index);
        let entry = self.state_of(&columns, routine, arguments, &[]);
        let changing: Vec<bool> = columns.iter().map(|column| !self.is_passed_on(index, column)).collect();
        let mut numbers = entry.clone();
        for (value, _) in numbers.iter_mut().zip(&changing).filter(|column| *column.1) {
            *value = Value::Number(self.as_number(value.clone(), path));
        }
        let mut context = self.context_for(&numbers, &path.facts);
        let first_own = self.frame.next();
        let mut head = numbers.clone();
        for ((value, column), _) in head.iter_mut().zip(&columns).zip(&changing).filter(|column| *column.1) {
            let is_cost = matches!(column, Column::Counter(result) if self.graph.is_cost(routine, *result));
            *value = Value::Number(Linear::var(self.frame.add(Origin::State(id), is_cost)));
        }
        let scope = Scope { first_own: self.frame.next(), is_scouting: self.scope.is_scouting, ..Scope::default() };
        let outer = std::mem::replace(&mut self.scope, scope);
        let reached = self.frame.reached.len();
        let is_last = |it: &Self| it.work.left() == 0 || (outer.is_scouting && it.graph.has_inner_cycle(index));
        let is_only_pass = is_last(self);
        self.scope.is_scouting |= !is_only_pass;
        let start = Start { index, columns: &columns, entry: &numbers, first_own };
        let is_hopeful = !is_only_pass && self.effort.entries > 1;
        let (mut pass, kept) = self.first_pass(&start, &head, &mut context, is_hopeful);
        if !is_only_pass && !pass.body.transitions.is_empty() {
            let mut known = pass.invariants.always.clone();
            for at in kept {
                let var = head[at].as_number().and_then(Linear::as_var);
                known = known.substituted(|it| numbers[at].as_number().filter(|_| Some(it) == var).cloned());
                head[at] = entry[at].clone();
            }
            self.frame.reached.truncate(reached);
            self.scope.is_scouting = outer.is_scouting;
            pass = self.pass(&start, &head, &mut context, &known).0;
            pass.invariants.always.meet(&known);
        }
        self.scope = outer;
        self.frame.reached.push(Reached::Cycle(id));
        path.facts.meet(&self.frame.assumed);
        let mut all = path.facts.clone();
        all.meet(&context);
        let entered = &self.graph.code.routines[routine];
        let is_alone = self.graph.cycles[index].members.len() == 1;
        let trusted = entered.repeats.filter(|_| is_alone).map(|limits| limits.1);
        let steps_per_round = self.graph.steps_per_round(index);
        // A recursion has one name, wherever it is entered.
        let sites = self.graph.cycles[index].members.iter().filter_map(|it| self.graph.code.routines[*it].site);
        let site = sites.min().unwrap_or(self.graph.site);
        self.frame.cycles[id] =
            Cycle { body: pass.body.clone(), context: all, site, trusted, steps_per_round, ..Cycle::default() };
        if self.graph.cycles[index].is_loop {
            self.leave_loop(id, pass)
        } else {
            self.leave_recursion(id, routine, pass, (&columns, &head))
        }
    }

    /// An inner loop or a remainder may keep a variable from going negative only if it is known not to be so on entry. So that is
    /// taken for granted at first, and the pass is done again without the guesses that it does not bear out.
    fn first_pass(
        &mut self,
        start: &Start,
        head: &[Value],
        context: &mut Polyhedron,
        is_hopeful: bool,
    ) -> (Pass, Vec<usize>) {
        let guess = |(now, first): (&Value, &Value)| {
            now.as_number()
                .filter(|_| {
                    is_hopeful && now != first && first.as_number().is_some_and(|it| context.implies(it, self.work))
                })
                .cloned()
        };
        let mut guesses: Vec<Linear> = head.iter().zip(start.entry).filter_map(guess).collect();
        // So it is with a place in a string or a range, which an inner loop keeps from the end only if it starts before it.
        let seeks_an_end = || head.iter().any(|it| matches!(it, Value::Array(_))) || self.graph.compares_for_equality();
        if is_hopeful && (self.effort.is_eager || (self.graph.has_inner_cycle(start.index) && seeks_an_end())) {
            let numbers =
                || head.iter().zip(start.entry).filter_map(|(now, first)| now.as_number().zip(first.as_number()));
            let limits = || numbers().filter(|(now, first)| now == first && now.as_constant().is_none());
            let pairs =
                numbers().filter(|(now, first)| now != first).flat_map(|it| limits().map(move |limit| (it, limit.0)));
            let margins = if self.effort.is_eager { &[0_i64, 1][..] } else { &[0] };
            let pairs = pairs.flat_map(|(it, limit)| margins.iter().map(move |margin| (it, limit.plus(-margin))));
            let within = pairs.filter(|((now, first), limit)| {
                !now.vars().any(|it| self.frame.is_cost(it)) && context.implies(&(limit - *first), self.work)
            });
            let most = MOST_LIMITS * margins.len().pow(2);
            guesses.extend(Vec::from_iter(within.map(|((now, _), limit)| &limit - now).take(most)));
        }
        let reached = self.frame.reached.len();
        for attempt in 0.. {
            let known = guesses.iter().fold(Polyhedron::default(), |known, guess| known.with(guess));
            let (mut pass, kept) = self.pass(start, head, context, &known);
            let (body, count) = (&pass.body, guesses.len());
            guesses.retain(|guess| {
                body.all().iter().all(|at| body.facts(*at).implies(&body.after(*at, guess), self.work))
            });
            if guesses.len() == count {
                pass.invariants.always.meet(&known);
                return (pass, kept);
            }
            guesses.truncate(if attempt == 0 || self.effort.is_eager { count } else { 0 });
            self.frame.reached.truncate(reached);
        }
        unreachable!("a pass without guesses bears them all out")
    }

    /// Also gives the columns that have a symbol although no transition changes them.
    fn pass(
        &mut self,
        start: &Start,
        head: &[Value],
        context: &mut Polyhedron,
        known: &Polyhedron,
    ) -> (Pass, Vec<usize>) {
        let Start { index, columns, entry, first_own } = *start;
        let symbol = |at: usize| head[at].as_number()?.as_var().filter(|var| *var >= first_own);
        let state: Vec<(usize, Var)> = (0..head.len()).filter_map(|at| Some((at, symbol(at)?))).collect();
        self.scope.cycle = Some(Collector { index, columns: columns.to_vec(), transitions: Vec::new() });
        let mut exits = Vec::new();
        for &member in &self.graph.cycles[index].members {
            let mut facts = context.clone();
            facts.meet(known);
            let own = self.columns_of(member);
            for (at, var) in state.iter().filter(|it| !own.contains(&Some(columns[it.0].clone()))) {
                facts.assume_zero(&Linear::var(*var).plus(-i64::from(columns[*at] == Column::Member(member))));
            }
            let argument = |(at, column): (usize, &Option<Column>)| match column {
                None => Value::Dead,
                Some(_) if own[..at].contains(column) => Value::zero(),
                Some(column) => columns.iter().position(|it| it == column).map_or(Value::zero(), |at| head[at].clone()),
            };
            let path = Path::new(facts, own.iter().enumerate().map(argument).collect());
            let paths = Some(path).filter(|path| !path.facts.is_contradictory()).into_iter().collect();
            exits.extend(self.run(member, paths).into_iter().map(|exit| (member, exit)));
        }
        let calls = self.scope.cycle.take().map(|collector| collector.transitions).unwrap_or_default();
        let is_kept = |at: &usize| calls.iter().all(|call| call.slots[*at] == head[*at]);
        let kept = state.iter().map(|column| column.0).filter(is_kept).collect();
        let is_counter = |at: usize| matches!(columns[at], Column::Counter(_));
        self.scope.counters = state.iter().map(|column| is_counter(column.0)).collect();
        let mut narrowed = Vec::new();
        for mut call in calls {
            let next = state.iter().map(|column| call.slots[column.0].clone()).collect::<Vec<_>>();
            call.slots = next.into_iter().map(|value| Value::Number(self.as_number(value, &mut call))).collect();
            narrowed.push(call);
        }
        let numbers = |values: &[Value]| values.iter().filter_map(Value::as_number).cloned().collect();
        let merged = self.merge(narrowed, self.width() + self.width() / 2);
        let transitions: Vec<Transition> =
            merged.into_iter().map(|call| Transition { next: numbers(&call.slots), facts: call.facts }).collect();
        let entry: Vec<Linear> = numbers(&state.iter().map(|column| entry[column.0].clone()).collect::<Vec<_>>());
        let mentioned =
            transitions.iter().flat_map(|it| it.facts.vars().into_iter().chain(it.next.iter().flat_map(Linear::vars)));
        let mut fixed: Vec<Var> = mentioned.chain(entry.iter().flat_map(Linear::vars)).collect();
        fixed.retain(|var| self.frame.age(*var) < first_own);
        fixed.sort_unstable();
        fixed.dedup();
        context.meet(&self.frame.assumed.around(fixed.iter().copied()));
        fixed.iter().filter(|var| **var >= first_own).for_each(|var| self.describe(*var, context));
        let counters = state.iter().filter(|column| is_counter(column.0)).map(|column| column.1).collect();
        let state = state.iter().map(|column| column.1).collect();
        let mut body = Loop { state, counters, fixed, entry, context: context.clone(), transitions };
        let invariants = invariants::strengthen(&mut body, self.effort.entries > 1, self.work);
        (Pass { body, invariants, exits }, kept)
    }

    fn context_for(&self, entry: &[Value], facts: &Polyhedron) -> Polyhedron {
        let held: Vec<Var> = entry.iter().flat_map(Value::vars).collect();
        let mut near = facts.around(held.iter().copied());
        // A cost may be limited by all of a loop's rounds in the whole call, which is no size to count with.
        let is_cost = |var: Var| self.frame.is_cost(var) && !held.contains(&var);
        if near.vars().into_iter().any(is_cost) {
            near = near.without(is_cost, self.work);
        }
        match near.rows().filter(|row| row.is_relation()).count() > MOST_ENTRY_RELATIONS {
            true => near.without(|var| !held.contains(&var), self.work).minimal(self.work),
            false => near,
        }
    }

    fn columns(&self, index: usize) -> Vec<Column> {
        let cycle = &self.graph.cycles[index];
        let flags = cycle.members.iter().filter(|_| cycle.members.len() > 1).map(|member| Column::Member(*member));
        let mut columns = Vec::new();
        for column in cycle.members.iter().flat_map(|member| self.columns_of(*member)).flatten().chain(flags) {
            // A recursive call's counters are added to its results.
            if !columns.contains(&column) && (cycle.is_loop || !matches!(column, Column::Counter(_))) {
                columns.push(column);
            }
        }
        columns
    }

    /// For each parameter; None for one that does not matter.
    fn columns_of(&self, routine: usize) -> Vec<Option<Column>> {
        let uses = self.graph.code.routines[routine].parameter_uses().iter();
        let column = |(use_, name): (&Use, &Name)| match use_ {
            Use::AddedTo(result) => Some(Column::Counter(usize::from(*result))),
            Use::Other => Some(Column::Named(name.clone())),
            Use::Dead | Use::Unreached => None,
        };
        uses.zip(&self.graph.parameters[routine]).map(column).collect()
    }

    fn state_of(
        &self,
        columns: &[Column],
        routine: usize,
        arguments: &[Value],
        added: &[(usize, Linear)],
    ) -> Vec<Value> {
        let own = self.columns_of(routine);
        let value = |column: &Column| match column {
            Column::Member(member) => Value::Number(i64::from(*member == routine).into()),
            Column::Counter(result) => {
                Value::Number(added.iter().filter(|it| it.0 == *result).fold(Linear::default(), |sum, it| &sum + &it.1))
            }
            Column::Named(_) => {
                own.iter().position(|it| it.as_ref() == Some(column)).map_or(Value::zero(), |at| arguments[at].clone())
            }
        };
        columns.iter().map(value).collect()
    }

    /// Whether every member has this parameter and hands it on as it is.
    fn is_passed_on(&self, index: usize, column: &Column) -> bool {
        let members = &self.graph.cycles[index].members;
        let place = |routine: usize| self.columns_of(routine).iter().position(|it| it.as_ref() == Some(column));
        let hands_on = |member: &usize| {
            let Some(own) = place(*member) else { return false };
            self.graph.code.routines[*member].instructions.iter().all(|instruction| match instruction {
                Instruction::Call { routine, arguments, .. } | Instruction::TailCall { routine, arguments, .. } => {
                    !members.contains(routine) || place(*routine).is_some_and(|at| arguments[at].slot() == Some(own))
                }
                _ => true,
            })
        };
        matches!(column, Column::Named(_)) && members.iter().all(hands_on)
    }
}

#[derive(Clone, Copy)]
struct Start<'a> {
    index: usize,
    columns: &'a [Column],
    entry: &'a [Value],
    /// The first symbol of the state.
    first_own: Var,
}

/// The results stand from `base` on.
pub(super) fn add_counters(mut path: Path, base: usize, added: &[(usize, Linear)]) -> Path {
    for (result, amount) in added {
        if let Some(Value::Number(value)) = path.slots.get_mut(base + result) {
            *value = &*value + amount;
        }
    }
    path
}

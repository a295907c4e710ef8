//! Runs the program on linear forms, along a bounded number of paths.
//!
//! It finds relations between values and leaves their sizes open: each symbol records its origin in a [`Frame`].

mod arithmetic;
mod array;
mod assume;
mod bits;
mod cycles;
mod exits;
mod join;
mod path;
mod summaries;

pub use array::Array;
pub use assume::Assumer;
pub use path::{Path, Value};

use super::frame::{Frame, Origin};
use super::graph::Graph;
use crate::lang::{Relation, Site, with_stack};
use crate::run::code::{Instruction, Operand, Routine, Test, Use};
use crate::run::data::{self, End, Range, negated};
use costdist_algebra::linear::{Fraction, Linear, Polyhedron, Var};
use costdist_algebra::{Stop, Work};
use std::collections::BTreeMap;
use std::rc::Rc;

/// How much is kept apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Effort {
    pub paths: usize,
    /// How many paths may each have an analysis of their own of one loop.
    pub entries: usize,
    /// How many relations a path may hold about symbols that it has made.
    pub relations: usize,
    /// Each variable of a loop is guessed to stay below the fixed values that it starts below, a divisor to shrink,
    /// and a 16-bit index not to wrap.
    pub is_eager: bool,
}

pub struct Executor<'a> {
    graph: &'a Graph,
    effort: Effort,
    /// The efforts to go on with, each from when only so much work is left.
    pub fallbacks: &'a [(Effort, u64)],
    work: &'a Work,
    summaries: summaries::Summaries,
    pub frame: Frame,
    scope: Scope,
    /// Present while the frame is the root's.
    pub assumer: Option<Assumer<'a>>,
    /// What the program has that is no integer arithmetic.
    pub obstacle: Option<Stop>,
    /// The branches that went both ways.
    pub branches: Vec<Site>,
    /// Whether an operation may be undefined for some values, which are then taken not to occur.
    pub may_be_undefined: bool,
}

/// The body of a function or a cycle, while it runs.
#[derive(Default)]
struct Scope {
    /// Symbols that are older than this keep their values, and are never left out.
    first_own: Var,
    /// For each slot, whether it is a counter.
    counters: Vec<bool>,
    cycle: Option<cycles::Collector>,
    /// The loop whose first round is running, and the paths that have come to its second.
    peeled: Option<(usize, Vec<Path>)>,
    /// Inside a first pass over an outer loop, whose result only gives invariants.
    is_scouting: bool,
}

impl<'a> Executor<'a> {
    pub fn new(graph: &'a Graph, frame: Frame, effort: Effort, work: &'a Work) -> Executor<'a> {
        let scope = Scope { first_own: frame.next(), ..Scope::default() };
        let (summaries, branches) = Default::default();
        let (assumer, obstacle) = (None, None);
        let (fallbacks, may_be_undefined) = (&[], false);
        Executor {
            graph,
            effort,
            fallbacks,
            work,
            summaries,
            frame,
            scope,
            assumer,
            obstacle,
            branches,
            may_be_undefined,
        }
    }

    /// Each path ends with the arguments. In those that come back, the results stand in their place.
    pub fn run(&mut self, index: usize, mut paths: Vec<Path>) -> Vec<Path> {
        let routine = &self.graph.code.routines[index];
        let Some(base) = paths.first().map(|path| path.slots.len() - routine.parameters) else { return paths };
        paths.iter_mut().for_each(|path| path.slots.resize(base + routine.slots, Value::Dead));
        let mut waiting: BTreeMap<usize, Vec<Vec<Path>>> = BTreeMap::from([(0, vec![paths])]);
        let mut returned = Vec::new();
        while let Some((at, arrivals)) = waiting.pop_first() {
            let is_meeting = arrivals.len() > 1;
            let mut paths: Vec<Path> = arrivals.into_iter().flatten().collect();
            self.work.spend(paths.len() as u64).ok();
            if let [(effort, left), later @ ..] = self.fallbacks
                && self.work.left() < *left
            {
                (self.effort, self.fallbacks) = (*effort, later);
            }
            let instruction = &routine.instructions[at];
            if is_meeting || paths.len() > self.width() {
                self.forget_dead(routine, at, base, &mut paths);
                paths = self.merge(paths, self.width());
            }
            let mut go = |to: usize, paths: Vec<Path>| {
                if !paths.is_empty() {
                    waiting.entry(to).or_default().push(paths);
                }
            };
            match instruction {
                Instruction::Jump(to) => go(*to, paths),
                // Symbols for such a test would only be made to be forgotten.
                Instruction::Test(Test {
                    relation,
                    sides: [Operand::Constant(a), Operand::Constant(b)],
                    otherwise,
                    site,
                    ..
                }) if a.compare(*relation, b).is_none() => {
                    self.branches.extend(site.filter(|site| !self.branches.contains(site)));
                    go(at + 1, paths.clone());
                    go(*otherwise, paths);
                }
                Instruction::Test(test) => {
                    let (mut yes, mut no) = (Vec::new(), Vec::new());
                    for mut path in paths {
                        let [a, b] = test.sides.each_ref().map(|side| self.number(side, base, &mut path));
                        let [holds, fails] = self.split(path, &(&a - &b), test.relation);
                        let is_open = !holds.is_empty() && !fails.is_empty();
                        self.branches.extend(test.site.filter(|site| is_open && !self.branches.contains(site)));
                        yes.extend(holds);
                        no.extend(fails);
                    }
                    go(at + 1, yes);
                    go(test.otherwise, no);
                }
                Instruction::Call { routine: callee, arguments, to } => {
                    paths.iter_mut().for_each(|path| self.push(arguments, base, path));
                    self.forget_dead(routine, at + 1, base, &mut paths);
                    let mut paths = with_stack(|| self.call(*callee, paths, to.len()));
                    for path in &mut paths {
                        let results = path.slots.split_off(base + routine.slots);
                        self.require(results.len() == to.len(), "a call gives the wrong number of values");
                        results.into_iter().zip(to.clone()).for_each(|(value, slot)| path.slots[base + slot] = value);
                    }
                    go(at + 1, paths);
                }
                Instruction::TailCall { arguments: values, .. } | Instruction::Return(values) => {
                    for path in &mut paths {
                        self.push(values, base, path);
                        path.slots.drain(base..base + routine.slots);
                    }
                    self.scope.counters.truncate(base);
                    if let Instruction::TailCall { routine: callee, .. } = instruction {
                        paths = with_stack(|| self.call(*callee, paths, self.graph.results[index]));
                    }
                    returned.extend(paths);
                }
                Instruction::Fail(_) => self.require(false, "a part of the program cannot be run"),
                _ => go(at + 1, paths.into_iter().flat_map(|path| self.step(instruction, base, path)).collect()),
            }
        }
        let count = base + self.graph.results[index];
        self.require(returned.iter().all(|path| path.slots.len() == count), "the number of results varies");
        returned.retain(|path| path.slots.len() == count);
        self.scope.counters.resize(base, false);
        self.scope.counters.extend((0..count - base).map(|result| self.graph.is_cost(index, result)));
        self.merge(returned, self.width())
    }

    fn call(&mut self, callee: usize, paths: Vec<Path>, results: usize) -> Vec<Path> {
        if let Some((_, later)) = self.scope.peeled.as_mut().filter(|it| it.0 == callee) {
            later.extend(paths);
            return Vec::new();
        }
        match self.graph.cycle_of[callee] {
            cycle if cycle.is_some() && cycle == self.scope.cycle.as_ref().map(|it| it.index) => {
                self.call_within_cycle(callee, paths, results)
            }
            Some(_) => self.enter_cycle(callee, paths),
            None if self.graph.is_inlined(callee) => self.run(callee, paths),
            None => self.call_by_summary(callee, paths),
        }
    }

    /// An instruction that writes one slot.
    fn step(&mut self, instruction: &Instruction, base: usize, mut path: Path) -> Vec<Path> {
        let (to, value) = match instruction {
            Instruction::Copy { to, from } => (to, self.value(from, base, &mut path)),
            Instruction::Apply { operator, to, operands } => {
                let operands = operands.each_ref().map(|operand| self.number(operand, base, &mut path));
                let store = |(mut path, value): (Path, Linear)| {
                    path.slots[base + to] = Value::Number(value);
                    path
                };
                return self.apply(*operator, operands, path).into_iter().map(store).collect();
            }
            Instruction::List { to, elements } => {
                let elements: Vec<Value> = elements.iter().map(|it| self.value(it, base, &mut path)).collect();
                (to, self.list(&elements, &path))
            }
            Instruction::Fill { to, value } => {
                let value = self.value(value, base, &mut path);
                (to, self.fill(&value, &path))
            }
            Instruction::Get { to, operands: [array, place] } => {
                let (held, place) = (self.value(array, base, &mut path), self.number(place, base, &mut path));
                let (element, read) = self.get(&held, &place, &mut path);
                array.slot().zip(read).into_iter().for_each(|(slot, read)| path.slots[base + slot] = read);
                (to, element)
            }
            Instruction::Set { to, operands } => {
                let [array, value] = [0, 2].map(|at| self.value(&operands[at], base, &mut path));
                let place = self.number(&operands[1], base, &mut path);
                (to, self.set(&array, &place, &value, &path))
            }
            Instruction::Flip { to, .. } => (to, Value::Number(self.unknown(&Range::between(0, 1), &mut path))),
            Instruction::Uniform { to, operands } => {
                let [low, high] = operands.each_ref().map(|operand| self.number(operand, base, &mut path));
                let drawn = self.unknown(&Range::ALL, &mut path);
                [&drawn - &low, &high - &drawn].iter().for_each(|room| path.facts.assume(room));
                (to, Value::Number(drawn))
            }
            _ => unreachable!("the others change the flow of control"),
        };
        path.slots[base + to] = value;
        vec![path]
    }

    /// The paths on which `gap` stands in the relation to 0, and those on which it does not.
    fn split(&mut self, path: Path, gap: &Linear, relation: Relation) -> [Vec<Path>; 2] {
        let (low, high) = match gap.as_constant() {
            Some(only) => (Some(only.clone()), Some(only.clone())),
            None => path.facts.range(gap, self.work),
        };
        let parts = |relation| -> &[[Option<i64>; 2]] {
            match relation {
                Relation::Eq => &[[Some(0), Some(0)]],
                Relation::Ne => &[[None, Some(-1)], [Some(1), None]],
                Relation::Lt => &[[None, Some(-1)]],
                Relation::Le => &[[None, Some(0)]],
                Relation::Gt => &[[Some(1), None]],
                Relation::Ge => &[[Some(0), None]],
            }
        };
        let is_apart = |a: &Option<Fraction>, b: &Option<Fraction>| a.is_some() && b.is_some() && a > b;
        let all = [relation, negated(relation)].into_iter().enumerate().flat_map(|(side, relation)| {
            parts(relation).iter().map(move |ends| (side, ends.map(|end| end.map(Fraction::from))))
        });
        let is_possible =
            |(_, [from, to]): &(_, [_; 2])| !(is_apart(from, &high) || is_apart(&low, to) || is_apart(&low, &high));
        let (possible, mut sides) = (all.filter(is_possible), [Vec::new(), Vec::new()]);
        for (mut path, (side, [from, to])) in std::iter::repeat_n(path, possible.clone().count()).zip(possible) {
            path.facts.assume_between(gap, from, to);
            sides[side].extend(Some(path).filter(|path| !path.facts.is_contradictory()));
        }
        sides
    }

    fn forget_dead(&mut self, routine: &Routine, at: usize, base: usize, paths: &mut [Path]) {
        self.scope.counters.resize(base, false);
        self.scope.counters.extend(routine.uses[at].iter().map(|it| matches!(it, Use::AddedTo(_))));
        for path in paths {
            let slots = path.slots[base..].iter_mut().zip(&routine.uses[at]);
            slots.filter(|slot| slot.1.is_dead()).for_each(|slot| *slot.0 = Value::Dead);
        }
    }

    fn push(&mut self, operands: &[Operand], base: usize, path: &mut Path) {
        for operand in operands {
            let value = self.value(operand, base, path);
            path.slots.push(value);
        }
    }

    fn value(&mut self, operand: &Operand, base: usize, path: &mut Path) -> Value {
        match operand {
            Operand::Slot(slot) | Operand::Last(slot) => path.slots[base + slot].clone(),
            Operand::Constant(value) => self.constant(value, path),
        }
    }

    fn number(&mut self, operand: &Operand, base: usize, path: &mut Path) -> Linear {
        let value = self.value(operand, base, path);
        self.as_number(value, path)
    }

    fn as_number(&mut self, value: Value, path: &mut Path) -> Linear {
        match value {
            Value::Number(form) => form,
            _ => self.unknown(&Range::ALL, path),
        }
    }

    fn constant(&mut self, value: &data::Value, path: &mut Path) -> Value {
        if let data::Value::Array(_) = value {
            return Value::Array(Rc::new(Array::new(value.clone())));
        }
        self.require(value.exact().is_none() || value.integer().is_some(), "the program computes with fractions");
        Value::Number(self.unknown(&value.range(), path))
    }

    fn unknown(&mut self, range: &Range, path: &mut Path) -> Linear {
        if let Some(only) = range.single() {
            return Fraction::from(only.clone()).into();
        }
        let symbol = Linear::var(self.frame.add(Origin::Unknown, false));
        assume_in(&mut path.facts, &symbol, range);
        symbol
    }

    fn range(&self, form: &Linear, facts: &Polyhedron) -> Range {
        let (low, high) = facts.range(form, self.work);
        let end = |end: Option<Fraction>, open: End| end.map_or(open, |end| End::At(end.to_rat().floor()));
        Range::new(end(low, End::Below), end(high, End::Above)).unwrap_or(Range::ALL)
    }

    fn width(&self) -> usize {
        if self.work.left() == 0 { 1 } else { self.effort.paths }
    }

    fn require(&mut self, holds: bool, otherwise: &'static str) {
        if !holds {
            self.obstacle.get_or_insert(Stop::NoRule(otherwise));
        }
    }
}

fn assume_in(facts: &mut Polyhedron, form: &Linear, range: &Range) {
    let [low, high] = [&range.low, &range.high].map(|end| end.finite().map(|end| end.clone().into()));
    facts.assume_between(form, low, high);
}

//! The exact solution of a generated function. It shares nothing with the engine but the type of fractions.
//!
//! Every state is written out, and the equations for the moments are solved by Gauss's method.

use super::generator::{N, R, X, Y};
use costdist_algebra::Rat;
use costdist_algebra::number::ratio;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

/// A run is cut off when a variable goes further than this from 0.
const FARTHEST: i64 = 40;
const MOST_STATES: usize = 500;
/// The costs up to this one get a probability each.
pub const LISTED: i64 = 14;

pub type State = [i64; 8];
pub type Code = Vec<Op>;
type Function<T> = Rc<dyn Fn(&State) -> T>;
/// None for the parameter `p`.
pub type Chance = Option<(i64, i64)>;

pub enum Op {
    Head,
    Set(usize, Function<i64>),
    /// Each entry of the list is equally likely.
    Pick(usize, Function<Vec<i64>>),
    Cost(Function<i64>),
    SkipIf(Function<i64>),
    SkipWith(Chance),
    SkipIfUnknown,
    Jump(usize),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Node {
    At(usize, State),
    Ended,
    CutOff,
}

pub struct Setting {
    pub n: i64,
    pub p: Rat,
    /// How every test of unknown data goes.
    pub unknown: bool,
}

pub struct Truth {
    pub ends: Rat,
    pub cut_off: Rat,
    /// The means of the result and of its square, where a run that does not end counts as 0.
    pub sums: [Rat; 2],
    /// For a cost, which rises in each round.
    pub rows: Option<BTreeMap<i64, Rat>>,
}

type Steps = BTreeMap<Node, BTreeMap<(Node, i64), Rat>>;

/// None if there are too many states.
pub fn solve(code: &Code, setting: &Setting) -> Option<Truth> {
    let mut state = State::default();
    state[N] = setting.n;
    let (start, mut steps) = (Node::At(0, state), Steps::new());
    let mut pending = vec![start];
    while let Some(node) = pending.pop() {
        if let (Node::At(at, state), false) = (node, steps.contains_key(&node)) {
            let mut next = BTreeMap::new();
            run(code, setting, (at, state, 0), Rat::ONE, &mut next);
            pending.extend(next.keys().map(|step| step.0));
            steps.insert(node, next);
            (steps.len() <= MOST_STATES).then_some(())?;
        }
    }
    let arrives = |goal: Node| totals(&steps, &|to, _| if to == goal { Rat::ONE } else { Rat::ZERO });
    let (ends, cut_off) = (arrives(Node::Ended), arrives(Node::CutOff));
    let at = |values: &BTreeMap<Node, Rat>, node: Node| values.get(&node).cloned().unwrap_or_default();
    let end = |node: Node| if node == Node::Ended { Rat::ONE } else { at(&ends, node) };
    let first = totals(&steps, &|to, cost| end(to) * Rat::from(cost));
    let second = totals(&steps, &|to, cost| end(to) * Rat::from(cost * cost) + at(&first, to) * Rat::from(2 * cost));
    let rows = code.iter().any(|op| matches!(op, Op::Cost(_))).then(|| rows(&steps, start));
    Some(Truth { ends: end(start), cut_off: at(&cut_off, start), sums: [at(&first, start), at(&second, start)], rows })
}

/// Up to the head of the next loop.
fn run(code: &Code, setting: &Setting, from: (usize, State, i64), mass: Rat, out: &mut BTreeMap<(Node, i64), Rat>) {
    let (mut at, mut state, mut cost) = from;
    let node = loop {
        at += 1;
        match code.get(at - 1) {
            _ if mass.is_zero() => return,
            None => {
                cost += state[R];
                break Node::Ended;
            }
            Some(Op::Head) if [X, Y, R].iter().any(|it| state[*it].abs() > FARTHEST) => break Node::CutOff,
            Some(Op::Head) => break Node::At(at, state),
            Some(Op::Set(variable, value)) => state[*variable] = value(&state),
            Some(Op::Cost(value)) => cost += value(&state),
            Some(Op::SkipIf(value)) => at += usize::from(value(&state) != 0),
            Some(Op::SkipIfUnknown) => at += usize::from(setting.unknown),
            Some(Op::Jump(to)) => at = *to,
            Some(Op::SkipWith(chance)) => {
                let chance = chance.map_or(setting.p.clone(), |(top, bottom)| ratio(top, bottom));
                run(code, setting, (at + 1, state, cost), &mass * &chance, out);
                return run(code, setting, (at, state, cost), mass * (Rat::ONE - chance), out);
            }
            Some(Op::Pick(variable, values)) => {
                let values = values(&state);
                for value in &values {
                    state[*variable] = *value;
                    run(code, setting, (at, state, cost), &mass / Rat::from(values.len()), out);
                }
                return;
            }
        }
    };
    *out.entry((node, cost)).or_default() += mass;
}

/// For each state, the mean of all that is earned from there on. One that is never left earns nothing.
fn totals(steps: &Steps, earned: &dyn Fn(Node, i64) -> Rat) -> BTreeMap<Node, Rat> {
    // `Ended` stands for the constant term.
    let mut rows: BTreeMap<Node, BTreeMap<Node, Rat>> = BTreeMap::new();
    let mut users: BTreeMap<Node, BTreeSet<Node>> = BTreeMap::new();
    for (from, next) in steps {
        let row = rows.entry(*from).or_default();
        for ((to, cost), chance) in next {
            *row.entry(Node::Ended).or_default() += chance * earned(*to, *cost);
            if steps.contains_key(to) {
                *row.entry(*to).or_default() += chance;
                users.entry(*to).or_default().insert(*from);
            }
        }
    }
    for node in steps.keys().rev() {
        let mut row = rows.remove(node).unwrap();
        let leaves = Rat::ONE - row.remove(node).unwrap_or_default();
        row.values_mut().for_each(|it| *it = if leaves.is_zero() { Rat::ZERO } else { &*it / &leaves });
        for user in users.remove(node).unwrap_or_default().into_iter().filter(|user| user < node) {
            let theirs = rows.get_mut(&user).unwrap();
            let share = theirs.remove(node).unwrap();
            for (to, chance) in &row {
                *theirs.entry(*to).or_default() += &share * chance;
                users.entry(*to).or_default().insert(user);
            }
        }
        rows.insert(*node, row);
    }
    let mut values = BTreeMap::from([(Node::Ended, Rat::ONE)]);
    for (node, row) in rows {
        values.insert(node, row.iter().fold(Rat::ZERO, |sum, (to, chance)| sum + chance * &values[to]));
    }
    values.remove(&Node::Ended);
    values
}

fn rows(steps: &Steps, start: Node) -> BTreeMap<i64, Rat> {
    let (mut rows, mut waiting) = (BTreeMap::new(), BTreeMap::from([((0, start), Rat::ONE)]));
    while let Some(((spent, node), mass)) = waiting.pop_first().filter(|it| it.0.0 <= LISTED) {
        if node == Node::Ended {
            *rows.entry(spent).or_default() += &mass;
        }
        for ((to, cost), chance) in steps.get(&node).into_iter().flatten() {
            *waiting.entry((spent + cost, *to)).or_default() += &mass * chance;
        }
    }
    rows
}

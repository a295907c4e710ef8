//! Proves that one variable lies below another, by abstract interpretation over pairs of variables.
//!
//! "Below" is meant among positive values: it holds too if either is 0 or less. So a null pointer is in order with all.

use super::{Call, Core, Label, Stmt, Vars, build, hint, walk};
use costdist_algebra::Int;
use costdist_analysis::lang::{Builtin, Expr, Name, Op, with_stack};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// With more variables than this in a group, or after this many pairs were visited, nothing is proved.
const MAX_VARIABLES: usize = 600;
const MAX_WORK: usize = 400_000_000;

/// A bit each for "may be equal" and "may be above".
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Order(u8);

impl Order {
    const BELOW: Order = Order(0);
    const AT_MOST: Order = Order(1);
    const ANY: Order = Order(3);

    /// Once the two have been moved apart.
    fn strict(self) -> Order {
        if self == Order::ANY { self } else { Order::BELOW }
    }
}

/// For each pair of variables, row by row. Most branches change none, and share it.
type Matrix = Rc<Vec<Order>>;
/// One for each group of variables that flow into each other. No claim compares variables of two.
type Pairs = Vec<Matrix>;
/// None where control cannot come.
type State = Option<Pairs>;

/// How a value stands to each variable, and each variable to it.
#[derive(Clone)]
struct Value {
    to: Vec<Order>,
    from: Vec<Order>,
    may_be_positive: bool,
}

struct Prover<'a> {
    core: &'a Core,
    claims: &'a FxHashSet<Name>,
    /// The group of each variable, and its place there.
    places: FxHashMap<Name, (usize, usize)>,
    changes: Vec<Vars>,
    /// By routine: whether it, or one that it calls, has a claim or assigns a variable of interest.
    matters: Vec<bool>,
    /// For each routine that is running: the states in which it has called itself.
    running: FxHashMap<usize, State>,
    at_labels: FxHashMap<Label, State>,
    failed: FxHashSet<Name>,
    work: usize,
}

/// Each of `claims` is assigned `c(a < b)` somewhere. Gives those that are not shown to hold there.
pub fn unproved(core: &Core, claims: &FxHashSet<Name>) -> FxHashSet<Name> {
    let mut groups = groups(core, claims);
    groups.retain(|group| group.len() <= MAX_VARIABLES);
    let places =
        groups.iter().zip(0..).flat_map(|(all, group)| all.iter().cloned().zip((0..).map(move |at| (group, at))));
    let places = FxHashMap::from_iter(places);
    let mut prover = Prover {
        core,
        claims,
        matters: mattering(core, |name| places.contains_key(name) || claims.contains(name)),
        places,
        changes: core.changes(),
        running: FxHashMap::default(),
        at_labels: FxHashMap::default(),
        failed: FxHashSet::default(),
        work: 0,
    };
    let start = groups.iter().map(|group| Rc::new(vec![Order::BELOW; group.len().pow(2)])).collect();
    prover.list(&core.routines[0].body, &mut Some(start));
    if prover.work > MAX_WORK { claims.clone() } else { prover.failed }
}

/// The variables whose values can flow into a claim.
fn groups(core: &Core, claims: &FxHashSet<Name>) -> Vec<Vec<Name>> {
    let mut flows: FxHashMap<&Name, Vec<&Name>> = FxHashMap::default();
    for routine in &core.routines {
        walk(&routine.body, &mut |statement| match statement {
            Stmt::Assign(name, Expr::Indicator(test)) if claims.contains(name) => {
                test.operands().for_each(|side| add_operands(side, flows.entry(name).or_default()))
            }
            Stmt::Assign(_, Expr::Unknown(..) | Expr::Number(_)) => {}
            Stmt::Assign(name, value) => add_operands(value, flows.entry(name).or_default()),
            Stmt::Call(call) => {
                call.arguments.iter().for_each(|(name, value)| add_operands(value, flows.entry(name).or_default()));
                call.results.iter().for_each(|(ours, theirs)| flows.entry(ours).or_default().push(theirs));
            }
            _ => {}
        });
    }
    let mut neighbours: FxHashMap<&Name, Vec<&Name>> = FxHashMap::default();
    let (mut found, mut pending) = (FxHashSet::default(), Vec::from_iter(claims));
    while let Some(name) = pending.pop() {
        for &source in flows.get(name).into_iter().flatten() {
            neighbours.entry(name).or_default().push(source);
            neighbours.entry(source).or_default().push(name);
            pending.extend(found.insert(source).then_some(source));
        }
    }
    let group = |claim: &Name| {
        let (mut group, mut pending) = (Vec::new(), vec![claim]);
        while let Some(name) = pending.pop() {
            group.extend(found.remove(name).then(|| name.clone()));
            pending.extend(neighbours.remove(name).into_iter().flatten());
        }
        Some(group).filter(|group| !group.is_empty())
    };
    claims.iter().filter_map(group).collect()
}

/// Those that [`Prover::value`] looks at.
fn add_operands<'a>(value: &'a Expr, into: &mut Vec<&'a Name>) {
    match value {
        Expr::Var(name) if hint(name).is_some() => into.push(name),
        Expr::If(_, a, b, _) => [a, b].into_iter().for_each(|arm| add_operands(arm, into)),
        Expr::Binary(Op::Sub | Op::Add, a, _) => add_operands(a, into),
        Expr::Builtin(Builtin::Min | Builtin::Max, all) => all.iter().for_each(|it| add_operands(it, into)),
        _ => {}
    }
}

fn is_positive(step: &Expr) -> bool {
    match step {
        Expr::Builtin(Builtin::Max, all) => all.iter().any(is_positive),
        _ => build::constant(step).is_some_and(|it| *it > Int::ZERO),
    }
}

fn mattering(core: &Core, is_followed: impl Fn(&Name) -> bool) -> Vec<bool> {
    let mut matters = vec![false; core.routines.len()];
    loop {
        let before = matters.clone();
        for (index, routine) in core.routines.iter().enumerate().rev().filter(|it| !before[it.0]) {
            walk(&routine.body, &mut |statement| {
                matters[index] |= match statement {
                    Stmt::Assign(name, _) => is_followed(name),
                    Stmt::Call(call) => matters[call.routine] || call.results.iter().any(|it| is_followed(&it.0)),
                    _ => false,
                }
            });
        }
        if matters == before {
            return matters;
        }
    }
}

impl Prover<'_> {
    fn list(&mut self, list: &[Stmt], state: &mut State) {
        for statement in list {
            let Some(pairs) = state.as_mut().filter(|_| self.work <= MAX_WORK) else { return };
            self.work += 100;
            match statement {
                Stmt::Assign(name, claim) if self.claims.contains(name) => {
                    if !self.holds(claim, pairs) {
                        self.failed.insert(name.clone());
                    }
                }
                Stmt::Assign(name, value) => self.assign(name, value, pairs),
                Stmt::If { condition: Expr::Bool(holds), then, otherwise, .. } => {
                    self.list(if *holds { then } else { otherwise }, state)
                }
                Stmt::If { then, otherwise, .. } => {
                    let mut other = state.clone();
                    self.list(then, state);
                    self.list(otherwise, &mut other);
                    self.join(state, other);
                }
                Stmt::Block { label, body, .. } => {
                    self.list(body, state);
                    let jumped = self.at_labels.remove(label).flatten();
                    self.join(state, jumped);
                }
                Stmt::Exit(label) => {
                    let mut jumped = self.at_labels.remove(label).flatten();
                    self.join(&mut jumped, state.take());
                    self.at_labels.insert(*label, jumped);
                }
                Stmt::Loop(it) => loop {
                    let mut next = state.clone();
                    self.list(&it.body, &mut next);
                    if !self.join(state, next) {
                        break *state = None;
                    }
                },
                Stmt::Call(call) => with_stack(|| self.call(call, state)),
            }
        }
    }

    fn call(&mut self, call: &Call, state: &mut State) {
        let Some(pairs) = state.as_mut() else { return };
        let (routine, unknown) = (call.routine, Expr::Unknown(None, None));
        if let Some(mut entries) = self.running.remove(&routine) {
            let mut entry = pairs.clone();
            self.pass(call, &mut entry, true);
            self.join(&mut entries, Some(entry));
            self.running.insert(routine, entries);
            let changed = self.changes[routine].iter().chain(call.results.iter().map(|(ours, _)| ours));
            return changed.for_each(|name| self.assign(name, &unknown, pairs));
        }
        if !self.matters[routine] {
            return call.results.iter().for_each(|(ours, _)| self.assign(ours, &unknown, pairs));
        }
        self.pass(call, pairs, false);
        let mut entry = state.clone();
        loop {
            self.running.insert(routine, None);
            state.clone_from(&entry);
            self.list(&self.core.routines[routine].body, state);
            let again = self.running.remove(&routine).flatten();
            if !self.join(&mut entry, again) {
                break;
            }
        }
        for (ours, theirs) in &call.results {
            state.iter_mut().for_each(|pairs| self.assign(ours, &Expr::Var(theirs.clone()), pairs));
        }
    }

    /// In a recursive call a later argument may read a parameter that an earlier one has replaced.
    fn pass(&self, call: &Call, pairs: &mut Pairs, is_recursive: bool) {
        let mut replaced = Vec::new();
        for (name, value) in call.arguments.iter().filter(|it| self.places.contains_key(&it.0)) {
            let mut reads = Vec::new();
            add_operands(value, &mut reads);
            let is_stale = is_recursive && reads.iter().any(|it| replaced.contains(it));
            self.assign(name, if is_stale { &Expr::Unknown(None, None) } else { value }, pairs);
            replaced.extend((*value != Expr::Var(name.clone())).then_some(name));
        }
    }

    fn holds(&self, claim: &Expr, pairs: &Pairs) -> bool {
        let Expr::Indicator(test) = claim else { return false };
        let Expr::Compare(_, low, high) = &**test else { return false };
        let Expr::Var(high) = &**high else { return false };
        self.places.get(high).is_some_and(|&(group, at)| self.value(low, &pairs[group]).to[at] == Order::BELOW)
    }

    fn assign(&self, name: &Name, value: &Expr, pairs: &mut Pairs) {
        let Some(&(group, own)) = self.places.get(name) else { return };
        let Value { mut to, mut from, may_be_positive } = self.value(value, &pairs[group]);
        to[own] = if may_be_positive { Order::AT_MOST } else { Order::BELOW };
        from[own] = to[own];
        let (count, matrix) = (to.len(), &mut pairs[group]);
        if matrix[own * count..][..count] != to || !matrix[own..].iter().step_by(count).eq(&from) {
            let matrix = Rc::make_mut(matrix);
            matrix[own * count..][..count].copy_from_slice(&to);
            matrix[own..].iter_mut().step_by(count).zip(from).for_each(|(old, new)| *old = new);
        }
    }

    /// `pairs` are those of the group that the value flows in.
    fn value(&self, value: &Expr, pairs: &[Order]) -> Value {
        let count = pairs.len().isqrt();
        // A variable that lies below itself is not positive.
        let of_itself = |order: &Order| if *order == Order::BELOW { Order::BELOW } else { Order::ANY };
        let vacuous = || Vec::from_iter(pairs.iter().step_by(count + 1).map(of_itself));
        let unknown = || {
            let to = vacuous();
            Value { from: to.clone(), to, may_be_positive: true }
        };
        let both = |a: &[Order], b: &[Order], pick: fn(Order, Order) -> Order| {
            a.iter().zip(b).map(|(a, b)| pick(*a, *b)).collect()
        };
        let either = |a: Value, b: Value| Value {
            to: both(&a.to, &b.to, Order::max),
            from: both(&a.from, &b.from, Order::max),
            may_be_positive: a.may_be_positive || b.may_be_positive,
        };
        let mut result = match value {
            Expr::Number(_) if build::constant(value).is_some_and(|it| *it <= Int::ZERO) => {
                return Value {
                    to: vec![Order::BELOW; count],
                    from: vec![Order::BELOW; count],
                    may_be_positive: false,
                };
            }
            Expr::Var(name) => {
                let Some(&(_, own)) = self.places.get(name) else { return unknown() };
                let from = pairs[own..].iter().step_by(count).copied().collect();
                return Value {
                    to: pairs[own * count..][..count].to_vec(),
                    from,
                    may_be_positive: pairs[own * count + own] != Order::BELOW,
                };
            }
            Expr::If(_, a, b, _) => return either(self.value(a, pairs), self.value(b, pairs)),
            Expr::Builtin(Builtin::Max, all) => {
                return all.iter().map(|it| self.value(it, pairs)).reduce(either).unwrap_or_else(unknown);
            }
            Expr::Builtin(Builtin::Min, all) => self.value(&all[0], pairs),
            // Only the rank of a node that is read is raised, and that is positive.
            Expr::Binary(Op::Add, whole, step) if is_positive(step) => {
                let from = self.value(whole, pairs).from.into_iter().map(Order::strict).collect();
                return Value { from, ..unknown() };
            }
            Expr::Binary(Op::Sub, whole, part) => match (build::constant(part), &**part) {
                (Some(part), _) if *part > Int::ZERO => {
                    let Value { to, from, may_be_positive } = self.value(whole, pairs);
                    let kept = |(order, vacuous): (&Order, Order)| match *order {
                        Order::BELOW if part.is_one() => vacuous.min(Order::AT_MOST),
                        _ => vacuous,
                    };
                    return Value {
                        to: to.into_iter().map(Order::strict).collect(),
                        from: from.iter().zip(vacuous()).map(kept).collect(),
                        may_be_positive,
                    };
                }
                (_, Expr::Builtin(Builtin::Max, all)) if build::is_zero(&all[0]) => self.value(whole, pairs),
                _ => return unknown(),
            },
            _ => return unknown(),
        };
        result.from = vacuous();
        result
    }

    /// Whether `state` has changed.
    fn join(&mut self, state: &mut State, other: State) -> bool {
        let Some(other) = other.filter(|_| self.work <= MAX_WORK) else { return false };
        let Some(pairs) = state else { return state.replace(other).is_none() };
        let mut is_changed = false;
        for (own, other) in pairs.iter_mut().zip(other).filter(|(own, other)| !Rc::ptr_eq(own, other)) {
            self.work += other.len();
            // Plain passes over bytes are vectorised, where one that stops early is not.
            let adds = |a: &[Order], b: &[Order]| a.iter().zip(b).fold(0, |found, (a, b)| found | (a.0 & !b.0)) != 0;
            if adds(&other, own) {
                is_changed = true;
                match adds(own, &other) {
                    true => Rc::make_mut(own).iter_mut().zip(&*other).for_each(|(own, other)| own.0 |= other.0),
                    false => *own = other,
                }
            }
        }
        is_changed
    }
}

//! Value-set analysis: finds the few numbers that a variable can hold at each place, and settles the tests on them.
//!
//! Lowering gives a pointer all the targets that it ever has. This finds which of them it can have where it is used.

use super::{Call, Core, Label, Stmt, Variables, Vars, build};
use costdist_algebra::Int;
use costdist_analysis::lang::{Expr, Name, Relation};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// A variable with more values than this has any.
const MAX_CHOICES: usize = 24;

/// If the sets have not settled after this many values were joined, nothing is changed.
const MAX_WORK: usize = 3_000_000;

/// In rising order.
type Choices = Rc<[i64]>;

/// A variable that is not in it may hold anything.
type Values = FxHashMap<Name, Choices>;

/// None where control cannot come.
type State = Option<Values>;

struct Analysis<'a> {
    variables: &'a Variables,
    /// The variables that are copied into a test for equality with a number.
    tested: FxHashSet<Name>,
    changes: Vec<Vars>,
    /// By routine, over all calls so far.
    entries: Vec<State>,
    exits: Vec<State>,
    at_labels: FxHashMap<Label, State>,
    at_loops: FxHashMap<Label, State>,
    is_changed: bool,
    rewrites: bool,
    work: usize,
}

pub fn settle(core: &mut Core) {
    let (count, changes, tested) = (core.routines.len(), core.changes(), tested(core));
    let mut it = Analysis {
        variables: &core.variables,
        tested,
        changes,
        entries: vec![None; count],
        exits: vec![None; count],
        at_labels: FxHashMap::default(),
        at_loops: FxHashMap::default(),
        is_changed: true,
        rewrites: false,
        work: 0,
    };
    it.entries[0] = Some(FxHashMap::default());
    while !it.rewrites && it.work <= MAX_WORK {
        it.rewrites = !std::mem::take(&mut it.is_changed);
        for (index, routine) in core.routines.iter_mut().enumerate() {
            let mut state = it.entries[index].clone();
            it.list(&mut routine.body, &mut state);
            let mut exit = it.exits[index].take();
            it.is_changed |= it.join(&mut exit, state);
            it.exits[index] = exit;
        }
    }
}

fn tested(core: &Core) -> FxHashSet<Name> {
    fn add_arms<'e>(value: &'e Expr, into: &mut Vec<&'e Name>) {
        match value {
            Expr::Var(name) => into.push(name),
            Expr::If(_, a, b, _) => [a, b].into_iter().for_each(|arm| add_arms(arm, into)),
            _ => {}
        }
    }
    fn add_tested<'e>(value: &'e Expr, into: &mut Vec<&'e Name>) {
        if let Expr::Compare(Relation::Eq | Relation::Ne, left, right) = value
            && build::constant(right).is_some()
        {
            add_arms(left, into);
        }
        value.children().into_iter().for_each(|part| add_tested(part, into));
    }
    let (mut sources, mut pending): (FxHashMap<&Name, Vec<&Name>>, Vec<&Name>) = Default::default();
    for routine in &core.routines {
        super::walk(&routine.body, &mut |statement| match statement {
            Stmt::Assign(name, value) => {
                add_tested(value, &mut pending);
                add_arms(value, sources.entry(name).or_default())
            }
            Stmt::If { condition, .. } => add_tested(condition, &mut pending),
            Stmt::Call(call) => {
                for (name, value) in &call.arguments {
                    add_tested(value, &mut pending);
                    add_arms(value, sources.entry(name).or_default());
                }
                call.results.iter().for_each(|(ours, theirs)| sources.entry(ours).or_default().push(theirs));
            }
            _ => {}
        });
    }
    let mut found = FxHashSet::default();
    while let Some(name) = pending.pop() {
        if found.insert(name.clone()) {
            pending.extend(sources.get(name).into_iter().flatten());
        }
    }
    found
}

impl Analysis<'_> {
    fn list(&mut self, list: &mut [Stmt], state: &mut State) {
        for statement in list {
            let Some(values) = state else { return };
            match statement {
                Stmt::Assign(name, value) => {
                    self.rewrite(value, values);
                    let choices = choices(value, values);
                    self.set(name, choices, values);
                }
                Stmt::If { condition, then, otherwise, .. } => {
                    self.rewrite(condition, values);
                    let mut other = state.clone();
                    assume(condition, true, state);
                    assume(condition, false, &mut other);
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
                Stmt::Loop(it) => {
                    let mut head = self.at_loops.remove(&it.id).flatten();
                    self.join(&mut head, state.take());
                    loop {
                        let mut next = head.clone();
                        self.list(&mut it.body, &mut next);
                        if !self.join(&mut head, next) || self.rewrites || self.work > MAX_WORK {
                            break;
                        }
                    }
                    self.at_loops.insert(it.id, head);
                }
                Stmt::Call(call) => self.call(call, state),
            }
        }
    }

    fn call(&mut self, call: &mut Call, state: &mut State) {
        let Some(values) = state else { return };
        let mut entry = values.clone();
        let is_shared = |name: &Name| self.variables.get(name).is_some_and(|it| it.owner.is_none());
        entry.retain(|name, _| is_shared(name));
        for (name, value) in &mut call.arguments {
            self.rewrite(value, values);
            self.set(name, choices(value, values), &mut entry);
        }
        let mut known = self.entries[call.routine].take();
        self.is_changed |= self.join(&mut known, Some(entry));
        self.entries[call.routine] = known;
        let Some(exit) = &self.exits[call.routine] else { return *state = None };
        for name in &self.changes[call.routine] {
            self.set(
                name,
                exit.get(name).cloned().filter(|_| self.variables.get(name).is_some_and(|it| it.owner.is_none())),
                values,
            );
        }
        call.results.iter().for_each(|(ours, theirs)| self.set(ours, exit.get(theirs).cloned(), values));
    }

    fn set(&self, name: &Name, choices: Option<Choices>, values: &mut Values) {
        match choices.filter(|_| self.tested.contains(name)) {
            Some(choices) => drop(values.insert(name.clone(), choices)),
            None => drop(values.remove(name)),
        }
    }

    fn rewrite(&self, expr: &mut Expr, values: &mut Values) {
        if self.rewrites && !matches!(expr, Expr::Array(_)) {
            match expr {
                Expr::If(condition, a, b, _) => {
                    self.rewrite(condition, values);
                    supposing(condition, true, values, |values| self.rewrite(a, values));
                    supposing(condition, false, values, |values| self.rewrite(b, values));
                }
                _ => expr.children_mut().into_iter().for_each(|child| self.rewrite(child, values)),
            }
            let settled = if matches!(expr, Expr::Compare(..)) { truth(expr, values) } else { None };
            *expr = settled.map_or_else(|| build::fold(build::take(expr)), Expr::Bool);
        }
    }

    /// Whether `state` has changed.
    fn join(&mut self, state: &mut State, other: State) -> bool {
        let Some(other) = other else { return false };
        self.work += 10 + other.len();
        let Some(values) = state else { return state.replace(other).is_none() };
        let mut is_changed = false;
        values.retain(|name, own| {
            let both = other.get(name).and_then(|other| union(own, other));
            is_changed |= both.as_ref().is_none_or(|both| both.len() != own.len());
            both.map(|both| *own = both).is_some()
        });
        is_changed
    }
}

fn union(a: &Choices, b: &Choices) -> Option<Choices> {
    if a == b {
        return Some(a.clone());
    }
    let mut all = [&a[..], b].concat();
    all.sort_unstable();
    all.dedup();
    (all.len() <= MAX_CHOICES).then(|| all.into())
}

fn number(value: &Expr) -> Option<i64> {
    build::constant(value).and_then(|it: &Int| i64::try_from(it).ok())
}

fn choices(value: &Expr, values: &mut Values) -> Option<Choices> {
    match value {
        Expr::Var(name) => values.get(name).cloned(),
        Expr::If(condition, a, b, _) => match truth(condition, values) {
            Some(holds) => choices(if holds { a } else { b }, values),
            None => {
                let first = supposing(condition, true, values, |values| choices(a, values))?;
                union(&first, &supposing(condition, false, values, |values| choices(b, values))?)
            }
        },
        _ => number(value).map(|only| [only].into()),
    }
}

fn truth(condition: &Expr, values: &mut Values) -> Option<bool> {
    match condition {
        Expr::Bool(holds) => Some(*holds),
        Expr::And(a, b) | Expr::Or(a, b) => {
            let decisive = matches!(condition, Expr::Or(..));
            let (a, b) = (truth(a, values), truth(b, values));
            if a == Some(decisive) || b == Some(decisive) { Some(decisive) } else { a.and(b) }
        }
        Expr::Compare(relation @ (Relation::Eq | Relation::Ne), left, right) => {
            let (wanted, all) = (number(right)?, choices(left, values)?);
            (!all.contains(&wanted) || all.len() == 1).then(|| all.contains(&wanted) == (*relation == Relation::Eq))
        }
        _ => None,
    }
}

fn assume(condition: &Expr, holds: bool, state: &mut State) {
    let Some(values) = state else { return };
    let is_excluded = truth(condition, values) == Some(!holds);
    match condition {
        _ if is_excluded => *state = None,
        Expr::And(a, b) | Expr::Or(a, b) if holds == matches!(condition, Expr::And(..)) => {
            [a, b].into_iter().for_each(|part| assume(part, holds, state))
        }
        _ => drop(narrow(condition, holds, values)),
    }
}

fn supposing<T>(condition: &Expr, holds: bool, values: &mut Values, look: impl FnOnce(&mut Values) -> T) -> T {
    let before = narrow(condition, holds, values);
    let result = look(values);
    values.extend(before);
    result
}

/// Gives the variable that the condition tests, with what it could hold before.
fn narrow(condition: &Expr, holds: bool, values: &mut Values) -> Option<(Name, Choices)> {
    let Expr::Compare(relation @ (Relation::Eq | Relation::Ne), left, right) = condition else { return None };
    let (Expr::Var(name), Some(wanted)) = (&**left, number(right)) else { return None };
    let all = values.get_mut(name)?;
    let left = all.iter().copied().filter(|it| (*it == wanted) == (holds == (*relation == Relation::Eq))).collect();
    Some((name.clone(), std::mem::replace(all, left)))
}

//! Propagates constants, drops what cannot be reached, and removes the wraps that types prove needless.
//! A short loop around a recursive call is unrolled, which makes its counter a constant.

use super::build::{self, TABLE_MARK};
use super::range::{of_width, range, within};
use super::{Call, Core, Label, Loop, Stmt, Variables, Vars, assigned, walk};
use costdist_analysis::lang::{Builtin, Expr, Function, Name};
use rustc_hash::FxHashMap;
use std::mem;

/// The variables that hold a number or a table. None where control cannot come.
type State = Option<FxHashMap<Name, Expr>>;

/// Enough for the sides of a tree's node, and for the neighbours in a grid.
const MAX_UNROLLED: usize = 4;

struct Propagator<'a> {
    variables: &'a Variables,
    changes: Vec<Vars>,
    /// How many statements assign each variable.
    assignments: FxHashMap<Name, usize>,
    /// What the entry sets and nothing changes.
    fixed: FxHashMap<Name, Expr>,
    routine: usize,
    last_label: Label,
    at_labels: FxHashMap<Label, State>,
    /// For each routine, the addresses that all calls so far give its parameters.
    arguments: Vec<State>,
    tables: &'a mut Vec<Function>,
    replaced: Vars,
}

/// Adds the constant tables as functions of no arguments, and gives the variables that were replaced somewhere.
pub fn propagate(core: &mut Core, tables: &mut Vec<Function>) -> Vars {
    let (mut assignments, mut last_label) = (FxHashMap::default(), Label(0));
    for routine in &core.routines {
        walk(&routine.body, &mut |statement| match statement {
            Stmt::Assign(name, _) => *assignments.entry(name.clone()).or_default() += 1,
            Stmt::Block { label, .. } | Stmt::Loop(Loop { id: label, .. }) => last_label = last_label.max(*label),
            _ => {}
        });
    }
    let mut propagator = Propagator {
        variables: &core.variables,
        changes: core.changes(),
        assignments,
        fixed: FxHashMap::default(),
        routine: 0,
        last_label,
        at_labels: FxHashMap::default(),
        arguments: vec![None; core.routines.len()],
        tables,
        replaced: Vars::new(),
    };
    let (order, unsettled) = callers_first(core, &propagator.assignments);
    for index in order {
        let mut state = Some(propagator.arguments[index].take().unwrap_or_default());
        state.iter_mut().for_each(|values| values.retain(|name, _| !unsettled.contains(name)));
        let routine = &mut core.routines[index];
        propagator.routine = index;
        routine.body = propagator.list(mem::take(&mut routine.body), &mut state);
    }
    propagator.replaced
}

/// The routines that can be reached, and the parameters that a recursive call may give another value.
fn callers_first(core: &Core, assignments: &FxHashMap<Name, usize>) -> (Vec<usize>, Vars) {
    fn visit<'c>(index: usize, core: &'c Core, seen: &mut [bool], done: &mut Vec<usize>, back: &mut Vec<&'c Call>) {
        seen[index] = true;
        walk(&core.routines[index].body, &mut |statement| match statement {
            Stmt::Call(call) if !seen[call.routine] => visit(call.routine, core, seen, done, back),
            Stmt::Call(call) if !done.contains(&call.routine) => back.push(call),
            _ => {}
        });
        done.push(index);
    }
    let (mut order, mut recursive) = (Vec::new(), Vec::new());
    visit(0, core, &mut vec![false; core.routines.len()], &mut order, &mut recursive);
    order.reverse();
    let arguments = recursive.into_iter().flat_map(|call| &call.arguments);
    let changed = arguments.filter(|(name, value)| *value != Expr::Var(name.clone()) || assignments.contains_key(name));
    (order, changed.map(|(name, _)| name.clone()).collect())
}

impl Propagator<'_> {
    fn list(&mut self, list: Vec<Stmt>, state: &mut State) -> Vec<Stmt> {
        let mut output = Vec::new();
        for statement in list {
            self.statement(statement, state, &mut output);
        }
        output
    }

    fn statement(&mut self, statement: Stmt, state: &mut State, output: &mut Vec<Stmt>) {
        let Some(values) = state else { return };
        match statement {
            Stmt::Assign(name, mut value) => {
                self.rewrite(&mut value, values);
                if is_literal_array(&value) && self.assignments[&name] == 1 {
                    let table: Name = format!("{name}{TABLE_MARK}").into();
                    let contents = mem::replace(&mut value, Expr::Call(table.clone(), Vec::new()));
                    self.tables.push(Function::new(table, Vec::new(), contents));
                }
                if matches!(value, Expr::Number(_)) || build::is_table(&value) {
                    values.insert(name.clone(), value.clone());
                } else {
                    values.remove(&name);
                }
                output.push(Stmt::Assign(name, value));
            }
            Stmt::If { mut condition, then, otherwise, site, .. } => {
                self.rewrite(&mut condition, values);
                if let Expr::Bool(holds) = condition {
                    return output.extend(self.list(if holds { then } else { otherwise }, state));
                }
                let mut other = state.clone();
                let (then, otherwise) = (self.list(then, state), self.list(otherwise, &mut other));
                meet(state, other);
                output.push(Stmt::branch(condition, then, otherwise, site));
            }
            Stmt::Block { label, body, .. } => {
                let body = self.list(body, state);
                match self.at_labels.remove(&label) {
                    Some(jumped) => {
                        meet(state, jumped);
                        output.push(Stmt::block(label, body));
                    }
                    None => output.extend(body),
                }
            }
            Stmt::Exit(label) => {
                meet(self.at_labels.entry(label).or_default(), state.take());
                output.push(statement);
            }
            Stmt::Loop(it) => {
                if let Some(rounds) = self.unroll(&it, values) {
                    *state = None;
                    return output.extend(rounds);
                }
                assigned(&it.body, &self.changes).iter().for_each(|name| drop(values.remove(name)));
                let body = self.list(it.body, state);
                match state.take() {
                    Some(_) => output.push(Stmt::Loop(Loop { body, ..it })),
                    None => output.extend(body),
                }
            }
            Stmt::Call(mut call) => {
                call.arguments.iter_mut().for_each(|(_, value)| self.rewrite(value, values));
                let is_address = |name: &Name| self.variables.get(name).is_some_and(|it| it.is_address);
                let known =
                    call.arguments.iter().filter(|(name, value)| is_address(name) && matches!(value, Expr::Number(_)));
                meet(&mut self.arguments[call.routine], Some(known.cloned().collect()));
                let changed = call.results.iter().map(|(ours, _)| ours).chain(&self.changes[call.routine]);
                changed.for_each(|name| drop(values.remove(name)));
                if self.routine == 0 {
                    let is_shared = |name: &Name| self.variables.get(name).is_some_and(|it| it.owner.is_none());
                    self.fixed = values
                        .iter()
                        .filter(|(name, _)| is_shared(name))
                        .map(|(a, b)| (a.clone(), b.clone()))
                        .collect();
                }
                output.push(Stmt::Call(call));
            }
        }
    }

    /// The rounds of a short loop around a recursive call, whose arguments can then be told apart.
    fn unroll(&mut self, it: &Loop, values: &FxHashMap<Name, Expr>) -> Option<Vec<Stmt>> {
        let (mut recurses, mut is_plain) = (false, true);
        walk(&it.body, &mut |statement| match statement {
            Stmt::Call(call) => recurses |= call.routine == self.routine,
            Stmt::Loop(_) | Stmt::Assign(_, Expr::Array(_)) => is_plain = false,
            _ => {}
        });
        if !recurses || !is_plain {
            return None;
        }
        let (at_labels, mut state) = (self.at_labels.clone(), Some(values.clone()));
        let mut rounds = Vec::new();
        for _ in 0..=MAX_UNROLLED {
            let mut round = it.body.clone();
            self.relabel(&mut round, &mut FxHashMap::default());
            rounds.extend(self.list(round, &mut state));
        }
        if state.is_some() {
            self.at_labels = at_labels;
        }
        state.is_none().then_some(rounds)
    }

    fn relabel(&mut self, list: &mut [Stmt], renamed: &mut FxHashMap<Label, Label>) {
        for statement in list {
            match statement {
                Stmt::Block { label, body, .. } => {
                    self.last_label.0 += 1;
                    renamed.insert(mem::replace(label, self.last_label), self.last_label);
                    self.relabel(body, renamed);
                }
                Stmt::If { then, otherwise, .. } => {
                    [then, otherwise].into_iter().for_each(|it| self.relabel(it, renamed))
                }
                Stmt::Exit(label) => *label = renamed.get(label).copied().unwrap_or(*label),
                _ => {}
            }
        }
    }

    fn rewrite(&mut self, expr: &mut Expr, values: &FxHashMap<Name, Expr>) {
        if let Expr::Var(name) = expr {
            if let Some(value) = values.get(name).or(self.fixed.get(name)) {
                self.replaced.insert(name.clone());
                *expr = value.clone();
            }
            return;
        }
        expr.children_mut().into_iter().for_each(|child| self.rewrite(child, values));
        *expr = match build::fold(build::take(expr)) {
            Expr::Builtin(Builtin::Wrap { signed, bits }, mut arguments)
                if range(&arguments[0], self.variables)
                    .is_some_and(|range| within(&range, &of_width(signed, bits))) =>
            {
                arguments.remove(0)
            }
            other => self.element(&other).unwrap_or(other),
        };
    }

    /// The value of a `get` from a table at a constant index.
    fn element(&self, expr: &Expr) -> Option<Expr> {
        let Expr::Builtin(Builtin::Get, arguments) = expr else { return None };
        let Expr::Call(name, _) = &arguments[0] else { return None };
        let Expr::Array(elements) = &self.tables.iter().find(|table| table.name == *name)?.body else { return None };
        elements.get(usize::try_from(build::constant(&arguments[1])?).ok()?).cloned()
    }
}

fn is_literal_array(value: &Expr) -> bool {
    matches!(value, Expr::Array(elements) if elements.iter().all(|element| matches!(element, Expr::Number(_))))
}

/// Keeps what holds on both paths.
fn meet(state: &mut State, other: State) {
    match (state.as_mut(), other) {
        (Some(values), Some(other)) => values.retain(|name, value| other.get(name) == Some(value)),
        (None, other) => *state = other,
        (_, None) => {}
    }
}

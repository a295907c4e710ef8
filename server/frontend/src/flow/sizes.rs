//! Finds what the loops and recursions of a program count up to, which is what an annotation should give.

use super::ending::Ending;
use super::{Core, Label, Loop, Stmt, Vars, assigned, simplify, slice, walk};
use costdist_analysis::lang::{Builtin, Expr, Name};
use rustc_hash::FxHashMap;

/// How many calls deep the test of a loop is looked for.
const DEEPEST_HELPER: usize = 3;

/// Variables of the core, and names of the annotation.
#[derive(Default)]
pub struct Sizes {
    /// Their values flow into a number that ends a loop or a recursion, or into a cost.
    pub limits: Vars,
    /// The same for the loops that no counter ends.
    pub open_limits: Vars,
    /// All that the end of such a loop depends on.
    pub open_reads: Vars,
    /// All that is left in the slice.
    pub used: Vars,
    /// Those whose value on entry is read.
    pub inputs: Vars,
    pub has_recursion: bool,
    /// Some loop does not plainly count to a limit.
    pub has_search: bool,
}

pub fn sizes(mut core: Core) -> Sizes {
    simplify(&mut core, &mut Vec::new());
    slice::slice(&mut core);
    let changes = core.changes();
    let (ending, mut sizes) = (Ending::new(&core, &changes), Sizes::default());
    sizes.inputs = assigned(&core.routines[0].body, &vec![Vars::new(); core.routines.len()]);
    let mut flows: Vec<(&Name, Expr)> = Vec::new();
    for (index, routine) in core.routines.iter().enumerate() {
        let recurses = calls_itself(&core, index);
        sizes.has_recursion |= recurses;
        walk(&routine.body, &mut |statement| match statement {
            Stmt::Assign(name, value) => {
                if core.variables.get(name).is_some_and(|it| it.is_counter) {
                    add_operands(value, &mut sizes.limits);
                }
                flows.push((name, value.clone()))
            }
            Stmt::Call(call) => {
                flows.extend(call.arguments.iter().map(|(name, value)| (name, value.clone())));
                flows.extend(call.results.iter().map(|(ours, theirs)| (ours, Expr::Var(theirs.clone()))));
            }
            Stmt::If { condition, .. } => {
                sizes.used.extend(condition.free_variables());
                if recurses {
                    sizes.add_test(condition, &routine.parameters, &Vars::new(), true);
                }
            }
            Stmt::Loop(it) => {
                let (changed, data, is_open) = (moving(it, &changes), data_of(it), !ending.counts_to_a_limit(it));
                let tests = tests_of(it, is_open);
                sizes.has_search |= is_open;
                tests.iter().for_each(|test| sizes.add_test(test, &changed, &data, is_open));
                if is_open {
                    let read = Vars::from_iter(tests.iter().flat_map(|test| test.free_variables()));
                    sizes.add_helpers(&core, (&it.body, Some(read)), (changed, data), DEEPEST_HELPER);
                }
            }
            _ => {}
        });
    }
    sizes.used.extend(flows.iter().flat_map(|(_, value)| value.free_variables()));
    let (mut operands, mut reads): (FxHashMap<&Name, Vars>, FxHashMap<&Name, Vars>) = Default::default();
    for (name, value) in &flows {
        add_operands(value, operands.entry(name).or_default());
        reads.entry(name).or_default().extend(value.free_variables());
    }
    for (found, sources) in
        [(&mut sizes.limits, &operands), (&mut sizes.open_limits, &operands), (&mut sizes.open_reads, &reads)]
    {
        let mut pending = Vec::from_iter(found.iter().cloned());
        while let Some(name) = pending.pop() {
            pending.extend(sources.get(&name).into_iter().flatten().filter(|it| found.insert((*it).clone())).cloned());
        }
    }
    sizes
}

impl Sizes {
    /// The tests in the functions without loops that are called for a value that is `read`, as in `while (!at_end(p))`.
    fn add_helpers(&mut self, core: &Core, (body, read): (&[Stmt], Option<Vars>), known: (Vars, Vars), depth: usize) {
        walk(body, &mut |statement| {
            let Stmt::Call(call) = statement else { return };
            let is_read = |read: &Vars| call.results.iter().any(|(ours, _)| read.contains(ours));
            let (body, (mut changed, mut data)) = (&core.routines[call.routine].body, known.clone());
            let (mut tests, mut values, mut has_loop) = (Vec::new(), Vec::from_iter(&call.arguments), false);
            let mut own = Vec::new();
            walk(body, &mut |statement| match statement {
                Stmt::If { condition, .. } => tests.push(condition),
                Stmt::Assign(name, value) => own.push((name.clone(), value.clone())),
                Stmt::Loop(_) => has_loop = true,
                _ => {}
            });
            if depth == 0 || has_loop || !read.as_ref().is_none_or(is_read) {
                return;
            }
            values.extend(&own);
            for (name, value) in values {
                let reads = Vars::from_iter(value.free_variables());
                changed.extend((!reads.is_disjoint(&changed)).then(|| name.clone()));
                data.extend((is_loaded(value) || !reads.is_disjoint(&data)).then(|| name.clone()));
                tests.extend(Some(value).filter(|it| matches!(it, Expr::Indicator(_))));
            }
            tests.into_iter().for_each(|test| self.add_test(test, &changed, &data, true));
            self.add_helpers(core, (body, None), (changed, data), depth - 1);
        });
    }

    /// A comparison counts if one side moves, and neither is a piece of data.
    fn add_test(&mut self, test: &Expr, changed: &Vars, data: &Vars, is_open: bool) {
        if is_open {
            self.open_reads.extend(test.free_variables());
        }
        if !matches!(test, Expr::Compare(..)) {
            return test.children().into_iter().for_each(|part| self.add_test(part, changed, data, is_open));
        }
        let mut sides = Vars::new();
        add_operands(test, &mut sides);
        if !sides.is_disjoint(changed) && sides.is_disjoint(data) && !reads_data(test) {
            self.open_limits.extend(sides.iter().filter(|_| is_open).cloned());
            self.limits.extend(sides);
        }
    }
}

fn is_loaded(value: &Expr) -> bool {
    value.any(&mut |part| matches!(part, Expr::Builtin(Builtin::Get, _))) || reads_data(value)
}

fn reads_data(value: &Expr) -> bool {
    match value {
        Expr::Unknown(..) | Expr::Builtin(Builtin::Get, _) => true,
        Expr::If(_, a, b, _) => reads_data(a) && reads_data(b),
        Expr::Builtin(Builtin::Min, all) => all.iter().all(reads_data),
        _ => value.children().into_iter().any(reads_data),
    }
}

/// The variables whose value in one round is made of that of an earlier round, or of a call's result.
fn moving(it: &Loop, changes: &[Vars]) -> Vars {
    let (mut sources, mut found): (FxHashMap<&Name, Vars>, Vars) = Default::default();
    walk(&it.body, &mut |statement| match statement {
        Stmt::Assign(name, value) => add_operands(value, sources.entry(name).or_default()),
        Stmt::Call(_) => found.extend(assigned(std::slice::from_ref(statement), changes)),
        _ => {}
    });
    // What is left when those that are made of nothing that moves are taken out, one after another.
    let mut left = Vars::from_iter(sources.keys().map(|name| (*name).clone()).chain(found.iter().cloned()));
    loop {
        let before = left.clone();
        left.retain(|name| found.contains(name) || !sources[name].is_disjoint(&before));
        if left.len() == before.len() {
            return left;
        }
    }
}

/// The variables that each round loads anew.
fn data_of(it: &Loop) -> Vars {
    let mut data = Vars::new();
    walk(&it.body, &mut |statement| match statement {
        Stmt::Assign(name, value) if !value.free_variables().contains(name) => {
            let is_copied = matches!(value, Expr::If(..)) && value.free_variables().iter().any(|it| data.contains(it));
            data.extend((is_loaded(value) || is_copied).then(|| name.clone()));
        }
        _ => {}
    });
    data
}

/// The conditions under which it is left, and those that set a flag which they read. With `is_open`, any variable does for a flag.
fn tests_of(it: &Loop, is_open: bool) -> Vec<&Expr> {
    let mut inner: Vec<Label> = Vec::new();
    let mut branches: Vec<(&Expr, &[Stmt], &[Stmt])> = Vec::new();
    walk(&it.body, &mut |statement| match statement {
        Stmt::Block { label, .. } => inner.push(*label),
        Stmt::If { condition, then, otherwise, .. } => branches.push((condition, then, otherwise)),
        _ => {}
    });
    let leaves = |arm: &[Stmt]| super::ways_out(arm).into_iter().flatten().any(|label| !inner.contains(&label));
    // After `continue` is sliced, the way out may be what follows a branch.
    let falls_out = !super::ways_out(&it.body).is_empty() && matches!(it.body.first(), Some(Stmt::Block { .. }));
    let is_exit =
        |(_, a, b): &&(&Expr, &[Stmt], &[Stmt])| leaves(a) || leaves(b) || (falls_out && it.keyword == "loop");
    let mut tests = Vec::from_iter(branches.iter().filter(is_exit).map(|branch| branch.0));
    let flags = Vars::from_iter(tests.iter().flat_map(|test| test.free_variables()));
    let sets_flag = |it: &Stmt| matches!(it, Stmt::Assign(name, value) if flags.contains(name) && (is_open || matches!(value, Expr::Number(_) | Expr::Indicator(_))));
    tests.extend(branches.iter().filter(|(_, a, b)| a.iter().chain(*b).any(sets_flag)).map(|branch| branch.0));
    tests
}

/// The variables whose values, and not only whose truth, the value is made of.
fn add_operands(value: &Expr, into: &mut Vars) {
    match value {
        Expr::Var(name) => drop(into.insert(name.clone())),
        Expr::If(_, a, b, _) => [a, b].into_iter().for_each(|arm| add_operands(arm, into)),
        Expr::Builtin(Builtin::Get, parts) => add_operands(&parts[0], into),
        Expr::Builtin(Builtin::Set, parts) => [&parts[0], &parts[2]].into_iter().for_each(|it| add_operands(it, into)),
        _ => value.children().into_iter().for_each(|part| add_operands(part, into)),
    }
}

fn calls_itself(core: &Core, routine: usize) -> bool {
    let (mut seen, mut pending) = (vec![false; core.routines.len()], vec![routine]);
    while let Some(caller) = pending.pop() {
        walk(&core.routines[caller].body, &mut |statement| match statement {
            Stmt::Call(call) if !std::mem::replace(&mut seen[call.routine], true) => pending.push(call.routine),
            _ => {}
        });
    }
    seen[routine]
}

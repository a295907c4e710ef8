//! Which variables can hold a known value, and which never hold any other.

use super::{Core, Routine, Stmt, Vars, add_reads, constants, hint, jumps_out, walk};
use costdist_analysis::lang::{Builtin, Expr, Name};
use rustc_hash::{FxHashMap, FxHashSet};

/// An array that is not among these is not worth tracking.
pub fn sometimes_known<'a>(routines: impl Iterator<Item = &'a Routine>) -> FxHashSet<Name> {
    let mut flows: Vec<(&Name, &Expr)> = Vec::new();
    let mut copies: Vec<&(Name, Name)> = Vec::new();
    for routine in routines {
        walk(&routine.body, &mut |statement| match statement {
            Stmt::Assign(name, value) => flows.push((name, value)),
            Stmt::Call(call) => {
                flows.extend(call.arguments.iter().map(|(name, value)| (name, value)));
                copies.extend(&call.results);
            }
            _ => {}
        });
    }
    let mut known = FxHashSet::default();
    loop {
        let before = known.len();
        flows.retain(|&(name, value)| {
            if !known.contains(name) && is_known(value, &known) {
                known.insert(name.clone());
            }
            !known.contains(name) && !matches!(value, Expr::Unknown(..))
        });
        for (ours, theirs) in &copies {
            if known.contains(theirs) {
                known.insert(ours.clone());
            }
        }
        if known.len() == before {
            return known;
        }
    }
}

fn is_known(value: &Expr, known: &FxHashSet<Name>) -> bool {
    match value {
        Expr::Unknown(..) => false,
        Expr::Var(name) => hint(name).is_none() || known.contains(name),
        Expr::Builtin(Builtin::Set, arguments) => arguments[1..].iter().all(|part| is_known(part, known)),
        Expr::Array(elements) => elements.iter().any(|element| is_known(element, known)),
        _ => value.children().into_iter().all(|part| is_known(part, known)),
    }
}

/// For each variable that a run can come to assign, whether the program and its inputs alone seem to determine it.
/// This ignores the order of statements, so it may guide a choice and proves nothing.
pub fn determined(mut core: Core) -> FxHashMap<Name, bool> {
    constants::propagate(&mut core, &mut Vec::new());
    let mut graph = Graph { core: &core, readers: FxHashMap::default(), unknown: Vec::new(), assigned: Vec::new() };
    let mut reached = vec![0];
    // The entry makes everything unknown before it gives the annotation's values.
    let mut given = FxHashSet::default();
    for statement in core.routines[0].body.iter().rev() {
        match statement {
            Stmt::Assign(name, value) if given.insert(name) => graph.flow(value, name),
            Stmt::Assign(..) => {}
            other => graph.list(std::slice::from_ref(other), &[], &mut reached),
        }
    }
    let mut next = 1;
    while let Some(&routine) = reached.get(next) {
        graph.list(&core.routines[routine].body, &[], &mut reached);
        next += 1;
    }
    let Graph { readers, unknown: mut pending, assigned, .. } = graph;
    let mut unknown = FxHashSet::default();
    while let Some(name) = pending.pop() {
        if unknown.insert(name) {
            pending.extend(readers.get(name).into_iter().flatten());
        }
    }
    assigned.into_iter().map(|name| (name.clone(), !unknown.contains(name))).collect()
}

struct Graph<'a> {
    core: &'a Core,
    /// The variables that each one flows into.
    readers: FxHashMap<Name, Vec<&'a Name>>,
    unknown: Vec<&'a Name>,
    assigned: Vec<&'a Name>,
}

impl<'a> Graph<'a> {
    /// `tests` decide how often the statements run.
    fn list(&mut self, list: &'a [Stmt], tests: &[&'a Expr], reached: &mut Vec<usize>) {
        for statement in list {
            match statement {
                Stmt::Assign(name, value) if self.is_declaration(name, value) => {}
                Stmt::Assign(name, value) => {
                    self.flow(value, name);
                    if value.any(&mut |part| matches!(part, Expr::Var(own) if own == name)) {
                        tests.iter().for_each(|test| self.flow(test, name));
                    }
                }
                Stmt::If { condition, then, otherwise, .. } => {
                    let tests = [tests, &[condition]].concat();
                    [then, otherwise].into_iter().for_each(|arm| self.list(arm, &tests, reached));
                }
                Stmt::Block { body, .. } => self.list(body, tests, reached),
                Stmt::Loop(it) => {
                    let mut exits = Vec::new();
                    walk(&it.body, &mut |inner| match inner {
                        Stmt::If { condition, then, otherwise, .. } if jumps_out(then) || jumps_out(otherwise) => {
                            exits.push(condition)
                        }
                        _ => {}
                    });
                    self.list(&it.body, &exits, reached);
                }
                Stmt::Call(call) => {
                    call.arguments.iter().for_each(|(name, value)| self.flow(value, name));
                    for (ours, theirs) in &call.results {
                        self.readers.entry(theirs.clone()).or_default().push(ours);
                    }
                    if !reached.contains(&call.routine) {
                        reached.push(call.routine);
                    }
                }
                Stmt::Exit(_) => {}
            }
        }
    }

    /// A local with no initialiser is given a value before it is used.
    fn is_declaration(&self, name: &Name, value: &Expr) -> bool {
        *value == self.core.variables.unknown(name, None)
    }

    fn flow(&mut self, value: &Expr, into: &'a Name) {
        self.assigned.push(into);
        if value.any(&mut |part| matches!(part, Expr::Unknown(..))) {
            self.unknown.push(into);
        }
        let mut reads = Vars::new();
        add_reads(value, &mut reads);
        reads.into_iter().for_each(|read| self.readers.entry(read).or_default().push(into));
    }
}

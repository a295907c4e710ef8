//! The backward slice: keeps what the measured variable, or the ending of the run, depends on.
//!
//! The live sets of loops and routines only grow. A routine is gone through again until none that it depends on does.

use super::ending::Ending;
use super::{Call, Core, Label, Loop, Stmt, Vars, add_reads, assigned, walk};
use costdist_analysis::lang::{Builtin, Expr, Name};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::slice::from_ref;

/// What a routine takes and gives after slicing.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    pub is_called: bool,
    pub inputs: Vars,
    pub outputs: Vars,
}

struct Slicer<'a> {
    core: &'a Core,
    changes: &'a [Vars],
    /// By routine: what is unknown after a call of it. It is so at its start too, unless the entry gives it a value.
    hidden: Vec<Vars>,
    given: Vars,
    ending: Ending<'a>,
    summaries: Vec<Summary>,
    loops: FxHashMap<Label, LoopFacts>,
    /// For each block that is open, the point that leaving it comes to.
    targets: FxHashMap<Label, (Label, Rc<Vars>)>,
    /// The routines to go through again.
    pending: BTreeSet<usize>,
    /// By routine: those that have come to a call of it.
    callers: Vec<BTreeSet<usize>>,
    current: usize,
}

struct LoopFacts {
    live: Vars,
    changed: Vars,
    ends: bool,
}

/// What is known of a point on the way back.
#[derive(Clone)]
struct Point {
    /// Most branches change nothing in it, and share it.
    live: Rc<Vars>,
    /// Going on from here is the same as leaving this block.
    same_as: Option<Label>,
}

impl Point {
    fn live_mut(&mut self) -> &mut Vars {
        Rc::make_mut(&mut self.live)
    }
}

pub fn slice(core: &mut Core) -> Vec<Summary> {
    let changes = core.changes();
    let mut summaries = vec![Summary::default(); core.routines.len()];
    summaries[0] = Summary { is_called: true, inputs: Vars::new(), outputs: Vars::from([core.measured.clone()]) };
    let (loops, targets) = (FxHashMap::default(), FxHashMap::default());
    let hidden = if core.is_crowded { core.effects(is_unknown) } else { vec![Vars::new(); core.routines.len()] };
    let mut given = Vars::new();
    walk(&core.routines[0].body, &mut |statement| match statement {
        Stmt::Assign(name, value) if !is_unknown(value) => drop(given.insert(name.clone())),
        _ => {}
    });
    let mut slicer = Slicer {
        core,
        changes: &changes,
        hidden,
        given,
        ending: Ending::new(core, &changes),
        summaries,
        loops,
        targets,
        pending: [0].into(),
        callers: vec![BTreeSet::new(); core.routines.len()],
        current: 0,
    };
    let mut bodies = vec![Vec::new(); core.routines.len()];
    while let Some(index) = slicer.pending.pop_last() {
        bodies[index] = slicer.routine(index);
    }
    let summaries = slicer.summaries;
    core.routines.iter_mut().zip(bodies).for_each(|(routine, body)| routine.body = body);
    summaries
}

impl Slicer<'_> {
    fn routine(&mut self, index: usize) -> Vec<Stmt> {
        self.current = index;
        let routine = &self.core.routines[index];
        let mut point = Point { live: self.summaries[index].outputs.clone().into(), same_as: None };
        let mut body = self.list(&routine.body, &mut point);
        // The first routine after the entry is the analysed function.
        if index > 1 {
            let hidden = Vec::from_iter(
                point.live.intersection(&self.hidden[index]).filter(|it| !self.given.contains(*it)).cloned(),
            );
            body.splice(..0, self.forget(hidden, &mut point));
        }
        point
            .live_mut()
            .retain(|name| routine.parameters.contains(name) || !self.core.variables.is_owned_by(name, routine));
        if grow(&mut self.summaries[index].inputs, &point.live) {
            self.pending.extend(&self.callers[index]);
        }
        body
    }

    /// Moves `point` from the end of the list to its start.
    fn list(&mut self, list: &[Stmt], point: &mut Point) -> Vec<Stmt> {
        let mut reversed = Vec::new();
        list.iter().rev().for_each(|statement| self.statement(statement, point, &mut reversed));
        reversed.reverse();
        reversed
    }

    fn statement(&mut self, statement: &Stmt, point: &mut Point, reversed: &mut Vec<Stmt>) {
        let kept = match statement {
            Stmt::Assign(name, value) if point.live.contains(name) => {
                point.live_mut().remove(name);
                add_reads(value, point.live_mut());
                statement.clone()
            }
            Stmt::Assign(..) => return,
            Stmt::Exit(label) => return self.exit(*label, point, reversed),
            Stmt::If { condition, then, otherwise, site, .. } => {
                let (live, mut other) = (point.live.clone(), point.clone());
                let (then, otherwise) = (self.list(then, point), self.list(otherwise, &mut other));
                if then.is_empty() && otherwise.is_empty() {
                    return;
                }
                if let Some(label) = point.same_as.filter(|_| point.same_as == other.same_as) {
                    reversed.clear();
                    return reversed.push(Stmt::Exit(label));
                }
                if !Rc::ptr_eq(&point.live, &other.live) {
                    grow(point.live_mut(), &other.live);
                }
                add_reads(condition, point.live_mut());
                Stmt::If { condition: condition.clone(), then, otherwise, site: *site, live: Rc::unwrap_or_clone(live) }
            }
            Stmt::Block { label, body, .. } => {
                let (live, outer) = (point.live.clone(), point.same_as);
                self.targets.insert(*label, (*point.same_as.get_or_insert(*label), live.clone()));
                let mut body = self.list(body, point);
                self.targets.remove(label);
                if point.same_as == Some(*label) {
                    point.same_as = outer;
                }
                if !leaves(&body, *label) {
                    if !falls_through(&body) {
                        reversed.clear();
                    }
                    body.reverse();
                    return reversed.extend(body);
                }
                return reversed.push(Stmt::Block { label: *label, body, live: Rc::unwrap_or_clone(live) });
            }
            Stmt::Loop(it) => match self.only_exit(statement, it) {
                Some(label) => return self.exit(label, point, reversed),
                None => Stmt::Loop(self.iteration(it, point)),
            },
            Stmt::Call(call) => {
                let hidden = Vec::from_iter(point.live.intersection(&self.hidden[call.routine]).cloned());
                point.same_as = point.same_as.filter(|_| hidden.is_empty());
                reversed.extend(self.forget(hidden, point));
                match self.call(statement, call, point) {
                    Some(call) => Stmt::Call(call),
                    None => return,
                }
            }
        };
        point.same_as = None;
        reversed.push(kept);
    }

    /// The statements that make these unknown, which are then not needed before.
    fn forget(&self, names: Vec<Name>, point: &mut Point) -> Vec<Stmt> {
        for name in &names {
            point.live_mut().remove(name);
        }
        names.into_iter().map(|name| Stmt::Assign(name.clone(), self.core.variables.unknown(&name, None))).collect()
    }

    fn exit(&mut self, label: Label, point: &mut Point, reversed: &mut Vec<Stmt>) {
        let (label, live) = self.targets[&label].clone();
        if point.same_as != Some(label) {
            *point = Point { live, same_as: Some(label) };
            reversed.clear();
            reversed.push(Stmt::Exit(label));
        }
    }

    /// Where the loop comes out, if that is all that matters of it.
    fn only_exit(&mut self, statement: &Stmt, it: &Loop) -> Option<Label> {
        let facts = self.loops.entry(it.id).or_insert_with(|| LoopFacts {
            live: Vars::new(),
            changed: assigned(&it.body, self.changes),
            ends: self.ending.ends(from_ref(statement)),
        });
        if !facts.ends {
            return None;
        }
        let mut exits = Vec::new();
        walk(&it.body, &mut |inner| {
            if let Stmt::Exit(label) = inner {
                exits.extend(self.targets.get(label).map(|target| (*label, target)));
            }
        });
        let &(label, (target, live)) = exits.first()?;
        (exits.iter().all(|(_, other)| other.0 == *target) && live.is_disjoint(&facts.changed)).then_some(label)
    }

    fn iteration(&mut self, it: &Loop, point: &mut Point) -> Loop {
        *point = Point { live: self.loops[&it.id].live.clone().into(), same_as: None };
        let body = self.list(&it.body, point);
        if let Some(facts) = self.loops.get_mut(&it.id) {
            self.pending.extend(grow(&mut facts.live, &point.live).then_some(self.current));
            point.live = facts.live.clone().into();
        }
        Loop { body, live: Vars::clone(&point.live), ..*it }
    }

    fn call(&mut self, statement: &Stmt, call: &Call, point: &mut Point) -> Option<Call> {
        let live = &point.live;
        let results: Vec<_> = call.results.iter().filter(|(ours, _)| live.contains(ours)).cloned().collect();
        let mut wanted: Vars = live.intersection(&self.changes[call.routine]).cloned().collect();
        wanted.extend(results.iter().map(|(_, theirs)| theirs.clone()));
        if wanted.is_empty() && self.ending.ends(from_ref(statement)) {
            return None;
        }
        let (routine, summary) = (&self.core.routines[call.routine], &mut self.summaries[call.routine]);
        self.pending.extend((grow(&mut summary.outputs, &wanted) || !summary.is_called).then_some(call.routine));
        self.callers[call.routine].insert(self.current);
        summary.is_called = true;
        let live = point.live_mut();
        live.retain(|name| !self.changes[call.routine].contains(name) && !results.iter().any(|(ours, _)| ours == name));
        live.extend(summary.inputs.difference(&routine.parameters).cloned());
        let arguments: Vec<_> =
            call.arguments.iter().filter(|(name, _)| summary.inputs.contains(name)).cloned().collect();
        arguments.iter().for_each(|(_, value)| add_reads(value, live));
        Some(Call { routine: call.routine, arguments, results })
    }
}

fn is_unknown(value: &Expr) -> bool {
    match value {
        Expr::Builtin(Builtin::Fill, element) => is_unknown(&element[0]),
        _ => matches!(value, Expr::Unknown(..)),
    }
}

/// Whether anything was new.
fn grow(set: &mut Vars, more: &Vars) -> bool {
    let before = set.len();
    set.extend(Vec::from_iter(more.difference(set).cloned()));
    set.len() > before
}

fn leaves(list: &[Stmt], label: Label) -> bool {
    let mut found = false;
    walk(list, &mut |statement| found |= matches!(statement, Stmt::Exit(target) if *target == label));
    found
}

fn falls_through(list: &[Stmt]) -> bool {
    match list.last() {
        Some(Stmt::Exit(_) | Stmt::Loop(_)) => false,
        Some(Stmt::If { then, otherwise, .. }) => falls_through(then) || falls_through(otherwise),
        _ => true,
    }
}

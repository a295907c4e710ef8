//! Which code surely ends. Only that may be sliced away, since a run that never ends is part of the answer.

use super::range::{of_width, range, within};
use super::{Core, Loop, Stmt, Variables, Vars, add_reads, assigned, build, walk};
use costdist_algebra::Int;
use costdist_analysis::lang::{Builtin, Expr, Name, Relation, Site};
use std::cell::OnceCell;
use std::collections::BTreeMap;

pub struct Ending<'a> {
    variables: &'a Variables,
    changes: &'a [Vars],
    /// By routine.
    ends: Vec<bool>,
}

impl<'a> Ending<'a> {
    pub fn new(core: &'a Core, changes: &'a [Vars]) -> Ending<'a> {
        let mut ending = Ending { variables: &core.variables, changes, ends: vec![false; core.routines.len()] };
        loop {
            let before = ending.ends.clone();
            for (index, routine) in core.routines.iter().enumerate().rev() {
                ending.ends[index] = ending.ends[index] || ending.ends(&routine.body);
            }
            if before == ending.ends {
                return ending;
            }
        }
    }

    pub fn ends(&self, list: &[Stmt]) -> bool {
        let mut ends = true;
        walk(list, &mut |statement| match statement {
            Stmt::Loop(it) => ends = ends && (it.is_finite || self.counts_to_a_limit(it)),
            Stmt::Call(call) => ends = ends && self.ends[call.routine],
            _ => {}
        });
        ends
    }

    /// Whether every round moves a counter towards a fixed limit at which the loop is left.
    pub fn counts_to_a_limit(&self, it: &Loop) -> bool {
        self.count(it).is_some()
    }

    /// That counter and its limit.
    fn count<'s>(&self, it: &'s Loop) -> Option<(&'s Name, &'s Expr)> {
        let changed = assigned(&it.body, self.changes);
        let mut exits = Vec::new();
        for statement in &it.body {
            if let Stmt::If { condition, then, .. } = statement
                && let [Stmt::Exit(_)] = then[..]
            {
                alternatives(condition, &mut exits);
            }
        }
        let found = exits.into_iter().find(|&(counter, relation, limit)| {
            let mut needs = Vars::new();
            add_reads(limit, &mut needs);
            let is_fixed = needs.is_disjoint(&changed) && build::is_stable(limit);
            is_fixed
                && self.only_update(it, counter).is_some_and(|next| self.approaches(counter, next, relation, limit))
        });
        found.map(|(counter, _, limit)| (counter, limit))
    }

    /// The value that each round gives the counter, if nothing else changes it.
    fn only_update<'s>(&self, it: &'s Loop, counter: &Name) -> Option<&'s Expr> {
        let changes = |statement: &&Stmt| assigned(std::slice::from_ref(*statement), self.changes).contains(counter);
        match it.body.iter().filter(changes).collect::<Vec<_>>()[..] {
            [Stmt::Assign(_, next)] => Some(next),
            _ => None,
        }
    }

    fn approaches(&self, counter: &Name, next: &Expr, relation: Relation, limit: &Expr) -> bool {
        let (next, width) = match next {
            Expr::Builtin(Builtin::Wrap { signed, bits }, arguments) => (&arguments[0], Some(of_width(*signed, *bits))),
            _ => (next, None),
        };
        let (rest, stride) = build::split_offset(next.clone());
        let rises = stride > Int::ZERO;
        let by_one = stride == Int::ONE || stride == Int::NEG_ONE;
        let reachable = |width: &_| by_one && range(limit, self.variables).is_some_and(|limit| within(&limit, width));
        rest == Some(Expr::Var(counter.clone()))
            && !stride.is_zero()
            && match (relation, &width) {
                (Relation::Ge | Relation::Gt, None) => rises,
                (Relation::Le | Relation::Lt, None) => !rises,
                (Relation::Ge | Relation::Le | Relation::Eq, Some(width)) => reachable(width),
                _ => false,
            }
    }
}

pub fn searches(core: &Core) -> Vec<Site> {
    let (changes, mut found, wide) = (core.changes(), Vec::new(), OnceCell::new());
    let ending = Ending { variables: &core.variables, changes: &changes, ends: Vec::new() };
    let is_open = |it: &Loop| {
        ending.count(it).is_none_or(|(counter, limit)| {
            let wide = wide.get_or_init(|| wide_unknowns(core));
            wide.contains(counter) || limit.free_variables().iter().any(|name| wide.contains(name))
        })
    };
    for routine in &core.routines {
        walk(&routine.body, &mut |statement| match statement {
            Stmt::Loop(it) if it.searches => found.push(it),
            _ => {}
        });
    }
    if found.iter().any(|it| is_open(it)) { found.iter().map(|it| it.site).collect() } else { Vec::new() }
}

/// The variables that an unknown of more than eight bits flows into.
fn wide_unknowns(core: &Core) -> Vars {
    let is_wide = |value: &Expr| {
        let bytes = (Int::from(i8::MIN), Int::from(u8::MAX));
        value.any(
            &mut |it| matches!(it, Expr::Unknown(range, _) if !range.as_ref().is_some_and(|it| within(it, &bytes))),
        )
    };
    let (mut readers, mut pending): (BTreeMap<Name, Vec<&Name>>, Vec<&Name>) = Default::default();
    let mut flow = |name, value: &Expr| {
        pending.extend(is_wide(value).then_some(name));
        value.free_variables().into_iter().for_each(|read| readers.entry(read).or_default().push(name));
    };
    for routine in &core.routines {
        walk(&routine.body, &mut |statement| match statement {
            Stmt::Assign(name, value) => flow(name, value),
            Stmt::Call(call) => {
                call.arguments.iter().for_each(|(name, value)| flow(name, value));
                call.results.iter().for_each(|(ours, theirs)| flow(ours, &Expr::Var(theirs.clone())));
            }
            _ => {}
        });
    }
    let mut found = Vars::new();
    while let Some(name) = pending.pop() {
        if found.insert(name.clone()) {
            pending.extend(readers.get(name).into_iter().flatten());
        }
    }
    found
}

/// The comparisons of a variable that each make the condition true.
fn alternatives<'e>(condition: &'e Expr, into: &mut Vec<(&'e Name, Relation, &'e Expr)>) {
    match condition {
        Expr::Or(a, b) => [a, b].into_iter().for_each(|part| alternatives(part, into)),
        Expr::Compare(relation, left, limit) => {
            if let Expr::Var(counter) = &**left {
                into.push((counter, *relation, limit));
            }
        }
        _ => {}
    }
}

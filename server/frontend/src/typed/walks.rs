//! Finds the fields along which a function walks: `p = p->next`, also by way of other variables or of calls.

use super::{Body, Expr, ExprKind, FunctionId, Kind, Operator, RecordId, Stmt, StmtKind, VariableId};
use costdist_analysis::lang::Relation;
use std::collections::{BTreeMap, BTreeSet};

pub type Field = (RecordId, usize);

#[derive(Clone, Debug, PartialEq)]
pub struct Walk {
    /// One for a list. In a tree the same pointer may take either of two.
    pub links: Vec<Field>,
    /// Whether the pointer is tested for null, as it need not be in a ring.
    pub meets_null: bool,
    /// Whether a loop goes on until it equals another pointer.
    pub meets_other: bool,
}

pub type Bodies<'a> = BTreeMap<FunctionId, &'a Body>;

/// A start and the fields that lead on from it, whatever `*` and `&` stand between them.
type Path = (Start, Vec<Field>);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Start {
    Variable(VariableId),
    Result(FunctionId),
}

struct Flows<'a> {
    bodies: &'a Bodies<'a>,
    /// Where each path flows, with the field where that links one structure to another like it.
    steps: BTreeMap<Path, BTreeSet<(Path, Option<Field>)>>,
    tested: Vec<Path>,
    compared: Vec<Path>,
}

/// Those within one function come first. A helper that two walks share makes one of them in the whole program.
pub fn walks(bodies: &Bodies) -> Vec<Walk> {
    let each = bodies.iter().map(|(id, body)| Bodies::from([(*id, *body)]));
    let mut all = Vec::new();
    for walk in each.chain((bodies.len() > 1).then(|| bodies.clone())).flat_map(|part| walks_in(&part)) {
        all.extend((!all.contains(&walk)).then_some(walk));
    }
    all
}

fn walks_in(bodies: &Bodies) -> Vec<Walk> {
    let mut flows = Flows { bodies, steps: BTreeMap::new(), tested: Vec::new(), compared: Vec::new() };
    bodies.iter().for_each(|(id, body)| body.statement.walk(&mut |statement| flows.statement(statement, *id)));
    let mut walks: Vec<Walk> = Vec::new();
    let links = flows.steps.iter().flat_map(|(from, all)| all.iter().filter_map(move |to| Some((from, &to.0, to.1?))));
    let cyclic = Vec::from_iter(links.map(|it| (it, flows.reached(it.1))).filter(|(it, onward)| onward.contains(it.0)));
    for ((from, ..), onward) in &cyclic {
        let on_the_way = cyclic.iter().filter(|(other, further)| onward.contains(other.0) && further.contains(from));
        let mut links = Vec::from_iter(on_the_way.map(|(link, _)| link.2));
        links.sort();
        links.dedup();
        let is_passed = |path: &Path| onward.contains(path);
        let walk = Walk {
            links,
            meets_null: flows.tested.iter().any(is_passed),
            meets_other: flows.compared.iter().any(is_passed),
        };
        walks.extend((!walks.contains(&walk)).then_some(walk));
    }
    walks
}

impl Flows<'_> {
    fn statement(&mut self, statement: &Stmt, function: FunctionId) {
        match &statement.kind {
            StmtKind::Declaration(declarators) => {
                for declarator in declarators {
                    if let (Some(id), Some([(_, value)])) = (declarator.variable, declarator.initializer.as_deref()) {
                        self.flow(value, Some((Start::Variable(id), Vec::new())));
                    }
                }
            }
            StmtKind::Return(Some(value)) => self.flow(value, Some((Start::Result(function), Vec::new()))),
            StmtKind::If(choice) => self.test(&choice.condition),
            StmtKind::Loop(it) => {
                it.condition.iter().for_each(|condition| self.test(condition));
                if let Some(ExprKind::Compare(Relation::Ne, a, b)) = it.condition.as_ref().map(|it| &it.kind) {
                    let sides = [self.paths(a), self.paths(b)].concat();
                    self.compared.extend(sides);
                }
            }
            _ => {}
        }
        let mut pending = statement.parts().expressions;
        while let Some(expression) = pending.pop() {
            match &expression.kind {
                ExprKind::Assign(target, value) => {
                    let target = self.paths(target).pop();
                    self.flow(value, target)
                }
                ExprKind::Call(callee, arguments) => {
                    let body = if let ExprKind::Function(id) = callee.kind { self.bodies.get(&id) } else { None };
                    for (argument, &id) in arguments.iter().zip(body.into_iter().flat_map(|it| &it.parameters)) {
                        self.flow(argument, Some((Start::Variable(id), Vec::new())));
                    }
                }
                ExprKind::Not(tested) | ExprKind::Conditional(tested, ..) => self.test(tested),
                ExprKind::And(a, b) | ExprKind::Or(a, b) => [a, b].into_iter().for_each(|it| self.test(it)),
                ExprKind::Compare(Relation::Eq | Relation::Ne, a, b) if is_null(b) => self.test(a),
                ExprKind::Compare(Relation::Eq | Relation::Ne, a, b) if is_null(a) => self.test(b),
                _ => {}
            }
            pending.extend(expression.parts().expressions);
        }
    }

    fn test(&mut self, tested: &Expr) {
        let paths = if tested.ty.pointee().is_some() { self.paths(tested) } else { Vec::new() };
        self.tested.extend(paths);
    }

    fn flow(&mut self, value: &Expr, target: Option<Path>) {
        if let Some(target) = target.filter(|_| value.ty.pointee().is_some()) {
            for source in self.paths(value) {
                self.steps.entry(source).or_default().insert((target.clone(), None));
            }
        }
    }

    fn paths(&mut self, value: &Expr) -> Vec<Path> {
        match &value.kind {
            ExprKind::Variable(id) => vec![(Start::Variable(*id), Vec::new())],
            ExprKind::Call(callee, _) => match callee.kind {
                ExprKind::Function(id) => vec![(Start::Result(id), Vec::new())],
                _ => Vec::new(),
            },
            ExprKind::Address(inner)
            | ExprKind::Deref(inner)
            | ExprKind::Convert(inner)
            | ExprKind::Assign(inner, _) => self.paths(inner),
            ExprKind::Binary(Operator::Subtract | Operator::Add | Operator::Index, inner, _)
            | ExprKind::Comma(_, inner) => self.paths(inner),
            ExprKind::Conditional(_, Some(a), b) => [self.paths(a), self.paths(b)].concat(),
            ExprKind::Statements(list) => match list.last().map(|last| &last.kind) {
                Some(StmtKind::Expression(result)) => self.paths(result),
                _ => Vec::new(),
            },
            ExprKind::Member(whole, Some(position)) => {
                let Kind::Record(record) = whole.ty.kind else { return Vec::new() };
                let (field, is_link) =
                    ((record, *position), value.ty.element().pointee().is_some_and(|it| it.kind == whole.ty.kind));
                let wholes = self.paths(whole);
                let step = |from: Path| {
                    let to = (from.0, [&from.1[..], &[field]].concat());
                    self.steps.entry(from).or_default().insert((to.clone(), is_link.then_some(field)));
                    to
                };
                wholes.into_iter().map(step).collect()
            }
            _ => Vec::new(),
        }
    }

    fn reached<'s>(&'s self, start: &'s Path) -> BTreeSet<&'s Path> {
        let (mut found, mut pending) = (BTreeSet::from([start]), vec![start]);
        while let Some(from) = pending.pop() {
            pending.extend(self.steps.get(from).into_iter().flatten().map(|to| &to.0).filter(|to| found.insert(to)));
        }
        found
    }
}

fn is_null(value: &Expr) -> bool {
    match &value.kind {
        ExprKind::Convert(inner) => is_null(inner),
        _ => value.as_int().is_some_and(|it| it.is_zero()),
    }
}

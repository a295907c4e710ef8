//! Finds the fields along which a function walks: `p = p->next`, also by way of other variables or of a recursion.

use super::{Body, Expr, ExprKind, FunctionId, Kind, Operator, RecordId, Stmt, StmtKind, VariableId};
use costdist_analysis::lang::Relation;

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

/// A variable and the fields that lead on from it, whatever `*` and `&` stand between them.
type Path = (VariableId, Vec<Field>);

#[derive(Default)]
struct Flows {
    /// With the field, where that links one structure to another like it.
    steps: Vec<(Path, Path, Option<Field>)>,
    tested: Vec<Path>,
    compared: Vec<Path>,
}

pub fn walks(id: FunctionId, body: &Body) -> Vec<Walk> {
    let mut flows = Flows::default();
    body.statement.walk(&mut |statement| flows.statement(statement, (id, body)));
    let mut walks: Vec<Walk> = Vec::new();
    for (from, to, _) in flows.steps.iter().filter(|step| step.2.is_some()) {
        if !flows.reached(to).contains(&from) {
            continue;
        }
        let onward = flows.reached(from);
        let is_on_the_way =
            |step: &&(Path, Path, Option<Field>)| onward.contains(&&step.0) && flows.reached(&step.1).contains(&from);
        let mut links = Vec::from_iter(flows.steps.iter().filter(is_on_the_way).filter_map(|step| step.2));
        links.sort();
        links.dedup();
        let is_passed = |path: &Path| onward.contains(&path);
        let walk = Walk {
            links,
            meets_null: flows.tested.iter().any(is_passed),
            meets_other: flows.compared.iter().any(is_passed),
        };
        walks.extend((!walks.contains(&walk)).then_some(walk));
    }
    walks
}

impl Flows {
    fn statement(&mut self, statement: &Stmt, function: (FunctionId, &Body)) {
        match &statement.kind {
            StmtKind::Declaration(declarators) => {
                for declarator in declarators {
                    if let (Some(id), Some([(_, value)])) = (declarator.variable, declarator.initializer.as_deref()) {
                        self.flow(value, Some((id, Vec::new())));
                    }
                }
            }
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
                ExprKind::Call(callee, arguments) if matches!(callee.kind, ExprKind::Function(id) if id == function.0) => {
                    arguments
                        .iter()
                        .zip(&function.1.parameters)
                        .for_each(|(it, &id)| self.flow(it, Some((id, Vec::new()))))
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
            let sources = self.paths(value);
            self.steps.extend(sources.into_iter().map(|source| (source, target.clone(), None)));
        }
    }

    fn paths(&mut self, value: &Expr) -> Vec<Path> {
        match &value.kind {
            ExprKind::Variable(id) => vec![(*id, Vec::new())],
            ExprKind::Address(inner)
            | ExprKind::Deref(inner)
            | ExprKind::Convert(inner)
            | ExprKind::Assign(inner, _) => self.paths(inner),
            ExprKind::Binary(Operator::Subtract | Operator::Add, inner, _) | ExprKind::Comma(_, inner) => {
                self.paths(inner)
            }
            ExprKind::Conditional(_, Some(a), b) => [self.paths(a), self.paths(b)].concat(),
            ExprKind::Statements(list) => match list.last().map(|last| &last.kind) {
                Some(StmtKind::Expression(result)) => self.paths(result),
                _ => Vec::new(),
            },
            ExprKind::Member(whole, Some(position)) => {
                let Kind::Record(record) = whole.ty.kind else { return Vec::new() };
                let (field, is_link) =
                    ((record, *position), value.ty.pointee().is_some_and(|it| it.kind == whole.ty.kind));
                let wholes = self.paths(whole);
                let step = |from: Path| {
                    let to = (from.0, [&from.1[..], &[field]].concat());
                    let step = (from, to.clone(), is_link.then_some(field));
                    self.steps.extend((!self.steps.contains(&step)).then_some(step));
                    to
                };
                wholes.into_iter().map(step).collect()
            }
            _ => Vec::new(),
        }
    }

    fn reached<'s>(&'s self, start: &'s Path) -> Vec<&'s Path> {
        let mut found = vec![start];
        for next in 0.. {
            let Some(&from) = found.get(next) else { break };
            for (_, to, _) in self.steps.iter().filter(|step| step.0 == *from) {
                found.extend((!found.contains(&to)).then_some(to));
            }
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

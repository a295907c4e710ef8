//! Finds the loops and recursions that can go round any number of times at no cost in the model.

use super::{Meter, Model};
use crate::check::Checker;
use crate::typed::{Body, Expr, ExprKind, FunctionId, Loop, Stmt, StmtKind};
use crate::{Diagnostic, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::rc::Rc;

/// The best that can be said of the paths that leave a statement in one way.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Paths {
    #[default]
    None,
    Free,
    SomeCharged,
}

#[derive(Clone, Copy, Default)]
struct Exits {
    onward: Paths,
    broken: Paths,
    continued: Paths,
}

struct Survey {
    /// The functions whose calls can cost something.
    charged: FxHashSet<FunctionId>,
}

impl Meter<'_> {
    /// A warning for each. `operations` sees every loop, and in the other models the user says what costs.
    pub fn blind_spots(&self, bodies: &BTreeMap<FunctionId, Rc<Body>>, checker: &Checker) -> Vec<Diagnostic> {
        let remedy = "use `cost: operations`, or give a round a `// Cost:` comment";
        let model = match self.model {
            _ if self.tallies_uncounted => return Vec::new(),
            Model::Assignments => "assignments",
            Model::Iterations => "iterations",
            Model::Rounds => "rounds",
            _ => return Vec::new(),
        };
        let warn = |span: Span, what: &str| {
            Diagnostic::warning(span, format!("the `{model}` model counts nothing for a round of {what}; {remedy}"))
        };
        let mut callers: FxHashMap<FunctionId, Vec<FunctionId>> = FxHashMap::default();
        for (&id, body) in bodies {
            named_in(&body.statement).into_iter().for_each(|callee| callers.entry(callee).or_default().push(id));
        }
        let alone = Survey { charged: FxHashSet::default() };
        let own = bodies.iter().filter(|(_, body)| alone.charges(&body.statement)).map(|(&id, _)| id);
        let survey = Survey { charged: with_callers(own.collect(), &callers) };
        let mut warnings = Vec::new();
        for (id, body) in bodies {
            let is_free = !survey.charged.contains(id);
            if is_free && with_callers(callers.get(id).cloned().unwrap_or_default(), &callers).contains(id) {
                warnings.push(warn(body.name, &format!("the recursion of `{}`", checker.function(*id).name)));
            }
            body.statement.walk(&mut |statement| match &statement.kind {
                StmtKind::Loop(it) if survey.is_free(it) => warnings.push(warn(it.header, "this loop")),
                StmtKind::Repeat(list)
                    if matches!(self.model, Model::Iterations | Model::Rounds) && !list.iter().any(has_comment)
                        || !survey.charges(statement) =>
                {
                    warnings.push(warn(statement.span, "the loop that a `goto` makes here"))
                }
                _ => {}
            });
        }
        warnings.dedup();
        warnings
    }
}

impl Survey {
    /// Whether it can go round, and no path round it has a charge.
    fn is_free(&self, it: &Loop) -> bool {
        let constant = it.condition.as_ref().map_or(Some(true), |test| test.as_int().map(|value| !value.is_zero()));
        let is_idle = matches!(&it.body.kind, StmtKind::Empty)
            || matches!(&it.body.kind, StmtKind::Block(list) if list.is_empty());
        // `for (;;) ;` stops the program, and the answer says so.
        if constant == Some(false) || (constant == Some(true) && is_idle) {
            return false;
        }
        let exits = self.exits(&it.body, Paths::Free);
        exits.onward.max(exits.continued) == Paths::Free
            && !it.condition.iter().chain(&it.update).any(|it| self.costs(it))
    }

    fn exits(&self, statement: &Stmt, before: Paths) -> Exits {
        let parts = statement.parts();
        let after = |is_charged: bool| if is_charged && before != Paths::None { Paths::SomeCharged } else { before };
        let here = after(!statement.charge.is_free() || parts.expressions.iter().any(|part| self.costs(part)));
        match &statement.kind {
            StmtKind::Return(_) => Exits::default(),
            StmtKind::Break => Exits { broken: here, ..Exits::default() },
            StmtKind::Continue => Exits { continued: here, ..Exits::default() },
            // Where a jump leads is not followed, so it may come round.
            StmtKind::Goto(_) => Exits { continued: here, ..Exits::default() },
            StmtKind::Block(list) => self.sequence(list, here),
            StmtKind::Switch(switch) => {
                let inner = self.sequence(&switch.body, here);
                let missed = if switch.default.is_none() { here } else { Paths::None };
                Exits { onward: inner.onward.max(inner.broken).max(missed), broken: Paths::None, ..inner }
            }
            StmtKind::If(choice) => {
                let passed = Exits { onward: here, ..Exits::default() };
                self.exits(&choice.then, here).or(choice.otherwise.as_ref().map_or(passed, |it| self.exits(it, here)))
            }
            _ => Exits { onward: after(self.charges(statement)), ..Exits::default() },
        }
    }

    fn sequence(&self, list: &[Stmt], start: Paths) -> Exits {
        list.iter().fold(Exits { onward: start, ..Exits::default() }, |so_far, statement| {
            let is_target = matches!(statement.kind, StmtKind::Label(_));
            let before = if is_target { so_far.onward.max(start) } else { so_far.onward };
            Exits { onward: Paths::None, ..so_far }.or(self.exits(statement, before))
        })
    }

    /// Whether anything in it has a charge.
    fn charges(&self, statement: &Stmt) -> bool {
        let parts = statement.parts();
        !statement.charge.is_free()
            || parts.expressions.into_iter().any(|part| self.costs(part))
            || parts.statements.into_iter().any(|inner| self.charges(inner))
    }

    fn costs(&self, expression: &Expr) -> bool {
        expression.any(&|part| match &part.kind {
            _ if part.charge.as_ref().is_some_and(|charge| !charge.is_free()) => true,
            ExprKind::Call(callee, _) => match callee.kind {
                ExprKind::Function(id) => self.charged.contains(&id),
                // It may reach a function that costs. One that it cannot name is listed as uncounted.
                _ => true,
            },
            ExprKind::Statements(list) => list.iter().any(|inner| self.charges(inner)),
            _ => false,
        })
    }
}

impl Exits {
    fn or(self, other: Exits) -> Exits {
        Exits {
            onward: self.onward.max(other.onward),
            broken: self.broken.max(other.broken),
            continued: self.continued.max(other.continued),
        }
    }
}

fn has_comment(statement: &Stmt) -> bool {
    !statement.charge.comments.is_empty() || statement.parts().statements.into_iter().any(has_comment)
}

/// The functions that it calls by name.
fn named_in(statement: &Stmt) -> Vec<FunctionId> {
    let (mut pending, mut named) = (Vec::new(), Vec::new());
    statement.walk(&mut |inner| pending.extend(inner.parts().expressions));
    while let Some(expression) = pending.pop() {
        if let ExprKind::Call(callee, _) = &expression.kind
            && let ExprKind::Function(id) = callee.kind
        {
            named.push(id);
        }
        pending.extend(expression.parts().expressions);
    }
    named
}

fn with_callers(
    mut pending: Vec<FunctionId>,
    callers: &FxHashMap<FunctionId, Vec<FunctionId>>,
) -> FxHashSet<FunctionId> {
    let mut found = FxHashSet::default();
    while let Some(id) = pending.pop() {
        if found.insert(id) {
            pending.extend(callers.get(&id).into_iter().flatten());
        }
    }
    found
}

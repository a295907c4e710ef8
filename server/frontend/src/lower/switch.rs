//! `switch`. Each run of cases that fall into each other is one branch, so that no other case passes through it.

use super::{Lowerer, Lowering};
use crate::Span;
use crate::flow::{Stmt, build};
use crate::typed::{self, CaseValues, LabelId, StmtKind, Switch};
use costdist_analysis::lang::{Expr, Relation};
use rustc_hash::{FxHashMap, FxHashSet};

/// Jumps into a run with more cases than this would nest too deep.
const MAX_NESTED_CASES: usize = 32;

type Case = (CaseValues, LabelId);

impl Lowerer<'_, '_> {
    pub(super) fn switch(&mut self, switch: &Switch, from_the_top: Expr) -> Lowering<()> {
        let (breaks, span, ty) = (self.frame.breaks, switch.value.span, switch.value.ty.as_int());
        let tested = self.temporary("value", ty);
        self.when(from_the_top.clone(), span, |this| {
            this.number(&switch.value).map(|value| this.assign(&tested, value))
        })?;
        let value = Expr::Var(tested);
        let is_plain = from_the_top == Expr::Bool(true) && !jumps_within(switch);
        let starts_run = |before: &typed::Stmt, next: &typed::Stmt| {
            is_plain && leaves(before) && matches!(next.kind, StmtKind::Label(_))
        };
        let mut runs: Vec<(&[typed::Stmt], Vec<LabelId>)> =
            (switch.body.chunk_by(|before, next| !starts_run(before, next)))
                .map(|run| (run, run.iter().flat_map(typed::Stmt::labels).collect()))
                .collect();
        let default_in = |labels: &[LabelId]| switch.default.filter(|label| labels.contains(label));
        runs.sort_by_key(|(_, labels)| default_in(labels).is_some());
        let mut by_label: FxHashMap<LabelId, Vec<Case>> = FxHashMap::default();
        switch.cases.iter().for_each(|case| by_label.entry(case.1).or_default().push(case.clone()));
        self.block(|this, done| {
            this.frame.breaks = Some(done);
            for (run, labels) in &runs {
                let cases: Vec<Case> =
                    labels.iter().filter_map(|label| by_label.get(label)).flatten().cloned().collect();
                let default = default_in(labels);
                let is_guarded = is_plain && default.is_none();
                let guard = if is_guarded { this.matches(&value, &cases) } else { Expr::Bool(true) };
                let otherwise = if is_guarded { cases.last().map(|case| case.1) } else { default };
                let outermost = run.iter().filter(|statement| matches!(statement.kind, StmtKind::Label(_))).count();
                this.when(guard, span, |this| {
                    if is_plain && outermost > MAX_NESTED_CASES && outermost == labels.len() {
                        this.ladder(run, &value, &cases, default, span)?;
                        this.emit(Stmt::Exit(done));
                        return Ok(());
                    }
                    this.list(run, |this| {
                        this.when(from_the_top.clone(), span, |this| {
                            this.dispatch(&value, &cases, otherwise, span)?;
                            this.emit(Stmt::Exit(done));
                            Ok(())
                        })
                    })?;
                    this.emit(Stmt::Exit(done));
                    Ok(())
                })?;
            }
            Ok(())
        })?;
        self.frame.breaks = breaks;
        Ok(())
    }

    /// A run with no labels in inner statements, as one test for each part.
    fn ladder(
        &mut self,
        run: &[typed::Stmt],
        value: &Expr,
        mut cases: &[Case],
        default: Option<LabelId>,
        span: Span,
    ) -> Lowering<()> {
        let entered = self.temporary("entered", None);
        self.assign(&entered, Expr::integer(0));
        let has_entered = build::equals(Expr::Var(entered.clone()), 1);
        for part in run.chunk_by(|_, next| !matches!(next.kind, StmtKind::Label(_))) {
            let StmtKind::Label(label) = part[0].kind else { continue };
            let own;
            (own, cases) = cases.split_at(cases.iter().take_while(|case| case.1 == label).count());
            let starts =
                if default == Some(label) { build::not(self.matches(value, cases)) } else { self.matches(value, own) };
            self.when(build::or(has_entered.clone(), starts), span, |this| {
                this.assign(&entered, Expr::integer(1));
                part.iter().try_for_each(|statement| this.statement(statement))
            })?;
        }
        Ok(())
    }

    /// Jumps to the case that has the value, or else to `otherwise`.
    fn dispatch(&mut self, value: &Expr, cases: &[Case], otherwise: Option<LabelId>, span: Span) -> Lowering<()> {
        for alike in cases.chunk_by(|a, b| a.1 == b.1).filter(|alike| Some(alike[0].1) != otherwise) {
            let matches = self.matches(value, alike);
            self.when(matches, span, |this| this.jump(alike[0].1, span))?;
        }
        otherwise.map_or(Ok(()), |label| self.jump(label, span))
    }

    fn matches(&mut self, value: &Expr, cases: &[Case]) -> Expr {
        let against = |relation: Relation, limit: Expr| build::compare(relation, value.clone(), limit);
        let tests = cases.iter().map(|(values, _)| match values.clone() {
            Ok((low, high)) if low == high => against(Relation::Eq, Expr::integer(low)),
            Ok((low, high)) => {
                build::and(against(Relation::Ge, Expr::integer(low)), against(Relation::Le, Expr::integer(high)))
            }
            Err((name, span)) => against(Relation::Eq, self.missing(&name, span)),
        });
        tests.fold(Expr::Bool(false), build::or)
    }
}

/// Whether a `goto` in its body goes to a label there.
fn jumps_within(switch: &Switch) -> bool {
    let mut targets = FxHashSet::default();
    for statement in &switch.body {
        statement.walk(&mut |inner| {
            if let StmtKind::Goto(label) = inner.kind {
                targets.insert(label);
            }
        });
    }
    !targets.is_empty() && switch.body.iter().flat_map(typed::Stmt::labels).any(|label| targets.contains(&label))
}

/// Whether control surely does not go on to the next statement.
fn leaves(statement: &typed::Stmt) -> bool {
    match &statement.kind {
        StmtKind::Break | StmtKind::Continue | StmtKind::Return(_) | StmtKind::Goto(_) => true,
        StmtKind::Block(list) => list.last().is_some_and(leaves),
        _ => false,
    }
}

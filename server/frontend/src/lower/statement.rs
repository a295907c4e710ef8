//! Statements. Every jump becomes the exit from a block.
//!
//! A jump into the middle of a statement goes to the start of that statement with the label's number in a variable.
//! While that is set, each construct passes straight on to the part that holds the label.

use super::access::Place;
use super::{Lowerer, Lowering, MAX_STATEMENTS, Value};
use crate::flow::{self, Label, Stmt, Vars, build};
use crate::typed::{self, Declarator, If, Kind, LabelId, Loop, MAX_LOOP_NESTING, StmtKind};
use crate::{Refusal, Span};
use costdist_analysis::lang::{Expr, Name};
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem;

/// The sliced program grows with the square of this.
const MAX_CROSSED_LABELS: usize = 400;

#[derive(Default)]
pub struct Jumps {
    /// The variable that holds the label being sought, or 0. None in a function with no labels.
    pub seek: Option<Name>,
    /// For each label that can be jumped to, the block to leave and whether the label stands right after that.
    /// The innermost is last.
    targets: FxHashMap<LabelId, Vec<(Label, bool)>>,
    /// The labels that some jump so far has had to seek.
    sought: FxHashSet<LabelId>,
    /// For each block that a jump leaves, how many statements had been made before the first such jump.
    first_exits: FxHashMap<Label, usize>,
}

/// What has been made of a list so far.
struct Piece {
    /// How many statements had been made at its end.
    end: usize,
    /// How many blocks for labels it nests.
    depth: usize,
    statements: Vec<Stmt>,
}

impl Jumps {
    fn open(&mut self, labels: &[LabelId], block: Label, is_direct: bool) {
        labels.iter().for_each(|&label| self.targets.entry(label).or_default().push((block, is_direct)));
    }

    fn close(&mut self, labels: &[LabelId]) {
        for &label in labels {
            self.targets.entry(label).or_default().pop();
        }
    }
}

impl Lowerer<'_, '_> {
    pub(super) fn statement(&mut self, statement: &typed::Stmt) -> Lowering<()> {
        let span = statement.span;
        if self.statements > MAX_STATEMENTS {
            return Err(Refusal::unsupported(
                span,
                format!("the program passes the limit of {MAX_STATEMENTS} statements here"),
            ));
        }
        let is_loop = matches!(&statement.kind, StmtKind::Loop(it) if !it.runs_once());
        let counting = self.frame.counting;
        if is_loop {
            self.frame.counting |= self.question.inside == Some(span);
            self.open_tally(statement, true);
        }
        let from_the_top = self.entered_at_top(statement);
        if !statement.charge.is_free() {
            self.when(from_the_top.clone(), span, |this| this.charge(&statement.charge))?;
        }
        match &statement.kind {
            StmtKind::Empty => {}
            StmtKind::Expression(expression) => self.effects(expression)?,
            StmtKind::Declaration(declarators) => {
                declarators.iter().try_for_each(|declarator| self.declare(declarator))?
            }
            StmtKind::Block(list) => self.list(list, |_| Ok(()))?,
            StmtKind::If(choice) => self.choice(choice, from_the_top)?,
            StmtKind::Loop(it) => self.iteration(statement, it, from_the_top)?,
            StmtKind::Switch(switch) => self.switch(switch, from_the_top)?,
            StmtKind::Repeat(list) => self.repeat(statement, list)?,
            StmtKind::Label(label) if self.frame.jumps.sought.contains(label) => self.seek(LabelId(0)),
            StmtKind::Label(_) => {}
            StmtKind::Goto(label) => self.jump(*label, span)?,
            StmtKind::Break => self.leave(self.frame.breaks, "`break` is outside any loop or `switch`", span)?,
            StmtKind::Continue => self.leave(self.frame.continues, "`continue` is outside any loop", span)?,
            StmtKind::Return(value) => {
                if let Some(expression) = value {
                    let (value, result) = (self.value(expression)?, self.result_place(self.frame.instance));
                    self.store(&result, value)?;
                }
                self.leave(self.frame.returns, "`return` is outside any function", span)?;
            }
        }
        if is_loop {
            self.frame.counting = counting;
            self.open_tally(statement, false);
        }
        Ok(())
    }

    /// `first` may jump to the labels in the list.
    pub(super) fn list(&mut self, list: &[typed::Stmt], first: impl FnOnce(&mut Self) -> Lowering<()>) -> Lowering<()> {
        if self.frame.jumps.seek.is_none() {
            first(self)?;
            return list.iter().try_for_each(|statement| self.statement(statement));
        }
        let outer = mem::take(&mut self.out);
        let mut blocks = Vec::new();
        for statement in list {
            let (labels, block) = (statement.entries(), self.label());
            self.frame.jumps.open(&labels, block, matches!(statement.kind, StmtKind::Label(_)));
            let is_sought = self.seeks_into(statement);
            if is_sought != Expr::Bool(false) {
                self.frame.jumps.first_exits.insert(block, self.statements);
                self.exit_when(is_sought, block, statement.span);
            }
            blocks.push((labels, block));
        }
        first(self)?;
        let mut pieces = Vec::new();
        for (statement, (labels, block)) in list.iter().zip(blocks) {
            pieces.push(Piece { end: self.statements, depth: 0, statements: mem::take(&mut self.out) });
            self.frame.jumps.close(&labels);
            // The block starts at the first jump, so that labels nest only where their jumps cross.
            if let Some(exit) = self.frame.jumps.first_exits.remove(&block) {
                let inside = pieces.split_off(pieces.partition_point(|piece| piece.end <= exit));
                let depth = inside.iter().map(|piece| piece.depth + 1).max().unwrap_or(0);
                if depth > MAX_CROSSED_LABELS {
                    let message = format!("jumps cross more labels here than the limit of {MAX_CROSSED_LABELS}");
                    return Err(Refusal::unsupported(statement.span, message));
                }
                let body = inside.into_iter().flat_map(|piece| piece.statements).collect();
                pieces.push(Piece { end: self.statements, depth, statements: vec![Stmt::block(block, body)] });
            }
            self.statement(statement)?;
        }
        let last = mem::replace(&mut self.out, outer);
        self.out.extend(pieces.into_iter().flat_map(|piece| piece.statements).chain(last));
        Ok(())
    }

    pub(super) fn block(&mut self, lower: impl FnOnce(&mut Self, Label) -> Lowering<()>) -> Lowering<()> {
        let label = self.label();
        let ((), body) = self.nested(|this| lower(this, label))?;
        self.emit(Stmt::block(label, body));
        Ok(())
    }

    /// `lower` makes the body, and gives any trusted limits.
    pub(super) fn forever(
        &mut self,
        (keyword, span): (&'static str, Span),
        lower: impl FnOnce(&mut Self) -> Lowering<Option<(u64, u64)>>,
    ) -> Lowering<()> {
        if self.frame.loops == MAX_LOOP_NESTING {
            return Err(Refusal::unsupported(
                span,
                format!("loops nest deeper here than the limit of {MAX_LOOP_NESTING}"),
            ));
        }
        self.frame.loops += 1;
        let (before, relinks) = (std::mem::take(&mut self.frame.searches), self.relinks);
        let (id, site, (repeats, body)) = (self.label(), self.sites.at(span), self.nested(lower)?);
        self.frame.loops -= 1;
        // A count that is 0 both before and after a round is a constant, which is easier to solve for.
        if self.relinks != relinks && self.frame.loops == 0 {
            self.restart_counts();
        }
        // An inner loop may be what moves an outer one on. So that counts for the outer one, but not for a caller's.
        let searches = self.frame.searches;
        self.frame.searches = before || (searches && self.frame.loops > 0);
        self.emit(Stmt::Loop(flow::Loop {
            id,
            keyword,
            body,
            site,
            repeats,
            is_finite: false,
            searches,
            live: Vars::new(),
        }));
        Ok(())
    }

    fn leave(&mut self, label: Option<Label>, fault: &str, span: Span) -> Lowering<()> {
        self.emit(Stmt::Exit(label.ok_or_else(|| Refusal::error(span, fault))?));
        Ok(())
    }

    fn declare(&mut self, declarator: &Declarator) -> Lowering<()> {
        declarator.lengths.iter().try_for_each(|length| self.effects(length))?;
        let Some(id) = declarator.variable else { return Ok(()) };
        let (variable, object) = (self.checker.variable(id).clone(), self.variable_region(id));
        match declarator.initializer.as_ref() {
            Some(parts) => match &parts[..] {
                [(path, expression)] if path.is_empty() && self.same_type(&variable.ty, &expression.ty) => {
                    let value = self.value(expression)?;
                    self.store(&Place::whole(object, &variable.ty, variable.span), value)
                }
                _ => self.initialize(object, &variable.ty, parts, variable.span),
            },
            None => {
                // Using a pointer that was never set is undefined, so it gets no target here.
                let mut cells = self.memory.cells_in(object);
                cells.extend(self.cell(object).map(|_| object).filter(|_| cells.is_empty()));
                cells.retain(|&region| matches!(self.memory[region].ty.kind, Kind::Int(_)));
                cells.into_iter().for_each(|region| self.set_all(region, Value::Untracked, variable.span));
                Ok(())
            }
        }
    }

    /// Whether a label in the statement is being sought.
    fn seeks_into(&self, statement: &typed::Stmt) -> Expr {
        let Jumps { seek: Some(seek), sought, .. } = &self.frame.jumps else { return Expr::Bool(false) };
        let labels = if sought.is_empty() { Vec::new() } else { statement.entries() };
        let tests = labels
            .iter()
            .filter(|label| sought.contains(label))
            .map(|label| build::equals(Expr::Var(seek.clone()), label.0));
        tests.fold(Expr::Bool(false), build::or)
    }

    fn entered_at_top(&self, statement: &typed::Stmt) -> Expr {
        build::not(self.seeks_into(statement))
    }

    fn seek(&mut self, label: LabelId) {
        if let Some(seek) = self.frame.jumps.seek.clone() {
            self.assign(&seek, Expr::integer(label.0));
        }
    }

    pub(super) fn jump(&mut self, label: LabelId, span: Span) -> Lowering<()> {
        let Some(&(block, is_direct)) = self.frame.jumps.targets.get(&label).and_then(|targets| targets.last()) else {
            return Err(Refusal::unsupported(span, "this jump cannot be followed; use `break`, `continue` or a flag"));
        };
        if !is_direct {
            self.frame.jumps.sought.insert(label);
            self.seek(label);
        }
        self.frame.jumps.first_exits.entry(block).or_insert(self.statements);
        self.emit(Stmt::Exit(block));
        Ok(())
    }

    fn choice(&mut self, choice: &If, from_the_top: Expr) -> Lowering<()> {
        let span = choice.condition.span;
        let test = |this: &mut Self| {
            let ends_loop = this.frame.rounds.is_some() && leaves(&choice.then) && is_plain(&choice.condition);
            this.frame.goes_on = ends_loop.then_some(false);
            this.likely(&choice.condition, choice.probability.as_ref()).inspect(|_| this.frame.goes_on = None)
        };
        let condition = if from_the_top == Expr::Bool(true) {
            test(self)?
        } else {
            let holds = self.temporary("holds", None);
            self.assign(&holds, build::indicator(self.seeks_into(&choice.then)));
            self.when(from_the_top, span, |this| {
                test(this).map(|condition| this.assign(&holds, build::indicator(condition)))
            })?;
            build::equals(Expr::Var(holds), 1)
        };
        let ((), then) = self.nested(|this| this.statement(&choice.then))?;
        let ((), otherwise) = self.nested(|this| choice.otherwise.iter().try_for_each(|arm| this.statement(arm)))?;
        let site = self.sites.at(span);
        self.emit(Stmt::branch(condition, then, otherwise, site));
        Ok(())
    }

    fn iteration(&mut self, statement: &typed::Stmt, it: &Loop, from_the_top: Expr) -> Lowering<()> {
        if let Some(start) = &it.start {
            self.when(from_the_top.clone(), it.header, |this| this.statement(start))?;
        }
        let (first_test, last_test) =
            if it.keyword == "do" { (None, it.condition.as_ref()) } else { (it.condition.as_ref(), None) };
        // Paying the overhead of the test's first operation before each round keeps it out of the loop's state.
        let opening = first_test
            .filter(|_| from_the_top == Expr::Bool(true))
            .and_then(|test| Some(test.charge.as_ref()?.ends?.0));
        opening.into_iter().for_each(|operation| self.pay_overhead(operation));
        let (breaks, continues, rounds) = (self.frame.breaks, self.frame.continues, self.frame.rounds);
        let counters = self.start_counters(statement)?;
        let require = |this: &mut Self, test: &typed::Expr, done: Label| {
            if it.probability.is_none() {
                this.frame.goes_on = is_plain(test).then_some(true);
                return this.require(test, done).map(|()| this.frame.goes_on = None);
            }
            let goes_on = this.likely(test, it.probability.as_ref())?;
            this.exit_when(build::not(goes_on), done, test.span);
            Ok(())
        };
        self.block(|this, done| {
            this.frame.rounds = Some(done).filter(|_| !it.runs_once()).or(rounds);
            this.forever((it.keyword, it.header), |this| {
                if opening.is_some() {
                    this.assign(&this.last_operation.clone(), Expr::integer(0));
                }
                if let Some(test) = first_test {
                    this.when(from_the_top, it.header, |this| require(this, test, done))?;
                }
                this.count_round(&counters, done, it.header);
                this.block(|this, next| {
                    (this.frame.breaks, this.frame.continues) = (Some(done), Some(next));
                    if !it.runs_once() {
                        this.tally_round(statement, this.entered_at_top(&it.body))?;
                    }
                    this.statement(&it.body)
                })?;
                let has_early_exit = it.bound.is_some() && flow::jumps_out(&this.out[this.out.len() - 1..]);
                (this.frame.breaks, this.frame.continues) = (breaks, continues);
                it.update.iter().try_for_each(|update| this.effects(update))?;
                opening.into_iter().for_each(|operation| this.pay_overhead(operation));
                last_test.iter().try_for_each(|test| require(this, test, done))?;
                this.hold_exits(&counters);
                this.frame.rounds = rounds;
                Ok(it.bound.map(|bound| self_calls(it, bound, has_early_exit)))
            })
        })
    }

    fn repeat(&mut self, statement: &typed::Stmt, list: &[typed::Stmt]) -> Lowering<()> {
        let (span, counters) = (statement.span, self.start_counters(statement)?);
        let (labels, is_direct) = (list[0].labels(), matches!(list[0].kind, StmtKind::Label(_)));
        self.block(|this, done| {
            this.forever(("loop", span), |this| {
                this.count_round(&counters, done, span);
                this.block(|this, again| {
                    this.frame.jumps.open(&labels, again, is_direct);
                    this.frame.jumps.sought.extend(labels.iter().filter(|_| !is_direct));
                    this.list(list, |_| Ok(()))?;
                    this.frame.jumps.close(&labels);
                    this.emit(Stmt::Exit(done));
                    Ok(())
                })?;
                this.hold_exits(&counters);
                Ok(None)
            })
        })
    }
}

/// The trusted limits on entries into the body, as limits on the rounds that reach the end of the loop.
fn self_calls(it: &Loop, (least, most): (u64, u64), has_early_exit: bool) -> (u64, u64) {
    let last_round_is_cut = it.keyword == "do" || it.condition.as_ref().is_none_or(|test| test.as_int().is_some());
    (least.saturating_sub((last_round_is_cut || has_early_exit).into()), most.saturating_sub(last_round_is_cut.into()))
}

/// Whether no comparison in the test is negated.
fn is_plain(test: &typed::Expr) -> bool {
    !test.any(&|part| matches!(part.kind, typed::ExprKind::Not(_)))
}

fn leaves(statement: &typed::Stmt) -> bool {
    match &statement.kind {
        StmtKind::Block(list) => list.last().is_some_and(leaves),
        kind => matches!(kind, StmtKind::Break | StmtKind::Return(_)),
    }
}

//! Puts the weights of edges on the typed tree, with statements and variables of its own where an edge has no place.

use super::{Edges, Role, RoundTerm, Values, bytes_of};
use crate::Span;
use crate::check::Checker;
use crate::instrument::charge_of;
use crate::typed::{
    Body, Charge, Declarator, Expr, ExprKind, IntType, LabelId, Operator, Rank, Stmt, StmtKind, Storage, Type,
    Variable, VariableId,
};
use costdist_algebra::Int;
use costdist_analysis::lang::Relation;
use rustc_hash::FxHashMap;
use std::mem;
use std::ops::Range;

struct Charger<'a, 'c> {
    checker: &'a mut Checker<'c>,
    edges: &'a Edges,
    weight: &'a dyn Fn(&str) -> Int,
    /// What is paid after each label for the values of its `switch`.
    after_labels: FxHashMap<LabelId, Vec<(Int, Expr)>>,
    labels: usize,
}

/// `weight` gives the steps for an edge or a term, by its name.
pub fn charge(body: &mut Body, edges: &Edges, weight: &dyn Fn(&str) -> Int, checker: &mut Checker) {
    let labels = body.statement.labels().iter().map(|label| label.0).max().unwrap_or(0);
    let mut charger = Charger { checker, edges, weight, after_labels: FxHashMap::default(), labels };
    charger.statement(&mut body.statement);
    body.statement.charge.amount += charger.steps(Role::Entry, &body.statement.tokens);
}

impl Charger<'_, '_> {
    fn steps(&self, role: Role, tokens: &Range<usize>) -> Int {
        self.edges.find(role, tokens).map_or(Int::ZERO, |edge| (self.weight)(&self.edges.list[edge].name))
    }

    /// Those that have a weight.
    fn terms(&self, role: Role, tokens: &Range<usize>) -> Vec<(Int, RoundTerm)> {
        let Some(edge) = self.edges.find(role, tokens) else { return Vec::new() };
        let terms = RoundTerm::all().map(|term| ((self.weight)(&term.name(&self.edges.list[edge].name)), term));
        terms.filter(|(steps, _)| !steps.is_zero()).collect()
    }

    fn statement(&mut self, statement: &mut Stmt) {
        let value_terms = self.value_terms(statement);
        let parts = statement.parts_mut();
        parts.expressions.into_iter().for_each(|expression| self.expression(expression));
        parts.statements.into_iter().for_each(|inner| self.statement(inner));
        let (span, tokens) = (statement.span, statement.tokens.clone());
        match &mut statement.kind {
            StmtKind::If(choice) => {
                choice.then.charge.amount += self.steps(Role::True, &choice.condition.tokens);
                let steps = self.steps(Role::False, &choice.condition.tokens);
                if !steps.is_zero() {
                    choice.otherwise.get_or_insert_with(|| made(StmtKind::Empty, span)).charge.amount += steps;
                }
            }
            StmtKind::Loop(_) => self.iteration(statement),
            StmtKind::Block(list) | StmtKind::Repeat(list) => self.list(list),
            StmtKind::Switch(switch) => {
                self.list(&mut switch.body);
                let (held, scaled) = value_terms.unzip();
                let (amount, scaled) = (self.steps(Role::NoCase, &tokens), scaled.unwrap_or_default());
                let missed = Charge { amount, scaled, ..Charge::default() };
                if !missed.is_free() {
                    self.labels += 1;
                    let label = *switch.default.insert(LabelId(self.labels));
                    let added = [made(StmtKind::Break, span), made(StmtKind::Label(label), span), paying(missed, span)];
                    switch.body.extend(added);
                }
                if let Some(held) = held {
                    let value = mem::replace(&mut switch.value, self.read(held));
                    prefix(statement, declaration(held, value), None);
                }
            }
            _ => {}
        }
    }

    /// For a `switch` whose values have weights: a variable for its value, and the terms of those that no label takes.
    fn value_terms(&mut self, statement: &Stmt) -> Option<(VariableId, Vec<(Int, Expr)>)> {
        let StmtKind::Switch(switch) = &statement.kind else { return None };
        let edges = self.edges.all(Role::Values, &statement.tokens).iter().map(|&edge| &self.edges.list[edge]);
        let weighted = edges.filter_map(|edge| Some(((self.weight)(&edge.name), edge.values.clone()?)));
        let weighted = Vec::from_iter(weighted.filter(|(steps, _)| !steps.is_zero()));
        weighted.first()?;
        let (held, mut missed) = (self.variable("value", switch.value.ty.unqualified(), switch.value.span), Vec::new());
        for (steps, Values { range: (low, high), label }) in weighted {
            let test = match low == high {
                true => self.compare(Relation::Eq, self.read(held), low),
                false => {
                    let above = self.compare(Relation::Ge, self.read(held), low);
                    let below = self.compare(Relation::Le, self.read(held), high);
                    Expr { kind: ExprKind::And(above.clone().into(), below.into()), ..above }
                }
            };
            label.map_or(&mut missed, |label| self.after_labels.entry(label).or_default()).push((steps, test));
        }
        Some((held, missed))
    }

    fn iteration(&mut self, statement: &mut Stmt) {
        let (round, terms) = (self.steps(Role::Round, &statement.tokens), self.terms(Role::End, &statement.tokens));
        let mut ending = Charge { amount: self.steps(Role::End, &statement.tokens), ..Charge::default() };
        let StmtKind::Loop(it) = &mut statement.kind else { return };
        let (span, mut opening) = (it.header, made(StmtKind::Empty, it.header));
        if !terms.is_empty() {
            let rounds = self.variable("rounds", IntType::new(Rank::LongLong, true, self.checker.model).into(), span);
            let so_far = self.read(rounds);
            let next = binary(Operator::Add, so_far.clone(), 1);
            let count = Expr { kind: ExprKind::Assign(so_far.clone().into(), next.into()), ..so_far.clone() };
            prefix(&mut it.body, made(StmtKind::Expression(count), span), None);
            opening = declaration(rounds, number(0.into(), &so_far));
            ending.scaled.extend(terms.into_iter().map(|(steps, term)| (steps, self.term(term, so_far.clone()))));
        }
        it.body.charge.amount += round;
        if !ending.is_free() {
            prefix(statement, opening, Some(paying(ending, span)));
        }
    }

    fn term(&self, term: RoundTerm, rounds: Expr) -> Expr {
        let left_over = |modulus: u32| binary(Operator::Remainder, rounds.clone(), modulus);
        match term {
            RoundTerm::AtLeast(least) => self.compare(Relation::Ge, rounds, least.into()),
            RoundTerm::Exactly(only) => self.compare(Relation::Eq, rounds, only.into()),
            RoundTerm::Remainder(modulus) => left_over(modulus),
            RoundTerm::Uneven(modulus) => self.compare(Relation::Ne, left_over(modulus), Int::ZERO),
            RoundTerm::Leaves(modulus, remainder) => self.compare(Relation::Eq, left_over(modulus), remainder.into()),
        }
    }

    fn list(&mut self, list: &mut Vec<Stmt>) {
        for statement in mem::take(list) {
            let payment = if let StmtKind::Label(label) = statement.kind {
                let scaled = self.after_labels.remove(&label).unwrap_or_default();
                let charge = Charge { amount: self.steps(Role::Label, &statement.tokens), scaled, ..Charge::default() };
                (!charge.is_free()).then(|| paying(charge, statement.span))
            } else {
                None
            };
            list.extend([statement].into_iter().chain(payment));
        }
    }

    fn expression(&mut self, expression: &mut Expr) {
        let mut scaled = Vec::new();
        if let Some(bytes) = bytes_of(expression, self.checker) {
            let terms = self.terms(Role::Bytes, &expression.tokens).into_iter();
            scaled.extend(terms.map(|(steps, term)| (steps, self.term(term, bytes.clone()))));
            scaled.extend(
                Some((self.steps(Role::Bytes, &expression.tokens), bytes.clone())).filter(|it| !it.0.is_zero()),
            );
        }
        let parts = expression.parts_mut();
        parts.expressions.into_iter().for_each(|operand| self.expression(operand));
        parts.statements.into_iter().for_each(|inner| self.statement(inner));
        let add = |part: &mut Expr, steps: Int| {
            if !steps.is_zero() {
                charge_of(part).amount += steps;
            }
        };
        match &mut expression.kind {
            ExprKind::And(_, second) | ExprKind::Or(_, second) | ExprKind::Conditional(_, None, second) => {
                let steps = self.steps(Role::Operand, &second.tokens);
                add(second, steps);
            }
            ExprKind::Conditional(condition, Some(then), otherwise) => {
                add(then, self.steps(Role::True, &condition.tokens));
                add(otherwise, self.steps(Role::False, &condition.tokens));
            }
            ExprKind::Statements(list) => self.list(list),
            _ => {}
        }
        if !scaled.is_empty() {
            charge_of(expression).scaled.append(&mut scaled);
        }
    }

    fn variable(&mut self, name: &str, ty: Type, span: Span) -> VariableId {
        let (name, storage) = (name.into(), Storage::Automatic);
        self.checker.variables.push(Variable { name, ty, span, storage, addressed: false, initializer: None });
        VariableId(self.checker.variables.len() - 1)
    }

    fn read(&self, id: VariableId) -> Expr {
        let Variable { ty, span, .. } = self.checker.variable(id).clone();
        Expr { kind: ExprKind::Variable(id), ty, span, tokens: 0..0, charge: None }
    }

    fn compare(&self, relation: Relation, left: Expr, right: Int) -> Expr {
        let kind = ExprKind::Compare(relation, left.clone().into(), number(right, &left).into());
        Expr { kind, ty: IntType::int(self.checker.model).into(), ..left }
    }
}

/// Of the type of `like`.
fn number(value: Int, like: &Expr) -> Expr {
    Expr { kind: ExprKind::Int(value), ..like.clone() }
}

fn binary(operator: Operator, left: Expr, right: u32) -> Expr {
    Expr { kind: ExprKind::Binary(operator, left.clone().into(), number(right.into(), &left).into()), ..left }
}

fn made(kind: StmtKind, span: Span) -> Stmt {
    Stmt { kind, span, tokens: 0..0, charge: Charge::default() }
}

fn paying(charge: Charge, span: Span) -> Stmt {
    Stmt { charge, ..made(StmtKind::Empty, span) }
}

fn declaration(variable: VariableId, value: Expr) -> Stmt {
    let (span, initializer) = (value.span, Some(vec![(Vec::new(), value)]));
    let declarator = Declarator { variable: Some(variable), lengths: Vec::new(), initializer, plain: true };
    made(StmtKind::Declaration(vec![declarator]), span)
}

/// Makes a block of the statement, with another before it and perhaps one after it.
fn prefix(statement: &mut Stmt, before: Stmt, after: Option<Stmt>) {
    let inner = mem::replace(statement, made(StmtKind::Empty, statement.span));
    statement.kind = StmtKind::Block([before, inner].into_iter().chain(after).collect());
}

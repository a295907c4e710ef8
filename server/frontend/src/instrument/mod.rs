//! The instrumenter: puts on the typed tree what each statement and expression costs in a model.
//! Lowering and the printed C both follow these charges, and neither knows of models.

mod blind;
pub mod edges;
mod library;
mod operations;
mod print;
mod text;
mod weights;

pub use library::Plain;
pub use print::{cast_to, print, print_counted};

use crate::calibration::Entry;
use crate::check::{Checker, Function};
use crate::typed::{Body, Charge, Expr, ExprKind, FunctionId, Parts, Stmt, StmtKind};
use crate::{CostModel, Operation, Span};
use costdist_algebra::number::{as_integer, denominator, lcm};
use costdist_algebra::{Int, Rat};
use operations::Counting;
use std::cell::RefCell;

#[derive(Clone, Copy, Debug)]
pub enum Model<'a> {
    Assignments,
    Iterations,
    /// The same without `do { } while (0)`.
    Rounds,
    Operations,
    Explicit,
    Weighted(&'a CostModel),
    /// The edges have the weights of a calibration. The model prices only functions with no body.
    Calibrated(&'a CostModel, &'a Entry),
    /// Each edge that no run of the calibration took costs 1, and all else nothing.
    NeverRun(&'a Entry),
    /// Entries into the body of the loop with this span, and no comments.
    Trips(Span),
    /// For a returned value.
    Nothing,
}

pub struct Meter<'a> {
    model: Model<'a>,
    /// How many steps of the counter make one unit, so that every weight is whole.
    pub steps_per_unit: Int,
    /// Each call that the model leaves uncounted costs 1, and all else nothing.
    pub tallies_uncounted: bool,
    /// `library: counted`.
    pub counts_library: bool,
    /// The simple statements so far that have a `// Cost:` comment.
    stated: RefCell<Vec<Span>>,
    /// The first edges so far that a calibration has no price for, each with its function.
    never_run: RefCell<Vec<(String, edges::Edge)>>,
}

impl<'a> Meter<'a> {
    pub fn new(model: Model<'a>) -> Meter<'a> {
        let steps_per_unit = match model {
            Model::Weighted(costs) => {
                let weights = costs.weights.values().chain(costs.pairs.values()).chain(costs.functions.values());
                weights.fold(Int::ONE, |all, weight| lcm(&all, &denominator(weight)))
            }
            Model::Calibrated(costs, entry) => {
                let weights = entry.all_weights().chain(costs.functions.values().cloned());
                weights.fold(Int::ONE, |all, weight| lcm(&all, &denominator(&weight)))
            }
            _ => Int::ONE,
        };
        let (stated, never_run) = Default::default();
        Meter { model, steps_per_unit, tallies_uncounted: false, counts_library: false, stated, never_run }
    }

    pub fn tallying_uncounted(model: Model<'a>) -> Meter<'a> {
        Meter { steps_per_unit: Int::ONE, tallies_uncounted: true, ..Meter::new(model) }
    }

    /// Whether a comment says what the statement around this call costs.
    pub fn has_stated_cost(&self, call: Span) -> bool {
        self.stated.borrow().iter().any(|statement| statement.contains(call))
    }

    pub fn instrument(&self, id: FunctionId, body: &mut Body, checker: &mut Checker) {
        let edges = self.edges(id, body, checker);
        self.instrument_in_place(body, checker);
        if let Some((edges, weight)) = edges {
            edges::charge(body, &edges, &weight, checker);
        }
    }

    /// All but the edges, for which the tree must change.
    pub fn instrument_in_place(&self, body: &mut Body, checker: &Checker) {
        self.statement(&mut body.statement, checker);
    }

    /// What is added when `next` follows each operation, for those with an overhead.
    pub fn overheads(&self, next: Operation) -> Vec<(Operation, Int)> {
        let (Model::Weighted(costs), false) = (self.model, self.tallies_uncounted) else { return Vec::new() };
        let pairs = costs.pairs.iter().filter(|((_, second), weight)| *second == next && !weight.is_zero());
        pairs.map(|((first, _), weight)| (*first, self.steps(weight))).collect()
    }

    pub fn has_overheads(&self) -> bool {
        matches!(self.model, Model::Weighted(costs) if !costs.pairs.is_empty() && !self.tallies_uncounted)
    }

    /// The model's cost for a function with no body.
    pub fn price(&self, function: &str) -> Option<Int> {
        let costs = match self.model {
            Model::Calibrated(..) if edges::is_measured(function) => return Some(Int::ZERO),
            Model::Weighted(costs) | Model::Calibrated(costs, _) => costs,
            _ => return None,
        };
        costs.functions.get(function).map(|weight| if self.tallies_uncounted { Int::ZERO } else { self.steps(weight) })
    }

    /// What a call of it adds. A body, or a `// Cost:` comment on the prototype, comes before the model's figure.
    pub fn price_of(&self, function: &Function) -> Option<Int> {
        self.price(&function.name).filter(|_| function.definition.or(function.priced).is_none())
    }

    /// Whether a function with no body is missing from the count.
    pub fn counts_calls(&self) -> bool {
        !matches!(self.model, Model::Trips(_) | Model::NeverRun(_) | Model::Nothing)
    }

    fn steps(&self, weight: &Rat) -> Int {
        as_integer(&(weight * Rat::from(self.steps_per_unit.clone()))).cloned().unwrap_or_default()
    }

    fn statement(&self, statement: &mut Stmt, checker: &Checker) {
        let is_simple =
            matches!(statement.kind, StmtKind::Expression(_) | StmtKind::Declaration(_) | StmtKind::Return(_));
        if is_simple && !statement.charge.comments.is_empty() {
            self.stated.borrow_mut().push(statement.span);
        }
        let model = if self.tallies_uncounted { Model::Nothing } else { self.model };
        if matches!(model, Model::Trips(_) | Model::NeverRun(_) | Model::Nothing) {
            statement.charge.comments.clear();
        }
        if matches!(model, Model::Operations | Model::Weighted(_)) {
            Counting { meter: self, checker }.statement(statement);
        }
        let counts_statements = matches!(model, Model::Assignments);
        match &mut statement.kind {
            StmtKind::Expression(value) if counts_statements && value.assigns() => statement.charge.amount += 1,
            StmtKind::Declaration(declarators) if counts_statements => {
                for declarator in declarators {
                    match declarator.initializer.as_deref_mut() {
                        Some([(_, value)]) if declarator.plain => charge_of(value).amount += 1,
                        Some(_) => statement.charge.amount += 1,
                        None => {}
                    }
                }
            }
            StmtKind::Loop(it) => {
                let is_counted = match model {
                    Model::Trips(span) => span == statement.span && !it.runs_once(),
                    Model::Rounds => !it.runs_once(),
                    other => matches!(other, Model::Iterations),
                };
                it.body.charge.amount += u8::from(is_counted);
                let header = it.start.iter_mut().flat_map(|start| start.parts_mut().expressions);
                header
                    .chain(&mut it.condition)
                    .chain(&mut it.update)
                    .for_each(|part| self.inner_statements(part, checker));
                return self.statement(&mut it.body, checker);
            }
            _ => {}
        }
        let Parts { expressions, statements } = statement.parts_mut();
        expressions.into_iter().for_each(|expression| self.inner_statements(expression, checker));
        statements.into_iter().for_each(|inner| self.statement(inner, checker));
    }

    fn inner_statements(&self, expression: &mut Expr, checker: &Checker) {
        self.price_call(expression, checker);
        if let ExprKind::Statements(list) = &mut expression.kind {
            return list.iter_mut().for_each(|inner| self.statement(inner, checker));
        }
        expression.parts_mut().expressions.into_iter().for_each(|operand| self.inner_statements(operand, checker));
    }
}

impl Operation {
    /// How a program remembers that this ran last; 0 stands for nothing yet.
    pub(crate) fn code(self) -> u8 {
        self as u8 + 1
    }
}

fn charge_of(expression: &mut Expr) -> &mut Charge {
    expression.charge.get_or_insert_default()
}

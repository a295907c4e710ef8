//! The edges as C: what to write into a function so that each pays its weight, or is counted.

use super::{Edges, ROUND_CLASSES, Role, RoundTerm, bytes_of};
use crate::check::Checker;
use crate::instrument::print::cast_to;
use crate::instrument::text::Edits;
use crate::instrument::weights::Weights;
use crate::typed::{Body, Expr, ExprKind, IntType, Stmt, StmtKind, Switch};
use costdist_algebra::Int;

/// What passing an edge does.
pub enum Payee {
    /// Adds steps to the one counter. They are given by the name of the edge or the term.
    Weights(Weights),
    /// Calls `costdist_pass(counter, times)`, and at the end of a loop `costdist_ended(counter, rounds)`, and
    /// for the library `costdist_moved(counter, bytes)`. The function's counters start at this one.
    Counters(usize),
}

/// Those of one function.
pub struct Probes {
    edges: Edges,
    payee: Payee,
    /// The first counter of each edge, from the function's first.
    counters: Vec<usize>,
    unit: usize,
    /// The function that adds steps. The variables start with its name too.
    add: String,
}

impl Role {
    /// How many counters an edge has: one for each class of its rounds, if it has terms, and one for all its bytes.
    pub fn counters(self) -> usize {
        if self.has_terms() { ROUND_CLASSES as usize + usize::from(self == Role::Bytes) } else { 1 }
    }
}

impl Probes {
    pub fn new(body: &Body, payee: Payee, add: String, checker: &Checker) -> Probes {
        let edges = Edges::of(body, checker);
        let start = |next: &mut usize, width: usize| Some(std::mem::replace(next, *next + width));
        let counters = edges.list.iter().map(|edge| edge.role.counters()).scan(0, start).collect();
        Probes { edges, payee, counters, unit: body.unit, add }
    }

    /// Called for each statement before those inside it.
    pub fn statement(&self, statement: &Stmt, edits: &mut Edits) {
        let tokens = &statement.tokens;
        if let Some(entry) = self.edges.find(Role::Entry, tokens) {
            let declarations = self.declarations(statement);
            edits.before(tokens.start, &format!("{{ {declarations}{}; ", self.payment(entry, "1")));
            edits.after(tokens.end - 1, " }");
        }
        match &statement.kind {
            StmtKind::If(choice) => self.test(&choice.condition, edits),
            StmtKind::Loop(it) => {
                let Some(round) = self.edges.find(Role::Round, tokens) else { return };
                let rounds = self.variable(statement);
                // A `#pragma` may stand right before a loop, so the text goes behind the token before.
                if let Some(end) = self.edges.find(Role::End, tokens) {
                    edits.behind(tokens.start - 1, &format!(" {{ {rounds} = 0;"));
                    edits.after(tokens.end - 1, &format!(" {}; }}", self.ending(end, &rounds)));
                }
                edits.behind(it.body.tokens.start - 1, &format!(" {{ {rounds}++; {};", self.payment(round, "1")));
                edits.after(it.body.tokens.end - 1, " }");
            }
            StmtKind::Switch(switch) => {
                self.dispatch(statement, switch, edits);
                self.labels(&switch.body, edits);
            }
            StmtKind::Block(list) | StmtKind::Repeat(list) => self.labels(list, edits),
            _ => {}
        }
    }

    /// Called for each expression before those inside it.
    pub fn expression(&self, expression: &Expr, edits: &mut Edits, checker: &Checker) {
        let mut pay_before = |role: Role, part: &Expr, times: &str| {
            if let Some(edge) = self.edges.find(role, &part.tokens) {
                let payment = if role.has_terms() { self.ending(edge, times) } else { self.payment(edge, times) };
                edits.before(part.tokens.start, &format!("({payment}, "));
                edits.after(part.tokens.end - 1, ")");
            }
        };
        if let Some(bytes) = bytes_of(expression, checker) {
            let tokens = &checker.units[self.unit].preprocessed.tokens;
            pay_before(
                Role::Bytes,
                expression,
                &format!("({})", Edits::default().take(tokens, bytes.tokens.clone(), "")),
            );
        }
        match &expression.kind {
            ExprKind::And(_, second) | ExprKind::Or(_, second) | ExprKind::Conditional(_, None, second) => {
                pay_before(Role::Operand, second, "1")
            }
            ExprKind::Conditional(condition, Some(_), _) => self.test(condition, edits),
            ExprKind::Statements(list) => self.labels(list, edits),
            _ => {}
        }
    }

    fn test(&self, condition: &Expr, edits: &mut Edits) {
        let outcome = |role: Role| self.edges.find(role, &condition.tokens).map(|edge| self.payment(edge, "1") + ", ");
        let (yes, no) = (outcome(Role::True), outcome(Role::False));
        if yes.is_some() || no.is_some() {
            let (yes, no) = (yes.unwrap_or_default(), no.unwrap_or_default());
            edits.before(condition.tokens.start, "((");
            edits.after(condition.tokens.end - 1, &format!(") ? ({yes}1) : ({no}0))"));
        }
    }

    fn dispatch(&self, statement: &Stmt, switch: &Switch, edits: &mut Edits) {
        let (held, Some(ty)) = (self.variable(statement), switch.value.ty.as_int()) else { return };
        let within = |(low, high): &(Int, Int)| match low == high {
            true => format!("{held} == {}", literal(low, ty)),
            false => format!("({held} >= {} && {held} <= {})", literal(low, ty), literal(high, ty)),
        };
        let mut payments = String::new();
        for &edge in self.edges.all(Role::Values, &statement.tokens) {
            let test = self.edges.list[edge].values.as_ref().map(|values| within(&values.range));
            payments += &format!("{}, ", self.payment(edge, &test.unwrap_or_default())).replace("(void)0, ", "");
        }
        if let Some(edge) = self.edges.find(Role::NoCase, &statement.tokens) {
            let cases: String = switch.cases.iter().flat_map(|case| &case.0).map(|it| within(it) + " || ").collect();
            payments += &format!("{}, ", self.payment(edge, &format!("!({cases}0)")));
        }
        edits.before(switch.value.tokens.start, &format!("({held} = ("));
        edits.after(switch.value.tokens.end - 1, &format!("), {payments}{held})"));
    }

    fn labels(&self, list: &[Stmt], edits: &mut Edits) {
        for pair in list.windows(2).filter(|pair| matches!(pair[0].kind, StmtKind::Label(_))) {
            if let Some(edge) = self.edges.find(Role::Label, &pair[0].tokens) {
                edits.behind(pair[1].tokens.start - 1, &format!(" {};", self.payment(edge, "1")));
            }
        }
    }

    /// Of the rounds of each loop, and the value of each `switch`.
    fn declarations(&self, body: &Stmt) -> String {
        let mut text = String::new();
        body.walk(&mut |statement| {
            let ty = match &statement.kind {
                StmtKind::Loop(it) if !it.runs_once() => Some("(unsigned long)".into()),
                StmtKind::Switch(switch) => switch.value.ty.as_int().map(cast_to),
                _ => None,
            };
            text.extend(ty.map(|ty| format!("{} {} = 0; ", &ty[1..ty.len() - 1], self.variable(statement))));
        });
        text
    }

    fn variable(&self, statement: &Stmt) -> String {
        format!("{}{}", self.add, statement.tokens.start)
    }

    /// An expression. `times` is C.
    fn payment(&self, edge: usize, times: &str) -> String {
        match &self.payee {
            Payee::Counters(first) => format!("costdist_pass({}, {times})", first + self.counters[edge]),
            Payee::Weights(weight) => self.adding(weight(&self.edges.list[edge].name), times),
        }
    }

    fn ending(&self, end: usize, rounds: &str) -> String {
        let of_bytes = self.edges.list[end].role == Role::Bytes;
        match &self.payee {
            Payee::Counters(first) => {
                format!(
                    "costdist_{}({}, {rounds})",
                    if of_bytes { "moved" } else { "ended" },
                    first + self.counters[end]
                )
            }
            Payee::Weights(weight) => {
                let terms = RoundTerm::all().map(|term| (weight(&term.name(&self.edges.list[end].name)), term));
                let paid = terms.filter(|(steps, _)| !steps.is_zero());
                let paid = paid.map(|(steps, term)| self.adding(steps, &term.to_string().replace("rounds", rounds)));
                Vec::from_iter([self.payment(end, if of_bytes { rounds } else { "1" })].into_iter().chain(paid))
                    .join(", ")
            }
        }
    }

    fn adding(&self, steps: Int, times: &str) -> String {
        match times {
            _ if steps.is_zero() => "(void)0".into(),
            "1" => format!("{}({steps})", self.add),
            _ => format!("{}({steps}LL * ({times}))", self.add),
        }
    }
}

/// C has no literal for the least number of a type.
fn literal(value: &Int, ty: IntType) -> String {
    match value {
        negative if *negative < Int::ZERO => format!("({}LL - 1)", negative + 1),
        _ if ty.signed => format!("{value}LL"),
        _ => format!("{value}ULL"),
    }
}

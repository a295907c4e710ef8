//! The edges of a function's control flow, to which a calibration gives weights.
//!
//! An edge is named by its place among its like, as in `if 2 true`, so a name outlives comments and layout.

mod charges;
mod probes;
mod rounds;

pub(super) use charges::charge;
pub(super) use probes::{Payee, Probes};
pub use rounds::{ROUND_CLASSES, RoundTerm};

use crate::Span;
use crate::check::Checker;
use crate::syntax::words::text;
use crate::typed::{Body, Expr, ExprKind, FunctionId, IntType, LabelId, Loop, Stmt, StmtKind, Switch};
use costdist_algebra::Int;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A larger `switch` is a table, where all values cost the same.
const MAX_COMPARED_CASES: usize = 64;

#[derive(Clone, Debug)]
pub struct Edge {
    pub name: String,
    pub role: Role,
    /// The test or the label that it starts from.
    pub span: Span,
    /// How many tests and loops stand around it.
    pub depth: usize,
    /// The edge that every path to this one passes, where the syntax shows one.
    pub within: Option<usize>,
    /// A `// Cost:` comment opens the code that it leads to.
    pub is_stated: bool,
    values: Option<Values>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Entry,
    True,
    False,
    /// Into the right side of `&&` or `||`.
    Operand,
    Round,
    /// Out of a loop, by its test or by `break`.
    End,
    Label,
    NoCase,
    /// Some values of a `switch`, for which a chain of comparisons may be longer than for others.
    Values,
    /// Counts the bytes of a call such as `memcpy`.
    Bytes,
}

#[derive(Clone, Debug)]
struct Values {
    range: (Int, Int),
    /// None where no label takes them.
    label: Option<LabelId>,
}

#[derive(Default)]
pub struct Edges {
    pub list: Vec<Edge>,
    /// By the tokens of the statement or the expression that they belong to.
    places: FxHashMap<(Role, Range<usize>), Vec<usize>>,
}

struct Finder<'a> {
    checker: &'a Checker<'a>,
    unit: usize,
    edges: Edges,
    ordinals: FxHashMap<&'static str, usize>,
    cases: FxHashMap<LabelId, String>,
    within: Option<usize>,
    depth: usize,
}

impl Role {
    /// Whether [`RoundTerm`]s of its rounds or its bytes may have weights too.
    pub fn has_terms(self) -> bool {
        matches!(self, Role::End | Role::Bytes)
    }

    /// The others only refine the cost of an edge that is counted anyway.
    pub fn is_control_flow(self) -> bool {
        !matches!(self, Role::Values | Role::Bytes)
    }
}

impl Edges {
    pub fn of(body: &Body, checker: &Checker) -> Edges {
        let (edges, ordinals, cases) = Default::default();
        let mut finder = Finder { checker, unit: body.unit, edges, ordinals, cases, within: None, depth: 0 };
        finder.within = Some(finder.add("entry".into(), Role::Entry, &body.statement.tokens, body.name));
        finder.statement(&body.statement);
        finder.edges
    }

    fn all(&self, role: Role, tokens: &Range<usize>) -> &[usize] {
        self.places.get(&(role, tokens.clone())).map_or(&[], Vec::as_slice)
    }

    fn find(&self, role: Role, tokens: &Range<usize>) -> Option<usize> {
        self.all(role, tokens).first().copied()
    }
}

/// What a calibration calls the function. Two files may each have a `static` one of the same name.
pub fn label(id: FunctionId, body: &Body, checker: &Checker) -> String {
    let (name, file) = (&checker.function(id).name, checker.sources.file(checker.units[body.unit].file));
    match body.unit {
        0 => name.to_string(),
        _ => format!("{name} in {}", file.path.file_name().unwrap_or_default().display()),
    }
}

/// Whether calls of this function with no body run the C library's code, and are measured with their caller.
pub fn is_measured(function: &str) -> bool {
    const OTHERS: [&str; 8] = ["strdup", "strerror", "rand", "srand", "qsort", "bsearch", "system", "strftime"];
    let headers = ["string.h", "strings.h", "ctype.h", "math.h"];
    let computes = headers.iter().any(|header| crate::preprocess::header_declares(header, function))
        || ["abs", "labs", "llabs", "div", "ldiv", "atoi", "atol", "atof", "strtol", "strtoul", "strtod"]
            .contains(&function);
    let is_intrinsic = ["__builtin_", "__atomic_", "__sync_"].iter().any(|start| function.starts_with(start));
    (computes && !OTHERS.contains(&function)) || is_intrinsic
}

/// What the work of a call of the library grows with, if it can be evaluated once more.
fn bytes_of<'e>(call: &'e Expr, checker: &Checker) -> Option<&'e Expr> {
    let ExprKind::Call(callee, arguments) = &call.kind else { return None };
    let ExprKind::Function(id) = callee.kind else { return None };
    let function = Some(checker.function(id)).filter(|function| function.definition.is_none())?;
    match (function.name.trim_start_matches("__builtin_"), &arguments[..]) {
        ("memcpy" | "memmove" | "memset" | "memcmp" | "strncpy", [_, _, size]) => {
            Some(size).filter(|size| size.as_int().is_none() && !size.has_effects())
        }
        ("strlen", [string]) if !string.has_effects() => Some(call),
        _ => None,
    }
}

impl Finder<'_> {
    fn add(&mut self, name: String, role: Role, tokens: &Range<usize>, span: Span) -> usize {
        let (Finder { within, depth, .. }, index) = (&*self, self.edges.list.len());
        let edge = Edge { name, role, span, depth: *depth, within: *within, is_stated: false, values: None };
        self.edges.list.push(edge);
        self.edges.places.entry((role, tokens.clone())).or_default().push(index);
        index
    }

    fn next(&mut self, kind: &'static str) -> String {
        let ordinal = self.ordinals.entry(kind).or_default();
        *ordinal += 1;
        format!("{kind} {ordinal}")
    }

    fn behind(&mut self, edge: usize, visit: impl FnOnce(&mut Self)) {
        self.edges.list[edge].depth += 1;
        let outer = self.within.replace(edge);
        self.depth += 1;
        visit(self);
        self.depth -= 1;
        self.within = outer;
    }

    fn statement(&mut self, statement: &Stmt) {
        match &statement.kind {
            StmtKind::If(choice) => {
                self.expression(&choice.condition);
                let arms =
                    [(Role::True, "true", Some(&choice.then)), (Role::False, "false", choice.otherwise.as_ref())];
                if let Some(value) = choice.condition.as_int() {
                    let is_live = |role: Role, arm: &Stmt| (role == Role::False) == value.is_zero() || has_labels(arm);
                    let live = arms.iter().filter_map(|(role, _, arm)| arm.filter(|arm| is_live(*role, arm)));
                    return live.for_each(|arm| self.statement(arm));
                }
                let name = self.next("if");
                for (role, outcome, arm) in arms {
                    if !arm.is_some_and(|arm| self.only_halts(arm)) {
                        let (tokens, span) = (&choice.condition.tokens, choice.condition.span);
                        let edge = self.add(format!("{name} {outcome}"), role, tokens, span);
                        self.edges.list[edge].is_stated = arm.is_some_and(opens_with_comment);
                        self.behind(edge, |this| arm.into_iter().for_each(|arm| this.statement(arm)));
                    }
                }
            }
            StmtKind::Loop(it) if !it.runs_once() => self.iteration(statement, it),
            StmtKind::Switch(switch) => self.switch(statement, switch),
            StmtKind::Block(list) | StmtKind::Repeat(list) => self.list(list),
            _ => {
                let parts = statement.parts();
                parts.expressions.into_iter().for_each(|expression| self.expression(expression));
                parts.statements.into_iter().for_each(|inner| self.statement(inner));
            }
        }
    }

    fn iteration(&mut self, statement: &Stmt, it: &Loop) {
        let name = self.next("loop");
        it.start.iter().for_each(|start| self.statement(start));
        it.condition.iter().for_each(|condition| self.expression(condition));
        if it.condition.as_ref().and_then(Expr::as_int).is_some_and(Int::is_zero) && !has_labels(&it.body) {
            return;
        }
        let round = self.add(format!("{name} round"), Role::Round, &statement.tokens, it.header);
        self.edges.list[round].is_stated = opens_with_comment(&it.body);
        self.behind(round, |this| {
            this.statement(&it.body);
            it.update.iter().for_each(|update| this.expression(update));
        });
        if !is_endless(it) {
            self.add(format!("{name} end"), Role::End, &statement.tokens, it.header);
        }
    }

    fn switch(&mut self, statement: &Stmt, switch: &Switch) {
        self.expression(&switch.value);
        let (name, span) = (self.next("switch"), switch.value.span);
        let mut cases = Vec::from_iter(switch.cases.iter().filter_map(|(range, id)| Some((range.clone().ok()?, *id))));
        self.cases.extend(cases.iter().rev().map(|((low, _), id)| (*id, format!("{name} case {low}"))));
        self.cases.extend(switch.default.map(|id| (id, format!("{name} default"))));
        cases.sort();
        self.depth += 1;
        if let Some(ty) = switch.value.ty.as_int().filter(|_| cases.len() == switch.cases.len()) {
            if switch.default.is_none() {
                self.add(format!("{name} no case"), Role::NoCase, &statement.tokens, span);
            }
            for values in
                partition(&cases, switch.default, ty).into_iter().filter(|_| cases.len() <= MAX_COMPARED_CASES)
            {
                let (low, high) = &values.range;
                let which = if low == high { format!("{low}") } else { format!("{low} to {high}") };
                let edge = self.add(format!("{name} value {which}"), Role::Values, &statement.tokens, span);
                self.edges.list[edge].values = Some(values);
            }
        }
        self.list(&switch.body);
        self.depth -= 1;
    }

    fn list(&mut self, list: &[Stmt]) {
        let outer = self.within;
        for (index, statement) in list.iter().enumerate() {
            let (StmtKind::Label(id), Some(next)) = (&statement.kind, list.get(index + 1)) else {
                self.statement(statement);
                continue;
            };
            self.within = outer;
            if !self.only_halts(next) {
                let written = text(&self.checker.units[self.unit].preprocessed.tokens, statement.tokens.start);
                let name = self.cases.get(id).cloned().unwrap_or_else(|| format!("label {written}"));
                let edge = self.add(name, Role::Label, &statement.tokens, statement.span);
                self.edges.list[edge].is_stated = opens_with_comment(next);
                self.within = Some(edge);
            }
        }
        self.within = outer;
    }

    fn expression(&mut self, expression: &Expr) {
        match &expression.kind {
            ExprKind::And(first, second) | ExprKind::Or(first, second) | ExprKind::Conditional(first, None, second)
                if first.as_int().is_none() && second.as_int().is_none() =>
            {
                self.expression(first);
                let name = self.next("operand");
                let edge = self.add(name, Role::Operand, &second.tokens, second.span);
                self.behind(edge, |this| this.expression(second));
            }
            ExprKind::Conditional(condition, Some(then), otherwise) => {
                if let Some(value) = condition.as_int() {
                    return self.expression(if value.is_zero() { otherwise } else { then });
                }
                self.expression(condition);
                let name = self.next("choice");
                for (role, outcome, arm) in [(Role::True, "true", then), (Role::False, "false", otherwise)] {
                    if !self.calls_to_halt(arm) {
                        let edge = self.add(format!("{name} {outcome}"), role, &condition.tokens, condition.span);
                        self.behind(edge, |this| this.expression(arm));
                    }
                }
            }
            ExprKind::Statements(list) => self.list(list),
            _ => {
                if bytes_of(expression, self.checker).is_some() {
                    let name = self.next("library call");
                    self.add(format!("{name} bytes"), Role::Bytes, &expression.tokens, expression.span);
                }
                expression.parts().expressions.into_iter().for_each(|operand| self.expression(operand));
            }
        }
    }

    /// As after a failed assertion: the run stops here, and nothing worth measuring comes first.
    fn only_halts(&self, statement: &Stmt) -> bool {
        let has_body = |part: &Expr| match part.kind {
            ExprKind::Function(id) => self.checker.function(id).definition.is_some() && !self.never_returns(id),
            _ => false,
        };
        let is_brief = |statement: &Stmt| match &statement.kind {
            StmtKind::Expression(value) => !value.any(&has_body),
            other => matches!(other, StmtKind::Empty),
        };
        match &statement.kind {
            StmtKind::Expression(value) => self.calls_to_halt(value),
            StmtKind::Loop(it) if it.runs_once() => self.only_halts(&it.body),
            StmtKind::Loop(it) => {
                let is_idle = is_brief(&it.body) || matches!(&it.body.kind, StmtKind::Block(list) if list.is_empty());
                is_endless(it) && is_idle
            }
            StmtKind::Block(list) => {
                let mut rest = list.iter().skip_while(|inner| is_brief(inner) && !self.only_halts(inner));
                rest.next().is_some_and(|inner| self.only_halts(inner)) && !has_labels(statement)
            }
            _ => false,
        }
    }

    fn calls_to_halt(&self, value: &Expr) -> bool {
        match &value.kind {
            ExprKind::Convert(inner) => self.calls_to_halt(inner),
            ExprKind::Call(callee, _) => matches!(callee.kind, ExprKind::Function(id) if self.never_returns(id)),
            _ => false,
        }
    }

    fn never_returns(&self, id: FunctionId) -> bool {
        halts(self.checker.function(id))
    }
}

/// Whether a call of it ends the run.
pub fn halts(function: &crate::check::Function) -> bool {
    const KNOWN: [&str; 8] =
        ["exit", "_exit", "_Exit", "quick_exit", "abort", "__assert_fail", "__builtin_trap", "__builtin_unreachable"];
    function.never_returns || KNOWN.contains(&&*function.name)
}

/// The cases, which are in order, and the stretches between them.
fn partition(cases: &[((Int, Int), LabelId)], default: Option<LabelId>, ty: IntType) -> Vec<Values> {
    let ((mut next, last), mut parts) = (ty.limits(), Vec::new());
    for ((low, high), label) in cases {
        parts.extend((next < *low).then(|| Values { range: (next.clone(), low - 1), label: default }));
        parts.push(Values { range: (low.clone(), high.clone()), label: Some(*label) });
        next = high + 1;
    }
    parts.extend((next <= last).then_some(Values { range: (next, last), label: default }));
    parts
}

fn has_labels(statement: &Stmt) -> bool {
    !statement.labels().is_empty()
}

fn opens_with_comment(statement: &Stmt) -> bool {
    !statement.charge.comments.is_empty()
        || matches!(&statement.kind, StmtKind::Block(list) if list.first().is_some_and(opens_with_comment))
}

/// Neither its test nor a `break` leaves it.
fn is_endless(it: &Loop) -> bool {
    fn breaks(statement: &Stmt) -> bool {
        let parts = statement.parts();
        let in_expressions = parts.expressions.into_iter().flat_map(Expr::statements);
        match statement.kind {
            StmtKind::Break => true,
            StmtKind::Loop(_) | StmtKind::Switch(_) => false,
            _ => parts.statements.into_iter().chain(in_expressions).any(breaks),
        }
    }
    it.condition.as_ref().is_none_or(|test| test.as_int().is_some_and(|value| !value.is_zero())) && !breaks(&it.body)
}

//! The charges as C: what to write before and after each token.

use super::edges::{Edges, Payee, Probes};
use super::library::{MACROS, Plain};
use super::text::{Edits, render};
use super::{Meter, Model};
use crate::check::Checker;
use crate::lower::Findings;
use crate::syntax::words::{lacks_braces, text};
use crate::typed::{Body, Charge, Expr, ExprKind, FunctionId, IntType, Rank, Stmt, StmtKind};
use crate::{Operation, Refusal};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

/// The instrumented functions.
pub type Counted = BTreeMap<FunctionId, Rc<Body>>;

struct Printer<'a> {
    checker: &'a Checker<'a>,
    meter: &'a Meter<'a>,
    bodies: &'a Counted,
    findings: &'a Findings,
    /// The functions of the library that are called through one that counts.
    wrapped: BTreeSet<&'a str>,
    /// The functions with a price that a pointer is compared with.
    targets: Vec<FunctionId>,
    /// By translation unit.
    edits: Vec<Edits>,
    unit: usize,
    counter: String,
    /// Whether the function that adds to the counter is used.
    adds: bool,
    /// How many variables hold arguments that a `// Cost:` comment needs.
    held: usize,
    /// For the edges of the function being printed.
    probes: Option<Probes>,
}

/// The user's file with the charges of these functions.
pub fn print(
    checker: &Checker,
    meter: &Meter,
    bodies: &Counted,
    findings: &Findings,
    unit_name: &str,
) -> Result<String, Refusal> {
    let mut printer = Printer::new(checker, meter, bodies, findings);
    for (id, body) in bodies.iter().filter(|(id, _)| checker.function(**id).definition.is_some()) {
        let payee = meter.edges(*id, body, checker).map(|(_, weights)| Payee::Weights(weights));
        printer.adds |= payee.is_some();
        printer.function(body, payee)?;
    }
    let needed = bodies.values().map(|body| body.unit).collect();
    Ok(printer.preamble(unit_name)
        + &render(checker, &printer.edits, &needed)
        + &printer.target_finder()
        + &printer.wrappers())
}

/// Each translation unit of these definitions, with a counter on every edge.
pub fn print_counted(checker: &Checker, bodies: &Counted) -> Result<Vec<(usize, String)>, Refusal> {
    let (meter, no_calls, mut first) = (Meter::new(Model::Nothing), Findings::default(), 0);
    let mut printer = Printer::new(checker, &meter, bodies, &no_calls);
    for body in bodies.values() {
        let mut body = Body::clone(body);
        meter.instrument_in_place(&mut body, checker);
        printer.function(&body, Some(Payee::Counters(first)))?;
        first += Edges::of(&body, checker).list.iter().map(|edge| edge.role.counters()).sum::<usize>();
    }
    let units = BTreeSet::from_iter(bodies.values().map(|body| body.unit));
    Ok(units.into_iter().map(|unit| (unit, render(checker, &printer.edits, &[unit].into()))).collect())
}

/// A name that no token and no macro of the program has.
fn free_name(checker: &Checker, stem: &str) -> String {
    let is_taken = |name: &str| {
        let mentions = checker.sources.files.iter().any(|file| file.text.contains(name));
        let mut lines = checker.sources.files.iter().flat_map(|file| file.text.lines());
        mentions
            && (checker.units.iter().any(|unit| unit.preprocessed.tokens.iter().any(|token| &*token.text == name))
                || lines.any(|line| line.trim_start().starts_with('#') && line.contains(name)))
    };
    let mut candidates =
        (1..).map(|number| if number == 1 { format!("costdist_{stem}") } else { format!("costdist{number}_{stem}") });
    candidates.find(|name| !is_taken(name)).unwrap_or_default()
}

impl<'a> Printer<'a> {
    fn new(checker: &'a Checker, meter: &'a Meter, bodies: &'a Counted, findings: &'a Findings) -> Self {
        let (edits, counter) = (checker.units.iter().map(|_| Edits::default()).collect(), free_name(checker, "steps"));
        let (wrapped, targets, unit, adds, held, probes) = Default::default();
        Printer { checker, meter, bodies, findings, wrapped, targets, edits, unit, counter, adds, held, probes }
    }

    fn function(&mut self, body: &Body, payee: Option<Payee>) -> Result<(), Refusal> {
        self.unit = body.unit;
        self.probes = payee.map(|payee| Probes::new(body, payee, free_name(self.checker, "add"), self.checker));
        self.substatement(&body.statement)
    }

    fn preamble(&self, unit_name: &str) -> String {
        let (counter, name) = (&self.counter, |stem: &str| free_name(self.checker, stem));
        let unit_name = unit_name.replace("*/", "* /").replace(['\n', '\r'], " ");
        let mut text = match &self.meter.steps_per_unit {
            one if one.is_one() => format!("/* {counter} counts {unit_name}. */\n"),
            many => format!("/* {counter} counts {unit_name} times {many}. */\n"),
        };
        text += &format!("#ifdef __GNUC__\n__extension__\n#endif\nunsigned long long {counter};\n");
        (1..=self.held).for_each(|number| text += &format!("long long {};\n", name(&format!("argument{number}"))));
        if self.adds {
            text += &format!("static void {0}(long long {0}) {{ {counter} += {0}; }}\n", name("add"));
        }
        if !self.wrapped.is_empty() {
            text += MACROS;
            text.extend(self.plain().map(|(callee, plain)| plain.prototype(&name(callee)) + ";\n"));
        }
        if !self.targets.is_empty() {
            text += &format!("static int {}(void (*)(void));\n", name("target"));
        }
        if self.meter.has_overheads() {
            let (last, first, end) = (name("last"), name("first"), name("end"));
            text += &format!("/* The class of the operation that ran last; 0 before the first. */\nint {last};\n");
            text += &format!("void {}(int {first}, int {end}) {{\n", name("run"));
            let spelling =
                |operation: Operation| Operation::NAMES.iter().find(|it| it.1 == operation).map_or("", |it| it.0);
            for (_, next) in Operation::NAMES {
                for (before, weight) in self.meter.overheads(next) {
                    let (codes, names) = ((before.code(), next.code()), (spelling(before), spelling(next)));
                    text += &format!("  if ({last} == {} && {first} == {}) {counter} += {weight};", codes.0, codes.1);
                    text += &format!(" /* {}, then {} */\n", names.0, names.1);
                }
            }
            text += &format!("  {last} = {end};\n}}\n");
        }
        text
    }

    /// Numbers the targets from 1. It stands last, where they all are declared.
    fn target_finder(&self) -> String {
        let name = free_name(self.checker, "target");
        let test = |(&id, number): (&FunctionId, usize)| {
            format!("{name} == (void (*)(void)){} ? {number} : ", self.checker.function(id).name)
        };
        let tests: String = self.targets.iter().zip(1..).map(test).collect();
        if tests.is_empty() {
            tests
        } else {
            format!("\nstatic int {name}(void (*{name})(void)) {{ return {tests}0; }}\n")
        }
    }

    fn plain(&self) -> impl Iterator<Item = (&str, &'static Plain)> {
        self.wrapped.iter().filter_map(|callee| Some((*callee, Plain::named(callee)?)))
    }

    /// They stand last, where what they call is declared.
    fn wrappers(&self) -> String {
        let define = |(callee, plain): (&str, &Plain)| {
            let price = self.meter.price_of_byte(callee).unwrap_or_default();
            format!("\n{}", plain.counting(&free_name(self.checker, callee), callee, &self.counter, &price))
        };
        self.plain().map(define).collect()
    }

    fn token(&self, at: usize) -> &str {
        text(&self.checker.units[self.unit].preprocessed.tokens, at)
    }

    fn wrap(&mut self, tokens: &Range<usize>, before: &str, after: &str) {
        self.edits[self.unit].before(tokens.start, before);
        self.edits[self.unit].after(tokens.end - 1, after);
    }

    /// An expression that pays the charge. Inside another expression it calls a function, which C keeps in sequence.
    fn payment(&mut self, charge: &Charge, is_nested: bool, comment: impl Fn(usize) -> String) -> String {
        let mut terms: Vec<String> =
            (!charge.amount.is_zero()).then(|| charge.amount.to_string()).into_iter().collect();
        terms.extend(charge.comments.iter().map(|it| match &self.meter.steps_per_unit {
            one if one.is_one() => comment(it.directive),
            many => format!("{many}LL * ({})", comment(it.directive)),
        }));
        self.adds |= is_nested && !terms.is_empty();
        let add = |term: &String| match is_nested {
            true => format!("{}({term})", free_name(self.checker, "add")),
            false => format!("{} += {term}", self.counter),
        };
        let run = |(first, last): (Operation, Operation)| {
            format!("{}({}, {})", free_name(self.checker, "run"), first.code(), last.code())
        };
        Vec::from_iter(charge.ends.map(run).into_iter().chain(terms.iter().map(add))).join(", ")
    }

    fn own_payment(&mut self, charge: &Charge, is_nested: bool) -> String {
        let (checker, unit) = (self.checker, self.unit);
        self.payment(charge, is_nested, |directive| comment_text(checker, unit, directive, &[]))
    }

    /// A statement that is part of another, where there is room for only one.
    fn substatement(&mut self, statement: &Stmt) -> Result<(), Refusal> {
        let is_charged = !statement.charge.is_free();
        match &statement.kind {
            StmtKind::Block(_) if self.token(statement.tokens.start) != "{" => self.wrap(&statement.tokens, "{ ", " }"),
            StmtKind::Block(list) if is_charged && !list.first().is_some_and(is_declaration) => {
                let payment = self.own_payment(&statement.charge, false);
                self.edits[self.unit].after(statement.tokens.start, &format!(" {payment};"));
                return self.inside(statement);
            }
            _ if is_charged => self.wrap(&statement.tokens, "{ ", " }"),
            _ => {}
        }
        self.statement(statement)
    }

    fn statement(&mut self, statement: &Stmt) -> Result<(), Refusal> {
        if !statement.charge.is_free() {
            let payment = self.own_payment(&statement.charge, false);
            self.edits[self.unit].before(statement.tokens.start, &format!("{payment}; "));
        }
        self.inside(statement)
    }

    fn inside(&mut self, statement: &Stmt) -> Result<(), Refusal> {
        self.probes.iter().for_each(|probes| probes.statement(statement, &mut self.edits[self.unit]));
        let parts = statement.parts();
        parts.expressions.into_iter().try_for_each(|expression| self.expression(expression, false))?;
        if !matches!(statement.kind, StmtKind::Block(_) | StmtKind::Switch(_) | StmtKind::Repeat(_)) {
            return parts.statements.into_iter().try_for_each(|inner| self.substatement(inner));
        }
        if let (StmtKind::Switch(_), [body]) = (&statement.kind, &parts.statements[..])
            && lacks_braces(&self.checker.units[self.unit].preprocessed.tokens, statement.tokens.start)
        {
            self.wrap(&body.tokens, "{ ", " }");
        }
        // C89 wants declarations first in their block, so a payment among them opens a new one.
        let leading = parts.statements.iter().take_while(|inner| is_declaration(inner)).count();
        let mut opened = 0;
        for (index, inner) in parts.statements.into_iter().enumerate() {
            self.statement(inner)?;
            if index < leading && !inner.charge.is_free() {
                self.edits[self.unit].before(inner.tokens.start, "{ ");
                opened += 1;
            }
        }
        if opened > 0 {
            self.edits[self.unit].before(statement.tokens.end - 1, &"} ".repeat(opened));
        }
        Ok(())
    }

    fn expression(&mut self, expression: &Expr, is_nested: bool) -> Result<(), Refusal> {
        if let Some(charge) = &expression.charge {
            let payment = self.own_payment(charge, is_nested);
            self.wrap(&expression.tokens, &format!("({payment}, "), ")");
        }
        self.probes.iter().for_each(|probes| probes.expression(expression, &mut self.edits[self.unit], self.checker));
        let priced = self.priced_callees(expression);
        if !priced.is_empty() {
            self.wrap(&expression.tokens, "(", ")");
        }
        let parts = expression.parts();
        parts.expressions.into_iter().try_for_each(|operand| self.expression(operand, true))?;
        parts.statements.into_iter().try_for_each(|inner| self.statement(inner))?;
        let ExprKind::Call(callee, arguments) = &expression.kind else { return Ok(()) };
        if let ExprKind::Function(id) = callee.kind
            && self.findings.counted_calls.contains(&expression.span)
            && self.checker.function(id).definition.or(self.checker.function(id).priced).is_none()
            && self.meter.price_of(self.checker.function(id)).is_none()
            && let Some(plain) = Plain::named(&self.checker.function(id).name)
            && let Some(at) = callee.tokens.clone().find(|&at| self.token(at).ends_with(plain.name))
        {
            let name = &*self.checker.function(id).name;
            self.edits[self.unit].replace(at, &free_name(self.checker, name));
            self.wrapped.insert(name);
        }
        let mut prefix = String::new();
        for id in priced {
            let payment = match self.prototype(id) {
                Some(prototype) => self.price_call(&prototype, arguments, &mut prefix)?,
                None => {
                    let amount = self.meter.price_of(self.checker.function(id)).unwrap_or_default();
                    self.own_payment(&Charge { amount, ..Charge::default() }, true)
                }
            };
            prefix += &format!("{}, ", self.if_called(callee, id, payment)?);
        }
        if !prefix.is_empty() {
            self.edits[self.unit].before(expression.tokens.start, &prefix);
        }
        Ok(())
    }

    /// The functions with no body that the call may reach, and whose cost is not yet in its charge.
    fn priced_callees(&self, call: &Expr) -> Vec<FunctionId> {
        let ExprKind::Call(callee, _) = &call.kind else { return Vec::new() };
        if let ExprKind::Function(id) = callee.kind {
            return Vec::from_iter(self.prototype(id).map(|_| id));
        }
        let targets =
            self.findings.pointed_calls.range((callee.span, FunctionId(0))..=(callee.span, FunctionId(usize::MAX)));
        let has_price = |id| self.meter.price_of(self.checker.function(id)).is_some_and(|price| !price.is_zero());
        targets.map(|call| call.1).filter(|&id| self.prototype(id).is_some() || has_price(id)).collect()
    }

    /// One that has a `// Cost:` comment.
    fn prototype(&self, id: FunctionId) -> Option<Rc<Body>> {
        let body = self.bodies.get(&id).filter(|_| self.checker.function(id).definition.is_none());
        body.filter(|body| !body.statement.charge.is_free()).cloned()
    }

    /// The payment, made only if the callee is this function.
    fn if_called(&mut self, callee: &Expr, id: FunctionId, payment: String) -> Result<String, Refusal> {
        if matches!(callee.kind, ExprKind::Function(_)) {
            return Ok(payment);
        }
        if callee.has_effects() {
            let message = "this pointer decides what the call costs, and has side effects; put it in a variable first";
            return Err(Refusal::unsupported(callee.span, message));
        }
        if !self.targets.contains(&id) {
            self.targets.push(id);
        }
        let number = self.targets.iter().take_while(|&&target| target != id).count() + 1;
        let pointer =
            Edits::default().take(&self.checker.units[self.unit].preprocessed.tokens, callee.tokens.clone(), "");
        let finder = free_name(self.checker, "target");
        Ok(format!("{finder}((void (*)(void))({pointer})) == {number} ? ({payment}) : (void)0"))
    }

    /// Pays a prototype's `// Cost:`, with the arguments in place of the parameters. `prefix` must run first.
    fn price_call(&mut self, prototype: &Body, arguments: &[Expr], prefix: &mut String) -> Result<String, Refusal> {
        let (checker, charge) = (self.checker, &prototype.statement.charge);
        let (tokens, mut values) = (&checker.units[self.unit].preprocessed.tokens, Vec::new());
        for (&id, argument) in prototype.parameters.iter().zip(arguments) {
            let is_it = |part: &Expr| matches!(part.kind, ExprKind::Variable(other) if other == id);
            if !charge.comments.iter().any(|comment| comment.value.any(&is_it)) {
                continue;
            }
            let parameter = checker.variable(id);
            let mut value = Edits::default().take(tokens, argument.tokens.clone(), "");
            if argument.has_effects() {
                if parameter.ty.as_int().is_none() {
                    let message = "the callee's `Cost:` comment reads this argument, which has side effects; put it in a variable first";
                    return Err(Refusal::unsupported(argument.span, message));
                }
                self.held += 1;
                value = free_name(checker, &format!("argument{}", self.held));
                *prefix +=
                    &format!("{value} = ({}), ", self.edits[self.unit].take(tokens, argument.tokens.clone(), &value));
            }
            let cast = parameter.ty.as_int().filter(|_| !matches!(argument.kind, ExprKind::Variable(_))).map(cast_to);
            values.push((&*parameter.name, format!("({}({value}))", cast.unwrap_or_default())));
        }
        Ok(self.payment(charge, true, |directive| comment_text(checker, prototype.unit, directive, &values)))
    }
}

fn is_declaration(statement: &Stmt) -> bool {
    matches!(statement.kind, StmtKind::Declaration(_))
}

/// The expression of a `// Cost:` comment, with these names replaced.
fn comment_text(checker: &Checker, unit: usize, directive: usize, values: &[(&str, String)]) -> String {
    let crate::preprocess::DirectiveKind::Cost(tokens) = &checker.units[unit].preprocessed.directives[directive].kind
    else {
        return String::new();
    };
    let spell = |at: usize| {
        let is_member = at > 0 && matches!(text(tokens, at - 1), "." | "->");
        values
            .iter()
            .find(|(name, _)| !is_member && *name == text(tokens, at))
            .map_or(text(tokens, at), |(_, value)| value)
    };
    let written = Vec::from_iter((0..tokens.len()).map(spell)).join(" ");
    if tokens.iter().any(|token| &*token.text == ",") { format!("({written})") } else { written }
}

pub fn cast_to(ty: IntType) -> String {
    let name = match ty.rank {
        Rank::Bool => return "(_Bool)".into(),
        _ if ty.is_precise => &format!("_BitInt({})", ty.bits),
        _ if ty.bits == 24 => "__int24",
        Rank::Char => "char",
        Rank::Short => "short",
        Rank::Int => "int",
        Rank::Long => "long",
        Rank::LongLong => "long long",
        Rank::Int128 => "__int128",
    };
    format!("({} {name})", if ty.signed { "signed" } else { "unsigned" })
}

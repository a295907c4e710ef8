//! Evaluates a program on symbols: calls are unfolded (f-simple) and branches become guards (rem-if).

use super::average::NOT_LINEAR;
use super::calls::Call;
use super::effects::{Effects, Hazard};
use super::findings::{Findings, Loss};
use super::unknown::{Limits, Unknown};
use super::value::{Condition, MALFORMED, Value, attempt};
use super::{Setting, Strategy};
use crate::free_choice::is_free_choice;
use crate::lang::{Expr, Function, Name, Op, Program, Relation, Site, with_stack};
use costdist_algebra::{Guard, Int, Piecewise, Poly, Region, Stop, Symbol, Work};
use std::rc::Rc;

pub(super) struct Evaluator<'a> {
    pub program: &'a Program,
    pub setting: &'a Setting,
    pub strategy: &'a Strategy,
    pub work: &'a Work,
    /// Those in scope, oldest first.
    pub unknowns: Vec<Unknown>,
    pub effects: Effects,
    pub findings: Findings,
    /// The functions being evaluated, outermost first.
    pub active: Vec<&'a Function>,
    /// Newest last.
    pub earlier_calls: Vec<Rc<Call>>,
    /// The state symbols of the loops whose bodies are being evaluated.
    pub loop_state: Vec<Symbol>,
    pub loop_depth: usize,
    /// The innermost place that was being worked on.
    pub site: Option<Site>,
}

pub(super) type Scope = Vec<Binding>;

pub(super) struct Binding {
    pub name: Name,
    value: Value,
    /// They count only on the paths that use the value: `while (n--)` wraps `n` when it no longer matters.
    hazards: Vec<Hazard>,
}

/// How one round of a loop ends. A part is None where no path has it.
pub(super) struct Flow {
    pub again: Region,
    pub next: Option<Value>,
    pub result: Option<Value>,
}

pub(super) fn scope_of(function: &Function, arguments: &[Value]) -> Scope {
    let bind =
        |(name, value): (&Name, &Value)| Binding { name: name.clone(), value: value.clone(), hazards: Vec::new() };
    function.parameters.iter().zip(arguments).map(bind).collect()
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program, setting: &'a Setting, strategy: &'a Strategy, work: &'a Work) -> Evaluator<'a> {
        Evaluator {
            program,
            setting,
            strategy,
            work,
            unknowns: Vec::new(),
            effects: Effects::default(),
            findings: Findings::default(),
            active: Vec::new(),
            earlier_calls: Vec::new(),
            loop_state: Vec::new(),
            loop_depth: 0,
            site: None,
        }
    }

    pub fn number(&mut self, expr: &'a Expr, scope: &mut Scope, context: &Guard) -> Result<Piecewise, Stop> {
        self.value(expr, scope, context)?.number()
    }

    /// A number with the trip counts of earlier loops put in, so that guards on it can be decided.
    pub fn operand(&mut self, expr: &'a Expr, scope: &mut Scope, context: &Guard) -> Result<Piecewise, Stop> {
        let number = self.number(expr, scope, context)?;
        let number = self.findings.resolve(number, context, self.work)?;
        if self.is_averaged(&number) { Err(NOT_LINEAR) } else { Ok(number) }
    }

    pub fn value(&mut self, expr: &'a Expr, scope: &mut Scope, context: &Guard) -> Result<Value, Stop> {
        self.work.check()?;
        with_stack(|| {
            Ok(match expr {
                Expr::Number(number) => Value::Number(number.clone().into()),
                Expr::Var(name) => self.look_up(name, scope, context)?,
                Expr::Neg(inner) => Value::Number(-&self.number(inner, scope, context)?),
                Expr::Binary(op, left, right) => Value::Number(self.binary(*op, left, right, scope, context)?),
                Expr::Indicator(test) => {
                    Value::Number(Piecewise::indicator(&self.condition(test, scope, context)?.yes))
                }
                Expr::Builtin(builtin, arguments) => self.builtin(expr, *builtin, arguments, scope, context)?,
                Expr::Call(name, arguments) => self.call(name, arguments, scope, context)?,
                Expr::If(..) | Expr::Let(..) => self.flow(expr, None, scope, context)?.result.ok_or(MALFORMED)?,
                Expr::Tuple(parts) => Value::Tuple(self.values(parts, scope, context)?),
                Expr::Array(elements) => self.array_of(elements, scope, context)?,
                Expr::Unknown(range, _) => {
                    let (low, high) = range.clone().unzip();
                    Value::Number(self.unknown(low, high).into())
                }
                _ => return Err(MALFORMED),
            })
        })
    }

    /// Evaluates a body in which a tail call of `looping` starts another round.
    pub fn flow(
        &mut self,
        expr: &'a Expr,
        looping: Option<&Name>,
        scope: &mut Scope,
        context: &Guard,
    ) -> Result<Flow, Stop> {
        with_stack(|| match expr {
            Expr::Call(name, arguments) if Some(name) == looping => {
                let next = Value::Tuple(self.values(arguments, scope, context)?);
                Ok(Flow { again: Region::everywhere(), next: Some(next), result: None })
            }
            Expr::Let(names, value, body) => {
                let outer = scope.len();
                self.bind(names, value, scope, context)?;
                let flow = self.flow(body, looping, scope, context);
                scope.truncate(outer);
                flow
            }
            Expr::If(test, then, otherwise, site) => {
                let Condition { yes, no } = self.condition(test, scope, context)?;
                if yes.is_nowhere() || no.is_nowhere() {
                    return self.flow(if no.is_nowhere() { then } else { otherwise }, looping, scope, context);
                }
                let a = self.only_in(&yes, context, |this, inside| this.flow(then, looping, scope, inside))?;
                let b = self.only_in(&no, context, |this, inside| this.flow(otherwise, looping, scope, inside))?;
                let differs = (a.next != b.next || a.result != b.result) && a.again == b.again;
                if differs && self.depends_on_unknowns(&Piecewise::indicator(&yes)) {
                    self.findings.note_inexact(*site);
                }
                if looping.is_none() && self.loop_depth == 0 {
                    self.findings.apply("rem-if", || format!("a branch on {test} becomes two guarded terms"));
                }
                self.merge(a, b, Condition { yes, no }, context)
            }
            _ => Ok(Flow { again: Region::NOWHERE, next: None, result: Some(self.value(expr, scope, context)?) }),
        })
    }

    pub fn condition(&mut self, expr: &'a Expr, scope: &mut Scope, context: &Guard) -> Result<Condition, Stop> {
        with_stack(|| match expr {
            Expr::Bool(holds) => Ok(Condition::constant(*holds)),
            _ if is_free_choice(expr) => Ok(self.unknown_condition()),
            Expr::Not(inner) => Ok(self.condition(inner, scope, context)?.negated()),
            Expr::And(left, right) | Expr::Or(left, right) => {
                let turned =
                    |condition: Condition| if matches!(expr, Expr::Or(..)) { condition.negated() } else { condition };
                let first = turned(self.condition(left, scope, context)?);
                if first.yes.is_nowhere() {
                    return Ok(turned(first));
                }
                let second = self.only_in(&first.yes, context, |this, inside| this.condition(right, scope, inside))?;
                Ok(turned(first.and(turned(second), context, self.work)?))
            }
            Expr::Compare(relation, left, right) => {
                let lead = self.operand(left, scope, context)? - &self.operand(right, scope, context)?;
                if [left, right].iter().any(|side| matches!(***side, Expr::Unknown(None, _))) {
                    return Ok(self.unknown_condition());
                }
                match attempt(self.compare(*relation, &lead, context), self.work)? {
                    Some(condition) => Ok(condition),
                    None => {
                        self.lose("a condition has too many cases");
                        Ok(self.unknown_condition())
                    }
                }
            }
            _ => Err(MALFORMED),
        })
    }

    /// Evaluates something that happens only in the region.
    pub fn only_in<T>(
        &mut self,
        region: &Region,
        context: &Guard,
        evaluate: impl FnOnce(&mut Self, &Guard) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let outer = std::mem::take(&mut self.effects);
        let trips = self.findings.trips.len();
        let result = evaluate(self, &region.hull(context))?;
        let inner = std::mem::replace(&mut self.effects, outer);
        self.effects.extend(inner.only_in(region, context, self.work)?);
        for trip in &mut self.findings.trips[trips..] {
            trip.reached = trip.reached.and(region, context, self.work)?;
        }
        Ok(result)
    }

    pub fn unknown(&mut self, low: Option<Int>, high: Option<Int>) -> Poly {
        if let Some(only) = low.as_ref().filter(|_| low == high) {
            return only.clone().into();
        }
        let symbol = Symbol::bounded("unknown", low, high);
        self.unknowns.push(Unknown::new(symbol.clone()));
        symbol.poly()
    }

    pub fn unknown_between(&mut self, low: Piecewise, high: Piecewise) -> Piecewise {
        if low == high {
            return low;
        }
        let constant = |end: &Piecewise| end.as_poly()?.as_integer();
        let (least, most) = (constant(&low), constant(&high));
        let symbol =
            Symbol::bounded("unknown", least.clone(), most.filter(|most| least.is_none_or(|least| least <= *most)));
        self.unknowns.push(Unknown { symbol: symbol.clone(), low, high });
        symbol.poly().into()
    }

    /// A name for a symbol that a formula may show, unlike the user's names and all that were given before.
    pub fn fresh_name(&mut self, stem: &str) -> String {
        let name = self.unused_name(stem);
        self.findings.names.push(name.clone());
        name
    }

    pub fn unused_name(&self, stem: &str) -> String {
        let free = |name: &String| {
            !self.findings.names.contains(name) && self.setting.value_of(&name.as_str().into()).is_none()
        };
        let separator = if stem.ends_with(|last: char| last.is_ascii_digit()) { "_" } else { "" };
        let numbered = (2..).map(|number| format!("{stem}{separator}{number}"));
        std::iter::once(stem.to_string()).chain(numbered).find(free).unwrap_or_default()
    }

    pub fn depends_on_unknowns(&self, value: &Piecewise) -> bool {
        !self.unknowns.is_empty()
            && value.symbols().iter().any(|symbol| self.unknowns.iter().any(|u| u.symbol == *symbol))
    }

    /// Limits over the unknowns from `first` on.
    pub fn limits<'b>(&'b self, first: usize, context: &'b Guard) -> Limits<'b> {
        Limits {
            unknowns: &self.unknowns[first..],
            within: const { &Guard::TRUE },
            context,
            work: self.work,
            all_met: false,
        }
    }

    /// Records that something which the program determines is taken as unknown.
    pub fn lose(&mut self, reason: &'static str) {
        self.findings.losses.push(Loss { site: self.site, reason: Stop::NoRule(reason) });
    }

    pub fn values(&mut self, exprs: &'a [Expr], scope: &mut Scope, context: &Guard) -> Result<Vec<Value>, Stop> {
        exprs.iter().map(|expr| self.value(expr, scope, context)).collect()
    }

    pub fn compare(&self, relation: Relation, lead: &Piecewise, context: &Guard) -> Result<Condition, Stop> {
        let at_least = |value: &Piecewise| Condition::nonnegative(value, context, self.work);
        Ok(match relation {
            Relation::Ge => at_least(lead)?,
            Relation::Le => at_least(&-lead)?,
            Relation::Lt => at_least(lead)?.negated(),
            Relation::Gt => at_least(&-lead)?.negated(),
            Relation::Eq => at_least(lead)?.and(at_least(&-lead)?, context, self.work)?,
            Relation::Ne => self.compare(Relation::Eq, lead, context)?.negated(),
        })
    }

    fn unknown_condition(&mut self) -> Condition {
        let (yes, no) = Region::split(&(self.unknown(Some(Int::ZERO), Some(Int::ONE)) - 1), &Guard::TRUE);
        Condition { yes, no }
    }

    fn merge(&self, a: Flow, b: Flow, test: Condition, context: &Guard) -> Result<Flow, Stop> {
        let work = self.work;
        let either = |a: Option<Value>, b: Option<Value>| match (a, b) {
            (Some(a), Some(b)) if test.no.0.len() < test.yes.0.len() => {
                b.or_else(&a, &test.no, context, work).map(Some)
            }
            (Some(a), Some(b)) => a.or_else(&b, &test.yes, context, work).map(Some),
            (a, b) => Ok(a.or(b)),
        };
        let again = match a.again == b.again {
            true => a.again,
            false => {
                test.yes.and(&a.again, context, work)?.beside(test.no.and(&b.again, context, work)?, context, work)?
            }
        };
        Ok(Flow { again, next: either(a.next, b.next)?, result: either(a.result, b.result)? })
    }

    fn bind(&mut self, names: &[Name], expr: &'a Expr, scope: &mut Scope, context: &Guard) -> Result<(), Stop> {
        let (before, calls) = (self.effects.hazards.len(), self.findings.calls);
        let value = self.value(expr, scope, context)?;
        // A wrap on the way into a call could change whether the call returns, so that one always counts.
        let hazards = if calls == self.findings.calls { self.effects.take_wraps(before) } else { Vec::new() };
        let parts = if names.len() == 1 { std::slice::from_ref(&value) } else { value.parts() };
        if parts.len() != names.len() && !names.is_empty() {
            return Err(MALFORMED);
        }
        scope.extend(names.iter().zip(parts).map(|(name, part)| Binding {
            name: name.clone(),
            value: part.clone(),
            hazards: hazards.clone(),
        }));
        Ok(())
    }

    fn look_up(&mut self, name: &Name, scope: &Scope, context: &Guard) -> Result<Value, Stop> {
        let Some(binding) = scope.iter().rev().find(|binding| binding.name == *name) else {
            return self.setting.value_of(name).ok_or(MALFORMED);
        };
        for hazard in &binding.hazards {
            self.effects.add_hazard(hazard.cause, hazard.guard.meet(context));
        }
        Ok(binding.value.clone())
    }

    fn binary(
        &mut self,
        op: Op,
        left: &'a Expr,
        right: &'a Expr,
        scope: &mut Scope,
        context: &Guard,
    ) -> Result<Piecewise, Stop> {
        let a = self.number(left, scope, context)?;
        if a.is_zero() && matches!(op, Op::Mul | Op::Div) {
            return Ok(a);
        }
        let b = self.number(right, scope, context)?;
        match op {
            Op::Add => Ok(a + &b),
            Op::Sub => Ok(a - &b),
            Op::Mul => a.times(&b, context, self.work),
            Op::Div => {
                let inverse = |divisor: &Poly, _: &Guard| match divisor.is_zero() {
                    true => Err(Stop::NoRule("a formula divides by zero")),
                    false => Ok(divisor.inverse().into()),
                };
                a.times(&b.map_cases(context, self.work, inverse)?, context, self.work)
            }
            Op::Pow => self.by_cases(&a, &b, context, |_, base, exponent, _| Ok(base.raised(exponent).into())),
        }
    }
}

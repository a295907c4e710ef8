//! Calls: unfolding, and the choice between summarising a loop and unrolling it.

use super::effects::Effects;
use super::evaluator::{Evaluator, Flow, Scope, scope_of};
use super::shape::{Shape, observed_parameters, shape};
use super::value::{MALFORMED, Value, attempt, compact};
use crate::lang::{Expr, Function, Name};
use costdist_algebra::{Guard, Piecewise, Region, Stop};
use std::rc::Rc;

const SUMMARISING: u64 = 600_000;
const UNROLLING: u64 = 120_000;
const MOST_UNROLLED: usize = 256;
/// A longer result is no use as a formula.
const LONGEST_UNROLLED: usize = 200;
/// Rounds that only some inputs reach make the formula longer, one after another.
const MOST_UNDECIDED: usize = 12;
const REMEMBERED: usize = 64;

/// A finished call. Another with the same arguments gives the same, so a tree of calls is not walked leaf by leaf.
pub(super) struct Call {
    name: Name,
    arguments: Vec<Value>,
    context: Guard,
    result: Value,
    effects: Effects,
}

impl<'a> Evaluator<'a> {
    pub fn call(&mut self, name: &Name, exprs: &'a [Expr], scope: &mut Scope, context: &Guard) -> Result<Value, Stop> {
        let calls = self.findings.calls;
        let arguments = self.values(exprs, scope, context)?;
        let nested = self.findings.calls > calls;
        let function = self
            .program
            .function(name)
            .filter(|function| function.parameters.len() == arguments.len())
            .ok_or(MALFORMED)?;
        self.findings.calls += 1;
        if let Some(depth) = self.active.iter().position(|active| active.name == *name) {
            self.site = function.site.or(self.site);
            return match depth + 1 == self.active.len() {
                true => self.recursive_call(function, arguments),
                false => Err(Stop::NoRule("functions call each other in a circle")),
            };
        }
        if self.active.is_empty() {
            arguments
                .iter()
                .flat_map(Value::numbers)
                .try_for_each(|argument| self.require_integer(argument, context))?;
        }
        if self.loop_depth == 0 && nested {
            self.findings.apply("no-nest", || {
                format!("the calls among the arguments of {name} are taken out and summed over first")
            });
        }
        let is_alike = |call: &&Rc<Call>| call.name == *name && call.arguments == arguments && call.context == *context;
        if let Some(call) = self.earlier_calls.iter().find(is_alike).cloned() {
            self.effects.extend(call.effects.clone());
            return Ok(call.result.clone());
        }
        let (before, outer) = (self.footprint(), std::mem::take(&mut self.effects));
        let result = self.enter(function, arguments.clone(), context)?;
        let effects = std::mem::replace(&mut self.effects, outer);
        if before == self.footprint() && effects.drawn.is_empty() && effects.recursive_calls.is_empty() {
            self.earlier_calls.drain(..self.earlier_calls.len().saturating_sub(REMEMBERED));
            let (name, context) = (name.clone(), context.clone());
            self.earlier_calls.push(Rc::new(Call {
                name,
                arguments,
                context,
                result: result.clone(),
                effects: effects.clone(),
            }));
        }
        self.effects.extend(effects);
        Ok(result)
    }

    /// Changes with every call that meets unknown or random data, or leaves anything else behind.
    fn footprint(&self) -> [usize; 5] {
        let findings = &self.findings;
        [self.unknowns.len(), findings.trips.len(), findings.losses.len(), findings.random_reads, findings.marks.len()]
    }

    fn enter(&mut self, function: &'a Function, mut arguments: Vec<Value>, context: &Guard) -> Result<Value, Stop> {
        let (outer, name) = (self.site, &function.name);
        self.site = function.site.or(outer);
        self.active.push(function);
        let result = match shape(function) {
            Shape::Straight => {
                if self.loop_depth == 0 {
                    self.findings.apply("f-simple", || format!("{name} is replaced by its body"));
                }
                self.value(&function.body, &mut scope_of(function, &arguments), context)?
            }
            kind => {
                for (argument, observed) in arguments.iter_mut().zip(observed_parameters(self.program, function)) {
                    if let (Value::Number(number), true) = (argument, observed) {
                        *number = self.findings.resolve(number.clone(), context, self.work)?;
                    }
                }
                if kind == Shape::Loop && self.strategy.peel && self.loop_depth == 0 && function.repeats.is_none() {
                    self.peel(function, &arguments, context)?
                } else if kind == Shape::Loop {
                    self.run_loop(function, &arguments, context)?
                } else {
                    self.summarise_recursion(function, &arguments, context)?
                }
            }
        };
        self.active.pop();
        self.site = outer;
        Ok(result)
    }

    /// A copy to try something on, and to keep only if that goes well.
    pub fn fork(&self) -> Evaluator<'a> {
        Evaluator {
            unknowns: self.unknowns.clone(),
            effects: self.effects.clone(),
            findings: self.findings.clone(),
            active: self.active.clone(),
            earlier_calls: self.earlier_calls.clone(),
            loop_state: self.loop_state.clone(),
            ..*self
        }
    }

    fn run_loop(&mut self, function: &'a Function, arguments: &[Value], context: &Guard) -> Result<Value, Stop> {
        let work = self.work;
        if self.loop_depth > 0 {
            self.findings.apply("no-nest", || format!("{} is summarised before the loop that calls it", function.name));
        }
        let mut summarising = self.fork();
        let summary = work.limited(SUMMARISING, || summarising.summarise_loop(function, arguments, context));
        let lossless = |tried: &Evaluator<'_>| tried.findings.losses.len() == self.findings.losses.len();
        let short = |most_rounds: Option<usize>| most_rounds.is_some_and(|rounds| rounds <= MOST_UNROLLED);
        // With known counters, the loops inside may have formulas that they lack in general.
        if summary
            .as_ref()
            .map_or(self.loop_depth == 0, |(_, most_rounds)| !lossless(&summarising) && short(*most_rounds))
        {
            let mut unrolling = self.fork();
            let unrolled = attempt(work.limited(UNROLLING, || unrolling.unroll(function, arguments, context)), work)?;
            let short = |result: &Value| result.numbers().map(Piecewise::size).sum::<usize>() <= LONGEST_UNROLLED;
            if let Some(result) = unrolled.filter(|result| short(result) && (summary.is_err() || lossless(&unrolling)))
            {
                *self = unrolling;
                return Ok(result);
            }
        }
        *self = summarising;
        Ok(summary?.0)
    }

    fn peel(&mut self, function: &'a Function, arguments: &[Value], context: &Guard) -> Result<Value, Stop> {
        let flow = self.flow(&function.body, Some(&function.name), &mut scope_of(function, arguments), context)?;
        let Flow { again, next: Some(next), result } = flow else { return flow.result.ok_or(MALFORMED) };
        let later = self.only_in(&again, context, |this, inside| this.run_loop(function, next.parts(), inside))?;
        result.map_or(Ok(later.clone()), |result| later.or_else(&result, &again, context, self.work))
    }

    fn unroll(&mut self, function: &'a Function, arguments: &[Value], context: &Guard) -> Result<Value, Stop> {
        self.findings.apply("f-simple", || format!("{} is unfolded round by round", function.name));
        self.loop_depth += 1;
        let result = self.unroll_from(function, arguments.to_vec(), (MOST_UNROLLED, MOST_UNDECIDED), context);
        self.loop_depth -= 1;
        result
    }

    fn unroll_from(
        &mut self,
        function: &'a Function,
        mut state: Vec<Value>,
        (rounds, undecided): (usize, usize),
        context: &Guard,
    ) -> Result<Value, Stop> {
        for rounds in (0..=rounds).rev() {
            let flow = self.flow(&function.body, Some(&function.name), &mut scope_of(function, &state), context)?;
            let Flow { again, next: Some(next), result } = flow else { return flow.result.ok_or(MALFORMED) };
            let shorten = |part: &Value| match part {
                Value::Number(number) => Value::Number(compact(number.clone(), &again.hull(context), self.work)),
                other => other.clone(),
            };
            state = next.parts().iter().map(shorten).collect();
            match result {
                Some(result) if again.is_nowhere() => return Ok(result),
                Some(result) if again != Region::everywhere() => {
                    let Some(undecided) = undecided.checked_sub(1) else { break };
                    let later = self.only_in(&again, context, |this, inside| {
                        this.unroll_from(function, state, (rounds, undecided), inside)
                    })?;
                    return later.or_else(&result, &again, context, self.work);
                }
                _ => {}
            }
        }
        Err(Stop::NoRule("the loop is too long to unfold"))
    }
}

//! Recursion in which all calls of one level are alike. It is a loop over the levels that carries, for each
//! result, the total so far and the number of times that the current level counts.

use super::array::Base;
use super::evaluator::{Evaluator, scope_of};
use super::loops::{Round, Variable};
use super::shape::{result_width, returns_array};
use super::unknown::Unknown;
use super::value::{Value, compact};
use crate::lang::{Function, Name};
use costdist_algebra::{Atom, Guard, Piecewise, Region, Stop, Symbol, Term};

#[derive(Clone)]
pub(super) struct RecursiveCall {
    pub reached: Region,
    pub arguments: Vec<Value>,
    pub results: Vec<Symbol>,
}

impl<'a> Evaluator<'a> {
    /// Stands in for a call of the function that is being summarised.
    pub fn recursive_call(&mut self, function: &Function, arguments: Vec<Value>) -> Result<Value, Stop> {
        let width = result_width(function);
        let results: Vec<Symbol> = (0..width.unwrap_or(1)).map(|_| Symbol::integer("result")).collect();
        self.unknowns.extend(results.iter().cloned().map(Unknown::new));
        let is_array = |name: &Name| {
            function
                .parameters
                .iter()
                .zip(&arguments)
                .any(|(own, value)| own == name && matches!(value, Value::Array(_)))
        };
        let value = |(place, result): (usize, &Symbol)| match returns_array(&function.body, place, &is_array) {
            true => Value::Array(Base::Lost.into()),
            false => Value::Number(result.poly().into()),
        };
        let mut values: Vec<Value> = results.iter().enumerate().map(value).collect();
        self.effects.recursive_calls.push(RecursiveCall { reached: Region::everywhere(), arguments, results });
        Ok(if width.is_some() { Value::Tuple(values) } else { values.remove(0) })
    }

    pub fn summarise_recursion(
        &mut self,
        function: &'a Function,
        arguments: &[Value],
        context: &Guard,
    ) -> Result<Value, Stop> {
        let (work, first_unknown, first_draw) = (self.work, self.unknowns.len(), self.findings.draws.len());
        let mut start = self.start(function, arguments, context);
        let (mut round, result, effects) = loop {
            let mut trial = self.fork();
            let (result, effects) = trial.in_round(&start, context, |this, arguments, inside| {
                this.value(&function.body, &mut scope_of(function, arguments), inside)
            })?;
            let known = context.and(&start.facts()).unwrap_or_default();
            let Some((again, next)) = self.next_level(&effects.recursive_calls, &start.arguments, &known)? else {
                return self.divide_and_conquer(function, arguments, context);
            };
            let mut round = trial.round(
                &start,
                arguments,
                next.parts(),
                again,
                (first_unknown, effects.hazards.clone()),
                function,
            )?;
            round.repeats = None;
            if trial.confirm_facts(&mut start, &round, context)?
                & trial.confirm_arrays(&mut start, next.parts(), &round, first_draw, &|_| false)
            {
                *self = trial;
                break (round, result, effects);
            }
        };
        let calls = &effects.recursive_calls;
        let mut parts = Vec::new();
        for (place, part) in result.parts().iter().enumerate() {
            let results: Vec<&Symbol> = calls.iter().filter_map(|call| call.results.get(place)).collect();
            let Value::Number(part) = part else {
                parts.push(Value::Array(Base::Lost.into()));
                continue;
            };
            parts.push(Value::Number(match self.over_levels(&mut round, part, &results, context)? {
                Some(total) => total,
                None => {
                    self.lose("the result is not linear in that of the recursive call");
                    let unknown = Symbol::integer("result");
                    round.unknowns.push(Unknown::new(unknown.clone()));
                    unknown.poly().into()
                }
            }));
        }
        let result = if matches!(result, Value::Tuple(_)) { Value::Tuple(parts) } else { parts.remove(0) };
        let diverges = round.total(effects.diverges);
        let in_use = |symbol: &Symbol| {
            round.variables.iter().any(|variable| variable.next.mentions(symbol))
                || round.again.0.iter().any(|guard| guard.mentions(symbol))
        };
        if calls.iter().flat_map(|call| &call.results).any(in_use) {
            self.lose("the recursion depends on its own results");
        }
        let unused: Vec<&Symbol> = calls
            .iter()
            .flat_map(|call| &call.results)
            .filter(|symbol| !in_use(symbol) && !result.numbers().any(|part| part.mentions(symbol)))
            .collect();
        let needed = |unknown: &Unknown| {
            !unused.contains(&&unknown.symbol)
                || round
                    .unknowns
                    .iter()
                    .any(|other| other.low.mentions(&unknown.symbol) || other.high.mentions(&unknown.symbol))
        };
        round.unknowns = round.unknowns.iter().filter(|unknown| needed(unknown)).cloned().collect();
        let ending = self.all_rounds(&round, context)?;
        self.forget_draws(first_draw);
        let result = self.leave(function, &round, ending, (result, diverges), first_unknown, context)?;
        if calls.len() < 2 || self.unknowns.len() == first_unknown {
            return Ok(result);
        }
        // Each call meets its own unknown data, so the result is an average over paths and keeps only their limits.
        let limits = self.limits(first_unknown, context);
        let ends: Vec<_> =
            result.numbers().map(|part| Ok((limits.lower(part)?, limits.upper(part)?))).collect::<Result<_, Stop>>()?;
        let mut ends = ends.into_iter();
        result.map_numbers(&mut |part| {
            Ok(ends
                .next()
                .map_or_else(|| compact(part.clone(), context, work), |(low, high)| self.unknown_between(low, high)))
        })
    }

    /// Where the function calls itself, and with what. None if the calls of one level differ.
    fn next_level(
        &self,
        calls: &[RecursiveCall],
        now: &[Value],
        known: &Guard,
    ) -> Result<Option<(Region, Value)>, Stop> {
        let (mut again, mut next) = (Region::NOWHERE, None::<Value>);
        for call in calls {
            let arguments = Value::Tuple(call.arguments.clone());
            let fresh = call.reached.minus(&again, known, self.work)?;
            next = Some(match next {
                None => arguments,
                Some(earlier) => {
                    let both = call.reached.and(&again, known, self.work)?;
                    if earlier != arguments && !both.is_nowhere() {
                        return Ok(None);
                    }
                    arguments.or_else(&earlier, &fresh, known, self.work)?
                }
            });
            again = again.beside(fresh, known, self.work)?;
        }
        Ok(Some((again, next.unwrap_or_else(|| Value::Tuple(now.to_vec())))))
    }

    /// For `part = own + factor * result of the next level`: adds the variables, and returns the total over all levels.
    fn over_levels(
        &self,
        round: &mut Round,
        part: &Piecewise,
        results: &[&Symbol],
        context: &Guard,
    ) -> Result<Option<Piecewise>, Stop> {
        let (mut own, mut factor) = (part.clone(), Piecewise::ZERO);
        for &result in results {
            let Some(slope) = slope_in(&own, result) else { return Ok(None) };
            // Each call meets its own data, so their results may be taken together but must not cancel.
            if results.len() > 1 && !slope.split(context, self.work)?.1.is_nowhere() {
                return Ok(None);
            }
            (own, factor) = (own.at(result, &0.into()), factor + &slope);
        }
        let continuing = round.again.hull(&context.and(&round.facts).unwrap_or_default());
        let each =
            round.again.0.iter().filter_map(|guard| continuing.and(guard)).map(|known| factor.tidy(&known, self.work));
        let mut each: Vec<Piecewise> = each.collect::<Result<_, _>>()?;
        each.dedup();
        let factor = match &each[..] {
            [] => 1.into(),
            [only] if only.as_constant().is_some() => only.clone(),
            _ => factor.tidy(&continuing, self.work)?,
        };
        let natural = factor.as_constant().is_some_and(|factor| factor >= 0.into());
        if results.iter().any(|result| factor.mentions(result)) || (results.len() > 1 && !natural) {
            return Ok(None);
        }
        if factor == 1.into() {
            return Ok(Some(round.total(own)));
        }
        let times = Symbol::integer("calls");
        round.variables.push(Variable { symbol: times.clone(), first: 1.into(), next: factor.scaled(&times.poly()) });
        if natural {
            round.facts = round.facts.clone().with_nonnegative(&times.poly()).unwrap_or_default();
        }
        Ok(Some(round.total(own.scaled(&times.poly()))))
    }
}

/// None unless the value is linear in the symbol.
pub(super) fn slope_in(value: &Piecewise, x: &Symbol) -> Option<Piecewise> {
    let slope = |term: &Term| match &term.weight.coefficients(&Atom::Var(x.clone()))[..] {
        _ if term.guard.mentions(x) || term.weight.nests(x) => None,
        [_] => Some(Piecewise::ZERO),
        [_, slope] => Some(Piecewise::guarded(term.guard.clone(), slope.clone())),
        _ => None,
    };
    value.terms().iter().map(slope).sum()
}

//! Summarises a loop (f-rec): one round is evaluated on symbols, and all rounds follow from that.

use super::array::{Array, Base};
use super::effects::{Effects, Hazard};
use super::evaluator::{Evaluator, Flow, scope_of};
use super::findings::Trip;
use super::rounds::Ending;
use super::shape::{fixed_parameters, observed_parameters, result_width, tested_bit};
use super::unknown::{Limits, Unknown, keep_reachable};
use super::value::{Value, attempt, compact};
use crate::lang::Function;
use costdist_algebra::{Guard, Int, Piecewise, Poly, Region, Stop, Symbol};

/// Later loops get no sum of their own in the pure form.
pub(super) const MOST_TRIPS: usize = 8;

/// One round of a loop.
#[derive(Clone)]
pub(super) struct Round {
    pub variables: Vec<Variable>,
    /// Where another round follows.
    pub again: Region,
    /// True of the variables at the start of every round.
    pub facts: Guard,
    /// Chosen anew in each round.
    pub unknowns: Vec<Unknown>,
    pub hazards: Vec<Hazard>,
    pub repeats: Option<(u64, u64)>,
}

#[derive(Clone)]
pub(super) struct Variable {
    pub symbol: Symbol,
    pub first: Piecewise,
    pub next: Piecewise,
}

/// What a body starts from when it is evaluated for a round in general.
pub(super) struct Start {
    pub arguments: Vec<Value>,
    /// With the place of each among the arguments.
    pub symbols: Vec<(usize, Symbol)>,
    /// Guesses, which the round must bear out.
    pub at_least: Vec<(Symbol, Int)>,
    pub at_most: Vec<(Symbol, Int)>,
    /// Proved never to be negative.
    pub gap: Option<Poly>,
}

impl Start {
    pub fn facts(&self) -> Guard {
        let lead = |(symbol, limit): &(Symbol, Int)| symbol.poly() - Poly::from(limit.clone());
        let limits = self.at_least.iter().map(lead).chain(self.at_most.iter().map(|limit| -lead(limit)));
        let mut sides = limits.chain(self.gap.clone());
        sides.try_fold(Guard::TRUE, |guard, side| guard.with_nonnegative(&side)).unwrap_or_default()
    }
}

impl Round {
    pub fn symbols(&self) -> Vec<Symbol> {
        self.variables.iter().map(|variable| variable.symbol.clone()).collect()
    }

    /// Adds a variable that totals `increment` over the rounds, and returns the total with the last round's.
    pub fn total(&mut self, increment: Piecewise) -> Piecewise {
        if increment.is_zero() {
            return increment;
        }
        let symbol = Symbol::integer("total");
        let next = increment + &symbol.poly().into();
        self.variables.push(Variable { symbol, first: Piecewise::ZERO, next: next.clone() });
        next
    }
}

impl<'a> Evaluator<'a> {
    /// The result, and a constant limit on the number of rounds if there is one.
    pub fn summarise_loop(
        &mut self,
        function: &'a Function,
        arguments: &[Value],
        context: &Guard,
    ) -> Result<(Value, Option<usize>), Stop> {
        let mut start = self.start(function, arguments, context);
        let (mut first_unknown, mut first_draw) = (self.unknowns.len(), self.findings.draws.len());
        let (mut round, result, diverges) = loop {
            let mut trial = self.fork();
            let looping = Some(&function.name);
            let (flow, effects) = trial.in_round(&start, context, |this, scope_values, inside| {
                this.flow(&function.body, looping, &mut scope_of(function, scope_values), inside)
            })?;
            let Flow { again, next, result } = flow;
            let next = next.as_ref().map_or(&start.arguments[..], Value::parts).to_vec();
            let round = trial.round(&start, arguments, &next, again, (first_unknown, effects.hazards), function)?;
            let stays_nonnegative = |gap: &Poly| trial.stays_nonnegative(&round, gap, context);
            if trial.confirm_facts(&mut start, &round, context)?
                & trial.confirm_arrays(&mut start, &next, &round, first_draw, &stays_nonnegative)
            {
                if start.gap.is_none() && !round.unknowns.is_empty() {
                    start.gap = trial.closing_gap(&round, context);
                    if start.gap.is_some() {
                        continue;
                    }
                }
                if self.draw_ahead(&trial.findings.draws[first_draw..], &round, context) {
                    (first_unknown, first_draw) = (self.unknowns.len(), self.findings.draws.len());
                    continue;
                }
                *self = trial;
                break (round, result, effects.diverges);
            }
        };
        let zero = || Value::Number(Piecewise::ZERO);
        let result = result
            .unwrap_or_else(|| result_width(function).map_or_else(zero, |width| Value::Tuple(vec![zero(); width])));
        let result = forget_changed_arrays(result, function, arguments);
        let diverges = round.total(diverges);
        self.require_only_added(&round, &result)?;
        let ending = match self.random_rounds(&mut round, first_draw, context)? {
            Some(ending) => ending,
            None => {
                self.average_rounds(&mut round, first_draw, context)?;
                self.require_only_added(&round, &result)?;
                let ending = self.all_rounds(&round, context)?;
                self.forget_draws(first_draw);
                ending
            }
        };
        let most_rounds = ending.most_rounds;
        Ok((self.leave(function, &round, ending, (result, diverges), first_unknown, context)?, most_rounds))
    }

    pub fn start(&self, function: &Function, arguments: &[Value], context: &Guard) -> Start {
        let mut start = Start {
            arguments: arguments.to_vec(),
            symbols: Vec::new(),
            at_least: Vec::new(),
            at_most: Vec::new(),
            gap: None,
        };
        let (fixed, observed) = (fixed_parameters(function), observed_parameters(self.program, function));
        for (place, argument) in start.arguments.iter_mut().enumerate().filter(|(place, _)| !fixed[*place]) {
            match argument {
                Value::Number(first) => {
                    let symbol = Symbol::integer(&function.parameters[place]);
                    let guess = observed[place].then(|| self.least_of(first, context)).flatten();
                    start.at_least.extend(guess.map(|least| (symbol.clone(), least)));
                    let most = tested_bit(function, &function.parameters[place]).map(|bit| bit * 2 - 1i32);
                    let fits = |most: &Int| self.never_below(&-&*first, &-most, context);
                    start.at_most.extend(most.filter(fits).map(|most| (symbol.clone(), most)));
                    *argument = Value::Number(symbol.poly().into());
                    start.symbols.push((place, symbol));
                }
                Value::Array(Array { base: Base::Random(_), writes }) if writes.is_empty() => {}
                _ => *argument = Value::Array(Base::Lost.into()),
            }
        }
        start
    }

    /// Evaluates a body for a round in general, and hands back its effects.
    pub fn in_round<T>(
        &mut self,
        start: &Start,
        context: &Guard,
        evaluate: impl FnOnce(&mut Self, &[Value], &Guard) -> Result<T, Stop>,
    ) -> Result<(T, Effects), Stop> {
        let (outer, state) = (std::mem::take(&mut self.effects), self.loop_state.len());
        self.loop_state.extend(start.symbols.iter().map(|symbol| symbol.1.clone()));
        self.loop_depth += 1;
        let result = evaluate(self, &start.arguments, &context.and(&start.facts()).unwrap_or_default())?;
        self.loop_depth -= 1;
        self.loop_state.truncate(state);
        Ok((result, std::mem::replace(&mut self.effects, outer)))
    }

    pub fn round(
        &mut self,
        start: &Start,
        first: &[Value],
        next: &[Value],
        again: Region,
        (first_unknown, hazards): (usize, Vec<Hazard>),
        function: &Function,
    ) -> Result<Round, Stop> {
        let variable = |(place, symbol): &(usize, Symbol)| {
            Ok(Variable {
                symbol: symbol.clone(),
                first: first[*place].clone().number()?,
                next: next[*place].clone().number()?,
            })
        };
        let variables = start.symbols.iter().map(variable).collect::<Result<_, Stop>>()?;
        let unknowns = self.unknowns.split_off(first_unknown);
        Ok(Round { variables, again, facts: start.facts(), unknowns, hazards, repeats: function.repeats })
    }

    /// Weakens or drops the guesses that a round does not keep true, and says whether all of them held.
    pub fn confirm_facts(&self, start: &mut Start, round: &Round, context: &Guard) -> Result<bool, Stop> {
        let known = context.and(&round.facts).unwrap_or_default();
        let within = round.again.hull(&known);
        let limits =
            Limits { unknowns: &round.unknowns, within: &within, context: &known, work: self.work, all_met: false };
        let mut confirmed = true;
        for (guesses, sign) in [(&mut start.at_least, 1), (&mut start.at_most, -1)] {
            let mut kept = Vec::new();
            for (symbol, guess) in guesses.iter() {
                let Some(variable) = round.variables.iter().find(|variable| variable.symbol == *symbol) else {
                    continue;
                };
                let lowest = limits.lower(&variable.next.scaled(&sign.into()))?;
                let holds = |limit: &Int| {
                    let split = (&lowest - &(limit * sign).into()).split(&within, self.work);
                    let fails = split.and_then(|(_, below)| below.and(&round.again, &known, self.work));
                    !lowest.is_infinite() && fails.is_ok_and(|fails| fails.is_nowhere())
                };
                let mut limits = std::iter::once(guess.clone()).chain((sign > 0).then_some(Int::ZERO));
                kept.extend(limits.find(holds).map(|limit| (symbol.clone(), limit)));
            }
            confirmed &= kept == std::mem::replace(guesses, kept.clone());
        }
        Ok(confirmed)
    }

    /// The last round gives the result: puts the final state into it, and into what it depends on.
    pub fn leave(
        &mut self,
        function: &Function,
        round: &Round,
        ending: Ending,
        (result, diverges): (Value, Piecewise),
        first_unknown: usize,
        context: &Guard,
    ) -> Result<Value, Stop> {
        let work = self.work;
        let deferred =
            self.loop_depth == 0 && self.findings.trips.len() < MOST_TRIPS && self.unknowns.len() == first_unknown;
        let ending = match ending.count.clone() {
            Some(count) if deferred && round.unknowns.is_empty() && !self.depends_on_unknowns(&count) => {
                let (index, stops) = (ending.index.clone(), ending.stops.clone());
                let earlier = self.fresh_name("j");
                self.findings.trips.push(Trip { index, earlier, reached: Region::everywhere(), stops, count });
                ending
            }
            _ => self.with_count_put_in(ending, first_unknown, context)?,
        };
        self.findings.apply("f-rec", || format!("{} becomes a sum over its number of rounds", function.name));
        let at_end = |value: &Piecewise| {
            let mut finals = round.variables.iter().zip(&ending.state);
            finals.try_fold(value.clone(), |value, (variable, last)| {
                value.substituted(&variable.symbol, last, context, work)
            })
        };
        for unknown in &round.unknowns {
            self.unknowns.push(unknown.map(at_end)?);
        }
        let result = result.map_numbers(&mut |value| Ok(compact(at_end(value)?, context, work)))?;
        let diverges = self.findings.resolve(at_end(&diverges)? + &ending.diverges, context, work)?;
        self.effects.diverges = &self.effects.diverges + &compact(diverges, context, work);
        keep_reachable(&mut self.unknowns, first_unknown, result.numbers().chain([&self.effects.diverges]));
        Ok(result)
    }

    /// 1 or 0, if the value never goes below that.
    fn least_of(&self, value: &Piecewise, context: &Guard) -> Option<Int> {
        [Int::ONE, Int::ZERO].into_iter().find(|least| self.never_below(value, least, context))
    }

    fn never_below(&self, value: &Piecewise, least: &Int, context: &Guard) -> bool {
        let split = attempt((value - &least.clone().into()).split(context, self.work), self.work);
        matches!(split, Ok(Some((_, below))) if below.is_nowhere())
    }
}

/// An array that some round may have written is no longer what it was on entry.
fn forget_changed_arrays(result: Value, function: &Function, arguments: &[Value]) -> Value {
    let mut changing = arguments.iter().zip(fixed_parameters(function));
    if !changing.any(|(argument, fixed)| !fixed && matches!(argument, Value::Array(_))) {
        return result;
    }
    let forget = |part: Value| if matches!(part, Value::Array(_)) { Value::Array(Base::Lost.into()) } else { part };
    match result {
        Value::Tuple(parts) => Value::Tuple(parts.into_iter().map(forget).collect()),
        single => forget(single),
    }
}

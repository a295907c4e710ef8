//! Loops whose rounds each meet fresh random data. The rounds are then independent trials, so their number is a
//! truncated geometric, and the counts of their outcomes are multinomial.

use super::batches::Batch;
use super::draws::{Draw, Reading, stride};
use super::effects::Cause;
use super::evaluator::Evaluator;
use super::loops::Round;
use super::outcomes::Outcome;
use super::rounds::{Ending, tainted};
use super::setting::Factor;
use super::value::attempt;
use costdist_algebra::number::magnitude;
use costdist_algebra::{Guard, Piecewise, Poly, Region, Stop, Symbol};

const TRYING: u64 = 100_000;
pub(super) const DEPENDENT: Stop = Stop::NoRule("the rounds are not independent");

impl Evaluator<'_> {
    /// None where the rounds are not shown to be independent trials.
    pub fn random_rounds(
        &mut self,
        round: &mut Round,
        first_draw: usize,
        context: &Guard,
    ) -> Result<Option<Ending>, Stop> {
        let draws = &self.findings.draws[first_draw..];
        let only_draws =
            round.unknowns.iter().all(|unknown| draws.iter().any(|draw| draw.symbols().contains(&unknown.symbol)));
        // For a mean, a loop that coins end is one draw of the round around it. Other loops need no distribution.
        let ends_by_coins = draws.iter().all(|draw| draw.element.is_none() && draw.companions.is_empty())
            && draws.iter().any(|draw| round.again.0.iter().any(|guard| guard.mentions(&draw.symbol)));
        let wanted =
            if self.strategy.average { ends_by_coins } else { self.loop_depth == 0 || self.strategy.keeps_sums() };
        if !wanted || draws.is_empty() || !only_draws {
            return Ok(None);
        }
        let mut trial = self.fork();
        let draws = trial.findings.draws.split_off(first_draw);
        let ending = self.work.limited(TRYING, || match &draws[..] {
            [draw @ Draw { batch: Some(batch), .. }] => trial.all_batches(round, draw, batch, context),
            _ if draws.iter().any(|draw| draw.batch.is_some()) => Err(DEPENDENT),
            _ => trial.trials(round, &draws, context),
        });
        let ending = attempt(ending, self.work)?;
        if ending.is_some() {
            *self = trial;
            round.unknowns.clear();
        }
        Ok(ending)
    }

    fn trials(&mut self, round: &Round, draws: &[Draw], context: &Guard) -> Result<Ending, Stop> {
        let (work, first_unknown, losses) = (self.work, self.unknowns.len(), self.findings.losses.len());
        let (_, next) = self.when_continuing(round, context)?;
        let random = tainted(round, &next);
        let on_data = |poly: &Poly| draws.iter().any(|draw| poly.mentions(&draw.symbol));
        let on_state = |value: &Piecewise| round.variables.iter().any(|variable| value.mentions(&variable.symbol));
        // The loop goes on while its counters allow it and the data does too.
        let allowed = round.again.hull(&Guard::TRUE).filtered(|constraint| !on_data(&constraint.form));
        let known = context.and(&round.facts).and_then(|known| known.and(&allowed)).ok_or(DEPENDENT)?;
        let by_data = Piecewise::indicator(&round.again).given(&known, work)?;
        let places = (0..next.len()).filter(|&place| random[place]);
        let gains: Vec<Piecewise> =
            places.map(|place| &next[place] - &round.variables[place].symbol.poly().into()).collect();
        if gains
            .iter()
            .chain([&by_data])
            .chain(draws.iter().map(|draw| &draw.mass))
            .any(|value| on_state(value) || self.depends_on_unknowns(value))
        {
            return Err(DEPENDENT);
        }
        let mut counted = Round { again: allowed.into(), repeats: None, ..round.clone() };
        for (variable, (next, random)) in counted.variables.iter_mut().zip(next.iter().zip(&random)) {
            // The facts about a variable that is left out here would no longer be true of the real one.
            if *random
                && counted
                    .again
                    .0
                    .iter()
                    .chain(counted.hazards.iter().map(|hazard| &hazard.guard))
                    .any(|guard| guard.filtered(|c| !round.facts.constraints().contains(c)).mentions(&variable.symbol))
            {
                return Err(DEPENDENT);
            }
            variable.next = if *random { variable.symbol.poly().into() } else { next.clone() };
        }
        let limit = self.all_rounds(&counted, context)?;
        let most = limit
            .count
            .clone()
            .filter(|most| self.findings.losses.len() == losses && !self.depends_on_unknowns(most))
            .ok_or(DEPENDENT)?;
        let readings = self.readings(&counted, draws, &most, &limit.diverges, context)?;

        let law = draws.iter().try_fold(Piecewise::from(1), |law, draw| law.times(&draw.mass, context, work))?;
        let symbols: Vec<Symbol> = draws.iter().map(|draw| draw.symbol.clone()).collect();
        let outcomes = self.outcomes(&by_data, &gains, (&law, &symbols), context)?;
        let counts: Vec<Symbol> = outcomes.iter().skip(1).map(|_| Symbol::natural(&self.fresh_name("k"))).collect();
        let rounds = limit.index.clone();
        let shares: Vec<Poly> = std::iter::once(rounds.poly() - counts.iter().map(Symbol::poly).sum::<Poly>())
            .chain(counts.iter().map(Symbol::poly))
            .collect();
        let mut state = limit.state.clone();
        for (column, place) in (0..next.len()).filter(|&place| random[place]).enumerate() {
            let gain: Poly = outcomes.iter().zip(&shares).map(|(outcome, share)| &outcome.gains[column] * share).sum();
            state[place] = &round.variables[place].first + &gain.into();
        }
        if self.unknowns.len() > first_unknown || outcomes.is_empty() {
            return Err(DEPENDENT);
        }
        let chances: Vec<Piecewise> = outcomes.iter().map(|outcome| outcome.chance.clone()).collect();
        let put_in = |value: &Piecewise| value.substituted(&rounds, &most, context, work);
        if by_data == 1.into() {
            state = state.iter().map(put_in).collect::<Result<_, _>>()?;
        }
        self.findings
            .apply("f-rec", || "each round reads fresh random data, so the rounds are independent trials".into());
        let ending = Ending { count: None, state, diverges: Piecewise::ZERO, ..limit.clone() };
        if self.loop_depth > 0 && !self.strategy.average {
            let is_batch = by_data == 1.into() && limit.diverges.is_zero() && self.permutation_read(draws)?.is_none();
            is_batch.then_some(()).ok_or(DEPENDENT)?;
            return self.add_batch(&counts, Batch { trials: most, chances, readings }, context).map(|()| ending);
        }
        self.findings.readings.extend(readings);
        let (stopped, at_limit) =
            self.last_round(&by_data, (&law, &symbols), (&rounds, &most, &limit.diverges), context)?;
        let mass = match self.permutation_read(draws)?.cloned() {
            Some(length) => {
                // An empty permutation has no law for its elements.
                let empty = Region::split(&(&length - 1), context).1;
                self.effects.add_hazards(Cause::Undefined("a permutation may be empty", self.site), &empty, context);
                let context = context.clone().with_positive(&length).ok_or(DEPENDENT)?;
                self.without_replacement((stopped, at_limit), &outcomes, &rounds, &length, &context)?
            }
            None => (stopped + &at_limit).times(
                &self.multinomial(&rounds.poly(), &chances, &counts, context)?,
                context,
                work,
            )?,
        };
        // The innermost binomial comes last, so that it is summed first.
        let mut symbols: Vec<Symbol> = counts.into_iter().rev().chain(symbols).collect();
        let mass = if by_data == 1.into() {
            put_in(&mass)?
        } else {
            symbols.insert(0, rounds.clone());
            mass
        };
        match symbols.split_first().filter(|_| self.strategy.average) {
            Some((symbol, rest)) => {
                let (symbol, companions) = (symbol.clone(), rest.to_vec());
                self.draw(Draw { symbol, mass, companions, element: None, batch: None, context: context.clone() });
            }
            None => self.effects.drawn.push(Factor::new(symbols, mass)),
        }
        Ok(ending)
    }

    /// As nested binomials. `counts` are those of the outcomes after the first.
    pub fn multinomial(
        &self,
        trials: &Poly,
        chances: &[Piecewise],
        counts: &[Symbol],
        context: &Guard,
    ) -> Result<Piecewise, Stop> {
        let (work, mut left, mut mass) = (self.work, trials.clone(), Piecewise::from(1));
        for (place, chance) in chances.iter().enumerate().rev() {
            let share = place.checked_sub(1).map_or_else(|| left.clone(), |place| counts[place].poly());
            let ways =
                Guard::between(&0.into(), &share, &left).map(|guard| Piecewise::guarded(guard, left.choose(&share)));
            let power = chance.map_cases(context, work, |chance, _| Ok(chance.raised(&share).into()))?;
            mass = mass
                .times(&ways.unwrap_or_default(), context, work)?
                .times(&power, context, work)?
                .without_powers_of_zero();
            left = left - share;
        }
        Ok(mass)
    }

    /// A search for one value of a permutation is equally likely to end at each element.
    fn without_replacement(
        &self,
        (stopped, at_limit): (Piecewise, Piecewise),
        outcomes: &[Outcome],
        rounds: &Symbol,
        length: &Poly,
        context: &Guard,
    ) -> Result<Piecewise, Stop> {
        let [Outcome { chance, .. }] = outcomes else { return Err(DEPENDENT) };
        let not_yet = chance.map_cases(context, self.work, |chance, known| {
            let stopping = (Poly::from(1) - chance) * length;
            let is = |count: i64| known.vanishes(&(&stopping - count), self.work);
            match (is(0)?, is(1)?) {
                (true, _) => Ok(1.into()),
                (_, true) => Ok((Poly::from(1) - rounds.poly() * length.inverse()).into()),
                _ => Err(DEPENDENT),
            }
        })?;
        Ok(stopped + &at_limit.times(&not_yet, context, self.work)?)
    }

    /// The length of the permutation that the rounds read, if they do. They must read nothing else.
    fn permutation_read(&self, draws: &[Draw]) -> Result<Option<&Poly>, Stop> {
        let mut laws = draws.iter().filter_map(|draw| Some(&self.setting.arrays[draw.element.as_ref()?.0]));
        match laws.find(|law| !law.independent) {
            Some(_) if draws.len() > 1 => Err(DEPENDENT),
            law => Ok(law.map(|law| &law.length)),
        }
    }

    /// The law of the data in the last round: where it ends the loop, and where the counters do.
    fn last_round(
        &mut self,
        by_data: &Piecewise,
        (law, symbols): (&Piecewise, &[Symbol]),
        (rounds, most, endless): (&Symbol, &Piecewise, &Piecewise),
        context: &Guard,
    ) -> Result<(Piecewise, Piecewise), Stop> {
        let work = self.work;
        let (unlimited, limited) = (endless - &1.into()).split(context, work)?;
        let room = most - &rounds.poly().into();
        let (before, not_before) = (&room - &1.into()).split(context, work)?;
        let at_limit = room.split(context, work)?.0.and(&not_before, context, work)?.and(&limited, context, work)?;
        let early = before.and(&limited, context, work)?.beside(unlimited.clone(), context, work)?;
        let stopping = law.times(&(Piecewise::from(1) - by_data), context, work)?;
        if !unlimited.is_nowhere() {
            let chance = stopping.sum(symbols, context, work)?.as_poly();
            let on_parameters =
                |chance: &Poly| chance.symbols().iter().all(|symbol| self.setting.parameters.contains(symbol));
            let chance =
                chance.filter(|chance| on_parameters(chance) && context.proves_positive(chance)).ok_or(DEPENDENT)?;
            self.findings.exits.push(chance);
        }
        Ok((stopping.only_in(&early, context, work)?, law.only_in(&at_limit, context, work)?))
    }

    /// Checks that no two rounds read the same element, and says which elements the loop may read.
    fn readings(
        &self,
        round: &Round,
        draws: &[Draw],
        most: &Piecewise,
        endless: &Piecewise,
        context: &Guard,
    ) -> Result<Vec<Reading>, Stop> {
        let mut readings = Vec::new();
        let mut elements: Vec<&(usize, Poly)> = draws.iter().filter_map(|draw| draw.element.as_ref()).collect();
        // Reads at a constant distance from each other move as one. Different groups must keep apart.
        while let Some(&&(array, ref index)) = elements.first() {
            let offset = |other: &(usize, Poly)| (&other.1 - index).as_integer().filter(|_| other.0 == array);
            let offsets: Vec<_> = elements.iter().filter_map(|other| offset(other)).collect();
            elements.retain(|other| offset(other).is_none());
            let step = stride(round, index).filter(|_| endless.is_zero()).ok_or(DEPENDENT)?;
            let (Some(least), Some(greatest)) = (offsets.iter().min(), offsets.iter().max()) else { continue };
            if greatest - least >= magnitude(&step) {
                return Err(DEPENDENT);
            }
            let mut start = Piecewise::from(index.clone());
            for variable in &round.variables {
                start = start.substituted(&variable.symbol, &variable.first, context, self.work)?;
            }
            // The round that the counters end reads too, unless it tests them first.
            let tested_first =
                draws.iter().all(|draw| round.again.0.iter().all(|allowed| draw.context.implies_all(allowed)));
            if !tested_first && !self.setting.arrays[array].independent {
                return Err(DEPENDENT);
            }
            let end = &start + &(most - &i64::from(tested_first).into()).scaled(&step.clone().into());
            let (low, high) = if step > 0.into() { (start, end) } else { (end, start) };
            readings.push(Reading { array, first: low + &least.clone().into(), last: high + &greatest.clone().into() });
        }
        Ok(readings)
    }
}

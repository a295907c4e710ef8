//! Nested loops over fresh random data, as over the pixels of an image. Each run of the inner loop is a batch of
//! independent trials, and batches with the same chances add up to one larger batch.

use super::draws::{Draw, NOT_FRESH, Reading};
use super::effects::{Cause, Hazard};
use super::evaluator::Evaluator;
use super::loops::{Round, Variable};
use super::random_rounds::DEPENDENT;
use super::recursion::slope_in;
use super::rounds::{Ending, tainted};
use super::setting::Factor;
use costdist_algebra::{Guard, Piecewise, Poly, Region, Stop, Symbol};

/// The symbols of its draw count the outcomes after the first.
#[derive(Clone, Debug)]
pub(super) struct Batch {
    pub trials: Piecewise,
    pub chances: Vec<Piecewise>,
    pub readings: Vec<Reading>,
}

impl Evaluator<'_> {
    /// Hands the batch to the loop around it, or outside all loops makes its counts random inputs.
    pub fn add_batch(&mut self, counts: &[Symbol], batch: Batch, context: &Guard) -> Result<(), Stop> {
        let (symbol, companions) = counts.split_first().ok_or(DEPENDENT)?;
        if self.loop_depth == 0 {
            let mass = batch.trials.map_cases(context, self.work, |trials, known| {
                self.multinomial(trials, &batch.chances, counts, known)
            })?;
            self.effects.drawn.push(Factor::new(counts.iter().rev().cloned().collect(), mass));
            self.findings.readings.extend(batch.readings);
            return Ok(());
        }
        let (first, trials) = (self.unknowns.len(), batch.trials.clone());
        self.findings.nested_reads.extend(batch.readings.iter().map(|reading| reading.array));
        let (symbol, companions, context) = (symbol.clone(), companions.to_vec(), context.clone());
        self.draw(Draw { symbol, mass: Piecewise::ZERO, companions, element: None, batch: Some(batch), context });
        self.unknowns[first..].iter_mut().for_each(|count| count.high = trials.clone());
        Ok(())
    }

    /// For a loop in each round of which one batch only adds to counters.
    pub fn all_batches(&mut self, round: &Round, draw: &Draw, batch: &Batch, context: &Guard) -> Result<Ending, Stop> {
        let (work, first_unknown, losses) = (self.work, self.unknowns.len(), self.findings.losses.len());
        let ((continuing, next), own) = (self.when_continuing(round, context)?, draw.symbols());
        let random = tainted(round, &next);
        let varying =
            own.iter().chain(round.variables.iter().zip(&random).filter(|pair| *pair.1).map(|pair| &pair.0.symbol));
        let varying: Vec<&Symbol> = varying.collect();
        let is_steady = |value: &Piecewise| !varying.iter().any(|symbol| value.mentions(symbol));
        let tests = round.again.0.iter().chain(round.hazards.iter().map(|hazard| &hazard.guard));
        let tests = Region(tests.map(|guard| guard.filtered(|c| !round.facts.constraints().contains(c))).collect());
        let on_state = |value: &Piecewise| round.variables.iter().any(|variable| value.mentions(&variable.symbol));
        if !is_steady(&Piecewise::indicator(&tests))
            || !is_steady(&batch.trials)
            || batch.chances.iter().any(|chance| on_state(chance) || self.depends_on_unknowns(chance))
        {
            return Err(DEPENDENT);
        }
        // The loop is solved as if every trial had the first outcome, and the others are added afterwards.
        let mut plain = Round { unknowns: Vec::new(), repeats: None, ..round.clone() };
        let mut slopes: Vec<Vec<Poly>> = Vec::new();
        for (variable, (next, random)) in plain.variables.iter_mut().zip(next.iter().zip(&random)) {
            let slope = |count: &Symbol| {
                slope_in(next, count)?.tidy(&continuing, work).ok()?.as_poly().filter(Poly::is_constant)
            };
            slopes.push(own.iter().map(slope).collect::<Option<_>>().ok_or(DEPENDENT)?);
            variable.next = own.iter().fold(next.clone(), |next, count| next.at(count, &Poly::zero()));
            if *random {
                is_steady(&(&variable.next - &variable.symbol.poly().into())).then_some(()).ok_or(DEPENDENT)?;
                plain.facts = plain.facts.without(&variable.symbol);
            }
        }
        for reading in &batch.readings {
            (batch.readings.iter().filter(|other| other.array == reading.array).count() == 1)
                .then_some(())
                .ok_or(DEPENDENT)?;
            let overlaps = self
                .overlaps(reading, &plain.variables, &continuing)
                .ok()
                .filter(|_| is_steady(&reading.first) && is_steady(&reading.last));
            let cause = Cause::Undefined(NOT_FRESH, self.site);
            plain.hazards.extend(overlaps.ok_or(DEPENDENT)?.into_iter().map(|guard| Hazard { cause, guard }));
        }
        plain.total(batch.trials.clone());
        let ending = self.all_rounds(&plain, context)?;
        let is_exact = ending.count.is_some() && ending.diverges.is_zero() && self.findings.losses.len() == losses;
        let mut ending = self.with_count_put_in(ending, first_unknown, context)?;
        let trials = ending
            .state
            .split_off(round.variables.len())
            .pop()
            .filter(|trials| is_exact && !self.depends_on_unknowns(trials));
        if self.unknowns.len() > first_unknown {
            return Err(DEPENDENT);
        }
        let counts: Vec<Symbol> = own.iter().map(|count| Symbol::natural(count.name())).collect();
        for (state, slopes) in ending.state.iter_mut().zip(slopes) {
            *state =
                &*state + &counts.iter().zip(slopes).map(|(count, slope)| count.poly() * slope).sum::<Poly>().into();
        }
        let whole = |reading: &Reading| Reading {
            first: 0.into(),
            last: (&self.setting.arrays[reading.array].length - 1).into(),
            ..*reading
        };
        let readings = batch.readings.iter().map(whole).collect();
        self.add_batch(
            &counts,
            Batch { trials: trials.ok_or(DEPENDENT)?, chances: batch.chances.clone(), readings },
            context,
        )?;
        Ok(ending)
    }

    /// Where the elements of the next round may not lie beyond those of this one.
    fn overlaps(&self, reading: &Reading, variables: &[Variable], continuing: &Guard) -> Result<Vec<Guard>, Stop> {
        let next_of = |symbol: &Symbol| {
            variables.iter().find(|variable| variable.symbol == *symbol).map(|variable| variable.next.as_poly())
        };
        if reading.first.symbols().iter().any(|symbol| next_of(symbol) == Some(None)) {
            return Err(DEPENDENT);
        }
        let next_first = reading.first.rewritten(&|atom| next_of(atom.as_symbol()?)?);
        let mut guards = Vec::new();
        for room in [next_first - &reading.last - &1.into(), &reading.last - &reading.first + &1.into()] {
            guards.extend(room.split(continuing, self.work)?.1.0.iter().filter_map(|guard| guard.meet(continuing)));
        }
        Ok(guards)
    }
}

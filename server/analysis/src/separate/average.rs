//! The mean by linearity, where the whole distribution is out of reach: what a round adds to a counter is
//! replaced by its expectation over that round's draws.
//!
//! That is right only while such counters are merely added up afterwards. So each expectation carries a mark, a
//! symbol that stands for its deviation, and the result must be linear in the marks.

use super::draws::{Draw, NOT_FRESH, stride};
use super::effects::Cause;
use super::evaluator::Evaluator;
use super::loops::Round;
use super::rounds::tainted;
use costdist_algebra::{Atom, Guard, Piecewise, Poly, Region, Stop, Symbol};

const NOT_LINEAR: Stop = Stop::NoRule("the mean does not follow by linearity");

impl Evaluator<'_> {
    /// Replaces the draws of a round by expectations, if a mean is what is asked for, and says whether it was.
    pub fn average_rounds(&mut self, round: &mut Round, first_draw: usize, context: &Guard) -> Result<bool, Stop> {
        if !self.strategy.average || self.findings.draws.len() == first_draw {
            return Ok(false);
        }
        let (continuing, mut next) = self.when_continuing(round, context)?;
        let draws = self.findings.draws.split_off(first_draw);
        let on_data = |guard: &Guard| draws.iter().any(|draw| guard.mentions(&draw.symbol));
        if round.again.0.iter().any(on_data) {
            return Err(NOT_LINEAR);
        }
        let record = self.running_record(round, &draws, &next, context);
        let random = tainted(round, &next);
        let mut places: Vec<usize> = (0..next.len()).filter(|&place| random[place]).collect();
        if let Some(record) = &record {
            places.retain(|&place| place != record.place);
            next[record.place] = round.variables[record.place].symbol.poly().into();
        }
        let rounds_done = round.total(1.into()) - &1.into();
        for place in places {
            let now = Piecewise::from(round.variables[place].symbol.poly());
            let gain = &next[place] - &now;
            let expected = match &record {
                Some(record) => record.expectation(&gain, &rounds_done, &continuing, self)?,
                None => self.expectation(&gain, &draws, &continuing)?,
            };
            if (0..random.len()).any(|other| random[other] && expected.mentions(&round.variables[other].symbol)) {
                return Err(NOT_LINEAR);
            }
            let mark = Symbol::integer("deviation");
            next[place] = now + &expected + &mark.poly().into();
            self.findings.marks.push(mark);
        }
        round.variables.iter_mut().zip(next).for_each(|(variable, next)| variable.next = next);
        if let Some(record) = record {
            self.effects
                .add_hazard(Cause::Undefined(NOT_FRESH, self.site), record.unbeaten.filter(|guard| !guard.is_empty()));
            // Its final value is not followed, and nothing may depend on it.
            let unknown = self.unknown(None, None);
            round.variables[record.place].first = unknown.into();
            round.facts = round.facts.without(&round.variables[record.place].symbol);
            round
                .hazards
                .iter_mut()
                .for_each(|hazard| hazard.guard = hazard.guard.without(&round.variables[record.place].symbol));
        }
        self.findings.nested_reads.extend(draws.iter().filter_map(|draw| Some(draw.element.as_ref()?.0)));
        Ok(true)
    }

    /// The expectation over `draws`, which are independent of each other and of all earlier ones that are in scope.
    pub fn expectation(&self, value: &Piecewise, draws: &[Draw], context: &Guard) -> Result<Piecewise, Stop> {
        let mut value = value.clone();
        for draw in draws.iter().rev() {
            let (part, rest) = value.partition(&draw.symbol);
            if part.is_zero() {
                continue;
            }
            // A later draw may be one of the elements behind an earlier expectation.
            if self.findings.marks.iter().any(|mark| {
                *mark < draw.symbol && part.terms().iter().any(|term| depends_on_both(term, mark, &draw.symbol))
            }) {
                return Err(NOT_LINEAR);
            }
            let mass = self.conditional_mass(draw, draws)?;
            // Where the draw is never made its mass may be missing, so only the change from a fixed value is weighed.
            let fixed = part.at(&draw.symbol, &draw.symbol.low().cloned().unwrap_or_default().into());
            value = rest
                + &fixed
                + &(part - &fixed).times(&mass, context, self.work)?.sum(
                    std::slice::from_ref(&draw.symbol),
                    &context.without(&draw.symbol),
                    self.work,
                )?;
        }
        value.map_weights(Poly::simplified).tidy(context, self.work)
    }

    /// The value with its marks at their mean, which is 0.
    pub fn without_marks(&self, value: &Piecewise) -> Result<Piecewise, Stop> {
        let marks = &self.findings.marks;
        let linear = |poly: &Poly| {
            poly.terms().iter().all(|(monomial, _)| {
                marks.iter().map(|mark| monomial.exponent(&Atom::Var(mark.clone()))).sum::<u32>() <= 1
            }) && !marks.iter().any(|mark| poly.nests(mark))
        };
        match value
            .terms()
            .iter()
            .all(|term| linear(&term.weight) && !marks.iter().any(|mark| term.guard.mentions(mark)))
        {
            true => Ok(marks.iter().fold(value.clone(), |value, mark| value.at(mark, &Poly::zero()))),
            false => Err(NOT_LINEAR),
        }
    }

    /// The elements of a permutation differ, so one is uniform on the values that the earlier ones leave.
    fn conditional_mass(&self, draw: &Draw, own: &[Draw]) -> Result<Piecewise, Stop> {
        let Some((array, _)) = draw.element.as_ref().filter(|element| !self.setting.arrays[element.0].independent)
        else {
            return Ok(draw.mass.clone());
        };
        let same_array = |other: &&Draw| {
            other.symbol < draw.symbol && other.element.as_ref().is_some_and(|element| element.0 == *array)
        };
        let earlier: Vec<&Draw> = self.findings.draws.iter().chain(own).filter(same_array).collect();
        let length = &self.setting.arrays[*array].length;
        let taken =
            earlier.iter().filter_map(|other| Guard::TRUE.with_zero(&(other.symbol.poly() - draw.symbol.poly())));
        let anywhere = Region(Guard::between(&1.into(), &draw.symbol.poly(), length).into_iter().collect());
        let free = anywhere.minus(&Region(taken.collect()), &Guard::TRUE, self.work)?;
        Ok(Piecewise::indicator(&free).scaled(&(length - earlier.len() as i64).inverse()))
    }

    /// Finds a variable that keeps the greatest, or the least, of the elements of a permutation read so far.
    fn running_record(&self, round: &Round, draws: &[Draw], next: &[Piecewise], context: &Guard) -> Option<Record> {
        let [Draw { symbol: element, element: Some((array, index)), .. }] = draws else { return None };
        let law = Some(&self.setting.arrays[*array]).filter(|law| !law.independent && self.loop_depth == 0)?;
        let step = stride(round, index)?;
        round.variables.iter().enumerate().find_map(|(place, variable)| {
            let best = variable.symbol.poly();
            [1, -1].into_iter().find_map(|sign| {
                let lead = (element.poly() - &best) * sign;
                let (beats, trails) = (context.clone().with_positive(&lead)?, context.clone().with_negative(&lead)?);
                let is = |wanted: Poly, side: &Guard| {
                    (&next[place] - &wanted.into()).tidy(side, self.work).is_ok_and(|gap| gap.is_zero())
                };
                if !is(element.poly(), &beats) || !is(best.clone(), &trails) {
                    return None;
                }
                // It starts as a value that every element beats, or as an element that the loop does not read again.
                let first = variable.first.as_poly()?;
                let start = round.variables.iter().try_fold(index.clone(), |start, v| {
                    Some(if start.mentions(&v.symbol) { start.at(&v.symbol, &v.first.as_poly()?) } else { start })
                })?;
                let behind = |draw: &&Draw| {
                    draw.symbol.poly() == first
                        && draw.element.as_ref().is_some_and(|(own, at)| {
                            own == array && context.proves_positive(&(&start - at).scaled(&step.clone().into()))
                        })
                };
                let weakest = if sign > 0 { Poly::from(1) } else { law.length.clone() };
                let unbeaten = context
                    .clone()
                    .with_nonnegative(&((&first - weakest) * sign))
                    .filter(|_| self.findings.draws.is_empty());
                let seen = match &self.findings.draws[..] {
                    [only] if behind(&only) => 1,
                    [] => 0,
                    _ => return None,
                };
                Some(Record { place, symbols: [element.clone(), variable.symbol.clone()], lead, seen, unbeaten })
            })
        })
    }
}

/// Element `j` of a permutation beats all before it with probability `1 / j`.
struct Record {
    place: usize,
    symbols: [Symbol; 2],
    /// Positive where the element beats the record.
    lead: Poly,
    /// How many elements the record stands for before the first round.
    seen: i64,
    /// Where the first value is no element, and some element does not beat it.
    unbeaten: Option<Guard>,
}

impl Record {
    fn expectation(
        &self,
        gain: &Piecewise,
        rounds_done: &Piecewise,
        known: &Guard,
        evaluator: &Evaluator<'_>,
    ) -> Result<Piecewise, Stop> {
        let on = |side: Option<Guard>| {
            let gain = gain.tidy(&side.ok_or(NOT_LINEAR)?, evaluator.work)?;
            if self.symbols.iter().any(|symbol| gain.mentions(symbol)) { Err(NOT_LINEAR) } else { Ok(gain) }
        };
        let (beating, trailing) =
            (on(known.clone().with_positive(&self.lead))?, on(known.clone().with_negative(&self.lead))?);
        let chance = (rounds_done.as_poly().ok_or(NOT_LINEAR)? + self.seen + 1).inverse();
        Ok((beating - &trailing).scaled(&chance) + &trailing)
    }
}

fn depends_on_both(term: &costdist_algebra::Term, mark: &Symbol, draw: &Symbol) -> bool {
    term.weight.terms().iter().any(|(monomial, _)| {
        monomial.poly().mentions(mark) && (term.guard.mentions(draw) || monomial.poly().mentions(draw))
    })
}

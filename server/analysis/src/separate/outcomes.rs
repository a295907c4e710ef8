//! The ways in which a round over fresh random data can lead to another, and their chances.

use super::evaluator::Evaluator;
use super::random_rounds::DEPENDENT;
use costdist_algebra::{Guard, Int, Piecewise, Point, Poly, Region, Stop, Symbol, Term};

const MOST_OUTCOMES: usize = 16;
/// Data with at most this many values may be tried value by value.
const MOST_TRIED: usize = 1024;

/// One way in which a round can lead to another.
pub(super) struct Outcome {
    /// What it adds to each variable that depends on the data.
    pub gains: Vec<Poly>,
    pub chance: Piecewise,
}

impl Evaluator<'_> {
    pub fn outcomes(
        &self,
        by_data: &Piecewise,
        gains: &[Piecewise],
        (law, symbols): (&Piecewise, &[Symbol]),
        context: &Guard,
    ) -> Result<Vec<Outcome>, Stop> {
        let each = match self.value_by_value(by_data, gains, (law, symbols)) {
            Some(each) => each,
            None => self.case_by_case(by_data, gains, (law, symbols), context)?,
        };
        let mut outcomes: Vec<Outcome> = Vec::new();
        for Outcome { gains, chance } in each {
            match outcomes.iter_mut().find(|outcome| outcome.gains == gains) {
                Some(outcome) => outcome.chance = &outcome.chance + &chance,
                None => outcomes.push(Outcome { gains, chance }),
            }
        }
        for outcome in &mut outcomes {
            outcome.chance = outcome.chance.map_weights(Poly::simplified).tidy(context, self.work)?;
        }
        outcomes.retain(|outcome| !outcome.chance.is_zero());
        outcomes.sort_by_key(|outcome| outcome.gains.iter().map(Poly::constant_term).collect::<Vec<_>>());
        if outcomes.len() > MOST_OUTCOMES { Err(DEPENDENT) } else { Ok(outcomes) }
    }

    /// Tests on the bits of a byte have more cases than the byte has values. None unless all is in numbers.
    fn value_by_value(
        &self,
        by_data: &Piecewise,
        gains: &[Piecewise],
        (law, symbols): (&Piecewise, &[Symbol]),
    ) -> Option<Vec<Outcome>> {
        let values = symbols.iter().try_fold(Int::ONE, |all, x| Some(all * (x.high()? - x.low()? + 1)))?;
        let is_plain = |value: &Piecewise| value.symbols().iter().all(|symbol| symbols.contains(symbol));
        if values > MOST_TRIED.into() || !gains.iter().chain([by_data, law]).all(is_plain) {
            return None;
        }
        let mut each = Vec::new();
        let mut visit = |point: &Point| {
            let chance = (law.value(point)? * by_data.value(point)?).into();
            let gains = gains.iter().map(|gain| Ok(gain.value(point)?.into())).collect::<Result<_, Stop>>()?;
            each.push(Outcome { gains, chance });
            Ok(())
        };
        Guard::TRUE.for_each_point(symbols, MOST_TRIED, self.work, &mut visit).ok()?;
        Some(each)
    }

    fn case_by_case(
        &self,
        by_data: &Piecewise,
        gains: &[Piecewise],
        (law, symbols): (&Piecewise, &[Symbol]),
        context: &Guard,
    ) -> Result<Vec<Outcome>, Stop> {
        let work = self.work;
        let goes_on: Region = (by_data - &1.into()).split(context, work)?.0;
        let mut cases: Vec<(Guard, Vec<Poly>)> = goes_on.0.into_iter().map(|guard| (guard, Vec::new())).collect();
        for gain in gains {
            let mut finer = Vec::new();
            for (guard, so_far) in cases {
                let Some(inside) = context.and(&guard) else { continue };
                for case in gain.cases(&inside, work)? {
                    for Term { guard, weight } in fixed_values(case.within(&guard), symbols, context)? {
                        finer.push((guard, [so_far.clone(), vec![weight]].concat()));
                    }
                }
            }
            cases = finer;
        }
        let outcome = |(guard, gains): (Guard, Vec<Poly>)| {
            Ok(Outcome { gains, chance: law.only_in(&guard.into(), context, work)?.sum(symbols, context, work)? })
        };
        cases.into_iter().map(outcome).collect()
    }
}

/// A gain that is itself the data, as in `count += a[i]`, is split by its few values.
fn fixed_values(case: Option<Term>, symbols: &[Symbol], known: &Guard) -> Result<Vec<Term>, Stop> {
    let Some(case) = case else { return Ok(Vec::new()) };
    if !symbols.iter().any(|symbol| case.weight.mentions(symbol)) {
        return Ok(vec![case]);
    }
    let (Some(low), Some(high)) = known.and(&case.guard).unwrap_or_default().range(&case.weight) else {
        return Err(DEPENDENT);
    };
    let width = usize::try_from(high - &low).ok().filter(|width| *width < MOST_OUTCOMES).ok_or(DEPENDENT)?;
    let at = |value: Poly| Some(Term { guard: case.guard.clone().with_zero(&(&case.weight - &value))?, weight: value });
    Ok((0..=width).filter_map(|offset| at((&low + offset).into())).collect())
}

//! Limits on the rounds of a loop whose variables have no formulas, from a distance that is positive while the loop
//! goes on. In a binary search neither end is known, but the gap between them halves.

use super::evaluator::Evaluator;
use super::limits::tighter;
use super::loops::Round;
use super::rounds::Progress;
use super::unknown::{Limits, infinity};
use super::value::attempt;
use costdist_algebra::{Guard, Piecewise, Poly, Region, Stop};

const RANKING: u64 = 20_000;
const MOST_DISTANCES: usize = 6;
/// The factors and strides by which a distance is tried to shrink, fastest first.
const RATES: [i64; 5] = [16, 10, 4, 3, 2];

/// A distance on entry, and after one round in terms of the variables before it.
struct Distance {
    now: Poly,
    first: Piecewise,
    next: Piecewise,
}

impl Evaluator<'_> {
    pub fn most_rounds_by_ranking(&self, progress: &Progress<'_>, context: &Guard) -> Result<Piecewise, Stop> {
        let own = progress.continuing.filtered(|constraint| measures_distance(progress.round, &constraint.form));
        let singles: Vec<Poly> = own.inequalities().into_iter().take(MOST_DISTANCES).collect();
        let pairs =
            (0..singles.len()).flat_map(|a| (0..a).map(move |b| (a, b))).map(|(a, b)| &singles[a] + &singles[b]);
        let mut best = infinity();
        for (place, slack) in singles.iter().cloned().chain(pairs).enumerate() {
            if place >= singles.len() && !best.is_infinite() {
                break;
            }
            let limit = self.work.limited(RANKING, || {
                self.while_it_shrinks(progress, &Distance::of(progress.round, &progress.next, slack + 1), context)
            });
            best = tighter(&best, &attempt(limit, self.work)?.unwrap_or_else(infinity), context, self.work)?;
        }
        Ok(best)
    }

    /// For a loop that only one distance can end, and that at most halves it in a round.
    pub fn least_rounds_by_ranking(&self, progress: &Progress<'_>, context: &Guard) -> Result<Option<Piecewise>, Stop> {
        let [again] = &progress.round.again.0[..] else { return Ok(None) };
        let needed = again.given(&context.and(&progress.round.facts).unwrap_or_default()).unwrap_or_default();
        let ([slack], true) = (
            &needed.inequalities()[..],
            needed.constraints().iter().all(|c| measures_distance(progress.round, &c.form)),
        ) else {
            return Ok(None);
        };
        let distance = Distance::of(progress.round, &progress.next, slack + 1);
        let least = self.work.limited(RANKING, || {
            let next = self.in_a_round(progress, context).lower(&distance.next)?;
            // With `shift` added, the distance stays at least its own half, rounded down.
            for shift in [0, 1] {
                let kept = next.scaled(&2.into()) + &(Poly::from(1 + shift) - &distance.now).into();
                if !next.is_infinite() && self.never_negative(&kept, progress)? {
                    return distance
                        .rounds(&|first| (first + shift).ilog(&2.into()) + (1 - shift), context, self)
                        .map(Some);
                }
            }
            Ok(None)
        });
        Ok(attempt(least, self.work)?.flatten())
    }

    /// A gap that is never negative, though the loop would go on if it were. Knowing so turns `p != end` into `p < end`.
    pub fn closing_gap(&self, round: &Round, context: &Guard) -> Option<Poly> {
        let tests = round.again.0.iter().flat_map(Guard::inequalities);
        let gaps: Vec<Poly> = tests.filter(|slack| measures_distance(round, slack)).map(|slack| slack + 1).collect();
        let mut two_sided = gaps.iter().filter(|gap| gaps.contains(&-*gap)).take(MOST_DISTANCES);
        two_sided.find(|gap| self.stays_nonnegative(round, gap, context)).cloned()
    }

    /// By induction over the rounds.
    pub fn stays_nonnegative(&self, round: &Round, gap: &Poly, context: &Guard) -> bool {
        let known = context.and(&round.facts).and_then(|known| known.with_nonnegative(gap));
        let Some(known) = known.filter(|_| measures_distance(round, gap)) else { return false };
        let nexts: Vec<Piecewise> = round.variables.iter().map(|variable| variable.next.clone()).collect();
        let distance = Distance::of(round, &nexts, gap.clone());
        let stays = self.work.limited(RANKING, || {
            let passed = distance.next.split(&known, self.work)?.1.and(&round.again, &known, self.work)?;
            Ok::<_, Stop>(passed.is_nowhere() && distance.first.split(context, self.work)?.1.is_nowhere())
        });
        stays == Ok(true)
    }

    fn while_it_shrinks(
        &self,
        progress: &Progress<'_>,
        distance: &Distance,
        context: &Guard,
    ) -> Result<Piecewise, Stop> {
        let next = self.in_a_round(progress, context).upper(&distance.next)?;
        let at_most_now =
            |value: Piecewise| self.never_negative(&(Piecewise::from(distance.now.clone()) - &value), progress);
        if next.is_infinite() || !at_most_now(&next + &1.into())? {
            return Ok(infinity());
        }
        for factor in RATES {
            if at_most_now(next.scaled(&factor.into()))? {
                return distance.rounds(&|first| first.ilog(&factor.into()) + 1, context, self);
            }
        }
        // Halving that rounds up takes at most one round more.
        if at_most_now(next.scaled(&2.into()) - &1.into())? {
            return distance.rounds(&|first| first.ilog(&2.into()) + 2, context, self);
        }
        for stride in RATES {
            if at_most_now(&next + &stride.into())? {
                return distance.rounds(&|first| first.ceil_div(&stride.into()), context, self);
            }
        }
        distance.rounds(&Poly::clone, context, self)
    }

    fn in_a_round<'b>(&'b self, progress: &'b Progress<'_>, context: &'b Guard) -> Limits<'b> {
        Limits {
            unknowns: &progress.round.unknowns,
            within: &progress.continuing,
            context,
            work: self.work,
            all_met: false,
        }
    }

    fn never_negative(&self, value: &Piecewise, progress: &Progress<'_>) -> Result<bool, Stop> {
        Ok(value.split(&progress.continuing, self.work)?.1.is_nowhere())
    }
}

impl Distance {
    fn of(round: &Round, nexts: &[Piecewise], now: Poly) -> Distance {
        let (mut first, mut next) = (Piecewise::from(now.clone()), Piecewise::from(now.clone()));
        for (variable, then) in round.variables.iter().zip(nexts) {
            let slope = Poly::from(now.as_linear_in(&variable.symbol).map(|linear| linear.0).unwrap_or_default());
            let before = Piecewise::from(variable.symbol.poly());
            first = first + &(&variable.first - &before).scaled(&slope);
            next = next + &(then - &before).scaled(&slope);
        }
        Distance { now, first, next }
    }

    /// `formula` of the distance on entry, and 0 where that is not positive.
    fn rounds(
        &self,
        formula: &dyn Fn(&Poly) -> Poly,
        context: &Guard,
        evaluator: &Evaluator<'_>,
    ) -> Result<Piecewise, Stop> {
        let entered = |first: &Poly, known: &Guard| Piecewise::indicator(&Region::split(&(first - 1), known).0);
        self.first.map_cases(context, evaluator.work, |first, known| Ok(entered(first, known).scaled(&formula(first))))
    }
}

fn measures_distance(round: &Round, form: &Poly) -> bool {
    round.variables.iter().any(|variable| form.mentions(&variable.symbol))
        && round.variables.iter().all(|variable| form.as_linear_in(&variable.symbol).is_some())
        && !round.unknowns.iter().any(|unknown| form.mentions(&unknown.symbol))
}

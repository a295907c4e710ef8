//! The negative binomial law, of a loop that tries again until it has had so many successes.
//!
//! ```c
//! while (done < n) if (ready()) done++;
//! ```

use super::graph::{Edge, Graph};
use costdist_algebra::{Guard, Piecewise, Poly, Rat};

/// The measure is `least + retry * F`, where `F` counts the failures before `successes` successes.
/// Where that number is not positive, it is `skipped`.
pub struct Pascal {
    pub successes: Poly,
    pub chance: Poly,
    pub least: Poly,
    pub retry: Rat,
    pub skipped: Option<Poly>,
}

impl Pascal {
    pub fn minimum(&self, known: &Guard) -> Piecewise {
        let case = |guard: Option<Guard>, value: Option<&Poly>| {
            let guard = guard.and_then(|it| it.given(known));
            guard.zip(value).map_or(Piecewise::ZERO, |(guard, value)| Piecewise::guarded(guard, value.clone()))
        };
        case(Guard::TRUE.with_positive(&self.successes), Some(&self.least))
            + &case(Guard::TRUE.with_nonnegative(&-&self.successes), self.skipped.as_ref())
    }
}

impl Graph {
    pub fn as_pascal(&self) -> Option<Pascal> {
        let [start, round] = &self.locations[..] else { return None };
        let ([_], [_], true) = (&start.ways[..], &round.ways[..], self.is_exact) else { return None };
        let ([first, second], exits) = parts(round.edges())?;
        let [exit] = exits[..] else { return None };
        let [margin] = &first.guard.inequalities()[..] else { return None };
        let left = margin + 1;
        let (failure, success) = if first.before(&left) == left { (first, second) } else { (second, first) };
        let retry = failure.reward.as_constant().filter(|it| *it > Rat::ZERO)?;
        let is_counted = failure.before(&left) == left && success.before(&left) == &left - 1;
        let is_fixed = |poly: &Poly| !round.symbols.iter().any(|symbol| poly.mentions(symbol));
        (is_counted && [&success.weight, &success.reward, &exit.reward].into_iter().all(is_fixed)).then_some(())?;
        // The first round stands apart in the graph, and must be like the others.
        let (entries, skips) = parts(start.edges())?;
        let is_like = |a: &Edge, b: &Edge| a.weight == b.weight;
        let [failed, succeeded] = [entries, [entries[1], entries[0]]].into_iter().find(|[failed, succeeded]| {
            is_like(failed, failure)
                && is_like(succeeded, success)
                && succeeded.before(&left) == failed.before(&left) - 1
        })?;
        let (successes, before) = (failed.before(&left), &failed.reward - &failure.reward);
        let enters = Guard::TRUE.with_positive(&successes)?.given(&start.invariant)?;
        (failed.guard == enters && succeeded.reward == &before + &success.reward && skips.len() <= 1).then_some(())?;
        let least = before + &success.reward * &successes + &exit.reward;
        let skipped = skips.first().map(|skip| skip.reward.clone());
        Some(Pascal { successes, chance: success.weight.clone(), least, retry, skipped })
    }
}

/// The two edges that go round, under one guard, and those that end the run.
fn parts<'a>(edges: impl Iterator<Item = &'a Edge>) -> Option<([&'a Edge; 2], Vec<&'a Edge>)> {
    let (rounds, exits): (Vec<&Edge>, Vec<&Edge>) = edges.partition(|edge| edge.target.is_some());
    let [a, b] = rounds[..] else { return None };
    let is_plain = rounds.iter().chain(&exits).all(|edge| edge.picks.is_empty());
    (is_plain && a.guard == b.guard && (&a.weight + &b.weight).simplified() == 1.into()).then_some(([a, b], exits))
}

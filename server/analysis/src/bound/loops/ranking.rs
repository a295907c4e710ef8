//! Linear and multiphase ranking functions (Alias, Darte, Feautrier and Gonnord; Ben-Amram and Genaim).
//!
//! ```c
//! while (low < high) if (left()) high--; else low++;   // high - low
//! while (x > 0) { x += y; y--; }                       // first y, then x
//! ```

use super::farkas::Search;
use super::{Kind, Loop, Measure};
use costdist_algebra::Work;
use costdist_algebra::linear::{Fraction, Linear, Var};

/// The transitions that move down in this direction towards a floor, if none of the set moves up.
pub fn falls(
    it: &Loop,
    set: &[usize],
    direction: &Linear,
    is_floor: &dyn Fn(&Fraction) -> bool,
    work: &Work,
) -> Option<Measure> {
    let mut steps = Vec::new();
    for &at in set {
        let step = -&it.facts(at).maximum(&it.change(at, direction), work).finite().filter(|it| !it.is_positive())?;
        steps.extend(step.is_positive().then_some((at, step)));
    }
    let floored = steps.into_iter().filter_map(|(at, step)| {
        let floor = -&it.facts(at).maximum(&-direction, work).finite()?;
        is_floor(&floor).then_some((at, step, floor))
    });
    let floored: Vec<(usize, Fraction, Fraction)> = floored.collect();
    let step = floored.iter().map(|it| &it.1).min()?;
    let floor = floored.iter().map(|it| &it.2).min()?;
    let norm = direction.plus(step - floor).times(step.recip());
    Some(Measure { counted: floored.iter().map(|it| it.0).collect(), kind: Kind::Falls(norm) })
}

/// A direction that none of the set raises and in which all of `strict` fall, for [`falls`] to check.
pub fn direction(it: &Loop, set: &[usize], strict: &[usize], basis: &[Var], work: &Work) -> Option<Linear> {
    let mut search = Search::default();
    let rank = search.template(basis);
    for &at in set {
        let (now, then) = (&Linear::clone, &|form: &Linear| it.after(at, form));
        search.require(it.facts(at), &[(1, &rank, now), (-1, &rank, then)], &i64::from(strict.contains(&at)).into());
        if strict.contains(&at) {
            search.require(it.facts(at), &[(1, &rank, now)], &0.into());
        }
    }
    Some(search.solve(&[&rank], work)?[0].primitive())
}

/// Functions of which the first falls, each other falls by more than the one before it holds, and the last is
/// not negative.
pub fn phases(it: &Loop, set: &[usize], depth: usize, basis: &[Var], work: &Work) -> Option<Measure> {
    let mut search = Search::default();
    let ranks: Vec<_> = (0..depth).map(|_| search.template(basis)).collect();
    for &at in set {
        let (now, then) = (&Linear::clone, &|form: &Linear| it.after(at, form));
        for (phase, rank) in ranks.iter().enumerate() {
            let mut parts = vec![(1, rank, now as _), (-1, rank, then as _)];
            parts.extend(phase.checked_sub(1).map(|earlier| (1, &ranks[earlier], now as _)));
            search.require(it.facts(at), &parts, &1.into());
        }
        search.require(it.facts(at), &[(1, ranks.last()?, now)], &0.into());
    }
    let ranks = search.solve(&ranks.iter().collect::<Vec<_>>(), work)?;
    let holds = |at: &usize| {
        let earlier = [Linear::default()].into_iter().chain(ranks.iter().cloned());
        let falls = ranks.iter().zip(earlier).map(|(rank, earlier)| (&earlier - &it.change(*at, rank)).plus(-1));
        falls.chain(ranks.last().cloned()).all(|claim| it.facts(*at).implies(&claim, work))
    };
    set.iter().all(holds).then(|| Measure { counted: set.to_vec(), kind: Kind::Phases(ranks.clone()) })
}

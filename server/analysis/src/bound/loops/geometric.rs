//! Norms that shrink or grow by any factor, which give logarithms.
//!
//! ```c
//! while (n > 1) n = n / 3 * 2;
//! for (i = 1; i < n; i *= 2) ;
//! ```

use super::{Digits, Kind, Loop, Measure};
use costdist_algebra::Work;
use costdist_algebra::linear::{Fraction, Linear, Maximum, Optimum, Polyhedron, Simplex, Var};

/// A factor that takes more rounds than this to halve a number is taken for none.
const SLOWEST: u32 = 200;
/// Steps that are never longer than this are no factor.
const SHORT_STEP: i64 = 2;
/// From here it takes more than [`SLOWEST`] such steps to halve a number.
const FAR: i64 = 1_000;

/// The transitions that take a share off the distance to a floor, if none of the set moves away from it.
pub fn shrinks(it: &Loop, set: &[usize], direction: &Linear, work: &Work) -> Option<Measure> {
    let (counted, digits) = scaled(it, set, direction, false, work)?;
    let uses_it_up = |at: &usize| it.facts(*at).maximum(&it.after(*at, &digits.norm), work).is_at_most(0);
    let kind = if counted.iter().all(uses_it_up) { Kind::Once } else { Kind::Shrinks(digits) };
    Some(Measure { counted, kind })
}

/// The transitions that multiply that distance, if none of the set lowers it.
pub fn grows(it: &Loop, set: &[usize], direction: &Linear, work: &Work) -> Option<Measure> {
    scaled(it, set, direction, true, work).map(|(counted, digits)| Measure { counted, kind: Kind::Grows(digits) })
}

fn scaled(it: &Loop, set: &[usize], direction: &Linear, up: bool, work: &Work) -> Option<(Vec<usize>, Digits)> {
    let onward = if up { direction.clone() } else { -direction };
    let is_short = |at: &usize| it.facts(*at).maximum(&it.change(*at, &onward), work).is_at_most(SHORT_STEP);
    if set.iter().all(is_short) || !set.iter().all(|at| it.never_raises(*at, &-&onward, work)) {
        return None;
    }
    // Within the range of a type, even a steady step is some share of the value.
    let is_steady = |at: usize| match it.facts(at).range(&it.change(at, &onward), work) {
        (Some(least), Some(most)) => most <= &least * &2.into(),
        _ => false,
    };
    let floor_of = |at: &usize| Some((*at, -&it.facts(*at).maximum(&-direction, work).finite()?));
    let floors: Vec<(usize, Fraction)> = set.iter().filter_map(floor_of).collect();
    let floor = floors.iter().map(|it| &it.1).min()?;
    // A short step far from the floor is no share of the distance, and that is quicker to see than the ratio.
    let can_creep = |at: usize| {
        let short = it.facts(at).with(&(-&it.change(at, &onward)).plus(SHORT_STEP));
        short.maximum(direction, work) > Maximum::At(&floor.abs() + &FAR.into())
    };
    let leaping: Vec<usize> = floors.iter().map(|it| it.0).filter(|at| !can_creep(*at)).collect();
    let shifted = (direction.plus(&Fraction::ONE - floor), Fraction::ONE);
    let plain = (*floor > Fraction::ONE).then(|| (direction.clone(), floor.clone()));
    let attempts = plain.into_iter().chain([shifted]).filter_map(|(norm, least)| {
        let pace = |at: usize| {
            let sign = if up { -1 } else { 1 };
            let extreme = greatest_ratio(it.facts(at), &it.after(at, &norm).times(sign), &norm, work)?;
            let kept = if up { Some(extreme).filter(Fraction::is_negative).map(|it| -&it.recip())? } else { extreme };
            digit(&kept).filter(|(_, rounds)| *rounds == 1 || !is_steady(at)).map(|(base, rounds)| (at, base, rounds))
        };
        let paces: Vec<(usize, u32, u32)> = leaping.iter().filter_map(|at| pace(*at)).collect();
        let (base, rounds) = (paces.iter().map(|it| it.1).min()?, paces.iter().map(|it| it.2).max()?);
        let digits = Digits { keeps_one: least >= i64::from(base).into(), norm, base, rounds };
        Some((paces.iter().map(|it| it.0).collect::<Vec<_>>(), digits))
    });
    attempts.min_by_key(|(counted, it)| (std::cmp::Reverse(counted.len()), it.rounds, std::cmp::Reverse(it.base)))
}

/// For rounds that each keep at most this share: a base, and how many of them take a digit off.
fn digit(kept: &Fraction) -> Option<(u32, u32)> {
    const LARGEST_BASE: i64 = 1 << 16;
    let half = Fraction::from(2).recip();
    if *kept <= half {
        let base = kept.clone().max(Fraction::from(LARGEST_BASE).recip()).recip().floor();
        return Some((base.as_i64()? as u32, 1));
    }
    // Rounding up keeps the numbers short.
    let grain = Fraction::from(1 << 20);
    let mut left = Fraction::ONE;
    let halved = |_: &u32| {
        left = &(&(&left * kept) * &grain).ceil() / &grain;
        left <= half
    };
    (1..=SLOWEST).take_while(|_| *kept < Fraction::ONE).find(halved).map(|rounds| (2, rounds))
}

/// The supremum of `top / bottom`, where `bottom` is positive (Charnes and Cooper).
fn greatest_ratio(facts: &Polyhedron, top: &Linear, bottom: &Linear, work: &Work) -> Option<Fraction> {
    let facts = facts.around(top.vars().chain(bottom.vars()));
    let mut vars: Vec<Var> = facts.vars().into_iter().chain(top.vars()).chain(bottom.vars()).collect();
    vars.sort_unstable();
    vars.dedup();
    let mut simplex = Simplex::default();
    for _ in &vars {
        simplex.variable(None, None);
    }
    let scale = Linear::var(simplex.variable(Some(Fraction::ZERO), None));
    let homogeneous =
        |form: &Linear| Polyhedron::renumbered(&form.without_constant(), &vars).add_scaled(&scale, &form.constant);
    facts.inequalities().for_each(|half| simplex.constrain(&homogeneous(&half), Some(&Fraction::ZERO), None));
    simplex.constrain(&homogeneous(bottom), Some(&Fraction::ONE), Some(&Fraction::ONE));
    match simplex.maximise(&homogeneous(top), work) {
        Ok(Optimum::At { value, .. }) => Some(value),
        _ => None,
    }
}

//! Means and variances. They are summed over the inputs and not from the pmf, so they are closed even where it is not.

use super::groups::{Group, Groups, expectation};
use crate::separate::Pure;
use costdist_algebra::{Guard, Piecewise, Poly, Region, Stop, Work};

const TIDYING: u64 = 20_000;
const LONGEST_TIDIED: usize = 3_000;
/// Joining floors multiplies the terms out.
const LONGEST_JOINED: usize = 400;

pub(super) fn chance(pure: &Pure, region: &Region, work: &Work) -> Result<Piecewise, Stop> {
    let chance = expectation(&pure.factors, &Piecewise::indicator(region), &pure.context, work)?;
    Ok(shortest(chance, &pure.assumptions.guard, work))
}

/// Of the runs that end; 0 where none does.
pub(super) fn mean(groups: &Groups<'_>, work: &Work) -> Result<Piecewise, Stop> {
    if groups.all.iter().any(|group| group.value.is_infinite()) {
        return Err(Stop::NoRule("the measure has no limit"));
    }
    total(groups, work, |group| given_it_ends(group, &group.value, groups.assumed(), work))
}

pub(super) fn variance(groups: &Groups<'_>, work: &Work) -> Result<Piecewise, Stop> {
    let assumed = groups.assumed();
    let square = |value: &Piecewise, context: &Guard| {
        value.map_cases(context, work, |value, _| Ok(value.times_within(value, work)?.into()))
    };
    total(groups, work, |group| {
        if group.factors.is_empty() {
            return Ok(Piecewise::ZERO);
        }
        let mean = shortest(given_it_ends(group, &group.value, assumed, work)?, assumed, work);
        let second = given_it_ends(group, &square(&group.value, &group.context)?, assumed, work)?;
        Ok(shortest(second, assumed, work) - &square(&mean, assumed)?)
    })
}

/// As disjoint pieces, unless the overlapping terms are shorter.
pub(crate) fn shortest(value: Piecewise, context: &Guard, work: &Work) -> Piecewise {
    let value = value.map_weights(Poly::simplified);
    let joined = super::logarithms::joined(&value);
    let value = if joined == value { value } else { joined.map_weights(Poly::simplified) };
    if value.size() > LONGEST_TIDIED {
        return value;
    }
    let tidy = work.limited(TIDYING, || value.tidy(context, work));
    let best = tidy.ok().filter(|tidy| 2 * tidy.size() <= 3 * value.size() + 8).unwrap_or(value);
    let joined = if best.size() > LONGEST_JOINED { best.clone() } else { best.with_floors_joined() };
    let by_remainder = (joined != best).then(|| work.limited(TIDYING, || joined.tidy(context, work)).ok()).flatten();
    let best = by_remainder.filter(|other| other.size() < best.size()).unwrap_or(best);
    // Many degenerate cases share one constant, which can then stand alone.
    let constants = best.terms().iter().map(|term| &term.weight).filter(|weight| weight.is_constant());
    let common = constants.clone().find(|weight| constants.clone().filter(|other| other == weight).count() > 1);
    let above = common.and_then(|common| {
        let common = Piecewise::from(common.clone());
        Some(work.limited(TIDYING, || (&best - &common).tidy(context, work)).ok()? + &common)
    });
    above.filter(|other| other.size() < best.size()).unwrap_or(best)
}

fn total(
    groups: &Groups<'_>,
    work: &Work,
    part: impl Fn(&Group) -> Result<Piecewise, Stop>,
) -> Result<Piecewise, Stop> {
    let sum = groups.all.iter().map(part).sum::<Result<Piecewise, Stop>>()?;
    Ok(shortest(sum.without_powers_of_zero(), groups.assumed(), work))
}

fn given_it_ends(group: &Group, value: &Piecewise, assumed: &Guard, work: &Work) -> Result<Piecewise, Stop> {
    if group.alive == 1.into() {
        return group.expectation(value, work);
    }
    let total = group.expectation(&value.times(&group.alive, &group.context, work)?, work)?;
    let chance = group.expectation(&group.alive, work)?.pieces(assumed, work)?;
    let inverse: Piecewise = chance.into_iter().collect::<Piecewise>().map_weights(Poly::inverse);
    total.times(&inverse, assumed, work)
}

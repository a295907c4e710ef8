//! The least and the greatest value that has any chance.

use super::groups::{Group, Groups};
use super::moments::shortest;
use costdist_algebra::{Extremum, Guard, Piecewise, Point, Poly, Stop, Symbol, Term, Work};

/// A probability of 0 or 1 takes values out of the support, so each one triples the cases.
const MOST_CHANCES: usize = 2;
const UNSURE: Stop = Stop::NoRule("the support is not known exactly");

pub(crate) struct Extreme {
    /// Where every probability lies strictly between 0 and 1.
    pub inside: Piecewise,
    /// Where it differs: for each probability, the end that it is at, if any.
    pub edges: Vec<(Corner, Piecewise)>,
}

pub(crate) type Corner = Vec<(Symbol, Option<i64>)>;

impl Extreme {
    pub fn formula_at(&self, point: &Point) -> &Piecewise {
        let end_of = |p: &Symbol| [0, 1].into_iter().find(|&end| point.contains(&(p.clone(), end.into())));
        let edge = self.edges.iter().find(|edge| edge.0.iter().all(|(p, end)| end_of(p) == *end));
        edge.map_or(&self.inside, |edge| &edge.1)
    }

    /// The greatest for sign 1. Unless `attained` is asked for, a safe limit will do.
    pub(super) fn find(groups: &Groups<'_>, sign: i64, attained: bool, work: &Work) -> Result<Extreme, Stop> {
        let at = |ends: &[(Symbol, Option<i64>)]| {
            let parts = groups.all.iter().map(|group| greatest(group, sign, ends, attained, groups.assumed(), work));
            Ok::<_, Stop>(shortest(
                parts.sum::<Result<Piecewise, Stop>>()?.scaled(&sign.into()),
                groups.assumed(),
                work,
            ))
        };
        let inside = at(&[])?;
        let pure = groups.pure;
        let in_use =
            |p: &&Symbol| attained && !p.is_integer() && pure.factors.iter().any(|factor| factor.mass.mentions(p));
        let chances: Vec<&Symbol> = pure.parameters.iter().filter(in_use).collect();
        if chances.len() > MOST_CHANCES {
            return Err(UNSURE);
        }
        let mut corners = vec![Vec::new()];
        for p in chances {
            let allowed = |end: &Option<i64>| {
                end.is_none_or(|end| {
                    !pure.assumptions.weights.iter().any(|(poly, strict)| *strict && poly.at(p, &end.into()).is_zero())
                })
            };
            let ends: Vec<Option<i64>> = [None, Some(0), Some(1)].into_iter().filter(allowed).collect();
            corners = corners
                .iter()
                .flat_map(|corner| ends.iter().map(move |end| [corner.clone(), vec![(p.clone(), *end)]].concat()))
                .collect();
        }
        let mut edges = Vec::new();
        for corner in corners.into_iter().skip(1) {
            let value = at(&corner)?;
            if value != inside {
                edges.push((corner, value));
            }
        }
        Ok(Extreme { inside, edges })
    }
}

fn greatest(
    group: &Group,
    sign: i64,
    ends: &[(Symbol, Option<i64>)],
    attained: bool,
    assumed: &Guard,
    work: &Work,
) -> Result<Piecewise, Stop> {
    if group.factors.is_empty() {
        return Ok(group.value.scaled(&sign.into()));
    }
    if attained && group.has_rows() {
        return Err(UNSURE);
    }
    let mut support: Vec<Guard> = group.alive.terms().iter().map(|term| term.guard.clone()).collect();
    for factor in &group.factors {
        let fixed = ends.iter().filter_map(|(p, end)| Some((p, Poly::from((*end)?))));
        let mass = fixed.fold(factor.mass.clone(), |mass, (p, end)| mass.at(p, &end)).without_powers_of_zero();
        let mut narrower = Vec::new();
        for (guard, term) in support.iter().flat_map(|guard| mass.terms().iter().map(move |term| (guard, term))) {
            work.check()?;
            let Some((both, known)) =
                guard.and(&term.guard).and_then(|both| Some((both.clone(), assumed.meet(&both)?)))
            else {
                continue;
            };
            if attained && !known.proves_positive(&term.weight) {
                return Err(UNSURE);
            }
            narrower.push(both);
        }
        support = narrower;
    }
    let cases = group.value.scaled(&sign.into()).cases(&group.context, work)?;
    let candidates: Vec<Term> =
        support.iter().flat_map(|guard| cases.iter().filter_map(|case| case.within(guard))).collect();
    let extremum = Extremum::greatest(candidates, &group.symbols(), assumed, work)?;
    if attained && !extremum.attained { Err(UNSURE) } else { extremum.value().given(assumed, work) }
}

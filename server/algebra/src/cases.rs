//! Reading a piecewise value case by case.

use crate::{Guard, Piecewise, Poly, Region, Stop, Term, Work};

/// More cases than this are no longer a formula that anyone would read.
const MOST_CASES: usize = 400;

impl Piecewise {
    /// Disjoint cases that cover the context, those where the value is 0 included.
    pub fn cases(&self, context: &Guard, work: &Work) -> Result<Vec<Term>, Stop> {
        if let Some(weight) = self.as_poly() {
            return Ok(vec![Term { guard: Guard::TRUE, weight }]);
        }
        let mut cases = vec![Term { guard: Guard::TRUE, weight: 0.into() }];
        let mut joined_at = 8;
        for term in self.terms() {
            cases = overlaid(cases, term, context, work)?;
            if cases.len() > 2 * joined_at {
                cases = joined(cases, context, work)?;
                joined_at = joined_at.max(cases.len());
            }
            if cases.len() > MOST_CASES {
                return Err(Stop::NoRule("the formula has too many cases"));
            }
        }
        joined(cases, context, work)
    }

    /// Where an integer value is `>= 0`, and where it is not.
    pub fn split(&self, context: &Guard, work: &Work) -> Result<(Region, Region), Stop> {
        let (mut yes, mut no) = (Region::NOWHERE, Region::NOWHERE);
        for case in self.cases(context, work)? {
            work.check()?;
            let Some(inside) = context.and(&case.guard) else { continue };
            let (above, below) = Region::split(&case.weight, &inside);
            let placed = |part: Region| Region(part.0.iter().filter_map(|guard| guard.and(&case.guard)).collect());
            yes = yes.beside(placed(above), context, work)?;
            no = no.beside(placed(below), context, work)?;
        }
        Ok((yes, no))
    }

    /// Applies an operation to each case. It gets the case's weight and all that is known there.
    pub fn map_cases(
        &self,
        context: &Guard,
        work: &Work,
        mut apply: impl FnMut(&Poly, &Guard) -> Result<Piecewise, Stop>,
    ) -> Result<Piecewise, Stop> {
        let mut terms = Vec::new();
        for case in self.cases(context, work)? {
            if let Some(inside) = context.and(&case.guard) {
                terms.extend(apply(&case.weight, &inside)?.terms().iter().filter_map(|term| term.within(&case.guard)));
            }
        }
        Ok(terms.into_iter().collect())
    }
}

/// Joins neighbouring cases that have the same weight.
pub(crate) fn joined(cases: Vec<Term>, context: &Guard, work: &Work) -> Result<Vec<Term>, Stop> {
    let mut groups: Vec<(Poly, Region)> = Vec::new();
    for Term { guard, weight } in cases {
        match groups.iter_mut().find(|group| group.0 == weight) {
            Some(group) => group.1 = std::mem::take(&mut group.1).beside(guard.into(), context, work)?,
            None => groups.push((weight, guard.into())),
        }
    }
    let spread = |(weight, region): (Poly, Region)| {
        region.0.into_iter().map(move |guard| Term { guard, weight: weight.clone() })
    };
    Ok(groups.into_iter().flat_map(spread).collect())
}

fn overlaid(cases: Vec<Term>, term: &Term, context: &Guard, work: &Work) -> Result<Vec<Term>, Stop> {
    let mut result = Vec::with_capacity(cases.len() + 2);
    for case in cases {
        work.check()?;
        let Some(both) = case.guard.and(&term.guard).filter(|both| context.meet(both).is_some()) else {
            result.push(case);
            continue;
        };
        let outside = case.guard.minus(&term.guard, context);
        let guard = if outside.is_empty() { case.guard } else { both };
        result.extend(outside.into_iter().map(|guard| Term { guard, weight: case.weight.clone() }));
        result.push(Term { guard, weight: &case.weight + &term.weight });
    }
    Ok(result)
}

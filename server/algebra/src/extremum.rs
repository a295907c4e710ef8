//! Greatest and least values over some variables, and projections of guards.

use crate::cases::joined;
use crate::eliminate::{Eliminator, Fold, Span};
use crate::isolate::isolate;
use crate::sum::difficulty;
use crate::{Atom, Guard, Int, Monomial, Operation, Piecewise, Poly, Rat, Region, Stop, Symbol, Term, Work};
use std::cell::Cell;
use std::cmp::Ordering;

#[derive(Clone, Debug)]
pub struct Extremum {
    /// Disjoint, and covering the points at which there was a value at all. [`Symbol::infinity`] marks no limit.
    pub cases: Vec<Term>,
    /// If not, the cases are only a safe limit, and may cover more.
    pub attained: bool,
}

impl Extremum {
    /// The greatest integer weight among the candidates whose guards hold, over all values of the variables.
    pub fn greatest(
        mut candidates: Vec<Term>,
        variables: &[Symbol],
        context: &Guard,
        work: &Work,
    ) -> Result<Extremum, Stop> {
        let fold = Maximum { attained: Cell::new(true) };
        let mut left = variables.to_vec();
        while let Some(next) = (0..left.len())
            .rev()
            .min_by_key(|&i| candidates.iter().map(|term| difficulty(term, &left[i])).sum::<usize>())
        {
            let eliminator = Eliminator { fold: &fold, context, work, depth: 0 };
            candidates = eliminator.eliminate_all(candidates, &left.remove(next))?;
        }
        Ok(Extremum { cases: envelope(candidates, context, work)?, attained: fold.attained.get() })
    }

    pub fn least(candidates: Vec<Term>, variables: &[Symbol], context: &Guard, work: &Work) -> Result<Extremum, Stop> {
        let negated = |terms: Vec<Term>| terms.into_iter().map(|term| Term { weight: -term.weight, ..term }).collect();
        let greatest = Extremum::greatest(negated(candidates), variables, context, work)?;
        Ok(Extremum { cases: negated(greatest.cases), ..greatest })
    }

    /// 0 where there was no value.
    pub fn value(&self) -> Piecewise {
        self.cases.iter().cloned().collect()
    }

    pub fn domain(&self) -> Region {
        Region(self.cases.iter().map(|case| case.guard.clone()).collect())
    }
}

impl Guard {
    /// A guard without `x` that holds wherever some `x` meets this one, and perhaps elsewhere.
    pub fn shadow(&self, x: &Symbol, context: &Guard) -> Option<Guard> {
        let whole = self.clone().with_limits_of(x)?;
        let linear = whole.filtered(|constraint| constraint.form.as_linear_in(x).is_some());
        let (lows, highs) = linear.limits(x);
        let mut shadow = whole.without(x);
        for (low, high) in lows.iter().flat_map(|low| highs.iter().map(move |high| (low, high))) {
            shadow = shadow.with_nonnegative(&(high - low))?;
        }
        let outer = context.and(&whole.without(x))?;
        for inequality in whole.filtered(|constraint| constraint.form.as_linear_in(x).is_none()).inequalities() {
            for end in best_ends(&inequality, x, (&lows, &highs), &outer) {
                shadow = shadow.with_nonnegative(&inequality.at(x, &end))?;
            }
        }
        context.meet(&shadow).map(|_| shadow)
    }

    /// Limits on `x`, solving the constraints that are not linear in it where they give one range.
    pub fn solved_for(&self, x: &Symbol) -> Guard {
        let mut guard = self.clone();
        for constraint in self.constraints().iter().filter(|constraint| constraint.form.as_linear_in(x).is_none()) {
            let parts = isolate(constraint, x, &guard).map(|parts| Region(parts).within(&guard));
            if let Some(parts) = parts.filter(|parts| !parts.is_nowhere()) {
                guard = parts.hull(&guard);
            }
        }
        guard
    }
}

struct Maximum {
    attained: Cell<bool>,
}

impl Fold for Maximum {
    fn over(&self, span: &Span<'_>, eliminator: &Eliminator<'_>) -> Result<Vec<Term>, Stop> {
        let Span { x, weight, .. } = *span;
        if !weight.mentions(x) || weight.is_infinite() {
            return Ok(vec![at_end(span, Some(&Poly::zero()))]);
        }
        let Some(whole) = span.whole_guard() else { return Ok(Vec::new()) };
        let Some(known) = eliminator.context.and(&whole) else { return Ok(Vec::new()) };
        eliminator.work.check()?;
        let end = match known.trend(weight, x) {
            Some(Ordering::Greater) => span.high,
            Some(Ordering::Less) => span.low,
            Some(Ordering::Equal) => span.low.or(span.high),
            None if weight.nests(x) => return by_sign_of_dividend(span, &whole, &known, eliminator),
            None => return self.over_turns(span, whole, &known, eliminator),
        };
        if end.is_none() && weight.as_linear_in(x).is_none() {
            self.attained.set(false);
        }
        Ok(vec![at_end(span, end)])
    }

    fn gather(&self, mut terms: Vec<Term>) -> Vec<Term> {
        terms.sort_by(|a, b| (&a.guard, &a.weight).cmp(&(&b.guard, &b.weight)));
        terms.dedup();
        terms
    }

    fn give_up(&self, term: &Term, x: &Symbol, _: Stop, eliminator: &Eliminator<'_>) -> Result<Vec<Term>, Stop> {
        self.attained.set(false);
        let Some(shadow) = term.guard.shadow(x, eliminator.context) else { return Ok(Vec::new()) };
        let linear = term.guard.filtered(|constraint| constraint.form.as_linear_in(x).is_some());
        if linear != term.guard {
            return eliminator.eliminate_all(Term { guard: linear, weight: term.weight.clone() }.within(&shadow), x);
        }
        // Each monomial is taken at its own greatest.
        let (lows, highs) = linear.limits(x);
        let outer = eliminator.context.and(&shadow).unwrap_or_default();
        let known = outer.and(&linear).unwrap_or_default();
        let greatest = |(monomial, c): &(Monomial, Rat)| {
            let part = Poly::term(monomial.clone(), c.clone());
            if !part.mentions(x) {
                return Some(part);
            }
            let by_trend = best_ends(&part, x, (&lows, &highs), &outer).first().map(|end| part.at(x, end));
            by_trend.or_else(|| Some(Poly::from(known.range(&part).1? + 1)))
        };
        let weight = term.weight.terms().iter().map(greatest).sum::<Option<Poly>>();
        // A part of an integer value, such as the `x / 2` of `(x + n) / 2`, must not be rounded down.
        let is_whole = term.weight.common_denominator().is_one();
        let weight =
            weight.filter(Poly::has_integer_atoms).map(|it| if is_whole { it.floor_div(&Int::ONE) } else { it });
        Ok(vec![Term { guard: shadow, weight: weight.unwrap_or_else(|| Symbol::infinity().poly()) }])
    }
}

impl Maximum {
    /// A polynomial is greatest at an end of the span, or where it has just risen and is about to fall.
    fn over_turns(
        &self,
        span: &Span<'_>,
        whole: Guard,
        known: &Guard,
        eliminator: &Eliminator<'_>,
    ) -> Result<Vec<Term>, Stop> {
        let Span { x, weight, .. } = *span;
        let slope = weight.at(x, &(x.poly() + 1)) - weight;
        let (rising, falling) = Region::split(&slope, known);
        let mut results = Vec::new();
        for (region, direction) in [(rising, 1), (falling, -1)] {
            let fold = Towards { x, direction, outer: self };
            let parts =
                region.0.iter().filter_map(|guard| Term { guard: whole.clone(), weight: weight.clone() }.within(guard));
            results.extend(Eliminator { fold: &fold, ..*eliminator }.eliminate_all(parts, x)?);
        }
        Ok(results)
    }
}

/// The maximum over spans on which the weight is known to move in one direction.
struct Towards<'a> {
    x: &'a Symbol,
    direction: i8,
    outer: &'a Maximum,
}

impl Fold for Towards<'_> {
    fn over(&self, span: &Span<'_>, eliminator: &Eliminator<'_>) -> Result<Vec<Term>, Stop> {
        // The direction says nothing of a variable that was brought in along the way.
        if span.x != self.x {
            return self.outer.over(span, eliminator);
        }
        let end = if self.direction > 0 { span.high } else { span.low };
        if end.is_none() {
            self.outer.attained.set(false);
        }
        Ok(vec![at_end(span, end)])
    }

    fn gather(&self, terms: Vec<Term>) -> Vec<Term> {
        self.outer.gather(terms)
    }
}

/// `floor(a / 2^x)` falls with `x` if `a` is positive, and rises if not.
fn by_sign_of_dividend(
    span: &Span<'_>,
    whole: &Guard,
    known: &Guard,
    eliminator: &Eliminator<'_>,
) -> Result<Vec<Term>, Stop> {
    let open = |atom: &Atom| match atom.operation()? {
        Operation::Quot(a, d) if d.mentions(span.x) && !a.mentions(span.x) && a.is_linear() => {
            Some(Region::split(a, known)).filter(|(yes, no)| !yes.is_nowhere() && !no.is_nowhere())
        }
        _ => None,
    };
    let (yes, no) =
        span.weight.all_atoms().iter().find_map(open).ok_or(Stop::NoRule("a value both rises and falls"))?;
    let term = Term { guard: whole.clone(), weight: span.weight.clone() };
    eliminator.eliminate_all(yes.0.iter().chain(&no.0).filter_map(|side| term.within(side)), span.x)
}

/// The limits of `x` towards which `poly` rises all the way from the opposite limits.
fn best_ends(poly: &Poly, x: &Symbol, (lows, highs): (&[Poly], &[Poly]), outer: &Guard) -> Vec<Poly> {
    let towards = |ends: &[Poly], starts: &[Poly], sign: i64, wrong_way: Ordering| {
        let rises = |end: &&Poly| {
            let mut sides = starts.iter().map(|start| x.poly() - start).chain([*end - x.poly()]);
            let between = sides.try_fold(outer.clone(), |guard, side| guard.with_nonnegative(&(side * sign)));
            between.and_then(|between| between.trend(poly, x)).is_some_and(|trend| trend != wrong_way)
        };
        ends.iter().filter(rises).cloned().collect::<Vec<_>>()
    };
    [towards(highs, lows, 1, Ordering::Less), towards(lows, highs, -1, Ordering::Greater)].concat()
}

fn at_end(span: &Span<'_>, end: Option<&Poly>) -> Term {
    let finite = end.filter(|_| !span.weight.is_infinite()).map(|end| span.weight.at(span.x, end));
    Term { guard: span.guard.clone(), weight: finite.unwrap_or_else(|| Symbol::infinity().poly()) }
}

/// Disjoint cases that give the greatest of the candidates at each point.
fn envelope(candidates: Vec<Term>, context: &Guard, work: &Work) -> Result<Vec<Term>, Stop> {
    let mut cases: Vec<Term> = Vec::new();
    for candidate in candidates {
        let Some(guard) = candidate.guard.given(context) else { continue };
        let weight = if candidate.weight.is_infinite() { Symbol::infinity().poly() } else { candidate.weight };
        let mut won = Region::from(guard.clone())
            .minus(&Region(cases.iter().map(|case| case.guard.clone()).collect()), context, work)?
            .0;
        let mut kept = Vec::new();
        for case in cases {
            work.check()?;
            let Some((both, known)) =
                case.guard.and(&guard).and_then(|both| Some((both.clone(), context.meet(&both)?)))
            else {
                kept.push(case);
                continue;
            };
            let lead = &case.weight - &weight;
            let (holds, loses) =
                if case.weight.is_infinite() || (!weight.is_infinite() && known.proves_nonnegative(&lead)) {
                    kept.push(case);
                    continue;
                } else if weight.is_infinite() || known.proves_nonnegative(&-&lead) {
                    (Region::NOWHERE, Region::everywhere())
                } else {
                    Region::split(&lead, &known)
                };
            let holds = holds.0.iter().filter_map(|part| part.and(&both));
            let stays = case.guard.minus(&guard, context).into_iter().chain(holds);
            kept.extend(stays.map(|guard| Term { guard, weight: case.weight.clone() }));
            won.extend(loses.0.iter().filter_map(|part| part.and(&both)));
        }
        kept.extend(won.into_iter().map(|guard| Term { guard, weight: weight.clone() }));
        cases = joined(kept, context, work)?;
    }
    Ok(cases)
}

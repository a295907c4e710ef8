//! Exact summation over all integer values of some variables.

use crate::eliminate::{Eliminator, Fold, Span, solution};
use crate::fraction::base_and_exponent;
use crate::{Atom, Guard, Piecewise, Poly, Stop, Symbol, Term, Work, series};

impl Piecewise {
    /// The context must not mention the variables.
    pub fn sum(&self, variables: &[Symbol], context: &Guard, work: &Work) -> Result<Piecewise, Stop> {
        let mut order = variables.to_vec();
        order.reverse();
        order.sort_by_cached_key(|x| self.terms().iter().map(|term| difficulty(term, x)).sum::<usize>());
        let mut outcome = Ok(self.clone());
        // A variable that no rule fits may be easy once another is gone.
        for x in order.iter().take(2) {
            let rest: Vec<Symbol> = variables.iter().filter(|other| *other != x).cloned().collect();
            outcome = self.sum_over(x, context, work).and_then(|inner| inner.sum(&rest, context, work));
            if !matches!(outcome, Err(Stop::NoRule(_))) {
                break;
            }
        }
        outcome
    }

    /// Writes `0^e` as `c(e = 0)`, which a probability of 0 or 1 leaves behind.
    pub fn without_powers_of_zero(&self) -> Piecewise {
        if self.terms().iter().all(|term| power_of_zero(&term.weight).is_none()) {
            return self.clone();
        }
        let resolve = |Term { guard, weight }: &Term| {
            let Some((atom, exponent)) = power_of_zero(weight) else {
                return Piecewise::guarded(guard.clone(), weight.clone());
            };
            let parts = weight.coefficients(&atom);
            let at_zero = guard.clone().with_zero(&exponent).map(|guard| Piecewise::guarded(guard, parts[1].clone()));
            (at_zero.unwrap_or_default() + &Piecewise::guarded(guard.clone(), parts[0].clone()))
                .without_powers_of_zero()
        };
        self.terms().iter().map(resolve).sum()
    }

    fn sum_over(&self, x: &Symbol, context: &Guard, work: &Work) -> Result<Piecewise, Stop> {
        let eliminator = Eliminator { fold: &Summation, context, work, depth: 0 };
        let terms = eliminator.eliminate_all(self.without_powers_of_zero().terms().iter().cloned(), x)?;
        terms.into_iter().collect::<Piecewise>().given(context, work)
    }
}

struct Summation;

impl Fold for Summation {
    fn over(&self, span: &Span<'_>, eliminator: &Eliminator<'_>) -> Result<Vec<Term>, Stop> {
        let Some(known) = eliminator.context.and(span.guard) else { return Ok(Vec::new()) };
        let Some(gap) = series::ratio_less_one(span, &known, eliminator.work) else {
            return Ok(vec![Term { guard: span.guard.clone(), weight: series::total(span, &known, eliminator.work)? }]);
        };
        // The formula of a geometric series fails where its ratio is 1.
        eliminator.work.check()?;
        let guard = || span.guard.clone();
        let mut terms = Vec::new();
        for guard in
            [guard().with_positive(&gap), guard().with_zero(&gap), guard().with_positive(&-&gap)].into_iter().flatten()
        {
            if eliminator.context.meet(&guard).is_some() {
                terms.extend(self.over(&Span { guard: &guard, ..*span }, eliminator)?);
            }
        }
        Ok(terms)
    }

    fn gather(&self, terms: Vec<Term>) -> Vec<Term> {
        terms.into_iter().collect::<Piecewise>().terms().to_vec()
    }
}

/// Roughly how many terms removing `x` makes.
pub(crate) fn difficulty(term: &Term, x: &Symbol) -> usize {
    if let Some(value) = solution(&term.guard, x) {
        return value.atoms().filter(|atom| atom.is_rounding()).count();
    }
    let (lows, highs) = term.guard.limits(x);
    let awkward = term.guard.forms().filter(|form| form.as_linear_in(x).is_none()).count();
    let rounded = lows.iter().chain(&highs).filter(|limit| limit.atoms().any(Atom::is_rounding)).count();
    1 + lows.len() * highs.len() + 2 * rounded + 8 * (awkward + usize::from(term.weight.nests(x)))
}

fn power_of_zero(weight: &Poly) -> Option<(Atom, Poly)> {
    weight.atoms().find_map(|atom| {
        base_and_exponent(atom).filter(|power| power.0.is_zero()).map(|power| (atom.clone(), power.1.clone()))
    })
}

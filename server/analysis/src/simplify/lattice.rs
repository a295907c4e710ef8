//! The spacing of the values. A cost of `2*K + 1` has the pmf of `K`, spread out, and reads best that way.

use crate::separate::Pure;
use costdist_algebra::number;
use costdist_algebra::{Int, Piecewise, Poly, Term, Work};

/// A value with more terms is not split into cases to find its spacing.
const MOST_TERMS: usize = 4;

/// The measure is `offset + stride * z` for an integer `z`. The stride is positive, and both are free of the inputs.
#[derive(Clone)]
pub(crate) struct Lattice {
    pub offset: Poly,
    pub stride: Poly,
}

impl Lattice {
    pub fn dense() -> Lattice {
        Lattice { offset: 0.into(), stride: 1.into() }
    }

    /// The widest lattice that the terms show, and the value as a place on it.
    pub(super) fn of(value: &Piecewise, pure: &Pure, work: &Work) -> (Lattice, Piecewise) {
        let (inputs, assumed) = (pure.inputs(), &pure.assumptions.guard);
        let fixed = |poly: &Poly| !inputs.iter().any(|input| poly.mentions(input));
        let by_cases = (value.terms().len() <= MOST_TERMS).then(|| value.cases(&pure.context, work).ok()).flatten();
        let base = by_cases.as_deref().map_or(value.terms().iter().find(|term| term.guard.is_true()), |cases| {
            cases.iter().max_by_key(|case| case.weight.size())
        });
        let unguarded = base.iter().flat_map(|term| term.weight.terms());
        let offset = Poly::from_terms(unguarded.filter(|term| fixed(&term.0.poly())).cloned().collect());
        let varying = match &by_cases {
            Some(cases) => {
                cases.iter().map(|case| Term { guard: case.guard.clone(), weight: &case.weight - &offset }).collect()
            }
            None => value - &offset.clone().into(),
        };
        let weights: Vec<&Poly> = varying.terms().iter().map(|term| &term.weight).collect();
        if weights.is_empty()
            || weights.iter().any(|weight| !weight.common_denominator().is_one() || !weight.has_integer_atoms())
        {
            return (Lattice::dense(), value.clone());
        }
        let mut stride =
            Poly::from(weights.iter().fold(Int::ZERO, |all, weight| number::gcd(&all, weight.content().numerator())));
        for (factor, power) in weights[0].factors().factors {
            let wider = &stride * factor.pow(power);
            if fixed(&factor)
                && assumed.proves_positive(&factor)
                && weights.iter().all(|weight| weight.divided_exactly(&wider).is_some())
            {
                stride = wider;
            }
        }
        if stride == 1.into() {
            return (Lattice::dense(), value.clone());
        }
        let places = varying.map_weights(|weight| weight.divided_exactly(&stride).unwrap_or_else(|| weight.clone()));
        (Lattice { offset, stride }, places)
    }
}

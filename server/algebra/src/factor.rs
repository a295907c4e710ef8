//! Finds the factors that a person would: common ones, and linear ones with small coefficients.

use crate::number::ratio;
use crate::{Atom, Int, Poly, Rat};

/// Longer polynomials give up only their common monomial.
const MOST_TERMS: usize = 48;
const LARGEST_ROOT: i64 = 128;
const LARGEST_DENOMINATOR: i64 = 6;
/// Candidate roots are tried modulo this prime before any exact division.
const PRIME: i64 = 2_147_483_647;

/// `constant` times each factor to its power. Factors have coprime integer coefficients, the leading one positive.
#[derive(Clone, Debug, PartialEq)]
pub struct Factors {
    pub constant: Rat,
    pub factors: Vec<(Poly, u32)>,
}

impl Poly {
    /// The factors need not be irreducible.
    pub fn factors(&self) -> Factors {
        if let Some(constant) = self.as_constant() {
            return Factors { constant, factors: Vec::new() };
        }
        let constant = self.content();
        let mut factors: Vec<(Poly, u32)> = Vec::new();
        let mut rest = self.scaled(&(Rat::ONE / &constant));
        while !rest.is_constant() {
            let (factor, quotient) = rest.proper_factor().unwrap_or_else(|| (rest.clone(), Poly::from(1)));
            match factors.iter_mut().find(|known| known.0 == factor) {
                Some(known) => known.1 += 1,
                None => factors.push((factor, 1)),
            }
            rest = quotient;
        }
        Factors { constant: constant * rest.constant_term(), factors }
    }

    fn proper_factor(&self) -> Option<(Poly, Poly)> {
        let try_factor = |factor: Poly| self.divided_exactly(&factor).map(|quotient| (factor, quotient));
        let common = self.terms()[0].0.factors().iter().find_map(|(atom, _)| try_factor(atom.clone().into()));
        if common.is_some() || self.terms().len() > MOST_TERMS || self.terms().iter().all(|term| term.0.degree() < 2) {
            return common;
        }
        let main = self.terms().last()?.0.factors().last()?.0.clone();
        let coefficients = self.coefficients(&main);
        let shortest = coefficients.iter().filter(|c| !c.is_zero()).min_by_key(|c| c.terms().len())?;
        if let Some(found) = shortest.factors().factors.into_iter().find_map(|(factor, _)| try_factor(factor)) {
            return Some(found);
        }
        if coefficients.len() < 3 {
            return None;
        }
        // A root in `main` divides the term that is free of it.
        let divisors = coefficients[0].factors().factors.into_iter().map(|factor| factor.0);
        let atoms = self.all_atoms();
        let residues: Vec<i64> = coefficients.iter().map(|c| residue(c, &atoms)).collect();
        let dividing = |poly: &Poly, most: i64| {
            let content = poly.content();
            (1..=most).filter(|size| content.numerator() % size == 0).collect::<Vec<i64>>()
        };
        let (tops, bottoms) =
            (dividing(&coefficients[0], LARGEST_ROOT), dividing(coefficients.last()?, LARGEST_DENOMINATOR));
        std::iter::once(Poly::from(1)).chain(divisors).find_map(|divisor| {
            let unit = residue(&divisor, &atoms);
            let numerators = tops.iter().flat_map(|&top| [-top, top]);
            let roots = numerators.flat_map(|top| bottoms.iter().map(move |&bottom| (top, bottom)));
            roots.filter(|&(top, bottom)| is_root(&residues, top * unit % PRIME, bottom)).find_map(|(top, bottom)| {
                let candidate = Poly::from(main.clone()) - divisor.scaled(&ratio(top, bottom));
                try_factor(candidate.scaled(&(Rat::ONE / candidate.content())))
            })
        })
    }
}

/// The value of a polynomial with integer coefficients at an arbitrary fixed point.
fn residue(poly: &Poly, atoms: &[Atom]) -> i64 {
    poly.terms().iter().fold(0, |sum, (monomial, c)| {
        let start = i64::try_from(c.numerator() % Int::from(PRIME)).unwrap_or(0);
        let term = monomial.factors().iter().fold(start, |product, (atom, power)| {
            let point = 7919 * (3 + atoms.iter().position(|known| known == atom).unwrap_or(0) as i64).pow(2) % PRIME;
            (0..*power).fold(product, |product, _| product * point % PRIME)
        });
        (sum + term) % PRIME
    })
}

fn is_root(coefficients: &[i64], top: i64, bottom: i64) -> bool {
    let step =
        |(value, scale): (i64, i64), c: &i64| ((value * top % PRIME + c * scale) % PRIME, scale * bottom % PRIME);
    coefficients.iter().rev().fold((0, 1), step).0 == 0
}

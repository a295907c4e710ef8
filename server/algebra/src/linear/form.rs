//! Affine forms.

use super::Fraction;
use smallvec::SmallVec;
use std::{fmt, ops};

pub type Var = u32;

/// A constant and multiples of variables, in rising order and none of them zero.
#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Linear {
    terms: SmallVec<[(Var, Fraction); 2]>,
    pub constant: Fraction,
}

impl Linear {
    pub fn var(var: Var) -> Linear {
        Linear::term(var, Fraction::ONE)
    }

    pub fn term(var: Var, coefficient: Fraction) -> Linear {
        let terms = Some((var, coefficient)).filter(|term| !term.1.is_zero()).into_iter().collect();
        Linear { terms, constant: Fraction::ZERO }
    }

    pub fn terms(&self) -> &[(Var, Fraction)] {
        &self.terms
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + Clone {
        self.terms.iter().map(|term| term.0)
    }

    pub fn coefficient(&self, var: Var) -> Option<&Fraction> {
        self.terms.binary_search_by_key(&var, |term| term.0).ok().map(|at| &self.terms[at].1)
    }

    pub fn mentions(&self, var: Var) -> bool {
        self.coefficient(var).is_some()
    }

    pub fn as_constant(&self) -> Option<&Fraction> {
        self.terms.is_empty().then_some(&self.constant)
    }

    pub fn as_var(&self) -> Option<Var> {
        match &self.terms[..] {
            [(var, one)] if *one == Fraction::ONE && self.constant.is_zero() => Some(*var),
            _ => None,
        }
    }

    pub fn without_constant(&self) -> Linear {
        Linear { terms: self.terms.clone(), constant: Fraction::ZERO }
    }

    /// The terms that pass the test, with no constant.
    pub fn part(&self, keep: impl Fn(Var, &Fraction) -> bool) -> Linear {
        Linear { terms: self.terms.iter().filter(|term| keep(term.0, &term.1)).cloned().collect(), ..Linear::default() }
    }

    pub fn plus(&self, amount: impl Into<Fraction>) -> Linear {
        Linear { terms: self.terms.clone(), constant: &self.constant + &amount.into() }
    }

    pub fn times(&self, factor: impl Into<Fraction>) -> Linear {
        Linear::default().add_scaled(self, &factor.into())
    }

    /// `self + factor * other`
    pub fn add_scaled(&self, other: &Linear, factor: &Fraction) -> Linear {
        if factor.is_zero() {
            return self.clone();
        }
        let mut terms = SmallVec::new();
        let mut own = self.terms.iter().peekable();
        for (var, coefficient) in &other.terms {
            while let Some(earlier) = own.next_if(|term| term.0 < *var) {
                terms.push(earlier.clone());
            }
            let added = coefficient * factor;
            let sum = own.next_if(|term| term.0 == *var).map_or_else(|| added.clone(), |same| &same.1 + &added);
            if !sum.is_zero() {
                terms.push((*var, sum));
            }
        }
        terms.extend(own.cloned());
        Linear { terms, constant: &self.constant + &(&other.constant * factor) }
    }

    /// Replaces, all at once, the variables for which `rule` gives a value.
    pub fn substituted(&self, rule: impl Fn(Var) -> Option<Linear>) -> Linear {
        self.terms.iter().fold(self.constant.clone().into(), |sum: Linear, (var, coefficient)| {
            sum.add_scaled(&rule(*var).unwrap_or_else(|| Linear::var(*var)), coefficient)
        })
    }

    pub fn at(&self, var: Var, value: &Linear) -> Linear {
        match self.coefficient(var) {
            Some(coefficient) => self.add_scaled(&(value - &Linear::var(var)), coefficient),
            None => self.clone(),
        }
    }

    /// Dividing by this leaves coefficients that are coprime integers. It is 0 for a constant, and else positive.
    pub fn content(&self) -> Fraction {
        self.terms.iter().fold(Fraction::ZERO, |content, term| content.gcd(&term.1))
    }

    /// The same direction with coprime integer coefficients and no constant.
    pub fn primitive(&self) -> Linear {
        if self.terms.is_empty() { Linear::default() } else { self.without_constant().times(self.content().recip()) }
    }

    pub fn is_integral(&self) -> bool {
        self.constant.is_integer() && self.terms.iter().all(|term| term.1.is_integer())
    }
}

impl From<Fraction> for Linear {
    fn from(constant: Fraction) -> Linear {
        Linear { terms: SmallVec::new(), constant }
    }
}

impl From<i64> for Linear {
    fn from(constant: i64) -> Linear {
        Fraction::from(constant).into()
    }
}

impl FromIterator<(Var, Fraction)> for Linear {
    fn from_iter<I: IntoIterator<Item = (Var, Fraction)>>(terms: I) -> Linear {
        let mut sorted: Vec<(Var, Fraction)> = terms.into_iter().collect();
        sorted.sort_by_key(|term| term.0);
        let sums = sorted
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| (same[0].0, same[1..].iter().fold(same[0].1.clone(), |sum, term| &sum + &term.1)));
        Linear { terms: sums.filter(|term| !term.1.is_zero()).collect(), constant: Fraction::ZERO }
    }
}

impl ops::Add for &Linear {
    type Output = Linear;
    fn add(self, other: &Linear) -> Linear {
        self.add_scaled(other, &Fraction::ONE)
    }
}

impl ops::Sub for &Linear {
    type Output = Linear;
    fn sub(self, other: &Linear) -> Linear {
        self.add_scaled(other, &Fraction::from(-1))
    }
}

impl ops::Neg for &Linear {
    type Output = Linear;
    fn neg(self) -> Linear {
        self.times(-1)
    }
}

impl fmt::Debug for Linear {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.terms.iter().try_for_each(|(var, coefficient)| write!(f, "{coefficient:?}*v{var} + "))?;
        write!(f, "{:?}", self.constant)
    }
}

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

    #[inline]
    pub fn terms(&self) -> &[(Var, Fraction)] {
        &self.terms
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + Clone {
        self.terms.iter().map(|term| term.0)
    }

    #[inline]
    pub fn coefficient(&self, var: Var) -> Option<&Fraction> {
        self.terms.binary_search_by_key(&var, |term| term.0).ok().map(|at| &self.terms[at].1)
    }

    #[inline]
    pub fn mentions(&self, var: Var) -> bool {
        self.coefficient(var).is_some()
    }

    #[inline]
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
        let factor = factor.into();
        let terms = if factor.is_zero() { &[] } else { self.terms() };
        Linear { terms: terms.iter().map(|it| (it.0, &it.1 * &factor)).collect(), constant: &self.constant * &factor }
    }

    /// `self + factor * other`
    pub fn add_scaled(&self, other: &Linear, factor: &Fraction) -> Linear {
        if factor.is_zero() {
            return self.clone();
        }
        let (mut own, theirs) = (self.terms(), other.terms());
        let mut terms =
            SmallVec::with_capacity(if own.len() + theirs.len() > 4 { own.len() + theirs.len() } else { 0 });
        for (var, coefficient) in theirs {
            let mut sum = coefficient * factor;
            while let [first, rest @ ..] = own
                && first.0 <= *var
            {
                if first.0 == *var {
                    sum = &sum + &first.1
                } else {
                    terms.push(first.clone())
                }
                own = rest;
            }
            if !sum.is_zero() {
                terms.push((*var, sum));
            }
        }
        own.iter().for_each(|term| terms.push(term.clone()));
        Linear { terms, constant: &self.constant + &(&other.constant * factor) }
    }

    /// Replaces, all at once, the variables for which `rule` gives a value.
    pub fn substituted(&self, rule: impl Fn(Var) -> Option<Linear>) -> Linear {
        let (mut kept, mut put) = (Linear::from(self.constant.clone()), None::<Linear>);
        for term in self.terms() {
            match rule(term.0) {
                Some(value) => put = Some(put.unwrap_or_default().add_scaled(&value, &term.1)),
                None => kept.terms.push(term.clone()),
            }
        }
        if let Some(put) = put { &kept + &put } else { kept }
    }

    /// Gives each variable a new number. They must stay in order.
    pub(super) fn renumbered(&self, number: impl Fn(Var) -> Var) -> Linear {
        Linear {
            terms: self.terms.iter().map(|it| (number(it.0), it.1.clone())).collect(),
            constant: self.constant.clone(),
        }
    }

    pub fn at(&self, var: Var, value: &Linear) -> Linear {
        match self.coefficient(var) {
            Some(coefficient) => self.add_scaled(&(value - &Linear::var(var)), coefficient),
            None => self.clone(),
        }
    }

    /// Dividing by this leaves coefficients that are coprime integers. It is 0 for a constant, and else positive.
    pub fn content(&self) -> Fraction {
        let whole = || self.terms.iter().map(|term| term.1.as_i64());
        if whole().all(|it| it.is_some()) && whole().any(|it| matches!(it, Some(1 | -1))) {
            return Fraction::ONE;
        }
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

//! Affine forms.

use super::Fraction;
use smallvec::SmallVec;
use std::{fmt, ops};

pub type Var = u32;

/// Up to this many terms are quicker to go through than to bisect.
const SHORT: usize = 6;

/// A constant and multiples of variables, in rising order and none of them zero.
#[derive(Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Linear {
    terms: SmallVec<[(Var, Fraction); 2]>,
    pub constant: Fraction,
}

impl Linear {
    #[inline]
    pub fn var(var: Var) -> Linear {
        Linear::term(var, Fraction::ONE)
    }

    #[inline]
    pub fn term(var: Var, coefficient: Fraction) -> Linear {
        if coefficient.is_zero() { Linear::default() } else { Linear::default().with_term(var, coefficient) }
    }

    /// It does not mention the variable yet, and the coefficient is not zero.
    #[inline]
    pub(super) fn with_term(mut self, var: Var, coefficient: Fraction) -> Linear {
        self.terms.insert(self.terms.partition_point(|term| term.0 < var), (var, coefficient));
        self
    }

    pub(super) fn without(mut self, var: Var) -> Linear {
        self.terms.retain(|term| term.0 != var);
        self
    }

    /// With no constant. `each` keeps the variables in order and gives no zero.
    #[inline]
    fn mapped(&self, each: impl Fn(&(Var, Fraction)) -> (Var, Fraction)) -> Linear {
        let terms = match self.terms() {
            [] => SmallVec::new(),
            [only] => SmallVec::from_buf_and_len([each(only), (0, Fraction::ZERO)], 1),
            [first, second] => SmallVec::from_buf([each(first), each(second)]),
            all => SmallVec::from_vec(all.iter().map(each).collect()),
        };
        Linear { terms, constant: Fraction::ZERO }
    }

    /// The factor is not zero.
    pub(super) fn linear_part_times(&self, factor: &Fraction) -> Linear {
        self.mapped(|term| (term.0, &term.1 * factor))
    }

    #[inline]
    pub fn terms(&self) -> &[(Var, Fraction)] {
        &self.terms
    }

    #[inline]
    pub fn vars(&self) -> impl Iterator<Item = Var> + Clone {
        self.terms.iter().map(|term| term.0)
    }

    #[inline]
    pub fn coefficient(&self, var: Var) -> Option<&Fraction> {
        let terms = self.terms();
        let at = if terms.len() <= SHORT {
            terms.iter().position(|term| term.0 == var)
        } else {
            terms.binary_search_by_key(&var, |term| term.0).ok()
        };
        at.map(|at| &terms[at].1)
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

    #[inline]
    pub fn without_constant(&self) -> Linear {
        self.mapped(Clone::clone)
    }

    /// The terms that pass the test, with no constant.
    pub fn part(&self, keep: impl Fn(Var, &Fraction) -> bool) -> Linear {
        Linear { terms: self.terms.iter().filter(|term| keep(term.0, &term.1)).cloned().collect(), ..Linear::default() }
    }

    pub fn plus(&self, amount: impl Into<Fraction>) -> Linear {
        Linear { constant: &self.constant + &amount.into(), ..self.without_constant() }
    }

    pub fn times(&self, factor: impl Into<Fraction>) -> Linear {
        let factor = factor.into();
        match factor.is_zero() {
            true => Linear::default(),
            false => Linear { constant: &self.constant * &factor, ..self.linear_part_times(&factor) },
        }
    }

    /// `self + factor * other`
    pub fn add_scaled(&self, other: &Linear, factor: &Fraction) -> Linear {
        if factor.is_zero() {
            return self.clone();
        }
        let (mut own, theirs) = (self.terms(), other.terms());
        if own.is_empty() || theirs.is_empty() {
            let terms = if own.is_empty() { other.linear_part_times(factor) } else { self.without_constant() }.terms;
            return Linear { terms, constant: &self.constant + &(&other.constant * factor) };
        }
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
                Some(value) if put.is_none() && term.1 == Fraction::ONE => put = Some(value),
                Some(value) => put = Some(put.unwrap_or_default().add_scaled(&value, &term.1)),
                None => kept.terms.push(term.clone()),
            }
        }
        match put {
            Some(put) if kept.terms.is_empty() && kept.constant.is_zero() => put,
            Some(put) => &kept + &put,
            None => kept,
        }
    }

    /// Gives each variable a new number. They must stay in order.
    pub(super) fn renumbered(&self, number: impl Fn(Var) -> Var) -> Linear {
        Linear { constant: self.constant.clone(), ..self.mapped(|term| (number(term.0), term.1.clone())) }
    }

    pub fn at(&self, var: Var, value: &Linear) -> Linear {
        match self.coefficient(var) {
            Some(coefficient) => self.clone().without(var).add_scaled(value, coefficient),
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
        if self.terms.is_empty() { Linear::default() } else { self.linear_part_times(&self.content().recip()) }
    }

    pub fn is_integral(&self) -> bool {
        self.constant.is_integer() && self.terms.iter().all(|term| term.1.is_integer())
    }
}

impl Clone for Linear {
    #[inline]
    fn clone(&self) -> Linear {
        Linear { constant: self.constant.clone(), ..self.without_constant() }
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

//! Exact fractions that live in machine words until they outgrow them.

use crate::number::{self, as_integer};
use crate::{Int, Rat};
use num_rational::Rational64;
use num_traits::{CheckedAdd, ToPrimitive};
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::{fmt, ops};

/// Each number has one form, so equal numbers compare equal.
#[derive(Clone)]
pub struct Fraction(Form);

#[derive(Clone)]
enum Form {
    /// The numerator is never `i64::MIN`, so that it can be negated.
    Small(Rational64),
    Large(Arc<Rat>),
}

impl Fraction {
    pub const ZERO: Fraction = Fraction(Form::Small(Rational64::new_raw(0, 1)));
    pub const ONE: Fraction = Fraction(Form::Small(Rational64::new_raw(1, 1)));

    /// None for a number that does not fit in machine words.
    pub(crate) fn small(value: &Rat) -> Option<Fraction> {
        Fraction::fitting(Rational64::new_raw(value.numerator().try_into().ok()?, value.denominator().try_into().ok()?))
    }

    pub fn to_rat(&self) -> Rat {
        match &self.0 {
            Form::Small(value) if value.is_integer() => (*value.numer()).into(),
            Form::Small(value) => {
                let (top, bottom) = (*value.numer(), *value.denom());
                Rat::from_parts_const((top < 0).into(), top.unsigned_abs().into(), bottom.unsigned_abs().into())
            }
            Form::Large(value) => (**value).clone(),
        }
    }

    pub fn to_f64(&self) -> f64 {
        match &self.0 {
            Form::Small(value) => value.to_f64().unwrap_or(f64::NAN),
            Form::Large(value) => value.to_f64_fast(),
        }
    }

    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        match &self.0 {
            Form::Small(value) if *value.denom() == 1 => Some(*value.numer()),
            _ => None,
        }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        self.as_i64() == Some(0)
    }

    #[inline]
    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Form::Small(value) => *value.numer() < 0,
            Form::Large(value) => number::is_negative(value),
        }
    }

    #[inline]
    pub fn is_positive(&self) -> bool {
        !self.is_zero() && !self.is_negative()
    }

    #[inline]
    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Form::Small(value) => value.is_integer(),
            Form::Large(value) => as_integer(value).is_some(),
        }
    }

    pub fn abs(&self) -> Fraction {
        if self.is_negative() { -self } else { self.clone() }
    }

    pub fn floor(&self) -> Fraction {
        match &self.0 {
            _ if self.is_integer() => self.clone(),
            Form::Small(value) => value.numer().div_euclid(*value.denom()).into(),
            Form::Large(value) => value.floor().into(),
        }
    }

    pub fn ceil(&self) -> Fraction {
        if self.is_integer() { self.clone() } else { -&(-self).floor() }
    }

    /// The number is not zero.
    pub fn recip(&self) -> Fraction {
        match &self.0 {
            Form::Small(value) => Fraction(Form::Small(value.recip())),
            Form::Large(value) => (Rat::ONE / &**value).into(),
        }
    }

    /// The largest number of which both are whole multiples.
    pub fn gcd(&self, other: &Fraction) -> Fraction {
        let (mut a, mut b) = (self.abs(), other.abs());
        while !b.is_zero() {
            let rest = match (a.as_i64(), b.as_i64()) {
                (Some(a), Some(b)) => (a % b).into(),
                _ => &a - &(&(&a / &b).floor() * &b),
            };
            (a, b) = (b, rest);
        }
        a
    }

    #[inline]
    fn fitting(value: Rational64) -> Option<Fraction> {
        (*value.numer() != i64::MIN).then_some(Fraction(Form::Small(value)))
    }

    /// For what is not a whole number that fits. Out of line, so that the common case is small enough to inline.
    #[inline(never)]
    fn combined(
        &self,
        other: &Fraction,
        small: impl Fn(&Rational64, &Rational64) -> Option<Rational64>,
        large: impl Fn(Rat, Rat) -> Rat,
    ) -> Fraction {
        let quick = match (&self.0, &other.0) {
            (Form::Small(a), Form::Small(b)) => small(a, b),
            _ => None,
        };
        quick.and_then(Fraction::fitting).unwrap_or_else(|| large(self.to_rat(), other.to_rat()).into())
    }

    #[inline]
    fn whole(&self, other: &Fraction, operation: impl Fn(i64, i64) -> Option<i64>) -> Option<Fraction> {
        Fraction::fitting(Rational64::new_raw(operation(self.as_i64()?, other.as_i64()?)?, 1))
    }

    #[inline(never)]
    fn compared(&self, other: &Fraction) -> Ordering {
        let wide = |a: &Rational64, b: &Rational64| i128::from(*a.numer()) * i128::from(*b.denom());
        match (&self.0, &other.0) {
            (Form::Small(a), Form::Small(b)) => wide(a, b).cmp(&wide(b, a)),
            (Form::Large(a), Form::Large(b)) => a.cmp(b),
            // A whole number that does not fit lies beyond all that do.
            (Form::Large(_), _) if self.is_integer() => {
                if self.is_negative() {
                    Ordering::Less
                } else {
                    Ordering::Greater
                }
            }
            (_, Form::Large(_)) if other.is_integer() => other.compared(self).reverse(),
            _ => self.to_rat().cmp(&other.to_rat()),
        }
    }
}

/// Adding a whole number leaves a fraction in its lowest terms.
fn small_sum(a: &Rational64, b: &Rational64) -> Option<Rational64> {
    let (whole, other) = if *a.denom() == 1 { (a, b) } else { (b, a) };
    match *whole.denom() {
        1 => Some(Rational64::new_raw(
            whole.numer().checked_mul(*other.denom())?.checked_add(*other.numer())?,
            *other.denom(),
        )),
        _ => a.checked_add(b),
    }
}

/// Cancelling across leaves the product in its lowest terms.
fn small_product(a: &Rational64, b: &Rational64) -> Option<Rational64> {
    let cancelled = |top: i64, bottom: i64| {
        let (mut common, mut rest) = (bottom, if bottom == 1 { 0 } else { top.abs() });
        while rest != 0 && common != 1 {
            (common, rest) = (rest, common % rest);
        }
        if common == 1 { (top, bottom) } else { (top / common, bottom / common) }
    };
    let (first, second) = (cancelled(*a.numer(), *b.denom()), cancelled(*b.numer(), *a.denom()));
    Some(Rational64::new_raw(first.0.checked_mul(second.0)?, first.1.checked_mul(second.1)?))
}

impl Default for Fraction {
    fn default() -> Fraction {
        Fraction::ZERO
    }
}

impl From<i64> for Fraction {
    #[inline]
    fn from(value: i64) -> Fraction {
        Fraction::fitting(Rational64::from_integer(value)).unwrap_or_else(|| Rat::from(value).into())
    }
}

impl From<Int> for Fraction {
    fn from(value: Int) -> Fraction {
        i64::try_from(&value).map_or_else(|_| Rat::from(value).into(), Fraction::from)
    }
}

impl From<Rat> for Fraction {
    fn from(value: Rat) -> Fraction {
        Fraction::small(&value).unwrap_or_else(|| Fraction(Form::Large(Arc::new(value))))
    }
}

impl ops::Add for &Fraction {
    type Output = Fraction;
    #[inline]
    fn add(self, other: &Fraction) -> Fraction {
        self.whole(other, i64::checked_add).unwrap_or_else(|| self.combined(other, small_sum, |a, b| a + b))
    }
}

impl ops::Sub for &Fraction {
    type Output = Fraction;
    #[inline]
    fn sub(self, other: &Fraction) -> Fraction {
        self + &-other
    }
}

impl ops::Mul for &Fraction {
    type Output = Fraction;
    #[inline]
    fn mul(self, other: &Fraction) -> Fraction {
        self.whole(other, i64::checked_mul).unwrap_or_else(|| match (self.as_i64(), other.as_i64()) {
            (Some(1), _) => other.clone(),
            (_, Some(1)) => self.clone(),
            _ => self.combined(other, small_product, |a, b| a * b),
        })
    }
}

impl ops::Div for &Fraction {
    type Output = Fraction;
    fn div(self, other: &Fraction) -> Fraction {
        ops::Mul::mul(self, &other.recip())
    }
}

impl ops::Neg for &Fraction {
    type Output = Fraction;
    #[inline]
    fn neg(self) -> Fraction {
        match &self.0 {
            Form::Small(value) => Fraction(Form::Small(-value)),
            Form::Large(value) => (-&**value).into(),
        }
    }
}

impl PartialEq for Fraction {
    #[inline]
    fn eq(&self, other: &Fraction) -> bool {
        match (&self.0, &other.0) {
            (Form::Small(a), Form::Small(b)) => a.numer() == b.numer() && a.denom() == b.denom(),
            (Form::Large(a), Form::Large(b)) => a == b,
            _ => false,
        }
    }
}

impl Eq for Fraction {}

impl Ord for Fraction {
    #[inline]
    fn cmp(&self, other: &Fraction) -> Ordering {
        self.as_i64().zip(other.as_i64()).map_or_else(|| self.compared(other), |(a, b)| a.cmp(&b))
    }
}

impl PartialOrd for Fraction {
    #[inline]
    fn partial_cmp(&self, other: &Fraction) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Fraction {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.0 {
            Form::Small(value) => (value.numer(), value.denom()).hash(state),
            Form::Large(value) => value.hash(state),
        }
    }
}

impl fmt::Debug for Fraction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.to_rat())
    }
}

//! Exact numbers, and the integer functions that formulas use. Small values do not allocate.

use crate::Stop;
use crate::linear::Fraction;
use dashu_base::{BitTest, DivEuclid, DivRem, Gcd, UnsignedAbs};
use dashu_int::UBig;

pub type Int = dashu_int::IBig;
pub type Rat = dashu_ratio::RBig;

/// The largest number that a power, a binomial or a harmonic sum may produce.
pub const MAX_BITS: usize = 1 << 20;

pub fn ratio(numerator: impl Into<Int>, denominator: impl Into<Int>) -> Rat {
    Rat::from_parts_signed(numerator.into(), denominator.into())
}

/// `a * b`. Most coefficients are small, and machine integers multiply those several times faster.
pub fn times(a: &Rat, b: &Rat) -> Rat {
    Fraction::small(a).zip(Fraction::small(b)).map_or_else(|| a * b, |(a, b)| (&a * &b).to_rat())
}

/// `a + b`, or with `negate` `a - b`.
pub fn plus(a: &Rat, b: &Rat, negate: bool) -> Rat {
    match Fraction::small(a).zip(Fraction::small(b)) {
        Some((a, b)) => if negate { &a - &b } else { &a + &b }.to_rat(),
        None if negate => a - b,
        None => a + b,
    }
}

pub fn as_integer(value: &Rat) -> Option<&Int> {
    value.denominator().is_one().then(|| value.numerator())
}

pub fn denominator(value: &Rat) -> Int {
    value.denominator().clone().into()
}

pub fn is_negative(value: &Rat) -> bool {
    *value.numerator() < Int::ZERO
}

pub fn magnitude(value: &Int) -> Int {
    value.unsigned_abs().into()
}

pub fn bits(value: &Int) -> usize {
    value.unsigned_abs().bit_len()
}

pub fn gcd(a: &Int, b: &Int) -> Int {
    if a.is_zero() && b.is_zero() { Int::ZERO } else { a.gcd(b).into() }
}

pub fn lcm(a: &Int, b: &Int) -> Int {
    if a.is_zero() || b.is_zero() { Int::ZERO } else { magnitude(&(a / gcd(a, b) * b)) }
}

/// The quotient, rounded towards zero, and the remainder. The divisor is not zero.
pub fn div_rem(a: &Int, b: &Int) -> (Int, Int) {
    a.div_rem(b)
}

/// Rounds down. The divisor is not zero.
pub fn floor_div(a: &Int, b: &Int) -> Int {
    if *b < Int::ZERO { (-a).div_euclid(-b) } else { a.div_euclid(b) }
}

/// `0^0` is 1.
pub fn power(base: &Rat, exponent: &Int) -> Result<Rat, Stop> {
    if exponent.is_zero() || base.is_one() {
        return Ok(Rat::ONE);
    }
    if base.is_zero() {
        return if *exponent > Int::ZERO { Ok(Rat::ZERO) } else { Err(Stop::NoRule("division by zero")) };
    }
    if *base == Rat::NEG_ONE {
        return Ok(if exponent % 2i32 == 0 { Rat::ONE } else { Rat::NEG_ONE });
    }
    let times = usize::try_from(magnitude(exponent)).map_err(|_| Stop::TooLarge)?;
    let size = bits(base.numerator()).max(base.denominator().bit_len());
    if (size - 1).saturating_mul(times) > MAX_BITS {
        return Err(Stop::TooLarge);
    }
    let (top, bottom) = (base.numerator().pow(times), denominator(base).pow(times));
    Ok(if *exponent > Int::ZERO { ratio(top, bottom) } else { ratio(bottom, top) })
}

/// The largest `k` with `base^k <= x`, and 0 where there is none. The base is at least 2.
pub fn ilog(base: &Int, x: &Int) -> Int {
    if *x < Int::ONE { Int::ZERO } else { x.ilog(&base.unsigned_abs()).into() }
}

/// The largest `k` with `k^degree <= x`, and 0 where there is none. The degree is at least 1.
pub fn iroot(degree: u32, x: &Int) -> Int {
    if *x < Int::ONE { Int::ZERO } else { x.nth_root(degree as usize) }
}

/// 0 outside `0 <= k <= n`.
pub fn binomial(n: &Int, k: &Int) -> Result<Int, Stop> {
    if *k < Int::ZERO || k > n {
        return Ok(Int::ZERO);
    }
    let factors = usize::try_from(k.clone().min(n - k)).map_err(|_| Stop::TooLarge)?;
    if factors.saturating_mul(bits(n)) > MAX_BITS {
        return Err(Stop::TooLarge);
    }
    Ok(product(&(n - factors + 1), factors) / product(&Int::ONE, factors))
}

/// `1 + 1/2 + ... + 1/n`, and 0 for `n < 1`.
pub fn harmonic(n: &Int) -> Result<Rat, Stop> {
    fn between(low: usize, high: usize) -> (UBig, UBig) {
        if low == high {
            return (UBig::ONE, low.into());
        }
        let middle = (low + high) / 2;
        let ((a, b), (c, d)) = (between(low, middle), between(middle + 1, high));
        (a * &d + c * &b, b * d)
    }
    if *n < Int::ONE {
        return Ok(Rat::ZERO);
    }
    match usize::try_from(n) {
        Ok(last) if last.saturating_mul(bits(n)) <= MAX_BITS => {
            let (top, bottom) = between(1, last);
            Ok(Rat::from_parts(top.into(), bottom))
        }
        _ => Err(Stop::TooLarge),
    }
}

/// `first * (first + 1) * ...`, split in halves so that the factors stay balanced.
fn product(first: &Int, count: usize) -> Int {
    match count {
        0 => Int::ONE,
        1 => first.clone(),
        _ => product(first, count / 2) * product(&(first + count / 2), count - count / 2),
    }
}

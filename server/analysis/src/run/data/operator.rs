//! Arithmetic on machine integers, on exact numbers and on ranges.

use super::{End, Fault, Range, Value};
use crate::lang::{Builtin, Op};
use costdist_algebra::number::{self, MAX_BITS, as_integer, bits};
use costdist_algebra::{Int, Rat, Stop};

/// A function of two numbers. One that takes a single number ignores the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    /// `floor(a / b)`, kept together so that no fraction arises.
    FloorDiv,
    Mod,
    Quot,
    Rem,
    Min,
    Max,
    Shl,
    Shr,
    BitAnd,
    BitOr,
    BitXor,
    Binom,
    Harmonic,
    Ilog,
    Iroot,
    Floor,
    Wrap {
        signed: bool,
        bits: u8,
    },
}

impl Operator {
    /// None for the builtins that are not arithmetic.
    pub fn of(builtin: Builtin) -> Option<Operator> {
        Some(match builtin {
            Builtin::Floor => Operator::Floor,
            Builtin::Mod => Operator::Mod,
            Builtin::Min => Operator::Min,
            Builtin::Max => Operator::Max,
            Builtin::Binom => Operator::Binom,
            Builtin::Harmonic => Operator::Harmonic,
            Builtin::Ilog => Operator::Ilog,
            Builtin::Iroot => Operator::Iroot,
            Builtin::Quot => Operator::Quot,
            Builtin::Rem => Operator::Rem,
            Builtin::Shl => Operator::Shl,
            Builtin::Shr => Operator::Shr,
            Builtin::BitAnd => Operator::BitAnd,
            Builtin::BitOr => Operator::BitOr,
            Builtin::BitXor => Operator::BitXor,
            Builtin::Wrap { signed, bits } => Operator::Wrap { signed, bits },
            Builtin::Fill
            | Builtin::Get
            | Builtin::Set
            | Builtin::Flip
            | Builtin::Uniform
            | Builtin::Permutation
            | Builtin::Expect => {
                return None;
            }
        })
    }

    pub fn apply(self, a: &Value, b: &Value) -> Result<Value, Fault> {
        if let (Value::Small(a), Value::Small(b)) = (a, b)
            && let Some(result) = self.on_small(*a, *b)
        {
            return Ok(Value::Small(result));
        }
        if let (Some(a), Some(b)) = (a.exact(), b.exact()) {
            return self.on_exact(a, b).map(Value::from);
        }
        if matches!(a, Value::Array(_)) || matches!(b, Value::Array(_)) {
            return Err(Fault::undefined("an array is used as a number"));
        }
        let is_fraction = |value: &Value| matches!(value, Value::Large(_)) && value.integer().is_none();
        if self == Operator::Div || is_fraction(a) || is_fraction(b) {
            return Err(Stop::NoRule("a fraction depends on unknown data").into());
        }
        Ok(self.on_ranges(&a.range(), &b.range()).into())
    }

    /// None where the result needs more care than machine integers give.
    #[inline(always)]
    pub fn on_small(self, a: i64, b: i64) -> Option<i64> {
        match self {
            Operator::Add => a.checked_add(b),
            Operator::Sub => a.checked_sub(b),
            Operator::Mul => a.checked_mul(b),
            Operator::Quot => a.checked_div(b),
            Operator::Rem => a.checked_rem(b),
            Operator::Mod => a.checked_rem_euclid(b),
            Operator::FloorDiv if b > 0 => Some(a.div_euclid(b)),
            Operator::Min => Some(a.min(b)),
            Operator::Max => Some(a.max(b)),
            Operator::Shl if (0..63).contains(&b) => a.checked_mul(1 << b),
            Operator::Shr if b >= 0 => Some(a >> b.min(63)),
            Operator::BitAnd => Some(a & b),
            Operator::BitOr => Some(a | b),
            Operator::BitXor => Some(a ^ b),
            Operator::Floor => Some(a),
            Operator::Pow => a.checked_pow(b.try_into().ok()?),
            Operator::Wrap { signed, bits: 64.. } => (signed || a >= 0).then_some(a),
            Operator::Wrap { signed: true, bits } => Some(a << (64 - bits) >> (64 - bits)),
            Operator::Wrap { signed: false, bits } => Some(a & (i64::MAX >> (63 - bits))),
            _ => None,
        }
    }

    /// `Div` is left open, as its results are not integers.
    pub fn on_ranges(self, a: &Range, b: &Range) -> Range {
        let power_of_two = || b.meet(&Range::NATURAL).map(|count| Range::between(2, 2).pow(&count));
        let rising = |function: &dyn Fn(&Int) -> Int| Range {
            low: clamped(&b.low).map(function),
            high: clamped(&b.high).map(function),
        };
        match self {
            Operator::Add => a.add(b),
            Operator::Sub => a.add(&b.neg()),
            Operator::Mul => a.mul(b),
            Operator::Pow => a.pow(b),
            Operator::FloorDiv => a.floor_div(b),
            Operator::Mod => a.modulo(b),
            Operator::Quot => a.quot(b),
            Operator::Rem => a.rem(b),
            Operator::Min => Range { low: (&a.low).min(&b.low).clone(), high: (&a.high).min(&b.high).clone() },
            Operator::Max => Range { low: (&a.low).max(&b.low).clone(), high: (&a.high).max(&b.high).clone() },
            Operator::Shl => power_of_two().map_or(Range::ALL, |factor| a.mul(&factor)),
            Operator::Shr => power_of_two().map_or(Range::ALL, |divisor| a.floor_div(&divisor)),
            Operator::BitAnd => a.bit_and(b),
            Operator::BitOr => a.bit_or(b),
            Operator::BitXor => a.covering_bits(b),
            Operator::Floor => a.clone(),
            Operator::Wrap { signed, bits } => a.wrap(signed, bits),
            Operator::Ilog => match a.single() {
                Some(base) if *base > Int::ONE => rising(&|x| number::ilog(base, x)),
                _ => Range::NATURAL,
            },
            Operator::Iroot => match a.single().map(u32::try_from) {
                Some(Ok(degree @ 1..)) => rising(&|x| root(degree, x)),
                _ => Range::NATURAL,
            },
            Operator::Binom => Range::NATURAL,
            Operator::Div | Operator::Harmonic => Range::ALL,
        }
    }

    fn on_exact(self, a: Rat, b: Rat) -> Result<Rat, Fault> {
        let result = match self {
            Operator::Div | Operator::FloorDiv if a.is_zero() => a,
            Operator::Div | Operator::FloorDiv | Operator::Mod | Operator::Quot | Operator::Rem if b.is_zero() => {
                return Err(Fault::undefined("division by zero"));
            }
            Operator::Pow if a.is_zero() && b < Rat::ZERO => return Err(Fault::undefined("division by zero")),
            Operator::Add => a + b,
            Operator::Sub => a - b,
            Operator::Mul => a * b,
            Operator::Div => a / b,
            Operator::Pow => number::power(&a, whole(&b)?)?,
            Operator::FloorDiv => (a / b).floor().into(),
            Operator::Mod => {
                let modulus = if b < Rat::ZERO { -b } else { b };
                &a - Rat::from((&a / &modulus).floor()) * modulus
            }
            Operator::Min => a.min(b),
            Operator::Max => a.max(b),
            Operator::Floor => a.floor().into(),
            Operator::Harmonic => number::harmonic(whole(&a)?)?,
            Operator::Ilog | Operator::Iroot => self.on_integers(whole(&a)?, &b.floor())?.into(),
            _ => self.on_integers(whole(&a)?, whole(&b)?)?.into(),
        };
        if bits(result.numerator()) > MAX_BITS || bits(&number::denominator(&result)) > MAX_BITS {
            return Err(Stop::TooLarge.into());
        }
        Ok(result)
    }

    fn on_integers(self, a: &Int, b: &Int) -> Result<Int, Fault> {
        let count = || usize::try_from(b).unwrap_or(usize::MAX);
        Ok(match self {
            Operator::Shl | Operator::Shr if *b < Int::ZERO => {
                return Err(Fault::undefined("a shift by a negative count"));
            }
            Operator::Shl if count() > MAX_BITS => return Err(Stop::TooLarge.into()),
            Operator::Shl => a << count(),
            Operator::Shr => a >> count().min(bits(a) + 1),
            Operator::Quot => a / b,
            Operator::Rem => a % b,
            Operator::BitAnd => a & b,
            Operator::BitOr => a | b,
            Operator::BitXor => a ^ b,
            Operator::Binom => number::binomial(a, b)?,
            Operator::Ilog if *a > Int::ONE && *b > Int::ZERO => number::ilog(a, b),
            Operator::Ilog => return Err(Fault::undefined(format!("ilog({a}, {b}) is undefined"))),
            Operator::Iroot if *a > Int::ZERO && *b >= Int::ZERO => root(u32::try_from(a).unwrap_or(u32::MAX), b),
            Operator::Iroot => return Err(Fault::undefined(format!("iroot({a}, {b}) is undefined"))),
            Operator::Wrap { signed, bits } => {
                let count = Int::ONE << usize::from(bits);
                let value = a & (&count - 1);
                if signed && value >= &count >> 1 { value - count } else { value }
            }
            _ => unreachable!("{self:?} takes fractions too"),
        })
    }
}

impl From<Op> for Operator {
    fn from(op: Op) -> Operator {
        match op {
            Op::Add => Operator::Add,
            Op::Sub => Operator::Sub,
            Op::Mul => Operator::Mul,
            Op::Div => Operator::Div,
            Op::Pow => Operator::Pow,
        }
    }
}

fn clamped(end: &End) -> End {
    end.clone().max(End::ZERO)
}

/// A degree past the number's length gives the same root, at less cost.
fn root(degree: u32, x: &Int) -> Int {
    number::iroot(degree.min(bits(x) as u32 + 1), x)
}

fn whole(value: &Rat) -> Result<&Int, Fault> {
    as_integer(value).ok_or_else(|| Fault::undefined(format!("{value} is used where an integer is needed")))
}

//! Intervals of integers. Every operation gives limits that hold all results that are defined.

use super::negated;
use crate::lang::Relation;
use costdist_algebra::Int;
use costdist_algebra::number::{bits, floor_div};

/// Limits with more bits than this are given up, so that squaring in a loop stays cheap.
const MAX_END_BITS: usize = 4096;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum End {
    Below,
    At(Int),
    Above,
}

/// Inclusive and never empty.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    pub low: End,
    pub high: End,
}

impl End {
    pub const ZERO: End = End::At(Int::ZERO);

    pub fn finite(&self) -> Option<&Int> {
        match self {
            End::At(value) => Some(value),
            _ => None,
        }
    }

    pub fn map(&self, change: impl FnOnce(&Int) -> Int) -> End {
        self.finite().map_or_else(|| self.clone(), |value| End::At(change(value)))
    }

    fn neg(&self) -> End {
        match self {
            End::Below => End::Above,
            End::At(value) => End::At(-value),
            End::Above => End::Below,
        }
    }

    /// Both are lower ends or both are upper ends.
    fn add(&self, other: &End) -> End {
        other.finite().map_or_else(|| other.clone(), |b| self.map(|a| a + b))
    }

    fn mul(&self, other: &End) -> End {
        match (self, other) {
            (End::At(a), End::At(b)) => End::At(a * b),
            _ if *self == End::ZERO || *other == End::ZERO => End::ZERO,
            _ if (*self > End::ZERO) == (*other > End::ZERO) => End::Above,
            _ => End::Below,
        }
    }
}

impl Range {
    pub const ALL: Range = Range { low: End::Below, high: End::Above };
    pub const NATURAL: Range = Range { low: End::ZERO, high: End::Above };
    pub const POSITIVE: Range = Range { low: End::At(Int::ONE), high: End::Above };

    pub fn between(low: impl Into<Int>, high: impl Into<Int>) -> Range {
        Range { low: End::At(low.into()), high: End::At(high.into()) }
    }

    pub fn new(low: End, high: End) -> Option<Range> {
        (low <= high).then_some(Range { low, high })
    }

    /// The values of a C type of that width.
    pub fn of_type(signed: bool, width: u8) -> Range {
        let count = Int::ONE << usize::from(width);
        let low = if signed { -(&count >> 1) } else { Int::ZERO };
        Range::between(low.clone(), low + count - 1)
    }

    pub fn single(&self) -> Option<&Int> {
        self.low.finite().filter(|_| self.low == self.high)
    }

    pub fn contains(&self, other: &Range) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    pub fn join(&self, other: &Range) -> Range {
        Range { low: (&self.low).min(&other.low).clone(), high: (&self.high).max(&other.high).clone() }
    }

    pub fn meet(&self, other: &Range) -> Option<Range> {
        Range::new((&self.low).max(&other.low).clone(), (&self.high).min(&other.high).clone())
    }

    /// A falling end stops once at 0, which is where most counters stop.
    pub fn widen(&self, next: &Range) -> Range {
        let fallen = if next.low >= End::ZERO { End::ZERO } else { End::Below };
        Range {
            low: if next.low < self.low { fallen } else { self.low.clone() },
            high: if next.high > self.high { End::Above } else { self.high.clone() },
        }
    }

    /// The part of this range that stands in `relation` to some value of `other`.
    pub fn such_that(&self, relation: Relation, other: &Range) -> Option<Range> {
        let up_to = |high| self.meet(&Range { low: End::Below, high });
        let from = |low| self.meet(&Range { low, high: End::Above });
        match relation {
            Relation::Eq => self.meet(other),
            Relation::Le => up_to(other.high.clone()),
            Relation::Ge => from(other.low.clone()),
            Relation::Lt => up_to(other.high.map(|high| high - 1)),
            Relation::Gt => from(other.low.map(|low| low + 1)),
            Relation::Ne if other.single().is_some() && other.low == self.low => self.such_that(Relation::Gt, other),
            Relation::Ne if other.single().is_some() && other.low == self.high => self.such_that(Relation::Lt, other),
            Relation::Ne => Some(self.clone()),
        }
    }

    pub fn compare(&self, relation: Relation, other: &Range) -> Option<bool> {
        match (self.such_that(relation, other), self.such_that(negated(relation), other)) {
            (Some(_), Some(_)) => None,
            (possible, _) => Some(possible.is_some()),
        }
    }

    pub fn neg(&self) -> Range {
        Range { low: self.high.neg(), high: self.low.neg() }
    }

    pub fn add(&self, other: &Range) -> Range {
        Range { low: self.low.add(&other.low), high: self.high.add(&other.high) }
    }

    pub fn mul(&self, other: &Range) -> Range {
        let corners = [&self.low, &self.high].map(|a| [a.mul(&other.low), a.mul(&other.high)]);
        let corners = corners.as_flattened();
        let range = Range { low: corners.iter().min().unwrap().clone(), high: corners.iter().max().unwrap().clone() };
        range.coarsened()
    }

    /// The same or wider, with ends of a modest size.
    pub fn coarsened(self) -> Range {
        let is_huge = |end: &End| end.finite().is_some_and(|value| bits(value) > MAX_END_BITS);
        let modest = |end: End, infinite: End| match end {
            _ if !is_huge(&end) => end,
            _ if (end > End::ZERO) == (infinite > End::ZERO) => infinite,
            _ => end.map(|value| value.signum() << (MAX_END_BITS - 1)),
        };
        Range { low: modest(self.low, End::Below), high: modest(self.high, End::Above) }
    }

    /// Rounds down.
    pub fn floor_div(&self, divisor: &Range) -> Range {
        let by_positive = |dividend: &Range, divisor: Range| {
            let divide = |end: &End, by: &End| {
                end.map(|value| by.finite().map_or_else(|| -Int::from(*value < Int::ZERO), |by| floor_div(value, by)))
            };
            Range {
                low: divide(&dividend.low, &divisor.low).min(divide(&dividend.low, &divisor.high)),
                high: divide(&dividend.high, &divisor.low).max(divide(&dividend.high, &divisor.high)),
            }
        };
        let positive = divisor.meet(&Range::POSITIVE).map(|divisor| by_positive(self, divisor));
        let negative = divisor.neg().meet(&Range::POSITIVE).map(|divisor| by_positive(&self.neg(), divisor));
        either(positive, negative)
    }

    /// Rounds towards zero.
    pub fn quot(&self, divisor: &Range) -> Range {
        self.by_sign(|dividend| divisor.by_sign_nonzero(|divisor| dividend.floor_div(divisor)))
    }

    pub fn rem(&self, divisor: &Range) -> Range {
        self.by_sign(|dividend| dividend.modulo(divisor))
    }

    /// Never negative.
    pub fn modulo(&self, modulus: &Range) -> Range {
        let Some(size) = modulus.abs().meet(&Range::POSITIVE) else { return Range::ALL };
        let whole = self.floor_div(&size);
        if whole.single().is_some_and(|whole| whole.is_zero() || size.single().is_some()) {
            return self.add(&whole.mul(&size).neg());
        }
        let high = size.high.map(|size| size - 1);
        Range { low: End::ZERO, high: if self.low >= End::ZERO { high.min(self.high.clone()) } else { high } }
    }

    /// `self^exponent`, where neither is negative or the exponent is known.
    pub fn pow(&self, exponent: &Range) -> Range {
        let raise = |base: &End, exponent: &End| match (base.finite(), exponent.finite().map(usize::try_from)) {
            (Some(base), Some(Ok(times))) if bits(base).saturating_mul(times) <= 2 * MAX_END_BITS => {
                End::At(base.pow(times))
            }
            _ => End::Above,
        };
        let rising = |base: &Range| {
            let low =
                Some(raise(&base.low, &exponent.low)).filter(|low| *low != End::Above).unwrap_or(base.low.clone());
            Range { low, high: raise(&base.high, &exponent.high) }
        };
        match exponent.single() {
            _ if exponent.low < End::ZERO => Range::ALL,
            Some(times) if times % 2 == 0 => rising(&self.abs()),
            Some(_) => self.by_sign(rising),
            None if self.low > End::ZERO => rising(self),
            None => Range::ALL,
        }
    }

    pub fn bit_and(&self, other: &Range) -> Range {
        let limit = [self, other].into_iter().filter(|side| side.low >= End::ZERO).map(|side| &side.high).min();
        limit.map_or_else(|| self.covering_bits(other), |high| Range { low: End::ZERO, high: high.clone() })
    }

    pub fn bit_or(&self, other: &Range) -> Range {
        let cover = self.covering_bits(other);
        if cover.low < End::ZERO { cover } else { Range { low: (&self.low).max(&other.low).clone(), ..cover } }
    }

    /// All numbers that need no more bits than some value of the two ranges.
    pub fn covering_bits(&self, other: &Range) -> Range {
        let both = self.join(other);
        let largest = both.high.clone().max(both.low.neg().map(|size| size - 1));
        let high = largest.map(|value| (Int::ONE << bits(value)) - 1);
        Range { low: if both.low >= End::ZERO { End::ZERO } else { high.neg().map(|value| value - 1) }, high }
    }

    pub fn wrap(&self, signed: bool, width: u8) -> Range {
        let all = Range::of_type(signed, width);
        let least = Range { low: all.low.clone(), high: all.low };
        let count = Int::ONE << usize::from(width);
        self.add(&least.neg()).modulo(&Range::between(count.clone(), count)).add(&least)
    }

    fn abs(&self) -> Range {
        either(self.meet(&Range::NATURAL), self.neg().meet(&Range::NATURAL))
    }

    /// Extends a function of natural numbers to an odd function.
    fn by_sign(&self, natural: impl Fn(&Range) -> Range) -> Range {
        let negative = self.neg().meet(&Range::POSITIVE).map(|part| natural(&part).neg());
        either(self.meet(&Range::NATURAL).map(|part| natural(&part)), negative)
    }

    fn by_sign_nonzero(&self, positive: impl Fn(&Range) -> Range) -> Range {
        let negative = self.neg().meet(&Range::POSITIVE).map(|part| positive(&part).neg());
        either(self.meet(&Range::POSITIVE).map(|part| positive(&part)), negative)
    }
}

/// Where no result is defined, nothing is claimed.
fn either(a: Option<Range>, b: Option<Range>) -> Range {
    a.into_iter().chain(b).reduce(|a, b| a.join(&b)).unwrap_or(Range::ALL)
}

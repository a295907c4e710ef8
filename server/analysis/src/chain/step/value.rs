//! What a slot holds. A random value is drawn only as far as the program looks at it.

use super::bits::Word;
use crate::run::data::{Range, Value};
use costdist_algebra::{Int, Poly};
use std::hash::{Hash, Hasher};
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Held {
    /// A number, an array of numbers, or unknown data.
    Plain(Value),
    /// Never a constant.
    Formula(Poly),
    Draw(Rc<Progression>),
    /// Never a constant.
    Bits(Rc<Word>),
    /// A function of the past that is not tracked.
    Hidden,
    /// The random array with this number.
    Stream(usize),
    /// In the memory of a stream.
    Unread,
    Forgotten,
}

/// A draw that is equally likely to be each of `count >= 2` values. Its copies have the same `id`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Progression {
    pub id: u32,
    pub first: i128,
    pub stride: i128,
    pub count: i128,
}

impl Held {
    pub const ZERO: Held = Held::Plain(Value::ZERO);

    pub fn integer(value: impl Into<Int>) -> Held {
        Held::Plain(value.into().into())
    }

    pub fn as_poly(&self) -> Option<Poly> {
        match self {
            Held::Plain(value) => value.exact().map(Poly::from),
            Held::Formula(poly) => Some(poly.clone()),
            _ => None,
        }
    }

    /// With room left to compute with it.
    pub fn as_small(&self) -> Option<i128> {
        match self {
            Held::Plain(Value::Small(value)) => Some((*value).into()),
            Held::Plain(value) => i128::try_from(value.integer()?).ok().filter(|it| it.unsigned_abs() < 1 << 100),
            _ => None,
        }
    }

    /// Whether some of it is yet to be drawn.
    pub fn is_random(&self) -> bool {
        match self {
            Held::Bits(word) => word.entropy() > 0,
            other => matches!(other, Held::Draw(_)),
        }
    }

    pub fn is_hidden(&self) -> bool {
        matches!(self, Held::Hidden | Held::Bits(_)) && !self.is_random()
    }

    /// Roughly the memory that it takes, in slots. An array counts in full, though states may share it.
    pub fn size(&self) -> usize {
        match self {
            Held::Plain(value) => 1 + value.size() as usize / 16,
            Held::Bits(word) => 4 + word.entropy() as usize,
            Held::Draw(_) => 4,
            _ => 1,
        }
    }

    /// Anything but a plain value counts as unknown.
    pub fn plain(&self) -> Value {
        if let Held::Plain(value) = self { value.clone() } else { Value::anything() }
    }
}

impl From<Poly> for Held {
    fn from(poly: Poly) -> Held {
        poly.as_constant().map_or(Held::Formula(poly), |value| Held::Plain(value.into()))
    }
}

impl From<Word> for Held {
    fn from(word: Word) -> Held {
        match word.as_integer() {
            Some(value) => Held::integer(value),
            None if word.entropy() == 0 && word == Word::hidden() => Held::Hidden,
            None => Held::Bits(Rc::new(word)),
        }
    }
}

impl From<Progression> for Held {
    fn from(draw: Progression) -> Held {
        if draw.count == 1 { Held::integer(draw.first) } else { Held::Draw(Rc::new(draw)) }
    }
}

impl Hash for Held {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Held::Plain(value) => value.hash(state),
            Held::Formula(poly) => poly.terms().iter().for_each(|term| term.1.hash(state)),
            Held::Draw(draw) => draw.hash(state),
            Held::Bits(word) => word.hash(state),
            other => std::mem::discriminant(other).hash(state),
        }
    }
}

impl Progression {
    pub fn last(&self) -> i128 {
        self.first + self.stride * (self.count - 1)
    }

    pub fn range(&self) -> Range {
        Range::between(self.first, self.last())
    }

    /// How many of its values are less than `limit`.
    pub fn below(&self, limit: i128) -> i128 {
        (limit - self.first + self.stride - 1).div_euclid(self.stride).clamp(0, self.count)
    }

    /// The first `count` values, and the rest.
    pub fn cut(&self, count: i128) -> Vec<Progression> {
        let rest = Progression { first: self.first + self.stride * count, count: self.count - count, ..*self };
        vec![Progression { count, ..*self }, rest]
    }

    /// Every `period`-th value, from each start.
    pub fn dealt(&self, period: i128) -> Vec<Progression> {
        let hand = |start: i128| Progression {
            id: self.id,
            first: self.first + self.stride * start,
            stride: self.stride * period,
            count: (self.count - start + period - 1) / period,
        };
        (0..period.min(self.count)).map(hand).collect()
    }

    /// With a stride of 1: how many values the longest run at its start has whose low bits are fair.
    pub fn first_block(&self) -> i128 {
        1 << self.count.ilog2().min(self.first.trailing_zeros())
    }

    /// The number of its bits that are fair, if the others are fixed.
    pub fn width(&self) -> Option<usize> {
        let is_block = self.stride == 1 && self.count.count_ones() == 1 && self.first % self.count == 0;
        is_block.then(|| self.count.trailing_zeros() as usize)
    }
}

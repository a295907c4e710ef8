//! What programs compute with: exact numbers, ranges for unknown data, and arrays.

mod array;
mod operator;
mod range;
mod source;

pub use array::{Array, Read};
pub use operator::Operator;
pub use range::{End, Range};
pub use source::{Element, Source, SourceKind, Support};

use crate::lang::Relation;
use costdist_algebra::number::{as_integer, bits};
use costdist_algebra::{Int, Rat, Stop};
use std::rc::Rc;

/// Each number has one form, so equal numbers compare equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Small(i64),
    /// A fraction, or an integer past 64 bits.
    Large(Rc<Rat>),
    /// One of several integers. Without limits it stands for anything, arrays included.
    Unknown(Rc<Range>),
    Array(Rc<Array>),
    Element(Rc<Element>),
}

/// Why a run has no value.
#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    Stop(Stop),
    Undefined(String),
}

impl Value {
    pub const ZERO: Value = Value::Small(0);

    pub fn anything() -> Value {
        Range::ALL.into()
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Value::Small(0))
    }

    /// Whether this is a number or a range of them, with no identity to keep.
    pub fn is_plain(&self) -> bool {
        matches!(self, Value::Small(_) | Value::Large(_) | Value::Unknown(_))
    }

    pub fn exact(&self) -> Option<Rat> {
        match self {
            Value::Small(value) => Some((*value).into()),
            Value::Large(value) => Some((**value).clone()),
            _ => None,
        }
    }

    pub fn integer(&self) -> Option<Int> {
        match self {
            Value::Small(value) => Some((*value).into()),
            Value::Large(value) => as_integer(value).cloned(),
            _ => None,
        }
    }

    /// Limits that hold the value.
    pub fn range(&self) -> Range {
        match self {
            Value::Small(value) => Range::between(*value, *value),
            Value::Large(value) => Range::between(value.floor(), value.ceil()),
            Value::Unknown(range) => (**range).clone(),
            Value::Element(element) => element.range(),
            Value::Array(_) => Range::ALL,
        }
    }

    /// Roughly the machine words that it takes, for charging work.
    pub fn size(&self) -> u64 {
        match self {
            Value::Large(value) => 4 + bits(value.numerator()) as u64 / 64,
            Value::Array(array) => 8 + 4 * array.len() as u64,
            _ => 2,
        }
    }

    /// Whether the relation holds, if that is the same for all that the two values stand for.
    #[inline]
    pub fn compare(&self, relation: Relation, other: &Value) -> Option<bool> {
        match (self, other) {
            (Value::Small(a), Value::Small(b)) => Some(holds(relation, a, b)),
            _ => self.compare_slowly(relation, other),
        }
    }

    /// A value that stands for both.
    pub fn join(&self, other: &Value) -> Value {
        self.combine(other, Range::join)
    }

    /// Like [`Value::join`], but an end that moves goes to infinity, so that repeating it comes to rest.
    pub fn widen(&self, next: &Value) -> Value {
        self.combine(next, Range::widen)
    }

    fn combine(&self, other: &Value, ranges: fn(&Range, &Range) -> Range) -> Value {
        match (self, other) {
            _ if self == other => self.clone(),
            (Value::Array(a), Value::Array(b)) => a.combine(b, ranges).into(),
            _ => ranges(&self.range(), &other.range()).into(),
        }
    }

    fn compare_slowly(&self, relation: Relation, other: &Value) -> Option<bool> {
        match (self.exact(), other.exact()) {
            (Some(a), Some(b)) => Some(holds(relation, &a, &b)),
            (Some(a), None) | (None, Some(a))
                if as_integer(&a).is_none() && matches!(relation, Relation::Eq | Relation::Ne) =>
            {
                Some(relation == Relation::Ne)
            }
            _ => self.range().compare(relation, &other.range()),
        }
    }
}

impl From<Rat> for Value {
    fn from(value: Rat) -> Value {
        match as_integer(&value).map(i64::try_from) {
            Some(Ok(small)) => Value::Small(small),
            _ => Value::Large(Rc::new(value)),
        }
    }
}

impl From<Int> for Value {
    fn from(value: Int) -> Value {
        i64::try_from(&value).map_or_else(|_| Value::Large(Rc::new(value.into())), Value::Small)
    }
}

impl From<Range> for Value {
    fn from(range: Range) -> Value {
        match range.single() {
            Some(value) => value.clone().into(),
            None => Value::Unknown(Rc::new(range)),
        }
    }
}

impl From<Array> for Value {
    fn from(array: Array) -> Value {
        Value::Array(Rc::new(array))
    }
}

impl Fault {
    pub fn undefined(message: impl Into<String>) -> Fault {
        Fault::Undefined(message.into())
    }
}

impl From<Stop> for Fault {
    fn from(stop: Stop) -> Fault {
        Fault::Stop(stop)
    }
}

/// The relation that holds where `relation` does not.
pub fn negated(relation: Relation) -> Relation {
    match relation {
        Relation::Eq => Relation::Ne,
        Relation::Ne => Relation::Eq,
        Relation::Lt => Relation::Ge,
        Relation::Le => Relation::Gt,
        Relation::Gt => Relation::Le,
        Relation::Ge => Relation::Lt,
    }
}

/// The same relation with its sides exchanged.
pub fn mirrored(relation: Relation) -> Relation {
    match relation {
        Relation::Lt => Relation::Gt,
        Relation::Le => Relation::Ge,
        Relation::Gt => Relation::Lt,
        Relation::Ge => Relation::Le,
        symmetric => symmetric,
    }
}

#[inline]
fn holds<T: Ord>(relation: Relation, a: &T, b: &T) -> bool {
    match relation {
        Relation::Eq => a == b,
        Relation::Ne => a != b,
        Relation::Lt => a < b,
        Relation::Le => a <= b,
        Relation::Gt => a > b,
        Relation::Ge => a >= b,
    }
}

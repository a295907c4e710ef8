//! Arrays: the elements that are known, over a background that gives all the others.

use super::{Element, Fault, Range, Source, Value};
use rustc_hash::FxBuildHasher;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash, Hasher};
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Array {
    /// Of `elements`, kept up to date so that hashing and most comparisons take constant time.
    digest: u64,
    /// How many of `elements` are a [`Value::Element`].
    undecided: usize,
    background: Background,
    elements: BTreeMap<i64, Value>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Background {
    Fill(Value),
    /// An element that is not listed has never been read if it lies in `fresh`. If not, it is forgotten.
    Random {
        source: Rc<Source>,
        fresh: std::ops::Range<i64>,
    },
}

pub enum Read<'a> {
    Known(Value),
    /// A random element that has not been drawn yet.
    Fresh(&'a Rc<Source>),
    Forgotten(&'a Source),
}

impl Array {
    pub fn filled(value: &Value) -> Array {
        let value = if matches!(value, Value::Element(_)) { value.range().into() } else { storable(value.clone()) };
        Array::over(Background::Fill(value))
    }

    pub fn listed(elements: impl IntoIterator<Item = Value>) -> Array {
        let mut array = Array::filled(&Value::anything());
        elements.into_iter().zip(0..).for_each(|(value, index)| array.insert(index, value));
        array
    }

    pub fn random(source: Source) -> Array {
        Array::over(Background::Random { fresh: 0..source.length, source: Rc::new(source) })
    }

    /// The element at `index`, where anything still random counts as unknown.
    pub fn get(array: &Value, index: &Value) -> Result<Value, Fault> {
        match (array, index) {
            (Value::Array(array), Value::Small(index)) => Ok(array.at(*index)),
            (Value::Array(array), _) => Ok(array.any_in(&index.range())),
            (Value::Unknown(_), _) => Ok(Value::anything()),
            _ => Err(Fault::undefined("a number is used as an array")),
        }
    }

    /// If `index` is not known, every element that it may name may hold `value` afterwards.
    pub fn set(array: Value, index: &Value, value: Value) -> Result<Value, Fault> {
        let mut shared = match array {
            Value::Array(array) => array,
            Value::Unknown(_) => Rc::new(Array::listed([])),
            _ => return Err(Fault::undefined("a number is used as an array")),
        };
        let array = Rc::make_mut(&mut shared);
        match index {
            Value::Small(index) => array.insert(*index, value),
            _ => array.smear(&index.range(), &value),
        }
        Ok(Value::Array(shared))
    }

    pub fn len(&self) -> usize {
        self.elements.len()
    }

    pub fn source(&self) -> Option<&Rc<Source>> {
        match &self.background {
            Background::Random { source, .. } => Some(source),
            Background::Fill(_) => None,
        }
    }

    pub fn read(&self, index: i64) -> Read<'_> {
        match (self.elements.get(&index), &self.background) {
            (Some(value), _) | (None, Background::Fill(value)) => Read::Known(value.clone()),
            (None, Background::Random { source, fresh }) if fresh.contains(&index) => Read::Fresh(source),
            (None, Background::Random { source, .. }) if (0..source.length).contains(&index) => Read::Forgotten(source),
            (None, Background::Random { .. }) => Read::Known(Value::anything()),
        }
    }

    pub fn insert(&mut self, index: i64, value: Value) {
        let value = storable(value);
        self.remove(index);
        if !matches!(&self.background, Background::Fill(fill) if *fill == value) {
            self.digest ^= digest_of(index, &value);
            self.undecided += usize::from(matches!(value, Value::Element(_)));
            self.elements.insert(index, value);
        }
    }

    /// The random elements that are stored here and not yet decided, with their places.
    pub fn undecided(&self) -> impl Iterator<Item = (i64, &Rc<Element>)> {
        let found = self.elements.iter().filter_map(|(index, value)| match value {
            Value::Element(element) => Some((*index, element)),
            _ => None,
        });
        found.take(self.undecided)
    }

    /// The listed places within a random array's length, rising.
    pub fn places(&self) -> impl DoubleEndedIterator<Item = i64> {
        self.elements.range(0..self.source().map_or(0, |source| source.length)).map(|entry| *entry.0)
    }

    /// Drops an element of a random array, and gives up the unread ones below it, or else above it.
    pub fn forget(&mut self, index: i64, and_below: bool) {
        self.remove(index);
        if let Background::Random { fresh, .. } = &mut self.background {
            if and_below {
                fresh.start = fresh.start.max(index + 1);
            } else {
                fresh.end = fresh.end.min(index);
            }
        }
    }

    pub(super) fn combine(&self, other: &Array, ranges: fn(&Range, &Range) -> Range) -> Array {
        let mut result = match (&self.background, &other.background) {
            (a, b) if a == b => Array::over(a.clone()),
            _ => Array::filled(&self.unlisted().combine(&other.unlisted(), ranges)),
        };
        let only_in_other = other.elements.keys().filter(|index| !self.elements.contains_key(index));
        for index in self.elements.keys().chain(only_in_other) {
            result.insert(*index, self.at(*index).combine(&other.at(*index), ranges));
        }
        result
    }

    fn over(background: Background) -> Array {
        Array { digest: 0, undecided: 0, background, elements: BTreeMap::new() }
    }

    fn remove(&mut self, index: i64) {
        if let Some(old) = self.elements.remove(&index) {
            self.digest ^= digest_of(index, &old);
            self.undecided -= usize::from(matches!(old, Value::Element(_)));
        }
    }

    fn at(&self, index: i64) -> Value {
        match self.read(index) {
            Read::Known(value) => value,
            Read::Fresh(source) => source.range().into(),
            Read::Forgotten(_) => Value::anything(),
        }
    }

    fn unlisted(&self) -> Value {
        match &self.background {
            Background::Fill(value) => value.clone(),
            Background::Random { .. } => Value::anything(),
        }
    }

    fn any_in(&self, indices: &Range) -> Value {
        let Some((first, last)) = machine_range(indices) else {
            return self.elements.values().fold(self.unlisted(), |all, value| all.join(value));
        };
        let listed = self.elements.range(first..=last);
        let has_gaps = (listed.clone().count() as u64) <= last.abs_diff(first);
        let gaps = has_gaps.then(|| match &self.background {
            Background::Random { source, fresh } if fresh.contains(&first) && fresh.contains(&last) => {
                source.range().into()
            }
            _ => self.unlisted(),
        });
        listed.map(|entry| entry.1.clone()).chain(gaps).reduce(|a, b| a.join(&b)).expect("a range is not empty")
    }

    fn smear(&mut self, indices: &Range, value: &Value) {
        /// Up to this many places are changed one by one, which leaves the background as it is.
        const FEW: u64 = 64;
        let (first, last) = machine_range(indices).unwrap_or((i64::MIN, i64::MAX));
        if last.abs_diff(first) < FEW {
            return (first..=last).for_each(|index| self.insert(index, self.at(index).join(value)));
        }
        let before = std::mem::replace(self, Array::filled(&self.unlisted().join(value)));
        for (index, old) in before.elements {
            self.insert(index, if (first..=last).contains(&index) { old.join(value) } else { old });
        }
    }
}

impl Hash for Array {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.digest, &self.background).hash(state);
    }
}

/// Draws reach only arrays that a variable holds, so a random array inside another becomes unknown.
fn storable(value: Value) -> Value {
    match &value {
        Value::Array(array) if array.undecided > 0 || array.source().is_some() => Value::anything(),
        _ => value,
    }
}

fn digest_of(index: i64, value: &Value) -> u64 {
    // The hash is nearly linear in its input; hashing twice keeps permutations of the same values apart.
    let once = FxBuildHasher.hash_one((index, value));
    FxBuildHasher.hash_one(once ^ (once >> 29))
}

fn machine_range(range: &Range) -> Option<(i64, i64)> {
    Some((range.low.finite()?.try_into().ok()?, range.high.finite()?.try_into().ok()?))
}

//! Sets of abstract states, kept apart while they differ in known numbers and there are few of them.

use crate::run::code::Use;
use crate::run::data::{Operator, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::hash_map::Entry;

/// Stands for some of the ways in which a run can reach a point.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    /// The routine's slots or, once it has returned, its results.
    pub slots: Vec<Value>,
    /// What must still be added to each result. Those past the end get nothing.
    pub counters: Vec<Value>,
}

impl Path {
    pub fn new(slots: Vec<Value>) -> Path {
        Path { slots, counters: Vec::new() }
    }

    /// Clears the slots that do not matter and, if `relative`, moves the counters out of theirs.
    pub fn tidy(&mut self, uses: &[Use], relative: bool) {
        for (value, used) in self.slots.iter_mut().zip(uses) {
            match *used {
                Use::AddedTo(result) if relative && value.is_plain() && !value.is_zero() => {
                    let result = usize::from(result);
                    self.counters.resize(self.counters.len().max(result + 1), Value::ZERO);
                    self.counters[result] = add(&self.counters[result], &std::mem::replace(value, Value::ZERO));
                }
                Use::Dead | Use::Unreached => *value = Value::ZERO,
                _ => {}
            }
        }
    }

    pub fn join(&mut self, other: &Path) {
        self.counters.resize(self.counters.len().max(other.counters.len()), Value::ZERO);
        let counters = self.counters.iter_mut().zip(other.counters.iter().chain([&Value::ZERO].into_iter().cycle()));
        for (mine, theirs) in self.slots.iter_mut().zip(&other.slots).chain(counters) {
            if mine != theirs {
                *mine = mine.join(theirs);
            }
        }
    }

    pub fn size(&self) -> u64 {
        self.slots.iter().map(Value::size).sum()
    }
}

/// Adds each counter to the value at its position.
pub fn add_each(values: &mut [Value], counters: &[Value]) {
    for (value, counter) in values.iter_mut().zip(counters).filter(|pair| !pair.1.is_zero()) {
        *value = add(value, counter);
    }
}

/// Widens `values` until they hold `next` too. Tells whether they changed.
pub fn widen_each(values: &mut [Value], next: &[Value]) -> bool {
    let mut changed = false;
    for (value, next) in values.iter_mut().zip(next) {
        let widened = value.widen(next);
        changed |= widened != *value;
        *value = widened;
    }
    changed
}

pub fn join_all(paths: impl IntoIterator<Item = Path>) -> Option<Path> {
    paths.into_iter().reduce(|mut all, path| {
        all.join(&path);
        all
    })
}

/// Joins the paths that agree in their known numbers. While more than `width` are left, the slot with the
/// most values stops telling paths apart, so that flags are the last to be lost.
pub fn merge(mut paths: Vec<Path>, width: usize) -> Vec<Path> {
    let known = |path: &Path, slot: usize| match path.slots.get(slot) {
        Some(Value::Small(value)) => Some(*value),
        _ => None,
    };
    let Some(first) = paths.first().filter(|_| paths.len() > 1) else { return paths };
    let differs = |slot: &usize| paths.iter().any(|path| known(path, *slot) != known(first, *slot));
    let mut telling: Vec<usize> = (0..first.slots.len()).filter(differs).collect();
    loop {
        let mut places = FxHashMap::default();
        let mut merged: Vec<Path> = Vec::new();
        for path in paths {
            match places.entry(telling.iter().map(|slot| known(&path, *slot)).collect::<Vec<_>>()) {
                Entry::Occupied(place) => Path::join(&mut merged[*place.get()], &path),
                Entry::Vacant(place) => {
                    place.insert(merged.len());
                    merged.push(path);
                }
            }
        }
        if merged.len() <= width {
            return merged;
        }
        let variety = |slot: &usize| merged.iter().map(|path| known(path, *slot)).collect::<FxHashSet<_>>().len();
        let richest = telling.iter().copied().max_by_key(variety);
        telling.retain(|slot| Some(*slot) != richest);
        paths = merged;
    }
}

fn add(a: &Value, b: &Value) -> Value {
    Operator::Add.apply(a, b).unwrap_or_else(|_| Value::anything())
}

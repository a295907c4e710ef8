//! Arrays: ranges for all elements, and exact values for the few that were last read or written.

use super::path::Read;
use super::{Executor, Path, Value};
use crate::bound::frame::Origin;
use crate::run::data::{self, Range};
use costdist_algebra::linear::{Linear, Var};
use std::rc::Rc;

const MOST_CELLS: usize = 12;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Array {
    /// Holds for all elements, the cells too.
    ranges: data::Value,
    /// Places and what they hold.
    cells: Vec<(Linear, Linear)>,
    /// What all elements hold, where that is one value.
    filler: Option<Linear>,
    /// Arrays with the same one have the same elements, so reads at equal places agree.
    identity: Option<Var>,
    /// For a random array: its length, and limits on the elements within it.
    pub drawn: Option<(Linear, [Option<Linear>; 2])>,
}

impl Array {
    pub fn new(ranges: data::Value) -> Array {
        Array { ranges, cells: Vec::new(), filler: None, identity: None, drawn: None }
    }

    /// `identity` is a symbol that nothing else uses.
    pub fn known_as(&self, identity: Var) -> Array {
        Array { identity: Some(identity), ..self.clone() }
    }

    pub fn is_never_written(&self) -> bool {
        self.identity.is_some()
    }

    pub fn forms(&self) -> impl Iterator<Item = &Linear> {
        let drawn = self.drawn.iter().flat_map(|(length, limits)| limits.iter().flatten().chain([length]));
        self.cells.iter().flat_map(|(place, value)| [place, value]).chain(drawn).chain(&self.filler)
    }

    pub fn substituted(&self, rule: &impl Fn(Var) -> Option<Linear>) -> Array {
        let put = |form: &Linear| form.substituted(rule);
        Array {
            ranges: self.ranges.clone(),
            cells: self.cells.iter().map(|(place, value)| (put(place), put(value))).collect(),
            filler: self.filler.as_ref().map(put),
            identity: self.identity,
            drawn: self
                .drawn
                .as_ref()
                .map(|(length, ends)| (put(length), ends.each_ref().map(|it| it.as_ref().map(put)))),
        }
    }

    pub fn join(&self, other: &Array) -> Array {
        Array {
            ranges: self.ranges.join(&other.ranges),
            cells: self.cells.iter().filter(|cell| other.cells.contains(cell)).cloned().collect(),
            filler: self.filler.clone().filter(|_| self.filler == other.filler),
            identity: self.identity.filter(|_| self.identity == other.identity),
            drawn: self.drawn.clone().filter(|_| self.drawn == other.drawn),
        }
    }

    fn remember(&mut self, place: Linear, value: &Value) {
        self.cells.extend(value.as_number().map(|value| (place, value.clone())));
        self.cells.drain(..self.cells.len().saturating_sub(MOST_CELLS));
    }
}

impl Executor<'_> {
    pub(super) fn list(&mut self, elements: &[Value], path: &Path) -> Value {
        let mut array = Array::new(data::Array::listed(elements.iter().map(|it| self.ranges(it, path))).into());
        elements.iter().zip(0..).for_each(|(element, place)| array.remember(place.into(), element));
        Value::Array(Rc::new(array))
    }

    pub(super) fn fill(&mut self, value: &Value, path: &Path) -> Value {
        let mut array = Array::new(data::Array::filled(&self.ranges(value, path)).into());
        // An unknown is chosen anew for each element.
        array.filler = value
            .as_number()
            .filter(|it| it.vars().all(|var| var < self.frame.inputs) && self.assumer.is_some())
            .cloned();
        // Only an array that is made once in a run can be known by a number.
        array.identity = (self.assumer.is_some() && self.scope.first_own == self.frame.inputs)
            .then(|| self.frame.add(Origin::Unknown, false));
        Value::Array(Rc::new(array))
    }

    /// The element, and the array with that element remembered.
    pub(super) fn get(&mut self, array: &Value, place: &Linear, path: &mut Path) -> (Value, Option<Value>) {
        let Value::Array(array) = array else { return (Value::Number(self.unknown(&Range::ALL, path)), None) };
        if let Some((_, value)) = array.cells.iter().find(|cell| cell.0 == *place) {
            return (Value::Number(value.clone()), None);
        }
        let earlier = path.reads.iter().find(|read| Some(read.array) == array.identity && read.place == *place);
        if let Some(known) = array.filler.as_ref().or(earlier.map(|read| &read.value)) {
            return (Value::Number(known.clone()), None);
        }
        let found = data::Array::get(&array.ranges, &self.range(place, &path.facts).into());
        let element = self.constant(&found.unwrap_or_else(|_| data::Value::anything()), path);
        if let (Some((length, [low, high])), Value::Number(element)) = (&array.drawn, &element)
            && [place.clone(), (length - place).plus(-1)].iter().all(|inside| path.facts.implies(inside, self.work))
        {
            low.iter().for_each(|low| path.facts.assume(&(element - low)));
            high.iter().for_each(|high| path.facts.assume(&(high - element)));
        }
        if let (Some(array), Value::Number(value)) = (array.identity, &element) {
            path.remember(Read { array, place: place.clone(), value: value.clone() });
            return (element, None);
        }
        let mut read = (**array).clone();
        read.remember(place.clone(), &element);
        (element, Some(Value::Array(Rc::new(read))))
    }

    pub(super) fn set(&mut self, array: &Value, place: &Linear, value: &Value, path: &Path) -> Value {
        let mut array = match array {
            Value::Array(array) => (**array).clone(),
            _ => Array::new(data::Value::anything()),
        };
        let places = self.range(place, &path.facts).into();
        let ranges = data::Array::set(array.ranges, &places, self.ranges(value, path));
        array.ranges = ranges.unwrap_or_else(|_| data::Value::anything());
        array.cells.retain(|cell| (&cell.0 - place).as_constant().is_some_and(|distance| !distance.is_zero()));
        (array.drawn, array.filler, array.identity) = (None, None, None);
        array.remember(place.clone(), value);
        Value::Array(Rc::new(array))
    }

    /// The value with its symbols forgotten.
    pub(super) fn ranges(&self, value: &Value, path: &Path) -> data::Value {
        match value {
            Value::Dead => data::Value::anything(),
            Value::Number(form) => self.range(form, &path.facts).into(),
            Value::Array(array) => array.ranges.clone(),
        }
    }
}

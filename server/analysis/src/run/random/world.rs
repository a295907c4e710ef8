//! A run's state together with what it has drawn, brought to a form in which equal futures compare equal.

use super::tally::Mass;
use crate::run::code::{Code, Instruction, Use};
use crate::run::data::{Array, Element, Read, Source, Value};
use crate::run::machine::State;
use costdist_algebra::Int;
use std::ops::Range;
use std::rc::Rc;

/// Its probability is its weight, times the weight of the positions that each open element may still take.
/// Leaving those out is what lets "3 or more" split into "3" and a state that already exists, "4 or more".
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct World {
    pub state: State,
    /// The elements that have been read and not decided.
    pub open: Vec<Rc<Element>>,
    /// The values that permutations have given out, with the id of the array, in order.
    pub taken: Vec<(usize, i64)>,
    pub may_diverge: bool,
}

/// A guess at which elements of an array will not be read again. Reading one shows the guess wrong, and
/// the search starts again with the next. A search that finishes has proved its guess.
#[derive(Clone, Copy)]
pub struct Forgetting {
    scan: Scan,
    /// How many elements behind the scan are kept.
    window: usize,
    /// Whether the first element is kept, and those that a variable could index.
    keeps_indexed: bool,
}

#[derive(Clone, Copy)]
enum Scan {
    Up,
    Down,
    Inwards,
}

impl Forgetting {
    /// The guesses, from the boldest on. After the last, nothing is forgotten.
    pub fn guess(attempt: usize) -> Option<Forgetting> {
        let (window, keeps_indexed) = *[(0, false), (1, false), (0, true), (2, false), (3, false)].get(attempt / 3)?;
        Some(Forgetting { scan: [Scan::Up, Scan::Down, Scan::Inwards][attempt % 3], window, keeps_indexed })
    }

    fn apply(self, array: &mut Rc<Array>, length: i64, indices: &[i64]) {
        let middle = match self.scan {
            Scan::Up => length,
            Scan::Down => 0,
            Scan::Inwards => length / 2,
        };
        let below = array.places().rev().filter(|place| *place < middle).skip(self.window);
        let above = array.places().filter(|place| *place >= middle).skip(self.window);
        let is_kept = |place: &i64| self.keeps_indexed && (*place == 0 || indices.contains(place));
        for place in below.chain(above).filter(|place| !is_kept(place)).collect::<Vec<_>>() {
            Rc::make_mut(array).forget(place, place < middle);
        }
    }
}

impl World {
    /// Puts `value` at `index` in every copy of the array in which that element is still unread.
    pub fn reveal(&mut self, source: &Source, index: i64, value: &Value) {
        for slot in &mut self.state.slots {
            if let Value::Array(array) = slot
                && matches!(array.read(index), Read::Fresh(its) if its.id == source.id)
            {
                Rc::make_mut(array).insert(index, value.clone());
            }
        }
    }

    /// The value of an element that lies at `positions`. If that decides it, `mass` takes its weight.
    pub fn admit(&mut self, element: Element, mass: &mut Mass) -> Value {
        if element.positions.end - element.positions.start == 1 {
            mass.top *= element.support().weight(element.positions.clone());
            return element.support().value(element.positions.start).into();
        }
        let element = Rc::new(element);
        let place =
            self.open.partition_point(|other| (other.source.id, other.index) < (element.source.id, element.index));
        self.open.insert(place, element.clone());
        Value::Element(element)
    }

    pub fn narrow(&mut self, element: &Rc<Element>, positions: Range<u64>, mass: &mut Mass) {
        self.open.retain(|other| other != element);
        let value = self.admit(Element { positions, ..(**element).clone() }, mass);
        for slot in &mut self.state.slots {
            match slot {
                Value::Element(other) if other == element => *slot = value.clone(),
                Value::Array(array) => {
                    let places: Vec<i64> =
                        array.undecided().filter(|entry| entry.1 == element).map(|entry| entry.0).collect();
                    places.into_iter().for_each(|place| Rc::make_mut(array).insert(place, value.clone()));
                }
                _ => {}
            }
        }
    }

    /// Clears what cannot matter, and takes out what will only be added to the first result. Gives that.
    pub fn tidy(&mut self, code: &Code) -> i64 {
        let mut counter: i64 = 0;
        let mut results = vec![Use::AddedTo(0)];
        for frame in &self.state.frames {
            let routine = &code.routines[frame.routine];
            let (uses, awaited) = match &routine.instructions[frame.at] {
                Instruction::Call { to, .. } => (&routine.uses[frame.at + 1], to.clone()),
                _ => (&routine.uses[frame.at], 0..0),
            };
            let overall = |used: Use| match used {
                Use::AddedTo(result) => results.get(usize::from(result)).copied().unwrap_or(Use::Other),
                direct => direct,
            };
            for (slot, value) in self.state.slots[frame.base..][..routine.slots].iter_mut().enumerate() {
                match (overall(uses[slot]), &*value) {
                    (used, _) if used.is_dead() || awaited.contains(&slot) => *value = Value::ZERO,
                    (Use::AddedTo(_), Value::Small(part)) if counter.checked_add(*part).is_some() => {
                        counter += part;
                        *value = Value::ZERO;
                    }
                    _ => {}
                }
            }
            results = uses[awaited].iter().map(|used| overall(*used)).collect();
        }
        counter
    }

    pub fn forget(&mut self, guess: impl Fn(usize) -> Option<Forgetting>) {
        let small = |value: &Value| if let Value::Small(value) = value { Some(*value) } else { None };
        let indices: Vec<i64> = self.state.slots.iter().filter_map(small).collect();
        for slot in &mut self.state.slots {
            if let Value::Array(array) = slot
                && let Some((id, length)) = array.source().map(|source| (source.id, source.length))
                && let Some(forgetting) = guess(id)
            {
                forgetting.apply(array, length, &indices);
            }
        }
    }

    /// Drops the open elements that nothing holds any more, and gives their weight.
    pub fn settle(&mut self) -> Int {
        let mut weight = Int::ONE;
        self.open.retain(|element| {
            let is_held = self.state.slots.iter().any(|slot| match slot {
                Value::Element(other) => other == element,
                Value::Array(array) => array.undecided().any(|entry| entry.1 == element),
                _ => false,
            });
            if !is_held {
                weight *= element.support().weight(element.positions.clone());
            }
            is_held
        });
        weight
    }

    /// Roughly, in words. Arrays that are not random are shared between worlds.
    pub fn size(&self) -> u64 {
        let own = |slot: &Value| {
            if matches!(slot, Value::Array(array) if array.source().is_none()) { 8 } else { slot.size() }
        };
        32 + self.state.slots.iter().map(own).sum::<u64>() + 2 * self.taken.len() as u64
    }
}

//! One way through a function: the values so far, and what is known of their symbols.

use super::array::Array;
use costdist_algebra::linear::{Linear, Polyhedron, Var};
use std::rc::Rc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Dead,
    /// An unknown symbol may stand for an array too.
    Number(Linear),
    Array(Rc<Array>),
}

/// How many reads a path remembers.
const MOST_READS: usize = 6;

/// An element of an array that nothing writes.
#[derive(Clone, Debug, PartialEq)]
pub struct Read {
    pub array: Var,
    pub place: Linear,
    pub value: Linear,
}

#[derive(Clone, Debug)]
pub struct Path {
    pub facts: Polyhedron,
    /// Those of all the routines that are running, the innermost last.
    pub slots: Vec<Value>,
    /// The state at each recursive call so far; None once ways with different numbers of them were joined.
    pub calls: Option<Vec<Vec<Linear>>>,
    pub most_calls: u32,
    /// They outlive the loop that made them, so the next loop knows the character at which this one stopped.
    pub reads: Vec<Read>,
}

impl Value {
    pub fn zero() -> Value {
        Value::Number(Linear::default())
    }

    pub fn as_number(&self) -> Option<&Linear> {
        match self {
            Value::Number(form) => Some(form),
            _ => None,
        }
    }

    pub fn vars(&self) -> Vec<Var> {
        match self {
            Value::Dead => Vec::new(),
            Value::Number(form) => form.vars().collect(),
            Value::Array(array) => array.forms().flat_map(Linear::vars).collect(),
        }
    }

    /// Replaces, all at once, the symbols for which `rule` gives a value.
    pub fn substituted(&self, rule: &impl Fn(Var) -> Option<Linear>) -> Value {
        match self {
            Value::Dead => Value::Dead,
            Value::Number(form) => Value::Number(form.substituted(rule)),
            Value::Array(array) => Value::Array(Rc::new(array.substituted(rule))),
        }
    }
}

impl Path {
    pub fn new(facts: Polyhedron, slots: Vec<Value>) -> Path {
        Path { facts, slots, calls: Some(Vec::new()), most_calls: 0, reads: Vec::new() }
    }

    /// The symbols that its values hold, in rising order.
    pub fn live(&self) -> Vec<Var> {
        let called = self.calls.iter().flatten().flatten().flat_map(Linear::vars);
        let read = self.reads.iter().flat_map(|read| read.place.vars().chain(read.value.vars()));
        let mut vars: Vec<Var> = Vec::with_capacity(self.slots.len());
        for value in &self.slots {
            match value {
                Value::Dead => {}
                Value::Number(form) => vars.extend(form.vars()),
                Value::Array(_) => vars.extend(value.vars()),
            }
        }
        called.chain(read).for_each(|var| vars.push(var));
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    pub fn substituted(&self, rule: impl Fn(Var) -> Option<Linear>) -> Path {
        let slots = self.slots.iter().map(|value| value.substituted(&rule)).collect();
        let put = |it: &Read| Read { place: it.place.substituted(&rule), value: it.value.substituted(&rule), ..*it };
        Path { reads: self.reads.iter().map(put).collect(), ..Path::new(self.facts.substituted(&rule), slots) }
    }

    pub fn remember(&mut self, read: Read) {
        match self.reads.iter().find(|known| known.array == read.array && known.place == read.place) {
            Some(known) => self.facts.assume_zero(&(&known.value - &read.value)),
            None => self.reads.push(read),
        }
        self.reads.drain(..self.reads.len().saturating_sub(MOST_READS));
    }

    /// This way, continued by a callee's exit whose slots are its results.
    pub fn followed_by(&self, exit: &Path) -> Path {
        let mut path = self.clone();
        path.facts.meet(&exit.facts);
        path.slots.extend(exit.slots.iter().cloned());
        exit.reads.iter().for_each(|read| path.remember(read.clone()));
        path
    }
}

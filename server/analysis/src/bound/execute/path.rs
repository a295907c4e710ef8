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

#[derive(Clone, Debug)]
pub struct Path {
    pub facts: Polyhedron,
    /// Those of all the routines that are running, the innermost last.
    pub slots: Vec<Value>,
    /// The state at each recursive call so far; None once ways with different calls were joined.
    pub calls: Option<Vec<Vec<Linear>>>,
    pub most_calls: u32,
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
        Path { facts, slots, calls: Some(Vec::new()), most_calls: 0 }
    }

    /// The symbols that its values hold, in rising order.
    pub fn live(&self) -> Vec<Var> {
        let called = self.calls.iter().flatten().flatten().flat_map(Linear::vars);
        let mut vars: Vec<Var> = self.slots.iter().flat_map(Value::vars).chain(called).collect();
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    pub fn substituted(&self, rule: impl Fn(Var) -> Option<Linear>) -> Path {
        let slots = self.slots.iter().map(|value| value.substituted(&rule)).collect();
        Path::new(self.facts.substituted(&rule), slots)
    }

    /// This way, continued by a callee's exit whose slots are its results.
    pub fn followed_by(&self, exit: &Path) -> Path {
        let mut path = self.clone();
        path.facts.meet(&exit.facts);
        path.slots.extend(exit.slots.iter().cloned());
        path
    }
}

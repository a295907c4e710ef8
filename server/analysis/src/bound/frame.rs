//! The symbols of one function's analysis, each with where its value comes from.

use super::loops::Loop;
use super::loops::potential::Activation;
use crate::lang::Site;
use crate::run::data::Operator;
use costdist_algebra::linear::{Linear, Polyhedron, Var};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The inputs are the first symbols.
#[derive(Default)]
pub struct Frame {
    symbols: Vec<Symbol>,
    results_of: FxHashMap<(Operator, [Linear; 2]), Var>,
    pub inputs: Var,
    /// What holds of the inputs everywhere.
    pub assumed: Polyhedron,
    pub cycles: Vec<Cycle>,
    pub calls: Vec<Call>,
    /// The cycles and calls that a run can reach. The others were found in a pass that was done again.
    pub reached: Vec<Reached>,
}

struct Symbol {
    origin: Origin,
    /// The youngest symbol that its value depends on.
    age: Var,
    is_cost: bool,
}

pub enum Origin {
    Input,
    Unknown,
    /// The same operation on the same operands has the same symbol everywhere.
    Operation(Operator, [Linear; 2]),
    /// One of these forms, with what held where it was chosen.
    Cases(Vec<(Linear, Polyhedron)>),
    /// A variable of the cycle, before any of its rounds.
    State(usize),
    /// How far a variable of the cycle has moved.
    Change(usize, Var),
    /// How many rounds the cycle has made by these transitions.
    Rounds(usize, Vec<usize>),
    /// All that a recursion costs.
    Recursion(usize),
    /// A symbol of one exit of a call's summary.
    Returned {
        call: usize,
        exit: usize,
        symbol: Var,
    },
}

/// A loop or a recursion, at one place where it is entered.
#[derive(Default)]
pub struct Cycle {
    /// For a recursion, the transitions are the calls.
    pub body: Loop,
    /// All that holds on entry. The body's context is a part of it.
    pub context: Polyhedron,
    /// Empty for a loop.
    pub activations: Vec<Activation>,
    /// The transitions that an activation with several calls may make.
    pub forks: Vec<usize>,
    /// How many transitions or activations there can be for each round or call that the user would count.
    pub steps_per_round: u32,
    pub site: Site,
    /// The user's limit on its rounds.
    pub trusted: Option<u64>,
}

pub struct Call {
    pub summary: Rc<Summary>,
    /// A value for each input of the summary.
    pub arguments: Vec<Linear>,
    pub facts: Polyhedron,
}

#[derive(Clone, Copy)]
pub enum Reached {
    Cycle(usize),
    Call(usize),
}

/// A function's results in terms of its inputs.
pub struct Summary {
    /// Differs between the summaries of one program.
    pub id: usize,
    pub frame: Frame,
    pub exits: Vec<super::execute::Path>,
}

impl Frame {
    pub fn with_inputs(count: usize) -> Frame {
        let mut frame = Frame { inputs: count as Var, ..Frame::default() };
        (0..count).for_each(|_| _ = frame.add(Origin::Input, false));
        frame
    }

    pub fn add(&mut self, origin: Origin, is_cost: bool) -> Var {
        let var = self.next();
        self.symbols.push(Symbol { origin, age: var, is_cost });
        var
    }

    pub fn result_of(&mut self, operator: Operator, operands: [Linear; 2]) -> Var {
        let (var, key) = (self.next(), (operator, operands.clone()));
        if let Some(known) = self.results_of.get(&key) {
            return *known;
        }
        let age = operands.iter().flat_map(Linear::vars).map(|var| self.age(var)).max().unwrap_or(var);
        self.symbols.push(Symbol { origin: Origin::Operation(operator, operands), age, is_cost: false });
        self.results_of.insert(key, var);
        var
    }

    /// The symbol that will be added next.
    pub fn next(&self) -> Var {
        self.symbols.len() as Var
    }

    pub fn origin(&self, var: Var) -> &Origin {
        &self.symbols[var as usize].origin
    }

    pub fn operation(&self, var: Var) -> Option<(Operator, [Linear; 2])> {
        match &self.symbols.get(var as usize)?.origin {
            Origin::Operation(operator, operands) => Some((*operator, operands.clone())),
            _ => None,
        }
    }

    pub fn age(&self, var: Var) -> Var {
        self.symbols[var as usize].age
    }

    pub fn is_cost(&self, var: Var) -> bool {
        self.symbols[var as usize].is_cost
    }

    /// Whether its origin may give a limit that linear facts do not.
    pub fn has_own_limits(&self, var: Var) -> bool {
        match self.origin(var) {
            Origin::Unknown => false,
            Origin::Operation(operator, _) => matches!(operator, Operator::Mul | Operator::Shl),
            _ => true,
        }
    }
}

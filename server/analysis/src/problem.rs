//! What is asked: a program, a call of it, and how the inputs are distributed.

use crate::lang::{Expr, Name, Program, Site};
use costdist_algebra::Rat;
use std::collections::BTreeMap;

/// Values for parameters.
pub type Values = BTreeMap<Name, Rat>;

/// Free of source positions, so it serves as the key of a cache.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Problem {
    /// The probability function is called `P` followed by this.
    pub name: Name,
    pub program: Program,
    /// The measured number, in terms of inputs, parameters and unknowns: a call into `program`.
    pub measured: Expr,
    /// The measure counts whole multiples of this; a model with weights in halves has 1/2.
    pub scale: Rat,
    /// A law may mention parameters and earlier inputs.
    pub inputs: Vec<Input>,
    /// In order of first appearance. None is called `out`.
    pub parameters: Vec<Name>,
    /// Conditions on parameters, from `where:`.
    pub assumptions: Vec<(Expr, Site)>,
    /// The annotation's first line, for remarks that belong nowhere else.
    pub site: Site,
}

impl Problem {
    pub fn has_unknown_data(&self) -> bool {
        let bodies = self.program.functions.iter().map(|function| &function.body);
        bodies.chain([&self.measured]).any(|body| body.any(&mut |expr| matches!(expr, Expr::Unknown(..))))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Input {
    /// One name, unless the law is [`Law::Joint`].
    pub names: Vec<Name>,
    /// For an array: how many elements are drawn, each independently.
    pub length: Option<Expr>,
    pub law: Law,
    pub site: Site,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Law {
    Uniform(Expr, Expr),
    Bernoulli(Expr),
    Binomial(Expr, Expr),
    Geometric(Expr),
    /// Values with their probabilities, written out or counted from a histogram.
    Points(Vec<(Expr, Expr)>),
    /// A mass function of the names.
    Joint(Expr),
    /// An array that holds `1..=length` in random order.
    Permutation,
}

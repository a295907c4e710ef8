//! Running programs: one call at a time, or on every input of a finite support.

mod bounds;
pub(crate) mod code;
pub(crate) mod data;
mod evaluate;
mod forecast;
mod laws;
mod machine;
mod messages;
mod random;
mod runner;
mod table;
#[cfg(test)]
mod tests;

pub use evaluate::{EvalError, Evaluated, evaluate, evaluate_formula, holds};
pub(crate) use laws::points;
pub(crate) use random::Mass;
pub use table::{TABLE_STEPS, tabulate, tabulate_within};

use crate::lang::Site;
use costdist_algebra::{Int, Rat, Stop};

/// What running a program on every input found. Values are in steps, before [`crate::Problem::scale`].
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    /// Equal outcomes are merged, and the masses sum to 1.
    pub rows: Vec<(Outcome, Rat)>,
    /// The branches and loops at which unknown data made an outcome inexact.
    pub inexact: Vec<Site>,
    /// Loops whose trusted limits were used.
    pub trusted: Vec<Site>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Outcome {
    Ends(Int),
    /// Proved, never inferred from running out of work.
    NeverEnds,
    /// Depends on unknown data: a run that ends does so within these limits.
    Between {
        low: Option<Int>,
        high: Option<Int>,
        surely_ends: bool,
    },
}

/// Why there is no table.
#[derive(Clone, Debug, PartialEq)]
pub enum NoTable {
    /// The input at this site has infinitely many values, or more than the limit.
    Support(Site),
    /// With the innermost loop or function that was running.
    Stopped(Stop, Option<Site>),
    /// A run does what C leaves undefined, such as dividing by zero.
    Undefined(String, Option<Site>),
    /// The law at this site is no distribution at these values.
    Law(String, Site),
}

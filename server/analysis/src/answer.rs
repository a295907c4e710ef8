//! What the analysis says, as plain data.

use crate::Values;
use crate::lang::{Expr, Name, Site};
use costdist_algebra::Rat;

#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub status: Status,
    /// None for `Unsupported` and `Error`.
    pub form: Option<Form>,
    pub parameters: Vec<Name>,
    /// Conditions on the parameters, under which all the rest holds.
    pub assumptions: Vec<Expr>,
    pub notes: Vec<String>,
    pub remarks: Vec<Remark>,
    /// A formula in `out`. For `Bounded` it is the upper bound; for `Indexed` it holds a `sum`.
    pub pmf: Option<Expr>,
    /// A closed `pmf` by cases: disjoint, in rising order, and 0 where none holds.
    pub pieces: Vec<Piece>,
    /// The distribution as a person would say it, where `pmf` is indexed or `pieces` are harder to read.
    pub indexed: Vec<IndexedPiece>,
    /// The cost by cases, where no input is random and the answer is exact.
    pub certain: Vec<Piece>,
    /// The statistics describe the runs that terminate. `Bounded` has a mean and a variance only where they are
    /// exact, and its `min` and `max` are limits that no run passes.
    pub mean: Option<Expr>,
    pub variance: Option<Expr>,
    pub min: Option<Expr>,
    pub max: Option<Expr>,
    /// The probability of termination, where it is known and not 1.
    pub terminates: Option<Expr>,
    /// The condition on the parameters under which almost every run ends, and yet the mean is infinite.
    pub infinite_mean: Option<Expr>,
    /// For a `Table` that comes from a Markov chain: how many of its states were explored.
    pub states: Option<usize>,
    /// Present for `Bounded`.
    pub bounds: Option<Bounds>,
    /// Where `bounds.worst` is long: a short formula that no run passes either.
    pub ceiling: Option<Expr>,
    /// The order of the worst case, such as `N*log(N)`.
    pub growth: Option<String>,
    /// Present where a loop or recursion has no bound. `bounds.worst` is then None.
    pub open: Option<Open>,
    /// Present when every parameter has a value.
    pub at: Option<At>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Exact,
    Bounded,
    Unsupported,
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Closed,
    Indexed,
    Table,
}

/// `value` where all of `conditions` hold.
#[derive(Clone, Debug, PartialEq)]
pub struct Piece {
    pub conditions: Vec<Expr>,
    pub value: Expr,
}

/// "`value` with probability `weight`, for `indices` that meet `conditions`".
#[derive(Clone, Debug, PartialEq)]
pub struct IndexedPiece {
    pub value: Expr,
    pub weight: Expr,
    pub indices: Vec<Name>,
    pub conditions: Vec<Expr>,
}

/// Formulas for a cost that depends on unknown data. None where there is no finite bound or no formula.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Bounds {
    /// In terms of the inputs and parameters.
    pub best: Option<Expr>,
    pub worst: Option<Expr>,
    /// In terms of the parameters.
    pub mean_low: Option<Expr>,
    pub mean_high: Option<Expr>,
}

/// The worst case in terms of the rounds of loops that have no bound.
#[derive(Clone, Debug, PartialEq)]
pub struct Open {
    pub worst: Expr,
    pub loops: Vec<OpenLoop>,
    /// Whether a name stands for all of a loop's rounds in the whole call, and not for the most on one entry.
    pub is_total: bool,
}

/// A loop, or a recursion. The rounds of that are the calls of all its functions and the rounds of their loops that recurse.
#[derive(Clone, Debug, PartialEq)]
pub struct OpenLoop {
    /// As it stands in the formula.
    pub name: Name,
    /// What to call the loop itself.
    pub label: String,
    pub site: Site,
    pub is_recursion: bool,
}

/// The answer in numbers.
#[derive(Clone, Debug, PartialEq)]
pub struct At {
    pub values: Values,
    /// Values and their probabilities (for `Bounded`, upper bounds), rising, with no zero rows.
    pub table: Vec<(Rat, Rat)>,
    pub truncated: bool,
    pub mean: Interval,
    pub variance: Option<Rat>,
    pub terminates: Interval,
    /// The least and greatest value of a run that terminates.
    pub range: Interval,
    /// For 50, 90 and 99 per cent: the least value whose cumulative probability reaches that share of the
    /// terminating runs. For `Bounded` it is that of the worst case.
    pub quantiles: Vec<(u32, Option<Rat>)>,
}

/// An end is None where no finite bound is known. An exact number has equal ends.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Interval {
    pub low: Option<Rat>,
    pub high: Option<Rat>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Remark {
    pub severity: Severity,
    pub site: Site,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Severity {
    Error,
    Warning,
    /// Shown on the branch or loop that made an answer inexact.
    Hint,
}

/// One application of a named rule.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub rule: &'static str,
    pub detail: String,
    /// The rule gave an over-approximation.
    pub approximate: bool,
}

/// The whole distribution in a bounded number of bars, for plots.
#[derive(Clone, Debug, PartialEq)]
pub struct Bar {
    /// Inclusive. Equal where the bar is a single value.
    pub from: Rat,
    pub to: Rat,
    /// The probability of the range (for `Bounded`, an upper bound).
    pub mass: Rat,
    /// Limits on the probability of ending with at most `to`.
    pub cumulative: (Rat, Rat),
}

/// The probability of ending with at most some value. All three are equal for an exact answer.
#[derive(Clone, Debug, PartialEq)]
pub struct Cumulative {
    /// Of the runs that can end, in their best case and in their worst.
    pub best: Rat,
    pub worst: Rat,
    /// Of the runs that are sure to end, in their worst case.
    pub sure: Rat,
}

impl Answer {
    /// An answer that claims nothing.
    pub fn refusal(status: Status, parameters: Vec<Name>, remarks: Vec<Remark>) -> Answer {
        Answer {
            status,
            form: None,
            parameters,
            assumptions: Vec::new(),
            notes: Vec::new(),
            remarks,
            pmf: None,
            pieces: Vec::new(),
            indexed: Vec::new(),
            certain: Vec::new(),
            mean: None,
            variance: None,
            min: None,
            max: None,
            terminates: None,
            infinite_mean: None,
            states: None,
            bounds: None,
            ceiling: None,
            growth: None,
            open: None,
            at: None,
        }
    }
}

impl Open {
    /// The formula as a person reads it: `19 * rounds(parse#2) + 40`.
    pub fn shown(&self) -> Expr {
        let word = if self.is_total { "total" } else { "rounds" };
        let call = |it: &OpenLoop| (it.name.clone(), Expr::Call(word.into(), vec![Expr::var(it.label.as_str())]));
        self.worst.substitute(&self.loops.iter().map(call).collect::<Vec<_>>())
    }
}

impl Interval {
    pub fn exactly(value: Rat) -> Interval {
        Interval { low: Some(value.clone()), high: Some(value) }
    }

    pub fn exact(&self) -> Option<&Rat> {
        self.low.as_ref().filter(|_| self.low == self.high)
    }
}

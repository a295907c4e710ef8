//! Finite distributions, and the random arrays that draw from them.

use super::{Fault, Range};
use costdist_algebra::{Int, Stop};
use std::hash::{Hash, Hasher};
use std::rc::Rc;

/// Integers in rising order, each with a positive integer weight.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Support {
    Uniform {
        low: Int,
        count: u64,
    },
    /// Each value with the sum of the weights up to and including its own.
    Listed(Vec<(Int, Int)>),
}

/// Where the elements of one random array come from.
#[derive(Debug, PartialEq, Eq)]
pub struct Source {
    /// Differs between the arrays of one run, which are numbered from 0.
    pub id: usize,
    pub length: i64,
    pub kind: SourceKind,
}

#[derive(Debug, PartialEq, Eq)]
pub enum SourceKind {
    Independent(Support),
    Permutation,
}

/// A random element that has been read, and of which a run has so far learnt only that it lies in part
/// of its support. Comparisons narrow it, and arithmetic makes it a number.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Element {
    pub source: Rc<Source>,
    pub index: i64,
    /// Positions in the support; at least two.
    pub positions: std::ops::Range<u64>,
}

impl Support {
    /// The values of `uniform(low, high)`.
    pub fn between(low: Int, high: Int) -> Result<Support, Fault> {
        if high < low {
            return Err(Fault::undefined(format!("uniform({low}, {high}) is empty")));
        }
        Ok(Support::Uniform { count: (high - &low + Int::ONE).try_into().map_err(|_| Stop::TooLarge)?, low })
    }

    pub fn len(&self) -> u64 {
        match self {
            Support::Uniform { count, .. } => *count,
            Support::Listed(values) => values.len() as u64,
        }
    }

    pub fn value(&self, position: u64) -> Int {
        match self {
            Support::Uniform { low, .. } => low + position,
            Support::Listed(values) => values[position as usize].0.clone(),
        }
    }

    pub fn weight(&self, positions: std::ops::Range<u64>) -> Int {
        match self {
            Support::Uniform { .. } => (positions.end - positions.start).into(),
            Support::Listed(values) => {
                let before =
                    |position: u64| position.checked_sub(1).map_or(Int::ZERO, |last| values[last as usize].1.clone());
                before(positions.end) - before(positions.start)
            }
        }
    }

    pub fn total(&self) -> Int {
        self.weight(0..self.len())
    }

    /// How many values are less than `limit`.
    pub fn below(&self, limit: &Int) -> u64 {
        match self {
            Support::Uniform { low, .. } if limit <= low => 0,
            Support::Uniform { low, count } => u64::try_from(limit - low).map_or(*count, |below| below.min(*count)),
            Support::Listed(values) => values.partition_point(|entry| entry.0 < *limit) as u64,
        }
    }
}

impl Source {
    pub fn range(&self) -> Range {
        match &self.kind {
            SourceKind::Independent(support) => Range::between(support.value(0), support.value(support.len() - 1)),
            SourceKind::Permutation => Range::between(1, self.length.max(1)),
        }
    }
}

impl Hash for Source {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.id, self.length).hash(state);
    }
}

impl Element {
    pub fn support(&self) -> &Support {
        match &self.source.kind {
            SourceKind::Independent(support) => support,
            SourceKind::Permutation => unreachable!("the elements of a permutation are drawn as numbers"),
        }
    }

    pub fn range(&self) -> Range {
        Range::between(self.support().value(self.positions.start), self.support().value(self.positions.end - 1))
    }
}

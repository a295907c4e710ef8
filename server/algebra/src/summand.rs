//! Sums that have no closed form, kept as atoms: `n + n/2 + n/4 + ...`, each rounded down.

use crate::number::as_integer;
use crate::work::{is_overdrawn, tick};
use crate::{Atom, Operation, Piecewise, Poly, Rat, Stop, Symbol};
use std::cmp::Ordering;
use std::sync::Arc;

/// A sum of constants with at most this many terms is worked out at once, and a longer one when its value is asked for.
const FOLDED: usize = 256;
const MOST_TERMS: usize = 1 << 22;

/// An integer function of `index` and `parameters`, which are its own and stand for nothing outside it.
#[derive(Debug)]
pub struct Summand {
    pub index: Symbol,
    parameters: Vec<Symbol>,
    body: Piecewise,
}

impl Piecewise {
    /// The sum for `index` from 0 to `count - 1`, left as it is. The index must be new, and the value an integer.
    pub fn unsummed(&self, index: &Symbol, count: &Poly) -> Poly {
        let parameters: Vec<Symbol> = self.symbols().into_iter().filter(|symbol| symbol != index).collect();
        let arguments = std::iter::once(count.clone()).chain(parameters.iter().map(Symbol::poly)).collect();
        Arc::new(Summand { index: index.clone(), parameters, body: self.clone() }).applied(arguments)
    }

    pub fn has_sums(&self) -> bool {
        let is_sum = |atom: &Atom| matches!(atom.operation(), Some(Operation::Sum(..)));
        self.terms().iter().flat_map(|term| term.polys()).any(|poly| poly.all_atoms().iter().any(is_sum))
    }
}

impl Summand {
    /// The term of the sum, in the index and the arguments that follow the count.
    pub fn term(&self, arguments: &[Poly]) -> Piecewise {
        let place = |atom: &Atom| self.parameters.iter().position(|parameter| Some(parameter) == atom.as_symbol());
        self.body.rewritten(&|atom| arguments.get(1 + place(atom)?).cloned())
    }

    pub(crate) fn applied(self: Arc<Self>, arguments: Vec<Poly>) -> Poly {
        let count = arguments[0].as_integer();
        if count.as_ref().is_some_and(|count| *count <= 0.into()) {
            return Poly::zero();
        }
        let constants = arguments.iter().map(Poly::as_constant).collect::<Option<Vec<Rat>>>();
        let short = constants.filter(|_| count.is_some_and(|count| count <= FOLDED.into()));
        short
            .and_then(|values| self.total(&values).ok())
            .map_or_else(|| Operation::Sum(self, arguments).into(), Poly::from)
    }

    pub(crate) fn total(&self, arguments: &[Rat]) -> Result<Rat, Stop> {
        let count = as_integer(&arguments[0]).ok_or(Stop::NoRule("a count is no integer"))?.clone().max(0.into());
        let count = usize::try_from(count).ok().filter(|count| *count <= MOST_TERMS).ok_or(Stop::OutOfWork)?;
        let mut point = vec![(self.index.clone(), Rat::ZERO)];
        point.extend(self.parameters.iter().cloned().zip(arguments[1..].iter().cloned()));
        (0..count).try_fold(Rat::ZERO, |sum, index| {
            tick(1);
            point[0].1 = index.into();
            if is_overdrawn() { Err(Stop::OutOfWork) } else { Ok(sum + self.body.value(&point)?) }
        })
    }
}

impl PartialEq for Summand {
    fn eq(&self, other: &Summand) -> bool {
        self.index == other.index
    }
}

impl Eq for Summand {}

impl PartialOrd for Summand {
    fn partial_cmp(&self, other: &Summand) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Summand {
    fn cmp(&self, other: &Summand) -> Ordering {
        self.index.cmp(&other.index)
    }
}

//! Brings logarithms of a number and of its leading digits to one, so that their sums cancel.

use costdist_algebra::number::ilog;
use costdist_algebra::{Atom, Operation, Piecewise, Poly, Term};

/// `ilog(b, floor(x / b^k))` is `ilog(b, x) - k` from `x = b^k` on, and 0 below.
pub(super) fn joined(value: &Piecewise) -> Piecewise {
    value.terms().iter().map(joined_term).sum()
}

fn joined_term(term: &Term) -> Piecewise {
    let found = term.polys().flat_map(Poly::all_atoms).find_map(|atom| Some((shortened(&atom)?, atom)));
    let Some(((whole, excess), atom)) = found else {
        return Piecewise::guarded(term.guard.clone(), term.weight.clone());
    };
    let cases = [
        (term.guard.clone().with_nonnegative(&excess), whole),
        (term.guard.clone().with_negative(&excess), Poly::zero()),
    ];
    let case = |(guard, value): (Option<_>, Poly)| {
        Term { guard: guard?, weight: term.weight.clone() }.rewritten(&|other| (*other == atom).then(|| value.clone()))
    };
    cases.into_iter().filter_map(case).map(|term| joined_term(&term)).sum()
}

/// Its value in terms of the whole number, and what must not be negative for that.
fn shortened(atom: &Atom) -> Option<(Poly, Poly)> {
    let Operation::Log(base, argument) = atom.operation()? else { return None };
    let Operation::Floor(number, divisor) = argument.as_atom()?.operation()? else { return None };
    let digits = ilog(base, divisor);
    let is_power = base.pow(usize::try_from(&digits).ok()?) == *divisor;
    is_power.then(|| (number.ilog(base) - Poly::from(digits), number - Poly::from(divisor.clone())))
}

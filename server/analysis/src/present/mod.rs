//! From the algebra back to formulas, written as a person would write them.

mod condition;
mod extrema;
mod growth;
mod polynomial;

pub(crate) use condition::{conditions, ranges, sign_condition};
pub(crate) use extrema::readable;
pub(crate) use growth::growth;
pub(crate) use polynomial::polynomial;

use crate::Piece;
use crate::lang::{Expr, Op};
use costdist_algebra::{Guard, Piecewise, Symbol, Term};

/// Longer sums are split in halves, so that the tree stays shallow.
const LONGEST_CHAIN: usize = 64;

pub(crate) fn formula(value: &Piecewise, context: &Guard) -> Expr {
    formula_in(value, context, None)
}

pub(crate) fn formula_in(value: &Piecewise, context: &Guard, subject: Option<&Symbol>) -> Expr {
    let mut terms: Vec<&Term> = value.terms().iter().collect();
    terms.sort_by_key(|term| term.guard.is_true() && term.weight.is_constant());
    let mut pieces: Vec<Piece> = terms.into_iter().map(|term| piece(term, context, subject)).collect();
    // A sum reads best when it starts with something to subtract from.
    if let Some(positive) = pieces.iter().position(|piece| without_minus(&piece.value).is_none()) {
        pieces[..=positive].rotate_right(1);
    }
    sum_of(&pieces)
}

/// Conditions that mention `subject` are written as limits on it.
pub(crate) fn piece(term: &Term, context: &Guard, subject: Option<&Symbol>) -> Piece {
    let known = context.and(&term.guard).unwrap_or_default();
    Piece { conditions: conditions(&term.guard, context, subject), value: polynomial(&term.weight, &known) }
}

/// Each value times its conditions, which come first so that they shield it.
pub(crate) fn sum_of(pieces: &[Piece]) -> Expr {
    let guarded = |piece: &Piece, value: &Expr| {
        product(piece.conditions.iter().cloned().map(Expr::indicator).chain([value.clone()]))
    };
    if pieces.len() > LONGEST_CHAIN {
        let (left, right) = pieces.split_at(pieces.len() / 2);
        return Expr::binary(Op::Add, sum_of(left), sum_of(right));
    }
    let Some((first, rest)) = pieces.split_first() else { return Expr::integer(0) };
    rest.iter().fold(guarded(first, &first.value), |sum, piece| match without_minus(&piece.value) {
        Some(positive) => Expr::binary(Op::Sub, sum, guarded(piece, &positive)),
        None => added(sum, guarded(piece, &piece.value)),
    })
}

/// A flat product, without factors of 1.
pub(crate) fn product(factors: impl IntoIterator<Item = Expr>) -> Expr {
    fn times(left: Expr, right: Expr) -> Expr {
        match right {
            Expr::Binary(Op::Mul, a, b) => times(times(left, *a), *b),
            Expr::Binary(Op::Div, a, b) => Expr::binary(Op::Div, times(left, *a), *b),
            _ if right == Expr::integer(1) => left,
            _ if left == Expr::integer(1) => right,
            _ => Expr::binary(Op::Mul, left, right),
        }
    }
    factors.into_iter().reduce(times).unwrap_or_else(|| Expr::integer(1))
}

pub(crate) fn length(expr: &Expr) -> usize {
    expr.to_string().bytes().filter(|byte| *byte != b' ').count()
}

pub(crate) fn added(left: Expr, right: Expr) -> Expr {
    match right {
        Expr::Binary(op @ (Op::Add | Op::Sub), a, b) => Expr::binary(op, added(left, *a), *b),
        _ => match without_minus(&right) {
            Some(positive) => Expr::binary(Op::Sub, left, positive),
            None => Expr::binary(Op::Add, left, right),
        },
    }
}

/// `x` for `-x`, where the sign stands at the front of a product.
fn without_minus(expr: &Expr) -> Option<Expr> {
    match expr {
        Expr::Neg(inner) => Some((**inner).clone()),
        Expr::Number(number) if *number < 0.into() => Some(Expr::Number(-number)),
        Expr::Binary(Op::Mul, left, right) => Some(product([without_minus(left)?, (**right).clone()])),
        Expr::Binary(Op::Div, left, right) => Some(Expr::binary(Op::Div, without_minus(left)?, (**right).clone())),
        _ => None,
    }
}

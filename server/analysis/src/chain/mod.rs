//! Randomness with memory: the program as a Markov chain whose steps are the rounds of its loops.
//!
//! `step` runs one round. On numbers, `finite` writes the chain out and solves it. On symbols, `mean` finds the mean
//! as a formula, or limits on it.

mod components;
mod finite;
mod mean;
mod step;

pub(crate) use finite::{Chain, Enclosure, Levels, Moments, Semiring, Sweep};
pub(crate) use mean::{Expectation, Pascal, expectation};

use crate::Problem;
use crate::lang::{Builtin, Expr};

/// Whether something is drawn while the program runs, or it takes random numbers apart bit by bit and reads nothing else.
pub(crate) fn applies(problem: &Problem) -> bool {
    draws(problem) || (!problem.inputs.is_empty() && has_bit_operations(problem) && !problem.has_unknown_data())
}

pub(crate) fn draws(problem: &Problem) -> bool {
    problem.inputs.iter().any(|input| input.length.is_some()) || has_coins(problem)
}

/// Whether it draws afresh, as often as a run goes on.
pub(crate) fn has_coins(problem: &Problem) -> bool {
    has_builtin(problem, Builtin::is_draw)
}

fn has_bit_operations(problem: &Problem) -> bool {
    has_builtin(problem, |it| matches!(it, Builtin::BitAnd | Builtin::BitOr | Builtin::BitXor | Builtin::Shr))
}

fn has_builtin(problem: &Problem, test: impl Fn(Builtin) -> bool) -> bool {
    let mut bodies = problem.program.functions.iter().map(|function| &function.body).chain([&problem.measured]);
    bodies.any(|body| body.any(&mut |expr| matches!(expr, Expr::Builtin(builtin, _) if test(*builtin))))
}

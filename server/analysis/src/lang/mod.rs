//! The first-order functional language of the paper, with tuples, `let`, arrays and unknowns.
//! Formulas are its closed expressions, so one parser and one printer serve every stage.

mod latex;
mod layout;
mod names;
mod parse;
mod print;
mod syntax;
#[cfg(test)]
mod tests;
mod token;
mod tree;

pub(crate) use names::nearest;
pub use names::{is_keyword, is_reserved};
pub use parse::{ParseError, parse_expression, parse_formula, parse_formula_prefix, parse_program};
pub use syntax::*;

/// Runs one level of a recursive walk, on a new piece of stack if the present one is nearly full.
pub fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, level)
}

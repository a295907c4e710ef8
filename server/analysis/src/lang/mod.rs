//! The first-order functional language of the paper, with tuples, `let`, arrays and unknowns.
//! Formulas are its closed expressions, so one parser and one printer serve every stage.

mod syntax;

pub use syntax::*;

//! Linear arithmetic over numbered variables: forms, matrices, an exact simplex, and polyhedra of integer points.
//!
//! ```
//! use costdist_algebra::linear::{Linear, Maximum, Polyhedron};
//! use costdist_algebra::{Cancel, Work};
//!
//! let (x, y) = (Linear::var(0), Linear::var(1));
//! let mut facts = Polyhedron::default();
//! facts.assume(&(&y - &x.times(2)));
//! facts.assume(&(&Linear::from(9) - &y));
//! assert_eq!(facts.maximum(&x, &Work::new(1_000, &Cancel::default())), Maximum::At(4.into()));
//! ```

mod component;
mod form;
mod fraction;
mod matrix;
mod polyhedron;
mod project;
mod simplex;
#[cfg(test)]
mod tests;

pub use form::{Linear, Var};
pub use fraction::Fraction;
pub use matrix::kernel;
pub use polyhedron::{Maximum, Polyhedron, Row};
pub use simplex::{Optimum, Simplex};

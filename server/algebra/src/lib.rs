//! Polynomials, guards and exact symbolic summation. Knows nothing of programs.

pub mod number;
mod work;

pub use number::{Int, Rat};
pub use work::{Cancel, Stop, Work};

//! The intermediate language, and the path from a program in it to the distribution of its result.
//! Knows nothing of C, and does no I/O.

mod answer;
mod bound;
mod chain;
mod conditioning;
mod create;
mod free_choice;
pub mod lang;
mod likeness;
mod numbers;
mod pace;
mod present;
mod problem;
pub mod run;
mod separate;
mod simplify;
mod solution;

pub use answer::*;
pub use bound::{TYPICAL, Weighing};
pub use create::{mass_of, probability_program};
pub use likeness::Pointwise;
pub use pace::Pace;
pub use problem::*;
pub use solution::{Claim, Found, Gaps, Proof, Solution, Space, Stage, Statistic};

//! Answers as plain text, for terminals and hovers alike.

mod formula;
mod histogram;
mod number;

pub use formula::{conditions, formula, shortened};
pub use histogram::histogram;
pub use number::{amount, brief, decimal, exact, interval, number, percent, to_float};

pub(crate) use formula::{Chain, chains, continues, is_about_out};
pub(crate) use histogram::bar_label;

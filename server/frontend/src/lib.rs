//! From annotated C to the intermediate language. The only crate that knows C.

pub mod annotation;
pub mod preprocess;
mod settings;
mod source;
mod unit;

pub use settings::*;
pub use source::*;
pub use unit::*;

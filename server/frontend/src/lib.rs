//! From annotated C to the intermediate language. The only crate that knows C.

pub mod annotation;
mod buffer;
mod decode;
mod memo;
pub mod preprocess;
mod settings;
mod source;
pub mod suggest;
mod unit;

pub use buffer::{Buffer, Definition};
pub use decode::decode;
pub use settings::*;
pub use source::*;
pub use unit::*;

//! From annotated C to the intermediate language. The only crate that knows C.

pub mod annotation;
mod buffer;
pub mod calibration;
mod check;
mod decode;
mod flow;
mod instrument;
mod language;
mod link;
mod lower;
mod memo;
pub mod preprocess;
mod settings;
mod source;
pub mod suggest;
mod syntax;
mod typed;
mod unit;

pub use buffer::{Buffer, Definition, prepare_annotation_query};
pub use decode::decode;
pub use language::other_language;
pub use link::{Project, Sought};
pub use settings::*;
pub use source::*;
pub use unit::*;

//! Reports, hovers, hints and plots as plain data, with caching. No LSP types and no I/O.
//!
//! A [`Workspace`] takes edits and hands out [`Snapshot`]s. Each feature is a method of the snapshot, which
//! may run on any thread and ends with [`Cancelled`] once an edit has made it stale. Offsets are in bytes.

mod caches;
pub mod diff;
mod features;
mod latex;
pub mod markdown;
mod memo;
pub mod plot;
mod reader;
mod reading;
pub mod report;
mod snapshot;
pub mod survey;
#[cfg(test)]
mod tests;
pub mod text;
mod turnstile;
mod workspace;

pub use features::*;
pub use plot::Theme;
pub use snapshot::{AnnotationId, Cancelled, Snapshot, Target};
pub use workspace::{Edit, Overrides, Workspace};

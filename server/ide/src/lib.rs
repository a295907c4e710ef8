//! Reports, hovers, hints and plots as plain data, with caching. No LSP types and no I/O.

pub mod report;
pub mod text;

//! What the preprocessor refuses to go past.

/// The size of one C file or header.
pub const MAX_SOURCE_BYTES: usize = 32 << 20;

/// The tokens of one file, and those of a translation unit after expansion.
pub const MAX_TOKENS: usize = 3_000_000;

/// Headers open at once.
pub const MAX_INCLUDE_DEPTH: usize = 200;

/// Macros being expanded at once, and brackets or operators open at once in an `#if`.
pub const MAX_NESTING: usize = 256;

/// The tokens that one use of a macro may copy, the macros inside it included.
pub const MAX_EXPANSION: usize = 2_000_000;

/// The tokens copied and directives read for one translation unit.
pub const MAX_WORK: usize = 10_000_000;

/// Later diagnostics are dropped, except for errors, of which this many are a refusal.
pub const MAX_DIAGNOSTICS: usize = 1000;

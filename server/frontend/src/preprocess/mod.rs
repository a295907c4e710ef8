//! The C preprocessor, in process, with a map back to the source.

mod builtin;
mod condition;
mod embed;
mod expand;
mod guess;
mod include;
mod interval;
mod lexer;
pub mod limits;
mod log;
mod macros;
mod operators;
mod outline;
mod output;
mod patch;
mod pragmas;
mod reader;
mod reduce;
mod remark;
mod unknown;

pub(crate) use builtin::header_declares;
pub use builtin::standard_headers;
pub(crate) use guess::{Question, Turned};
pub use patch::Patch;
pub use pragmas::{Pack, Pragmas};

use crate::settings::Compilation;
use crate::{Abi, DataModel, Diagnostic, FileId, Files, Flags, Sources, Span};
use std::path::Path;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub struct Preprocessed {
    pub sources: Sources,
    /// The translation unit after expansion, without comments and pragmas.
    pub tokens: Vec<Token>,
    /// In order.
    pub directives: Vec<Directive>,
    pub pragmas: Pragmas,
    /// The comments of the main file's active code, in order, delimiters included.
    pub comments: Vec<Span>,
    /// Every file that was looked for, found or not: the result holds while none of them changes.
    pub consulted: Vec<std::path::PathBuf>,
    /// The `#include` lines whose file was not found.
    pub missing_headers: Vec<(String, Span)>,
    /// The conditionals whose outcome may differ in the user's build, each from `#if` to `#endif`, with the reason.
    pub guesses: Vec<(String, Span)>,
    /// An error means that the tokens at its span are not what a compiler would see.
    pub diagnostics: Vec<Diagnostic>,
    /// The limit that was passed, also among `diagnostics`. The tokens stop there, so nothing can be answered.
    pub refusal: Option<Diagnostic>,
    suspects: guess::Suspects,
    /// The headers of a real C library.
    pub(crate) library: Vec<FileId>,
    macros: macros::Macros,
    trail: patch::Trail,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: TokenKind,
    pub text: Arc<str>,
    /// Where it is written; for a token from a macro, the whole of the outermost invocation.
    pub span: Span,
    pub expanded: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Identifier,
    Number,
    Character,
    String,
    Punctuation,
}

/// A comment or pragma that speaks of the code after it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Directive {
    /// The index in `tokens` of the first token after it.
    pub before: usize,
    pub span: Span,
    pub kind: DirectiveKind,
    /// The `max` of a `loopbound` where that is no number, after macro expansion. `kind` then limits nothing.
    pub limit: Vec<Token>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DirectiveKind {
    /// `// Cost: expression`, after macro expansion.
    Cost(Vec<Token>),
    /// `// Probability: formula`; the span is the formula's, and its names come with what they mean there.
    Probability(Span, Vec<Expansion>),
    LoopBound {
        min: u64,
        max: u64,
    },
}

/// A name, and what it expands to.
pub type Expansion = (Arc<str>, Vec<Token>);

impl Directive {
    pub(crate) fn visit_spans(&mut self, mut visit: impl FnMut(&mut Span)) {
        visit(&mut self.span);
        match &mut self.kind {
            DirectiveKind::Cost(tokens) => tokens.iter_mut().for_each(|token| visit(&mut token.span)),
            DirectiveKind::Probability(formula, names) => {
                visit(formula);
                names.iter_mut().flat_map(|(_, tokens)| tokens).for_each(|token| visit(&mut token.span));
            }
            DirectiveKind::LoopBound { .. } => self.limit.iter_mut().for_each(|token| visit(&mut token.span)),
        }
    }
}

impl Preprocessed {
    /// Whether a function that is declared in this file is one of the standard library's, or a helper of its macros.
    pub(crate) fn is_standard(&self, function: &str, file: FileId) -> bool {
        self.library.contains(&file) && (function.starts_with("__") || builtin::declares(function))
    }

    /// What `text` expands to under the macros in force at the end of the file, every token placed at `span`.
    pub fn expand(&self, text: &str, span: Span) -> Vec<Token> {
        let mut log = log::Log::default();
        expand::Line { macros: &self.macros, sources: &self.sources, log: &mut log }.expand_text(text, span)
    }
}

/// Always gives a value; faults are among its diagnostics.
pub fn preprocess(path: &Path, text: Arc<str>, flags: &Flags, model: DataModel, files: &dyn Files) -> Preprocessed {
    preprocess_for((model, Abi::default()), path, text, flags, files)
}

/// For a target that the data model does not tell in full.
pub fn preprocess_for(
    target: (DataModel, Abi),
    path: &Path,
    text: Arc<str>,
    flags: &Flags,
    files: &dyn Files,
) -> Preprocessed {
    preprocess_as(&Compilation::of(flags, target.0, target.1), &Turned::new(), path, text, files)
}

/// With the guesses in `turned` made the other way.
pub(crate) fn preprocess_as(
    compilation: &Compilation,
    turned: &Turned,
    path: &Path,
    text: Arc<str>,
    files: &dyn Files,
) -> Preprocessed {
    let tokens = room_for_tokens(&text);
    let mut result = output::collect(reader::Reader::new(path, text, compilation, turned, files), tokens);
    (result.trail.directives, result.trail.diagnostics) = (result.directives.clone(), result.diagnostics.len());
    remark::drop_prose(&mut result);
    result
}

const ROOM_BYTES: usize = 33 << 20;

/// For a long text, so much that the allocator takes it from the system and hands it back. It would keep a smaller
/// block with each thread that ever preprocessed the file. Only what is filled takes memory.
fn room_for_tokens<T>(text: &str) -> Vec<T> {
    const LONG_TEXT: usize = 64 << 10;
    Vec::with_capacity(if text.len() > LONG_TEXT { ROOM_BYTES / size_of::<T>() } else { 0 })
}

/// The same for a short text whose headers turn out to be long.
fn widen_room<T>(tokens: &mut Vec<T>) {
    const MANY_TOKENS: usize = 100_000;
    if tokens.len() > MANY_TOKENS {
        tokens.reserve((ROOM_BYTES / size_of::<T>()).saturating_sub(tokens.len()));
    }
}

//! Obeying `#embed`.

use super::{INCLUDE_WORK, OpenFile, Reader, includer};
use crate::preprocess::condition::Surroundings;
use crate::preprocess::embed::{Embed, MAX_EMBEDDED_BYTES};
use crate::preprocess::expand::Line;
use crate::preprocess::lexer::Lexeme;
use crate::preprocess::outline::{Outline, Part, PartKind};
use crate::preprocess::unknown::Scope;
use crate::{Diagnostic, ReadError, Span};
use std::sync::Arc;

impl Reader<'_> {
    pub(super) fn embed(&mut self, operand: &[Lexeme], span: Span) {
        self.log.spend(INCLUDE_WORK, span);
        let mut line = Line { macros: &self.macros, sources: &self.sources, log: &mut self.log };
        let (finder, unknowns, includer) = (&mut self.finder, &self.unknowns, includer(&self.open, &self.sources));
        let mut around = Surroundings { finder, includer, unknowns, scope: Scope::Project, has_default: false };
        let embed = match Embed::read(operand, &mut line, &mut around) {
            Ok(embed) => embed,
            Err(fault) => {
                self.missing_headers.push(("#embed".into(), span));
                return self.log.report(Diagnostic::error(span, fault));
            }
        };
        let cause = match self.finder.resource(&embed.resource, includer) {
            Ok(bytes) if embed.taken(&bytes).len() <= MAX_EMBEDDED_BYTES => {
                self.log.spend(bytes.len() / INCLUDE_WORK + embed.taken(&bytes).len(), span);
                let taken = embed.taken(&bytes);
                let code =
                    Vec::from_iter(embed.lexemes(taken, span).into_iter().map(|it| Lexeme { expanded: true, ..it }));
                let parts = vec![Part { span, kind: PartKind::Code(0..code.len()) }];
                let outline = Arc::new(Outline { parts, code, ..Outline::default() });
                return self.open.push(OpenFile::new(span.file, outline, 0));
            }
            Ok(_) => format!("passes the limit of {} KiB for `#embed`, and is left out", MAX_EMBEDDED_BYTES >> 10),
            Err(ReadError::NotFound) => "was not found; add its folder to the include paths".into(),
            Err(ReadError::Refused(cause)) => format!("cannot be read: {cause}"),
        };
        self.miss(&embed.resource.name, span, &cause);
    }
}

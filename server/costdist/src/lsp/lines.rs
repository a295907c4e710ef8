//! Between byte offsets and the protocol's lines and columns.

use ropey::Rope;
use std::ops::Range;
use tower_lsp::lsp_types::{self as lsp, Position, PositionEncodingKind};

/// What a column counts. Negotiated once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    #[default]
    Utf16,
    Utf32,
}

/// Cheap to clone.
#[derive(Clone)]
pub struct Lines {
    rope: Rope,
    encoding: Encoding,
}

impl Encoding {
    /// The client lists its favourite first.
    pub fn negotiate(offered: &[PositionEncodingKind]) -> Encoding {
        let all = [Encoding::Utf8, Encoding::Utf16, Encoding::Utf32];
        offered.iter().find_map(|kind| all.into_iter().find(|known| known.kind() == *kind)).unwrap_or_default()
    }

    pub fn kind(self) -> PositionEncodingKind {
        match self {
            Encoding::Utf8 => PositionEncodingKind::UTF8,
            Encoding::Utf16 => PositionEncodingKind::UTF16,
            Encoding::Utf32 => PositionEncodingKind::UTF32,
        }
    }
}

impl Lines {
    pub fn new(text: &str, encoding: Encoding) -> Lines {
        Lines { rope: Rope::from_str(text), encoding }
    }

    /// The lines of another file, counted in the same way.
    pub fn of(&self, text: &str) -> Lines {
        Lines::new(text, self.encoding)
    }

    /// A position past the end of its line or of the text stands for that end, and one inside a character for its start.
    pub fn offset(&self, position: Position) -> usize {
        let Some(line) = self.rope.get_line(position.line as usize) else { return self.rope.len_bytes() };
        let ending = line.chars_at(line.len_chars()).reversed().take_while(|it| matches!(it, '\n' | '\r')).count();
        let line = line.slice(..line.len_chars() - ending);
        let column = position.character as usize;
        let characters = match self.encoding {
            Encoding::Utf8 => line.byte_to_char(column.min(line.len_bytes())),
            Encoding::Utf16 => line.utf16_cu_to_char(column.min(line.len_utf16_cu())),
            Encoding::Utf32 => column.min(line.len_chars()),
        };
        self.rope.line_to_byte(position.line as usize) + line.char_to_byte(characters)
    }

    pub fn offsets(&self, range: lsp::Range) -> Range<usize> {
        let (start, end) = (self.offset(range.start), self.offset(range.end));
        start.min(end)..start.max(end)
    }

    pub fn position(&self, offset: usize) -> Position {
        let character = self.rope.byte_to_char(offset.min(self.rope.len_bytes()));
        let line = self.rope.char_to_line(character);
        let before = self.rope.slice(self.rope.line_to_char(line)..character);
        let column = match self.encoding {
            Encoding::Utf8 => before.len_bytes(),
            Encoding::Utf16 => before.len_utf16_cu(),
            Encoding::Utf32 => before.len_chars(),
        };
        Position::new(line as u32, column as u32)
    }

    pub fn range(&self, offsets: Range<usize>) -> lsp::Range {
        lsp::Range::new(self.position(offsets.start), self.position(offsets.end))
    }

    /// Replaces `range`, or all the text, and gives the bytes that were replaced.
    pub fn replace(&mut self, range: Option<lsp::Range>, text: &str) -> Range<usize> {
        let bytes = range.map_or(0..self.rope.len_bytes(), |range| self.offsets(range));
        let start = self.rope.byte_to_char(bytes.start);
        self.rope.remove(start..self.rope.byte_to_char(bytes.end));
        self.rope.insert(start, text);
        bytes
    }
}

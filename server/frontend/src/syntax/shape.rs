//! The text that tree-sitter is given: the tokens' shape, with nothing left that depends on what names mean.
//!
//! Each run of declaration specifiers becomes `int`, each name `x`, each literal `0`, and decorations vanish. So
//! `(T)*p` and `(a)*p` differ by their shape alone, and functions that differ only in names share one parse.

use super::declarator::declarators;
use super::dialect::{keyword, looks_reserved};
use super::words::{Word, is_name, lacks_braces, skip, skip_attributes, specifiers_end, tagged, text, word};
use super::{Goal, Meaning};
use crate::preprocess::{Token, TokenKind};
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem;
use std::ops::Range;

pub struct Shape {
    pub text: String,
    /// Where each piece starts in `text`, and the tokens that it stands for.
    pub pieces: Vec<(usize, Range<usize>)>,
    /// The pieces that read `while` for a keyword that the grammar does not allow there, as that has one body too.
    pub disguised: FxHashMap<usize, Disguised>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Disguised {
    /// One without braces.
    Switch,
    /// One that is the whole body of another statement.
    Case,
    Default,
}

struct Writer<'a> {
    tokens: &'a [Token],
    goal: Goal,
    outer: &'a dyn Fn(&str) -> Meaning,
    /// What the names declared inside the tokens mean, innermost last.
    inner: FxHashMap<&'a str, Vec<Meaning>>,
    /// The names that each open block has declared.
    blocks: Vec<Vec<&'a str>>,
    /// The brackets that are open.
    open: Vec<&'a str>,
    /// The last two pieces.
    recent: [&'a str; 2],
    in_initializer: bool,
    /// How many `?` wait for their `:`.
    questions: usize,
    /// A disguised `case` waits for its `:`.
    in_case: bool,
    /// The tokens that local declarations declare.
    declared: FxHashSet<usize>,
    /// Where each word in a declarator ends.
    words: FxHashMap<usize, usize>,
    shape: Shape,
}

impl Shape {
    pub fn new(tokens: &[Token], range: Range<usize>, goal: Goal, meaning: &dyn Fn(&str) -> Meaning) -> Shape {
        let mut writer = Writer {
            tokens: &tokens[..range.end],
            goal,
            outer: meaning,
            inner: FxHashMap::default(),
            blocks: Vec::new(),
            open: Vec::new(),
            recent: ["", ""],
            in_initializer: false,
            questions: 0,
            in_case: false,
            declared: FxHashSet::default(),
            words: FxHashMap::default(),
            shape: Shape { text: String::new(), pieces: Vec::new(), disguised: FxHashMap::default() },
        };
        let (before, after): (&[&str], &[&str]) = match goal {
            Goal::Declarations => (&[], &[]),
            Goal::Header => (&[], &[";"]),
            Goal::Fields => (&["struct x"], &[";"]),
            Goal::Body => (&["int x()"], &[]),
            Goal::Expression => (&["int x =", "("], &[")", ";"]),
            Goal::Operand => (&["int x = sizeof"], &[";"]),
        };
        before.iter().for_each(|piece| writer.put(piece, range.start..range.start));
        let mut at = range.start;
        while at < range.end {
            at = writer.write(at);
        }
        after.iter().for_each(|piece| writer.put(piece, range.end..range.end));
        writer.shape
    }
}

impl<'a> Writer<'a> {
    fn put(&mut self, piece: &'a str, tokens: Range<usize>) {
        self.shape.pieces.push((self.shape.text.len(), tokens));
        self.shape.text.push_str(piece);
        self.shape.text.push(' ');
        self.recent = [self.recent[1], piece];
    }

    fn replace(&mut self, piece: &'a str, tokens: Range<usize>) -> usize {
        self.put(piece, tokens.clone());
        tokens.end
    }

    /// Writes what begins at `at` and gives the index after it.
    fn write(&mut self, at: usize) -> usize {
        let tokens = self.tokens;
        if let Some(&end) = self.words.get(&at) {
            return end;
        }
        if text(tokens, at) == "__critical" && self.goal == Goal::Body && self.begins_statement() {
            return at + 1;
        }
        let after_attributes = skip_attributes(tokens, at);
        if self.begins_specifiers(after_attributes) {
            return self.write_specifiers(at);
        }
        if after_attributes > at {
            return after_attributes;
        }
        let token = &tokens[at];
        match (token.kind, word(token)) {
            (TokenKind::Number | TokenKind::Character, _) => self.replace("0", at..at + 1),
            (TokenKind::String, _) => self.replace("0", at..self.string_end(at)),
            (TokenKind::Punctuation, _) => self.write_punctuation(at),
            (_, Some(Word::Asm)) => {
                let operands = (at..tokens.len()).find(|&open| matches!(text(tokens, open), "(" | "{" | ";"));
                let end = operands.map_or(tokens.len(), |open| skip(tokens, open));
                let end = self.assembly_block_end(at).unwrap_or(end);
                if self.begins_statement() { self.replace("0", at..end) } else { end }
            }
            (_, Some(Word::Control)) => {
                if let Some(keyword) = self.disguise(at) {
                    return self.write_disguised(keyword, at);
                }
                let takes_type = text(tokens, at + 1) == "(" && self.is_specifier(at + 2);
                let piece = match &*token.text {
                    "sizeof" | "_Alignof" | "__alignof" | "__alignof__" if takes_type => "_Alignof",
                    "_Alignof" | "__alignof" | "__alignof__" => "sizeof",
                    "default" if self.open.last() == Some(&"(") => "int",
                    other => other,
                };
                self.replace(piece, at..at + 1)
            }
            (_, Some(_)) => at + 1,
            (_, None) => self.write_name(at),
        }
    }

    /// SDCC's `__asm ... __endasm`.
    fn assembly_block_end(&self, at: usize) -> Option<usize> {
        let mut rest = (at + 1..self.tokens.len()).take_while(|&next| word(&self.tokens[next]) != Some(Word::Asm));
        rest.find(|&next| text(self.tokens, next) == "__endasm").map(|last| last + 1)
    }

    fn disguise(&self, at: usize) -> Option<Disguised> {
        let is_body = matches!(self.recent[1], ")" | "else" | "do");
        match text(self.tokens, at) {
            "switch" if lacks_braces(self.tokens, at) => Some(Disguised::Switch),
            "case" if is_body => Some(Disguised::Case),
            "default" if is_body => Some(Disguised::Default),
            _ => None,
        }
    }

    fn write_disguised(&mut self, keyword: Disguised, at: usize) -> usize {
        self.shape.disguised.insert(self.shape.pieces.len(), keyword);
        self.put("while", at..at + 1);
        self.in_case = keyword != Disguised::Switch;
        if self.in_case {
            self.put("(", at + 1..at + 1);
        }
        if keyword == Disguised::Default {
            self.put("0", at + 1..at + 1);
        }
        at + 1
    }

    /// Adjacent literals are one, with any `PRIu32` from a missing header among them.
    fn string_end(&self, mut at: usize) -> usize {
        while self.tokens.get(at).is_some_and(|token| token.kind == TokenKind::String) || is_name(self.tokens, at) {
            at += 1;
        }
        at
    }

    fn write_punctuation(&mut self, at: usize) -> usize {
        let piece = match text(self.tokens, at) {
            bracket @ ("(" | "[" | "{") => {
                self.open.push(bracket);
                self.blocks.extend((bracket == "{").then(Vec::new));
                bracket
            }
            bracket @ (")" | "]" | "}") => {
                self.open.pop();
                for name in self.blocks.pop_if(|_| bracket == "}").unwrap_or_default() {
                    self.inner.entry(name).or_default().pop();
                }
                bracket
            }
            // The grammar lacks ranges in `case`, and empty members.
            "..." if self.open.last() == Some(&"{") => "||",
            ";" if self.goal == Goal::Fields && matches!(self.recent[1], ";" | "{") => return at + 1,
            "?" => {
                self.questions += 1;
                "?"
            }
            ":" if self.questions > 0 => {
                self.questions -= 1;
                self.put(":", at..at + 1);
                // No statement begins after this one.
                self.recent[1] = "?";
                return at + 1;
            }
            ":" if mem::take(&mut self.in_case) => ")",
            ":" if self.goal == Goal::Fields && matches!(self.recent[1], "int" | ",") => {
                self.put("x", at..at);
                ":"
            }
            ":" if text(self.tokens, at + 1) == "}" => {
                self.put(":", at..at + 1);
                self.put(";", at + 1..at + 1);
                return at + 1;
            }
            other => other,
        };
        if matches!(piece, "=" | ";") || (piece == "," && self.open.is_empty()) || [self.recent[1], piece] == [")", "{"]
        {
            self.in_initializer = piece == "=";
        }
        self.replace(piece, at..at + 1)
    }

    fn write_name(&mut self, at: usize) -> usize {
        let next = text(self.tokens, at + 1);
        match text(self.tokens, at) {
            "_Static_assert" | "static_assert" if next == "(" => return skip(self.tokens, at + 1),
            "alignof" if next == "(" && self.meaning("alignof") == Meaning::Undeclared && self.is_specifier(at + 2) => {
                return self.replace("_Alignof", at..at + 1);
            }
            "__label__" => return (at..self.tokens.len()).find(|&end| text(self.tokens, end) == ";").unwrap_or(at + 1),
            // These take types as arguments.
            "__builtin_va_arg" | "va_arg" | "__builtin_offsetof" | "offsetof" | "__builtin_types_compatible_p"
                if next == "(" =>
            {
                return self.replace("0", at..skip(self.tokens, at + 1));
            }
            _ => {}
        }
        if matches!(self.recent[1], ")" | "]") && !self.in_code() {
            // A decoration from a missing header, after a declarator.
            return if next == "(" { skip(self.tokens, at + 1) } else { at + 1 };
        }
        if self.shape.pieces.is_empty() && next == "(" {
            // An implicit `int`.
            self.put("int", at..at);
        }
        // A literal cannot be read as a type, as `x` could be in `(x) - 1` or `x(*p);`.
        let could_be_type = match self.recent {
            [before, "("] => before != "int" && matches!(next, ")" | "[" | "(" | "*"),
            _ => self.begins_statement() && matches!(next, "(" | "*"),
        };
        let is_operand = self.in_code() && !self.declared.contains(&at);
        self.replace(if could_be_type && is_operand { "0" } else { "x" }, at..at + 1)
    }

    fn write_specifiers(&mut self, at: usize) -> usize {
        let tokens = self.tokens;
        let end = specifiers_end(tokens, at, &|name| self.meaning(name) == Meaning::Type).max(at + 1);
        let is_local = self.goal == Goal::Body && (self.begins_statement() || self.recent == ["for", "("]);
        let count = if is_local || self.open.last() != Some(&"(") { usize::MAX } else { 1 };
        let list = Vec::from_iter(declarators(tokens, end).take(count));
        for word in list.iter().flat_map(|it| it.leading.iter().chain(&it.trailing)) {
            // After a missing `;` comes a statement, which must not pass for such a word.
            let name = text(tokens, word.start);
            if keyword(name).is_some() || (looks_reserved(name) && self.meaning(name) == Meaning::Undeclared) {
                self.words.insert(word.start, word.end);
            }
        }
        if is_local {
            let is_typedef = (at..end).any(|index| text(tokens, index) == "typedef");
            let meaning = if is_typedef { Meaning::Type } else { Meaning::Value };

            list.iter().filter_map(|it| it.name).for_each(|name| self.declare(name, meaning));

            for keyword in (at..end).filter(|&index| text(tokens, index) == "enum") {
                let names = tagged(tokens, keyword).body.unwrap_or(end)..end;
                let names =
                    names.filter(|&index| is_name(tokens, index) && matches!(text(tokens, index - 1), "{" | ","));
                names.for_each(|name| self.declare(name, Meaning::Value));
            }
        }
        self.put("int", at..end);
        if text(tokens, end) == ";" {
            self.put("x", end..end);
        }
        end
    }

    fn declare(&mut self, at: usize, meaning: Meaning) {
        let name = text(self.tokens, at);
        self.declared.insert(at);
        self.inner.entry(name).or_default().push(meaning);
        self.blocks.last_mut().into_iter().for_each(|block| block.push(name));
    }

    fn in_code(&self) -> bool {
        matches!(self.goal, Goal::Body | Goal::Expression | Goal::Operand)
            || self.in_initializer
            || self.open.contains(&"[")
    }

    fn begins_statement(&self) -> bool {
        self.open.last() == Some(&"{") && matches!(self.recent[1], ";" | "{" | "}" | ":" | ")" | "else" | "do")
    }

    fn meaning(&self, name: &str) -> Meaning {
        self.inner.get(name).and_then(|meanings| meanings.last().copied()).unwrap_or_else(|| (self.outer)(name))
    }

    fn begins_specifiers(&self, at: usize) -> bool {
        let allowed = match self.recent[1] {
            "" | ";" | "{" | "}" | ":" => true,
            "(" => self.recent[0] != "int" || self.goal != Goal::Header || !is_name(self.tokens, at),
            // In `int a, T;` the second name is declared anew.
            "," => self.open.last() == Some(&"("),
            _ => false,
        };
        allowed && (self.is_specifier(at) || self.is_unknown_type(at))
    }

    fn is_specifier(&self, at: usize) -> bool {
        let Some(token) = self.tokens.get(at) else { return false };
        match word(token) {
            Some(Word::Modifier) if &*token.text == "__extension__" => self.is_specifier(at + 1),
            Some(Word::Type | Word::Tag | Word::Modifier | Word::Typeof) => true,
            Some(_) => false,
            None => {
                let is_label = text(self.tokens, at + 1) == ":" && self.goal == Goal::Body && self.begins_statement();
                token.kind == TokenKind::Identifier && !is_label && self.meaning(&token.text) == Meaning::Type
            }
        }
    }

    /// Whether an undeclared name stands where only a type would make sense.
    fn is_unknown_type(&self, at: usize) -> bool {
        let tokens = self.tokens;
        if !is_name(tokens, at) || self.meaning(text(tokens, at)) != Meaning::Undeclared {
            return false;
        }
        let end = specifiers_end(tokens, at, &|_| false);
        if end > at + 1 || is_name(tokens, at + 1) || (end > at && !self.in_code()) {
            return true;
        }
        if text(tokens, at + 1) == "*" {
            let is_part = |token: &Token| &*token.text == "*" || word(token) == Some(Word::Modifier);
            let after = at + 1 + tokens[at + 1..].iter().take_while(|token| is_part(token)).count();
            let in_statement = !self.in_initializer && (self.begins_statement() || self.recent == ["for", "("]);
            return matches!(text(tokens, after), ")" | ",") || (in_statement && is_name(tokens, after));
        }
        let is_operand = |token: &Token| match token.kind {
            TokenKind::Punctuation => matches!(&*token.text, "(" | "~" | "!"),
            _ => word(token).is_none() || &*token.text == "sizeof",
        };
        self.recent[1] == "("
            && !matches!(self.recent[0], "x" | "0" | "]" | "if" | "while" | "switch")
            && text(tokens, at + 1) == ")"
            && tokens.get(at + 2).is_some_and(is_operand)
            && self.in_code()
    }
}

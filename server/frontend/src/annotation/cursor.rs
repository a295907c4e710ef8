//! Reading the words, marks and formulas of one line.

use super::Spanned;
use crate::{Diagnostic, Span};
use costdist_algebra::Rat;
use costdist_analysis::Values;
use costdist_analysis::lang::{Expr, Name, is_keyword, parse_formula_prefix};
use costdist_analysis::run::evaluate_formula;
use rustc_hash::FxHashSet;

/// The arguments of a call, the items of one clause, or the names in one formula.
const MAX_ITEMS: usize = 256;

pub type Parsed<T = ()> = Result<T, Diagnostic>;

/// A copy is a bookmark.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    /// It has no space at either end.
    rest: &'a str,
    /// The empty span at the start of `rest`.
    here: Span,
    /// The end of what was last taken.
    taken: u32,
}

impl<'a> Cursor<'a> {
    /// `text` stands at the start of `place`.
    pub fn new(text: &'a str, place: Span) -> Cursor<'a> {
        let mut cursor = Cursor { rest: text.trim_end(), here: place, taken: place.start };
        cursor.take(0);
        cursor
    }

    pub fn rest(&self) -> &'a str {
        self.rest
    }

    pub fn at_end(&self) -> bool {
        self.rest.is_empty()
    }

    /// All that is left.
    pub fn span(&self) -> Span {
        Span { end: self.here.start + self.rest.len() as u32, ..self.here }
    }

    /// From the bookmark to the end of what was last taken.
    pub fn since(&self, start: Cursor) -> Span {
        Span { end: self.taken.max(start.here.start), ..start.here }
    }

    pub fn take(&mut self, length: usize) -> Spanned<&'a str> {
        let (value, after) = self.rest.split_at(length);
        let span = Span { end: self.here.start + length as u32, ..self.here };
        self.rest = after.trim_start();
        self.taken = span.end;
        let start = span.end + (after.len() - self.rest.len()) as u32;
        self.here = Span { start, end: start, ..span };
        Spanned { value, span }
    }

    /// Takes the text up to the first `mark` outside quotes, and the mark.
    pub fn take_until(&mut self, mark: char) -> Cursor<'a> {
        let length = unquoted(self.rest).find(|&(_, found)| found == mark).map_or(self.rest.len(), |(at, _)| at);
        let part = self.take(length);
        self.eat(mark.encode_utf8(&mut [0; 4]));
        Cursor::new(part.value, part.span)
    }

    pub fn eat(&mut self, mark: &str) -> bool {
        let found = self.rest.starts_with(mark);
        if found {
            self.take(mark.len());
        }
        found
    }

    /// `~`, or the sign that a PDF has for it.
    pub fn eat_tilde(&mut self) -> bool {
        self.eat("~") || self.eat("∼")
    }

    pub fn expect(&mut self, mark: &str) -> Parsed {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    pub fn end(&self) -> Parsed {
        if self.at_end() { Ok(()) } else { Err(self.expected("nothing more")) }
    }

    pub fn word(&mut self) -> Option<Spanned<&'a str>> {
        self.rest
            .starts_with(|first: char| in_word(first) && !first.is_numeric())
            .then(|| self.take(self.token_length()))
    }

    pub fn name(&mut self) -> Parsed<Spanned<Name>> {
        let Spanned { value, span } = self.word().ok_or_else(|| self.expected("a name"))?;
        if is_keyword(value) || value == "_" {
            return Err(Diagnostic::error(span, format!("`{value}` cannot be used as a name")));
        }
        Ok(Spanned { value: value.into(), span })
    }

    /// Text between quotes, in which a backslash is only itself.
    pub fn string(&mut self) -> Option<Spanned<&'a str>> {
        let inside = self.rest.strip_prefix(is_quote)?;
        let (value, after) = inside.split_once(is_quote)?;
        Some(Spanned { value, span: self.take(self.rest.len() - after.len()).span })
    }

    /// The bytes of a string as C writes it, if one comes next.
    pub fn c_string(&mut self) -> Parsed<Option<Vec<u8>>> {
        let Some(mut inside) = self.rest.strip_prefix(is_quote) else { return Ok(None) };
        let mut bytes = Vec::new();
        while !inside.starts_with(is_quote) {
            let fault = || Diagnostic::error(self.span(), "this string is not closed, or has an escape that C lacks");
            let (more, after) = character(inside).ok_or_else(fault)?;
            bytes.extend(more);
            inside = after;
        }
        let after = inside.strip_prefix(is_quote).unwrap_or(inside);
        self.take(self.rest.len() - after.len());
        Ok(Some(bytes))
    }

    pub fn formula(&mut self) -> Parsed<Spanned<Expr>> {
        let (value, length) = parse_formula_prefix(self.rest).map_err(|error| {
            let (start, end) = (self.here.start + error.range.start as u32, self.here.start + error.range.end as u32);
            Diagnostic::error(Span { start, end, ..self.here }, error.message)
        })?;
        let span = self.take(length).span;
        let mut names = FxHashSet::default();
        if value
            .any(&mut |part| matches!(part, Expr::Var(name) if names.insert(name.clone()) && names.len() > MAX_ITEMS))
        {
            return Err(Diagnostic::error(
                span,
                format!("this formula passes the limit of {MAX_ITEMS} different names"),
            ));
        } else if names.contains("_") {
            return Err(Diagnostic::error(span, "`_` can stand only alone, for a whole argument"));
        }
        Ok(Spanned { value, span })
    }

    /// A formula that is not a condition.
    pub fn value(&mut self) -> Parsed<Spanned<Expr>> {
        if let Some((byte, length)) = character_constant(self.rest) {
            return Ok(Spanned { value: Expr::integer(byte), span: self.take(length).span });
        }
        let formula = self.formula()?;
        if formula.value.is_condition() {
            return Err(Diagnostic::error(
                formula.span,
                "expected a number, found a condition; `c(condition)` is 1 or 0",
            ));
        }
        Ok(formula)
    }

    /// A formula without names.
    pub fn number(&mut self) -> Parsed<Rat> {
        let formula = self.value()?;
        if let Some(name) = formula.value.free_variables().first() {
            return Err(Diagnostic::error(
                formula.span,
                format!("expected a number such as 6, 3/4 or 5%, found `{name}`"),
            ));
        }
        evaluate_formula(&formula.value, &Values::new())
            .map_err(|cause| Diagnostic::error(formula.span, cause.to_string()))
    }

    /// Items with commas between them, up to `close`, or to the end if that is empty.
    pub fn list<T>(&mut self, close: &str, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.long_list(close, MAX_ITEMS, item)
    }

    pub fn long_list<T>(
        &mut self,
        close: &str,
        most: usize,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        let closed = |cursor: &mut Self| if close.is_empty() { cursor.at_end() } else { cursor.eat(close) };
        if !close.is_empty() && closed(self) {
            return Ok(items);
        }
        loop {
            if items.len() == most {
                return Err(Diagnostic::error(
                    { *self }.take(self.token_length()).span,
                    format!("this list passes the limit of {most} items"),
                ));
            }
            items.push(item(self)?);
            let more = self.eat(",");
            if closed(self) {
                return Ok(items);
            } else if !more {
                let ending = if close.is_empty() { "the end of the clause".into() } else { format!("`{close}`") };
                return Err(self.expected(&format!("`,` or {ending}")));
            }
        }
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        if self.at_end() {
            let span = Span { start: self.taken, end: self.taken, ..self.here };
            return Diagnostic::error(span, format!("expected {what}, but the text ends"));
        }
        let found = { *self }.take(self.token_length());
        Diagnostic::error(found.span, format!("expected {what}, found `{}`", found.value))
    }

    /// The length of the word or the single mark that comes next.
    fn token_length(&self) -> usize {
        match self.rest.find(|character| !in_word(character)) {
            Some(0) => self.rest.chars().next().map_or(0, char::len_utf8),
            length => length.unwrap_or(self.rest.len()),
        }
    }
}

/// The characters that are not between quotes, with their offsets.
pub fn unquoted(text: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut quoted, mut resume) = (false, 0);
    text.char_indices().filter(move |&(at, character)| {
        if at < resume {
            return false;
        }
        let rest = &text[at..];
        match character_constant(rest) {
            Some((_, length)) if !quoted => resume = at + length,
            _ if quoted && (rest.starts_with("\\\"") || rest.starts_with("\\\\")) => resume = at + 2,
            _ => quoted ^= is_quote(character),
        }
        !quoted && at >= resume
    })
}

/// The value and the length of an `'a'` at the start.
fn character_constant(text: &str) -> Option<(u8, usize)> {
    let (bytes, after) = character(text.strip_prefix('\'')?)?;
    let [byte] = bytes[..] else { return None };
    Some((byte, text.len() - after.strip_prefix('\'')?.len()))
}

/// The bytes of the first character or escape, and what follows it.
fn character(text: &str) -> Option<(Vec<u8>, &str)> {
    let first = text.chars().next()?;
    let Some(escape) = text.strip_prefix('\\') else {
        return Some((first.to_string().into_bytes(), &text[first.len_utf8()..]));
    };
    if let Some(length) = [('u', 4), ('U', 8)].into_iter().find_map(|it| escape.starts_with(it.0).then_some(it.1)) {
        let named = char::from_u32(u32::from_str_radix(escape.get(1..=length)?, 16).ok()?)?;
        return Some((named.to_string().into_bytes(), &escape[length + 1..]));
    }
    let (digits, radix, most) = escape.strip_prefix('x').map_or((escape, 8, 3), |digits| (digits, 16, usize::MAX));
    let length = digits.chars().take(most).take_while(|digit| digit.is_digit(radix)).count();
    if length > 0 {
        return Some((vec![u8::from_str_radix(&digits[..length], radix).ok()?], &digits[length..]));
    }
    let at = "abtnvfr\\'\"?".find(escape.chars().next()?)?;
    Some((vec![b"\x07\x08\t\n\x0b\x0c\r\\'\"?"[at]], &escape[1..]))
}

pub fn fix(span: Span, message: impl Into<String>, replacement: impl Into<String>) -> Diagnostic {
    Diagnostic { replacement: Some(replacement.into()), ..Diagnostic::error(span, message) }
}

fn is_quote(character: char) -> bool {
    matches!(character, '"' | '“' | '”')
}

fn in_word(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '$')
}

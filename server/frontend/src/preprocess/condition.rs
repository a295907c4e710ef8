//! The expression of an `#if`.

use super::TokenKind;
use super::embed::Embed;
use super::expand::{Expander, Line};
use super::include::Header;
use super::lexer::{Kind, Lexeme};
use super::limits::MAX_NESTING;
use std::sync::Arc;

/// The operators that ask about the compiler, which count as defined.
const QUERIES: [&str; 5] =
    ["__has_include", "__has_include_next", "__has_attribute", "__has_c_attribute", "__has_builtin"];

pub struct Outcome {
    pub holds: bool,
    /// The names that were looked at and are no macros.
    pub undefined: Vec<Arc<str>>,
    /// A name that was called like a macro but is none. The call was taken as 0.
    pub called: Option<Arc<str>>,
}

/// Looks for a header, or with `true` for a resource of `#embed`, whose bytes it gives.
type Search<'a> = dyn FnMut(&Header, bool) -> Option<Vec<u8>> + 'a;

/// The value of a `limit` in `#embed`.
pub fn count(expression: Vec<Lexeme>, line: &mut Line) -> Result<usize, String> {
    let line = Line { macros: line.macros, sources: line.sources, log: line.log };
    let (value, outcome) = value_of(expression, line, &mut |_, _| None)?;
    let count = usize::try_from(value.bits).ok().filter(|_| outcome.undefined.is_empty() && outcome.called.is_none());
    count.ok_or("the `limit` of `#embed` must be a constant that is not negative".into())
}

pub fn evaluate(condition: Vec<Lexeme>, line: Line, exists: &mut Search) -> Result<Outcome, String> {
    value_of(condition, line, exists).map(|(value, outcome)| Outcome { holds: value.holds(), ..outcome })
}

fn value_of(condition: Vec<Lexeme>, line: Line, exists: &mut Search) -> Result<(Value, Outcome), String> {
    let outcome = Outcome { holds: false, undefined: Vec::new(), called: None };
    let mut parser = Parser { expander: Expander::of(condition), line, exists, ahead: None, depth: 0, outcome };
    let value = parser.expression(0, true)?;
    match parser.take() {
        Some(extra) => Err(format!("an operator is missing before `{}`", extra.text)),
        None => Ok((value, parser.outcome)),
    }
}

/// An `intmax_t` or a `uintmax_t`.
#[derive(Clone, Copy)]
struct Value {
    bits: i64,
    unsigned: bool,
}

impl Value {
    fn truth(holds: bool) -> Value {
        Value { bits: holds.into(), unsigned: false }
    }

    fn holds(self) -> bool {
        self.bits != 0
    }

    fn widened(self, unsigned: bool) -> i128 {
        if unsigned { (self.bits as u64).into() } else { self.bits.into() }
    }
}

struct Parser<'a, 'b> {
    expander: Expander,
    line: Line<'a>,
    exists: &'b mut Search<'b>,
    ahead: Option<Lexeme>,
    depth: usize,
    outcome: Outcome,
}

impl Parser<'_, '_> {
    /// Reads operators that bind at least as tightly as `least`. `live` is false where `&&`, `||` or `?:` skips the value.
    fn expression(&mut self, least: u8, live: bool) -> Result<Value, String> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(format!("it passes the nesting limit of {MAX_NESTING}"));
        }
        let mut left = self.operand(live)?;
        while let Some(operator) = self.take() {
            let Some(level) = precedence(&operator.text).filter(|&level| level >= least) else {
                self.ahead = Some(operator);
                break;
            };
            left = match &*operator.text {
                "?" => {
                    let then = self.expression(0, live && left.holds())?;
                    self.expect(":")?;
                    let otherwise = self.expression(level, live && !left.holds())?;
                    let bits = if left.holds() { then.bits } else { otherwise.bits };
                    Value { bits, unsigned: then.unsigned || otherwise.unsigned }
                }
                "&&" => Value::truth(self.expression(level + 1, live && left.holds())?.holds() && left.holds()),
                "||" => Value::truth(self.expression(level + 1, live && !left.holds())?.holds() || left.holds()),
                operator => apply(operator, left, self.expression(level + 1, live)?, live)?,
            };
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self, live: bool) -> Result<Value, String> {
        let lexeme = self.take().ok_or("a value is missing at its end")?;
        match (lexeme.kind, &*lexeme.text) {
            (Kind::Code(TokenKind::Number), text) => integer(text).ok_or_else(|| format!("`{text}` is not an integer")),
            (Kind::Code(TokenKind::Character), text) => {
                let is_unsigned = self.line.macros.contains_key("__CHAR_UNSIGNED__");
                character(text, is_unsigned).ok_or_else(|| format!("{text} is not a character"))
            }
            (Kind::Code(TokenKind::Identifier), "true") if self.is_c23() => Ok(Value::truth(true)),
            (Kind::Code(TokenKind::Identifier), "__has_embed") if self.expander.at_bracket(&self.line) => {
                let embed = Embed::read(&self.bracketed()?, &mut self.line).ok();
                let is_empty = embed.and_then(|it| Some(it.taken(&(self.exists)(&it.resource, true)?).is_empty()));
                Ok(Value { bits: is_empty.map_or(0, |is_empty| 1 + i64::from(is_empty)), unsigned: false })
            }
            (Kind::Code(TokenKind::Identifier), _) => self.name(lexeme.text, live).map(Value::truth),
            (_, "(") => {
                let value = self.expression(0, live)?;
                self.expect(")").map(|()| value)
            }
            (_, "+") => self.expression(u8::MAX, live),
            (_, "-") => self.expression(u8::MAX, live).map(|value| Value { bits: value.bits.wrapping_neg(), ..value }),
            (_, "~") => self.expression(u8::MAX, live).map(|value| Value { bits: !value.bits, ..value }),
            (_, "!") => self.expression(u8::MAX, live).map(|value| Value::truth(!value.holds())),
            (_, text) => Err(format!("a value is missing before `{text}`")),
        }
    }

    fn name(&mut self, name: Arc<str>, live: bool) -> Result<bool, String> {
        if &*name == "defined" {
            return self.defined(live);
        }
        if !self.expander.at_bracket(&self.line) {
            self.outcome.undefined.extend(live.then_some(name));
            return Ok(false);
        }
        let inside = self.bracketed()?;
        match &*name {
            "__has_include" | "__has_include_next" => {
                let header = Header::read(&inside, name.ends_with("next"), &mut self.line);
                Ok((self.exists)(&header.ok_or("`__has_include` needs the name of a header")?, false).is_some())
            }
            "__has_attribute" => Ok(true),
            "__has_builtin" => Ok(inside.first().is_some_and(|builtin| builtin.text.starts_with("__"))),
            _ => {
                if live && !name.starts_with("__has_") {
                    self.outcome.called = Some(name);
                }
                Ok(false)
            }
        }
    }

    fn is_c23(&mut self) -> bool {
        let version = self.line.expand_text("__STDC_VERSION__", Default::default());
        version.first().and_then(|version| integer(&version.text)).is_some_and(|version| version.bits >= 202000)
    }

    fn defined(&mut self, live: bool) -> Result<bool, String> {
        let operand = match self.expander.at_bracket(&self.line) {
            true => self.bracketed()?,
            false => Vec::from_iter(self.expander.next_unexpanded(&mut self.line)),
        };
        let name = match &operand[..] {
            [name] if name.is_identifier() => &name.text,
            _ => return Err("the name of a macro is missing".into()),
        };
        let defined = self.line.macros.contains_key(name)
            || QUERIES.contains(&&**name)
            || (&**name == "__has_embed" && self.is_c23());
        self.outcome.undefined.extend((live && !defined).then(|| name.clone()));
        Ok(defined)
    }

    /// What stands between the `(` that comes next and its `)`, unexpanded.
    fn bracketed(&mut self) -> Result<Vec<Lexeme>, String> {
        self.expander.next_unexpanded(&mut self.line);
        let (mut inside, mut depth) = (Vec::new(), 1);
        loop {
            let lexeme = self.expander.next_unexpanded(&mut self.line).ok_or("`)` is missing")?;
            depth += i32::from(lexeme.is("(")) - i32::from(lexeme.is(")"));
            if depth == 0 {
                return Ok(inside);
            }
            inside.push(lexeme);
        }
    }

    fn take(&mut self) -> Option<Lexeme> {
        self.ahead.take().or_else(|| self.expander.next(&mut self.line))
    }

    fn expect(&mut self, punctuation: &str) -> Result<(), String> {
        self.take()
            .filter(|lexeme| lexeme.is(punctuation))
            .map(drop)
            .ok_or_else(|| format!("`{punctuation}` is missing"))
    }
}

fn precedence(operator: &str) -> Option<u8> {
    Some(match operator {
        "," => 0,
        "?" => 1,
        "||" => 2,
        "&&" => 3,
        "|" => 4,
        "^" => 5,
        "&" => 6,
        "==" | "!=" => 7,
        "<" | ">" | "<=" | ">=" => 8,
        "<<" | ">>" => 9,
        "+" | "-" => 10,
        "*" | "/" | "%" => 11,
        _ => return None,
    })
}

fn apply(operator: &str, left: Value, right: Value, live: bool) -> Result<Value, String> {
    let unsigned = left.unsigned || right.unsigned;
    let (a, b) = (left.widened(unsigned), right.widened(unsigned));
    let result = match operator {
        "," => return Ok(right),
        "==" => return Ok(Value::truth(a == b)),
        "!=" => return Ok(Value::truth(a != b)),
        "<" => return Ok(Value::truth(a < b)),
        ">" => return Ok(Value::truth(a > b)),
        "<=" => return Ok(Value::truth(a <= b)),
        ">=" => return Ok(Value::truth(a >= b)),
        "<<" | ">>" => {
            let (value, count) = (left.widened(left.unsigned), right.widened(right.unsigned));
            let places = count.abs().min(64);
            let shifted = if (operator == "<<") == (count >= 0) { value << places } else { value >> places };
            return Ok(Value { bits: shifted as i64, ..left });
        }
        "/" | "%" if b == 0 && live => return Err("it divides by zero".into()),
        "/" => a.checked_div(b).unwrap_or(0),
        "%" => a.checked_rem(b).unwrap_or(0),
        "*" => a.wrapping_mul(b),
        "+" => a + b,
        "-" => a - b,
        "&" => a & b,
        "^" => a ^ b,
        _ => a | b,
    };
    Ok(Value { bits: result as i64, unsigned })
}

fn integer(text: &str) -> Option<Value> {
    let text = &text.replace('\'', "");
    let digits = text.trim_end_matches(['u', 'U', 'l', 'L']);
    let value = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => u64::from_str_radix(&digits[2..], 16),
        [b'0', b'b' | b'B', ..] => u64::from_str_radix(&digits[2..], 2),
        [b'0', ..] => u64::from_str_radix(digits, 8),
        _ => digits.parse(),
    };
    let bits = value.ok()? as i64;
    Some(Value { bits, unsigned: bits < 0 || text[digits.len()..].contains(['u', 'U']) })
}

fn character(text: &str, is_unsigned: bool) -> Option<Value> {
    let (prefix, inside) = text.strip_suffix('\'')?.split_once('\'')?;
    let mut codes = Vec::new();
    let mut characters = inside.chars().peekable();
    while let Some(first) = characters.next() {
        if first != '\\' {
            codes.push(u32::from(first));
            continue;
        }
        let (mut code, radix, most) = match characters.next()? {
            'x' | 'u' | 'U' => (0, 16, 8),
            digit @ '0'..='7' => (digit.to_digit(8)?, 8, 2),
            'e' => (27, 0, 0),
            letter => ("abtnvfr".find(letter).map_or(letter.into(), |index| 7 + index as u32), 0, 0),
        };
        for _ in 0..most {
            let Some(digit) = characters.next_if(|next| next.is_digit(radix)) else { break };
            code = code * radix + digit.to_digit(radix)?;
        }
        codes.push(code);
    }
    let bits = match codes[..] {
        [] => return None,
        [.., last] if !prefix.is_empty() => last.into(),
        [only] if is_unsigned => (only as u8).into(),
        [only] => (only as i8).into(),
        _ => codes.iter().fold(0i32, |packed, &code| packed << 8 | i32::from(code as u8)).into(),
    };
    Some(Value { bits, unsigned: matches!(prefix, "u" | "U") })
}

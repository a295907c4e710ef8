//! The expression of an `#if`.

use super::TokenKind;
use super::embed::Embed;
use super::expand::{Expander, Line};
use super::include::{Finder, Header, Includer};
use super::interval::Interval;
use super::lexer::{Kind, Lexeme, spell};
use super::limits::MAX_NESTING;
use super::unknown::{Reason, Scope, Unknowns};
use std::sync::Arc;

/// The operators that ask about the compiler, which count as defined.
const QUERIES: [&str; 5] =
    ["__has_include", "__has_include_next", "__has_attribute", "__has_c_attribute", "__has_builtin"];

pub struct Outcome {
    pub holds: bool,
    /// Why it may go the other way in the real build.
    pub doubt: Option<Reason>,
    /// The condition after expansion. It is the same for `#ifdef X` and `#ifndef X`.
    pub key: String,
    /// A name that was called like a macro but is none. The call was taken as 0.
    pub called: Option<Arc<str>>,
}

/// Where a condition stands.
pub struct Surroundings<'a, 'b> {
    pub finder: &'b mut Finder<'a>,
    pub includer: Includer<'b>,
    pub unknowns: &'b Unknowns<'a>,
    pub scope: Scope,
    /// It tests whether a name is defined, in order to define it.
    pub has_default: bool,
}

/// The value of a `limit` in `#embed`.
pub fn count(expression: Vec<Lexeme>, line: &mut Line, around: &mut Surroundings) -> Result<usize, String> {
    let line = Line { macros: line.macros, sources: line.sources, log: line.log };
    let mut parser = Parser::new(expression, line, around);
    let count = usize::try_from(parser.whole()?.bits).ok();
    let is_constant =
        !parser.read.iter().any(|word| word.starts_with(|first: char| first.is_alphabetic() || first == '_'));
    count.filter(|_| is_constant).ok_or("the `limit` of `#embed` must be a constant that is not negative".into())
}

pub fn evaluate(condition: Vec<Lexeme>, line: Line, around: &mut Surroundings) -> Result<Outcome, String> {
    let mut parser = Parser::new(condition, line, around);
    let value = parser.whole()?;
    let doubt = value.doubt.filter(|(_, range)| !range.truth().is_one_value());
    let doubt = doubt.map(|(reason, _)| parser.reasons.swap_remove(reason));
    let read = match &parser.read[..] {
        _ if doubt.is_none() => &[],
        [not, rest @ ..] if &**not == "!" && rest.len() == 2 => rest,
        all => all,
    };
    Ok(Outcome { holds: value.holds(), doubt, key: format!("#if {}", read.join(" ")), called: parser.called })
}

pub fn called(name: &str) -> Reason {
    let guess = format!("`{name}` is not a macro, so `{name}(...)` is taken as 0");
    Reason { guess, remedy: "define it, or add the folder of its header to the include paths".into() }
}

pub fn number(text: &str) -> Option<i64> {
    integer(text).map(|value| value.bits)
}

/// An `intmax_t` or a `uintmax_t`.
#[derive(Clone, Copy)]
struct Value {
    bits: i64,
    unsigned: bool,
    /// If it is a guess: which of the reasons is to blame, and what it may really be.
    doubt: Option<(usize, Interval)>,
}

impl Value {
    fn truth(holds: bool) -> Value {
        Value { bits: holds.into(), unsigned: false, doubt: None }
    }

    fn range(self) -> Interval {
        self.doubt.map_or(Interval::only(self.widened(self.unsigned)), |(_, range)| range)
    }

    /// Gives it the doubt of its operands, unless the range that follows from theirs leaves no room for one.
    fn from<const N: usize>(self, operands: [Value; N], range: impl FnOnce([Interval; N]) -> Interval) -> Value {
        let blamed = operands.iter().find_map(|operand| operand.doubt);
        let doubt = blamed.map(|(reason, _)| (reason, range(operands.map(Value::range))));
        Value { doubt: doubt.filter(|(_, range)| !range.is_one_value()), ..self }
    }

    fn holds(self) -> bool {
        self.bits != 0
    }

    fn widened(self, unsigned: bool) -> i128 {
        if unsigned { (self.bits as u64).into() } else { self.bits.into() }
    }
}

struct Parser<'a, 'b, 'c> {
    expander: Expander,
    line: Line<'c>,
    around: &'c mut Surroundings<'a, 'b>,
    ahead: Option<Lexeme>,
    depth: usize,
    reasons: Vec<Reason>,
    /// The tokens so far.
    read: Vec<Arc<str>>,
    called: Option<Arc<str>>,
}

impl<'a, 'b, 'c> Parser<'a, 'b, 'c> {
    fn new(condition: Vec<Lexeme>, line: Line<'c>, around: &'c mut Surroundings<'a, 'b>) -> Self {
        let (ahead, depth, reasons, read, called) = Default::default();
        Parser { expander: Expander::of(condition), line, around, ahead, depth, reasons, read, called }
    }

    fn whole(&mut self) -> Result<Value, String> {
        let kept_guesses = std::mem::replace(&mut self.line.log.keeps_guesses, true);
        let (value, extra) = (self.expression(0, true), self.take());
        self.line.log.keeps_guesses = kept_guesses;
        let value = value?;
        extra.map_or(Ok(value), |extra| Err(format!("an operator is missing before `{}`", extra.text)))
    }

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
                    let chosen = Value { bits, unsigned: then.unsigned || otherwise.unsigned, doubt: None };
                    chosen.from([left, then, otherwise], |[test, then, otherwise]| match test.truth() {
                        _ if chosen.unsigned && then.hull(otherwise).low < 0 => Interval::ANY,
                        Interval { low: 1, .. } => then,
                        Interval { high: 0, .. } => otherwise,
                        _ => then.hull(otherwise),
                    })
                }
                operator => {
                    let is_skipped = (operator == "&&" && !left.holds()) || (operator == "||" && left.holds());
                    let right = self.expression(level + 1, live && !is_skipped)?;
                    let is_unsigned = left.unsigned || right.unsigned;
                    apply(operator, left, right, live)?.from([left, right], |[a, b]| a.apply(operator, b, is_unsigned))
                }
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
            (Kind::Code(TokenKind::Identifier), _) => self.name(lexeme.text, live),
            (_, "(") => {
                let value = self.expression(0, live)?;
                self.expect(")").map(|()| value)
            }
            (_, "+") => self.expression(u8::MAX, live),
            (_, operator @ ("-" | "~" | "!")) => {
                let value = self.expression(u8::MAX, live)?;
                Ok(match operator {
                    "!" => Value::truth(!value.holds()).from([value], |[range]| range.not()),
                    "-" => Value { bits: value.bits.wrapping_neg(), ..value }.from([value], |_| Interval::ANY),
                    _ => Value { bits: !value.bits, ..value }.from([value], |_| Interval::ANY),
                })
            }
            (_, text) => Err(format!("a value is missing before `{text}`")),
        }
    }

    fn name(&mut self, name: Arc<str>, live: bool) -> Result<Value, String> {
        let Surroundings { unknowns, scope, .. } = *self.around;
        if &*name == "defined" {
            return self.defined();
        }
        if let Some(guess) = self.line.macros.get(&name).and_then(|definition| definition.guess) {
            let reason = (scope == Scope::Project).then(|| Reason::of_value(&name, guess.value));
            let range = Interval { low: guess.range.0.into(), high: guess.range.1.into() };
            return Ok(self.guessed(guess.value, reason, range));
        }
        if !self.expander.at_bracket(&self.line) {
            if matches!(&*name, "true" | "false") && self.is_c23() {
                return Ok(Value::truth(&*name == "true"));
            }
            let is_undefined = !self.line.macros.contains_key(&name);
            let reason = is_undefined.then(|| unknowns.of_undefined(&name, scope, false)).flatten();
            return Ok(self.guessed(0, reason, Interval::ANY));
        }
        let inside = self.bracketed()?;
        let (answer, reason) = match &*name {
            "__has_include" | "__has_include_next" => {
                let header = Header::read(&inside, name.ends_with("next"), &mut self.line);
                let header = header.ok_or("`__has_include` needs the name of a header")?;
                let exists = self.around.finder.find(&header, self.around.includer).is_ok();
                let is_compilers = header.name.starts_with("std")
                    || header.name.starts_with("arm_")
                    || header.name.ends_with("intrin.h");
                let is_sure = exists
                    || header.quoted
                    || scope != Scope::Project
                    || (!is_compilers && self.around.finder.sees_library());
                (exists, (!is_sure).then(|| Reason::of_absent_header(&header.name)))
            }
            "__has_embed" => {
                let embed = Embed::read(&inside, &mut self.line, self.around).ok();
                let Surroundings { finder, includer, .. } = self.around;
                let is_empty =
                    embed.and_then(|it| Some(it.taken(&finder.resource(&it.resource, *includer).ok()?).is_empty()));
                return Ok(self.guessed(is_empty.map_or(0, |is_empty| 1 + i64::from(is_empty)), None, Interval::ANY));
            }
            _ if name.starts_with("__has_") => {
                let operand = spell(&inside);
                let answer = &*name == "__has_attribute" || (&*name == "__has_builtin" && operand.starts_with("__"));
                let operand = if &*name == "__has_attribute" { operand.trim_matches('_') } else { &operand };
                (answer, unknowns.of_question(&format!("{name}({operand})"), answer, scope))
            }
            _ => {
                // One that is skipped may be a macro only where the test before it holds.
                let reason = live.then(|| called(&name)).or_else(|| unknowns.of_undefined(&name, scope, false));
                self.called = live.then_some(name).or(self.called.take());
                return Ok(self.guessed(0, reason, Interval::ANY));
            }
        };
        Ok(self.guessed(
            answer.into(),
            reason,
            if &*name == "__has_c_attribute" { Interval::ANY } else { Interval::EITHER },
        ))
    }

    fn is_c23(&mut self) -> bool {
        let version = self.line.macros.get("__STDC_VERSION__");
        version.is_some_and(|version| self.line.value_of(version) >= 202000)
    }

    fn defined(&mut self) -> Result<Value, String> {
        let operand = match self.expander.at_bracket(&self.line) {
            true => self.bracketed()?,
            false => {
                let name = self.expander.next_unexpanded(&mut self.line);
                self.read.extend(name.iter().map(|name| name.text.clone()));
                Vec::from_iter(name)
            }
        };
        let name = match &operand[..] {
            [name] if name.is_identifier() => &name.text,
            _ => return Err("the name of a macro is missing".into()),
        };
        let Surroundings { unknowns, scope, has_default, .. } = *self.around;
        let (is_defined, reason) = match self.line.macros.contains_key(name) {
            true => (true, unknowns.of_defined(name, scope)),
            false if QUERIES.contains(&&**name) => (true, unknowns.of_operator(name, scope)),
            false if &**name == "__has_embed" && self.is_c23() => (true, None),
            false => (false, unknowns.of_undefined(name, scope, has_default)),
        };
        Ok(self.guessed(is_defined.into(), reason, Interval::EITHER))
    }

    fn guessed(&mut self, bits: i64, reason: Option<Reason>, range: Interval) -> Value {
        let doubt = reason.is_some().then_some((self.reasons.len(), range));
        self.reasons.extend(reason);
        Value { bits, unsigned: false, doubt }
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
            self.read.push(lexeme.text.clone());
            inside.push(lexeme);
        }
    }

    fn take(&mut self) -> Option<Lexeme> {
        self.ahead.take().or_else(|| self.expander.next(&mut self.line).inspect(|it| self.read.push(it.text.clone())))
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
        "&&" => return Ok(Value::truth(left.holds() && right.holds())),
        "||" => return Ok(Value::truth(left.holds() || right.holds())),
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
    Ok(Value { bits: result as i64, unsigned, doubt: None })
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
    Some(Value { bits, unsigned: bits < 0 || text[digits.len()..].contains(['u', 'U']), doubt: None })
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
    Some(Value { bits, unsigned: matches!(prefix, "u" | "U"), doubt: None })
}

//! Macro definitions.

use super::TokenKind;
use super::lexer::Lexeme;
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub type Macros = FxHashMap<Arc<str>, Arc<Macro>>;

#[derive(Debug)]
pub struct Macro {
    pub name: Arc<str>,
    /// How many parameters a function-like macro has, the variadic one included.
    pub parameters: Option<usize>,
    pub variadic: bool,
    pub body: Vec<Item>,
    pub guess: Option<GuessedValue>,
}

/// For a built-in macro whose value differs between versions of a compiler, or between libraries.
#[derive(Clone, Copy, Debug)]
pub struct GuessedValue {
    pub value: i64,
    pub range: (i64, i64),
}

#[derive(Debug)]
pub enum Item {
    Lexeme(Lexeme),
    /// `quoted` is for one that follows `#`.
    Operand {
        operand: Operand,
        quoted: bool,
        after_space: bool,
    },
    /// `##`, which is never first or last.
    Paste,
    /// The bodies of `__LINE__`, `__FILE__` and `__COUNTER__`.
    Line,
    File,
    Counter,
}

#[derive(Debug)]
pub enum Operand {
    Parameter(usize),
    /// `__VA_OPT__(...)`.
    Optional(Vec<Item>),
}

/// The macros whose value depends on where they are used.
pub fn computed() -> Macros {
    let bodies = [("__LINE__", Item::Line), ("__FILE__", Item::File), ("__COUNTER__", Item::Counter)];
    let define = |(name, item): (&str, Item)| Macro {
        name: name.into(),
        parameters: None,
        variadic: false,
        body: vec![item],
        guess: None,
    };
    bodies.into_iter().map(define).map(|definition| (definition.name.clone(), Arc::new(definition))).collect()
}

impl Macro {
    /// Reads what follows `#define`.
    pub fn parse(line: &[Lexeme]) -> Result<Macro, &'static str> {
        let (name, rest) =
            line.split_first().filter(|(name, _)| name.is_identifier()).ok_or("`#define` needs a name")?;
        let (signature, body) = match rest {
            [open, rest @ ..] if open.is("(") && !open.after_space => {
                let close = rest.iter().position(|lexeme| lexeme.is(")")).ok_or("the macro's parameters lack a `)`")?;
                (Some(Signature::parse(&rest[..close])?), &rest[close + 1..])
            }
            _ => (None, rest),
        };
        Ok(Macro {
            name: name.text.clone(),
            parameters: signature.as_ref().map(|signature| signature.positions.len()),
            variadic: signature.as_ref().is_some_and(|signature| signature.variadic),
            body: items(body, signature.as_ref())?,
            guess: None,
        })
    }

    /// The same macro as a guess. If that `is_turned`, code sees no value for it.
    pub fn guessed(&self, value: i64, range: (i64, i64), is_turned: bool) -> Macro {
        let itself = Lexeme::new(TokenKind::Identifier, self.name.clone(), Default::default());
        let body =
            self.body.iter().filter_map(|item| if let Item::Lexeme(it) = item { Some(it.clone()) } else { None });
        let body = if is_turned { vec![Item::Lexeme(itself)] } else { body.map(Item::Lexeme).collect() };
        Macro {
            name: self.name.clone(),
            parameters: None,
            variadic: false,
            body,
            guess: Some(GuessedValue { value, range }),
        }
    }
}

impl Item {
    /// Adds the texts of a body's own tokens. True if it pastes.
    pub fn collect_words<'a>(items: &'a [Item], words: &mut Vec<&'a str>) -> bool {
        let mut pastes = false;
        for item in items {
            match item {
                Item::Lexeme(lexeme) => words.push(&lexeme.text),
                Item::Operand { operand: Operand::Optional(items), .. } => pastes |= Item::collect_words(items, words),
                _ => pastes |= matches!(item, Item::Paste),
            }
        }
        pastes
    }
}

struct Signature<'a> {
    positions: FxHashMap<&'a str, usize>,
    variadic: bool,
}

impl<'a> Signature<'a> {
    fn parse(list: &'a [Lexeme]) -> Result<Signature<'a>, &'static str> {
        let mut signature = Signature { positions: FxHashMap::default(), variadic: false };
        for parameter in list.split(|lexeme| lexeme.is(",")).filter(|_| !list.is_empty()) {
            let (name, variadic) = match parameter {
                _ if signature.variadic => return Err("`...` must be the macro's last parameter"),
                [dots] if dots.is("...") => ("__VA_ARGS__", true),
                [name] if name.is_identifier() => (&*name.text, false),
                [name, dots] if name.is_identifier() && dots.is("...") => (&*name.text, true),
                _ => return Err("a macro's parameters must be names with commas between them"),
            };
            signature.variadic = variadic;
            if signature.positions.insert(name, signature.positions.len()).is_some() {
                return Err("two of the macro's parameters have the same name");
            }
        }
        Ok(signature)
    }

    /// Takes a parameter or a `__VA_OPT__(...)` off the front of `rest`.
    fn operand(&self, rest: &mut &[Lexeme]) -> Result<Option<Operand>, &'static str> {
        let Some((first, after)) = rest.split_first() else { return Ok(None) };
        if let Some(&position) = self.positions.get(&*first.text) {
            *rest = after;
            return Ok(Some(Operand::Parameter(position)));
        }
        if !self.variadic || &*first.text != "__VA_OPT__" {
            return Ok(None);
        }
        let mut depth = 0;
        let close = after.iter().position(|lexeme| {
            depth += i32::from(lexeme.is("(")) - i32::from(lexeme.is(")"));
            depth <= 0
        });
        let close = close.filter(|&close| close > 0).ok_or("`__VA_OPT__` needs its text in brackets")?;
        let inside = &after[1..close];
        if inside.iter().any(|lexeme| lexeme.text == first.text) {
            return Err("`__VA_OPT__` cannot stand inside another");
        }
        *rest = &after[close + 1..];
        Ok(Some(Operand::Optional(items(inside, Some(self))?)))
    }
}

fn items(mut rest: &[Lexeme], signature: Option<&Signature>) -> Result<Vec<Item>, &'static str> {
    if [rest.first(), rest.last()].into_iter().flatten().any(|end| end.is("##")) {
        return Err("`##` needs a token on each side");
    }
    let mut items = Vec::with_capacity(rest.len());
    while let Some((first, after)) = rest.split_first() {
        // A `#` before anything else stays, as headers shared with assembly code use it for constants.
        let quoted = first.is("#");
        let mut from = if quoted { after } else { rest };
        if let Some(operand) = signature.map_or(Ok(None), |signature| signature.operand(&mut from))? {
            items.push(Item::Operand { operand, quoted, after_space: first.after_space });
            rest = from;
        } else {
            items.push(if first.is("##") { Item::Paste } else { Item::Lexeme(first.clone()) });
            rest = after;
        }
    }
    Ok(items)
}

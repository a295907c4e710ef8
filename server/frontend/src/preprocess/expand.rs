//! Macro expansion, with the choices that gcc makes where the standard leaves one.

use super::lexer::{Kind, Lexeme, lex};
use super::limits::{MAX_EXPANSION, MAX_NESTING};
use super::log::Log;
use super::macros::{Item, Macro, Macros, Operand};
use super::operators::{drop_placemarkers, escape, paste, quote};
use super::{Token, TokenKind};
use crate::{Diagnostic, Sources, Span};
use std::sync::Arc;

/// Where an expander gets its macros, and more tokens when it has none left.
pub trait Host {
    fn line(&mut self) -> Line<'_>;
    fn read(&mut self) -> Option<Lexeme>;
    /// Whether `(` comes next, with no directive before it.
    fn at_bracket(&self) -> bool;
}

/// The host for a text that stands alone, such as the operand of a directive.
pub struct Line<'a> {
    pub macros: &'a Macros,
    pub sources: &'a Sources,
    pub log: &'a mut Log,
}

#[derive(Default)]
pub struct Expander {
    /// Read from the back.
    pending: Vec<Lexeme>,
    /// The macros being expanded, each with the length of `pending` at which it ends.
    active: Vec<(Arc<Macro>, usize)>,
    /// For each argument being expanded: the lengths of `pending` and `active` at its start.
    floors: Vec<(usize, usize)>,
    /// A macro that expanded to nothing had a space before it.
    owed_space: bool,
    /// Since the last token that came from the host.
    copied: usize,
}

/// One use of a macro.
struct Call<'a> {
    definition: &'a Macro,
    span: Span,
    arguments: Vec<Vec<Lexeme>>,
    /// Each argument after its own expansion, once that has been needed.
    expanded: Vec<Option<Vec<Lexeme>>>,
    /// The variadic argument was left out, so `, ##` loses its comma.
    omitted: bool,
}

impl Line<'_> {
    pub fn expand(&mut self, lexemes: Vec<Lexeme>) -> Vec<Lexeme> {
        let mut expander = Expander::of(lexemes);
        std::iter::from_fn(|| expander.next(self)).collect()
    }

    /// The number that a macro without parameters stands for.
    pub fn value_of(&mut self, definition: &Macro) -> i64 {
        let body =
            definition.body.iter().filter_map(|item| if let Item::Lexeme(it) = item { Some(it.clone()) } else { None });
        self.expand(body.collect()).iter().find_map(|lexeme| super::condition::number(&lexeme.text)).unwrap_or(0)
    }

    pub fn expand_text(&mut self, text: &str, span: Span) -> Vec<Token> {
        self.expand(lex(text, span)).into_iter().filter_map(Lexeme::into_token).collect()
    }
}

impl Host for Line<'_> {
    fn line(&mut self) -> Line<'_> {
        Line { macros: self.macros, sources: self.sources, log: self.log }
    }

    fn read(&mut self) -> Option<Lexeme> {
        None
    }

    fn at_bracket(&self) -> bool {
        false
    }
}

impl Expander {
    pub fn of(mut lexemes: Vec<Lexeme>) -> Expander {
        lexemes.reverse();
        Expander { pending: lexemes, ..Expander::default() }
    }

    /// The next token that is not a macro to expand.
    pub fn next(&mut self, host: &mut impl Host) -> Option<Lexeme> {
        loop {
            let mut lexeme = self.next_unexpanded(host)?;
            lexeme.after_space |= std::mem::take(&mut self.owed_space);
            if !lexeme.is_identifier() || lexeme.painted {
                return Some(lexeme);
            }
            match host.line().macros.get(&lexeme.text).cloned() {
                Some(definition) if definition.guess.is_some() && host.line().log.keeps_guesses => return Some(lexeme),
                Some(definition) if definition.parameters.is_none() || self.at_bracket(host) => {
                    if self.invoke(&lexeme, definition, host).is_none() {
                        return Some(Lexeme { painted: true, ..lexeme });
                    }
                }
                _ => return Some(lexeme),
            }
        }
    }

    pub fn next_unexpanded(&mut self, host: &mut impl Host) -> Option<Lexeme> {
        if host.line().log.refused() {
            return None;
        }
        let (pending_floor, active_floor) = self.floor();
        while self.active.len() > active_floor && self.active.last().is_some_and(|(_, end)| *end >= self.pending.len())
        {
            self.active.pop();
        }
        if self.pending.len() > pending_floor {
            let mut lexeme = self.pending.pop()?;
            lexeme.painted |=
                lexeme.is_identifier() && self.active.iter().any(|(active, _)| active.name == lexeme.text);
            Some(lexeme)
        } else if self.floors.is_empty() {
            self.copied = 0;
            host.read()
        } else {
            None
        }
    }

    /// Whether the next token comes from the host.
    pub fn is_idle(&self) -> bool {
        self.pending.is_empty()
    }

    /// Whether the next token, before expansion, is `(`.
    pub fn at_bracket(&self, host: &impl Host) -> bool {
        match self.pending[self.floor().0..].iter().rfind(|lexeme| lexeme.is_code()) {
            Some(next) => next.is("("),
            None => self.floors.is_empty() && host.at_bracket(),
        }
    }

    fn floor(&self) -> (usize, usize) {
        self.floors.last().copied().unwrap_or_default()
    }

    /// None after a fault, which has been reported.
    fn invoke(&mut self, name: &Lexeme, definition: Arc<Macro>, host: &mut impl Host) -> Option<()> {
        if self.active.len() + self.floors.len() >= MAX_NESTING {
            host.line().log.refuse(name.span, format!("macros pass the nesting limit of {MAX_NESTING}"));
            return None;
        }
        host.line().log.uses_guess |= definition.guess.is_some();
        let mut call = Call {
            definition: &definition,
            span: name.span,
            arguments: Vec::new(),
            expanded: Vec::new(),
            omitted: false,
        };
        if let Some(count) = definition.parameters
            && let Err(fault) = self.read_arguments(&mut call, count, host)
        {
            host.line().log.report(Diagnostic::error(call.span, format!("the macro `{}` {fault}", name.text)));
            return None;
        }
        let mut body = self.substitute(&definition.body, &mut call, host);
        drop_placemarkers(&mut body);
        match body.first_mut() {
            Some(first) => first.after_space = name.after_space,
            None => self.owed_space = name.after_space,
        }
        let span = call.span;
        self.active.push((definition, self.pending.len()));
        self.pending.extend(body.into_iter().rev().map(|lexeme| Lexeme {
            span: placed(&lexeme, span),
            expanded: true,
            ..lexeme
        }));
        Some(())
    }

    fn read_arguments(&mut self, call: &mut Call, count: usize, host: &mut impl Host) -> Result<(), String> {
        let variadic = call.definition.variadic;
        while self.next_unexpanded(host).is_some_and(|lexeme| !lexeme.is("(")) {}
        let (mut argument, mut depth) = (Vec::new(), 0usize);
        loop {
            let lexeme = self.next_unexpanded(host).ok_or("lacks the `)` that ends its arguments")?;
            self.spend(1, call.span, host);
            if depth == 0 && lexeme.is(")") {
                if lexeme.span.file == call.span.file {
                    call.span.end = call.span.end.max(lexeme.span.end);
                }
                break;
            } else if depth == 0 && lexeme.is(",") && !(variadic && call.arguments.len() + 1 == count) {
                call.arguments.push(std::mem::take(&mut argument));
            } else {
                depth = depth + usize::from(lexeme.is("(")) - usize::from(lexeme.is(")"));
                argument.push(lexeme);
            }
        }
        let takes_none = count == usize::from(variadic) && call.arguments.is_empty();
        if !takes_none || argument.iter().any(Lexeme::is_code) {
            call.arguments.push(argument);
        }
        let given = call.arguments.len();
        call.omitted = variadic && given + 1 == count;
        if given != count && !call.omitted {
            let (least, needed) = if variadic { ("at least ", count - 1) } else { ("", count) };
            return Err(format!("takes {least}{needed} argument{}, not {given}", if needed == 1 { "" } else { "s" }));
        }
        call.arguments.resize(count, Vec::new());
        call.expanded.resize(count, None);
        Ok(())
    }

    /// An operand without tokens leaves a placemarker, so that `##` does not reach past it.
    fn substitute(&mut self, items: &[Item], call: &mut Call, host: &mut impl Host) -> Vec<Lexeme> {
        let mut result: Vec<Lexeme> = Vec::with_capacity(items.len());
        for (index, item) in items.iter().enumerate().filter(|(_, item)| !matches!(item, Item::Paste)) {
            let pasted = matches!(items[..index], [.., Item::Paste]);
            let as_written = pasted || matches!(items.get(index + 1), Some(Item::Paste));
            let start = result.len();
            self.append(item, as_written, &mut result, call, host);
            self.spend(result.len() - start, call.span, host);
            if host.line().log.refused() {
                break;
            } else if pasted && call.is_variadic(item) && result[start - 1].is(",") {
                if call.omitted {
                    result.remove(start - 1);
                }
            } else if pasted {
                self.spend(result[start - 1].text.len() + result[start].text.len(), call.span, host);
                paste(&mut result, start, call.span, host.line().log);
            }
        }
        result
    }

    fn append(
        &mut self,
        item: &Item,
        as_written: bool,
        result: &mut Vec<Lexeme>,
        call: &mut Call,
        host: &mut impl Host,
    ) {
        let Line { sources, log, .. } = host.line();
        let span = call.span;
        let (operand, quoted, after_space) = match item {
            Item::Operand { operand, quoted, after_space } => (operand, *quoted, *after_space),
            Item::Lexeme(lexeme) => return result.push(Lexeme { span, ..lexeme.clone() }),
            Item::Paste => return,
            // An annotation is expanded without sources. Its answer must not depend on where it stands.
            Item::Line | Item::File | Item::Counter if sources.files.is_empty() => {
                return result.push(Lexeme::new(TokenKind::Identifier, call.definition.name.clone(), span));
            }
            Item::Line => {
                return result.push(Lexeme::new(TokenKind::Number, log.line(sources, span).to_string(), span));
            }
            Item::File => {
                let path = escape(&sources.file(span.file).path.to_string_lossy());
                return result.push(Lexeme::new(TokenKind::String, format!("\"{path}\""), span));
            }
            Item::Counter => {
                log.counter += 1;
                return result.push(Lexeme::new(TokenKind::Number, (log.counter - 1).to_string(), span));
            }
        };
        let start = result.len();
        match operand {
            Operand::Parameter(position) if as_written || quoted => {
                result.extend(call.arguments[*position].iter().filter(|lexeme| lexeme.is_code()).cloned());
            }
            Operand::Parameter(position) => result.extend_from_slice(self.argument(call, *position, host)),
            Operand::Optional(items) => {
                if self.argument(call, call.arguments.len() - 1, host).iter().any(Lexeme::is_code) {
                    result.append(&mut self.substitute(items, call, host));
                }
            }
        }
        if quoted {
            self.spend(result[start..].iter().map(|lexeme| lexeme.text.len()).sum(), span, host);
            let inside = result.split_off(start);
            result.extend((!host.line().log.refused()).then(|| quote(&inside, span)));
        }
        if result.len() == start {
            result.push(Lexeme {
                kind: Kind::Placemarker,
                ..Lexeme::new(TokenKind::Punctuation, Arc::<str>::default(), span)
            });
        }
        result[start].after_space = after_space;
    }

    /// The argument with its macros expanded, as though it were all the rest of the file.
    fn argument<'c>(&mut self, call: &'c mut Call, position: usize, host: &mut impl Host) -> &'c [Lexeme] {
        call.expanded[position].get_or_insert_with(|| {
            self.floors.push((self.pending.len(), self.active.len()));
            self.pending.extend(call.arguments[position].iter().rev().cloned());
            let expanded = std::iter::from_fn(|| self.next(host)).collect();
            self.floors.pop();
            self.owed_space = false;
            expanded
        })
    }

    fn spend(&mut self, tokens: usize, span: Span, host: &mut impl Host) {
        let log = host.line().log;
        self.copied += tokens;
        if self.copied > MAX_EXPANSION {
            log.refuse(span, format!("this macro passes the expansion limit of {MAX_EXPANSION} tokens"));
        }
        log.spend(tokens, span);
    }
}

impl Call<'_> {
    fn is_variadic(&self, item: &Item) -> bool {
        let Item::Operand { operand: Operand::Parameter(position), quoted: false, .. } = item else { return false };
        self.definition.variadic && position + 1 == self.arguments.len()
    }
}

/// Comments and pragmas inside an argument keep their own place.
fn placed(lexeme: &Lexeme, invocation: Span) -> Span {
    if lexeme.is_code() { invocation } else { lexeme.span }
}

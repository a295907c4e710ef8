//! Reading formulas, expressions and programs.

mod atoms;
mod literal;
mod operators;

use super::token::{Kind, Token, token_at};
use super::{Expr, Function, Name, Program, is_keyword, is_reserved};
use rustc_hash::FxHashSet;
use std::fmt;
use std::ops::Range;

/// How deep the tree of a formula may be. A long sum is balanced, so its length hardly counts.
const MAX_FORMULA_NESTING: usize = 200;
/// The same for a program, in which each `let` and each `else if` is a level.
const MAX_PROGRAM_NESTING: usize = 4000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseError {
    pub message: String,
    /// Bytes of the text.
    pub range: Range<usize>,
}

/// Reads a closed formula: a number or, if [`Expr::is_condition`], a condition.
pub fn parse_formula(text: &str) -> Result<Expr, ParseError> {
    Parser::new(text, Grammar::Formula).whole()
}

/// Reads the formula that `text` starts with, and gives the offset of its end.
pub fn parse_formula_prefix(text: &str) -> Result<(Expr, usize), ParseError> {
    let mut parser = Parser::new(text, Grammar::Formula);
    let node = parser.expression()?;
    Ok((node.expr, parser.consumed))
}

/// Reads an expression of the whole language.
pub fn parse_expression(text: &str) -> Result<Expr, ParseError> {
    Parser::new(text, Grammar::Program).whole()
}

/// Reads definitions of the form `name(parameters) = body`.
pub fn parse_program(text: &str) -> Result<Program, ParseError> {
    let mut parser = Parser::new(text, Grammar::Program);
    let mut program = Program::default();
    let mut defined = FxHashSet::default();
    while parser.next.kind != Kind::End {
        let name = parser.next;
        let function = parser.function()?;
        if !defined.insert(function.name.clone()) {
            return Err(error(name.start..name.end, format!("`{}` is defined twice", function.name)));
        }
        program.functions.push(function);
    }
    Ok(program)
}

impl fmt::Display for ParseError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for ParseError {}

#[derive(Clone, Copy, PartialEq)]
enum Grammar {
    Formula,
    Program,
}

struct Parser<'a> {
    text: &'a str,
    grammar: Grammar,
    next: Token,
    /// The end of the last token taken.
    consumed: usize,
    depth: usize,
    /// Nodes that chained comparisons have repeated.
    repeated: usize,
}

/// An expression, with what the parser needs to know of it.
#[derive(Clone)]
struct Node {
    expr: Expr,
    range: Range<usize>,
    height: usize,
}

type Parsed<T = Node> = Result<T, ParseError>;

impl<'a> Parser<'a> {
    fn new(text: &'a str, grammar: Grammar) -> Parser<'a> {
        let next = token_at(text, 0, grammar == Grammar::Program);
        Parser { text, grammar, next, consumed: 0, depth: 0, repeated: 0 }
    }

    fn whole(&mut self) -> Parsed<Expr> {
        let node = self.expression()?;
        if self.next.kind == Kind::End { Ok(node.expr) } else { Err(self.expected("an operator")) }
    }

    fn function(&mut self) -> Parsed<Function> {
        let (comment, repeats) = read_comment(&self.text[self.consumed..self.next.start], self.consumed == 0);
        let head = self.next;
        if head.kind != Kind::Name || self.after_next().kind != Kind::Mark('(') {
            return Err(self.expected("a definition such as `f(x) = x + 1`"));
        }
        let name = self.name()?;
        if is_reserved(&name) {
            return Err(error(head.start..head.end, format!("`{name}` is built in, so it cannot be defined")));
        }
        let parameters = self.names()?;
        self.expect_word("=")?;
        let body = self.value()?.expr;
        Ok(Function { comment, repeats, ..Function::new(name, parameters, body) })
    }

    /// `(a, b, c)`, all different.
    fn names(&mut self) -> Parsed<Vec<Name>> {
        self.expect_word("(")?;
        let mut seen = FxHashSet::default();
        self.list(')', |parser| {
            let start = parser.next.start;
            let name = parser.name()?;
            if seen.insert(name.clone()) || &*name == "_" {
                return Ok(name);
            }
            Err(error(start..parser.consumed, format!("`{name}` is named twice")))
        })
    }

    /// Items between commas, and the closing bracket.
    fn list<T>(&mut self, close: char, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(Kind::Mark(close)) {
            if !items.is_empty() && !self.eat(Kind::Mark(',')) {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn name(&mut self) -> Parsed<Name> {
        if self.next.kind != Kind::Name || is_keyword(self.spelling()) {
            return Err(self.expected("a name"));
        }
        Ok(self.advance().into())
    }

    fn spelling(&self) -> &'a str {
        &self.text[self.next.start..self.next.end]
    }

    fn after_next(&self) -> Token {
        token_at(self.text, self.next.end, self.grammar == Grammar::Program)
    }

    fn advance(&mut self) -> &'a str {
        let spelling = self.spelling();
        self.consumed = self.next.end;
        self.next = self.after_next();
        spelling
    }

    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.next.kind == kind;
        if found {
            self.advance();
        }
        found
    }

    fn expect_word(&mut self, word: &str) -> Parsed<()> {
        if self.spelling() != word {
            return Err(self.expected(&format!("`{word}`")));
        }
        self.advance();
        Ok(())
    }

    fn expected(&self, what: &str) -> ParseError {
        match self.next.kind {
            Kind::End => error(self.consumed..self.consumed, format!("expected {what}, but the text ends")),
            _ => error(self.next.start..self.next.end, format!("expected {what}, found `{}`", self.spelling())),
        }
    }

    /// The node for `expr`, which runs from `start` to here and stands on children of height `below`.
    fn node(&self, expr: Expr, start: usize, below: usize) -> Parsed {
        self.check_nesting(below + 1)?;
        Ok(Node { expr, range: start..self.consumed, height: below + 1 })
    }

    fn check_nesting(&self, depth: usize) -> Parsed<()> {
        let limit = if self.grammar == Grammar::Formula { MAX_FORMULA_NESTING } else { MAX_PROGRAM_NESTING };
        if depth > limit {
            return Err(error(self.next.start..self.next.end, format!("this passes the nesting limit of {limit}")));
        }
        Ok(())
    }
}

impl Node {
    fn into_value(self) -> Parsed {
        if self.expr.is_condition() {
            return Err(error(self.range, "expected a number, found a condition; `c(condition)` is 1 or 0"));
        }
        Ok(self)
    }

    fn into_condition(self) -> Parsed {
        if !self.expr.is_condition() {
            return Err(error(self.range, "expected a condition such as `n >= 1`, found a number"));
        }
        Ok(self)
    }
}

fn error(range: Range<usize>, message: impl Into<String>) -> ParseError {
    ParseError { message: message.into(), range }
}

/// The comment and the trusted limits in the lines directly above a definition.
fn read_comment(gap: &str, starts_text: bool) -> (Option<String>, Option<(u64, u64)>) {
    let whole_lines = gap.rfind('\n').map_or("", |end| &gap[..=end]);
    let above: Vec<&str> = whole_lines.lines().skip(usize::from(!starts_text)).collect();
    let mut lines: Vec<&str> =
        above.iter().rev().map_while(|line| Some(line.trim().strip_prefix("//")?.trim())).collect();
    let repeats = lines.first().and_then(|line| {
        let (least, most) = line.strip_prefix("repeats ")?.strip_suffix(" times")?.split_once(" to ")?;
        Some((least.parse().ok()?, most.parse().ok()?))
    });
    lines.reverse();
    lines.truncate(lines.len() - usize::from(repeats.is_some()));
    ((!lines.is_empty()).then(|| lines.join("\n")), repeats)
}

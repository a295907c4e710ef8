//! Operands: numbers, names, brackets, calls, `if` and `let`.

use super::literal::read_number;
use super::{Grammar, Node, Parsed, Parser, error};
use crate::lang::names::{FORMULA_FUNCTIONS, nearest};
use crate::lang::token::Kind;
use crate::lang::{Builtin, Expr, Name, is_keyword};
use costdist_algebra::number::{as_integer, ratio};
use std::ops::{Range, RangeInclusive};

impl Parser<'_> {
    pub(super) fn atom(&mut self) -> Parsed {
        let start = self.next.start;
        let in_program = self.grammar == Grammar::Program;
        match (self.next.kind, self.spelling()) {
            (Kind::Number, _) => self.number(),
            (Kind::Mark('('), _) => self.bracketed(),
            (Kind::Mark('['), _) if in_program => {
                self.advance();
                let elements = self.list(']', Self::value)?;
                self.gather(start, elements, Expr::Array)
            }
            (Kind::Name, "if") if in_program => self.conditional(),
            (Kind::Name, "let") if in_program => self.binding(),
            (Kind::Name, "true" | "false") => {
                let value = self.advance() == "true";
                self.node(Expr::Bool(value), start, 0)
            }
            (Kind::Name, name) if !is_keyword(name) => {
                self.advance();
                if self.eat(Kind::Mark('(')) {
                    return self.call(name, start..start + name.len());
                }
                self.node(Expr::var(name), start, 0)
            }
            _ => Err(self.expected("a number, a name or `(`")),
        }
    }

    fn number(&mut self) -> Parsed {
        let range = self.next.start..self.next.end;
        let mut value = read_number(self.advance()).map_err(|message| error(range.clone(), message))?;
        let is_percentage = self.grammar == Grammar::Formula
            && self.next.kind == Kind::Mark('%')
            && !matches!(self.after_next().kind, Kind::Number | Kind::Mark('('));
        if is_percentage {
            self.advance();
            value *= ratio(1, 100);
        }
        self.node(Expr::Number(value), range.start, 0)
    }

    fn bracketed(&mut self) -> Parsed {
        let start = self.next.start;
        self.advance();
        if self.grammar == Grammar::Formula {
            let inner = self.expression()?;
            self.expect_word(")")?;
            return Ok(Node { range: start..self.consumed, ..inner });
        }
        let mut items = self.list(')', Self::expression)?;
        if items.len() == 1 {
            return Ok(Node { range: start..self.consumed, ..items.remove(0) });
        }
        let items = items.into_iter().map(Node::into_value).collect::<Parsed<_>>()?;
        self.gather(start, items, Expr::Tuple)
    }

    fn conditional(&mut self) -> Parsed {
        let start = self.next.start;
        self.advance();
        let condition = self.expression()?.into_condition()?;
        self.expect_word("then")?;
        let yes = self.value()?;
        self.expect_word("else")?;
        let no = self.value()?;
        let below = condition.height.max(yes.height).max(no.height);
        self.node(Expr::If(condition.expr.into(), yes.expr.into(), no.expr.into(), None), start, below)
    }

    fn binding(&mut self) -> Parsed {
        let start = self.next.start;
        self.advance();
        let names = if self.next.kind == Kind::Mark('(') { self.names()? } else { vec![self.name()?] };
        self.expect_word("=")?;
        let value = self.value()?;
        self.expect_word("in")?;
        let body = self.value()?;
        self.node(Expr::Let(names, value.expr.into(), body.expr.into()), start, value.height.max(body.height))
    }

    /// What follows `name(`.
    fn call(&mut self, name: &str, at: Range<usize>) -> Parsed {
        if self.grammar == Grammar::Formula && !FORMULA_FUNCTIONS.contains(&name) {
            return Err(error(at, unknown_function(name)));
        }
        let start = at.start;
        match name {
            "c" => {
                let condition = self.expression()?.into_condition()?;
                self.expect_word(")")?;
                self.node(Expr::indicator(condition.expr), start, condition.height)
            }
            "sum" => {
                let (variable, body) = (self.name()?, self.next_part()?);
                self.expect_word(")")?;
                self.node(Expr::Sum(variable, body.expr.into()), start, body.height)
            }
            "prod" => self.binder(start, Expr::Prod),
            "argDev" => self.binder(start, Expr::ArgDev),
            "draw" => self.binder(start, Expr::Draw),
            "i2r" => Ok(self.arguments(name, start, 1..=1)?.remove(0)),
            "unknown" => self.unknown(start),
            _ => {
                let builtin = Builtin::named(name);
                let arguments = self.arguments(name, start, builtin.map_or(0..=usize::MAX, Builtin::arity))?;
                self.gather(start, arguments, |arguments| match builtin {
                    Some(builtin) => Expr::Builtin(builtin, arguments),
                    None => Expr::Call(name.into(), arguments),
                })
            }
        }
    }

    fn arguments(&mut self, name: &str, start: usize, arity: RangeInclusive<usize>) -> Parsed<Vec<Node>> {
        let arguments = self.list(')', Self::value)?;
        if arity.contains(&arguments.len()) {
            return Ok(arguments);
        }
        let wanted = match arity.into_inner() {
            (1, 1) => "1 argument".to_owned(),
            (least, usize::MAX) => format!("at least {least} arguments"),
            (count, _) => format!("{count} arguments"),
        };
        Err(error(start..self.consumed, format!("`{name}` takes {wanted}, not {}", arguments.len())))
    }

    fn binder(&mut self, start: usize, build: fn(Name, Box<Expr>, Box<Expr>) -> Expr) -> Parsed {
        let (variable, first, second) = (self.name()?, self.next_part()?, self.next_part()?);
        self.expect_word(")")?;
        self.node(build(variable, first.expr.into(), second.expr.into()), start, first.height.max(second.height))
    }

    fn next_part(&mut self) -> Parsed {
        if !self.eat(Kind::Mark(',')) {
            self.expect_word(";")?;
        }
        self.value()
    }

    fn unknown(&mut self, start: usize) -> Parsed {
        let limit = |node: &Node| match &node.expr {
            Expr::Number(value) => as_integer(value).cloned(),
            _ => None,
        };
        let range = match &self.list(')', Self::value)?.iter().map(limit).collect::<Vec<_>>()[..] {
            [] => None,
            [Some(low), Some(high)] if low <= high => Some((low.clone(), high.clone())),
            _ => return Err(error(start..self.consumed, "`unknown` takes nothing, or two integers in rising order")),
        };
        self.node(Expr::Unknown(range, None), start, 0)
    }

    fn gather(&self, start: usize, items: Vec<Node>, build: impl FnOnce(Vec<Expr>) -> Expr) -> Parsed {
        let below = items.iter().map(|item| item.height).max().unwrap_or(0);
        self.node(build(items.into_iter().map(|item| item.expr).collect()), start, below)
    }
}

fn unknown_function(name: &str) -> String {
    let advice = match name {
        "sqrt" => "the square root, rounded down, is `iroot(2, x)`".to_owned(),
        "log" | "log2" | "lg" => "the logarithm, rounded down, is `ilog(2, x)`".to_owned(),
        "pow" => "a power is written `a^b`".to_owned(),
        "ceil" => "rounding up is `-floor(-x)`".to_owned(),
        "abs" => "the absolute value is `max(x, -x)`".to_owned(),
        "choose" | "binomial" => "did you mean `binom`?".to_owned(),
        _ => match nearest(name, FORMULA_FUNCTIONS) {
            Some(known) => format!("did you mean `{known}`?"),
            None => format!("formulas have {}, and a product needs `*`", FORMULA_FUNCTIONS.join(", ")),
        },
    };
    format!("unknown function `{name}`; {advice}")
}

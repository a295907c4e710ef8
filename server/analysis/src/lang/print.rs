//! Expressions on one line, with the brackets that Python's precedence needs and no more.

use super::{Expr, Name, Op, with_stack};
use costdist_algebra::number::{as_integer, is_negative};
use std::fmt::{self, Display, Formatter};

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        with_stack(|| match self {
            Expr::Number(value) => write!(f, "{value}"),
            Expr::Bool(value) => write!(f, "{value}"),
            Expr::Var(name) => f.write_str(name),
            Expr::Neg(operand) => write!(f, "-{}", Operand::following(operand, Level::Product)),
            Expr::Not(operand) => write!(f, "not {}", Operand::new(operand, Level::Atom)),
            Expr::Binary(Op::Pow, base, exponent) => {
                write!(f, "{}^{}", Operand::new(base, Level::Atom), Operand::new(exponent, Level::Atom))
            }
            Expr::Compare(relation, left, right) => {
                write!(f, "{} {relation} {}", Operand::new(left, Level::Sum), Operand::new(right, Level::Sum))
            }
            Expr::Binary(..) | Expr::And(..) | Expr::Or(..) => write!(f, "{}", Chain::of(self)),
            Expr::If(condition, yes, no, _) => write!(f, "if {condition} then {yes} else {no}"),
            Expr::Let(names, value, body) => write!(f, "let {} = {value} in {body}", pattern(names)),
            Expr::Unknown(None, _) => f.write_str("unknown()"),
            Expr::Unknown(Some((low, high)), _) => write!(f, "unknown({low}, {high})"),
            _ => write!(f, "{}", Enclosed::of(self).expect("all other expressions are enclosed")),
        })
    }
}

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Block,
    Or,
    And,
    Not,
    Compare,
    Sum,
    Product,
    Power,
    Atom,
}

impl Level {
    pub fn of(expr: &Expr) -> Level {
        match expr {
            Expr::If(..) | Expr::Let(..) => Level::Block,
            Expr::Or(..) => Level::Or,
            Expr::And(..) => Level::And,
            Expr::Not(_) => Level::Not,
            Expr::Compare(..) => Level::Compare,
            Expr::Binary(Op::Add | Op::Sub, ..) => Level::Sum,
            Expr::Binary(Op::Mul | Op::Div, ..) | Expr::Neg(_) => Level::Product,
            Expr::Number(value) if is_negative(value) || as_integer(value).is_none() => Level::Product,
            Expr::Binary(Op::Pow, ..) => Level::Power,
            _ => Level::Atom,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Operand<'a> {
    pub expr: &'a Expr,
    pub bracketed: bool,
}

impl<'a> Operand<'a> {
    pub fn new(expr: &'a Expr, least: Level) -> Operand<'a> {
        Operand { expr, bracketed: Level::of(expr) < least }
    }

    /// An operand after an arithmetic operator, where a minus sign would read badly.
    pub fn following(expr: &'a Expr, least: Level) -> Operand<'a> {
        Operand { expr, bracketed: Level::of(expr) < least || starts_with_minus(expr) }
    }
}

impl Display for Operand<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.bracketed { write!(f, "({})", self.expr) } else { self.expr.fmt(f) }
    }
}

/// Operands of one level, with the operators between them.
pub(super) struct Chain<'a> {
    pub first: Operand<'a>,
    pub rest: Vec<(&'static str, Operand<'a>)>,
}

impl<'a> Chain<'a> {
    pub fn of(expr: &'a Expr) -> Chain<'a> {
        let level = Level::of(expr);
        let (mut first, mut rest) = (expr, Vec::new());
        while Level::of(first) == level {
            let (left, link) = match first {
                Expr::Or(left, right) => (left, ("or", Operand::new(right, Level::Or))),
                Expr::And(left, right) => (left, ("and", Operand::new(right, Level::And))),
                Expr::Binary(Op::Add, left, right) => (left, ("+", Operand::following(right, Level::Sum))),
                Expr::Binary(Op::Sub, left, right) => (left, ("-", Operand::following(right, Level::Product))),
                Expr::Binary(Op::Mul, left, right) => (left, ("*", Operand::following(right, Level::Product))),
                Expr::Binary(Op::Div, left, right) => (left, ("/", Operand::following(right, Level::Power))),
                _ => break,
            };
            rest.push(link);
            first = left;
        }
        rest.reverse();
        Chain { first: Operand::new(first, level), rest }
    }

    /// How many of the first operators belong to a monomial such as `2*n^2` or `m*n`, which takes no spaces.
    fn monomial_length(&self) -> usize {
        let has_coefficient = matches!(self.first.expr, Expr::Number(value) if as_integer(value).is_some());
        let fits = |expr: &Expr| powered_name(expr).is_some_and(|name| has_coefficient || name.chars().count() == 1);
        let length = self.rest.iter().take_while(|(operator, factor)| *operator == "*" && fits(factor.expr)).count();
        let is_whole = self.rest.get(length).is_none_or(|(operator, _)| *operator == "/");
        if is_whole && (has_coefficient || fits(self.first.expr)) { length } else { 0 }
    }
}

impl Display for Chain<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.first.fmt(f)?;
        let tight = self.monomial_length();
        for (index, (operator, operand)) in self.rest.iter().enumerate() {
            let space = if index < tight { "" } else { " " };
            write!(f, "{space}{operator}{space}{operand}")?;
        }
        Ok(())
    }
}

/// A list between brackets: a call, a tuple, an array or a binder.
pub(super) struct Enclosed<'a> {
    /// Up to the first item, and so with a binder's variable.
    pub open: String,
    pub items: Vec<&'a Expr>,
    pub separator: char,
    pub close: char,
}

impl<'a> Enclosed<'a> {
    pub fn of(expr: &'a Expr) -> Option<Enclosed<'a>> {
        let (open, separator, close) = match expr {
            Expr::Indicator(_) => ("c(".to_owned(), ',', ')'),
            Expr::Builtin(builtin, _) => (format!("{builtin}("), ',', ')'),
            Expr::Call(name, _) => (format!("{name}("), ',', ')'),
            Expr::Tuple(_) => ("(".to_owned(), ',', ')'),
            Expr::Array(_) => ("[".to_owned(), ',', ']'),
            Expr::Sum(variable, _) => (format!("sum({variable}; "), ';', ')'),
            Expr::Prod(variable, ..) => (format!("prod({variable}; "), ';', ')'),
            Expr::Draw(variable, ..) => (format!("draw({variable}; "), ';', ')'),
            Expr::ArgDev(variable, ..) => (format!("argDev({variable}, "), ',', ')'),
            _ => return None,
        };
        Some(Enclosed { open, items: expr.children(), separator, close })
    }
}

impl Display for Enclosed<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.open)?;
        for (index, item) in self.items.iter().enumerate() {
            if index > 0 {
                write!(f, "{} ", self.separator)?;
            }
            item.fmt(f)?;
        }
        write!(f, "{}", self.close)
    }
}

/// What a `let` binds.
pub(super) fn pattern(names: &[Name]) -> String {
    match names {
        [name] => name.to_string(),
        _ => format!("({})", names.join(", ")),
    }
}

fn starts_with_minus(mut expr: &Expr) -> bool {
    loop {
        match expr {
            Expr::Neg(_) => return true,
            Expr::Number(value) => return is_negative(value),
            Expr::Binary(op, left, _) if *op != Op::Pow && Level::of(left) >= Level::of(expr) => expr = left,
            _ => return false,
        }
    }
}

/// The `n` of `n` or of `n^2`.
fn powered_name(expr: &Expr) -> Option<&Name> {
    match expr {
        Expr::Var(name) => Some(name),
        Expr::Binary(Op::Pow, base, exponent) => match (&**base, &**exponent) {
            (Expr::Var(name), Expr::Number(_)) => Some(name),
            _ => None,
        },
        _ => None,
    }
}

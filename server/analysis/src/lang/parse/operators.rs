//! Operators, from the loosest to the tightest.

use super::{Grammar, Node, Parsed, Parser, error};
use crate::lang::token::Kind;
use crate::lang::{Builtin, Expr, Op, with_stack};
use costdist_algebra::number::as_integer;

/// Longer sums and lists of conditions are split in halves, so that their trees stay shallow.
const LONGEST_UNBALANCED: usize = 32;
/// `a < b < c` holds `b` twice. This limits the nodes so repeated, which nesting would double at each level.
const MAX_REPEATED: usize = 1 << 20;

type Connective = fn(Box<Expr>, Box<Expr>) -> Expr;

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed {
        self.nested(|parser| parser.connected(Kind::Or, Expr::Or, Self::conjunction))
    }

    pub(super) fn value(&mut self) -> Parsed {
        self.expression()?.into_value()
    }

    fn nested(&mut self, rule: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        self.depth += 1;
        self.check_nesting(self.depth)?;
        let node = with_stack(|| rule(self));
        self.depth -= 1;
        node
    }

    fn conjunction(&mut self) -> Parsed {
        self.connected(Kind::And, Expr::And, Self::negation)
    }

    fn connected(&mut self, kind: Kind, connective: Connective, operand: fn(&mut Self) -> Parsed) -> Parsed {
        let first = operand(self)?;
        if self.next.kind != kind {
            return Ok(first);
        }
        let mut operands = vec![first.into_condition()?];
        while self.eat(kind) {
            operands.push(operand(self)?.into_condition()?);
        }
        self.connect(operands, connective)
    }

    fn connect(&self, mut operands: Vec<Node>, connective: Connective) -> Parsed {
        if operands.len() == 1 {
            return Ok(operands.remove(0));
        }
        let cut = if operands.len() > LONGEST_UNBALANCED { operands.len() / 2 } else { operands.len() - 1 };
        let right = self.connect(operands.split_off(cut), connective)?;
        self.join(self.connect(operands, connective)?, right, |a, b| connective(a.into(), b.into()))
    }

    fn join(&self, left: Node, right: Node, build: impl FnOnce(Expr, Expr) -> Expr) -> Parsed {
        self.node(build(left.expr, right.expr), left.range.start, left.height.max(right.height))
    }

    fn negation(&mut self) -> Parsed {
        let start = self.next.start;
        if !self.eat(Kind::Not) {
            return self.comparison();
        }
        let operand = self.nested(Self::negation)?.into_condition()?;
        self.node(Expr::Not(operand.expr.into()), start, operand.height)
    }

    fn comparison(&mut self) -> Parsed {
        let mut left = self.sum()?;
        let mut links = Vec::new();
        while let Kind::Relation(relation) = self.next.kind {
            self.advance();
            let right = self.sum()?.into_value()?;
            let build = |a, b| Expr::compare(relation, a, b);
            if !matches!(self.next.kind, Kind::Relation(_)) {
                links.push(self.join(left.into_value()?, right, build)?);
                return self.connect(links, Expr::And);
            }
            right.expr.any(&mut |_| {
                self.repeated += 1;
                false
            });
            if self.repeated > MAX_REPEATED {
                return Err(error(right.range, "chained comparisons pass the size limit; join them with `and`"));
            }
            links.push(self.join(left.into_value()?, right.clone(), build)?);
            left = right;
        }
        Ok(left)
    }

    fn sum(&mut self) -> Parsed {
        let first = self.product()?;
        if !matches!(self.next.kind, Kind::Mark('+' | '-')) {
            return Ok(first);
        }
        let mut terms = vec![(false, first.into_value()?)];
        while let Kind::Mark(sign @ ('+' | '-')) = self.next.kind {
            self.advance();
            terms.push((sign == '-', self.product()?.into_value()?));
        }
        self.add_up(terms)
    }

    /// The sum of the terms, each negated if its flag differs from that of the first.
    fn add_up(&self, mut terms: Vec<(bool, Node)>) -> Parsed {
        if terms.len() == 1 {
            return Ok(terms.remove(0).1);
        }
        let cut = if terms.len() > LONGEST_UNBALANCED { terms.len() / 2 } else { terms.len() - 1 };
        let op = if terms[cut].0 == terms[0].0 { Op::Add } else { Op::Sub };
        let right = self.add_up(terms.split_off(cut))?;
        self.join(self.add_up(terms)?, right, |a, b| Expr::binary(op, a, b))
    }

    fn product(&mut self) -> Parsed {
        let mut left = self.whole_quotient()?;
        while let Kind::Mark(mark @ ('*' | '/')) = self.next.kind {
            let rest = &self.text[self.next.start..];
            if ["//", "/*", "*/"].iter().any(|comment| rest.starts_with(comment)) {
                break;
            }
            if rest.starts_with("**") {
                return Err(error(self.next.start..self.next.end + 1, "a power is written with `^`"));
            }
            self.advance();
            let right = self.whole_quotient()?.into_value()?;
            left = self.join(left.into_value()?, right, |a, b| match (mark, &a, &b) {
                ('*', ..) => Expr::binary(Op::Mul, a, b),
                (_, Expr::Number(top), Expr::Number(bottom)) if as_integer(top).is_some() && !bottom.is_zero() => {
                    Expr::Number(top / bottom)
                }
                _ => Expr::binary(Op::Div, a, b),
            })?;
        }
        Ok(left)
    }

    /// The paper's `%`, which divides and rounds down, and binds tighter than `*`.
    fn whole_quotient(&mut self) -> Parsed {
        let mut left = self.signed()?;
        while self.next.kind == Kind::Mark('%') {
            if self.grammar == Grammar::Formula {
                let message = "`%` stands only after a number, as in `5%`; a remainder is written `mod(a, m)`";
                return Err(error(self.next.start..self.next.end, message));
            }
            self.advance();
            let right = self.signed()?.into_value()?;
            let build = |a, b| Expr::Builtin(Builtin::Floor, vec![Expr::binary(Op::Div, a, b)]);
            left = self.join(left.into_value()?, right, build)?;
        }
        Ok(left)
    }

    fn signed(&mut self) -> Parsed {
        let start = self.next.start;
        let Kind::Mark(sign @ ('+' | '-')) = self.next.kind else { return self.power() };
        self.advance();
        let operand = self.nested(Self::signed)?.into_value()?;
        let expr = match operand.expr {
            expr if sign == '+' => expr,
            Expr::Number(value) => Expr::Number(-value),
            expr => Expr::Neg(expr.into()),
        };
        self.node(expr, start, operand.height)
    }

    fn power(&mut self) -> Parsed {
        let base = self.atom()?;
        if !self.eat(Kind::Mark('^')) {
            return Ok(base);
        }
        let exponent = self.nested(Self::signed)?.into_value()?;
        self.join(base.into_value()?, exponent, |a, b| Expr::binary(Op::Pow, a, b))
    }
}

//! Programs, laid out over lines.

use super::print::{Chain, Enclosed, Level, Operand, pattern};
use super::{Expr, Function, Program, with_stack};
use std::fmt::{self, Display, Formatter, Write};

const WIDTH: usize = 100;
/// Deeper code is not indented further, so that its lines keep some room.
const DEEPEST_INDENT: usize = 60;

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (index, function) in self.functions.iter().enumerate() {
            writeln!(f, "{}{function}", if index > 0 { "\n" } else { "" })?;
        }
        Ok(())
    }
}

impl Display for Function {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for line in self.comment.iter().flat_map(|comment| comment.split(['\n', '\r'])) {
            writeln!(f, "// {line}")?;
        }
        if let Some((least, most)) = self.repeats {
            writeln!(f, "// repeats {least} to {most} times")?;
        }
        let mut page = Page::default();
        page.put(&format!("{}({}) =", self.name, self.parameters.join(", ")));
        page.beside_or_below(&self.body, 2);
        f.write_str(&page.text)
    }
}

#[derive(Default)]
struct Page {
    text: String,
    column: usize,
}

impl Page {
    fn put(&mut self, text: &str) {
        self.text.push_str(text);
        self.column += text.len();
    }

    fn new_line(&mut self, indent: usize) {
        self.column = indent.min(DEEPEST_INDENT);
        self.text.push('\n');
        self.text.extend(std::iter::repeat_n(' ', self.column));
    }

    /// Writes `item` if the line has room for it.
    fn try_put(&mut self, item: impl Display) -> bool {
        let mut line = Line { text: String::new(), room: WIDTH.saturating_sub(self.column) };
        let fits = write!(line, "{item}").is_ok();
        if fits {
            self.put(&line.text);
        }
        fits
    }

    /// Writes `expr` after a space, or else from a new line. Tells whether it stayed on this line.
    fn beside_or_below(&mut self, expr: &Expr, indent: usize) -> bool {
        let beside = !needs_lines(expr) && self.try_put(format_args!(" {expr}"));
        if !beside {
            self.below(expr, indent);
        }
        beside
    }

    fn below(&mut self, expr: &Expr, indent: usize) {
        self.new_line(indent);
        self.expression(expr, indent);
    }

    /// Any further lines start at `indent`.
    fn expression(&mut self, expr: &Expr, indent: usize) {
        if !needs_lines(expr) && self.try_put(expr) {
            return;
        }
        with_stack(|| match expr {
            Expr::If(condition, yes, no, _) => self.conditional(condition, yes, no, indent),
            Expr::Let(names, value, body) => {
                self.put(&format!("let {} =", pattern(names)));
                if self.beside_or_below(value, indent + 2) {
                    self.put(" ");
                } else {
                    self.new_line(indent);
                }
                self.put("in");
                self.below(body, indent);
            }
            Expr::Compare(relation, left, right) => {
                self.operand(Operand::new(left, Level::Sum), indent);
                self.put(&format!(" {relation} "));
                self.operand(Operand::new(right, Level::Sum), indent);
            }
            _ => match (Enclosed::of(expr), Chain::of(expr)) {
                (Some(enclosed), _) => self.enclosed(&enclosed, indent),
                (_, chain) if !chain.rest.is_empty() => self.chain(&chain, Level::of(expr), indent),
                _ => self.put(&expr.to_string()),
            },
        });
    }

    fn conditional(&mut self, condition: &Expr, yes: &Expr, no: &Expr, indent: usize) {
        self.put("if ");
        self.expression(condition, indent + 4);
        self.put(" then");
        self.below(yes, indent + 2);
        self.new_line(indent);
        match no {
            Expr::If(condition, yes, no, _) => {
                self.put("else ");
                with_stack(|| self.conditional(condition, yes, no, indent));
            }
            _ => {
                self.put("else");
                self.below(no, indent + 2);
            }
        }
    }

    fn operand(&mut self, operand: Operand, indent: usize) {
        if !operand.bracketed {
            return self.expression(operand.expr, indent);
        }
        self.put("(");
        self.expression(operand.expr, indent + 1);
        self.put(")");
    }

    /// Guarded terms get a line each; other operands fill the lines.
    fn chain(&mut self, chain: &Chain, level: Level, indent: usize) {
        let has_cases = |operand: &Operand| operand.expr.any(&mut |expr| matches!(expr, Expr::Indicator(_)));
        let by_cases =
            level == Level::Sum && (has_cases(&chain.first) || chain.rest.iter().any(|link| has_cases(&link.1)));
        self.operand(chain.first, if level == Level::Sum { indent + 2 } else { indent });
        for (operator, operand) in &chain.rest {
            if by_cases || needs_lines(operand.expr) || !self.try_put(format_args!(" {operator} {operand}")) {
                self.new_line(indent);
                self.put(operator);
                self.put(" ");
                let continues = !operand.bracketed && Level::of(operand.expr) == level;
                self.operand(*operand, if continues { indent } else { indent + 2 });
            }
        }
    }

    fn enclosed(&mut self, enclosed: &Enclosed, indent: usize) {
        self.put(enclosed.open.trim_end());
        for (index, item) in enclosed.items.iter().enumerate() {
            if index == 0 {
                self.below(item, indent + 2);
            } else {
                self.put(&enclosed.separator.to_string());
                self.beside_or_below(item, indent + 2);
            }
        }
        self.put(&enclosed.close.to_string());
    }
}

/// Statements read better one to a line, even where they would fit on one.
fn needs_lines(expr: &Expr) -> bool {
    match expr {
        Expr::Let(..) => true,
        Expr::If(_, yes, no, _) => {
            [yes, no].iter().any(|arm| matches!(***arm, Expr::If(..) | Expr::Let(..) | Expr::Call(..)))
        }
        _ => false,
    }
}

/// A writer that gives up when it runs out of room, so that trying a long expression costs little.
struct Line {
    text: String,
    room: usize,
}

impl Write for Line {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.room = self.room.checked_sub(text.len()).ok_or(fmt::Error)?;
        self.text.push_str(text);
        Ok(())
    }
}

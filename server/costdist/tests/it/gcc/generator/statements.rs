//! Blocks, branches and simple statements.

use super::source::{COIN, Statement};
use super::{Generator, Measure};

impl Generator {
    /// Statements in a scope of their own. That of a function goes on until the budget is spent.
    pub(super) fn block(&mut self, is_function: bool) -> Vec<Statement> {
        let outer = self.scope.clone();
        let mut body = Vec::new();
        if self.chance(if is_function { 20 } else { 6 }) {
            body.push(self.local());
        }
        while self.budget > 0 && (is_function || self.chance(if body.is_empty() { 60 } else { 25 })) {
            self.budget -= 1;
            body.append(&mut self.construct());
        }
        for _ in 0..*self.pick(if body.is_empty() { &[1, 1, 2] } else { &[0, 0, 1] }) {
            let place = if self.chance(50) { 0 } else { body.len() };
            let scope = std::mem::replace(&mut self.scope, outer.clone());
            body.insert(place, self.simple());
            self.scope = scope;
        }
        self.scope = outer;
        body
    }

    pub(super) fn simple(&mut self) -> Statement {
        let (total, index) = (self.total(), self.counter());
        if self.measure != Measure::Return && self.chance(if self.measure == Measure::Explicit { 80 } else { 3 }) {
            let amount = self.small();
            return Statement::Cost(if self.chance(60) {
                amount.to_string()
            } else {
                format!("{amount} * (({index}) > 0 ? (long)({index}) : 0)")
            });
        }
        Statement::step(match self.choice(if self.measure == Measure::Return { 4 } else { 9 }, 14) {
            0 | 1 => format!("{total}++;"),
            2 => format!("{total} += {};", self.small()),
            3 => format!("{total} += {};", self.operand()),
            4..=6 => format!("a[{index}] = 0;"),
            7 => format!("a[{index}] += a[{index} + 1] * 2;"),
            8 => format!("a[0] = a[1] = {index};"),
            9 => format!("{total} = {};", self.bound()),
            10 => format!("{total} -= {};", self.operand()),
            11 => format!("{total} = {} ? {total} + 1 : 0;", self.condition()),
            12 if self.reads_data => {
                self.note("data");
                format!(
                    "d[{index} + 1] = {};",
                    if self.chance(50) { format!("d[{index}]") } else { self.small().to_string() }
                )
            }
            _ => format!("{total} = {} - {total};", self.random.u32(1..4)),
        })
    }

    fn local(&mut self) -> Statement {
        let (name, kind) = (self.fresh("len"), self.integer_type());
        let declaration = Statement::step(format!("{kind} {name} = {};", self.bound()));
        self.scope.sizes.push(name);
        declaration
    }

    fn construct(&mut self) -> Vec<Statement> {
        let in_loop = self.scope.depth > 0;
        let loops = if self.scope.depth >= 3 {
            0
        } else if in_loop {
            45
        } else {
            72
        };
        if self.chance(loops) {
            return self.repetition();
        }
        match self.random.u32(..20) {
            0..=4 if in_loop => vec![self.exit()],
            0 => vec![self.exit()],
            5 | 6 if self.helpers.len() < 3 => self.call(),
            1 | 2 if self.helpers.len() < 3 => self.call(),
            7 => vec![self.switch()],
            8 if !in_loop => {
                let (size, limit) = (self.size(), self.bound());
                vec![Statement::when(
                    &format!("{size} > {limit}"),
                    vec![Statement::step(format!("{size} = {limit};"))],
                    Vec::new(),
                )]
            }
            _ => vec![self.branch()],
        }
    }

    fn branch(&mut self) -> Statement {
        let head = if self.flips && self.chance(70) {
            self.note("coin");
            COIN.to_owned()
        } else {
            format!("if ({})", self.condition())
        };
        let body = self.block(false);
        Statement::Branch { head, body, otherwise: if self.chance(45) { self.block(false) } else { Vec::new() } }
    }

    fn exit(&mut self) -> Statement {
        let (feature, jump) = match self.random.u32(..8) {
            _ if self.scope.can_jump && self.chance(70) => ("goto", "goto done;".into()),
            0..=3 if self.scope.can_break => ("break", "break;".into()),
            4 | 5 if self.scope.can_continue => ("continue", "continue;".into()),
            _ => ("return", format!("return {};", if self.chance(50) { self.counter() } else { "-1".into() })),
        };
        self.note(feature);
        let before = self.chance(30).then(|| self.simple());
        Statement::when(&self.condition(), before.into_iter().chain([Statement::free(jump)]).collect(), Vec::new())
    }

    fn switch(&mut self) -> Statement {
        self.note("switch");
        let subject = self.counter();
        let head = match self.random.u32(..4) {
            0 if self.reads_data && self.scope.depth > 0 => {
                self.note("data");
                format!("switch (d[{subject}])")
            }
            0 | 1 => format!("switch ({subject})"),
            _ => format!("switch ({subject} {})", self.pick(&["% 3", "& 3"])),
        };
        let mut body = Vec::new();
        for label in ["case 0:;", "case 1:;", "case 2:;", "default:;"] {
            if self.chance(75) {
                let arm = Statement::Branch { head: String::new(), body: self.block(false), otherwise: Vec::new() };
                body.extend(
                    [Statement::free(label), arm].into_iter().chain(self.chance(70).then(|| Statement::free("break;"))),
                );
            }
        }
        Statement::Branch { head, body, otherwise: Vec::new() }
    }
}

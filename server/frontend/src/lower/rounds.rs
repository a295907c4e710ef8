//! Trusted facts about the rounds of a loop. A counter of our own makes the loop end when the fact says so.

use super::{Lowerer, Lowering};
use crate::annotation::Rounds;
use crate::flow::{self, Label, Stmt, build};
use crate::typed::{self, Body, FunctionId, StmtKind};
use crate::{Refusal, Span};
use costdist_analysis::Law;
use costdist_analysis::lang::{Expr, Name, Relation};
use rustc_hash::FxHashMap;

/// A `loop:` clause in one pass.
#[derive(Clone)]
pub enum Fact {
    AtMost(Expr),
    /// With the counter that all entries share.
    Total(Expr, Name),
    Drawn(Law),
}

/// One entry of a loop.
pub struct Counter {
    name: Name,
    limit: Expr,
    /// The loop does not end before the limit either.
    is_exact: bool,
}

impl Lowerer<'_, '_> {
    pub(super) fn describe_loops(&mut self) -> Lowering<()> {
        self.facts.clear();
        for (fact, span) in &self.question.loops {
            if let Rounds::AtMost(limit) | Rounds::Total(limit) = &fact.rounds
                && !super::entry::is_whole(limit)
            {
                return Err(Refusal::error(
                    *span,
                    "this may not be whole; `/` is exact here, so round with `floor(...)`",
                ));
            }
            let fact = match &fact.rounds {
                Rounds::AtMost(limit) => Fact::AtMost(self.shared("most", limit.clone())),
                Rounds::Total(limit) => {
                    Fact::Total(self.shared("most", limit.clone()), self.shared_variable("rounds", Expr::integer(0)))
                }
                Rounds::Drawn(law) => Fact::Drawn(self.shared_law(law, &[], *span)?),
            };
            self.facts.push(fact);
        }
        Ok(())
    }

    /// Finds the loops of this function that a fact names.
    pub(super) fn find_named_loops(&mut self, id: FunctionId, body: &Body) {
        let function = self.checker.function(id).name.clone();
        for (at, (fact, _)) in self.question.loops.iter().enumerate().filter(|it| *it.1.0.function == *function) {
            let numbers = fact.which.split_once('-').unwrap_or((&fact.which, &fact.which));
            let numbers = numbers.0.parse().unwrap_or(1)..=numbers.1.parse().unwrap_or(0);
            let mut named = Vec::from_iter(
                body.loops().into_iter().zip(1usize..).filter(|it| numbers.contains(&it.1)).map(|it| it.0),
            );
            body.statement.walk(&mut |statement| {
                let is_repeat = matches!(statement.kind, StmtKind::Repeat(_));
                named.extend(
                    (is_repeat && first_word(self.checker.sources.text(statement.span)) == fact.which)
                        .then_some(statement),
                );
            });
            self.named_loops.extend(named.into_iter().map(|statement| (id, statement.tokens.start, at)));
        }
    }

    /// Starts the counters for one entry of this loop.
    pub(super) fn start_counters(&mut self, statement: &typed::Stmt) -> Lowering<Vec<Counter>> {
        let (function, mut counters) = (self.instances[self.frame.instance].function, Vec::new());
        let is_own = |it: &&(FunctionId, usize, usize)| (Some(it.0), it.1) == (function, statement.tokens.start);
        let own = Vec::from_iter(self.named_loops.iter().filter(is_own).map(|it| it.2));
        for at in own {
            self.findings.trusted.insert(at);
            counters.push(match self.facts[at].clone() {
                Fact::AtMost(limit) => self.counter(limit, false),
                Fact::Total(limit, name) => Counter { name, limit, is_exact: false },
                Fact::Drawn(law) => {
                    let rounds = self.draw(&law, statement.span)?;
                    self.counter(rounds, true)
                }
            });
        }
        if let StmtKind::Loop(it) = &statement.kind
            && let Some(limit) = &it.limit
        {
            self.note(format!("`{}` is trusted", super::draw::one_line(self.checker.sources.text(limit.1))));
            let most = self.number(&limit.0)?;
            let most = self.pin(most, None);
            counters.push(self.counter(most, false));
        }
        Ok(counters)
    }

    fn counter(&mut self, limit: Expr, is_exact: bool) -> Counter {
        let name = self.temporary("rounds", None);
        self.assign(&name, Expr::integer(0));
        Counter { name, limit, is_exact }
    }

    /// At the entry into the body.
    pub(super) fn count_round(&mut self, counters: &[Counter], done: Label, span: Span) {
        for counter in counters {
            self.exit_when(counter.is_spent(), done, span);
            self.assign(&counter.name, build::add(Expr::Var(counter.name.clone()), Expr::integer(1)));
        }
    }

    /// Where the rounds are drawn, no branch of the body that was just made leaves the loop before the last.
    pub(super) fn hold_exits(&mut self, counters: &[Counter]) {
        let Some(counter) = counters.iter().find(|counter| counter.is_exact) else { return };
        let mut exits =
            Exits { is_spent: counter.is_spent(), labels: FxHashMap::default(), found: Vec::new(), has_others: false };
        exits.list(&mut self.out, false);
        let is_alone = exits.found.len() == 1 && !exits.has_others;
        for (condition, leaves_if) in exits.found {
            let own = if leaves_if { build::take(condition) } else { build::not(build::take(condition)) };
            let leaves = if is_alone { counter.is_spent() } else { build::and(counter.is_spent(), own) };
            *condition = if leaves_if { leaves } else { build::not(leaves) };
        }
    }
}

impl Counter {
    fn is_spent(&self) -> Expr {
        Expr::compare(Relation::Ge, Expr::Var(self.name.clone()), self.limit.clone())
    }
}

/// Finds the branches that decide whether a loop goes on.
struct Exits<'s> {
    is_spent: Expr,
    /// For the blocks inside the loop: whether what follows them surely leaves it.
    labels: FxHashMap<Label, bool>,
    /// Each condition, and the value with which it leaves.
    found: Vec<(&'s mut Expr, bool)>,
    /// An inner loop can leave it too.
    has_others: bool,
}

impl<'s> Exits<'s> {
    /// Whether the list surely leaves the loop, given whether what follows it does.
    fn list(&mut self, list: &'s mut [Stmt], after: bool) -> bool {
        list.iter_mut().rfold(after, |after, statement| match statement {
            Stmt::Exit(label) => self.labels.get(label).copied().unwrap_or(true),
            Stmt::Block { label, body, .. } => {
                self.labels.insert(*label, after);
                self.list(body, after)
            }
            Stmt::If { condition, then, otherwise, .. } => {
                let (first, second) = (self.list(then, after), self.list(otherwise, after));
                if first != second && *condition != self.is_spent {
                    self.found.push((condition, first));
                }
                first && second
            }
            Stmt::Loop(it) => {
                let mut ways = flow::ways_out(&it.body)
                    .into_iter()
                    .flatten()
                    .map(|label| self.labels.get(&label).copied().unwrap_or(true));
                self.has_others |= ways.any(|leaves| leaves);
                false
            }
            Stmt::Assign(..) | Stmt::Call(_) => after,
        })
    }
}

pub fn first_word(text: &str) -> &str {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_').next().unwrap_or_default()
}

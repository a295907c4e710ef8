//! Counters for the rounds and the cost of each loop of the analysed function. They stand beside the measure, so that
//! one lowering serves all questions about those loops, and each slice drops the others.

use super::{Lowerer, Lowering};
use crate::flow::{self, Call, Owner, build};
use crate::typed::{self, Body};
use crate::{Span, Subject};
use costdist_analysis::lang::{Expr, Name};

pub struct Tally {
    span: Span,
    /// The variables of the function for its rounds and its cost.
    own: [Name; 2],
    /// Those of the entry, which get their last values.
    taken: [Name; 2],
    /// Whether the code that is being lowered lies in it.
    is_open: bool,
}

impl Lowerer<'_, '_> {
    pub(super) fn add_tallies(&mut self, root: &Body) {
        let mut counter = |owner: Owner, hint: &str| {
            self.memory
                .variables
                .add(hint, flow::Variable { owner: Some(owner), is_counter: true, ..Default::default() })
        };
        let loops = if self.question.tallies_loops { root.loops() } else { Vec::new() };
        // Several loops from one macro cannot be told apart by their place.
        let alone = loops.iter().filter(|it| loops.iter().filter(|other| other.span == it.span).count() == 1);
        let tally = |it: &&typed::Stmt| {
            let own = ["step"; 2].map(|hint| counter(Owner(self.question.function.0), hint));
            Tally { span: it.span, own, taken: ["cost"; 2].map(|hint| counter(super::ENTRY, hint)), is_open: false }
        };
        self.tallies = alone.map(tally).collect();
    }

    fn is_in_root(&self) -> bool {
        self.frame.depth == 1
    }

    pub(super) fn start_tallies(&mut self) {
        let own = Vec::from_iter(self.tallies.iter().flat_map(|it| it.own.clone()).filter(|_| self.is_in_root()));
        own.iter().for_each(|name| self.assign(name, Expr::integer(0)));
    }

    /// For the entry's call of the function.
    pub(super) fn take_tallies(&self, call: &mut Call) {
        call.results.extend(self.tallies.iter().flat_map(|it| it.taken.clone().into_iter().zip(it.own.clone())));
    }

    /// `statement` is a loop.
    pub(super) fn open_tally(&mut self, statement: &typed::Stmt, is_open: bool) {
        let is_in_root = self.is_in_root();
        self.tallies
            .iter_mut()
            .filter(|it| is_in_root && it.span == statement.span)
            .for_each(|it| it.is_open = is_open);
    }

    /// At the start of the loop's body. A jump into that begins no round.
    pub(super) fn tally_round(&mut self, statement: &typed::Stmt, from_the_top: Expr) -> Lowering<()> {
        let tally = self.tallies.iter().find(|it| self.is_in_root() && it.span == statement.span);
        let Some(rounds) = tally.map(|it| it.own[0].clone()) else { return Ok(()) };
        self.when(from_the_top, statement.span, |this| {
            this.assign(&rounds, build::add(Expr::Var(rounds.clone()), Expr::integer(1)));
            Ok(())
        })
    }

    /// A callee's cost comes here when it has returned.
    pub(super) fn tally_cost(&mut self, steps: &Expr) {
        let open = self.tallies.iter().filter(|it| it.is_open && self.is_in_root());
        for cost in Vec::from_iter(open.map(|it| it.own[1].clone())) {
            self.assign(&cost, build::add(Expr::Var(cost.clone()), steps.clone()));
        }
    }

    /// There are none in a recursive function, whose inner calls they would miss.
    pub(super) fn tallied(&self) -> Vec<(Subject, Name)> {
        let all = self.tallies.iter().filter(|_| !self.recursive.contains_key(&self.question.function));
        all.flat_map(|it| [Subject::Trips(it.span), Subject::CostInside(it.span)].into_iter().zip(it.taken.clone()))
            .collect()
    }
}

//! A budget over all values of the parameters: proved from the formulas, and judged value by value where they fall short.

use super::budget::{Finding, Judge, at_clause, demand};
use super::spell_values;
use crate::text;
use costdist_analysis::lang::Expr;
use costdist_analysis::{Claim, Form, Proof, Statistic, Status, Values};
use costdist_frontend::annotation::{Budget, Quantity};

/// How many sets of values are judged one by one.
const MOST_VALUES: usize = 300;
/// How many of those may need an analysis of their own.
const MOST_ANALYSES: usize = 64;
/// What one counts as that has explored random runs with no finite mean, which takes all the work there is.
const ENDLESS: usize = 32;
/// After so many that are undecided, the search for one that fails ends.
const MOST_UNDECIDED: usize = 8;

impl Judge<'_> {
    pub fn over_range(&self, budget: &Budget) -> Finding {
        let statistic = match &budget.quantity {
            Quantity::Probability(event, threshold) => Statistic::Probability(*event, threshold.clone()),
            Quantity::Mean => Statistic::Mean,
            Quantity::Max => Statistic::Max,
        };
        let claim = Claim { statistic, relation: budget.relation, limit: budget.limit.clone() };
        let proof = self.solution.prove(&claim, self.known, &self.sliced.type_limits, MOST_VALUES, self.cancel);
        let (mut undecided, mut analyses, mut held) = (Vec::new(), 0, 0);
        let mut is_complete = proof.is_complete;
        // The example shows that the range is not empty.
        for known in proof.open.iter().chain(proof.example.iter().filter(|it| !proof.open.contains(it))) {
            if analyses >= MOST_ANALYSES || undecided.len() == MOST_UNDECIDED || self.cancel.is_cancelled() {
                is_complete = false;
                break;
            }
            let answer = self.solution.answer(known, 0, self.cancel);
            let is_by_formula = answer.form == self.answer.form && answer.assumptions == self.answer.assumptions;
            analyses += usize::from(!is_by_formula || matches!(answer.form, None | Some(Form::Table)));
            let is_endless = answer.at.as_ref().is_some_and(|at| at.range.high.is_none() && at.mean.high.is_none());
            analyses += if is_endless && self.draws() { ENDLESS } else { 0 };
            match (Judge { answer: &answer, known, ..*self }).judge(budget) {
                (Some(true), _) => held += 1,
                (Some(false), found) => return (Some(false), found),
                (None, found) if answer.at.is_some() => undecided.push(found),
                (None, found) => {
                    let why = answer.remarks.first().filter(|_| answer.status == Status::Error);
                    undecided.push(format!("at {}, {}", self.spell(known), why.map_or(&found, |why| &why.message)));
                }
            }
        }
        match undecided.into_iter().next() {
            Some(found) => (None, found),
            None if is_complete && held > 0 => {
                (Some(true), format!("{} {}", self.statement(budget), self.range(&proof)))
            }
            None => (None, self.obstacle(&proof)),
        }
    }

    fn draws(&self) -> bool {
        let is_draw = &mut |it: &Expr| matches!(it, Expr::Builtin(builtin, _) if builtin.is_draw());
        self.sliced.problem.program.functions.iter().any(|function| function.body.any(is_draw))
    }

    fn spell(&self, known: &Values) -> String {
        spell_values(&known.clone().into_iter().filter(|(name, _)| self.answer.parameters.contains(name)).collect())
    }

    /// `the maximum is at most 2*L + 40`.
    fn statement(&self, budget: &Budget) -> String {
        let (subject, limit) = match (&budget.quantity, &budget.limit) {
            (Quantity::Probability(event, threshold), limit) => {
                let limit = self.value(limit).map_or_else(|_| limit.to_string(), |limit| text::percent(&limit));
                (format!("P({} {event} {threshold})", self.measure()), limit)
            }
            (Quantity::Mean, limit) => ("the mean".into(), limit.to_string()),
            (Quantity::Max, limit) => ("the maximum".into(), limit.to_string()),
        };
        format!("{subject} is {}", demand(budget.relation, &limit))
    }

    /// `for all L with 0 <= L <= 1500`.
    fn range(&self, proof: &Proof) -> String {
        let clause = |opening: &str, text: String| if text.is_empty() { text } else { format!("{opening}{text}") };
        let (conditions, fixed) = (text::conditions(&proof.domain), self.spell(self.known));
        format!(
            "for all {}{}{}",
            self.open_parameters().join(", "),
            clause(" with ", conditions),
            clause(", at ", fixed)
        )
    }

    fn obstacle(&self, proof: &Proof) -> String {
        let (range, at) = (self.range(proof), at_clause(&self.open_parameters()));
        let is_plain = |condition: &Expr| matches!(condition, Expr::Compare(..));
        if proof.example.is_none() && !proof.domain.is_empty() {
            format!("no values were found with {}; mend `where:`, or add {at}", text::conditions(&proof.domain))
        } else if !proof.unmet.is_empty() && proof.unmet.iter().all(is_plain) {
            let unmet = text::conditions(&proof.unmet);
            format!("it is proved only if {unmet}, not {range}; add `where: {unmet}`, or {at}")
        } else {
            format!("it is neither proved nor refuted {range}; narrow them with `where:`, or add {at}")
        }
    }
}

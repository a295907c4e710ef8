//! Leaves variables out of a polyhedron: by an equation where there is one, and else by Fourier and Motzkin.

use super::{Linear, Polyhedron, Row, Var};
use crate::Work;

/// Past this many new rows for one variable, only the shortest are kept.
const MOST_COMBINED: usize = 12;

impl Polyhedron {
    /// What follows for the other variables.
    pub fn without(&self, gone: impl Fn(Var) -> bool, work: &Work) -> Polyhedron {
        let mut rest = self
            .filtered(|row| row.is_relation() || !row.form.vars().all(&gone) || self.relates(row.form.terms()[0].0));
        let mut pending: Vec<Var> = rest.vars().into_iter().filter(|var| gone(*var)).collect();
        while let Some(at) = (0..pending.len()).min_by_key(|at| rest.growth(pending[*at])) {
            if work.spend(1 + (pending.len() * rest.rows().len() / 64) as u64).is_err() {
                return rest.filtered(|row| !row.form.vars().any(&gone));
            }
            rest = rest.eliminated(pending.swap_remove(at), work);
        }
        rest
    }

    /// Without the relations that follow from the other rows.
    pub fn minimal(&self, work: &Work) -> Polyhedron {
        self.rows().filter(|row| row.is_relation()).fold(self.clone(), |rest, row| {
            let others = rest.filtered(|other| other != row);
            if row.inequalities().all(|half| others.implies(&half, work)) { others } else { rest }
        })
    }

    /// How many rows eliminating the variable would make.
    fn growth(&self, var: Var) -> usize {
        let (mut below, mut above) = (0, 0);
        for row in self.rows() {
            let Some(factor) = row.form.coefficient(var) else { continue };
            if row.is_equation() {
                return 0;
            }
            let (low, high) = if factor.is_positive() { (&row.low, &row.high) } else { (&row.high, &row.low) };
            (below, above) = (below + usize::from(low.is_some()), above + usize::from(high.is_some()));
        }
        below * above
    }

    fn eliminated(&self, var: Var, work: &Work) -> Polyhedron {
        let mut rest = self.filtered(|row| !row.form.mentions(var));
        let rows = self.rows().filter(|row| row.form.mentions(var));
        let factor = |form: &Linear| form.coefficient(var).cloned().unwrap_or_default();
        let cancelled = |form: &Linear, by: &Linear| form.add_scaled(by, &-&(&factor(form) / &factor(by)));
        let equation = rows.clone().filter(|row| row.is_equation()).min_by_key(|row| row.form.terms().len());
        if let Some(zero) = equation.and_then(|row| row.inequalities().next()) {
            rows.for_each(|row| rest.assume_between(&cancelled(&row.form, &zero), row.low.clone(), row.high.clone()));
            return rest;
        }
        let (below, above): (Vec<_>, Vec<_>) =
            rows.flat_map(Row::inequalities).partition(|it| factor(it).is_positive());
        let mut combined: Vec<Linear> = below.iter().flat_map(|a| above.iter().map(|b| cancelled(a, b))).collect();
        work.spend(combined.len() as u64).ok();
        combined.retain(|form| !rest.evident_maximum(&-form).is_at_most(0));
        combined.sort_by_cached_key(|form| (form.terms().len(), form.constant.abs()));
        combined.iter().take(MOST_COMBINED).for_each(|form| rest.assume(form));
        rest
    }
}

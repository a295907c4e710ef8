//! Sets of integer points, given by linear inequalities.
//!
//! Every answer errs towards a larger set. Once the work is spent, only the limits on single variables are used.

use super::{Fraction, Linear, Optimum, Simplex, Var};
use crate::Work;
use std::rc::Rc;

/// `low <= form <= high`. The form has no constant, and coprime integer coefficients of which the first is positive.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Row {
    pub form: Linear,
    pub low: Option<Fraction>,
    pub high: Option<Fraction>,
}

/// Rows in the order of their forms, one for each form. Cheap to clone.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Polyhedron {
    rows: Vec<Rc<Row>>,
    contradictory: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Maximum {
    /// There is no point.
    Empty,
    At(Fraction),
    Unbounded,
}

impl Maximum {
    pub fn finite(self) -> Option<Fraction> {
        match self {
            Maximum::At(value) => Some(value),
            _ => None,
        }
    }

    pub fn is_at_most(&self, limit: i64) -> bool {
        *self <= Maximum::At(limit.into())
    }
}

impl Row {
    /// The forms that it says are not negative.
    pub fn inequalities(&self) -> impl Iterator<Item = Linear> {
        let above = self.low.iter().map(|low| self.form.plus(-low));
        above.chain(self.high.iter().map(|high| (-&self.form).plus(high.clone())))
    }

    pub fn is_equation(&self) -> bool {
        self.low.is_some() && self.low == self.high
    }

    pub fn is_relation(&self) -> bool {
        self.form.terms().len() > 1
    }
}

impl Polyhedron {
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &Row> + Clone {
        self.rows.iter().map(|row| &**row)
    }

    pub fn inequalities(&self) -> impl Iterator<Item = Linear> {
        self.rows().flat_map(Row::inequalities)
    }

    /// In rising order.
    pub fn vars(&self) -> Vec<Var> {
        let mut vars: Vec<Var> = self.rows().flat_map(|row| row.form.vars()).collect();
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    /// How many rows only one of the two has.
    pub fn distance(&self, other: &Polyhedron) -> usize {
        let (mut theirs, mut shared) = (other.rows.iter().peekable(), 0);
        for row in &self.rows {
            while theirs.next_if(|it| !Rc::ptr_eq(it, row) && it.form.terms() < row.form.terms()).is_some() {}
            shared += usize::from(theirs.next_if(|it| *it == row).is_some());
        }
        self.rows.len() + other.rows.len() - 2 * shared
    }

    /// The row for a form in the normal shape of rows.
    pub fn row(&self, form: &Linear) -> Option<&Row> {
        self.place(form).ok().map(|at| &*self.rows[at])
    }

    /// Adds `form >= 0`.
    pub fn assume(&mut self, form: &Linear) {
        self.assume_between(form, Some(Fraction::ZERO), None);
    }

    pub fn assume_zero(&mut self, form: &Linear) {
        self.assume_between(form, Some(Fraction::ZERO), Some(Fraction::ZERO));
    }

    pub fn assume_between(&mut self, form: &Linear, low: Option<Fraction>, high: Option<Fraction>) {
        let Some((_, leading)) = form.terms().first() else {
            self.contradictory |= low.is_some_and(|low| low > form.constant);
            self.contradictory |= high.is_some_and(|high| high < form.constant);
            return;
        };
        let scale = if leading.is_negative() { -&form.content() } else { form.content() }.recip();
        let [low, high] = [low, high].map(|end| end.map(|end| &(&end - &form.constant) * &scale));
        let (low, high) = if scale.is_negative() { (high, low) } else { (low, high) };
        if low.is_some() || high.is_some() {
            let (low, high) = (low.map(|low| low.ceil()), high.map(|high| high.floor()));
            self.insert(&Rc::new(Row { form: form.without_constant().times(scale), low, high }));
        }
    }

    /// Adds the rows of `other`.
    pub fn meet(&mut self, other: &Polyhedron) {
        self.contradictory |= other.contradictory;
        other.rows.iter().for_each(|row| self.insert(row));
    }

    /// With `form >= 0`.
    pub fn with(&self, form: &Linear) -> Polyhedron {
        let mut narrowed = self.clone();
        narrowed.assume(form);
        narrowed
    }

    pub fn filtered(&self, keep: impl Fn(&Row) -> bool) -> Polyhedron {
        Polyhedron { rows: self.rows.iter().filter(|row| keep(row)).cloned().collect(), ..*self }
    }

    /// Replaces, all at once, the variables for which `rule` gives an integer-valued form.
    pub fn substituted(&self, rule: impl Fn(Var) -> Option<Linear>) -> Polyhedron {
        let mut result = Polyhedron { rows: Vec::new(), ..*self };
        for row in self.rows() {
            result.assume_between(&row.form.substituted(&rule), row.low.clone(), row.high.clone());
        }
        result
    }

    /// The rows that a chain of shared variables ties to these.
    pub fn around(&self, vars: impl IntoIterator<Item = Var>) -> Polyhedron {
        let mut reached: Vec<Var> = vars.into_iter().collect();
        let mut taken = vec![false; self.rows.len()];
        let mut seen = 0;
        while seen < reached.len() {
            let start = std::mem::replace(&mut seen, reached.len());
            for (row, taken) in self.rows().zip(&mut taken) {
                if !*taken && row.form.vars().any(|var| reached[start..].contains(&var)) {
                    *taken = true;
                    for var in row.form.vars() {
                        if !reached.contains(&var) {
                            reached.push(var);
                        }
                    }
                }
            }
        }
        Polyhedron { rows: self.rows.iter().zip(taken).filter(|it| it.1).map(|it| it.0.clone()).collect(), ..*self }
    }

    /// Whether two limits on one form rule each other out.
    pub fn is_contradictory(&self) -> bool {
        self.contradictory
    }

    /// Whether it is proved to have no point.
    pub fn is_empty(&self, work: &Work) -> bool {
        self.contradictory || (work.left() > 0 && self.program(&[]).0.is_feasible(work) == Ok(false))
    }

    /// Whether `form >= 0` is proved.
    pub fn implies(&self, form: &Linear, work: &Work) -> bool {
        let negated = -form;
        self.evident_maximum(&negated).is_at_most(0) || self.maximum(&negated, work).is_at_most(0)
    }

    /// Rows that have nothing to do with the form are not looked at, even if they contradict each other.
    pub fn maximum(&self, form: &Linear, work: &Work) -> Maximum {
        let related = |var: Var| self.rows().any(|row| row.is_relation() && row.form.mentions(var));
        if work.spend(1 + self.rows.len() as u64 / 16).is_err() || self.contradictory || !form.vars().any(related) {
            return self.evident_maximum(form);
        }
        if form.vars().any(|var| !self.rows().any(|row| row.form.mentions(var))) {
            return Maximum::Unbounded;
        }
        let (mut simplex, vars) = self.around(form.vars()).program(&form.vars().collect::<Vec<_>>());
        match simplex.maximise(&Polyhedron::renumbered(form, &vars), work) {
            Ok(Optimum::Infeasible) => Maximum::Empty,
            Ok(Optimum::Unbounded) => Maximum::Unbounded,
            Ok(Optimum::At { value, .. }) if form.is_integral() => Maximum::At(value.floor()),
            Ok(Optimum::At { value, .. }) => Maximum::At(value),
            Err(_) => self.evident_maximum(form),
        }
    }

    /// Limits on the form. Where there is no point, they say nothing.
    pub fn range(&self, form: &Linear, work: &Work) -> (Option<Fraction>, Option<Fraction>) {
        (self.maximum(&-form, work).finite().map(|low| -&low), self.maximum(form, work).finite())
    }

    /// What the limits on single variables show, or a row for this very form.
    pub fn evident_maximum(&self, form: &Linear) -> Maximum {
        if self.contradictory {
            return Maximum::Empty;
        }
        let end = |row: &Row, factor: &Fraction| {
            Some(factor * if factor.is_positive() { &row.high } else { &row.low }.as_ref()?)
        };
        let mut terms = form.terms().iter();
        let by_parts =
            terms.try_fold(form.constant.clone(), |sum, term| Some(&sum + &end(self.own_row(term.0)?, &term.1)?));
        let whole = form.terms().first().filter(|_| form.terms().len() > 1).and_then(|(_, leading)| {
            let factor = if leading.is_negative() { -&form.content() } else { form.content() };
            Some(&form.constant + &end(self.row(&form.without_constant().times(factor.recip()))?, &factor)?)
        });
        by_parts.into_iter().chain(whole).min().map_or(Maximum::Unbounded, Maximum::At)
    }

    /// The rows as a linear program, whose variable `i` is the `i`th of the list. The list holds `also`.
    pub fn program(&self, also: &[Var]) -> (Simplex, Vec<Var>) {
        let mut vars = self.vars();
        vars.extend(also);
        vars.sort_unstable();
        vars.dedup();
        let mut simplex = Simplex::default();
        for var in &vars {
            let row = self.own_row(*var);
            simplex.variable(row.and_then(|row| row.low.clone()), row.and_then(|row| row.high.clone()));
        }
        for row in self.rows().filter(|row| row.is_relation()) {
            simplex.constrain(&Polyhedron::renumbered(&row.form, &vars), row.low.as_ref(), row.high.as_ref());
        }
        (simplex, vars)
    }

    /// The form in the variables of a [`Polyhedron::program`].
    pub fn renumbered(form: &Linear, vars: &[Var]) -> Linear {
        form.renumbered(|var| vars.binary_search(&var).expect("the list holds the form's variables") as Var)
    }

    /// The row that limits the variable alone.
    fn own_row(&self, var: Var) -> Option<&Row> {
        let at = self.rows.partition_point(|row| row.form.terms()[0].0 < var);
        self.rows.get(at).map(|row| &**row).filter(|row| matches!(row.form.terms(), [(only, _)] if *only == var))
    }

    fn place(&self, form: &Linear) -> Result<usize, usize> {
        self.rows.binary_search_by(|row| row.form.terms().cmp(form.terms()))
    }

    fn insert(&mut self, row: &Rc<Row>) {
        let at = match self.place(&row.form) {
            Ok(at) if self.rows[at] == *row => return,
            Ok(at) => {
                let known = Rc::make_mut(&mut self.rows[at]);
                known.low = known.low.take().max(row.low.clone());
                known.high = known.high.take().into_iter().chain(row.high.clone()).min();
                at
            }
            Err(at) => {
                self.rows.insert(at, row.clone());
                at
            }
        };
        let Row { low, high, .. } = &*self.rows[at];
        self.contradictory |= low.as_ref().zip(high.as_ref()).is_some_and(|(low, high)| low > high);
    }
}

//! Sets of integer points, given by linear inequalities.
//!
//! Every answer errs towards a larger set. Once the work is spent, only the limits on single variables are used.

use super::component::{Component, Components};
use super::{Fraction, Linear, Optimum, Simplex, Var};
use crate::Work;
use smallvec::SmallVec;
use std::cmp::Ordering;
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
    components: Components,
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

    /// The greatest value of this multiple of its form.
    fn most(&self, factor: &Fraction) -> Option<Fraction> {
        Some(factor * if factor.is_positive() { &self.high } else { &self.low }.as_ref()?)
    }

    pub fn is_equation(&self) -> bool {
        self.low.is_some() && self.low == self.high
    }

    /// For a row of the same form.
    fn is_within(&self, other: &Row) -> bool {
        self.low >= other.low
            && other.high.as_ref().is_none_or(|high| self.high.as_ref().is_some_and(|own| own <= high))
    }

    #[inline]
    pub fn is_relation(&self) -> bool {
        self.form.terms().len() > 1
    }
}

impl Polyhedron {
    #[inline]
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &Row> + Clone {
        self.rows.iter().map(|row| &**row)
    }

    pub fn inequalities(&self) -> impl Iterator<Item = Linear> {
        self.rows().flat_map(Row::inequalities)
    }

    /// In rising order.
    pub fn vars(&self) -> Vec<Var> {
        let mut vars: Vec<Var> = Vec::with_capacity(2 * self.rows.len());
        self.rows().for_each(|row| vars.extend(row.form.vars()));
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    /// How many rows only one of the two has, or `most` if that is less.
    pub fn distance(&self, other: &Polyhedron, most: usize) -> usize {
        let (mut own, mut theirs, mut count) = (&self.rows[..], &other.rows[..], 0);
        while let ([a, after_a @ ..], [b, after_b @ ..], true) = (own, theirs, count < most) {
            let order = if Rc::ptr_eq(a, b) { Ordering::Equal } else { a.form.terms().cmp(b.form.terms()) };
            (own, theirs, count) = match order {
                Ordering::Less => (after_a, theirs, count + 1),
                Ordering::Greater => (own, after_b, count + 1),
                Ordering::Equal if a.low == b.low && a.high == b.high => (after_a, after_b, count),
                Ordering::Equal => (after_a, after_b, count + 2),
            };
        }
        most.min(count + own.len() + theirs.len())
    }

    /// The rows that both have, and those that only one has.
    pub fn shared_with<'a>(&'a self, other: &'a Polyhedron) -> (Polyhedron, Vec<&'a Row>) {
        let (mut theirs, mut unshared) = (other.rows.iter().peekable(), Vec::new());
        let (mut rows, mut components) = (Vec::with_capacity(self.rows.len()), self.components.clone());
        for row in &self.rows {
            let is_earlier = |it: &&Rc<Row>| !Rc::ptr_eq(it, row) && it.form.terms() < row.form.terms();
            unshared.extend(std::iter::from_fn(|| theirs.next_if(is_earlier)).map(|it| &**it));
            if theirs.next_if(|it| *it == row).is_some() {
                rows.push(row.clone());
            } else {
                components.outdate(row);
                unshared.push(row);
            }
        }
        unshared.extend(theirs.map(|it| &**it));
        (Polyhedron { rows, components, ..*self }, unshared)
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
            self.insert(&Rc::new(Row { form: form.linear_part_times(&scale), low, high }));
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
        let (mut rows, mut components) = (Vec::with_capacity(self.rows.len()), self.components.clone());
        self.rows.iter().for_each(|row| if keep(row) { rows.push(row.clone()) } else { components.outdate(row) });
        Polyhedron { rows, components, ..*self }
    }

    /// Replaces, all at once, the variables for which `rule` gives an integer-valued form.
    pub fn substituted(&self, rule: impl Fn(Var) -> Option<Linear>) -> Polyhedron {
        let mut result = Polyhedron { contradictory: self.contradictory, ..Polyhedron::default() };
        for row in &self.rows {
            match row.form.substituted(&rule) {
                same if same == row.form => result.insert(row),
                form => result.assume_between(&form, row.low.clone(), row.high.clone()),
            }
        }
        result
    }

    /// The rows that a chain of shared variables ties to these.
    pub fn around(&self, vars: impl IntoIterator<Item = Var>) -> Polyhedron {
        let mut reached: SmallVec<[Var; 16]> = vars.into_iter().collect();
        if reached.is_empty() {
            return Polyhedron { contradictory: self.contradictory, ..Polyhedron::default() };
        }
        let mut taken: SmallVec<[bool; 64]> = SmallVec::from_elem(false, self.rows.len());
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
        let rows = self.rows.iter().zip(taken).filter(|it| it.1).map(|it| it.0.clone()).collect();
        Polyhedron { rows, components: Components::default(), ..*self }
    }

    /// Whether two limits on one form rule each other out.
    pub fn is_contradictory(&self) -> bool {
        self.contradictory
    }

    /// Whether it is proved to have no point.
    pub fn is_empty(&self, work: &Work) -> bool {
        let tied = self.rows().filter(|row| row.is_relation()).map(|row| row.form.terms()[0].0);
        let is_infeasible =
            |var: Var| self.components.of(var, self).is_some_and(|it| it.is_feasible(work) == Ok(false));
        self.contradictory || (work.spend(1 + self.rows.len() as u64 / 16).is_ok() && { tied }.any(is_infeasible))
    }

    /// Whether `form >= 0` is proved.
    pub fn implies(&self, form: &Linear, work: &Work) -> bool {
        let negated = -form;
        self.evident_maximum(&negated).is_at_most(0) || self.maximum(&negated, work).is_at_most(0)
    }

    /// Rows that have nothing to do with the form are not looked at, even if they contradict each other.
    pub fn maximum(&self, form: &Linear, work: &Work) -> Maximum {
        if work.spend(1 + self.rows.len() as u64 / 16).is_err() || self.contradictory {
            return self.evident_maximum(form);
        }
        let mut sum = Some(form.constant.clone());
        let mut components: SmallVec<[Rc<Component>; 2]> = SmallVec::new();
        for (var, factor) in form.terms() {
            if components.iter().any(|it| it.has(*var)) {
                continue;
            }
            match (self.components.of(*var, self), self.own_row(*var)) {
                (Some(component), _) => components.push(component),
                (None, Some(row)) => sum = sum.zip(row.most(factor)).map(|(sum, most)| &sum + &most),
                (None, None) => return Maximum::Unbounded,
            }
        }
        let is_whole = !components.is_empty() && form.is_integral();
        for component in components {
            match component.maximise(form, work) {
                Ok(Optimum::Infeasible) => return Maximum::Empty,
                Ok(Optimum::Unbounded) => sum = None,
                Ok(Optimum::At { value, .. }) => sum = sum.map(|sum| &sum + &value),
                Err(_) => return self.evident_maximum(form),
            }
        }
        sum.map_or(Maximum::Unbounded, |sum| Maximum::At(if is_whole { sum.floor() } else { sum }))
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
        let mut terms = form.terms().iter();
        let by_parts =
            terms.try_fold(form.constant.clone(), |sum, term| Some(&sum + &self.own_row(term.0)?.most(&term.1)?));
        let whole = form.terms().first().filter(|_| form.terms().len() > 1).and_then(|(_, leading)| {
            let factor = if leading.is_negative() { -&form.content() } else { form.content() };
            Some(&form.constant + &self.row(&form.times(factor.recip()))?.most(&factor)?)
        });
        by_parts.into_iter().chain(whole).min().map_or(Maximum::Unbounded, Maximum::At)
    }

    /// The rows as a linear program, whose variable `i` is the `i`th of the list. The list holds `also`.
    pub fn program(&self, also: &[Var]) -> (Simplex, Vec<Var>) {
        let mut vars = self.vars();
        vars.extend(also);
        vars.sort_unstable();
        vars.dedup();
        let mut simplex = Simplex::with_capacity(vars.len(), self.rows.len());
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

    /// Whether the variable is in any row.
    pub fn limits(&self, var: Var) -> bool {
        self.own_row(var).is_some() || self.relates(var)
    }

    /// Whether the variable is in a row with another.
    pub fn relates(&self, var: Var) -> bool {
        let mut earlier = self.rows().take_while(|row| row.form.terms()[0].0 <= var);
        earlier.any(|row| row.is_relation() && row.form.mentions(var))
    }

    /// The row that limits the variable alone.
    fn own_row(&self, var: Var) -> Option<&Row> {
        let at = self.rows.partition_point(|row| row.form.terms()[0].0 < var);
        self.rows.get(at).map(|row| &**row).filter(|row| matches!(row.form.terms(), [(only, _)] if *only == var))
    }

    fn place(&self, form: &Linear) -> Result<usize, usize> {
        let (terms, first) = (form.terms(), form.vars().next());
        // The first variables alone settle most comparisons.
        self.rows.binary_search_by(|row| row.form.vars().next().cmp(&first).then_with(|| row.form.terms().cmp(terms)))
    }

    fn insert(&mut self, row: &Rc<Row>) {
        let at = match self.place(&row.form) {
            Ok(at) if self.rows[at].is_within(row) => return,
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
        self.components.outdate(row);
        let Row { low, high, .. } = &*self.rows[at];
        self.contradictory |= low.as_ref().zip(high.as_ref()).is_some_and(|(low, high)| low > high);
    }
}

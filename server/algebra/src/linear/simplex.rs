//! The simplex method in exact arithmetic, for variables with bounds (Dutertre and de Moura). Bland's rule keeps it
//! from cycling.

use super::{Fraction, Linear, Var};
use crate::{Stop, Work};

const ENTRIES_PER_STEP: usize = 12;

/// A linear program over the rationals. Add all variables and constraints before the first question.
#[derive(Clone, Default)]
pub struct Simplex {
    columns: Vec<Column>,
    /// Each basic variable in terms of the others, which keep within their bounds.
    rows: Vec<(Var, Linear)>,
    /// Once it is, each later step keeps it so.
    is_within_bounds: bool,
}

#[derive(Clone)]
struct Column {
    low: Option<Fraction>,
    high: Option<Fraction>,
    value: Fraction,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Optimum {
    Infeasible,
    Unbounded,
    /// `proof` is the objective in terms of variables that stand at their bounds: the dual solution.
    At {
        value: Fraction,
        proof: Linear,
    },
}

impl Column {
    /// How far it can move up or down; None for no end.
    fn room(&self, up: bool) -> Option<Fraction> {
        if up {
            self.high.as_ref().map(|high| high - &self.value)
        } else {
            self.low.as_ref().map(|low| &self.value - low)
        }
    }

    fn can_move(&self, up: bool) -> bool {
        if up { &self.high } else { &self.low }.as_ref() != Some(&self.value)
    }

    fn broken_bound(&self) -> Option<&Fraction> {
        self.low.as_ref().filter(|low| self.value < **low).or(self.high.as_ref().filter(|high| self.value > **high))
    }
}

impl Simplex {
    pub fn with_capacity(variables: usize, constraints: usize) -> Simplex {
        let (columns, rows) = (Vec::with_capacity(variables + constraints), Vec::with_capacity(constraints));
        Simplex { columns, rows, is_within_bounds: false }
    }

    /// Variables are numbered from 0.
    pub fn variable(&mut self, low: Option<Fraction>, high: Option<Fraction>) -> Var {
        let mut column = Column { low, high, value: Fraction::ZERO };
        column.value = column.broken_bound().cloned().unwrap_or_default();
        self.columns.push(column);
        self.is_within_bounds = false;
        (self.columns.len() - 1) as Var
    }

    /// Requires `low <= form <= high`.
    pub fn constrain(&mut self, form: &Linear, low: Option<&Fraction>, high: Option<&Fraction>) {
        let [low, high] = [low, high].map(|end| end.map(|end| end - &form.constant));
        let form = form.without_constant();
        self.columns.push(Column { low, high, value: self.evaluate(&form) });
        self.is_within_bounds = false;
        self.rows.push(((self.columns.len() - 1) as Var, form));
    }

    /// At the point that the last question found.
    pub fn evaluate(&self, form: &Linear) -> Fraction {
        let value = |var: Var| &self.columns[var as usize].value;
        form.terms().iter().fold(form.constant.clone(), |sum, (var, factor)| &sum + &(factor * value(*var)))
    }

    pub fn is_feasible(&mut self, work: &Work) -> Result<bool, Stop> {
        if self.is_within_bounds {
            return Ok(true);
        }
        work.spend(1 + self.columns.len() as u64 / 4)?;
        if self.columns.iter().any(|it| it.low.as_ref().zip(it.high.as_ref()).is_some_and(|(low, high)| low > high)) {
            return Ok(false);
        }
        loop {
            let broken = self
                .rows
                .iter()
                .enumerate()
                .filter_map(|(at, (basic, _))| Some((*basic, at, self.columns[*basic as usize].broken_bound()?)));
            let Some((basic, at, target)) = broken.min_by_key(|broken| broken.0) else {
                self.is_within_bounds = true;
                return Ok(true);
            };
            let distance = target - &self.columns[basic as usize].value;
            let Some((entering, factor)) = self.able_to_move(&self.rows[at].1, distance.is_positive()) else {
                return Ok(false);
            };
            self.shift(entering, &(&distance / &factor));
            self.pivot(at, entering, work)?;
        }
    }

    pub fn maximise(&mut self, objective: &Linear, work: &Work) -> Result<Optimum, Stop> {
        if !self.is_feasible(work)? {
            return Ok(Optimum::Infeasible);
        }
        work.spend(1 + self.rows.len() as u64 / 8)?;
        let mut proof = self.rows.iter().fold(objective.clone(), |proof, (basic, row)| match proof.mentions(*basic) {
            true => proof.at(*basic, row),
            false => proof,
        });
        while let Some((entering, factor)) = self.able_to_move(&proof, true) {
            let up = factor.is_positive();
            let own = self.columns[entering as usize].room(up).map(|room| (room, entering, None));
            let others = self.rows.iter().enumerate().filter_map(|(at, (basic, row))| {
                let rate = row.coefficient(entering)?;
                let room = self.columns[*basic as usize].room(rate.is_positive() == up)?;
                Some((&room / &rate.abs(), *basic, Some(at)))
            });
            let Some((room, _, blocking)) = own.into_iter().chain(others).min() else { return Ok(Optimum::Unbounded) };
            self.shift(entering, &if up { room } else { -&room });
            if let Some(at) = blocking {
                self.pivot(at, entering, work)?;
                proof = proof.at(entering, &self.rows[at].1);
            }
        }
        Ok(Optimum::At { value: self.evaluate(&proof), proof })
    }

    /// The first variable that can raise the form, or lower it, with its coefficient.
    fn able_to_move(&self, form: &Linear, up: bool) -> Option<(Var, Fraction)> {
        let can = |(var, factor): &&(Var, Fraction)| self.columns[*var as usize].can_move(factor.is_positive() == up);
        form.terms().iter().find(can).cloned()
    }

    fn shift(&mut self, var: Var, amount: &Fraction) {
        let moved = self.rows.iter().filter_map(|(basic, row)| Some((*basic, row.coefficient(var)?)));
        for (moved, rate) in moved.chain([(var, &Fraction::ONE)]).filter(|_| !amount.is_zero()) {
            let value = &mut self.columns[moved as usize].value;
            *value = &*value + &(rate * amount);
        }
    }

    fn pivot(&mut self, at: usize, entering: Var, work: &Work) -> Result<(), Stop> {
        let (leaving, row) = std::mem::take(&mut self.rows[at]);
        let factor = row.coefficient(entering).expect("the entering variable is in the row").clone();
        // This is zero, and has the coefficient -1 for the entering variable.
        let zero = row.with_term(leaving, (-1).into()).times(-&factor.recip());
        let mut entries = self.rows.len();
        for (_, other) in &mut self.rows {
            if let Some(factor) = other.coefficient(entering) {
                *other = other.add_scaled(&zero, factor);
                entries += 4 + other.terms().len();
            }
        }
        self.rows[at] = (entering, zero.without(entering));
        work.spend(1 + (entries / ENTRIES_PER_STEP) as u64)
    }
}

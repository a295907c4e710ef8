//! Fourier-Motzkin elimination with integer tightening, on machine integers.
//!
//! Dropping a row only loses knowledge, so a row that overflows is dropped: "infeasible" is always a proof.

use crate::work::{is_overdrawn, tick};
use smallvec::{SmallVec, smallvec};

const MOST_ROWS: usize = 80;

/// `row[0] + row[1] * x1 + ... >= 0`. Missing columns are zero.
pub(crate) type Row = SmallVec<[i128; 6]>;

#[derive(Clone, Default)]
pub(crate) struct Inequalities {
    rows: Vec<Row>,
    /// For each variable, whether it is known to be an integer.
    integer: Vec<bool>,
}

struct Infeasible;

impl Inequalities {
    /// Returns the new variable's place in a row.
    pub(crate) fn add_variable(&mut self, integer: bool) -> usize {
        self.integer.push(integer);
        self.integer.len()
    }

    pub(crate) fn add(&mut self, row: Row) {
        self.rows.push(row);
    }

    pub(crate) fn proves_infeasible(self) -> bool {
        self.eliminate(None).is_err()
    }

    /// Limits on the value of `row`; None if the system is infeasible.
    pub(crate) fn range(&self, row: &Row) -> Option<(Option<i128>, Option<i128>)> {
        let mut system = self.clone();
        let value = system.add_variable(self.is_integer(row));
        let mut above = row.clone();
        above.resize(value + 1, 0);
        above[value] = -1;
        system.rows.extend([above.iter().map(|c| -c).collect(), above]);
        let rows = system.eliminate(Some(value)).ok()?;
        let low = rows.iter().filter(|row| row[value] > 0).map(|row| (-row[0]).div_euclid(row[value])).max();
        let high = rows.iter().filter(|row| row[value] < 0).map(|row| -(-row[0]).div_euclid(-row[value])).min();
        Some((low, high))
    }

    fn is_integer(&self, row: &Row) -> bool {
        row.iter().skip(1).zip(&self.integer).all(|(c, integer)| *c == 0 || *integer)
    }

    /// The rows that are left when every variable but `kept` is gone.
    fn eliminate(mut self, kept: Option<usize>) -> Result<Vec<Row>, Infeasible> {
        let width = self.integer.len() + 1;
        self.rows.iter_mut().for_each(|row| row.resize(width, 0));
        loop {
            if is_overdrawn() {
                return Ok(Vec::new());
            }
            let equation = self.normalize()?;
            let has_pruned = self.prune(kept);
            if equation.is_some_and(|equation| has_pruned || self.use_equation(equation, kept)) {
                continue;
            }
            let growth = |column: usize| {
                let (mut lower, mut upper, mut least, mut most) = (0usize, 0usize, 0, 0);
                for c in self.rows.iter().map(|row| row[column]) {
                    (lower, upper) = (lower + usize::from(c > 0), upper + usize::from(c < 0));
                    (least, most) = (least.min(c), most.max(c));
                }
                // Elimination is exact over the integers when one side has unit coefficients.
                let inexact = least < -1 && most > 1;
                (lower + upper > 0).then_some((inexact, lower * upper))
            };
            let columns = (1..width).filter(|&column| Some(column) != kept);
            match columns.filter_map(|column| Some((growth(column)?, column))).min() {
                Some((_, column)) => self.project(column),
                None => return Ok(self.rows),
            }
        }
    }

    /// Drops, all at once, the variables of a normal system that stand in nobody's way: those with limits on one side
    /// only, and those that share no row with another. Says whether there were any.
    fn prune(&mut self, kept: Option<usize>) -> bool {
        let count = self.rows.len();
        loop {
            // For each column: whether it has a lower limit, an upper one, and a neighbour.
            // A fraction counts as having one, since its limits have not been held against each other.
            let mut marks: SmallVec<[u8; 32]> = smallvec![0];
            marks.extend(self.integer.iter().map(|is_integer| if *is_integer { 0 } else { 4 }));
            for row in &self.rows {
                let shared = if row[1..].iter().filter(|c| **c != 0).count() > 1 { 4 } else { 0 };
                for (mark, c) in marks.iter_mut().zip(row).filter(|it| *it.1 != 0) {
                    *mark |= shared | if *c > 0 { 1 } else { 2 };
                }
            }
            kept.into_iter().chain([0]).for_each(|column| marks[column] = 7);
            let before = self.rows.len();
            self.rows.retain(|row| row.iter().zip(&marks).all(|(c, mark)| *c == 0 || *mark == 7));
            tick(before / 2);
            if self.rows.len() == before {
                return before < count;
            }
        }
    }

    /// Tightens rows and drops the weaker of parallel ones. Returns an equation, if two rows make one.
    fn normalize(&mut self) -> Result<Option<Row>, Infeasible> {
        let mut rows = std::mem::take(&mut self.rows);
        tick(2 + rows.len() * (1 + self.integer.len() / 4));
        for row in &mut rows {
            let has_unit = row[1..].iter().any(|c| c.abs() == 1);
            let mut divisor = if has_unit { 1 } else { row[1..].iter().fold(0, |all, &c| gcd(all, c)) };
            if divisor == 0 && row[0] < 0 {
                return Err(Infeasible);
            }
            if divisor > 1 && !self.is_integer(row) {
                divisor = gcd(divisor, row[0]);
            }
            if divisor > 1 {
                row.iter_mut().for_each(|c| *c = c.div_euclid(divisor));
            }
        }
        rows.retain(|row| row[1..].iter().any(|&c| c != 0));
        rows.sort_unstable_by(|a, b| a[1..].cmp(&b[1..]).then(a[0].cmp(&b[0])));
        rows.dedup_by(|later, kept| later[1..] == kept[1..]);
        let mut equation = None;
        for (index, row) in rows.iter().enumerate() {
            let opposite =
                rows[..index].binary_search_by(|other| other[1..].iter().copied().cmp(row[1..].iter().map(|c| -c)));
            match opposite.ok().and_then(|other| row[0].checked_add(rows[other][0])) {
                Some(..0) => return Err(Infeasible),
                Some(0) if equation.is_none() && self.is_integer(row) => equation = Some(row.clone()),
                _ => {}
            }
        }
        self.rows = rows;
        Ok(equation)
    }

    /// Removes a variable by the equation, after Euclid's algorithm on the columns has given it a unit coefficient.
    fn use_equation(&mut self, mut equation: Row, kept: Option<usize>) -> bool {
        loop {
            let columns: SmallVec<[usize; 6]> =
                (1..equation.len()).filter(|&c| equation[c] != 0 && Some(c) != kept).collect();
            let Some(&pivot) = columns.iter().min_by_key(|&&column| equation[column].abs()) else { return false };
            let size = equation[pivot].abs();
            if size == 1 || columns.len() == 1 {
                let sign = equation[pivot].signum();
                self.rows.retain_mut(|row| {
                    row[pivot] == 0 || combine(row, size, &equation, -sign * row[pivot]).map(|new| *row = new).is_some()
                });
                return true;
            }
            for column in columns.into_iter().filter(|&column| column != pivot) {
                let times = equation[column].div_euclid(equation[pivot]);
                equation[column] = equation[column].rem_euclid(equation[pivot]);
                self.rows.retain_mut(|row| {
                    let changed = row[pivot].checked_mul(times).and_then(|part| row[column].checked_sub(part));
                    changed.filter(|&value| value != i128::MIN).map(|value| row[column] = value).is_some()
                });
            }
        }
    }

    fn project(&mut self, column: usize) {
        let bounds: Vec<Row> = self.rows.extract_if(.., |row| row[column] != 0).collect();
        let mut rows = std::mem::take(&mut self.rows);
        for lower in bounds.iter().filter(|row| row[column] > 0) {
            let uppers = bounds.iter().filter(|row| row[column] < 0);
            let room = MOST_ROWS.saturating_sub(rows.len());
            rows.extend(uppers.filter_map(|upper| combine(lower, -upper[column], upper, lower[column])).take(room));
        }
        self.rows = rows;
    }
}

fn combine(a: &Row, times_a: i128, b: &Row, times_b: i128) -> Option<Row> {
    let scale = |c: i128, times: i128| match (i64::try_from(c), i64::try_from(times)) {
        (Ok(c), Ok(times)) => Some(i128::from(c) * i128::from(times)),
        _ => c.checked_mul(times),
    };
    let mut row = Row::from_slice(a);
    for (sum, &b) in row.iter_mut().zip(b) {
        *sum = scale(*sum, times_a)?.checked_add(scale(b, times_b)?).filter(|&sum| sum != i128::MIN)?;
    }
    Some(row)
}

fn gcd(a: i128, b: i128) -> i128 {
    let (mut a, mut b) = (a.abs(), b.abs());
    while b != 0 && a != 1 {
        let rest = u64::try_from(a).ok().zip(u64::try_from(b).ok()).map_or_else(|| a % b, |(a, b)| (a % b).into());
        (a, b) = (b, rest);
    }
    a
}

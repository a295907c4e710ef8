//! The rank test: whether a run's counts are a linear combination of those of other runs. If they are, any weights
//! that fit the others predict it.

/// Elimination is exact modulo a prime, and this one is too large to divide a determinant by chance.
const PRIME: u64 = (1 << 61) - 1;

/// A basis in echelon form, each row with the column of its leading 1.
#[derive(Default)]
pub struct RowSpace(Vec<(usize, Vec<u64>)>);

impl RowSpace {
    /// Whether the row was outside the space.
    pub fn add(&mut self, row: &[u64]) -> bool {
        let mut row = row.to_vec();
        for (column, basis) in &self.0 {
            if row[*column] != 0 {
                let factor = PRIME - row[*column];
                row.iter_mut().zip(basis).for_each(|(value, other)| *value = (*value + times(factor, *other)) % PRIME);
            }
        }
        let Some(column) = row.iter().position(|value| *value != 0) else { return false };
        let inverse = (0..61).rev().fold(1, |power, bit| {
            times(times(power, power), if (PRIME - 2) >> bit & 1 == 1 { row[column] } else { 1 })
        });
        self.0.push((column, row.iter().map(|value| times(*value, inverse)).collect()));
        true
    }
}

fn times(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    ((product >> 61) as u64 + (product as u64 & PRIME)) % PRIME
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_independent_rows_are_added() {
        let mut space = RowSpace::default();
        let rows = [[0, 0, 0], [1, 2, 16], [3, 6, 48], [1, 5, 40], [1, 1000, 8000], [1, 1000, 8001], [7, 0, 9]];
        assert_eq!(rows.map(|row| space.add(&row)), [false, true, false, true, false, true, false]);
    }
}

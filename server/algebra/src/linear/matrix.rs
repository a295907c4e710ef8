//! Gaussian elimination on matrices whose rows are forms.

use super::{Linear, Var};

/// A basis of the ways to combine the rows so that they cancel. In each combination, variable `i` stands for row `i`.
pub fn kernel(rows: &[Linear]) -> Vec<Linear> {
    let mut echelon: Vec<(Linear, Linear)> = Vec::new();
    let mut basis = Vec::new();
    for (row, index) in rows.iter().zip(0 as Var..) {
        let (mut row, mut recipe) = (row.clone(), Linear::var(index));
        for (pivot, made) in &echelon {
            // The constant is the last column.
            let factor = match pivot.terms().first() {
                Some((column, leading)) => row.coefficient(*column).map(|entry| entry / leading),
                None => Some(&row.constant / &pivot.constant),
            };
            if let Some(factor) = factor.map(|factor| -&factor) {
                (row, recipe) = (row.add_scaled(pivot, &factor), recipe.add_scaled(made, &factor));
            }
        }
        if row == Linear::default() { basis.push(recipe.primitive()) } else { echelon.push((row, recipe)) }
    }
    basis
}

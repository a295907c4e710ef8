//! Where a polynomial in one integer variable is not negative.

use crate::Int;
use crate::number::{floor_div, magnitude};

/// Inclusive; None is no limit.
pub(crate) type Span = (Option<Int>, Option<Int>);

/// The maximal runs of integers on which the polynomial is `>= 0`. The last coefficient is not zero.
pub(crate) fn nonnegative_runs(coefficients: &[Int]) -> Vec<Span> {
    let changes = sign_changes(coefficients);
    let mut inside = holds(coefficients, &-reach(coefficients));
    let mut start = None;
    let mut runs = Vec::new();
    for change in changes {
        if inside {
            runs.push((start.take(), Some(&change - 1)));
        }
        (start, inside) = (Some(change), !inside);
    }
    if inside {
        runs.push((start, None));
    }
    runs
}

/// The integers `x`, rising, at which the truth of `p >= 0` differs from that at `x - 1`.
fn sign_changes(coefficients: &[Int]) -> Vec<Int> {
    if coefficients.len() < 2 {
        return Vec::new();
    }
    let limit = reach(coefficients);
    // Between the sign changes of its forward difference the polynomial is monotone.
    let turns = sign_changes(&difference(coefficients)).into_iter().filter(|turn| magnitude(turn) < limit);
    let marks: Vec<Int> = std::iter::once(-&limit).chain(turns).chain([limit.clone()]).collect();
    let changing = marks.windows(2).filter(|ends| holds(coefficients, &ends[0]) != holds(coefficients, &ends[1]));
    changing.map(|ends| bisect(coefficients, ends[0].clone(), ends[1].clone())).collect()
}

fn bisect(coefficients: &[Int], mut low: Int, mut high: Int) -> Int {
    let at_low = holds(coefficients, &low);
    while &high - &low > Int::ONE {
        let middle = floor_div(&(&low + &high), &Int::from(2));
        if holds(coefficients, &middle) == at_low { low = middle } else { high = middle }
    }
    high
}

/// Cauchy's bound: every root is nearer to zero than this.
fn reach(coefficients: &[Int]) -> Int {
    let largest = coefficients.iter().map(magnitude).max().unwrap_or_default();
    largest / coefficients.last().map_or(Int::ONE, magnitude) + 2
}

fn holds(coefficients: &[Int], x: &Int) -> bool {
    coefficients.iter().rev().fold(Int::ZERO, |value, c| value * x + c) >= Int::ZERO
}

fn difference(coefficients: &[Int]) -> Vec<Int> {
    let mut shifted = coefficients.to_vec();
    for done in 0..shifted.len() {
        for index in (done..shifted.len() - 1).rev() {
            shifted[index] = &shifted[index] + &shifted[index + 1];
        }
    }
    shifted.pop();
    shifted.into_iter().zip(coefficients).map(|(new, old)| new - old).collect()
}

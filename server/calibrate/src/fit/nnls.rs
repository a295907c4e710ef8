//! Least squares with weights that are not negative, by the active set method of Lawson and Hanson.

/// Below this, a column of length 1 counts as a combination of others.
const DEPENDENT: f64 = 1e-11;

/// Each column has length 1.
pub struct System {
    pub columns: Vec<Vec<f64>>,
    pub target: Vec<f64>,
}

/// The columns that are in use, which are independent, and their weights, which are positive.
#[derive(Clone, Default)]
pub struct Solution {
    pub support: Vec<usize>,
    pub weights: Vec<f64>,
    /// The rows of the Cholesky factor of the support's Gram matrix.
    factor: Vec<Vec<f64>>,
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl System {
    pub fn residual(&self, solution: &Solution) -> Vec<f64> {
        self.left_of(&self.target, &solution.support, &solution.weights)
    }

    pub fn error(&self, solution: &Solution) -> f64 {
        let residual = self.residual(solution);
        dot(&residual, &residual)
    }

    fn left_of(&self, vector: &[f64], support: &[usize], weights: &[f64]) -> Vec<f64> {
        let mut rest = vector.to_vec();
        for (&column, weight) in support.iter().zip(weights) {
            rest.iter_mut().zip(&self.columns[column]).for_each(|(rest, value)| *rest -= weight * value);
        }
        rest
    }

    /// The row that the column would add to the factor, and the square of its distance from the support's span.
    pub fn projection(&self, solution: &Solution, column: usize) -> (Vec<f64>, f64) {
        let row = solution.forward(self.products(solution, &self.columns[column]));
        let distance = 1.0 - dot(&row, &row);
        (row, if distance > DEPENDENT { distance } else { 0.0 })
    }

    fn products(&self, solution: &Solution, vector: &[f64]) -> Vec<f64> {
        solution.support.iter().map(|&column| dot(&self.columns[column], vector)).collect()
    }

    /// The combination of the support that is nearest to the vector. A second round mends the rounding of the first.
    pub fn combination(&self, solution: &Solution, vector: &[f64]) -> Vec<f64> {
        let solve = |vector: &[f64]| solution.backward(solution.forward(self.products(solution, vector)));
        let first = solve(vector);
        let mending = solve(&self.left_of(vector, &solution.support, &first));
        first.iter().zip(mending).map(|(first, mending)| first + mending).collect()
    }

    fn enter(&self, solution: &mut Solution, column: usize, weight: f64) -> bool {
        let (mut row, distance) = self.projection(solution, column);
        if distance > 0.0 {
            row.push(distance.sqrt());
            solution.factor.push(row);
            solution.support.push(column);
            solution.weights.push(weight);
        }
        distance > 0.0
    }

    /// With those of these columns whose weights are positive.
    pub fn with(&self, weighted: impl IntoIterator<Item = (usize, f64)>) -> Solution {
        let (mut solution, least) = (Solution::default(), 1e-10 * dot(&self.target, &self.target).sqrt());
        for (column, weight) in weighted.into_iter().filter(|(_, weight)| *weight > least) {
            self.enter(&mut solution, column, weight);
        }
        solution
    }

    /// The best over the `allowed` columns, starting from a solution that uses no others.
    pub fn solve(&self, mut solution: Solution, allowed: &[usize]) -> Solution {
        let (mut barred, least) = (Vec::new(), 1e-12 * dot(&self.target, &self.target).sqrt());
        for _ in 0..4 * allowed.len() + 8 {
            solution = self.settle(solution);
            let residual = self.residual(&solution);
            let outside = allowed.iter().filter(|it| !solution.support.contains(it) && !barred.contains(*it));
            let slopes = outside.map(|&column| (column, dot(&self.columns[column], &residual)));
            let Some((column, _)) = slopes.filter(|it| it.1 > least).max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let mut wider = solution.clone();
            let helps =
                self.enter(&mut wider, column, 0.0) && self.combination(&wider, &self.target).last() > Some(&0.0);
            if helps { solution = wider } else { barred.push(column) }
        }
        self.settle(solution)
    }

    /// Moves towards the least squares over the support, and drops each column whose weight reaches 0 on the way.
    fn settle(&self, mut solution: Solution) -> Solution {
        loop {
            let best = self.combination(&solution, &self.target);
            let pairs = || solution.weights.iter().zip(&best);
            let blocking =
                pairs().filter(|(_, best)| **best <= 0.0).map(|(now, best)| now / (now - best).max(f64::MIN_POSITIVE));
            let Some(step) = blocking.min_by(f64::total_cmp) else { return Solution { weights: best, ..solution } };
            solution =
                self.with(solution.support.iter().copied().zip(pairs().map(|(now, best)| now + step * (best - now))));
        }
    }
}

impl Solution {
    pub fn weighted(&self) -> impl Iterator<Item = (usize, f64)> {
        self.support.iter().copied().zip(self.weights.iter().copied())
    }

    fn forward(&self, mut values: Vec<f64>) -> Vec<f64> {
        for (at, row) in self.factor.iter().enumerate() {
            values[at] = (values[at] - dot(&row[..at], &values)) / row[at];
        }
        values
    }

    fn backward(&self, mut values: Vec<f64>) -> Vec<f64> {
        for (at, row) in self.factor.iter().enumerate().rev() {
            values[at] /= row[at];
            let known = values[at];
            values[..at].iter_mut().zip(row).for_each(|(value, factor)| *value -= factor * known);
        }
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The optimum is the best unconstrained solution, over all subsets of columns, that has no negative weight.
    #[test]
    fn it_finds_what_trying_every_support_finds() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..200 {
            let mut column = || {
                let values = Vec::from_iter((0..8).map(|_| f64::from(random.u8(1..6))));
                Vec::from_iter(values.iter().map(|value| value / dot(&values, &values).sqrt()))
            };
            let mut columns = Vec::from_iter((0..5).map(|_| column()));
            columns.push(columns[0].clone());
            let system = System { columns, target: (0..8).map(|_| random.f64() * 9.0).collect() };
            let subsets = (0..64).map(|set| system.with((0..6).filter(|at| set >> at & 1 == 1).map(|at| (at, 1.0))));
            let solved = subsets.map(|it| Solution { weights: system.combination(&it, &system.target), ..it });
            let feasible = solved.filter(|it| it.weights.iter().all(|weight| *weight >= 0.0));
            let best = feasible.map(|it| system.error(&it)).fold(f64::INFINITY, f64::min);
            let found = system.solve(Solution::default(), &[0, 1, 2, 3, 4, 5]);
            assert!(found.weights.iter().all(|weight| *weight > 0.0));
            assert!((system.error(&found) - best).abs() < 1e-8, "{} against {best}", system.error(&found));
        }
    }
}

//! From counts and readings to weights. Every edge may have one. A further term gets one only if it explains more
//! than noise would, since each makes the formula longer.

mod nnls;
mod span;

pub use span::RowSpace;

use crate::counter::{Counters, Counts};
use costdist_frontend::calibration::{ROUND_CLASSES, Role, RoundTerm};
use nnls::{Solution, System, dot};

const MAX_TERMS: usize = 40;

/// How many of the most promising terms are tried in each step.
const TRIED_TERMS: usize = 4;

/// A fit with a smaller relative error is exact but for rounding.
const EXACT: f64 = 1e-7;

/// Something that may have a weight.
pub struct Feature<'a> {
    pub function: &'a str,
    pub name: String,
    role: Role,
    depth: usize,
    /// The counters that it is the sum of, each with its factor.
    parts: Vec<(usize, u32)>,
    is_term: bool,
}

#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub counts: &'a Counts,
    pub cost: f64,
    /// How much an error counts here.
    pub importance: f64,
}

/// Only features with a weight.
pub struct Model<'a>(pub Vec<(&'a Feature<'a>, f64)>);

impl<'a> Feature<'a> {
    pub fn all(counters: &Counters<'a>) -> Vec<Feature<'a>> {
        let mut features = Vec::new();
        for &(function, edge, first) in &counters.edges {
            let feature = |name: String, is_term: bool, factor: &dyn Fn(u32) -> u32| {
                let parts = (0..edge.role.counters()).map(|class| (first + class, factor(class as u32)));
                let parts = parts.filter(|part| part.1 > 0).collect();
                Feature { function, name, role: edge.role, depth: edge.depth, parts, is_term }
            };
            // The counter after those of the classes has the sum of the bytes.
            let whole = |class: u32| u32::from(edge.role != Role::Bytes || class == ROUND_CLASSES);
            features.push(feature(edge.name.clone(), edge.role == Role::Values, &whole));
            for term in RoundTerm::all().filter(|_| edge.role.has_terms()) {
                let factor = |class: u32| if class < ROUND_CLASSES { term.at(class) } else { 0 };
                features.push(feature(term.name(&edge.name), true, &factor));
            }
        }
        features
    }

    fn at(&self, counts: &Counts) -> f64 {
        self.parts.iter().map(|&(counter, factor)| counts.counters[counter] as f64 * f64::from(factor)).sum()
    }

    /// The whole number above 1 that it is times `other` in every sample, if there is one.
    fn times(&self, other: &Feature, samples: &[Sample]) -> Option<f64> {
        let first = samples.iter().find(|sample| other.at(sample.counts) > 0.0)?;
        let times = Some((self.at(first.counts) / other.at(first.counts)).round()).filter(|times| *times > 1.0)?;
        samples.iter().all(|sample| self.at(sample.counts) == times * other.at(sample.counts)).then_some(times)
    }

    /// Of two ways to fit the same runs, that with its cost on edges which depend on fewer tests is easier to analyse.
    fn awkwardness(&self) -> f64 {
        let own = match self.role {
            _ if self.is_term => 1000.0,
            Role::Entry | Role::Round => 0.0,
            Role::End => 0.5,
            _ => 8.0,
        };
        1.0 + self.depth as f64 + own
    }
}

impl<'a> Model<'a> {
    fn add(&mut self, feature: &'a Feature<'a>, weight: f64) {
        match self.0.iter_mut().find(|it| std::ptr::eq(it.0, feature)) {
            Some((_, own)) => *own += weight,
            None => self.0.push((feature, weight)),
        }
        self.0.retain(|it| it.1 > 0.0);
    }

    pub fn predict(&self, counts: &Counts) -> f64 {
        self.0.iter().map(|(feature, weight)| weight * feature.at(counts)).sum()
    }

    /// As a share of the prediction, which is what a budget has in hand.
    pub fn error(&self, sample: &Sample) -> f64 {
        let (predicted, miss) = (self.predict(sample.counts), self.predict(sample.counts) - sample.cost);
        if miss.abs() <= EXACT * sample.cost { 0.0 } else { miss.abs() / predicted.max(sample.cost / 100.0) }
    }

    fn mean_error(&self, samples: &[Sample]) -> f64 {
        let squares = samples.iter().map(|sample| (sample.importance * self.error(sample)).powi(2));
        (squares.sum::<f64>() / samples.len() as f64).sqrt()
    }
}

pub fn fit<'a>(features: &'a [Feature<'a>], samples: &[Sample]) -> Model<'a> {
    // Errors are relative. A reading of 0 is a cost below what the meter resolves.
    let least = samples.iter().map(|sample| sample.cost).filter(|cost| *cost > 0.0).fold(f64::INFINITY, f64::min);
    let scale = |sample: &Sample| sample.importance / sample.cost.max(least);
    let (mut columns, mut used) = (Vec::<Vec<f64>>::new(), Vec::new());
    for feature in features {
        let column = Vec::from_iter(samples.iter().map(|sample| feature.at(sample.counts) * scale(sample)));
        let length = dot(&column, &column).sqrt();
        if length > 0.0 {
            columns.push(column.iter().map(|value| value / length).collect());
            used.push((feature, length));
        }
    }
    let system = System { columns, target: samples.iter().map(|sample| sample.cost * scale(sample)).collect() };
    let (terms, edges): (Vec<usize>, Vec<usize>) = (0..used.len()).partition(|&column| used[column].0.is_term);
    let solution = with_terms(&system, &edges, &terms);
    let price = |column: usize| used[column].0.awkwardness() * system.columns[column].iter().sum::<f64>();
    let solution = plainest(&system, solution, &edges, &price);
    let model = Model(solution.weighted().map(|(column, weight)| (used[column].0, weight / used[column].1)).collect());
    into_loops(rounded(out_of_loops(model, features, samples), samples), features, samples)
}

/// Forward selection, and then backward elimination, by an information criterion.
fn with_terms(system: &System, edges: &[usize], terms: &[usize]) -> Solution {
    let runs = system.target.len() as f64;
    let floor = EXACT * EXACT * runs;
    let is_better = |new: &Solution, old: &Solution| {
        let freedom = runs - new.support.len() as f64;
        freedom * (system.error(old).max(floor) / system.error(new).max(floor)).ln()
            > 2.0 * (terms.len() as f64).ln() + 6.0
    };
    let (mut solution, mut allowed) = (system.solve(Solution::default(), edges), edges.to_vec());
    while allowed.len() < edges.len() + MAX_TERMS && system.error(&solution) > floor {
        let residual = system.residual(&solution);
        let promise = |&column: &usize| {
            let slope = Some(dot(&system.columns[column], &residual)).filter(|slope| *slope > 0.0)?;
            let distance = Some(system.projection(&solution, column).1).filter(|distance| *distance > 0.0)?;
            Some((column, slope * slope / distance))
        };
        let mut promising = Vec::from_iter(terms.iter().filter(|it| !allowed.contains(it)).filter_map(promise));
        // Of terms that do the same, the plainest stays first.
        promising.sort_by(|a, b| (b.1 as f32).total_cmp(&(a.1 as f32)));
        let tried = promising.iter().take(TRIED_TERMS).map(|&(column, _)| {
            let wider = system.solve(solution.clone(), &[&allowed[..], &[column]].concat());
            (system.error(&wider).max(floor) as f32, column, wider)
        });
        match tried.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, column, wider)) if is_better(&wider, &solution) => {
                allowed.push(column);
                solution = wider;
            }
            _ => break,
        }
    }
    for column in allowed.clone().into_iter().skip(edges.len()).rev() {
        let others = Vec::from_iter(allowed.iter().copied().filter(|other| *other != column));
        let narrower = system.solve(system.with(solution.weighted().filter(|it| it.0 != column)), &others);
        if !is_better(&solution, &narrower) {
            (solution, allowed) = (narrower, others);
        }
    }
    solution
}

/// Pivots, as the simplex method does, among the solutions that give the same costs.
fn plainest(system: &System, mut solution: Solution, edges: &[usize], price: &dyn Fn(usize) -> f64) -> Solution {
    let pivot = |solution: &Solution, column: usize| {
        (!solution.support.contains(&column) && system.projection(solution, column).1 == 0.0).then_some(())?;
        let shares = system.combination(solution, &system.columns[column]);
        let saved: f64 = solution.support.iter().zip(&shares).map(|(&other, share)| price(other) * share).sum();
        let limits =
            solution.weights.iter().zip(&shares).filter(|it| *it.1 > 1e-7).map(|(weight, share)| weight / share);
        let step = limits.min_by(f64::total_cmp).filter(|_| saved > price(column) * (1.0 + 1e-6))?;
        let rest = solution.weighted().zip(shares).map(|((other, weight), share)| (other, weight - step * share));
        let next = system.solve(system.with(rest.chain([(column, step)])), &[]);
        (system.error(&next) <= system.error(solution) * 1.001 + 1e-14).then_some(next)
    };
    for _ in 0..8 {
        let before = solution.support.clone();
        edges.iter().for_each(|&column| solution = pivot(&solution, column).unwrap_or_else(|| solution.clone()));
        if solution.support == before {
            break;
        }
    }
    solution
}

/// A weight is whole on the edge that runs once for a fixed number of rounds, and may not be on the rounds.
fn out_of_loops<'a>(Model(weights): Model<'a>, features: &'a [Feature<'a>], samples: &[Sample]) -> Model<'a> {
    let mut moved = Model(Vec::new());
    for (inner, weight) in weights {
        let outer = features.iter().filter(|it| !it.is_term).filter_map(|it| Some((it, inner.times(it, samples)?)));
        let rarest = outer.min_by(|a, b| b.1.total_cmp(&a.1).then(a.0.awkwardness().total_cmp(&b.0.awkwardness())));
        let (feature, times) = rarest.unwrap_or((inner, 1.0));
        moved.add(feature, weight * times);
    }
    moved
}

/// To the coarsest grid that does no harm, since the analysis counts in multiples of it.
fn rounded<'a>(model: Model<'a>, samples: &[Sample]) -> Model<'a> {
    let (best, largest) = (model.mean_error(samples), model.0.iter().map(|it| it.1).fold(0.0, f64::max));
    let on_grid = |parts: f64| {
        // The digits of a quotient by a power of ten are short, and those of a product are not.
        let weights = model.0.iter().map(|&(feature, weight)| (feature, (weight * parts).round() / parts));
        Model(weights.filter(|it| it.1 > 0.0).collect())
    };
    let first = 10f64.powi((-largest.log10().floor() as i32).clamp(0, 20));
    let grids = [1.0, 2.0, 4.0, 8.0, 10.0, 16.0, 32.0, 100.0, 1e3, 1e4].map(|parts| on_grid(first * parts));
    let is_harmless = |grid: &Model| grid.mean_error(samples) <= 1.05 * best + if best > 0.0 { 1e-4 } else { 0.0 };
    grids.into_iter().find(is_harmless).unwrap_or_else(|| on_grid(first * 1e4))
}

/// A loop that always makes the same number of rounds cannot be told from the code around it, and gets most of their cost.
fn into_loops<'a>(mut model: Model<'a>, features: &'a [Feature<'a>], samples: &[Sample]) -> Model<'a> {
    for inner in features.iter().filter(|feature| feature.role == Role::Round) {
        let outer = model
            .0
            .iter_mut()
            .filter(|it| it.1.fract() == 0.0)
            .find_map(|it| Some((inner.times(it.0, samples)?, &mut it.1)));
        let Some((rounds, weight)) = outer else { continue };
        let share = (*weight / rounds).floor();
        *weight -= share * rounds;
        model.add(inner, share);
    }
    model
}

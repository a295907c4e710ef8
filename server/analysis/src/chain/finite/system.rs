//! `x = b + P x` on one strongly connected component that can be left, by eliminating its states one by one.
//!
//! Nothing is ever subtracted once the factors are known, so they also serve numbers that are rounded outwards.

use costdist_algebra::linear::Fraction;
use costdist_algebra::number::bits;
use costdist_algebra::{Stop, Work};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

/// The states in the order of their elimination.
pub struct System<T>(Vec<Eliminated<T>>);

struct Eliminated<T> {
    state: usize,
    /// The mean number of visits in a row.
    visits: T,
    /// The chances of the states that were left then: of going on to each, and of coming here from each.
    onwards: Vec<(usize, T)>,
    sources: Vec<(usize, T)>,
}

/// Numbers that are never negative.
pub trait Semiring: Clone {
    fn zero() -> Self;
    fn of(value: &Fraction) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn add(&mut self, other: &Self);
    fn is_zero(&self) -> bool;
    /// The work of multiplying and adding it, in sixteenths of a step.
    fn effort(&self) -> u64;
}

impl System<Fraction> {
    /// `rows` has the chance of each step between two states. Those with the fewest neighbours go first (Markowitz).
    pub fn new(mut rows: Vec<BTreeMap<usize, Fraction>>, work: &Work) -> Result<Self, Stop> {
        let mut columns = vec![BTreeSet::new(); rows.len()];
        for (from, row) in rows.iter().enumerate() {
            row.keys().for_each(|to| _ = columns[*to].insert(from));
        }
        let mut queue: BinaryHeap<_> =
            (0..rows.len()).map(|it| (Reverse(rows[it].len() * columns[it].len()), it)).collect();
        let mut order = Vec::new();
        while let Some((Reverse(expected), state)) = queue.pop() {
            let fill = rows[state].len() * columns[state].len();
            if fill > expected {
                queue.push((Reverse(fill), state));
                continue;
            }
            columns[state].remove(&state);
            let visits = (&Fraction::ONE - &rows[state].remove(&state).unwrap_or_default()).recip();
            let onwards: Vec<_> =
                std::mem::take(&mut rows[state]).into_iter().map(|(to, it)| (to, &it * &visits)).collect();
            onwards.iter().for_each(|(to, _)| _ = columns[*to].remove(&state));
            let mut sources = Vec::new();
            for from in std::mem::take(&mut columns[state]) {
                let chance = rows[from].remove(&state).unwrap_or_default();
                let mut effort = 16;
                for (to, share) in &onwards {
                    let sum = rows[from].entry(*to).or_default();
                    sum.add(&chance.times(share));
                    effort += 2 + sum.effort();
                    columns[*to].insert(from);
                }
                work.spend(effort / 16)?;
                sources.push((from, chance));
            }
            order.push(Eliminated { state, visits, onwards, sources });
        }
        Ok(System(order))
    }

    pub fn converted<T: Semiring>(&self) -> System<T> {
        let each = |chances: &[(usize, Fraction)]| chances.iter().map(|(state, it)| (*state, T::of(it))).collect();
        let step = |it: &Eliminated<Fraction>| Eliminated {
            state: it.state,
            visits: T::of(&it.visits),
            onwards: each(&it.onwards),
            sources: each(&it.sources),
        };
        System(self.0.iter().map(step).collect())
    }
}

impl<T: Semiring> System<T> {
    /// Turns what each state earns in one step into what a run earns from there on.
    pub fn totals(&self, values: &mut [T], work: &Work) -> Result<(), Stop> {
        for Eliminated { state, visits, sources, .. } in &self.0 {
            values[*state] = values[*state].times(visits);
            scatter(values, *state, sources, work)?;
        }
        self.0.iter().rev().try_for_each(|it| gather(values, it.state, &it.onwards, work))
    }

    /// Turns the mass that enters at each state into the mean number of visits to it.
    pub fn visits(&self, values: &mut [T], work: &Work) -> Result<(), Stop> {
        self.0.iter().try_for_each(|it| scatter(values, it.state, &it.onwards, work))?;
        for Eliminated { state, visits, sources, .. } in self.0.iter().rev() {
            gather(values, *state, sources, work)?;
            values[*state] = values[*state].times(visits);
        }
        Ok(())
    }
}

fn scatter<T: Semiring>(values: &mut [T], from: usize, shares: &[(usize, T)], work: &Work) -> Result<(), Stop> {
    let value = values[from].clone();
    if !value.is_zero() {
        shares.iter().for_each(|(to, share)| values[*to].add(&value.times(share)));
    }
    work.spend(value.effort() * shares.len() as u64 / 16)
}

fn gather<T: Semiring>(values: &mut [T], to: usize, shares: &[(usize, T)], work: &Work) -> Result<(), Stop> {
    for (from, share) in shares {
        let part = values[*from].times(share);
        values[to].add(&part);
    }
    work.spend(values[to].effort() * shares.len() as u64 / 16)
}

impl Semiring for Fraction {
    fn zero() -> Fraction {
        Fraction::ZERO
    }

    fn of(value: &Fraction) -> Fraction {
        value.clone()
    }

    fn times(&self, other: &Fraction) -> Fraction {
        self * other
    }

    fn add(&mut self, other: &Fraction) {
        *self = &*self + other;
    }

    fn is_zero(&self) -> bool {
        Fraction::is_zero(self)
    }

    /// Reducing a fraction takes a time that grows with the square of its length.
    fn effort(&self) -> u64 {
        let words = if self.as_i64().is_some() { 0 } else { bits(self.to_rat().numerator()) as u64 / 64 };
        3 + 4 * words + words * words / 16
    }
}

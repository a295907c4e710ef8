//! The chance of ending, the first two moments and the extremes of the total reward, one component at a time.

use super::system::{Semiring, System};
use super::{Chain, END, START, Transition};
use crate::chain::components::{components, numbered};
use crate::run::Mass;
use costdist_algebra::linear::Fraction;
use costdist_algebra::{Rat, Stop, Work};
use std::collections::{BTreeMap, VecDeque};

/// The most that the denominators of one moment may take for all states: 32 MB.
const MOST_WORDS: u64 = 4 << 20;

/// A component, and the equations of its cycles if it has any.
type Part<'a> = (&'a Vec<usize>, Option<System<Fraction>>);

/// The mean and the variance are those of the runs that end.
pub struct Moments {
    pub ends: Rat,
    pub mean: Option<Rat>,
    pub variance: Option<Rat>,
}

impl Chain {
    /// Of a complete chain. The variance is left out if the work does not reach.
    pub fn moments(&self, work: &Work) -> Result<Moments, Stop> {
        let components = components(self.states, |state| self.from(state).iter().map(|it| it.to));
        let numbers = numbered(&components);
        let can_end = self.reaching_the_end(&components);
        let mut systems = Vec::new();
        for members in components.iter().filter(|members| can_end[members[0]] && members[0] != END) {
            systems.push((members, self.system(members, |_, it| numbers[it.to] == numbers[members[0]], work)?));
        }
        let ends = match can_end.iter().all(|it| *it) {
            true => vec![Mass::ONE; self.states],
            false => self.totals(&systems, Mass::ONE, &|_| Mass::ZERO, work)?,
        };
        let total = Rat::from(ends[START].clone());
        if total.is_zero() {
            return Ok(Moments { ends: total, mean: None, variance: None });
        }
        // A run that never ends counts as 0.
        let scaled = |mass: &Mass, factor: i64| Mass { top: &mass.top * factor, bottom: mass.bottom.clone() };
        let first = self.totals(&systems, Mass::ZERO, &|it| scaled(&ends[it.to], it.reward), work)?;
        let square = |it: &Transition| {
            if it.reward == 0 {
                return Mass::ZERO;
            }
            let mut sum = scaled(&first[it.to], 2);
            Semiring::add(&mut sum, &scaled(&ends[it.to], it.reward));
            scaled(&sum, it.reward)
        };
        let second = work.limited(work.left() / 2, || self.totals(&systems, Mass::ZERO, &square, work));
        let mean = Rat::from(first[START].clone()) / &total;
        let variance = second.ok().map(|second| Rat::from(second[START].clone()) / &total - &mean * &mean);
        work.check().map(|()| Moments { ends: total, mean: Some(mean), variance })
    }

    /// For each state, the mean of what its steps and the end earn from there on.
    /// Fractions are reduced only in cycles, since elsewhere their denominators mostly divide each other.
    fn totals(
        &self,
        systems: &[Part],
        at_end: Mass,
        earned: &dyn Fn(&Transition) -> Mass,
        work: &Work,
    ) -> Result<Vec<Mass>, Stop> {
        let (mut totals, mut words) = (vec![Mass::ZERO; self.states], 0);
        totals[END] = at_end;
        for (members, system) in systems {
            let own = |state: &usize| {
                let mut sum = Mass::ZERO;
                for step in self.from(*state) {
                    let mut part = earned(step);
                    Semiring::add(&mut part, &totals[step.to]);
                    Semiring::add(&mut sum, &Semiring::times(&part, &Mass::of(&step.chance)));
                }
                work.spend(sum.effort() * self.from(*state).len() as u64 / 8).map(|()| sum)
            };
            let mut values: Vec<Mass> = members.iter().map(own).collect::<Result<_, _>>()?;
            if let Some(system) = system {
                let mut reduced: Vec<Fraction> = values.into_iter().map(|it| Rat::from(it).into()).collect();
                work.spend(reduced.iter().map(Semiring::effort).sum::<u64>() / 16)?;
                system.totals(&mut reduced, work)?;
                values = reduced.iter().map(Mass::of).collect();
            }
            words += values.iter().map(Mass::size).sum::<u64>();
            (words <= MOST_WORDS).then_some(()).ok_or(Stop::NoRule("the exact numbers pass the memory limit"))?;
            members.iter().zip(values).for_each(|(member, value)| totals[*member] = value);
        }
        Ok(totals)
    }

    /// The least total of a run that ends; None if there is none.
    pub fn least(&self, work: &Work) -> Result<Option<i64>, Stop> {
        Ok(self.least_totals(1, work)?.and_then(|least| least[START]))
    }

    /// The greatest total of a run that ends; None if there is none.
    pub fn greatest(&self, work: &Work) -> Result<Option<i64>, Stop> {
        Ok(self.least_totals(-1, work)?.and_then(|least| least[START]).map(|it| -it))
    }

    /// For each state from which a run can end or leave the explored part, the least of `sign` times its reward.
    /// None if a cycle lowers that without limit.
    pub(super) fn least_totals(&self, sign: i64, work: &Work) -> Result<Option<Vec<Option<i64>>>, Stop> {
        let components = components(self.states, |state| self.from(state).iter().map(|it| it.to));
        let numbers = numbered(&components);
        let mut least: Vec<Option<i64>> =
            (0..self.states).map(|state| self.from(state).is_empty().then_some(0)).collect();
        for members in &components {
            let mut sources: BTreeMap<usize, Vec<(usize, i64)>> = BTreeMap::new();
            for (&state, it) in members.iter().flat_map(|state| self.from(*state).iter().map(move |it| (state, it))) {
                if numbers[it.to] == numbers[state] {
                    sources.entry(it.to).or_default().push((state, sign * it.reward));
                } else if let Some(rest) = least[it.to] {
                    least[state] = Some(least[state].unwrap_or(i64::MAX).min(sign * it.reward + rest));
                }
            }
            let mut queue: VecDeque<(usize, i64, usize)> =
                members.iter().filter_map(|state| Some((*state, least[*state]?, 0))).collect();
            let rewards = || sources.values().flatten().map(|source| source.1);
            if !queue.is_empty() && rewards().any(|it| it < 0) && rewards().all(|it| it <= 0) {
                return Ok(None);
            }
            // Bellman and Ford: a path that is longer than the component has gone round a cycle that pays.
            while let Some((state, total, length)) = queue.pop_front() {
                work.spend(u64::from(length % 8 == 7))?;
                if length > members.len() {
                    return Ok(None);
                }
                for (source, reward) in
                    sources.get(&state).filter(|_| least[state] == Some(total)).into_iter().flatten()
                {
                    if least[*source].is_none_or(|old| total + reward < old) {
                        least[*source] = Some(total + reward);
                        queue.push_back((*source, total + reward, length + 1));
                    }
                }
            }
        }
        Ok(Some(least))
    }

    /// The steps among `members` that `is_inside` picks; None if there are none.
    pub(super) fn system(
        &self,
        members: &[usize],
        is_inside: impl Fn(usize, &Transition) -> bool,
        work: &Work,
    ) -> Result<Option<System<Fraction>>, Stop> {
        if !self.from(members[0]).iter().any(|it| is_inside(members[0], it)) {
            return Ok(None);
        }
        let places: rustc_hash::FxHashMap<usize, usize> = members.iter().copied().zip(0..).collect();
        let row = |state: &usize| {
            let mut row: BTreeMap<usize, Fraction> = BTreeMap::new();
            self.from(*state)
                .iter()
                .filter(|it| is_inside(*state, it))
                .for_each(|it| row.entry(places[&it.to]).or_default().add(&it.chance));
            row
        };
        System::new(members.iter().map(row).collect(), work).map(Some)
    }

    fn reaching_the_end(&self, components: &[Vec<usize>]) -> Vec<bool> {
        let mut can_end = vec![false; self.states];
        for members in components {
            let leaves = members.iter().any(|state| *state == END || self.from(*state).iter().any(|it| can_end[it.to]));
            members.iter().for_each(|member| can_end[*member] = leaves);
        }
        can_end
    }
}

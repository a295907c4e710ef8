//! The chance of ending, the first two moments and the extremes of the total reward, one component at a time.

use super::system::{Semiring, System};
use super::{Chain, END, START, Transition};
use crate::chain::components::numbered;
use crate::run::Mass;
use costdist_algebra::linear::Fraction;
use costdist_algebra::{Rat, Stop, Work};
use std::collections::{BTreeMap, VecDeque};

/// The most that the denominators may take for all states that are still needed: 32 MB.
const MOST_WORDS: u64 = 4 << 20;

/// From a state on: the chance of ending, and the means of the reward and its square. A run that never ends counts as 0.
type Totals = [Mass; 3];
const NOTHING: Totals = [Mass::ZERO; 3];

/// The mean and the variance are those of the runs that end.
pub struct Moments {
    pub ends: Rat,
    pub mean: Option<Rat>,
    pub variance: Option<Rat>,
}

impl Chain {
    /// Of a complete chain. The variance is left out if the work does not reach.
    pub fn moments(&self, work: &Work) -> Result<Moments, Stop> {
        let (numbers, can_end) = (numbered(&self.components), self.reaching_the_end());
        let mut totals = vec![NOTHING; self.states];
        totals[END][0] = Mass::ONE;
        let mut readers = vec![0; self.states];
        self.steps.iter().flatten().for_each(|it| readers[it.to] += 1);
        let (always_ends, mut for_squares, mut words) = (can_end.iter().all(|it| *it), work.left() / 2, 0);
        for members in self.components.iter().filter(|members| can_end[members[0]] && members[0] != END) {
            let system = self.system(members, |_, it| numbers[it.to] == numbers[members[0]], work)?;
            members.iter().filter(|_| always_ends).for_each(|member| totals[*member][0] = Mass::ONE);
            let mut solve = |order: usize| self.solve(members, system.as_ref(), order, &mut totals, work);
            (usize::from(always_ends)..2).try_for_each(&mut solve)?;
            let before = work.left();
            let has_square = for_squares > 0 && work.limited(for_squares, || solve(2)).is_ok();
            for_squares = if has_square { for_squares.saturating_sub(before - work.left()).max(1) } else { 0 };
            words += members.iter().map(|member| totals[*member][1].size()).sum::<u64>();
            (words <= MOST_WORDS).then_some(()).ok_or(Stop::NoRule("the exact numbers pass the memory limit"))?;
            for step in members.iter().flat_map(|member| self.from(*member)) {
                readers[step.to] -= 1;
                if readers[step.to] == 0 {
                    words -= std::mem::replace(&mut totals[step.to], NOTHING)[1].size();
                }
            }
        }
        let [ends, first, second] = std::mem::replace(&mut totals[START], NOTHING).map(Rat::from);
        let mean = (!ends.is_zero()).then(|| first / &ends);
        let variance = mean.as_ref().filter(|_| for_squares > 0).map(|mean| second / &ends - mean * mean);
        work.check().map(|()| Moments { ends, mean, variance })
    }

    /// One of the totals for the members of a component, given the lower ones and those of the later components.
    /// Fractions are reduced only in cycles, since elsewhere their denominators mostly divide each other.
    fn solve(
        &self,
        members: &[usize],
        system: Option<&System<Fraction>>,
        order: usize,
        totals: &mut [Totals],
        work: &Work,
    ) -> Result<(), Stop> {
        let own = |state: &usize| {
            let mut sum = Mass::ZERO;
            for step in self.from(*state) {
                let (mut share, later) = (Mass::of(&step.chance), &totals[step.to]);
                // The terms of (reward + rest)^order, by the binomial theorem.
                for lower in (0..=order).rev().take(if step.reward == 0 { 1 } else { 3 }) {
                    let part =
                        later[lower].times(&(&share.top * (1 + u8::from((order, lower) == (2, 1)))), &share.bottom);
                    if sum.is_zero() {
                        sum = part
                    } else {
                        Semiring::add(&mut sum, &part)
                    }
                    share.top *= step.reward;
                }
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
        members.iter().zip(values).for_each(|(member, value)| totals[*member][order] = value);
        Ok(())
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
        let numbers = numbered(&self.components);
        let mut least: Vec<Option<i64>> =
            (0..self.states).map(|state| self.from(state).is_empty().then_some(0)).collect();
        for members in &self.components {
            let mut sources: BTreeMap<usize, Vec<(usize, i64)>> = BTreeMap::new();
            for (&state, it) in members.iter().flat_map(|state| self.from(*state).iter().map(move |it| (state, it))) {
                if numbers[it.to] == numbers[state] {
                    sources.entry(it.to).or_default().push((state, sign * it.reward));
                } else if let Some(rest) = least[it.to] {
                    least[state] = Some(least[state].unwrap_or(i64::MAX).min(sign * it.reward + rest));
                }
            }
            if sources.is_empty() {
                continue;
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

    fn reaching_the_end(&self) -> Vec<bool> {
        let mut can_end = vec![false; self.states];
        for members in &self.components {
            let leaves = members.iter().any(|state| *state == END || self.from(*state).iter().any(|it| can_end[it.to]));
            members.iter().for_each(|member| can_end[*member] = leaves);
        }
        can_end
    }
}

//! The distribution of the total reward, value by value from the least.
//!
//! Mass moves forwards through the chain. Its level is what it has earned and the least that it still must, so levels
//! never fall, even where rewards are negative.

use super::system::{Semiring, System};
use super::{Chain, END, START, Transition};
use crate::chain::components::{components, numbered};
use crate::run::Mass;
use costdist_algebra::linear::Fraction;
use costdist_algebra::{Rat, Stop, Work};
use std::collections::BTreeMap;

/// Limits on a number that is not negative, rounded outwards after each operation.
#[derive(Clone, Copy, Debug)]
pub struct Enclosure(pub f64, pub f64);

pub struct Sweep<T> {
    /// Components of the steps that keep the level, and with them the states, are numbered so that those steps lead down.
    components: Vec<(std::ops::Range<usize>, Option<System<T>>)>,
    component_of: Vec<usize>,
    steps: Vec<Vec<(Target, T)>>,
    end: usize,
    /// By level, the masses that wait at each state, in no order.
    waiting: BTreeMap<i64, Vec<(usize, T)>>,
    /// The masses of the current level, and the components that have some.
    current: Vec<T>,
    active: std::collections::BinaryHeap<usize>,
    /// What is known never to end, and what has left the explored part.
    endless: T,
    pub escaped: T,
}

#[derive(Clone, Copy)]
enum Target {
    State { number: usize, rise: i64 },
    Endless,
}

impl<T: Semiring> Sweep<T> {
    /// Beyond the explored part of the chain, rewards must not be negative.
    pub fn new(chain: &Chain, work: &Work) -> Result<Sweep<T>, Stop> {
        let least = chain.least_totals(1, work)?.ok_or(Stop::NoRule("the values have no lower limit"))?;
        let rise = |from: usize, it: &Transition| Some(it.reward + least[it.to]? - least[from]?);
        let level = |from: usize| chain.from(from).iter().filter(move |it| rise(from, it) == Some(0)).map(|it| it.to);
        let groups = components(chain.states, level);
        let (group_of, order) = (numbered(&groups), groups.concat());
        let mut numbers = vec![0; chain.states];
        order.iter().enumerate().for_each(|(number, state)| numbers[*state] = number);
        let (mut components, mut steps) = (Vec::new(), Vec::new());
        for (group, members) in groups.iter().enumerate() {
            let is_inside = |from: usize, it: &Transition| group_of[it.to] == group && rise(from, it) == Some(0);
            let system = chain.system(members, is_inside, work)?;
            components.push((steps.len()..steps.len() + members.len(), system.map(|it| it.converted())));
            for &from in members {
                let target = |it: &Transition| {
                    rise(from, it).map_or(Target::Endless, |rise| Target::State { number: numbers[it.to], rise })
                };
                let leaving = chain.from(from).iter().filter(|it| !is_inside(from, it));
                steps.push(leaving.map(|it| (target(it), T::of(&it.chance))).collect());
            }
        }
        work.spend(chain.states as u64 / 2)?;
        let all = T::of(&Fraction::ONE);
        Ok(Sweep {
            components,
            component_of: order.iter().map(|state| group_of[*state]).collect(),
            steps,
            end: numbers[END],
            waiting: least[START].map(|level| (level, vec![(numbers[START], all.clone())])).into_iter().collect(),
            current: vec![T::zero(); chain.states],
            active: Default::default(),
            endless: if least[START].is_some() { T::zero() } else { all },
            escaped: T::zero(),
        })
    }

    /// The least value that has not been passed.
    pub fn level(&self) -> Option<i64> {
        self.waiting.keys().next().copied()
    }

    /// The mass of the runs that end at that value or later, or never, but for those that have escaped.
    pub fn remaining(&self) -> T {
        let mut sum = self.endless.clone();
        self.waiting.values().flatten().for_each(|(_, mass)| sum.add(mass));
        sum
    }

    /// Passes one level, and gives it with the mass that ends there.
    pub fn next(&mut self, work: &Work) -> Result<Option<(i64, T)>, Stop> {
        let Some((level, masses)) = self.waiting.pop_first() else { return Ok(None) };
        masses.iter().for_each(|(state, mass)| self.arrive(*state, mass));
        let (mut ended, mut effort) = (T::zero(), 16);
        while let Some(component) = self.active.pop() {
            while self.active.peek() == Some(&component) {
                self.active.pop();
            }
            let (states, system) = &self.components[component];
            system.iter().try_for_each(|system| system.visits(&mut self.current[states.clone()], work))?;
            for state in states.clone() {
                let mass = std::mem::replace(&mut self.current[state], T::zero());
                effort += mass.effort() * self.steps[state].len() as u64;
                if self.steps[state].is_empty() && self.components[component].1.is_none() {
                    if state == self.end { &mut ended } else { &mut self.escaped }.add(&mass);
                }
                for step in 0..self.steps[state].len() {
                    let (target, chance) = &self.steps[state][step];
                    match (*target, mass.times(chance)) {
                        (Target::Endless, part) => self.endless.add(&part),
                        (Target::State { number, rise: 0 }, part) => self.arrive(number, &part),
                        (Target::State { number, rise }, part) => {
                            let level = level.checked_add(rise).ok_or(Stop::TooLarge)?;
                            self.waiting.entry(level).or_default().push((number, part));
                        }
                    }
                }
            }
            work.spend(effort / 16)?;
            effort %= 16;
        }
        Ok(Some((level, ended)))
    }

    fn arrive(&mut self, state: usize, mass: &T) {
        if self.current[state].is_zero() {
            self.active.push(self.component_of[state]);
        }
        self.current[state].add(mass);
    }
}

impl Enclosure {
    /// Numbers near the end of the range of a float are slow, so smaller ones count as 0 or as this.
    const TINY: f64 = 1e-150;

    fn rounded(low: f64, high: f64) -> Enclosure {
        Enclosure(if low < Self::TINY { 0.0 } else { low.next_down() }, high.next_up().max(Self::TINY))
    }

    pub fn limits(&self) -> [Rat; 2] {
        [self.0, self.1].map(|end| Rat::try_from(end.min(1.0)).unwrap_or(Rat::ONE))
    }
}

impl Semiring for Enclosure {
    fn zero() -> Enclosure {
        Enclosure(0.0, 0.0)
    }

    fn of(value: &Fraction) -> Enclosure {
        let nearest = value.to_rat().to_f64().value();
        Enclosure::rounded(nearest, nearest)
    }

    fn times(&self, other: &Enclosure) -> Enclosure {
        if self.is_zero() { *self } else { Enclosure::rounded(self.0 * other.0, self.1 * other.1) }
    }

    fn add(&mut self, other: &Enclosure) {
        *self = match (self.is_zero(), other.is_zero()) {
            (true, _) => *other,
            (_, true) => *self,
            _ => Enclosure::rounded(self.0 + other.0, self.1 + other.1),
        }
    }

    fn is_zero(&self) -> bool {
        self.1 == 0.0
    }

    fn effort(&self) -> u64 {
        1
    }
}

impl Semiring for Mass {
    fn zero() -> Mass {
        Mass::ZERO
    }

    fn of(value: &Fraction) -> Mass {
        Mass::from(&value.to_rat())
    }

    fn times(&self, other: &Mass) -> Mass {
        Mass::times(self, &other.top, &other.bottom)
    }

    fn add(&mut self, other: &Mass) {
        match (self.is_zero(), other.is_zero()) {
            (_, true) => {}
            (true, _) => self.clone_from(other),
            _ => Mass::add(self, other),
        }
    }

    fn is_zero(&self) -> bool {
        self.top.is_zero()
    }

    fn effort(&self) -> u64 {
        4 + self.size() / 2
    }
}

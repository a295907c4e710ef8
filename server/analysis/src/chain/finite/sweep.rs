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
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;

/// Limits on a number that is not negative, rounded outwards after each operation.
#[derive(Clone, Copy, Debug)]
pub struct Enclosure(pub f64, pub f64);

/// A chain as every sweep of it sees it.
pub struct Levels {
    /// Components of the steps that keep the level, and with them the states, are numbered so that those steps lead down.
    components: Vec<(Range<usize>, Option<usize>)>,
    component_of: Vec<usize>,
    /// Those of the components that have a cycle.
    systems: Vec<System<Fraction>>,
    /// Each with its place in `chances`.
    steps: Vec<Vec<(Target, usize)>>,
    chances: Vec<Fraction>,
    /// With its level, unless no run ends.
    start: Option<(i64, usize)>,
    end: usize,
}

pub struct Sweep<'a, T> {
    levels: &'a Levels,
    systems: Vec<System<T>>,
    chances: Vec<T>,
    /// By level, the masses that wait at each state, in no order.
    waiting: BTreeMap<i64, Vec<(usize, T)>>,
    /// The masses of the current level, and the components that have some.
    current: Vec<T>,
    active: Marks,
    is_negligible: fn(&T) -> bool,
    /// What is known never to end, and what has left the explored part or was too little to follow.
    endless: T,
    pub escaped: T,
}

/// A set of numbers that gives up its greatest first. On a dense one it is far quicker than a heap.
struct Marks {
    words: Vec<u64>,
    count: usize,
    /// No later word has a bit.
    top: usize,
}

#[derive(Clone, Copy)]
enum Target {
    State { number: usize, rise: i64 },
    Endless,
}

impl Levels {
    /// Beyond the explored part of the chain, rewards must not be negative.
    pub fn new(chain: &Chain, work: &Work) -> Result<Levels, Stop> {
        let least = chain.least_totals(1, work)?.ok_or(Stop::NoRule("the values have no lower limit"))?;
        let rise = |from: usize, it: &Transition| Some(it.reward + least[it.to]? - least[from]?);
        let level = |from: usize| chain.from(from).iter().filter(move |it| rise(from, it) == Some(0)).map(|it| it.to);
        let groups = components(chain.states, level);
        let (group_of, order) = (numbered(&groups), groups.concat());
        let mut numbers = vec![0; chain.states];
        order.iter().enumerate().for_each(|(number, state)| numbers[*state] = number);
        let (mut components, mut systems, mut steps, mut chances) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut places: FxHashMap<&Fraction, usize> = FxHashMap::default();
        for (group, members) in groups.iter().enumerate() {
            let is_inside = |from: usize, it: &Transition| group_of[it.to] == group && rise(from, it) == Some(0);
            let system = chain.system(members, is_inside, work)?;
            components.push((steps.len()..steps.len() + members.len(), system.is_some().then_some(systems.len())));
            systems.extend(system);
            for &from in members {
                let mut leaving = Vec::new();
                for it in chain.from(from).iter().filter(|it| !is_inside(from, it)) {
                    let place = *places.entry(&it.chance).or_insert(chances.len());
                    chances.extend((place == chances.len()).then(|| it.chance.clone()));
                    let number = numbers[it.to];
                    leaving
                        .push((rise(from, it).map_or(Target::Endless, |rise| Target::State { number, rise }), place));
                }
                steps.push(leaving);
            }
        }
        work.spend(chain.states as u64 / 2)?;
        let component_of = order.iter().map(|state| group_of[*state]).collect();
        let start = least[START].map(|level| (level, numbers[START]));
        Ok(Levels { components, component_of, systems, steps, chances, start, end: numbers[END] })
    }
}

impl<'a, T: Semiring> Sweep<'a, T> {
    pub fn new(levels: &'a Levels) -> Sweep<'a, T> {
        let all = T::of(&Fraction::ONE);
        Sweep {
            levels,
            systems: levels.systems.iter().map(System::converted).collect(),
            chances: levels.chances.iter().map(T::of).collect(),
            waiting: levels.start.map(|(level, state)| (level, vec![(state, all.clone())])).into_iter().collect(),
            current: vec![T::zero(); levels.steps.len()],
            active: Marks::new(levels.components.len()),
            is_negligible: |_| false,
            endless: if levels.start.is_some() { T::zero() } else { all },
            escaped: T::zero(),
        }
    }

    /// Such a mass escapes. Most states hold next to nothing at most levels, so that saves most of the work.
    pub fn neglecting(self, is_negligible: fn(&T) -> bool) -> Self {
        Sweep { is_negligible, ..self }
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
        masses.into_iter().for_each(|(state, mass)| self.arrive(state, mass));
        let (levels, mut ended, mut effort) = (self.levels, T::zero(), 16);
        // Most steps that rise do so by the same amount as the one before.
        let (mut later, mut later_rise) = (Vec::new(), 0);
        while let Some(component) = self.active.pop() {
            let (states, system) = levels.components[component].clone();
            system.iter().try_for_each(|at| self.systems[*at].visits(&mut self.current[states.clone()], work))?;
            for state in states {
                let (mass, steps) = (std::mem::replace(&mut self.current[state], T::zero()), &levels.steps[state]);
                effort += mass.effort() * steps.len() as u64;
                if state == levels.end {
                    ended.add(&mass);
                } else if (steps.is_empty() && system.is_none()) || (self.is_negligible)(&mass) {
                    self.escaped.add(&mass);
                    continue;
                }
                for (target, chance) in steps {
                    match (*target, mass.times(&self.chances[*chance])) {
                        (Target::Endless, part) => self.endless.add(&part),
                        (Target::State { number, rise: 0 }, part) => self.arrive(number, part),
                        (Target::State { number, rise }, part) => {
                            if rise != later_rise {
                                self.put_off(&mut later, level, std::mem::replace(&mut later_rise, rise))?;
                            }
                            later.push((number, part));
                        }
                    }
                }
            }
            if effort >= 1_024 {
                work.spend(std::mem::take(&mut effort) / 16)?;
            }
        }
        self.put_off(&mut later, level, later_rise)?;
        work.spend(effort / 16).map(|()| Some((level, ended)))
    }

    fn put_off(&mut self, masses: &mut Vec<(usize, T)>, level: i64, rise: i64) -> Result<(), Stop> {
        if !masses.is_empty() {
            self.waiting.entry(level.checked_add(rise).ok_or(Stop::TooLarge)?).or_default().append(masses);
        }
        Ok(())
    }

    #[inline]
    fn arrive(&mut self, state: usize, mass: T) {
        if self.current[state].is_zero() {
            self.active.push(self.levels.component_of[state]);
            self.current[state] = mass;
        } else {
            self.current[state].add(&mass);
        }
    }
}

impl Marks {
    fn new(count: usize) -> Marks {
        Marks { words: vec![0; count.div_ceil(64)], count: 0, top: 0 }
    }

    #[inline]
    fn push(&mut self, number: usize) {
        let (word, bit) = (&mut self.words[number / 64], 1 << (number % 64));
        self.count += usize::from(*word & bit == 0);
        *word |= bit;
        self.top = self.top.max(number / 64);
    }

    #[inline]
    fn pop(&mut self) -> Option<usize> {
        self.count = self.count.checked_sub(1)?;
        self.top = self.words[..=self.top].iter().rposition(|word| *word != 0)?;
        let bit = self.words[self.top].ilog2() as usize;
        self.words[self.top] ^= 1 << bit;
        Some(self.top * 64 + bit)
    }
}

impl Enclosure {
    /// Numbers near the end of the range of a float are slow, so smaller ones count as 0 or as this.
    const TINY: f64 = 1e-150;

    #[inline]
    fn rounded(low: f64, high: f64) -> Enclosure {
        // Positive floats are in the order of their bits.
        let low = if low < Self::TINY { 0.0 } else { f64::from_bits(low.to_bits() - 1) };
        Enclosure(low, if high < Self::TINY { Self::TINY } else { f64::from_bits(high.min(f64::MAX).to_bits() + 1) })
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

    #[inline]
    fn times(&self, other: &Enclosure) -> Enclosure {
        if self.is_zero() { *self } else { Enclosure::rounded(self.0 * other.0, self.1 * other.1) }
    }

    #[inline]
    fn add(&mut self, other: &Enclosure) {
        *self = match (self.is_zero(), other.is_zero()) {
            (true, _) => *other,
            (_, true) => *self,
            _ => Enclosure::rounded(self.0 + other.0, self.1 + other.1),
        }
    }

    #[inline]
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

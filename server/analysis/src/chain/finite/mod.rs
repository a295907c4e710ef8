//! A Markov chain with a reward on each step, written out state by state at given values of the parameters.
//!
//! ```c
//! for (int run = 0; run < 5;) run = pressed() ? run + 1 : 0;
//! ```

mod moments;
mod sweep;
mod system;

pub use moments::Moments;
pub use sweep::{Enclosure, Levels, Sweep};
pub use system::Semiring;

use super::components::components;
use super::step::{self, End, Halt, Model, Move, Rest, State, Stepper};
use crate::{Problem, Values};
use costdist_algebra::linear::Fraction;
use costdist_algebra::{Stop, Work};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::rc::Rc;

/// The most slots that the states may hold together, with [`OVERHEAD`] more for each: about 100 MB.
const MOST_SLOTS: usize = 4 << 20;
const OVERHEAD: usize = 12;
/// So that the rewards of all states add up within 64 bits.
const LARGEST_REWARD: u64 = 1 << 40;
const END: usize = 0;
const START: usize = 1;

pub struct Chain {
    /// The steps from each state. There are none from the end, and from a state that has not been explored.
    steps: Vec<Vec<Transition>>,
    states: usize,
    /// The strongly connected ones, each after those that it leads to.
    components: Vec<Vec<usize>>,
    is_complete: bool,
}

struct Transition {
    to: usize,
    reward: i64,
    chance: Fraction,
}

#[derive(Default)]
struct Exploration {
    numbers: FxHashMap<Rc<State>, usize>,
    waiting: VecDeque<(Rest, Rc<State>)>,
    slots: usize,
}

impl Chain {
    /// Explores at most `most` states, the nearest first.
    pub fn new(problem: &Problem, values: &Values, most: usize, work: &Work) -> Result<Chain, Stop> {
        let model = Model::new(problem, values, None, work)?;
        step::search(&model, work, |stepper| Chain::explore(stepper, most))
    }

    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// Without the start and the end.
    pub fn size(&self) -> usize {
        self.states - 2
    }

    fn explore(stepper: &mut Stepper, most: usize) -> Result<Chain, Halt> {
        let mut found = Exploration::default();
        let mut steps = vec![Vec::new(), found.transitions(stepper.start()?)?];
        // Half of the work is left for solving it.
        let reserve = stepper.work.left() / 2;
        let mut is_complete = true;
        while let Some((rest, state)) = found.waiting.pop_front() {
            // The explored part ends between rounds, where what is still to be earned is known not to be negative.
            let has_room = steps.len() < most && found.slots < MOST_SLOTS && stepper.work.left() > reserve;
            let is_followed = has_room || (rest != Rest::Round && found.slots < MOST_SLOTS + MOST_SLOTS / 4);
            if !is_followed && rest != Rest::Round {
                return Err(Stop::NoRule("there are too many states").into());
            }
            is_complete &= is_followed;
            steps.push(if is_followed { found.transitions(stepper.step(&state)?)? } else { Vec::new() });
        }
        let components = components(steps.len(), |state| steps[state].iter().map(|it| it.to));
        Ok(Chain { states: steps.len(), steps, components, is_complete })
    }

    fn from(&self, state: usize) -> &[Transition] {
        &self.steps[state]
    }
}

impl Exploration {
    fn transitions(&mut self, moves: Vec<Move>) -> Result<Vec<Transition>, Halt> {
        let mut all = Vec::with_capacity(moves.len());
        for Move { weight, reward, is_exact, end, .. } in moves {
            let to = match end {
                End::Return => END,
                End::At(rest, state) => self.number(rest, state),
                End::Hazard(hazard) => return Err(hazard.into()),
            };
            let reward = reward.as_integer().and_then(|it| i64::try_from(it).ok());
            let reward = reward.filter(|it| is_exact && it.unsigned_abs() <= LARGEST_REWARD);
            let reward = reward.ok_or(Stop::NoRule("a cost is not known, or is huge"))?;
            all.push(Transition { to, reward, chance: weight.constant_term().into() });
        }
        all.sort_by_key(|it| (it.to, it.reward));
        all.dedup_by(|later, kept| {
            let is_same = (later.to, later.reward) == (kept.to, kept.reward);
            is_same.then(|| kept.chance.add(&later.chance)).is_some()
        });
        all.shrink_to_fit();
        self.slots += 2 * all.len();
        Ok(all)
    }

    fn number(&mut self, rest: Rest, mut state: State) -> usize {
        if let Some(number) = self.numbers.get(&state) {
            return *number;
        }
        state.slots.shrink_to_fit();
        self.slots += OVERHEAD + state.slots.iter().map(step::Held::size).sum::<usize>();
        let (state, number) = (Rc::new(state), self.numbers.len() + 2);
        self.waiting.push_back((rest, state.clone()));
        self.numbers.insert(state, number);
        number
    }
}

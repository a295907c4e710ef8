//! Runs that draw random elements and flip coins. All outcomes are followed, and equal states are merged.

mod tally;
mod world;

pub use tally::Mass;

use super::bounds::{Bounder, Ending};
use super::code::Code;
use super::data::{Element, Fault, Operator, Source, SourceKind, Support, Value};
use super::forecast::Pace;
use super::machine::{Event, Machine, State};
use crate::lang::Site;
use costdist_algebra::{Int, Rat, Stop, Work};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::ops::Range;
use std::rc::Rc;
use tally::Tally;
use world::{Forgetting, World};

/// The most words that the waiting states may take: 400 MB.
const MAX_WAITING: u64 = 50 << 20;
const PROBED_DRAWS: u64 = 64;
const TOO_MANY_STATES: Stop = Stop::NoRule("the random data gives more states than the memory limit allows");

pub struct Explorer<'a> {
    code: &'a Code,
    work: &'a Work,
    machine: Machine<'a>,
    /// For each random array, how many guesses at what to forget have failed.
    failures: FxHashMap<usize, usize>,
    waiting: BTreeMap<Turn, FxHashMap<World, Tally>>,
    waiting_size: u64,
    /// The counter that the tally holds is yet to be added to the result.
    ended: FxHashMap<Ending, Tally>,
    /// The innermost loop or function that was running at a fault.
    pub site: Option<Site>,
}

/// States are taken in this order, so that most of those that can merge have done so before they go on.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Turn {
    draws: u64,
    is_drawing: bool,
    openness: Reverse<u64>,
}

/// One way of going on from a waiting state.
#[derive(Clone)]
struct Branch {
    world: World,
    mass: Mass,
    draws: u64,
    /// It has made no choice since it was waiting.
    is_fresh: bool,
}

/// Where a branch comes to rest.
#[derive(PartialEq, Eq, Hash)]
enum Rest {
    Waiting(Turn, World),
    Ended(Ending),
}

/// The branches of one waiting state.
#[derive(Default)]
struct Fan {
    running: Vec<Branch>,
    /// With the growth of the counter.
    resting: FxHashMap<(Rest, i64), Mass>,
    size: u64,
}

impl<'a> Explorer<'a> {
    pub fn new(code: &'a Code, work: &'a Work) -> Explorer<'a> {
        let (failures, waiting, ended) = Default::default();
        Explorer {
            code,
            work,
            machine: Machine::new(code, work, false),
            failures,
            waiting,
            waiting_size: 0,
            ended,
            site: None,
        }
    }

    /// The distribution of the result of a routine that returns one number.
    pub fn explore(
        &mut self,
        routine: usize,
        arguments: &[Value],
        bounder: &mut Bounder,
    ) -> Result<Vec<(Ending, Mass)>, Fault> {
        let mut state = State::default();
        state.start(self.code, routine, arguments);
        // After a wrong guess at what to forget, one path tries the next before all paths do.
        let mut is_probe = false;
        loop {
            match self.search(World { state: state.clone(), ..World::default() }, is_probe, bounder)? {
                Some(id) => {
                    *self.failures.entry(id).or_default() += 1;
                    is_probe = true;
                }
                None if is_probe => is_probe = false,
                None => break,
            }
        }
        let mut outcomes = Vec::new();
        for (ending, tally) in self.ended.drain() {
            for (counter, mass) in tally.masses() {
                let mut ending = ending.clone();
                if let Some([result]) = ending.results.as_deref_mut() {
                    *result = Operator::Add.apply(result, &Value::Small(counter))?;
                }
                outcomes.push((ending, mass));
            }
        }
        Ok(outcomes)
    }

    /// Fills `ended`, unless it finds an array of which too much was forgotten.
    fn search(&mut self, start: World, is_probe: bool, bounder: &mut Bounder) -> Result<Option<usize>, Fault> {
        self.ended.clear();
        let source = |slot: &Value| if let Value::Array(array) = slot { array.source().cloned() } else { None };
        let sources = Vec::from_iter(start.state.slots.iter().filter_map(source));
        let elements = sources.iter().map(|source| source.length as u64).max();
        let are_independent = sources.iter().all(|source| matches!(source.kind, SourceKind::Independent(_)));
        let mut pace = Pace::new(self.work.left(), elements, are_independent);
        self.waiting_size = start.size() + Tally::certain().size();
        self.waiting = BTreeMap::from([(Turn::default(), FxHashMap::from_iter([(start, Tally::certain())]))]);
        let mut fan = Fan::default();
        let mut seen = FxHashSet::default();
        while let Some((turn, mut worlds)) = self.waiting.pop_first() {
            if is_probe {
                if turn.draws > PROBED_DRAWS {
                    break;
                }
                self.waiting.clear();
                worlds = worlds.into_iter().take(1).collect();
            }
            let digest = || {
                worlds
                    .keys()
                    .map(|world| FxBuildHasher.hash_one(world))
                    .fold(0, |sum: u64, it| sum.wrapping_add(it ^ it >> 29))
            };
            if !is_probe && turn.is_drawing && self.waiting.is_empty() && !seen.insert(digest()) {
                return Err(
                    Stop::NoRule("the random choices can go on without limit, so no finite table exists").into()
                );
            }
            pace.begin_turn(turn.draws, self.work.left(), self.waiting_size);
            if pace.outgrows(MAX_WAITING) {
                return Err(TOO_MANY_STATES.into());
            }
            let states = worlds.len();
            for (done, (world, tally)) in worlds.into_iter().enumerate() {
                if pace.is_hopeless(self.work.left(), done, states) {
                    return Err(Stop::OutOfWork.into());
                }
                self.waiting_size -= world.size() + tally.size();
                fan.size = 0;
                fan.running.push(Branch { world, mass: Mass::ONE, draws: turn.draws, is_fresh: true });
                while let Some(branch) = fan.running.pop() {
                    if let Some(id) = self.advance(branch, &mut fan, bounder)? {
                        return Ok(Some(id));
                    }
                }
                for ((rest, shift), mass) in fan.resting.drain() {
                    self.deposit(rest, &tally, shift, &mass)?;
                }
            }
        }
        Ok(None)
    }

    fn deposit(&mut self, rest: Rest, tally: &Tally, shift: i64, mass: &Mass) -> Result<(), Stop> {
        let cost = match rest {
            Rest::Ended(ending) => self.ended.entry(ending).or_default().add(tally, shift, mass)?,
            Rest::Waiting(turn, world) => {
                let size = world.size();
                let sum = self.waiting.entry(turn).or_default().entry(world).or_insert_with(|| {
                    self.waiting_size += size + Tally::default().size();
                    Tally::default()
                });
                self.waiting_size -= sum.size();
                let cost = sum.add(tally, shift, mass)?;
                self.waiting_size += sum.size();
                cost + 2 * size
            }
        };
        if self.waiting_size > MAX_WAITING {
            return Err(TOO_MANY_STATES);
        }
        self.work.spend(64 + cost)
    }

    /// Runs a branch to its next event.
    fn advance(&mut self, mut branch: Branch, fan: &mut Fan, bounder: &mut Bounder) -> Result<Option<usize>, Fault> {
        self.work.spend(3 * branch.world.size())?;
        let state = &mut branch.world.state;
        self.site = state.site(self.code);
        let event = self.machine.run(state).inspect_err(|_| self.site = state.site(self.code))?;
        let is_fresh = std::mem::take(&mut branch.is_fresh);
        match event {
            Event::Forgotten(id) => return Ok(Some(id)),
            Event::NeverEnds => fan.end(branch, None),
            Event::Returned => {
                let results = std::mem::take(&mut self.machine.values);
                self.conclude(branch, results, fan)?;
            }
            Event::Undecided => match bounder.get_past(state, &mut branch.world.may_diverge)? {
                None => fan.running.push(branch),
                Some(Ending { results: None, .. }) => fan.end(branch, None),
                Some(Ending { results: Some(mut results), .. }) => match state.leave(self.code, &mut results)? {
                    true => self.conclude(branch, results, fan)?,
                    false => fan.running.push(branch),
                },
            },
            Event::Draw(..) | Event::Flip { .. } | Event::Uniform { .. } if !is_fresh => {
                self.wait(branch, true, fan)?
            }
            Event::Draw(source, index) => self.draw(branch, source, index, fan)?,
            Event::Flip { to, chance } => fan.flip(branch, to, &chance),
            Event::Uniform { to, values } => {
                self.make_room(fan, branch.world.size().saturating_mul(values.len()))?;
                fan.pick(branch, to, &values);
            }
            Event::Split(element, at) => fan.split(branch, &element, at),
            Event::Decide { element, for_test } => {
                let Range { start, end } = element.positions;
                match (start == 0, end == element.support().len()) {
                    (true, false) | (false, true) if for_test && !is_fresh => self.wait(branch, false, fan)?,
                    (true, false) if for_test => fan.split(branch, &element, end - 1),
                    (false, true) if for_test => fan.split(branch, &element, start + 1),
                    _ => self.decide(&branch, &element, fan)?,
                }
            }
        }
        Ok(None)
    }

    fn wait(&self, mut branch: Branch, is_drawing: bool, fan: &mut Fan) -> Result<(), Stop> {
        let world = &mut branch.world;
        let counter = world.tidy(self.code);
        if is_drawing {
            world.forget(|id| Forgetting::guess(self.failures.get(&id).copied().unwrap_or(0)));
        }
        branch.mass.top *= world.settle();
        let widths = world.open.iter().map(|element| element.positions.end - element.positions.start);
        let openness = Reverse(if is_drawing { 0 } else { widths.fold(0, u64::saturating_add) });
        self.make_room(fan, world.size())?;
        let rest = Rest::Waiting(Turn { draws: branch.draws, is_drawing, openness }, branch.world);
        fan.resting.entry((rest, counter)).or_insert(Mass::ZERO).add(&branch.mass);
        Ok(())
    }

    /// Ends a branch, unless its result is an element that has yet to be decided.
    fn conclude(&self, mut branch: Branch, results: Vec<Value>, fan: &mut Fan) -> Result<(), Stop> {
        let [Value::Element(element)] = &results[..] else {
            fan.end(branch, Some(results));
            return Ok(());
        };
        branch.world.open.retain(|other| other != element);
        self.make_room(fan, branch.world.size().saturating_mul(element.positions.end - element.positions.start))?;
        for position in element.positions.clone() {
            let mut branch = branch.clone();
            branch.mass.top *= element.support().weight(position..position + 1);
            fan.end(branch, Some(vec![element.support().value(position).into()]));
        }
        Ok(())
    }

    fn decide(&self, branch: &Branch, element: &Rc<Element>, fan: &mut Fan) -> Result<(), Stop> {
        self.make_room(fan, branch.world.size().saturating_mul(element.positions.end - element.positions.start))?;
        element.positions.clone().for_each(|position| fan.narrow(branch.clone(), element, position..position + 1));
        Ok(())
    }

    fn draw(&self, mut branch: Branch, source: Rc<Source>, index: i64, fan: &mut Fan) -> Result<(), Stop> {
        branch.draws += 1;
        if let SourceKind::Independent(support) = &source.kind {
            branch.mass.bottom *= support.total();
            let element = Element { source: source.clone(), index, positions: 0..support.len() };
            let value = branch.world.admit(element, &mut branch.mass);
            branch.world.reveal(&source, index, &value);
            fan.running.push(branch);
            return Ok(());
        }
        self.make_room(fan, branch.world.size().saturating_mul(source.length as u64))?;
        branch.mass.bottom *=
            source.length - branch.world.taken.iter().filter(|taken| taken.0 == source.id).count() as i64;
        for value in 1..=source.length {
            if let Err(place) = branch.world.taken.binary_search(&(source.id, value)) {
                let mut branch = branch.clone();
                branch.world.taken.insert(place, (source.id, value));
                branch.world.reveal(&source, index, &Value::Small(value));
                fan.running.push(branch);
            }
        }
        Ok(())
    }

    fn make_room(&self, fan: &mut Fan, size: u64) -> Result<(), Stop> {
        fan.size = fan.size.saturating_add(size);
        if fan.size > MAX_WAITING { Err(TOO_MANY_STATES) } else { self.work.spend(size) }
    }
}

impl Fan {
    fn narrow(&mut self, mut branch: Branch, element: &Rc<Element>, positions: Range<u64>) {
        branch.world.narrow(element, positions, &mut branch.mass);
        self.running.push(branch);
    }

    fn split(&mut self, branch: Branch, element: &Rc<Element>, at: u64) {
        self.narrow(branch.clone(), element, element.positions.start..at);
        self.narrow(branch, element, at..element.positions.end);
    }

    fn flip(&mut self, mut branch: Branch, to: usize, chance: &Rat) {
        let Mass { top, bottom } = chance.into();
        branch.draws += 1;
        branch.world.state.top().at += 1;
        let slot = branch.world.state.top().base + to;
        for (side, weight) in [(0, &bottom - &top), (1, top)].into_iter().filter(|side| side.1 != Int::ZERO) {
            let mut branch = Branch { mass: branch.mass.times(&weight, &bottom), ..branch.clone() };
            branch.world.state.slots[slot] = Value::Small(side);
            self.running.push(branch);
        }
    }

    fn pick(&mut self, mut branch: Branch, to: usize, values: &Support) {
        branch.draws += 1;
        branch.mass.bottom *= values.total();
        branch.world.state.top().at += 1;
        let slot = branch.world.state.top().base + to;
        for position in 0..values.len() {
            let mut branch = branch.clone();
            branch.world.state.slots[slot] = values.value(position).into();
            self.running.push(branch);
        }
    }

    fn end(&mut self, mut branch: Branch, mut results: Option<Vec<Value>>) {
        branch.world.state.slots.clear();
        branch.mass.top *= branch.world.settle();
        let counter = match results.as_deref_mut() {
            Some([Value::Small(result)]) => std::mem::take(result),
            _ => 0,
        };
        let rest = Rest::Ended(Ending { results, may_diverge: branch.world.may_diverge });
        self.resting.entry((rest, counter)).or_insert(Mass::ZERO).add(&branch.mass);
    }
}

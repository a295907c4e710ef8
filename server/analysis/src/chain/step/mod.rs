//! One step of the chain: runs the program from a state, along every path, to the start of the next round of a loop.
//!
//! What is only added to the result leaves the state and becomes the reward of the step.

mod bits;
mod draw;
mod model;
mod operate;
mod state;
mod stream;
mod value;

pub use model::Model;
pub use state::{Frame, State};
pub use stream::is_edge;
pub use value::Held;

use crate::run::code::{Code, Instruction, Operand, Test, Use};
use crate::run::data::{Array, Value};
use costdist_algebra::{Guard, Poly, Stop, Symbol, Work};
use operate::{Need, Outcome};
use stream::Scan;

/// After this many forks a path stops, so that it can merge with others.
const MOST_FORKS: u32 = 6;
/// On numbers, a path that has not forked runs on through this many rounds.
const MOST_ROUNDS: u32 = 256;
const DEEPEST: usize = 64;
const INSTRUCTIONS_PER_STEP: u32 = 16;
const UNKNOWN: Stop = Stop::NoRule("it depends on data that is not known");

pub struct Stepper<'a> {
    pub model: &'a Model<'a>,
    pub work: &'a Work,
    guess: &'a Guess,
    context: Guard,
    running: Vec<Path>,
    moves: Vec<Move>,
    executed: u32,
}

/// What may be forgotten. A search that ends has proved it.
struct Guess {
    scans: Vec<Scan>,
    /// The bits of a word that have been drawn.
    blurs: bool,
}

pub enum Halt {
    Stop(Stop),
    /// Too much was forgotten of this stream.
    Forgot(usize),
    Blurred,
}

/// Where `guard` holds, it is taken with the probability `weight`. Both are summed over `picks`.
pub struct Move {
    pub guard: Guard,
    pub weight: Poly,
    pub picks: Vec<Symbol>,
    /// An upper limit, unless `is_exact`.
    pub reward: Poly,
    pub is_exact: bool,
    pub end: End,
}

pub enum End {
    Return,
    At(Rest, State),
    Hazard(Hazard),
}

/// Why a path rests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rest {
    Round,
    Merge,
    /// It stands at a test that unknown data decides.
    Choice,
}

/// Something that must be shown not to happen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hazard {
    Forgotten(usize),
    /// A conversion wraps, or the behaviour is undefined.
    Unmodelled,
    /// Unknown data decides a test, and may depend on what is yet to be drawn.
    Unknown,
}

#[derive(Clone)]
struct Path {
    state: State,
    guard: Guard,
    weight: Poly,
    picks: Vec<Symbol>,
    /// What callers that were left early would have added.
    earned: Poly,
    forks: u32,
    rounds: u32,
    /// It is about to rest, once its counters are drawn.
    rest: Option<Rest>,
}

/// Runs `search` with ever more careful guesses, until one holds.
pub fn search<T>(
    model: &Model,
    work: &Work,
    mut search: impl FnMut(&mut Stepper) -> Result<T, Halt>,
) -> Result<T, Stop> {
    let mut guess = Guess { scans: vec![Scan::default(); model.streams.len()], blurs: true };
    loop {
        let (running, moves, context) = (Vec::new(), Vec::new(), model.context());
        match search(&mut Stepper { model, work, guess: &guess, context, running, moves, executed: 0 }) {
            Ok(found) => return Ok(found),
            Err(Halt::Stop(stop)) => return Err(stop),
            Err(Halt::Blurred) => guess.blurs = false,
            Err(Halt::Forgot(stream)) => {
                guess.scans[stream] = guess.scans[stream].next().ok_or(Stop::NoRule("an array is not read in order"))?
            }
        }
    }
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Halt {
        Halt::Stop(stop)
    }
}

impl From<Hazard> for Halt {
    fn from(hazard: Hazard) -> Halt {
        match hazard {
            Hazard::Forgotten(stream) => Halt::Forgot(stream),
            Hazard::Unknown => UNKNOWN.into(),
            Hazard::Unmodelled => Stop::NoRule("a conversion may wrap, or the behaviour may be undefined").into(),
        }
    }
}

impl Path {
    fn at(mut state: State, code: &Code) -> Path {
        let top = state.top();
        state.slots.resize(top.base as usize + code.routines[top.routine as usize].slots, Held::ZERO);
        Path {
            state,
            guard: Guard::TRUE,
            weight: 1.into(),
            picks: Vec::new(),
            earned: Poly::zero(),
            forks: 0,
            rounds: 0,
            rest: None,
        }
    }

    fn read(&self, operand: &Operand) -> Held {
        match operand {
            Operand::Constant(value) => Held::Plain(value.clone()),
            Operand::Slot(slot) | Operand::Last(slot) => self.state.slots[self.slot(*slot)].clone(),
        }
    }

    fn slot(&self, own: usize) -> usize {
        self.state.top().base as usize + own
    }

    fn advance(&mut self) {
        self.state.go_to(self.state.top().at as usize + 1);
    }
}

impl Stepper<'_> {
    pub fn start(&mut self) -> Result<Vec<Move>, Halt> {
        let starts = self.model.starts(self.guess, self.work)?;
        self.follow(starts)
    }

    pub fn step(&mut self, state: &State) -> Result<Vec<Move>, Halt> {
        self.follow(vec![Path::at(state.clone(), &self.model.code)])
    }

    /// The two ways on from a [`Rest::Choice`].
    pub fn ways(&self, state: &State) -> [State; 2] {
        let Frame { routine, at, .. } = state.top();
        let Instruction::Test(test) = &self.model.code.routines[routine as usize].instructions[at as usize] else {
            unreachable!("a choice is made at a test")
        };
        [at as usize + 1, test.otherwise].map(|to| {
            let mut state = state.clone();
            state.go_to(to);
            state
        })
    }

    fn follow(&mut self, paths: Vec<Path>) -> Result<Vec<Move>, Halt> {
        self.running = paths;
        while let Some(mut path) = self.running.pop() {
            while let Some(same) = self.execute(path)? {
                path = same;
            }
        }
        Ok(std::mem::take(&mut self.moves))
    }

    /// One instruction. Gives the path back, unless it has forked or come to rest.
    fn execute(&mut self, mut path: Path) -> Result<Option<Path>, Halt> {
        self.executed = (self.executed + 1) % INSTRUCTIONS_PER_STEP;
        if self.executed == 0 {
            self.work.check()?;
        }
        if let Some(rest) = path.rest {
            return self.rest(path, rest).map(|()| None);
        }
        let (code, frame) = (&self.model.code, path.state.top());
        let instruction = &code.routines[frame.routine as usize].instructions[frame.at as usize];
        let mut needed = wanted_as_numbers(instruction, path.state.frames.len() == 1).iter().filter_map(Operand::slot);
        if let Some(slot) = needed.find(|slot| path.state.slots[path.slot(*slot)].is_random()) {
            let slot = path.slot(slot);
            return self.learn(path, slot, Need::Value).map(|()| None);
        }
        let plain = |operand: &Operand| path.read(operand).plain();
        let undefined = |_| Halt::from(Hazard::Unmodelled);
        let (to, value) = match instruction {
            Instruction::Copy { to, from } => (*to, path.read(from)),
            Instruction::Apply { operator, to, operands } => {
                let [a, b] = operands.each_ref().map(|operand| path.read(operand));
                let (outcome, to) = (operate::apply(*operator, [&a, &b], self.model.traits), path.slot(*to));
                return self.branch(path, outcome, operands, |path, value| {
                    path.state.slots[to] = value;
                    path.advance();
                });
            }
            Instruction::Test(test) => return self.test(path, test),
            Instruction::Jump(to) => {
                path.state.go_to(*to);
                return Ok(Some(path));
            }
            Instruction::Call { routine, arguments, to } => {
                let is_recursive = self.model.closes_loop(frame.routine as usize, *routine) && to.len() == 1;
                let added = is_recursive.then(|| self.added_afterwards(&path, to.start)).flatten();
                let is_tail = added.map(|added| path.earned = &path.earned + added).is_some();
                return self.call(path, *routine, arguments, is_tail);
            }
            Instruction::TailCall { routine, arguments, .. } => return self.call(path, *routine, arguments, true),
            Instruction::Return(results) => return self.leave(path, results),
            Instruction::Flip { to, chance } => {
                let (to, chance) = (path.slot(*to), path.read(chance));
                return self.flip(path, &chance, to).map(|()| None);
            }
            Instruction::Uniform { to, operands: [low, high] } => {
                let (to, low, high) = (path.slot(*to), path.read(low), path.read(high));
                return self.uniform(path, &low, &high, &[to]).map(|()| None);
            }
            Instruction::List { to, elements } => (*to, Held::Plain(Array::listed(elements.iter().map(plain)).into())),
            Instruction::Fill { to, value } => (*to, Held::Plain(Array::filled(&plain(value)).into())),
            Instruction::Get { to, operands: [array, index] } => match path.read(array) {
                Held::Stream(stream) => {
                    let (to, index) = (path.slot(*to), path.read(index));
                    return self.read(path, stream, &index, to).map(|()| None);
                }
                _ if path.read(index).is_hidden() && self.model.traits.unknown_is_past => (*to, Held::Hidden),
                array => (*to, Held::Plain(Array::get(&array.plain(), &plain(index)).map_err(undefined)?)),
            },
            Instruction::Set { to, operands } => match path.read(&operands[0]) {
                Held::Stream(stream) => {
                    let (to, index) = (path.slot(*to), path.read(&operands[1]));
                    return self.write(path, stream, &index, to).map(|()| None);
                }
                array => {
                    self.work.spend(array.plain().size() / 64)?;
                    let changed = Array::set(array.plain(), &plain(&operands[1]), plain(&operands[2]));
                    (*to, Held::Plain(changed.map_err(undefined)?))
                }
            },
            Instruction::Fail(_) => return self.branch(path, Outcome::Undefined, &[], |_, ()| {}),
        };
        let to = path.slot(to);
        path.state.slots[to] = value;
        path.advance();
        Ok(Some(path))
    }

    fn test(&mut self, path: Path, test: &Test) -> Result<Option<Path>, Halt> {
        let [a, b] = test.sides.each_ref().map(|side| path.read(side));
        let outcome = operate::compare(test.relation, [&a, &b]);
        if matches!(outcome, Outcome::Open) {
            let blurred = [&a, &b].into_iter().find(|side| side.is_hidden() && self.guess.blurs);
            if blurred.is_some() || self.model.setting.is_none() {
                return Err(self.lost(blurred.unwrap_or(&Held::ZERO)));
            }
        }
        self.branch(path, outcome, &test.sides, |path, holds| {
            if holds {
                path.advance()
            } else {
                path.state.go_to(test.otherwise)
            }
            path.rest = (path.forks >= MOST_FORKS).then_some(Rest::Merge);
        })
    }

    fn branch<T>(
        &mut self,
        mut path: Path,
        outcome: Outcome<T>,
        operands: &[Operand],
        finish: impl Fn(&mut Path, T),
    ) -> Result<Option<Path>, Halt> {
        match outcome {
            Outcome::Is(result) => {
                finish(&mut path, result);
                return Ok(Some(path));
            }
            Outcome::Cases(cases) => {
                for (margins, result) in cases {
                    match (self.within(&path, &margins), result) {
                        (Some(mut path), Some(result)) => {
                            finish(&mut path, result);
                            self.running.push(path);
                        }
                        (Some(path), None) => self.hazard(&path, &[], Hazard::Unmodelled),
                        (None, _) => {}
                    }
                }
            }
            Outcome::Needs(side, need) => {
                let slot = path.slot(operands[side].slot().expect("a constant is not random"));
                self.learn(path, slot, need)?;
            }
            Outcome::Open => self.running.push(Path { rest: Some(Rest::Choice), ..path }),
            Outcome::Undefined => self.hazard(&path, &[], Hazard::Unmodelled),
        }
        Ok(None)
    }

    fn call(
        &mut self,
        mut path: Path,
        routine: usize,
        arguments: &[Operand],
        is_tail: bool,
    ) -> Result<Option<Path>, Halt> {
        let arguments: Vec<Held> = arguments.iter().map(|argument| path.read(argument)).collect();
        let (caller, state) = (path.state.top(), &mut path.state);
        if is_tail {
            state.slots.truncate(caller.base as usize);
            state.frames.pop();
        } else if state.frames.len() >= DEEPEST {
            return Err(Stop::NoRule("the recursion is too deep").into());
        }
        let base = state.slots.len();
        state.frames.push(Frame { routine: routine as u32, at: 0, base: base as u32 });
        state.slots.extend(arguments);
        state.slots.resize(base + self.model.code.routines[routine].slots, Held::ZERO);
        if is_tail && self.model.closes_loop(caller.routine as usize, routine) {
            path.rounds += 1;
            let rests = self.model.setting.is_some() || path.forks > 0 || path.rounds >= MOST_ROUNDS;
            path.rest = rests.then_some(Rest::Round);
        }
        Ok(Some(path))
    }

    /// What the caller adds to the result of a call before it returns it, if it does nothing else and the result
    /// is a counter. A recursion such as `f(n - 1) + 1` is then a loop.
    fn added_afterwards(&self, path: &Path, result: usize) -> Option<Poly> {
        let (mut path, code) = (path.clone(), &self.model.code);
        let result = path.slot(result);
        path.advance();
        path.state.slots[result] = Held::ZERO;
        (path.state.uses(code)[result] == Use::AddedTo(0)).then_some(())?;
        loop {
            let Frame { routine, at, .. } = path.state.top();
            let (to, value) = match &code.routines[routine as usize].instructions[at as usize] {
                Instruction::Return(results) if results.len() == 1 => return path.read(&results[0]).as_poly(),
                Instruction::Jump(to) => {
                    path.state.go_to(*to);
                    continue;
                }
                Instruction::Copy { to, from } => (path.slot(*to), path.read(from)),
                Instruction::Apply { operator, to, operands: [a, b] } => {
                    match operate::apply(*operator, [&path.read(a), &path.read(b)], self.model.traits) {
                        Outcome::Is(value) => (path.slot(*to), value),
                        _ => return None,
                    }
                }
                _ => return None,
            };
            path.state.slots[to] = value;
            path.advance();
        }
    }

    fn leave(&mut self, mut path: Path, results: &[Operand]) -> Result<Option<Path>, Halt> {
        let results: Vec<Held> = results.iter().map(|result| path.read(result)).collect();
        if let [_] = path.state.frames[..] {
            let [result] = &results[..] else { return Err(Hazard::Unmodelled.into()) };
            let (reward, is_exact) = self.reward(result)?;
            let (Path { guard, weight, picks, .. }, reward) = (path.clone(), reward + &path.earned);
            self.moves.push(Move { guard, weight, picks, reward, is_exact, end: End::Return });
            return Ok(None);
        }
        path.state.slots.truncate(path.slot(0));
        path.state.frames.pop();
        let Frame { routine, at, .. } = path.state.top();
        match &self.model.code.routines[routine as usize].instructions[at as usize] {
            Instruction::Call { to, .. } if to.len() == results.len() => {
                let first = path.slot(to.start);
                path.state.slots[first..][..results.len()].clone_from_slice(&results);
            }
            _ => return Err(Hazard::Unmodelled.into()),
        }
        path.advance();
        Ok(Some(path))
    }

    fn rest(&mut self, mut path: Path, rest: Rest) -> Result<(), Halt> {
        let uses = path.state.uses(&self.model.code);
        let is_counter = |slot: usize| matches!(uses[slot], Use::AddedTo(_));
        if let Some(slot) = (0..uses.len()).find(|slot| is_counter(*slot) && path.state.slots[*slot].is_random()) {
            return self.learn(path, slot, Need::ValueOrSymbol);
        }
        let (mut reward, mut is_exact, slots) = (path.earned, true, &mut path.state.slots);
        for (slot, held) in slots.iter_mut().enumerate().filter(|(slot, _)| uses[*slot] != Use::Other) {
            let old = std::mem::replace(held, Held::ZERO);
            if is_counter(slot) && old != Held::ZERO {
                let (part, is_known) = self.reward(&old)?;
                (reward, is_exact) = (reward + part, is_exact && is_known);
            }
        }
        let is_ahead = |held: &Held| held.is_random() || matches!(held, Held::Stream(_));
        if rest == Rest::Choice && !self.model.traits.unknown_is_past && slots.iter().any(is_ahead) {
            let Path { guard, weight, picks, .. } = path;
            self.moves.push(Move { guard, weight, picks, reward, is_exact, end: End::Hazard(Hazard::Unknown) });
            return Ok(());
        }
        for (stream, scan) in self.guess.scans.iter().enumerate() {
            let is_live = slots.contains(&Held::Stream(stream));
            let own = &mut slots[stream * stream::SLOTS..][..stream::SLOTS];
            if is_live { scan.forget(own) } else { own.fill(Held::ZERO) }
        }
        slots.truncate(uses.iter().rposition(|it| *it == Use::Other).map_or(0, |last| last + 1));
        path.state.rename(self.guess.blurs && rest == Rest::Round);
        let Path { guard, weight, picks, state, .. } = path;
        self.moves.push(Move { guard, weight, picks, reward, is_exact, end: End::At(rest, state) });
        Ok(self.work.spend(1 + uses.len() as u64 / 32)?)
    }

    /// The value, or else the most that it can be, and which.
    fn reward(&self, held: &Held) -> Result<(Poly, bool), Halt> {
        match (held.as_poly(), held) {
            (Some(value), _) => Ok((value, true)),
            (_, Held::Plain(Value::Unknown(range))) => Ok((range.high.finite().ok_or(UNKNOWN)?.clone().into(), false)),
            _ => Err(self.lost(held)),
        }
    }

    /// Why there is no going on without this value.
    fn lost(&self, held: &Held) -> Halt {
        if held.is_hidden() && self.guess.blurs { Halt::Blurred } else { UNKNOWN.into() }
    }

    /// The path where none of `margins` is negative, unless that is shown impossible.
    fn within(&self, path: &Path, margins: &[Poly]) -> Option<Path> {
        let guard = margins.iter().try_fold(path.guard.clone(), |guard, margin| guard.with_nonnegative(margin))?;
        (guard == path.guard || self.context.meet(&guard).is_some()).then(|| Path { guard, ..path.clone() })
    }

    fn hazard(&mut self, path: &Path, margins: &[Poly], hazard: Hazard) {
        if let Some(Path { guard, weight, picks, .. }) = self.within(path, margins) {
            self.moves.push(Move {
                guard,
                weight,
                picks,
                reward: Poly::zero(),
                is_exact: true,
                end: End::Hazard(hazard),
            });
        }
    }

    fn go_on(&mut self, mut path: Path) {
        path.advance();
        self.running.push(path);
    }
}

/// The operands that must be drawn in full.
fn wanted_as_numbers(instruction: &Instruction, is_outermost: bool) -> &[Operand] {
    match instruction {
        Instruction::Flip { chance: only, .. } | Instruction::Fill { value: only, .. } => std::slice::from_ref(only),
        Instruction::Uniform { operands, .. } | Instruction::Get { operands, .. } => operands,
        Instruction::Set { operands, .. } => &operands[..],
        Instruction::List { elements, .. } => elements,
        Instruction::Return(results) if is_outermost => results,
        _ => &[],
    }
}

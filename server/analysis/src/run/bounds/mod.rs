//! Running on unknown data: both ways of a test that cannot be decided are followed, with ranges for values.

mod loops;
mod paths;
mod recursion;

pub use recursion::never_returns;

use super::code::{Code, Instruction, Operand, Test};
use super::data::{Fault, Operator, Range, Value, mirrored, negated};
use super::machine::{State, compute};
use super::messages;
use crate::lang::{Relation, Site};
use costdist_algebra::{Stop, Work};
use paths::{Path, add_each, join_all, merge};
use recursion::{Calls, Role};
use std::collections::{BTreeMap, BTreeSet};

/// What an instruction costs here, in instructions of the fast interpreter.
const STEP: u64 = 12;
/// The work that may be spent at one level of precision before the next is taken.
const ALLOWANCE: u64 = 250_000_000;

/// How hard to try. Each level gives sound limits.
#[derive(Clone, Copy, PartialEq)]
pub struct Precision {
    /// How many paths are kept apart at one point.
    width: usize,
    /// A loop is followed for this many laps, and recursion to this depth, whatever it looks like.
    patience: u64,
    /// A loop is followed further while a test looks set to change within this many laps.
    horizon: u64,
}

impl Precision {
    pub const FINE: Precision = Precision { width: 256, patience: 256, horizon: 1 << 18 };
    pub const MEDIUM: Precision = Precision { width: 4, patience: 4, horizon: 1 << 12 };
    const COARSE: Precision = Precision { width: 1, patience: 1, horizon: 0 };
}

pub struct Bounder<'a> {
    code: &'a Code,
    work: &'a Work,
    precision: Precision,
    /// What is left of [`ALLOWANCE`].
    allowance: u64,
    role: Role,
    calls: Calls,
    /// Set when a run may go on for ever; cleared by whoever reads it.
    may_diverge: bool,
    /// The tests that could not be decided.
    pub undecided: BTreeSet<Site>,
    /// The loops whose trusted limits were used.
    pub trusted: BTreeSet<Site>,
    /// The innermost loop or function that was running at a fault.
    pub site: Option<Site>,
}

/// How a run ends.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Ending {
    /// None if it is proved not to end.
    pub results: Option<Vec<Value>>,
    pub may_diverge: bool,
}

/// One pass over a routine's instructions.
#[derive(Default)]
struct Pass {
    routine: usize,
    /// Whether counters are taken out of the slots.
    relative: bool,
    /// Paths that jump here are left waiting.
    until: Option<usize>,
    waiting: BTreeMap<usize, Vec<Path>>,
    returned: Vec<Path>,
    /// At the start of the next lap.
    repeating: Vec<Path>,
    /// If asked for: by test, the differences between its sides.
    gaps: Option<BTreeMap<usize, Range>>,
}

impl<'a> Bounder<'a> {
    pub fn new(code: &'a Code, work: &'a Work, precision: Precision) -> Bounder<'a> {
        let (undecided, trusted, calls) = Default::default();
        Bounder {
            code,
            work,
            precision,
            allowance: ALLOWANCE,
            role: Role::Bounding,
            calls,
            may_diverge: false,
            undecided,
            trusted,
            site: None,
        }
    }

    pub fn run(&mut self, routine: usize, arguments: &[Value]) -> Result<Ending, Fault> {
        let returned = self.within_allowance(|bounder| bounder.call(routine, arguments.to_vec()))?;
        Ok(Ending { results: join_all(returned).map(|path| path.slots), may_diverge: self.may_diverge })
    }

    /// Takes `state`, which stands at a test that cannot be decided, to where the two ways meet. If they
    /// meet only on leaving the routine, gives its results instead, and none if they never do.
    pub fn get_past(&mut self, state: &mut State, may_diverge: &mut bool) -> Result<Option<Ending>, Fault> {
        let frame = *state.top();
        let Instruction::Test(test) = &self.code.routines[frame.routine].instructions[frame.at] else {
            unreachable!("only a test can be undecided")
        };
        let (onward, returned) = self.within_allowance(|bounder| {
            let mut pass = Pass { routine: frame.routine, until: test.rejoin, ..Pass::default() };
            bounder.pass(&mut pass, frame.at, vec![Path::new(state.slots[frame.base..].to_vec())])?;
            if pass.returned.is_empty() {
                return Ok((pass.waiting.pop_first().unwrap_or((0, pass.repeating)), Vec::new()));
            }
            pass.returned.append(&mut bounder.repeat(frame.routine, pass.repeating, false)?);
            Ok(((0, Vec::new()), pass.returned))
        })?;
        *may_diverge |= self.may_diverge;
        let Some(path) = join_all(onward.1) else {
            return Ok(Some(Ending { results: join_all(returned).map(|path| path.slots), may_diverge: *may_diverge }));
        };
        state.slots.splice(frame.base.., path.slots);
        state.top().at = onward.0;
        Ok(None)
    }

    /// Repeats `task` with less precision for as long as it is the allowance that runs out.
    fn within_allowance<T>(&mut self, mut task: impl FnMut(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        loop {
            (self.may_diverge, self.site) = (false, None);
            self.calls.active.clear();
            let (work, before) = (self.work, self.work.left());
            let result = work.limited(self.allowance, || task(self));
            self.allowance -= before - work.left();
            if !matches!(result, Err(Fault::Stop(Stop::OutOfWork)))
                || work.left() == 0
                || self.precision == Precision::COARSE
            {
                return result;
            }
            self.precision = if self.precision == Precision::FINE { Precision::MEDIUM } else { Precision::COARSE };
            self.allowance = ALLOWANCE;
        }
    }

    /// Follows `paths` from `start` until each has returned, repeats or has reached `pass.until`.
    fn pass(&mut self, pass: &mut Pass, start: usize, paths: Vec<Path>) -> Result<(), Fault> {
        let routine = &self.code.routines[pass.routine];
        let mut next = Some((start, paths));
        while let Some((at, mut paths)) = next {
            if paths.len() > 1 {
                paths.iter_mut().for_each(|path| path.tidy(&routine.uses[at], pass.relative));
                paths = self.merge(paths)?;
            }
            for path in paths {
                self.follow(pass, at, path).inspect_err(|_| self.site = self.site.or(routine.site))?;
            }
            next = pass.waiting.first_entry().filter(|it| Some(*it.key()) != pass.until).map(|it| it.remove_entry());
        }
        Ok(())
    }

    fn merge(&self, paths: Vec<Path>) -> Result<Vec<Path>, Stop> {
        if paths.len() > 1 {
            self.work.spend(paths.iter().map(|path| 4 * STEP + 2 * path.size()).sum())?;
        }
        Ok(merge(paths, self.precision.width))
    }

    /// Follows one path to the next point at which it may meet others.
    fn follow(&mut self, pass: &mut Pass, mut at: usize, mut path: Path) -> Result<(), Fault> {
        let code = self.code;
        self.work.spend(4 * STEP + path.slots.len() as u64)?;
        loop {
            self.work.spend(STEP)?;
            let slots = &mut path.slots[..];
            match &code.routines[pass.routine].instructions[at] {
                Instruction::Test(test) => match self.decide(pass, at, test, slots) {
                    Some(holds) => at = if holds { at + 1 } else { test.otherwise },
                    None => {
                        self.work.spend(8 * STEP)?;
                        pass.wait(at + 1, assume(test.relation, &test.sides, path.clone()));
                        pass.wait(test.otherwise, assume(negated(test.relation), &test.sides, path));
                        return Ok(());
                    }
                },
                Instruction::Jump(to) => {
                    pass.wait(*to, path);
                    return Ok(());
                }
                Instruction::Call { routine, arguments, to } => {
                    for mut returned in self.call(*routine, take_all(arguments, slots))? {
                        if returned.slots.len() != to.len() {
                            return Err(Fault::undefined(messages::tuple_size(to.len(), returned.slots.len())));
                        }
                        let mut path = path.clone();
                        path.slots[to.clone()].swap_with_slice(&mut returned.slots);
                        pass.wait(at + 1, path);
                    }
                    return Ok(());
                }
                Instruction::TailCall { routine, arguments, .. } if *routine == pass.routine => {
                    let size = slots.len();
                    path.slots = take_all(arguments, slots);
                    path.slots.resize(size, Value::ZERO);
                    pass.repeating.push(path);
                    return Ok(());
                }
                Instruction::TailCall { routine, arguments, .. } => {
                    for returned in self.call(*routine, take_all(arguments, slots))? {
                        pass.finish(returned.slots, &path.counters);
                    }
                    return Ok(());
                }
                Instruction::Return(results) => {
                    pass.finish(take_all(results, slots), &path.counters);
                    return Ok(());
                }
                instruction => {
                    self.compute(instruction, slots)?;
                    at += 1;
                }
            }
        }
    }

    fn decide(&mut self, pass: &mut Pass, at: usize, test: &Test, slots: &[Value]) -> Option<bool> {
        let [a, b] = test.sides.each_ref().map(|side| side.read(slots));
        if let Some(gaps) = &mut pass.gaps {
            let gap = Operator::Sub.on_ranges(&a.range(), &b.range());
            gaps.entry(at).and_modify(|all| *all = all.join(&gap)).or_insert(gap);
        }
        let holds = a.compare(test.relation, b);
        if holds.is_none() {
            self.undecided.extend(test.site);
        }
        holds
    }

    /// Arithmetic that is undefined gives an unknown, since no real run may take this path.
    fn compute(&self, instruction: &Instruction, slots: &mut [Value]) -> Result<(), Fault> {
        let Instruction::Apply { operator, to, operands: [a, b] } = instruction else {
            return Ok(self.work.spend(compute(instruction, slots)?)?);
        };
        let (a, b) = (a.read(slots), b.read(slots));
        slots[*to] = match operator.apply(a, b) {
            Ok(small @ Value::Small(_)) => small,
            Ok(value) => {
                self.work.spend(3 * STEP + value.size())?;
                if value.size() > 100 { value.range().coarsened().into() } else { value }
            }
            Err(Fault::Stop(stop @ Stop::NoRule(_))) => return Err(stop.into()),
            Err(_) => Value::anything(),
        };
        Ok(())
    }
}

impl Pass {
    fn wait(&mut self, at: usize, path: Path) {
        self.waiting.entry(at).or_default().push(path);
    }

    fn finish(&mut self, mut results: Vec<Value>, counters: &[Value]) {
        add_each(&mut results, counters);
        self.returned.push(Path::new(results));
    }
}

fn take_all(operands: &[Operand], slots: &mut [Value]) -> Vec<Value> {
    operands.iter().map(|operand| operand.take(slots)).collect()
}

/// Narrows the unknown sides to the values for which the relation can hold.
fn assume(relation: Relation, [a, b]: &[Operand; 2], mut path: Path) -> Path {
    for (side, relation, other) in [(a, relation, b), (b, mirrored(relation), a)] {
        if let (Some(slot), Value::Unknown(range)) = (side.slot(), side.read(&path.slots))
            && let Some(narrowed) = range.such_that(relation, &other.read(&path.slots).range())
        {
            path.slots[slot] = narrowed.into();
        }
    }
    path
}

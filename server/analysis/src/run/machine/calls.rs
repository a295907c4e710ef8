//! Calls and returns, and the proofs that a call never returns.

use super::memo::{Pending, Recall};
use super::{Event, Frame, Machine, SLOW_STEP, State, store};
use crate::run::bounds::never_returns;
use crate::run::code::{Code, Instruction, Operand, Use};
use crate::run::data::{Fault, Value};
use crate::run::messages;
use costdist_algebra::Stop;

pub(super) const FIRST_SUSPICION: u64 = 12;
/// The first lap whose arguments are kept, to see whether they come again, and the laps between looks at a loop.
const FIRST_SNAPSHOT: u64 = 64;
/// The most slots that the frames of a run may hold together: 256 MB.
const MAX_STACK_SLOTS: usize = 1 << 24;
const MAX_CALL_DEPTH: usize = 1 << 20;
/// Work is charged, and the cancel flag read, after this many steps.
const BATCH: u64 = 1 << 14;

/// What is noted about a frame without being part of its state.
pub(super) struct Watch {
    /// Tail calls so far.
    laps: u64,
    /// The routine and its arguments at the last lap that was a power of two (Brent's method).
    snapshot: Option<(usize, Box<[Value]>)>,
    /// A slot that has changed since the snapshot, with its value then. While it differs, so do the arguments.
    witness: Option<(usize, i64)>,
    /// The lap at which there is more to do than to check the witness.
    next_look: u64,
    pending: Option<Box<Pending>>,
}

impl Watch {
    pub(super) fn new(pending: Option<Box<Pending>>) -> Watch {
        Watch { laps: 0, snapshot: None, witness: None, next_look: FIRST_SUSPICION, pending }
    }
}

impl Machine<'_> {
    /// Stores the arguments of a tail call in the first slots.
    #[inline(always)]
    pub(super) fn pass(&mut self, arguments: &[Operand], in_place: bool, slots: &mut [Value]) {
        if in_place {
            for (position, argument) in arguments.iter().enumerate() {
                if argument.slot() != Some(position) {
                    match argument.read(slots) {
                        &Value::Small(value) => store(&mut slots[position], value),
                        _ => slots[position] = argument.take(slots),
                    }
                }
            }
        } else {
            self.collect(arguments, slots);
            slots[..arguments.len()].swap_with_slice(&mut self.values);
            self.values.clear();
        }
    }

    /// Counts a lap of the top frame, and tells whether the frame is now proved never to return.
    #[inline(always)]
    pub(super) fn never_leaves(&mut self, routine: usize, slots: &[Value]) -> Result<bool, Fault> {
        let watch = self.watches.last_mut().expect("each frame has a watch");
        watch.laps += 1;
        let may_repeat = watch
            .witness
            .is_some_and(|(slot, then)| !matches!(slots.get(slot), Some(Value::Small(now)) if *now != then));
        if watch.laps < watch.next_look && !may_repeat { Ok(false) } else { self.look_at_lap(routine, slots) }
    }

    #[inline(never)]
    fn look_at_lap(&mut self, routine: usize, slots: &[Value]) -> Result<bool, Fault> {
        self.charge()?;
        let uses = self.code.routines[routine].parameter_uses();
        let watch = self.watches.last_mut().expect("each frame has a watch");
        let laps = watch.laps;
        let mut witness = None;
        if let Some((_, snapshot)) = watch.snapshot.as_ref().filter(|snapshot| snapshot.0 == routine) {
            let mut changed =
                (0..uses.len()).filter(|slot| uses[*slot] == Use::Other && snapshot[*slot] != slots[*slot]).peekable();
            if changed.peek().is_none() {
                return Ok(true);
            }
            witness = changed
                .find_map(|slot| if let Value::Small(then) = snapshot[slot] { Some((slot, then)) } else { None });
        }
        if laps >= FIRST_SNAPSHOT && laps.is_power_of_two() {
            (watch.snapshot, witness) = (Some((routine, slots[..uses.len()].into())), None);
        }
        let skips = witness.is_some() || watch.snapshot.is_none();
        (watch.witness, watch.next_look) =
            (witness, if skips { (laps + 1).next_multiple_of(FIRST_SNAPSHOT) } else { 0 });
        if laps < self.suspicion[routine] { Ok(false) } else { self.diverges(routine, slots, laps) }
    }

    pub(super) fn call(
        &mut self,
        state: &mut State,
        routine: usize,
        arguments: &[Operand],
    ) -> Result<Option<Event>, Fault> {
        self.steps += SLOW_STEP / 2;
        self.charge()?;
        let caller = state.top().base;
        self.collect(arguments, &mut state.slots[caller..]);
        let pending = match self.memo.recall(self.code, routine, &mut self.values)? {
            Recall::Known => return state.resume(self.code, &mut self.values).map(|()| None),
            Recall::Wanted(pending) => Some(pending),
            Recall::Unwanted => None,
        };
        self.steps += if pending.is_some() { self.memo.steps() } else { 0 };
        let (base, depth) = (state.slots.len(), state.frames.len());
        if depth >= MAX_CALL_DEPTH || base >= MAX_STACK_SLOTS {
            return Err(Stop::NoRule("calls pass the depth limit of a million").into());
        }
        state.frames.push(Frame { routine, at: 0, base });
        state.slots.append(&mut self.values);
        state.slots.resize(base + self.code.routines[routine].slots, Value::ZERO);
        self.watches.push(Watch::new(pending));
        let is_endless =
            depth as u64 >= self.suspicion[routine] && self.diverges(routine, &state.slots[base..], depth as u64)?;
        Ok(is_endless.then_some(Event::NeverEnds))
    }

    pub(super) fn tail_call(
        &mut self,
        state: &mut State,
        routine: usize,
        arguments: &[Operand],
    ) -> Result<Option<Event>, Fault> {
        self.steps += SLOW_STEP / 2;
        let base = state.top().base;
        self.collect(arguments, &mut state.slots[base..]);
        *state.top() = Frame { routine, at: 0, base };
        state.slots.truncate(base);
        state.slots.append(&mut self.values);
        state.slots.resize(base + self.code.routines[routine].slots, Value::ZERO);
        Ok(self.never_leaves(routine, &state.slots[base..])?.then_some(Event::NeverEnds))
    }

    pub(super) fn finish(&mut self, state: &mut State, results: &[Operand]) -> Result<Option<Event>, Fault> {
        let base = state.top().base;
        self.collect(results, &mut state.slots[base..]);
        if let Some(pending) = self.watches.pop().and_then(|watch| watch.pending) {
            self.memo.learn(*pending, &mut self.values)?;
        }
        Ok(state.leave(self.code, &mut self.values)?.then_some(Event::Returned))
    }

    fn collect(&mut self, operands: &[Operand], slots: &mut [Value]) {
        self.values.clear();
        self.values.extend(operands.iter().map(|operand| operand.take(slots)));
    }

    #[inline(always)]
    fn charge(&mut self) -> Result<(), Stop> {
        if self.steps >= BATCH { self.work.spend(std::mem::take(&mut self.steps)) } else { Ok(()) }
    }

    /// Each failure puts the next attempt off twice as long, so that attempts cost little.
    #[cold]
    fn diverges(&mut self, routine: usize, slots: &[Value], effort: u64) -> Result<bool, Fault> {
        let proved = never_returns(self.code, self.work, routine, &slots[..self.code.routines[routine].parameters])?;
        if !proved {
            self.suspicion[routine] = 2 * effort;
        }
        Ok(proved)
    }
}

impl State {
    /// Returns `results` from the top frame. If it is the only one, says so and leaves them where they are.
    pub fn leave(&mut self, code: &Code, results: &mut Vec<Value>) -> Result<bool, Fault> {
        if self.frames.len() == 1 {
            return Ok(true);
        }
        let base = self.top().base;
        self.frames.pop();
        self.slots.truncate(base);
        self.resume(code, results).map(|()| false)
    }

    /// Completes the call at which the top frame stands.
    fn resume(&mut self, code: &Code, results: &mut Vec<Value>) -> Result<(), Fault> {
        let frame = *self.top();
        let Instruction::Call { to, .. } = &code.routines[frame.routine].instructions[frame.at] else {
            unreachable!("a frame waits only at a call")
        };
        if to.len() != results.len() {
            return Err(Fault::undefined(messages::tuple_size(to.len(), results.len())));
        }
        self.slots[frame.base..][to.clone()].swap_with_slice(results);
        results.clear();
        self.top().at += 1;
        Ok(())
    }
}

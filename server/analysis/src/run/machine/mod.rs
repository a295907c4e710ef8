//! The fast interpreter. It follows one path, with an explicit stack, until it ends or meets a choice.

mod calls;
mod memo;

use super::code::{Code, Instruction, Operand, Test};
use super::data::{Array, Element, Fault, Operator, Range, Read, Source, Support, Value};
use crate::lang::{Relation, Site};
use calls::Watch;
use costdist_algebra::{Rat, Work};
use memo::Memo;
use std::rc::Rc;

/// What an operation that allocates costs, in plain instructions.
const SLOW_STEP: u64 = 24;
/// The work that a single run may take, so that one with no end in sight is given up soon.
const RUN_STEPS: u64 = 250_000_000;

pub struct Machine<'a> {
    code: &'a Code,
    work: &'a Work,
    /// Steps that have not been charged to `work` yet.
    steps: u64,
    /// One for each frame.
    watches: Vec<Watch>,
    /// For each routine, the number of laps or the depth at which to try next to prove that it never returns.
    suspicion: Vec<u64>,
    memo: Memo,
    /// After [`Event::Returned`], the results. Otherwise room for values in transit.
    pub values: Vec<Value>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub frames: Vec<Frame>,
    pub slots: Vec<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    pub routine: usize,
    /// The instruction in progress.
    pub at: usize,
    /// The frame's first slot.
    pub base: usize,
}

/// Why the machine stopped. For all but the first two, the state is left before the instruction in question.
pub enum Event {
    Returned,
    NeverEnds,
    /// A test depends on unknown data.
    Undecided,
    Flip {
        to: usize,
        chance: Rat,
    },
    Uniform {
        to: usize,
        values: Support,
    },
    /// A random array's element is read for the first time.
    Draw(Rc<Source>, i64),
    /// An element of the array with this id is read after it was forgotten.
    Forgotten(usize),
    /// A test needs to know whether the element lies before this position of its support.
    Split(Rc<Element>, u64),
    /// The element's value is needed; `for_test` if only to compare it with another element.
    Decide {
        element: Rc<Element>,
        for_test: bool,
    },
}

impl<'a> Machine<'a> {
    /// Results are remembered only if `deterministic` says that no call draws anything.
    pub fn new(code: &'a Code, work: &'a Work, deterministic: bool) -> Machine<'a> {
        let (suspicion, memo) = (vec![calls::FIRST_SUSPICION; code.routines.len()], Memo::new(code, deterministic));
        Machine { code, work, steps: 0, watches: Vec::new(), suspicion, memo, values: Vec::new() }
    }

    pub fn run(&mut self, state: &mut State) -> Result<Event, Fault> {
        self.watches.clear();
        self.watches.resize_with(state.frames.len(), || Watch::new(None));
        let event = self.work.limited(RUN_STEPS, || {
            loop {
                if let Some(event) = self.run_frame(state).transpose() {
                    break event;
                }
            }
        });
        self.work.spend(std::mem::take(&mut self.steps))?;
        event
    }

    pub fn reuses_results(&self) -> bool {
        self.memo.pays_off()
    }

    /// Runs until the top frame changes, or something happens.
    fn run_frame(&mut self, state: &mut State) -> Result<Option<Event>, Fault> {
        let Frame { routine: current, mut at, base } = *state.top();
        let instructions = &self.code.routines[current].instructions[..];
        let slots = &mut state.slots[base..];
        let instruction = loop {
            self.steps += 1;
            let instruction = &instructions[at];
            at = match instruction {
                Instruction::Apply { operator, to, operands: [a, b] } => {
                    let (Value::Small(a), Value::Small(b)) = (a.read(slots), b.read(slots)) else { break instruction };
                    let Some(result) = operator.on_small(*a, *b) else { break instruction };
                    store(&mut slots[*to], result);
                    at + 1
                }
                Instruction::Test(test) => {
                    let [a, b] = &test.sides;
                    let Some(holds) = a.read(slots).compare(test.relation, b.read(slots)) else { break instruction };
                    if holds { at + 1 } else { test.otherwise }
                }
                Instruction::Copy { to, from } => {
                    match from.read(slots) {
                        &Value::Small(value) => store(&mut slots[*to], value),
                        _ => slots[*to] = from.take(slots),
                    }
                    at + 1
                }
                Instruction::Jump(to) => *to,
                Instruction::TailCall { routine, arguments, in_place } if *routine == current => {
                    self.pass(arguments, *in_place, slots);
                    if self.never_leaves(current, slots)? {
                        return Ok(Some(Event::NeverEnds));
                    }
                    0
                }
                _ => break instruction,
            };
        };
        state.top().at = at;
        match instruction {
            Instruction::Call { routine, arguments, .. } => self.call(state, *routine, arguments),
            Instruction::TailCall { routine, arguments, .. } => self.tail_call(state, *routine, arguments),
            Instruction::Return(results) => self.finish(state, results),
            _ => {
                let event = self.step(instruction, &mut state.slots[base..])?;
                state.top().at += usize::from(event.is_none());
                Ok(event)
            }
        }
    }

    /// An instruction that stays within its frame, off the fast path.
    #[inline(never)]
    fn step(&mut self, instruction: &Instruction, slots: &mut [Value]) -> Result<Option<Event>, Fault> {
        let needed = match instruction {
            Instruction::Test(test) => return Ok(Some(undecided(test, slots))),
            Instruction::Apply { operator: Operator::Wrap { signed, bits }, to, operands: [only, _] } if matches!(only.read(slots), Value::Element(it) if Range::of_type(*signed, *bits).contains(&it.range())) =>
            {
                slots[*to] = only.read(slots).clone();
                return Ok(None);
            }
            Instruction::Apply { operands, .. } | Instruction::Uniform { operands, .. } => &operands[..],
            Instruction::Get { operands, .. } => &operands[1..],
            Instruction::Set { operands, .. } => &operands[1..2],
            Instruction::Fill { value: only, .. } | Instruction::Flip { chance: only, .. } => {
                std::slice::from_ref(only)
            }
            _ => &[],
        };
        for operand in needed {
            if let Value::Element(element) = operand.read(slots) {
                return Ok(Some(Event::Decide { element: element.clone(), for_test: false }));
            }
        }
        match instruction {
            Instruction::Flip { to, chance } => return flip(*to, chance.read(slots)).map(Some),
            Instruction::Uniform { to, operands: [low, high] } => {
                if let Some((low, high)) = low.read(slots).integer().zip(high.read(slots).integer()) {
                    return Ok(Some(Event::Uniform { to: *to, values: Support::between(low, high)? }));
                }
            }
            Instruction::Get { to, operands: [array, index] } => {
                if let (Value::Array(array), Value::Small(index)) = (array.read(slots), index.read(slots)) {
                    self.steps += SLOW_STEP / 4;
                    match array.read(*index) {
                        Read::Known(value) => slots[*to] = value,
                        Read::Fresh(source) => return Ok(Some(Event::Draw(source.clone(), *index))),
                        Read::Forgotten(source) => return Ok(Some(Event::Forgotten(source.id))),
                    }
                    return Ok(None);
                }
            }
            _ => {}
        }
        self.steps += compute(instruction, slots)?;
        Ok(None)
    }
}

impl State {
    /// Makes this the state at the start of a call.
    pub fn start(&mut self, code: &Code, routine: usize, arguments: &[Value]) {
        self.frames.clear();
        self.frames.push(Frame { routine, at: 0, base: 0 });
        self.slots.clear();
        self.slots.extend_from_slice(arguments);
        self.slots.resize(code.routines[routine].slots, Value::ZERO);
    }

    pub fn top(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a state has a frame")
    }

    /// The innermost loop or function that is running.
    pub fn site(&self, code: &Code) -> Option<Site> {
        self.frames.iter().rev().find_map(|frame| code.routines[frame.routine].site)
    }
}

/// Executes an instruction that only computes, taking what is random as unknown. Gives its cost.
pub fn compute(instruction: &Instruction, slots: &mut [Value]) -> Result<u64, Fault> {
    let scanned = |array: &Value, index: &Value| if matches!(index, Value::Small(_)) { 0 } else { 8 * array.size() };
    let (to, value, cost) = match instruction {
        Instruction::Copy { to, from } => (to, from.take(slots), 0),
        Instruction::Apply { operator, to, operands: [a, b] } => {
            let (a, b) = (a.read(slots), b.read(slots));
            let value = operator.apply(a, b)?;
            let size = a.size() + b.size() + value.size();
            (to, value, size + a.size() * b.size() / 8)
        }
        Instruction::List { to, elements } => {
            let array = Array::listed(elements.iter().map(|element| element.read(slots).clone()));
            (to, array.into(), SLOW_STEP * elements.len() as u64)
        }
        Instruction::Fill { to, value } => (to, Array::filled(value.read(slots)).into(), 0),
        Instruction::Get { to, operands: [array, index] } => {
            let (array, index) = (array.read(slots), index.read(slots));
            (to, Array::get(array, index)?, scanned(array, index))
        }
        Instruction::Set { to, operands } => {
            let [array, index, value] = operands.each_ref().map(|operand| operand.take(slots));
            let is_shared = matches!(&array, Value::Array(array) if Rc::strong_count(array) > 1);
            let cost = scanned(&array, &index) + if is_shared { array.size() } else { 0 };
            (to, Array::set(array, &index, value)?, cost)
        }
        Instruction::Flip { to, chance } => match chance.read(slots) {
            certain @ Value::Small(0 | 1) => (to, certain.clone(), 0),
            _ => (to, Range::between(0, 1).into(), 0),
        },
        Instruction::Uniform { to, operands: [low, high] } => {
            let (low, high) = (low.read(slots).range(), high.read(slots).range());
            (to, Range { high: high.high.max(low.low.clone()), low: low.low }.into(), 0)
        }
        Instruction::Fail(message) => return Err(Fault::undefined(message)),
        _ => unreachable!("control flow is the caller's"),
    };
    slots[*to] = value;
    Ok(SLOW_STEP + cost)
}

/// Nearly always a number replaces a number, and then only the number has to be written.
#[inline(always)]
fn store(slot: &mut Value, value: i64) {
    match slot {
        Value::Small(old) => *old = value,
        _ => *slot = Value::Small(value),
    }
}

fn flip(to: usize, chance: &Value) -> Result<Event, Fault> {
    match chance.exact() {
        Some(chance) if Rat::ZERO <= chance && chance <= Rat::ONE => Ok(Event::Flip { to, chance }),
        Some(chance) => Err(Fault::undefined(format!("{chance} is not a probability"))),
        None => Err(Fault::undefined("a probability depends on unknown data")),
    }
}

/// What must be learnt to decide `test`.
fn undecided(test: &Test, slots: &[Value]) -> Event {
    let [a, b] = test.sides.each_ref().map(|side: &Operand| side.read(slots));
    let (element, relation, other) = match (a, b) {
        (Value::Element(a), Value::Element(b)) => {
            let narrower = std::cmp::min_by_key(a, b, |element| element.positions.end - element.positions.start);
            return Event::Decide { element: narrower.clone(), for_test: true };
        }
        (Value::Element(element), other) => (element, test.relation, other),
        (other, Value::Element(element)) => (element, super::data::mirrored(test.relation), other),
        _ => return Event::Undecided,
    };
    let Some(limit) = other.integer() else {
        return match other {
            Value::Large(_) => Event::Decide { element: element.clone(), for_test: false },
            _ => Event::Undecided,
        };
    };
    let (before, after) = (element.support().below(&limit), element.support().below(&(limit + 1)));
    let position = match relation {
        Relation::Lt | Relation::Ge => before,
        Relation::Le | Relation::Gt => after,
        Relation::Eq | Relation::Ne if before > element.positions.start => before,
        Relation::Eq | Relation::Ne => after,
    };
    Event::Split(element.clone(), position)
}

//! Calls on unknown data, recursion that has no end in sight, and proofs that a call never returns.

use super::paths::{Path, add_each, join_all, widen_each};
use super::{Bounder, Precision, STEP};
use crate::lang::with_stack;
use crate::run::code::{Code, Use};
use crate::run::data::{Fault, Value};
use costdist_algebra::{Stop, Work};
use rustc_hash::FxHashMap;

/// Recursion on known numbers is followed to this depth.
const MAX_DEPTH: usize = 4096;
/// The most words that the remembered results may take: 32 MB.
const MAX_REMEMBERED: u64 = 1 << 22;
/// The work that one attempt to prove divergence may take.
const PROOF_STEPS: u64 = 1 << 20;

pub(super) enum Role {
    Bounding,
    /// Every call is answered from the summaries found so far.
    Summarising,
    /// Calls of this routine are collected, and taken not to return.
    Refuting(usize, Vec<Path>),
}

#[derive(Default)]
pub(super) struct Calls {
    /// The calls in progress, outermost first.
    pub active: Vec<(usize, Vec<Value>)>,
    /// With whether the call may go on for ever.
    known: FxHashMap<(usize, Vec<Value>), (Vec<Path>, bool)>,
    size: u64,
    /// By routine, what it can return for any arguments, when its counters start from 0.
    summaries: Option<Vec<Option<Path>>>,
}

/// Looks for limits on the arguments within which every way through the routine calls it again within them.
pub fn never_returns(code: &Code, work: &Work, routine: usize, arguments: &[Value]) -> Result<bool, Stop> {
    let mut bounder = Bounder::new(code, work, Precision::MEDIUM);
    let mut slots = bounder.entry(routine, arguments.to_vec()).slots;
    let proof = work.limited(PROOF_STEPS, || {
        loop {
            bounder.role = Role::Refuting(routine, Vec::new());
            let mut pass = bounder.lap(routine, vec![Path::new(slots.clone())], false)?;
            if let Role::Refuting(_, calls) = &mut bounder.role {
                pass.repeating.append(calls);
            }
            if !pass.returned.is_empty()
                || !join_all(pass.repeating).is_some_and(|next| widen_each(&mut slots, &next.slots))
            {
                return Ok(pass.returned.is_empty());
            }
        }
    });
    match proof {
        Err(Fault::Stop(Stop::Cancelled)) => Err(Stop::Cancelled),
        _ => Ok(proof == Ok(true)),
    }
}

impl Bounder<'_> {
    pub(super) fn call(&mut self, routine: usize, arguments: Vec<Value>) -> Result<Vec<Path>, Fault> {
        let Path { slots, counters } = self.entry(routine, arguments);
        self.work.spend(8 * STEP + 4 * slots.len() as u64 + self.calls.active.len() as u64)?;
        let mut returned = match &mut self.role {
            Role::Refuting(refuted, calls) if *refuted == routine => {
                calls.push(Path::new(slots));
                Vec::new()
            }
            Role::Summarising => self.summary(routine, &slots)?,
            _ => self.remembered((routine, slots))?,
        };
        returned.iter_mut().for_each(|path| add_each(&mut path.slots, &counters));
        Ok(returned)
    }

    fn entry(&self, routine: usize, mut arguments: Vec<Value>) -> Path {
        let routine = &self.code.routines[routine];
        arguments.resize(routine.slots, Value::ZERO);
        let mut path = Path::new(arguments);
        path.tidy(&routine.uses[0], true);
        path
    }

    fn remembered(&mut self, call: (usize, Vec<Value>)) -> Result<Vec<Path>, Fault> {
        if let Some((returned, may_diverge)) = self.calls.known.get(&call) {
            self.may_diverge |= may_diverge;
            self.work.spend(STEP * returned.len() as u64)?;
            return Ok(returned.clone());
        }
        if self.is_too_deep(&call) {
            return self.summary(call.0, &call.1);
        }
        let earlier = std::mem::take(&mut self.may_diverge);
        let start = vec![Path::new(call.1.clone())];
        let routine = call.0;
        self.calls.active.push(call);
        let returned = with_stack(|| self.repeat(routine, start, true))?;
        let call = self.calls.active.pop().expect("the call is still in progress");
        let returned = self.merge(returned)?;
        if self.calls.size > MAX_REMEMBERED {
            (self.calls.known, self.calls.size) = Default::default();
        }
        self.calls.size +=
            16 + call.1.iter().map(Value::size).sum::<u64>() + returned.iter().map(|path| 8 + path.size()).sum::<u64>();
        self.calls.known.insert(call, (returned.clone(), self.may_diverge));
        self.may_diverge |= earlier;
        Ok(returned)
    }

    fn is_too_deep(&self, call: &(usize, Vec<Value>)) -> bool {
        let outer = || self.calls.active.iter().filter(|active| active.0 == call.0);
        let Some(caller) = outer().next_back() else { return false };
        let counts =
            caller.1.iter().zip(&call.1).any(|pair| matches!(pair, (Value::Small(a), Value::Small(b)) if a != b));
        let limit = if counts { self.precision.horizon.min(MAX_DEPTH as u64) } else { 0 }.max(self.precision.patience);
        outer().count() as u64 >= limit || outer().any(|active| active == call)
    }

    fn summary(&mut self, routine: usize, slots: &[Value]) -> Result<Vec<Path>, Fault> {
        if self.calls.summaries.is_none() {
            self.calls.summaries = Some(summarise(self.code, self.work)?);
        }
        self.may_diverge = true;
        let Some(mut path) = self.calls.summaries.as_ref().and_then(|all| all[routine].clone()) else {
            return Ok(Vec::new());
        };
        // An array that is only handed on is no counter, and the summary knows nothing of it.
        for (value, used) in slots.iter().zip(self.code.routines[routine].parameter_uses()) {
            if let (Use::AddedTo(result), false) = (used, value.is_zero())
                && let Some(result) = path.slots.get_mut(usize::from(*result))
            {
                *result = Value::anything();
            }
        }
        Ok(vec![path])
    }
}

fn summarise(code: &Code, work: &Work) -> Result<Vec<Option<Path>>, Fault> {
    let mut bounder = Bounder { role: Role::Summarising, ..Bounder::new(code, work, Precision::COARSE) };
    let mut summaries: Vec<Option<Path>> = vec![None; code.routines.len()];
    loop {
        bounder.calls.summaries = Some(summaries.clone());
        let mut changed = false;
        for (routine, summary) in summaries.iter_mut().enumerate() {
            let anything = vec![Value::anything(); code.routines[routine].parameters];
            let start = Path::new(bounder.entry(routine, anything).slots);
            let found = match bounder.repeat(routine, vec![start], true) {
                // Functions such as mass functions cannot be run on unknown data; they return one number.
                Err(Fault::Undefined(_) | Fault::Stop(Stop::NoRule(_))) => Some(Path::new(vec![Value::anything()])),
                returned => join_all(returned?),
            };
            changed |= match (&mut *summary, found) {
                (Some(summary), Some(found)) => widen_each(&mut summary.slots, &found.slots),
                (None, Some(found)) => summary.replace(found).is_none(),
                (_, None) => false,
            };
        }
        if !changed {
            return Ok(summaries);
        }
    }
}

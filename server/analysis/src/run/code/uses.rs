//! Finds the slots that do not matter, and those that are only added to a result, as the step counter is.
//!
//! Leaving such counters out of a state is what lets it repeat, be remembered or merge with another.

use super::{Instruction, Operand, Routine};
use crate::run::data::Operator;

/// What a slot's value does to the results of its routine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// Nothing, because the routine does not return from here.
    Unreached,
    Dead,
    /// On every path it is added once to the result at this position, and does nothing else.
    AddedTo(u8),
    Other,
}

impl Use {
    pub fn is_dead(self) -> bool {
        matches!(self, Use::Unreached | Use::Dead)
    }

    /// Both uses happen.
    fn and(self, other: Use) -> Use {
        match (self, other) {
            (Use::Dead, only) | (only, Use::Dead) | (Use::Unreached, only) | (only, Use::Unreached) => only,
            _ => Use::Other,
        }
    }

    /// One of the uses happens.
    fn or(self, other: Use) -> Use {
        match (self, other) {
            (Use::Unreached, only) | (only, Use::Unreached) => only,
            _ if self == other => self,
            _ => Use::Other,
        }
    }
}

/// Fills in [`Routine::uses`], and marks the last uses of slots.
pub(super) fn analyse(routines: &mut [Routine]) {
    let mut parameters: Vec<Vec<Use>> =
        routines.iter().map(|routine| vec![Use::Unreached; routine.parameters]).collect();
    let mut callers = vec![Vec::new(); routines.len()];
    for (caller, routine) in routines.iter().enumerate() {
        for instruction in &routine.instructions {
            if let Instruction::Call { routine, .. } | Instruction::TailCall { routine, .. } = instruction {
                callers[*routine].push(caller);
            }
        }
    }
    let mut pending: std::collections::BTreeSet<usize> = (0..routines.len()).collect();
    while let Some(index) = pending.pop_first() {
        let routine = &mut routines[index];
        routine.uses = vec![Box::default(); routine.instructions.len()];
        for at in (0..routine.instructions.len()).rev() {
            routine.uses[at] = before(routine, at, &parameters);
        }
        if parameters[index] != routine.parameter_uses() {
            parameters[index] = routine.parameter_uses().to_vec();
            pending.extend(&callers[index]);
        }
    }
    routines.iter_mut().for_each(mark_last_uses);
}

fn before(routine: &mut Routine, at: usize, parameters: &[Vec<Use>]) -> Box<[Use]> {
    let instruction = &mut routine.instructions[at];
    let mut uses: Box<[Use]> = match instruction {
        Instruction::Jump(to) => routine.uses[*to].clone(),
        Instruction::Test(test) => {
            routine.uses[at + 1].iter().zip(&routine.uses[test.otherwise]).map(|(a, b)| a.or(*b)).collect()
        }
        Instruction::Return(_) | Instruction::TailCall { .. } => vec![Use::Dead; routine.slots].into(),
        Instruction::Fail(_) => vec![Use::Unreached; routine.slots].into(),
        _ => routine.uses[at + 1].clone(),
    };
    let results = uses[instruction.written()].to_vec();
    uses[instruction.written()].fill(Use::Dead);
    let unless_dead = || if results[0].is_dead() { results[0] } else { Use::Other };
    let read: Vec<Option<usize>> = instruction.operands_mut().iter().map(Operand::slot).collect();
    for (position, slot) in read.into_iter().enumerate().filter_map(|(position, slot)| Some((position, slot?))) {
        uses[slot] = uses[slot].and(match instruction {
            Instruction::Copy { .. } | Instruction::Apply { operator: Operator::Add, .. } => results[0],
            Instruction::Apply { operator: Operator::Sub, .. } if position == 0 => results[0],
            Instruction::Apply { operator: Operator::Sub | Operator::Mul, .. } => unless_dead(),
            Instruction::Return(_) => u8::try_from(position).map_or(Use::Other, Use::AddedTo),
            Instruction::TailCall { routine, .. } => parameters[*routine][position],
            Instruction::Call { routine, .. } => match parameters[*routine][position] {
                Use::AddedTo(result) => results.get(usize::from(result)).copied().unwrap_or(Use::Other),
                direct => direct,
            },
            _ => Use::Other,
        });
    }
    uses
}

fn mark_last_uses(routine: &mut Routine) {
    for (at, instruction) in routine.instructions.iter_mut().enumerate() {
        let later = match instruction {
            Instruction::Copy { .. } | Instruction::Set { .. } | Instruction::Call { .. } => {
                Some(&routine.uses[at + 1])
            }
            Instruction::TailCall { .. } | Instruction::Return(_) => None,
            _ => continue,
        };
        let operands = instruction.operands_mut();
        let slots: Vec<usize> = operands.iter().filter_map(Operand::slot).collect();
        for operand in operands {
            if let Operand::Slot(slot) = *operand
                && later.is_none_or(|uses| uses[slot].is_dead())
                && slots.iter().filter(|other| **other == slot).count() == 1
            {
                *operand = Operand::Last(slot);
            }
        }
    }
}

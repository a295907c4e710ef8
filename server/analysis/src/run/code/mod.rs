//! Programs with their names resolved: instructions on numbered slots, whose jumps all go forwards.

mod compile;
mod uses;

pub use compile::compile;
pub use uses::Use;

use super::data::{Operator, Value};
use crate::lang::{Relation, Site};

/// The routines are in the order of the functions that they came from.
pub struct Code {
    pub routines: Vec<Routine>,
}

pub struct Routine {
    /// The arguments are the first slots.
    pub parameters: usize,
    pub slots: usize,
    pub instructions: Vec<Instruction>,
    /// Before each instruction, what each slot's value does to the results.
    pub uses: Vec<Box<[Use]>>,
    pub site: Option<Site>,
    pub repeats: Option<(u64, u64)>,
    /// Whether it calls any routine, itself included, and so may take long.
    pub calls: bool,
}

// A tag of its own, here and in operands, is quicker to dispatch on than one packed into a field.
#[repr(u8)]
pub enum Instruction {
    Copy {
        to: usize,
        from: Operand,
    },
    Apply {
        operator: Operator,
        to: usize,
        operands: [Operand; 2],
    },
    Test(Test),
    Jump(usize),
    /// The results go to the slots `to`.
    Call {
        routine: usize,
        arguments: Box<[Operand]>,
        to: std::ops::Range<usize>,
    },
    /// `in_place` says that the arguments can be stored one after another without overwriting a later one's source.
    TailCall {
        routine: usize,
        arguments: Box<[Operand]>,
        in_place: bool,
    },
    Return(Box<[Operand]>),
    List {
        to: usize,
        elements: Box<[Operand]>,
    },
    Fill {
        to: usize,
        value: Operand,
    },
    /// The array and the index.
    Get {
        to: usize,
        operands: [Operand; 2],
    },
    /// The array, the index and the value.
    Set {
        to: usize,
        operands: Box<[Operand; 3]>,
    },
    Flip {
        to: usize,
        chance: Operand,
    },
    /// The least and the greatest value.
    Uniform {
        to: usize,
        operands: [Operand; 2],
    },
    /// Something that cannot be run. It is a fault only if it is reached.
    Fail(String),
}

/// Goes on if the relation holds, and else to `otherwise`.
pub struct Test {
    pub relation: Relation,
    pub sides: [Operand; 2],
    pub otherwise: usize,
    /// Where the two ways meet again, unless they leave the routine.
    pub rejoin: Option<usize>,
    pub site: Option<Site>,
}

#[derive(Clone)]
#[repr(u8)]
pub enum Operand {
    Slot(usize),
    /// A slot whose value is not needed again, so that an array in it can change without being copied.
    Last(usize),
    Constant(Value),
}

impl Code {
    pub fn draws(&self) -> bool {
        self.routines
            .iter()
            .flat_map(|routine| &routine.instructions)
            .any(|it| matches!(it, Instruction::Flip { .. } | Instruction::Uniform { .. }))
    }
}

impl Routine {
    pub fn parameter_uses(&self) -> &[Use] {
        &self.uses[0][..self.parameters]
    }
}

impl Instruction {
    fn operands_mut(&mut self) -> &mut [Operand] {
        match self {
            Instruction::Copy { from: only, .. }
            | Instruction::Fill { value: only, .. }
            | Instruction::Flip { chance: only, .. } => std::slice::from_mut(only),
            Instruction::Apply { operands, .. }
            | Instruction::Get { operands, .. }
            | Instruction::Uniform { operands, .. } => operands,
            Instruction::Test(test) => &mut test.sides,
            Instruction::Set { operands, .. } => &mut **operands,
            Instruction::Call { arguments: all, .. }
            | Instruction::TailCall { arguments: all, .. }
            | Instruction::Return(all)
            | Instruction::List { elements: all, .. } => all,
            Instruction::Jump(_) | Instruction::Fail(_) => &mut [],
        }
    }

    fn written(&self) -> std::ops::Range<usize> {
        match self {
            Instruction::Copy { to, .. }
            | Instruction::Apply { to, .. }
            | Instruction::List { to, .. }
            | Instruction::Fill { to, .. }
            | Instruction::Get { to, .. }
            | Instruction::Set { to, .. }
            | Instruction::Uniform { to, .. }
            | Instruction::Flip { to, .. } => *to..to + 1,
            Instruction::Call { to, .. } => to.clone(),
            _ => 0..0,
        }
    }
}

impl Operand {
    #[inline(always)]
    pub fn slot(&self) -> Option<usize> {
        match self {
            Operand::Slot(slot) | Operand::Last(slot) => Some(*slot),
            Operand::Constant(_) => None,
        }
    }

    #[inline(always)]
    pub fn read<'a>(&'a self, slots: &'a [Value]) -> &'a Value {
        match self {
            Operand::Slot(slot) | Operand::Last(slot) => &slots[*slot],
            Operand::Constant(value) => value,
        }
    }

    #[inline(always)]
    pub fn take(&self, slots: &mut [Value]) -> Value {
        match (self, self.read(slots)) {
            (_, Value::Small(value)) => Value::Small(*value),
            (Operand::Last(slot), _) => std::mem::replace(&mut slots[*slot], Value::ZERO),
            (_, value) => value.clone(),
        }
    }
}

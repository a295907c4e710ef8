//! Where a run stands, in a form in which equal futures compare equal.

use super::bits::{Basis, Bit};
use super::value::{Held, Progression};
use crate::run::code::{Code, Instruction, Use};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub frames: Vec<Frame>,
    /// The memories of the streams, and then the slots of each frame.
    pub slots: Vec<Held>,
    /// The fair bits that are in use.
    pub used: u128,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    pub routine: u32,
    pub at: u32,
    pub base: u32,
}

impl State {
    pub fn top(&self) -> Frame {
        self.frames[self.frames.len() - 1]
    }

    pub fn go_to(&mut self, at: usize) {
        let top = self.frames.len() - 1;
        self.frames[top].at = at as u32;
    }

    /// What each slot does to the one result of the whole run.
    pub fn uses(&self, code: &Code) -> Vec<Use> {
        let mut all = vec![Use::Other; self.frames[0].base as usize];
        let mut results = vec![Use::AddedTo(0)];
        for (depth, frame) in self.frames.iter().enumerate() {
            let (routine, at) = (&code.routines[frame.routine as usize], frame.at as usize);
            let (uses, awaited) = match &routine.instructions[at] {
                Instruction::Call { to, .. } if depth + 1 < self.frames.len() => (&routine.uses[at + 1], to.clone()),
                _ => (&routine.uses[at], 0..0),
            };
            let overall = |used: &Use| match used {
                Use::AddedTo(result) => results.get(usize::from(*result)).copied().unwrap_or(Use::Other),
                direct => *direct,
            };
            all.extend(uses.iter().map(overall));
            all[frame.base as usize..][awaited.clone()].fill(Use::Dead);
            results = uses[awaited].iter().map(overall).collect();
        }
        all
    }

    /// Numbers the draws and the fair bits in the order in which they stand.
    /// With `blurs`, a word that is partly drawn forgets that part.
    pub fn rename(&mut self, blurs: bool) {
        let (mut ids, mut basis) = (Vec::new(), Basis::default());
        for slot in &mut self.slots {
            match slot {
                Held::Draw(draw) => {
                    let id = ids.iter().position(|id| *id == draw.id).unwrap_or(ids.len());
                    ids.extend((id == ids.len()).then_some(draw.id));
                    *slot = Progression { id: id as u32, ..**draw }.into();
                }
                Held::Bits(word) => {
                    *slot = word
                        .renamed(|bit| if blurs && bit.is_constant() { Bit::HIDDEN } else { basis.rename(bit) })
                        .into()
                }
                _ => {}
            }
        }
        self.used = basis.used();
    }

    /// Puts `value` in place of each copy of a draw.
    pub fn replace(&mut self, id: u32, value: &Held) {
        let copies = self.slots.iter_mut().filter(|slot| matches!(slot, Held::Draw(draw) if draw.id == id));
        copies.for_each(|slot| *slot = value.clone());
    }

    pub fn unused_id(&self) -> u32 {
        let ids =
            self.slots.iter().filter_map(|slot| if let Held::Draw(draw) = slot { Some(draw.id + 1) } else { None });
        ids.max().unwrap_or(0)
    }
}

//! Locals whose address goes into a recursive call.
//!
//! The callee has its own copy of such a local, so it is given a stand-in that belongs to no call. The local is copied
//! there before the call and back after it. That is exact as long as no call can reach two loans of one local.

use super::access::Place;
use super::call::targets_in;
use super::memory::{Origin, RegionId};
use super::pointer::Pointer;
use super::{Lowerer, Lowering, Value};
use crate::Span;
use crate::typed::FunctionId;

pub struct Loan {
    local: Place,
    stand_in: Place,
    /// What the stand-in held for an outer call.
    outer: Value,
}

impl Lowerer<'_, '_> {
    /// Makes the arguments point to stand-ins.
    pub(super) fn lend(&mut self, callee: FunctionId, arguments: &mut [Value], span: Span) -> Lowering<Vec<Loan>> {
        let owner = self.owner();
        if !self.recursive.get(&callee).is_some_and(|reached| reached.contains(&FunctionId(owner.0))) {
            return Ok(Vec::new());
        }
        let passed: Vec<RegionId> = arguments.iter().flat_map(targets_in).flatten().collect();
        let mut lent = Vec::new();
        for argument in arguments.iter_mut() {
            let Value::Pointer(pointer) = argument else { continue };
            let [local] = Vec::from_iter(pointer.targets.iter().copied())[..] else { continue };
            let it = &self.memory[local];
            if !matches!(it.origin, Origin::Addressed(_)) || it.owner != Some(owner) || it.parent.is_some() {
                continue;
            }
            let (hint, ty, declared) = (it.hint.clone(), it.ty.clone(), it.span);
            let stand_in = self.memory.object(Origin::Lent(local), &hint, &ty, declared, None);
            let is_whole = [&self.memory[local], &self.memory[stand_in]]
                .iter()
                .all(|region| !region.is_array && region.unit == 0 && !region.untracked);
            if is_whole && passed.iter().all(|&target| self.memory[target].object != stand_in) {
                *pointer = Pointer::start_of(stand_in);
                lent.push((local, stand_in, ty));
            }
        }
        lent.sort_by_key(|loan| loan.0);
        lent.dedup();
        if !lent.is_empty() {
            // An argument may read what an outer call has lent.
            arguments.iter_mut().for_each(|argument| *argument = self.pin_value(argument.clone(), None));
        }
        let mut loans = Vec::new();
        for (local, stand_in, ty) in lent {
            let (local, stand_in) = (Place::whole(local, &ty, span), Place::whole(stand_in, &ty, span));
            let outer = self.load(&stand_in)?;
            let outer = self.pin_value(outer, ty.as_int());
            self.copy(&local, &stand_in)?;
            loans.push(Loan { local, stand_in, outer });
        }
        Ok(loans)
    }

    pub(super) fn take_back(&mut self, loans: Vec<Loan>, result: &Value) -> Lowering<()> {
        for Loan { local, stand_in, outer } in loans {
            for target in targets_in(result).into_iter().flatten() {
                if stand_in.pointer.targets.contains(&self.memory[target].object) {
                    self.untrack_if_reentered(target);
                }
            }
            self.copy(&stand_in, &local)?;
            self.store(&stand_in, outer)?;
        }
        Ok(())
    }

    fn copy(&mut self, from: &Place, to: &Place) -> Lowering<()> {
        let value = self.load(from)?;
        self.store(to, value)
    }
}

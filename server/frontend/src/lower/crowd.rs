//! Large programs that hand many locals to code that is not seen.
//!
//! Each call of such code makes all of them unknown, so every function would have to take them and give them back, and
//! be lowered once for each. Past a limit they are not tracked at all, and share one address.

use super::call::targets_in;
use super::memory::{Origin, RegionId};
use super::pointer::Pointer;
use super::{Lowerer, Value};
use crate::Span;
use crate::typed::{FunctionId, Kind, VariableId};
use rustc_hash::FxHashSet;

/// How often one pass may make a variable unknown.
const MAX_FORGOTTEN: usize = 2000;

/// After that, for how many sets of locals a function is lowered.
const MAX_INSTANCES: usize = 2;

#[derive(Default)]
pub struct Crowd {
    /// In this pass.
    pub forgotten: usize,
    /// The locals that are given up. None until the limit is passed.
    pub locals: Option<FxHashSet<VariableId>>,
}

impl Lowerer<'_, '_> {
    pub(super) fn count_forgotten(&mut self) {
        self.crowd.forgotten += 1;
        if self.crowd.forgotten > MAX_FORGOTTEN && self.crowd.locals.is_none() {
            self.crowd.locals = Some(FxHashSet::default());
            self.memory.ids().for_each(|object| self.give_up_if_escaped(object));
        }
    }

    pub(super) fn give_up_if_escaped(&mut self, object: RegionId) {
        if let (Origin::Addressed(id), Some(locals)) = (self.memory[object].origin, &mut self.crowd.locals)
            && (self.memory[object].escaped || locals.contains(&id))
        {
            locals.insert(id);
            self.memory.mark(object, |object| &mut object.untracked);
        }
    }

    /// Gives up the locals that would make one more copy of the callee.
    pub(super) fn limit_instances(&mut self, callee: FunctionId, arguments: &mut [Value]) {
        let (Some(locals), targets) = (&mut self.crowd.locals, Vec::from_iter(arguments.iter().flat_map(targets_in)))
        else {
            return;
        };
        let others = self.instance_ids.keys().filter(|key| key.0 == callee);
        if others.clone().count() < MAX_INSTANCES || others.clone().any(|key| key.2 == targets) {
            return;
        }
        let objects = Vec::from_iter(targets.iter().flatten().map(|&target| self.memory[target].object));
        for &object in &objects {
            if let Origin::Addressed(id) = self.memory[object].origin {
                locals.insert(id);
            }
        }
        objects.into_iter().for_each(|object| self.give_up_if_escaped(object));
        for argument in arguments {
            if let Value::Pointer(pointer) = argument {
                *pointer = self.pooled(pointer.clone());
            }
        }
    }

    /// Which object a pointer points into does not matter if that is not tracked.
    pub(super) fn pooled(&mut self, pointer: Pointer) -> Pointer {
        let is_given_up = |&target: &RegionId| self.memory.object_of(target).untracked;
        if self.crowd.locals.is_none() || pointer.targets.is_empty() || !pointer.targets.iter().all(is_given_up) {
            return pointer;
        }
        let pool = self.memory.object(Origin::Untracked, "", &Kind::Void.into(), Span::default(), None);
        self.memory[pool].untracked = true;
        Pointer::start_of(pool)
    }
}

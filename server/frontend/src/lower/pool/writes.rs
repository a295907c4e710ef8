//! Watches the writes that may change a link, and the signs of a ring. Each restarts or gives up a count.

use super::{Aim, Cursor, Pool};
use crate::flow::build;
use crate::lower::access::Place;
use crate::lower::memory::{Origin, RegionId};
use crate::lower::pointer::Pointer;
use crate::lower::{Lowerer, Value};
use crate::typed::Kind;
use crate::typed::walks::Field;
use costdist_analysis::lang::Expr;

impl Lowerer<'_, '_> {
    /// A store of bytes, or of a pointer of another type, may write a link unnoticed.
    pub(in crate::lower) fn store_beside_links(&mut self, written: RegionId, place: &Place, value: &Value) {
        let is_raw = match value {
            Value::Int(number) => !build::is_zero(number) && place.ty.as_int().is_some_and(|int| int.bits == 8),
            Value::Pointer(pointer) => !pointer.is_only(RegionId::NULL) && self.cursor(&place.ty).is_none(),
            _ => false,
        };
        let start = place.route.as_ref().map_or(&place.pointer, |route| &route.start);
        let is_punned = match (place.field, &place.route) {
            (Some((record, _)), Some(route)) => {
                let is_node = start.walked.as_ref().is_some_and(|it| it.kind.aim == Aim::Node);
                is_node && route.strides.len() == 1 && self.pool_of(&Kind::Record(record).into()).is_none()
            }
            (field, route) => field.is_none() && route.as_ref().is_none_or(|route| route.strides.len() == 1),
        };
        if is_raw && is_punned && !self.memory[written].is_private() {
            self.overwrite_links(start);
        }
    }

    /// Anything may be written where this points.
    pub(in crate::lower) fn overwrite_links(&mut self, pointer: &Pointer) {
        if pointer.walked.as_ref().is_some_and(|it| it.kind.aim == Aim::Payload) {
            return;
        }
        for pool in 0..self.pools.len() {
            let is_walked = pointer.walked.as_ref().is_some_and(|it| it.kind.pool == pool);
            for target in pointer.objects() {
                let it = &self.memory[target];
                let (ty, field, holds_nodes) = (it.ty.clone(), it.field, it.holds_nodes);
                let has_link = self.pool_of(&ty).or(self.pool_linked_by(field)) == Some(pool);
                if is_walked || holds_nodes || has_link {
                    self.give_up_count(pool, pointer.points_into(target));
                }
            }
        }
    }

    /// Functions of ours may be called without being followed.
    pub(in crate::lower) fn give_up_counts(&mut self) {
        (0..self.pools.len()).for_each(|pool| self.give_up_count(pool, Expr::Bool(true)));
    }

    /// Code that is given the address of a link is there to set it.
    pub(in crate::lower) fn hand_over_link(&mut self, pointer: &Pointer) {
        if pointer.walked.as_ref().is_some_and(|it| it.kind.aim == Aim::Link) {
            self.overwrite_links(pointer);
        }
    }

    /// The pointer is stored in the region.
    pub(in crate::lower) fn relink(&mut self, written: RegionId, place: &Place, stored: &Pointer) {
        let Some(Cursor { pool, aim: Aim::Node }) = self.cursor(&place.ty) else { return };
        let (it, is_null) = (&self.memory[written], stored.is_only(RegionId::NULL));
        let may_be_link = match it.origin.is_tracked() && it.cell.is_some() {
            true => !it.is_private() && self.pool_linked_by(it.field).is_some(),
            false => place.field.is_none() || self.pool_linked_by(place.field) == Some(pool),
        };
        if !may_be_link {
            return;
        }
        let Pool { loose, links, .. } = self.pools[pool].clone();
        let own = loose.into_iter().find(|it| Some(it.0) == self.memory[written].parent && links.len() == 1);
        if let Some((_, state)) = own {
            // An object that is put into a list twice closes it.
            self.give_up_count(pool, build::and(Expr::Bool(!is_null), build::equals(Expr::Var(state.clone()), 2)));
            self.assign(&state, Expr::integer(if is_null { 1 } else { 2 }));
        }
        if !is_null {
            self.restart_walks();
        }
    }

    /// The value is about to be stored. A node that is linked to itself starts a ring, and so do two that link each other.
    pub(in crate::lower) fn note_self_link(&mut self, place: &Place, value: &Value) {
        let (Some(pool), Some(route), Value::Pointer(next)) = (self.pool_linked_by(place.field), &place.route, value)
        else {
            return;
        };
        let node = &route.start;
        let (Some(link), ends) = (place.field, [node.holder, next.holder]) else { return };
        let stores = &mut self.pools[pool].stores;
        let is_mutual = !next.is_only(RegionId::NULL) && ends != [None, None] && {
            stores.push((link, ends));
            let is_named = !ends.contains(&None);
            stores.iter().any(|&(other, [from, to])| [to, from] == ends && (other != link || is_named))
        };
        if is_mutual || (&node.targets, &node.base, &node.offset) == (&next.targets, &next.base, &next.offset) {
            self.suspect_a_ring(pool);
        }
    }

    /// A described node is linked to one that may come before it.
    pub(in crate::lower) fn link_back(&mut self, link: Option<Field>) {
        self.pool_linked_by(link).into_iter().for_each(|pool| self.give_up_count(pool, Expr::Bool(true)));
    }

    /// A loop that tests whether two nodes are the same may well go round a ring, unless it seeks a loose object.
    pub(in crate::lower) fn compare_nodes(&mut self, sides: [&Pointer; 2]) {
        let [Some(left), Some(right)] = sides.map(|side| side.walked.as_ref().map(|it| it.kind)) else { return };
        let is_loose =
            |side: &&Pointer| side.targets.iter().all(|&it| matches!(self.memory[it].origin, Origin::Pointee(_)));
        if left == right && left.aim != Aim::Payload && self.frame.rounds.is_some() && !sides.iter().any(is_loose) {
            self.suspect_a_ring(left.pool);
        }
    }

    fn suspect_a_ring(&mut self, pool: usize) {
        self.rings.push(self.pools[pool].record);
        self.memory.learned = true;
    }

    /// A link has been written.
    pub(in crate::lower) fn restart_walks(&mut self) {
        let instance = self.frame.instance;
        self.relinks += 1;
        let own = &mut self.instances[instance];
        self.memory.learned |= !std::mem::replace(&mut own.relinks, true) && own.is_reentered;
        self.restart_counts();
        self.own_locals().into_iter().for_each(|region| self.reset_successor(region));
    }

    pub(in crate::lower) fn restart_counts(&mut self) {
        for region in self.own_locals() {
            self.memory[region].walked.clone().inspect(|name| self.assign(name, Expr::integer(0)));
        }
    }

    fn own_locals(&self) -> Vec<RegionId> {
        let is_own = |&region: &RegionId| match self.memory[region].origin {
            Origin::Private(_, own) | Origin::Temporary(own, ..) => own == self.frame.instance,
            _ => false,
        };
        self.memory.cells.iter().copied().filter(is_own).collect()
    }

    /// For a value that was computed when `relinks` was this.
    pub(in crate::lower) fn outdate(&self, value: &mut Value, relinks: usize) {
        match value {
            Value::Pointer(pointer) if relinks != self.relinks => (pointer.walked, pointer.holder) = (None, None),
            Value::Record(parts) => parts.iter_mut().for_each(|(_, part)| self.outdate(part, relinks)),
            _ => {}
        }
    }
}

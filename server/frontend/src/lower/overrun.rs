//! Pointers that run out of an array or a union in a structure, into the fields beside it.
//!
//! Where the program and its inputs determine the offset, each access is tested. Where it hangs on unknown data, a test
//! would make every other field unknown, so the pointer is assumed to stay inside, with a note.

use super::access::Place;
use super::memory::RegionId;
use super::overlay::Spot;
use super::pointer::Pointer;
use super::probe::Check;
use super::{Lowerer, Lowering, Value};
use crate::Span;
use crate::flow::build;
use crate::typed::{IntType, Kind};
use costdist_algebra::Int;
use costdist_analysis::lang::{Builtin, Expr, Op, Relation};

#[derive(Clone, Debug)]
pub struct Overrun {
    /// The field that is meant.
    field: RegionId,
    /// When the pointer points into it.
    applies: Expr,
    /// How many bytes lie before the access and after it, on each side on which there are other fields.
    margins: Vec<Expr>,
    /// How many bytes into its object the access is, if that is no array.
    in_object: Option<Expr>,
}

impl Lowerer<'_, '_> {
    /// How an access of `size` bytes may run out of the fields that the pointer points into.
    pub(super) fn overruns(&mut self, pointer: &Pointer, size: Option<Expr>, span: Span) -> Vec<Overrun> {
        let mut overruns = Vec::new();
        for target in pointer.objects() {
            let field = self.extent(target);
            let (it, is_scattered) = (&self.memory[field], self.memory.is_scattered(field));
            let Some((record, position)) = it.field else { continue };
            let ty = self.checker.fields(record).expect("a field was found in it")[position].ty.clone();
            let room = self.checker.size(&ty).filter(|&room| room > 0);
            let size = size.clone().unwrap_or_else(|| self.unknown_number(span));
            let before = build::times(self.index_in(target, pointer), self.memory[target].unit);
            let start = self.bytes_of(field).filter(|_| target == field && !is_scattered);
            let in_object = start.map(|bytes| build::add(before.clone(), Expr::integer(bytes.start)));
            let before = match room {
                _ if target != field => self.unknown_number(span),
                Some(room) if is_scattered => build::builtin(Builtin::Rem, vec![before, Expr::integer(room)]),
                _ => before,
            };
            let (mut has_earlier, mut has_later) = (is_scattered, is_scattered);
            for (record, position) in self.memory.outwards(field).filter_map(|it| self.memory[it].field) {
                has_earlier |= position > 0;
                has_later |= self.checker.fields(record).is_some_and(|fields| position + 1 < fields.len());
            }
            let after =
                room.filter(|_| has_later).map(|room| match build::binary(Op::Sub, Expr::integer(room), size) {
                    spare if build::constant(&spare).is_some_and(|spare| *spare < Int::ZERO) => spare,
                    spare => build::binary(Op::Sub, spare, before.clone()),
                });
            let mut margins = Vec::from_iter(has_earlier.then_some(before).into_iter().chain(after));
            margins.retain(|margin| build::constant(margin).is_none_or(|bytes| *bytes < Int::ZERO));
            if !margins.is_empty() {
                overruns.push(Overrun { field, applies: pointer.points_into(target), margins, in_object });
            }
        }
        overruns
    }

    /// When the access leaves its field. None if it is assumed not to.
    fn runs_out(&mut self, overrun: &Overrun, span: Span) -> Option<Expr> {
        if overrun.margins.iter().any(|margin| build::constant(margin).is_some()) {
            return Some(overrun.applies.clone());
        }
        let all = overrun.margins.iter().cloned().reduce(build::add)?;
        // As a conversion that changes the value, since the analysis can rule that out by a condition on the parameters.
        let unsigned =
            Builtin::Wrap { signed: false, bits: IntType::pointer_sized(false, self.checker.model).bits.max(32) };
        let is_negative =
            |margin: &Expr| build::compare(Relation::Ne, Expr::Builtin(unsigned, vec![margin.clone()]), margin.clone());
        let is_outside = overrun.margins.iter().map(is_negative).reduce(build::or)?;
        self.confirms(Check::Overrun, all, span).then(|| build::and(overrun.applies.clone(), is_outside))
    }

    /// Changes what a write to the place may reach beside it.
    pub(super) fn spill(&mut self, place: &Place, value: &Value) -> Lowering<()> {
        for overrun in &place.overruns {
            let (object, span) = (self.memory[overrun.field].object, place.span);
            let own = self.memory.cells_in(overrun.field);
            let mut others = self.memory.cells_in(object);
            others.retain(|cell| !own.contains(cell) || self.memory.is_scattered(overrun.field));
            let note = format!("a pointer into `{}` is assumed to stay inside it", self.memory[overrun.field].spelling);
            let Some(condition) = self.runs_out(overrun, span) else {
                others.into_iter().for_each(|cell| self.assume(cell, note.clone()));
                continue;
            };
            let is_certain = condition == Expr::Bool(true);
            self.when(condition, span, |this| {
                let followed = match overrun.in_object.clone().filter(|_| place.route.is_none()) {
                    Some(bytes) => this.overlay(Spot::Bytes(object, bytes), place, value)?,
                    None => None,
                };
                let all = || this.memory.cells_in(object).into_iter().map(|cell| (cell, Expr::Bool(true))).collect();
                for (cell, is_hit) in followed.unwrap_or_else(all) {
                    this.when(is_hit, span, |this| {
                        match is_certain {
                            true => this.forget(cell, span),
                            false if others.contains(&cell) => this.overwrite(cell, &note, span),
                            false => {}
                        }
                        Ok(())
                    })?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// A pointer that may point anywhere would do so in the whole run, overrun or not. So it can only be cleared.
    fn overwrite(&mut self, region: RegionId, note: &str, span: Span) {
        let Some(cell) = self.memory[region].cell.clone() else { return };
        let Some(base) = cell.base else { return self.forget(region, span) };
        self.assume(region, note.to_owned());
        self.add_targets(region, &[RegionId::NULL].into());
        let (is_cleared, site) = (self.unknown_condition(span), Some(self.sites.at(span)));
        for name in [cell.value, base] {
            let zero = if self.memory[region].is_array { build::fill(Expr::integer(0)) } else { Expr::integer(0) };
            self.assign(&name, build::choose(is_cleared.clone(), zero, Expr::Var(name.clone()), site));
        }
    }

    /// What a read of the place gives, if `value` is what its field holds there.
    pub(super) fn unless_overrun(&mut self, place: &Place, mut value: Value) -> Value {
        for overrun in place.overruns.iter().filter(|_| matches!(place.ty.kind, Kind::Int(_))) {
            // An array input has a length of its own.
            if matches!(value, Value::Int(Expr::Unknown(..))) || self.memory[overrun.field].described {
                continue;
            }
            if let Some(condition) = self.runs_out(overrun, place.span) {
                let unknown = self.unknown(&place.ty, place.span);
                value = self.select(&condition, unknown, value, place.span);
            }
        }
        value
    }
}

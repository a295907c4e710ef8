//! Arrays and tables: objects of which the annotation gives only the number of elements.

use super::access::Place;
use super::memory::RegionId;
use super::pointer::Pointer;
use super::question::Given;
use super::{Lowerer, Lowering, Value};
use crate::Refusal;
use crate::flow::build;
use crate::typed::{IntType, Kind, Type};
use costdist_analysis::lang::{Expr, Relation};

#[derive(Clone, Debug)]
pub struct Extent {
    length: Expr,
    /// A closing entry follows.
    is_table: bool,
    /// Its pointers may be written, so those of the closing entry need not stay null.
    is_written: bool,
}

impl Lowerer<'_, '_> {
    pub(super) fn array_object(
        &mut self,
        length: &Given,
        is_table: bool,
        (ty, what): (&Type, &str),
    ) -> Lowering<Pointer> {
        let is_untyped = ty.pointee().is_some_and(|element| element.kind == Kind::Void);
        let region = self.own_object((ty, what), is_untyped.then(|| IntType::char(false).into()));
        let element = self.memory[region].ty.clone();
        if self.checker.size(&element).is_none() || ty.pointee().is_some_and(Type::is_array) {
            let message = format!("the elements of `{what}` are arrays or have no known size, so leave it as `_`");
            return Err(Refusal::error(length.span, message));
        }
        if is_table && !matches!(element.kind, Kind::Pointer(_) | Kind::Record(_)) {
            let message = format!("`{what}` holds no pointers, so it is no table; write `string(L)` or `array(N)`");
            return Err(Refusal::error(length.span, message));
        }
        self.element(Pointer::start_of(region), Expr::integer(1), &element, length.span);
        let size = self.size_of(length)?;
        let is_written = self.memory[region].extent.as_ref().is_some_and(|it| it.is_written);
        self.memory[region].extent = Some(Extent { length: self.shared("length", size), is_table, is_written });
        Ok(Pointer::start_of(region))
    }

    /// The first index past the region, with the note that says that no read comes there.
    pub(super) fn end_of_extent(&mut self, region: RegionId) -> Option<(Expr, String)> {
        let object = self.memory.object_of(region);
        let Extent { length, is_table, .. } = object.extent.clone()?;
        let note = format!("reads of `{}` are assumed to stay inside it", object.spelling.trim_start_matches('*'));
        let length = build::add(length, Expr::integer(u8::from(is_table)));
        Some((build::times(length, self.steps_per_element(region)?), note))
    }

    /// How far an index into the region moves from one element of its object to the next.
    fn steps_per_element(&mut self, region: RegionId) -> Option<u64> {
        let mut count = 1_u64;
        for inner in Vec::from_iter(self.memory.outwards(region).filter(|&it| self.memory[it].parent.is_some())) {
            let (record, position) = self.memory[inner].field?;
            count = count.checked_mul(self.checker.fields(record)?[position].ty.count()?)?;
        }
        let (ty, unit) = (self.memory[region].ty.clone(), self.memory[region].unit);
        count.checked_mul(self.checker.size(&ty)?)?.checked_div(unit)
    }

    /// What is read at this index, unless that is in the closing entry of a table, which `[_]` does not describe.
    pub(super) fn unless_closing(&mut self, region: RegionId, index: Expr, read: Value, place: &Place) -> Value {
        let extent = self.memory.object_of(region).extent.clone().filter(|it| it.is_table);
        let Some(Extent { length, is_written, .. }) = extent else { return read };
        let (steps, is_pointer) = (self.steps_per_element(region), matches!(read, Value::Pointer(_)));
        let is_null = is_pointer && !is_written && steps == Some(1);
        if !is_null && !self.memory[region].is_given {
            return read;
        }
        // What lies further on is outside the table, and a test for `>=` is the one that bounds a loop.
        let mut is_closing = match steps {
            Some(steps) => build::compare(Relation::Ge, self.stable(index), build::times(length, steps)),
            None => Expr::Bool(true),
        };
        if is_pointer && !is_null {
            let is_kept = build::indicator(self.unknown_condition(place.span));
            is_closing = build::and(is_closing, build::is_true(self.pin(is_kept, None)));
        }
        let closing = if is_pointer { self.zero(region) } else { self.unknown(&place.ty, place.span) };
        self.select(&is_closing, closing, read, place.span)
    }

    /// A pointer in the region is written.
    pub(super) fn reopen_table(&mut self, region: RegionId) {
        let object = self.memory[region].object;
        if let Some(extent) = self.memory[object].extent.as_mut().filter(|_| self.frame.instance != 0) {
            let is_news = !std::mem::replace(&mut extent.is_written, true);
            self.memory.learned |= is_news;
        }
    }
}

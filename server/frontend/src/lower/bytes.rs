//! `memset`, `memcpy` and the other library functions that write through a pointer.

use super::access::Place;
use super::alias::Write;
use super::call::Argument;
use super::memory::{Origin, RegionId};
use super::pointer::Pointer;
use super::{Lowerer, Lowering, Value};
use crate::Span;
use crate::flow::build;
use crate::typed::{IntType, Kind, Rank, arithmetic};
use costdist_algebra::Int;
use costdist_analysis::lang::{Expr, Op};
use std::ops::Range;

impl Lowerer<'_, '_> {
    /// Whether this is a function that is known to write only a given number of bytes.
    pub(super) fn write_bytes(&mut self, name: &str, arguments: &[Argument], span: Span) -> Lowering<bool> {
        let Some((Value::Pointer(to), _)) = arguments.first() else { return Ok(false) };
        let (size, byte) = match (name, &arguments[1..]) {
            ("memset", [(Value::Int(byte), _), (Value::Int(size), _)]) => (size.clone(), build::constant(byte)),
            ("bzero" | "explicit_bzero", [(Value::Int(size), _)]) => (size.clone(), Some(&Int::ZERO)),
            ("memcpy" | "memmove", [(Value::Pointer(from), _), (Value::Int(size), _)])
                if self.copy_bytes(to, from, size, span)? =>
            {
                return Ok(true);
            }
            ("memcpy" | "memmove" | "strncpy", [_, (Value::Int(size), _)]) => (size.clone(), None),
            _ => return Ok(false),
        };
        if byte != Some(&Int::ZERO) {
            self.overwrite_links(to);
        }
        let Some(reached) = self.reached_cells(to, &size) else {
            return self.write_unknown(to, Some(size), span).map(|()| true);
        };
        for (cell, is_covered) in reached {
            let value = byte.filter(|_| is_covered).map_or(Value::Untracked, |byte| self.repeated(byte, cell));
            self.set_all(cell, value, span);
        }
        for region in to.objects() {
            self.forget_aliases(region, &Place::whole(region, &Kind::Void.into(), span), Write::default());
        }
        Ok(true)
    }

    /// A library function may write through each of its pointers, apart from those to constants.
    pub(super) fn write_through(&mut self, name: &str, arguments: &[Argument], span: Span) -> Lowering<()> {
        let size = match (name, arguments) {
            ("fread", [_, (Value::Int(each), _), (Value::Int(count), _), _]) => {
                Some(build::binary(Op::Mul, each.clone(), count.clone()))
            }
            ("read" | "pread" | "recv" | "recvfrom", [_, _, (Value::Int(size), _), ..]) => Some(size.clone()),
            _ => None,
        };
        for (value, ty) in arguments {
            let Some(target) = ty.pointee().filter(|target| !target.element().qualifiers.constant) else { continue };
            // A structure that is only declared, such as `FILE`, belongs to the library.
            let is_hidden = matches!(target.kind, Kind::Record(id) if self.checker.fields(id).is_none());
            if let (Value::Pointer(pointer), false) = (value, is_hidden) {
                self.overwrite_links(pointer);
                self.write_unknown(pointer, size.clone(), span)?;
            }
        }
        Ok(())
    }

    pub(super) fn write_unknown(&mut self, to: &Pointer, size: Option<Expr>, span: Span) -> Lowering<()> {
        let overruns = self.overruns(to, size, span);
        self.store(&Place { overruns, ..Place::at(to.clone(), &Kind::Void.into(), span) }, Value::Untracked)
    }

    /// What an element of the cell holds if each of its bytes is this one.
    fn repeated(&self, byte: &Int, cell: RegionId) -> Value {
        let byte = byte & Int::from(255);
        match self.memory[cell].ty.as_int() {
            _ if byte.is_zero() => self.zero(cell),
            Some(int) if int.bits % 8 == 0 => {
                let repeated = (0..int.bytes()).fold(Int::ZERO, |all, _| (all << 8) + &byte);
                Value::Int(arithmetic::admit(Expr::integer(repeated), IntType { rank: Rank::Char, ..int }))
            }
            _ => Value::Untracked,
        }
    }

    /// The cells that these bytes touch, and whether they are all of each, if that is the same in every run.
    fn reached_cells(&mut self, to: &Pointer, size: &Expr) -> Option<Vec<(RegionId, bool)>> {
        if let Some(whole) = self.whole_region(to, size) {
            return Some(self.memory.cells_in(whole).into_iter().map(|cell| (cell, true)).collect());
        }
        let [target] = to.objects()[..] else { return None };
        let object = self.memory.object_of(target);
        if !matches!(object.ty.kind, Kind::Record(_)) || object.is_array || object.untracked {
            return None;
        }
        let offset = build::times(self.index_in(target, to), self.memory[target].unit);
        let [offset, size] = [&offset, size].map(|it| u64::try_from(build::constant(it)?).ok());
        let start = self.bytes_of(target).filter(|_| !self.memory.is_scattered(target))?.start.checked_add(offset?)?;
        let (end, mut reached) = (start.checked_add(size?)?, Vec::new());
        for cell in self.memory.cells_in(self.memory[target].object) {
            let bytes = self.bytes_of(cell)?;
            if bytes.start < end && start < bytes.end {
                reached.push((cell, start <= bytes.start && bytes.end <= end));
            }
        }
        Some(reached)
    }

    /// The bytes of its object among which the region lies.
    pub(super) fn bytes_of(&mut self, region: RegionId) -> Option<Range<u64>> {
        let it = &self.memory[region];
        let (ty, count) = (it.ty.clone(), it.count);
        let Some(parent) = it.parent else { return Some(0..self.checker.size(&ty)?) };
        let ((record, position), around) = (it.field?, self.bytes_of(parent)?);
        if self.memory.is_scattered(region) || self.checker.fields(record)?[position].is_bit_field() {
            return Some(around);
        }
        let (start, size) = (around.start + self.start_in_parent(region)?, self.checker.size(&ty)?);
        Some(start..count.map_or(u64::MAX, |count| start.saturating_add(size.saturating_mul(count))))
    }

    /// The region of which these bytes are all.
    fn whole_region(&mut self, pointer: &Pointer, size: &Expr) -> Option<RegionId> {
        let [region] = pointer.objects()[..] else { return None };
        let (ty, count) = (self.memory[region].ty.clone(), self.memory[region].count?);
        let is_open_ended = matches!(self.memory[region].origin, Origin::Pointee(_))
            && self.memory[self.memory[region].object].is_array;
        let covers = build::constant(size) == Some(&(Int::from(self.checker.size(&ty)?) * count));
        let is_whole = covers && build::is_zero(&pointer.offset) && !is_open_ended && !self.memory.is_scattered(region);
        let is_tracked = self.memory[region].origin.is_tracked() && !self.memory.object_of(region).untracked;
        (is_whole && is_tracked).then_some(region)
    }

    /// Whether the `memcpy` could be followed: it copies one element, or all of an array of integers.
    fn copy_bytes(&mut self, to: &Pointer, from: &Pointer, size: &Expr, span: Span) -> Lowering<bool> {
        let regions = [&to.objects()[..], &from.objects()].concat();
        let Some(ty) = regions.first().map(|&first| self.memory[first].ty.unqualified()) else { return Ok(false) };
        if ty.kind == Kind::Void || !regions.iter().all(|&it| self.same_type(&self.memory[it].ty.clone(), &ty)) {
            return Ok(false);
        }
        if self.checker.size(&ty).is_some_and(|bytes| build::constant(size) == Some(&bytes.into())) {
            let source = self.dereference(from.clone(), &ty, span);
            let (value, target) = (self.load(&source)?, self.dereference(to.clone(), &ty, span));
            return self.store(&target, value).map(|()| true);
        }
        let (Some(target), Some(source)) = (self.whole_region(to, size), self.whole_region(from, size)) else {
            return Ok(false);
        };
        let from = &self.memory[source];
        if ty.kind != from.ty.kind || from.ty.qualifiers.volatile || from.unconverted {
            return Ok(false);
        }
        let (Some(ours), Some(theirs), Some(_)) = (self.cell(target), self.cell(source), ty.as_int()) else {
            return Ok(false);
        };
        self.assign(&ours.value, Expr::Var(theirs.value));
        self.forget_aliases(target, &Place::whole(target, &ty, span), Write::AS_DECLARED);
        Ok(true)
    }
}

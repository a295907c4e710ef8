//! Reads that stay inside their string or array, as they do in every run that has a meaning.
//!
//! That bounds a search for a sentinel by the size of what is searched. It is an assumption, so it is made only for
//! the loops that nothing else bounds: a run that would read outside is taken to end there.

use super::Lowerer;
use super::access::Place;
use super::memory::{Origin, RegionId};
use super::pointer::Pointer;
use crate::Span;
use crate::flow::build;
use crate::typed::FunctionId;
use costdist_analysis::lang::{Builtin, Expr, Relation};

#[derive(Clone, Debug, Default)]
pub struct Confined {
    /// By name.
    pub loops: Vec<String>,
    /// All loops, as where only the range of a type bounds some.
    pub is_everywhere: bool,
    /// A run that would read outside never ends instead, which shows whether there is any other.
    pub hangs: bool,
}

impl Confined {
    pub fn is_anywhere(&self) -> bool {
        self.is_everywhere || !self.loops.is_empty()
    }
}

impl Lowerer<'_, '_> {
    pub(super) fn stay_inside(&mut self, target: RegionId, place: &Place) {
        let index = self.index_in(target, &place.pointer);
        self.stay_inside_at(target, &place.pointer, index, place.span)
    }

    /// The library passes the byte that lies this far on from the pointer.
    pub(super) fn pass_byte(&mut self, pointer: &Pointer, at: &Expr, span: Span) {
        for target in pointer.objects() {
            let (unit, ty) = (self.memory[target].unit, self.memory[target].ty.clone());
            let size = self.checker.size(&ty).filter(|_| ty.as_int().is_some() && !self.memory.is_scattered(target));
            // A string function may be given more bytes than the string has.
            let Some(size) = size.filter(|_| self.memory[target].text.is_none()) else { continue };
            let steps =
                build::builtin(Builtin::Quot, vec![at.clone(), Expr::integer(if unit == 0 { size } else { unit })]);
            self.stay_inside_at(target, pointer, build::add(self.index_in(target, pointer), steps), span);
        }
    }

    pub(super) fn stay_inside_at(&mut self, target: RegionId, pointer: &Pointer, index: Expr, span: Span) {
        if self.frame.returns.is_none() || self.question.measures_return || build::constant(&index).is_some() {
            return;
        }
        let Some((is_outside, note)) = self.is_outside(target, index) else {
            self.clues.searched.insert(self.memory[target].object);
            return;
        };
        self.frame.searches = true;
        if !self.is_confined() || is_outside == Expr::Bool(false) {
            return;
        }
        self.findings.confined.insert(note);
        let ends = self.when(build::and(pointer.points_into(target), is_outside), span, |this| {
            match this.question.confined.hangs {
                true => this.forever(("never", span), |_| Ok(None)),
                false => this.halt(span),
            }
        });
        // Only a loop that would nest too deep fails, and the run then goes on as if nothing were assumed.
        ends.ok();
    }

    /// What a confined loop calls is confined too.
    pub(super) fn confine_callee(&mut self, callee: FunctionId) {
        self.memory.learned |= self.is_confined() && self.confined_callees.insert(callee);
    }

    pub(super) fn is_confined(&self) -> bool {
        let Some(function) = self.instances[self.frame.instance].function else { return false };
        let name = &*self.checker.function(function).name;
        let is_here = |open: &String| self.frame.loops > 0 && open.split('#').next() == Some(name);
        (self.question.confined.is_everywhere && self.frame.loops > 0)
            || self.confined_callees.contains(&function)
            || self.question.confined.loops.iter().any(is_here)
    }

    /// With the note that says that it is not. None if the size is not known.
    fn is_outside(&mut self, region: RegionId, index: Expr) -> Option<(Expr, String)> {
        if let Some((end, note)) = self.end_of_extent(region) {
            return Some((is_outside(index, end), note));
        }
        let (it, ty) = (&self.memory[region], self.memory[region].ty.clone());
        // A pointer that steps over structures or rows makes one region of the arrays in all of them.
        let array = self.memory.outwards(region).filter(|&outer| self.memory[outer].is_array).last();
        let array = array.filter(|&outermost| self.memory[outermost].is_declared_array);
        let is_pointed_to =
            |array| matches!(self.memory[array].origin, Origin::Pointee(_)) && self.memory[array].parent.is_none();
        let array = array.filter(|&array| !is_pointed_to(array));
        let Some(array) = array.map(|array| &self.memory[array]) else {
            let name = it.spelling.strip_prefix('*').unwrap_or(&it.spelling);
            let note = format!("`{name}` is assumed not to be read past its closing 0");
            return Some((self.is_past_the_end(region, index)?, note));
        };
        // An array of one element at the end of a structure is the old way to write one of any length.
        let count = it.count.filter(|_| array.count.is_some_and(|count| count > 1))?;
        let (unit, note) = (it.unit, format!("reads of `{}` are assumed to stay inside it", array.spelling));
        let steps = match unit {
            0 => count,
            _ => count.checked_mul(self.checker.size(&ty)?)? / unit,
        };
        Some((is_outside(index, Expr::integer(steps)), note))
    }
}

fn is_outside(index: Expr, end: Expr) -> Expr {
    build::or(build::compare(Relation::Lt, index.clone(), Expr::integer(0)), build::compare(Relation::Ge, index, end))
}

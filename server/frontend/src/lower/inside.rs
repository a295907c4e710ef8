//! Reads that stay inside their string or array, as they do in every run that has a meaning.
//!
//! That bounds a search for a sentinel by the size of what is searched. It is an assumption, so it is made only for
//! the loops that nothing else bounds: a run that would read outside is taken to end there.

use super::access::Place;
use super::memory::{Origin, RegionId};
use super::{Lowerer, Lowering};
use crate::flow::build;
use crate::typed::FunctionId;
use costdist_analysis::lang::{Expr, Relation};

#[derive(Clone, Default)]
pub struct Confined {
    /// By name.
    pub loops: Vec<String>,
    /// A run that would read outside never ends instead, which shows whether there is any other.
    pub hangs: bool,
}

impl Lowerer<'_, '_> {
    pub(super) fn stay_inside(&mut self, target: RegionId, place: &Place) -> Lowering<()> {
        let index = self.index_in(target, &place.pointer);
        if self.frame.returns.is_none() || self.question.measures_return || build::constant(&index).is_some() {
            return Ok(());
        }
        let Some((is_outside, note)) = self.is_outside(target, index) else { return Ok(()) };
        self.frame.searches = true;
        if !self.is_confined() || is_outside == Expr::Bool(false) {
            return Ok(());
        }
        self.findings.confined.insert(note);
        self.when(build::and(place.pointer.points_into(target), is_outside), place.span, |this| {
            match this.question.confined.hangs {
                true => this.forever(("never", place.span), |_| Ok(None)),
                false => this.halt(place.span),
            }
        })
    }

    /// What a confined loop calls is confined too.
    pub(super) fn confine_callee(&mut self, callee: FunctionId) {
        self.memory.learned |= self.is_confined() && self.confined_callees.insert(callee);
    }

    pub(super) fn is_confined(&self) -> bool {
        let Some(function) = self.instances[self.frame.instance].function else { return false };
        let name = &*self.checker.function(function).name;
        let is_here = |open: &String| self.frame.loops > 0 && open.split('#').next() == Some(name);
        self.confined_callees.contains(&function) || self.question.confined.loops.iter().any(is_here)
    }

    /// With the note that says that it is not. None if the size is not known.
    fn is_outside(&mut self, region: RegionId, index: Expr) -> Option<(Expr, String)> {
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
        let steps = count.checked_mul(self.checker.size(&ty)?)?.checked_div(unit)?;
        let is_before = build::compare(Relation::Lt, index.clone(), Expr::integer(0));
        Some((build::or(is_before, build::compare(Relation::Ge, index, Expr::integer(steps))), note))
    }
}

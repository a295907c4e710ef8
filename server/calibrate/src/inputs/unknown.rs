//! Makes up the data that the annotation leaves unknown. Any value is right for it, so the aim is only that the call
//! does not crash, and that it takes many edges.

use super::laws::{TOO_LARGE, clamped};
use super::memory::{Memory, Value};
use super::{Domain, Generator, MAX_CELLS, Miss, Room, Scale};
use crate::driver::{FLOAT_SCALE, allocates};
use costdist_frontend::calibration::{CType, TypeId};
use std::mem;

/// How many unknown pointers may lead to an object.
const MAX_DEPTH: usize = 5;

/// By how many bytes a pointer may be out of line.
const MAX_SHIFT: i64 = 4;

/// A longer array is filled only as far as the sizes in the case can reach.
const WHOLE_ARRAY: usize = 512;

/// How the numbers of one array, or the single numbers of one case, are chosen.
#[derive(Clone, Copy)]
pub enum Style {
    Any,
    /// Up to the size of the case, so that they can serve as lengths and indices.
    Sizes,
    Bits,
    /// From the code.
    Words,
    Printable,
    Sorted,
    Same,
}

pub struct Filler<'a, 'g> {
    generator: &'a mut Generator<'g>,
    size: i64,
    /// The elements of an array of unknown length.
    room: usize,
    singles: Style,
    /// Pointers may be null, and single numbers far larger than the arrays.
    pub is_bold: bool,
    left: usize,
    pub has_filled: bool,
}

impl Style {
    pub fn of_array(generator: &mut Generator) -> Style {
        use Style::*;
        [Any, Any, Any, Sizes, Sizes, Bits, Words, Words, Printable, Sorted, Same][generator.random.usize(..11)]
    }

    fn number(self, generator: &mut Generator, (low, high): (i64, i64), size: i64) -> i64 {
        let number = match self {
            Style::Any | Style::Same => generator.random.i64(low..=high),
            Style::Sizes | Style::Sorted => generator.spread(size.min(high)),
            Style::Bits => generator.random.i64(0..2),
            Style::Words => generator.words.pick((low, high), &mut generator.random).unwrap_or(0),
            Style::Printable => generator.random.i64(32..127),
        };
        number.clamp(low, high)
    }

    pub fn numbers(self, generator: &mut Generator, range: (i64, i64), count: usize, size: i64) -> Vec<Value> {
        let mut numbers = Vec::from_iter((0..count).map(|_| self.number(generator, range, size)));
        match self {
            Style::Sorted => numbers.sort_unstable(),
            Style::Same => numbers.fill(Style::Words.number(generator, range, size)),
            _ => {}
        }
        numbers.into_iter().map(|number| Value::Number(number, Some(Domain::Range(range.0, range.1)))).collect()
    }
}

impl<'a, 'g> Filler<'a, 'g> {
    /// `greatest` is the greatest length that the annotation gives.
    pub fn new(generator: &'a mut Generator<'g>, scale: Scale, greatest: usize) -> Filler<'a, 'g> {
        let size =
            if greatest > 0 { generator.size_at(scale).min(greatest as i64).max(4) } else { generator.size_at(scale) };
        let most = greatest.max(size as usize) + 2 + MAX_SHIFT as usize;
        let room = match generator.room {
            Room::Linear => most,
            Room::Ample => 8 * most + 64,
            Room::Square => most * most + 1024,
        };
        let is_bold = generator.random.u8(..4) == 0;
        let singles = [Style::Sizes, Style::Sizes, Style::Bits, if is_bold { Style::Words } else { Style::Sizes }];
        let singles = singles[generator.random.usize(..4)];
        Filler { generator, size, room, singles, is_bold, left: MAX_CELLS, has_filled: false }
    }

    pub fn fill(&mut self, memory: &mut Memory) -> Result<(), Miss> {
        let layout = self.generator.layout;
        for (at, &ty) in layout.specimen.arguments.iter().enumerate() {
            let mut value = mem::take(&mut memory.arguments[at]);
            self.value(&mut value, ty, &[], memory)?;
            memory.arguments[at] = value;
        }
        let keeps_globals = self.generator.random.u8(..4) == 0;
        for (at, global) in &layout.globals {
            let mut value = mem::take(&mut memory.globals[*at]);
            self.has_filled |= matches!(value, Value::Unset);
            // The function that a global starts out with is one that the analysis does not count.
            if !(keeps_globals && matches!(value, Value::Unset)) || layout.holds_function(global.ty) {
                self.value(&mut value, global.ty, &[], memory)?;
            }
            memory.globals[*at] = value;
        }
        for (number, stub) in layout.stubs.iter().enumerate() {
            for (which, ty) in [stub.results, stub.writes].into_iter().enumerate() {
                let (mut value, Some(ty)) = (mem::take(&mut memory.stubs[number][which]), ty) else { continue };
                if stub.declared.is_some_and(allocates) && !self.is_bold {
                    value = Value::Elements(vec![Value::Number(0, Some(Domain::Range(0, 1))); crate::driver::RESULTS]);
                }
                self.value(&mut value, ty, &[ty], memory)?;
                memory.stubs[number][which] = value;
            }
        }
        // Filling one may add others.
        let mut next = 0;
        while let Some(object) = memory.objects.get_mut(next) {
            let (mut elements, ty, mut trail) = (mem::take(&mut object.elements), object.ty, object.trail.clone());
            let is_indexed = |it: &CType| matches!(*it, CType::Pointer { target, is_indexed: true, .. } if layout.stored(target) == ty);
            let length = match () {
                _ if object.is_complete => 0,
                _ if !layout.types.iter().any(is_indexed) || trail.contains(&ty) => 1,
                _ if trail.len() > 1 && !layout.is_scalar(ty) => 2,
                _ => self.room,
            };
            trail.push(ty);
            self.array(&mut elements, ty, length, &trail, memory)?;
            memory.objects[next].elements = elements;
            next += 1;
        }
        Ok(())
    }

    fn range(&self, ty: TypeId) -> Option<(i64, i64)> {
        match &self.generator.layout.types[ty] {
            CType::Int { low, high, .. } => Some((clamped(low), clamped(high))),
            CType::Float { .. } => Some((-FLOAT_SCALE << 8, FLOAT_SCALE << 8)),
            _ => None,
        }
    }

    fn value(&mut self, value: &mut Value, ty: TypeId, trail: &[TypeId], memory: &mut Memory) -> Result<(), Miss> {
        self.left = self.left.checked_sub(1).ok_or(TOO_LARGE)?;
        let (layout, is_unset) = (self.generator.layout, matches!(value, Value::Unset));
        match layout.types[ty] {
            CType::Int { .. } | CType::Float { .. } if is_unset => {
                let range = self.range(ty).unwrap_or_default();
                let style = match self.generator.random.u8(..16) {
                    _ if matches!(layout.types[ty], CType::Float { .. }) => Style::Any,
                    0..2 => Style::Bits,
                    2..5 if self.is_bold => Style::Words,
                    5..8 if self.is_bold => Style::Any,
                    _ => self.singles,
                };
                *value = Value::Number(
                    style.number(self.generator, range, self.size),
                    Some(Domain::Range(range.0, range.1)),
                );
                self.has_filled = true;
            }
            CType::Pointer { target, is_indexed, .. } if is_unset => {
                // Code that goes through bytes a word at a time tests their address.
                let is_bytes = self.range(layout.stored(target)).is_some_and(|range| range.1 <= 255);
                let shift =
                    if self.is_bold && is_indexed && is_bytes { self.generator.random.i64(0..MAX_SHIFT) } else { 0 };
                // A chain of nodes has to end.
                let repeats = trail.iter().filter(|&&it| it == target).count();
                let ends = trail.len() >= MAX_DEPTH || (repeats > 0 && self.generator.random.usize(..4) <= repeats);
                *value = match layout.stubs.iter().position(|stub| stub.function == Some(target)) {
                    _ if self.is_bold && self.generator.random.u8(..8) == 0 => Value::Null,
                    Some(number) => Value::Function(number),
                    None if ends => Value::Null,
                    None => Value::Pointer(memory.add(layout.stored(target), false, trail.into())?, shift),
                };
                self.has_filled = true;
            }
            CType::Array { element, length } => {
                let length =
                    length.filter(|it| *it > 0).map_or(self.room, |it| (it as usize).min(self.room.max(WHOLE_ARRAY)));
                self.array(value, element, length, trail, memory)?
            }
            CType::Record { is_union: false, .. } => {
                layout.fields(ty).try_for_each(|(at, field)| self.value(value.field(at), field.ty, trail, memory))?
            }
            CType::Record { .. } => {
                let is_given = |at: usize| matches!(&*value, Value::Fields(fields) if fields.contains_key(&at));
                let fields = Vec::from_iter(layout.fields(ty).filter(|(at, _)| is_unset || is_given(*at)));
                if let Some((at, field)) = self.generator.random.choice(fields) {
                    self.value(value.field(at), field.ty, trail, memory)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn array(
        &mut self,
        value: &mut Value,
        element: TypeId,
        length: usize,
        trail: &[TypeId],
        memory: &mut Memory,
    ) -> Result<(), Miss> {
        let elements = value.elements();
        // What lies past the part that the annotation describes is only there to be written to.
        let described = if elements.is_empty() { length } else { elements.len() };
        elements.resize(elements.len().max(length), Value::Unset);
        let Some(range) = self.range(element) else {
            return elements.iter_mut().try_for_each(|inner| self.value(inner, element, trail, memory));
        };
        self.left = self.left.checked_sub(elements.len()).ok_or(TOO_LARGE)?;
        let is_float = matches!(self.generator.layout.types[element], CType::Float { .. });
        let style = Style::of_array(self.generator);
        let numbers = style.numbers(self.generator, range, elements.len(), if is_float { range.1 } else { self.size });
        for (at, (inner, number)) in elements.iter_mut().zip(numbers).enumerate() {
            if matches!(inner, Value::Unset) {
                *inner = number;
                self.has_filled |= at < described;
            }
        }
        Ok(())
    }
}

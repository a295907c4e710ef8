//! Strings. Beside its characters a string has numbers that say where its zeros are, so a walk along it is a count.

use super::access::Place;
use super::entry::Arrays;
use super::memory::RegionId;
use super::pointer::Pointer;
use super::question::{Characters, Given};
use super::{Lowerer, Lowering};
use crate::flow::{self, Stmt, build};
use crate::typed::{IntType, Kind, Type, arithmetic};
use crate::{Refusal, Span};
use costdist_algebra::Int;
use costdist_analysis::Law;
use costdist_analysis::lang::{Builtin, Expr, Name, Relation};

#[derive(Clone, Debug)]
pub struct Text {
    /// No character before this place is 0. In a string that is never written, the one there is.
    pub length: Name,
    /// Where a 0 was last written, and where the first one stood. Each is -1 once that 0 is gone.
    zeros: [Name; 2],
    is_written: bool,
    /// The annotation says which characters it holds.
    is_known: bool,
    /// It stands for many strings.
    is_many: bool,
}

impl Lowerer<'_, '_> {
    pub(super) fn string_object(
        &mut self,
        length: &Given,
        characters: &Characters,
        (ty, what): (&Type, &str),
        is_many: bool,
        arrays: &mut Arrays,
    ) -> Lowering<Pointer> {
        // One line of a log is one object, wherever it is passed.
        let line = match characters {
            Characters::Listed(_, line @ Expr::Var(_)) => Some(line),
            _ => None,
        };
        if let Some((_, known)) = arrays.iter().find(|(input, _)| Some(input) == line) {
            return Ok(known.clone());
        }
        let is_untyped = ty.pointee().is_some_and(|element| element.kind == Kind::Void);
        let region = self.own_object((ty, what), is_untyped.then(|| IntType::char(false).into()));
        self.describe_text(region, (length, characters), what, is_many)?;
        arrays.extend(line.map(|line| (line.clone(), Pointer::start_of(region))));
        Ok(Pointer::start_of(region))
    }

    /// A string in a declared array.
    pub(super) fn describe_buffer(&mut self, place: &Place, length: &Given, characters: &Characters) -> Lowering<()> {
        let what = self.checker.sources.text(place.span);
        let region = self.described_region(&place.pointer, place.ty.element(), place)?;
        if self.memory.is_scattered(region) || self.memory[region].count != place.ty.count() {
            let message = format!("`{what}` is part of a larger array, so it cannot be given a string");
            return Err(Refusal::unsupported(place.span, message));
        }
        let fixed = |value: &Expr| {
            let is_random = value.free_variables().iter().any(|name| self.question.inputs.contains(name));
            (!is_random).then(|| (value.clone(), value.clone()))
        };
        if let Some((count, (_, most))) = place.ty.count().zip(length.limits.clone().or_else(|| fixed(&length.value))) {
            match build::compare(Relation::Lt, most, Expr::integer(count)) {
                Expr::Bool(true) => {}
                Expr::Bool(false) => {
                    let message =
                        format!("`{what}` has room for {} characters and the closing 0", count.saturating_sub(1));
                    return Err(Refusal::error(length.span, message));
                }
                fits => self.findings.conditions.push((fits, length.span)),
            }
        }
        self.describe_text(region, (length, characters), what, false)
    }

    fn describe_text(
        &mut self,
        region: RegionId,
        (length, characters): (&Given, &Characters),
        what: &str,
        is_many: bool,
    ) -> Lowering<()> {
        let (span, ty) = (length.span, self.memory[region].ty.clone());
        let Some(int) = ty.as_int() else {
            return Err(Refusal::error(span, format!("`{what}` does not hold characters, so it cannot be a string")));
        };
        if is_many && matches!(characters, Characters::Drawn(_)) {
            return Err(Refusal::error(span, "only a single string can have random characters; leave these unknown"));
        }
        self.element(Pointer::start_of(region), Expr::integer(1), &ty, span);
        self.memory.mark(region, |region| &mut region.is_given);
        let (Some(cell), Some(text)) = (self.cell(region), self.make_text(region)) else { return Ok(()) };
        let mut is_known = true;
        match characters {
            Characters::Unknown => is_known = false,
            Characters::Drawn(given) => {
                self.require_no_zero(given, int)?;
                let pointer = Pointer::start_of(region);
                let place = Place::at(pointer.clone(), &Type::pointer_to(ty), span);
                self.describe_array(&pointer, &place, given, &mut Arrays::new())?;
            }
            Characters::Listed(lines, _) if int.bits > 8 && !lines.iter().all(|line| line.is_ascii()) => {
                let message = format!("`{what}` holds wide characters, so text for it must be ASCII; use `string(L)`");
                return Err(Refusal::error(span, message));
            }
            Characters::Listed(lines, line) => {
                is_known = lines.iter().all(|line| !line.contains(&0));
                self.assign(&cell.value, one_of(lines, 0, line, int))
            }
        }
        let size = match characters {
            Characters::Listed(..) => length.value.clone(),
            _ => self.size_of(length)?,
        };
        for name in text.zeros.iter().chain([&text.length]) {
            self.assign(name, size.clone());
        }
        self.memory[region].text = Some(Text { is_known, is_many, ..text });
        Ok(())
    }

    fn require_no_zero(&mut self, given: &Given, int: IntType) -> Lowering<()> {
        let is_zero = |value: &Expr| build::is_zero(&arithmetic::admit(value.clone(), int));
        let law = self.question.laws.iter().find(|(name, _)| given.value == Expr::Var(name.clone())).map(|it| &it.1);
        let room = Expr::integer(Int::ONE << usize::from(int.bits));
        let avoids_zero = match (law, given.limits.clone()) {
            (Some(Law::Points(points)), Some(_)) => Expr::Bool(!points.iter().any(|point| is_zero(&point.0))),
            (_, Some((low, high))) => build::and(
                build::compare(Relation::Ge, low, Expr::integer(1)),
                build::compare(Relation::Lt, high, room),
            ),
            _ => Expr::Bool(false),
        };
        match avoids_zero {
            Expr::Bool(true) => {}
            Expr::Bool(false) => {
                let message = "no character of a string is 0, and these may be; try `uniform(1, 255)`";
                return Err(Refusal::error(given.span, message));
            }
            condition => self.findings.conditions.push((condition, given.span)),
        }
        Ok(())
    }

    /// Starts to follow the zeros of an array of integers.
    fn make_text(&mut self, region: RegionId) -> Option<Text> {
        if self.memory[region].text.is_none() {
            let (cell, it) = (self.cell(region)?, &self.memory[region]);
            let (hint, owner) = (it.hint.clone(), it.owner);
            let [length, cut, end] = ["length", "cut", "end"].map(|part| {
                self.memory.variables.add(&format!("{hint}_{part}"), flow::Variable { owner, ..Default::default() })
            });
            let text = Text { length, zeros: [cut, end], is_written: false, is_known: false, is_many: false };
            self.memory[region].text = Some(text);
            self.memory.texts.insert(cell.value, region);
            self.memory.learned = true;
        }
        self.memory[region].text.clone()
    }

    /// Whether all that the pointer may point into is a string.
    pub(super) fn is_text(&self, pointer: &Pointer) -> bool {
        let objects = pointer.objects();
        !objects.is_empty() && objects.iter().all(|&it| self.memory[it].text.is_some())
    }

    /// Of a string that the annotation gives: whether the index lies past a closing 0 that is still there.
    pub(super) fn is_past_the_end(&self, region: RegionId, index: Expr) -> Option<Expr> {
        let text = self.memory[region].text.as_ref().filter(|_| self.memory[region].is_given)?;
        let end = self.closing_zero(region)?;
        let is_there = build::compare(Relation::Ge, end.clone(), Expr::integer(0));
        Some(build::and(build::compare(Relation::Gt, index, end), build::or(Expr::Bool(!text.is_written), is_there)))
    }

    /// Where a 0 stands that ends the string at the latest, or -1 if it is gone.
    pub(super) fn closing_zero(&self, region: RegionId) -> Option<Expr> {
        let text = self.memory[region].text.as_ref()?;
        Some(Expr::Var(if text.is_written { &text.zeros[1] } else { &text.length }.clone()))
    }

    pub(super) fn is_many(&self, region: RegionId) -> bool {
        self.memory[region].text.as_ref().is_some_and(|text| text.is_many)
    }

    /// The character at this place of the array `characters`.
    pub(super) fn character(&mut self, region: RegionId, characters: &Name, index: Expr, span: Span) -> Option<Expr> {
        let (text, int) = (self.memory[region].text.clone()?, self.memory[region].ty.as_int()?);
        let index = if build::is_stable(&index) { index } else { self.pin(index, None) };
        let is = |relation, place: &Name| build::compare(relation, index.clone(), Expr::Var(place.clone()));
        let (site, unknown) = (Some(self.sites.at(span)), self.unknown_int(int, span));
        let mut held = Expr::Builtin(Builtin::Get, vec![Expr::Var(characters.clone()), index.clone()]);
        if self.memory[region].unconverted {
            held = arithmetic::admit(held, int);
        }
        let is_inside = is(Relation::Lt, &text.length);
        let is_own = self.memory[region].is_given && !self.memory[region].is_declared_array;
        // No read lies past the end here, which spares the solvers most cases.
        if self.is_confined() && is_own && !text.is_known && build::constant(&index).is_none() {
            if text.is_written {
                return Some(build::choose(is(Relation::Eq, &text.zeros[1]), Expr::integer(0), unknown, site));
            }
            let found = self.pin(if text.is_many { unknown } else { held }, Some(int));
            let not_zero = build::choose(build::equals(found.clone(), 0), Expr::integer(1), found, site);
            return Some(build::choose(is_inside, not_zero, Expr::integer(0), site));
        }
        if text.is_known && !text.is_written {
            let beyond = build::choose(is(Relation::Eq, &text.length), Expr::integer(0), unknown, site);
            return Some(build::choose(is_inside, held, beyond, site));
        }
        let is_end = match text.is_written {
            true => build::or(is(Relation::Eq, &text.zeros[0]), is(Relation::Eq, &text.zeros[1])),
            false => is(Relation::Eq, &text.length),
        };
        let is_followed = !text.is_many && (text.is_known || !text.is_written);
        let is_inside = if text.is_written { build::and(build::not(is_end.clone()), is_inside) } else { is_inside };
        let held = build::choose(is_end, Expr::integer(0), if is_followed { held } else { unknown }, site);
        let found = self.temporary("character", Some(int));
        self.assign(&found, held);
        let found = Expr::Var(found);
        // Any data at all, read in this way, is a string of that length.
        let not_zero = build::choose(build::equals(found.clone(), 0), Expr::integer(1), found.clone(), site);
        Some(build::choose(is_inside, not_zero, found, site))
    }

    /// Assigns to the characters of a string, and moves its zeros to match.
    pub(super) fn assign_text(&mut self, region: RegionId, characters: &Name, mut value: Expr) {
        let Some(text) = self.memory[region].text.as_mut() else { return };
        let is_news = self.frame.instance != 0 && !std::mem::replace(&mut text.is_written, true);
        let Text { length, zeros: [cut, end], is_many, .. } = text.clone();
        self.memory.learned |= is_news;
        let (none, zero) = (Expr::integer(-1), Expr::integer(0));
        let updates = match &mut value {
            Expr::Builtin(Builtin::Set, parts) if !is_many && parts[0] == Expr::Var(characters.clone()) => {
                let [index, written] = [1, 2].map(|at| self.pin(build::take(&mut parts[at]), None));
                (parts[1], parts[2]) = (index.clone(), written.clone());
                let old = |name: &Name| Expr::Var(name.clone());
                let is_at = |name: &Name| build::compare(Relation::Eq, index.clone(), old(name));
                let choose = |condition, then, otherwise| build::choose(condition, then, otherwise, None);
                let either = |then, otherwise| choose(build::equals(written.clone(), 0), then, otherwise);
                let kept = |name: &Name| choose(is_at(name), none.clone(), old(name));
                [
                    either(Expr::Builtin(Builtin::Min, vec![old(&length), index.clone()]), old(&length)),
                    either(index.clone(), kept(&cut)),
                    either(old(&end), kept(&end)),
                ]
            }
            Expr::Builtin(Builtin::Fill, element) if !is_many && build::is_zero(&element[0]) => {
                [(); 3].map(|()| zero.clone())
            }
            Expr::Array(elements) if !is_many => {
                let solid =
                    elements.iter().take_while(|it| build::constant(it).is_some_and(|it| !it.is_zero())).count();
                let first_zero =
                    if elements.get(solid).is_some_and(build::is_zero) { Expr::integer(solid) } else { none };
                [Expr::integer(solid), first_zero.clone(), first_zero]
            }
            _ => [zero, none.clone(), none],
        };
        self.emit(Stmt::Assign(characters.clone(), value));
        [length, cut, end].iter().zip(updates).for_each(|(name, value)| self.assign(name, value));
    }

    /// `write` copies a string of `count` characters and its 0 to where the pointer points.
    pub(super) fn write_string(
        &mut self,
        to: &Pointer,
        count: &Expr,
        write: impl FnOnce(&mut Self) -> Lowering<()>,
    ) -> Lowering<()> {
        let is_buffer = |region: &RegionId| {
            let it = &self.memory[*region];
            let holds_bytes = it.ty.as_int().is_some_and(|int| int.bits == 8) && !it.ty.qualifiers.volatile;
            let is_followed = it.origin.is_tracked() && !self.memory.object_of(*region).untracked && !it.is_private();
            holds_bytes && is_followed && !self.memory.is_scattered(*region) && !self.is_many(*region)
        };
        let buffer = if let [only] = to.objects()[..] { Some(only).filter(is_buffer) } else { None };
        let Some(region) = buffer else { return write(self) };
        let ty = self.memory[region].ty.clone();
        self.element(Pointer::start_of(region), Expr::integer(1), &ty, self.memory[region].span);
        let Some(text) = self.make_text(region) else { return write(self) };
        let (start, before) = (self.pin(to.offset.clone(), None), self.pin(Expr::Var(text.length.clone()), None));
        write(self)?;
        let end = build::add(start.clone(), count.clone());
        let is_joined = build::compare(Relation::Le, start, before.clone());
        self.assign(&text.length, build::choose(is_joined, end.clone(), before, None));
        text.zeros.iter().for_each(|zero| self.assign(zero, end.clone()));
        Ok(())
    }
}

/// The characters of the line with this number. `first` is the number of the first of `lines`.
fn one_of(lines: &[Vec<u8>], first: usize, line: &Expr, int: IntType) -> Expr {
    if let [only] = lines {
        return Expr::Array(only.iter().chain([&0]).map(|&byte| arithmetic::admit(Expr::integer(byte), int)).collect());
    }
    let (below, above) = lines.split_at(lines.len() / 2);
    let middle = first + below.len();
    let is_below = Expr::compare(Relation::Lt, line.clone(), Expr::integer(middle));
    Expr::If(is_below.into(), one_of(below, first, line, int).into(), one_of(above, middle, line, int).into(), None)
}

//! Initialisers, flattened to a list of parts with their values.

use super::{Checked, Checker};
use crate::Refusal;
use crate::syntax::{MAX_NESTING, MAX_TOKENS, Node};
use crate::typed::{Expr, ExprKind, Initializer, Kind, Step, Type};
use rustc_hash::FxHashMap;

/// The aggregates being filled, outermost first, each with the index of its present member.
type Cursor = Vec<(Type, u64)>;

/// What the elements of a list give a value, each with the index of its first part. The latest counts.
#[derive(Default)]
struct Given {
    whole: FxHashMap<Vec<Step>, usize>,
    /// The aggregates around those.
    partly: FxHashMap<Vec<Step>, usize>,
}

impl Given {
    fn add(&mut self, path: Vec<Step>, index: usize) {
        self.partly.extend((0..path.len()).map(|length| (path[..length].to_vec(), index)));
        self.whole.insert(path, index);
    }

    /// As in gcc, a copied structure is dropped whole if a member of it is given later.
    fn overrides(&self, path: &[Step], index: usize) -> bool {
        let around = (0..=path.len()).filter_map(|length| self.whole.get(&path[..length]));
        around.chain(self.partly.get(path)).any(|&later| later > index)
    }
}

impl Checker<'_> {
    /// Also gives the length that it implies for an array.
    pub(super) fn initializer(&mut self, node: &Node, ty: &Type) -> Checked<(Initializer, u64)> {
        self.count_values(ty);
        let mut parts = Vec::new();
        if node.kind == "initializer_list" {
            self.fill(node, ty, &[], &mut parts)?;
        } else {
            let value = self.expression(node)?;
            self.place_value(value, ty, Vec::new(), &mut parts);
        }
        let first_steps = parts.iter().filter_map(|(path, _)| path.first());
        let length =
            first_steps.map(|step| if let Step::Index(index) = step { index.saturating_add(1) } else { 0 }).max();
        Ok((parts, length.unwrap_or(0)))
    }

    fn fill(&mut self, list: &Node, ty: &Type, prefix: &[Step], parts: &mut Initializer) -> Checked<()> {
        let is_aggregate = self.member_type(ty, 0).is_some();
        if let [only] = &list.children[..]
            && !only.kind.starts_with("initializer_")
            && (!is_aggregate || self.is_string_for(only, ty))
        {
            let value = self.expression(only)?;
            self.place_value(value, ty, prefix.to_vec(), parts);
            return Ok(());
        }
        if !is_aggregate || list.children.is_empty() {
            // The part is still mentioned, for an array's length and for the effects of its values.
            let mut inner = Vec::new();
            self.loose_values(list, &mut inner)?;
            parts.extend(inner.into_iter().map(|value| (prefix.to_vec(), self.convert(value, ty))));
            parts.push((prefix.to_vec(), self.make(list, ExprKind::Int(0.into()), self.int().into())));
            return Ok(());
        }
        let (mut cursor, first) = (vec![(ty.clone(), 0)], parts.len());
        let is_designated = list.children.iter().any(|element| element.kind == "initializer_pair");
        let mut given = Given::default();
        for element in &list.children {
            let (cursors, value) = match element.kind {
                "initializer_pair" => (self.designate(element, ty)?, self.part(element, "value")?),
                _ => (vec![cursor.clone()], element),
            };
            let is_range = cursors.len() > 1;
            for start in cursors {
                let before = parts.len();
                cursor = start;
                let path = self.fill_next(value, &mut cursor, prefix, parts)?;
                if is_range && parts[before..].iter().any(|(_, value)| value.has_effects()) {
                    let message = "a value with effects is not handled for a range; put it in a variable first";
                    return Err(Refusal::unsupported(self.span(value), message));
                }
                if parts.len() > MAX_TOKENS {
                    let message = format!("this initialiser passes the limit of {MAX_TOKENS} values");
                    return Err(Refusal::unsupported(self.span(element), message));
                }
                path.filter(|_| is_designated).into_iter().for_each(|path| given.add(path, before));
            }
        }
        if is_designated {
            let own = parts.split_off(first).into_iter().zip(first..);
            parts.extend(own.filter(|((path, _), index)| !given.overrides(path, *index)).map(|(part, _)| part));
        }
        Ok(())
    }

    fn loose_values(&mut self, list: &Node, values: &mut Vec<Expr>) -> Checked<()> {
        for element in &list.children {
            let node = if element.kind == "initializer_pair" { self.part(element, "value")? } else { element };
            if node.kind == "initializer_list" {
                self.loose_values(node, values)?
            } else {
                values.push(self.value(node)?)
            }
        }
        Ok(())
    }

    /// Gives the value to the member at the cursor, going into it where braces were left out, and returns its path.
    fn fill_next(
        &mut self,
        node: &Node,
        cursor: &mut Cursor,
        prefix: &[Step],
        parts: &mut Initializer,
    ) -> Checked<Option<Vec<Step>>> {
        let value = if node.kind == "initializer_list" { None } else { Some(self.expression(node)?) };
        while let Some((aggregate, index)) = cursor.last().cloned().filter(|_| cursor.len() < MAX_NESTING) {
            let Some((member, is_padding)) = self.member_type(&aggregate, index) else {
                cursor.pop();
                self.advance(cursor);
                continue;
            };
            let is_whole = value.as_ref().is_none_or(|value| match (&member.kind, &value.ty.kind) {
                (Kind::Record(a), Kind::Record(b)) if a == b => true,
                _ => self.is_string_for(node, &member) || self.member_type(&member, 0).is_none(),
            });
            if is_padding {
                self.advance(cursor);
            } else if !is_whole {
                cursor.push((member, 0));
            } else {
                let step =
                    |(ty, at): &(Type, u64)| if ty.is_array() { Step::Index(*at) } else { Step::Field(*at as usize) };
                let path: Vec<Step> = prefix.iter().copied().chain(cursor.iter().map(step)).collect();
                match value {
                    Some(value) => self.place_value(value, &member, path.clone(), parts),
                    None => self.fill(node, &member, &path, parts)?,
                }
                self.advance(cursor);
                return Ok(Some(path));
            }
        }
        Ok(None)
    }

    fn advance(&self, cursor: &mut Cursor) {
        if let Some((aggregate, index)) = cursor.last_mut() {
            let is_union = matches!(aggregate.kind, Kind::Record(id) if self.is_union(id));
            *index = if is_union { u64::MAX } else { index.saturating_add(1) };
        }
    }

    /// The member's type, and whether it is an unnamed bit-field.
    fn member_type(&mut self, aggregate: &Type, index: u64) -> Option<(Type, bool)> {
        match &aggregate.kind {
            Kind::Array(element, length) => (index < length.unwrap_or(u64::MAX)).then(|| ((**element).clone(), false)),
            Kind::Record(id) => {
                let fields = self.fields(*id)?;
                fields.get(usize::try_from(index).ok()?).map(|field| (field.ty.clone(), field.is_padding()))
            }
            _ => None,
        }
    }

    /// The cursor that the designators give, or several if there are ranges.
    fn designate(&mut self, pair: &Node, ty: &Type) -> Checked<Vec<Cursor>> {
        let (mut cursors, mut current) = (vec![Cursor::new()], ty.clone());
        for designator in pair.all("designator") {
            let refusal = |checker: &Self| {
                let message =
                    format!("this designator names no known member or constant index{}", checker.missing_headers());
                Refusal::unsupported(checker.span(designator), message)
            };
            let mut repeats = 0;
            let indices: Vec<u64> = match current.kind {
                Kind::Record(id) => {
                    let name = self.text(designator.children.first().unwrap_or(designator));
                    let path = self.member_path(id, name).ok_or_else(|| refusal(self))?;
                    path.into_iter().map(|index| index as u64).collect()
                }
                Kind::Array(..) => {
                    let mut ends = Vec::new();
                    for end in &designator.children {
                        let index = self.expression(end)?.as_int().and_then(|index| u64::try_from(index).ok());
                        ends.push(index.ok_or_else(|| refusal(self))?);
                    }
                    if let [first, last] = ends[..] {
                        let most = (MAX_TOKENS / cursors.len()) as u64;
                        repeats = last.checked_sub(first).filter(|&n| n < most).ok_or_else(|| refusal(self))?;
                    }
                    ends.into_iter().take(1).collect()
                }
                _ => break,
            };
            for index in indices {
                let (member, _) = self.member_type(&current, index).ok_or_else(|| refusal(self))?;
                let aggregate = &std::mem::replace(&mut current, member);
                let longer = |cursor: Cursor| {
                    (index..=index + repeats).map(move |at| [&cursor[..], &[(aggregate.clone(), at)]].concat())
                };
                cursors = cursors.into_iter().flat_map(longer).collect();
            }
        }
        Ok(cursors)
    }

    fn is_string_for(&self, node: &Node, ty: &Type) -> bool {
        let holds_characters = |element: &Type| matches!(element.kind, Kind::Int(_) | Kind::Opaque(_));
        self.is_string(node) && matches!(&ty.kind, Kind::Array(element, _) if holds_characters(element))
    }

    fn place_value(&mut self, value: Expr, ty: &Type, path: Vec<Step>, parts: &mut Initializer) {
        if let (Kind::Array(element, length), ExprKind::Variable(string)) = (&ty.kind, &value.kind)
            && let Some(characters) = self.variable(*string).initializer.clone()
        {
            for (step, character) in characters.iter().take(length.map_or(usize::MAX, |length| length as usize)) {
                parts.push(([&path[..], step].concat(), self.convert(character.clone(), element)));
            }
        } else {
            let value = self.decay(value);
            parts.push((path, self.convert(value, ty)));
        }
    }
}

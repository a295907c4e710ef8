//! Reading, writing and comparing the nodes of a [`Chain`].
//!
//! A field holds what the annotation says if the node lies below all in which that field has been written. A link that
//! was written to skip nodes still leads down. Both are taken for granted until [`crate::flow::order`] fails to prove them.

use super::access::Place;
use super::alias::Write;
use super::chain::{Chain, Content, NodeField, Part};
use super::memory::{Origin, RegionId};
use super::pointer::Pointer;
use super::probe::Claim;
use super::reliance::Reliance;
use super::{Lowerer, Lowering, Value};
use crate::annotation::Form;
use crate::flow::build;
use crate::typed::{FunctionId, Kind, RecordId, Type, arithmetic};
use crate::{Refusal, Span};
use costdist_analysis::lang::{Builtin, Expr, Name, Op, Relation};

impl Lowerer<'_, '_> {
    pub(super) fn node_member(
        &mut self,
        (chain, part): (usize, Part),
        whole: &Pointer,
        field: Option<(RecordId, usize)>,
        span: Span,
    ) -> Pointer {
        let declared = field.and_then(|(record, position)| Some(self.checker.fields(record)?[position].clone()));
        let holds_links = field.is_some() && self.memory.chains[chain].fields.iter().any(|it| it.key == field);
        // A pointer into any other array stays in it, and nothing is known of what that holds.
        if declared.is_some_and(|it| (it.ty.is_array() && !holds_links) || it.is_bit_field()) {
            return self.fresh_memory(span, span);
        }
        let part = field.map_or(Part::Somewhere, |field| self.part_of_member(chain, part, field));
        whole.moved_to(self.node_region(chain, part))
    }

    pub(super) fn node_moved(
        &mut self,
        (chain, part): (usize, Part),
        pointer: &Pointer,
        bytes: Option<i64>,
    ) -> Pointer {
        let part = match (part, bytes) {
            (Part::At(start), Some(bytes)) => match start.saturating_add(bytes) {
                sum if sum == 0 || Part::At(sum) == self.memory.chains[chain].hook => Part::At(sum),
                sum => Part::Moved(sum),
            },
            _ => Part::Somewhere,
        };
        pointer.moved_to(self.node_region(chain, part))
    }

    /// Whether this part starts an array of two elements of this size, which are the links of a tree.
    pub(super) fn holds_both_links(&mut self, (chain, part): (usize, Part), stride: Option<u64>) -> bool {
        let [first, second, ..] = &self.memory.chains[chain].fields[..] else { return false };
        let (Part::At(start), Some((record, position))) = (part, first.key.filter(|_| first.key == second.key)) else {
            return false;
        };
        let next = Part::At(start.saturating_add_unsigned(stride.unwrap_or(0)));
        [[part, next], [next, part]].contains(&[first.part, second.part])
            && self.checker.fields(record).is_some_and(|fields| fields[position].ty.count() == Some(2))
    }

    /// The element of that array which the index picks.
    pub(super) fn either_link(
        &mut self,
        (chain, part): (usize, Part),
        start: &Pointer,
        index: &Expr,
        span: Span,
    ) -> Pointer {
        let links = &self.memory.chains[chain].fields;
        let other = if links[0].part == part { links[1].part } else { links[0].part };
        let [first, second] = [part, other].map(|it| self.node_region(chain, it));
        let site = Some(self.sites.at(span));
        let base =
            build::choose(build::equals(index.clone(), 0), Expr::integer(first.0), Expr::integer(second.0), site);
        Pointer { targets: [first, second].into(), base: self.pin(base, None), ..start.clone() }
    }

    pub(super) fn load_node(
        &mut self,
        target: RegionId,
        (index, part): (usize, Part),
        place: &Place,
    ) -> Lowering<Value> {
        let (chain, span) = (self.memory.chains[index].clone(), place.span);
        let rank = self.stable(place.pointer.offset.clone());
        let found = self.field_at(&chain, part, &place.ty).filter(|_| !place.ty.qualifiers.volatile);
        let value = match found.map(|at| (at, &chain.fields[at])) {
            Some((at, field)) => {
                if matches!(field.content, Content::Link(_) | Content::Back) {
                    self.leave_at_null(build::and(place.pointer.points_into(target), chain.is_null(&rank)), span);
                }
                self.field_value((index, &chain), (at, field), &rank, place)
            }
            None => {
                self.clues.node_reads.insert((index, part));
                self.unknown(&place.ty, span)
            }
        };
        if chain.sentinel.is_none() {
            return Ok(value);
        }
        let outside = match self.in_sentinel(&chain, part, place) {
            Some(place) => self.load(&place)?,
            None => self.unknown(&place.ty, span),
        };
        Ok(self.select(&chain.closes(&rank), outside, value, span))
    }

    /// To follow a null link is undefined. A run that would is taken to stop going round, so a walk still has a bound.
    fn leave_at_null(&mut self, is_null: Expr, span: Span) {
        let function = self.instances[self.frame.instance].function;
        let recurses = function.is_some_and(|id: FunctionId| self.recursive.contains_key(&id));
        if let Some(label) = self.frame.rounds.or(self.frame.returns.filter(|_| recurses))
            && is_null != Expr::Bool(false)
        {
            self.exit_when(is_null, label, span);
        }
    }

    fn field_value(
        &mut self,
        (index, chain): (usize, &Chain),
        (at, field): (usize, &NodeField),
        rank: &Expr,
        place: &Place,
    ) -> Value {
        let span = place.span;
        let is_written = self.written_fields.contains(&(index, at));
        let lies_below = |this: &mut Self, claim: Claim, ranks: &Name| {
            // The first node of a ring has two ranks, so only that nothing was written can be shown of it.
            let rank =
                if chain.form == Form::Ring && chain.sentinel.is_none() { Expr::integer(1) } else { rank.clone() };
            !is_written || this.claims(claim, rank, Expr::Var(ranks.clone()), span)
        };
        let (below, site) = (build::add(rank.clone(), Expr::integer(-1)), Some(self.sites.at(span)));
        let is_intact = lies_below(self, Claim::Intact(index, at), &field.written);
        let node = |this: &mut Self, rank: Expr| Pointer::to(this.node_region(index, chain.hook), rank);
        let mut value = match &field.content {
            Content::Link(side) if !is_intact => {
                let levels = place.pointer.levels.clone().map(|levels| build::add(levels, Expr::integer(-1)));
                if chain.form != Form::Ring && lies_below(self, Claim::LeadsOn(index, at), &field.broken) {
                    let is_tree = chain.form == Form::Tree;
                    let most = match self.successor_of(&place.pointer) {
                        _ if is_tree => self.subtree(&place.pointer, below, *side, span).0,
                        successor => successor.map_or(below, Expr::Var),
                    };
                    let mut lower = Expr::Builtin(Builtin::Min, vec![most, self.unknown_number(span)]);
                    if is_tree {
                        lower = Expr::Builtin(Builtin::Max, vec![Expr::integer(0), lower]);
                    }
                    return Value::Pointer(Pointer { levels, ..node(self, lower) });
                }
                let root = self.node_region(index, Part::At(0));
                self.escape(&[root].into());
                return self.unknown(&place.ty, span);
            }
            Content::Back if is_intact || lies_below(self, Claim::LeadsOn(index, at), &field.broken) => {
                let several = Expr::Builtin(Builtin::Max, vec![Expr::integer(1), self.unknown_number(span)]);
                let above = self.stable(build::add(rank.clone(), if is_intact { Expr::integer(1) } else { several }));
                let is_past = build::compare(Relation::Gt, above.clone(), chain.size.clone());
                return Value::Pointer(node(self, build::choose(is_past, Expr::integer(0), above, site)));
            }
            Content::Back => {
                let root = self.node_region(index, Part::At(0));
                self.escape(&[root].into());
                return self.unknown(&place.ty, span);
            }
            Content::Same(Value::Pointer(first))
                if !is_intact
                    && self.inner_list(field).is_some()
                    && lies_below(self, Claim::LeadsOn(index, at), &field.broken) =>
            {
                let rank = Expr::Builtin(Builtin::Min, vec![first.offset.clone(), self.unknown_number(span)]);
                return Value::Pointer(Pointer { offset: rank, ..first.clone() });
            }
            _ if !is_intact => return self.unknown(&place.ty, span),
            Content::Link(side) if chain.form == Form::Tree => {
                let (size, levels) = self.subtree(&place.pointer, below, *side, span);
                Value::Pointer(Pointer { levels, ..node(self, size) })
            }
            Content::Link(_) if chain.form == Form::Ring && chain.sentinel.is_none() => {
                let second = build::add(chain.size.clone(), Expr::integer(-1));
                let is_first = build::compare(Relation::Le, rank.clone(), Expr::integer(0));
                Value::Pointer(node(self, build::choose(is_first, second, below, site)))
            }
            Content::Link(_) => Value::Pointer(node(self, below)),
            Content::Same(Value::Untracked) => self.unknown(&place.ty, span),
            Content::Same(value) => value.clone(),
            Content::Drawn(array) => {
                let mut position = build::binary(Op::Sub, chain.size.clone(), rank.clone());
                if chain.form == Form::Ring && chain.sentinel.is_none() {
                    position = build::choose(chain.closes(rank), Expr::integer(0), position, site);
                }
                let element = Expr::Builtin(Builtin::Get, vec![array.clone(), position]);
                Value::Int(field.ty.as_int().map_or(element.clone(), |int| arithmetic::admit(element, int)))
            }
        };
        for (own, exception) in &field.exceptions {
            let is_it = self.is_same_rank(chain, rank, own, span);
            value = self.select(&is_it, exception.clone(), value, span);
        }
        match value {
            Value::Int(number) => Value::Int(super::access::reinterpret(number, &field.ty, &place.ty)),
            other => other,
        }
    }

    /// Gives the rank of the node's new successor, if the link of a list is given one.
    pub(super) fn store_node(
        &mut self,
        (index, part): (usize, Part),
        place: &Place,
        value: Value,
    ) -> Lowering<Option<Expr>> {
        let (chain, span) = (self.memory.chains[index].clone(), place.span);
        let rank = self.stable(place.pointer.offset.clone());
        if self.frame.describing {
            return self.describe_node((index, part), place, rank, value).map(|()| None);
        }
        let exact = self.field_at(&chain, part, &place.ty);
        let size = self.checker.size(&place.ty).filter(|_| place.ty.kind != Kind::Void);
        let hook = self.node_region(index, chain.hook);
        let (mut is_kept, mut successor) = (false, None);
        for (at, field) in chain.fields.iter().enumerate() {
            if !self.overlaps(field, part, size) {
                continue;
            }
            let next = match &value {
                _ if exact != Some(at) || !matches!(field.content, Content::Link(_) | Content::Back) => None,
                Value::Pointer(next) if next.targets.iter().all(|&it| it == RegionId::NULL) => Some(Expr::integer(0)),
                Value::Pointer(next) if next.is_only(hook) && chain.form == Form::List => Some(next.offset.clone()),
                _ => None,
            };
            let stays_inside = |first: RegionId| matches!(&value, Value::Pointer(it) if exact == Some(at) && it.objects().iter().all(|&it| it == first));
            let shortens = self.inner_list(field).is_some_and(stays_inside);
            is_kept |= next.is_some() || shortens;
            if let (Some(next), Content::Link(_), Form::List) = (&next, &field.content, chain.form) {
                successor = Some(self.pin(next.clone(), None));
            }
            let leads_on = shortens
                || next.is_some_and(|next| {
                    let (low, high) =
                        if let Content::Back = field.content { (rank.clone(), next) } else { (next, rank.clone()) };
                    self.claims(Claim::Skips(index, at), low, high, span)
                });
            if !leads_on && matches!(&value, Value::Pointer(next) if self.has_nodes(next)) {
                self.link_back(field.key);
            }
            let rank = if chain.form == Form::Ring { self.unknown_number(span) } else { rank.clone() };
            self.mark_written((index, at), rank, leads_on, span);
        }
        if chain.sentinel.is_some() {
            let outside = self.in_sentinel(&chain, part, place);
            self.when(chain.closes(&rank), span, |this| match (outside, chain.sentinel) {
                (Some(place), _) => this.store(&place, value.clone()),
                (None, Some(sentinel)) if size.is_none() || part == Part::Somewhere => {
                    this.forget(sentinel, span);
                    Ok(())
                }
                _ => Ok(()),
            })?;
        }
        if !is_kept {
            self.lose(&value);
        }
        self.forget_aliases(hook, place, Write::default());
        Ok(successor)
    }

    /// The nodes of the list that the field holds in every node. Any of them, or null, starts one that is no longer.
    fn inner_list(&self, field: &NodeField) -> Option<RegionId> {
        let Content::Same(Value::Pointer(first)) = &field.content else { return None };
        let [only] = first.objects()[..] else { return None };
        let is_list = self.node_of(only).is_some_and(|it| self.memory.chains[it.0].form == Form::List);
        (is_list && field.exceptions.is_empty()).then_some(only)
    }

    /// `with: first->length = 20`.
    fn describe_node(&mut self, (index, part): (usize, Part), place: &Place, rank: Expr, value: Value) -> Lowering<()> {
        let chain = self.memory.chains[index].clone();
        let found = self.field_at(&chain, part, &place.ty);
        let is_link = found.is_some_and(|at| matches!(chain.fields[at].content, Content::Link(_) | Content::Back));
        if is_link || chain.is_many || chain.form == Form::Tree || part == Part::Somewhere {
            let message =
                format!("this lies in a node of `{}`; give it inside that shape, for all nodes", chain.spelling);
            return Err(Refusal::error(place.span, message));
        }
        if found.is_none() {
            let field = self.node_field(part, place.field, place.ty.clone(), Content::Same(Value::Untracked));
            self.memory.chains[index].fields.push(field);
        }
        let exception = (self.shared("node", rank), self.shared_value("value", value));
        self.memory.chains[index].fields[found.unwrap_or(chain.fields.len())].exceptions.push(exception);
        Ok(())
    }

    fn mark_written(&mut self, (chain, at): (usize, usize), rank: Expr, leads_on: bool, span: Span) {
        self.memory.learned |= self.written_fields.insert((chain, at));
        let NodeField { written, broken, .. } = self.memory.chains[chain].fields[at].clone();
        for ranks in [Some(written), (!leads_on).then_some(broken)].into_iter().flatten() {
            let either = build::choose(self.unknown_condition(span), rank.clone(), Expr::Var(ranks.clone()), None);
            self.assign(&ranks, either);
        }
    }

    /// A store through a pointer of which little is known may be one into a node. A null only cuts a list short.
    pub(super) fn touch_nodes(&mut self, written: RegionId, place: &Place, is_null: bool) {
        let object = self.memory.object_of(written);
        let is_its_own = object.described
            || object.may_be_old
            || matches!(object.origin, Origin::Pointee(it) if self.memory[it].is_private());
        if matches!(object.origin, Origin::Static(_)) && !matches!(object.ty.kind, Kind::Record(_)) {
            return;
        }
        let is_lost = written == RegionId::ANYWHERE;
        for (index, chain) in self.memory.chains.clone().iter().enumerate() {
            let root = self.node_region(index, Part::At(0));
            for (at, field) in chain.fields.iter().enumerate() {
                if !self.may_alias((place.ty.element(), place.field), (&field.ty, field.key)) {
                    continue;
                }
                let is_named = place.field.is_some() && field.key.is_some();
                let is_pointed_to = is_lost && self.memory[root].escaped && place.ty.pointee().is_some();
                if !is_its_own && (is_named || is_pointed_to) {
                    let anywhere = self.unknown_number(place.span);
                    self.mark_written((index, at), anywhere, is_null, place.span);
                } else if !self.memory.object_of(written).is_own {
                    self.findings.relied_on.insert(Reliance::Unaliased(chain.spelling.clone()));
                }
            }
        }
    }

    /// Code that is not seen may take nodes out of a chain that it can reach.
    pub(super) fn touch_reachable_nodes(&mut self, callee: &str, span: Span) {
        for (index, chain) in self.memory.chains.clone().iter().enumerate() {
            let root = self.node_region(index, Part::At(0));
            let may_shorten = self.memory[root].escaped && chain.form != Form::Ring;
            for (at, field) in chain.fields.iter().enumerate() {
                let (object, call) = (chain.spelling.clone(), callee.to_owned());
                if may_shorten && matches!(field.content, Content::Link(_) | Content::Back) {
                    let anywhere = self.unknown_number(span);
                    self.mark_written((index, at), anywhere, true, span);
                }
                let note =
                    if may_shorten { Reliance::Shortened { object, call } } else { Reliance::Spared { object, call } };
                self.findings.relied_on.insert(note);
            }
        }
    }

    /// Such code may take out the first nodes too, if it can reach what points to them. False if the region holds no list.
    pub(super) fn drop_first_nodes(&mut self, region: RegionId, callee: &str, span: Span) -> bool {
        let it = &self.memory[region];
        let Some(cell) = it.cell.as_ref().filter(|_| it.is_given && !it.is_array) else { return false };
        let is_list =
            |target: &RegionId| self.node_of(*target).is_some_and(|it| self.memory.chains[it.0].form == Form::List);
        let Some(node) = cell.targets.iter().copied().find(is_list) else { return false };
        let (ty, object) = (it.ty.clone(), it.spelling.clone());
        let Ok(Value::Pointer(old)) = self.load(&Place::whole(region, &ty, span)) else { return false };
        self.escape(&[node].into());
        let rank = Expr::Builtin(Builtin::Min, vec![old.offset.clone(), self.unknown_number(span)]);
        let mut value = Value::Pointer(Pointer::to(node, rank));
        if !old.is_only(node) {
            let other = self.unknown(&ty, span);
            value = self.select(&old.points_into(node), value, other, span);
        }
        let value = self.pin_value(value, None);
        self.set_all(region, value, span);
        self.findings.relied_on.insert(Reliance::Shortened { object, call: callee.to_owned() });
        true
    }

    pub(super) fn field_at(&mut self, chain: &Chain, part: Part, ty: &Type) -> Option<usize> {
        let part = if let Part::Moved(bytes) = part { Part::At(bytes) } else { part };
        chain.fields.iter().position(|field| field.part == part && self.same_type(&field.ty, ty))
    }

    fn overlaps(&mut self, field: &NodeField, part: Part, size: Option<u64>) -> bool {
        match (field.part, part, size.zip(self.checker.size(&field.ty))) {
            (Part::At(own), Part::At(start) | Part::Moved(start), Some((size, own_size))) => {
                start < own.saturating_add_unsigned(own_size) && own < start.saturating_add_unsigned(size)
            }
            (Part::Field(own), Part::Field(other), Some(_)) => own == other,
            (Part::Field(_), Part::At(_), Some(_)) | (Part::At(_), Part::Field(_), Some(_)) => false,
            _ => true,
        }
    }

    /// The same place in the sentinel, which may be a shorter structure than a node.
    fn in_sentinel(&mut self, chain: &Chain, part: Part, place: &Place) -> Option<Place> {
        let (sentinel, span) = (chain.sentinel?, place.span);
        let region = match (part, chain.hook, &chain.node.kind) {
            (Part::At(bytes) | Part::Moved(bytes), Part::At(hook), _) => {
                let found =
                    self.locate(sentinel, &Pointer::start_of(sentinel), u64::try_from(bytes - hook).ok()?, &place.ty);
                let is_inside = |region: RegionId| self.memory.outwards(region).any(|outer| outer == sentinel);
                found.iter().find(|it| it.when == Expr::Bool(true) && is_inside(it.region))?.region
            }
            (Part::Field(position), _, &Kind::Record(record)) if self.fit(sentinel, &chain.node) == Some(sentinel) => {
                self.field_region(sentinel, record, position).0
            }
            _ => return None,
        };
        Some(Place::whole(region, &place.ty, span)).filter(|_| !self.memory[region].is_array)
    }

    /// Whether two pointers are equal, where one of them may point to a node.
    pub(super) fn are_same_node(&mut self, left: &Pointer, right: &Pointer, span: Span) -> Expr {
        let (left, right) = (self.stable_pointer(left.clone()), self.stable_pointer(right.clone()));
        let mut result = build::indicator(self.unknown_condition(span));
        for (&a, &b) in left.targets.iter().flat_map(|a| right.targets.iter().map(move |b| (a, b))) {
            let known = self.is_node(a, &left.offset, b, &right.offset, span);
            if let Some(is_same) = known.or_else(|| self.is_node(b, &right.offset, a, &left.offset, span)) {
                let applies = build::and(left.points_into(a), right.points_into(b));
                result = build::choose(applies, build::indicator(is_same), result, Some(self.sites.at(span)));
            }
        }
        build::is_true(result)
    }

    /// Whether the pointer into `other` is the node of this rank. None where that is not known.
    fn is_node(&mut self, node: RegionId, rank: &Expr, other: RegionId, offset: &Expr, span: Span) -> Option<Expr> {
        let (index, part) = self.node_of(node).filter(|it| it.1 != Part::Somewhere)?;
        let chain = self.memory.chains[index].clone();
        match self.node_of(other) {
            _ if other == RegionId::NULL => Some(chain.is_null(rank)),
            _ if other == node => Some(self.is_same_rank(&chain, rank, offset, span)),
            _ if chain.sentinel == Some(other) && part == chain.hook && self.memory[other].unit == 0 => {
                Some(chain.closes(rank))
            }
            _ if chain.sentinel.is_some() => None,
            Some((second, _)) if second != index => {
                Some(build::and(chain.is_null(rank), self.memory.chains[second].is_null(offset)))
            }
            None if self.memory.object_of(other).is_own => Some(Expr::Bool(false)),
            _ => None,
        }
    }

    fn is_same_rank(&mut self, chain: &Chain, a: &Expr, b: &Expr, span: Span) -> Expr {
        let mut equal = build::compare(Relation::Eq, a.clone(), b.clone());
        if chain.form == Form::Ring {
            equal = build::or(equal, build::and(chain.closes(a), chain.closes(b)));
        }
        if chain.is_many || chain.form == Form::Tree {
            equal = build::and(equal, build::or(chain.is_null(a), self.unknown_condition(span)));
        }
        equal
    }

    /// The same value at each use, with no new name if it is that already.
    pub(super) fn stable(&mut self, value: Expr) -> Expr {
        if build::is_stable(&value) { value } else { self.pin(value, None) }
    }

    fn stable_pointer(&mut self, pointer: Pointer) -> Pointer {
        Pointer { base: self.stable(pointer.base), offset: self.stable(pointer.offset), ..pointer }
    }
}

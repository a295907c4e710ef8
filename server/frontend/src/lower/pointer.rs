//! Pointers as a region and an integer offset into it.

use super::memory::{Origin, RegionId, Targets};
use super::pool::Walked;
use super::{Lowerer, Value};
use crate::Span;
use crate::flow::{self, build};
use crate::typed::{IntType, Kind, Type, arithmetic};
use costdist_algebra::Int;
use costdist_algebra::number::gcd;
use costdist_analysis::lang::{Builtin, Expr, Op, Relation};

/// A pointer with more targets than this may point anywhere.
const MAX_TARGETS: usize = 64;

#[derive(Clone, Debug)]
pub struct Pointer {
    /// Empty until a pass finds what is stored in the pointer.
    pub targets: Targets,
    /// The number of the target.
    pub base: Expr,
    /// In the targets' unit. Into memory that is not tracked it is an address, where 0 is null; but it means nothing
    /// for `ANYWHERE` if that is one target among several.
    pub offset: Expr,
    /// Into a tree: the most nodes on a path down from this one, if that is known.
    pub levels: Option<Expr>,
    /// Into a tree: how the nodes below are shared out, if that has been chosen. See [`super::subtree`].
    pub split: Option<Box<Expr>>,
    /// How many links have led to it, where [`super::pool`] counts them.
    pub walked: Option<Box<Walked>>,
    /// The local variable that it was just read from, for [`super::successor`].
    pub holder: Option<RegionId>,
}

impl Pointer {
    pub fn to(region: RegionId, offset: Expr) -> Pointer {
        let (targets, base) = (Targets::from([region]), Expr::integer(region.0));
        Pointer { targets, base, offset, levels: None, split: None, walked: None, holder: None }
    }

    pub fn start_of(region: RegionId) -> Pointer {
        Pointer::to(region, Expr::integer(0))
    }

    /// What a pointer holds before a pass has found anything stored in it.
    pub fn unset() -> Pointer {
        Pointer { targets: Targets::new(), ..Pointer::start_of(RegionId::NULL) }
    }

    /// The same offset into another region.
    pub fn moved_to(&self, region: RegionId) -> Pointer {
        Pointer { targets: Targets::from([region]), base: Expr::integer(region.0), ..self.clone() }
    }

    /// The targets that can be read and written.
    pub fn objects(&self) -> Targets {
        self.targets.iter().copied().filter(|&target| target != RegionId::NULL).collect()
    }

    pub fn points_into(&self, region: RegionId) -> Expr {
        if self.targets.len() == 1 { Expr::Bool(true) } else { build::equals(self.base.clone(), region.0) }
    }

    pub fn is_only(&self, region: RegionId) -> bool {
        self.targets.len() == 1 && self.targets.contains(&region)
    }

    fn is_partly_lost(&self) -> bool {
        self.targets.len() > 1 && self.targets.contains(&RegionId::ANYWHERE)
    }
}

impl Lowerer<'_, '_> {
    pub(super) fn pin_pointer(&mut self, mut pointer: Pointer) -> Pointer {
        pointer.walked.iter_mut().for_each(|it| it.links = self.pin(build::take(&mut it.links), None));
        // The copy may be followed either way.
        (0..2).for_each(|side| self.note_side(pointer.split.as_deref(), side));
        let levels = pointer.levels.map(|it| self.pin(it, None));
        let split = pointer.split.map(|it| Box::new(self.pin(*it, None)));
        Pointer { base: self.pin(pointer.base, None), offset: self.pin(pointer.offset, None), levels, split, ..pointer }
    }

    /// Adds targets to a set. Once it holds `ANYWHERE` it holds nothing else, unless the annotation's data is in it.
    pub(super) fn unite(&mut self, targets: &mut Targets, more: &Targets) {
        targets.extend(more);
        if matches!(targets[..], [RegionId::NULL, other] if self.memory[other].origin == Origin::Fixed) {
            targets.remove(&RegionId::NULL);
        }
        if !self.memory.chains.is_empty() {
            let all = targets.clone();
            targets.retain(|&target| self.rank_of_end(target, &all).is_none());
        }
        let is_described = targets.iter().any(|&target| self.memory.object_of(target).described);
        if targets.len() > MAX_TARGETS || (targets.contains(&RegionId::ANYWHERE) && !is_described) {
            self.escape(targets);
            *targets = Targets::from([RegionId::ANYWHERE]);
        }
    }

    /// The same pointer as one that has these targets, which [`Self::unite`] has given.
    pub(super) fn widen(&mut self, mut pointer: Pointer, targets: &Targets, span: Span) -> Pointer {
        for end in Vec::from_iter(pointer.targets.difference(targets).copied()) {
            if let Some((node, rank)) = self.rank_of_end(end, targets) {
                let (is_end, site) = (pointer.points_into(end), Some(self.sites.at(span)));
                pointer.offset = build::choose(is_end.clone(), rank, pointer.offset, site);
                pointer.base = build::choose(is_end, Expr::integer(node.0), pointer.base, site);
                pointer.targets.remove(&end);
                pointer.targets.insert(node);
            }
        }
        if pointer.targets.is_subset(targets) && (targets.len() > 1 || !pointer.targets.is_empty()) {
            return Pointer { targets: targets.clone(), ..pointer };
        }
        let offset = match () {
            _ if pointer.is_only(RegionId::NULL) || !targets.contains(&RegionId::ANYWHERE) => Expr::integer(0),
            _ => self.unknown_number(span),
        };
        let base = targets.iter().find(|&&target| target != RegionId::NULL).map_or(0, |target| target.0);
        Pointer { targets: targets.clone(), ..Pointer::to(RegionId(base), offset) }
    }

    /// `then` if the condition holds, and else `otherwise`.
    pub(super) fn select(&mut self, condition: &Expr, then: Value, otherwise: Value, span: Span) -> Value {
        let site = Some(self.sites.at(span));
        let choose = |a: Expr, b: Expr| build::choose(condition.clone(), a, b, site);
        match (then, otherwise) {
            (Value::Int(a), Value::Int(b)) => Value::Int(choose(a, b)),
            (Value::Pointer(a), Value::Pointer(b)) => {
                let mut targets = a.targets.clone();
                self.unite(&mut targets, &b.targets);
                let (a, b) = (self.widen(a, &targets, span), self.widen(b, &targets, span));
                let levels = a.levels.zip(b.levels).map(|(a, b)| choose(a, b));
                let (base, offset) = (choose(a.base, b.base), choose(a.offset, b.offset));
                Value::Pointer(Pointer { targets, base, offset, levels, split: None, walked: None, holder: None })
            }
            (a, b) => {
                self.lose(&a);
                self.lose(&b);
                Value::Untracked
            }
        }
    }

    /// Addresses wrap, so adding a `size_t` that has wrapped moves a pointer back. On 16-bit targets an object can
    /// fill over half of the memory, and there so large a count moves it forward.
    pub(super) fn as_offset(&self, count: Expr, ty: &Type) -> Expr {
        let offset = IntType::pointer_sized(true, self.checker.model);
        match ty.kind {
            Kind::Int(from) if !from.signed && offset.bits > 16 => arithmetic::convert(count, from, offset),
            _ => count,
        }
    }

    /// The pointer moved by `count` things of this type.
    pub(super) fn advance(&mut self, pointer: Pointer, count: Expr, ty: &Type, span: Span) -> Pointer {
        if build::is_zero(&count) {
            return pointer;
        }
        self.note_movement(&pointer);
        let pointer = self.before_moving(Pointer { walked: None, ..pointer }, span);
        self.element(pointer, count, ty, span)
    }

    /// The same for a pointer that is known to stay in its region.
    pub(super) fn element(&mut self, pointer: Pointer, count: Expr, ty: &Type, span: Span) -> Pointer {
        if build::is_zero(&count) {
            return pointer;
        }
        let stride = self.checker.size(ty);
        if self.has_nodes(&pointer) {
            let bytes = build::constant(&count).zip(stride).and_then(|(count, each)| i64::try_from(count * each).ok());
            return self.for_each_target(&pointer, span, |this, target| match this.node_of(target) {
                Some(node) if bytes.is_none() && this.holds_both_links(node, stride) => {
                    this.either_link(node, &pointer, &count, span)
                }
                Some(node) => this.node_moved(node, &pointer, bytes),
                None if target == RegionId::ANYWHERE && pointer.is_partly_lost() => {
                    Pointer::to(target, this.unknown_number(span))
                }
                None => this.element(pointer.moved_to(target), count.clone(), ty, span),
            });
        }
        let finest = stride.or_else(|| self.checker.size(ty.element())).unwrap_or(1);
        let unit = self.refine_unit(&pointer, finest);
        let distance = match (stride, &ty.element().kind) {
            (Some(stride), _) => build::times(count, stride / unit),
            (None, Kind::Opaque(name)) => self.missing(name, span),
            (None, _) => self.unknown_number(span),
        };
        Pointer { offset: build::add(pointer.offset, distance), ..pointer }
    }

    /// Gives the targets one unit that divides `bytes` and the size of their elements.
    fn refine_unit(&mut self, pointer: &Pointer, bytes: u64) -> u64 {
        let mut regions = pointer.objects();
        regions.retain(|&region| !matches!(self.memory[region].origin, Origin::Untracked | Origin::Node(..)));
        regions.retain(|&region| region != RegionId::ANYWHERE || !pointer.is_partly_lost());
        let mut unit = Int::from(bytes.max(1));
        for &region in &regions {
            let ty = self.memory[region].ty.clone();
            let size = if matches!(ty.kind, Kind::Void) { None } else { self.checker.size(&ty) };
            unit = gcd(&gcd(&unit, &self.memory[region].unit.into()), &size.unwrap_or(0).into());
        }
        let unit = u64::try_from(unit).unwrap_or(1);
        for region in regions {
            self.memory.learned |= std::mem::replace(&mut self.memory[region].unit, unit) != unit;
            // Steps through the bytes of one structure do not make it an array.
            let ty = self.memory[region].ty.clone();
            let size = self.checker.size(&ty).filter(|_| matches!(ty.kind, Kind::Record(_)));
            if size.is_none_or(|size| size == 0 || bytes.is_multiple_of(size)) {
                self.memory.make_array(region);
            }
        }
        unit
    }

    /// Whether any offset into these can be other than 0.
    pub(super) fn has_offsets(&self, targets: &Targets) -> bool {
        targets.iter().any(|&target| self.memory[target].unit != 0 || self.is_addressed_flat(target))
    }

    fn is_addressed_flat(&self, region: RegionId) -> bool {
        let region = &self.memory[region];
        region.is_view()
            || matches!(region.origin, Origin::Anywhere | Origin::Fresh(_) | Origin::Fixed | Origin::Node(..))
    }

    pub(super) fn is_null(&mut self, pointer: &Pointer, span: Span) -> Expr {
        self.clues.seeks_null |= self.frame.rounds.is_some() && pointer.is_only(RegionId::ANYWHERE);
        let mut any = if pointer.targets.is_empty() { self.unknown_condition(span) } else { self.has_run_out(pointer) };
        for &target in &pointer.targets {
            let region = &self.memory[target];
            let is_null = match region.origin {
                Origin::Null => Expr::Bool(true),
                Origin::Anywhere if pointer.is_partly_lost() => self.unknown_condition(span),
                Origin::Anywhere | Origin::Fresh(_) | Origin::Fixed => build::equals(pointer.offset.clone(), 0),
                Origin::Node(chain, _) => {
                    // The rank says it all, but a loop that tests the levels too is bounded by them.
                    let is_too_deep =
                        pointer.levels.clone().map(|it| build::compare(Relation::Le, it, Expr::integer(0)));
                    is_too_deep
                        .into_iter()
                        .fold(self.memory.chains[chain].is_null(&pointer.offset), |a, b| build::or(b, a))
                }
                Origin::Pointee(_) if region.parent.is_none() && !region.described => {
                    build::equals(self.presence(target), 0)
                }
                _ => Expr::Bool(false),
            };
            any = build::or(any, build::and(pointer.points_into(target), is_null));
        }
        any
    }

    fn presence(&mut self, object: RegionId) -> Expr {
        if let Some(name) = &self.memory[object].presence {
            return Expr::Var(name.clone());
        }
        let (range, site) = (Some((0.into(), 1.into())), Some(self.sites.at(self.memory[object].span)));
        let hint = format!("has_{}", self.memory[object].hint);
        let name = self.memory.variables.add(&hint, flow::Variable { range, site, ..Default::default() });
        Expr::Var(self.memory[object].presence.insert(name).clone())
    }

    /// The pointer as a number, if it has one target, which stays in one place for the whole run.
    pub(super) fn address(&mut self, pointer: &Pointer, ty: IntType) -> Option<Expr> {
        let [target] = Vec::from_iter(pointer.targets.iter().copied())[..] else { return None };
        let region = &self.memory[target];
        if matches!(region.origin, Origin::Null | Origin::Fixed) {
            return Some(arithmetic::wrap(build::times(self.index_in(target, pointer), region.unit), ty));
        }
        if self.memory.is_scattered(target)
            || region.is_view()
            || !matches!(region.origin, Origin::Static(_) | Origin::Pointee(_))
        {
            return None;
        }
        let full = IntType::pointer_sized(false, self.checker.model);
        let start = region.address.clone().unwrap_or_else(|| {
            let range = full.range();
            let site = Some(self.sites.at(self.memory[target].span));
            let hint = format!("{}_address", self.memory[target].hint);
            self.memory.variables.add(&hint, flow::Variable { range, site, ..Default::default() })
        });
        self.memory[target].address = Some(start.clone());
        let bytes = build::times(pointer.offset.clone(), self.memory[target].unit);
        // No object lies across the end of the addresses, so the offset does not make a whole address wrap.
        Some(match ty.bits >= full.bits {
            true => build::add(arithmetic::convert(Expr::Var(start), full, ty), bytes),
            false => arithmetic::wrap(build::add(Expr::Var(start), bytes), ty),
        })
    }

    pub(super) fn compare_pointers(&mut self, relation: Relation, left: Pointer, right: Pointer, span: Span) -> Expr {
        if let Relation::Eq | Relation::Ne = relation
            && let Some((_, other)) =
                [(&left, &right), (&right, &left)].into_iter().find(|pair| pair.0.is_only(RegionId::NULL))
        {
            let is_null = self.is_null(other, span);
            return if relation == Relation::Eq { is_null } else { build::not(is_null) };
        }
        self.compare_nodes([&left, &right]);
        if matches!(relation, Relation::Eq | Relation::Ne) && (self.has_nodes(&left) || self.has_nodes(&right)) {
            let are_same = self.are_same_node(&left, &right, span);
            let are_same = self.find_object(&left, &right, are_same);
            let are_same = self.find_object(&right, &left, are_same);
            return if relation == Relation::Eq { are_same } else { build::not(are_same) };
        }
        let (left, right) = (self.beside(left.clone(), &right, span), self.beside(right, &left, span));
        let has_moved = |pointer: &Pointer| pointer.targets.iter().any(|&target| self.memory[target].unit != 0);
        if !matches!(relation, Relation::Eq | Relation::Ne) || has_moved(&left) || has_moved(&right) {
            self.relate(&left, &right);
            // Outside a loop this is mostly a test for overlap, unless a helper makes it for a caller's loop.
            if self.frame.rounds.is_some() || self.frame.depth > 1 {
                let is_less = matches!(relation, Relation::Lt | Relation::Le);
                match self.frame.goes_on.filter(|_| !matches!(relation, Relation::Eq | Relation::Ne)) {
                    Some(goes_on) if goes_on != is_less => self.note_range(&right, &left, true),
                    goes_on => self.note_range(&left, &right, goes_on.is_some()),
                }
            }
        }
        // The end of one element's array has the index of the start of the next one's.
        if left.targets.intersection(&right.targets).any(|&it| self.confines(it) && self.memory.is_scattered(it)) {
            self.note_movement(&left);
        }
        let same = self.same_target(&left, &right);
        let is_function = |target: &RegionId| matches!(self.memory[*target].origin, Origin::Function(_) | Origin::Null);
        let apart = match relation {
            Relation::Eq | Relation::Ne if left.targets.iter().chain(&right.targets).all(is_function) => {
                Expr::Bool(relation == Relation::Ne)
            }
            _ => self.unknown_condition(span),
        };
        let mut together = build::compare(relation, left.offset, right.offset);
        // Equal offsets may lie in two of the strings that one region stands for.
        if left.targets.iter().any(|&target| self.is_many(target)) {
            match relation {
                Relation::Eq => together = build::and(together, self.unknown_condition(span)),
                Relation::Ne => together = build::or(together, self.unknown_condition(span)),
                _ => {}
            }
        }
        let together = build::indicator(together);
        build::is_true(build::choose(same, together, build::indicator(apart), Some(self.sites.at(span))))
    }

    /// `left - right`, for pointers to this type.
    pub(super) fn distance(&mut self, left: Pointer, right: Pointer, ty: &Type, span: Span) -> Expr {
        let Some(size) = self.checker.size(ty).filter(|&size| size > 0) else { return self.unknown_number(span) };
        let (left, right) = (self.beside(left.clone(), &right, span), self.beside(right, &left, span));
        self.relate(&left, &right);
        self.note_range(&left, &right, false);
        self.note_movement(&left);
        let (same, unit) = (self.same_target(&left, &right), self.refine_unit(&left, size));
        let steps = build::binary(Op::Sub, left.offset, right.offset);
        let elements = build::builtin(Builtin::Quot, vec![steps, Expr::integer(size / unit)]);
        build::choose(same, elements, self.unknown_number(span), Some(self.sites.at(span)))
    }

    /// When the two offsets are measured from the same place.
    fn same_target(&self, left: &Pointer, right: &Pointer) -> Expr {
        let shared: Vec<&RegionId> = left.targets.intersection(&right.targets).collect();
        if shared.is_empty()
            || shared.iter().any(|&&target| self.memory.object_of(target).untracked || self.node_of(target).is_some())
        {
            return Expr::Bool(false);
        }
        let same = build::compare(Relation::Eq, left.base.clone(), right.base.clone());
        if left.is_partly_lost() || right.is_partly_lost() {
            return build::and(same, build::not(build::equals(left.base.clone(), RegionId::ANYWHERE.0)));
        }
        same
    }
}

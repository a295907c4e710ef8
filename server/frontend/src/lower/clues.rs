//! What the code does with the data that it is given, from which an annotation is inferred.

use super::chain::Part;
use super::memory::{Origin, RegionId};
use super::pointer::Pointer;
use super::{Lowerer, last_word};
use crate::Driver;
use crate::annotation::Form;
use crate::typed::walks::{Walk, walks};
use crate::typed::{Body, Kind, Type};
use costdist_analysis::lang::Name;
use std::collections::BTreeSet;

/// Parts of the names that people give to the end of a range.
const END_WORDS: [&str; 4] = ["end", "last", "limit", "stop"];

/// Parts of the names that people give to a link that leads back.
const BACK_WORDS: [&str; 2] = ["prev", "parent"];

/// Gathered over all passes, as a later one may have lost track of a pointer.
#[derive(Default)]
pub struct Clues {
    /// The regions from which a pointer is read.
    pub pointer_reads: BTreeSet<RegionId>,
    /// The objects whose address is put in a global or a structure, other than as a link.
    pub inserted: BTreeSet<RegionId>,
    /// The parts of nodes that are read and not described, by their chain.
    pub node_reads: BTreeSet<(usize, Part)>,
    /// A loop tests a pointer for null that may point anywhere, as those in an array do.
    pub seeks_null: bool,
    /// Two pointers that the code takes to point into one array.
    pub ranges: BTreeSet<[RegionId; 2]>,
    /// Those of them of which a loop needs the first to lie below the second.
    pub ordered: BTreeSet<[RegionId; 2]>,
    /// The objects of unknown size that are read at a place that varies.
    pub searched: BTreeSet<RegionId>,
}

/// Something that the annotation could say.
#[derive(Clone, Debug, PartialEq)]
pub struct Lead {
    pub place: Place,
    pub kind: LeadKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    Entry(Driver),
    /// A field of the nodes of the shape that is spelled so.
    Node(String, String),
}

#[derive(Clone, Debug, PartialEq)]
pub enum LeadKind {
    Number,
    /// Whether its elements are plain `char`.
    String(bool),
    /// `list`, `ring` or `tree`, and the fields that link.
    Linked(&'static str, Vec<String>),
    /// The link back in a list.
    Previous,
    /// `array` or `table`. It is tried only for a loop that has no bound without it.
    Extent(&'static str),
    Function,
    /// The start of a range.
    Start,
    /// The end of the range that starts there.
    End(Place),
    /// It may be null, if this variable is 0.
    Object(Name),
}

impl Lowerer<'_, '_> {
    pub(super) fn leads(&mut self, root: &Body) -> Vec<Lead> {
        if !self.question.wants_leads {
            return Vec::new();
        }
        let walks = self.walks();
        let mut leads = Vec::from_iter(self.clues.ranges.iter().filter_map(|it| self.range_leads(*it, root)).flatten());
        leads.extend(self.clues.pointer_reads.clone().into_iter().filter_map(|it| self.linked_lead(it, &walks, root)));
        for region in self.clues.pointer_reads.clone() {
            let is_walked = |field| walks.iter().any(|walk| walk.links.contains(&field));
            let (it, place) = (&self.memory[region], self.entry_place(region, root));
            let target = it.ty.pointee().cloned().filter(|_| !it.is_private() && !it.field.is_some_and(is_walked));
            let linked = target.and_then(|node| self.walk_lead(&node, &walks)).zip(place.clone());
            leads.extend(linked.map(|(kind, place)| Lead { place, kind }));
            let (it, object) = (&self.memory[region], self.memory.find(Origin::Pointee(region)));
            let presence = object.and_then(|object| self.memory[object].presence.clone());
            // A `void *` points to what it is read as. Strings in a row that is tested for null would leave out that null.
            let target = object.map(|object| &self.memory[object].ty).or(it.ty.pointee());
            let has_end = it.is_declared_array || self.memory.object_of(region).extent.is_some();
            let kinds = target
                .filter(|_| !it.is_array || has_end || !self.clues.seeks_null)
                .and_then(plain_lead)
                .filter(|kind| it.is_private() || *kind != LeadKind::String(false))
                .into_iter()
                .chain(presence.map(LeadKind::Object));
            leads.extend(kinds.filter_map(|kind| Some(Lead { place: place.clone()?, kind })));
        }
        leads.extend(self.clues.searched.clone().into_iter().filter_map(|it| self.extent_lead(it, root)));
        for (chain, part) in self.clues.node_reads.clone() {
            let (node, spelling) = (self.memory.chains[chain].node.clone(), self.memory.chains[chain].spelling.clone());
            let Some((name, ty)) = self.field_named(chain, Part::At(0), &node, part) else { continue };
            let kind = match ty.pointee() {
                // In a tree that name is the shape's own.
                None if name == "height" && self.memory.chains[chain].form == Form::Tree => None,
                // Another link is no shape of its own. One that leads back matters where the list is relinked.
                Some(target) if self.same_type(target, &node) => {
                    let is_list = self.memory.chains[chain].form == Form::List && !self.memory.chains[chain].has_head;
                    let is_relinked = is_list && self.written_fields.contains(&(chain, 0));
                    (is_relinked && name.to_ascii_lowercase().contains("prev")).then_some(LeadKind::Previous)
                }
                Some(target) => plain_lead(target).or_else(|| self.walk_lead(target, &walks)),
                None => ty.as_int().filter(|_| !ty.qualifiers.volatile).map(|_| LeadKind::Number),
            };
            leads.extend(kind.map(|kind| Lead { place: Place::Node(spelling, name), kind }));
        }
        leads
    }

    /// Those that a shape can describe. The one that says most of how a structure ends comes first.
    pub(super) fn walks(&mut self) -> Vec<Walk> {
        let all = walks(&self.bodies.iter().filter_map(|(id, body)| Some((*id, &**body.as_ref()?))).collect());
        let mut ranked = Vec::from_iter(all.into_iter().filter_map(|walk| {
            let names = self.link_names(&walk)?;
            let goes_back = names.iter().any(|name| BACK_WORDS.iter().any(|it| name.to_ascii_lowercase().contains(it)));
            let rank = (names.len() != 2, !walk.meets_null, goes_back, !walk.meets_other);
            (names.len() == 1 || (names.len() == 2 && !goes_back)).then_some((rank, walk))
        }));
        ranked.sort_by_key(|it| it.0);
        ranked.into_iter().map(|it| it.1).collect()
    }

    /// A `void *` points to the structure that the code walks by these links. None until the callees have been seen.
    pub(super) fn node_type(&mut self, declared: &Type, links: &[String]) -> Option<Type> {
        if declared.kind != Kind::Void {
            return Some(declared.clone());
        }
        let walk = self.walks().into_iter().find(|walk| self.link_names(walk).is_some_and(|names| names == links));
        let node = walk.map(|walk| Kind::Record(walk.links[0].0).into());
        let waits = node.is_none() && self.instances.len() == 1;
        self.memory.learned |= waits;
        node.or_else(|| (!waits).then(|| declared.clone()))
    }

    /// As a shape writes them.
    fn link_names(&mut self, walk: &Walk) -> Option<Vec<String>> {
        let (record, mut names) = (walk.links.first()?.0, Vec::new());
        for &(own, position) in &walk.links {
            let field = self.checker.fields(own).filter(|_| self.checker.same_record(own, record))?[position].clone();
            match field.ty.is_array() {
                true if field.ty.count() == Some(2) => names.extend([0, 1].map(|at| format!("{}[{at}]", field.name))),
                true => return None,
                false => names.push(field.name.to_string()),
            }
        }
        names.dedup();
        Some(names)
    }

    /// Two pointers are compared or subtracted.
    pub(super) fn note_range(&mut self, left: &Pointer, right: &Pointer, is_ordered: bool) {
        let holder = |pointer: &Pointer| match pointer.objects()[..] {
            [object] if self.memory[object].parent.is_none() && !self.memory[object].is_own => {
                if let Origin::Pointee(holder) = self.memory[object].origin { Some(holder) } else { None }
            }
            _ => None,
        };
        if let Some((a, b)) = holder(left).zip(holder(right)).filter(|(a, b)| a != b) {
            self.clues.ranges.insert([a.min(b), a.max(b)]);
            self.clues.ordered.extend(is_ordered.then_some([a, b]));
        }
    }

    /// The end is the one that a loop needs to be higher, or else is named so, or else is declared later.
    fn range_leads(&self, mut holders: [RegionId; 2], root: &Body) -> Option<[Lead; 2]> {
        let [a, b] = holders;
        holders.sort_by_key(|&holder| {
            let is_higher = self.clues.ordered.contains(&if holder == a { [b, a] } else { [a, b] });
            let it = &self.memory[holder];
            let name = last_word(&it.spelling).to_ascii_lowercase();
            (is_higher, END_WORDS.iter().any(|word| name.contains(word)), it.field.map(|field| field.1), holder)
        });
        let [start, end] = holders.map(|it| self.entry_place(it, root).filter(|_| !self.memory[it].is_array));
        let (start, end) = (start?, end?);
        Some([Lead { place: start.clone(), kind: LeadKind::Start }, Lead { place: end, kind: LeadKind::End(start) }])
    }

    fn extent_lead(&mut self, object: RegionId, root: &Body) -> Option<Lead> {
        let it = Some(&self.memory[object]).filter(|it| !it.is_own && it.is_array)?;
        let Origin::Pointee(holder) = it.origin else { return None };
        let holds_pointer = |region: &RegionId| self.clues.pointer_reads.contains(region);
        let is_table = self.clues.seeks_null && self.memory.cells_in(object).iter().any(holds_pointer);
        let declared = self.memory[holder].ty.pointee()?;
        let is_plain =
            !declared.is_array() && (declared.kind != Kind::Void || it.ty.as_int().is_some_and(|it| it.bits == 8));
        let kind = LeadKind::Extent(if is_table { "table" } else { "array" });
        Some(Lead { place: self.entry_place(holder, root).filter(|_| is_plain)?, kind })
    }

    /// Where a link is read from this region: what holds the first node.
    fn linked_lead(&mut self, link: RegionId, walks: &[Walk], root: &Body) -> Option<Lead> {
        let (node, (record, position)) = (self.memory[link].parent?, self.memory[link].field?);
        let walk = walks
            .iter()
            .find(|walk| walk.links.iter().any(|it| it.1 == position && self.checker.same_record(it.0, record)))?;
        let kind = self.walk_lead(&Kind::Record(record).into(), std::slice::from_ref(walk))?;
        let LeadKind::Linked(form, links) = kind else { return None };
        let from_head = LeadKind::Linked(if walk.meets_null { "list" } else { "ring" }, links.clone());
        let (Origin::Pointee(holder), None) = (self.memory[node].origin, self.memory[node].parent) else {
            // The node is part of something else, so the walk starts at a head.
            let is_there = self.is_there_on_entry(node) && self.can_be_named(node) && !self.memory[node].is_array;
            let place = Place::Entry(Driver::State(self.memory[node].spelling.clone()));
            return (is_there && links.len() == 1 && !self.memory.object_of(node).is_own)
                .then_some(Lead { place, kind: from_head });
        };
        // So it does where the first node is read from a structure that stands in for one.
        let head = self.memory[holder].parent.zip(self.memory[holder].field).filter(|(_, (outer, at))| {
            let name = |fields: &[crate::check::Field], at: usize| fields[at].name.clone();
            !walk.meets_null
                && self.checker.fields(*outer).map(|it| name(&it, *at))
                    == self.checker.fields(record).map(|it| name(&it, position))
        });
        match head {
            Some((head, _)) if self.entry_place(holder, root).is_some() && links.len() == 1 => {
                Some(Lead { place: Place::Entry(Driver::State(self.memory[head].spelling.clone())), kind: from_head })
            }
            // A node that is put into a list is not the start of another.
            _ if self.clues.inserted.contains(&node) && self.memory[holder].is_private() => None,
            _ => Some(Lead { place: self.entry_place(holder, root)?, kind: LeadKind::Linked(form, links) }),
        }
    }

    /// Whether it points to a structure like the one that it lies in.
    pub(super) fn is_link(&self, region: RegionId) -> bool {
        let it = &self.memory[region];
        it.field.zip(it.ty.pointee()).is_some_and(|((record, _), target)| target.kind == Kind::Record(record))
    }

    fn walk_lead(&mut self, node: &Type, walks: &[Walk]) -> Option<LeadKind> {
        let Kind::Record(record) = node.kind else { return None };
        let walk = walks.iter().find(|walk| walk.links.iter().all(|it| self.checker.same_record(it.0, record)))?;
        let names = self.link_names(walk)?;
        match names.len() {
            1 => Some(LeadKind::Linked(if walk.meets_other && !walk.meets_null { "ring" } else { "list" }, names)),
            2 => Some(LeadKind::Linked("tree", names)),
            _ => None,
        }
    }

    /// How an annotation would name the pointer in this region, if it can and does not yet.
    fn entry_place(&self, region: RegionId, root: &Body) -> Option<Place> {
        let it = &self.memory[region];
        let is_open = !it.is_given && !it.ty.qualifiers.volatile && self.initializer_of(region).is_none();
        let position = root.parameters.iter().position(|&id| self.memory.find(Origin::Private(id, 0)) == Some(region));
        let driver = position.map(Driver::Argument).or_else(|| self.path_to_every(region).map(Driver::State))?;
        (is_open && self.is_there_on_entry(region) && self.can_be_named(region)).then_some(Place::Entry(driver))
    }

    /// Its spelling, with `[_]` for the one array that it may lie in.
    fn path_to_every(&self, region: RegionId) -> Option<String> {
        let it = &self.memory[region];
        match it.parent.filter(|_| self.memory.is_scattered(region)) {
            _ if !it.is_array => Some(it.spelling.clone()),
            Some(_) if it.is_declared_array || it.hint == self.memory[it.parent?].hint => None,
            Some(parent) => Some(format!("{}.{}", self.path_to_every(parent)?, last_word(&it.spelling))),
            None if it.is_declared_array => Some(format!("{}[_]", it.spelling)),
            None => it.spelling.strip_prefix('*').filter(|it| !it.starts_with('*')).map(|it| format!("{it}[_]")),
        }
    }

    /// The integer or the pointer at this part of a node.
    fn field_named(&mut self, chain: usize, start: Part, ty: &Type, wanted: Part) -> Option<(String, Type)> {
        let Kind::Record(record) = ty.kind else {
            return (start == wanted && start != Part::Somewhere).then(|| (String::new(), ty.clone()));
        };
        let fields = self.checker.fields(record).filter(|_| !self.checker.is_union(record))?;
        fields.iter().enumerate().filter(|(_, field)| !field.is_bit_field()).find_map(|(position, field)| {
            let part = self.part_of_member(chain, start, (record, position));
            let (inner, ty) = self.field_named(chain, part, &field.ty, wanted)?;
            Some((Vec::from_iter([&*field.name, &inner].into_iter().filter(|it| !it.is_empty())).join("."), ty))
        })
    }
}

fn plain_lead(target: &Type) -> Option<LeadKind> {
    match target.kind {
        Kind::Int(int) if int.bits == 8 && !target.qualifiers.volatile => Some(LeadKind::String(int.is_plain)),
        Kind::Function(_) => Some(LeadKind::Function),
        _ => None,
    }
}

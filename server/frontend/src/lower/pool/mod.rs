//! Walks along lists and trees that the function has built or relinked, of which ranks say nothing.
//!
//! Without a cycle no path is longer than there are nodes. So the nodes of one type are counted, each local pointer
//! counts the links that have led to it since one was last written, and a test for null holds once the two meet.
//! The count is given up on a run that comes upon a node which nothing accounts for, or that may well make a cycle.

mod writes;

use super::access::Place;
use super::chain::{Chain, Content};
use super::memory::{Origin, RegionId};
use super::pointer::Pointer;
use super::{Lowerer, Value};
use crate::annotation::Form;
use crate::flow::{self, build};
use crate::typed::walks::{Field, Walk};
use crate::typed::{Kind, RecordId, Type};
use costdist_analysis::lang::{Expr, Name, Relation};

/// The nodes of one type, in one pass.
#[derive(Clone)]
pub struct Pool {
    record: RecordId,
    /// By position.
    links: Vec<usize>,
    nodes: Name,
    /// 1 while `nodes` counts all that a pointer may lead to.
    is_complete: Name,
    /// The stores into links so far: which link, and the local variables that the node and the value came from.
    stores: Vec<(Field, [Option<RegionId>; 2])>,
    /// How many variables and single objects are among the nodes.
    objects: usize,
    /// The objects on entry whose links the annotation leaves open, each with a variable: 1 once the object ends a
    /// list or is found to be one of the nodes, and 2 once it links to another.
    loose: Vec<(RegionId, Name)>,
}

#[derive(Clone, Debug)]
pub struct Walked {
    pub links: Expr,
    kind: Cursor,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Cursor {
    pool: usize,
    aim: Aim,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Aim {
    Node,
    /// The link that points to the node.
    Link,
    /// An array of numbers in a node, which has no part in walks.
    Payload,
}

impl Lowerer<'_, '_> {
    /// On entry, once the annotation's shapes are made.
    pub(super) fn open_pools(&mut self) {
        if !self.question.confined.is_anywhere() {
            return;
        }
        for walk in self.walks().iter().filter(|walk| walk.meets_null) {
            let record = walk.links[0].0;
            let is_ring = self.rings.iter().any(|&ring| self.checker.same_record(ring, record));
            if !is_ring && self.pool_of(&Kind::Record(record).into()).is_none() {
                let pool = self.new_pool(walk);
                self.pools.extend(pool);
            }
        }
    }

    /// A pass may find objects and functions that the pools were made without.
    pub(super) fn check_pools(&mut self, bodies: usize) {
        self.memory.learned |= self.question.confined.is_anywhere() && self.bodies.len() != bodies;
        for pool in std::mem::take(&mut self.pools) {
            self.memory.learned |= self.objects_of(pool.record).len() != pool.objects;
        }
    }

    fn new_pool(&mut self, walk: &Walk) -> Option<Pool> {
        let record = walk.links[0].0;
        let (chains, objects) = (self.chains_of(record), self.objects_of(record));
        let links_of = |chain: &Chain| {
            let links = chain.fields.iter().filter(|field| matches!(field.content, Content::Link(_)));
            Vec::from_iter(links.filter_map(|field| Some(field.key?.1)))
        };
        let links = chains.first().map_or_else(|| walk.links.iter().map(|it| it.1).collect(), links_of);
        let is_counted = |it: &Chain| !it.is_many && it.form != Form::Ring && links_of(it) == links;
        let is_single = |&it: &RegionId| !self.memory[it].is_array && !self.memory.object_of(it).untracked;
        if !chains.iter().all(is_counted) || !objects.iter().all(is_single) {
            return None;
        }
        let mut loose = Vec::new();
        for &object in &objects {
            let cells = Vec::from_iter(links.iter().map(|&at| self.field_region(object, record, at).0));
            // Only the first read of another loose object's link can lead there, and that gives the count up.
            let is_behind = matches!(self.memory[object].origin, Origin::Pointee(link) if self.memory[link].field.is_some_and(|it| it.0 == record && links.contains(&it.1)) && !self.memory.object_of(link).described);
            if self.is_there_on_entry(object) && !is_behind && !cells.iter().all(|&cell| self.memory[cell].is_given) {
                loose.push((object, self.shared_variable("is_linked", Expr::integer(0))));
            }
        }
        let nodes = chains.into_iter().fold(Expr::integer(objects.len()), |sum, it| build::add(it.size, sum));
        let (nodes, is_complete) =
            (self.shared_variable("nodes", nodes), self.shared_variable("is_counted", Expr::integer(1)));
        Some(Pool { record, links, nodes, is_complete, stores: Vec::new(), objects: objects.len(), loose })
    }

    fn chains_of(&mut self, record: RecordId) -> Vec<Chain> {
        let mut chains = self.memory.chains.clone();
        let link = |it: &Chain| it.fields[0].key.map(|key| key.0);
        chains.retain(|it| link(it).is_some_and(|own| self.checker.same_record(own, record)));
        chains
    }

    fn objects_of(&mut self, record: RecordId) -> Vec<RegionId> {
        let is_one = |region: &RegionId| {
            let it = &self.memory[*region];
            !it.is_private() && matches!(it.ty.kind, Kind::Record(own) if self.checker.same_record(own, record))
        };
        Vec::from_iter(self.memory.ids().filter(is_one))
    }

    fn pool_of(&mut self, node: &Type) -> Option<usize> {
        let Kind::Record(record) = node.kind else { return None };
        self.pools.iter().position(|pool| self.checker.same_record(pool.record, record))
    }

    fn cursor(&mut self, ty: &Type) -> Option<Cursor> {
        let target = ty.pointee().filter(|_| !self.pools.is_empty())?;
        let pool = self.pool_of(target.pointee().unwrap_or(target))?;
        Some(Cursor { pool, aim: if target.pointee().is_some() { Aim::Link } else { Aim::Node } })
    }

    fn pool_linked_by(&mut self, field: Option<Field>) -> Option<usize> {
        let (record, position) = field.filter(|_| !self.pools.is_empty())?;
        self.pool_of(&Kind::Record(record).into()).filter(|&pool| self.pools[pool].links.contains(&position))
    }

    /// The variable beside a local pointer to a node or to a link.
    pub(super) fn walked_in(&mut self, region: RegionId) -> Option<Name> {
        let it = Some(&self.memory[region]).filter(|it| !self.pools.is_empty() && it.is_private() && !it.is_array)?;
        let (ty, hint, owner) = (it.ty.clone(), format!("{}_links", it.hint), it.owner);
        self.cursor(&ty)?;
        if self.memory[region].walked.is_none() {
            let name = self.memory.variables.add(&hint, flow::Variable { owner, ..Default::default() });
            (self.memory[region].walked, self.memory.learned) = (Some(name), true);
        }
        self.memory[region].walked.clone()
    }

    /// What that variable holds once the pointer is stored in the region.
    pub(super) fn walked_for(&mut self, region: RegionId, pointer: &Pointer) -> Option<(Name, Expr)> {
        let (name, kind) = (self.walked_in(region)?, self.cursor(&self.memory[region].ty.clone())?);
        Some((name, links_to(pointer, kind)))
    }

    /// For the address of a place, if that is a link or a payload.
    pub(super) fn walked_to(&mut self, place: &Place) -> Option<Box<Walked>> {
        if let Some((record, _)) = place.field.filter(|_| place.ty.is_array() && place.ty.element().as_int().is_some())
        {
            let pool = self.pool_of(&Kind::Record(record).into())?;
            return Some(Box::new(Walked { links: Expr::integer(0), kind: Cursor { pool, aim: Aim::Payload } }));
        }
        let kind = Cursor { pool: self.pool_linked_by(place.field)?, aim: Aim::Node };
        let node = place.route.as_ref().filter(|route| route.strides.len() == 1);
        let links = node.map_or(Expr::integer(0), |route| links_to(&route.start, kind));
        Some(Box::new(Walked { links: build::add(links, Expr::integer(1)), kind: Cursor { aim: Aim::Link, ..kind } }))
    }

    /// The pointer has been read from the place.
    pub(super) fn follow_link(&mut self, place: &Place, pointer: &mut Pointer) {
        if let Some(&Kind::Record(record)) = place.ty.pointee().map(|it| &it.kind)
            && place.field.map_or_else(|| self.has_nodes(&place.pointer), |field| field.0 == record)
            && pointer.targets.contains(&RegionId::ANYWHERE)
        {
            self.frame.searches |= self.allocates || !self.chains_of(record).is_empty();
        }
        let Some(kind) = self.cursor(&place.ty) else { return };
        let own = if let [only] = place.pointer.objects()[..] { self.walked_in(only) } else { None };
        let address = if place.route.is_some() { self.walked_to(place) } else { place.pointer.walked.clone() };
        let through = address.filter(|it| it.kind == Cursor { aim: Aim::Link, ..kind } && kind.aim == Aim::Node);
        let links = own.map(Expr::Var).or(through.map(|it| it.links));
        pointer.walked = links.map(|links| Box::new(Walked { links, kind }));
        for holder in place.pointer.objects().into_iter().filter(|_| kind.aim == Aim::Node) {
            let is_stranger = self.may_hold_a_stranger(kind.pool, holder, place);
            self.give_up_count(kind.pool, build::and(place.pointer.points_into(holder), is_stranger));
        }
    }

    fn may_hold_a_stranger(&mut self, pool: usize, holder: RegionId, place: &Place) -> Expr {
        let Pool { record, loose, .. } = self.pools[pool].clone();
        let is_link = self.pool_linked_by(place.field).is_some();
        let in_a_node = place.field.filter(|it| self.checker.same_record(it.0, record));
        let it = &self.memory[holder];
        let is_accounted_for = match it.origin {
            // The address of a link, in a walk that started at a described head.
            Origin::Anywhere | Origin::Fresh(_) if place.route.is_none() && self.has_nodes(&place.pointer) => true,
            Origin::Fresh(_) => in_a_node.is_some() || !it.escaped,
            Origin::Node(chain, part) => self.field_at(&self.memory.chains[chain].clone(), part, &place.ty).is_some(),
            Origin::Anywhere => {
                let describes = |chain: &Chain| chain.fields.iter().any(|field| field.key == place.field);
                let has_loose = loose.iter().any(|it| self.memory.has_escaped(it.0));
                is_link || (in_a_node.is_some() && !has_loose && self.chains_of(record).iter().all(describes))
            }
            _ if it.cell.is_none() || it.ty.qualifiers.volatile || self.memory.object_of(holder).untracked => false,
            _ if it.is_given || self.initializer_of(holder).is_some() => true,
            _ if !self.is_there_on_entry(holder) => is_link || !self.memory.has_escaped(holder),
            _ => match loose.into_iter().find(|own| Some(own.0) == it.parent && self.is_pool_link(pool, holder)) {
                Some((_, is_linked)) => return build::equals(Expr::Var(is_linked), 0),
                None => self.memory.find(Origin::Pointee(holder)).is_some(),
            },
        };
        Expr::Bool(!is_accounted_for)
    }

    fn is_pool_link(&self, pool: usize, region: RegionId) -> bool {
        self.memory[region].field.is_some_and(|field| self.pools[pool].links.contains(&field.1))
    }

    fn give_up_count(&mut self, pool: usize, condition: Expr) {
        let name = self.pools[pool].is_complete.clone();
        self.assign(&name, build::choose(condition, Expr::integer(0), Expr::Var(name.clone()), None));
    }

    /// A value of this type was made other than by reading it: by a cast, by arithmetic, or by code that is not seen.
    pub(super) fn meet_node(&mut self, value: &Value, ty: &Type) {
        let Some(kind) = self.cursor(ty).filter(|kind| kind.aim == Aim::Node) else { return };
        let Value::Pointer(pointer) = value else { return self.give_up_count(kind.pool, Expr::Bool(true)) };
        if pointer.walked.as_ref().is_some_and(|it| it.kind == kind) {
            return;
        }
        let (nodes, objects) = (self.pools[kind.pool].nodes.clone(), self.objects_of(self.pools[kind.pool].record));
        for target in pointer.objects() {
            match self.memory[target].origin {
                // One allocation may hold many nodes, but each pointer that is made adds at most one.
                Origin::Fresh(_) => {
                    self.memory.mark(target, |it| &mut it.holds_nodes);
                    self.assign(&nodes, build::add(Expr::Var(nodes.clone()), Expr::integer(1)));
                }
                Origin::Node(..) => {}
                _ if objects.contains(&target) => {}
                _ => self.give_up_count(kind.pool, pointer.points_into(target)),
            }
        }
    }

    /// Gives the test back. Where it finds a loose object among the nodes, that is no longer loose.
    pub(super) fn find_object(&mut self, object: &Pointer, node: &Pointer, are_same: Expr) -> Expr {
        let is_it = |it: &&(RegionId, Name)| object.is_only(it.0) && !node.targets.contains(&it.0);
        let Some((_, name)) = self.pools.iter().flat_map(|pool| &pool.loose).find(is_it).cloned() else {
            return are_same;
        };
        let are_same = build::is_true(self.pin(build::indicator(are_same), None));
        self.assign(&name, build::choose(are_same.clone(), Expr::integer(1), Expr::Var(name.clone()), None));
        are_same
    }

    /// Whether as many links have led to it as there are nodes, so that it is null.
    pub(super) fn has_run_out(&mut self, pointer: &Pointer) -> Expr {
        let walked = pointer.walked.as_deref().cloned().filter(|it| it.kind.aim == Aim::Node && self.is_confined());
        let Some(Walked { links, kind }) = walked else { return Expr::Bool(false) };
        let Pool { record, nodes, is_complete, loose, .. } = self.pools[kind.pool].clone();
        let name = self.checker.record_name(record);
        self.findings.confined.insert(format!(
            "the links between `{name}` nodes are assumed to form no cycle, and only assignments that are seen to add nodes"
        ));
        // An object that a pointer has lost track of is read unseen, so it must have been linked before.
        let lost = loose.into_iter().filter(|it| self.memory.has_escaped(it.0)).map(|it| it.1);
        let flags =
            lost.chain([is_complete]).map(|flag| build::compare(Relation::Ge, Expr::Var(flag), Expr::integer(1)));
        flags.fold(build::compare(Relation::Ge, links, Expr::Var(nodes)), build::and)
    }
}

fn links_to(pointer: &Pointer, kind: Cursor) -> Expr {
    pointer.walked.as_ref().filter(|it| it.kind == kind).map_or(Expr::integer(0), |it| it.links.clone())
}

//! The model of memory: objects, the regions inside them, and the variables that stand for those.
//!
//! A region is an object or a field of one. A field of an array of structures is one region across all elements, and
//! arrays of arrays are flat. So each integer or pointer in memory is one index into one region.

use super::chain::{Chain, Part};
use super::extent::Extent;
pub use super::targets::Targets;
use super::text::Text;
use super::tokens::Room;
use crate::Span;
use crate::flow::{self, Owner, Routine, Variables};
use crate::typed::{FunctionId, Kind, RecordId, Type, VariableId};
use costdist_analysis::lang::{Name, Site};
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem;
use std::ops::{Index, IndexMut};

/// Also the number by which a pointer says what it points into.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct RegionId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    Null,
    /// Any object whose address the analysis has lost track of.
    Anywhere,
    /// What is allocated at this place.
    Fresh(Span),
    /// What lies at the addresses that the code gives as numbers.
    Fixed,
    /// Any of the locals that a large program does without.
    Untracked,
    Function(FunctionId),
    /// A global, a static local or a string literal.
    Static(VariableId),
    /// A local that a pointer is made to. All instances of its function share it.
    Addressed(VariableId),
    /// What stands in for this addressed local during a recursive call.
    Lent(RegionId),
    /// Any other local, in one instance.
    Private(VariableId, usize),
    /// A value in one instance, by where it is computed.
    Temporary(usize, Span, usize, usize),
    /// What the pointer in this region points to on entry.
    Pointee(RegionId),
    /// This part of any node of the chain with this number.
    Node(usize, Part),
}

#[derive(Debug)]
pub struct Region {
    pub origin: Origin,
    /// The region of the whole object.
    pub object: RegionId,
    pub parent: Option<RegionId>,
    /// The structure and the position, for a field.
    pub field: Option<(RecordId, usize)>,
    /// For the name of its variable.
    pub hint: String,
    /// As C would write it.
    pub spelling: String,
    pub span: Span,
    pub owner: Option<Owner>,
    /// Without array dimensions.
    pub ty: Type,
    /// How many elements it has, if known.
    pub count: Option<u64>,
    pub is_declared_array: bool,
    /// Also a field of an array, and whatever a pointer steps through.
    pub is_array: bool,
    /// The bytes that one step of a pointer's offset stands for; 0 while all offsets into it are 0.
    pub unit: u64,
    pub cell: Option<Cell>,
    pub children: Vec<RegionId>,
    /// The annotation gives its value, or goes through it to give one. An object that is described is not null.
    pub described: bool,
    /// The annotation gives all that it holds on entry: a pointer, a string or each of its elements.
    pub is_given: bool,
    /// Of an object: the annotation makes it, so it is no other object.
    pub is_own: bool,
    pub text: Option<Text>,
    /// It holds an array input whose elements may not fit its type, so each is converted when it is read.
    pub unconverted: bool,
    /// The annotation gives an array input to a part of it that is not its start.
    pub has_later_rows: bool,
    /// Of an object, or of a buffer in one: a pointer to it may be held where the analysis cannot see.
    pub escaped: bool,
    /// Of an object: code that is not seen had it as `const`, and may hand the pointer back.
    pub was_shown: bool,
    /// Of an object: the pointers in it may have been copied to such a place.
    pub leaks: bool,
    /// Of an object: several calls may reach their own copies of it at once, so it has no variables.
    pub untracked: bool,
    /// Of an entry pointer's target: 0 if the pointer is null.
    pub presence: Option<Name>,
    /// Where it starts, once a pointer into it is made an integer.
    pub address: Option<Name>,
    /// Of a pointer: the array input that it shares with another name on entry.
    pub entry_target: Option<RegionId>,
    /// Of a local pointer: see [`super::pointer::Pointer::walked`].
    pub walked: Option<Name>,
    /// Of a local pointer: see [`super::successor`].
    pub successor: Option<Name>,
    /// Of an object that the annotation gives as an array or a table.
    pub extent: Option<Extent>,
    /// Of fresh memory: only the name of the function that gave it says that it is new.
    pub may_be_old: bool,
    /// Of fresh memory: a pointer into it has been taken for one to a node that [`super::pool`] counts.
    pub holds_nodes: bool,
}

/// The variables of an integer or pointer region.
#[derive(Clone, Debug)]
pub struct Cell {
    /// The integer, or the pointer's offset.
    pub value: Name,
    /// Which of its targets a pointer points into.
    pub base: Option<Name>,
    pub targets: Targets,
    /// For a pointer into a tree: see [`super::pointer::Pointer::levels`] and the field after it.
    pub subtree: Option<[Name; 2]>,
}

pub struct Memory {
    pub variables: Variables,
    regions: Vec<Region>,
    objects: FxHashMap<Origin, RegionId>,
    /// The regions that have a cell, in order of creation.
    pub cells: Vec<RegionId>,
    pub chains: Vec<Chain>,
    /// The strings, by the variable of their characters.
    pub texts: FxHashMap<Name, RegionId>,
    /// How many bytes each user of `strtok` may have left.
    pub token_rooms: Vec<Room>,
    /// The array variables that can hold something known.
    tracked: FxHashSet<Name>,
    /// This pass has found a fact that what it lowered before may have needed.
    pub learned: bool,
}

impl Origin {
    pub fn is_tracked(self) -> bool {
        !matches!(
            self,
            Origin::Null
                | Origin::Anywhere
                | Origin::Fresh(_)
                | Origin::Fixed
                | Origin::Untracked
                | Origin::Function(_)
                | Origin::Node(..)
        )
    }
}

impl RegionId {
    pub const NULL: RegionId = RegionId(0);
    pub const ANYWHERE: RegionId = RegionId(1);
}

impl Index<RegionId> for Memory {
    type Output = Region;

    fn index(&self, id: RegionId) -> &Region {
        &self.regions[id.0]
    }
}

impl IndexMut<RegionId> for Memory {
    fn index_mut(&mut self, id: RegionId) -> &mut Region {
        &mut self.regions[id.0]
    }
}

impl Region {
    fn new(origin: Origin, object: RegionId, name: &str, ty: &Type, span: Span) -> Region {
        Region {
            origin,
            object,
            parent: None,
            field: None,
            hint: name.into(),
            spelling: name.into(),
            span,
            owner: None,
            ty: ty.element().clone(),
            count: ty.count(),
            is_declared_array: ty.is_array(),
            is_array: ty.is_array(),
            unit: 0,
            cell: None,
            children: Vec::new(),
            described: false,
            is_given: false,
            is_own: false,
            text: None,
            unconverted: false,
            has_later_rows: false,
            escaped: false,
            was_shown: false,
            leaks: false,
            untracked: false,
            presence: None,
            address: None,
            entry_target: None,
            walked: None,
            successor: None,
            extent: None,
            may_be_old: false,
            holds_nodes: false,
        }
    }

    /// Its parent's bytes, seen as something else.
    pub fn is_view(&self) -> bool {
        self.parent.is_some() && self.field.is_none()
    }

    /// No pointer can reach it.
    pub fn is_private(&self) -> bool {
        matches!(self.origin, Origin::Private(..) | Origin::Temporary(..))
    }
}

impl Memory {
    pub fn new() -> Memory {
        let (variables, objects, tracked, chains, texts) = Default::default();
        let mut memory = Memory {
            variables,
            regions: Vec::new(),
            objects,
            cells: Vec::new(),
            chains,
            texts,
            token_rooms: Vec::new(),
            tracked,
            learned: false,
        };
        for origin in [Origin::Null, Origin::Anywhere] {
            memory.object(origin, "", &Kind::Void.into(), Span::default(), None);
        }
        memory
    }

    pub fn ids(&self) -> impl Iterator<Item = RegionId> + use<> {
        (0..self.regions.len()).map(RegionId)
    }

    pub fn find(&self, origin: Origin) -> Option<RegionId> {
        self.objects.get(&origin).copied()
    }

    pub fn object(&mut self, origin: Origin, name: &str, ty: &Type, span: Span, owner: Option<Owner>) -> RegionId {
        *self.objects.entry(origin).or_insert_with(|| {
            let id = RegionId(self.regions.len());
            self.regions.push(Region { owner, ..Region::new(origin, id, name, ty, span) });
            id
        })
    }

    pub fn object_of(&self, id: RegionId) -> &Region {
        &self[self[id].object]
    }

    /// The region, and all those around it.
    pub fn outwards(&self, id: RegionId) -> impl Iterator<Item = RegionId> {
        std::iter::successors(Some(id), |&inner| self[inner].parent)
    }

    pub fn has_escaped(&self, id: RegionId) -> bool {
        self[id].escaped || self.object_of(id).escaped
    }

    /// Whether it is a field of the elements of an array, so that other fields lie between its parts.
    pub fn is_scattered(&self, id: RegionId) -> bool {
        self[id].parent.is_some_and(|parent| self[parent].is_array)
    }

    /// A field of the region. With no field, the region's bytes seen as something else, which is never tracked.
    pub fn child(&mut self, parent: RegionId, field: Option<(RecordId, usize)>, name: &str, ty: &Type) -> RegionId {
        let is_it = |child: &&RegionId| self[**child].field.map(|field| field.1) == field.map(|field| field.1);
        let id = self[parent].children.iter().find(is_it).copied().unwrap_or_else(|| {
            let (outer, id) = (&self[parent], RegionId(self.regions.len()));
            let spelling = match (outer.spelling.strip_prefix('*'), outer.spelling.strip_suffix('>')) {
                (Some(pointer), _) if pointer.starts_with('*') => format!("({pointer})->{name}"),
                (Some(pointer), _) => format!("{pointer}->{name}"),
                _ if name.is_empty() => outer.spelling.clone(),
                (None, Some(_)) => format!("{}{name}", outer.spelling),
                (None, None) => format!("{}.{name}", outer.spelling),
            };
            let region = Region {
                parent: Some(parent),
                field,
                hint: if name.is_empty() { outer.hint.clone() } else { format!("{}_{name}", outer.hint) },
                spelling,
                owner: outer.owner,
                count: outer.count.zip(ty.count()).and_then(|(a, b)| a.checked_mul(b)),
                ..Region::new(outer.origin, outer.object, name, ty, outer.span)
            };
            self.regions.push(region);
            self[parent].children.push(id);
            id
        });
        if self[parent].is_array {
            self.make_array(id);
        }
        id
    }

    /// The regions with a cell at or below this one.
    pub fn cells_in(&self, id: RegionId) -> Vec<RegionId> {
        let own = self[id].cell.is_some().then_some(id);
        own.into_iter().chain(self[id].children.iter().flat_map(|&child| self.cells_in(child))).collect()
    }

    pub fn add_cell(&mut self, id: RegionId, site: Site) {
        let region = &self.regions[id.0];
        let is_address = region.ty.pointee().is_some();
        let variable = flow::Variable {
            is_address,
            owner: region.owner,
            is_array: region.is_array,
            site: Some(site),
            ..Default::default()
        };
        let range = region.ty.as_int().and_then(|int| int.range());
        let value = self.variables.add(&region.hint, flow::Variable { range, ..variable.clone() });
        let base = region.ty.pointee().map(|_| self.variables.add(&format!("{}_base", region.hint), variable));
        // A private scalar is mentioned before anything else can concern it.
        self.learned |= !region.is_private() || region.parent.is_some();
        self[id].cell = Some(Cell { value, base, targets: Targets::new(), subtree: None });
        self.cells.push(id);
    }

    pub fn make_array(&mut self, id: RegionId) {
        if !mem::replace(&mut self[id].is_array, true) {
            self.learned = true;
            if let Some(cell) = self[id].cell.clone() {
                [Some(cell.value), cell.base].iter().flatten().for_each(|name| self.variables.make_array(name));
            }
            self[id].children.clone().into_iter().for_each(|child| self.make_array(child));
        }
    }

    /// Sets one of the flags of a region.
    pub fn mark(&mut self, id: RegionId, flag: impl FnOnce(&mut Region) -> &mut bool) {
        self.learned |= !mem::replace(flag(&mut self.regions[id.0]), true);
    }

    pub fn is_tracked(&self, array: &Name) -> bool {
        self.tracked.contains(array)
    }

    /// What a pointer argument points to is tracked as an array only if the annotation says what it holds.
    pub fn track_arrays<'a>(&mut self, routines: impl Iterator<Item = &'a Routine>) {
        let is_wanted = |it: &&Region| it.is_array && (it.described || !matches!(it.origin, Origin::Pointee(_)));
        let cells = self.regions.iter().filter(is_wanted).filter_map(|region| region.cell.as_ref());
        let names = cells.flat_map(|cell| [Some(&cell.value), cell.base.as_ref()]).flatten();
        let mut new = Vec::from_iter(names.filter(|name| !self.tracked.contains(*name)).cloned());
        if !new.is_empty() {
            let known = flow::known::sometimes_known(routines);
            new.retain(|name| known.contains(name));
        }
        self.learned |= !new.is_empty();
        self.tracked.extend(new);
    }
}

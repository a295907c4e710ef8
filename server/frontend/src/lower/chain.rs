//! Lists, rings and trees on entry.
//!
//! A pointer to a node is a number, its rank: how many nodes are left from there on, or lie in its subtree. So a walk
//! is a count down to 0, which is null or the place where a ring closes.

use super::access::Place;
use super::describe::{FieldPath, last_word};
use super::entry::Arrays;
use super::memory::{Origin, RegionId, Targets};
use super::pointer::Pointer;
use super::question::{Description, Linked};
use super::{Lowerer, Lowering, Value};
use crate::annotation::Form;
use crate::flow::{self, build};
use crate::typed::{Kind, RecordId, Type};
use crate::{Refusal, Span};
use costdist_analysis::lang::{Expr, Name, Relation};

/// How many places in a node are told apart.
const MAX_PARTS: usize = 96;

#[derive(Clone, Debug)]
pub struct Chain {
    pub form: Form,
    /// The structure outside the ring at which it closes. It has rank 0, and also the rank above the first node's.
    pub sentinel: Option<RegionId>,
    /// A structure that is no node holds the link to the first one.
    pub has_head: bool,
    /// It stands for many chains alike, so equal ranks need not be one node.
    pub is_many: bool,
    pub size: Expr,
    pub has_height: bool,
    pub node: Type,
    /// The part of a node that the links point to.
    pub hook: Part,
    pub fields: Vec<NodeField>,
    pub spelling: String,
}

/// Where in its node a pointer points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Part {
    /// So many bytes from its start.
    At(i64),
    /// The same, reached by arithmetic. A further step leads `Somewhere`, or a loop would make parts without end.
    Moved(i64),
    /// The field at this position, where the layout is not known.
    Field(usize),
    Somewhere,
}

#[derive(Clone, Debug)]
pub struct NodeField {
    pub part: Part,
    pub key: Option<(RecordId, usize)>,
    pub ty: Type,
    pub content: Content,
    /// The nodes that `with:` gives a value of their own, by rank.
    pub exceptions: Vec<(Expr, Value)>,
    /// The rank of any node in which it has been written, and of any in which it no longer leads its way along the chain.
    /// Only [`flow::order`] reads them.
    pub written: Name,
    pub broken: Name,
}

#[derive(Clone, Debug)]
pub enum Content {
    /// 0, or 1 for the right side of a tree.
    Link(usize),
    /// The link to the node before.
    Back,
    Same(Value),
    /// An array with an element for each node, the first node's first.
    Drawn(Expr),
}

impl Lowerer<'_, '_> {
    /// A structure that holds the link to the first node. A ring closes at it.
    pub(super) fn describe_head(&mut self, place: &Place, linked: &Linked, arrays: &mut Arrays) -> Lowering<()> {
        let (span, what) = (linked.size.span, self.checker.sources.text(place.span));
        let region = self.described_region(&place.pointer, &place.ty, place)?;
        let (path, link) = self.field_path(&place.ty, &linked.links[0], span)?;
        let Some(node) = link.pointee().filter(|_| linked.form != Form::Tree && !self.memory[region].is_array) else {
            return Err(Refusal::error(span, format!("`{what}` is no pointer, and cannot be the head of this shape")));
        };
        if linked.fields.iter().any(|(_, value)| matches!(value, Description::Previous(_))) {
            let message =
                format!("the first node may link back to `{what}`, so `previous` needs a list without a head");
            return Err(Refusal::error(span, message));
        }
        let sentinel = (linked.form == Form::Ring).then_some(region);
        let index = self.described_chains;
        let first = self.new_chain(linked, (node, what), sentinel, false, arrays)?;
        self.memory.chains[index].has_head = true;
        let field = path.into_iter().fold(region, |outer, (record, at)| self.field_region(outer, record, at).0);
        self.give(&Place::whole(field, &link, place.span), false, Value::Pointer(first))
    }

    /// Gives the pointer to its first node.
    pub(super) fn new_chain(
        &mut self,
        linked: &Linked,
        (node, what): (&Type, &str),
        sentinel: Option<RegionId>,
        is_many: bool,
        arrays: &mut Arrays,
    ) -> Lowering<Pointer> {
        let (span, index, hint) = (linked.size.span, self.described_chains, last_word(what));
        self.described_chains += 1;
        let size = self.size_of(&linked.size)?;
        let size = self.shared(&format!("{hint}_size"), size);
        let (form, spelling) = (linked.form, self.c_spelling(what));
        let chain = Chain {
            form,
            sentinel,
            has_head: false,
            is_many,
            size: size.clone(),
            has_height: linked.height.is_some(),
            node: node.clone(),
            hook: Part::At(0),
            fields: Vec::new(),
            spelling,
        };
        match self.memory.chains.get_mut(index) {
            Some(earlier) => *earlier = chain,
            None => self.memory.chains.push(chain),
        }
        for (side, name) in linked.links.iter().enumerate() {
            self.add_link((index, side), name, span)?;
        }
        for (name, value) in &linked.fields {
            let (path, ty) = self.field_path(node, name, span)?;
            let content = match (value, ty.as_int()) {
                (Description::Previous(_), _) => {
                    if self.hook(index, (&path, &ty), name, span)? != self.memory.chains[index].hook {
                        return Err(Refusal::error(span, format!("`{name}` does not point where the other link does")));
                    }
                    Content::Back
                }
                (Description::Formula(given), Some(_)) if given.length.is_some() && !is_many => {
                    let variable = flow::Variable { is_array: true, ..Default::default() };
                    let array = self.memory.variables.add(last_word(name), variable);
                    self.assign(&array, given.value.clone());
                    Content::Drawn(Expr::Var(array))
                }
                (Description::Formula(given), _) if given.length.is_some() => {
                    return Err(Refusal::error(
                        span,
                        format!("`{name}` cannot be drawn: that takes an integer field of a single list"),
                    ));
                }
                _ => {
                    let value = self.shaped(value, &ty, &format!("{what}->{name}"), true, arrays)?;
                    Content::Same(self.shared_value(last_word(name), value))
                }
            };
            self.add_node_field(index, (&path, ty), content, name, span)?;
        }
        let height = linked.height.as_ref().map(|height| self.size_of(height)).transpose()?;
        let levels = height.map(|height| self.shared("levels", build::add(height, Expr::integer(1))));
        Ok(Pointer { levels, ..Pointer::to(self.node_region(index, Part::At(0)), size) })
    }

    fn add_link(&mut self, (chain, side): (usize, usize), name: &str, span: Span) -> Lowering<()> {
        let (field, subscript) = name.split_once('[').unwrap_or((name, ""));
        let (path, whole) = self.field_path(&self.memory.chains[chain].node.clone(), field, span)?;
        if whole.count().filter(|_| whole.is_array()) != (!subscript.is_empty()).then_some(2) {
            let message =
                format!("of an array only the two elements can link, as in `tree({field}[0], {field}[1], K)`");
            return Err(Refusal::error(span, message));
        }
        let ty = whole.element().clone();
        let further = if subscript == "1]" { self.checker.size(&ty) } else { Some(0) };
        self.memory.chains[chain].hook = self.hook(chain, (&path, &ty), name, span)?;
        self.add_node_field(chain, (&path, ty), Content::Link(side), name, span)?;
        match (&mut self.memory.chains[chain].fields[side].part, further) {
            (Part::At(start), Some(bytes)) => *start = start.saturating_add_unsigned(bytes),
            _ if subscript.is_empty() => {}
            _ => return Err(Refusal::unsupported(span, format!("where `{name}` lies in a node is not known"))),
        }
        Ok(())
    }

    pub(super) fn shared_value(&mut self, hint: &str, value: Value) -> Value {
        match value {
            Value::Int(number) => Value::Int(self.shared(hint, number)),
            Value::Pointer(pointer) => Value::Pointer(Pointer { offset: self.shared(hint, pointer.offset), ..pointer }),
            other => other,
        }
    }

    /// A link points to the next node, or to the structure in it that holds the link.
    fn hook(&mut self, chain: usize, (path, link): (&FieldPath, &Type), name: &str, span: Span) -> Lowering<Part> {
        let is_target = |this: &mut Self, record: RecordId| {
            link.pointee().is_some_and(|it| it.kind == Kind::Void || this.same_type(it, &Kind::Record(record).into()))
        };
        let Some(depth) = (0..path.len()).find(|&depth| is_target(self, path[depth].0)) else {
            return Err(Refusal::error(span, format!("`{name}` does not point to another node, so it links nothing")));
        };
        Ok(path[..depth].iter().fold(Part::At(0), |part, &field| self.part_of_member(chain, part, field)))
    }

    pub(super) fn add_node_field(
        &mut self,
        chain: usize,
        (path, ty): (&FieldPath, Type),
        content: Content,
        name: &str,
        span: Span,
    ) -> Lowering<()> {
        let part = path.iter().fold(Part::At(0), |part, &field| self.part_of_member(chain, part, field));
        let is_bit_field = path
            .last()
            .is_some_and(|&(record, at)| self.checker.fields(record).is_some_and(|it| it[at].is_bit_field()));
        if part == Part::Somewhere || is_bit_field {
            return Err(Refusal::unsupported(
                span,
                format!("`{name}` is a bit-field, or where it lies in a node is not known"),
            ));
        }
        if ty.qualifiers.volatile {
            self.findings
                .ignored
                .push((span, format!("`{name}` is volatile, so each read of it gives an unknown value")));
        }
        let field = self.node_field(part, path.last().copied(), ty, content);
        self.memory.chains[chain].fields.push(field);
        Ok(())
    }

    pub(super) fn node_field(
        &mut self,
        part: Part,
        key: Option<(RecordId, usize)>,
        ty: Type,
        content: Content,
    ) -> NodeField {
        let [written, broken] = ["written", "broken"].map(|hint| self.shared_variable(hint, Expr::integer(0)));
        NodeField { part, key, ty, content, exceptions: Vec::new(), written, broken }
    }

    pub(super) fn part_of_member(&mut self, chain: usize, whole: Part, (record, position): (RecordId, usize)) -> Part {
        let offset = if self.checker.is_union(record) { Some(0) } else { self.checker.offset(record, position) };
        let node = self.memory.chains[chain].node.clone();
        match (whole, offset.and_then(|offset| i64::try_from(offset).ok())) {
            (Part::At(start) | Part::Moved(start), Some(offset)) => Part::At(start.saturating_add(offset)),
            (Part::At(0), None) if self.same_type(&node, &Kind::Record(record).into()) => Part::Field(position),
            _ => Part::Somewhere,
        }
    }

    pub(super) fn node_region(&mut self, chain: usize, part: Part) -> RegionId {
        if let Some(known) = self.memory.find(Origin::Node(chain, part)) {
            return known;
        }
        let count = self.memory.ids().filter(|&it| self.node_of(it).is_some_and(|(other, _)| other == chain)).count();
        let part = if count > MAX_PARTS { Part::Somewhere } else { part };
        let root = (part != Part::At(0)).then(|| self.node_region(chain, Part::At(0)));
        let region = self.memory.object(Origin::Node(chain, part), "", &Kind::Void.into(), Span::default(), None);
        self.memory[region].object = root.unwrap_or(region);
        (self.memory[region].described, self.memory[region].is_own) = (true, true);
        region
    }

    pub(super) fn node_of(&self, region: RegionId) -> Option<(usize, Part)> {
        if let Origin::Node(chain, part) = self.memory[region].origin { Some((chain, part)) } else { None }
    }

    pub(super) fn has_nodes(&self, pointer: &Pointer) -> bool {
        !self.memory.chains.is_empty() && pointer.targets.iter().any(|&target| self.node_of(target).is_some())
    }

    /// The further variables of a cell that can point into a tree.
    pub(super) fn subtree_of(&mut self, region: RegionId, targets: &Targets) -> Option<[Name; 2]> {
        let mut chains = targets.iter().filter_map(|&it| self.node_of(it)).map(|it| &self.memory.chains[it.0]);
        let it = &self.memory[region];
        if !chains.any(|chain| chain.form == Form::Tree) || it.is_array {
            return None;
        }
        let (hint, owner) = (it.hint.clone(), it.owner);
        let names = it.cell.as_ref()?.subtree.clone().unwrap_or_else(|| {
            self.memory.learned = true;
            let variable = flow::Variable { owner, ..Default::default() };
            ["levels", "left"].map(|part| self.memory.variables.add(&format!("{hint}_{part}"), variable.clone()))
        });
        self.followed_sides.entry(names[1].clone()).or_default();
        self.memory[region].cell.as_mut()?.subtree = Some(names.clone());
        Some(names)
    }

    /// Null and a sentinel have ranks too. Gives the one of `targets` that can stand for `end`, and that rank.
    pub(super) fn rank_of_end(&self, end: RegionId, targets: &Targets) -> Option<(RegionId, Expr)> {
        let mut nodes = targets.iter().filter_map(|&target| Some((target, self.node_of(target)?)));
        nodes.find_map(|(target, (chain, part))| {
            let chain = &self.memory.chains[chain];
            match chain.sentinel {
                None if end == RegionId::NULL && chain.form != Form::Ring => Some((target, Expr::integer(0))),
                Some(sentinel) if end == sentinel && part == chain.hook && self.memory[end].unit == 0 => {
                    Some((target, build::add(chain.size.clone(), Expr::integer(1))))
                }
                _ => None,
            }
        })
    }
}

impl Chain {
    pub fn is_null(&self, rank: &Expr) -> Expr {
        match (self.form, self.sentinel) {
            (_, Some(_)) => Expr::Bool(false),
            (Form::Ring, None) => build::compare(Relation::Le, self.size.clone(), Expr::integer(0)),
            _ => build::compare(Relation::Le, rank.clone(), Expr::integer(0)),
        }
    }

    /// Whether this is the place at which a ring starts and ends.
    pub fn closes(&self, rank: &Expr) -> Expr {
        let relation = if self.sentinel.is_some() { Relation::Gt } else { Relation::Ge };
        let is_start = match *rank == self.size {
            true => Expr::Bool(self.sentinel.is_none()),
            false => build::compare(relation, rank.clone(), self.size.clone()),
        };
        build::or(build::compare(Relation::Le, rank.clone(), Expr::integer(0)), is_start)
    }
}

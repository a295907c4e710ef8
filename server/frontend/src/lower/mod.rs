//! From the instrumented typed tree to the imperative core.
//!
//! Each C function is lowered once for each set of objects that its pointer arguments point to, and each tracked piece
//! of memory becomes a variable. Lowering both uses and discovers facts (what a pointer may point to, what has escaped,
//! what is an array), so the whole program is lowered again until a pass discovers nothing new.

mod access;
mod address;
mod alias;
mod bytes;
mod call;
mod chain;
pub mod clues;
mod condition;
mod crowd;
mod ctype;
mod describe;
mod draw;
mod entry;
mod expression;
mod extent;
mod external;
mod initial;
mod inside;
mod library;
mod loan;
mod member;
mod memory;
mod node;
mod overlay;
mod overrun;
mod pointer;
mod pool;
mod probe;
pub mod question;
pub mod reliance;
mod rounds;
mod scan;
mod statement;
mod subtree;
mod successor;
mod switch;
mod tally;
mod targets;
mod text;
mod tokens;

pub use describe::{anchored, last_word};
pub use draw::{map_law, one_line};
pub use inside::Confined;
pub use question::{Given, Question};
pub use rounds::first_word;

use crate::check::Checker;
use crate::flow::{self, Core, Label, Owner, Stmt, build};
use crate::instrument::Meter;
use crate::typed::{self, Body, Charge, FunctionId, IntType, Kind, Type};
use crate::{Driver, Operation, Refusal, Span, Subject};
use costdist_analysis::lang::{Expr, Name, Site};
use memory::{Memory, RegionId};
use pointer::Pointer;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::rc::Rc;
use std::sync::Arc;

/// Real programs settle in under ten passes.
const MAX_PASSES: usize = 100;

/// A program that an annotation is inferred from only guides guesses, so it need not have settled.
const PASSES_FOR_LEADS: usize = 2;

/// How many statements of the core one pass may make.
const MAX_STATEMENTS: usize = 1_000_000;

/// The owner of the entry's variables.
const ENTRY: Owner = Owner(usize::MAX);

pub struct Lowered {
    pub core: Core,
    pub sites: Sites,
    pub findings: Findings,
    /// The instrumented functions that can be reached.
    pub bodies: BTreeMap<FunctionId, Rc<Body>>,
    /// The variables that stand for an argument, a field or a global on entry.
    pub drivers: Vec<(Name, Driver)>,
    pub leads: Vec<clues::Lead>,
    /// See [`Question::tallies_loops`]. Each with its variable of the entry.
    pub tallies: Vec<(Subject, Name)>,
}

/// What the last pass has to say.
#[derive(Default)]
pub struct Findings {
    pub notes: Vec<String>,
    /// Notes that matter only if the measure depends on the variable.
    pub assumptions: BTreeSet<(Name, reliance::Reliance)>,
    /// Those about lists and trees, which always matter.
    pub relied_on: BTreeSet<reliance::Reliance>,
    /// The names in the annotation that stand for an object or a function, each with where it does.
    pub objects: Vec<(Name, Span)>,
    /// The `loop:` facts whose loop is reached, by position.
    pub trusted: BTreeSet<usize>,
    /// The calls that `library: counted` pays for.
    pub counted_calls: BTreeSet<Span>,
    /// The formulas of `// Probability:` comments.
    pub probabilities: Vec<(Expr, Span)>,
    /// Values in the annotation that have no effect, with the reason.
    pub ignored: Vec<(Span, String)>,
    /// Conditions on the parameters under which array inputs fit their elements' types.
    pub conditions: Vec<(Expr, Span)>,
    pub counts_something: bool,
    /// A note for each string and array that reads are taken to stay inside.
    pub confined: BTreeSet<String>,
    /// The functions that are called through a pointer, each with where that is written.
    pub pointed_calls: BTreeSet<(Span, FunctionId)>,
    /// Calls whose cost is missing from the count: the function's name, or the pointer as it is written.
    pub uncounted: BTreeSet<(Span, String)>,
}

#[derive(Default)]
pub struct Sites {
    pub spans: Vec<Span>,
    /// The unknowns that stand for an undeclared name.
    pub missing: FxHashMap<Site, Arc<str>>,
    known: FxHashMap<(Span, bool), Site>,
}

#[derive(Clone, Debug)]
enum Value {
    Int(Expr),
    Pointer(Pointer),
    /// The integers and pointers of a structure, each with the fields that lead to it. A short array among them is a
    /// record of its elements, and other arrays are left out.
    Record(Vec<(Vec<usize>, Value)>),
    /// A float, nothing, or something of unknown type.
    Untracked,
}

struct Lowerer<'a, 'c> {
    checker: &'c mut Checker<'a>,
    meter: &'c Meter<'c>,
    question: &'c Question,
    memory: Memory,
    sites: Sites,
    findings: Findings,
    bodies: FxHashMap<FunctionId, Option<Rc<Body>>>,
    instances: Vec<call::Instance>,
    instance_ids: FxHashMap<call::Key, usize>,
    calls: BTreeSet<(FunctionId, FunctionId)>,
    /// The functions that can come to call themselves, with all that each can come to call.
    recursive: FxHashMap<FunctionId, FxHashSet<FunctionId>>,
    /// The class of the operation that ran last, or 0.
    last_operation: Name,
    /// The fields that a pointer to them may leave.
    left_fields: FxHashSet<address::FieldKey>,
    confined_callees: FxHashSet<FunctionId>,
    crowd: crowd::Crowd,
    /// Those of this pass.
    probes: Vec<(Name, probe::Probe)>,
    confirmed: FxHashSet<probe::Probe>,
    claims: probe::Claims,
    /// The chains and the fields of theirs that something may write.
    written_fields: FxHashSet<(usize, usize)>,
    /// The variables that hold a [`Pointer::split`], with whether each side is followed from there.
    followed_sides: FxHashMap<Name, [bool; 2]>,
    /// How many the entry has made in this pass.
    described_objects: usize,
    described_chains: usize,
    facts: Vec<rounds::Fact>,
    /// A function, the first token of a loop in it, and the position of a fact about that.
    named_loops: Vec<(FunctionId, usize, usize)>,
    drawings: Vec<draw::Drawing>,
    pools: Vec<pool::Pool>,
    /// The types of node that the code seems to link in rings, which get no pool.
    rings: Vec<typed::RecordId>,
    /// How many writes to the links of pools have been lowered.
    relinks: usize,
    /// Whether some function asks for new memory.
    allocates: bool,
    clues: clues::Clues,
    tallies: Vec<tally::Tally>,
    frame: Frame,
    out: Vec<Stmt>,
    labels: usize,
    statements: usize,
}

/// The routine being lowered.
#[derive(Default)]
struct Frame {
    instance: usize,
    depth: usize,
    /// How many loops are open.
    loops: usize,
    /// See [`flow::Loop::searches`]. Of the innermost loop, or else of the routine outside its loops.
    searches: bool,
    /// In a test that can end a loop: whether a comparison that holds keeps the loop going.
    goes_on: Option<bool>,
    /// Whether charges here add to the measure.
    counting: bool,
    /// In the entry: what is touched now is part of the annotation.
    describing: bool,
    returns: Option<Label>,
    breaks: Option<Label>,
    continues: Option<Label>,
    /// The end of the innermost loop.
    rounds: Option<Label>,
    jumps: statement::Jumps,
}

type Lowering<T> = Result<T, Refusal>;

pub fn lower<'a>(checker: &mut Checker<'a>, meter: &Meter, question: &Question, root: Body) -> Lowering<Lowered> {
    let mut lowerer = Lowerer {
        checker,
        meter,
        question,
        memory: Memory::new(),
        sites: Sites::default(),
        findings: Findings::default(),
        bodies: FxHashMap::default(),
        instances: Vec::new(),
        instance_ids: FxHashMap::default(),
        calls: BTreeSet::new(),
        recursive: FxHashMap::default(),
        last_operation: Name::default(),
        left_fields: FxHashSet::default(),
        confined_callees: FxHashSet::default(),
        crowd: crowd::Crowd::default(),
        probes: Vec::new(),
        confirmed: FxHashSet::default(),
        claims: probe::Claims::default(),
        written_fields: FxHashSet::default(),
        followed_sides: FxHashMap::default(),
        described_objects: 0,
        described_chains: 0,
        facts: Vec::new(),
        named_loops: Vec::new(),
        drawings: Vec::new(),
        pools: Vec::new(),
        rings: Vec::new(),
        relinks: 0,
        allocates: false,
        clues: clues::Clues::default(),
        tallies: Vec::new(),
        frame: Frame::default(),
        out: Vec::new(),
        labels: 0,
        statements: 0,
    };
    let root = lowerer.adopt(question.function, root);
    let mut lessons = lowerer.start(&root);
    for count in 1..=MAX_PASSES {
        let was_crowded = lowerer.crowd.locals.is_some();
        let measured = lowerer.pass(&root)?;
        if question.wants_leads && count == PASSES_FOR_LEADS {
            return Ok(lowerer.finish(measured, &root));
        }
        if mem::take(&mut lowerer.memory.learned) && was_crowded == lowerer.crowd.locals.is_some() {
            continue;
        }
        if lowerer.lessons() > lessons {
            // What was learned of pointers no longer holds.
            lessons = lowerer.start(&root);
        } else if question.wants_leads || (!lowerer.read_probes(&measured) && !lowerer.refute_claims(&measured)) {
            return Ok(lowerer.finish(measured, &root));
        }
    }
    let message = format!("what the pointers here point to did not settle within the limit of {MAX_PASSES} passes");
    Err(Refusal::unsupported(root.name, message))
}

impl Sites {
    pub fn at(&mut self, span: Span) -> Site {
        self.intern(span, false)
    }

    fn intern(&mut self, span: Span, is_missing: bool) -> Site {
        *self.known.entry((span, is_missing)).or_insert_with(|| {
            self.spans.push(span);
            Site(self.spans.len() as u32 - 1)
        })
    }
}

impl Lowerer<'_, '_> {
    /// Forgets all that is known of memory, but for its lessons. Gives their number.
    fn start(&mut self, root: &Body) -> usize {
        self.memory = Memory::new();
        self.last_operation = self.memory.variables.add("last", flow::Variable::default());
        (self.instances, self.instance_ids, self.confirmed) = Default::default();
        (self.claims, self.written_fields, self.followed_sides, self.clues) = Default::default();
        self.add_entry(root);
        self.add_tallies(root);
        self.lessons()
    }

    /// Grows when an address turns out not to be what a first attempt takes it for.
    fn lessons(&self) -> usize {
        self.left_fields.len() + usize::from(self.crowd.locals.is_some())
    }

    fn pass(&mut self, root: &Body) -> Lowering<Name> {
        self.probes.clear();
        self.claims.made.clear();
        self.crowd.forgotten = 0;
        (self.findings, self.statements) = (Findings::default(), 0);
        self.instances.iter_mut().for_each(call::Instance::reset);
        let bodies = self.bodies.len();
        let measured = self.entry(root)?;
        self.check_pools(bodies);
        self.find_recursion();
        self.spread_escapes();
        self.memory.track_arrays(self.instances.iter().map(|instance| &instance.routine));
        Ok(measured)
    }

    fn finish(mut self, measured: Name, root: &Body) -> Lowered {
        let (drivers, leads, tallies) = (self.drivers(root), self.leads(root), self.tallied());
        let reached =
            self.instances.iter().filter(|instance| instance.is_lowered).filter_map(|instance| instance.function);
        let bodies = reached.filter_map(|id| Some((id, self.bodies.get(&id)?.clone()?))).collect();
        let (is_crowded, has_shapes) = (self.crowd.locals.is_some(), self.has_shapes() || self.described_objects > 0);
        let routines = self.instances.into_iter().map(|instance| instance.routine).collect();
        let core = Core { routines, variables: self.memory.variables, measured, is_crowded, has_shapes };
        Lowered { core, sites: self.sites, findings: self.findings, bodies, drivers, leads, tallies }
    }

    fn emit(&mut self, statement: Stmt) {
        self.statements += 1;
        self.out.push(statement);
    }

    fn assign(&mut self, name: &Name, value: Expr) {
        match self.memory.texts.get(name) {
            _ if matches!(&value, Expr::Var(same) if same == name) => {}
            Some(&text) => self.assign_text(text, name, value),
            None => self.emit(Stmt::Assign(name.clone(), value)),
        }
    }

    /// Gives the statements that `lower` makes instead of emitting them.
    fn nested<T>(&mut self, lower: impl FnOnce(&mut Self) -> Lowering<T>) -> Lowering<(T, Vec<Stmt>)> {
        let outer = mem::take(&mut self.out);
        let result = lower(self);
        let inner = mem::replace(&mut self.out, outer);
        Ok((result?, inner))
    }

    fn when(&mut self, condition: Expr, span: Span, lower: impl FnOnce(&mut Self) -> Lowering<()>) -> Lowering<()> {
        if condition == Expr::Bool(true) {
            return lower(self);
        }
        let ((), then) = self.nested(lower)?;
        let site = self.sites.at(span);
        self.emit(Stmt::branch(condition, then, Vec::new(), site));
        Ok(())
    }

    fn label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels)
    }

    fn note(&mut self, note: String) {
        if !self.findings.notes.contains(&note) {
            self.findings.notes.push(note);
        }
    }

    fn owner(&self) -> Owner {
        self.instances[self.frame.instance].routine.owner
    }

    fn temporary(&mut self, hint: &str, ty: Option<IntType>) -> Name {
        let variable =
            flow::Variable { owner: Some(self.owner()), range: ty.and_then(IntType::range), ..Default::default() };
        self.memory.variables.add(hint, variable)
    }

    /// The present value of the expression, safe from later assignments and the same at each use.
    fn pin(&mut self, value: Expr, ty: Option<IntType>) -> Expr {
        if matches!(value, Expr::Number(_)) {
            return value;
        }
        let name = self.temporary(flow::hint_for(&value), ty);
        self.assign(&name, value);
        Expr::Var(name)
    }

    fn pin_value(&mut self, value: Value, ty: Option<IntType>) -> Value {
        match value {
            Value::Int(number) => Value::Int(self.pin(number, ty)),
            Value::Pointer(pointer) => Value::Pointer(self.pin_pointer(pointer)),
            Value::Record(parts) => {
                Value::Record(parts.into_iter().map(|(path, part)| (path, self.pin_value(part, None))).collect())
            }
            Value::Untracked => value,
        }
    }

    fn unknown_int(&mut self, ty: IntType, span: Span) -> Expr {
        Expr::Unknown(ty.range(), Some(self.sites.at(span)))
    }

    fn unknown_number(&mut self, span: Span) -> Expr {
        Expr::Unknown(None, Some(self.sites.at(span)))
    }

    fn unknown_condition(&mut self, span: Span) -> Expr {
        build::equals(Expr::Unknown(Some((0.into(), 1.into())), Some(self.sites.at(span))), 1)
    }

    fn unknown(&mut self, ty: &Type, span: Span) -> Value {
        match ty.kind {
            Kind::Int(int) => Value::Int(self.unknown_int(int, span)),
            Kind::Pointer(_) => Value::Pointer(Pointer::to(RegionId::ANYWHERE, self.unknown_number(span))),
            _ => Value::Untracked,
        }
    }

    /// An unknown that blocks the answer if it stays in the slice.
    fn missing(&mut self, name: &Arc<str>, span: Span) -> Expr {
        let site = self.sites.intern(span, true);
        self.sites.missing.entry(site).or_insert_with(|| name.clone());
        Expr::Unknown(None, Some(site))
    }

    fn charge(&mut self, charge: &Charge) -> Lowering<()> {
        let mut total = Expr::integer(charge.amount.clone());
        for typed::CostComment { value, .. } in &charge.comments {
            total = build::add(total, build::times(self.number(value)?, self.meter.steps_per_unit.clone()));
        }
        for (steps, value) in &charge.scaled {
            total = build::add(total, build::times(self.number(value)?, steps.clone()));
        }
        if let Some((first, last)) = charge.ends {
            self.pay_overhead(first);
            self.assign(&self.last_operation.clone(), Expr::integer(last.code()));
        }
        self.pay(total);
        Ok(())
    }

    fn pay_overhead(&mut self, next: Operation) {
        for (before, weight) in self.meter.overheads(next) {
            let applies = build::equals(Expr::Var(self.last_operation.clone()), before.code());
            self.pay(build::times(build::indicator(applies), weight));
        }
    }

    fn pay(&mut self, steps: Expr) {
        if self.frame.counting && !build::is_zero(&steps) {
            self.count(steps);
        }
    }

    fn count(&mut self, steps: Expr) {
        self.tally_cost(&steps);
        let instance = &mut self.instances[self.frame.instance];
        self.memory.learned |= !mem::replace(&mut instance.costs, true) && instance.is_reentered;
        self.findings.counts_something = true;
        let counter = instance.counter.clone();
        self.assign(&counter, build::add(Expr::Var(counter.clone()), steps));
    }
}

//! A small imperative core that knows nothing of C, and its way to the intermediate language: propagate constants,
//! slice, turn loops into functions, tidy.

pub mod build;
pub mod choices;
mod constants;
mod emit;
mod ending;
pub mod known;
mod names;
pub mod order;
mod range;
mod scalars;
pub mod sizes;
mod slice;
mod tidy;

pub use emit::ways_out;
pub use names::identifier;
pub use range::range;

use costdist_algebra::Int;
use costdist_analysis::Pace;
use costdist_analysis::lang::{Expr, Function, Name, Program, Site};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// In order of creation, as that is how their names sort.
pub type Vars = BTreeSet<Name>;

/// The first routine is the entry: it sets up the inputs and calls the analysed function.
#[derive(Clone, Default)]
pub struct Core {
    pub routines: Vec<Routine>,
    pub variables: Variables,
    /// A variable of the entry.
    pub measured: Name,
    /// So large that a routine neither takes nor gives what it may make unknown.
    pub is_crowded: bool,
    /// It has strings, ranges or nodes, whose loops hang on what each pointer points into.
    pub has_shapes: bool,
}

#[derive(Clone, Debug)]
pub struct Routine {
    pub name: Name,
    pub owner: Owner,
    pub site: Site,
    pub parameters: Vars,
    pub body: Vec<Stmt>,
}

/// A C function. Each call of one of its routines has its own copy of the variables that it owns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Owner(pub usize);

/// Names such as `000012:i`, which no annotation can hold.
#[derive(Clone, Debug, Default)]
pub struct Variables(FxHashMap<Name, Variable>);

#[derive(Clone, Debug, Default)]
pub struct Variable {
    pub owner: Option<Owner>,
    /// Limits that always hold for it, or for its elements.
    pub range: Option<(Int, Int)>,
    pub is_array: bool,
    pub is_counter: bool,
    /// Part of a pointer, so no number that the user would recognise.
    pub is_address: bool,
    pub site: Option<Site>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label(pub usize);

/// Expressions hold no calls. Each `live` is filled in by slicing.
#[derive(Clone, Debug)]
pub enum Stmt {
    Assign(Name, Expr),
    /// `live` is what is needed after it.
    If {
        condition: Expr,
        then: Vec<Stmt>,
        otherwise: Vec<Stmt>,
        site: Site,
        live: Vars,
    },
    Block {
        label: Label,
        body: Vec<Stmt>,
        live: Vars,
    },
    /// Goes to the end of that block.
    Exit(Label),
    Loop(Loop),
    Call(Call),
}

/// Repeats its body until that leaves an enclosing block.
#[derive(Clone, Debug)]
pub struct Loop {
    pub id: Label,
    pub keyword: &'static str,
    pub body: Vec<Stmt>,
    pub site: Site,
    pub repeats: Option<(u64, u64)>,
    /// It stands for something that ends, such as `strlen`.
    pub is_finite: bool,
    /// It reads a string or an array whose size is known, at a place that varies.
    pub searches: bool,
    /// What is needed at the start of a round.
    pub live: Vars,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub routine: usize,
    pub arguments: Vec<(Name, Expr)>,
    /// The caller's variable, and the callee's whose last value it gets.
    pub results: Vec<(Name, Name)>,
}

pub struct Translated {
    pub program: Program,
    pub measured: Expr,
    /// The variables that the measure depends on.
    pub used: Vars,
    /// Those whose value on entry it depends on.
    pub inputs: Vars,
    /// The loops that search. None if each plainly counts to a limit, of which more than its type is known.
    pub searches: Vec<Site>,
}

/// `reserved` are names that no function may take.
pub fn translate(mut core: Core, reserved: &[Name], pace: Pace) -> Translated {
    let mut tables = Vec::new();
    let (mut used, elements) = simplify(&mut core, &mut tables);
    if pace == Pace::Rough {
        core.routines.iter_mut().for_each(|routine| leave_open(&mut routine.body));
    }
    let summaries = slice::slice(&mut core);
    for routine in &core.routines {
        walk(&routine.body, &mut |statement| statement.reads(&mut used));
    }
    for (element, array) in elements {
        if used.contains(&element) {
            used.insert(array);
        }
    }
    let inputs = assigned(&core.routines[0].body, &vec![Vars::new(); core.routines.len()]);
    let searches = ending::searches(&core);
    let (mut functions, mut measured) = emit::emit(&core, &summaries);
    for body in functions.iter_mut().map(|function| &mut function.body).chain([&mut measured]) {
        tidy::tidy(body);
    }
    functions.extend(tables);
    let program = names::finish(functions, &mut measured, reserved);
    Translated { program, measured, used, inputs, searches }
}

/// Gives the variables that were replaced by a constant somewhere, and those that were made of an array's elements.
fn simplify(core: &mut Core, tables: &mut Vec<Function>) -> (Vars, Vec<(Name, Name)>) {
    if core.has_shapes {
        choices::settle(core);
    }
    let mut replaced = constants::propagate(core, tables);
    let elements = Vec::from_iter(scalars::split(core));
    if !elements.is_empty() {
        replaced.extend(constants::propagate(core, tables));
    }
    (replaced, elements)
}

/// Lets each branch go either way, so that only the flow of control is left after slicing.
fn leave_open(list: &mut [Stmt]) {
    for statement in list {
        match statement {
            Stmt::If { condition, then, otherwise, site, .. } => {
                *condition = build::equals(Expr::Unknown(Some((Int::ZERO, Int::ONE)), Some(*site)), 1);
                [then, otherwise].into_iter().for_each(|arm| leave_open(arm));
            }
            Stmt::Block { body, .. } | Stmt::Loop(Loop { body, .. }) => leave_open(body),
            Stmt::Assign(..) | Stmt::Exit(_) | Stmt::Call(_) => {}
        }
    }
}

impl Variables {
    pub fn add(&mut self, hint: &str, variable: Variable) -> Name {
        let name = numbered(self.0.len(), hint);
        self.0.insert(name.clone(), variable);
        name
    }

    pub fn get(&self, name: &str) -> Option<&Variable> {
        self.0.get(name)
    }

    pub fn make_array(&mut self, name: &str) {
        if let Some(variable) = self.0.get_mut(name) {
            variable.is_array = true;
        }
    }

    pub fn remove_range(&mut self, name: &str) {
        if let Some(variable) = self.0.get_mut(name) {
            variable.range = None;
        }
    }

    /// What the variable holds when nothing is known of it.
    pub fn unknown(&self, name: &str, site: Option<Site>) -> Expr {
        let Some(variable) = self.get(name) else { return Expr::Unknown(None, site) };
        let element = Expr::Unknown(variable.range.clone(), site.or(variable.site));
        if variable.is_array { build::fill(element) } else { element }
    }

    fn is_owned_by(&self, name: &str, routine: &Routine) -> bool {
        self.get(name).is_some_and(|variable| variable.owner == Some(routine.owner))
    }
}

fn numbered(number: usize, hint: &str) -> Name {
    // `format!` would take a good part of the time of lowering.
    let mut name = String::with_capacity(12 + hint.len());
    for place in (0..=number.max(100_000).ilog10()).rev() {
        name.push(char::from(b'0' + (number / 10usize.pow(place) % 10) as u8));
    }
    (name + ":" + hint).into()
}

/// What the user called it; None for a name that is not the core's.
fn hint(name: &str) -> Option<&str> {
    name.split_once(':').map(|(_, hint)| hint)
}

/// A name for a copy of the value.
pub fn hint_for(value: &Expr) -> &str {
    let name = if let Expr::Var(name) = value { hint(name) } else { None };
    name.unwrap_or("value")
}

/// Whether control can leave the list other than at its end.
pub fn jumps_out(list: &[Stmt]) -> bool {
    emit::ways_out(list).iter().any(Option::is_some)
}

impl Stmt {
    pub fn branch(condition: Expr, then: Vec<Stmt>, otherwise: Vec<Stmt>, site: Site) -> Stmt {
        Stmt::If { condition, then, otherwise, site, live: Vars::new() }
    }

    pub fn block(label: Label, body: Vec<Stmt>) -> Stmt {
        Stmt::Block { label, body, live: Vars::new() }
    }

    /// Adds what the statement itself reads, not counting inner statements and callees.
    fn reads(&self, into: &mut Vars) {
        match self {
            Stmt::Assign(_, value) | Stmt::If { condition: value, .. } => add_reads(value, into),
            Stmt::Call(call) => call.arguments.iter().for_each(|(_, value)| add_reads(value, into)),
            Stmt::Block { .. } | Stmt::Exit(_) | Stmt::Loop(_) => {}
        }
    }
}

/// Visits every statement, outer ones first.
pub fn walk<'a>(list: &'a [Stmt], visit: &mut impl FnMut(&'a Stmt)) {
    for statement in list {
        visit(statement);
        match statement {
            Stmt::If { then, otherwise, .. } => [then, otherwise].into_iter().for_each(|arm| walk(arm, visit)),
            Stmt::Block { body, .. } | Stmt::Loop(Loop { body, .. }) => walk(body, visit),
            Stmt::Assign(..) | Stmt::Exit(_) | Stmt::Call(_) => {}
        }
    }
}

fn add_reads(expr: &Expr, into: &mut Vars) {
    expr.any(&mut |part| {
        if let Expr::Var(name) = part
            && hint(name).is_some()
            && !into.contains(name)
        {
            into.insert(name.clone());
        }
        false
    });
}

/// What the statements may change, given what each routine changes for its callers.
fn assigned(list: &[Stmt], changes: &[Vars]) -> Vars {
    let mut all = Vars::new();
    walk(list, &mut |statement| match statement {
        Stmt::Assign(name, _) => drop(all.insert(name.clone())),
        Stmt::Call(call) => {
            all.extend(call.results.iter().map(|(ours, _)| ours).chain(&changes[call.routine]).cloned())
        }
        _ => {}
    });
    all
}

impl Core {
    /// For each routine, the variables of others that a call of it may change.
    fn changes(&self) -> Vec<Vars> {
        self.effects(|_| true)
    }

    /// The same, counting only the assignments of such values.
    fn effects(&self, counts: impl Fn(&Expr) -> bool) -> Vec<Vars> {
        let (mut effects, mut callers) = (Vec::new(), vec![BTreeSet::new(); self.routines.len()]);
        for (index, routine) in self.routines.iter().enumerate() {
            let mut own = FxHashSet::default();
            walk(&routine.body, &mut |statement| match statement {
                Stmt::Assign(name, value) if counts(value) => drop(own.insert(name)),
                Stmt::Call(call) => drop(callers[call.routine].insert(index)),
                _ => {}
            });
            effects
                .push(Vars::from_iter(own.into_iter().filter(|it| !self.variables.is_owned_by(it, routine)).cloned()));
        }
        let mut pending = BTreeSet::from_iter(0..self.routines.len());
        while let Some(callee) = pending.pop_last() {
            for &caller in &callers[callee] {
                let is_shared = |name: &&Name| !self.variables.is_owned_by(name, &self.routines[caller]);
                let new = Vec::from_iter(effects[callee].difference(&effects[caller]).filter(is_shared).cloned());
                pending.extend((!new.is_empty()).then_some(caller));
                effects[caller].extend(new);
            }
        }
        effects
    }
}

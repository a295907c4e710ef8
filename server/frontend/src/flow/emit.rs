//! From the sliced core to functions. Every binding gets a name of its own.
//!
//! What follows a statement is put at the places where control leaves it, if there is one such place or it is short.
//! Otherwise the statement gives its results, with an exit code where it can be left in several ways. A loop always does.

use super::slice::Summary;
use super::tidy::is_trivial;
use super::{Call, Core, Label, Loop, Stmt, Vars, assigned, build, hint, numbered, walk};
use costdist_analysis::lang::{Expr, Function, Name, Site, with_stack};
use rustc_hash::{FxHashMap, FxHashSet};
use std::mem;
use std::rc::Rc;
use std::slice::from_ref;

/// How many assignments may be repeated at each way out of a statement.
const MAX_REPEATED: usize = 3;

/// The present value of each variable: a number, a bound name, or the sum of those.
type Values = FxHashMap<Name, Expr>;

/// A way out of a statement: to the end of a block, or on to the next statement.
pub type Outcome = Option<Label>;

/// What to do when a list ends.
#[derive(Clone)]
enum Next<'a> {
    Run(&'a [Stmt], Rc<Next<'a>>),
    /// The result: the exit code, if any, and the variables, with 0 for those that are not needed.
    Give(Option<usize>, Rc<[Option<Name>]>),
    /// A loop's next round.
    Again(Name, Rc<[Name]>),
}

struct Emitter<'a> {
    core: &'a Core,
    summaries: &'a [Summary],
    /// For each routine, the outputs that are not its own variables.
    changes: Vec<Vars>,
    /// What follows each open block, and what is live there.
    labels: FxHashMap<Label, (Next<'a>, &'a Vars)>,
    /// How many values the expression being built gives.
    width: usize,
    functions: Vec<Function>,
    names: usize,
}

/// The ways out of a statement, and the variables that it gives.
struct Join {
    outcomes: Vec<Outcome>,
    outputs: Vec<Name>,
}

/// The functions, and the entry's expression.
pub fn emit(core: &Core, summaries: &[Summary]) -> (Vec<Function>, Expr) {
    let shared = |(routine, summary): (_, &Summary)| {
        summary.outputs.iter().filter(|name| !core.variables.is_owned_by(name, routine)).cloned().collect()
    };
    let changes = core.routines.iter().zip(summaries).map(shared).collect();
    let labels = FxHashMap::default();
    let mut emitter =
        Emitter { core, summaries, changes, labels, width: 1, functions: Vec::new(), names: core.routines.len() };
    for index in (1..summaries.len()).filter(|&index| summaries[index].is_called) {
        let mut values = Values::default();
        let parameters = emitter.rebind(&emitter.inputs(index), &mut values);
        let body = emitter.routine(index, values);
        let function = Function::new(emitter.routine_name(index), parameters, body);
        emitter.functions.push(Function { site: Some(core.routines[index].site), ..function });
    }
    let measured = emitter.routine(0, Values::default());
    (emitter.functions, measured)
}

impl<'a> Emitter<'a> {
    fn routine(&mut self, index: usize, values: Values) -> Expr {
        let outputs = self.ordered(&self.summaries[index].outputs);
        self.width = outputs.len();
        self.list(&self.core.routines[index].body, values, &Next::Give(None, outputs.into_iter().map(Some).collect()))
    }

    fn routine_name(&self, index: usize) -> Name {
        numbered(index, &self.core.routines[index].name)
    }

    /// The C function's parameters come first.
    fn inputs(&self, index: usize) -> Vec<Name> {
        let (inputs, parameters) = (&self.summaries[index].inputs, &self.core.routines[index].parameters);
        inputs.intersection(parameters).chain(inputs.difference(parameters)).cloned().collect()
    }

    /// The counter comes last.
    fn ordered(&self, variables: &Vars) -> Vec<Name> {
        let mut ordered: Vec<Name> = variables.iter().cloned().collect();
        ordered.sort_by_key(|name| self.core.variables.get(name).is_some_and(|variable| variable.is_counter));
        ordered
    }

    fn fresh(&mut self, like: &str) -> Name {
        self.names += 1;
        numbered(self.names, hint(like).unwrap_or(like))
    }

    fn rebind(&mut self, variables: &[Name], values: &mut Values) -> Vec<Name> {
        let fresh: Vec<Name> = variables.iter().map(|variable| self.fresh(variable)).collect();
        values.extend(variables.iter().cloned().zip(fresh.iter().cloned().map(Expr::Var)));
        fresh
    }

    fn read(&self, name: &Name, values: &Values) -> Expr {
        values.get(name).cloned().unwrap_or_else(|| self.core.variables.unknown(name, None))
    }

    fn evaluate(&self, expr: &Expr, values: &Values) -> Expr {
        fn replace(expr: &mut Expr, read: &impl Fn(&Name) -> Expr) {
            match expr {
                Expr::Var(name) if hint(name).is_some() => *expr = read(name),
                _ => expr.children_mut().into_iter().for_each(|child| replace(child, read)),
            }
        }
        let mut result = expr.clone();
        replace(&mut result, &|name| self.read(name, values));
        result
    }

    fn list(&mut self, list: &'a [Stmt], mut values: Values, next: &Next<'a>) -> Expr {
        let mut bindings = Vec::new();
        let mut rest = list;
        let last = loop {
            let Some((statement, following)) = rest.split_first() else { break self.go(next, values) };
            rest = following;
            match statement {
                Stmt::Assign(name, value) => {
                    let value = build::folded(self.evaluate(value, &values));
                    if is_trivial(&value) {
                        values.insert(name.clone(), value);
                    } else {
                        bindings.push((self.rebind(from_ref(name), &mut values), value));
                    }
                }
                Stmt::Call(call) => bindings.push(self.call(call, &mut values)),
                Stmt::Exit(label) => break self.go(&self.labels[label].0.clone(), values),
                _ if rest.is_empty() => break self.compound(statement, values, next),
                _ => break self.compound(statement, values, &Next::Run(rest, Rc::new(next.clone()))),
            }
        };
        bindings.into_iter().rev().fold(last, |body, (names, value)| Expr::Let(names, Box::new(value), Box::new(body)))
    }

    fn go(&mut self, next: &Next<'a>, values: Values) -> Expr {
        match next {
            Next::Run(list, after) => with_stack(|| self.list(list, values, after)),
            Next::Again(name, parameters) => {
                Expr::Call(name.clone(), parameters.iter().map(|parameter| self.read(parameter, &values)).collect())
            }
            Next::Give(code, outputs) => {
                let read =
                    |output: &Option<Name>| output.as_ref().map_or(Expr::integer(0), |name| self.read(name, &values));
                tuple(code.map(Expr::integer).into_iter().chain(outputs.iter().map(read)).collect())
            }
        }
    }

    fn call(&mut self, call: &Call, values: &mut Values) -> (Vec<Name>, Expr) {
        let argument = |input: &Name| match call.arguments.iter().find(|(name, _)| name == input) {
            Some((_, value)) => self.evaluate(value, values),
            None if self.core.routines[call.routine].parameters.contains(input) => {
                self.core.variables.unknown(input, None)
            }
            None => self.read(input, values),
        };
        let value =
            Expr::Call(self.routine_name(call.routine), self.inputs(call.routine).iter().map(argument).collect());
        let mut names = Vec::new();
        for output in self.ordered(&self.summaries[call.routine].outputs) {
            let ours = call.results.iter().find(|(_, theirs)| *theirs == output).map(|(ours, _)| ours);
            match ours.or(self.changes[call.routine].get(&output)).cloned() {
                Some(variable) => names.extend(self.rebind(&[variable], values)),
                None => names.push(self.fresh(&output)),
            }
        }
        (names, value)
    }

    fn compound(&mut self, statement: &'a Stmt, mut values: Values, next: &Next<'a>) -> Expr {
        let ways = ways_out(from_ref(statement));
        let falls = ways.iter().filter(|way| way.is_none()).count();
        if falls <= 1 && !matches!(statement, Stmt::Loop(_)) {
            return self.spread(statement, values, next);
        }
        let join = self.join(statement, &ways);
        let is_one_value = join.outcomes.len() == 1 && join.outputs.len() <= 1 && !matches!(next, Next::Give(..));
        if falls > 1 && !is_one_value && self.is_short(next, MAX_REPEATED) {
            return self.spread(statement, values, next);
        }
        let value = self.gathered(statement, &join, &values);
        let code = (join.outcomes.len() > 1).then(|| self.fresh("exit"));
        let names = code.iter().cloned().chain(self.rebind(&join.outputs, &mut values)).collect();
        // What is dead would otherwise be copied at each later statement.
        values.retain(|name, _| self.is_array(name) || self.is_live(statement, &join.outcomes, name));
        let mut body = None;
        for (number, outcome) in join.outcomes.iter().enumerate() {
            let target = outcome.map_or_else(|| next.clone(), |label| self.labels[&label].0.clone());
            let is_last = number + 1 == join.outcomes.len();
            let taken = self.go(&target, if is_last { mem::take(&mut values) } else { values.clone() });
            body = Some(match body.zip(code.clone()) {
                Some((others, code)) => {
                    build::choose(build::equals(Expr::Var(code), number), taken, others, site_of(statement))
                }
                None => taken,
            });
        }
        let never_reached = || tuple(vec![Expr::integer(0); self.width]);
        Expr::Let(names, Box::new(value), Box::new(body.unwrap_or_else(never_reached)))
    }

    /// Puts `next` at each place where the statement falls through.
    fn spread(&mut self, statement: &'a Stmt, values: Values, next: &Next<'a>) -> Expr {
        match statement {
            Stmt::If { condition, then, otherwise, site, .. } => {
                let condition = self.evaluate(condition, &values);
                let (then, otherwise) = (self.list(then, values.clone(), next), self.list(otherwise, values, next));
                Expr::If(Box::new(condition), Box::new(then), Box::new(otherwise), Some(*site))
            }
            Stmt::Block { label, body, live } => {
                self.labels.insert(*label, (next.clone(), live));
                self.list(body, values, next)
            }
            Stmt::Loop(it) => self.iteration(it, &values),
            _ => self.list(from_ref(statement), values, next),
        }
    }

    fn live_at(&self, statement: &'a Stmt, outcome: Outcome) -> &'a Vars {
        const NONE: &Vars = &Vars::new();
        match (outcome, statement) {
            (Some(label), _) => self.labels[&label].1,
            (None, Stmt::If { live, .. } | Stmt::Block { live, .. }) => live,
            (None, _) => NONE,
        }
    }

    fn is_live(&self, statement: &'a Stmt, outcomes: &[Outcome], name: &Name) -> bool {
        outcomes.iter().any(|outcome| self.live_at(statement, *outcome).contains(name))
    }

    fn is_array(&self, name: &Name) -> bool {
        self.core.variables.get(name).is_some_and(|variable| variable.is_array)
    }

    fn join(&self, statement: &'a Stmt, ways: &[Outcome]) -> Join {
        let mut seen = FxHashSet::default();
        let ordered = ways.iter().filter(|way| way.is_none()).chain(ways);
        let outcomes: Vec<Outcome> = ordered.copied().filter(|way| seen.insert(*way)).collect();
        let mut changed = assigned(from_ref(statement), &self.changes);
        changed.retain(|name| self.is_live(statement, &outcomes, name));
        Join { outcomes, outputs: self.ordered(&changed) }
    }

    /// The expression that runs the statement and gives its results.
    fn gathered(&mut self, statement: &'a Stmt, join: &Join, values: &Values) -> Expr {
        let has_code = join.outcomes.len() > 1;
        let (mut fall, mut outer) = (Next::Give(None, Rc::from([])), Vec::new());
        for (number, outcome) in join.outcomes.iter().enumerate() {
            let live = self.live_at(statement, *outcome);
            let outputs =
                join.outputs.iter().map(|name| (live.contains(name) || self.is_array(name)).then(|| name.clone()));
            let give = Next::Give(has_code.then_some(number), outputs.collect());
            match outcome {
                Some(label) => outer.extend(self.labels.insert(*label, (give, live)).map(|before| (*label, before))),
                None => fall = give,
            }
        }
        let width = mem::replace(&mut self.width, usize::from(has_code) + join.outputs.len());
        let value = self.spread(statement, values.clone(), &fall);
        self.width = width;
        self.labels.extend(outer);
        value
    }

    /// Makes the loop's function, and gives the call of it.
    fn iteration(&mut self, it: &'a Loop, outer: &Values) -> Expr {
        let changed = assigned(&it.body, &self.changes);
        let mut read = Vars::new();
        walk(&it.body, &mut |statement| {
            statement.reads(&mut read);
            if let Stmt::Call(call) = statement {
                read.extend(
                    self.summaries[call.routine]
                        .inputs
                        .difference(&self.core.routines[call.routine].parameters)
                        .cloned(),
                );
            }
        });
        let mut variables = self.ordered(&(&it.live & &changed));
        variables.extend((&it.live & &read).difference(&changed).cloned());
        let (name, mut values) = (self.fresh(&format!("{}#", it.keyword)), Values::default());
        let parameters = self.rebind(&variables, &mut values);
        let again = Next::Again(name.clone(), variables.into());
        let body = self.list(&it.body, values, &again);
        self.functions.push(Function {
            site: Some(it.site),
            repeats: it.repeats,
            ..Function::new(name, parameters, body)
        });
        self.go(&again, outer.clone())
    }

    fn is_short(&self, next: &Next<'a>, allowance: usize) -> bool {
        let Next::Run(list, after) = next else { return true };
        let assignments = list.iter().take_while(|statement| matches!(statement, Stmt::Assign(..))).count();
        allowance.checked_sub(assignments).is_some_and(|left| match list.get(assignments) {
            None => self.is_short(after, left),
            Some(Stmt::Exit(label)) => self.is_short(&self.labels[label].0, left),
            Some(_) => false,
        })
    }
}

/// One entry for each place at which control leaves the list.
pub fn ways_out(list: &[Stmt]) -> Vec<Outcome> {
    let mut ways = Vec::new();
    let falls = add_exits(list, &mut ways);
    ways.resize(ways.len() + falls, None);
    ways
}

/// Gives the number of places at which control falls through.
fn add_exits(list: &[Stmt], exits: &mut Vec<Outcome>) -> usize {
    let mut falls = 1;
    for statement in list {
        let start = exits.len();
        falls = match statement {
            _ if falls == 0 => break,
            Stmt::Assign(..) | Stmt::Call(_) => 1,
            Stmt::Exit(label) => {
                exits.push(Some(*label));
                0
            }
            Stmt::If { then, otherwise, .. } => add_exits(then, exits) + add_exits(otherwise, exits),
            Stmt::Block { label, body, .. } => {
                add_exits(body, exits) + exits.extract_if(start.., |way| *way == Some(*label)).count()
            }
            Stmt::Loop(it) => {
                let mut seen = FxHashSet::default();
                exits.extend(ways_out(&it.body).into_iter().filter(|way| way.is_some() && seen.insert(*way)));
                0
            }
        };
    }
    falls
}

/// The site of the first branch or loop in the statement.
fn site_of(statement: &Stmt) -> Option<Site> {
    let mut first = None;
    walk(from_ref(statement), &mut |inner| {
        if let Stmt::If { site, .. } | Stmt::Loop(Loop { site, .. }) = inner {
            first.get_or_insert(*site);
        }
    });
    first
}

fn tuple(mut values: Vec<Expr>) -> Expr {
    if values.len() == 1 { values.remove(0) } else { Expr::Tuple(values) }
}

//! Calls of functions that have a body, and the routines that those become.

use super::access::Place;
use super::memory::{Cell, Origin, Targets};
use super::{Frame, Lowerer, Lowering, Value};
use crate::flow::{self, Call, Owner, Routine, Stmt, Vars, build};
use crate::typed::{self, Body, ExprKind, FunctionId, Type, VariableId};
use crate::{Refusal, Span};
use costdist_analysis::lang::{Builtin, Expr, Name};
use std::mem;
use std::rc::Rc;

/// How long a chain of calls of different functions may be.
const MAX_CALL_DEPTH: usize = 500;

/// Further calls of a function share one instance, whatever their pointer arguments point to.
const MAX_INSTANCES: usize = 48;

/// A function, whether its charges count, and the targets of its pointer arguments.
pub type Key = (FunctionId, bool, Vec<Targets>);

/// An argument with its type.
pub type Argument = (Value, Type);

pub struct Instance {
    /// None for the entry.
    pub function: Option<FunctionId>,
    pub routine: Routine,
    pub counter: Name,
    pub result: Type,
    /// Set to 1 when the whole run ends inside this routine, if it can.
    pub halted: Option<Name>,
    pub costs: bool,
    /// See [`Frame::searches`].
    pub searches: bool,
    /// It may write a link, which outdates what its callers have counted of links.
    pub relinks: bool,
    /// In this pass.
    pub is_lowered: bool,
    pub is_open: bool,
    /// It is called while it is being lowered, so what is learned of it afterwards needs another pass.
    pub is_reentered: bool,
}

impl Instance {
    pub fn reset(&mut self) {
        self.routine.body.clear();
        self.is_lowered = false;
    }
}

impl Lowerer<'_, '_> {
    /// Instruments the body and keeps it.
    pub(super) fn adopt(&mut self, id: FunctionId, mut body: Body) -> Rc<Body> {
        self.meter.instrument(id, &mut body, self.checker);
        let body = Rc::new(body);
        self.checker.kept.iter_mut().for_each(|kept| drop(kept.instrumented.insert(id, body.clone())));
        self.keep(id, body)
    }

    fn keep(&mut self, id: FunctionId, body: Rc<Body>) -> Rc<Body> {
        self.find_named_loops(id, &body);
        self.bodies.insert(id, Some(body.clone()));
        body
    }

    pub(super) fn add_instance(&mut self, function: Option<FunctionId>, owner: Owner, body: &Body) -> usize {
        let name = function.map_or("".into(), |id| self.checker.function(id).name.clone());
        let routine =
            Routine { name, owner, site: self.sites.at(body.name), parameters: Vars::new(), body: Vec::new() };
        let counter = flow::Variable { owner: Some(owner), is_counter: true, ..Default::default() };
        self.instances.push(Instance {
            function,
            routine,
            counter: self.memory.variables.add("step", counter),
            result: body.result.clone(),
            halted: None,
            costs: false,
            searches: false,
            relinks: false,
            is_lowered: false,
            is_open: false,
            is_reentered: false,
        });
        self.instances.len() - 1
    }

    pub(super) fn result_place(&mut self, instance: usize) -> Place {
        let Instance { result, routine, .. } = &self.instances[instance];
        let span = self.sites.spans[routine.site.0 as usize];
        let origin = Origin::Temporary(instance, Span::default(), 0, 0);
        Place::whole(self.memory.object(origin, "result", result, span, Some(routine.owner)), result, span)
    }

    pub(super) fn call(
        &mut self,
        whole: &typed::Expr,
        callee: &typed::Expr,
        given: &[typed::Expr],
        is_wanted: bool,
    ) -> Lowering<Value> {
        let (mut arguments, relinks): (Vec<Argument>, _) = (Vec::new(), self.relinks);
        for argument in given {
            arguments.push((self.value(argument)?, argument.ty.clone()));
        }
        arguments.iter_mut().for_each(|(value, _)| self.outdate(value, relinks));
        if let ExprKind::Function(id) = callee.kind {
            return self.call_named(id, &arguments, whole, is_wanted);
        }
        let pointer = self.pointer(callee)?;
        let (targets, pointer, result) = (pointer.objects(), self.pin_pointer(pointer), self.scratch(whole));
        self.block(|this, done| {
            for (index, &target) in targets.iter().enumerate() {
                let is_last = index + 1 == targets.len();
                this.when(if is_last { Expr::Bool(true) } else { pointer.points_into(target) }, callee.span, |this| {
                    let value = match this.memory[target].origin {
                        Origin::Function(id) => {
                            let price = this.meter.price_of(this.checker.function(id));
                            this.pay(Expr::integer(price.unwrap_or_default()));
                            this.findings.pointed_calls.insert((callee.span, id));
                            this.call_named(id, &arguments, whole, is_wanted)?
                        }
                        _ => this.call_through_pointer(callee, &arguments, whole),
                    };
                    this.store(&result, value)?;
                    this.emit(Stmt::Exit(done));
                    Ok(())
                })?;
            }
            Ok(())
        })?;
        self.load(&result)
    }

    fn call_named(
        &mut self,
        id: FunctionId,
        arguments: &[Argument],
        whole: &typed::Expr,
        is_wanted: bool,
    ) -> Lowering<Value> {
        let name = self.checker.function(id).name.clone();
        let drawn = self.drawn_result(&name, arguments, &whole.ty, whole.span)?;
        let returned = self.call_function(id, arguments, whole, is_wanted)?;
        Ok(drawn.unwrap_or(returned))
    }

    fn call_function(
        &mut self,
        id: FunctionId,
        arguments: &[Argument],
        whole: &typed::Expr,
        is_wanted: bool,
    ) -> Lowering<Value> {
        if !self.bodies.contains_key(&id) {
            match self.checker.kept.as_ref().and_then(|kept| kept.instrumented.get(&id)).cloned() {
                Some(body) => drop(self.keep(id, body)),
                None => match self.checker.body(id)? {
                    Some(body) => drop(self.adopt(id, body)),
                    None => drop(self.bodies.insert(id, None)),
                },
            }
        }
        let is_defined = self.checker.function(id).definition.is_some();
        let Some(body) = self.bodies[&id].clone() else { return self.call_external(id, arguments, whole, is_wanted) };
        let value = self.enter(id, &body, arguments, whole.span)?;
        if !is_defined {
            return self.call_external(id, arguments, whole, is_wanted);
        }
        Ok(if body.result.kind == whole.ty.kind {
            value
        } else {
            self.convert(value, &body.result, &whole.ty, whole.span)
        })
    }

    /// Calls the body, and adds its count to the caller's.
    pub(super) fn enter(&mut self, id: FunctionId, body: &Body, arguments: &[Argument], span: Span) -> Lowering<Value> {
        if self.frame.depth > MAX_CALL_DEPTH {
            return Err(Refusal::unsupported(
                span,
                format!("calls nest deeper here than the limit of {MAX_CALL_DEPTH}"),
            ));
        }
        self.calls.extend(self.instances[self.frame.instance].function.map(|caller| (caller, id)));
        self.confine_callee(id);
        let mut values = Vec::new();
        for (index, &parameter) in body.parameters.iter().enumerate() {
            let ty = self.checker.variable(parameter).ty.clone();
            values.push(match arguments.get(index).cloned() {
                Some((value, from)) => self.convert(value, &from, &ty, span),
                None => Value::Untracked,
            });
        }
        arguments.iter().skip(values.len()).for_each(|(extra, _)| self.lose(extra));
        self.limit_instances(id, &mut values);
        let loans = self.lend(id, &mut values, span)?;
        let callee = self.instance_for(id, body, &values);
        let mut call = Call { routine: callee, arguments: Vec::new(), results: Vec::new() };
        for (&parameter, value) in body.parameters.iter().zip(values) {
            self.pass_argument(callee, parameter, value, &mut call)?;
        }
        self.lower_instance(callee, body)?;
        self.frame.searches |= self.instances[callee].searches;

        let result = self.result_place(callee);
        let mut value = self.load(&result)?;
        self.take_results(&mut value, &mut call);
        let Instance { counter, halted, costs, .. } = &self.instances[callee];
        let wanted = [("cost", costs.then(|| counter.clone())), ("halted", halted.clone())];
        let [cost, halted] = wanted.map(|(hint, theirs)| {
            let (ours, theirs) = (self.temporary(hint, None), theirs?);
            call.results.push((ours.clone(), theirs));
            Some(Expr::Var(ours))
        });
        if self.frame.depth == 0 {
            self.take_tallies(&mut call);
        }
        self.emit(Stmt::Call(call));
        if self.instances[callee].relinks {
            self.restart_walks();
        }
        self.take_back(loans, &value)?;
        cost.into_iter().for_each(|cost| self.count(cost));
        if let Some(halted) = halted.filter(|_| self.frame.returns.is_some()) {
            self.when(build::equals(halted, 1), span, |this| this.halt(span))?;
        }
        Ok(value)
    }

    /// Ends the whole run with the count so far. It then has no value to return.
    pub(super) fn halt(&mut self, span: Span) -> Lowering<()> {
        let Some(returns) = self.frame.returns.filter(|_| !self.question.measures_return) else {
            return self.forever(("never", span), |_| Ok(None));
        };
        let index = self.frame.instance;
        let halted = self.instances[index].halted.clone().unwrap_or_else(|| {
            self.memory.learned = true;
            self.temporary("halted", None)
        });
        self.assign(&halted, Expr::integer(1));
        self.instances[index].halted = Some(halted);
        self.emit(Stmt::Exit(returns));
        Ok(())
    }

    fn instance_for(&mut self, id: FunctionId, body: &Body, values: &[Value]) -> usize {
        let mut key: Key = (id, self.frame.counting, values.iter().flat_map(targets_in).collect());
        for &target in key.2.iter().flatten() {
            let owner = self.memory[target].owner.map(|owner| FunctionId(owner.0));
            if self.recursive.get(&id).zip(owner).is_some_and(|(reached, owner)| reached.contains(&owner)) {
                self.untrack_if_reentered(target);
            }
        }
        if !self.instance_ids.contains_key(&key)
            && self.instance_ids.keys().filter(|other| other.0 == id).count() >= MAX_INSTANCES
        {
            key.2.clear();
        }
        self.instance_ids.get(&key).copied().unwrap_or_else(|| {
            let index = self.add_instance(Some(id), Owner(id.0), body);
            *self.instance_ids.entry(key).or_insert(index)
        })
    }

    /// Where an argument arrives, which is the parameter itself unless a pointer is made to that.
    fn slot(&mut self, instance: usize, parameter: VariableId) -> Place {
        let (variable, owner) = (self.checker.variable(parameter), self.instances[instance].routine.owner);
        let region = self.memory.object(
            Origin::Private(parameter, instance),
            &variable.name,
            &variable.ty,
            variable.span,
            Some(owner),
        );
        Place::whole(region, &variable.ty, variable.span)
    }

    fn pass_argument(&mut self, callee: usize, parameter: VariableId, value: Value, call: &mut Call) -> Lowering<()> {
        let slot = self.slot(callee, parameter);
        let ((), statements) = self.nested(|this| this.store(&slot, value))?;
        let cells = self.cells_of(&slot);
        let own =
            |cell: &Cell| [Some(cell.value.clone()), cell.base.clone(), cell.subtree.clone().map(|[levels, _]| levels)];
        let splits = cells.iter().filter_map(|cell| Some(cell.subtree.as_ref()?[1].clone()));
        let mut names: Vars =
            cells.iter().flat_map(own).flatten().chain(splits.filter(|it| self.only_side(it).is_some())).collect();
        let regions = self.memory.cells_in(slot.pointer.objects()[0]);
        names.extend(
            regions.into_iter().flat_map(|it| [&self.memory[it].walked, &self.memory[it].successor]).flatten().cloned(),
        );
        let is_split = |name: &Name| cells.iter().any(|cell| cell.subtree.as_ref().is_some_and(|it| it[1] == *name));
        for statement in statements {
            match statement {
                Stmt::Assign(name, value) if names.contains(&name) => call.arguments.push((name, value)),
                Stmt::Assign(name, _) if is_split(&name) => {}
                other => self.out.push(other),
            }
        }
        // A store of a variable into itself makes no statement, which is how a recursive call passes one on.
        let is_given = |name: &&Name| call.arguments.iter().any(|(given, _)| given == *name);
        let unchanged: Vec<&Name> =
            names.iter().filter(|name| callee == self.frame.instance && !is_given(name)).collect();
        call.arguments.extend(unchanged.into_iter().map(|name| (name.clone(), Expr::Var(name.clone()))));
        self.instances[callee].routine.parameters.extend(names);
        Ok(())
    }

    fn cells_of(&self, place: &Place) -> Vec<Cell> {
        let regions = place.pointer.objects().into_iter().flat_map(|region| self.memory.cells_in(region));
        regions.filter_map(|region| self.memory[region].cell.clone()).collect()
    }

    /// Turns a value in the callee's variables into one in the caller's.
    fn take_results(&mut self, value: &mut Value, call: &mut Call) {
        let parts = match value {
            Value::Int(number) => vec![number],
            Value::Pointer(pointer) => {
                (pointer.split, pointer.holder) = (None, None);
                let walked = pointer.walked.as_mut().map(|it| &mut it.links);
                [&mut pointer.base, &mut pointer.offset].into_iter().chain(&mut pointer.levels).chain(walked).collect()
            }
            Value::Record(parts) => return parts.iter_mut().for_each(|(_, part)| self.take_results(part, call)),
            Value::Untracked => Vec::new(),
        };
        for part in parts {
            let part = if let Expr::Builtin(Builtin::Get, arguments) = part { &mut arguments[0] } else { part };
            if let Expr::Var(theirs) = part {
                if let Some((ours, _)) = call.results.iter().find(|(_, taken)| taken == theirs) {
                    theirs.clone_from(ours);
                    continue;
                }
                let like = self.memory.variables.get(theirs).cloned().unwrap_or_default();
                let ours = self.memory.variables.add("result", flow::Variable { owner: Some(self.owner()), ..like });
                call.results.push((ours.clone(), mem::replace(theirs, ours)));
            }
        }
    }

    fn lower_instance(&mut self, index: usize, body: &Body) -> Lowering<()> {
        let instance = &mut self.instances[index];
        instance.is_reentered |= instance.is_open;
        if mem::replace(&mut instance.is_lowered, true) {
            return Ok(());
        }
        instance.is_open = true;
        let inner =
            Frame { instance: index, depth: self.frame.depth + 1, counting: self.frame.counting, ..Frame::default() };
        let outer = mem::replace(&mut self.frame, inner);
        let ((), statements) = self.nested(|this| this.function_body(body))?;
        self.instances[index].searches = mem::replace(&mut self.frame, outer).searches;
        (self.instances[index].routine.body, self.instances[index].is_open) = (statements, false);
        Ok(())
    }

    fn function_body(&mut self, body: &Body) -> Lowering<()> {
        self.frame.jumps.seek = (!body.statement.labels().is_empty()).then(|| self.temporary("label", None));
        let Instance { counter, halted, .. } = &self.instances[self.frame.instance];
        for name in [Some(counter.clone()), halted.clone(), self.frame.jumps.seek.clone()].into_iter().flatten() {
            self.assign(&name, Expr::integer(0));
        }
        self.start_tallies();
        for &parameter in &body.parameters {
            let slot = self.slot(self.frame.instance, parameter);
            for [_, split] in self.cells_of(&slot).into_iter().filter_map(|cell| cell.subtree) {
                if self.only_side(&split).is_none() {
                    let unknown = self.unknown_number(slot.span);
                    self.assign(&split, unknown);
                }
            }
            if self.checker.variable(parameter).addressed {
                let (value, own) = (self.load(&slot)?, self.variable(parameter, slot.span));
                self.store(&own, value)?;
            }
        }
        self.block(|this, returns| {
            this.frame.returns = Some(returns);
            this.statement(&body.statement)
        })
    }

    /// Finds the functions that can come to call themselves.
    pub(super) fn find_recursion(&mut self) {
        let callees =
            |caller: FunctionId| self.calls.range((caller, FunctionId(0))..(FunctionId(caller.0 + 1), FunctionId(0)));
        for &function in self.bodies.keys() {
            let (mut seen, mut pending) = (rustc_hash::FxHashSet::default(), vec![function]);
            while let Some(caller) = pending.pop() {
                pending.extend(callees(caller).map(|call| call.1).filter(|&callee| seen.insert(callee)));
            }
            if seen.contains(&function) && self.recursive.get(&function) != Some(&seen) {
                self.recursive.insert(function, seen);
                self.memory.learned = true;
            }
        }
    }
}

/// The targets of each pointer in the value.
pub(super) fn targets_in(value: &Value) -> Vec<Targets> {
    match value {
        Value::Pointer(pointer) => vec![pointer.targets.clone()],
        Value::Record(parts) => parts.iter().flat_map(|(_, part)| targets_in(part)).collect(),
        Value::Int(_) | Value::Untracked => Vec::new(),
    }
}

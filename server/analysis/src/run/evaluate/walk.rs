//! The interpreter for probabilities. It walks the tree, and hands ordinary functions to the runner.

use crate::Values;
use crate::lang::{Builtin, Expr, Function, Name, Op, with_stack};
use crate::run::bounds::Ending;
use crate::run::code::Code;
use crate::run::data::{Array, Fault, Operator, Range, Value};
use crate::run::messages;
use crate::run::runner::Runner;
use costdist_algebra::{Int, Rat, Stop, Work};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// What one node costs, in instructions of the fast interpreter.
pub(super) const STEP: u64 = 16;
const MAX_DEPTH: usize = 10_000;

pub struct Evaluator<'a> {
    pub work: &'a Work,
    pub(super) functions: &'a [&'a Function],
    pub(super) code: &'a Code,
    pub(super) parameters: &'a Values,
    pub(super) runner: Runner<'a>,
    /// The variables of the function being evaluated, innermost last.
    pub(super) scope: Vec<(Name, Value)>,
    /// By routine and arguments.
    pub(super) distributions: FxHashMap<(usize, Vec<Value>), Distribution>,
    /// For each function, whether it computes a probability and so is evaluated here.
    pub(super) walked: Vec<bool>,
    depth: usize,
}

/// Why an expression has no value.
pub enum Halt {
    Fault(Fault),
    Diverges,
    /// This variable of a sum or product has no finite range that could be shown.
    Endless(Name),
}

pub(super) type Distribution = Rc<[(Ending, Rat)]>;
pub(super) type Evaluation<T = Value> = Result<T, Halt>;

impl<'a> Evaluator<'a> {
    /// `code` is the compiled form of `functions`.
    pub fn new(functions: &'a [&'a Function], code: &'a Code, parameters: &'a Values, work: &'a Work) -> Evaluator<'a> {
        let (runner, walked) = (Runner::new(code, work), walked(functions));
        Evaluator {
            work,
            functions,
            code,
            parameters,
            runner,
            scope: Vec::new(),
            distributions: FxHashMap::default(),
            walked,
            depth: 0,
        }
    }

    /// Makes these the only variables.
    pub fn bind_only(&mut self, names: &[Name], values: &[Value]) {
        self.scope.clear();
        self.scope.extend(names.iter().cloned().zip(values.iter().cloned()));
    }

    pub fn number(&mut self, expr: &Expr) -> Evaluation<Rat> {
        self.value(expr)?.exact().ok_or_else(|| undefined(format!("`{expr}` is not a known number")))
    }

    pub fn integer(&mut self, expr: &Expr) -> Evaluation<Int> {
        self.value(expr)?.integer().ok_or_else(|| undefined(format!("`{expr}` is not an integer")))
    }

    /// The length of an array.
    pub fn length(&mut self, expr: &Expr) -> Evaluation<i64> {
        Ok(self.integer(expr)?.max(Int::ZERO).try_into().map_err(|_| Stop::TooLarge)?)
    }

    pub(super) fn decided(&mut self, condition: &Expr) -> Evaluation<bool> {
        self.truth(condition)?.ok_or_else(|| undefined(format!("`{condition}` depends on unknown data")))
    }

    /// The parts of a tuple, or the one value of anything else.
    pub(super) fn values(&mut self, expr: &Expr) -> Evaluation<Vec<Value>> {
        with_stack(|| match expr {
            Expr::Tuple(parts) => self.each(parts),
            Expr::If(condition, yes, no, _) => match self.truth(condition)? {
                Some(holds) => self.values(if holds { yes } else { no }),
                None => Ok(self.values(yes)?.iter().zip(self.values(no)?).map(|(a, b)| a.join(&b)).collect()),
            },
            Expr::Let(names, value, body) => {
                let values = counted(self.values(value)?, names.len())?;
                self.with(names.iter().cloned().zip(values), |evaluator| evaluator.values(body))
            }
            Expr::Call(name, arguments) => {
                let arguments = self.each(arguments)?;
                self.call(name, arguments)
            }
            _ => Ok(vec![self.value(expr)?]),
        })
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Evaluation {
        self.work.spend(STEP)?;
        with_stack(|| match expr {
            Expr::Number(value) => Ok(value.clone().into()),
            Expr::Var(name) => self.variable(name),
            Expr::Unknown(None, _) => Ok(Value::anything()),
            Expr::Unknown(Some((low, high)), _) => Ok(Range::between(low.clone(), high.clone()).into()),
            Expr::Neg(inner) => Ok(Operator::Sub.apply(&Value::ZERO, &self.value(inner)?)?),
            Expr::Binary(Op::Mul | Op::Div, ..) => self.product(expr),
            Expr::Binary(op, a, b) => {
                let (a, b) = (self.value(a)?, self.value(b)?);
                self.apply((*op).into(), &a, &b)
            }
            // What may hold counts, which makes a probability an upper bound; a run that never ends does not.
            Expr::Indicator(condition) => match self.truth(condition) {
                Err(Halt::Diverges) => Ok(Value::ZERO),
                holds => Ok(Value::Small((holds? != Some(false)).into())),
            },
            Expr::Builtin(Builtin::Expect, body) => self.expect(&body[0]),
            Expr::Builtin(builtin, arguments) => self.builtin(*builtin, arguments),
            Expr::Array(elements) => Ok(Array::listed(self.each(elements)?).into()),
            Expr::Sum(name, body) => self.sum(name, body),
            Expr::Prod(name, range, body) => self.prod(name, range, body),
            Expr::ArgDev(name, next, rounds) => self.develop(name, next, rounds),
            Expr::Draw(..) => Err(undefined(messages::INSIDE_A_RUN)),
            Expr::Tuple(_) | Expr::If(..) | Expr::Let(..) | Expr::Call(..) => {
                Ok(counted(self.values(expr)?, 1)?.remove(0))
            }
            Expr::Bool(_) | Expr::Compare(..) | Expr::And(..) | Expr::Or(..) | Expr::Not(_) => {
                Err(undefined(messages::NOT_A_NUMBER))
            }
        })
    }

    pub(super) fn variable(&self, name: &Name) -> Evaluation {
        let bound = self.scope.iter().rfind(|entry| entry.0 == *name).map(|entry| entry.1.clone());
        bound
            .or_else(|| Some(self.parameters.get(name)?.clone().into()))
            .ok_or_else(|| undefined(messages::no_value(name)))
    }

    pub(super) fn with<T>(
        &mut self,
        bindings: impl IntoIterator<Item = (Name, Value)>,
        task: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.scope.len();
        self.scope.extend(bindings);
        let result = task(self);
        self.scope.truncate(outer);
        result
    }

    pub(super) fn apply(&self, operator: Operator, a: &Value, b: &Value) -> Evaluation {
        let result = operator.apply(a, b)?;
        self.work.spend(result.size() * (4 + result.size() / 8))?;
        Ok(result)
    }

    pub(super) fn find(&self, name: &str) -> Option<usize> {
        self.functions.iter().position(|function| &*function.name == name)
    }

    /// None if it depends on unknown data.
    fn truth(&mut self, condition: &Expr) -> Evaluation<Option<bool>> {
        with_stack(|| match condition {
            Expr::Bool(value) => Ok(Some(*value)),
            Expr::Compare(relation, a, b) => Ok(self.value(a)?.compare(*relation, &self.value(b)?)),
            Expr::Not(inner) => Ok(self.truth(inner)?.map(|holds| !holds)),
            Expr::And(a, b) | Expr::Or(a, b) => {
                let settling = Some(matches!(condition, Expr::Or(..)));
                let first = self.truth(a)?;
                let second = if first == settling { first } else { self.truth(b)? };
                Ok(if second == settling { second } else { first.and(second) })
            }
            _ => Err(undefined(messages::NOT_A_CONDITION)),
        })
    }

    fn each(&mut self, all: &[Expr]) -> Evaluation<Vec<Value>> {
        all.iter().map(|expr| self.value(expr)).collect()
    }

    /// Factors that run the program come last, so that it is run only on inputs that have a probability.
    fn product(&mut self, mut expr: &Expr) -> Evaluation {
        let mut factors = Vec::new();
        while let Expr::Binary(op @ (Op::Mul | Op::Div), left, right) = expr {
            factors.push((Operator::from(*op), &**right));
            expr = left;
        }
        factors.push((Operator::Mul, expr));
        factors.reverse();
        if !self.functions.is_empty() {
            factors.sort_by_key(|factor| matches!(factor.1, Expr::Indicator(test) if has_call(test)));
        }
        let mut product = Value::Small(1);
        for (operator, factor) in factors {
            let factor = self.value(factor)?;
            product = self.apply(operator, &product, &factor)?;
            if product.is_zero() {
                break;
            }
        }
        Ok(product)
    }

    fn builtin(&mut self, builtin: Builtin, arguments: &[Expr]) -> Evaluation {
        match (builtin, Operator::of(builtin), &self.each(arguments)?[..]) {
            (Builtin::Fill, _, [value]) => Ok(Array::filled(value).into()),
            (Builtin::Get, _, [array, index]) => Ok(Array::get(array, index)?),
            (Builtin::Set, _, [array, index, value]) => Ok(Array::set(array.clone(), index, value.clone())?),
            (_, Some(operator), [only]) => self.apply(operator, only, &Value::ZERO),
            (_, Some(operator), [first, rest @ ..]) => {
                rest.iter().try_fold(first.clone(), |a, b| self.apply(operator, &a, b))
            }
            _ => Err(undefined(format!("`{builtin}` is random, so it stands only inside `expect(...)`"))),
        }
    }

    fn call(&mut self, name: &str, arguments: Vec<Value>) -> Evaluation<Vec<Value>> {
        let index =
            self.find(name).ok_or_else(|| undefined(messages::no_function(name, self.functions.iter().copied())))?;
        let function = self.functions[index];
        if function.parameters.len() != arguments.len() {
            return Err(undefined(messages::argument_count(function, arguments.len())));
        }
        if !self.walked[index] {
            return self.runner.call(index, &arguments)?.results.ok_or(Halt::Diverges);
        }
        if self.depth >= MAX_DEPTH {
            return Err(Stop::NoRule("calls between probability functions pass the depth limit of 10,000").into());
        }
        let outer = std::mem::replace(&mut self.scope, function.parameters.iter().cloned().zip(arguments).collect());
        self.depth += 1;
        let results = self.values(&function.body);
        self.depth -= 1;
        self.scope = outer;
        results
    }
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Halt {
        Halt::Fault(fault)
    }
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Halt {
        Halt::Fault(stop.into())
    }
}

pub(super) fn undefined(message: impl Into<String>) -> Halt {
    Fault::undefined(message).into()
}

fn counted(values: Vec<Value>, count: usize) -> Evaluation<Vec<Value>> {
    if values.len() == count { Ok(values) } else { Err(undefined(messages::tuple_size(count, values.len()))) }
}

fn has_call(expr: &Expr) -> bool {
    expr.any(&mut |part| matches!(part, Expr::Call(..)))
}

/// The functions that hold a sum or the like, have the form `P...(out) = ... c(...) ...`, or call such a function.
fn walked(functions: &[&Function]) -> Vec<bool> {
    let is_probability = |function: &&Function| {
        let of_out = matches!(&function.parameters[..], [only] if &**only == "out") && function.name.starts_with('P');
        function.body.any(&mut |part| match part {
            Expr::Sum(..) | Expr::Prod(..) | Expr::ArgDev(..) | Expr::Builtin(Builtin::Expect, _) => true,
            Expr::Indicator(_) => of_out,
            _ => false,
        })
    };
    let mut walked: Vec<bool> = functions.iter().map(is_probability).collect();
    let mut pending: Vec<usize> = (0..functions.len()).filter(|index| walked[*index]).collect();
    while let Some(callee) = pending.pop() {
        let calls_it = &mut |part: &Expr| matches!(part, Expr::Call(name, _) if *name == functions[callee].name);
        for (caller, function) in functions.iter().enumerate() {
            if !walked[caller] && function.body.any(calls_it) {
                walked[caller] = true;
                pending.push(caller);
            }
        }
    }
    walked
}

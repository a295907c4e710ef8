//! Evaluating any expression of any stage, sums over all integers included.

mod expect;
mod form;
mod narrow;
mod sums;
mod walk;

pub(super) use walk::{Evaluator, Halt};

use super::code::{Code, compile};
use super::data::{Fault, Value};
use crate::Values;
use crate::lang::{Expr, Function, Program};
use costdist_algebra::{Cancel, Int, Rat, Stop, Work};
use std::fmt;

/// The work that one evaluation may take.
const EVALUATION_STEPS: u64 = super::TABLE_STEPS;

#[derive(Clone, Debug, PartialEq)]
pub enum Evaluated {
    Number(Rat),
    Truth(bool),
    /// Depends on unknown data. A limit is None where there is none.
    Between(Option<Int>, Option<Int>),
    /// Its first elements, up to one that is not known.
    Array(Vec<Evaluated>),
    Tuple(Vec<Evaluated>),
    /// Proved, never inferred from running out of work.
    NeverEnds,
}

#[derive(Clone, Debug, PartialEq)]
pub enum EvalError {
    Stopped(Stop),
    /// The message says what has no value.
    Undefined(String),
}

/// Evaluates `expr` with the functions of `program`. `values` gives the free variables of both.
pub fn evaluate(program: &Program, expr: &Expr, values: &Values, cancel: &Cancel) -> Result<Evaluated, EvalError> {
    let root = Function::new("", Vec::new(), expr.clone());
    let mut functions: Vec<&Function> = program.functions.iter().chain([&root]).collect();
    let lifted = expect::lift(&functions);
    functions.extend(&lifted);
    let code = compile(&functions, values).map_err(EvalError::Stopped)?;
    let work = Work::new(EVALUATION_STEPS, cancel);
    let mut evaluator = Evaluator::new(&functions, &code, values, &work);
    let result = if expr.is_condition() {
        evaluator.decided(expr).map(Evaluated::Truth)
    } else {
        evaluator.values(expr).map(|values| match &values[..] {
            [value] => value.into(),
            _ => Evaluated::Tuple(values.iter().map(Evaluated::from).collect()),
        })
    };
    match result {
        Err(Halt::Diverges) => Ok(Evaluated::NeverEnds),
        result => Ok(result?),
    }
}

/// The value of a formula that calls no function.
pub fn evaluate_formula(formula: &Expr, values: &Values) -> Result<Rat, EvalError> {
    without_program(values, |evaluator| evaluator.number(formula))
}

/// Whether a condition that calls no function is true.
pub fn holds(condition: &Expr, values: &Values) -> Result<bool, EvalError> {
    without_program(values, |evaluator| evaluator.decided(condition))
}

fn without_program<T>(values: &Values, task: impl FnOnce(&mut Evaluator) -> Result<T, Halt>) -> Result<T, EvalError> {
    let (code, work) = (Code { routines: Vec::new() }, Work::new(EVALUATION_STEPS / 10, &Cancel::default()));
    Ok(task(&mut Evaluator::new(&[], &code, values, &work))?)
}

impl From<&Value> for Evaluated {
    fn from(value: &Value) -> Evaluated {
        if let Value::Array(array) = value {
            let elements =
                (0..array.len() as i64).map_while(|index| super::data::Array::get(value, &Value::Small(index)).ok());
            return Evaluated::Array(
                elements.take_while(|element| *element != Value::anything()).map(|it| (&it).into()).collect(),
            );
        }
        let range = value.range();
        value
            .exact()
            .map_or(Evaluated::Between(range.low.finite().cloned(), range.high.finite().cloned()), Evaluated::Number)
    }
}

impl From<Halt> for EvalError {
    fn from(halt: Halt) -> EvalError {
        match halt {
            Halt::Fault(Fault::Stop(stop)) => EvalError::Stopped(stop),
            Halt::Fault(Fault::Undefined(message)) => EvalError::Undefined(message),
            Halt::Diverges => EvalError::Undefined("a call does not terminate".into()),
            Halt::Endless(name) => {
                EvalError::Undefined(format!("the guards do not limit `{name}` to finitely many values"))
            }
        }
    }
}

impl fmt::Display for Evaluated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |items: &[Evaluated]| items.iter().map(Evaluated::to_string).collect::<Vec<_>>().join(", ");
        match self {
            Evaluated::Number(value) => write!(f, "{value}"),
            Evaluated::Truth(value) => write!(f, "{value}"),
            Evaluated::Between(Some(low), Some(high)) => write!(f, "from {low} to {high}"),
            Evaluated::Between(Some(low), None) => write!(f, "at least {low}"),
            Evaluated::Between(None, Some(high)) => write!(f, "at most {high}"),
            Evaluated::Between(None, None) => f.write_str("unknown"),
            Evaluated::Array(items) => write!(f, "[{}]", list(items)),
            Evaluated::Tuple(items) => write!(f, "({})", list(items)),
            Evaluated::NeverEnds => f.write_str("does not terminate"),
        }
    }
}

impl fmt::Display for EvalError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            EvalError::Stopped(stop) => stop.fmt(f),
            EvalError::Undefined(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for EvalError {}

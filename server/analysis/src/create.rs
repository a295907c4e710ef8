//! The paper's third phase: from a program and the laws of its inputs to the probability program.

use crate::lang::{Builtin, Expr, Function, Name, Op, Program, Relation, is_reserved, parse_formula};
use crate::{Input, Law, Problem};
use costdist_algebra::Rat;
use costdist_algebra::number::as_integer;
use std::fmt;

/// The sliced functions, a mass function for each input, and last the probability function of `out`.
/// Where the result depends on unknown data, that function is the upper bound.
pub fn probability_program(problem: &Problem) -> Program {
    let mut program = problem.program.clone();
    let name = format!("P{}", problem.name);
    let needed = needed_inputs(&problem.inputs, problem.measured.free_variables());
    let inputs = problem.inputs.iter().zip(needed).filter_map(|(input, is_needed)| is_needed.then_some(input));
    let weights: Vec<(&Input, Option<Expr>)> = inputs
        .map(|input| (input, mass_of(input).map(|mass| define_mass(problem, input, mass, &name, &mut program))))
        .collect();

    let mut body = Expr::indicator(Expr::compare(Relation::Eq, steps_in_out(&problem.scale), problem.measured.clone()));
    let (arrays, scalars): (Vec<_>, Vec<_>) = weights.into_iter().partition(|(input, _)| input.length.is_some());
    let is_draw = &mut |expr: &Expr| matches!(expr, Expr::Builtin(builtin, _) if builtin.is_draw());
    if !arrays.is_empty()
        || body.any(is_draw)
        || problem.program.functions.iter().any(|function| function.body.any(is_draw))
    {
        body = Expr::Builtin(Builtin::Expect, vec![arrays.into_iter().rfold(body, draw_array)]);
    }
    let names: Vec<Name> = scalars.iter().flat_map(|(input, _)| input.names.iter().cloned()).collect();
    let factors = scalars.into_iter().filter_map(|(_, weight)| weight).chain([body]);
    let product = factors.reduce(|a, b| Expr::binary(Op::Mul, a, b)).expect("the body is a factor");
    let body = names.into_iter().rfold(product, |body, name| Expr::Sum(name, body.into()));
    program.functions.push(Function::new(name, vec!["out".into()], body));
    program
}

/// The probability function of a probability program, taken apart for the phases that follow.
pub(crate) struct Integral<'a> {
    pub program: &'a Program,
    /// The calls that give the masses of the inputs, and of the elements of arrays.
    pub masses: Vec<&'a Expr>,
    /// What `out` is compared with.
    pub measure: &'a Expr,
    is_expectation: bool,
}

impl<'a> Integral<'a> {
    /// `program` is from [`probability_program`].
    pub fn of(program: &'a Program) -> Integral<'a> {
        let (mut masses, mut measure, mut is_expectation) = (Vec::new(), None, false);
        let mut pending: Vec<&Expr> = program.functions.last().map(|function| &function.body).into_iter().collect();
        while let Some(expr) = pending.pop() {
            match expr {
                Expr::Indicator(equation) => measure = equation.children().pop(),
                Expr::Call(..) => masses.push(expr),
                Expr::Draw(_, _, mass) => masses.push(mass),
                Expr::Builtin(Builtin::Permutation, _) => {}
                _ => {
                    is_expectation |= matches!(expr, Expr::Builtin(Builtin::Expect, _));
                    pending.extend(expr.children().into_iter().rev());
                }
            }
        }
        Integral { program, masses, measure: measure.expect("the probability function tests `out`"), is_expectation }
    }

    /// Whether random arrays or flips are averaged over.
    pub fn has_random_data(&self) -> bool {
        self.is_expectation
    }
}

impl fmt::Display for Integral<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.program.functions.last().map_or("", |function| &function.name);
        let over = if self.masses.is_empty() && !self.is_expectation { "is" } else { "sums, over the inputs," };
        write!(f, "{name}(out) {over} c(out = {})", self.measure)
    }
}

/// The probability of the input's names, or of one element if it is an array. A permutation has none.
pub fn mass_of(input: &Input) -> Option<Expr> {
    let x = Expr::Var(input.names.first()?.clone());
    let instance = |pattern: &str, parts: &[(&str, &Expr)]| {
        let parts: Vec<_> =
            parts.iter().chain(&[("x", &x)]).map(|(name, part)| (Name::from(*name), (*part).clone())).collect();
        parse_formula(pattern).expect("the pattern is a formula").substitute(&parts)
    };
    Some(match &input.law {
        Law::Uniform(a, b) => instance("c(a <= x) * c(x <= b) / size", &[("a", a), ("b", b), ("size", &size(a, b))]),
        Law::Bernoulli(p) => instance("c(x = 1) * p + c(x = 0) * q", &[("p", p), ("q", &complement(p))]),
        Law::Binomial(n, p) => instance(
            "c(0 <= x) * c(x <= n) * binom(n, x) * p^x * q^(n - x)",
            &[("n", n), ("p", p), ("q", &complement(p))],
        ),
        Law::Geometric(p) => instance("c(1 <= x) * p * q^(x - 1)", &[("p", p), ("q", &complement(p))]),
        Law::Points(points) => point_masses(&x, points),
        Law::Joint(mass) => mass.clone(),
        Law::Permutation => return None,
    })
}

/// For each input, whether it is among `used` or the law of a needed one mentions it.
pub(crate) fn needed_inputs(inputs: &[Input], mut used: Vec<Name>) -> Vec<bool> {
    let mut needed = vec![false; inputs.len()];
    for (input, is_needed) in inputs.iter().zip(&mut needed).rev() {
        *is_needed = input.names.iter().any(|name| used.contains(name));
        if *is_needed {
            used.append(&mut mentioned_by(input));
        }
    }
    needed
}

/// The parameters and other inputs in an input's law and length.
pub(crate) fn mentioned_by(input: &Input) -> Vec<Name> {
    let parts: Vec<&Expr> = match &input.law {
        Law::Uniform(a, b) | Law::Binomial(a, b) => vec![a, b],
        Law::Bernoulli(only) | Law::Geometric(only) | Law::Joint(only) => vec![only],
        Law::Points(points) => points.iter().flat_map(|(value, mass)| [value, mass]).collect(),
        Law::Permutation => Vec::new(),
    };
    parts
        .into_iter()
        .chain(&input.length)
        .flat_map(Expr::free_variables)
        .filter(|name| !input.names.contains(name))
        .collect()
}

/// Adds the mass function to `program`, and gives the call of it.
fn define_mass(problem: &Problem, input: &Input, mass: Expr, main: &str, program: &mut Program) -> Expr {
    let mut name = format!("P{}", input.names.concat());
    while name == main || is_reserved(&name) || program.function(&name).is_some() {
        name.push('_');
    }
    let is_given =
        |name: &Name| !input.names.contains(name) && problem.inputs.iter().any(|other| other.names.contains(name));
    let parameters: Vec<Name> =
        input.names.iter().cloned().chain(mass.free_variables().into_iter().filter(is_given)).collect();
    let call = Expr::Call(name.as_str().into(), parameters.iter().cloned().map(Expr::Var).collect());
    program.functions.push(Function::new(name, parameters, mass));
    call
}

fn draw_array(body: Expr, (input, weight): (&Input, Option<Expr>)) -> Expr {
    let (name, length) = (input.names[0].clone(), input.length.clone().expect("an array has a length"));
    let array = match weight {
        Some(weight) => Expr::Draw(name.clone(), length.into(), weight.into()),
        None => Expr::Builtin(Builtin::Permutation, vec![length]),
    };
    Expr::Let(vec![name], array.into(), body.into())
}

/// The number of steps that `out` stands for.
fn steps_in_out(scale: &Rat) -> Expr {
    match Rat::ONE / scale {
        steps if steps.is_one() => Expr::var("out"),
        steps if as_integer(&steps).is_some() => Expr::binary(Op::Mul, Expr::Number(steps), Expr::var("out")),
        _ => Expr::binary(Op::Div, Expr::var("out"), Expr::Number(scale.clone())),
    }
}

/// How many integers lie from `low` to `high`.
fn size(low: &Expr, high: &Expr) -> Expr {
    match (low, high) {
        (Expr::Number(low), Expr::Number(high)) => Expr::Number(high - low + Rat::ONE),
        (Expr::Number(low), _) if low.is_one() => high.clone(),
        (Expr::Number(low), _) if *low < Rat::ONE => Expr::binary(Op::Add, high.clone(), Expr::Number(Rat::ONE - low)),
        (Expr::Number(low), _) => Expr::binary(Op::Sub, high.clone(), Expr::Number(low - Rat::ONE)),
        (Expr::Neg(low), _) => {
            Expr::binary(Op::Add, Expr::binary(Op::Add, high.clone(), (**low).clone()), Expr::integer(1))
        }
        _ => Expr::binary(Op::Add, Expr::binary(Op::Sub, high.clone(), low.clone()), Expr::integer(1)),
    }
}

fn complement(chance: &Expr) -> Expr {
    match chance {
        Expr::Number(chance) => Expr::Number(Rat::ONE - chance),
        _ => Expr::binary(Op::Sub, Expr::integer(1), chance.clone()),
    }
}

/// Split in halves, so that a histogram with many rows gives a shallow tree.
fn point_masses(x: &Expr, points: &[(Expr, Expr)]) -> Expr {
    match points {
        [] => Expr::integer(0),
        [(value, mass)] => {
            Expr::binary(Op::Mul, Expr::indicator(Expr::compare(Relation::Eq, x.clone(), value.clone())), mass.clone())
        }
        _ => {
            let (left, right) = points.split_at(if points.len() > 32 { points.len() / 2 } else { points.len() - 1 });
            Expr::binary(Op::Add, point_masses(x, left), point_masses(x, right))
        }
    }
}

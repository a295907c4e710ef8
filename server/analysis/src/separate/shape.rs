//! What the text of a function says about how it calls itself and uses its parameters.

use crate::lang::{Builtin, Expr, Function, Name, Program, with_stack};
use costdist_algebra::Int;
use costdist_algebra::number::as_integer;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Straight,
    /// Every call of itself is a tail call.
    Loop,
    Recursive,
}

pub(super) fn shape(function: &Function) -> Shape {
    fn tail_calls(expr: &Expr, name: &Name) -> usize {
        with_stack(|| match expr {
            Expr::Call(callee, _) => usize::from(callee == name),
            Expr::Let(_, _, body) => tail_calls(body, name),
            Expr::If(_, then, otherwise, _) => tail_calls(then, name) + tail_calls(otherwise, name),
            _ => 0,
        })
    }
    match own_calls(function).len() {
        0 => Shape::Straight,
        all if all == tail_calls(&function.body, &function.name) => Shape::Loop,
        _ => Shape::Recursive,
    }
}

/// For each parameter, whether every call of itself passes it on as it came.
pub(super) fn fixed_parameters(function: &Function) -> Vec<bool> {
    let calls = own_calls(function);
    let fixed = |(index, name): (usize, &Name)| {
        calls.iter().all(|arguments| matches!(arguments.get(index), Some(Expr::Var(passed)) if passed == name))
            && !function.body.any(&mut |expr| matches!(expr, Expr::Let(names, ..) if names.contains(name)))
    };
    function.parameters.iter().enumerate().map(fixed).collect()
}

/// For each parameter, whether it may reach a test or a non-linear operation. A step counter does not, so facts
/// about it are not worth finding. Nothing but speed depends on this.
pub(super) fn observed_parameters(program: &Program, function: &Function) -> Vec<bool> {
    observed_within(program, function, &mut Vec::new())
}

/// The highest single bit that the function masks out of a parameter, which is often the top bit of its type.
pub(super) fn tested_bit(function: &Function, name: &Name) -> Option<Int> {
    let mask = |expr: &Expr| match expr {
        Expr::Builtin(Builtin::BitAnd, sides) if sides.contains(&Expr::Var(name.clone())) => {
            sides.iter().find_map(|side| if let Expr::Number(mask) = side { as_integer(mask).cloned() } else { None })
        }
        _ => None,
    };
    all_parts(&function.body)
        .into_iter()
        .filter_map(mask)
        .filter(|mask| *mask > Int::ONE && (mask & (mask - 1i32)).is_zero())
        .max()
}

/// Whether the text shows that the result has an array at this place.
pub(super) fn returns_array(body: &Expr, place: usize, is_array: &dyn Fn(&Name) -> bool) -> bool {
    with_stack(|| match body {
        Expr::Tuple(parts) => parts.get(place).is_some_and(|part| returns_array(part, 0, is_array)),
        Expr::Let(_, _, body) => returns_array(body, place, is_array),
        Expr::If(_, then, otherwise, _) => [then, otherwise].iter().any(|side| returns_array(side, place, is_array)),
        Expr::Builtin(Builtin::Set | Builtin::Fill, _) | Expr::Array(_) => true,
        Expr::Var(name) => is_array(name),
        _ => false,
    })
}

/// How many values the function returns; None for a single one.
pub(super) fn result_width(function: &Function) -> Option<usize> {
    fn width(expr: &Expr) -> Option<usize> {
        with_stack(|| match expr {
            Expr::Tuple(parts) => Some(parts.len()),
            Expr::Let(_, _, body) => width(body),
            Expr::If(_, then, otherwise, _) => width(then).or_else(|| width(otherwise)),
            _ => None,
        })
    }
    width(&function.body)
}

fn observed_within(program: &Program, function: &Function, active: &mut Vec<Name>) -> Vec<bool> {
    let mut observed: Vec<Name> = Vec::new();
    let mut flows: Vec<(Vec<Name>, &Expr)> = Vec::new();
    active.push(function.name.clone());
    for expr in all_parts(&function.body) {
        match expr {
            Expr::Compare(..) | Expr::Builtin(..) => observed.extend(expr.free_variables()),
            Expr::Let(names, value, _) if !matches!(**value, Expr::Call(..) | Expr::If(..) | Expr::Let(..)) => {
                flows.push((names.clone(), value))
            }
            Expr::Call(name, arguments) if *name == function.name => {
                flows.extend(
                    function.parameters.iter().zip(arguments).map(|(name, argument)| (vec![name.clone()], argument)),
                );
            }
            Expr::Call(name, arguments) => {
                // Looking two calls deep is enough for nested loops, and cannot blow up.
                let callee = program.function(name).filter(|_| active.len() < 3 && !active.contains(name));
                let seen = callee.map(|callee| observed_within(program, callee, active));
                let watched = arguments
                    .iter()
                    .enumerate()
                    .filter(|(index, _)| seen.as_ref().is_some_and(|seen| seen.get(*index) == Some(&true)));
                observed.extend(watched.flat_map(|(_, argument)| argument.free_variables()));
            }
            _ => {}
        }
    }
    active.pop();
    while let Some(index) = flows.iter().position(|flow| flow.0.iter().any(|name| observed.contains(name))) {
        observed.extend(flows.swap_remove(index).1.free_variables());
    }
    function.parameters.iter().map(|name| observed.contains(name)).collect()
}

fn own_calls(function: &Function) -> Vec<&[Expr]> {
    let arguments = all_parts(&function.body).into_iter().filter_map(|expr| match expr {
        Expr::Call(name, arguments) if *name == function.name => Some(&arguments[..]),
        _ => None,
    });
    arguments.collect()
}

fn all_parts(expr: &Expr) -> Vec<&Expr> {
    let mut parts = vec![expr];
    let mut done = 0;
    while let Some(&part) = parts.get(done) {
        parts.extend(part.children());
        done += 1;
    }
    parts
}

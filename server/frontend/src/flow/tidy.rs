//! Makes an expression read as a person would write it. No two of its bindings may share a name.

use super::build::{self, has_call, take};
use costdist_analysis::lang::{Builtin, Expr, Name, Op, with_stack};
use rustc_hash::FxHashMap;

/// A value with more nodes than this keeps its name, so that no formula grows too deep to read.
const MAX_INLINED: usize = 60;

/// Removing one binding can leave another unused.
const ROUNDS: usize = 3;

struct Inliner {
    uses: FxHashMap<Name, usize>,
    values: FxHashMap<Name, Expr>,
}

pub fn tidy(expr: &mut Expr) {
    for _ in 0..ROUNDS {
        Inliner { uses: uses(expr), values: FxHashMap::default() }.visit(expr);
    }
}

/// How often each variable is mentioned.
pub fn uses(expr: &Expr) -> FxHashMap<Name, usize> {
    let mut uses = FxHashMap::default();
    expr.any(&mut |part| {
        if let Expr::Var(name) = part {
            *uses.entry(name.clone()).or_default() += 1;
        }
        false
    });
    uses
}

impl Inliner {
    fn visit(&mut self, expr: &mut Expr) {
        *expr = with_stack(|| match take(expr) {
            Expr::Var(name) => self.values.get(&name).cloned().unwrap_or(Expr::Var(name)),
            Expr::Let(names, mut value, body) => {
                self.visit(&mut value);
                self.bind(names, *value, *body)
            }
            mut other => {
                other.children_mut().into_iter().for_each(|child| self.visit(child));
                merge_arms(build::fold(other))
            }
        });
    }

    /// `value` is tidy already.
    fn bind(&mut self, names: Vec<Name>, value: Expr, mut body: Expr) -> Expr {
        if let Expr::Let(inner, first, rest) = value {
            return Expr::Let(inner, first, Box::new(with_stack(|| self.bind(names, *rest, body))));
        }
        let uses: usize = names.iter().filter_map(|name| self.uses.get(name)).sum();
        let is_inlined = match (&names[..], &value) {
            _ if has_call(&value) => {
                names.len() == 1 && uses == 1 && is_small(&value) && surely_reads(&body, &names[0])
            }
            _ if uses == 0 => true,
            ([_], _) => is_trivial(&value) || (uses == 1 && is_small(&value)),
            _ => false,
        };
        if is_inlined {
            self.values.extend(names.into_iter().next().zip(Some(value)));
            self.visit(&mut body);
            return body;
        }
        self.visit(&mut body);
        let variables: Vec<Expr> = names.iter().cloned().map(Expr::Var).collect();
        let gives_them_back = match &body {
            Expr::Tuple(parts) => *parts == variables,
            single => std::slice::from_ref(single) == variables,
        };
        if gives_them_back { value } else { Expr::Let(names, Box::new(value), Box::new(body)) }
    }
}

/// A name, a number, or a name plus a number.
pub fn is_trivial(value: &Expr) -> bool {
    match value {
        Expr::Var(_) | Expr::Number(_) => true,
        Expr::Binary(Op::Add | Op::Sub, a, b) => matches!((&**a, &**b), (Expr::Var(_), Expr::Number(_))),
        _ => build::is_table(value),
    }
}

fn is_small(value: &Expr) -> bool {
    let mut nodes = 0;
    !value.any(&mut |_| {
        nodes += 1;
        nodes > MAX_INLINED
    })
}

/// Whether every evaluation reads the variable, so that a call may be moved to where it is read.
fn surely_reads(expr: &Expr, name: &Name) -> bool {
    match expr {
        Expr::Var(read) => read == name,
        Expr::Binary(Op::Mul, factor, rest) if build::constant(factor).is_some_and(|factor| !factor.is_zero()) => {
            surely_reads(rest, name)
        }
        Expr::If(first, ..) | Expr::And(first, _) | Expr::Or(first, _) | Expr::Binary(Op::Mul | Op::Div, first, _) => {
            surely_reads(first, name)
        }
        Expr::Builtin(Builtin::Fill, _) => false,
        _ => expr.children().into_iter().any(|child| surely_reads(child, name)),
    }
}

/// `if a then x else if b then x else y` becomes `if a or b then x else y`, where both test the same place.
fn merge_arms(expr: Expr) -> Expr {
    let Expr::If(first, then, otherwise, site) = expr else { return expr };
    match *otherwise {
        Expr::If(second, same, rest, inner) if inner == site && same == then => {
            Expr::If(Box::new(build::or(*first, *second)), then, rest, site)
        }
        other => Expr::If(first, then, Box::new(other), site),
    }
}

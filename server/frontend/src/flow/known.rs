//! Which variables can ever hold a known value. An array that cannot is not worth tracking.

use super::{Routine, Stmt, hint, walk};
use costdist_analysis::lang::{Builtin, Expr, Name};
use rustc_hash::FxHashSet;

pub fn sometimes_known<'a>(routines: impl Iterator<Item = &'a Routine>) -> FxHashSet<Name> {
    let mut flows: Vec<(&Name, &Expr)> = Vec::new();
    let mut copies: Vec<&(Name, Name)> = Vec::new();
    for routine in routines {
        walk(&routine.body, &mut |statement| match statement {
            Stmt::Assign(name, value) => flows.push((name, value)),
            Stmt::Call(call) => {
                flows.extend(call.arguments.iter().map(|(name, value)| (name, value)));
                copies.extend(&call.results);
            }
            _ => {}
        });
    }
    let mut known = FxHashSet::default();
    loop {
        let before = known.len();
        for &(name, value) in &flows {
            if !known.contains(name) && is_known(value, &known) {
                known.insert(name.clone());
            }
        }
        for (ours, theirs) in &copies {
            if known.contains(theirs) {
                known.insert(ours.clone());
            }
        }
        if known.len() == before {
            return known;
        }
    }
}

fn is_known(value: &Expr, known: &FxHashSet<Name>) -> bool {
    match value {
        Expr::Unknown(..) => false,
        Expr::Var(name) => hint(name).is_none() || known.contains(name),
        Expr::Builtin(Builtin::Set, arguments) => arguments[1..].iter().all(|part| is_known(part, known)),
        Expr::Array(elements) => elements.iter().any(|element| is_known(element, known)),
        _ => value.children().into_iter().all(|part| is_known(part, known)),
    }
}

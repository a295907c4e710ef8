//! Values at which to plot an answer whose annotation gives none.

use super::symbolic::Symbolic;
use super::verdict::allows;
use crate::lang::{Expr, Name, Relation};
use crate::{Problem, Values, separate};
use costdist_algebra::Rat;
use costdist_algebra::number::ratio;

const INTEGERS: [i64; 14] = [10, 6, 16, 4, 32, 3, 2, 1, 0, 64, 100, 1000, -1, -10];
/// How many of them take turns at being first, where parameters should differ.
const STAGGERED: usize = 5;
const WEIGHTS: [(i64, i64); 6] = [(1, 4), (1, 2), (3, 4), (1, 10), (1, 100), (1, 1)];
/// How many assignments are tried before the assumptions are passed over.
const MOST_TRIES: usize = 5_000;

pub(super) fn complete(problem: &Problem, general: &Symbolic, given: Values) -> Values {
    let conditions: Vec<Expr> = general
        .answer
        .assumptions
        .iter()
        .cloned()
        .chain(problem.assumptions.iter().map(|given| given.0.clone()))
        .collect();
    let conditions: Vec<Expr> =
        conditions.into_iter().filter(|condition| allows(std::slice::from_ref(condition), &given)).collect();
    // A limit that an assumption names is near a value that meets it.
    let mut near: Vec<Rat> = given.values().cloned().collect();
    for condition in &conditions {
        condition.any(&mut |expr| {
            if let Expr::Number(number) = expr {
                near.push(number.clone());
            }
            false
        });
    }
    let near = near.iter().flat_map(|limit| [10, 1, 0, -1].map(|offset| Rat::from(limit.floor() + offset)));
    let integers: Vec<Rat> = INTEGERS.into_iter().map(Rat::from).chain(near).collect();
    let (weights, rational) = (WEIGHTS.map(|(top, bottom)| ratio(top, bottom)), separate::rational_parameters(problem));
    let open = problem.parameters.iter().filter(|name| !given.contains_key(*name));
    let is_staggered = compares_variables(problem);
    let options = |(place, name)| {
        let mut integers = integers.clone();
        integers[..STAGGERED].rotate_left(if is_staggered { place % STAGGERED } else { 0 });
        (name, if rational.contains(name) { weights.to_vec() } else { integers })
    };
    let choices: Vec<(&Name, Vec<Rat>)> = open.enumerate().map(options).collect();
    let (mut values, mut picks) = (given.clone(), vec![0]);
    for _ in 0..MOST_TRIES {
        let Some((&pick, (name, options))) = picks.last().zip(choices.get(picks.len().wrapping_sub(1))) else { break };
        match options.get(pick) {
            Some(option) => {
                values.insert((*name).clone(), option.clone());
                if allows(&conditions, &values) {
                    picks.push(0);
                    continue;
                }
            }
            None => {
                values.remove(*name);
                picks.pop();
            }
        }
        picks.last_mut().into_iter().for_each(|pick| *pick += 1);
    }
    for (name, options) in choices {
        values.entry(name.clone()).or_insert_with(|| options[0].clone());
    }
    values
}

/// Equal values would then show a special case, such as a ring buffer whose head is at its tail.
fn compares_variables(problem: &Problem) -> bool {
    let mut is_such = |expr: &Expr| matches!(expr, Expr::Compare(Relation::Eq | Relation::Ne, a, b) if matches!((&**a, &**b), (Expr::Var(_), Expr::Var(_))));
    problem.program.functions.iter().any(|function| function.body.any(&mut is_such))
}

//! Values at which to plot an answer whose annotation gives none.

use super::symbolic::Symbolic;
use super::verdict::allows;
use crate::lang::{Expr, Name};
use crate::run::evaluate_formula;
use crate::{Problem, Values, separate};
use costdist_algebra::Rat;
use costdist_algebra::number::ratio;

const INTEGERS: [i64; 14] = [10, 6, 16, 4, 32, 3, 2, 1, 0, 64, 100, 1000, -1, -10];
/// How many of them take turns at being first.
const STAGGERED: usize = 5;
const WEIGHTS: [(i64, i64); 6] = [(1, 4), (1, 2), (3, 4), (1, 10), (1, 100), (1, 1)];
/// How many assignments are tried before the assumptions are passed over.
const MOST_TRIES: usize = 5_000;

pub(super) fn complete(problem: &Problem, general: &Symbolic, given: Values) -> Values {
    let conditions: Vec<Expr> = general
        .answer
        .assumptions
        .iter()
        .chain(general.means.iter().flat_map(|means| &means.assumptions))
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
    let open: Vec<&Name> = open.collect();
    let with_turns = |turns: &[usize]| {
        let options = |(name, turn): (&&Name, &usize)| {
            let mut integers = integers.clone();
            integers[..STAGGERED].rotate_left(turn % STAGGERED);
            ((*name).clone(), if rational.contains(name) { weights.to_vec() } else { integers })
        };
        first_allowed(&given, open.iter().zip(turns).map(options).collect(), &conditions)
    };
    // Equal values show a special case, such as a ring buffer whose head is at its tail, and so do those at which no
    // loop runs. So each parameter starts at another value, and they take the order in which the cost is greatest.
    let whole = Vec::from_iter((0..open.len()).filter(|&at| !rational.contains(open[at])));
    let mut turns = vec![0; open.len()];
    whole.iter().enumerate().for_each(|(turn, &at)| turns[at] = turn);
    let answer = &general.answer;
    let cost = answer.mean.as_ref().or(answer.max.as_ref()).filter(|_| whole.len() <= STAGGERED);
    let worth = |values: &Values| {
        let ends = answer
            .terminates
            .as_ref()
            .is_none_or(|chance| evaluate_formula(chance, values).is_ok_and(|it| it == Rat::ONE));
        (ends, cost.and_then(|cost| evaluate_formula(cost, values).ok()))
    };
    let mut best = with_turns(&turns);
    for (a, b) in
        whole.iter().flat_map(|&a| whole.iter().filter(move |&&b| a < b && cost.is_some()).map(move |&b| (a, b)))
    {
        turns.swap(a, b);
        let other = with_turns(&turns);
        if worth(&other) > worth(&best) {
            best = other;
        } else {
            turns.swap(a, b);
        }
    }
    best
}

/// The first of each parameter's options with which the conditions hold.
fn first_allowed(given: &Values, choices: Vec<(Name, Vec<Rat>)>, conditions: &[Expr]) -> Values {
    let (mut values, mut picks) = (given.clone(), vec![0]);
    for _ in 0..MOST_TRIES {
        let Some((&pick, (name, options))) = picks.last().zip(choices.get(picks.len().wrapping_sub(1))) else { break };
        match options.get(pick) {
            Some(option) => {
                values.insert(name.clone(), option.clone());
                if allows(conditions, &values) {
                    picks.push(0);
                    continue;
                }
            }
            None => {
                values.remove(name);
                picks.pop();
            }
        }
        picks.last_mut().into_iter().for_each(|pick| *pick += 1);
    }
    for (name, options) in choices {
        values.entry(name).or_insert_with(|| options[0].clone());
    }
    values
}

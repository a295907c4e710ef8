//! Invariants: guesses from the guards and the first values, of which those are kept that every round keeps
//! (Flanagan and Leino's Houdini), and equations from the kernel of the changes.
//!
//! ```c
//! for (i = 0, left = n; i < n; i++, left--) ;   // 0 <= i, i + left = n
//! ```

use super::Loop;
use costdist_algebra::Work;
use costdist_algebra::linear::{Fraction, Linear, Maximum, Polyhedron, Var, kernel};

/// With more variables than this, their sums and differences are not tried.
const MOST_PAIRED: usize = 6;

#[derive(Default)]
pub struct Invariants {
    /// Before each round.
    pub always: Polyhedron,
    /// Before each round but the first.
    pub later: Polyhedron,
}

/// Also adds them to the transitions, and drops those that they rule out.
pub fn strengthen(it: &mut Loop, pairs: bool, work: &Work) -> Invariants {
    let mut found = Invariants::default();
    for form in conserved(it) {
        found.always.assume_zero(&(&form - &it.at_entry(&form)));
    }
    let guards: Vec<Linear> = it.norms(&it.all(), work).iter().map(|norm| -norm).collect();
    let directions = directions(it, &guards, pairs);
    // The limit that a round leaves on a direction may rest on what the first pass found.
    for _ in 0..2 {
        let guesses = directions.iter().flat_map(|direction| guesses(it, direction, work));
        let new = guesses.filter(|guess| !found.always.evident_maximum(&-guess).is_at_most(0)).collect();
        let kept = inductive(it, new, &found.always, work);
        kept.iter().for_each(|invariant| found.always.assume(invariant));
        found.always = found.always.minimal(work);
        it.transitions.iter_mut().for_each(|transition| transition.facts.meet(&found.always));
        it.transitions.retain(|transition| !transition.facts.is_empty(work));
        if kept.is_empty() {
            break;
        }
    }
    for direction in guards {
        let limit = after_a_round(it, &direction, work).map(|limit| (-&direction).plus(limit));
        limit.iter().filter(|limit| !found.always.implies(limit, work)).for_each(|limit| found.later.assume(limit));
    }
    found
}

/// The combinations of the state that no transition changes.
fn conserved(it: &Loop) -> Vec<Linear> {
    let (vars, count): (Vec<Var>, Var) = (it.steering().collect(), it.transitions.len() as Var);
    let changes = |var: &Var| {
        let each = it.all().into_iter().flat_map(|at| {
            let change = it.change(at, &Linear::var(*var));
            let terms = change.terms().iter().map(|(var, factor)| (var + 1, factor.clone()));
            let columns: Vec<_> = terms.chain([(0, change.constant.clone())]).collect();
            columns.into_iter().map(move |(column, entry)| (column * count + at as Var, entry))
        });
        each.collect::<Linear>()
    };
    let recipes = kernel(&vars.iter().map(changes).collect::<Vec<_>>());
    recipes.iter().map(|recipe| recipe.substituted(|row| Some(Linear::var(vars[row as usize])))).collect()
}

/// The directions in which an upper limit is sought.
fn directions(it: &Loop, guards: &[Linear], pairs: bool) -> Vec<Linear> {
    let vars: Vec<Linear> = it.steering().map(Linear::var).collect();
    let mut found: Vec<Linear> = vars.iter().chain(guards).cloned().collect();
    if pairs && vars.len() <= MOST_PAIRED {
        for (at, a) in vars.iter().enumerate() {
            found.extend(vars[..at].iter().flat_map(|b| [a - b, a + b]));
        }
    }
    // A variable that is set to a fixed value may stay on one side of it.
    for (var, at) in vars.iter().flat_map(|var| it.all().into_iter().map(move |at| (var, at))) {
        let next = it.after(at, var);
        if next.vars().all(|var| !it.is_state(var) && !it.is_local(var)) {
            found.push((var - &next).primitive());
        }
    }
    let mut found: Vec<Linear> = found.iter().flat_map(|direction| [-direction, direction.clone()]).collect();
    found.sort();
    found.dedup();
    found
}

/// Forms that are not negative on entry.
fn guesses(it: &Loop, direction: &Linear, work: &Work) -> Vec<Linear> {
    let first = it.at_entry(direction);
    let mut limits: Vec<Linear> = vec![first.clone()];
    if let Maximum::At(at_first) = it.context.maximum(&first, work) {
        let later = after_a_round(it, direction, work).into_iter();
        let higher = later.chain([Fraction::from(-1), Fraction::ZERO]).filter(|limit| *limit > at_first);
        limits.extend(higher.map(Linear::from).collect::<Vec<_>>());
        limits.push(at_first.into());
    }
    limits.sort();
    limits.dedup();
    limits.iter().map(|limit| limit - direction).collect()
}

/// The most that a transition leaves the form at.
fn after_a_round(it: &Loop, direction: &Linear, work: &Work) -> Option<Fraction> {
    let mut most = Maximum::Empty;
    for at in it.all() {
        most = most.max(it.facts(at).maximum(&it.after(at, direction), work));
        if most == Maximum::Unbounded {
            break;
        }
    }
    most.finite()
}

/// The largest part of the guesses that holds after each round if it held before.
fn inductive(it: &Loop, mut guesses: Vec<Linear>, known: &Polyhedron, work: &Work) -> Vec<Linear> {
    let mut unshaken = 0;
    for at in it.all().into_iter().cycle() {
        if unshaken == it.transitions.len() || guesses.is_empty() {
            break;
        }
        let mut facts = it.facts(at).clone();
        facts.meet(known);
        guesses.iter().for_each(|guess| facts.assume(guess));
        let before = guesses.len();
        if !facts.is_empty(work) {
            let only_rises = |guess: &Linear| it.change(at, guess).as_constant().is_some_and(|it| !it.is_negative());
            guesses.retain(|guess| only_rises(guess) || facts.implies(&it.after(at, guess), work));
        }
        unshaken = if guesses.len() == before { unshaken + 1 } else { 0 };
    }
    guesses
}

//! What any number of rounds can do: a form changes by no more than its change in one round, times the rounds
//! (Ancourt, Coelho and Irigoin).
//!
//! ```c
//! while (p < end) { cost++; p += wide ? 2 : 1; }   // with k rounds: cost rises by k, p by k to 2k
//! ```

use super::{Loop, potential};
use costdist_algebra::Work;
use costdist_algebra::linear::{Fraction, Linear, Maximum};

/// With more kinds of round than this, all are counted as one.
const MOST_KINDS: usize = 4;
/// A step of this size comes from the range of a type.
const LONG_STEP: i64 = 1 << 15;

pub struct Closure {
    /// The transitions, in groups that are counted apart.
    pub kinds: Vec<Vec<usize>>,
    /// Forms, each with the most that a round of each kind raises it by.
    pub steps: Vec<(Linear, Vec<Fraction>)>,
}

pub fn closure(it: &Loop, amortise: bool, work: &Work) -> Closure {
    let step = |form: &Linear, at: usize| match it.facts(at).maximum(&it.change(at, form), work) {
        Maximum::Empty => Some(Fraction::ZERO),
        // A counter that wraps falls by the range of its type, and so does not rise.
        most if most.is_at_most(-LONG_STEP) => Some(Fraction::ZERO),
        most => most.finite().filter(|step| *step < LONG_STEP.into()),
    };
    let each = |form: &Linear| it.all().into_iter().map(|at| step(form, at)).collect::<Option<Vec<_>>>();
    let mut steps: Vec<(Linear, Vec<Fraction>)> = Vec::new();
    for &var in &it.state {
        let form = Linear::var(var);
        steps.extend(
            [-&form, form.clone()].into_iter().filter_map(|form| Some((each(&form)?, form))).map(|it| (it.1, it.0)),
        );
        if amortise && it.counters.contains(&var) {
            // A step that only the range of a byte limits may well be paid for.
            let dear: Vec<usize> = it.all().into_iter().filter(|at| is_dear(it, *at, &form, work)).collect();
            let potential = (!dear.is_empty()).then(|| potential::paying_for(it, &form, &dear, true, work)).flatten();
            let paid = potential.map(|potential| &form + &potential.without_constant());
            steps.extend(paid.and_then(|paid| Some((paid.clone(), each(&paid)?))));
        }
    }
    let mut kinds: Vec<Vec<usize>> = Vec::new();
    for at in it.all() {
        match kinds.iter_mut().find(|kind| steps.iter().all(|(_, steps)| steps[kind[0]] == steps[at])) {
            Some(kind) => kind.push(at),
            None => kinds.push(vec![at]),
        }
    }
    if kinds.len() > MOST_KINDS {
        kinds = vec![it.all()];
    }
    let by_kind = |steps: &[Fraction]| {
        kinds.iter().map(|kind| kind.iter().map(|at| steps[*at].clone()).max().unwrap_or_default()).collect()
    };
    Closure { steps: steps.iter().map(|(form, steps)| (form.clone(), by_kind(steps))).collect(), kinds }
}

/// Whether the transition can raise the form by far more than it must.
pub fn is_dear(it: &Loop, transition: usize, form: &Linear, work: &Work) -> bool {
    const SPREAD: i64 = 15;
    match it.facts(transition).range(&it.change(transition, form), work) {
        (_, None) => true,
        (low, Some(high)) => &high - &low.unwrap_or_default().max(Fraction::ZERO) > SPREAD.into(),
    }
}

//! The potential method of amortised analysis: a function of the state that pays for what is done as it falls.
//!
//! ```c
//! for (i = 0; i < n; i++) if (push(i)) depth++; else while (depth > 0) depth--;   // depth
//! void sort(int low, int high) { ... sort(low, p - 1); sort(p + 1, high); }       // high - low
//! ```

use super::Loop;
use super::farkas::{Part, Search};
use costdist_algebra::Work;
use costdist_algebra::linear::{Linear, Polyhedron, Var};

/// With more calls than this in one activation, their subsets are too many to try.
const MOST_CALLS: usize = 4;

/// One way through the body of a recursive function.
#[derive(Clone, Debug)]
pub struct Activation {
    pub facts: Polyhedron,
    /// Without that of its recursive calls.
    pub cost: Linear,
    /// The state at each of those; None where ways with different numbers of them were joined.
    pub calls: Option<Vec<Vec<Linear>>>,
    pub most_calls: u32,
}

/// A function that is not negative after the `dear` transitions, and falls there by all but a constant of what
/// `amount` rises by. With `everywhere`, the others raise the two together by at most a constant too.
pub fn paying_for(it: &Loop, amount: &Linear, dear: &[usize], everywhere: bool, work: &Work) -> Option<Linear> {
    let basis: Vec<Var> = it.steering().filter(|var| !amount.mentions(*var)).chain(it.fixed.iter().copied()).collect();
    let mut search = Search::default();
    let (potential, fee) = (search.template(&basis), search.fee());
    for at in it.all().into_iter().filter(|at| everywhere || dear.contains(at)) {
        let (now, then) = (&Linear::clone, &|form: &Linear| it.after(at, form));
        let parts: [Part; 3] = [(1, &potential, now), (-1, &potential, then), (1, &fee, now)];
        search.require(it.facts(at), &parts, &it.change(at, amount));
        if dear.contains(&at) {
            search.require(it.facts(at), &[(1, &potential, then)], &0.into());
        }
    }
    let found = search.solve(&[&potential], work)?.swap_remove(0);
    dear.iter().all(|at| it.facts(*at).implies(&it.after(*at, &found), work)).then_some(found)
}

/// A function that, where calls are made, is at least `spent` more than its sum over any of them, and at least `held`.
/// With 1 for both, it limits the activations that make calls. With 0 and their cost, it limits one level's cost.
pub fn shared_out(
    it: &Loop,
    activations: &[Activation],
    spent: i64,
    held: &dyn Fn(&Activation) -> Linear,
    work: &Work,
) -> Option<Linear> {
    let mut claims: Vec<(&Polyhedron, Vec<&Vec<Linear>>, Linear)> = Vec::new();
    let callers = activations.iter().filter(|activation| activation.most_calls > 0);
    let facts = Vec::from_iter(callers.clone().map(|activation| activation.facts.minimal(work)));
    for (activation, facts) in callers.zip(&facts) {
        let calls = activation.calls.as_ref().filter(|calls| calls.len() <= MOST_CALLS)?;
        claims.push((facts, Vec::new(), held(activation)));
        // A call that makes none may have a negative share, which the others must not live on.
        for subset in 0..1 << calls.len() {
            let chosen = calls.iter().enumerate().filter(|call| subset >> call.0 & 1 == 1).map(|call| call.1);
            claims.push((facts, chosen.collect(), spent.into()));
        }
    }
    let mut search = Search::default();
    let share = search.template(&it.steering().chain(it.fixed.iter().copied()).collect::<Vec<_>>());
    for (facts, calls, least) in &claims {
        let points: Vec<_> = calls.iter().map(|call| |form: &Linear| it.at(call, form)).collect();
        let mut parts: Vec<Part> = vec![(1, &share, &Linear::clone)];
        parts.extend(points.iter().map(|point| (-1, &share, point as _)));
        search.require(facts, &parts, least);
    }
    let found = search.solve(&[&share], work)?.swap_remove(0);
    let holds = |(facts, calls, least): &(&Polyhedron, Vec<&Vec<Linear>>, Linear)| {
        facts.implies(&calls.iter().fold(&found - least, |left, call| &left - &it.at(call, &found)), work)
    };
    claims.iter().all(holds).then(|| found.clone())
}

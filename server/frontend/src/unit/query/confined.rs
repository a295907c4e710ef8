//! Slices a function again where a loop has no bound, taking its reads to stay inside their strings and arrays.

use super::{Query, Supposed, ask_supposing};
use crate::annotation::Annotation;
use crate::lower::Confined;
use crate::{Sliced, Subject, Unit};
use costdist_algebra::Cancel;
use costdist_analysis::Solution;
use costdist_analysis::lang::Site;
use std::collections::BTreeSet;

/// A program of more nodes takes too long to solve here.
const LARGEST: usize = 3_000;

/// The loops that it is assumed of, and the new slice. None unless that bounds one more loop.
pub fn slice(unit: &Unit, annotation: &Annotation, subject: Subject, plain: &Sliced) -> Option<(Confined, Sliced)> {
    let named = |sliced: &Sliced, sites: Vec<Site>| {
        BTreeSet::from_iter(sites.iter().filter_map(|site| sliced.loop_names.get(site).cloned()))
    };
    let size = crate::unit::cache::parts_in(&plain.problem);
    if !plain.problem.has_unknown_data() || size > LARGEST {
        return None;
    }
    let cancel = Cancel::default();
    let open = named(plain, Solution::unranked_loops(&plain.problem, &cancel)?);
    let confined = |hangs: bool| Confined { loops: open.iter().cloned().collect(), hangs };
    let slice = |hangs: bool| {
        let answer = |query: Query| (!query.lowered.findings.confined.is_empty()).then(|| query.sliced()).transpose();
        ask_supposing(unit, annotation, subject, Supposed { confined: confined(hangs), suspected: &[] }, answer).ok()?
    };
    let has_recursion = open.iter().any(|name| !name.contains('#'));
    let other = (!open.is_empty() && !has_recursion).then(|| slice(false))??;
    let still_open = named(&other, Solution::unranked_loops(&other.problem, &cancel)?);
    // A large program takes too long for a gain that leaves it open.
    let is_worth_it = still_open.is_empty() || size <= LARGEST / 10;
    let helps = still_open.len() < open.len() && still_open.is_subset(&open) && is_worth_it;
    // Code that always reads on, as over strings that are laid end to end, shows that the assumption is false.
    let can_hold = || slice(true).is_some_and(|it| Solution::can_end_on_large_inputs(&it.problem, &cancel));
    // Other methods may bound the plain one after all.
    let is_needed = || Solution::new(plain.problem.clone(), &cancel).has_open_loops();
    (helps && can_hold() && is_needed()).then(|| (confined(false), other))
}

//! Slices a function again where a loop has no useful bound, taking its reads to stay inside their strings and arrays,
//! and its lists to have no cycle.

use super::{Query, Supposed, ask_supposing};
use crate::annotation::Annotation;
use crate::lower::Confined;
use crate::{Sliced, Span, Subject, Unit};
use costdist_algebra::{Cancel, Rat};
use costdist_analysis::lang::Site;
use costdist_analysis::{Gaps, Pace, Solution};
use std::collections::BTreeSet;

/// A program of more nodes takes too long to solve here.
const LARGEST: usize = 3_000;

/// A number of this size in a worst case is taken to come from the range of a type.
const LOOSE: i64 = 30_000;

/// None unless that bounds one more loop, or is far tighter.
pub fn slice(unit: &Unit, annotation: &Annotation, (plain, searches): (&Sliced, &[Span])) -> Option<Sliced> {
    let named = |sliced: &Sliced, sites: &[Site]| {
        BTreeSet::from_iter(sites.iter().filter_map(|site| sliced.loop_names.get(site).cloned()))
    };
    let (pace, cancel) = (unit.pace_of(annotation), Cancel::default());
    let size = crate::unit::cache::parts_in(&plain.problem);
    if !plain.problem.has_unknown_data() || size > LARGEST {
        return None;
    }
    let gaps = Solution::estimated_gaps(&plain.problem, pace, &cancel)?;
    if gaps.took_all_work && pace != Pace::Thorough {
        return None;
    }
    let open = named(plain, &gaps.loops);
    let is_loose = gaps.largest_number >= LOOSE.into();
    let confined = |hangs: bool| Confined { loops: open.iter().cloned().collect(), is_everywhere: is_loose, hangs };
    let slice = |hangs: bool| {
        let answer = |query: Query| (!query.lowered.findings.confined.is_empty()).then(|| query.sliced()).transpose();
        ask_supposing(
            unit,
            annotation,
            Subject::Annotated,
            Supposed { confined: confined(hangs), ..Supposed::default() },
            answer,
        )
        .ok()?
    };
    let has_recursion = open.iter().any(|name| !name.contains('#'));
    // A large program takes too long for a gain that leaves it open.
    let is_small = size <= LARGEST / 10;
    let searching = plain.loop_names.keys().copied().filter(|site| searches.contains(&plain.span(*site)));
    let may_help =
        (is_loose || !open.is_empty()) && (is_small || open.is_subset(&named(plain, &Vec::from_iter(searching))));
    let other = (may_help && !has_recursion).then(|| slice(false))??;
    let left = Solution::estimated_gaps(&other.problem, pace, &cancel)?;
    let still_open = named(&other, &left.loops);
    let is_worth_it = still_open.is_empty() || is_small;
    let is_tighter = |than: &Gaps| than.largest_number >= (&left.largest_number * Rat::from(4)).max(LOOSE.into());
    let helps = (still_open.len() < open.len() || is_tighter(&gaps)) && still_open.is_subset(&open) && is_worth_it;
    // Code that always reads on, as over strings that are laid end to end, shows that the assumption is false.
    let can_hold = || slice(true).is_some_and(|it| Solution::can_end_on_large_inputs(&it.problem, pace, &cancel));
    // Other methods may bound the plain one after all.
    let is_needed = || {
        let gaps = Solution::at_pace(plain.problem.clone(), pace, &cancel).gaps();
        !gaps.loops.is_empty() || is_tighter(&gaps)
    };
    (helps && can_hold() && is_needed()).then(|| Sliced { confined: confined(false), ..other })
}

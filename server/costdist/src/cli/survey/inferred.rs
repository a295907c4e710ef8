//! The answers for the functions of one file that have no annotation.

use crate::cli::args::Options;
use crate::cli::input::Input;
use crate::cli::outcome::{Detail, Outcome};
use costdist_analysis::Pace;
use costdist_ide::survey::{Blockers, Cause, Reach, Sizes, callees_first};
use rayon::prelude::*;

#[derive(Clone, Copy)]
pub struct Manner<'a> {
    pub options: &'a Options,
    pub model: Option<&'a str>,
    pub pace: Pace,
    pub detail: Detail,
}

/// `input` is linked for all of them.
pub fn outcomes(input: &Input, manner: Manner) -> Vec<Outcome> {
    let (mut all, mut blockers) = (Vec::new(), Blockers::default());
    for group in callees_first(&input.unit, input.unannotated(manner.options)) {
        let answer = |reach: &Reach| outcome(input, reach, &blockers, manner);
        let found: Vec<Outcome> = group.par_iter().with_max_len(1).map(answer).collect();
        found.iter().for_each(|it| blockers.learn(&it.function, it.cause.as_ref().map(|cause| &cause.0)));
        all.extend(found);
    }
    all
}

fn outcome(input: &Input, reach: &Reach, blockers: &Blockers, manner: Manner) -> Outcome {
    let Manner { options, model, pace, detail } = manner;
    let inherited = if pace == Pace::Thorough { Vec::new() } else { blockers.inherited(reach) };
    let at = |pace: Pace| {
        let asked = input.inferring_one(&reach.function, Sizes::Named, model, pace);
        let annotation = &asked.unit.added_annotations()[0];
        let report = Outcome::report(&asked, annotation, options, detail);
        let cause = match pace {
            Pace::Rough => Some(Cause::among(&report, &inherited)?),
            _ => None,
        };
        Some(Outcome::blaming(cause, &asked, annotation, &report, detail))
    };
    let rough = (!inherited.is_empty()).then(|| at(Pace::Rough)).flatten();
    rough.or_else(|| at(pace)).expect("only a rough answer is turned down")
}

//! The loop that keeps a function from having a bound, or in which most of its worst case is spent.

use super::{Order, Worst, listed};
use crate::reading::obstacle;
use crate::report::Report;
use crate::text::to_float;
use costdist_algebra::{Cancel, Rat};
use costdist_analysis::{Problem, Solution};
use costdist_frontend::annotation::Annotation;
use costdist_frontend::{Span, Subject, Unit};

/// Each loop that is weighed is an analysis of its own, so a function with more has only its first ones weighed.
const MOST_WEIGHED: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    /// Why there is no answer.
    Obstacle(Span, String),
    /// The loops and recursions that have no bound, with the place of the first.
    Blocks(Span, Vec<String>),
    /// The innermost loop or recursion that has more than half of the worst case.
    Dominates(Span, String),
}

impl Cause {
    /// None where no loop stands out.
    pub fn of(
        unit: &Unit,
        annotation: &Annotation,
        report: &Report,
        solve: &dyn Fn(&Problem) -> Solution,
        cancel: &Cancel,
    ) -> Option<Cause> {
        let worst = Worst::of(&report.answer);
        let Some(sliced) = report.sliced.as_ref().filter(|_| worst != Worst::Unanswered) else {
            return obstacle(report).map(|it| Cause::Obstacle(it.span, it.message.clone()));
        };
        if let Some(open) = &report.answer.open {
            let labels = open.loops.iter().map(|it| it.label.clone()).collect();
            return Some(Cause::Blocks(sliced.span(open.loops.first()?.site), labels));
        }
        let mut loops = sliced.repetitions();
        let grows = Order::of(&report.answer, &worst) > Order::CONSTANT;
        if let ([(span, label)], true) = (&loops[..], grows) {
            return Some(Cause::Dominates(*span, (*label).into()));
        }
        let half = worst.at(&report.values).filter(|_| !annotation.measures_return)? / Rat::from(2);
        let solution = report.solution.as_ref()?;
        // The limits on the loops serve where their whole is near the answer.
        let is_typical = sliced.problem.inputs.is_empty() && report.values.is_empty();
        if let Some(weighing) = solution.weighing().filter(|it| is_typical && it.whole <= 2.5 * to_float(&half)) {
            let (span, label) =
                loops.iter().find(|it| Some(it.0) == weighing.heaviest.map(|site| sliced.span(site)))?;
            return Some(Cause::Dominates(*span, (*label).into()));
        }
        if solution.was_hurried() {
            return None;
        }
        unit.prepare_loops(annotation);
        let solved =
            |problem: &Problem| Worst::of(&solve(problem).answer(&report.values, 0, cancel)).at(&report.values);
        let weigh = |&(span, label): &(Span, &str)| {
            let written =
                unit.loops(label.split('#').next()?).into_iter().find(|it| [it.header, it.span].contains(&span));
            let inside = unit.slice(annotation, Subject::CostInside(written?.span)).ok()?;
            let cost = solved(&inside.problem)?;
            (cost > half).then(|| (cost, std::cmp::Reverse(span), label.to_owned()))
        };
        let recursions = Vec::from_iter(loops.extract_if(.., |(_, label)| !label.contains('#')));
        match loops.iter().take(MOST_WEIGHED).filter_map(weigh).min() {
            Some((_, span, label)) => Some(Cause::Dominates(span.0, label)),
            None => recursions.first().filter(|_| grows).map(|(span, label)| Cause::Dominates(*span, (*label).into())),
        }
    }

    /// Those of these loops that the report gives no bound.
    pub fn among(report: &Report, suspects: &[String]) -> Option<Cause> {
        let open = Vec::from_iter(report.answer.open.as_ref()?.loops.iter().filter(|it| suspects.contains(&it.label)));
        Some(Cause::Blocks(
            report.sliced.as_ref()?.span(open.first()?.site),
            open.iter().map(|it| it.label.clone()).collect(),
        ))
    }

    pub fn span(&self) -> Span {
        let (Cause::Obstacle(span, _) | Cause::Blocks(span, _) | Cause::Dominates(span, _)) = self;
        *span
    }
}

impl std::fmt::Display for Cause {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Cause::Obstacle(_, message) => out.write_str(message),
            Cause::Blocks(_, labels) => {
                write!(out, "no bound for {}", listed(&Vec::from_iter(labels.iter().map(|it| &**it))))
            }
            Cause::Dominates(_, label) if label.contains('#') => write!(out, "mostly in {label}"),
            Cause::Dominates(_, label) => write!(out, "mostly in the recursion of {label}"),
        }
    }
}

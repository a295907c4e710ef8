//! What to write so that an inexact answer gets better. Each piece of advice has been tried before it is given.

use super::name_loops_by;
use costdist_algebra::Cancel;
use costdist_analysis::lang::Expr;
use costdist_analysis::{Answer, Problem, Solution, Status, Values};
use costdist_frontend::annotation::Annotation;
use costdist_frontend::{Diagnostic, Sliced, Span, Unit};

/// How many loops one piece of advice limits.
const MOST_LOOPS: usize = 3;

/// A larger program would take too long to analyse a second time.
const MOST_PARTS: usize = 1_500;

/// Hints on the annotation's call, each with the text that takes its place.
pub(super) fn advice(
    unit: &Unit,
    annotation: &Annotation,
    (answer, sliced): (&Answer, &Sliced),
    solve: &dyn Fn(&Problem) -> Solution,
    cancel: &Cancel,
) -> Vec<Diagnostic> {
    let Some(call) =
        call_of(unit, annotation).filter(|_| answer.status != Status::Exact && answer.status != Status::Error)
    else {
        return Vec::new();
    };
    let hint = |message: String, replacement: String| Diagnostic {
        replacement: Some(replacement),
        ..Diagnostic::hint(call, message)
    };
    let improvement = is_worth_trying(&sliced.problem).then(|| unit.improved(annotation)).flatten();
    if let Some(improvement) = improvement {
        let mut better = solve(&improvement.problem).answer(&Values::new(), 0, cancel);
        name_loops_by(&mut better, &improvement.loop_names);
        if weakness(&better) < weakness(answer) {
            let each =
                Vec::from_iter(improvement.additions.iter().map(|(input, value)| format!("`{input}` as `{value}`")));
            let gain = match (better.status, &better.open) {
                (Status::Exact, _) => "an exact answer",
                (_, None) => "a bound",
                _ => "a bound on more of the loops",
            };
            return vec![hint(format!("for {gain}, describe {}", each.join(", ")), improvement.head)];
        }
    }
    // The rounds of a loop that ends by chance have no limit to state.
    if answer.mean.is_some() {
        return Vec::new();
    }
    let loops =
        answer.open.iter().flat_map(|open| &open.loops).filter(|it| !it.is_recursion && unit.has_loop(&it.label));
    let is_free = |name: &String| !annotation.text.contains(name.as_str());
    let names = ["R".to_owned()].into_iter().chain((2..).map(|number| format!("R{number}"))).filter(is_free);
    // One fact holds for all functions of its name.
    let mut seen = std::collections::BTreeSet::new();
    let labels = loops.map(|it| it.label.replace('\'', "")).filter(|label| seen.insert(label.clone()));
    let facts =
        Vec::from_iter(labels.zip(names).take(MOST_LOOPS).map(|(it, name)| format!("{it} <= {name}"))).join(", ");
    let message = format!("if you know a limit on the rounds, state it: `loop: {facts}`");
    Vec::from_iter((!facts.is_empty()).then(|| hint(message, format!("{}; loop: {facts}", unit.sources().text(call)))))
}

/// From the function's name to the bracket that closes its arguments.
fn call_of(unit: &Unit, annotation: &Annotation) -> Option<Span> {
    let start = annotation.function.span;
    let last = annotation.arguments.last().map_or(start, |last| last.span);
    let rest = unit.sources().text(Span { start: last.end, ..annotation.span });
    Some(Span { end: last.end + rest.find(')')? as u32 + 1, ..start })
}

/// Less is better.
fn weakness(answer: &Answer) -> usize {
    match (answer.status, &answer.open) {
        (Status::Exact, _) => 0,
        (Status::Bounded, Some(open)) => 2 + open.loops.len(),
        (Status::Bounded, None) => {
            match answer.bounds.as_ref().and_then(|it| it.worst.as_ref()).or(answer.max.as_ref()) {
                Some(_) => 1,
                None => 2,
            }
        }
        _ => usize::MAX,
    }
}

fn is_worth_trying(problem: &Problem) -> bool {
    let (mut parts, mut has_unknown_data) = (0, false);
    for body in problem.program.functions.iter().map(|function| &function.body).chain([&problem.measured]) {
        body.any(&mut |part| {
            (parts, has_unknown_data) = (parts + 1, has_unknown_data || matches!(part, Expr::Unknown(..)));
            false
        });
    }
    has_unknown_data && parts <= MOST_PARTS
}

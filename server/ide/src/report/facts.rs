//! Holds the trusted facts about loops against what the code proves without them.

use super::spell_values;
use costdist_algebra::{Cancel, Rat};
use costdist_analysis::{Answer, Interval, Problem, Solution, Status, Values};
use costdist_frontend::annotation::Annotation;
use costdist_frontend::{Diagnostic, Subject, Unit};

/// A doubt if the answer at the plotted values cannot be one of this code. `given` are the user's own values.
pub(super) fn contradiction(
    unit: &Unit,
    annotation: &Annotation,
    (answer, given): (&Answer, &Values),
    solve: &dyn Fn(&Problem) -> Solution,
    cancel: &Cancel,
) -> Option<Diagnostic> {
    let (span, stated) = (annotation.loops.first()?.span, answer.at.as_ref()?);
    let bare = Annotation { loops: Vec::new(), at: Vec::new(), budgets: Vec::new(), ..annotation.clone() };
    let problem = unit.slice(&bare, Subject::Annotated).ok()?.problem;
    // An example value for a limit is not the user's claim.
    if stated.values.keys().any(|name| !problem.parameters.contains(name) && !given.contains_key(name)) {
        return None;
    }
    let mut values = stated.values.clone();
    values.retain(|name, _| problem.parameters.contains(name));
    let plain = solve(&problem).answer(&values, 0, cancel);
    let proved = &plain.at.as_ref().filter(|at| at.values == values)?;
    let never_ends = proved.terminates.high == Some(Rat::ZERO) && stated.terminates.low > Some(Rat::ZERO);
    let is_outside = |answer: &Answer, own: &Interval, other: &Interval| {
        // The ends of an exact answer occur. Those of a bounded one only enclose what does.
        let (least, most) = if answer.status == Status::Exact { (&own.low, &own.high) } else { (&own.high, &own.low) };
        is_less(least, &other.low) || is_less(&other.high, most)
    };
    let ends = plain.terminates.is_none() && proved.terminates.low == Some(Rat::ONE);
    let found = if never_ends {
        "it never returns".to_owned()
    } else if is_outside(answer, &stated.range, &proved.range)
        || ends && is_outside(&plain, &proved.range, &stated.range)
    {
        format!("the code alone gives {}, and with them it is {}", spell(&proved.range), spell(&stated.range))
    } else {
        return None;
    };
    let place = if values.is_empty() { String::new() } else { format!(" at {}", spell_values(&values)) };
    Some(Diagnostic::warning(
        span,
        format!("the code contradicts the `loop:` facts{place}: {found}; mend or remove them"),
    ))
}

fn is_less(left: &Option<Rat>, right: &Option<Rat>) -> bool {
    matches!((left, right), (Some(left), Some(right)) if left < right)
}

fn spell(range: &Interval) -> String {
    match (&range.low, &range.high) {
        (Some(low), Some(high)) if low == high => low.to_string(),
        (Some(low), Some(high)) => format!("{low} to {high}"),
        (Some(low), None) => format!("at least {low}"),
        (None, Some(high)) => format!("at most {high}"),
        (None, None) => "anything".into(),
    }
}

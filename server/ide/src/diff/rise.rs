//! Whether a mean or a worst case rises by more than is allowed. With bounds, their upper limits stand for them.

use super::figures::{Answers, Limits, Pair, above};
use super::verdict::{Change, Verdict};
use crate::report::spell_values;
use crate::survey::{Order, Summary};
use crate::text::decimal;
use costdist_algebra::Rat;
use costdist_analysis::lang::{Expr, Op};
use costdist_analysis::run::evaluate_formula;
use costdist_analysis::{Answer, Found, Status, Values};

#[derive(Clone, Debug, PartialEq)]
pub enum Rise {
    Within,
    /// With the figures that show it.
    Beyond(String),
    /// With the reason.
    Undecided(String),
}

impl Rise {
    pub(super) fn without_formulas([old, new]: &[Summary; 2]) -> Rise {
        match (old.order, new.order) {
            (Order::Unanswered, _) => Rise::Undecided("the old cost is not known".into()),
            (_, Order::Unanswered) => Rise::Beyond("its cost is no longer known".into()),
            _ => Rise::Undecided("the two costs cannot be compared".into()),
        }
    }
}

/// At the values of `at:`, as a budget is, and over all that the other parameters can be.
pub(super) fn judge(pair: &Pair, verdict: &Verdict, allowance: &Rat) -> Rise {
    let is_plain = verdict.change == Change::Same || (verdict.change == Change::Cheaper && !verdict.is_on_average);
    if is_plain && verdict.assumed.is_empty() {
        return Rise::Within;
    }
    let Some(answers) = answers(pair) else {
        return match pair.answers([&pair.problems[0]; 2], &[], &pair.values) {
            Some(_) => Rise::Beyond("its cost is no longer known".into()),
            None => Rise::Undecided("the old cost is not known".into()),
        };
    };
    let ([old, new], factor) = (&answers.both, Expr::Number(Rat::ONE + allowance));
    let is_exact = answers.both.iter().all(|answer| answer.status == Status::Exact);
    let (worst, mean) = (answers.both.each_ref().map(Limits::on_worst), answers.both.each_ref().map(Limits::on_mean));
    let mut statistics = vec![("worst case", [ceiling(old), ceiling(new)], worst[0].low.clone())];
    statistics.push(("mean", mean.each_ref().map(|it| it.high.clone()), mean[0].low.clone()));
    let mut rise = Rise::Within;
    for (name, [was, now], least) in statistics {
        let name = if is_exact { format!("the {name}") } else { format!("the limit on the {name}") };
        let allowed = |limit: &Option<Expr>| limit.clone().map(|it| Expr::binary(Op::Mul, factor.clone(), it));
        let passes = |limit: &Option<Expr>| above(&now, &allowed(limit)).map(|it| answers.space.find(&it));
        match (&was, passes(&was)) {
            (Some(_), None) => return Rise::Beyond(format!("{name} has no bound now")),
            (Some(_), _) if new.open.is_some() && old.open.is_none() => {
                return Rise::Beyond(format!("{name} has no bound now"));
            }
            (_, Some(Found::At(values))) => return Rise::Beyond(format!("{name} {}", movement(&was, &now, &values))),
            (_, Some(Found::Undecided)) if was != now => {
                rise = Rise::Undecided(format!("{name} has formulas that cannot be compared"))
            }
            _ if pair.terms.is_strict && !is_exact && passes(&least) != Some(Found::Nowhere) => {
                rise = Rise::Undecided("the bounds of the two versions overlap".into())
            }
            _ => {}
        }
    }
    let is_unbounded = mean.iter().all(|it| it.high.is_none()) && answers.both.iter().all(|it| ceiling(it).is_none());
    match rise {
        Rise::Within if is_unbounded => Rise::Undecided("neither version has a bound".into()),
        Rise::Within if !answers.assumed.is_empty() => {
            Rise::Undecided(format!("it is compared only if {}", crate::text::conditions(&answers.assumed)))
        }
        _ => rise,
    }
}

/// How the limit on the worst case has moved. Loops with no bound are taken to make the same rounds in both.
pub(super) fn trend(pair: &Pair) -> Option<Change> {
    let Answers { both, space, .. } = answers(pair)?;
    let [old, new] = both.each_ref().map(ceiling);
    if both[0].open.is_some() != both[1].open.is_some() {
        return Some(if both[1].open.is_some() { Change::Dearer } else { Change::Cheaper });
    } else if old.is_some() && old == new {
        return Some(Change::Same);
    }
    match (space.find(&above(&new, &old)?), space.find(&above(&old, &new)?)) {
        (Found::At(_), Found::At(_)) => Some(Change::Mixed),
        (Found::At(_), Found::Nowhere) => Some(Change::Dearer),
        (Found::Nowhere, Found::At(_)) => Some(Change::Cheaper),
        (Found::Nowhere, Found::Nowhere) => Some(Change::Same),
        _ => None,
    }
}

fn answers(pair: &Pair) -> Option<Answers> {
    pair.answers(pair.problems.each_ref(), &[], &pair.values)
}

fn ceiling(answer: &Answer) -> Option<Expr> {
    Limits::on_worst(answer).high.or_else(|| Some(answer.open.as_ref()?.worst.clone()))
}

fn movement(was: &Option<Expr>, now: &Option<Expr>, values: &Values) -> String {
    let at = |formula: &Option<Expr>| formula.as_ref().and_then(|it| evaluate_formula(it, values).ok());
    let figures = at(was).zip(at(now)).map(|(was, now)| format!(" from {} to {}", decimal(&was), decimal(&now)));
    let place = if values.is_empty() { String::new() } else { format!(" at {}", spell_values(values)) };
    format!("rises{}{place}", figures.unwrap_or_default())
}

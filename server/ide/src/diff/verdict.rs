//! For which inputs the new version is dearer, and for which it is cheaper.

use super::figures::{Answers, Limits, Pair, above, minus};
use super::running::by_running;
use costdist_analysis::lang::{Expr, Name, Relation};
use costdist_analysis::{Answer, Found, Problem, Space, Status, Values};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    /// For some input, and cheaper for none.
    Dearer,
    Mixed,
    Cheaper,
    Unknown,
    Same,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Verdict {
    pub change: Change,
    /// Where that is proved. An unknown change may have one of the two.
    pub dearer: Option<Region>,
    pub cheaper: Option<Region>,
    /// Something is still random, so it is about the mean, and for exact answers the worst case too.
    pub is_on_average: bool,
    /// It holds at these values only.
    pub values: Values,
    /// And only under these conditions.
    pub assumed: Vec<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// None stands for all inputs.
    pub condition: Option<Expr>,
    pub example: Values,
    /// By how much.
    pub amount: Option<Expr>,
    /// With bounds, the amount is the least that it can be.
    pub is_exact: bool,
}

impl Verdict {
    pub(super) fn says_anything(&self) -> bool {
        self.dearer.is_some() || self.cheaper.is_some()
    }

    pub(super) fn unknown() -> Verdict {
        let (dearer, cheaper, is_on_average, values, assumed) = Default::default();
        Verdict { change: Change::Unknown, dearer, cheaper, is_on_average, values, assumed }
    }
}

/// Tries each input by itself before the distribution, and all values of the parameters before those of `at:`.
pub(super) fn strongest(pair: &Pair) -> Verdict {
    let [old, new] = &pair.problems;
    let (each_old, each_new) = (old.pointwise(new), new.pointwise(old));
    let (each, whole) = ([&each_old.problem, &each_new.problem], [old, new]);
    let placed = |verdict: Verdict, values: &Values| {
        let is_used = |(name, _): &(Name, _)| whole.iter().any(|problem| problem.parameters.contains(name));
        Verdict { values: values.clone().into_iter().filter(is_used).collect(), ..verdict }
    };
    let is_on_average = each.iter().any(|problem| is_random(problem));
    let mut best = Verdict::unknown();
    for values in [pair.terms.values].into_iter().chain(Some(&pair.values).filter(|it| *it != pair.terms.values)) {
        let Some(answers) = pair.answers(each, &each_new.gaps, values) else { continue };
        let verdict = placed(judge(&answers, is_on_average), values);
        if verdict.change != Change::Unknown {
            return verdict;
        } else if !best.says_anything() {
            best = verdict;
        }
    }
    let Some(answers) = (each != whole).then(|| pair.answers(whole, &[], &pair.values)).flatten() else { return best };
    let is_exact = answers.both.iter().all(|answer| answer.status == Status::Exact);
    let listed = (is_exact && !is_on_average).then(|| by_running(pair, each, &each_new.gaps)).flatten();
    match placed(listed.unwrap_or_else(|| judge(&answers, true)), &pair.values) {
        verdict if is_exact && !(verdict.is_on_average && best.says_anything()) => verdict,
        // A mean that is proved to move says nothing of the single inputs.
        verdict if !best.says_anything() => Verdict { change: Change::Unknown, ..verdict },
        _ => best,
    }
}

fn is_random(problem: &Problem) -> bool {
    let draws = |body: &Expr| body.any(&mut |it| matches!(it, Expr::Builtin(builtin, _) if builtin.is_draw()));
    let mut bodies = problem.program.functions.iter().map(|function| &function.body).chain([&problem.measured]);
    !problem.inputs.is_empty() || bodies.any(draws)
}

fn judge(Answers { both, space, assumed, is_complete }: &Answers, is_on_average: bool) -> Verdict {
    let mut statistics = vec![both.each_ref().map(Limits::on_mean)];
    let worst = both.each_ref().map(Limits::on_worst);
    let is_exact = both.iter().all(|answer| answer.status == Status::Exact);
    if is_on_average && is_exact && worst.iter().all(|it| it.high.is_some()) {
        statistics.push(worst);
    }
    let [(dearer, never_cheaper), (cheaper, never_dearer)] =
        [(1, 0), (0, 1)].map(|(more, less)| excess(space, &statistics, more, less));
    let is_inhabited = || matches!(space.find(&Expr::Bool(true)), Found::At(_));
    let change = match (&dearer, &cheaper) {
        (Some(_), Some(_)) => Change::Mixed,
        (Some(_), None) if never_cheaper => Change::Dearer,
        (None, Some(_)) if never_dearer => Change::Cheaper,
        (None, None) if never_cheaper && never_dearer && *is_complete && is_inhabited() => match is_on_average {
            true => by_spread(space, both),
            false => Change::Same,
        },
        _ => Change::Unknown,
    };
    Verdict { change, dearer, cheaper, is_on_average, values: Values::new(), assumed: assumed.clone() }
}

/// Where version `more` surely costs more than version `less` by some statistic, and whether it never costs less by any.
fn excess(space: &Space, statistics: &[[Limits; 2]], more: usize, less: usize) -> (Option<Region>, bool) {
    let is_never_below =
        |it: &[Limits; 2]| above(&it[less].high, &it[more].low).is_some_and(|it| space.find(&it) == Found::Nowhere);
    let region = statistics.iter().enumerate().find_map(|(place, it)| {
        let condition = above(&it[more].low, &it[less].high)?;
        let Found::At(example) = space.find(&condition) else { return None };
        let amount = minus(&it[more].low, &it[less].high).filter(|_| place == 0);
        Some(Region {
            amount: amount.and_then(|amount| space.plain_formula(&amount, &condition)),
            is_exact: it.iter().all(|limits| limits.low == limits.high),
            condition: (!space.implies(&condition)).then(|| space.plain_condition(&condition)),
            example,
        })
    });
    (region, statistics.iter().all(is_never_below))
}

/// With equal means, two distributions that differ at all have runs that are dearer and runs that are cheaper.
fn by_spread(space: &Space, [old, new]: &[Answer; 2]) -> Change {
    let table = |it: &Answer| it.at.as_ref().filter(|at| !at.truncated).map(|at| at.table.clone());
    if old.status != Status::Exact || new.status != Status::Exact {
        return Change::Unknown;
    } else if let Some((old, new)) = table(old).zip(table(new)) {
        return if old == new { Change::Same } else { Change::Mixed };
    } else if old.pmf.is_some() && old.pmf == new.pmf {
        return Change::Same;
    }
    let differs = old.variance.clone().zip(new.variance.clone()).map(|(a, b)| Expr::compare(Relation::Ne, a, b));
    if differs.is_some_and(|it| matches!(space.find(&it), Found::At(_))) { Change::Mixed } else { Change::Unknown }
}

//! A verdict for functions that have no formula, from their costs at each of a few inputs.

use super::figures::Pair;
use super::verdict::{Change, Region, Verdict};
use costdist_algebra::Rat;
use costdist_analysis::lang::{Expr, Name, Relation};
use costdist_analysis::{Problem, Space, Values};

const MOST_INPUTS: usize = 1_024;

/// None if there are too many inputs, or the cost at one of them is not known. Nothing in `problems` is random.
pub(super) fn by_running(pair: &Pair, problems: [&Problem; 2], gaps: &[Expr]) -> Option<Verdict> {
    let cancel = pair.terms.cancel;
    let space = Space::new(problems, gaps, &[], &pair.values, cancel);
    let mut points = space.points(MOST_INPUTS).filter(|points| !points.is_empty())?;
    points.sort();
    let [old, new] = problems.map(|problem| pair.solution(problem));
    let rise = |values: &Values| {
        let [old, new] = [&old, &new].map(|solution| {
            let at = solution.answer(values, 0, cancel).at?;
            at.range.exact().filter(|_| at.terminates.low == Some(Rat::ONE)).cloned()
        });
        Some(new? - old?)
    };
    let rises: Vec<Rat> = points.iter().map(rise).collect::<Option<_>>()?;
    let names = Vec::from_iter(points[0].keys().filter(|name| !pair.values.contains_key(*name)));
    let region = |sign: Rat| {
        let all = Vec::from_iter(points.iter().zip(rises.iter().map(|rise| rise * &sign)));
        let inside = Vec::from_iter(all.iter().filter(|(_, amount)| *amount > Rat::ZERO));
        let (example, amount) = inside.first()?;
        let marked = Vec::from_iter(all.iter().map(|(values, amount)| (*values, *amount > Rat::ZERO)));
        Some(Region {
            condition: (inside.len() < all.len()).then(|| condition(&marked, &names)).flatten(),
            example: (*example).clone(),
            amount: inside.iter().all(|it| it.1 == *amount).then(|| Expr::Number(amount.clone())),
            is_exact: true,
        })
    };
    let (dearer, cheaper) = (region(Rat::ONE), region(-Rat::ONE));
    let change = match (&dearer, &cheaper) {
        (Some(_), Some(_)) => Change::Mixed,
        (Some(_), None) => Change::Dearer,
        (None, Some(_)) => Change::Cheaper,
        (None, None) => Change::Same,
    };
    Some(Verdict { change, dearer, cheaper, ..Verdict::unknown() })
}

/// For the marked ones among the sorted points, as ranges of the last name.
fn condition(points: &[(&Values, bool)], names: &[&Name]) -> Option<Expr> {
    let (last, others) = names.split_last()?;
    let number = |values: &Values, name: &Name| Expr::Number(values[name].clone());
    let fixed =
        |values: &Values, name: &Name| Expr::compare(Relation::Eq, Expr::Var(name.clone()), number(values, name));
    let mut cases = Vec::new();
    for row in points.chunk_by(|a, b| others.iter().all(|name| a.0[*name] == b.0[*name])) {
        for run in row.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1) {
            let (low, high, value) = (run[0].0, run[run.len() - 1].0, Expr::Var((*last).clone()));
            let ends = match run.len() {
                1 => [Some(fixed(low, last)), None],
                _ => [
                    (low != row[0].0).then(|| Expr::compare(Relation::Le, number(low, last), value.clone())),
                    (high != row[row.len() - 1].0).then(|| Expr::compare(Relation::Le, value, number(high, last))),
                ],
            };
            let all = others.iter().map(|name| fixed(low, name)).chain(ends.into_iter().flatten());
            cases.extend(all.reduce(|a, b| Expr::And(a.into(), b.into())));
        }
    }
    cases.into_iter().reduce(|a, b| Expr::Or(a.into(), b.into()))
}

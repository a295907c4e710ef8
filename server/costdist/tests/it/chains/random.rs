//! Holds every claim about the generated functions against their exact solution.

use super::generator::{Case, generate};
use super::truth::{LISTED, Setting, Truth, solve};
use crate::gcc::unit;
use costdist_algebra::number::ratio;
use costdist_algebra::{Cancel, Rat};
use costdist_analysis::lang::Expr;
use costdist_analysis::run::{evaluate_formula, holds};
use costdist_analysis::{Answer, Interval, Solution, Status, Values};
use costdist_frontend::Subject;
use rayon::prelude::*;
use std::path::Path;

const FUNCTIONS: u64 = 24;

/// What was there to compare.
#[derive(Default)]
struct Seen {
    comparisons: usize,
    exact: usize,
    has_mean: bool,
    has_limit: bool,
}

#[test]
fn answers_agree_with_an_exact_solution() {
    let setting = |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, count) = (setting("COSTDIST_SEED", 0), setting("COSTDIST_FUNCTIONS", FUNCTIONS));
    let examine = |seed: u64| {
        let case = generate(seed);
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| examine(&case, seed)))
            .map_err(|_| format!("seed {seed}:\n{}", case.source))
    };
    let results: Vec<Result<Seen, String>> = (first..first + count).into_par_iter().map(examine).collect();
    let wrong: Vec<&str> = results.iter().filter_map(|result| Some(result.as_ref().err()?.as_str())).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    let total = |part: fn(&Seen) -> usize| results.iter().flatten().map(part).sum::<usize>();
    let (comparisons, exact) = (total(|it| it.comparisons), total(|it| it.exact));
    let (means, limits) = (total(|it| it.has_mean.into()), total(|it| it.has_limit.into()));
    println!("{count} functions: {means} with a formula for the mean, {limits} more with a limit on it");
    println!("{comparisons} comparisons at values, {exact} of them exact");
    let is_enough = comparisons >= 2 * results.len() && 4 * exact >= 3 * comparisons && 3 * means >= results.len();
    assert!(is_enough || count < FUNCTIONS, "too few answers are exact");
}

fn examine(case: &Case, seed: u64) -> Seen {
    let (unit, cancel) = (unit(Path::new("f.c"), &case.source), Cancel::default());
    let annotation = &unit.annotations()[0];
    let problem =
        unit.slice(annotation, Subject::Annotated).unwrap_or_else(|it| panic!("{:?}", it.diagnostics)).problem;
    let solution = Solution::new(problem, &cancel);
    let general = solution.answer(&Values::new(), 0, &cancel);
    let has_limit = general.mean.is_none() && general.bounds.as_ref().is_some_and(|it| it.mean_high.is_some());
    let mut seen = Seen { has_mean: general.mean.is_some(), has_limit, ..Seen::default() };
    let edge = Rat::from(seed / 2 % 2);
    for (n, p) in [(seed as i64 % 2, ratio(1, 2)), (3, edge), (4 + seed as i64 % 3, ratio(4, 5))] {
        let mut values = Values::from([("N".into(), n.into())]);
        values.extend(case.has_chance.then(|| ("p".into(), p.clone())));
        for unknown in [false, true].into_iter().filter(|unknown| case.has_unknown || !unknown) {
            let Some(truth) = solve(&case.code, &Setting { n, p: p.clone(), unknown }) else { continue };
            let (answer, judge) = (solution.answer(&values, 20, &cancel), Judge { truth, values: &values });
            [&general, &answer].into_iter().for_each(|answer| judge.formulas(answer));
            judge.numbers(&answer, &solution);
            seen.comparisons += 1;
            seen.exact += usize::from(answer.status == Status::Exact);
        }
    }
    seen
}

struct Judge<'a> {
    truth: Truth,
    values: &'a Values,
}

impl Judge<'_> {
    fn formulas(&self, answer: &Answer) {
        if answer.form.is_none() || !answer.assumptions.iter().all(|it| holds(it, self.values).unwrap()) {
            return;
        }
        let value = |formula: &Option<Expr>| {
            formula.as_ref().map(|it| evaluate_formula(it, self.values).unwrap_or_else(|_| panic!("{it}")))
        };
        let exactly = |formula: &Option<Expr>| Interval { low: value(formula), high: value(formula) };
        if !answer.may_not_end() {
            self.within("ends", &Interval::exactly(Rat::ONE), &self.truth.ends, &self.truth.cut_off);
            // Where most runs wander off, they must also come back.
            assert!(self.truth.cut_off < ratio(1, 4), "{} of the runs are cut off", self.truth.cut_off);
        }
        if answer.infinite_mean.as_ref().is_some_and(|it| holds(it, self.values).unwrap()) {
            assert!(self.truth.cut_off > ratio(1, 100), "the mean is finite at {:?}", self.values);
        }
        if !self.truth.ends.is_zero() {
            self.moments(&exactly(&answer.mean), &exactly(&answer.variance));
            let bounds = answer.bounds.clone().unwrap_or_default();
            self.moments(
                &Interval { low: value(&bounds.mean_low), high: value(&bounds.mean_high) },
                &Interval::default(),
            );
        }
        if let (Some(rows), false, Status::Exact) = (&self.truth.rows, answer.pieces.is_empty(), answer.status) {
            for out in 0..=LISTED {
                let at = answer.pmf.as_ref().map(|pmf| pmf.substitute(&[("out".into(), Expr::integer(out))]));
                self.within("the pmf", &exactly(&at), &rows.get(&out).cloned().unwrap_or_default(), &Rat::ZERO);
            }
        }
    }

    fn numbers(&self, answer: &Answer, solution: &Solution) {
        let at = answer.at.as_ref().unwrap_or_else(|| panic!("no numbers: {:?}", answer.remarks));
        self.within("ends", &at.terminates, &self.truth.ends, &self.truth.cut_off);
        self.moments(&at.mean, &at.variance.clone().map(Interval::exactly).unwrap_or_default());
        let Some(rows) = &self.truth.rows else { return };
        let mut below = Rat::ZERO;
        for out in 0..=LISTED {
            let (mass, value) = (rows.get(&out).cloned().unwrap_or_default(), Rat::from(out));
            let listed = at.table.iter().find(|row| row.0 == value).map_or(Rat::ZERO, |row| row.1.clone());
            if !at.truncated || at.table.last().is_some_and(|last| last.0 >= value) {
                let low = Some(listed.clone()).filter(|_| answer.status == Status::Exact);
                self.within("a row", &Interval { low, high: Some(listed) }, &mass, &Rat::ZERO);
            }
            if !mass.is_zero() {
                self.within("the range", &at.range, &value, &Rat::ZERO);
            }
            let before = below.clone();
            below += mass;
            if out % 7 == 0 {
                let tail = solution.exceeds(self.values, &value, &Cancel::default()).unwrap_or_default();
                self.within("a tail", &tail, &(Rat::ONE - &below), &Rat::ZERO);
            }
            for (share, _) in
                at.quantiles.iter().filter(|it| it.1.as_ref() == Some(&value) && self.truth.cut_off.is_zero())
            {
                let target = ratio(*share, 100) * &self.truth.ends;
                assert!(below >= target && (before < target || answer.status != Status::Exact), "the quantile {share}");
            }
        }
    }

    /// The runs that were cut off must be too few to matter.
    fn moments(&self, mean: &Interval, variance: &Interval) {
        let Truth { ends, cut_off, sums, .. } = &self.truth;
        if !ends.is_zero() && *cut_off < ratio(1, 10i64.pow(11)) {
            let (own, slack) = (&sums[0] / ends, cut_off * Rat::from(10i64.pow(7)));
            let slack = |scale: i64| if cut_off.is_zero() { Rat::ZERO } else { &slack * Rat::from(scale) };
            self.within("the mean", mean, &(&own - slack(1)), &slack(2));
            self.within("the variance", variance, &(&sums[1] / ends - &own * &own - slack(100)), &slack(200));
        }
    }

    /// The truth lies between `least` and `least + doubt`.
    fn within(&self, what: &str, claim: &Interval, least: &Rat, doubt: &Rat) {
        let is_true = claim.low.as_ref().is_none_or(|low| *low <= least + doubt)
            && claim.high.as_ref().is_none_or(|high| high >= least);
        let float = |it: &Option<Rat>| it.as_ref().map(|it| it.to_f64().value());
        assert!(
            is_true,
            "{what} is {}, not {:?} to {:?}, at {:?}",
            least.to_f64().value(),
            float(&claim.low),
            float(&claim.high),
            self.values
        );
    }
}

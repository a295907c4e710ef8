//! How the cost of a function differs between two versions. Each verdict is proved, and the rest is `Unknown`.

mod calibration;
mod figures;
mod names;
mod rise;
mod running;
mod verdict;
mod words;

pub use rise::Rise;
pub use verdict::{Change, Region, Verdict};

use crate::report::Report;
use crate::survey::{Order, Summary, listed};
use costdist_algebra::Cancel;
use costdist_analysis::lang::{Expr, Name};
use costdist_analysis::{Problem, Solution, Values};
use costdist_frontend::annotation::Annotation;
use costdist_frontend::{Sliced, Unit};
use figures::Pair;

/// A function in one version of the code, and what is asked about it.
#[derive(Clone, Copy)]
pub struct Version<'a> {
    pub unit: &'a Unit,
    pub annotation: &'a Annotation,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    pub verdict: Verdict,
    /// How the limit on the worst case has moved, where `verdict` is unknown.
    pub limit: Option<Change>,
    /// Before and after, as are the next.
    pub summaries: [Summary; 2],
    /// None unless the mean is known and says more than the worst case.
    pub means: Option<[String; 2]>,
    pub unit: String,
    /// What must be read with the verdict.
    pub caveats: Vec<String>,
    /// Against the allowance, if there is one.
    pub rise: Option<Rise>,
}

/// What a comparison is made under.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    /// Values that the user has set. They hide those of `at:`.
    pub values: &'a Values,
    /// The share by which a mean or a worst case may rise.
    pub allowance: Option<&'a costdist_algebra::Rat>,
    /// With bounds, a rise is within the allowance only if it is so from the old best case to the new worst.
    pub is_strict: bool,
    pub solve: &'a dyn Fn(&Problem) -> Solution,
    pub cancel: &'a Cancel,
}

/// An annotation for a function that has none. Both versions need one model, and by default it sees every change.
pub fn infer(unit: &Unit, function: &str, model: Option<&str>) -> String {
    let mut clauses = unit.inferred_with_tests(function).unwrap_or_else(|| vec![format!("{function}()")]);
    clauses.retain(|clause| !clause.contains('~') && !clause.starts_with("cost:") && !clause.starts_with("library:"));
    format!("{}; cost: {}; library: counted", clauses.join("; "), model.unwrap_or("operations"))
}

/// Whether both are one problem but for names and places. It solves nothing. None if neither can be sliced.
pub fn is_unchanged(before: Version, after: Version) -> Option<bool> {
    match [before, after].map(|it| it.unit.slice_without_doubts(it.annotation)) {
        [Ok(old), Ok(new)] => {
            let renamed = old.problem.renamed(&names::matched((before, &old), (after, &new)));
            let is_alike = renamed.is_some_and(|it| it.anonymous() == new.problem.anonymous());
            let counts_alike = old.unit == new.unit && calls_alike((before, &old), (after, &new));
            // Old weights say nothing of new code.
            let [old_key, new_key] = [&old, &new].map(|it| it.calibrated.as_ref().map(|it| (&it.key, it.is_stale)));
            let is_unmeasured = old_key.zip(new_key).is_some_and(|(old, new)| old.0 != new.0 && (old.1 || new.1));
            Some(is_alike && !is_unmeasured && counts_alike && before.unit.reads_alike(&old, after.unit, &new))
        }
        [Err(_), Err(_)] => None,
        _ => Some(false),
    }
}

/// The reports are those of the two versions.
pub fn compare([before, after]: [Version; 2], reports: [&Report; 2], terms: Terms) -> Comparison {
    let summaries = reports.map(Summary::of);
    let unit = reports.iter().rev().find_map(|it| it.sliced.as_ref()).map(|it| it.unit.clone()).unwrap_or_default();
    let mut comparison = Comparison {
        verdict: Verdict::unknown(),
        limit: None,
        means: figures::means(reports),
        caveats: Vec::new(),
        rise: terms.allowance.map(|_| Rise::without_formulas(&summaries)),
        summaries,
        unit,
    };
    let (Some(old), Some(new)) = (&reports[0].sliced, &reports[1].sliced) else {
        let sides = reports.into_iter().zip(["the old", "the new"]).filter(|(report, _)| report.sliced.is_none());
        let why = |(report, side)| format!("{side} version is not analysed: {}", crate::reading::refusal_text(report));
        comparison.caveats.extend(sides.map(why));
        return comparison;
    };
    let names = names::matched((before, old), (after, new));
    let Some(pair) = Pair::new([old, new], reports, &names, terms).filter(|_| old.unit == new.unit) else {
        comparison.caveats.push("the two versions do not measure the same thing".into());
        return comparison;
    };
    comparison.verdict = verdict::strongest(&pair);
    comparison.rise = terms.allowance.map(|allowance| rise::judge(&pair, &comparison.verdict, allowance));
    if comparison.verdict.change != Change::Same || !calls_alike((before, old), (after, new)) {
        comparison.mind_uncounted(old, new);
    }
    if !comparison.mind_calibration(&pair, reports, terms.allowance) {
        return comparison;
    }
    if comparison.verdict.change == Change::Unknown {
        comparison.limit = rise::trend(&pair);
    }
    let [old, new] = pair.problems.each_ref().map(Problem::anonymous);
    let is_redrawn = old.inputs != new.inputs || old.assumptions != new.assumptions;
    comparison.caveats.extend((is_redrawn && old.program == new.program).then(|| "the inputs have changed".into()));
    let assumed = &comparison.verdict.assumed;
    let is_in_headline = comparison.verdict.says_anything();
    let condition = (!assumed.is_empty() && !is_in_headline).then(|| crate::text::conditions(assumed));
    comparison.caveats.extend(condition.map(|it| format!("compared only if {it}")));
    let is_news = |caveat: &&String| assumed.is_empty() || !caveat.starts_with("only if");
    comparison.caveats.extend(comparison.summaries[1].caveats.iter().filter(is_news).cloned());
    let was_guessed = !reports[0].doubts().is_empty() && reports[1].doubts().is_empty();
    comparison.caveats.extend(was_guessed.then(|| "the old cost rests on a guess".into()));
    comparison
}

impl Comparison {
    /// Before and after, if the order of the worst case differs.
    pub fn growth(&self) -> Option<[&str; 2]> {
        let [old, new] = &self.summaries;
        let is_told = |it: &Summary| !matches!(it.order, Order::Unanswered | Order::Unknown);
        (old.order != new.order && is_told(old) && is_told(new) && self.verdict.assumed.is_empty())
            .then_some([&old.growth, &new.growth])
    }

    /// Work that has moved into a call which is not counted has not gone, and the reverse is no new work.
    fn mind_uncounted(&mut self, old: &Sliced, new: &Sliced) {
        let only_in = |own: &Sliced, other: &Sliced| {
            let is_new = |name: &&str| other.uncounted.iter().all(|call| call.value != *name);
            let names = Vec::from_iter(own.uncounted.iter().map(|call| &*call.value).filter(is_new));
            (!names.is_empty()).then(|| listed(&names))
        };
        let (gained, lost) = (only_in(new, old), only_in(old, new));
        let change = self.verdict.change;
        let hides_a_rise = gained.is_some() && change != Change::Dearer;
        let hides_a_fall = lost.is_some() && change != Change::Cheaper;
        if (hides_a_rise || hides_a_fall) && change != Change::Unknown {
            self.caveats.push(format!("what is counted is {}", self.verdict.summary()));
            self.verdict = Verdict::unknown();
        }
        if let (Some(names), Some(rise @ Rise::Within)) = (&gained, &mut self.rise) {
            *rise = Rise::Undecided(format!("it now calls {names}, which is not counted"));
        }
        self.caveats.extend(gained.map(|names| format!("new calls: {names}")));
        self.caveats.extend(lost.map(|names| format!("calls that are gone and were not counted: {names}")));
    }
}

/// Whether the calls that are not counted are the same, or renamed. A name that both versions know is not renamed.
fn calls_alike((before, old): (Version, &Sliced), (after, new): (Version, &Sliced)) -> bool {
    let is_replaced = |(own, other): (&Sliced, &Sliced), elsewhere: &Unit| {
        let mut lone = own.uncounted.iter().filter(|call| other.uncounted.iter().all(|it| it.value != call.value));
        lone.any(|call| elsewhere.mentions_word(&call.value))
    };
    old.uncounted.len() == new.uncounted.len()
        && !(is_replaced((old, new), after.unit) && is_replaced((new, old), before.unit))
}

fn renaming(names: &[(Name, Name)]) -> Vec<(Name, Expr)> {
    names.iter().map(|(old, new)| (old.clone(), Expr::Var(new.clone()))).collect()
}

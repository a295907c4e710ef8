//! The cost of functions that nobody has annotated, and each answer in one line.

mod callees;
mod cause;
mod order;

pub use callees::{Blockers, Reach, callees_first};
pub use cause::Cause;
pub use order::Order;

use crate::report::Report;
use crate::text::decimal;
use costdist_algebra::Rat;
use costdist_analysis::lang::{Expr, Relation};
use costdist_analysis::run::{evaluate_formula, holds};
use costdist_analysis::{Answer, Status, Values};
use costdist_frontend::{FileId, FunctionInfo, Sliced, Unit};
use rustc_hash::FxHashSet;

/// The size at which worst cases are held against each other, unless a value is given.
pub const TYPICAL_SIZE: i64 = costdist_analysis::TYPICAL;

/// What an inferred annotation says of the sizes that a cost depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sizes {
    /// One is drawn at random, as in "Add a cost annotation", so the answer is a distribution.
    Random,
    /// Each is a parameter, so the answer is the cost in terms of them.
    Named,
}

/// An annotation for the function on one line. `unit` must be linked for it, by [`Unit::extended`].
pub fn infer(unit: &Unit, function: &str, sizes: Sizes, model: Option<&str>) -> String {
    let lines = crate::features::annotation(unit, function);
    if lines.is_empty() {
        return format!("{function}()");
    }
    let mut clauses = Vec::from_iter(lines.iter().map(|line| line.trim_start_matches("Toanalyze:").trim().to_owned()));
    if let Some(place) = clauses.iter().position(|clause| sizes == Sizes::Named && clause.contains(" ~ ")) {
        // Cases for a size below 0 would crowd the formula. The length of a string or a list has none.
        let law = clauses.remove(place);
        let size = law.split(' ').next().filter(|name| !matches!(*name, "L" | "K"));
        clauses.splice(place..place, size.map(|size| format!("where: {size} >= 0")));
    }
    if let Some(model) = model {
        clauses.retain(|clause| !clause.starts_with("cost:"));
        clauses.push(format!("cost: {model}"));
    }
    clauses.join("; ")
}

/// The functions that this source of the unit defines and that have no annotation, in order.
pub fn unannotated(unit: &Unit, file: FileId) -> Vec<&FunctionInfo> {
    let mut seen = FxHashSet::from_iter(unit.annotations().iter().map(|annotation| &annotation.function.value));
    unit.functions().iter().filter(|function| function.name_span.file == file && seen.insert(&function.name)).collect()
}

/// The most that a run can cost, as far as it is known.
#[derive(Clone, Debug, PartialEq)]
pub enum Worst {
    /// Some run costs this much.
    Exact(Expr),
    AtMost(Expr),
    /// In the rounds of loops that have no bound.
    Open(Expr),
    /// Each input has one exact cost, which holds a sum with no closed form.
    Unwritten,
    Unbounded,
    Unanswered,
}

impl Worst {
    pub fn of(answer: &Answer) -> Worst {
        let in_numbers = || answer.at.as_ref()?.range.high.clone().map(Expr::Number);
        let in_inputs = || answer.bounds.as_ref()?.worst.clone();
        let short = answer.ceiling.clone().filter(|_| answer.max.is_none() || answer.max == in_inputs());
        let is_finite = answer.variance == Some(Expr::integer(0)) && answer.terminates.is_none();
        let otherwise = if is_finite { Worst::Unwritten } else { Worst::Unbounded };
        match (answer.status, &answer.open) {
            (Status::Unsupported | Status::Error, _) => Worst::Unanswered,
            (Status::Exact, _) => answer.max.clone().or_else(in_numbers).map_or(otherwise, Worst::Exact),
            (_, Some(open)) => Worst::Open(open.shown()),
            _ => short
                .or(answer.max.clone())
                .or_else(in_inputs)
                .or_else(in_numbers)
                .map_or(Worst::Unbounded, Worst::AtMost),
        }
    }

    /// Its number where each size that `values` lacks is [`TYPICAL_SIZE`]. None if it is not finite.
    pub fn at(&self, values: &Values) -> Option<Rat> {
        let (Worst::Exact(formula) | Worst::AtMost(formula)) = self else { return None };
        let typical = formula.free_variables().into_iter().map(|name| (name, Rat::from(TYPICAL_SIZE)));
        evaluate_formula(formula, &typical.chain(values.clone()).collect()).ok()
    }

    /// Its number as all sizes that `values` lacks grow together, wherever the assumptions hold. None if it has none.
    pub fn curve(&self, assumptions: &[Expr], values: &Values) -> Option<Vec<(Rat, Rat)>> {
        let (Worst::Exact(formula) | Worst::AtMost(formula)) = self else { return None };
        let mut sizes = formula.free_variables();
        sizes.retain(|name| !values.contains_key(name));
        let point = |size: Rat| {
            let values: Values = sizes.iter().map(|name| (name.clone(), size.clone())).chain(values.clone()).collect();
            let is_allowed = assumptions.iter().all(|it| holds(it, &values).unwrap_or(true));
            Some((size, self.at(&values).filter(|_| is_allowed)?))
        };
        (!sizes.is_empty()).then(|| (0..=TYPICAL_SIZE).map(Rat::from).filter_map(point).collect())
    }
}

impl std::fmt::Display for Worst {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let written = |formula: &Expr| match formula {
            Expr::Number(number) => decimal(number),
            _ => formula.to_string(),
        };
        match self {
            Worst::Exact(formula) => out.write_str(&written(formula)),
            Worst::AtMost(formula) | Worst::Open(formula) => write!(out, "<= {}", written(formula)),
            Worst::Unwritten => out.write_str("no closed form"),
            Worst::Unbounded => out.write_str("no bound"),
            Worst::Unanswered => out.write_str("not analysed"),
        }
    }
}

/// What a survey says of one answer.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    pub worst: Worst,
    /// See [`Worst::at`].
    pub typical: Option<Rat>,
    pub order: Order,
    /// `N^2`, or why there is none.
    pub growth: String,
    /// What must be read with the figure, each in a few words.
    pub caveats: Vec<String>,
}

impl Summary {
    pub fn of(report: &Report) -> Summary {
        let (answer, worst) = (&report.answer, Worst::of(&report.answer));
        let order = Order::of(answer, &worst);
        let growth = match &answer.growth {
            _ if worst == Worst::Unanswered => "-",
            _ if order == Order::Unbounded => "no bound",
            Some(growth) => growth,
            None => "unknown",
        };
        Summary { typical: worst.at(&report.values), growth: growth.into(), caveats: caveats(report), worst, order }
    }
}

fn caveats(report: &Report) -> Vec<String> {
    let Some(sliced) = &report.sliced else { return Vec::new() };
    let (scope, uncounted) = (report.scope(), Vec::from_iter(sliced.uncounted.iter().map(|call| &*call.value)));
    let may_hang = report.answer.may_not_end() && report.answer.open.is_none();
    let is_hurried = report.answer.open.is_some() && report.solution.as_ref().is_some_and(|it| it.was_hurried());
    let said = [
        (!scope.is_general()).then(|| format!("only{scope}")),
        low_caps(report, sliced).filter(|_| scope.is_general()),
        is_hurried.then(|| "`--thorough` may find a bound".into()),
        may_hang.then(|| "may not end".into()),
        (!sliced.doubts.is_empty()).then(|| "on a guess".into()),
        report.calibration.as_ref().map(|calibration| calibration.qualify("exact")),
        (!sliced.blind_spots.is_empty()).then(|| "the model misses a loop".into()),
        (!uncounted.is_empty()).then(|| format!("not counted: {}", listed(&uncounted))),
    ];
    said.into_iter().flatten().collect()
}

/// `only if N <= 255`, where a narrow counter asks that of a wider argument.
fn low_caps(report: &Report, sliced: &Sliced) -> Option<String> {
    let is_low_cap = |condition: &&Expr| {
        let Expr::Compare(Relation::Le, name, cap) = condition else { return false };
        let (Expr::Var(name), Expr::Number(cap)) = (&**name, &**cap) else { return false };
        let past = Values::from([(name.clone(), cap + Rat::ONE)]);
        let mut given = sliced.type_limits.iter().chain(sliced.problem.assumptions.iter().map(|it| &it.0));
        *cap <= Rat::from(u16::MAX) && given.all(|it| holds(it, &past).unwrap_or(true))
    };
    let caps = Vec::from_iter(report.answer.assumptions.iter().filter(is_low_cap).cloned());
    (!caps.is_empty()).then(|| format!("only if {}", crate::text::conditions(&caps)))
}

/// The first few, and how many more there are.
pub fn listed(names: &[&str]) -> String {
    const MOST: usize = 3;
    match names.split_at_checked(MOST - 1).filter(|_| names.len() > MOST) {
        Some((first, rest)) => format!("{} and {} more", first.join(", "), rest.len()),
        None => names.join(", "),
    }
}

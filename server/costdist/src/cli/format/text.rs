//! One answer, for a person at a terminal.

use super::status_name;
use crate::cli::outcome::{Outcome, Plot};
use crate::cli::terminal::{BAD, BOLD, DIM, DOUBTFUL, GOOD, printable};
use costdist_analysis::lang::Expr;
use costdist_analysis::run::holds;
use costdist_analysis::{Answer, Bounds, Form, Interval, Status};
use costdist_ide::report::{Verdict, spell_values};
use costdist_ide::text;

/// The cells of the histogram's longest bar.
const BAR_WIDTH: usize = 40;

/// A longer formula, as from a histogram of many values, is cut short.
const FORMULA_LINES: usize = 40;

/// Paragraphs under a headline, with a blank line after each.
pub fn text(result: &Outcome) -> String {
    let answer = &result.answer;
    let mut paragraphs = Vec::new();
    paragraphs
        .extend(result.is_inferred.then(|| vec![format!("inferred: // Toanalyze: {}", printable(&result.annotation))]));
    if result.is_answered() {
        let mut formula = text::formula(answer, result.measure());
        if formula.len() > FORMULA_LINES {
            let left_out = formula.drain(FORMULA_LINES / 2..).len();
            formula.push(format!("{DIM}... and {left_out} more lines, which `costdist show closed` prints{DIM:#}"));
        }
        formula.splice(..0, lead(answer));
        if !answer.assumptions.is_empty() {
            formula.push(format!("assuming {}", text::conditions(&answer.assumptions)));
        }
        paragraphs.extend([formula, statistics(answer)]);
    }
    let is_one_number = answer.parameters.is_empty() && !answer.certain.is_empty();
    paragraphs.extend(
        result.plot.iter().filter(|_| !is_one_number).flat_map(|it| plot(it, answer, result.calibration.is_some())),
    );
    paragraphs.extend([budgets(result), notes(result)]);
    let body = paragraphs.iter().filter(|lines| !lines.is_empty());
    let body = body.map(|lines| lines.iter().map(|line| format!("  {line}\n")).collect::<String>() + "\n");
    format!("{}\n\n{}", headline(result), body.collect::<String>())
}

fn headline(result: &Outcome) -> String {
    let status = result.answer.status;
    let measure = match (&result.unit, &result.model) {
        _ if !result.is_answered() => String::new(),
        (Some(unit), Some(model)) if unit == model => format!("cost in {unit}, "),
        (Some(unit), Some(model)) => format!("cost in {unit} ({model}), "),
        _ => "returned value, ".into(),
    };
    let style = match status {
        Status::Exact if result.doubts.is_empty() && result.calibration.as_ref().is_none_or(|it| it.is_sound()) => GOOD,
        Status::Exact | Status::Bounded => DOUBTFUL,
        Status::Unsupported | Status::Error => BAD,
    };
    let is_run = result.answer.form == Some(Form::Table) && status == Status::Exact;
    let method = match (is_run, result.answer.states) {
        (true, Some(_)) => ", as a Markov chain",
        (true, None) => ", by running every input",
        (false, _) => "",
    };
    let (file, call, measure) = (printable(&result.file), printable(&result.call), printable(&measure));
    let guess = if result.is_answered() && !result.doubts.is_empty() { ", on a guess" } else { "" };
    let verdict = result.qualified(&format!("{}{}", status_name(status), result.scope)) + guess;
    format!("{file}:{}: {BOLD}{call}{BOLD:#}: {measure}{style}{verdict}{style:#}{method}", result.line)
}

/// Where the distribution has no formula, what is known of the mean comes first.
fn lead(answer: &Answer) -> Vec<String> {
    let line = |label: &str, formula: &Option<Expr>| Some(format!("{label:<12}{}", formula.as_ref()?));
    let Bounds { mean_low, mean_high, .. } = answer.bounds.clone().unwrap_or_default();
    match &answer.infinite_mean {
        Some(Expr::Bool(true)) => vec![format!("{:<12}infinite", "mean:")],
        Some(condition) => vec![format!("{:<12}infinite if {condition}", "mean:")],
        None if !leads_with_mean(answer) => Vec::new(),
        None if answer.mean.is_some() => {
            [line("exact mean:", &answer.mean), line("variance:", &answer.variance)].into_iter().flatten().collect()
        }
        None => [line("mean <=", &mean_high), line("mean >=", &mean_low)].into_iter().flatten().collect(),
    }
}

fn leads_with_mean(answer: &Answer) -> bool {
    let is_limited = answer.bounds.as_ref().is_some_and(|it| it.worst.is_none() && it.mean_high.is_some());
    is_limited
        || (answer.mean.is_some()
            && (answer.status == Status::Bounded || answer.form == Some(Form::Table))
            && !answer.parameters.is_empty())
}

/// The formulas. Without parameters they are numbers, which the plot gives.
fn statistics(answer: &Answer) -> Vec<String> {
    if answer.parameters.is_empty() || !answer.certain.is_empty() {
        return Vec::new();
    }
    // Beside an exact table, nothing else would show that the growth comes from a bound.
    let is_from_bound = answer.status == Status::Exact && answer.max.is_none();
    let growth = answer.growth.clone().map(|growth| (if is_from_bound { "growth at most" } else { "growth" }, growth));
    if answer.ceiling.is_some() || answer.open.is_some() {
        return table(growth.into_iter().collect());
    }
    let bounds = answer.bounds.clone().unwrap_or_default();
    let formulas: [(&str, &Option<Expr>); 7] = [
        ("mean", &answer.mean),
        ("mean at least", &bounds.mean_low),
        ("mean at most", &bounds.mean_high),
        ("variance", &answer.variance),
        ("min", &answer.min),
        ("max", &answer.max),
        ("P(terminates)", &answer.terminates),
    ];
    let rest = &formulas[if leads_with_mean(answer) { 4 } else { 0 }..];
    let written = rest.iter().filter_map(|(label, formula)| Some((*label, formula.as_ref()?.to_string())));
    table(written.chain(growth).collect())
}

/// The answer at given values may better the status of the general one.
fn plot(plot: &Plot, answer: &Answer, is_calibrated: bool) -> [Vec<String>; 2] {
    let (at, general) = (&plot.at, answer.status);
    let mut lines = Vec::new();
    if !at.values.is_empty() {
        let choice = plot.picked.first().map(|name| format!(" {DIM}(an example; choose with --set {name}=...){DIM:#}"));
        let status = if plot.status == general || is_calibrated {
            String::new()
        } else {
            format!(", {}", status_name(plot.status))
        };
        lines.push(format!("{BOLD}At {}{BOLD:#}{status}{}", spell_values(&at.values), choice.unwrap_or_default()));
    }
    let surely_ends = at.terminates.low.as_ref().is_some_and(|share| share.is_one());
    if let Some(only) = at.range.exact().filter(|_| surely_ends) {
        lines.push(format!("always {}", text::number(only)));
        return [lines, Vec::new()];
    }
    let is_infinite = answer.infinite_mean.as_ref().is_some_and(|it| holds(it, &at.values).is_ok_and(|holds| holds));
    let mut rows =
        vec![("mean", if is_infinite { "infinite".into() } else { text::interval(&at.mean, text::decimal) })];
    rows.extend(at.variance.as_ref().map(|variance| ("variance", text::decimal(variance))));
    let known = at
        .quantiles
        .iter()
        .filter_map(|(share, value)| Some(format!("{share}% <= {}", text::decimal(value.as_ref()?))));
    rows.push(("quantiles", known.collect::<Vec<_>>().join(", ")));
    rows.push(("range", text::interval(&at.range, text::decimal)));
    if !surely_ends {
        rows.push(("terminates", format!("{} of runs", text::interval(&at.terminates, text::percent))));
    }
    rows.retain(|(_, figure)| !figure.is_empty() && *figure != text::interval(&Interval::default(), text::decimal));
    lines.extend(table(rows));
    if costdist_ide::plot::is_solid_block(&plot.bars, plot.status) {
        return [lines, Vec::new()];
    }
    [lines, text::histogram(&plot.bars, plot.status, BAR_WIDTH)]
}

fn budgets(result: &Outcome) -> Vec<String> {
    let lines = result.budgets.iter().map(|budget| {
        let style = match budget.verdict {
            Verdict::Holds => GOOD,
            Verdict::Fails => BAD,
            Verdict::Undecided => DOUBTFUL,
        };
        let message = printable(&budget.message.text);
        let (verdict, figure) = message.split_at(message.find(':').unwrap_or(0));
        format!("{style}{verdict}{style:#}{figure}")
    });
    lines.collect()
}

fn notes(result: &Outcome) -> Vec<String> {
    let mut notes = result.answer.notes.clone();
    if result.counts_nothing && result.is_answered() {
        let other = if result.model.as_deref() == Some("operations") { "iterations" } else { "operations" };
        notes.push(format!("this model counts nothing in this function; try `cost: {other}`"));
    }
    if result.is_answered() {
        notes.push(format!("the target is {}, and the data model is {}", result.target, result.data_model.name()));
    }
    notes.iter().map(|note| format!("{BOLD}note{BOLD:#}: {}", printable(note))).collect()
}

fn table(rows: Vec<(&str, String)>) -> Vec<String> {
    let width = rows.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
    rows.iter().map(|(label, value)| format!("{label:<width$}  {value}")).collect()
}

//! One answer, for a person at a terminal.

use crate::cli::outcome::{Outcome, Plot};
use crate::cli::terminal::{BAD, BOLD, DIM, DOUBTFUL, GOOD, printable};
use costdist_analysis::lang::Expr;
use costdist_analysis::{Answer, Form, Interval, Status};
use costdist_frontend::DataModel;
use costdist_ide::report::{Verdict, spell_values};
use costdist_ide::text;

/// The cells of the histogram's longest bar.
const BAR_WIDTH: usize = 40;

/// Paragraphs under a headline, with a blank line after each.
pub fn text(result: &Outcome) -> String {
    let answer = &result.answer;
    let mut paragraphs = Vec::new();
    if result.is_answered() {
        let mut formula = text::formula(answer, result.measure());
        if !answer.assumptions.is_empty() {
            formula.push(format!("assuming {}", text::conditions(&answer.assumptions)));
        }
        paragraphs.extend([formula, statistics(answer)]);
    }
    paragraphs.extend(result.plot.iter().flat_map(plot));
    paragraphs.extend([budgets(result), notes(result)]);
    let body = paragraphs.iter().filter(|lines| !lines.is_empty());
    let body = body.map(|lines| lines.iter().map(|line| format!("  {line}\n")).collect::<String>() + "\n");
    format!("{}\n\n{}", headline(result), body.collect::<String>())
}

fn headline(result: &Outcome) -> String {
    let (style, status, detail) = match (result.answer.status, result.answer.form) {
        (Status::Exact, Some(Form::Table)) => (GOOD, "exact", ", by running every input"),
        (Status::Exact, _) => (GOOD, "exact", ""),
        (Status::Bounded, _) => (DOUBTFUL, "bounded", ", as it depends on unknown data"),
        (Status::Unsupported, _) => (BAD, "unsupported", ""),
        (Status::Error, _) => (BAD, "error", ""),
    };
    let measure = match (&result.unit, &result.model) {
        (Some(unit), Some(model)) if unit == model => format!("cost in {unit}"),
        (Some(unit), Some(model)) => format!("cost in {unit} ({model})"),
        _ if result.measures_return => "returned value".into(),
        _ => "cost".into(),
    };
    let (file, call, measure) = (printable(&result.file), printable(&result.call), printable(&measure));
    format!("{file}:{}: {BOLD}{call}{BOLD:#}: {measure}, {style}{status}{style:#}{detail}", result.line)
}

/// The formulas. Without parameters they are numbers, which the plot gives.
fn statistics(answer: &Answer) -> Vec<String> {
    if answer.parameters.is_empty() || !answer.certain.is_empty() {
        return Vec::new();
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
    table(formulas.iter().filter_map(|(label, formula)| Some((*label, formula.as_ref()?.to_string()))).collect())
}

fn plot(plot: &Plot) -> [Vec<String>; 2] {
    let at = &plot.at;
    let mut lines = Vec::new();
    if !at.values.is_empty() {
        let choice = plot.picked.first().map(|name| format!(" {DIM}(an example; choose with --set {name}=...){DIM:#}"));
        lines.push(format!("{BOLD}At {}{BOLD:#}{}", spell_values(&at.values), choice.unwrap_or_default()));
    }
    let surely_ends = at.terminates.low.as_ref().is_some_and(|share| share.is_one());
    if let Some(only) = at.range.exact().filter(|_| surely_ends) {
        lines.push(format!("always {}", text::number(only)));
        return [lines, Vec::new()];
    }
    let mut rows = vec![("mean", text::interval(&at.mean, text::decimal))];
    rows.extend(at.variance.as_ref().map(|variance| ("variance", text::decimal(variance))));
    let known = at
        .quantiles
        .iter()
        .filter_map(|(share, value)| Some(format!("{share}% <= {}", text::decimal(value.as_ref()?))));
    rows.push(("quantiles", known.collect::<Vec<_>>().join(", ")));
    rows.push(("range", text::interval(&at.range, text::decimal)));
    if !surely_ends {
        let share = text::interval(&at.terminates, text::percent);
        rows.push(("terminates", format!("{share} of runs; the other figures describe those")));
    }
    rows.retain(|(_, figure)| !figure.is_empty() && *figure != text::interval(&Interval::default(), text::decimal));
    lines.extend(table(rows));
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
    if result.counts_nothing {
        let other = if result.model.as_deref() == Some("operations") { "iterations" } else { "operations" };
        notes.push(format!("this model counts nothing in this function; try `cost: {other}`"));
    }
    if result.data_model != DataModel::default() {
        notes.push(format!("the data model is {}", result.data_model.name()));
    }
    notes.iter().map(|note| format!("{BOLD}note{BOLD:#}: {}", printable(note))).collect()
}

fn table(rows: Vec<(&str, String)>) -> Vec<String> {
    let width = rows.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
    rows.iter().map(|(label, value)| format!("{label:<width$}  {value}")).collect()
}

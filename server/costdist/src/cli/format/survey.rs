//! A survey as a table, for a terminal or a spreadsheet.

use super::csv::cell;
use super::status_word;
use crate::cli::outcome::{FileOutcome, Outcome};
use crate::cli::terminal::{BAD, BOLD, DIM, DOUBTFUL, counted, printable};
use costdist_analysis::Status;
use costdist_ide::report::Verdict;
use costdist_ide::survey::{Cause, Order, Worst};
use costdist_ide::text::to_float;

/// A longer cell pushes the rest of its row to the right.
const WIDEST: [usize; 3] = [36, 14, 44];

/// A longer formula gives way to the start of it.
const LONGEST_FORMULA: usize = 72;

pub fn survey_text(results: &[&Outcome], files: &[FileOutcome]) -> String {
    if results.is_empty() {
        return String::new();
    }
    let heading = ["function", "growth", "worst case", "where"].map(String::from);
    let rows = Vec::from_iter(results.iter().map(|result| {
        let place = format!("{}:{}", result.file, result.line);
        [result.function.clone(), result.summary.growth.clone(), worst_text(result, LONGEST_FORMULA), place]
            .map(|it| printable(&it))
    }));
    let width = |column: usize| {
        let lengths = rows.iter().chain([&heading]).map(|row| row[column].chars().count());
        lengths.filter(|length| *length <= WIDEST[column]).max().unwrap_or(0)
    };
    let (first, second, third) = (width(0), width(1), width(2));
    let [function, growth, worst, place] = &heading;
    let mut text = format!("{DIM}{function:first$}  {growth:second$}  {worst:third$}  {place}{DIM:#}\n");
    for (result, [function, growth, worst, place]) in results.iter().zip(&rows) {
        let style = match result.summary.order {
            Order::Unanswered => BAD,
            Order::Unbounded => DOUBTFUL,
            _ => anstyle::Style::new(),
        };
        text +=
            &format!("{BOLD}{function:first$}{BOLD:#}  {style}{growth:second$}{style:#}  {worst:third$}  {place}\n");
        let remarks = remarks(result);
        text.extend((!remarks.is_empty()).then(|| format!("{DIM}    {}{DIM:#}\n", printable(&remarks.join("; ")))));
    }
    format!("{text}\n{}\n", tally(results, files))
}

pub fn survey_csv(results: &[&Outcome]) -> String {
    let mut text =
        String::from("file,line,function,status,growth,worst,worst_decimal,unit,remarks,annotation,inferred\n");
    for result in results {
        let cells = [
            &result.file,
            &result.line.to_string(),
            &result.function,
            status_word(result),
            result.answer.growth.as_deref().unwrap_or_default(),
            &result.summary.worst.to_string(),
            &result.summary.typical.as_ref().map_or(String::new(), |worst| to_float(worst).to_string()),
            result.unit.as_deref().unwrap_or_default(),
            &remarks(result).join("; "),
            &result.annotation,
            &result.is_inferred.to_string(),
        ];
        text += &(cells.map(cell).join(",") + "\n");
    }
    text
}

/// With its unit.
pub(super) fn worst_text(result: &Outcome, longest: usize) -> String {
    let worst = &result.summary.worst;
    if matches!(worst, Worst::Unanswered | Worst::Unbounded | Worst::Unwritten) {
        return worst.to_string();
    }
    format!(
        "{} {}",
        costdist_ide::text::shortened(&worst.to_string(), longest),
        result.unit.as_deref().unwrap_or("returned")
    )
}

/// The cause, the budgets that do not hold, and the caveats.
pub(super) fn remarks(result: &Outcome) -> Vec<String> {
    let cause = result.cause.iter().map(|(cause, place)| {
        let which = if matches!(cause, Cause::Blocks(_, loops) if loops.len() > 1) { "the first at " } else { "" };
        match place.file == result.file {
            true => format!("{cause} ({which}line {})", place.start.line),
            false => format!("{cause} ({which}{}:{})", place.file, place.start.line),
        }
    });
    let broken = result.budgets.iter().filter(|budget| budget.verdict != Verdict::Holds);
    cause.chain(broken.map(|budget| budget.message.text.clone())).chain(result.summary.caveats.clone()).collect()
}

pub(super) fn tally(results: &[&Outcome], files: &[FileOutcome]) -> String {
    let kind = |result: &Outcome| match (result.summary.order, result.answer.status) {
        (Order::Unanswered, _) => "not analysed",
        (Order::Unbounded, _) => "with no bound",
        (_, Status::Exact) if result.calibration.is_some() => "calibrated",
        (_, Status::Exact) => "exact",
        _ => "with bounds",
    };
    let counts =
        ["exact", "calibrated", "with bounds", "with no bound", "not analysed"].into_iter().filter_map(|word| {
            let count = results.iter().filter(|result| kind(result) == word).count();
            (count > 0).then(|| format!("{count} {word}"))
        });
    let inferred = results.iter().filter(|result| result.is_inferred).count();
    format!(
        "{} in {}: {}. {} inferred.",
        counted(results.len(), "function"),
        counted(files.iter().filter(|file| !file.results.is_empty()).count(), "file"),
        counts.collect::<Vec<_>>().join(", "),
        if inferred == 1 { "1 annotation is".into() } else { format!("{inferred} annotations are") },
    )
}

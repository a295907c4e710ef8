//! Answers as files.

use super::series::{Numbers, Series};
use crate::latex::{self, Formula};
use crate::reading::{Reading, is_claim};
use crate::text::{decimal, exact, to_float};
use crate::{Cancelled, Question, Snapshot};
use costdist_algebra::{Cancel, Rat};
use costdist_analysis::{At, Status};
use serde::{Deserialize, Serialize};

const MOST_CSV_ROWS: usize = 10_000;
const MOST_LATEX_ROWS: usize = 40;
/// An endless table stops where one run in `10^15` is left.
const ENDLESS_DIGITS: usize = 15;
/// The digits of a table's exact fractions. One that is longer than its share is left out.
const FRACTION_DIGITS: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ExportFormat {
    Csv,
    Latex,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Export {
    pub text: String,
    /// The table has more rows than these.
    pub truncated: bool,
}

impl Snapshot {
    /// The bare table or formulas.
    pub fn export(&self, question: &Question, format: ExportFormat) -> Result<Result<Export, String>, Cancelled> {
        self.export_series(&[&self.series(question, "", &[])?], format, false)
    }

    /// Each is named, with its file, its values and its verdict.
    pub fn export_all(&self, all: &[&Series], format: ExportFormat) -> Result<Result<Export, String>, Cancelled> {
        self.export_series(all, format, true)
    }

    fn export_series(
        &self,
        all: &[&Series],
        format: ExportFormat,
        named: bool,
    ) -> Result<Result<Export, String>, Cancelled> {
        let part = |series: &&Series| {
            let part = series.reading.as_ref().and_then(|reading| match format {
                ExportFormat::Csv => Some(csv_rows(series, reading, series.numbers.as_ref()?, named, &self.cancel)),
                ExportFormat::Latex => latex_part(series, reading, named),
            });
            let why = series.shown.problem.as_deref().unwrap_or("there is no answer");
            part.ok_or_else(|| if named { format!("{}: {why}", series.shown.title) } else { why.into() })
        };
        let joined = all.iter().map(part).collect::<Result<Vec<_>, _>>().map(|parts| {
            let texts = Vec::from_iter(parts.iter().map(|part| part.text.as_str()));
            let text = match format {
                ExportFormat::Csv => csv_header(all, named) + &texts.concat(),
                ExportFormat::Latex => texts.join("\n"),
            };
            Export { text, truncated: parts.iter().any(|part| part.truncated) }
        });
        self.unless_cancelled(joined)
    }
}

/// The exact probability takes two columns, as a spreadsheet reads `1/4` as a date.
fn csv_header(all: &[&Series], named: bool) -> String {
    let column = if all.iter().any(|series| series.shown.bounded) { "upper_bound" } else { "probability" };
    let names = if named { ",annotation,file,parameters,unit,verdict" } else { "" };
    format!("value,{column},numerator,denominator{names}\n")
}

fn csv_rows(series: &Series, reading: &Reading, numbers: &Numbers, named: bool, cancel: &Cancel) -> Export {
    let At { table, truncated, .. } = table(numbers, cancel);
    let names = [&series.shown.title, &series.file, &values_text(reading), &series.unit, &series.shown.verdict];
    let names: String = names.into_iter().filter(|_| named).map(|name| format!(",{}", csv_text(name))).collect();
    let longest = FRACTION_DIGITS / table.len().max(1);
    let row = |(value, p): &(Rat, Rat)| {
        let value = if value.denominator().is_one() { value.to_string() } else { to_float(value).to_string() };
        let float = Some(to_float(p)).filter(|float| float.is_normal());
        let chance = float.map_or_else(|| decimal(p).replace('≈', ""), |float| format!("{float:?}"));
        let fraction = Some(format!("{},{}", p.numerator(), p.denominator())).filter(|text| text.len() <= longest);
        format!("{value},{chance},{}{names}\n", fraction.as_deref().unwrap_or(","))
    };
    Export { text: table.iter().map(row).collect(), truncated }
}

fn table(numbers: &Numbers, cancel: &Cancel) -> At {
    let end = numbers.at.range.high.is_none().then(|| numbers.reach(ENDLESS_DIGITS, cancel)).flatten();
    let is_short =
        |at: &At| at.truncated && end.as_ref().is_none_or(|end| at.table.last().is_none_or(|it| it.0 < *end));
    let mut at = numbers.at.clone();
    for rows in [MOST_CSV_ROWS / 10, MOST_CSV_ROWS] {
        if is_short(&at) {
            at = numbers.solution.answer(&at.values, rows, cancel).at.unwrap_or(at);
        }
    }
    let count = at.table.len();
    at.table.retain(|(value, _)| end.as_ref().is_none_or(|end| value <= end));
    At { truncated: at.truncated || at.table.len() < count, ..at }
}

/// Quoted, and marked as text where a spreadsheet would take it for a formula.
fn csv_text(text: &str) -> String {
    let mark = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    format!("\"{mark}{}\"", text.replace('"', "\"\""))
}

/// An answer with no formula is given as a table.
fn latex_part(series: &Series, reading: &Reading, named: bool) -> Option<Export> {
    let shown = &series.shown;
    let mut formulas = Vec::from_iter(shown.layout.iter().map(Formula::to_string));
    let mut truncated = false;
    if formulas.is_empty() || !is_claim(&reading.general) {
        let Numbers { at, status, .. } = series.numbers.as_ref()?;
        let rows = &at.table[..at.table.len().min(MOST_LATEX_ROWS)];
        truncated = at.truncated || rows.len() < at.table.len();
        formulas = vec![latex::table(rows, &shown.measure, *status == Status::Bounded, truncated)];
    }
    formulas.extend(latex::assumptions(&reading.general));
    let mut text = if named { latex_heading(series, reading) } else { String::new() };
    text.extend(formulas.iter().map(|formula| format!("\\[\n{formula}\n\\]\n")));
    Some(Export { text, truncated })
}

fn latex_heading(series: &Series, reading: &Reading) -> String {
    let shown = &series.shown;
    let [title, file, axis, verdict] =
        [&shown.title, &series.file, &shown.axis, &shown.verdict].map(|it| latex::text(it));
    let mut text = format!("\\noindent\\texttt{{{title}}} in \\texttt{{{file}}}: {axis}, {verdict}.\n");
    let figures = Vec::from_iter(shown.statistics.iter().map(|(label, figure)| format!("{label} {figure}")));
    let place = if reading.values.is_empty() { "In numbers".into() } else { format!("At {}", values_text(reading)) };
    let sentences = (!figures.is_empty()).then(|| format!("{place}: {}.", figures.join(", ")));
    let warnings = shown.warnings.iter().map(|warning| format!("Warning: {warning}."));
    text.extend(sentences.into_iter().chain(warnings).map(|sentence| latex::text(&sentence) + "\n"));
    text
}

fn values_text(reading: &Reading) -> String {
    Vec::from_iter(reading.values.iter().map(|(name, value)| format!("{name} = {}", exact(value)))).join(", ")
}

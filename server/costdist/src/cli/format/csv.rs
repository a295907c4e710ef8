//! The tables of all answers as one CSV file.

use super::status_word;
use crate::cli::outcome::FileOutcome;
use costdist_algebra::Rat;
use costdist_algebra::number::as_integer;
use costdist_ide::text::to_float;

/// `p` is exact; `p_decimal` is for spreadsheets, which take `1/4` for a date.
pub fn csv(files: &[FileOutcome]) -> String {
    let mut text = String::from("file,line,function,status,value,p,p_decimal\n");
    for result in files.iter().flat_map(|file| &file.results) {
        let (file, function, status) = (cell(&result.file), cell(&result.function), status_word(result));
        for (value, p) in result.answer.at.iter().flat_map(|at| &at.table) {
            text += &format!("{file},{},{function},{status},{},{p},{:?}\n", result.line, exact(value), to_float(p));
        }
    }
    text
}

/// A decimal where that is exact, as it is for the costs of a model with decimal weights.
fn exact(value: &Rat) -> String {
    let decimal = to_float(value).to_string();
    let is_exact =
        as_integer(value).is_none() && costdist_frontend::annotation::parse_value(&decimal).as_ref() == Ok(value);
    if is_exact { decimal } else { value.to_string() }
}

/// The user's text, which a spreadsheet must not take for a formula.
pub(super) fn cell(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    match text.contains([',', ';', '"', '\t', '\n', '\r']) {
        true => format!("\"{guard}{}\"", text.replace('"', "\"\"")),
        false => format!("{guard}{text}"),
    }
}

//! `costdist eval`.

use super::message::{Document, Message};
use super::{Passed, Usage, input, terminal};
use crate::disk::MAX_FILE_BYTES;
use costdist_algebra::Cancel;
use costdist_analysis::Values;
use costdist_analysis::lang::{ParseError, parse_expression, parse_program};
use costdist_analysis::run::evaluate;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

pub fn run(path: &Path, expression: &str, values: &Values) -> Passed {
    let text = if path == Path::new("-") { standard_input()? } else { input::read(path)? };
    let program = parse(&path.display().to_string(), text, parse_program);
    let expression = parse("<expression>", expression.into(), parse_expression);
    let expression = expression.ok_or_else(|| Usage("the expression cannot be read".into()))?;
    let Some(program) = program else { return Ok(false) };
    match evaluate(&program, &expression, values, &Cancel::default()) {
        Ok(value) => terminal::print_data(&format!("{value}\n")).map(|()| true),
        Err(fault) => {
            let advice = if fault.to_string().ends_with("` has no value") { "; give it one with `--set`" } else { "" };
            terminal::error(&format!("{fault}{advice}"));
            Ok(false)
        }
    }
}

/// None after a fault, which has been reported.
fn parse<T>(name: &str, text: Arc<str>, parser: fn(&str) -> Result<T, ParseError>) -> Option<T> {
    let report = |error: ParseError| {
        terminal::report([&Message::error(Document::new(name.into(), text.clone()).place(error.range), error.message)]);
    };
    parser(&text).map_err(report).ok()
}

fn standard_input() -> Result<Arc<str>, Usage> {
    let mut bytes = Vec::new();
    let text = match std::io::stdin().take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes) {
        Ok(length) if length as u64 > MAX_FILE_BYTES => {
            Err(format!("it passes the size limit of {} MiB", MAX_FILE_BYTES >> 20))
        }
        Ok(_) => costdist_frontend::decode(bytes),
        Err(error) => Err(error.to_string()),
    };
    text.map(Arc::from).map_err(|cause| Usage(format!("standard input cannot be read: {cause}")))
}

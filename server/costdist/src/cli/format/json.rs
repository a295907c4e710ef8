//! The JSON report. Every field is always there, and null where it has no value.

use super::{form_name, status_name};
use crate::cli::message::{Message, Place};
use crate::cli::outcome::{BudgetOutcome, FileOutcome, Outcome};
use costdist_analysis::{At, Bounds, Interval, Open, OpenLoop, Severity};
use costdist_ide::report::{Calibration, Verdict};
use costdist_ide::survey::Cause;
use serde_json::{Map, Value, json};

pub(super) const FORMAT_VERSION: u32 = 1;

pub fn json(files: &[FileOutcome]) -> String {
    json_of(&Vec::from_iter(files.iter().flat_map(|file| &file.results)), files)
}

/// With the results of `files` in another order.
pub fn json_of(results: &[&Outcome], files: &[FileOutcome]) -> String {
    let results = results.iter().copied().map(result);
    let messages = files.iter().flat_map(|file| {
        let of_results = file.results.iter().flat_map(|result| {
            let verdicts = result.budgets.iter().map(|budget| &budget.message);
            result.messages.iter().chain(verdicts).chain(result.budget_warnings())
        });
        of_results.chain(&file.messages)
    });
    let report = json!({
        "version": FORMAT_VERSION,
        "results": Value::from_iter(results),
        "diagnostics": Value::from_iter(messages.map(diagnostic)),
    });
    format!("{report:#}\n")
}

pub(super) fn result(result: &Outcome) -> Value {
    let answer = &result.answer;
    json!({
        "file": result.file,
        "line": result.line,
        "function": result.function,
        "annotation": result.annotation,
        "inferred": result.is_inferred,
        "measure": result.measure(),
        "model": result.model,
        "unit": result.unit,
        "target": result.target,
        "data_model": result.data_model.name(),
        "status": status_name(answer.status),
        "form": answer.form.map(form_name),
        "parameters": strings(&answer.parameters),
        "assumptions": strings(&answer.assumptions),
        "notes": answer.notes,
        "doubts": Value::from_iter(result.doubts.iter().map(|doubt| &*doubt.text)),
        "uncounted": result.uncounted,
        "calibration": result.calibration.as_ref().map(calibration),
        "pmf": string(&answer.pmf),
        "mean": string(&answer.mean),
        "variance": string(&answer.variance),
        "min": string(&answer.min),
        "max": string(&answer.max),
        "terminates": string(&answer.terminates),
        "infinite_mean": string(&answer.infinite_mean),
        "bounds": answer.bounds.as_ref().map(bounds),
        "ceiling": string(&answer.ceiling),
        "growth": answer.growth,
        "open": answer.open.as_ref().map(|it| open(it, &result.open_loops)),
        "dominant": result.cause.as_ref().and_then(dominant),
        "at": answer.at.as_ref().map(at),
        "budgets": Value::from_iter(result.budgets.iter().map(budget)),
    })
}

fn calibration(Calibration(it): &Calibration) -> Value {
    json!({
        "runs": it.runs,
        "worst_error": it.worst_error,
        "stale": it.is_stale,
        "fitted_error": it.fitted_error,
        "spread": it.spread,
        "other_inputs": it.other_inputs,
        "never_run": Value::from_iter(it.never_run.iter().map(|warning| &*warning.message)),
    })
}

fn bounds(bounds: &Bounds) -> Value {
    json!({
        "best": string(&bounds.best),
        "worst": string(&bounds.worst),
        "mean": { "low": string(&bounds.mean_low), "high": string(&bounds.mean_high) },
    })
}

fn open(open: &Open, places: &[Place]) -> Value {
    let named = |(it, place): (&OpenLoop, &Place)| json!({ "name": &*it.name, "loop": it.label, "file": place.file, "line": place.start.line });
    json!({
        "worst": open.worst.to_string(),
        "rounds": if open.is_total { "total" } else { "per entry" },
        "loops": Value::from_iter(open.loops.iter().zip(places).map(named)),
    })
}

fn dominant((cause, place): &(Cause, Place)) -> Option<Value> {
    let Cause::Dominates(_, label) = cause else { return None };
    Some(json!({ "loop": label, "file": place.file, "line": place.start.line }))
}

fn at(at: &At) -> Value {
    let rows = at.table.iter().map(|(value, p)| json!({ "value": value.to_string(), "p": p.to_string() }));
    json!({
        "values": Map::from_iter(at.values.iter().map(|(name, value)| (name.to_string(), value.to_string().into()))),
        "table": Value::from_iter(rows),
        "truncated": at.truncated,
        "mean": interval(&at.mean),
        "variance": string(&at.variance),
        "range": interval(&at.range),
        "terminates": interval(&at.terminates),
        "quantiles": Map::from_iter(at.quantiles.iter().map(|(share, value)| (share.to_string(), string(value)))),
    })
}

fn budget(budget: &BudgetOutcome) -> Value {
    let verdict = match budget.verdict {
        Verdict::Holds => "holds",
        Verdict::Fails => "fails",
        Verdict::Undecided => "undecided",
    };
    json!({
        "line": budget.message.place.start.line,
        "budget": budget.text,
        "verdict": verdict,
        "message": budget.message.text,
        "warnings": Value::from_iter(budget.warnings.iter().map(|warning| &*warning.text)),
    })
}

pub(super) fn diagnostic(message: &Message) -> Value {
    let place = &message.place;
    let severity = match message.severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Hint => "hint",
    };
    json!({
        "file": place.file,
        "line": place.start.line,
        "column": place.start.column,
        "end_line": place.end.line,
        "end_column": place.end.column,
        "severity": severity,
        "message": message.text,
        "replacement": message.replacement,
    })
}

fn interval(interval: &Interval) -> Value {
    json!({ "low": string(&interval.low), "high": string(&interval.high) })
}

fn string(value: &Option<impl ToString>) -> Value {
    value.as_ref().map(ToString::to_string).into()
}

fn strings(values: &[impl ToString]) -> Value {
    values.iter().map(ToString::to_string).collect()
}

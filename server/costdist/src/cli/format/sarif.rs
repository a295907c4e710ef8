//! SARIF 2.1.0, which code review tools show beside the source.

use crate::cli::input::{absolute, relative};
use crate::cli::message::{Message, Place};
use crate::cli::outcome::FileOutcome;
use costdist_analysis::{Severity, Status};
use costdist_ide::report::Verdict;
use serde_json::{Value, json};
use std::path::Path;
use tower_lsp::lsp_types::Url;

const SCHEMA: &str = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

/// The name that stands for the working folder.
const ROOT: &str = "SRCROOT";

#[derive(Clone, Copy)]
enum Rule {
    BudgetFails,
    BudgetUndecided,
    Unsupported,
    Input,
    BudgetWarning,
    Guess,
}

/// In the order of [`Rule`].
const RULES: [(&str, &str); 6] = [
    ("budget-fails", "A budget does not hold"),
    ("budget-undecided", "A budget cannot be decided"),
    ("unsupported", "A function cannot be analysed"),
    ("input", "An annotation, the code or a setting has a fault"),
    ("budget-warning", "A budget holds, but says less than it seems to"),
    ("guess", "An answer rests on a guess"),
];

/// Has a result for each error and warning. Budgets that hold and hints are left out, as viewers would list them as faults.
pub fn sarif(files: &[FileOutcome]) -> String {
    let mut findings: Vec<(Rule, &Message)> = Vec::new();
    for file in files {
        findings.extend(file.messages.iter().map(|message| (Rule::Input, message)));
        for result in &file.results {
            let rule = if result.answer.status == Status::Unsupported { Rule::Unsupported } else { Rule::Input };
            let rule = |message| if result.doubts.contains(message) { Rule::Guess } else { rule };
            findings.extend(result.messages.iter().map(|message| (rule(message), message)));
            findings.extend(result.budget_warnings().map(|warning| (Rule::BudgetWarning, warning)));
            let rule = |verdict| if verdict == Verdict::Fails { Rule::BudgetFails } else { Rule::BudgetUndecided };
            findings.extend(result.budgets.iter().map(|budget| (rule(budget.verdict), &budget.message)));
        }
    }
    findings.retain(|(_, message)| message.severity != Severity::Hint);
    let rules = RULES.map(|(id, text)| json!({ "id": id, "shortDescription": { "text": text } }));
    let mut run = json!({
        "tool": { "driver": { "name": "costdist", "version": env!("CARGO_PKG_VERSION"), "rules": rules } },
        "columnKind": "unicodeCodePoints",
        "results": Value::from_iter(findings.into_iter().map(|(rule, message)| result(rule, message))),
    });
    if let Ok(root) = Url::from_directory_path(absolute(Path::new(""))) {
        run["originalUriBaseIds"] = json!({ ROOT: { "uri": root.as_str() } });
    }
    format!("{:#}\n", json!({ "$schema": SCHEMA, "version": "2.1.0", "runs": [run] }))
}

fn result(rule: Rule, message: &Message) -> Value {
    let Place { file, start, end, .. } = &message.place;
    let region =
        json!({ "startLine": start.line, "startColumn": start.column, "endLine": end.line, "endColumn": end.column });
    // Brackets would make a link, and braces a placeholder.
    let text = message
        .text
        .replace('\\', "\\\\")
        .replace('[', "\\[")
        .replace(']', "\\]")
        .replace('{', "{{")
        .replace('}', "}}");
    let mut result = json!({
        "ruleId": RULES[rule as usize].0,
        "ruleIndex": rule as usize,
        "level": if message.severity == Severity::Error { "error" } else { "warning" },
        "message": { "text": text },
        "locations": [{ "physicalLocation": { "artifactLocation": artifact(file), "region": region } }],
    });
    if let Some(replacement) = &message.replacement {
        let replacements = json!([{ "deletedRegion": region, "insertedContent": { "text": replacement } }]);
        result["fixes"] =
            json!([{ "artifactChanges": [{ "artifactLocation": artifact(file), "replacements": replacements }] }]);
    }
    result
}

fn artifact(file: &str) -> Value {
    let path = relative(&absolute(Path::new(file)));
    let escape = |byte: u8| match byte {
        _ if std::path::is_separator(byte.into()) => "/".into(),
        _ if byte.is_ascii_alphanumeric() || b"-._~".contains(&byte) => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    match Url::from_file_path(&path) {
        Ok(outside) => json!({ "uri": outside.as_str() }),
        Err(()) => json!({ "uri": String::from_iter(path.bytes().map(escape)), "uriBaseId": ROOT }),
    }
}

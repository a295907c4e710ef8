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

/// In the order of [`Rule`]: the name, a title, what it means and what to do.
const RULES: [[&str; 4]; 6] = [
    [
        "budget-fails",
        "A budget does not hold",
        "With the inputs that its annotation describes, the function passes the limit in a `budget:` clause.",
        "Make the function cheaper, or change the budget. `costdist analyze` shows the whole distribution.",
    ],
    [
        "budget-undecided",
        "A budget cannot be decided",
        "What is known of the function's cost neither proves the budget nor refutes it.",
        "The message says what is missing: often values in `at:`, a description of the data, or a bound on a loop.",
    ],
    [
        "unsupported",
        "A function cannot be analysed",
        "The function reaches C that costdist cannot follow, so nothing is claimed of its cost.",
        "Rewrite the construct that is marked, or annotate the functions that do not reach it.",
    ],
    [
        "input",
        "An annotation, the code or a setting has a fault",
        "An annotation, a file that it reads, the C code or `costdist.toml` is wrong or may mislead.",
        "Mend the place that is marked. The message names the cause.",
    ],
    [
        "budget-warning",
        "A budget holds, but says less than it seems to",
        "The budget holds only as far as calls were counted, or asks about a rarer event than the samples can show.",
        "Give the calls a `// Cost:` comment, or collect more samples. `--strict` leaves such a budget undecided.",
    ],
    [
        "guess",
        "An answer rests on a guess",
        "Something about the build is not known, and the answer would change if the guess were wrong.",
        "Supply the header, macro or compiler that the message names, in `compile_commands.json` or `costdist.toml`.",
    ],
];

/// Has a result for each error and warning. Budgets that hold and hints are left out, as viewers would list them as faults.
pub fn sarif(files: &[FileOutcome]) -> String {
    let mut results = Vec::new();
    for file in files {
        let mut add = |rule, message: &Message, line| {
            results.extend((message.severity != Severity::Hint).then(|| result(rule, message, (&file.name, line))));
        };
        file.messages.iter().for_each(|message| add(Rule::Input, message, 1));
        for result in &file.results {
            let rule = if result.answer.status == Status::Unsupported { Rule::Unsupported } else { Rule::Input };
            let rule = |message| if result.doubts.contains(message) { Rule::Guess } else { rule };
            result.messages.iter().for_each(|message| add(rule(message), message, result.line));
            result.budget_warnings().for_each(|warning| add(Rule::BudgetWarning, warning, result.line));
            let rule = |verdict| if verdict == Verdict::Fails { Rule::BudgetFails } else { Rule::BudgetUndecided };
            result.budgets.iter().for_each(|budget| add(rule(budget.verdict), &budget.message, result.line));
        }
    }
    let rules = RULES.map(|[id, title, meaning, help]| {
        json!({
            "id": id,
            "shortDescription": { "text": title },
            "fullDescription": { "text": meaning },
            "help": { "text": help, "markdown": help },
        })
    });
    let mut run = json!({
        "tool": { "driver": { "name": "costdist", "version": env!("CARGO_PKG_VERSION"), "rules": rules } },
        "columnKind": "unicodeCodePoints",
        "results": results,
    });
    if let Ok(root) = Url::from_directory_path(absolute(Path::new(""))) {
        run["originalUriBaseIds"] = json!({ ROOT: { "uri": root.as_str() } });
    }
    format!("{:#}\n", json!({ "$schema": SCHEMA, "version": "2.1.0", "runs": [run] }))
}

/// What is said of an `--annotation`, which is in no file, goes to the file and line of its `function`.
fn result(rule: Rule, message: &Message, function: (&String, usize)) -> Value {
    let Place { file, start, end, .. } = &message.place;
    let region =
        json!({ "startLine": start.line, "startColumn": start.column, "endLine": end.line, "endColumn": end.column });
    let is_written = file != "<annotation>";
    let (file, region) = if is_written { (file, region) } else { (function.0, json!({ "startLine": function.1 })) };
    // Brackets would make a link, and braces a placeholder.
    let text = message
        .text
        .replace('\\', "\\\\")
        .replace('[', "\\[")
        .replace(']', "\\]")
        .replace('{', "{{")
        .replace('}', "}}");
    let mut result = json!({
        "ruleId": RULES[rule as usize][0],
        "ruleIndex": rule as usize,
        "level": if message.severity == Severity::Error { "error" } else { "warning" },
        "message": { "text": text },
        "locations": [{ "physicalLocation": { "artifactLocation": artifact(file), "region": region } }],
    });
    if let Some(replacement) = message.replacement.as_ref().filter(|_| is_written) {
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

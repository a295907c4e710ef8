//! A survey as one page that needs no other file. The user's text goes in through `escaped` alone.

use super::status_name;
use super::survey::{remarks, tally, worst_text};
use crate::cli::outcome::{FileOutcome, Outcome};
use costdist_ide::survey::{Order, TYPICAL_SIZE};
use costdist_ide::text::{self, decimal};
use std::fmt::Write;

const STYLE: &str = include_str!("survey.css");
const SCRIPT: &str = include_str!("survey.js");

/// The page loads nothing.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

const LONGEST_FORMULA: usize = 90;

pub fn survey_html(results: &[&Outcome], files: &[FileOutcome]) -> String {
    let by_growth = ranks(results, |it| (it.summary.order, &it.summary.typical));
    let by_worst = ranks(results, |it| (it.summary.order == Order::Unbounded, &it.summary.typical));
    let by_name = ranks(results, |it| it.function.to_lowercase());
    let by_place = ranks(results, |it| (&it.file, it.line));
    let mut rows = String::new();
    for (index, result) in results.iter().enumerate() {
        let ranks = [&by_name, &by_growth, &by_worst, &by_place].map(|ranks| ranks[index].to_string()).join(" ");
        let class = match result.summary.order {
            Order::Unbounded => "unbounded",
            _ => status_name(result.answer.status),
        };
        let _ = write!(
            rows,
            "<tbody class=\"{class}\" data-ranks=\"{ranks}\"><tr><td><button aria-expanded=\"false\">{}</button></td>\
            <td class=\"growth\">{}</td><td><code>{}</code><p>{}</p></td><td class=\"number\">{}</td><td>{}:{}</td></tr>\
            <tr hidden><td colspan=\"5\">{}</td></tr></tbody>",
            escaped(&result.function),
            escaped(&result.summary.growth),
            escaped(&worst_text(result, LONGEST_FORMULA)),
            escaped(&remarks(result).join("; ")),
            result.summary.typical.as_ref().map_or(String::new(), |worst| escaped(&decimal(worst))),
            escaped(&result.file),
            result.line,
            details(result),
        );
        rows.push('\n');
    }
    format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
        <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\
        <meta name=\"viewport\" content=\"width=device-width\"><title>costdist survey</title><style>{STYLE}</style></head>\n\
        <body><h1>costdist survey</h1><p>{}</p>\
        <p><input type=\"search\" aria-label=\"Search\" placeholder=\"Search names, files and remarks\"> <output></output></p>\n\
        <table><thead><tr><th><button data-rank=\"0\">Function</button></th>\
        <th><button data-rank=\"1\" data-falling>Growth</button></th><th>Worst case</th>\
        <th class=\"number\"><button data-rank=\"2\" data-falling \
        title=\"The worst case where each size that has no value is {TYPICAL_SIZE}\">At size {TYPICAL_SIZE}</button></th>\
        <th><button data-rank=\"3\">Place</button></th></tr></thead>\n{rows}</table><script>{SCRIPT}</script></body></html>\n",
        escaped(&tally(results, files)),
    )
}

fn details(result: &Outcome) -> String {
    let origin = if result.is_inferred { "Inferred annotation" } else { "Annotation" };
    let mut html = format!("<p>{origin}: <code>{}</code></p>", escaped(&result.annotation));
    let mut formula = text::formula(&result.answer, result.measure());
    let assumed = &result.answer.assumptions;
    formula.extend((!assumed.is_empty()).then(|| format!("assuming {}", text::conditions(assumed))));
    html.extend((!formula.is_empty()).then(|| format!("<pre>{}</pre>", escaped(&formula.join("\n")))));
    let Some(page) = &result.page else { return html };
    for (caption, svg) in &page.plots {
        let _ = write!(html, "<figure>{svg}<figcaption>{}</figcaption></figure>", escaped(caption));
    }
    let verdicts =
        result.budgets.iter().map(|budget| &budget.message).chain(result.budget_warnings()).chain(&result.doubts);
    let notes = verdicts.map(|message| &message.text).chain(&result.answer.notes);
    let _ = write!(html, "<ul>{}</ul>", notes.map(|note| format!("<li>{}</li>", escaped(note))).collect::<String>());
    let _ = write!(html, "<ol class=\"source\" start=\"{}\">", page.first_line);
    for (line, number) in page.source.lines().zip(page.first_line..) {
        let marks = page.marks.iter().filter(|(at, _)| *at == number);
        let marks: String = marks.map(|(_, mark)| format!("<mark>{}</mark>", escaped(mark))).collect();
        let _ = write!(html, "<li>{}{marks}</li>", escaped(line));
    }
    html + "</ol>"
}

/// The place of each result in the order of its key.
fn ranks<'a, K: Ord>(results: &[&'a Outcome], key: impl Fn(&'a Outcome) -> K) -> Vec<usize> {
    let mut keys = Vec::from_iter(results.iter().map(|result| key(result)));
    keys.sort();
    results.iter().map(|result| key(result)).map(|own| keys.partition_point(|other| *other < own)).collect()
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\0', "\u{fffd}")
}

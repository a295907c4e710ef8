//! What has changed since a revision: for a terminal, a pull request or a program.

use super::json::{self, FORMAT_VERSION};
use super::survey::{remarks, worst_text};
use crate::cli::diff::{Changes, Entry, Kind};
use crate::cli::terminal::{BAD, BOLD, DIM, DOUBTFUL, GOOD, counted, printable};
use costdist_ide::diff::{Change, Rise};
use costdist_ide::markdown::{code, escape};
use costdist_ide::text::percent;
use serde_json::{Value, json};

const LONGEST_FORMULA: usize = 72;

/// GitHub refuses a comment of 65,536 characters.
const LONGEST_COMMENT: usize = 60_000;

pub fn diff_text(changes: &Changes) -> String {
    let mut text = String::new();
    for entry in &changes.entries {
        let (latest, headline) = (entry.latest(), printable(&headline(entry)));
        let style = match entry.kind() {
            Kind::Changed(Change::Dearer) => BAD,
            Kind::Changed(Change::Cheaper) => GOOD,
            Kind::Changed(_) => DOUBTFUL,
            Kind::Added | Kind::Removed => BOLD,
        };
        let (place, name) = (printable(&format!("{}:{}", latest.file, latest.line)), printable(&latest.function));
        text += &format!("{place}: {BOLD}{name}{BOLD:#}: {style}{headline}{style:#}\n");
        for (label, [old, new]) in entry.comparison.iter().flat_map(|it| it.rows()) {
            let gap = if old.len() + new.len() > LONGEST_FORMULA { "\n           " } else { " " };
            text += &format!("  {label:10}  {}{gap}-> {}\n", printable(&old), printable(&new));
        }
        text.extend(notes(entry).iter().map(|note| format!("  {DIM}{}{DIM:#}\n", printable(note))));
        let style = if changes.fails(entry) { BAD } else { DOUBTFUL };
        text.extend(gate(changes, entry).map(|line| format!("  {style}{}{style:#}\n", printable(&line))));
        text.push('\n');
    }
    let verdict = match changes.failures() {
        _ if changes.request.fail_above.is_none() => String::new(),
        0 => format!("{GOOD}ok{GOOD:#}: "),
        _ => format!("{BAD}FAILED{BAD:#}: "),
    };
    format!("{text}{verdict}{}\n", printable(&tally(changes, &changes.request.revision)))
}

pub fn diff_markdown(changes: &Changes) -> String {
    let mut text = format!("### Cost changes\n\n{}.\n\n", tally(changes, &code(&changes.request.revision)));
    for (shown, entry) in changes.entries.iter().enumerate() {
        let (latest, mark) = (entry.latest(), if changes.fails(entry) { "❌ " } else { "" });
        let place = code(&format!("{}:{}", latest.file, latest.line));
        let mut item = format!("- {mark}**{}** ({place}): {}\n", code(&latest.function), escape(&headline(entry)));
        for (label, [old, new]) in entry.comparison.iter().flat_map(|it| it.rows()) {
            item += &format!("  - {label}: {} → {}\n", code(&old), code(&new));
        }
        item.extend(notes(entry).iter().chain(&gate(changes, entry)).map(|note| format!("  - {}\n", escape(note))));
        if text.len() + item.len() > LONGEST_COMMENT {
            text += &format!("- and {} more\n", changes.entries.len() - shown);
            break;
        }
        text += &item;
    }
    text.extend(changes.warnings.iter().map(|warning| format!("\n> Warning: {}\n", escape(warning))));
    text
}

pub fn diff_json(changes: &Changes) -> String {
    let change = |entry: &Entry| {
        let (latest, comparison) = (entry.latest(), entry.comparison.as_ref());
        json!({
            "file": latest.file,
            "function": latest.function,
            "change": entry.kind().name(),
            "dearer_when": comparison.and_then(|it| it.verdict.dearer_when()).map(|it| it.to_string()),
            "on_average": comparison.is_some_and(|it| it.verdict.is_on_average),
            "summary": headline(entry),
            "notes": notes(entry),
            "fails": changes.fails(entry),
            "rise": gate(changes, entry),
            "before": entry.before.as_ref().map(json::result),
            "after": entry.after.as_ref().map(json::result),
        })
    };
    let report = json!({
        "version": FORMAT_VERSION,
        "commit": changes.commit,
        "changes": Value::from_iter(changes.entries.iter().map(change)),
        "unchanged": changes.unchanged,
        "diagnostics": Value::from_iter(changes.messages.iter().map(json::diagnostic)),
    });
    format!("{report:#}\n")
}

fn headline(entry: &Entry) -> String {
    match &entry.comparison {
        Some(comparison) => comparison.headline(),
        None => format!("{}, with the worst case {}", entry.kind().name(), worst_text(entry.latest(), LONGEST_FORMULA)),
    }
}

fn notes(entry: &Entry) -> Vec<String> {
    let (Some(comparison), Some(old), Some(new)) = (&entry.comparison, &entry.before, &entry.after) else {
        return if entry.kind() == Kind::Added { remarks(entry.latest()) } else { Vec::new() };
    };
    let moved = ((&old.file, &old.function) != (&new.file, &new.function))
        .then(|| format!("was `{}` in `{}`", old.function, old.file));
    let asked = match () {
        _ if new.is_inferred => Some(format!("inferred: `{}`", new.annotation)),
        _ => (old.annotation != new.annotation).then(|| format!("the annotation was `{}`", old.annotation)),
    };
    moved.into_iter().chain(comparison.caveats.iter().cloned()).chain(asked).collect()
}

/// What `--fail-above` has against the change.
fn gate(changes: &Changes, entry: &Entry) -> Option<String> {
    let allowance = percent(changes.request.fail_above.as_ref()?);
    match entry.rise()? {
        Rise::Within => None,
        Rise::Beyond(how) => Some(format!("over the allowance of {allowance}: {how}")),
        Rise::Undecided(why) => Some(format!("not shown to be within the allowance of {allowance}: {why}")),
    }
}

fn tally(changes: &Changes, revision: &str) -> String {
    let mut kinds = Vec::from_iter(changes.entries.iter().map(Entry::kind));
    kinds.sort();
    let counts = kinds.chunk_by(Kind::eq).map(|same| format!("{} {}", same.len(), same[0].name()));
    let same = (changes.unchanged > 0).then(|| format!("{} the same", changes.unchanged));
    let over =
        Some(changes.failures()).filter(|count| *count > 0).map(|count| format!("; {count} not within the allowance"));
    match changes.entries.is_empty() {
        true => format!("No cost has changed since {revision} in {}", counted(changes.unchanged, "function")),
        false => {
            format!("Since {revision}: {}{}", Vec::from_iter(counts.chain(same)).join(", "), over.unwrap_or_default())
        }
    }
}

//! `costdist check`.

use super::args::{CheckFormat, Options};
use super::input::Input;
use super::message::{Document, Message};
use super::outcome::{self, Detail, FileOutcome, Outcome};
use super::progress::Progress;
use super::terminal::{self, BAD, GOOD, counted, printable};
use super::{Passed, Usage, format, input, prices, sources};
use costdist_analysis::Severity;
use costdist_frontend::annotation::may_occur_in;
use costdist_frontend::{Policy, other_language};
use costdist_ide::report::Verdict;
use rayon::prelude::*;
use std::path::{Path, PathBuf};

pub fn run(paths: &[PathBuf], options: &Options, format: CheckFormat) -> Passed {
    let sources = sources::find(paths)?;
    let progress = Progress::new("checked", sources.len());
    let snapshot = input::Snapshot::of_disk();
    let check = |path: &PathBuf| {
        let file = match other_language(path).filter(|_| !paths.contains(path)) {
            Some(language) => pass_over(path, language, options, &snapshot),
            None => {
                let text = input::read(path)?;
                let is_wanted = !options.annotations.is_empty() || snapshot.may_be_annotated(path, &text);
                let read = || Input::new(path, text.clone(), options, &snapshot);
                is_wanted.then(|| FileOutcome::of(path, &text, read, options, Detail::Rows))
            }
        };
        progress.advance();
        Ok(file)
    };
    let files: Result<Vec<Option<FileOutcome>>, Usage> = sources.par_iter().with_max_len(1).map(check).collect();
    drop(progress);
    let mut files: Vec<FileOutcome> = files?.into_iter().flatten().collect();
    // An unclosed `#if` or comment may hide a budget.
    let passed = files.iter().all(|file| file.results.iter().all(Outcome::passes_check) && !file.has_error());
    outcome::check_options(&files, options)?;
    prices::warn_of_strays(&mut files);
    outcome::drop_repeats(&mut files);
    let searched = sources.iter().filter(|path| paths.contains(path) || other_language(path).is_none()).count();
    match format {
        CheckFormat::Json => terminal::print_data(&format::json(&files))?,
        CheckFormat::Sarif => terminal::print_data(&format::sarif(&files))?,
        CheckFormat::Text => terminal::print(&text(&files, searched, passed))?,
    }
    if searched == 0 {
        terminal::warning("no C file was found, so nothing was checked");
    }
    Ok(passed)
}

/// Says so if a file in a folder has annotations and is not C. In strict mode that is an error.
fn pass_over(path: &Path, language: &str, options: &Options, files: &input::Snapshot) -> Option<FileOutcome> {
    let text = input::read(path).ok()?;
    let annotated = Vec::from_iter(text.split_inclusive(['\n', '\r']).filter(|line| may_occur_in(line)));
    let first = annotated.first()?.trim();
    let (start, name) = (text.find(first)?, path.display().to_string());
    let is_strict = options.strict || Policy::discover(&input::absolute(path), &*files.files).strict;
    let message = Message {
        place: Document::new(name.clone(), text.clone()).place(start..start + first.len()),
        severity: if is_strict { Severity::Error } else { Severity::Warning },
        text: format!(
            "passed over {}: `{name}` is {language}, and only C is analysed",
            counted(annotated.len(), "annotation")
        ),
        replacement: None,
    };
    Some(FileOutcome::unread(name, message))
}

fn text(files: &[FileOutcome], searched: usize, passed: bool) -> String {
    let mut text = String::new();
    for file in files {
        let mut messages: Vec<_> = file.messages.iter().collect();
        for result in &file.results {
            // Hints say why an answer is inexact, which matters here only if a budget then does not hold.
            let matters = |message: &&Message| {
                !result.passes_check()
                    || message.severity == Severity::Warning
                    || (result.is_answered() && message.severity == Severity::Error)
            };
            messages.extend(result.messages.iter().filter(matters));
            for budget in &result.budgets {
                let place = &budget.message.place;
                if budget.verdict == Verdict::Holds {
                    let line =
                        format!("{}:{}: {}: {}", place.file, place.start.line, result.function, budget.message.text);
                    text += &format!("{}\n", printable(&line));
                    messages.extend(&budget.warnings);
                } else {
                    messages.push(&budget.message);
                }
            }
            // A build log may be the only place where anyone reads what a budget that holds rests on.
            if result.budgets.iter().any(|budget| budget.verdict == Verdict::Holds) {
                text.extend(result.answer.notes.iter().map(|note| format!("  note: {}\n", printable(note))));
            }
        }
        text.extend(messages.iter().map(|message| format!("{}\n\n", message.render())));
    }
    let results: Vec<&Outcome> = files.iter().flat_map(|file| &file.results).collect();
    let budgets = || results.iter().flat_map(|result| &result.budgets);
    let with = |verdict| budgets().filter(|budget| budget.verdict == verdict).count();
    let unanswered = results.iter().filter(|result| !result.is_answered() && !result.passes_check()).count();
    let warned = budgets().filter(|budget| !budget.warnings.is_empty()).count();
    let counts = [
        (with(Verdict::Holds) - warned, "held"),
        (warned, "held with a warning"),
        (with(Verdict::Fails), "failed"),
        (with(Verdict::Undecided), "undecided"),
    ];
    let counts: String =
        counts.iter().filter(|(count, _)| *count > 0).map(|(count, word)| format!(", {count} {word}")).collect();
    let (style, word) = if passed { (GOOD, "ok") } else { (BAD, "FAILED") };
    text += &format!("{style}{word}{style:#}: {}{counts}; ", counted(budgets().count(), "budget"));
    text += &format!("{} in {}", counted(results.len(), "annotation"), counted(searched, "file"));
    let is_passed_over =
        |file: &&FileOutcome| file.results.is_empty() && other_language(Path::new(&file.name)).is_some();
    let passed_over = files.iter().filter(is_passed_over).count();
    text.extend((passed_over > 0).then(|| format!(", {} passed over", counted(passed_over, "C++ file"))));
    text + &if unanswered > 0 { format!(", {unanswered} without an answer\n") } else { "\n".into() }
}

//! `costdist check`.

use super::args::{CheckFormat, Options};
use super::outcome::{self, FileOutcome, Outcome};
use super::terminal::{self, BAD, GOOD, counted, printable};
use super::{Passed, Usage, format, input, prices, sources};
use costdist_analysis::Severity;
use costdist_frontend::annotation::may_occur_in;
use costdist_ide::report::Verdict;
use rayon::prelude::*;
use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

pub fn run(paths: &[PathBuf], options: &Options, format: CheckFormat) -> Passed {
    let sources = sources::find(paths)?;
    let progress = Progress::new(sources.len());
    let snapshot = Arc::default();
    let check = |path: &PathBuf| {
        let text = input::read(path)?;
        let is_wanted = !options.annotations.is_empty() || may_occur_in(&text);
        let file = is_wanted.then(|| FileOutcome::new(path, text, options, &snapshot, false));
        progress.advance();
        Ok(file)
    };
    let files: Result<Vec<Option<FileOutcome>>, Usage> = sources.par_iter().with_max_len(1).map(check).collect();
    drop(progress);
    let mut files: Vec<FileOutcome> = files?.into_iter().flatten().collect();
    // An unclosed `#if` or comment may hide a budget.
    let passed = files.iter().all(|file| file.passed() && !file.has_error());
    outcome::check_options(&files, options)?;
    prices::warn_of_strays(&mut files);
    outcome::drop_repeats(&mut files);
    match format {
        CheckFormat::Json => terminal::print_data(&format::json(&files))?,
        CheckFormat::Sarif => terminal::print_data(&format::sarif(&files))?,
        CheckFormat::Text => terminal::print(&text(&files, sources.len(), passed))?,
    }
    if sources.is_empty() {
        terminal::warning("no C file was found, so nothing was checked");
    }
    Ok(passed)
}

fn text(files: &[FileOutcome], searched: usize, passed: bool) -> String {
    let mut text = String::new();
    for file in files {
        let mut messages: Vec<_> = file.messages.iter().collect();
        for result in &file.results {
            // Hints say why an answer is inexact, which matters here only if a budget then does not hold.
            messages.extend(
                result.messages.iter().filter(|message| message.severity != Severity::Hint || !result.passed()),
            );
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
    let unanswered = results.iter().filter(|result| !result.is_answered()).count();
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
    text + &if unanswered > 0 { format!(", {unanswered} without an answer\n") } else { "\n".into() }
}

/// A line on a terminal that counts the files, and is wiped at the end.
struct Progress {
    /// None where standard error is no terminal.
    done: Option<Mutex<usize>>,
    total: usize,
}

impl Progress {
    fn new(total: usize) -> Progress {
        let progress = Progress { done: std::io::stderr().is_terminal().then(Mutex::default), total };
        progress.show(&progress.line(0));
        progress
    }

    fn advance(&self) {
        if let Some(done) = &self.done {
            let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
            *done += 1;
            self.show(&self.line(*done));
        }
    }

    fn line(&self, done: usize) -> String {
        format!("checked {done} of {}", counted(self.total, "file"))
    }

    fn show(&self, line: &str) {
        if self.done.is_some() {
            let _ = write!(std::io::stderr(), "{line}\r");
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.show(&" ".repeat(self.line(self.total).len()));
    }
}

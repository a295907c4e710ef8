//! `costdist analyze`.

use super::args::{AnalyzeFormat, Options};
use super::input::{Input, Snapshot};
use super::outcome::{self, Detail, FileOutcome};
use super::{Passed, Usage, format, input, prices, terminal};
use costdist_ide::report::Verdict;
use rayon::prelude::*;
use std::path::PathBuf;
use std::sync::Arc;

pub fn run(paths: &[PathBuf], options: &Options, format: AnalyzeFormat) -> Passed {
    if let Some(folder) = paths.iter().find(|path| path.is_dir()) {
        return Err(Usage(format!("`{}` is a folder; name its files, or use `costdist check`", folder.display())));
    }
    let texts = paths.iter().map(|path| input::read(path)).collect::<Result<Vec<_>, _>>()?;
    let (snapshot, detail) =
        (Snapshot::of_disk(), if format == AnalyzeFormat::Text { Detail::Plot } else { Detail::Rows });
    let analyze = |(path, text): (&PathBuf, Arc<str>)| {
        let read = || Input::new(path, text.clone(), options, &snapshot).inferring_named(options);
        FileOutcome::of(path, &text, read, options, detail)
    };
    let mut files: Vec<FileOutcome> = paths.par_iter().zip(texts).map(analyze).collect();
    let passed = files.iter().all(FileOutcome::passed);
    outcome::check_options(&files, options)?;
    prices::warn_of_strays(&mut files);
    outcome::drop_repeats(&mut files);
    match format {
        AnalyzeFormat::Json => terminal::print_data(&format::json(&files))?,
        AnalyzeFormat::Csv => {
            terminal::print_data(&format::csv(&files))?;
            files.iter().for_each(explain_csv);
        }
        AnalyzeFormat::Text => files.iter().try_for_each(print_text)?,
    }
    for file in files.iter().filter(|file| !file.is_annotated() && options.function.is_none()) {
        let advice = "write `// Toanalyze: f(_, N)` in it, pass `--function NAME`, or run `costdist survey`";
        terminal::warning(&format!("`{}` has no annotation; {advice}", file.name));
    }
    Ok(passed)
}

fn print_text(file: &FileOutcome) -> Result<(), Usage> {
    terminal::report(&file.messages);
    for result in &file.results {
        terminal::print(&format::text(result))?;
        terminal::report(result.messages.iter().chain(result.budget_warnings()));
    }
    Ok(())
}

/// Says on standard error what a table cannot hold.
fn explain_csv(file: &FileOutcome) {
    terminal::report(&file.messages);
    for result in &file.results {
        let broken = result.budgets.iter().filter(|budget| budget.verdict != Verdict::Holds);
        terminal::report(
            result.messages.iter().chain(broken.map(|budget| &budget.message)).chain(result.budget_warnings()),
        );
        let (call, parameters) = (&result.call, result.answer.parameters.join(", "));
        match &result.answer.at {
            Some(at) if at.truncated => {
                terminal::warning(&format!("the table of `{call}` is cut short; raise `--rows`"))
            }
            None if result.is_answered() => {
                terminal::warning(&format!("`{call}` has no table without `--set` for each of {parameters}"))
            }
            _ => {}
        }
    }
}

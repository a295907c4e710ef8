//! `costdist survey`.

mod inferred;

use super::args::{Inference, Options, SurveyFormat, SurveyOrder};
use super::hosts::{self, Hosts};
use super::input::{self, Snapshot};
use super::outcome::{self, Detail, FileOutcome, Outcome};
use super::progress::Progress;
use super::{Passed, Usage, format, sources, terminal};
use costdist_analysis::Pace;
use costdist_frontend::other_language;
use costdist_ide::survey::Order;
use inferred::Manner;
use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

/// In bytes. So much takes only seconds at any pace.
const LITTLE_CODE: u64 = 32_000;

struct Survey<'a> {
    manner: Manner<'a>,
    snapshot: Snapshot,
    progress: Progress,
    hosts: Hosts,
}

pub fn run(
    paths: &[PathBuf],
    options: &Options,
    inference: &Inference,
    is_thorough: bool,
    order: SurveyOrder,
    format: SurveyFormat,
) -> Passed {
    let mut sources = sources::find(paths)?;
    let others = sources.extract_if(.., |path| other_language(path).is_some() && !paths.contains(path)).count();
    let bytes: u64 = sources.iter().filter_map(|path| path.metadata().ok()).map(|it| it.len()).sum();
    let is_affordable = is_thorough || options.function.is_some() || bytes <= LITTLE_CODE;
    let pace = if is_affordable { Pace::Thorough } else { Pace::Quick };
    let detail = if format == SurveyFormat::Html { Detail::Page } else { Detail::Line };
    let survey = Survey {
        manner: Manner { options, model: inference.model.as_deref(), pace, detail },
        snapshot: Snapshot::of_disk().linking(if inference.link { &sources } else { &[] }),
        progress: Progress::new("surveyed", sources.len()),
        hosts: Hosts::default(),
    };
    let files = hosts::headers_last(&sources, |path| survey.file(path, paths));
    let mut files = files.into_iter().collect::<Result<Vec<_>, _>>()?;
    drop(survey);
    outcome::check_options(&files, options)?;
    outcome::check_model(files.iter().flat_map(|file| &file.models), inference)?;
    outcome::drop_repeats(&mut files);
    let mut results = Vec::from_iter(files.iter().flat_map(|file| &file.results));
    sort(&mut results, order);
    match format {
        SurveyFormat::Text => terminal::print(&format::survey_text(&results, &files))?,
        SurveyFormat::Json => terminal::print_data(&format::json_of(&results, &files))?,
        SurveyFormat::Csv => terminal::print_data(&format::survey_csv(&results))?,
        SurveyFormat::Html => terminal::print_data(&format::survey_html(&results, &files))?,
    }
    if format != SurveyFormat::Json {
        terminal::report(files.iter().flat_map(|file| &file.messages).filter(|message| message.is_fault()));
    }
    advise(&files, &results, inference, others);
    Ok(true)
}

impl Survey<'_> {
    /// Only a file that is `named` must be readable.
    fn file(&self, path: &Path, named: &[PathBuf]) -> Result<FileOutcome, Usage> {
        let text = match input::read(path) {
            Ok(text) => text,
            Err(fault) if named.iter().any(|it| it == path) => return Err(fault),
            Err(Usage(cause)) => return Ok(FileOutcome::failed(path, "".into(), cause)),
        };
        let Manner { options, detail, .. } = self.manner;
        let read = || self.hosts.input(path, &text, options, &self.snapshot).linked(options);
        let more = |input: &_| inferred::outcomes(input, self.manner);
        let outcome = FileOutcome::with_more(path, &text, read, (options, detail), more);
        self.progress.advance();
        Ok(outcome)
    }
}

fn sort(results: &mut [&Outcome], order: SurveyOrder) {
    results.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
    match order {
        SurveyOrder::Growth => results.sort_by_key(|it| Reverse((it.summary.order, &it.summary.typical))),
        SurveyOrder::Worst => {
            results.sort_by_key(|it| Reverse((it.summary.order == Order::Unbounded, &it.summary.typical)))
        }
        SurveyOrder::Name => results.sort_by_key(|it| &it.function),
    }
}

/// What would make the survey say more.
fn advise(files: &[FileOutcome], results: &[&Outcome], inference: &Inference, others: usize) {
    missing_headers(files.iter().flat_map(|file| &file.missing_headers)).inspect(|advice| terminal::warning(advice));
    let homes: HashMap<&String, &String> = results.iter().map(|result| (&result.function, &result.file)).collect();
    let calls_away = |result: &&&Outcome| result.uncounted.iter().any(|name| homes.contains_key(name));
    let callers = results.iter().filter(calls_away).count();
    if callers > 0 && !inference.link {
        let callers = terminal::counted(callers, "function");
        terminal::warning(&format!("calls into other surveyed files are not counted in {callers}; pass `--link`"));
    }
    if others > 0 {
        terminal::warning(&format!("passed over {}, as only C is analysed", terminal::counted(others, "C++ file")));
    }
    if results.is_empty() {
        terminal::warning("no function was found, so nothing was surveyed");
    }
}

pub fn missing_headers<'a>(names: impl Iterator<Item = &'a String>) -> Option<String> {
    let missing = Vec::from_iter(BTreeSet::from_iter(names.map(String::as_str)));
    let (count, names) = (terminal::counted(missing.len(), "header"), costdist_ide::survey::listed(&missing));
    let advice = format!("{count} could not be found ({names}); pass `-I`, or make a compile_commands.json");
    (!missing.is_empty()).then_some(advice)
}

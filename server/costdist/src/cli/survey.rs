//! `costdist survey`.

use super::args::{Inference, Options, SurveyFormat, SurveyOrder};
use super::input::{self, Input, Snapshot};
use super::outcome::{self, Detail, FileOutcome, Outcome};
use super::progress::Progress;
use super::{Passed, Usage, format, sources, terminal};
use costdist_frontend::{FileId, other_language};
use costdist_ide::survey::{Order, Sizes};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

struct Survey<'a> {
    options: &'a Options,
    inference: &'a Inference,
    detail: Detail,
    snapshot: Snapshot,
    progress: Progress,
    /// For each header that defines functions, the first C file that includes it.
    hosts: Mutex<HashMap<PathBuf, &'a Path>>,
}

pub fn run(
    paths: &[PathBuf],
    options: &Options,
    inference: &Inference,
    order: SurveyOrder,
    format: SurveyFormat,
) -> Passed {
    let mut sources = sources::find(paths)?;
    let others = sources.extract_if(.., |path| other_language(path).is_some() && !paths.contains(path)).count();
    let survey = Survey {
        options,
        inference,
        detail: if format == SurveyFormat::Html { Detail::Page } else { Detail::Line },
        snapshot: Snapshot::of_disk().linking(if inference.link { &sources } else { &[] }),
        progress: Progress::new("surveyed", sources.len()),
        hosts: Mutex::default(),
    };
    // A header seldom compiles on its own, so it waits for a C file that includes it.
    let (headers, units): (Vec<_>, Vec<_>) = sources.iter().partition(|path| sources::is_header(path));
    let mut files = Vec::new();
    for stage in [units, headers] {
        files.extend(
            stage
                .into_par_iter()
                .with_max_len(1)
                .map(|path| survey.file(path, paths))
                .collect::<Result<Vec<_>, _>>()?,
        );
    }
    drop(survey);
    outcome::check_options(&files, options)?;
    outcome::check_model(&files, inference)?;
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

impl<'a> Survey<'a> {
    /// Only a file that is `named` must be readable.
    fn file(&self, path: &'a Path, named: &[PathBuf]) -> Result<FileOutcome, Usage> {
        let text = match input::read(path) {
            Ok(text) => text,
            Err(fault) if named.iter().any(|it| it == path) => return Err(fault),
            Err(Usage(cause)) => return Ok(FileOutcome::failed(path, "".into(), cause)),
        };
        let host = self.hosts.lock().ok().and_then(|hosts| hosts.get(&input::absolute(path)).copied());
        let read = || {
            let alone = || Input::new(path, text.clone(), self.options, &self.snapshot);
            let host = host.filter(|_| !self.snapshot.may_be_annotated(path, &text));
            let hosted = host
                .and_then(|host| Input::new(host, input::read(host).ok()?, self.options, &self.snapshot).about(path));
            let input = hosted.unwrap_or_else(alone);
            self.note_headers(&input, path);
            input.inferring(self.options, Sizes::Named, self.inference.model.as_deref())
        };
        let outcome = FileOutcome::of(path, &text, read, self.options, self.detail);
        self.progress.advance();
        Ok(outcome)
    }

    fn note_headers(&self, input: &Input, path: &'a Path) {
        let Some(mut hosts) = self.hosts.lock().ok().filter(|_| !sources::is_header(path)) else { return };
        for file in input.unit.functions().iter().map(|it| it.name_span.file).filter(|file| *file != FileId::MAIN) {
            let host = hosts.entry(input.unit.sources().file(file).path.clone()).or_insert(path);
            *host = path.min(host);
        }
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
    let mut missing = Vec::from_iter(files.iter().flat_map(|file| &file.missing_headers).map(String::as_str));
    missing.sort_unstable();
    missing.dedup();
    if !missing.is_empty() {
        let (count, names) = (terminal::counted(missing.len(), "header"), costdist_ide::survey::listed(&missing));
        terminal::warning(&format!("{count} could not be found ({names}); pass `-I`, or make a compile_commands.json"));
    }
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

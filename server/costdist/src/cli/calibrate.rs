//! `costdist calibrate`.

use super::args::{Calibrating, Inference, Options};
use super::input::{self, Input, Snapshot};
use super::message::Message;
use super::terminal::{self, BAD, BOLD, GOOD, counted, printable};
use super::{Passed, Usage, sources};
use costdist_calibrate::{Failure, LockFile, calibrate};
use costdist_frontend::annotation::Annotation;
use costdist_frontend::calibration::{Entry, Specimen};
use costdist_frontend::suggest::advice;
use costdist_frontend::{Diagnostic, other_language};
use costdist_ide::report::Calibration;
use costdist_ide::survey::Sizes;
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// How much of a tool's output is shown.
const OUTPUT_LINES: usize = 30;

struct Job<'a> {
    input: &'a Input,
    annotation: &'a Annotation,
    specimen: Specimen,
}

pub fn run(paths: &[PathBuf], options: &Options, inference: &Inference, choices: &Calibrating) -> Passed {
    let inputs = read(paths, options, inference)?;
    let (mut jobs, mut failed) = (Vec::<Job>::new(), 0);
    for input in &inputs {
        terminal::report(input.messages.iter().filter(|message| input.settings_are_broken && message.is_fault()));
        if input.settings_are_broken {
            return Ok(false);
        }
        for annotation in input.annotations(options) {
            // A broken annotation may be one that is meant.
            if !annotation.errors.is_empty() {
                terminal::report(&Vec::from_iter(annotation.errors.iter().map(|it| input.message(it))));
                failed += 1;
                continue;
            }
            match input.unit.recipe(annotation).map(|_| input.unit.specimen(annotation)) {
                Some(Ok(specimen)) if jobs.iter().any(|job| job.is_for(&specimen.recipe.folder, &specimen.entry)) => {}
                Some(Ok(specimen)) => jobs.push(Job { input, annotation, specimen }),
                Some(Err(refusal)) => {
                    terminal::report(&Vec::from_iter(refusal.diagnostics.iter().map(|it| input.message(it))));
                    failed += 1;
                }
                None => {}
            }
        }
    }
    if jobs.is_empty() {
        return if failed > 0 { Ok(false) } else { Err(nothing_to_do(&inputs, inference)) };
    }
    let mut locks = BTreeMap::new();
    for folder in jobs.iter().map(|job| &job.specimen.recipe.folder) {
        locks.insert(folder, LockFile::open(folder).map_err(Usage)?);
    }
    let is_due = |job: &&Job| {
        !choices.stale || !locks[&job.specimen.recipe.folder].lock.entries.iter().any(|it| job.is_met_by(it))
    };
    let due = Vec::from_iter(jobs.iter().filter(is_due));
    let told = Mutex::new(BTreeSet::new());
    let measure = |(number, job): (usize, &&Job)| {
        let keep = choices
            .keep
            .as_ref()
            .map(|it| input::absolute(it).join(format!("{}-{}", number + 1, job.specimen.function)));
        let outcome = calibrate(&job.specimen, keep.as_deref());
        let mut told = told.lock().unwrap_or_else(PoisonError::into_inner);
        match &outcome {
            Ok(entry) => drop(terminal::print(&job.success(entry))),
            // A compiler that is missing is missing for all.
            Err(failure) if !told.insert(failure.message.clone()) && failure.message.contains("was not found") => {}
            Err(failure) => job.report(failure),
        }
        outcome.ok()
    };
    // A meter of the user's may be one board.
    let is_shared =
        |job: &&Job| matches!(job.specimen.recipe.meter, costdist_frontend::calibration::Instrument::Command(_));
    let entries: Vec<Option<Entry>> = match due.iter().any(is_shared) {
        true => due.iter().enumerate().map(measure).collect(),
        false => due.par_iter().enumerate().with_max_len(1).map(measure).collect(),
    };
    failed += entries.iter().filter(|entry| entry.is_none()).count();
    let (done, mut summary) = (entries.iter().flatten().count(), String::new());
    for (folder, _) in locks {
        // It is read again, as a calibration takes a while.
        let mut file = LockFile::open(folder).map_err(Usage)?;
        let before = file.lock.text();
        let own = due.iter().zip(&entries).filter(|(job, _)| job.specimen.recipe.folder == *folder);
        own.filter_map(|(_, entry)| entry.clone()).for_each(|entry| file.put(entry));
        if failed == 0 && options.function.is_none() && options.annotations.is_empty() {
            file.lock.entries.retain(|entry| !is_replaced(entry, folder, &jobs));
        }
        if file.lock.text() != before {
            let name = input::relative(&file.path);
            file.save().map_err(|error| Usage(format!("`{name}` cannot be written: {error}")))?;
            summary += &format!("; wrote {}", printable(&name));
        }
    }
    let (style, word) = if failed == 0 { (GOOD, "ok") } else { (BAD, "FAILED") };
    let counts = [(jobs.len() - due.len(), "up to date"), (failed, "failed")];
    let counts =
        String::from_iter(counts.iter().filter(|it| it.0 > 0).map(|(count, what)| format!(", {count} {what}")));
    terminal::print(&format!("{style}{word}{style:#}: {} calibrated{counts}{summary}\n", counted(done, "annotation")))?;
    Ok(failed == 0)
}

fn read(paths: &[PathBuf], options: &Options, inference: &Inference) -> Result<Vec<Input>, Usage> {
    let mut sources = sources::find(paths)?;
    sources.retain(|path| other_language(path).is_none() || paths.contains(path));
    let snapshot = Snapshot::of_disk().linking(if inference.link { &sources } else { &[] });
    let read = |path: &PathBuf| {
        let text = input::read(path)?;
        let infers = inference.model.is_some() && !sources::is_header(path);
        let is_wanted = infers || !options.annotations.is_empty() || snapshot.may_be_annotated(path, &text);
        let input = is_wanted.then(|| Input::new(path, text, options, &snapshot));
        Ok(input.map(|it| if infers { it.inferring(options, Sizes::Named, inference.model.as_deref()) } else { it }))
    };
    Ok(sources.par_iter().map(read).collect::<Result<Vec<_>, Usage>>()?.into_iter().flatten().collect())
}

/// Whether its function now has other annotations in that model, or its file is gone.
fn is_replaced(entry: &Entry, folder: &Path, jobs: &[Job]) -> bool {
    let is_alike =
        |job: &&Job| job.is_for(folder, &Entry { inputs: job.specimen.entry.inputs.clone(), ..entry.clone() });
    let mut alike = jobs.iter().filter(is_alike).peekable();
    (alike.peek().is_some() && !alike.any(|job| job.is_for(folder, entry))) || !folder.join(&entry.file).exists()
}

fn nothing_to_do(inputs: &[Input], inference: &Inference) -> Usage {
    let models = BTreeSet::from_iter(inputs.iter().flat_map(|input| input.unit.calibrated_models()));
    Usage(match (models.first(), &inference.model) {
        (Some(_), Some(model)) if !models.contains(&**model) => {
            format!("the model `{model}` has no calibration; {}", advice(model, models.iter().copied()))
        }
        (Some(model), _) => format!("no annotation here has a calibrated model; add `cost: {model}` to one"),
        (None, _) => "no annotation here has a calibrated model; give a model in costdist.toml a `calibration` with a \
            `compiler` and a `meter`, and name that model with `cost:`"
            .into(),
    })
}

impl Job<'_> {
    fn is_for(&self, folder: &Path, entry: &Entry) -> bool {
        self.specimen.recipe.folder == folder && self.specimen.entry.is_for(entry)
    }

    fn is_met_by(&self, entry: &Entry) -> bool {
        self.specimen.entry.is_for(entry) && self.specimen.entry.key == entry.key
    }

    fn success(&self, entry: &Entry) -> String {
        let (place, verdict) = (self.input.place(self.annotation.span), Calibration(entry.into()).qualify("exact"));
        let (file, function, model) = (printable(&place.file), printable(&entry.function), &entry.model);
        let mut text = format!("{file}:{}: {BOLD}{function}{BOLD:#} ({model}): {verdict}\n", place.start.line);
        let edges = entry.never_run.iter().flat_map(|(function, edges)| edges.iter().map(move |it| (function, it)));
        let mut edges = Vec::from_iter(edges.map(|(function, edge)| format!("`{edge}` of `{function}`")));
        if edges.len() > 6 {
            let more = edges.drain(5..).len();
            edges.push(format!("{more} more"));
        }
        let never_run = (!edges.is_empty()).then(|| format!("no run took {}", edges.join(", ")));
        text.extend(never_run.iter().chain(&entry.notes).map(|note| format!("  note: {}\n", printable(note))));
        text
    }

    fn report(&self, failure: &Failure) {
        let span = failure.span.unwrap_or(self.annotation.function.span);
        let message: Message = self.input.message(&Diagnostic::error(span, &failure.message));
        let lines = Vec::from_iter(failure.output.lines());
        let mut output =
            String::from_iter(lines.iter().take(OUTPUT_LINES).map(|line| format!("  {}\n", printable(line))));
        output.extend(
            (lines.len() > OUTPUT_LINES).then(|| format!("  ... and {} more lines\n", lines.len() - OUTPUT_LINES)),
        );
        terminal::say(&format!("{}\n{output}\n", message.render()));
    }
}

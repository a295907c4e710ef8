//! `costdist diff`.

mod function;
mod pairing;
mod trees;

pub use function::{Entry, Kind};

use super::args::{Diff, DiffFormat};
use super::hosts::{self, Hosts};
use super::input::{Input, Snapshot};
use super::message::Message;
use super::progress::Progress;
use super::{Passed, Usage, format, outcome, survey, terminal, threads};
use costdist_frontend::annotation::models;
use costdist_ide::diff::Rise;
use costdist_ide::survey::{listed, unannotated};
use function::{Finding, Function};
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;
use trees::Trees;

/// All that is printed.
pub struct Changes<'a> {
    pub request: &'a Diff,
    pub commit: String,
    /// A change of growth comes first, then what is dearer.
    pub entries: Vec<Entry>,
    pub unchanged: usize,
    /// How many functions cannot be analysed in either version.
    unread: usize,
    pub warnings: Vec<String>,
    /// The faults of the working tree's files and settings.
    pub messages: Vec<Message>,
}

/// What one path holds in the two versions.
#[derive(Default)]
struct FileChanges {
    findings: Vec<Finding>,
    /// The functions that only the old version of the file has, and only the new.
    alone: [Vec<Function>; 2],
    messages: Vec<Message>,
    missing_headers: Vec<String>,
    models: Vec<String>,
}

pub fn run(request: &Diff) -> Passed {
    let trees = Trees::open(request)?;
    let (progress, hosts) = (Progress::new("compared", trees.paths.len()), Hosts::default());
    let files = hosts::headers_last(&trees.paths, |path| {
        let changes = threads::guard(|| compare_file(path, &trees, &hosts, request));
        progress.advance();
        changes.unwrap_or_else(|fault| Err(Usage(format!("`{}`: {fault}", path.display()))))
    });
    let mut files = files.into_iter().collect::<Result<Vec<_>, _>>()?;
    outcome::check_model(files.iter().flat_map(|file| &file.models), &request.inference)?;
    let [gone, new] = [0, 1].map(|side| Vec::from_iter(files.iter_mut().flat_map(|file| file.alone[side].drain(..))));
    // A file may have come here from a folder that is not asked about.
    let strays = if new.is_empty() { &[][..] } else { &trees.gone_elsewhere };
    let strays = strays.par_iter().flat_map(|path| compare_file(path, &trees, &hosts, request));
    let strays = strays.flat_map(|FileChanges { alone: [gone, _], .. }| gone).collect();
    let pairs = pairing::across_files(gone, strays, new).into_par_iter().with_max_len(1);
    let moved: Vec<Finding> = pairs.flat_map(|pair| function::findings(pair, request)).collect();
    drop(progress);

    let findings = Vec::from_iter(files.iter_mut().flat_map(|file| file.findings.drain(..)).chain(moved));
    if let Some(name) = request.options.function.as_ref().filter(|_| findings.is_empty()) {
        return Err(Usage(format!("neither version has a function `{name}`")));
    }
    let changes = Changes::new(request, &trees, findings, &files);
    match request.format {
        DiffFormat::Text => terminal::print(&format::diff_text(&changes))?,
        DiffFormat::Json => terminal::print_data(&format::diff_json(&changes))?,
        DiffFormat::Markdown => terminal::print_data(&format::diff_markdown(&changes))?,
    }
    if request.format != DiffFormat::Json {
        terminal::report(&changes.messages);
    }
    changes.warnings.iter().for_each(|warning| terminal::warning(warning));
    Ok(changes.failures() == 0)
}

fn compare_file(path: &Path, trees: &Trees, hosts: &Hosts, request: &Diff) -> Result<FileChanges, Usage> {
    let (options, texts) = (&request.options, trees.texts(path)?);
    let infers = options.annotations.is_empty() && (request.all || options.function.is_some());
    let is_annotated = |(text, snapshot): (&Option<Arc<str>>, &Snapshot)| {
        text.as_ref().is_some_and(|text| snapshot.may_be_annotated(path, text))
    };
    if !infers && options.annotations.is_empty() && !texts.iter().zip(&trees.snapshots).any(is_annotated) {
        return Ok(FileChanges::default());
    }
    let read = |side: usize| Some(hosts.input(path, texts[side].as_ref()?, options, &trees.snapshots[side]));
    let inputs: [Option<Input>; 2] = rayon::join(|| read(0), || read(1)).into();
    let mut names = BTreeSet::new();
    for input in inputs.iter().flatten() {
        names.extend(input.annotations(options).iter().map(|annotation| annotation.function.value.clone()));
        names.extend(unannotated(&input.unit, input.file).iter().filter(|_| infers).map(|it| it.name.clone()));
    }
    let names = Vec::from_iter(names.into_iter().filter(|name| options.function.as_ref().is_none_or(|it| it == name)));
    let mut changes = FileChanges::default();
    if let Some(input) = inputs[1].as_ref().filter(|_| !names.is_empty()) {
        changes.messages = input.messages.iter().filter(|message| message.is_fault()).cloned().collect();
        changes.missing_headers = input.unit.missing_headers().map(String::from).collect();
        let built_in = models().map(|model| model.name.to_owned());
        changes.models = built_in.chain(input.unit.settings().models.keys().cloned()).collect();
    }
    let inputs = inputs.map(|input| input.map(|input| Arc::new(input.extended(&names, &[]))));
    let mut pairs = Vec::new();
    for name in &names {
        match inputs.each_ref().map(|input| Function::find(input.as_ref()?, name, options)) {
            [Some(old), None] => changes.alone[0].push(old),
            [None, Some(new)] => changes.alone[1].push(new),
            both => pairs.push(both),
        }
    }
    changes.findings = pairs.into_par_iter().with_max_len(1).flat_map(|it| function::findings(it, request)).collect();
    Ok(changes)
}

impl<'a> Changes<'a> {
    fn new(request: &'a Diff, trees: &Trees, findings: Vec<Finding>, files: &[FileChanges]) -> Changes<'a> {
        let mut warnings = Vec::from_iter(survey::missing_headers(files.iter().flat_map(|it| &it.missing_headers)));
        if findings.is_empty() {
            let why = if request.all { "no function was found" } else { "no function has an annotation" };
            let advice = if request.all { "" } else { "; pass `--all` to compare every function" };
            warnings.push(format!("{why}, so nothing was compared{advice}"));
        }
        let (mut entries, mut unchanged, mut unread) = (Vec::new(), 0, Vec::new());
        for finding in findings {
            match finding {
                Finding::Unchanged => unchanged += 1,
                Finding::Unread(name) => unread.push(name),
                Finding::Changed(entry) => entries.push(*entry),
            }
        }
        entries.sort_by_cached_key(Entry::rank);
        if !unread.is_empty() {
            let names = listed(&Vec::from_iter(unread.iter().map(String::as_str)));
            let count = terminal::counted(unread.len(), "function");
            warnings
                .push(format!("{count} cannot be analysed in either version ({names}); `costdist survey` says why"));
        }
        for folder in trees.commit.missing_submodules() {
            let folder = super::input::relative(folder);
            warnings
                .push(format!("the old state of the submodule `{folder}` is not at hand, so it is read as it is now"));
        }
        let mut messages: Vec<Message> = Vec::new();
        for message in files.iter().flat_map(|file| &file.messages) {
            messages.extend((!messages.contains(message)).then(|| message.clone()));
        }
        Changes {
            request,
            commit: trees.commit.id.clone(),
            entries,
            unchanged,
            unread: unread.len(),
            warnings,
            messages,
        }
    }

    /// How many functions break `--fail-above`.
    pub fn failures(&self) -> usize {
        let is_strict = self.request.options.strict && self.request.fail_above.is_some();
        self.entries.iter().filter(|entry| self.fails(entry)).count() + if is_strict { self.unread } else { 0 }
    }

    pub fn fails(&self, entry: &Entry) -> bool {
        match entry.rise() {
            Some(Rise::Beyond(_)) => true,
            Some(Rise::Undecided(_)) => entry.is_strict,
            _ => false,
        }
    }
}

//! Puts edits of tokens into the text that the user wrote.
//!
//! A macro is expanded in place only if an edit falls inside its expansion. A header with edits replaces the line that
//! includes it, and another translation unit that is needed follows the file.

use crate::check::Checker;
use crate::preprocess::Token;
use crate::{FileId, Sources, Span, normalize};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;

/// Headers that include each other are written out until the text is this long.
const MAX_BYTES: usize = 50 << 20;

/// By token index.
#[derive(Default)]
pub struct Edits(BTreeMap<usize, Edit>);

#[derive(Default)]
struct Edit {
    before: String,
    instead: Option<String>,
    after: String,
}

/// New text for parts of files.
type Changes = BTreeMap<Span, String>;

impl Edits {
    /// Edits are made from the outside in, so this goes next to the token.
    pub fn before(&mut self, token: usize, text: &str) {
        self.0.entry(token).or_default().before.push_str(text);
    }

    pub fn after(&mut self, token: usize, text: &str) {
        self.0.entry(token).or_default().after.insert_str(0, text);
    }

    pub fn replace(&mut self, token: usize, text: &str) {
        self.0.entry(token).or_default().instead = Some(text.into());
    }

    /// After the token and all that follows it so far.
    pub fn behind(&mut self, token: usize, text: &str) {
        self.0.entry(token).or_default().after.push_str(text);
    }

    /// Gives the tokens with their edits, and leaves `replacement` in their place.
    pub fn take(&mut self, tokens: &[Token], range: Range<usize>, replacement: &str) -> String {
        let text = self.spell(tokens, range.clone());
        for at in range.clone() {
            let instead = Some(if at == range.start { replacement } else { "" }.to_owned());
            self.0.insert(at, Edit { instead, ..Edit::default() });
        }
        text
    }

    fn spell(&self, tokens: &[Token], range: Range<usize>) -> String {
        let piece = |at: usize| match self.0.get(&at) {
            Some(edit) => {
                format!("{}{}{}", edit.before, edit.instead.as_deref().unwrap_or(&tokens[at].text), edit.after)
            }
            None => tokens[at].text.to_string(),
        };
        Vec::from_iter(range.map(piece)).join(" ")
    }

    fn changes(&self, tokens: &[Token], sources: &Sources) -> Changes {
        let (mut changes, mut done) = (Changes::new(), 0);
        for &at in self.0.keys() {
            if at < done {
                continue;
            }
            let span = tokens[at].span;
            let is_alike = |token: &&Token| token.span == span;
            let group = at - tokens[..at].iter().rev().take_while(is_alike).count()
                ..at + tokens[at..].iter().take_while(is_alike).count();
            done = group.end;
            let is_outside = |(&at, edit): (&usize, &Edit)| {
                edit.instead.is_none()
                    && (edit.before.is_empty() || at == group.start)
                    && (edit.after.is_empty() || at + 1 == group.end)
            };
            let written = sources.text(span);
            let text = if self.0.range(group.clone()).all(is_outside) {
                let before = self.0.get(&group.start).map_or("", |edit| &edit.before);
                format!("{before}{written}{}", self.0.get(&(group.end - 1)).map_or("", |edit| &edit.after))
            } else {
                self.spell(tokens, group) + &"\n".repeat(written.matches('\n').count())
            };
            // `return(x)` and `else(x)++` have no space in which to begin a name.
            let follows_word =
                sources.file(span.file).text[..span.start as usize].ends_with(|last: char| last.is_alphanumeric());
            let joins = follows_word && text.starts_with(|first: char| first.is_alphanumeric());
            changes.insert(span, if joins { format!(" {text}") } else { text });
        }
        changes
    }
}

struct Writer<'a> {
    sources: &'a Sources,
    changes: Changes,
    /// For each file, its `#include` lines whose file is known.
    includes: Vec<Vec<(Span, FileId)>>,
    /// The files that have edits or include one that has.
    edited: BTreeSet<FileId>,
    open: Vec<FileId>,
    text: String,
}

/// The `needed` translation units, one after another.
pub fn render(checker: &Checker, edits: &[Edits], needed: &BTreeSet<usize>) -> String {
    let sources = checker.sources;
    let units = needed.iter().map(|&unit| (&checker.units[unit], &edits[unit]));
    let changes: Changes = units.flat_map(|(unit, edits)| edits.changes(&unit.preprocessed.tokens, sources)).collect();
    let includes: Vec<_> = (0..sources.files.len()).map(|file| includes(sources, FileId(file as u32))).collect();
    let mut edited: BTreeSet<FileId> = changes.keys().map(|span| span.file).collect();
    while let Some((line, _)) =
        includes.iter().flatten().find(|(line, file)| edited.contains(file) && !edited.contains(&line.file))
    {
        edited.insert(line.file);
    }
    let mut writer = Writer { sources, changes, includes, edited, open: Vec::new(), text: String::new() };
    for &unit in needed {
        writer.text.extend((unit > 0).then_some('\n'));
        writer.write(checker.units[unit].file);
    }
    writer.text
}

impl Writer<'_> {
    fn write(&mut self, id: FileId) {
        let (file, folder) =
            (self.sources.file(id), self.sources.file(FileId::MAIN).path.parent().unwrap_or(Path::new("")));
        let first = Span { file: id, start: 0, end: 0 };
        let changes = self
            .changes
            .range(first..)
            .take_while(|(span, _)| span.file == id)
            .map(|(span, text)| (*span, Ok(text.clone())));
        let mut parts: Vec<(Span, Result<String, FileId>)> = changes.collect();
        parts.extend(self.includes[id.0 as usize].iter().map(|&(line, included)| (line, Err(included))));
        parts.sort_by_key(|part| part.0);
        self.open.push(id);
        let mut at = 0;
        for (span, part) in parts.into_iter().map(|(span, part)| (span.start as usize..span.end as usize, part)) {
            if span.start < at {
                continue;
            }
            self.copy(&file.text[at..span.start]);
            at = span.end;
            match part {
                Ok(text) => self.text += &text,
                Err(included) if self.open.contains(&included) => {}
                Err(included) if self.edited.contains(&included) && self.text.len() < MAX_BYTES => {
                    self.write_header(included)
                }
                Err(included) if file.path.parent() != Some(folder) && file.text[span.clone()].ends_with('"') => {
                    let path = &self.sources.file(included).path;
                    self.text += &format!("#include \"{}\"", path.strip_prefix(folder).unwrap_or(path).display());
                }
                Err(_) => self.text += &file.text[span],
            }
        }
        self.copy(&file.text[at..]);
        self.open.pop();
    }

    fn copy(&mut self, text: &str) {
        self.text += &if self.open.len() > 1 { text.replace("#pragma once", "") } else { text.to_owned() };
    }

    fn write_header(&mut self, id: FileId) {
        let is_once = self.sources.file(id).text.contains("#pragma once");
        if is_once {
            self.text += &format!("#ifndef COSTDIST_HEADER_{0}\n#define COSTDIST_HEADER_{0}\n", id.0);
        }
        self.write(id);
        self.text += if is_once { "\n#endif\n" } else { "\n" };
    }
}

/// Each `#include` up to the end of its file name, with the file that was read under that name.
fn includes(sources: &Sources, id: FileId) -> Vec<(Span, FileId)> {
    let file = sources.file(id);
    let include = |start: usize, line: &str| {
        let operand = line.trim_start().strip_prefix('#')?.trim_start().strip_prefix("include")?.trim_start();
        let name = operand.strip_prefix(['"', '<'])?.split(['"', '>']).next()?;
        let beside = normalize(&file.path.parent()?.join(name));
        let find =
            |fits: &dyn Fn(&Path) -> bool| sources.files.iter().position(|other| !other.synthetic && fits(&other.path));
        let found = find(&|path| normalize(path) == beside).or_else(|| find(&|path| path.ends_with(name)))?;
        let end = start + line.len() - operand.len() + name.len() + 2;
        (end <= start + line.len())
            .then_some((Span { file: id, start: start as u32, end: end as u32 }, FileId(found as u32)))
    };
    let lines = file
        .text
        .split_inclusive(['\n', '\r'])
        .scan(0, |start, line| Some((std::mem::replace(start, *start + line.len()), line)));
    lines.filter_map(|(start, line)| include(start, line)).collect()
}

//! `costdist.lock`: the weights that were measured.

use crate::annotation::parse_value;
use costdist_algebra::Rat;
use serde::Deserialize;
use std::collections::BTreeMap;
use toml::Value;

pub const LOCK_FILE: &str = "costdist.lock";

const FORMAT_VERSION: i64 = 1;

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
pub struct Lock {
    #[serde(default, rename = "calibration")]
    pub entries: Vec<Entry>,
}

/// The calibration of one annotation.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
pub struct Entry {
    /// From the folder of the lock file, with `/`.
    pub file: String,
    pub function: String,
    pub model: String,
    /// The clauses of the annotation that describe inputs.
    pub inputs: String,
    /// A digest of the code and the flags.
    pub key: String,
    pub compiler: String,
    pub compiler_version: String,
    pub meter: String,
    pub fitted_runs: usize,
    pub fitted_error: f64,
    /// Of the runs that were not fitted.
    pub runs: usize,
    pub worst_error: f64,
    #[serde(default)]
    pub spread: f64,
    #[serde(default)]
    pub notes: Vec<String>,
    /// By function, and then by edge or term. What is not listed costs 0.
    #[serde(default)]
    pub weights: BTreeMap<String, BTreeMap<String, f64>>,
    /// Edges, by function.
    #[serde(default)]
    pub never_run: BTreeMap<String, Vec<String>>,
}

impl Lock {
    /// The error goes on from "costdist.lock cannot be used:".
    pub fn read(text: &str) -> Result<Lock, String> {
        let fault = |error: toml::de::Error| {
            let line = error.span().map_or(0, |span| text.bytes().take(span.start).filter(|it| *it == b'\n').count());
            format!("line {}: {}; restore it, or delete it and calibrate again", line + 1, error.message())
        };
        match toml::from_str::<toml::Table>(text).map_err(fault)?.get("version") {
            Some(Value::Integer(FORMAT_VERSION)) => {}
            Some(other) => return Err(format!("it has version {other}, and this costdist reads {FORMAT_VERSION}")),
            None => return Err("it has no `version`; restore it, or delete it and calibrate again".into()),
        }
        let lock: Lock = toml::from_str(text).map_err(fault)?;
        for entry in &lock.entries {
            let weights = entry.weights.values().flat_map(BTreeMap::values);
            let mut figures = weights.chain([&entry.fitted_error, &entry.worst_error, &entry.spread]);
            if let Some(bad) = figures.find(|figure| decimal(**figure).is_none()) {
                return Err(format!("`{}` has the figure {bad}, which is no cost; calibrate again", entry.function));
            }
        }
        Ok(lock)
    }

    pub fn text(&self) -> String {
        let mut entries = Vec::from_iter(&self.entries);
        entries.sort_by_key(|entry| (&entry.file, &entry.function, &entry.model, &entry.inputs));
        let head = format!("# Written by `costdist calibrate`. Commit it with the code.\nversion = {FORMAT_VERSION}\n");
        head + &String::from_iter(entries.into_iter().map(Entry::text))
    }
}

impl Entry {
    /// Whether both are for the same annotation.
    pub fn is_for(&self, other: &Entry) -> bool {
        self.measures(&other.file, &other.function, &other.model) && self.inputs == other.inputs
    }

    pub(crate) fn measures(&self, file: &str, function: &str, model: &str) -> bool {
        self.file == file && self.function == function && self.model == model
    }

    pub(crate) fn weight(&self, function: &str, name: &str) -> Option<Rat> {
        decimal(*self.weights.get(function)?.get(name)?)
    }

    pub(crate) fn all_weights(&self) -> impl Iterator<Item = Rat> {
        self.weights.values().flat_map(BTreeMap::values).filter_map(|weight| decimal(*weight))
    }

    fn text(&self) -> String {
        let words = [
            ("file", &self.file),
            ("function", &self.function),
            ("model", &self.model),
            ("inputs", &self.inputs),
            ("key", &self.key),
            ("compiler", &self.compiler),
            ("compiler_version", &self.compiler_version),
            ("meter", &self.meter),
        ];
        let mut text = "\n[[calibration]]\n".to_owned();
        text.extend(words.map(|(key, value)| format!("{key} = {}\n", quoted(value))));
        text += &format!("fitted_runs = {}\nfitted_error = {}\n", self.fitted_runs, number(self.fitted_error));
        text += &format!("runs = {}\nworst_error = {}\n", self.runs, number(self.worst_error));
        text.extend((self.spread > 0.0).then(|| format!("spread = {}\n", number(self.spread))));
        text.extend((!self.notes.is_empty()).then(|| format!("notes = {}\n", list(&self.notes))));
        for (function, weights) in &self.weights {
            text += &format!("\n[calibration.weights.{}]\n", quoted(function));
            text.extend(weights.iter().map(|(name, weight)| format!("{} = {}\n", quoted(name), number(*weight))));
        }
        text.extend((!self.never_run.is_empty()).then_some("\n[calibration.never_run]\n"));
        text.extend(self.never_run.iter().map(|(function, edges)| format!("{} = {}\n", quoted(function), list(edges))));
        text
    }
}

/// The number that the shortest digits of `value` spell, so that 0.1 is exactly a tenth.
fn decimal(value: f64) -> Option<Rat> {
    (value.is_finite() && value >= 0.0).then(|| parse_value(&format!("{:e}", value.abs())).ok())?
}

fn number(value: f64) -> String {
    if value == 0.0 || (1e-6..1e15).contains(&value) { value.to_string() } else { format!("{value:e}") }
}

/// On one line, as a key must be.
fn quoted(text: &str) -> String {
    let escape = |letter: char| match letter {
        '"' | '\\' => format!("\\{letter}"),
        _ if letter.is_control() => format!("\\u{:04x}", letter as u32),
        _ => letter.into(),
    };
    format!("\"{}\"", String::from_iter(text.chars().map(escape)))
}

fn list(items: &[String]) -> String {
    format!("[\n{}]", String::from_iter(items.iter().map(|item| format!("  {},\n", quoted(item)))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use costdist_algebra::number::ratio;

    #[test]
    fn what_is_written_is_read_again() {
        let weights = [("entry", 7.0), ("loop 1 end, rounds % 4", 0.1), ("if 1 true", 2.5e-9)];
        let entry = Entry {
            inputs: "f(\"a\\\"\n\u{7f}é\")".into(),
            worst_error: 0.004,
            spread: 0.01,
            notes: vec!["'''".into()],
            weights: [("g in b.c".into(), weights.map(|(name, weight)| (name.into(), weight)).into())].into(),
            never_run: [("f".into(), vec!["if 2 false".into()])].into(),
            ..Entry::default()
        };
        assert_eq!(entry.weight("g in b.c", "loop 1 end, rounds % 4"), Some(ratio(1, 10)));
        let lock = Lock { entries: vec![entry.clone(), Entry { model: "z".into(), ..entry }] };
        assert_eq!(Lock::read(&lock.text()), Ok(lock.clone()));
        assert!(Lock::read(&lock.text().replace("= 7", "= -7")).unwrap_err().contains("-7"));
        assert!(Lock::read(&lock.text().replace("= 7", "= nan")).is_err());
        assert!(Lock::read("version = 2\nnew = 1").unwrap_err().contains("version 2"));
        assert!(Lock::read("version = 1\n<<<<<<< HEAD").unwrap_err().starts_with("line 2"));
    }
}

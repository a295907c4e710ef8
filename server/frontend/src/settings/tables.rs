//! The tables of compilers, flags and targets. Each file in `tables/` explains its format, and `build.rs` converts it.

use super::pattern::{Patterns, fits, weight};
use rustc_hash::FxHashMap;
use serde::Deserialize;
use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

/// How many names the mentions are kept for.
const MAX_REMEMBERED: usize = 50_000;

pub static COMMANDS: LazyLock<Commands> =
    LazyLock::new(|| read(include_str!(concat!(env!("OUT_DIR"), "/commands.json"))));

pub static TARGETS: LazyLock<Targets> = LazyLock::new(|| {
    let mut targets: Targets = read(include_str!(concat!(env!("OUT_DIR"), "/targets.json")));
    for rule in &mut targets.rules {
        let names = rule.defines.split_whitespace().filter_map(|define| define.split('=').next());
        rule.names = names.map(|name| without_template(name).unwrap_or(name.into())).collect();
    }
    targets
});

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Commands {
    pub programs: Meanings,
    /// By dialect.
    pub options: BTreeMap<String, Meanings>,
}

/// Patterns, each with its effects.
#[derive(Deserialize)]
#[serde(from = "BTreeMap<String, String>")]
pub struct Meanings(Vec<(String, String)>);

pub struct Meaning<'a> {
    pub effects: &'static str,
    pub value: Value<'a>,
    pub weight: usize,
}

/// What `$` stands for.
#[derive(Clone, Copy)]
pub enum Value<'a> {
    Joined(&'a str),
    NextWord,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Targets {
    pub foreign: Patterns,
    pub library: Vec<LibraryMacros>,
    pub rules: Vec<Rule>,
    #[serde(skip)]
    mentions: Mutex<FxHashMap<String, Arc<[Mention]>>>,
}

/// A list of a rule that has a pattern for some name.
pub struct Mention {
    pub rule: usize,
    pub list: List,
    pub weight: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum List {
    Defines,
    Open,
    Unsure,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LibraryMacros {
    pub headers: Patterns,
    pub open: Patterns,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Rule {
    pub when: String,
    pub assume: String,
    pub defines: String,
    pub ranges: String,
    pub open: Patterns,
    pub unsure: Patterns,
    pub has: Patterns,
    pub doubted: String,
    /// Those of `defines`.
    #[serde(skip)]
    pub names: Patterns,
}

impl Targets {
    pub fn mentions(&self, name: &str) -> Arc<[Mention]> {
        let mut known = self.mentions.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(mentions) = known.get(name) {
            return mentions.clone();
        }
        if known.len() == MAX_REMEMBERED {
            known.clear();
        }
        let lists = self.rules.iter().enumerate().flat_map(|(index, rule)| {
            [(index, List::Defines, &rule.names), (index, List::Open, &rule.open), (index, List::Unsure, &rule.unsure)]
        });
        let mentions =
            lists.filter_map(|(rule, list, patterns)| Some(Mention { rule, list, weight: patterns.fit(name)? }));
        known.entry(name.into()).or_insert(mentions.collect()).clone()
    }
}

impl From<BTreeMap<String, String>> for Meanings {
    fn from(table: BTreeMap<String, String>) -> Meanings {
        let rows = table.iter().flat_map(|(keys, effects)| keys.split_whitespace().map(move |key| (key, effects)));
        Meanings(rows.map(|(pattern, effects)| (pattern.into(), effects.clone())).collect())
    }
}

impl Meanings {
    /// That of the most specific pattern.
    pub fn of<'a>(&'static self, word: &'a str) -> Option<Meaning<'a>> {
        let meaning = |(pattern, effects): &'static (String, String)| {
            Some(Meaning { value: capture(pattern, word)?, effects, weight: weight(pattern) })
        };
        self.0.iter().filter_map(meaning).max_by_key(|meaning| meaning.weight)
    }
}

fn read<'a, T: Deserialize<'a>>(table: &'a str) -> T {
    serde_json::from_str(table).expect("the table is well formed")
}

fn capture<'a>(pattern: &str, word: &'a str) -> Option<Value<'a>> {
    let Some((start, end)) = pattern.split_once('$') else { return fits(pattern, word).then_some(Value::Joined("")) };
    let value = word.strip_prefix(start)?.strip_suffix(end)?;
    match () {
        _ if !end.is_empty() || start.ends_with(['=', '-', ':', ',']) => Some(Value::Joined(value)),
        _ if value.is_empty() => Some(Value::NextWord),
        _ if start.starts_with("--") || start == "-specs" => value.strip_prefix('=').map(Value::Joined),
        _ => Some(Value::Joined(value)),
    }
}

fn without_template(name: &str) -> Option<String> {
    Some(format!("{}*{}", name.split_once('{')?.0, name.split_once('}')?.1))
}

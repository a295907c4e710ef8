//! `costdist.toml`. The schema in `schemas/` describes the same format.

use super::facts::Facts;
use super::quoting::{flag_lines, split};
use super::{CostModel, DataModel, Flags, Operation, Policy, PricedName, SettingsProblem};
use crate::annotation::{MODELS, parse_loop_fact, parse_value};
use crate::calibration::{Instrument, Recipe};
use crate::normalize;
use crate::suggest::{advice, closest};
use costdist_algebra::number::is_negative;
use costdist_algebra::{Int, Rat};
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

const FORMAT_VERSION: &str = "1";
const KEYS: [&str; 12] = [
    "version",
    "include_paths",
    "defines",
    "data_model",
    "compile_commands",
    "compile_flags",
    "ignored_flags",
    "strict",
    "library",
    "loops",
    "annotations",
    "models",
];
const MODEL_KEYS: [&str; 5] = ["unit", "weights", "pairs", "functions", "calibration"];
const CALIBRATION_KEYS: [&str; 7] = ["compiler", "meter", "sources", "link", "repeats", "size", "timeout"];

#[derive(Default)]
pub struct Config {
    pub flags: Flags,
    pub data_model: Option<DataModel>,
    /// The compilation database or its folder, and what to say if it is not there.
    pub database: Option<(PathBuf, SettingsProblem)>,
    pub compile_flags: Vec<String>,
    pub ignored_flags: Vec<String>,
    pub models: BTreeMap<String, CostModel>,
    pub recipes: BTreeMap<String, Recipe>,
    pub policy: Policy,
    pub facts: Facts,
}

type Key<'a> = Spanned<DeString<'a>>;
type Value<'a> = Spanned<DeValue<'a>>;

/// Reads what it can, and adds the rest to `problems`.
pub fn read(path: &Path, text: &Arc<str>, problems: &mut Vec<SettingsProblem>) -> Config {
    let mut reader = Reader { path, text, problems: Vec::new() };
    // TOML has no lone CR and no wide spaces, but files from old Macs and web pages do. Offsets stay as they are.
    let mut plain = if text.contains('\n') { text.to_string() } else { text.replace('\r', "\n") };
    plain = plain.replace('\u{a0}', "  ");
    let config = match DeTable::parse(&plain) {
        Ok(table) => reader.config(table.get_ref()),
        Err(error) => {
            reader.fault(error.span().unwrap_or_default(), format!("this is not TOML: {}", error.message()));
            Config::default()
        }
    };
    reader.problems.sort_by_key(|problem| problem.range.start);
    problems.append(&mut reader.problems);
    config
}

struct Reader<'a> {
    path: &'a Path,
    text: &'a Arc<str>,
    problems: Vec<SettingsProblem>,
}

impl Reader<'_> {
    fn config(&mut self, table: &DeTable) -> Config {
        let mut config = Config::default();
        if let Some(version) = table.get("version")
            && version.get_ref().as_integer().is_none_or(|number| number.as_str() != FORMAT_VERSION)
        {
            self.fault(version.span(), format!("this costdist reads only `version = {FORMAT_VERSION}`"));
            return config;
        }
        let folder = self.path.parent().unwrap_or(self.path);
        let resolve = |path: &str| normalize(&folder.join(path.replace('\\', "/")));
        for (key, value) in table {
            match self.known(key.get_ref(), key.span(), "a key of costdist.toml", &KEYS) {
                Some("include_paths") => {
                    config.flags.include_paths = self.strings(value).into_iter().map(resolve).collect()
                }
                Some("defines") => config.flags.defines = self.defines(value),
                Some("data_model") => config.data_model = self.data_model(value),
                Some("compile_commands") => {
                    let missing = SettingsProblem::new(
                        self.path,
                        self.text,
                        value.span(),
                        "no compilation database is there".into(),
                    );
                    config.database = self.string(value).map(|path| (resolve(path), missing));
                }
                Some("compile_flags") => config.compile_flags = flag_lines(&self.strings(value).join("\n")),
                Some("ignored_flags") => {
                    config.ignored_flags = self.strings(value).into_iter().map(String::from).collect()
                }
                Some("strict") => {
                    config.policy.strict =
                        self.expect(value.get_ref().as_bool(), value, "`true` or `false`").unwrap_or(false)
                }
                Some("library") => {
                    let word = self
                        .string(value)
                        .and_then(|it| self.known(it, value.span(), "a value of `library`", &["counted", "uncounted"]));
                    config.facts.counts_library = word == Some("counted");
                }
                Some("loops") => {
                    for text in self.strings(value) {
                        match parse_loop_fact(text) {
                            Ok(fact) => config.facts.loops.push(fact),
                            Err(fault) => self.fault(value.span(), format!("in `{text}`: {}", fault.message)),
                        }
                    }
                }
                Some("annotations") => {
                    config.facts.home = self.path.into();
                    for (file, texts) in self.table(value) {
                        let (path, texts) = (resolve(file.get_ref()), self.strings(texts));
                        config.policy.annotated.push(PricedName {
                            name: path.to_string_lossy().into(),
                            path: self.path.into(),
                            range: file.span(),
                        });
                        config.facts.annotations.extend(texts.into_iter().map(|text| (path.clone(), text.to_owned())));
                    }
                }
                Some("models") => {
                    for (name, model) in self.table(value) {
                        let mut costs = self.model(name, model, &mut config.policy.priced);
                        let recipe = self.recipe(model, &mut costs);
                        config.recipes.extend(recipe.map(|recipe| (name.get_ref().to_string(), recipe)));
                        config.models.insert(name.get_ref().to_string(), costs);
                    }
                }
                _ => {}
            }
        }
        config
    }

    fn defines(&mut self, value: &Value) -> Vec<String> {
        let defines = self.strings(value);
        if let Some(bad) = defines.iter().find(|define| !define.starts_with(|c: char| c.is_alphabetic() || c == '_')) {
            self.fault(value.span(), format!("`{bad}` is not a define; write \"NAME\" or \"NAME=VALUE\""));
        }
        defines.into_iter().map(String::from).collect()
    }

    fn data_model(&mut self, value: &Value) -> Option<DataModel> {
        let name = self.string(value)?;
        let inside_quotes = value.span().start + 1..value.span().end - 1;
        DataModel::named(name).or_else(|| {
            self.known(name, inside_quotes, "a data model", &DataModel::NAMES.map(|(name, _)| name))
                .and_then(DataModel::named)
        })
    }

    fn model(&mut self, name: &Key, value: &Value, priced: &mut Vec<PricedName>) -> CostModel {
        let text = name.get_ref();
        if MODELS.iter().any(|model| model.name == text) {
            self.fault(name.span(), format!("`{text}` is a built-in model; give yours another name"));
        } else if text.is_empty() || !text.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-')) {
            self.fault(name.span(), "a model's name has only letters, digits, `_` and `-`".into());
        }
        let mut model = CostModel { unit: "units".into(), ..CostModel::default() };
        for (key, value) in self.table(value) {
            match self.known(key.get_ref(), key.span(), "a key of a model", &MODEL_KEYS) {
                Some("unit") => model.unit = self.string(value).unwrap_or_default().into(),
                Some("weights") => model.weights = self.weights(value),
                Some("pairs") => {
                    for (first, seconds) in self.table(value) {
                        if let Some(first) = self.operation(first) {
                            model.pairs.extend(
                                self.weights(seconds).into_iter().map(|(second, weight)| ((first, second), weight)),
                            );
                        }
                    }
                }
                Some("functions") => {
                    for (key, cost) in self.table(value) {
                        let name = key.get_ref().to_string();
                        model.functions.extend(self.weight(cost).map(|cost| (name.clone(), cost)));
                        priced.push(PricedName { name, path: self.path.into(), range: key.span() });
                    }
                }
                _ => {}
            }
        }
        model
    }

    /// The model's `calibration`. It gives the model a unit if that has none.
    fn recipe(&mut self, model: &Value, costs: &mut CostModel) -> Option<Recipe> {
        let keys = model.get_ref().as_table()?;
        let (heading, table) = keys.iter().find(|(key, _)| key.get_ref() == "calibration")?;
        let mut recipe = Recipe { folder: self.path.parent()?.into(), ..Recipe::default() };
        let (mut meter, mut for_command) = (None, None);
        for (key, value) in self.table(table) {
            let known = self.known(key.get_ref(), key.span(), "a key of a calibration", &CALIBRATION_KEYS);
            for_command = for_command.or(matches!(known, Some("sources" | "link" | "repeats")).then_some(key));
            match known {
                Some("compiler") => recipe.compiler = self.string(value).map(split).unwrap_or_default(),
                Some("meter") => meter = self.string(value).map(split).filter(|words| !words.is_empty()),
                Some("link") => recipe.link = self.string(value).map(split).unwrap_or_default(),
                Some("sources") => {
                    recipe.sources = self.strings(value).iter().map(|it| recipe.folder.join(it)).collect()
                }
                Some("repeats") => recipe.repeats = self.count(value, 1000),
                Some("size") => recipe.size = self.count(value, 1_000_000),
                Some("timeout") => recipe.timeout = self.count(value, 86_400),
                _ => {}
            }
        }
        if recipe.compiler.is_empty() || meter.is_none() {
            let example = "`compiler = \"gcc -O2\"`, and a `meter`: \"callgrind\", \"qemu\" or a command";
            self.fault(heading.span(), format!("a calibration needs a compiler, as in {example}"));
        }
        if !costs.weights.is_empty() || !costs.pairs.is_empty() {
            self.fault(heading.span(), "a calibration finds the weights; remove `weights` and `pairs`".into());
        }
        recipe.meter = match &meter?[..] {
            [only] if only == "callgrind" => Instrument::Callgrind,
            [only] if only == "qemu" => Instrument::Qemu,
            words => return Some(Recipe { meter: Instrument::Command(words.into()), ..recipe }),
        };
        if let Some(key) = for_command {
            self.fault(key.span(), format!("`{}` is only for a meter of your own", key.get_ref()));
        }
        if !keys.iter().any(|(key, _)| key.get_ref() == "unit") {
            costs.unit = "instructions".into();
        }
        Some(recipe)
    }

    fn count(&mut self, value: &Value, most: u64) -> Option<u64> {
        let count = value.get_ref().as_integer().and_then(|it| u64::from_str_radix(it.as_str(), it.radix()).ok());
        self.expect(
            count.filter(|count| (1..=most).contains(count)),
            value,
            &format!("a whole number from 1 to {most}"),
        )
    }

    fn weights(&mut self, value: &Value) -> BTreeMap<Operation, Rat> {
        self.table(value).into_iter().filter_map(|(key, weight)| self.operation(key).zip(self.weight(weight))).collect()
    }

    fn operation(&mut self, key: &Key) -> Option<Operation> {
        let name =
            self.known(key.get_ref(), key.span(), "a class of operation", &Operation::NAMES.map(|(name, _)| name))?;
        Operation::NAMES.into_iter().find(|(known, _)| *known == name).map(|(_, operation)| operation)
    }

    /// A decimal is read from its digits, so 0.1 is exactly a tenth.
    fn weight(&mut self, value: &Value) -> Option<Rat> {
        let weight = match value.get_ref() {
            DeValue::Integer(number) => Int::from_str_radix(number.as_str(), number.radix()).ok().map(Rat::from),
            DeValue::Float(number) => parse_value(number.as_str()).ok(),
            DeValue::String(text) => parse_value(text).ok(),
            _ => None,
        };
        self.expect(
            weight.filter(|weight| !is_negative(weight)),
            value,
            "a cost of 0 or more, such as 2, 0.25 or \"1/3\"",
        )
    }

    fn known(&mut self, word: &str, range: Range<usize>, what: &str, words: &[&'static str]) -> Option<&'static str> {
        let known = words.iter().copied();
        let found = known.clone().find(|known| *known == word);
        if found.is_none() {
            let problem = SettingsProblem::new(
                self.path,
                self.text,
                range,
                format!("`{word}` is not {what}; {}", advice(word, known.clone())),
            );
            self.problems.push(SettingsProblem { replacement: closest(word, known).map(String::from), ..problem });
        }
        found
    }

    fn table<'v, 't>(&mut self, value: &'v Value<'t>) -> Vec<(&'v Key<'t>, &'v Value<'t>)> {
        self.expect(value.get_ref().as_table(), value, "a table").into_iter().flatten().collect()
    }

    fn strings<'v>(&mut self, value: &'v Value) -> Vec<&'v str> {
        let items = self.expect(value.get_ref().as_array(), value, "a list of strings, such as [\"a\", \"b\"]");
        items.into_iter().flatten().filter_map(|item| self.string(item)).collect()
    }

    fn string<'v>(&mut self, value: &'v Value) -> Option<&'v str> {
        self.expect(value.get_ref().as_str(), value, "a string")
    }

    fn expect<T>(&mut self, found: Option<T>, value: &Value, what: &str) -> Option<T> {
        if found.is_none() {
            self.fault(value.span(), format!("expected {what}"));
        }
        found
    }

    fn fault(&mut self, range: Range<usize>, message: String) {
        self.problems.push(SettingsProblem::new(self.path, self.text, range, message));
    }
}

//! Completion inside annotations. It reads the words before the cursor, as the clause is not yet whole.

use crate::snapshot::local;
use crate::{Cancelled, Snapshot};
use costdist_frontend::annotation::{SHAPES, Term, clauses, distributions, models};
use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completion {
    pub label: String,
    pub kind: CompletionKind,
    pub detail: String,
    /// With places to fill in written as `${1:default}`.
    pub snippet: String,
    /// The word at the cursor.
    pub replaces: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CompletionKind {
    Keyword,
    Function,
    Variable,
    Value,
}

const MOST_FUNCTIONS: usize = 20;

/// Label, snippet and detail.
type Entry = (&'static str, &'static str, &'static str);

const OPENINGS: &[Entry] = &[
    ("Toanalyze:", "Toanalyze: ", "Find the distribution of a function's cost"),
    ("Cost:", "Cost: ", "The cost of the statement or prototype below"),
    ("Probability:", "Probability: ${1:1/2}", "How often the condition below holds"),
];
const JOINT: &[Entry] = &[("P(…) =", "P(${1:X, Y}) = ", "A joint mass function")];
const POINTS: &[Entry] = &[("{…}", "{${1:64}: ${2:3/4}, ${3:1500}: ${4:1/4}}", "Values with their probabilities")];
const MEASURES: &[Entry] = &[("cost", "cost", "The step count"), ("return", "return", "The returned integer")];
const LIBRARY: &[Entry] = &[("counted", "counted", "Each function costs what a plain loop does")];
const BUDGETS: &[Entry] = &[
    ("P(cost > …) <= …", "P(cost > ${1:500}) <= ${2:1%}", "Limit the chance of an overrun"),
    ("mean <= …", "mean <= ${1:200}", "Limit the expected cost"),
    ("max <= …", "max <= ${1:900}", "Limit the worst case"),
];

impl Completion {
    /// The snippet with its defaults filled in.
    pub fn plain_text(&self) -> String {
        let mut parts = self.snippet.split("${");
        let first = parts.next().unwrap_or_default().to_owned();
        let filled =
            parts.map(|part| part.trim_start_matches(char::is_numeric).trim_start_matches(':').replacen('}', "", 1));
        (first + &filled.collect::<String>()).replace(r"\$", "$")
    }
}

impl Snapshot {
    pub fn completions(&self, offset: usize) -> Result<Vec<Completion>, Cancelled> {
        let (buffer, text) = (&self.revision.buffer, self.text());
        let Some(comment) = buffer.comment_at(offset) else { return Ok(Vec::new()) };
        let word_start = text[..offset].trim_end_matches(is_word).len();
        let clause = text[comment.start..word_start].rsplit(['\n', '\r', ';']).next().unwrap_or_default();
        let clause = clause.trim_start_matches(['/', '*', '!', ' ', '\t']).trim_end().to_ascii_lowercase();
        let rest = text[offset..comment.end].trim_start_matches(is_word);
        let replaces = word_start..comment.end - rest.len();
        let rest = rest.strip_suffix("*/").unwrap_or(rest).split(['\n', '\r', ';']).next().unwrap_or_default();
        let rest = rest.split("//").next().unwrap_or_default();
        let mut list = List { replaces, rest, items: Vec::new() };

        let Some(opening) = buffer.annotation_before(offset) else {
            let typed = &text[word_start..offset];
            let begins = |entry: &&Entry| clause.is_empty() && !typed.is_empty() && entry.0.starts_with(typed);
            list.fixed(OPENINGS.iter().filter(begins), CompletionKind::Keyword);
            return Ok(list.items);
        };
        let written = &text[opening..word_start];
        match clause.as_str() {
            "" => {
                for Term { name, description, .. } in clauses() {
                    list.add(&format!("{name}:"), CompletionKind::Keyword, description, format!("{name}: "));
                }
                list.fixed(JOINT, CompletionKind::Keyword);
                for name in given_names(written).into_iter().filter(|name| !has_law(written, name)) {
                    list.add(name, CompletionKind::Variable, "Give it a distribution", format!("{name} ~ "));
                }
            }
            "toanalyze:" => {
                let unit = self.unit()?;
                for function in unit.functions().iter().filter(|function| local(function.span).is_some()) {
                    let snippet = format!("{}(${{1}})", function.name.replace('$', r"\$"));
                    list.add(&function.name, CompletionKind::Function, "", snippet);
                }
            }
            "measure:" => list.fixed(MEASURES, CompletionKind::Value),
            "budget:" => list.fixed(BUDGETS, CompletionKind::Value),
            "library:" => list.fixed(LIBRARY, CompletionKind::Value),
            "loop:" | "loop: total" => {
                let (unit, typed) = (self.unit()?, &text[word_start..offset]);
                let own =
                    written.split('(').next().and_then(|opening| opening.split(is_sign).rfind(|it| !it.is_empty()));
                // Finding a function's loops checks it, which is too slow for all of a large file.
                let is_wanted = |name: &&str| own == Some(name) || (!typed.is_empty() && name.starts_with(typed));
                for function in
                    unit.functions().iter().map(|it| it.name.as_str()).filter(is_wanted).take(MOST_FUNCTIONS)
                {
                    for (info, number) in unit.loops(function).iter().zip(1..) {
                        let (name, header) = (format!("{function}#{number}"), unit.sources().text(info.header));
                        let snippet = format!("{} <= ${{1:limit}}", name.replace('$', r"\$"));
                        list.add(&name, CompletionKind::Value, header, snippet);
                    }
                }
            }
            "cost:" => {
                for Term { name, description, .. } in models() {
                    list.add(name, CompletionKind::Value, description, name.into());
                }
                for (name, model) in &self.revision.project.settings(self.path()).0.settings().models {
                    list.add(name, CompletionKind::Value, &model.unit, name.replace('\\', r"\\").replace('$', r"\$"));
                }
            }
            _ if clause.ends_with('~') => {
                for Term { name, example, description } in distributions() {
                    list.add(name, CompletionKind::Function, description, with_places(example));
                }
                list.fixed(POINTS, CompletionKind::Function);
            }
            _ if takes_shape(&clause) => {
                for Term { name, example, description } in SHAPES {
                    list.add(name, CompletionKind::Function, description, with_places(example));
                }
            }
            "given:" => {
                for name in given_names(written).into_iter().filter(|name| has_law(written, name)) {
                    list.add(name, CompletionKind::Variable, "Random input", name.into());
                }
            }
            _ if clause.starts_with("at:") || clause.starts_with("where:") => {
                let expects_name = clause.ends_with([':', ',']);
                for name in parameter_names(written).into_iter().filter(|_| expects_name) {
                    list.add(name, CompletionKind::Variable, "Parameter", name.into());
                }
            }
            _ => {}
        }
        // Straight after the `:` or `~` that opened the list.
        if text[..word_start].ends_with([':', '~']) {
            list.items.iter_mut().for_each(|item| item.snippet.insert(0, ' '));
        }
        Ok(list.items)
    }
}

struct List<'a> {
    replaces: Range<usize>,
    /// What stands after that in the clause.
    rest: &'a str,
    items: Vec<Completion>,
}

impl List<'_> {
    fn add(&mut self, label: &str, kind: CompletionKind, detail: &str, snippet: String) {
        let Some(snippet) = leading_into(self.rest, snippet) else { return };
        let replaces = self.replaces.clone();
        self.items.push(Completion { label: label.into(), kind, detail: detail.into(), snippet, replaces });
    }

    fn fixed<'a>(&mut self, entries: impl IntoIterator<Item = &'a Entry>, kind: CompletionKind) {
        for &(label, snippet, detail) in entries {
            self.add(label, kind, detail, snippet.into());
        }
    }
}

/// The part of a snippet that is not written yet: `uniform` before `(1, n)`. None if `rest` cannot follow it.
fn leading_into(rest: &str, snippet: String) -> Option<String> {
    let Some(next) = rest.trim_start().chars().next().filter(|next| !"),".contains(*next)) else {
        return Some(snippet);
    };
    let tail = snippet.trim_start_matches(is_word);
    let word = &snippet[..snippet.len() - tail.len()];
    match tail.trim_start().chars().next() {
        None => (next != '(').then_some(snippet),
        Some(sign) if !word.is_empty() && (sign == next || (sign == '<' && ">=".contains(next))) => Some(word.into()),
        // A keyword may be put before the rest of its clause.
        Some(_) => (tail.ends_with(' ') && rest.starts_with(' ') && is_word(next)).then(|| snippet.trim_end().into()),
    }
}

/// `uniform(a, b)` as `uniform(${1:a}, ${2:b})`.
fn with_places(example: &str) -> String {
    let Some((name, arguments)) = example.trim_end_matches(')').split_once('(') else { return example.into() };
    let places = arguments.split(", ").zip(1..).map(|(argument, place)| format!("${{{place}:{argument}}}"));
    format!("{name}({})", places.collect::<Vec<_>>().join(", "))
}

fn is_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

fn is_sign(character: char) -> bool {
    !is_word(character)
}

/// At the start of an argument of the call, or of a value in `with:`.
fn takes_shape(clause: &str) -> bool {
    let depth = clause.matches('(').count().saturating_sub(clause.matches(')').count());
    (clause.starts_with("toanalyze:") && depth == 1 && clause.ends_with(['(', ',']))
        || (clause.starts_with("with:") && depth == 0 && clause.ends_with('='))
}

/// Those that stand for numbers: not those of functions or fields, nor words in a string.
fn names(text: &str) -> Vec<&str> {
    let (mut found, mut links) = (Vec::new(), 0);
    for mut rest in text.split('"').step_by(2) {
        while let Some(start) = rest.find(is_word) {
            let after = rest[start..].trim_start_matches(is_word);
            let word = &rest[start..rest.len() - after.len()];
            let is_field = rest[..start].ends_with('.') || rest[..start].ends_with("->") || after.starts_with("->");
            if let Some(shape) = SHAPES.iter().find(|shape| shape.name == word && after.starts_with('(')) {
                links = shape.example.matches(',').count();
            } else if links > 0 {
                links -= 1;
            } else if word.starts_with(char::is_alphabetic)
                && !is_field
                && !after.trim_start().starts_with(['(', '=', '~', '.'])
            {
                found.push(word);
            }
            rest = after;
        }
    }
    found
}

/// The names in the call's arguments and in the values of `with:`.
fn given_names(written: &str) -> Vec<&str> {
    let mut clauses = written.split(['\n', ';']);
    let call = clauses.next().and_then(|call| call.split_once('('));
    let with = clauses.filter_map(|clause| clause.split_once("with:")?.1.split_once('='));
    let mut found: Vec<&str> = Vec::new();
    for name in call.into_iter().chain(with).flat_map(|(_, values)| names(values)) {
        found.extend((!found.contains(&name)).then_some(name));
    }
    found
}

fn has_law(written: &str, name: &str) -> bool {
    written.split(['\n', ';']).skip(1).any(|clause| {
        let joint = || clause.split_once("P(")?.1.split_once(") =");
        let drawn = clause.split_once('~').or_else(joint).map_or("", |(left, _)| left);
        drawn.split(',').any(|input| names(input).first() == Some(&name))
    })
}

fn parameter_names(written: &str) -> Vec<&str> {
    let laws = written.split(['\n', ';']).filter_map(|clause| clause.split_once('~')).map(|(_, law)| law);
    let mentioned = given_names(written).into_iter().chain(laws.flat_map(names));
    let is_law = |name: &str| distributions().any(|entry| entry.name == name);
    let mut found: Vec<&str> = mentioned.filter(|name| !is_law(name) && !has_law(written, name)).collect();
    found.sort_unstable();
    found.dedup();
    found
}

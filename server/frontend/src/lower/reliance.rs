//! What the lowering takes for granted about memory, and the notes that say so.

use std::collections::BTreeMap;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reliance {
    /// The object does not change through other pointers.
    Unaliased(String),
    /// The call leaves the object as it is.
    Spared {
        object: String,
        call: String,
    },
    /// The call at most takes nodes out of the list or the tree.
    Shortened {
        object: String,
        call: String,
    },
    Other(String),
}

/// Objects that are relied on alike share a note, or there would be one for each object and each call.
pub fn notes(all: impl IntoIterator<Item = Reliance>) -> Vec<String> {
    let (mut unaliased, mut others) = (Vec::new(), Vec::new());
    let mut calls: BTreeMap<String, Vec<String>> = BTreeMap::new();
    let mut shortening: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for reliance in all {
        let (list, entry) = match reliance {
            Reliance::Unaliased(object) => (&mut unaliased, format!("`{object}`")),
            Reliance::Spared { object, call } => (calls.entry(format!("`{object}`")).or_default(), call),
            Reliance::Shortened { object, call } => (shortening.entry(object).or_default(), call),
            Reliance::Other(note) => (&mut others, note),
        };
        if !list.contains(&entry) {
            list.push(entry);
        }
    }
    let mut spared: BTreeMap<Vec<String>, Vec<String>> = BTreeMap::new();
    calls.into_iter().for_each(|(object, calls)| spared.entry(calls).or_default().push(object));
    let unaliased = (!unaliased.is_empty())
        .then(|| format!("{} assumed not to change through other pointers", subject(&unaliased)));
    let spared = spared
        .iter()
        .map(|(calls, objects)| format!("{} assumed not to change {}", subject(calls), listed(objects, "or")));
    let shortened = shortening
        .iter()
        .map(|(object, calls)| format!("{} assumed at most to take nodes out of `{object}`", subject(calls)));
    unaliased.into_iter().chain(spared).chain(shortened).chain(others).collect()
}

fn subject(all: &[String]) -> String {
    format!("{} {}", listed(all, "and"), if all.len() == 1 { "is" } else { "are" })
}

fn listed(all: &[String], word: &str) -> String {
    match all {
        [most @ .., last] if !most.is_empty() => format!("{} {word} {last}", most.join(", ")),
        _ => all.concat(),
    }
}

impl From<String> for Reliance {
    fn from(note: String) -> Reliance {
        Reliance::Other(note)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn objects_that_the_same_calls_spare_share_a_note() {
        let spared = |object: &str, call: &str| Reliance::Spared { object: object.into(), call: format!("`{call}`") };
        let all = [spared("a", "f"), spared("a", "g"), spared("b", "f"), spared("b", "g"), spared("c", "g")];
        assert_eq!(
            notes(all),
            ["`f` and `g` are assumed not to change `a` or `b`", "`g` is assumed not to change `c`"]
        );
    }
}

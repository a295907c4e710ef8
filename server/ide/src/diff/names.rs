//! Which size of the old annotation is which of the new one, where their names differ.

use super::Version;
use costdist_analysis::lang::Name;
use costdist_frontend::Sliced;

/// What a name gives a value to.
#[derive(PartialEq)]
enum Role {
    /// By its position, and how many arguments there are.
    Argument(usize, usize),
    /// The last word of the left side of `with:`.
    State(String),
    /// It stands only in laws and conditions.
    Other,
}

/// Pairs of an old name and a new one. A name that both have is taken to mean the same in both.
pub(super) fn matched(before: (Version, &Sliced), after: (Version, &Sliced)) -> Vec<(Name, Name)> {
    let (old, new) = (names(before.1), names(after.1));
    let mut free = Vec::from_iter(new.iter().filter(|name| !old.contains(name)));
    let mut pairs = Vec::new();
    for name in old.iter().filter(|name| !new.contains(name)) {
        let own = role(before.0, name);
        let is_respelt = |other: &&Name| name.eq_ignore_ascii_case(other) && own != Role::Other;
        let is_same = |other: &&Name| match (&own, role(after.0, other)) {
            // Two fields that both versions have are two things.
            (Role::State(a), Role::State(b)) => {
                *a == b || !(after.0.unit.mentions_word(a) && before.0.unit.mentions_word(&b))
            }
            (own, other) => *own == other,
        };
        let place = free.iter().position(is_respelt).or_else(|| free.iter().position(is_same));
        pairs.extend(place.map(|place| (name.clone(), free.remove(place).clone())));
    }
    pairs
}

fn names(sliced: &Sliced) -> Vec<Name> {
    let inputs = sliced.problem.inputs.iter().flat_map(|input| &input.names);
    inputs.chain(&sliced.problem.parameters).cloned().collect()
}

fn role(Version { unit, annotation }: Version, name: &str) -> Role {
    let words = |span| unit.sources().text(span).split(|it: char| !it.is_alphanumeric() && it != '_');
    let mentions = |span| words(span).any(|word| word == name);
    if let Some(place) = annotation.arguments.iter().position(|argument| mentions(argument.span)) {
        return Role::Argument(place, annotation.arguments.len());
    }
    let path = annotation.with.iter().find(|(_, value)| mentions(value.span));
    let last = path.and_then(|(path, _)| words(*path).rfind(|word| word.starts_with(|it: char| !it.is_ascii_digit())));
    last.map_or(Role::Other, |word| Role::State(word.into()))
}

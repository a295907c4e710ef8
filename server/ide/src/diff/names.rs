//! Which size of the old annotation is which of the new one.

use super::Version;
use costdist_analysis::lang::Name;
use costdist_frontend::Sliced;
use costdist_frontend::annotation::Holder;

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

type Named = (Name, Role);

/// For each old name that must change, what it is called now.
pub(super) fn matched(before: (Version, &Sliced), after: (Version, &Sliced)) -> Vec<(Name, Name)> {
    let (mut old, mut new, mut pairs) = (names(before), names(after), Vec::new());
    let is_renamed = |(_, own): &Named, (_, other): &Named| match (own, other) {
        // Two fields that both versions have are two things.
        (Role::State(a), Role::State(b)) => {
            a == b || !(after.0.unit.mentions_word(a) && before.0.unit.mentions_word(b))
        }
        _ => own == other,
    };
    // Inference calls whichever string or list it draws `L` or `K`.
    let is_telling = |(name, role): &Named| *role != Role::Other && !matches!(&**name, "L" | "K");
    type Test<'a> = &'a dyn Fn(&Named, &Named) -> bool;
    let tests: [Test; 4] = [
        &|a, b| a == b,
        &|a, b| a.0.eq_ignore_ascii_case(&b.0) && is_telling(a) && is_telling(b),
        &is_renamed,
        &|a, b| a.0 == b.0 && !matches!((&a.1, &b.1), (Role::Argument(_, old), Role::Argument(_, new)) if old == new),
    ];
    for is_same in tests {
        old.retain(|own| {
            let place = new.iter().position(|other| is_same(own, other));
            pairs.extend(place.map(|place| (own.0.clone(), new.remove(place).0)));
            place.is_none()
        });
    }
    old.retain(|(name, _)| pairs.iter().any(|(_, taken)| taken == name) || new.iter().any(|it| it.0 == *name));
    pairs.extend(old.into_iter().map(|(name, _)| (name.clone(), format!("old_{name}").into())));
    pairs.retain(|(old, new)| old != new);
    pairs
}

fn names((version, sliced): (Version, &Sliced)) -> Vec<Named> {
    let inputs = sliced.problem.inputs.iter().flat_map(|input| &input.names);
    inputs.chain(&sliced.problem.parameters).map(|name| (name.clone(), role(version, name))).collect()
}

fn role(Version { unit, annotation }: Version, name: &str) -> Role {
    let words = |span| unit.sources().text(span).split(|it: char| !it.is_alphanumeric() && it != '_');
    let mentions = |span| words(span).any(|word| word == name);
    if let Some(place) = annotation.arguments.iter().position(|argument| mentions(argument.span)) {
        return Role::Argument(place, annotation.arguments.len());
    }
    let shaped = annotation.shapes.iter().filter_map(|(holder, shape)| match holder {
        Holder::Place(path) => Some((*path, shape.span)),
        Holder::Argument(_) => None,
    });
    let path = annotation.with.iter().map(|(path, value)| (*path, value.span)).chain(shaped).find(|it| mentions(it.1));
    let last = path.and_then(|(path, _)| words(path).rfind(|word| word.starts_with(|it: char| !it.is_ascii_digit())));
    last.map_or(Role::Other, |word| Role::State(word.into()))
}

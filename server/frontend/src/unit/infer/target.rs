//! The one function that a pointer is ever given.

use crate::lower::clues::Place;
use crate::lower::last_word;
use crate::preprocess::Token;
use crate::syntax::words::{closing, find_outside, text};
use crate::{Driver, Unit};

/// Goes by the pointer's name, or for an argument of a `static` function by the calls of that.
pub fn only_target(unit: &Unit, function: &str, place: &Place) -> Option<String> {
    let (main, mut values) = (&unit.units[0], Vec::new());
    match place {
        Place::Entry(Driver::Argument(position)) if main.keeps_private(function) => {
            let tokens = &main.preprocessed.tokens;
            let in_bodies =
                main.outline.items.iter().filter_map(|item| Some(item.definition.as_ref()?.body..item.tokens.end));
            for at in in_bodies.flatten().filter(|&at| text(tokens, at) == function) {
                let arguments = &tokens[at + 2..closing(tokens, at + 1).filter(|_| text(tokens, at + 1) == "(")?];
                let start =
                    (0..*position).fold(0, |start, _| (find_outside(arguments, start, ",") + 1).min(arguments.len()));
                values.push(&arguments[start..find_outside(arguments, start, ",")]);
            }
        }
        Place::Entry(Driver::Argument(_)) => return None,
        Place::Entry(Driver::State(path)) | Place::Node(_, path) => {
            let name = last_word(path);
            for tokens in unit.units.iter().map(|unit| &unit.preprocessed.tokens) {
                for at in (0..tokens.len()).filter(|&at| text(tokens, at) == name && text(tokens, at + 1) == "=") {
                    let rest = &tokens[at + 2..];
                    values.push(&rest[..rest.iter().position(|it| matches!(&*it.text, ";" | "," | "}"))?]);
                }
            }
        }
    }
    let words = |value: &[Token]| {
        Vec::from_iter(
            value.iter().map(|it| it.text.clone()).filter(|it| !matches!(&**it, "&" | "(" | ")" | "void" | "*")),
        )
    };
    let mut names =
        Vec::from_iter(values.into_iter().map(words).filter(|words| !matches!(&words[..], [zero] if &**zero == "0")));
    names.dedup();
    let [only] = &names[..] else { return None };
    let [name] = &only[..] else { return None };
    unit.units
        .iter()
        .any(|unit| unit.outline.definition(name).is_some())
        .then(|| name.to_string())
        .filter(|_| main.outline.names.contains_key(name))
}

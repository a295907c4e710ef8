//! `<ctype.h>` in the C locale.

use super::Lowerer;
use crate::Span;
use crate::flow::build;
use costdist_analysis::lang::{Builtin, Expr, Relation};

/// Each class as pairs of a first and a last character.
const CLASSES: [(&str, &[u8]); 13] = [
    ("isalnum", b"09AZaz"),
    ("isalpha", b"AZaz"),
    ("isascii", b"\x00\x7f"),
    ("isblank", b"\t\t  "),
    ("iscntrl", b"\x00\x1f\x7f\x7f"),
    ("isdigit", b"09"),
    ("isgraph", b"!~"),
    ("islower", b"az"),
    ("isprint", b" ~"),
    ("ispunct", b"!/:@[`{~"),
    ("isspace", b"\t\r  "),
    ("isupper", b"AZ"),
    ("isxdigit", b"09AFaf"),
];

pub fn is_ctype(name: &str) -> bool {
    matches!(name, "tolower" | "toupper") || CLASSES.iter().any(|class| class.0 == name)
}

impl Lowerer<'_, '_> {
    pub(super) fn call_ctype(&mut self, name: &str, character: &Expr, span: Span) -> Expr {
        self.note("`<ctype.h>` is taken to work as in the C locale".into());
        if name.starts_with("to") {
            self.note(format!("`{name}` is taken to leave a negative `char` as it is, which glibc does not"));
        }
        // A conversion of a byte changes only what lies outside every class, and would hide that it is not 0.
        let inner = match character {
            Expr::Builtin(Builtin::Wrap { bits: 8, .. }, inner) if name.starts_with("is") => {
                crate::flow::range(&inner[0], &self.memory.variables)
                    .filter(|it| it.0 >= (-128).into() && it.1 <= 255.into())
                    .map(|_| &inner[0])
            }
            _ => None,
        };
        let character = self.pin(inner.unwrap_or(character).clone(), None);
        let site = Some(self.sites.at(span));
        match CLASSES.iter().find(|class| class.0 == name) {
            // A library may give any number for true.
            Some((_, class)) => {
                let truth = Expr::Unknown(Some((1.into(), u16::MAX.into())), site);
                build::choose(is_in(&character, class), truth, Expr::integer(0), site)
            }
            None if name == "tolower" => lowered(character),
            None => shifted(character, b"az", -32),
        }
    }
}

pub fn lowered(character: Expr) -> Expr {
    shifted(character, b"AZ", 32)
}

fn shifted(character: Expr, class: &[u8], by: i32) -> Expr {
    build::choose(is_in(&character, class), build::add(character.clone(), Expr::integer(by)), character, None)
}

fn is_in(character: &Expr, class: &[u8]) -> Expr {
    let is = |relation, end: u8| build::compare(relation, character.clone(), Expr::integer(end));
    let runs = class.chunks(2).map(|run| match run[0] == run[1] {
        true => is(Relation::Eq, run[0]),
        false => build::and(is(Relation::Ge, run[0]), is(Relation::Le, run[1])),
    });
    runs.fold(Expr::Bool(false), build::or)
}

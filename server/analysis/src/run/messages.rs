//! What both interpreters say about a malformed program.

use crate::lang::{Function, nearest};

pub const NOT_A_CONDITION: &str = "a number is used as a condition";
pub const NOT_A_NUMBER: &str = "a condition is used as a number";
pub const INSIDE_A_RUN: &str =
    "`sum`, `prod`, `argDev` and `expect` cannot stand inside `expect`, and `draw` and `permutation` only at its start";

pub fn no_value(name: &str) -> String {
    format!("`{name}` has no value")
}

pub fn no_function<'a>(name: &str, defined: impl Iterator<Item = &'a Function>) -> String {
    match nearest(name, defined.map(|function| &*function.name).filter(|name| !name.is_empty())) {
        Some(known) => format!("there is no function `{name}`; did you mean `{known}`?"),
        None => format!("there is no function `{name}`"),
    }
}

pub fn argument_count(function: &Function, given: usize) -> String {
    let (name, count) = (&function.name, function.parameters.len());
    format!("`{name}` takes {count} argument{}, not {given}", if count == 1 { "" } else { "s" })
}

pub fn tuple_size(wanted: usize, given: usize) -> String {
    format!("expected {wanted} value{}, found {given}", if wanted == 1 { "" } else { "s" })
}

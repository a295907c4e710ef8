//! What can be done at the cursor: open an annotation's views, or write an annotation.

use super::distribution::current_annotations;
use crate::snapshot::{function_at, local};
use crate::{AnnotationId, Cancelled, Edit, Snapshot, Target};
use costdist_analysis::lang::is_reserved;
use costdist_frontend::{Driver, FunctionInfo, Unit};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Actions {
    pub targets: Vec<Target>,
    /// The function at the cursor, and the edit that gives it a fitting annotation.
    pub annotate: Option<(String, Edit)>,
}

impl Snapshot {
    /// Unless the user `asked`, only signatures and annotations have actions: a light bulb on every line would
    /// hide those of the C language server.
    pub fn actions(&self, offset: usize, asked: bool) -> Result<Actions, Cancelled> {
        let buffer = &self.revision.buffer;
        let in_signature = || buffer.definition_at(offset).is_some_and(|it| offset <= it.signature.end);
        if !(asked || in_signature() || buffer.annotation_before(offset).is_some()) {
            return Ok(Actions::default());
        }
        let unit = self.unit()?;
        let targets = current_annotations(&unit, offset).into_iter().map(|id| id.target(&unit)).collect();
        let annotate = function_at(&unit, offset)
            .filter(|function| asked || AnnotationId::all_of(&unit, &function.name).is_empty())
            .and_then(|function| Some((function.name.clone(), insertion(&unit, function, self.text())?)));
        self.unless_cancelled(Actions { targets, annotate })
    }
}

fn insertion(unit: &Unit, function: &FunctionInfo, text: &str) -> Option<Edit> {
    let start = local(function.span)?.start;
    let line_start = text[..start].rfind(['\n', '\r']).map_or(0, |end| end + 1);
    let before = &text[line_start..start];
    let indent = &before[..before.len() - before.trim_start().len()];
    let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let lines = annotation(unit, &function.name, text).into_iter().map(|line| format!("{indent}// {line}{newline}"));
    // The line may begin inside a comment or another function.
    let (at, opening) = if before == indent { (line_start, "") } else { (start, newline) };
    Some(Edit { range: at..at, text: opening.to_owned() + &lines.collect::<String>() })
}

/// The first value that drives the cost is drawn at random, and the others stay symbolic.
pub(crate) fn annotation(unit: &Unit, function: &str, text: &str) -> Vec<String> {
    let (parameters, drivers, model) = unit.drivers_of_every_loop(function);
    let mut names = Names { text, taken: Vec::new() };
    let mut arguments = vec!["_".to_owned(); parameters.len()];
    let mut state = Vec::new();
    for driver in &drivers {
        match driver {
            Driver::Argument(index) => arguments[*index] = names.for_driver(&parameters[*index]),
            Driver::State(place) => state.push(format!("{place} = {}", names.for_driver(last_word(place)))),
        }
    }
    let mut lines = vec![format!("Toanalyze: {function}({})", arguments.join(", "))];
    if let Some(random) = names.taken.first().cloned() {
        let limit = if names.taken.iter().any(|name| name == "n") { "limit" } else { "n" };
        lines.push(format!("  {random} ~ uniform(1, {})", names.fresh(limit.into())));
    }
    lines.extend((!state.is_empty()).then(|| format!("  with: {}", state.join(", "))));
    lines.extend(model.map(|model| format!("  cost: {model}")));
    lines
}

fn last_word(place: &str) -> &str {
    let mut words = place.rsplit(|character: char| !character.is_ascii_alphanumeric() && character != '_');
    words.find(|word| word.starts_with(|first: char| !first.is_ascii_digit())).unwrap_or("x")
}

struct Names<'a> {
    text: &'a str,
    taken: Vec<String>,
}

impl Names<'_> {
    /// Random inputs are written with a capital.
    fn for_driver(&mut self, c_name: &str) -> String {
        let mut name: String = c_name.trim_start_matches(|it: char| !it.is_ascii_alphabetic()).to_owned();
        name.retain(|character| character.is_ascii_alphanumeric() || character == '_');
        if name.is_empty() {
            name.push('x');
        }
        if self.taken.is_empty() {
            name[..1].make_ascii_uppercase();
        }
        self.fresh(name)
    }

    fn fresh(&mut self, wanted: String) -> String {
        let is_macro = |name: &str| self.text.contains(&format!("define {name} "));
        let is_free = |name: &String| {
            !(self.taken.contains(name) || is_reserved(name) || is_macro(name) || name == "out" || name == "P")
        };
        let numbered = (2..).map(|number| format!("{wanted}{number}"));
        let name = [wanted.clone()].into_iter().chain(numbered).find(is_free).unwrap_or(wanted);
        self.taken.push(name.clone());
        name
    }
}

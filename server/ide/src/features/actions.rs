//! What can be done at the cursor: open an annotation's views, or write an annotation.

use super::panel::current_annotations;
use crate::snapshot::{function_at, local};
use crate::{AnnotationId, Cancelled, Edit, Snapshot, Target};
use costdist_frontend::{FunctionInfo, Unit};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Actions {
    pub targets: Vec<Target>,
    /// The function at the cursor, and the edit that gives it a fitting annotation.
    pub annotate: Option<(String, Edit)>,
    /// The function at the cursor, if its model is calibrated, and the arguments of the command that calibrates it.
    pub calibrate: Option<(String, Vec<String>)>,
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
        let mut annotations = current_annotations(&unit, offset).into_iter().map(|id| id.of(&unit));
        let measured = annotations.find(|annotation| unit.recipe(annotation).is_some());
        let calibrate = measured.map(|it| (it.function.value.clone(), self.calibration_arguments(&it.function.value)));
        self.unless_cancelled(Actions { targets, annotate, calibrate })
    }

    /// With the editor's own flags, as they are part of what a calibration is valid for.
    fn calibration_arguments(&self, function: &str) -> Vec<String> {
        let flags = &self.revision.project.overrides(self.path()).flags;
        let mut arguments =
            vec!["calibrate".into(), self.path().display().to_string(), format!("--function={function}")];
        arguments.extend(flags.include_paths.iter().map(|folder| format!("-I{}", folder.display())));
        arguments.extend(flags.defines.iter().map(|define| format!("-D{define}")));
        arguments
    }
}

pub(super) fn insertion(unit: &Unit, function: &FunctionInfo, text: &str) -> Option<Edit> {
    let start = local(function.span)?.start;
    let line_start = text[..start].rfind(['\n', '\r']).map_or(0, |end| end + 1);
    let before = &text[line_start..start];
    let indent = &before[..before.len() - before.trim_start().len()];
    let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let lines = annotation(unit, &function.name);
    let whole = Vec::from_iter(lines.iter().map(|line| line.trim_start_matches("Toanalyze:").trim())).join("; ");
    if lines.is_empty() || unit.annotations().iter().any(|known| known.text == whole) {
        return None;
    }
    let lines = lines.into_iter().map(|line| format!("{indent}// {line}{newline}"));
    // The line may begin inside a comment or another function.
    let (at, opening) = if before == indent { (line_start, "") } else { (start, newline) };
    Some(Edit { range: at..at, text: opening.to_owned() + &lines.collect::<String>() })
}

/// The lines of an inferred annotation. There are none for a function that cannot be read.
pub(crate) fn annotation(unit: &Unit, function: &str) -> Vec<String> {
    let lines = unit.inferred_annotation(function).unwrap_or_default().into_iter().enumerate();
    lines.map(|(at, line)| if at == 0 { format!("Toanalyze: {line}") } else { format!("  {line}") }).collect()
}

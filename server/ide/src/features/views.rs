//! The stages of the analysis as documents.

use crate::reading::refusal_text;
use crate::report::Report;
use crate::{Cancelled, Snapshot, Target};
use costdist_algebra::Cancel;
use costdist_analysis::{Solution, Stage, Step, Values};
use costdist_frontend::Buffer;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum View {
    Instrumented,
    Sliced,
    Probability,
    Pure,
    Closed,
    Derivation,
}

impl View {
    pub const ALL: [View; 6] =
        [View::Instrumented, View::Sliced, View::Probability, View::Pure, View::Closed, View::Derivation];

    pub fn name(self) -> &'static str {
        match self {
            View::Instrumented => "instrumented",
            View::Sliced => "sliced",
            View::Probability => "probability",
            View::Pure => "pure",
            View::Closed => "closed",
            View::Derivation => "derivation",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            View::Instrumented => "instrumented code",
            View::Sliced => "sliced program",
            View::Probability => "probability program",
            View::Pure => "pure form",
            View::Closed => "closed form",
            View::Derivation => "derivation",
        }
    }
}

/// Where `function` is defined in instrumented code.
pub fn definition_in(code: &str, function: &str) -> Option<usize> {
    let buffer = Buffer::new(code.into());
    code.match_indices(function).map(|(start, _)| start).find(|&start| {
        buffer.function_name_at(start) == Some(start..start + function.len())
            && buffer.definition_at(start).is_some_and(|definition| definition.signature.contains(&start))
    })
}

impl Snapshot {
    /// Where there is no such stage, the document is a comment that says why.
    pub fn view(&self, target: &Target, view: View) -> Result<String, Cancelled> {
        let unit = self.unit()?;
        let text = match target.find(&unit) {
            Err(reason) => Err(reason),
            Ok(id) if view == View::Instrumented => unit.instrumented(id.of(&unit)).map_err(|refusal| {
                refusal.diagnostics.into_iter().next().map(|diagnostic| diagnostic.message).unwrap_or_default()
            }),
            Ok(id) => (*self.report(id)?).as_ref().map_err(String::clone).and_then(|it| self.program(it, view)),
        };
        let explain = |reason: String| format!("// No {}: {}\n", view.title(), reason.replace(char::is_control, " "));
        self.unless_cancelled(text.unwrap_or_else(explain))
    }

    fn program(&self, report: &Report, view: View) -> Result<String, String> {
        let solution = report.solution.as_ref().ok_or_else(|| refusal_text(report))?;
        let stage = |stage| solution.stage(stage, &report.values, &self.cancel).map(|program| program.to_string());
        match view {
            View::Probability => stage(Stage::Probability),
            View::Pure => stage(Stage::Pure),
            View::Closed => stage(Stage::Closed),
            View::Derivation => derivation(solution, &report.values, &self.cancel),
            View::Instrumented | View::Sliced => Ok(solution.problem().program.to_string()),
        }
    }
}

/// The record of how the answer at these values was found, as numbered lines.
pub fn derivation(solution: &Solution, values: &Values, cancel: &Cancel) -> Result<String, String> {
    let steps = solution.derivation_at(values, cancel);
    let width = steps.iter().map(|step| step.rule.len()).max().ok_or("no rule was applied")?;
    let number_width = steps.len().to_string().len();
    let line = |(index, step): (usize, &Step)| {
        let detail = step.detail.replace('\n', &format!("\n{}", " ".repeat(number_width + width + 4)));
        let mark = if step.approximate { "  // over-approximates" } else { "" };
        format!("{:>number_width$}. {:<width$}  {detail}{mark}\n", index + 1, step.rule)
    };
    let lines: String = steps.iter().enumerate().map(line).collect();
    Ok(format!("// The rules that derive P{}, in the order of their use.\n{lines}", solution.problem().name))
}

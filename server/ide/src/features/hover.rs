//! The hover on an annotated function, its calls, its annotation and its loops.

use super::hints::for_loops;
use crate::markdown::{code, code_block, escape};
use crate::reading::{
    Reading, is_claim, measure_name, measure_text, obstacle, reads_at_a_glance, refusal_text, status_name,
};
use crate::report::{Report, Verdict};
use crate::snapshot::{function_at, local, touches};
use crate::{AnnotationId, Cancelled, Snapshot, Target, Theme, View, plot, text};
use base64::prelude::{BASE64_STANDARD, Engine};
use costdist_analysis::Solution;
use costdist_analysis::lang::Expr;
use costdist_frontend::{Diagnostic, Span, Subject, Unit};
use serde::Deserialize;
use std::ops::Range;

const PICTURE_BARS: usize = 64;
const TEXT_BARS: usize = 12;
const TEXT_BAR_WIDTH: usize = 28;
/// The rest of a longer formula is left to the closed form's document.
const MAX_FORMULA_LINES: usize = 12;
const MAX_LINE_LENGTH: usize = 300;
const MAX_NOTES: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hover {
    pub range: Range<usize>,
    pub markdown: String,
}

#[derive(Clone, Copy, Default)]
pub struct HoverOptions<'a> {
    pub plot: PlotStyle,
    pub theme: Theme,
    /// Gives the address of a view, or of the panel, for clients that can follow a link.
    pub link: Option<&'a Linker<'a>>,
}

type Linker<'a> = dyn Fn(&Target, Option<View>) -> String + 'a;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PlotStyle {
    Svg,
    #[default]
    Text,
    Off,
}

impl Snapshot {
    pub fn hover(&self, offset: usize, options: HoverOptions) -> Result<Option<Hover>, Cancelled> {
        let Some(unit) = self.annotated_unit()? else { return Ok(None) };
        let Some((range, ids)) = self.annotations_named_at(&unit, offset) else {
            return self.unless_cancelled(self.loop_hover(&unit, offset, options));
        };
        let cards = ids.into_iter().map(|id| self.card(&unit, id, options)).collect::<Result<Vec<_>, _>>()?;
        self.unless_cancelled((!cards.is_empty()).then(|| Hover { range, markdown: cards.join("\n\n---\n\n") }))
    }

    /// The annotation written at `offset`, or those of the function whose name is there.
    fn annotations_named_at(&self, unit: &Unit, offset: usize) -> Option<(Range<usize>, Vec<AnnotationId>)> {
        if let Some(id) = AnnotationId::at(unit, offset) {
            return Some((local(id.of(unit).span)?, vec![id]));
        }
        // The unit also knows definitions that macros hide from the buffer's tree.
        let defined = function_at(unit, offset).filter(|function| touches(function.name_span, offset));
        if let Some(function) = defined.filter(|function| unit.sources().text(function.name_span) == function.name) {
            return Some((local(function.name_span)?, AnnotationId::all_of(unit, &function.name)));
        }
        let name = self.revision.buffer.function_name_at(offset)?;
        Some((name.clone(), AnnotationId::all_of(unit, &self.text()[name])))
    }

    fn card(&self, unit: &Unit, id: AnnotationId, options: HoverOptions) -> Result<String, Cancelled> {
        let (annotation, report) = (id.of(unit), self.report(id)?);
        let title = code(&id.title(unit));
        let report = match &*report {
            Ok(report) => report,
            Err(reason) => return Ok(format!("{title} · **error**\n\n{}", escape(reason))),
        };
        let heading =
            |verdict: &str| format!("{title} {} · **{}**", escape(&measure_text(annotation, report)), escape(verdict));
        let reading = Reading::of(report, &self.cancel).filter(|reading| is_claim(&reading.general));
        let Some((reading, solution)) = reading.zip(report.solution.as_ref()) else {
            let place = obstacle(report).map_or(String::new(), |diagnostic| place(unit, diagnostic.span));
            return Ok(format!(
                "{}\n\n{place}{}",
                heading(status_name(report.answer.status)),
                escape(&refusal_text(report))
            ));
        };
        let mut lines = remarks(unit, report, &reading);
        lines.push(escape(&format!("Target: {}, {}", unit.target(), unit.settings().data_model.name())));
        lines.extend(options.link.map(|link| links(&id.target(unit), link)));
        Ok(self.lay_out(
            heading(&reading.verdict(report)),
            measure_name(annotation),
            solution,
            &reading,
            lines,
            options,
        ))
    }

    fn loop_hover(&self, unit: &Unit, offset: usize, options: HoverOptions) -> Option<Hover> {
        let function = function_at(unit, offset)?;
        let id = for_loops(unit, &function.name)?;
        let (statement, keyword) = self.revision.buffer.loop_at(offset)?;
        let info = unit.loops(&function.name).into_iter().find(|info| info.span.start as usize == statement.start)?;
        let report = self.report(id).ok()?;
        let report = (*report).as_ref().ok()?;
        let (solution, reading) = self.read_subject(id, Subject::Trips(info.span), report)?;
        let heading =
            format!("Trips of this loop in one call of {} · **{}**", code(&id.title(unit)), reading.verdict(report));
        let markdown =
            self.lay_out(heading, "trips", &solution, &reading, warnings(report.doubts()).collect(), options);
        is_claim(&reading.general).then_some(Hover { range: keyword, markdown })
    }

    /// Editors give a hover little height, so all below the plot is one paragraph.
    fn lay_out(
        &self,
        heading: String,
        measure: &str,
        solution: &Solution,
        reading: &Reading,
        last_lines: Vec<String>,
        options: HoverOptions,
    ) -> String {
        let mut blocks = vec![heading];
        let formula = shortened(text::formula(&reading.general, measure));
        blocks.extend((!formula.is_empty()).then(|| code_block("costdist", &formula)));
        let mut lines: Vec<String> =
            figures(reading).into_iter().chain(general_facts(reading)).chain(last_lines).collect();
        let status = reading.sample.status;
        match (options.plot, &reading.sample.at) {
            (PlotStyle::Svg, Some(at)) => {
                let bars = solution.bars(&reading.values, PICTURE_BARS, &self.cancel);
                let height = picture_height(formula.len() + lines.len());
                if let Some(svg) = plot::svg(&bars, status, &at.mean, options.theme, height) {
                    lines.insert(
                        0,
                        format!("![distribution](data:image/svg+xml;base64,{})", BASE64_STANDARD.encode(svg)),
                    );
                }
            }
            (PlotStyle::Text, Some(_)) => {
                let bars = solution.bars(&reading.values, TEXT_BARS, &self.cancel);
                let histogram = text::histogram(&bars, status, TEXT_BAR_WIDTH);
                blocks.extend((!histogram.is_empty()).then(|| code_block("text", &histogram)));
            }
            _ => {}
        }
        blocks.push(lines.join("  \n"));
        blocks.join("\n\n")
    }
}

fn place(unit: &Unit, span: Span) -> String {
    let file = unit.sources().file(span.file);
    let line = file.text[..span.start as usize].replace("\r\n", "\n").matches(['\n', '\r']).count() + 1;
    match local(span) {
        Some(_) => format!("Line {line}: "),
        None => format!("In {}, line {line}: ", code(&file.path.file_name().unwrap_or_default().to_string_lossy())),
    }
}

/// VS Code scrolls a hover of more than 250 pixels, so the picture takes what the heading and the text leave.
fn picture_height(text_lines: usize) -> f64 {
    const BELOW_HEADING: f64 = 198.0;
    const LINE: f64 = 19.0;
    (BELOW_HEADING - LINE * text_lines as f64).clamp(46.0, 96.0)
}

fn figures(reading: &Reading) -> Option<String> {
    let figures: Vec<String> =
        reading.statistics().into_iter().map(|(label, figure)| format!("{label} **{}**", escape(&figure))).collect();
    let place = match (reading.values.is_empty(), reading.is_example) {
        (true, _) => String::new(),
        (false, true) => format!("For example, at {}: ", escape(&reading.values_text())),
        (false, false) => format!("At {}: ", escape(&reading.values_text())),
    };
    (!figures.is_empty()).then(|| place + &figures.join(" · "))
}

/// What holds at all values of the parameters, and the assumptions for it.
fn general_facts(reading: &Reading) -> Option<String> {
    let answer = &reading.general;
    let show = |formula: &Expr| reads_at_a_glance(formula).then(|| code(&formula.to_string()));
    let between = |low: &Option<Expr>, high: &Option<Expr>| {
        Some(format!("{} to {}", show(low.as_ref()?)?, show(high.as_ref()?)?))
    };
    let mut facts = Vec::new();
    if reading.is_general() {
        if answer.certain.is_empty() {
            let limits = answer.bounds.as_ref().and_then(|bounds| between(&bounds.mean_low, &bounds.mean_high));
            facts.extend(answer.mean.as_ref().and_then(show).or(limits).map(|mean| format!("mean {mean}")));
            let range = between(&answer.min, &answer.max).filter(|_| answer.bounds.is_none());
            facts.extend(range.map(|range| format!("range {range}")));
        }
        facts.extend(answer.terminates.as_ref().and_then(show).map(|it| format!("terminates with probability {it}")));
    }
    // The first line has said at which values an answer holds that is not general.
    let is_stated = reading.is_general() || answer.assumptions.len() != reading.values.len();
    let assumed = (is_stated && !answer.assumptions.is_empty()).then(|| code(&text::conditions(&answer.assumptions)));
    if facts.is_empty() {
        return assumed.map(|assumed| format!("Assuming {assumed}"));
    }
    let is_plain = answer.growth.as_deref() == Some("1") || !answer.certain.is_empty();
    facts.extend(answer.growth.iter().filter(|_| !is_plain).map(|growth| format!("grows as {}", code(growth))));
    facts.extend(assumed.map(|assumed| format!("assuming {assumed}")));
    let opening = if reading.scope.is_general() { "In general".into() } else { format!("Only{}", reading.scope) };
    Some(format!("{}: {}", escape(&opening), facts.join(" · ")))
}

fn warnings(all: &[Diagnostic]) -> impl Iterator<Item = String> {
    all.iter().take(MAX_NOTES).map(|warning| format!("⚠ {}", escape(&warning.message)))
}

fn remarks(unit: &Unit, report: &Report, reading: &Reading) -> Vec<String> {
    let mut lines: Vec<String> = warnings(report.doubts()).collect();
    if let Some(sliced) = report.sliced.as_ref().filter(|sliced| !sliced.blind_spots.is_empty()) {
        let line = |warning: &Diagnostic| format!("⚠ {}{}", place(unit, warning.span), escape(&warning.message));
        lines.extend(sliced.blind_spots.iter().take(MAX_NOTES).map(line));
    } else if let Some(sliced) = report.sliced.as_ref().filter(|sliced| sliced.counts_nothing) {
        let other = if sliced.model == "operations" { "iterations" } else { "operations" };
        lines.push(format!("The {} model counts nothing here; try `cost: {other}`.", code(&sliced.model)));
    }
    for budget in &report.budgets {
        let mark = match budget.verdict {
            Verdict::Holds => '✓',
            Verdict::Fails => '✗',
            Verdict::Undecided => '?',
        };
        lines.push(format!("{mark} {}", escape(&budget.message)));
        lines.extend(budget.warnings.iter().map(|warning| format!("⚠ {}", escape(warning))));
    }
    let notes = reading.notes(report);
    lines.extend(notes.iter().take(MAX_NOTES).map(|note| format!("Note: {}", escape(note))));
    lines.extend((notes.len() > MAX_NOTES).then(|| format!("… and {} more notes", notes.len() - MAX_NOTES)));
    lines
}

fn links(target: &Target, address: &Linker) -> String {
    let views = View::ALL.into_iter().map(|view| (view.name(), Some(view)));
    let all = [("Explore", None)].into_iter().chain(views);
    all.map(|(label, link)| format!("[{label}]({})", address(target, link))).collect::<Vec<_>>().join(" · ")
}

fn shortened(mut lines: Vec<String>) -> Vec<String> {
    if lines.len() > MAX_FORMULA_LINES {
        let hidden = lines.len() - (MAX_FORMULA_LINES - 1);
        lines.truncate(MAX_FORMULA_LINES - 1);
        lines.push(format!("// {hidden} more lines in the closed form"));
    }
    let cut = |line: String| match line.char_indices().nth(MAX_LINE_LENGTH) {
        Some((end, _)) => format!("{} …", &line[..end]),
        None => line,
    };
    lines.into_iter().map(cut).collect()
}

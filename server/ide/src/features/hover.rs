//! The hover on an annotated function, its calls, its annotation and its loops.

use super::card::Card;
use super::hints::for_loops;
use crate::markdown::{code, escape, plain_text};
use crate::reading::{
    Reading, exact_mean, is_claim, measure_name, measure_text, obstacle, reads_at_a_glance, refusal_text, status_name,
};
use crate::report::{BudgetResult, Report, Verdict};
use crate::snapshot::{function_at, local, touches};
use crate::{AnnotationId, Cancelled, Snapshot, Target, Theme, View, text};
use costdist_analysis::Status;
use costdist_analysis::lang::Expr;
use costdist_frontend::{Diagnostic, Span, Subject, Unit};
use serde::Deserialize;
use std::ops::Range;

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

impl Hover {
    /// For clients that take no Markdown. Pictures are left out.
    pub fn plain_text(&self) -> String {
        plain_text(&self.markdown)
    }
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

    pub(super) fn card(&self, unit: &Unit, id: AnnotationId, options: HoverOptions) -> Result<String, Cancelled> {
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
        let mut lead = vec![heading(&reading.verdict(report))];
        lead.extend(verdicts(&report.budgets).into_iter().chain(leading_mean(&reading)).chain(figures(&reading)));
        lead.extend(cautions(unit, report));
        let mut details = Vec::from_iter(general_facts(&reading).into_iter().chain(notes(report, &reading)));
        details.extend(options.link.map(|link| links(&id.target(unit), link)));
        details.push(escape(&format!("Target: {}, {}", unit.target(), unit.settings().data_model.name())));
        let formula = text::formula(&reading.general, measure_name(annotation));
        Ok(Card { lead, formula, details }.lay_out(solution, &reading, options, &self.cancel))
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
        let card = Card {
            lead: [heading].into_iter().chain(figures(&reading)).chain(warnings(report.doubts())).collect(),
            formula: text::formula(&reading.general, "trips"),
            details: Vec::from_iter(general_facts(&reading)),
        };
        let markdown = card.lay_out(&solution, &reading, options, &self.cancel);
        is_claim(&reading.general).then_some(Hover { range: keyword, markdown })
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

/// Where the mean is all that is exact, it goes before the bounds.
fn leading_mean(reading: &Reading) -> Option<String> {
    const LONGEST: usize = 200;
    let is_alone = reading.general.status == Status::Bounded && reading.is_general() && !reading.values.is_empty();
    let mean = exact_mean(&reading.general).filter(|_| is_alone)?.to_string();
    (mean.len() <= LONGEST).then(|| format!("Mean {}", code(&mean)))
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
            let mean = exact_mean(answer).and_then(show).or(limits).filter(|_| leading_mean(reading).is_none());
            facts.extend(mean.map(|mean| format!("mean {mean}")));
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
    let grows = if answer.bounds.is_some() || answer.pmf.is_none() { "grows at most" } else { "grows" };
    let is_plain = answer.growth.as_deref() == Some("1") || !answer.certain.is_empty();
    facts.extend(answer.growth.iter().filter(|_| !is_plain).map(|growth| format!("{grows} as {}", code(growth))));
    facts.extend(assumed.map(|assumed| format!("assuming {assumed}")));
    let opening = if reading.scope.is_general() { "In general".into() } else { format!("Only{}", reading.scope) };
    Some(format!("{}: {}", escape(&opening), facts.join(" · ")))
}

fn warnings(all: &[Diagnostic]) -> impl Iterator<Item = String> {
    all.iter().take(MAX_NOTES).map(|warning| format!("⚠ {}", escape(&warning.message)))
}

/// What the numbers cannot be trusted without.
fn cautions(unit: &Unit, report: &Report) -> Vec<String> {
    let mut lines: Vec<String> = warnings(report.doubts()).collect();
    if let Some(sliced) = report.sliced.as_ref().filter(|sliced| !sliced.blind_spots.is_empty()) {
        let line = |warning: &Diagnostic| format!("⚠ {}{}", place(unit, warning.span), escape(&warning.message));
        lines.extend(sliced.blind_spots.iter().take(MAX_NOTES).map(line));
    } else if let Some(sliced) = report.sliced.as_ref().filter(|sliced| sliced.counts_nothing) {
        let other = if sliced.model == "operations" { "iterations" } else { "operations" };
        lines.push(format!("The {} model counts nothing here; try `cost: {other}`.", code(&sliced.model)));
    }
    lines
}

/// Those that fail come first.
fn verdicts(budgets: &[BudgetResult]) -> Vec<String> {
    let mut lines = Vec::new();
    for (verdict, mark) in [(Verdict::Fails, '✗'), (Verdict::Undecided, '?'), (Verdict::Holds, '✓')] {
        for budget in budgets.iter().filter(|budget| budget.verdict == verdict) {
            lines.push(format!("{mark} {}", escape(&budget.message)));
            lines.extend(budget.warnings.iter().map(|warning| format!("⚠ {}", escape(warning))));
        }
    }
    lines
}

fn notes(report: &Report, reading: &Reading) -> Vec<String> {
    let notes = reading.notes(report);
    let mut lines = Vec::from_iter(notes.iter().take(MAX_NOTES).map(|note| format!("Note: {}", escape(note))));
    lines.extend((notes.len() > MAX_NOTES).then(|| format!("… and {} more notes", notes.len() - MAX_NOTES)));
    lines
}

fn links(target: &Target, address: &Linker) -> String {
    let views = View::ALL.into_iter().map(|view| (view.name(), Some(view)));
    let all = [("Explore", None)].into_iter().chain(views);
    all.map(|(label, link)| format!("[{label}]({})", address(target, link))).collect::<Vec<_>>().join(" · ")
}

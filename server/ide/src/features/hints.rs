//! Inlay hints: a summary at the signature, figures at each loop, and a mark on each budget that holds.

use super::LoopFigures;
use crate::reading::{Reading, exact_mean, guess_mark, is_claim, measure_text, reads_at_a_glance};
use crate::report::{BudgetResult, Report, Scope, Verdict};
use crate::snapshot::local;
use crate::text::{amount, brief, interval, percent};
use crate::{AnnotationId, Cancelled, Snapshot};
use costdist_algebra::Rat;
use costdist_analysis::lang::{Expr, Relation};
use costdist_analysis::{Answer, Interval, Open, Status};
use costdist_frontend::annotation::Annotation;
use costdist_frontend::{Span, Unit};
use rustc_hash::FxHashSet;
use serde::Deserialize;
use std::ops::Range;

/// VS Code cuts a line's hints off after this many characters.
const WIDEST_LABEL: usize = 43;
const ELIDED: &str = "…";
/// Stands for values that take too much room. The tooltip names them.
const SOME_VALUES: &str = " at some values";

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hint {
    pub offset: usize,
    pub label: String,
    /// Plain text.
    pub tooltip: String,
    /// Other labels that are true, for a line with little room; the most telling first.
    pub shorter: Vec<String>,
}

impl Hint {
    /// With the first label that fits, or else the shortest.
    pub(crate) fn new(offset: usize, labels: impl IntoIterator<Item = String>, tooltip: String) -> Option<Hint> {
        let mut shorter = Vec::from_iter(labels);
        let label = shorter.iter().min_by_key(|label| width(label).max(WIDEST_LABEL))?.clone();
        shorter.retain(|other| width(other) < width(&label));
        Some(Hint { offset, label, tooltip, shorter })
    }

    /// Shortens hints until those of each line fit in VS Code, which would cut `100%` to `10…`. They must be in order.
    pub fn fit(hints: &mut [Hint], text: &str) {
        for line in hints.chunk_by_mut(|a, b| !text[a.offset..b.offset].contains(['\n', '\r'])) {
            while line.iter().map(|hint| width(&hint.label)).sum::<usize>() > WIDEST_LABEL {
                // With no shorter label left on the line, the last hint leaves its figures to its tooltip.
                let with_choice = line.iter().rposition(|hint| !hint.shorter.is_empty());
                let Some(index) = with_choice.or(line.iter().rposition(|hint| hint.label != ELIDED)) else { break };
                let hint = &mut line[index];
                hint.label = hint.shorter.first().map_or(ELIDED.into(), String::clone);
                hint.shorter.retain(|other| width(other) < width(&hint.label));
            }
        }
    }
}

/// As VS Code counts it.
fn width(label: &str) -> usize {
    label.encode_utf16().count()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct HintOptions {
    pub summary: bool,
    pub trip_counts: bool,
    pub cost_shares: bool,
    pub budgets: bool,
}

impl Default for HintOptions {
    fn default() -> HintOptions {
        HintOptions { summary: true, trip_counts: true, cost_shares: true, budgets: true }
    }
}

impl Snapshot {
    /// The annotations that may have hints in `range`.
    pub fn hinted(&self, range: Range<usize>) -> Result<Vec<AnnotationId>, Cancelled> {
        let Some(unit) = self.annotated_unit()? else { return Ok(Vec::new()) };
        let shows = |span: Span| local(span).is_some_and(|span| span.start <= range.end && range.start <= span.end);
        let visible: FxHashSet<&String> =
            unit.functions().iter().filter(|function| shows(function.span)).map(|function| &function.name).collect();
        let mut ids = self.annotations()?;
        ids.retain(|id| {
            let annotation = id.of(&unit);
            shows(annotation.span) || visible.contains(&annotation.function.value)
        });
        Ok(ids)
    }

    pub fn hints(&self, id: AnnotationId, options: HintOptions) -> Result<Vec<Hint>, Cancelled> {
        let unit = self.unit()?;
        let has_loops =
            (options.trip_counts || options.cost_shares) && for_loops(&unit, &id.of(&unit).function.value) == Some(id);
        let report = self.report_before_loops(id, has_loops)?;
        let Ok(report) = &*report else { return Ok(Vec::new()) };
        let Some(reading) = Reading::of(report, &self.cancel) else { return Ok(Vec::new()) };
        let mut hints = Vec::new();
        if options.summary {
            hints.extend(summary_hint(&unit, id, report, &reading));
        }
        if options.budgets {
            hints.extend(report.budgets.iter().filter_map(|budget| budget_hint(budget, report)));
        }
        if has_loops {
            let loops = self.loop_figures(id)?;
            hints.extend(loops.iter().filter_map(|figures| {
                loop_hint(loop_place(self.text(), figures, &loops)?, figures, &reading, guess_mark(report), options)
            }));
        }
        self.unless_cancelled(hints)
    }
}

/// The annotation whose inputs a function's loops are measured under: the first that measures cost.
pub(super) fn for_loops(unit: &Unit, function: &str) -> Option<AnnotationId> {
    AnnotationId::all_of(unit, function).into_iter().min_by_key(|id| id.of(unit).measures_return)
}

fn budget_hint(budget: &BudgetResult, report: &Report) -> Option<Hint> {
    let offset = local(budget.span).filter(|_| budget.verdict == Verdict::Holds)?.end;
    let (mark, caveat) = if budget.warnings.is_empty() { ('✓', "") } else { ('⚠', ", with a warning") };
    let scope = Scope::only(&report.values).to_string();
    let labels = [scope.as_str(), SOME_VALUES].map(|scope| format!("{mark} holds{scope}{caveat}"));
    Hint::new(offset, labels, [std::slice::from_ref(&budget.message), &budget.warnings].concat().join("\n"))
}

fn summary_hint(unit: &Unit, id: AnnotationId, report: &Report, reading: &Reading) -> Option<Hint> {
    let annotation = id.of(unit);
    let sliced = report.sliced.as_ref()?;
    let (before, after) = if annotation.measures_return { ("returns ", "") } else { ("", sliced.unit.as_str()) };
    let labels = match &reading.general.terminates {
        Some(chance) if *chance == Expr::integer(0) => {
            vec![format!("never ends{}{}", reading.scope, guess_mark(report))]
        }
        chance => {
            let caveat = [if chance.is_some() { ", may not end" } else { "" }, guess_mark(report)].concat();
            summaries(reading, after).into_iter().map(|text| format!("{before}{text}{caveat}")).collect()
        }
    };
    let figures = reading.statistics().into_iter().map(|(label, figure)| format!("{label} {figure}"));
    let tooltip = format!(
        "{}: {}, {}. {}{}",
        id.title(unit),
        measure_text(annotation, report),
        reading.verdict(report),
        figures.collect::<Vec<_>>().join(", "),
        at_values(reading)
    );
    Hint::new(summary_place(unit, annotation)?, labels, tooltip)
}

/// After the signature; but after the annotation's call if the function is in a header or has others.
fn summary_place(unit: &Unit, annotation: &Annotation) -> Option<usize> {
    let name = &annotation.function.value;
    let is_first = AnnotationId::all_of(unit, name).first().is_some_and(|first| first.of(unit).span == annotation.span);
    let function = unit.functions().iter().find(|function| function.name == *name).filter(|_| is_first);
    if let Some(signature_end) = function.and_then(|function| local(function.signature_end)) {
        return Some(signature_end.end);
    }
    let written = unit.sources().text(annotation.span);
    Some(local(annotation.span)?.start + written.lines().next()?.trim_end().len())
}

/// After the header; but a body on the same line is not pushed aside, unless another loop starts there too.
fn loop_place(text: &str, figures: &LoopFigures, all: &[LoopFigures]) -> Option<usize> {
    let header_end = local(figures.info.header)?.end;
    let rest = text[header_end..].split(['\n', '\r']).next()?.trim_end();
    let line = text[..header_end].rfind(['\n', '\r']).map_or(0, |end| end + 1)..=header_end + rest.len();
    let is_alone = all.iter().filter(|other| line.contains(&(other.info.header.end as usize))).count() == 1;
    Some(if is_alone && rest.trim() != "{" { *line.end() } else { header_end })
}

fn loop_hint(offset: usize, figures: &LoopFigures, whole: &Reading, mark: &str, options: HintOptions) -> Option<Hint> {
    let share = figures.share.as_ref().filter(|_| options.cost_shares).map(|share| interval(share, whole_percent));
    let heat = if figures.is_hottest { "▲ " } else { "" };
    let place = if figures.is_share_general { String::new() } else { at_values(whole) };
    let share_label = share.as_ref().map(|share| format!("{heat}{share} of cost{place}"));
    let trips = figures.trips.as_ref().filter(|_| options.trip_counts).map_or(Vec::new(), |it| summaries(it, "trips"));
    let join = |trips: &String, share| format!("{} · {share}", trips.strip_suffix(&place).unwrap_or(trips));
    let joined = share_label.iter().flat_map(|share| trips.iter().map(move |trips| join(trips, share)));
    // The hottest loop keeps its mark longest, and the others their trips.
    let (before, after) = if figures.is_hottest { (share_label.clone(), None) } else { (None, share_label.clone()) };
    let labels = Vec::from_iter(joined.chain(before).chain(trips.clone()).chain(after).map(|label| label + mark));

    let mut tooltip = Vec::from_iter(trips.first().map(|trips| format!("In one call of the function: {trips}.")));
    tooltip.extend(share.map(|share| {
        let hottest = if figures.is_hottest { " No other loop costs as much by itself." } else { "" };
        format!("With all that it holds, the loop takes {share} of the mean cost{}.{hottest}", at_values(whole))
    }));
    Hint::new(offset, labels, tooltip.join(" "))
}

/// Ways to sum an answer up, the most telling first.
fn summaries(reading: &Reading, unit: &str) -> Vec<String> {
    let mut texts = if is_claim(&reading.general) { formula_summaries(&reading.general, unit) } else { Vec::new() };
    texts.iter_mut().for_each(|text| *text += &reading.scope.to_string());
    if let Some(at) = reading.sample.at.as_ref().filter(|at| at.range != Interval::default()) {
        let figure = match at.range.exact() {
            Some(only) => amount(&brief(only), unit),
            None if at.mean.exact().is_some() => format!("mean {}", amount(&interval(&at.mean, brief), unit)),
            None => amount(&interval(&at.range, brief), unit),
        };
        let is_open = at.range.high.is_none() && at.mean.exact().is_none();
        let text = if is_open { "no upper limit".into() } else { figure };
        let numbers = text.clone() + &at_values(reading);
        // With no parameters a formula is only a number, and a long fraction reads worse than a decimal.
        let is_plain = !reading.is_general();
        texts.insert(if is_plain { 0 } else { texts.len() }, numbers);
        texts.extend((!reading.values.is_empty()).then(|| text + SOME_VALUES));
    }
    texts
}

fn formula_summaries(answer: &Answer, unit: &str) -> Vec<String> {
    let counted = |formula: &Expr| amount(&formula.to_string(), unit);
    let [min, max, mean] = [answer.min.as_ref(), answer.max.as_ref(), exact_mean(answer)]
        .map(|formula| formula.filter(|it| reads_at_a_glance(it)));
    if answer.status == Status::Bounded {
        if exact_mean(answer).is_some() {
            let with_max = mean.iter().zip(max).map(|(mean, max)| format!("mean {}, at most {max}", counted(mean)));
            return with_max.chain(mean.map(|mean| format!("mean {}", counted(mean)))).collect();
        }
        let open = answer.open.as_ref().map(Open::shown).filter(reads_at_a_glance);
        let short = answer.ceiling.as_ref().filter(|it| reads_at_a_glance(it));
        let worst = max.or(short).or(open.as_ref()).map(|max| format!("at most {}", counted(max)));
        let both = min.iter().zip(max).map(|(min, max)| amount(&format!("{min} to {max}"), unit));
        return both.chain(worst).collect();
    }
    if !answer.certain.is_empty() {
        let varying: Vec<_> = answer.certain.iter().filter(|piece| !matches!(piece.value, Expr::Number(_))).collect();
        return match (&answer.certain[..], &varying[..]) {
            ([only], _) | (_, &[only]) if only.conditions.len() <= 1 && is_usual(&only.conditions) => {
                vec![counted(&only.value)]
            }
            _ => mean.iter().map(|mean| counted(mean)).collect(),
        };
    }
    let Some(mean) = mean else { return Vec::new() };
    let with_max = max.iter().map(|max| format!("mean {}, max {max}", counted(mean)));
    with_max.chain([format!("mean {}", counted(mean))]).collect()
}

/// Only that a size is not empty or negative, which a summary may leave unsaid.
fn is_usual(conditions: &[Expr]) -> bool {
    conditions.iter().all(|condition| {
        matches!(condition, Expr::Compare(Relation::Le, low, size)
            if matches!(**size, Expr::Var(_)) && (**low == Expr::integer(0) || **low == Expr::integer(1)))
    })
}

fn at_values(reading: &Reading) -> String {
    if reading.values.is_empty() { String::new() } else { format!(" at {}", reading.values_text()) }
}

fn whole_percent(share: &Rat) -> String {
    let hundredths = share * Rat::from(100);
    let nearest = hundredths.round();
    let is_rough = !hundredths.denominator().is_one() && nearest > 0.into() && nearest < 100.into();
    if is_rough { format!("≈{nearest}%") } else { percent(share) }
}

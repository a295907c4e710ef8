//! What a survey's page shows of one function besides its answer: plots, and the source with remarks on its lines.

use super::input::Input;
use super::outcome::{Outcome, Plot};
use costdist_analysis::Severity;
use costdist_frontend::annotation::Annotation;
use costdist_ide::report::{Report, spell_values};
use costdist_ide::survey::TYPICAL_SIZE;
use costdist_ide::{Theme, plot};

const PLOT_HEIGHT: f64 = 130.0;

pub struct Page {
    /// Captions, and SVG that holds only numbers.
    pub plots: Vec<(String, String)>,
    pub source: String,
    pub first_line: usize,
    /// By line.
    pub marks: Vec<(usize, String)>,
}

impl Page {
    pub fn new(input: &Input, annotation: &Annotation, report: &Report, outcome: &Outcome) -> Page {
        let mut plots = Vec::from_iter(curve(outcome, report));
        plots.extend(outcome.plot.as_ref().and_then(distribution));
        let function = input.unit.functions().iter().find(|function| function.name == annotation.function.value);
        let Some(span) = function.map(|function| function.span) else {
            return Page { plots, source: String::new(), first_line: 1, marks: Vec::new() };
        };
        let loops = report.sliced.iter().flat_map(|sliced| sliced.repetitions());
        let names = loops.map(|(place, name)| (place, name.to_owned())).filter(|(_, name)| name.contains('#'));
        let cause = outcome.cause.iter().map(|(cause, _)| (cause.span(), cause.to_string()));
        let is_told = |severity: Severity| severity == Severity::Hint && report.answer.open.is_some();
        let said = report.diagnostics.iter().filter(|it| !is_told(it.severity)).map(|it| (it.span, it.message.clone()));
        let inside = names.chain(cause).chain(said).filter(|(place, _)| span.contains(*place));
        let mut marks = Vec::from_iter(inside.map(|(place, text)| (input.place(place).start.line, text)));
        marks.dedup();
        let source = input.unit.sources().text(span).replace("\r\n", "\n").replace('\r', "\n");
        Page { plots, source, first_line: input.place(span).start.line, marks }
    }
}

fn curve(outcome: &Outcome, report: &Report) -> Option<(String, String)> {
    let points = outcome.summary.worst.curve(&report.answer.assumptions, &report.values)?;
    let caption = format!("The worst case for sizes up to {TYPICAL_SIZE}, all equal");
    Some((caption, plot::curve(&points, report.answer.status, Theme::Light, PLOT_HEIGHT)?))
}

fn distribution(Plot { at, status, bars, .. }: &Plot) -> Option<(String, String)> {
    let values = if at.values.is_empty() { String::new() } else { format!(" at {}", spell_values(&at.values)) };
    Some((format!("The distribution{values}"), plot::svg(bars, *status, &at.mean, Theme::Light, PLOT_HEIGHT)?))
}

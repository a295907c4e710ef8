//! An answer's formula for typesetting.

use crate::reading::exact_mean;
use crate::text::{Chain, chains, decimal, exact, is_about_out};
use costdist_algebra::Rat;
use costdist_analysis::lang::{Expr, Relation};
use costdist_analysis::{Answer, IndexedPiece, Open, Piece, Status};
use serde::Serialize;
use std::fmt;

const LONGEST_FRACTION: usize = 25;

/// `head`, and then each case's value and condition. It prints as one display formula.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Formula {
    head: String,
    cases: Vec<(String, String)>,
}

impl From<String> for Formula {
    fn from(head: String) -> Formula {
        Formula { head, cases: Vec::new() }
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let row = |(value, condition): &(String, String)| format!(r"  \displaystyle {value} & {condition}");
        match &self.cases[..] {
            [] => write!(out, "{}", self.head),
            [(value, condition)] => write!(out, r"{} {value} \quad {condition}", self.head),
            cases => {
                let rows = Vec::from_iter(cases.iter().map(row)).join(" \\\\[2.5ex]\n");
                write!(out, "{} \\begin{{cases}}\n{rows}\n\\end{{cases}}", self.head)
            }
        }
    }
}

/// What is exact first; none for a table.
pub(crate) fn formulas(answer: &Answer, measure: &str) -> Vec<Formula> {
    let measure = format!(r"\mathrm{{{measure}}}");
    let relation = if answer.status == Status::Bounded { r"\le" } else { "=" };
    let head = format!("P({measure} = {}) {relation}", Expr::var("out").to_latex());
    let mut formulas = Vec::new();
    if !answer.certain.is_empty() {
        formulas.push(cases(format!("{measure} ="), &answer.certain, amount, None));
    } else if !answer.indexed.is_empty() {
        formulas
            .push(Formula { head: format!("{measure} ="), cases: answer.indexed.iter().map(indexed_row).collect() });
    } else if !answer.pieces.is_empty() {
        formulas.push(cases(head, &answer.pieces, Expr::to_latex, Some("0")));
    } else if let Some(pmf) = &answer.pmf {
        formulas.push(format!("{head} {}", pmf.to_latex()).into());
    }
    let equation = |name: &str, value: &Expr| Formula::from(format!("{name}[{measure}] = {}", amount(value)));
    if let Some(bounds) = &answer.bounds {
        // These say all that the long formulas would.
        let short = answer.open.as_ref().map(Open::shown).or_else(|| answer.ceiling.clone());
        formulas.retain(|_| short.is_none());
        formulas.splice(..0, between(&bounds.best, &measure, &short.clone().or_else(|| bounds.worst.clone())));
        match exact_mean(answer) {
            Some(mean) => formulas.insert(0, equation("E", mean)),
            None if short.is_some() => {}
            None => formulas.extend(between(&bounds.mean_low, &format!("E[{measure}]"), &bounds.mean_high)),
        }
    } else if answer.certain.is_empty() && !formulas.is_empty() {
        formulas.extend(answer.mean.iter().map(|it| equation("E", it)));
        formulas.extend(answer.variance.iter().map(|it| equation(r"\mathrm{Var}", it)));
    }
    formulas
}

pub(crate) fn table(rows: &[(Rat, Rat)], measure: &str, bounded: bool, goes_on: bool) -> String {
    let number = |value: &Rat| amount(&Expr::Number(value.clone()));
    let chance = |p: &Rat| match Some(p.to_string()).filter(|text| text.len() <= LONGEST_FRACTION) {
        Some(fraction) => fraction,
        None => format!(r"\text{{{}}}", text(&decimal(p))),
    };
    let mut lines = Vec::from_iter(rows.iter().map(|(value, p)| format!("  {} & {}", number(value), chance(p))));
    lines.extend(goes_on.then(|| r"  \vdots & \vdots".into()));
    let head = format!(r"  \mathrm{{{measure}}} & \text{{probability{}}}", if bounded { ", at most" } else { "" });
    format!("\\begin{{array}}{{r|l}}\n{head} \\\\ \\hline\n{}\n\\end{{array}}", lines.join(" \\\\\n"))
}

/// For text mode.
pub(crate) fn text(plain: &str) -> String {
    let escape = |letter: char| match letter {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!(r"\{letter}"),
        '\\' => r"\textbackslash{}".into(),
        '^' => r"\textasciicircum{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '<' | '>' | '|' => format!("${letter}$"),
        '≈' => r"$\approx$".into(),
        '≤' => r"$\le$".into(),
        'σ' => r"$\sigma$".into(),
        '`' => String::new(),
        _ if letter.is_control() => " ".into(),
        _ => letter.into(),
    };
    plain.chars().map(escape).collect()
}

pub(crate) fn assumptions(answer: &Answer) -> Option<String> {
    (!answer.assumptions.is_empty()).then(|| format!(r"\text{{assuming }} {}", conditions(&answer.assumptions)))
}

fn between(low: &Option<Expr>, middle: &str, high: &Option<Expr>) -> Option<Formula> {
    let parts = [low.as_ref().map(amount), Some(middle.into()), high.as_ref().map(amount)];
    (low.is_some() || high.is_some()).then(|| parts.into_iter().flatten().collect::<Vec<_>>().join(r" \le ").into())
}

/// A cost. A number reads better as a decimal, and the name of a loop holds a `#`.
fn amount(formula: &Expr) -> String {
    let decimal = if let Expr::Number(value) = formula { Some(exact(value)) } else { None };
    decimal.filter(|text| !text.contains(['/', 'e'])).unwrap_or_else(|| formula.to_latex().replace('#', r"\#"))
}

fn cases(head: String, pieces: &[Piece], show: fn(&Expr) -> String, otherwise: Option<&str>) -> Formula {
    match pieces {
        [only] if only.conditions.is_empty() => format!("{head} {}", show(&only.value)).into(),
        _ => {
            let row = |piece: &Piece| (show(&piece.value), format!(r"\text{{if }} {}", conditions(&piece.conditions)));
            let rest = otherwise.map(|value| (value.into(), r"\text{otherwise}".into()));
            Formula { head, cases: pieces.iter().map(row).chain(rest).collect() }
        }
    }
}

fn indexed_row(piece: &IndexedPiece) -> (String, String) {
    let mut how = format!(r"\text{{with probability }} {}", piece.weight.to_latex());
    if !piece.conditions.is_empty() {
        let word = if piece.indices.is_empty() { "if" } else { "for" };
        how += &format!(r" \text{{ {word} }} {}", conditions(&piece.conditions));
    }
    (piece.value.to_latex(), how)
}

fn conditions(all: &[Expr]) -> String {
    let show = |chain: &Chain| {
        let term = if is_about_out(chain) { amount } else { Expr::to_latex };
        let symbol = |relation: &Relation| if *relation == Relation::Le { r"\le".into() } else { relation.to_string() };
        let links = chain.links.iter().map(|(relation, next)| format!(" {} {}", symbol(relation), term(next)));
        term(chain.first) + &links.collect::<String>()
    };
    chains(all).iter().map(show).collect::<Vec<_>>().join(r",\; ")
}

//! A formula laid out by cases.

use costdist_analysis::lang::{Expr, Op, Relation};
use costdist_analysis::{Answer, IndexedPiece, Open, Piece, Status};

const WIDEST_LINE: usize = 96;

/// `first < a <= b`: comparisons that share their middle terms.
pub(crate) struct Chain<'a> {
    pub first: &'a Expr,
    pub links: Vec<(Relation, &'a Expr)>,
}

/// The answer's formula as aligned lines; none if it has no formula. `measure` is `cost`, `return` or the like.
pub fn formula(answer: &Answer, measure: &str) -> Vec<String> {
    let mut lines = Vec::new();
    if let Some(bounds) = &answer.bounds {
        let or_else = |limit: &Option<Expr>| limit.as_ref().map_or("no formula".into(), Expr::to_string);
        let best = format!("best case:  {}", or_else(&bounds.best));
        // These say all that the long formulas would.
        let lead = answer.open.as_ref().map(Open::shown).or_else(|| answer.ceiling.clone());
        if let Some(lead) = lead {
            lines.extend(wrapped("worst case: ", &lead));
            lines.extend(Some(best).filter(|line| line.len() <= WIDEST_LINE));
            return lines;
        }
        if bounds.best.is_some() || bounds.worst.is_some() {
            lines.extend([best, format!("worst case: {}", or_else(&bounds.worst))]);
        }
    }
    let head = if answer.status == Status::Bounded { "P(out) <= " } else { "P(out) = " };
    if !answer.certain.is_empty() {
        lines.extend(cases(&format!("{measure} = "), &answer.certain));
    } else if !answer.indexed.is_empty() {
        lines.extend(aligned(&format!("{measure} = "), answer.indexed.iter().map(indexed_row).collect()));
    } else if !answer.pieces.is_empty() {
        // That no probability is above 1 adds nothing to the best and the worst case.
        let is_vacuous = !lines.is_empty() && answer.pieces.iter().all(|piece| piece.value == Expr::integer(1));
        lines.extend(cases(head, &answer.pieces).into_iter().filter(|_| !is_vacuous));
    } else if let Some(pmf) = answer.pmf.as_ref().filter(|_| lines.is_empty()) {
        lines.push(format!("{head}{pmf}"));
    }
    lines
}

/// Conditions that all hold: `2 <= out <= n, mod(out, 2) = 0`.
pub fn conditions(all: &[Expr]) -> String {
    let show = |chain: &Chain| {
        let term = |term: &Expr| if is_about_out(chain) { amount(term) } else { term.to_string() };
        let links = chain.links.iter().map(|(relation, next)| format!(" {relation} {}", term(next)));
        term(chain.first) + &links.collect::<String>()
    };
    chains(all).iter().map(show).collect::<Vec<_>>().join(", ")
}

/// Its numbers are costs, which read better as decimals.
pub(crate) fn is_about_out(chain: &Chain) -> bool {
    chain.links.iter().map(|(_, term)| *term).chain([chain.first]).any(|term| *term == Expr::var("out"))
}

fn amount(formula: &Expr) -> String {
    if let Expr::Number(value) = formula { super::exact(value) } else { formula.to_string() }
}

/// A formula on one line, cut after a term if it has more than `longest` characters.
pub fn shortened(formula: &str, longest: usize) -> String {
    let Some((limit, _)) = formula.char_indices().nth(longest) else { return formula.into() };
    format!("{} ...", &formula[..formula[..limit].rfind(" + ").map_or(limit, |end| end + 2)])
}

/// Whether a line of [`formula`] goes on from the one before, with a condition or with more terms.
pub(crate) fn continues(line: &str) -> bool {
    ["+ ", "if ", "with probability "].iter().any(|opening| line.trim_start().starts_with(opening))
}

/// Joins `a <= x` and `x <= b`. Any other condition is a chain of its own.
pub(crate) fn chains(conditions: &[Expr]) -> Vec<Chain<'_>> {
    let mut chains: Vec<Chain> = Vec::new();
    for condition in conditions {
        let Expr::Compare(relation @ (Relation::Lt | Relation::Le), left, right) = condition else {
            chains.push(match condition {
                Expr::Compare(Relation::Eq, left, right) if matches!(**right, Expr::Number(_)) => {
                    Chain { first: left, links: vec![(Relation::Eq, right)] }
                }
                _ => Chain { first: condition, links: Vec::new() },
            });
            continue;
        };
        let is_one_step = |chain: &Chain| matches!(chain.links[..], [(Relation::Lt | Relation::Le, _)]);
        let joins = |a: &Expr, b: &Expr| a == b && !matches!(a, Expr::Number(_));
        if let Some(chain) = chains.iter_mut().find(|chain| matches!(chain.links[..], [(_, end)] if joins(end, left))) {
            chain.links.push((*relation, right));
        } else if let Some(chain) = chains.iter_mut().find(|chain| is_one_step(chain) && joins(chain.first, right)) {
            chain.links.insert(0, (*relation, right));
            chain.first = left;
        } else {
            chains.push(Chain { first: left, links: vec![(*relation, right)] });
        }
    }
    chains
}

/// A sum after `head`, broken between its terms.
fn wrapped(head: &str, sum: &Expr) -> Vec<String> {
    let (mut terms, mut rest) = (Vec::new(), sum);
    while let Expr::Binary(Op::Add, earlier, last) = rest {
        terms.push(format!(" + {last}"));
        rest = earlier;
    }
    let mut lines = vec![format!("{head}{rest}")];
    for term in terms.into_iter().rev() {
        match lines.last_mut().filter(|line| line.len() + term.len() <= WIDEST_LINE) {
            Some(line) => *line += &term,
            None => lines.push(format!("{}{term}", " ".repeat(head.len() - 3))),
        }
    }
    lines
}

fn cases(head: &str, pieces: &[Piece]) -> Vec<String> {
    aligned(head, pieces.iter().map(|piece| (piece.value.to_string(), clause("if ", &piece.conditions))).collect())
}

fn indexed_row(piece: &IndexedPiece) -> (String, String) {
    let range = clause(if piece.indices.is_empty() { ", if " } else { ", for " }, &piece.conditions);
    (piece.value.to_string(), format!("with probability {}{range}", piece.weight))
}

fn clause(opening: &str, all: &[Expr]) -> String {
    if all.is_empty() { String::new() } else { format!("{opening}{}", conditions(all)) }
}

/// Two columns after `head`. Rows too wide for that take two lines each.
fn aligned(head: &str, rows: Vec<(String, String)>) -> Vec<String> {
    let indent = " ".repeat(head.len());
    let width = rows.iter().map(|(value, _)| value.len()).max().unwrap_or(0);
    let fits = rows.iter().all(|(_, condition)| head.len() + width + 2 + condition.len() <= WIDEST_LINE);
    let mut lines = Vec::new();
    for (value, condition) in rows {
        let start = if lines.is_empty() { head } else { &indent };
        if fits || condition.is_empty() {
            lines.push(format!("{start}{value:<width$}  {condition}").trim_end().into());
        } else {
            lines.extend([format!("{start}{value}"), format!("{indent}    {condition}")]);
        }
    }
    lines
}

//! An answer's formula for typesetting.

use crate::text::{Chain, chains};
use costdist_analysis::lang::{Expr, Relation};
use costdist_analysis::{Answer, IndexedPiece, Piece, Status};

/// Display formulas, the distribution first; none for a table.
pub(crate) fn formulas(answer: &Answer, measure: &str) -> Vec<String> {
    let measure = format!(r"\mathrm{{{measure}}}");
    let relation = if answer.status == Status::Bounded { r"\le" } else { "=" };
    let head = format!("P({measure} = {}) {relation}", Expr::var("out").to_latex());
    let mut formulas = Vec::new();
    if !answer.certain.is_empty() {
        formulas.push(format!("{measure} = {}", cases(&answer.certain, false)));
    } else if !answer.indexed.is_empty() {
        formulas.push(format!("{measure} = {}", brace(answer.indexed.iter().map(indexed_row).collect())));
    } else if !answer.pieces.is_empty() {
        formulas.push(format!("{head} {}", cases(&answer.pieces, true)));
    } else if let Some(pmf) = &answer.pmf {
        formulas.push(format!("{head} {}", pmf.to_latex()));
    }
    let mean = format!("E[{measure}]");
    if let Some(bounds) = &answer.bounds {
        formulas.extend(between(&bounds.best, &measure, &bounds.worst));
        formulas.extend(between(&bounds.mean_low, &mean, &bounds.mean_high));
    } else if answer.certain.is_empty() && !formulas.is_empty() {
        formulas.extend(answer.mean.iter().map(|value| format!("{mean} = {}", value.to_latex())));
        formulas
            .extend(answer.variance.iter().map(|value| format!(r"\mathrm{{Var}}[{measure}] = {}", value.to_latex())));
    }
    formulas
}

pub(crate) fn assumptions(answer: &Answer) -> Option<String> {
    (!answer.assumptions.is_empty()).then(|| format!(r"\text{{assuming }} {}", conditions(&answer.assumptions)))
}

fn between(low: &Option<Expr>, middle: &str, high: &Option<Expr>) -> Option<String> {
    let parts = [low.as_ref().map(Expr::to_latex), Some(middle.into()), high.as_ref().map(Expr::to_latex)];
    (low.is_some() || high.is_some()).then(|| parts.into_iter().flatten().collect::<Vec<_>>().join(r" \le "))
}

fn cases(pieces: &[Piece], otherwise_zero: bool) -> String {
    match pieces {
        [only] if only.conditions.is_empty() => only.value.to_latex(),
        _ => {
            let row =
                |piece: &Piece| (piece.value.to_latex(), format!(r"\text{{if }} {}", conditions(&piece.conditions)));
            let rest = otherwise_zero.then(|| ("0".into(), r"\text{otherwise}".into()));
            brace(pieces.iter().map(row).chain(rest).collect())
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

fn brace(rows: Vec<(String, String)>) -> String {
    if let [(value, condition)] = &rows[..] {
        return format!(r"{value} \quad {condition}");
    }
    let rows: Vec<String> =
        rows.iter().map(|(value, condition)| format!(r"  \displaystyle {value} & {condition}")).collect();
    format!("\\begin{{cases}}\n{}\n\\end{{cases}}", rows.join(" \\\\[2.5ex]\n"))
}

fn conditions(all: &[Expr]) -> String {
    let show = |chain: &Chain| {
        let symbol = |relation: Relation| if relation == Relation::Lt { "<" } else { r"\le" };
        let links = chain.links.iter().map(|(relation, next)| format!(" {} {}", symbol(*relation), next.to_latex()));
        chain.first.to_latex() + &links.collect::<String>()
    };
    chains(all).iter().map(show).collect::<Vec<_>>().join(r",\; ")
}

//! Expressions as LaTeX, in the subset that KaTeX and amsmath share.

use super::print::{Chain, Enclosed, Level, Operand, pattern};
use super::{Builtin, Expr, Op, Relation, with_stack};
use costdist_algebra::number::{as_integer, is_negative, magnitude};

impl Expr {
    /// For math mode. `c(condition)` becomes an Iverson bracket.
    pub fn to_latex(&self) -> String {
        with_stack(|| match self {
            Expr::Number(value) if as_integer(value).is_some() => value.to_string(),
            Expr::Number(value) => {
                let sign = if is_negative(value) { "-" } else { "" };
                format!(r"{sign}\frac{{{}}}{{{}}}", magnitude(value.numerator()), value.denominator())
            }
            Expr::Bool(_) | Expr::Unknown(..) => format!(r"\mathrm{{{self}}}"),
            Expr::Var(name) => variable(name),
            Expr::Neg(inner) => format!("-{}", operand(Operand::following(inner, Level::Product))),
            Expr::Not(inner) => format!(r"\lnot {}", operand(Operand::new(inner, Level::Atom))),
            Expr::Binary(Op::Pow, base, exponent) => {
                let is_open = matches!(**base, Expr::Sum(..) | Expr::Prod(..));
                let base = Operand { expr: base, bracketed: is_open || Level::of(base) < Level::Atom };
                format!("{}^{{{}}}", operand(base), exponent.to_latex())
            }
            Expr::Binary(Op::Mul | Op::Div, ..) => product(&Chain::of(self)),
            Expr::Binary(..) | Expr::And(..) | Expr::Or(..) => chain(&Chain::of(self)),
            Expr::Compare(relation, left, right) => {
                let [left, right] = [left, right].map(|side| operand(Operand::new(side, Level::Sum)));
                format!("{left} {} {right}", symbol(*relation))
            }
            Expr::Indicator(condition) => format!(r"\left[{}\right]", condition.to_latex()),
            Expr::Builtin(builtin, arguments) => function(*builtin, arguments),
            Expr::Sum(index, body) => {
                format!(r"\sum_{{{}}} {}", variable(index), operand(Operand::new(body, Level::Product)))
            }
            Expr::Prod(index, range, body) => {
                let body = operand(Operand::new(body, Level::Power));
                format!(r"\prod_{{{} : {}}} {body}", variable(index), range.to_latex())
            }
            Expr::If(condition, yes, no, _) => {
                let [condition, yes, no] = [condition, yes, no].map(|part| part.to_latex());
                format!(r"\begin{{cases}} {yes} & \text{{if }} {condition} \\ {no} & \text{{otherwise}} \end{{cases}}")
            }
            Expr::Let(names, value, body) => {
                let (names, value, body) = (escape(&pattern(names)), value.to_latex(), body.to_latex());
                format!(r"\text{{let }} \mathit{{{names}}} = {value} \text{{ in }} {body}")
            }
            _ => {
                let Enclosed { open, items, close, .. } =
                    Enclosed::of(self).expect("all other expressions are enclosed");
                format!(r"\mathrm{{{}}}{}{close}", escape(&open), list(items))
            }
        })
    }
}

fn escape(name: &str) -> String {
    name.replace('_', r"\_")
}

fn variable(name: &str) -> String {
    if name.len() == 1 { escape(name) } else { format!(r"\mathit{{{}}}", escape(name)) }
}

fn symbol(relation: Relation) -> &'static str {
    match relation {
        Relation::Eq => "=",
        Relation::Ne => r"\ne",
        Relation::Lt => "<",
        Relation::Le => r"\le",
        Relation::Gt => ">",
        Relation::Ge => r"\ge",
    }
}

fn operand(operand: Operand) -> String {
    let inner = operand.expr.to_latex();
    if operand.bracketed { format!(r"\left({inner}\right)") } else { inner }
}

fn list<'a>(items: impl IntoIterator<Item = &'a Expr>) -> String {
    items.into_iter().map(Expr::to_latex).collect::<Vec<_>>().join(", ")
}

fn chain(chain: &Chain) -> String {
    let mut text = operand(chain.first);
    for (operator, next) in &chain.rest {
        let operator = match *operator {
            "and" => r"\land",
            "or" => r"\lor",
            sign => sign,
        };
        text += &format!(" {operator} {}", operand(*next));
    }
    text
}

/// The guards, then all else as one fraction.
fn product(chain: &Chain) -> String {
    let part = |wanted| chain.rest.iter().filter(move |link| link.0 == wanted).map(|link| link.1);
    let above: Vec<Operand> = std::iter::once(chain.first).chain(part("*")).collect();
    let below: Vec<Operand> = part("/").collect();
    if below.is_empty() {
        return factors(&above);
    }
    let (guards, above) =
        above.split_at(above.iter().take_while(|factor| matches!(factor.expr, Expr::Indicator(_))).count());
    let [above, below] = [above, &below].map(|side| match side {
        [] => "1".to_owned(),
        [only] => only.expr.to_latex(),
        _ => factors(side),
    });
    format!(r"{}\frac{{{above}}}{{{below}}}", factors(guards))
}

fn factors(factors: &[Operand]) -> String {
    let mut text = String::new();
    for (index, factor) in factors.iter().enumerate() {
        let would_swallow = index + 1 < factors.len() && matches!(factor.expr, Expr::Sum(..) | Expr::Prod(..));
        let next = operand(Operand { bracketed: factor.bracketed || would_swallow, ..*factor });
        if index > 0 {
            let is_numeral = next.starts_with(|c: char| c.is_ascii_digit()) || next.starts_with(r"\frac");
            text += if is_numeral { r" \cdot " } else { r"\," };
        }
        text += &next;
    }
    text
}

fn function(builtin: Builtin, arguments: &[Expr]) -> String {
    let floor = |inner: String| format!(r"\left\lfloor {inner} \right\rfloor");
    let tight = |expr| operand(Operand::new(expr, Level::Power));
    match (builtin, arguments) {
        (Builtin::Floor, [inner]) => floor(inner.to_latex()),
        (Builtin::Mod, [value, modulus]) => format!(r"\left({} \bmod {}\right)", tight(value), tight(modulus)),
        (Builtin::Binom, [n, k]) => format!(r"\binom{{{}}}{{{}}}", n.to_latex(), k.to_latex()),
        (Builtin::Harmonic, [n]) => format!("H_{{{}}}", n.to_latex()),
        (Builtin::Ilog, [base, x]) => floor(format!(r"\log_{{{}}} {}", base.to_latex(), tight(x))),
        (Builtin::Iroot, [degree, x]) if *degree == Expr::integer(2) => floor(format!(r"\sqrt{{{}}}", x.to_latex())),
        (Builtin::Iroot, [degree, x]) => floor(format!(r"\sqrt[{{{}}}]{{{}}}", degree.to_latex(), x.to_latex())),
        _ => format!(r"\operatorname{{{builtin}}}\left({}\right)", list(arguments)),
    }
}

//! The clauses that give inputs their distribution.

use super::cursor::{Cursor, Parsed, fix};
use super::histogram::{Column, Histogram, MAX_VALUES};
use super::vocabulary::{DISTRIBUTIONS, names};
use super::{InputClause, Spanned};
use crate::suggest::{advice, closest};
use crate::{Diagnostic, Span};
use costdist_analysis::Law;
use costdist_analysis::lang::Expr;
use std::path::PathBuf;

/// The values in all the lists and histograms of one annotation.
pub const MAX_LISTED: usize = 500_000;

/// Reads the histogram of that name, from those columns.
pub type Load<'a> = dyn FnMut(&str, &[Column]) -> Result<(PathBuf, Histogram), String> + 'a;

/// A histogram and its file.
type Source = Option<(PathBuf, Histogram)>;

/// `X, A[N] ~ D`.
pub fn draw(mut text: Cursor, load: &mut Load, warnings: &mut Vec<Diagnostic>) -> Parsed<Vec<InputClause>> {
    let span = text.span();
    let mut targets = Vec::new();
    while targets.is_empty() || text.eat(",") {
        let name = text.name()?;
        let length = if text.eat("[") {
            Some(text.value().and_then(|length| text.expect("]").map(|()| length.value))?)
        } else {
            None
        };
        targets.push((name, length));
    }
    if !text.eat_tilde() {
        return Err(text.expected("`~`"));
    }
    let (law, source) = distribution(&mut text, load)?;
    let (file, histogram) = source.unzip();
    let Histogram { reading, samples, presumed_counts, .. } = histogram.unwrap_or_default();
    text.end()?;
    if let Some((Spanned { value: name, span }, _)) =
        targets.iter().find(|(_, length)| law == Law::Permutation && length.is_none())
    {
        return Err(Diagnostic::error(
            *span,
            format!("`permutation` fills an array, so write `{name}[N]` with its length"),
        ));
    }
    if values_of(&law) * targets.len() > MAX_LISTED {
        return Err(too_many_values(span));
    }
    if let (Some(column), [(first, _), (second, _), ..]) = (presumed_counts, &targets[..]) {
        let (first, second) = (&first.value, &second.value);
        let message = format!(
            "{column} is taken for counts, not for values of `{second}`: `{first}` and `{second}` are drawn \
             independently from one column. Give each a clause of its own, with its column"
        );
        warnings.push(Diagnostic::warning(span, message));
    }
    let clause = |(name, length)| InputClause {
        names: vec![name],
        length,
        law: law.clone(),
        span,
        file: file.clone(),
        reading: reading.clone(),
        samples: samples.clone(),
    };
    Ok(targets.into_iter().map(clause).collect())
}

/// The values that a law lists one by one.
pub fn values_of(law: &Law) -> usize {
    if let Law::Points(points) = law { points.len() } else { 0 }
}

pub fn too_many_values(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("the inputs together pass the limit of {MAX_LISTED} listed values"))
}

/// `P(X, Y) = formula`.
pub fn mass(mut text: Cursor) -> Parsed<InputClause> {
    let span = text.span();
    text.expect("P")?;
    text.expect("(")?;
    if text.rest().starts_with(')') {
        return Err(text.expected("a name"));
    }
    let names = text.list(")", Cursor::name)?;
    text.expect("=")?;
    let law = Law::Joint(text.value()?.value);
    text.end()?;
    Ok(InputClause { names, length: None, law, span, file: None, reading: None, samples: None })
}

fn distribution(text: &mut Cursor, load: &mut Load) -> Parsed<(Law, Source)> {
    let start = *text;
    if text.eat("{") {
        let points = text.long_list("}", MAX_VALUES, |text| {
            Ok((text.value()?.value, text.expect(":").and_then(|()| text.value())?.value))
        })?;
        if points.is_empty() {
            return Err(Diagnostic::error(
                text.since(start),
                "list values and their probabilities, as in `{0: 1/4, 1: 3/4}`",
            ));
        }
        return Ok((Law::Points(points), None));
    }
    let word = text.word().ok_or_else(|| text.expected("a distribution such as `uniform(1, n)`"))?;
    let Some(term) = DISTRIBUTIONS.iter().find(|term| term.name.eq_ignore_ascii_case(word.value)) else {
        let message = format!("`{}` is not a distribution; {}", word.value, advice(word.value, names(&DISTRIBUTIONS)));
        return Err(match closest(word.value, names(&DISTRIBUTIONS)) {
            Some(meant) => fix(word.span, message, meant),
            None => Diagnostic::error(word.span, message),
        });
    };
    if term.name == "histogram" {
        return histogram(text, load);
    }
    let arguments = if text.eat("(") { text.list(")", |text| Ok(text.value()?.value))? } else { Vec::new() };
    let law = match (term.name, &arguments[..]) {
        ("uniform", [low, high]) => Law::Uniform(low.clone(), high.clone()),
        ("bernoulli", [chance]) => Law::Bernoulli(chance.clone()),
        ("binomial", [trials, chance]) => Law::Binomial(trials.clone(), chance.clone()),
        ("geometric", [chance]) => Law::Geometric(chance.clone()),
        ("permutation", []) => Law::Permutation,
        _ => {
            return Err(Diagnostic::error(text.since(start), format!("`{}` is written `{}`", term.name, term.example)));
        }
    };
    Ok((law, None))
}

/// `("file.csv")`, with perhaps the column of values and the column of counts after the name.
fn histogram(text: &mut Cursor, load: &mut Load) -> Parsed<(Law, Source)> {
    text.expect("(")?;
    let name = text.string().ok_or_else(|| text.expected("the name of a file in double quotes"))?;
    let mut columns = Vec::new();
    while columns.len() < 2 && text.eat(",") {
        let fault = text.expected("a column's heading in double quotes, or its number from 1");
        columns.push(match text.string() {
            Some(heading) => Column::Headed(heading.value.into()),
            None => {
                let number = text.value().ok().and_then(|number| number.value.to_string().parse::<usize>().ok());
                Column::At(number.and_then(|number| number.checked_sub(1)).ok_or(fault)?)
            }
        });
    }
    text.expect(")")?;
    let (path, histogram) = load(name.value, &columns).map_err(|message| Diagnostic::error(name.span, message))?;
    let points =
        histogram.points.iter().map(|(value, chance)| (Expr::integer(value.clone()), Expr::Number(chance.clone())));
    Ok((Law::Points(points.collect()), Some((path, histogram))))
}

//! The clauses that give inputs their distribution.

use super::cursor::{Cursor, Parsed, fix};
use super::histogram::{self, Column, Histogram, MAX_VALUES};
use super::vocabulary::distributions;
use super::{FieldInput, InputClause, Spanned, log, shape};
use crate::suggest::{advice, closest};
use crate::{Diagnostic, Files, Span};
use costdist_analysis::Law;
use costdist_analysis::lang::{Expr, Name};
use std::path::{Path, PathBuf};

/// The values in all the lists and histograms of one annotation.
pub const MAX_LISTED: usize = 500_000;

/// Gathers the inputs of one annotation.
#[derive(Default)]
pub struct Laws<'a> {
    /// The folder from which files are looked for. None where only the syntax is of interest.
    pub disk: Option<(&'a Path, &'a dyn Files)>,
    pub inputs: Vec<InputClause>,
    pub fields: Vec<FieldInput>,
    /// Those that no input holds.
    pub files: Vec<PathBuf>,
    pub warnings: Vec<Diagnostic>,
}

/// `A[N].size`, or only some of it.
pub struct Target {
    pub name: Spanned<Name>,
    pub length: Option<Expr>,
    field: Option<String>,
}

/// A histogram and its file.
type Source = Option<(PathBuf, Histogram)>;

impl Laws<'_> {
    pub fn without_files() -> Self {
        Laws::default()
    }

    /// `X, A[N] ~ D`.
    pub fn draw(&mut self, mut text: Cursor) -> Parsed {
        let span = text.span();
        let mut targets = Vec::new();
        while targets.is_empty() || text.eat(",") {
            targets.push(target(&mut text)?);
        }
        if !text.eat_tilde() {
            return Err(text.expected("`~`"));
        }
        let mut after_name = text;
        match after_name.word().map(|word| word.value.to_lowercase()).as_deref() {
            Some("rows") => return log::rows(self, &targets, after_name, span),
            Some("lines") => return log::lines(self, &targets, after_name, span),
            _ => {}
        }
        let (law, source) = self.distribution(&mut text)?;
        text.end()?;
        if let Some(Target { name, .. }) = targets.iter().find(|it| law == Law::Permutation && it.length.is_none()) {
            let message = format!("`permutation` fills an array, so write `{}[N]` with its length", name.value);
            return Err(Diagnostic::error(name.span, message));
        }
        self.make_room(values_of(&law) * targets.len(), span)?;
        let presumed_counts = source.as_ref().and_then(|source| source.1.presumed_counts.as_ref());
        if let (Some(column), [first, second, ..]) = (presumed_counts, &targets[..]) {
            let (first, second) = (&first.name.value, &second.name.value);
            let message = format!(
                "{column} is taken for counts, not for values of `{second}`: `{first}` and `{second}` are drawn \
                 independently from one column. To draw them from one row, write `rows` for `histogram`"
            );
            self.warnings.push(Diagnostic::warning(span, message));
        }
        for Target { mut name, length, field } in targets {
            if let Some(path) = field {
                let input: Name = format!("{}_{}", name.value, path.replace('.', "_")).into();
                self.fields.push(FieldInput { array: std::mem::replace(&mut name.value, input.clone()), path, input });
            }
            self.inputs.push(InputClause { length, ..clause(name, law.clone(), span, source.clone()) });
        }
        Ok(())
    }

    /// Reads the law of the `count` random parts of a shape, and gives the name of the array that holds them.
    pub fn hidden_array(&mut self, stem: &str, count: &Expr, text: &mut Cursor) -> Parsed<Name> {
        let start = *text;
        let (law, source) = self.distribution(text)?;
        let (value, span) = (self.hidden_name(stem), text.since(start));
        self.make_room(values_of(&law), span)?;
        let name = Spanned { value: value.clone(), span };
        self.inputs.push(InputClause { length: Some(count.clone()), ..clause(name, law, span, source) });
        Ok(value)
    }

    pub fn hidden_name(&self, stem: &str) -> Name {
        format!("{stem}_{}", self.inputs.len() + 1).into()
    }

    /// Reads a law that is drawn from anew each time.
    pub fn fresh(&mut self, text: &mut Cursor) -> Parsed<Law> {
        let start = *text;
        let (law, source) = self.distribution(text)?;
        if law == Law::Permutation {
            return Err(Diagnostic::error(text.since(start), "`permutation` fills an array, and this is one number"));
        }
        self.files.extend(source.map(|source| source.0));
        Ok(law)
    }

    pub fn make_room(&self, values: usize, span: Span) -> Parsed {
        if values + self.inputs.iter().map(|input| values_of(&input.law)).sum::<usize>() > MAX_LISTED {
            let message = format!("the inputs together pass the limit of {MAX_LISTED} listed values");
            return Err(Diagnostic::error(span, message));
        }
        Ok(())
    }

    /// `P(X, Y) = formula`.
    pub fn mass(&mut self, mut text: Cursor) -> Parsed {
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
        self.inputs.push(InputClause { names, ..clause(Spanned::default(), law, span, None) });
        Ok(())
    }

    fn distribution(&self, text: &mut Cursor) -> Parsed<(Law, Source)> {
        let start = *text;
        if text.eat("{") {
            let points = text.long_list("}", MAX_VALUES, |text| {
                Ok((text.value()?.value, text.expect(":").and_then(|()| text.value())?.value))
            })?;
            if points.is_empty() {
                let message = "list values and their probabilities, as in `{0: 1/4, 1: 3/4}`";
                return Err(Diagnostic::error(text.since(start), message));
            }
            return Ok((Law::Points(points), None));
        }
        let word = text.word().ok_or_else(|| text.expected("a distribution such as `uniform(1, n)`"))?;
        let names = || distributions().map(|term| term.name);
        let Some(term) = distributions().find(|term| term.name.eq_ignore_ascii_case(word.value)) else {
            let message = format!("`{}` is not a distribution; {}", word.value, advice(word.value, names()));
            return Err(match closest(word.value, names()) {
                Some(meant) => fix(word.span, message, meant),
                None => Diagnostic::error(word.span, message),
            });
        };
        match term.name {
            "histogram" => return self.histogram(text),
            "rows" | "lines" => {
                let message = format!("`{}` needs a clause of its own, as in `X ~ {}`", term.name, term.example);
                return Err(Diagnostic::error(word.span, message));
            }
            _ => {}
        }
        let arguments = if text.eat("(") { text.list(")", |text| Ok(text.value()?.value))? } else { Vec::new() };
        let law = match (term.name, &arguments[..]) {
            ("uniform", [low, high]) => Law::Uniform(low.clone(), high.clone()),
            ("bernoulli", [chance]) => Law::Bernoulli(chance.clone()),
            ("binomial", [trials, chance]) => Law::Binomial(trials.clone(), chance.clone()),
            ("geometric", [chance]) => Law::Geometric(chance.clone()),
            ("permutation", []) => Law::Permutation,
            _ => {
                let message = format!("`{}` is written `{}`", term.name, term.example);
                return Err(Diagnostic::error(text.since(start), message));
            }
        };
        Ok((law, None))
    }

    /// `("file.csv")`, with perhaps the column of values and the column of counts after the name.
    fn histogram(&self, text: &mut Cursor) -> Parsed<(Law, Source)> {
        let (name, columns) = file_and_columns(text, 2)?;
        let Some((folder, files)) = self.disk else { return Ok((Law::Points(Vec::new()), None)) };
        let (path, histogram) = histogram::load(folder, name.value, &columns, files)
            .map_err(|cause| Diagnostic::error(name.span, cause))?;
        let points =
            histogram.points.iter().map(|(value, chance)| (Expr::integer(value.clone()), Expr::Number(chance.clone())));
        Ok((Law::Points(points.collect()), Some((path, histogram))))
    }
}

pub fn clause(name: Spanned<Name>, law: Law, span: Span, source: Source) -> InputClause {
    let (file, histogram) = source.unzip();
    let Histogram { reading, samples, .. } = histogram.unwrap_or_default();
    InputClause { names: vec![name], length: None, law, span, file, reading, samples, range: None, lines: None }
}

/// `("file.csv", "length", 2)`.
pub fn file_and_columns<'t>(text: &mut Cursor<'t>, most: usize) -> Parsed<(Spanned<&'t str>, Vec<Column>)> {
    text.expect("(")?;
    let name = text.string().ok_or_else(|| text.expected("the name of a file in double quotes"))?;
    let mut columns = Vec::new();
    while columns.len() < most && text.eat(",") {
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
    Ok((name, columns))
}

fn target(text: &mut Cursor) -> Parsed<Target> {
    let mut target = Target { name: text.name()?, length: None, field: None };
    if text.eat("[") {
        target.length = Some(text.value()?.value);
        text.expect("]")?;
        if text.eat(".") {
            target.field = Some(shape::field(text).ok_or_else(|| text.expected("the name of a field"))?);
        }
    }
    Ok(target)
}

/// The values that a law lists one by one.
fn values_of(law: &Law) -> usize {
    if let Law::Points(points) = law { points.len() } else { 0 }
}

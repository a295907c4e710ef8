//! Measured distributions, from logs and spreadsheets as people save them. What is ambiguous is refused.

mod cell;
mod sheet;

use crate::memo::Memo;
use crate::{Files, ReadError, normalize};
use costdist_algebra::number::{as_integer, is_negative};
use costdist_algebra::{Int, Rat};
use rustc_hash::FxHashMap;
use sheet::{Row, Sheet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The different values in one file.
const MAX_VALUES: usize = 100_000;
/// Rows of titles and headings above the numbers.
const MAX_TITLE_ROWS: usize = 100;
const CACHED_BYTES: usize = 64 << 20;

/// Words in the heading of a column of counts.
const COUNT_WORDS: [&str; 10] =
    ["count", "counts", "frequency", "freq", "occurrences", "weight", "probability", "share", "percent", "hits"];
/// Words in the heading of a column that only numbers or dates the rows of a log.
const INDEX_WORDS: [&str; 13] =
    ["time", "timestamp", "ts", "t", "date", "id", "index", "idx", "seq", "sequence", "no", "row", "tick"];

/// Values in rising order, with their probabilities.
pub type Points = Arc<[(Int, Rat)]>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Column {
    Headed(String),
    /// From 0.
    At(usize),
}

/// `columns` are those of the values and of their counts, as far as the annotation names them.
pub fn load(folder: &Path, name: &str, columns: &[Column], files: &dyn Files) -> Result<(PathBuf, Points), String> {
    static READ: Memo<(PathBuf, Vec<Column>), Result<Points, String>> = Memo::new(CACHED_BYTES);
    let path = normalize(&folder.join(name.replace('\\', "/")));
    let text = files.read(&path).map_err(|error| match error {
        ReadError::NotFound => format!("`{name}` was not found; it is looked for from the folder of the C file"),
        ReadError::Refused(cause) => format!("`{name}` cannot be read: {cause}"),
    })?;
    let points = READ.get((path.clone(), columns.to_vec()), &text, || read(&text, columns));
    points.map(|points| (path, points)).map_err(|fault| format!("`{name}`{fault}"))
}

/// Where the numbers are.
struct Shape {
    values: usize,
    counts: Option<usize>,
    /// The columns that may hold anything, unless the annotation chose among them.
    filled: Option<Vec<usize>>,
}

/// A fault reads on from the file's name.
fn read(text: &str, columns: &[Column]) -> Result<Points, String> {
    let mut sheet = Sheet::new(text);
    let mut row = Row::default();
    let shape = find_shape(&mut sheet, &mut row, columns)?;
    let mut counts: FxHashMap<Int, Rat> = FxHashMap::default();
    loop {
        match entry(&row, &shape, sheet.delimiter) {
            Ok((value, count)) => *counts.entry(value).or_default() += count,
            Err(_) if shape.counts.is_some() && is_total(&row) => {}
            Err(cause) => return Err(sheet.fault(&row, &cause)),
        }
        if counts.len() > MAX_VALUES {
            return Err(sheet.fault(&row, &format!("the file passes the limit of {MAX_VALUES} different values")));
        }
        if !sheet.read(&mut row) {
            break;
        }
    }
    let total = counts.values().fold(Rat::ZERO, |total, count| total + count);
    if total.is_zero() {
        return Err(" has only counts of 0".into());
    }
    let points = counts.into_iter().filter(|(_, count)| !count.is_zero()).map(|(value, count)| (value, count / &total));
    let mut points: Vec<_> = points.collect();
    points.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    Ok(points.into())
}

fn entry(row: &Row, shape: &Shape, delimiter: u8) -> Result<(Int, Rat), String> {
    if let Some(filled) = &shape.filled
        && let Some((_, extra)) = row.filled().find(|(column, _)| !filled.contains(column))
    {
        return Err(format!(
            "`{extra}` is in a column that the first row of numbers lacks; write numbers without separators"
        ));
    }
    let number = |column: usize| match row.cell(column) {
        "" => Err(format!("column {} is empty", column + 1)),
        text => cell::number(text, delimiter),
    };
    let value = number(shape.values)?;
    let value = as_integer(&value).filter(|_| !row.cell(shape.values).ends_with('%'));
    let value =
        value.ok_or_else(|| format!("`{}` is not a whole number, which an input must be", row.cell(shape.values)))?;
    let count = shape.counts.map_or(Ok(Rat::ONE), number)?;
    if is_negative(&count) {
        return Err(format!("the count {count} is negative"));
    }
    Ok((value.clone(), count))
}

fn is_total(row: &Row) -> bool {
    row.filled().next().is_some_and(|(_, label)| has_word(label, &["total", "sum"]))
}

/// Passes over titles and headings, and leaves the first row of numbers in `row`.
fn find_shape(sheet: &mut Sheet, row: &mut Row, columns: &[Column]) -> Result<Shape, String> {
    let mut above: Vec<Row> = Vec::new();
    while above.len() <= MAX_TITLE_ROWS && sheet.read(row) {
        let found = match columns.first() {
            None => starts_data(row).then(|| guess_shape(row, above.last(), sheet)),
            Some(_) => named_shape(row, &above, columns).map(Ok),
        };
        if let Some(shape) = found {
            return shape.map_err(|cause| sheet.fault(row, &cause));
        }
        above.push(row.clone());
    }
    let missing = columns.iter().find_map(|column| match column {
        Column::Headed(heading) if position(column, &above).is_none() => Some(heading),
        _ => None,
    });
    Err(
        match (
            missing,
            above.iter().find(|row| row.filled().any(|(_, text)| text.contains(|c: char| c.is_ascii_digit()))),
        ) {
            (Some(heading), _) => format!(" has no column headed `{heading}`"),
            (None, Some(row)) if columns.is_empty() => {
                sheet.fault(row, &format!("no row holds only numbers; {NAME_COLUMNS}"))
            }
            (None, _) => " has no rows of numbers".into(),
        },
    )
}

const NAME_COLUMNS: &str = "name the column of values, and that of counts if there is one, \
    by heading or number: `histogram(\"log.csv\", \"length\")`, `histogram(\"log.csv\", 2, 1)`";

/// A word that starts with a digit counts too, so that a spoilt first number is not dropped as a title.
fn starts_data(row: &Row) -> bool {
    let is_spoilt = |text: &str| text.starts_with(|c: char| c.is_ascii_digit()) && !text.contains(' ');
    row.filled()
        .find(|(_, text)| !cell::is_date(text))
        .is_some_and(|(_, text)| cell::is_numeric(text) || is_spoilt(text))
}

fn named_shape(row: &Row, above: &[Row], columns: &[Column]) -> Option<Shape> {
    let positions = columns.iter().map(|column| position(column, above)).collect::<Option<Vec<usize>>>()?;
    let has_begun = matches!(columns[0], Column::Headed(_)) && starts_data(row);
    let shape = Shape { values: positions[0], counts: positions.get(1).copied(), filled: None };
    (has_begun || cell::is_numeric(row.cell(shape.values))).then_some(shape)
}

fn position(column: &Column, above: &[Row]) -> Option<usize> {
    match column {
        Column::At(position) => Some(*position),
        Column::Headed(heading) => {
            let mut cells = above.iter().rev().flat_map(Row::filled);
            cells.find(|(_, text)| text.to_lowercase() == heading.to_lowercase()).map(|(position, _)| position)
        }
    }
}

fn guess_shape(row: &Row, headings: Option<&Row>, sheet: &Sheet) -> Result<Shape, String> {
    let filled = Some(row.filled().map(|(column, _)| column).collect());
    let data: Vec<usize> = row.filled().filter(|(_, text)| !cell::is_date(text)).map(|(column, _)| column).collect();
    let heading = |column: usize| headings.map_or("", |headings| headings.cell(column));
    let counts = |column: usize| has_word(heading(column), &COUNT_WORDS);
    let cause = match data[..] {
        [values] => return Ok(Shape { values, counts: None, filled }),
        [_, second] if !cell::is_numeric(row.cell(second)) => format!("`{}` is not a count", row.cell(second)),
        [first, second] if counts(first) && !counts(second) && !heading(second).is_empty() => {
            "the first column may hold the counts".to_owned()
        }
        [first, second] if !counts(second) && has_word(heading(first), &INDEX_WORDS) => {
            format!("`{}` may number the rows of a log, and not hold values", heading(first))
        }
        [first, second] if !counts(second) && heading(first).is_empty() && !heading(second).is_empty() => {
            "the first column has no heading, so it may only number the rows".to_owned()
        }
        [_, _] if data.len() < row.filled().count() => "a log with two columns of numbers has no counts".to_owned(),
        [_, second] if heading(second).is_empty() && sheet.may_group_digits() => {
            "each row may be one number with its digits grouped, or a value and a count".to_owned()
        }
        [_, _] if headings.is_none() && sheet.is_indented() => {
            "the counts may come first, as from `uniq -c`".to_owned()
        }
        [values, second] => return Ok(Shape { values, counts: Some(second), filled }),
        _ => format!("there are {} columns", data.len()),
    };
    Err(format!("{cause}; {NAME_COLUMNS}"))
}

fn has_word(text: &str, words: &[&str]) -> bool {
    text.split(|c: char| !c.is_alphanumeric()).any(|word| words.iter().any(|known| known.eq_ignore_ascii_case(word)))
}

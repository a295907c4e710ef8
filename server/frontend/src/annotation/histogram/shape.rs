//! Finding where a file's numbers start, and which columns hold the values and the counts.

use super::heading::{
    COUNT_WORDS, INDEX_WORDS, MEASURE_WORDS, ROW_NAMES, RUNNING_WORDS, TALLY_WORDS, has_word, is_telling, is_word,
    words,
};
use super::sheet::{Row, Sheet};
use super::{Column, cell};

/// Rows of titles and headings above the numbers.
const MAX_TITLE_ROWS: usize = 100;

/// What programs write where a number is missing.
const MISSING_WORDS: [&str; 7] = ["nan", "inf", "infinity", "n/a", "na", "null", "none"];

const NAME_COLUMNS: &str = "name the column of values, and that of counts if there is one, \
    by heading or number: `histogram(\"log.csv\", \"length\")`, `histogram(\"log.csv\", 2, 1)`";

/// Where the numbers are.
pub struct Shape {
    pub values: Vec<usize>,
    pub counts: Option<usize>,
    /// The columns that may hold anything, unless the annotation chose among them.
    pub filled: Option<Vec<usize>>,
    pub reading: Option<String>,
    /// The column of counts, unless its heading says that it is one.
    pub presumed_counts: Option<String>,
}

/// Passes over titles and headings, and leaves the first row of numbers in `row`.
pub fn find_shape(sheet: &mut Sheet, row: &mut Row, (columns, width): (&[Column], usize)) -> Result<Shape, String> {
    let mut above: Vec<Row> = Vec::new();
    while above.len() <= MAX_TITLE_ROWS && sheet.read(row) {
        let found = match columns.first() {
            None => starts_data(row).then(|| guess_shape(row, headings(row, &above, sheet).as_ref(), sheet)),
            Some(_) => named_shape(row, &[&sheet.comments[..], &above].concat(), (columns, width), sheet),
        };
        if let Some(shape) = found {
            if let Some((spoilt, text)) =
                spoilt_heading(&above).filter(|_| !matches!(columns.first(), Some(Column::Headed(_))))
            {
                return Err(sheet.fault(spoilt, &format!("`{text}` is not a number")));
            }
            return shape.map_err(|cause| sheet.fault(row, &cause));
        }
        above.push(row.clone());
    }
    let missing = columns.iter().find_map(|column| match column {
        Column::Headed(heading) if find_heading(heading, above.iter().chain(&sheet.comments)).is_none() => {
            Some(heading)
        }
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

/// A word that starts with a digit counts too, so that a spoilt first number is not dropped as a title.
fn starts_data(row: &Row) -> bool {
    let is_spoilt = |text: &str| text.starts_with(|c: char| c.is_ascii_digit()) && !text.contains(' ');
    row.filled()
        .find(|(_, text)| !cell::is_date(text))
        .is_some_and(|(_, text)| cell::is_numeric(text) || is_spoilt(text))
}

/// The row that says what the columns of `data` hold. A row of units may stand below it.
fn headings(data: &Row, above: &[Row], sheet: &Sheet) -> Option<Row> {
    let tells = |row: &&Row| row.columns() == data.columns() && row.filled().any(|(_, text)| is_telling(text));
    // Where spaces part the cells, any comment of two words would fit.
    let is_no_prose =
        |row: &Row| sheet.delimiter != b' ' || is_word(row.cell(0), &COUNT_WORDS) || is_word(row.cell(0), &INDEX_WORDS);
    let comment = sheet.comments.iter().rfind(|row| above.is_empty() && tells(row) && is_no_prose(row));
    let lowest = above.last().filter(|last| last.columns() != data.columns());
    lowest.or(above.iter().rev().take(2).find(tells)).or(above.last()).or(comment).cloned()
}

fn named_shape(
    row: &Row,
    above: &[Row],
    (columns, width): (&[Column], usize),
    sheet: &Sheet,
) -> Option<Result<Shape, String>> {
    let place = |column: &Column| match column {
        Column::At(position) => Some((*position, None)),
        Column::Headed(heading) => find_heading(heading, above.iter()).map(|(position, row)| (position, Some(row))),
    };
    let places = columns.iter().map(place).collect::<Option<Vec<_>>>()?;
    let has_begun = matches!(columns[0], Column::Headed(_)) && row.filled().any(|(_, text)| is_sample(text));
    let (values, counts) =
        (places[..width].iter().map(|place| place.0).collect(), places.get(width).map(|place| place.0));
    let headings = places.get(width).and_then(|place| place.1).or(above.last());
    let presumed_counts = counts.and_then(|counts| presumed(counts, headings));
    let shape = Shape { values, counts, filled: None, reading: None, presumed_counts };
    let is_shifted = |(position, headings): &(usize, Option<&Row>)| {
        let Some(width) = headings.map(|headings| headings.columns().len()) else { return false };
        sheet.delimiter == b' ' && ((*position > 0 && width > row.columns().len()) || cell::is_numeric(row.cell(width)))
    };
    (has_begun || cell::is_numeric(row.cell(shape.values[0]))).then(|| match places.iter().any(is_shifted) {
        true => Err("the headings have more or fewer words than this row has cells; name the columns by number".into()),
        false => Ok(shape),
    })
}

fn presumed(counts: usize, headings: Option<&Row>) -> Option<String> {
    let heading = headings.map_or("", |headings| headings.cell(counts));
    (!is_word(heading, &COUNT_WORDS)).then(|| column_name(counts, heading))
}

fn column_name(column: usize, heading: &str) -> String {
    if heading.is_empty() { format!("column {}", column + 1) } else { format!("`{heading}`") }
}

/// Its column, and the lowest row that has it.
fn find_heading<'a>(heading: &str, rows: impl DoubleEndedIterator<Item = &'a Row>) -> Option<(usize, &'a Row)> {
    let heading = heading.to_lowercase();
    rows.rev().find_map(|row| Some((row.filled().find(|(_, text)| text.to_lowercase() == heading)?.0, row)))
}

/// The last row above the numbers and its odd cell, if it is more likely a spoilt row of data than headings.
fn spoilt_heading(above: &[Row]) -> Option<(&Row, &str)> {
    let (last, earlier) = above.split_last()?;
    let is_under_headings = earlier.last().is_some_and(|headings| headings.columns() == last.columns());
    let is_spoilt = last.filled().any(|(_, text)| is_missing(text) || (is_under_headings && is_sample(text)));
    last.filled()
        .find(|(_, text)| is_spoilt && !cell::is_numeric(text) && !cell::is_date(text))
        .map(|(_, text)| (last, text))
}

/// Whether the cell holds a number among its words, or stands for a missing one.
fn is_sample(text: &str) -> bool {
    is_missing(text) || text.split_whitespace().any(|word| word.starts_with(char::is_numeric))
}

fn is_missing(text: &str) -> bool {
    let is_sheet_error = text.starts_with('#') && text.ends_with(['!', '?']);
    is_sheet_error
        || MISSING_WORDS.iter().any(|word| word.eq_ignore_ascii_case(text.trim_start_matches(['#', '-', '+'])))
}

fn guess_shape(row: &Row, headings: Option<&Row>, sheet: &Sheet) -> Result<Shape, String> {
    let heading = |column: usize| headings.map_or("", |headings| headings.cell(column));
    let counts = |column: usize| has_word(heading(column), &COUNT_WORDS);
    let may_count = |column: usize| counts(column) || has_word(heading(column), &TALLY_WORDS);
    let is_remark = |column: usize, text: &str| {
        !heading(column).is_empty() && !may_count(column) && !is_sample(text) && !cell::is_numeric(text)
    };
    let data = row.filled().filter(|&(column, text)| !cell::is_date(text) && !is_remark(column, text));
    let mut data: Vec<usize> = data.map(|(column, _)| column).collect();
    let headed = || headings.into_iter().flat_map(Row::filled).map(|(column, _)| column);
    data.extend(headed().filter(|&column| counts(column) && row.cell(column).is_empty()));
    let numbers_rows = |column: usize| has_word(heading(column), &INDEX_WORDS) || is_word(heading(column), &ROW_NAMES);
    let shape = |values: usize, counts: Option<usize>| {
        let is_plain = |counts: usize| is_word(heading(counts), &COUNT_WORDS) && !numbers_rows(values);
        let has_words = headings.is_some() || !sheet.comments.is_empty();
        let named = |column: usize| column_name(column, heading(column));
        let reading = counts.filter(|&counts| has_words && !is_plain(counts)).map(|counts| {
            format!(" is read with values from {} and their counts from {}", named(values), named(counts))
        });
        let known = row.filled().map(|(column, _)| column).chain(headed().filter(|_| data.len() == 2));
        let presumed_counts = counts.and_then(|counts| presumed(counts, headings));
        Ok(Shape { values: vec![values], counts, filled: Some(known.collect()), reading, presumed_counts })
    };
    let cause = match data[..] {
        [only] if may_count(only) && row.filled().any(|(column, text)| is_remark(column, text)) => {
            "the only numbers may be counts".to_owned()
        }
        [values] => return shape(values, None),
        [_, second] if has_word(heading(second), &RUNNING_WORDS) => {
            format!("`{}` may be a running total, and not a count", heading(second))
        }
        [first, second] if numbers_rows(first) && counts(second) && has_word(heading(second), &MEASURE_WORDS) => {
            format!("`{}` may number the rows of a log, and not hold values", heading(first))
        }
        [values, second] if counts(second) => return shape(values, Some(second)),
        [first, values] if counts(first) && !heading(values).is_empty() => {
            // "retry count, packets" has its counts second, and "count, length" has them first.
            if words(heading(first)).count() == 1 && !may_count(values) {
                return shape(values, Some(first));
            }
            "either column may hold the counts".to_owned()
        }
        [_, second] if !cell::is_numeric(row.cell(second)) => format!("`{}` is not a count", row.cell(second)),
        [first, _] if has_word(heading(first), &INDEX_WORDS) => {
            format!("`{}` may number the rows of a log, and not hold values", heading(first))
        }
        [first, second] if is_word(heading(first), &ROW_NAMES) && !may_count(second) => {
            format!("`{}` may number the rows of a log, and not hold values", heading(first))
        }
        [first, second] if heading(first).is_empty() && !heading(second).is_empty() => {
            "the first column has no heading, so it may only number the rows".to_owned()
        }
        [_, second] if has_word(heading(second), &MEASURE_WORDS) && !may_count(second) => {
            format!("`{}` may head values, and not counts", heading(second))
        }
        [_, _] if data.len() < row.filled().count() => "this may be a log, with no column of counts".to_owned(),
        [_, second] if heading(second).is_empty() && sheet.may_group_digits() => {
            "each row may be one number with its digits grouped, or a value and a count".to_owned()
        }
        [_, _] if headings.is_none() && sheet.is_indented() => {
            "the counts may come first, as from `uniq -c`".to_owned()
        }
        [values, second] => return shape(values, Some(second)),
        _ => format!("there are {} columns", data.len()),
    };
    Err(format!("{cause}; {NAME_COLUMNS}"))
}

//! Measured distributions, from logs and spreadsheets as people save them. What is ambiguous is refused.

mod cell;
mod heading;
mod shape;
mod sheet;

use crate::memo::Memo;
use crate::{Files, ReadError, normalize};
use costdist_algebra::number::{as_integer, is_negative};
use costdist_algebra::{Int, Rat};
use heading::has_word;
use rustc_hash::FxHashMap;
use shape::{Shape, find_shape};
use sheet::{Row, Sheet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The different values in one file, or in one list that is written out.
pub const MAX_VALUES: usize = 100_000;
const CACHED_BYTES: usize = 64 << 20;

/// Values in rising order, with their probabilities.
pub type Points = Arc<[(Int, Rat)]>;

#[derive(Clone, Default)]
pub struct Histogram {
    pub points: Points,
    /// Says which columns were taken, where the headings leave a doubt.
    pub reading: Option<String>,
    /// How many samples it counts. None where it holds only shares.
    pub samples: Option<Int>,
    /// The column that was taken for counts, if its heading does not say that it holds them.
    pub presumed_counts: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Column {
    Headed(String),
    /// From 0.
    At(usize),
}

/// `columns` are those of the values and of their counts, as far as the annotation names them.
pub fn load(folder: &Path, name: &str, columns: &[Column], files: &dyn Files) -> Result<(PathBuf, Histogram), String> {
    static READ: Memo<(PathBuf, Vec<Column>), Result<Histogram, String>> = Memo::new(CACHED_BYTES);
    let path = normalize(&folder.join(name.replace('\\', "/")));
    let text = files.read(&path).map_err(|error| match error {
        ReadError::NotFound => format!("`{name}` was not found; it is looked for from the folder of the C file"),
        ReadError::Refused(cause) => format!("`{name}` cannot be read: {cause}"),
    })?;
    let named = |remark: String| format!("`{name}`{remark}");
    let histogram = READ.get((path.clone(), columns.to_vec()), &text, || read(&text, columns)).map_err(named)?;
    Ok((path, Histogram { reading: histogram.reading.map(named), ..histogram }))
}

/// A fault or a reading goes on from the file's name.
fn read(text: &str, columns: &[Column]) -> Result<Histogram, String> {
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
    let are_whole = counts.values().all(|count| as_integer(count).is_some());
    let samples = as_integer(&total).filter(|_| are_whole).cloned();
    let points = counts.into_iter().filter(|(_, count)| !count.is_zero()).map(|(value, count)| (value, count / &total));
    let mut points: Vec<_> = points.collect();
    points.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    Ok(Histogram { points: points.into(), reading: shape.reading, samples, presumed_counts: shape.presumed_counts })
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

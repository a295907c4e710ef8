//! Measured distributions, from logs and spreadsheets as people save them. What is ambiguous is refused.

mod cell;
mod heading;
mod keyed;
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

/// The different rows of a log in rising order, with their probabilities.
#[derive(Clone, Default)]
pub struct Table {
    pub rows: Arc<[(Vec<Int>, Rat)]>,
    pub samples: Option<Int>,
    reading: Option<String>,
    presumed_counts: Option<String>,
}

type Counts = FxHashMap<Vec<Int>, Rat>;

/// `columns` are those of the values and of their counts, as far as the annotation names them.
pub fn load(folder: &Path, name: &str, columns: &[Column], files: &dyn Files) -> Result<(PathBuf, Histogram), String> {
    let (path, Table { rows, samples, reading, presumed_counts }) = load_rows(folder, name, (columns, 1), files)?;
    let points = rows.iter().map(|(row, chance)| (row[0].clone(), chance.clone())).collect();
    Ok((path, Histogram { points, reading, samples, presumed_counts }))
}

/// The first `width` of the columns hold values, and one more would hold counts.
pub fn load_rows(
    folder: &Path,
    name: &str,
    (columns, width): (&[Column], usize),
    files: &dyn Files,
) -> Result<(PathBuf, Table), String> {
    type Key = (PathBuf, Vec<Column>, usize);
    static READ: Memo<Key, Result<Table, String>> = Memo::new(CACHED_BYTES);
    let (path, text) = read_file(folder, name, files)?;
    let named = |remark: String| format!("`{name}`{remark}");
    let key = (path.clone(), columns.to_vec(), width);
    let table = READ.get(key, &text, || read(&text, columns, width)).map_err(named)?;
    Ok((path, Table { reading: table.reading.map(named), ..table }))
}

pub fn read_file(folder: &Path, name: &str, files: &dyn Files) -> Result<(PathBuf, Arc<str>), String> {
    let path = normalize(&folder.join(name.replace('\\', "/")));
    let text = files.read(&path).map_err(|error| match error {
        ReadError::NotFound => format!("`{name}` was not found; it is looked for from the folder of the C file"),
        ReadError::Refused(cause) => format!("`{name}` cannot be read: {cause}"),
    })?;
    Ok((path, text))
}

/// A fault or a reading goes on from the file's name.
fn read(text: &str, columns: &[Column], width: usize) -> Result<Table, String> {
    if let Some(counts) = keyed::read(text, columns, width) {
        return shares(counts?);
    }
    let mut sheet = Sheet::new(text);
    let mut row = Row::default();
    let shape = find_shape(&mut sheet, &mut row, (columns, width))?;
    let mut counts = Counts::default();
    loop {
        match entry(&row, &shape, sheet.delimiter).and_then(|entry| add(&mut counts, entry)) {
            Err(cause) if shape.counts.is_none() || !is_total(&row) => return Err(sheet.fault(&row, &cause)),
            _ => {}
        }
        if !sheet.read(&mut row) {
            break;
        }
    }
    Ok(Table { reading: shape.reading, presumed_counts: shape.presumed_counts, ..shares(counts)? })
}

fn add(counts: &mut Counts, (values, count): (Vec<Int>, Rat)) -> Result<(), String> {
    if is_negative(&count) {
        return Err(format!("the count {count} is negative"));
    }
    *counts.entry(values).or_default() += count;
    match counts.len() > MAX_VALUES {
        true => Err(format!("the file passes the limit of {MAX_VALUES} different values")),
        false => Ok(()),
    }
}

fn shares(counts: Counts) -> Result<Table, String> {
    let total = counts.values().fold(Rat::ZERO, |total, count| total + count);
    if total.is_zero() {
        return Err(" has only counts of 0".into());
    }
    let are_whole = counts.values().all(|count| as_integer(count).is_some());
    let samples = as_integer(&total).filter(|_| are_whole).cloned();
    let rows = counts.into_iter().filter(|(_, count)| !count.is_zero()).map(|(row, count)| (row, count / &total));
    let mut rows: Vec<_> = rows.collect();
    rows.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    Ok(Table { rows: rows.into(), samples, ..Table::default() })
}

fn entry(row: &Row, shape: &Shape, delimiter: u8) -> Result<(Vec<Int>, Rat), String> {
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
    let whole = |&column: &usize| {
        let value = as_integer(&number(column)?).filter(|_| !row.cell(column).ends_with('%')).cloned();
        value.ok_or_else(|| format!("`{}` is not a whole number, which an input must be", row.cell(column)))
    };
    let values = shape.values.iter().map(whole).collect::<Result<_, String>>()?;
    Ok((values, shape.counts.map_or(Ok(Rat::ONE), number)?))
}

fn is_total(row: &Row) -> bool {
    row.filled().next().is_some_and(|(_, label)| has_word(label, &["total", "sum"]))
}

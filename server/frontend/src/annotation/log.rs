//! Inputs that are one row, or one line, of a log.

use super::cursor::{Cursor, Parsed};
use super::histogram::{self, MAX_VALUES};
use super::law::{self, Laws, Target};
use super::{InputClause, Spanned};
use crate::decode::code_page;
use crate::{Diagnostic, Span};
use costdist_algebra::number::ratio;
use costdist_algebra::{Int, Rat};
use costdist_analysis::Law;
use costdist_analysis::lang::{Builtin, Expr, Op};
use std::collections::BTreeMap;

/// The characters in all the different lines of one log.
const MAX_CHARACTERS: usize = 1_000_000;

/// `L, T ~ rows("run.csv", "length", "taps")`. One hidden input holds a row as the digits of a number.
pub fn rows(laws: &mut Laws, targets: &[Target], mut text: Cursor, span: Span) -> Parsed {
    let (name, columns) = law::file_and_columns(&mut text, targets.len() + 1)?;
    text.end()?;
    require_single(targets, "`rows` gives single numbers; for an array use `histogram`")?;
    if columns.len() < targets.len() {
        let message = "name a column for each input, as in `L, T ~ rows(\"run.csv\", \"length\", \"taps\")`";
        return Err(Diagnostic::error(span, message));
    }
    let Some((folder, files)) = laws.disk else { return Ok(()) };
    let (path, table) = histogram::load_rows(folder, name.value, (&columns, targets.len()), files)
        .map_err(|cause| Diagnostic::error(name.span, cause))?;
    laws.make_room(table.rows.len(), span)?;
    let ends = |column: usize| {
        let values = || table.rows.iter().map(|(row, _)| row[column].clone());
        (values().min().unwrap_or_default(), values().max().unwrap_or_default())
    };
    let ranges: Vec<(Int, Int)> = (0..targets.len()).map(ends).collect();
    let base = |(low, high): &(Int, Int)| high - low + Int::ONE;
    let packed =
        |row: &[Int]| row.iter().zip(&ranges).fold(Int::ZERO, |all, (it, range)| all * base(range) + it - &range.0);
    let points = table.rows.iter().map(|(row, chance)| (Expr::integer(packed(row)), Expr::Number(chance.clone())));
    let row = Spanned { value: laws.hidden_name("row"), span };
    let mut rest = Expr::Var(row.value.clone());
    let whole = law::clause(row, Law::Points(points.collect()), span, None);
    laws.inputs.push(InputClause { file: Some(path), samples: table.samples.clone(), ..whole });
    for (target, range) in targets.iter().zip(ranges).rev() {
        let digit = Expr::Builtin(Builtin::Mod, vec![rest.clone(), Expr::integer(base(&range))]);
        let value = Expr::binary(Op::Add, digit, Expr::integer(range.0.clone()));
        rest = Expr::Builtin(Builtin::Floor, vec![Expr::binary(Op::Div, rest, Expr::integer(base(&range)))]);
        let column = law::clause(target.name.clone(), Law::Points(vec![(value, Expr::integer(1))]), span, None);
        laws.inputs.push(InputClause { range: Some(range), ..column });
    }
    Ok(())
}

/// `S ~ lines("gps.log")`. The input is the number of a line among the different ones.
pub fn lines(laws: &mut Laws, targets: &[Target], mut text: Cursor, span: Span) -> Parsed {
    let (name, _) = law::file_and_columns(&mut text, 0)?;
    text.end()?;
    require_single(targets, "a line is a whole string, so it takes no length")?;
    let Some((folder, files)) = laws.disk else { return Ok(()) };
    let fault = |cause: String| Diagnostic::error(name.span, cause);
    let (path, content) = histogram::read_file(folder, name.value, files).map_err(fault)?;
    // The function gets the bytes of a line, also those of noise that are no text.
    let raw = (!content.is_ascii()).then(|| files.bytes(&path).ok()).flatten().filter(|raw| code_page(raw).is_some());
    let content = raw.as_deref().unwrap_or(content.as_bytes());
    let end = if content.contains(&b'\n') { b'\n' } else { b'\r' };
    let mut counts: BTreeMap<&[u8], usize> = BTreeMap::new();
    for line in content.split(|&byte| byte == end) {
        if let Some(last) = line.iter().rposition(|&byte| byte != b'\r') {
            *counts.entry(&line[..=last]).or_default() += 1;
        }
    }
    let total: usize = counts.values().sum();
    if total == 0 {
        return Err(fault(format!("`{}` has no lines", name.value)));
    } else if counts.len() > MAX_VALUES || counts.keys().map(|line| line.len()).sum::<usize>() > MAX_CHARACTERS {
        return Err(fault(format!(
            "`{}` passes the limit of {MAX_VALUES} different lines or {MAX_CHARACTERS} characters in them; take a part",
            name.value
        )));
    }
    laws.make_room(counts.len() * targets.len(), span)?;
    let share = |count: &usize| -> Rat { ratio(Int::from(*count), Int::from(total)) };
    let points = counts.values().enumerate().map(|(line, count)| (Expr::integer(line), Expr::Number(share(count))));
    let law = Law::Points(points.collect());
    for target in targets {
        laws.inputs.push(InputClause {
            file: Some(path.clone()),
            samples: Some(total.into()),
            lines: Some(counts.keys().map(|line| line.to_vec()).collect()),
            ..law::clause(target.name.clone(), law.clone(), span, None)
        });
    }
    Ok(())
}

fn require_single(targets: &[Target], message: &str) -> Parsed {
    let array = targets.iter().find(|target| target.length.is_some());
    array.map_or(Ok(()), |array| Err(Diagnostic::error(array.name.span, message)))
}

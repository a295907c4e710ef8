//! Numbers as spreadsheets write them.

use costdist_algebra::number::{power, ratio};
use costdist_algebra::{Int, Rat};

/// Marks that can only group digits.
const GROUPING: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_'];

/// The longest cell that is read as a number.
const MAX_NUMBER_LENGTH: usize = 100;

/// Whether the cell is meant as a number, even if it is an ambiguous one.
pub fn is_numeric(text: &str) -> bool {
    number(text, b',').is_ok()
}

/// A date or a time of day.
pub fn is_date(text: &str) -> bool {
    let marks = |mark: char| text.matches(mark).count();
    text.starts_with(|c: char| c.is_ascii_digit())
        && (marks(':') >= 1 || marks('-') >= 2 || marks('/') == 2 || (marks('.') == 2 && !is_numeric(text)))
}

/// Where commas part the cells, a point is decimal and a comma inside a cell groups thousands.
pub fn number(text: &str, delimiter: u8) -> Result<Rat, String> {
    if let Ok(plain) = text.parse::<i64>() {
        return Ok(plain.into());
    }
    let not_a_number = || format!("`{}` is not a number", text.chars().take(MAX_NUMBER_LENGTH).collect::<String>());
    let unsigned = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
    if text.len() > MAX_NUMBER_LENGTH {
        return Err(not_a_number());
    }
    let (digits, suffix) = unsigned.split_at(unsigned.find(['e', 'E', '%', 'x', 'X']).unwrap_or(unsigned.len()));
    let digits = digits.trim_end();
    let (whole, fraction) =
        match digits.rfind(['.', ',']).map(|at| (&digits[..at], &digits[at..=at], &digits[at + 1..])) {
            None => (digits, None),
            Some((head, mark, _)) if head.contains(mark) => (digits, None),
            Some((head, mark, tail)) if tail.len() == 3 && is_leading_group(head) && suffix.is_empty() => {
                match (delimiter, mark) {
                    (b',', ",") => (digits, None),
                    (b',', _) => (head, Some(tail)),
                    _ => {
                        return Err(format!(
                            "in `{text}` the `{mark}` may be decimal or may group thousands; write it without"
                        ));
                    }
                }
            }
            Some((head, _, tail)) => (head, Some(tail)),
        };
    let groups: Vec<&str> = whole.split(|c| matches!(c, '.' | ',') || GROUPING.contains(&c)).collect();
    if groups.len() > 1 && !(is_leading_group(groups[0]) && groups[1..].iter().all(|group| group.len() == 3)) {
        return Err(not_a_number());
    }
    let fraction = fraction.unwrap_or_default();
    let digits = groups.concat() + fraction;
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(not_a_number());
    }
    let value = ratio(digits.parse::<Int>().map_err(|_| not_a_number())?, Int::from(10).pow(fraction.len()));
    let value = match suffix.split_at_checked(1) {
        None => Some(value),
        Some(("%", "")) => Some(value / Rat::from(100)),
        Some(("x" | "X", hex)) if digits == "0" => u64::from_str_radix(hex, 16).ok().map(Rat::from),
        Some(("e" | "E", exponent)) => exponent
            .parse::<i8>()
            .ok()
            .and_then(|exponent| power(&10.into(), &exponent.into()).ok())
            .map(|scale| value * scale),
        Some(_) => None,
    };
    value.map(|value| if text.starts_with(['-', '−']) { -value } else { value }).ok_or_else(not_a_number)
}

fn is_leading_group(digits: &str) -> bool {
    (1..=3).contains(&digits.len()) && !digits.starts_with('0') && digits.bytes().all(|byte| byte.is_ascii_digit())
}

//! Numbers for people. Whatever is rounded begins with `≈`.

use costdist_algebra::number::{denominator, ilog, is_negative, magnitude, ratio};
use costdist_algebra::{Int, Rat};
use costdist_analysis::Interval;

/// Whole numbers of up to this many digits are written out.
const WHOLE_DIGITS: isize = 21;
/// The smallest power of ten that is written without an exponent.
const SMALLEST_PLAIN: isize = -5;

/// An exact fraction when that is short (`7/12`), else a [`decimal`].
pub fn number(value: &Rat) -> String {
    let short = |part: &Int| magnitude(part) < Int::from(100);
    if short(value.numerator()) && short(&denominator(value)) { value.to_string() } else { decimal(value) }
}

/// `288`, `3.5`, `≈176.3` or `≈1.235e30`.
pub fn decimal(value: &Rat) -> String {
    rounded(value, 4, 7)
}

/// A [`decimal`], but `≈1.845e19` from eleven digits on.
pub fn brief(value: &Rat) -> String {
    if *value < power_of_ten(10) {
        return decimal(value);
    }
    let exponent = exponent_of(value);
    format!("{}e{exponent}", rounded(&(value / power_of_ten(exponent)), 4, 4))
}

/// Never rounded: `1831.5`, `1e-9` or `1/3`. It can be typed back in.
pub fn exact(value: &Rat) -> String {
    Some(rounded(value, 4, 12)).filter(|text| !text.starts_with('≈')).unwrap_or_else(|| value.to_string())
}

/// `25%` or `≈8.33%`. Nothing short of certainty reads as 100%.
pub fn percent(share: &Rat) -> String {
    let text = rounded(&(share * Rat::from(100)), 3, 5);
    if text == "≈100" && *share < Rat::ONE { ">99.9%".into() } else { text + "%" }
}

/// One number where the ends agree, else `3 to 7`, `at least 3`, `at most 7` or `unknown`.
pub fn interval(interval: &Interval, show: fn(&Rat) -> String) -> String {
    match (&interval.low, &interval.high) {
        (Some(low), Some(high)) if low == high || (show(low) == show(high) && show(low).starts_with('≈')) => {
            show(low)
        }
        (Some(low), Some(high)) => format!("{} to {}", show(low), show(high)),
        (Some(low), None) => format!("at least {}", show(low)),
        (None, Some(high)) => format!("at most {}", show(high)),
        (None, None) => "unknown".into(),
    }
}

/// `1 step`, `n steps` or `3 nJ`. A unit that is not known to be a plural stays as it is.
pub fn amount(figure: &str, unit: &str) -> String {
    const PLURALS: [&str; 9] =
        ["steps", "trips", "iterations", "operations", "instructions", "cycles", "ticks", "calls", "bytes"];
    let is_one = figure == "1" || ["at most 1", "at least 1"].contains(&figure);
    let unit = if is_one && PLURALS.contains(&unit) { &unit[..unit.len() - 1] } else { unit };
    format!("{figure} {unit}").trim_end().into()
}

/// For drawing only. Always finite.
pub fn to_float(value: &Rat) -> f64 {
    value.to_f64().value().clamp(f64::MIN, f64::MAX)
}

/// To `significant` digits, unless it ends within `exact_digits`. The whole part is never rounded.
fn rounded(value: &Rat, significant: usize, exact_digits: usize) -> String {
    if value.is_zero() {
        return "0".into();
    }
    let sign = if is_negative(value) { "-" } else { "" };
    let size = ratio(magnitude(value.numerator()), denominator(value));
    let mut exponent = exponent_of(&size);
    let scaled = |digits: usize| &size * power_of_ten(digits as isize - 1 - exponent);
    let whole_digits = if (0..WHOLE_DIGITS).contains(&exponent) { exponent as usize + 1 } else { 0 };

    let exact_digits = exact_digits.max(whole_digits);
    let exact = scaled(exact_digits).denominator().is_one();
    let count = if exact { exact_digits } else { significant.max(whole_digits) };
    let digits = (scaled(count) + ratio(1, 2)).floor().to_string();
    if digits.len() > count {
        exponent += 1;
    }
    format!("{}{sign}{}", if exact { "" } else { "≈" }, place_point(digits.trim_end_matches('0'), exponent))
}

/// The power of ten of a positive number's first digit.
fn exponent_of(size: &Rat) -> isize {
    let digits = |part: &Int| isize::try_from(ilog(&Int::from(10), part)).unwrap_or(isize::MAX);
    let estimate = digits(size.numerator()) - digits(&denominator(size));
    if *size < power_of_ten(estimate) { estimate - 1 } else { estimate }
}

fn power_of_ten(exponent: isize) -> Rat {
    let power = Int::from(10).pow(exponent.unsigned_abs());
    if exponent < 0 { ratio(1, power) } else { power.into() }
}

fn place_point(digits: &str, exponent: isize) -> String {
    if !(SMALLEST_PLAIN..WHOLE_DIGITS).contains(&exponent) {
        return format!("{}e{exponent}", place_point(digits, 0));
    }
    if exponent < 0 {
        return format!("0.{}{digits}", "0".repeat(exponent.unsigned_abs() - 1));
    }
    let whole = exponent as usize + 1;
    match digits.split_at_checked(whole) {
        Some((before, after)) if !after.is_empty() => format!("{before}.{after}"),
        _ => format!("{digits:0<whole$}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_rounded_numbers_are_marked() {
        let cases = [
            (ratio(0, 1), "0"),
            (ratio(7, 12), "7/12"),
            (ratio(-288, 1), "-288"),
            (ratio(1001, 2), "500.5"),
            (ratio(-1234, 7), "≈-176.3"),
            (ratio(1, 1296), "≈0.0007716"),
            (ratio(10_000_000, 3), "≈3333333"),
            (ratio(999_999_999, 100_000_000), "≈10"),
            (ratio(123_456_789_012_345_i64, 1), "123456789012345"),
            (power_of_ten(30), "1e30"),
            (power_of_ten(30) + Rat::ONE, "≈1e30"),
            (power_of_ten(-400) / Rat::from(3), "≈3.333e-401"),
        ];
        for (value, text) in cases {
            assert_eq!(number(&value), text);
        }
    }

    #[test]
    fn a_hint_has_no_room_for_twenty_digits() {
        assert_eq!([u32::MAX.into(), u64::MAX].map(|it| brief(&it.into())), ["4294967295", "≈1.845e19"]);
    }

    #[test]
    fn a_likely_event_does_not_read_as_certain() {
        assert_eq!(percent(&ratio(1, 12)), "≈8.33%");
        assert_eq!(percent(&Rat::ONE), "100%");
        assert_eq!(percent(&(Rat::ONE - power_of_ten(-12))), ">99.9%");
    }
}

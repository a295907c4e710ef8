//! Numbers as people write them, read exactly.

use costdist_algebra::number::{MAX_BITS, power, ratio};
use costdist_algebra::{Int, Rat};

/// Reads `12`, `0.25`, `1e-6` or `0xff`.
pub(super) fn read_number(text: &str) -> Result<Rat, String> {
    let too_large = || "this number passes the size limit of a million bits".to_owned();
    if text.len() > MAX_BITS / 3 {
        return Err(too_large());
    }
    if let Some(digits) = text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        return Int::from_str_radix(digits, 16).map(Rat::from).map_err(|_| malformed(text));
    }
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits: Int = format!("{whole}{fraction}").parse().map_err(|_| malformed(text))?;
    let exponent: Int = exponent.parse().map_err(|_| malformed(text))?;
    let places = fraction.chars().filter(char::is_ascii_digit).count();
    let scale = power(&ratio(10, 1), &(exponent - places)).map_err(|_| too_large())?;
    Ok(scale * Rat::from(digits))
}

fn malformed(text: &str) -> String {
    let (digits, rest) = text.split_at(text.find(char::is_alphabetic).unwrap_or(0));
    if digits.is_empty() {
        return format!("`{text}` is not a number");
    }
    format!("`{text}` is not a number; a product is written `{digits}*{rest}`")
}

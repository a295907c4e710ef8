//! From the bytes of a file to its text.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

/// The bytes that are looked at to tell UTF-16 without a byte-order mark.
const SNIFFED_BYTES: usize = 4096;

/// Reads UTF-8, UTF-16 and UTF-32, and guesses a legacy code page for the rest. The byte-order mark is dropped.
/// The guess cannot change an answer: code and numbers are ASCII in all of them, and literals are encoded again.
pub fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let text = match &bytes[..] {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err("it is a workbook or an archive, not text; export a table as CSV".into());
        }
        [0xff, 0xfe, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => utf32(rest, u32::from_be_bytes),
        _ => match Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(&bytes)) {
            Some(encoding) => encoding.decode_with_bom_removal(&bytes).0.into_owned(),
            None => String::from_utf8(bytes).unwrap_or_else(|error| {
                legacy(error.as_bytes()).decode_without_bom_handling(error.as_bytes()).0.into_owned()
            }),
        },
    };
    let is_binary = text.trim_end_matches('\0').bytes().take(SNIFFED_BYTES).filter(|&byte| byte == 0).count() > 8;
    if is_binary { Err("it is not a text file".into()) } else { Ok(text) }
}

/// The legacy code page in which [`decode`] reads these bytes, if it takes one.
pub fn code_page(bytes: &[u8]) -> Option<&'static Encoding> {
    let is_wide = Encoding::for_bom(bytes).is_some() || bytes.starts_with(&[0, 0]) || unmarked_utf16(bytes).is_some();
    (!is_wide && str::from_utf8(bytes).is_err()).then(|| legacy(bytes))
}

fn utf32(bytes: &[u8], code: fn([u8; 4]) -> u32) -> String {
    bytes.as_chunks().0.iter().map(|&unit| char::from_u32(code(unit)).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// ASCII in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let (units, _) = bytes[..bytes.len().min(SNIFFED_BYTES)].as_chunks::<2>();
    let is_common =
        |zero: usize| 4 * units.iter().filter(|unit| unit[zero] == 0 && unit[1 - zero] != 0).count() > units.len();
    match (is_common(0), is_common(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}

/// In Shift JIS and Big5 a character may end in the byte of a backslash, so one page cannot stand for all.
fn legacy(bytes: &[u8]) -> &'static Encoding {
    let mut detector = chardetng::EncodingDetector::new();
    for line in bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii()).take(SNIFFED_BYTES) {
        detector.feed(line, false);
    }
    detector.guess(None, false)
}

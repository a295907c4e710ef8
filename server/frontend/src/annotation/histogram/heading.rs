//! What the words above a column say of it.

/// Of a column of counts.
pub const COUNT_WORDS: [&str; 13] = [
    "count",
    "counts",
    "cnt",
    "frequency",
    "freq",
    "occurrences",
    "weight",
    "probability",
    "prob",
    "share",
    "percent",
    "pct",
    "hits",
];
/// Of a column that only numbers or dates the rows of a log.
pub const INDEX_WORDS: [&str; 14] =
    ["time", "timestamp", "ts", "t", "date", "id", "index", "idx", "seq", "seqno", "sequence", "no", "row", "tick"];
/// Headings of such a column when they stand alone.
pub const ROW_NAMES: [&str; 11] =
    ["packet", "pkt", "frame", "sample", "run", "trial", "event", "message", "nr", "#", "i"];
/// Words that may head counts, or may head values.
pub const TALLY_WORDS: [&str; 8] = ["n", "number", "total", "times", "packets", "samples", "calls", "events"];
/// Of a column of measurements.
pub const MEASURE_WORDS: [&str; 25] = [
    "length", "lengths", "len", "size", "sizes", "byte", "bytes", "bit", "bits", "octets", "value", "values", "val",
    "width", "depth", "duration", "latency", "delay", "cycles", "ms", "us", "ns", "payload", "retry", "retries",
];
/// Of a column of running totals.
pub const RUNNING_WORDS: [&str; 6] = ["cumulative", "cum", "cumsum", "cdf", "ccdf", "percentile"];

/// They are parted by marks, and by capitals as in `frameLength`.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric()).flat_map(humps)
}

pub fn has_word(text: &str, known: &[&str]) -> bool {
    words(text).any(|word| is_word(word, known))
}

pub fn is_word(text: &str, known: &[&str]) -> bool {
    known.iter().any(|known| known.eq_ignore_ascii_case(text))
}

/// Whether any of the words here is known.
pub fn is_telling(text: &str) -> bool {
    [&COUNT_WORDS[..], &INDEX_WORDS, &ROW_NAMES, &TALLY_WORDS, &MEASURE_WORDS].iter().any(|known| has_word(text, known))
}

fn humps(word: &str) -> impl Iterator<Item = &str> {
    let bytes = word.as_bytes();
    let mut start = 0;
    let is_end =
        move |&at: &usize| at == bytes.len() || (bytes[at - 1].is_ascii_lowercase() && bytes[at].is_ascii_uppercase());
    (1..=bytes.len()).filter(is_end).map(move |end| &word[std::mem::replace(&mut start, end)..end])
}

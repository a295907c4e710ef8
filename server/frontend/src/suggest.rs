//! Guessing the word that was meant.

/// The candidate that `word` is most likely a slip for: one edit is allowed for every three letters.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let scored = candidates.into_iter().filter_map(|known| {
        let allowed = known.len().div_ceil(3).min(known.len().saturating_sub(1));
        let distance = (word.len().abs_diff(known.len()) <= allowed)
            .then(|| strsim::osa_distance(&word, &known.to_lowercase()))?;
        (distance <= allowed).then_some((distance, known))
    });
    scored.min().map(|(_, known)| known)
}

/// "did you mean `x`?" if a candidate is close to `word`, and otherwise the list of them.
pub fn advice<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str> + Clone) -> String {
    match closest(word, candidates.clone()) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => format!(
            "use one of {}",
            Vec::from_iter(candidates.into_iter().map(|known| format!("`{known}`"))).join(", ")
        ),
    }
}

/// Stricter than [`closest`], for names that often share a long prefix.
pub fn is_slip(word: &str, known: &str) -> bool {
    strsim::osa_distance(&word.to_lowercase(), &known.to_lowercase()) <= (known.len() / 4).min(2)
}

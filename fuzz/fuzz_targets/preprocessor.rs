//! The preprocessor ends without a panic, and every span that it gives can be cut from its source.
#![no_main]

use costdist_frontend::preprocess::DirectiveKind;

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (unit, _) = costdist_fuzz::open(input);
    let mut spans = unit.comments.clone();
    spans.extend(unit.tokens.iter().map(|token| token.span));
    spans.extend(unit.diagnostics.iter().map(|diagnostic| diagnostic.span));
    spans.extend(unit.guesses.iter().map(|(_, span)| *span));
    for directive in &unit.directives {
        assert!(directive.before <= unit.tokens.len());
        spans.push(directive.span);
        match &directive.kind {
            DirectiveKind::Cost(tokens) => spans.extend(tokens.iter().map(|token| token.span)),
            DirectiveKind::Probability(formula, names) => {
                spans.push(*formula);
                spans.extend(names.iter().flat_map(|(_, tokens)| tokens).map(|token| token.span));
            }
            DirectiveKind::LoopBound { min, max } => assert!(min <= max),
        }
    }
    for span in spans {
        unit.sources.text(span);
    }
    assert!(unit.tokens.iter().all(|token| !token.text.is_empty()));
});

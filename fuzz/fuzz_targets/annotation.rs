//! Annotations and their histograms are read without a panic, and every span can be cut from the source.
#![no_main]

use costdist_frontend::annotation::{find, may_occur_in, parse_bare};
use costdist_frontend::{FileId, Span};

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (unit, folder) = costdist_fuzz::open(input);
    let text = &unit.sources.file(FileId::MAIN).text;
    let mut annotations = find(&unit.sources, &unit.comments, &folder);
    assert!(annotations.is_empty() || may_occur_in(text));
    annotations.push(parse_bare(&unit.sources, Span { end: text.len() as u32, ..Span::default() }, &folder));
    for annotation in annotations {
        let mut spans = vec![annotation.span, annotation.function.span];
        spans.extend(annotation.arguments.iter().map(|argument| argument.span));
        spans.extend(annotation.inputs.iter().map(|input| input.span));
        spans.extend(annotation.with.iter().map(|(place, _)| *place));
        spans.extend(annotation.budgets.iter().map(|budget| budget.span));
        spans.extend(annotation.errors.iter().chain(&annotation.warnings).map(|diagnostic| diagnostic.span));
        for span in spans {
            unit.sources.text(span);
        }
    }
});

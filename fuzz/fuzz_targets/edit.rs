//! A file that is patched after an edit equals one that is preprocessed afresh.
#![no_main]

use costdist_frontend::preprocess::Preprocessed;
use std::fmt::Debug;

// The input is `before$old$new$after`, then the headers.
libfuzzer_sys::fuzz_target!(|input: &str| {
    let (main, headers) = input.split_once("@@").unwrap_or((input, ""));
    let [before, old, new, after] = main.split('$').collect::<Vec<_>>()[..] else { return };
    let open = |middle: &str| costdist_fuzz::open(&format!("{before}{middle}{after}@@{headers}"));
    let ((mut kept, _), (fresh, folder)) = (open(old), open(new));
    if kept.patch(&fresh.sources.files[0].text, &folder).is_some() {
        assert_eq!(described(&kept), described(&fresh));
    }
});

fn described(file: &Preprocessed) -> impl PartialEq + Debug {
    let remarks = (&file.diagnostics, &file.refusal, &file.guesses, &file.missing_headers, &file.pragmas);
    (&file.tokens, &file.directives, &file.comments, remarks)
}

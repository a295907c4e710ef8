//! The intermediate language is read without a panic, and what is printed of it can be read again.
#![no_main]

use costdist_analysis::lang::{ParseError, parse_formula, parse_program};

fn round_trip<T: ToString>(text: &str, parse: fn(&str) -> Result<T, ParseError>) {
    match parse(text) {
        Ok(tree) => {
            let printed = tree.to_string();
            if let Err(error) = parse(&printed) {
                assert!(error.message.contains("limit"), "{error} in {printed}");
            }
        }
        Err(error) => assert!(text.get(error.range).is_some()),
    }
}

libfuzzer_sys::fuzz_target!(|input: &str| {
    round_trip(input, parse_program);
    round_trip(input, parse_formula);
});

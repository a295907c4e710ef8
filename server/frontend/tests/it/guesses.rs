//! Random conditionals over macros that are not known, against every way of defining those macros.

use crate::memory::Memory;
use costdist_frontend::{Flags, Settings, Sliced, Subject, Unit};
use fastrand::Rng;
use std::path::Path;
use std::sync::Arc;

const UNKNOWN: [&str; 2] = ["__A__", "__B__"];
const VALUES: [Option<i32>; 4] = [None, Some(0), Some(1), Some(7)];
const OWN: [&str; 4] = ["P", "Q", "R", "S"];

const FILES: Memory = Memory(&[
    ("/src/one.h", "#ifndef ONE_H\n#define ONE_H\n#undef P\n#define P 9\n#endif\n"),
    ("/src/two.h", "#pragma once\n#if Q > 1\n#undef R\n#define R Q\n#endif\n#include \"one.h\"\n"),
]);

fn pick<T: Copy, const N: usize>(random: &mut Rng, choices: [T; N]) -> T {
    choices[random.usize(..N)]
}

fn condition(random: &mut Rng, depth: u32) -> String {
    match random.u8(..if depth == 0 { 5 } else { 9 }) {
        0 => format!("defined {}", pick(random, UNKNOWN)),
        1 => pick(random, UNKNOWN).into(),
        2 => format!("defined({})", pick(random, OWN)),
        3 => pick(random, OWN).into(),
        4 => random.u8(..4).to_string(),
        5 => format!("!{}", condition(random, depth - 1)),
        _ => {
            let operator = pick(random, ["&&", "||", "&&", "||", "==", "<", ">=", "+", "-", "*", "&", "|", "? 2 :"]);
            format!("({} {operator} {})", condition(random, depth - 1), condition(random, depth - 1))
        }
    }
}

fn lines(random: &mut Rng, depth: u32) -> String {
    let line = |_| {
        let name = pick(random, OWN);
        match random.u8(..if depth == 0 { 5 } else { 9 }) {
            0 | 1 => format!("#undef {name}\n#define {name} {}\n", random.u8(..4)),
            2 => format!("#undef {name}\n#define {name} {}\n", pick(random, ["JOIN(T_, ONE)", "(S + 1)"])),
            3 => format!("#undef {name}\n"),
            4 => format!("#include \"{}.h\"\n", pick(random, ["one", "two"])),
            5 | 6 => format!("#if {}\n{}#endif\n", condition(random, 2), lines(random, depth - 1)),
            _ => {
                let [first, second] =
                    [(); 2].map(|()| format!("{}\n{}", condition(random, 1), lines(random, depth - 1)));
                format!("#if {first}#elif {second}#else\n{}#endif\n", lines(random, depth - 1))
            }
        }
    };
    (0..1 + depth).map(line).collect()
}

fn open(text: &str, defines: Vec<String>) -> Unit {
    let settings = Settings { flags: Flags { defines, ..Flags::default() }, ..Settings::default() };
    Unit::new(Path::new("/src/main.c"), text.into(), &[], Arc::new(settings), Arc::new(FILES))
}

fn slice(unit: &Unit) -> Option<Sliced> {
    unit.slice(&unit.annotations()[0], Subject::Annotated).ok()
}

#[test]
fn an_answer_that_some_definition_changes_has_a_doubt() {
    let (mut changed, mut steady, mut silent) = (0, 0, 0);
    for seed in 0..120 {
        let random = &mut Rng::with_seed(seed);
        let start = "enum { P, Q, R, S };\n#define JOIN(a, b) a##b\n#define T_ONE Q\n";
        let (directives, name) = (lines(random, 2), pick(random, OWN));
        let text = format!("{start}{directives}// Toanalyze: f(); measure: return\nint f(void) {{ ; return {name}; }}");
        let unit = Arc::new(open(&text, Vec::new()));
        let sliced = slice(&unit).expect(&text);
        let differs = VALUES.iter().flat_map(|a| VALUES.map(|b| [*a, b])).any(|values| {
            let defines = UNKNOWN.iter().zip(values).filter_map(|(name, value)| Some(format!("{name}={}", value?)));
            slice(&open(&text, defines.collect())).is_none_or(|other| other.problem != sliced.problem)
        });
        assert!(!differs || !sliced.doubts.is_empty(), "seed {seed}:\n{text}");
        (changed, steady) = (changed + usize::from(differs), steady + usize::from(!differs));
        silent += usize::from(sliced.doubts.is_empty());

        let edited = text.replace(&format!("return {name};"), &format!("return {};", pick(random, OWN)));
        let settings = Arc::new(Settings::default());
        let kept = Arc::new(Unit::new(Path::new("/src/main.c"), text.into(), &[], settings.clone(), Arc::new(FILES)));
        slice(&kept);
        let doubts = |unit: &Unit| slice(unit).map(|sliced| sliced.doubts);
        let kept = kept.edited(edited.as_str().into(), settings, Arc::new(FILES));
        assert_eq!(doubts(&kept), doubts(&open(&edited, Vec::new())), "seed {seed}:\n{edited}");
    }
    assert!(
        changed >= 20 && silent * 10 >= steady * 9,
        "{changed} changed; {silent} of the other {steady} were silent"
    );
}

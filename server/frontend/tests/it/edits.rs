//! After any edits, a file that was patched equals one that was read afresh.

use crate::memory::Memory;
use costdist_frontend::preprocess::Preprocessed;
use costdist_frontend::{Settings, Unit};
use fastrand::Rng;
use std::path::Path;
use std::sync::Arc;

const FILES: Memory = Memory(&[
    ("/src/step.h", "#define STEP 2\nint shared; // Cost: 4\nint priced(void);\n"),
    ("/src/sizes.csv", "3\n4\n"),
]);

const TEXT: &str = r#"#include "step.h"
#include "missing.h"
#define TWICE(x) x; x
#define OPEN TWICE(
#define BOUND _Pragma("loopbound min 0 max 9")
struct ring { int head; int data[4]; };
// Toanalyze: first(_, N)
//   N ~ uniform(1, n); at: n = 4; where: n >= 2; budget: mean <= 40
int first(int *a, int n) {
  int s = LATER; /* 🦀 */
  // Cost: STEP * 3
  for (int i = 0; i < n; i += STEP) { TWICE(s += a[i]); }
  BOUND while (a[s]) s++;
  return s;
}
#undef STEP
#define STEP 3
#define LATER 7
#ifdef BOARD
int skipped; /* never seen */
#else
#pragma pack(1)
enum { SIZE = STEP };
#endif
/* Toanalyze: second(_, K); K ~ histogram("sizes.csv"); with: shared = 2; cost: iterations */
void second(struct ring *r, int k) {
  while (k-- > LATER) {
    // Probability: 1 / STEP
    if (priced()) r->head++; // Cost: high, as a rule
  }
}
union both { int one; };
int old(a, b) int a; int b; { return a + b; }
// Toanalyze: old(1, 2)
int last(void) { return SIZE; }
"#;

#[rustfmt::skip]
const FRAGMENTS: [&str; 52] = [
    "", " ", "\n", "\r", "\r\n", "\\\n", "\\", "é", "1", "x", ";", "{", "}", "(", ")", "[", "]", "<%", "%>", "{ }", "} {",
    "\"", "'", "/*", "*/", "//", "/* ; */", "#", "\n#define x 5\n", "\n#undef STEP\n", "\n#if 0\n", "\n#endif\n",
    "\n#line 4\n", "STEP", "LATER", "TWICE", "TWICE(k++);", "OPEN", "BOUND", "__LINE__", "__COUNTER__", "_Pragma",
    "_Pragma(\"push_macro(\\\"STEP\\\")\")", "_Pragma(\"pop_macro(\\\"STEP\\\")\")", "\n#include \"main.c\"\n",
    "// Cost: LATER\n", "// Probability: p\n", "// Toanalyze: last()\n", "int more(void) { return 0; }", "struct s { int m; };",
    "_Pragma(\"pack(2)\")", "_Pragma(\"weak last\")",
];

#[test]
fn a_patched_file_equals_a_fresh_one() {
    let (mut edits, mut patches) = (0, 0);
    for seed in 0..200 {
        let mut random = Rng::with_seed(seed);
        let mut text = TEXT.to_owned();
        let mut kept = FILES.preprocess(&text);
        for _ in 0..10 {
            edit(&mut text, &mut random);
            let fresh = FILES.preprocess(&text);
            edits += 1;
            if kept.patch(&text.as_str().into(), &FILES).is_some() {
                patches += 1;
                assert_eq!(described(&kept), described(&fresh), "seed {seed}:\n{text}");
            } else {
                kept = fresh;
            }
        }
    }
    assert!(patches * 3 > edits, "only {patches} of {edits} edits were patched");
}

#[test]
fn an_edited_unit_equals_a_fresh_one() {
    let (settings, files) = (Arc::new(Settings::default()), Arc::new(FILES));
    let open = |text: &str| Unit::new(Path::new("/src/main.c"), text.into(), &[], settings.clone(), files.clone());
    for seed in 0..50 {
        let mut random = Rng::with_seed(seed);
        let mut text = TEXT.to_owned();
        let mut kept = Arc::new(open(&text));
        for _ in 0..6 {
            edit(&mut text, &mut random);
            let _in_use = (random.u8(..4) == 0).then(|| kept.clone());
            kept = Arc::new(kept.edited(text.as_str().into(), settings.clone(), files.clone()));
            let fresh = open(&text);
            assert_eq!(kept.annotations(), fresh.annotations(), "seed {seed}:\n{text}");
            assert_eq!((kept.functions(), kept.consulted()), (fresh.functions(), fresh.consulted()), "seed {seed}");
            for annotation in fresh.annotations() {
                let instrumented = |unit: &Unit| unit.instrumented(annotation).map_err(|refusal| refusal.diagnostics);
                assert_eq!(instrumented(&kept), instrumented(&fresh), "seed {seed}:\n{text}");
            }
        }
    }
}

#[test]
fn an_edit_to_one_function_renews_what_the_whole_file_tells_of_another() {
    let (settings, files) = (Arc::new(Settings::default()), Arc::new(FILES));
    let open = |text: &str| Unit::new(Path::new("/src/main.c"), text.into(), &[], settings.clone(), files.clone());
    let text = |code: &str| {
        format!("struct s {{ int a; }} TIGHT;\nint g, *p;\nvoid f(void) {{ g++; }}\nvoid h(void) {{ g--; {code}; }}\n")
    };
    for (plain, telling) in [("p = 0", "p = &g"), ("g = 1", "g = TIGHT.a")].map(|(a, b)| (text(a), text(b))) {
        assert_ne!(open(&plain).fingerprint("f"), open(&telling).fingerprint("f"));
        for (before, after) in [(&plain, &telling), (&telling, &plain)] {
            let unit = Arc::new(open(before));
            unit.fingerprint("f");
            let edited = unit.edited(after.as_str().into(), settings.clone(), files.clone());
            assert_eq!(edited.fingerprint("f"), open(after).fingerprint("f"), "{after}");
        }
    }
}

#[test]
fn an_edit_in_a_function_is_a_patch_unless_a_header_has_changed() {
    let edited: Arc<str> = TEXT.replace("i < n", "i <= n").into();
    let patch = FILES.preprocess(TEXT).patch(&edited, &FILES).unwrap();
    assert_eq!(&edited[patch.after.start as usize..patch.after.end as usize], "; i <= n;");
    for files in [Memory(&[("/src/step.h", "#define STEP 1\n")]), Memory(&[FILES.0[0], ("/src/missing.h", "")])] {
        assert!(FILES.preprocess(TEXT).patch(&edited, &files).is_none());
    }
}

#[test]
fn the_line_of_an_annotation_is_no_constant() {
    let text = "#define HERE __LINE__\n// Toanalyze: f(HERE)\nvoid f(int n) { while (n > 0) n--; }\n";
    let unit = crate::unit::unit(text, &[], &[]);
    let sliced = unit.slice(&unit.annotations()[0], costdist_frontend::Subject::Annotated).unwrap();
    assert_eq!(sliced.problem.parameters, ["HERE".into()]);
}

fn edit(text: &mut String, random: &mut Rng) {
    let boundary = |from: usize| (from..text.len()).find(|&at| text.is_char_boundary(at)).unwrap_or(text.len());
    let mut start = boundary(random.usize(..=text.len()));
    if random.bool() {
        start = text[start..].find(' ').map_or(start, |distance| start + distance);
    }
    let end = if random.u8(..4) == 0 { boundary(start + random.usize(..30)) } else { start };
    text.replace_range(start..end, random.choice(FRAGMENTS).unwrap());
}

fn described(file: &Preprocessed) -> impl PartialEq + std::fmt::Debug {
    let texts = Vec::from_iter(file.sources.files.iter().map(|source| &source.text));
    let remarks = (&file.diagnostics, &file.refusal, &file.guesses, &file.missing_headers, &file.pragmas);
    (&file.tokens, &file.directives, &file.comments, &file.consulted, remarks, texts)
}

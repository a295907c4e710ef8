//! After any edits, every answer equals that of a server that has just opened the text.

use super::FILL;
use super::client::{Client, at, position};
use fastrand::Rng;
use serde_json::{Value, json};
use tower_lsp::lsp_types::Url;

const REST: &str = "\
#include \"step.h\"
/* 🦀 */
// Toanalyze: stride(_, N)\r
//   N ~ uniform(1, n); at: n = 9; budget: mean <= 4\r
int stride(int *a, int n) {\r
  int sum = 0; /* é */ fill(a, 2);
  for (int i = 0; i < n; i += STEP) sum += a[i];
  return sum;
}
";

const FRAGMENTS: [&str; 20] = [
    "🦀",
    "é",
    "\r\n",
    "\n",
    "\r",
    "\x0c",
    "\u{2028}",
    "\u{85}",
    " ",
    "\t",
    "/* 🦀 */",
    "/*",
    "//",
    "{",
    "}",
    "\"",
    "2",
    "a[0] = 1;",
    "for (int k = 0; k <",
    "// Toanalyze: fill(_, 3)\n",
];

#[test]
fn edited_text_has_the_answers_of_a_fresh_open() {
    let mut hinted_rounds = 0;
    for seed in 0..6 {
        let mut random = Rng::with_seed(seed);
        let original = format!("{FILL}{REST}");
        let (mut text, mut version) = (original.clone(), 0);
        let mut client = Client::start(json!({}));
        client.write("step.h", "#define STEP 1\n");
        let uri = client.open_main(&text);
        for round in 0..8 {
            if random.bool() {
                version += 1;
                client.change(&uri, version, undo(&mut text, &original));
            }
            if random.bool() {
                client.write("step.h", &format!("#define STEP {}\n", random.u8(1..4)));
                let changes = json!([{ "uri": client.uri("step.h"), "type": 2 }]);
                client.notify("workspace/didChangeWatchedFiles", json!({ "changes": changes }));
            }
            for _ in 0..random.usize(1..4) {
                version += 1;
                let changes: Vec<Value> = (0..random.usize(1..3)).map(|_| edit(&mut text, &mut random)).collect();
                client.change(&uri, version, changes.into());
                // Work that the next edit of the burst will cancel.
                client.ask("textDocument/hover", at(&uri, position(&text, boundary(&text, &mut random))));
            }

            let mut fresh = Client::start(json!({}));
            fresh.open(&uri, &text);
            let (found, expected) = (answers(&mut client, &uri, &text, version), answers(&mut fresh, &uri, &text, 0));
            assert_eq!(found, expected, "seed {seed}, round {round}:\n{text}");
            hinted_rounds += usize::from(found[0] != json!([]));
        }
    }
    assert!(hinted_rounds >= 20, "only {hinted_rounds} rounds had anything to compare");
}

fn answers(client: &mut Client, uri: &Url, text: &str, version: i32) -> Vec<Value> {
    let mut all = vec![client.hints(uri)];
    for (offset, _) in ["fill", "stride", "for"].iter().flat_map(|word| text.match_indices(word)) {
        all.push(client.request("textDocument/hover", at(uri, position(text, offset))));
    }
    for function in ["fill", "stride"] {
        all.push(client.request("costdist/view", json!({ "uri": uri, "function": function, "view": "instrumented" })));
    }
    all.push(client.diagnostics(uri, version));
    all
}

fn edit(text: &mut String, random: &mut Rng) -> Value {
    let mut start = boundary(text, random);
    // Most edits go between words, or soon nothing would be left to analyse.
    if random.u8(..4) > 0 {
        start = text[start..].find(' ').map_or(start, |distance| start + distance);
    }
    let end = if random.u8(..4) == 0 { (start..=text.len()).filter(|&it| is_boundary(text, it)).nth(2) } else { None };
    let (end, inserted) = (end.unwrap_or(start), random.choice(FRAGMENTS).unwrap());
    let change = json!({ "range": { "start": position(text, start), "end": position(text, end) }, "text": inserted });
    text.replace_range(start..end, inserted);
    change
}

/// One change over all that differs.
fn undo(text: &mut String, original: &str) -> Value {
    let same = text.bytes().zip(original.bytes()).take_while(|(a, b)| a == b).count();
    let start = (0..=same).rfind(|&offset| is_boundary(text, offset)).unwrap();
    let range = json!({ "start": position(text, start), "end": position(text, text.len()) });
    *text = original.into();
    json!([{ "range": range, "text": original[start..] }])
}

fn boundary(text: &str, random: &mut Rng) -> usize {
    (random.usize(..=text.len())..).find(|&offset| is_boundary(text, offset)).unwrap()
}

/// No position lies between `\r` and `\n`.
fn is_boundary(text: &str, offset: usize) -> bool {
    text.is_char_boundary(offset) && !(text[..offset].ends_with('\r') && text[offset..].starts_with('\n'))
}

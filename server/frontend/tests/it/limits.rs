//! Large programs get an answer, or a refusal that names the limit.

use crate::unit::unit;
use costdist_frontend::Subject;

fn numbered(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

/// The message of the refusal, if there is one.
fn refusal(before: &str, body: &str) -> Option<String> {
    let unit = unit(&format!("{before} void f(int n) {{ int c = 0; {body} }}"), &["f(n)".into()], &[]);
    unit.slice(&unit.annotations()[0], Subject::Annotated).err().map(|refusal| refusal.diagnostics[0].message.clone())
}

#[test]
fn many_labels_and_loops_are_followed() {
    assert_eq!(refusal("", &format!("switch (n) {{ {} }}", numbered(1000, |i| format!("case {i}: c++;")))), None);
    assert_eq!(refusal("", &numbered(1000, |i| format!("if (n == {i}) goto l{i}; c++; l{i}:;"))), None);
    assert_eq!(refusal("", &"for (int i = 0; i < n; i++) c++;".repeat(1000)), None);
}

#[test]
fn a_refusal_names_its_limit() {
    let (jumps, labels) =
        (numbered(500, |i| format!("if (n == {i}) goto l{i};")), numbered(500, |i| format!("l{i}: c++;")));
    let types = format!("typedef int t0; {}", numbered(600, |i| format!("typedef t{i} t{};", i + 1)));
    for (before, body, limit) in [
        ("", format!("{jumps} {labels}"), "limit of 400"),
        ("", format!("{labels} {jumps}"), "limit of 64"),
        ("", format!("c = *\"{}\";", "a".repeat(1_000_001)), "limit of 1000000 bytes"),
        (&types, "t600 x = n; if (x) c++;".into(), "limit of 500"),
    ] {
        let message = refusal(before, &body).unwrap();
        assert!(message.contains(limit), "{message}");
    }
}

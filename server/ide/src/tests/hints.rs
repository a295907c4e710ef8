use super::{FILL, FIND, open};
use crate::HintOptions;
use expect_test::{Expect, expect};

const MULTIPLY: &str = "\
// Toanalyze: multiply(_, _, _, n)
//   at: n = 8
//   budget: max <= 640
void multiply(int *a, int *b, int *c, int n) {
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      int sum = 0;
      for (int k = 0; k < n; k++)
        sum += a[i * n + k] * b[k * n + j];
      c[i * n + j] = sum;
    }
}
";

/// The lines that have hints.
fn check(fixture: &str, options: HintOptions, expected: Expect) {
    let (snapshot, _) = open(fixture);
    let ids = snapshot.hinted(0..fixture.len()).unwrap();
    let mut hints: Vec<_> = ids.into_iter().flat_map(|id| snapshot.hints(id, options).unwrap()).collect();
    hints.sort();
    let mut text = fixture.to_owned();
    for hint in hints.iter().rev() {
        text.insert_str(hint.offset, &format!(" «{}»", hint.label));
    }
    expected.assert_eq(&text.split_inclusive('\n').filter(|line| line.contains('«')).collect::<String>());
}

#[test]
fn the_hot_loop_stands_out() {
    check(
        MULTIPLY,
        HintOptions::default(),
        expect![[r#"
            //   budget: max <= 640 «✓ holds at n = 8»
            void multiply(int *a, int *b, int *c, int n) «n^3 + 2*n^2 steps» {
              for (int i = 0; i < n; i++) «n trips · 100% of cost»
                for (int j = 0; j < n; j++) «n^2 trips · 100% of cost» {
                  for (int k = 0; k < n; k++) «n^3 trips · ▲ 80% of cost at n = 8»
        "#]],
    );
}

#[test]
fn random_and_bounded_costs() {
    check(
        &format!("{FILL}{FIND}"),
        HintOptions::default(),
        expect![[r#"
            void fill(int *a, int n) «mean (n + 1) / 2 steps, max n» {
              for (int i = 0; i < n; i++) a[i] = 0; «mean (n + 1) / 2 trips · 100% of cost»
            int find(const int *a, int n, int key) «1 to n + 1 steps» {
              while (i < n && a[i] != key) i++; «0 to n trips»
        "#]],
    );
}

#[test]
fn loops_that_may_not_end() {
    let spin = "// Toanalyze: spin()\nvoid spin(void) {\n  int x = 0;\n  for (;;)\n    while (x < 3) x++;\n}\n";
    let scan = "// Toanalyze: scan(_)\nvoid scan(char *s) {\n  while (*s) s++;\n}\n";
    check(
        &format!("{spin}{scan}"),
        HintOptions::default(),
        expect![[r#"
            void spin(void) «never ends» {
            void scan(char *s) «no upper limit» {
              while (*s) s++; «no upper limit»
        "#]],
    );
}

#[test]
fn a_second_annotation_carries_its_own_summary() {
    check(
        &format!("{FILL}\n// Toanalyze: fill(_, 10)\n"),
        HintOptions::default(),
        expect![[r#"
            void fill(int *a, int n) «mean (n + 1) / 2 steps, max n» {
              for (int i = 0; i < n; i++) a[i] = 0; «mean (n + 1) / 2 trips · 100% of cost»
            // Toanalyze: fill(_, 10) «10 steps»
        "#]],
    );
}

#[test]
fn each_kind_can_be_turned_off() {
    let none = HintOptions { summary: false, trip_counts: false, cost_shares: false, budgets: false };
    check(MULTIPLY, none, expect![[""]]);
    let unindented = MULTIPLY.replace("\n  ", "\n");
    check(
        &unindented,
        HintOptions { trip_counts: true, ..none },
        expect![[r#"
              for (int i = 0; i < n; i++) «n trips»
                for (int j = 0; j < n; j++) «n^2 trips» {
                  for (int k = 0; k < n; k++) «n^3 trips»
        "#]],
    );
    check(
        &unindented,
        HintOptions { cost_shares: true, ..none },
        expect![[r#"
            for (int i = 0; i < n; i++) «100% of cost»
              for (int j = 0; j < n; j++) «100% of cost» {
                for (int k = 0; k < n; k++) «▲ 80% of cost at n = 8»
        "#]],
    );
}

#[test]
fn only_what_is_visible_is_asked_for() {
    let (snapshot, cursor) = open(&format!("{FILL}\n{}", FIND.replace("while", "$0while")));
    assert_eq!(snapshot.hinted(cursor..cursor + 1).unwrap(), snapshot.annotations().unwrap()[1..]);
}

#[test]
fn an_answer_that_holds_only_at_some_values_says_so() {
    let fixture = "struct ring { unsigned head, tail; char data[256]; };
// Toanalyze: take(_, _); with: r->head = H, r->tail = T
int take(struct ring *r, char *to) {
  int i = 0;
  while (r->tail != r->head) { to[i++] = r->data[r->tail % 256]; r->tail++; }
  return i;
}
// Toanalyze: gcd(A, B); A, B ~ uniform(1, n); at: n = 4
int gcd(int a, int b) { while (b) { int r = a % b; a = b; b = r; } return a; }
";
    check(
        fixture,
        HintOptions::default(),
        expect![[r#"
            int take(struct ring *r, char *to) «2*H + 1 - 2*T steps if T <= H» {
              while (r->tail != r->head) { to[i++] = r->data[r->tail % 256]; r->tail++; } «4 trips · ≈89% of cost at H = 10, T = 6»
            int gcd(int a, int b) «mean 4.875 steps at n = 4» { while (b) { int r = a % b; a = b; b = r; } return a; } «mean 1.625 trips · 100% of cost at n = 4»
        "#]],
    );
    let (snapshot, cursor) = open(&(fixture.replace("int take", "int $0take") + FILL));
    let hover = snapshot.hover(cursor, Default::default()).unwrap().unwrap().markdown;
    assert!(hover.starts_with("`take(_, _)` cost in steps · **exact if T \\<= H**"), "{hover}");
    let reservations = snapshot.annotations().unwrap().into_iter().map(|id| snapshot.reservation(id).unwrap());
    let chosen = Some(crate::Reservation::ChosenValues);
    assert_eq!(Vec::from_iter(reservations), [chosen, chosen, None]);
}

#[test]
fn a_ring_buffer_is_not_taken_to_be_empty() {
    let fixture = "// Toanalyze: take(_, H, T, N); N ~ uniform(1, 8)
int take(char *to, unsigned head, unsigned tail, int n) {
  int i = 0;
  while (head != tail && i < n) { to[i++] = 1; if (++tail == 64) tail = 0; }
  return i;
}
";
    check(
        fixture,
        HintOptions::default(),
        expect![[r#"
            int take(char *to, unsigned head, unsigned tail, int n) «at most 13 steps» {
              while (head != tail && i < n) { to[i++] = 1; if (++tail == 64) tail = 0; } «mean 3.25 trips at H = 10, T = 6»
        "#]],
    );
}

#[test]
fn one_of_a_unit_is_singular() {
    let once = "// Toanalyze: f(_)\nvoid f(int *a) {\n  for (int i = 0; i < 1; i++) {\n    a[i] = 0;\n  }\n}\n";
    check(
        once,
        HintOptions::default(),
        expect![[r#"
            void f(int *a) «1 step» {
              for (int i = 0; i < 1; i++) «1 trip · 100% of cost» {
        "#]],
    );
}

#[test]
fn hints_that_share_a_line_give_up_whole_parts() {
    let fixture = FILL.replace("{\n ", "{");
    let (snapshot, _) = open(&fixture);
    let mut hints = snapshot.hints(snapshot.annotations().unwrap()[0], HintOptions::default()).unwrap();
    hints.sort();
    crate::Hint::fit(&mut hints, &fixture);
    let labels = Vec::from_iter(hints.iter().map(|hint| hint.label.as_str()));
    assert_eq!(labels, ["mean (n + 1) / 2 steps, max n", "100% of cost"]);
}

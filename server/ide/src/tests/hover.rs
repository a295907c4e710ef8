use super::{FILL, FIND, open};
use crate::{HoverOptions, PlotStyle, Theme};
use base64::prelude::{BASE64_STANDARD, Engine};
use expect_test::{Expect, expect};

fn hover(fixture: &str, options: HoverOptions) -> Option<String> {
    let (snapshot, cursor) = open(fixture);
    snapshot.hover(cursor, options).unwrap().map(|hover| hover.markdown)
}

fn check(fixture: &str, expected: Expect) {
    expected.assert_eq(&(hover(fixture, HoverOptions::default()).unwrap().replace("  \n", "\n") + "\n"));
}

#[test]
fn a_closed_form_is_laid_out_by_cases() {
    let add = "// Toanalyze: add(X, Y); X, Y ~ uniform(1, n); measure: return; at: n = 3
        int $0add(int x, int y) { return x <= 0 ? y : add(x - 1, y + 1); }";
    check(
        add,
        expect![[r#"
            `add(X, Y)` returned value · **exact**
            At n = 3: mean **4** · σ **≈1.155** · median **4** · p99 **6** · range **2 to 6**

            ```text
            2 │█████████▍                   ≈11.1%
            3 │██████████████████▋          ≈22.2%
            4 │████████████████████████████ ≈33.3%
            5 │██████████████████▋          ≈22.2%
            6 │█████████▍                   ≈11.1%
            ```

            ```costdist
            P(out) = (out - 1) / n^2        if 2 <= out <= n
                     (2*n + 1 - out) / n^2  if n + 1 <= out <= 2*n
            ```

            In general: mean `n + 1` · range `2` to `2*n` · grows as `n` · assuming `1 <= n`
            Target: gcc with no processor named, lp64
        "#]],
    );
}

#[test]
fn an_indexed_form_is_plotted_at_example_values() {
    let square = "// Toanalyze: f(_, N); N ~ uniform(1, n)
        void $0f(int *a, int n) { for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) a[j] = i; }";
    check(
        square,
        expect![[r#"
            `f(_, N)` cost in steps · **exact**
            For example, at n = 10: mean **38.5** · σ **≈32.42** · median **25** · p99 **100** · range **1 to 100**

            ```text
              1 │████████████████████████████ 10%
              4 │████████████████████████████ 10%
              9 │████████████████████████████ 10%
             16 │████████████████████████████ 10%
             25 │████████████████████████████ 10%
             36 │████████████████████████████ 10%
             49 │████████████████████████████ 10%
             64 │████████████████████████████ 10%
             81 │████████████████████████████ 10%
            100 │████████████████████████████ 10%
            ```

            ```costdist
            cost = N^2  with probability 1 / n, for 1 <= N <= n
            ```

            In general: mean `(n + 1) * (2*n + 1) / 6` · range `1` to `n^2` · grows as `n^2` · assuming `1 <= n`
            Target: gcc with no processor named, lp64
        "#]],
    );
}

#[test]
fn a_table_says_where_it_holds() {
    let gcd = "// Toanalyze: gcd(A, B); A, B ~ uniform(1, n); cost: iterations; at: n = 40; budget: max <= 2
        int $0gcd(int a, int b) { while (b) { int r = a % b; a = b; b = r; } return a; }";
    check(
        gcd,
        expect![[r#"
            `gcd(A, B)` cost in iterations · **exact at n = 40**
            ✗ budget fails: the maximum is 8 iterations at n = 40, and must be at most 2
            At n = 40: mean **3.2525** · σ **≈1.352** · median **3** · p99 **6** · range **1 to 8**

            ```text
            1 │██████████                   9.875%
            2 │█████████████████████▍       21%
            3 │████████████████████████████ 27.5%
            4 │███████████████████████▊     ≈23.3%
            5 │█████████████▍               13.125%
            6 │████▌                        4.375%
            7 │▊                            0.75%
            8 │▏                            0.0625%
            ```

            Note: Found by running the sliced program on every input, so it holds at these values only.
            Target: gcc with no processor named, lp64
        "#]],
    );
    // So few inputs give a formula, which holds for them alone too.
    check(
        &gcd.replace("n = 40", "n = 4"),
        expect![[r#"
            `gcd(A, B)` cost in iterations · **exact at n = 4**
            ✗ budget fails: the maximum is 3 iterations at n = 4, and must be at most 2
            At n = 4: mean **1.625** · σ **≈0.696** · median **1** · p99 **3** · range **1 to 3**

            ```text
            1 │████████████████████████████ 50%
            2 │█████████████████████        37.5%
            3 │███████                      12.5%
            ```

            ```costdist
            P(out) = 1/2  if out = 1
                     3/8  if out = 2
                     1/8  if out = 3
            ```

            Target: gcc with no processor named, lp64
        "#]],
    );
}

#[test]
fn bounds_look_different() {
    check(
        &FIND.replace("int find", "int $0find"),
        expect![[r#"
            `find(_, N, _)` cost in steps · **bounds only**
            At n = 4: mean **1 to 3.5** · median **≤ 3** · p99 **≤ 5** · range **1 to 5**

            ```text
            1 │░░░░░░░░░░░░░░░░░░░░░░░░░░░░ ≤ 100%
            2 │░░░░░░░░░░░░░░░░░░░░░░░░░░░░ ≤ 100%
            3 │░░░░░░░░░░░░░░░░░░░░░        ≤ 75%
            4 │░░░░░░░░░░░░░░               ≤ 50%
            5 │░░░░░░░                      ≤ 25%
            ```

            ```costdist
            best case:  1
            worst case: N + 1
            P(out) <= 1                  if out = 1
                      (n + 2 - out) / n  if 2 <= out <= n + 1
            ```

            In general: mean `1` to `(n + 3) / 2` · grows at most as `n` · assuming `1 <= n`
            Target: gcc with no processor named, lp64
        "#]],
    );
}

#[test]
fn a_long_formula_is_folded_below_the_verdicts_the_numbers_and_the_plot() {
    let fixture =
        "// Toanalyze: f(_, A, B, C); A, B, C ~ uniform(1, n); at: n = 9; budget: mean <= 99; budget: max <= 5
        void $0f(int *p, int a, int b, int c) { for (int i = 0; i < a + b + 2 * c; i++) p[i] = 0; }";
    let markdown = hover(fixture, HoverOptions { plot: PlotStyle::Svg, ..HoverOptions::default() }).unwrap();
    let places = ["✗ budget fails", "✓ budget holds", "mean **20**", "![distribution]", "closed form", "Target"];
    assert!(places.map(|part| markdown.find(part).expect(&markdown)).is_sorted(), "{markdown}");
    assert!(markdown.lines().filter(|line| !line.is_empty() && !line.starts_with("```")).count() <= 10, "{markdown}");
}

#[test]
fn bounds_that_allow_everything_are_not_drawn() {
    let fixture = FIND.replace("int find", "int $0find").replace("uniform(1, n)", "{40: 1}").replace("at: n = 4", "");
    for plot in [PlotStyle::Svg, PlotStyle::Text] {
        let markdown = hover(&fixture, HoverOptions { plot, ..HoverOptions::default() }).unwrap();
        assert!(markdown.contains("range **1 to 41**") && !markdown.contains(['░', '!']), "{markdown}");
    }
}

#[test]
fn a_product_is_shown_as_one() {
    let clear = "// Toanalyze: clear(_, Width, height); Width ~ uniform(1, n); where: height >= 1
        void $0clear(int *a, int w, int h) { for (int y = 0; y < h; y++) for (int x = 0; x < w; x++) a[x] = 0; }";
    for fixture in [clear, &clear.replace("; where: height >= 1", "")] {
        let markdown = hover(fixture, HoverOptions::default()).unwrap();
        assert!(markdown.contains("cost = height * Width ") && !markdown.contains("floor"), "{markdown}");
    }
}

#[test]
fn an_answer_that_is_refused_points_at_the_line() {
    check(
        "// Toanalyze: f(3)\nvoid $0f(int n) {\n  n++;\n  setjmp(0);\n}",
        expect![[r#"
            `f(3)` cost · **not analysed**

            Line 4: `setjmp` can return twice, which is not handled; annotate a function that it calls instead
        "#]],
    );
}

#[test]
fn a_loop_shows_its_trips() {
    check(
        &FILL.replace("for (", "f$0or ("),
        expect![[r#"
            Trips of this loop in one call of `fill(_, N)` · **exact**
            For example, at n = 10: mean **5.5** · σ **≈2.872** · median **5** · p99 **10** · range **1 to 10**

            ```text
             1 │████████████████████████████ 10%
             2 │████████████████████████████ 10%
             3 │████████████████████████████ 10%
             4 │████████████████████████████ 10%
             5 │████████████████████████████ 10%
             6 │████████████████████████████ 10%
             7 │████████████████████████████ 10%
             8 │████████████████████████████ 10%
             9 │████████████████████████████ 10%
            10 │████████████████████████████ 10%
            ```

            ```costdist
            P(out) = 1 / n  if 1 <= out <= n
            ```

            In general: mean `(n + 1) / 2` · range `1` to `n` · grows as `n` · assuming `1 <= n`
        "#]],
    );
}

#[test]
fn a_model_that_counts_nothing_is_pointed_out() {
    check(
        "// Toanalyze: sign(X); X ~ uniform(-1, 1)\nint $0sign(int x) { return x > 0; }",
        expect![[r#"
            `sign(X)` cost in steps · **exact**
            always **0**
            The `assignments` model counts nothing here; try `cost: operations`.

            ```costdist
            cost = 0
            ```

            Target: gcc with no processor named, lp64
        "#]],
    );
}

#[test]
fn definition_annotation_and_calls_agree_and_nothing_else_answers() {
    let file = format!("{FILL}void caller(int *b) {{ fill(b, 3); other(); }}");
    let at = |text: &str| hover(&file.replacen(text, &format!("$0{text}"), 1), HoverOptions::default());
    assert!(at("fill(int").is_some());
    assert_eq!(at("fill(int"), at("uniform"));
    assert_eq!(at("fill(int"), at("fill(b"));
    for elsewhere in ["caller", "other", "i < n", "void fill"] {
        assert_eq!(at(elsewhere), None);
    }
}

#[test]
fn a_picture_has_a_bar_for_each_value_in_the_colours_of_the_theme() {
    let svg = |fixture: &str, theme| {
        let markdown = hover(fixture, HoverOptions { plot: PlotStyle::Svg, theme, link: None }).unwrap();
        let encoded = markdown.split_once("base64,").unwrap().1.split_once(')').unwrap().0;
        String::from_utf8(BASE64_STANDARD.decode(encoded).unwrap()).unwrap()
    };
    let exact = FILL.replace("uniform(1, n)", "$0uniform(1, 5)");
    assert_eq!(svg(&exact, Theme::Dark).matches("<rect").count(), 5);
    assert_ne!(svg(&exact, Theme::Dark), svg(&exact, Theme::Light));
    assert!(!svg(&exact, Theme::Dark).contains('≤'));
    assert!(svg(&FIND.replace("uniform", "$0uniform"), Theme::Dark).contains('≤'));
}

#[test]
fn markup_in_a_file_name_stays_text() {
    let fixture = FILL.replace("uniform(1, n)", "$0histogram(\"`[x](command:quit)<img src=x>.csv\")");
    check(
        &fixture,
        expect![[r#"
            `fill(_, N)` cost · **error**

            Line 2: \`\`\[x\](command:quit)\<img src=x\>.csv\` was not found; it is looked for from the folder of the C file
        "#]],
    );
}

use super::*;
use expect_test::expect;

#[test]
fn formulas_print_as_they_are_written() {
    for text in [
        "c(2 <= out) * c(out <= n) * (out - 1) / n^2 + c(n + 1 <= out) * c(out <= 2*n) * (2*n + 1 - out) / n^2",
        "n^3 + 2*n^2",
        "(n^2 - 1) / 6",
        "1/3",
        "floor(n / 3)",
        "width * height + 3*m*n",
        "-n^2 + (-n)^2 - (a - b) - (-2)",
        "(1/2)^(n - 1) / (2*n)",
        "not (a < b or b < c) and (a = 1 or b != 2)",
    ] {
        assert_eq!(parse_formula(text).unwrap().to_string(), text);
    }
}

#[test]
fn other_spellings_are_read() {
    for (text, printed) in [
        ("1 =< x <= n", "1 <= x and x <= n"),
        ("!(a == b) && a < 2 || b > 1", "not (a = b) and a < 2 or b > 1"),
        ("0.25 + 5% + .5 + 1e-3 + 0x10", "1/4 + 1/20 + 1/2 + 1/1000 + 16"),
        ("2^3^n * 2^-n", "2^(3^n) * 2^(-n)"),
    ] {
        assert_eq!(parse_formula(text).unwrap().to_string(), printed);
    }
}

#[test]
fn a_prefix_ends_where_the_formula_does() {
    for (text, end) in [("n + 1, 5)", 5), ("64: 7/12}", 2), ("5% ; at", 2), ("N ~ uniform(1, n)", 1), ("n */", 1)] {
        assert_eq!(parse_formula_prefix(text).unwrap().1, end, "{text}");
    }
}

#[test]
fn errors_name_the_cause_and_the_place() {
    let describe = |text: &str| {
        let error = parse_formula(text).unwrap_err();
        format!("[{}] {}\n", &text[error.range], error.message)
    };
    let texts =
        ["flor(n)", "sqrt(n)", "mod(n)", "1 + (n < 2)", "c(n)", "2n", "n % 2", "(n", "n m", "sum(x; x)", "1e99999999"];
    expect![[r#"
        [flor] unknown function `flor`; did you mean `floor`?
        [sqrt] unknown function `sqrt`; the square root, rounded down, is `iroot(2, x)`
        [mod(n)] `mod` takes 2 arguments, not 1
        [(n < 2)] expected a number, found a condition; `c(condition)` is 1 or 0
        [n] expected a condition such as `n >= 1`, found a number
        [2n] `2n` is not a number; a product is written `2*n`
        [%] `%` stands only after a number, as in `5%`; a remainder is written `mod(a, m)`
        [] expected `)`, but the text ends
        [m] expected an operator, found `m`
        [sum] unknown function `sum`; formulas have c, floor, mod, min, max, binom, harmonic, ilog, iroot, and a product needs `*`
        [1e99999999] this number passes the size limit of a million bits
    "#]].assert_eq(&texts.map(describe).concat());
}

#[test]
fn nesting_is_limited_and_length_is_not() {
    for text in ["(".repeat(100_000), "-".repeat(100_000), "2^".repeat(100_000), "x*".repeat(100_000)] {
        assert!(parse_formula(&text).unwrap_err().message.contains("nesting limit"));
        assert!(parse_expression(&text).unwrap_err().message.contains("nesting limit"));
    }
    let doubling = format!("{}x{}", "c(0 < ".repeat(40), " < 1)".repeat(40));
    assert!(parse_formula(&doubling).unwrap_err().message.contains("size limit"));
    let long = vec!["x"; 50_000].join(" + ");
    assert_eq!(parse_formula(&long).unwrap().clone().to_string(), long);
}

#[test]
fn programs_are_laid_out_and_read_back() {
    let text = "// the loop\n// repeats 1 to 16 times\nloop(i, step, n) = if(i>=n) then (step, i) else
          let (a, b) = g(u8(i), unknown(0, 3), [1, 2]) in if a = 0 then loop(i+1, step, n) else loop(b, step+1, n)
        Padd(out) = sum(X, c(1=<X)*c(X=<n)/i2r(n) * sum(i; c(0 <= i) * prod(j; c(0 <= j) * c(j <= i - 1); c(1 <= X - j))
          * c(X - i <= 0) * c(out = argDev(X, X + 1, i)))) + c(2 =< out) * 1/20 * out%2";
    let program = parse_program(text).unwrap();
    expect![[r#"
        // the loop
        // repeats 1 to 16 times
        loop(i, step, n) =
          if i >= n then
            (step, i)
          else
            let (a, b) = g(u8(i), unknown(0, 3), [1, 2]) in
            if a = 0 then
              loop(i + 1, step, n)
            else
              loop(b, step + 1, n)

        Padd(out) =
          sum(X;
              c(1 <= X) * c(X <= n) / n
              * sum(i;
                  c(0 <= i) * prod(j; c(0 <= j) * c(j <= i - 1); c(1 <= X - j)) * c(X - i <= 0)
                  * c(out = argDev(X, X + 1, i))))
          + c(2 <= out) * 1 / 20 * floor(out / 2)
    "#]]
    .assert_eq(&program.to_string());
    assert_eq!(parse_program(&program.to_string()).unwrap(), program);
}

#[test]
fn substitution_does_not_capture() {
    let expr = parse_expression("sum(i; i * n) + (let n = n in n + m)").unwrap();
    assert_eq!(expr.free_variables(), ["n".into(), "m".into()]);
    let replaced = expr.substitute(&[("n".into(), Expr::var("i")), ("m".into(), Expr::var("n"))]);
    assert_eq!(replaced.to_string(), "sum(i_1; i_1 * i) + (let n_1 = i in n_1 + n)");
}

#[test]
fn latex_puts_guards_before_the_fraction() {
    let formula = parse_formula("c(2 <= out) * (out - 1) / n^2 + 2*n * harmonic(n_1) - floor(n / 3) * 2^n").unwrap();
    expect![[r#"\left[2 \le \mathit{out}\right]\frac{\mathit{out} - 1}{n^{2}} + 2\,n\,H_{\mathit{n\_1}} - \left\lfloor \frac{n}{3} \right\rfloor \cdot 2^{n}"#]].assert_eq(&formula.to_latex());
}

use super::*;

#[track_caller]
fn check(program: &str, cases: &[(&str, &str)]) {
    let program = parse_program(program).unwrap();
    for (call, expected) in cases {
        assert_eq!(run(&program, call), *expected, "{call}");
    }
}

#[test]
fn formulas_follow_the_specification() {
    check(
        "",
        &[
            ("0^0 + mod(-7, 3) + floor(-1/2)", "2"),
            ("c(n < 0) / 0 * ilog(2, 0)", "0"),
            ("binom(n, 2) + harmonic(3) + ilog(2, 9) + iroot(2, 24)", "89/6"),
            (
                "(quot(-7, 2), rem(-7, 2), shr(-7, 1), u8(-1), i8(200), u64(-1))",
                "(-3, -1, -4, 255, -56, 18446744073709551615)",
            ),
            ("1 / (n - 4)", "division by zero"),
            ("m + 1", "`m` has no value"),
            ("2^2^2^2^2^2", "a number passes the size limit of a million bits"),
            ("1 <= n <= 4", "true"),
        ],
    );
}

#[test]
fn the_programs_of_the_paper_run() {
    let add = "add(x,y) = if x=<0 then y else add(x-1,y+1)  P(x) = c(1=<x)*c(x=<n)*1/n  Pxy(x,y) = P(x)*P(y)
        Padd(z) = sum(x; sum(y; c(z = add(x,y)) * Pxy(x,y)))
        pure(z) = sum(x; sum(y; Pxy(x,y) * sum(i; c(0 =< i) * prod(j; c(0 =< j) * c(j =< i-1); c(not(argDev(x,x-1,j) =< 0)))
            * c(argDev(x,x-1,i) =< 0) * c(z = argDev(y,y+1,i)))))";
    check(add, &[("Padd(3)", "1/8"), ("Padd(9)", "0"), ("pure(5)", "1/4"), ("sum(z; Padd(z))", "1")]);
    let dependent = "Pxy(x,y) = c(1=<x)*c(x=<y) * x/10 * c(y=<3)  Padd(out) = sum(x; sum(y; c(out = x+y) * Pxy(x,y)))
        closed(out) = c(2 =< out)*c(out=< 3) * 1/20 * out%2 * (1 + out%2) +
            c(4 =< out)*c(out=< 6) * -(1/20)*(-4+out-out%2)*(-3+out+out%2)";
    check(dependent, &[("Padd(4)", "3/10"), ("closed(4)", "3/10"), ("closed(3)", "1/10")]);
    let matrix = "for3(i3,step,n) = if(i3>=n) then step else for3(i3+1,step+1,n)
        for2(i2,step,n) = if(i2>=n) then step else for2(i2+1,for3(0,step+2,n),n)
        for1(i1,step,n) = if(i1>=n) then step else for1(i1+1,for2(0,step,n),n)";
    check(matrix, &[("for1(0, 0, 10000)", "1000200000000")]);
}

#[test]
fn sums_are_finite_by_proof_or_refused() {
    check(
        "down(x, s) = if x = 0 then s else down(x - 1, s + 1)  G(x) = c(1 <= x) * p * (1 - p)^(x - 1)",
        &[
            ("sum(i; c(0 <= i) * c(i*i <= 50))", "8"),
            ("sum(i; c(i = 5) * 2 + c(i = 10^12) * 3)", "5"),
            ("sum(i; c(0 <= i) * prod(j; c(0 <= j) * c(j < i); c(mod(j, 7) != 6)))", "7"),
            ("sum(u; c(u = down(9, 0)) * u)", "9"),
            ("sum(x; G(x) * c(2 = down(x, 0)))", "3/16"),
            ("sum(x; c(-2 <= x) * c(x <= 2) * c(0 <= down(x, 0)))", "3"),
            ("sum(x; G(x))", "the guards do not limit `x` to finitely many values"),
        ],
    );
}

#[test]
fn recursion_is_deep_remembered_and_limited() {
    let program = "fib(k, s) = if k < 2 then s + 1 else fib(k - 2, fib(k - 1, s))
        depth(k) = if k = 0 then 0 else 1 + depth(k - 1)
        even(k) = if k = 0 then 1 else odd(k - 1)  odd(k) = if k = 0 then 0 else even(k - 1)";
    check(
        program,
        &[
            ("fib(90, 0)", "4660046610375530309"),
            ("depth(100000)", "100000"),
            ("depth(-1)", "does not terminate"),
            ("depth(10^9)", "calls pass the depth limit of a million"),
            ("even(1100001)", "0"),
            ("fob(1, 2)", "there is no function `fob`; did you mean `fib`?"),
            ("fib(1)", "`fib` takes 2 arguments, not 1"),
        ],
    );
}

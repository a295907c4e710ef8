//! Times the summation of the pmf, and the whole path from a problem to all its formulas.

use costdist_algebra::{Cancel, Rat};
use costdist_analysis::lang::{Site, parse_expression, parse_formula, parse_program};
use costdist_analysis::{Form, Input, Law, Problem, Solution, Values};
use std::hint::black_box;
use std::time::{Duration, Instant};

const MONTY: &str = "guessed(guess, prize) = if prize = guess then 1 else 0
monty(guess, prize, empty, strategy) =
  if strategy = 0 then guessed(guess, prize) else if prize = guess then guessed(empty, prize) else guessed(prize, prize)";

fn main() {
    let joint = |names: &[&str], mass: &str| input(names, Law::Joint(parse_formula(mass).unwrap()));
    let monty = vec![
        uniform("G", "3"),
        joint(&["P", "E"], "1/6 * c(1 <= P) * c(P <= 3) * c(1 <= E) * c(E <= 3) * c(P != E)"),
        joint(&["S"], "p * c(S = 1) + (1 - p) * c(S = 0)"),
    ];
    let dependent = vec![joint(&["X", "Y"], "c(Y <= n) * c(1 <= X) * c(X <= Y) * 6 * X / (n * (n + 1) * (n + 2))")];
    let cases = [
        ("two inputs", sum(2, "n")),
        ("four dice", sum(4, "6")),
        ("four inputs", sum(4, "n")),
        ("eight inputs", sum(8, "n")),
        ("sixteen inputs", sum(16, "n")),
        ("Monty Hall", problem(MONTY, "monty(G, P, E, S)", monty, &["p"])),
        ("dependent sum", problem("", "X + Y", dependent, &["n"])),
    ];
    let cancel = Cancel::default();
    let wanted =
        |name: &str| std::env::args().skip(1).filter(|word| !word.starts_with('-')).all(|word| name.contains(&word));
    for (name, problem) in cases.iter().filter(|case| wanted(case.0)) {
        let solution = Solution::new(problem.clone(), &cancel);
        assert_eq!(solution.answer(&Values::new(), 0, &cancel).form, Some(Form::Closed), "{name}");
        report(name, || assert!(solution.repeat_summation(&cancel).is_some()));
        report(&format!("{name}, all formulas"), || drop(black_box(Solution::new(problem.clone(), &cancel))));
    }
    for n in [6, 1_000_000_000].into_iter().filter(|_| wanted("statistics")) {
        let values = Values::from([("n".into(), Rat::from(n))]);
        report(&format!("statistics at n = {n}"), || {
            drop(black_box(Solution::new(sum(2, "n"), &cancel).answer(&values, 10, &cancel)))
        });
    }
}

/// Prints the median of as many runs as fit in a second.
fn report(name: &str, run: impl Fn()) {
    let (mut times, started) = (Vec::new(), Instant::now());
    while times.len() < 5 || started.elapsed() < Duration::from_secs(1) {
        let start = Instant::now();
        run();
        times.push(start.elapsed());
    }
    times.sort();
    println!("{name}: {:.3} ms", times[times.len() / 2].as_secs_f64() * 1000.0);
}

fn sum(count: usize, last: &str) -> Problem {
    let names: Vec<String> = (1..=count).map(|place| format!("X{place}")).collect();
    let parameters: &[&str] = if last == "n" { &["n"] } else { &[] };
    problem("", &names.join(" + "), names.iter().map(|name| uniform(name, last)).collect(), parameters)
}

fn uniform(name: &str, last: &str) -> Input {
    input(&[name], Law::Uniform(parse_formula("1").unwrap(), parse_formula(last).unwrap()))
}

fn input(names: &[&str], law: Law) -> Input {
    Input { names: names.iter().map(|&name| name.into()).collect(), length: None, law, site: Site(0) }
}

fn problem(program: &str, measured: &str, inputs: Vec<Input>, parameters: &[&str]) -> Problem {
    Problem {
        name: "f".into(),
        program: parse_program(program).unwrap(),
        measured: parse_expression(measured).unwrap(),
        scale: Rat::ONE,
        inputs,
        parameters: parameters.iter().map(|&name| name.into()).collect(),
        assumptions: Vec::new(),
        site: Site(0),
    }
}

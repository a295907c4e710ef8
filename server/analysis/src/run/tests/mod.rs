mod evaluation;
mod random;
mod ranges;
mod tables;

use super::*;
use crate::lang::{Expr, Program, parse_expression, parse_program};
use crate::{Input, Law, Problem, Values, probability_program};
use costdist_algebra::Cancel;

fn expr(text: &str) -> Expr {
    parse_expression(text).unwrap()
}

fn input(name: &str, law: Law) -> Input {
    Input { names: name.split(' ').map(Into::into).collect(), length: None, law, site: Site(1) }
}

fn uniform(name: &str, low: i64, high: i64) -> Input {
    input(name, Law::Uniform(Expr::integer(low), Expr::integer(high)))
}

fn array(length: i64, element: Input) -> Input {
    Input { length: Some(Expr::integer(length)), ..element }
}

fn problem(program: &str, measured: &str, inputs: Vec<Input>) -> Problem {
    let (program, measured) = (parse_program(program).unwrap(), expr(measured));
    let (parameters, assumptions) = Default::default();
    Problem { name: "f".into(), program, measured, scale: Rat::ONE, inputs, parameters, assumptions, site: Site(0) }
}

fn table(problem: &Problem) -> Result<Table, NoTable> {
    tabulate(problem, &Values::new(), &Cancel::default())
}

/// The rows as text, having checked them against the probability program, printed and read back.
fn rows(problem: &Problem) -> String {
    let table = table(problem).unwrap();
    assert_eq!(table.rows.iter().fold(Rat::ZERO, |sum, row| sum + &row.1), Rat::ONE);
    let program = parse_program(&probability_program(problem).to_string()).unwrap();
    let show = |(outcome, mass): &(Outcome, Rat)| match outcome {
        Outcome::Ends(value) => {
            assert_eq!(run(&program, &format!("Pf({value})")), mass.to_string());
            format!("{value}: {mass}")
        }
        Outcome::NeverEnds => format!("never: {mass}"),
        Outcome::Between { low, high, surely_ends } => {
            let [low, high] = [low, high].map(|end| end.as_ref().map(Int::to_string).unwrap_or_default());
            format!("{low}..{high}{}: {mass}", if *surely_ends { "" } else { " or never" })
        }
    };
    table.rows.iter().map(show).collect::<Vec<_>>().join(", ")
}

fn mean(problem: &Problem) -> Rat {
    let term = |(outcome, mass): (Outcome, Rat)| match outcome {
        Outcome::Ends(value) => mass * value,
        other => panic!("not exact: {other:?}"),
    };
    table(problem).unwrap().rows.into_iter().map(term).fold(Rat::ZERO, |a, b| a + b)
}

/// The value or the error, with n = 4 and p = 1/4.
fn run(program: &Program, call: &str) -> String {
    let values = Values::from([("n".into(), Rat::from(4)), ("p".into(), Rat::ONE / Rat::from(4))]);
    evaluate(program, &expr(call), &values, &Cancel::default())
        .map_or_else(|error| error.to_string(), |it| it.to_string())
}

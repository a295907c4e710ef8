//! The pure and the closed form as programs that can be printed and run.

use super::verdict::Verdict;
use crate::lang::{Expr, Function, Name, Op, Program, Relation};
use crate::present::{self, formula, formula_in, product};
use crate::separate::{Pure, Trip};
use crate::{Answer, Form, Input, Piece, Problem, Status, Values, mass_of};
use costdist_algebra::{Cancel, Guard, Piecewise, Region, Symbol, Term, Work};

/// A table is shown as a formula up to this many rows.
const MOST_ROWS: usize = 10_000;

pub(super) fn pure(problem: &Problem, verdict: &Verdict) -> Result<Program, String> {
    let closed = verdict.symbolic.closed.as_ref().ok().filter(|_| verdict.symbolic.answer.form.is_some());
    let closed = closed.ok_or_else(|| reason(&verdict.symbolic.answer))?;
    let pure = &closed.pure;
    let body = sum_over_inputs(problem, pure, (&pure.low, &pure.high), &pure.findings.trips);
    Ok(program(problem, body, &verdict.symbolic.answer))
}

pub(super) fn closed(problem: &Problem, verdict: &Verdict, cancel: &Cancel) -> Result<Program, String> {
    let body = match (&verdict.answer.pmf, &verdict.distribution) {
        (Some(pmf), _) => pmf.clone(),
        (None, Some(distribution)) => {
            let (at, _) =
                distribution.at(&Values::new(), MOST_ROWS, &problem.scale, &Work::new(super::budget::NUMBERS, cancel));
            if at.truncated {
                return Err(format!("the answer is a table of more than {MOST_ROWS} rows"));
            }
            let row = |(value, mass)| Piece {
                conditions: vec![Expr::compare(Relation::Eq, Expr::var("out"), Expr::Number(value))],
                value: Expr::Number(mass),
            };
            present::sum_of(&at.table.into_iter().map(row).collect::<Vec<_>>())
        }
        (None, None) => return Err(reason(&verdict.answer)),
    };
    Ok(program(problem, body, &verdict.answer))
}

/// The sum over the inputs, and over the rounds of each loop in `trips`, of the mass with `out` between the limits.
pub(super) fn sum_over_inputs(
    problem: &Problem,
    pure: &Pure,
    (low, high): (&Piecewise, &Piecewise),
    trips: &[Trip],
) -> Expr {
    let (context, scale) = (&pure.context, problem.scale.clone().into());
    let mut body =
        product(between(&low.scaled(&scale), &high.scaled(&scale), context).into_iter().map(Expr::indicator));
    for trip in trips.iter().rev() {
        body = Expr::Sum(trip.index.name().clone(), product([first_stop(trip, context), body]).into());
    }
    body = product([indicator(&pure.may_end, context), body]);
    for factor in pure.factors.iter().rev() {
        let assumed = &pure.assumptions.guard;
        let piece = |term: &Term| Piece {
            conditions: present::ranges(&term.guard, assumed, &factor.symbols),
            value: present::polynomial(&term.weight, &assumed.and(&term.guard).unwrap_or_default()),
        };
        let mass = match &factor.rows {
            Some(_) => histogram_call(&factor.symbols[0]),
            None => present::sum_of(&factor.mass.terms().iter().map(piece).collect::<Vec<_>>()),
        };
        body = factor
            .symbols
            .iter()
            .rfold(product([mass, body]), |body, symbol| Expr::Sum(symbol.name().clone(), body.into()));
    }
    body
}

/// That `out` lies between the limits, those that are finite.
pub(super) fn between(low: &Piecewise, high: &Piecewise, context: &Guard) -> Vec<Expr> {
    let out = Expr::var("out");
    if low == high {
        return vec![Expr::compare(Relation::Eq, out, formula(low, context))];
    }
    let side = |limit: &Piecewise, below: bool| {
        let (open, finite): (Vec<_>, Vec<_>) =
            limit.terms().iter().cloned().partition(|term| term.weight.is_infinite());
        let limit = present::readable(&finite.into_iter().collect(), context);
        let (left, right) = if below { (limit, out.clone()) } else { (out.clone(), limit) };
        let unlimited = |term: &Term| {
            present::conditions(&term.guard, context, None).into_iter().reduce(|a, b| Expr::And(a.into(), b.into()))
        };
        open.iter().try_fold(Expr::compare(Relation::Le, left, right), |holds, term| {
            Some(Expr::Or(unlimited(term)?.into(), holds.into()))
        })
    };
    side(low, true).into_iter().chain(side(high, false)).collect()
}

/// 1 where the index is the first round at which the loop ends, as the paper's f-rec rule has it.
fn first_stop(trip: &Trip, context: &Guard) -> Expr {
    let (index, earlier) = (Expr::Var(trip.index.name().clone()), Symbol::natural(&trip.earlier));
    let at_most = |a: &Expr, b: &Expr| Expr::indicator(Expr::compare(Relation::Le, a.clone(), b.clone()));
    let (zero, j) = (Expr::integer(0), Expr::Var(earlier.name().clone()));
    let before = product([at_most(&zero, &j), at_most(&j, &Expr::binary(Op::Sub, index.clone(), Expr::integer(1)))]);
    let stops = Piecewise::indicator(&trip.stops);
    let work = Work::new(20_000, &Cancel::default());
    let goes_on = trip
        .stops
        .complement(context, &work)
        .map_or_else(|_| Piecewise::from(1) - &stops, |rest| Piecewise::indicator(&rest));
    let mut goes_on = formula_in(&goes_on.at(&trip.index, &earlier.poly()), context, Some(&earlier));
    let mut stops = formula_in(&stops, context, Some(&trip.index));
    if !trip.reached.is_everywhere() {
        // Where the loop is not reached it stops at once.
        let reached = indicator(&trip.reached, context);
        goes_on = product([reached.clone(), goes_on]);
        stops =
            Expr::binary(Op::Add, Expr::binary(Op::Sub, Expr::integer(1), reached.clone()), product([reached, stops]));
    }
    product([at_most(&zero, &index), Expr::Prod(earlier.name().clone(), before.into(), goes_on.into()), stops])
}

/// A long histogram stays a function of its own.
pub(super) fn histogram_call(input: &Symbol) -> Expr {
    Expr::Call(histogram_name(input.name()), vec![Expr::Var(input.name().clone())])
}

fn histogram_name(input: &str) -> Name {
    format!("histogram_{input}").into()
}

fn indicator(region: &Region, context: &Guard) -> Expr {
    formula(&Piecewise::indicator(region), context)
}

fn program(problem: &Problem, body: Expr, answer: &Answer) -> Program {
    let assumptions: Vec<String> = answer.assumptions.iter().map(Expr::to_string).collect();
    let remarks = [
        (answer.status == Status::Bounded)
            .then(|| "An over-approximation: the true probability is at most this.".to_string()),
        (answer.form == Some(Form::Table)).then(|| "A table, which holds at the given values only.".to_string()),
        (!assumptions.is_empty()).then(|| format!("Assumes {}.", assumptions.join(", "))),
    ];
    let comment =
        Some(remarks.into_iter().flatten().collect::<Vec<_>>().join(" ")).filter(|comment| !comment.is_empty());
    let histogram = |input: &Input| {
        let name = histogram_name(input.names.first()?);
        let called = body.any(&mut |expr| matches!(expr, Expr::Call(callee, _) if *callee == name));
        Some(Function::new(name, input.names.clone(), called.then(|| mass_of(input))??))
    };
    let mut functions: Vec<Function> = problem.inputs.iter().filter_map(histogram).collect();
    functions.push(Function { comment, ..Function::new(format!("P{}", problem.name), vec!["out".into()], body) });
    Program { functions }
}

fn reason(answer: &Answer) -> String {
    answer.remarks.first().map_or_else(|| "there is no formula".into(), |remark| remark.message.clone())
}

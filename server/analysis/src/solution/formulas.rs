//! Writes a closed form as an answer.

use super::stages;
use crate::bound::{LONGEST as LONGEST_LIMIT, Limits};
use crate::lang::{Builtin, Expr, Name, Relation, Site};
use crate::present::{self, formula};
use crate::simplify::{Closed, Extreme, Lattice};
use crate::{Answer, Bounds, Form, IndexedPiece, Law, Piece, Problem, Remark, Severity, Status};
use costdist_algebra::{Atom, Guard, Piecewise, Poly, Rat, Symbol, Term, Work};

const FOR_CASES: u64 = 60_000;
/// With more cases than this, a value is shown as one sum.
const MOST_CASES: usize = 6;
/// A statistic with more terms than this is given in numbers only.
const LONGEST: usize = 1_200;
/// More hints than this at unknown data only repeat each other.
const MOST_CAUSES: usize = 5;

/// Once the work is spent, the formulas are only less tidy.
pub(super) fn answer(problem: &Problem, closed: &Closed, limits: Option<&Limits>, work: &Work) -> Answer {
    let (pure, assumed) = (&closed.pure, &closed.assumptions.guard);
    let (exact, findings) = (pure.is_exact(), &pure.findings);
    let mut answer =
        Answer::refusal(if exact { Status::Exact } else { Status::Bounded }, problem.parameters.clone(), Vec::new());
    answer.assumptions = closed.assumptions.conditions();
    add_mass(&mut answer, problem, closed, work);
    let written = |value: &Option<Piecewise>| {
        value
            .as_ref()
            .filter(|value| value.size() <= LONGEST && !value.has_sums())
            .map(|value| in_units(value, problem, assumed))
    };
    let ends = !pure.may_end.is_nowhere();
    [answer.min, answer.max] = closed.extremes.each_ref().map(|extreme| {
        extreme.as_ref().filter(|_| ends).and_then(|extreme| extreme_formula(extreme, problem, assumed))
    });
    let named = |symbol: &Symbol| {
        problem.inputs.iter().any(|input| input.length.is_none() && input.names.contains(symbol.name()))
    };
    // What a loop drew from random data has no name that the reader knows.
    let has_nameless = |limit: &Piecewise| pure.inputs().iter().any(|input| !named(input) && limit.mentions(input));
    if exact {
        answer.mean = written(&closed.mean[0]).filter(|_| ends);
        answer.variance =
            written(&closed.variance.as_ref().map(|variance| variance.scaled(&problem.scale.clone().into())))
                .filter(|_| ends);
    } else {
        let limit = |limit: &Piecewise, extreme: &Option<Expr>| match has_nameless(limit) {
            true => extreme.clone(),
            false => (!limit.is_infinite()).then(|| in_units(limit, problem, &pure.context)),
        };
        let [mean_low, mean_high] = closed.mean.each_ref().map(written);
        answer.bounds = Some(Bounds {
            best: limit(&closed.low, &answer.min),
            worst: limit(&closed.high, &answer.max),
            mean_low,
            mean_high,
        });
        let lost = findings.losses.iter().filter_map(|loss| Some((loss.site?, loss.reason)));
        for (site, reason) in lost {
            let remark =
                Remark { severity: Severity::Hint, site, message: format!("only bounds are given, because {reason}") };
            answer
                .remarks
                .extend(Some(remark).filter(|remark| answer.remarks.iter().all(|known| known.site != remark.site)));
        }
    }
    let worst = closed.extremes[1].as_ref().map(|extreme| &extreme.inside).filter(|worst| !worst.is_infinite());
    answer.growth = worst
        .and_then(|worst| present::growth(worst, assumed))
        .or_else(|| present::growth(&closed.high, &pure.context).filter(|_| !has_nameless(&closed.high)))
        .filter(|_| ends);
    if let Some(limits) = limits {
        add_limits(&mut answer, limits, pure.factors.is_empty());
    }
    add_causes(&mut answer, problem, if exact { &[] } else { &findings.inexact }, &findings.trusted);
    if !pure.must_end.is_everywhere() && closed.ends[0] != Some(1.into()) {
        let settled = pure.may_end == pure.must_end;
        answer.terminates = closed.ends[0].as_ref().filter(|_| settled).map(|chance| formula(chance, assumed));
        answer.notes.push(endless_note(settled));
    }
    answer
}

/// Puts in the formulas that `bound` wrote, which name `max` and the loops that have no bound.
fn add_limits(answer: &mut Answer, limits: &Limits, is_certain: bool) {
    if limits.may_be_undefined {
        answer.notes.push("No run is taken to do what C leaves undefined, such as dividing by zero.".into());
    }
    let Some(bounds) = &mut answer.bounds else { return };
    if let Some(worst) = &limits.worst {
        bounds.worst = Some(worst.clone());
        // An input may stand in it although its range leaves it no effect.
        if is_certain && worst.free_variables().iter().all(|name| answer.parameters.contains(name)) {
            (answer.max, bounds.mean_high) = (Some(worst.clone()), Some(worst.clone()));
        }
    }
    let length = bounds.worst.as_ref().map(present::length).filter(|length| *length > LONGEST_LIMIT);
    answer.ceiling = limits.short.clone().filter(|short| length.is_some_and(|length| present::length(short) < length));
    answer.open = limits.open.clone().filter(|_| bounds.worst.is_none());
    let Some(open) = &answer.open else { return };
    answer.notes.push(match open.is_total {
        true => "`total` counts all the rounds of a loop in the whole call.".into(),
        false => "`rounds` is the most rounds that a loop makes each time it is entered.".into(),
    });
    let recursion =
        "Those of a recursion are the calls of all its functions, and the rounds of their loops that recurse.";
    answer.notes.extend(open.loops.iter().any(|it| it.is_recursion).then(|| recursion.into()));
}

pub(super) fn in_units(value: &Piecewise, problem: &Problem, context: &Guard) -> Expr {
    present::readable(&value.scaled(&problem.scale.clone().into()), context)
}

pub(super) fn add_causes(answer: &mut Answer, problem: &Problem, inexact: &[Site], trusted: &[Site]) {
    let is_coin = |site: Site| {
        let is_flip = &mut |expr: &Expr| matches!(expr, Expr::Builtin(Builtin::Flip, _));
        let is_here =
            &mut |expr: &Expr| matches!(expr, Expr::If(test, _, _, at) if *at == Some(site) && test.any(is_flip));
        problem.program.functions.iter().any(|function| function.body.any(is_here))
    };
    let is_random = crate::chain::draws(problem) && !problem.has_unknown_data();
    let cause = if is_random { "random data that no formula follows" } else { "data that is not known" };
    for &site in inexact.iter().filter(|site| !is_coin(**site)).take(MOST_CAUSES) {
        if answer.remarks.iter().all(|known| known.site != site) {
            let message = format!("this depends on {cause}, so only bounds are given");
            answer.remarks.push(Remark { severity: Severity::Hint, site, message });
        }
    }
    if !trusted.is_empty() {
        let loops = if trusted.len() == 1 { "1 loop".into() } else { format!("{} loops", trusted.len()) };
        answer.notes.push(format!("The `loopbound` limits of {loops} are trusted."));
    }
}

impl Answer {
    /// One of the notes.
    pub const TRY_VALUES: &str =
        "With values for the parameters (`at:`), running the function may give an exact table.";

    /// Whether its formulas leave out runs that may never end.
    pub fn may_not_end(&self) -> bool {
        self.terminates.is_some() || [true, false].into_iter().any(|proved| self.notes.contains(&endless_note(proved)))
    }
}

pub(super) fn endless_note(proved: bool) -> String {
    let claim = if proved { "Some runs never end" } else { "Some runs may never end" };
    format!(
        "{claim}, short of a signed overflow. They are missing from the distribution, and the statistics describe the runs that do."
    )
}

/// A piece in terms of its place on the lattice, as one in terms of the value there, in the model's unit.
fn on_lattice(term: &Term, closed: &Closed, scale: &Rat) -> Piece {
    let (Lattice { offset, stride }, assumed) = (&closed.lattice, &closed.assumptions.guard);
    let (z, out) =
        (&closed.out, if scale.denominator().is_one() { Symbol::integer("out") } else { Symbol::rational("out") });
    let steps = out.poly().scaled(&(Rat::ONE / scale));
    let is_nested = |term: &Term| !stride.is_constant() && term.polys().any(|poly| poly.nests(z));
    let equations = term.guard.constraints().iter().filter_map(|constraint| constraint.as_equation()?.as_linear_in(z));
    let only_place =
        equations.filter(|(slope, _)| slope.pow(2).is_one()).map(|(slope, rest)| rest.scaled(&-slope)).next();
    let point = only_place
        .as_ref()
        .filter(|_| is_nested(term))
        .and_then(|place| term.at(z, place)?.within(&Guard::TRUE.with_zero(&(z.poly() - place))?));
    let term = point.as_ref().unwrap_or(term);
    let nested = is_nested(term);
    let place = if nested { (&steps - offset).quotient(stride) } else { (&steps - offset) * stride.inverse() };
    let moved = |inequality: Poly| {
        let degree = inequality.coefficients(&Atom::Var(z.clone())).len() as u32 - 1;
        (inequality.at(z, &place) * if stride.is_constant() || nested { 1.into() } else { stride.pow(degree) })
            .simplified()
    };
    let guard = term
        .guard
        .inequalities()
        .into_iter()
        .map(moved)
        .try_fold(Guard::TRUE, |guard, moved| guard.with_nonnegative(&moved));
    let Some(guard) = guard else { return Piece { conditions: Vec::new(), value: Expr::integer(0) } };
    let mut piece =
        present::piece(&Term { guard, weight: term.weight.at(z, &place).simplified() }, assumed, Some(&out));
    let (offset, stride) = (offset.scaled(scale), stride.scaled(scale));
    // An equation keeps the value on the lattice, unless the place in it was rounded.
    if (stride != 1.into() || !out.is_integer()) && (only_place.is_none() || nested) {
        let whole = offset.divided_with_remainder(&stride).0;
        let multiples = whole.terms().iter().map(|(monomial, c)| (monomial.clone(), Rat::from(c.floor())));
        let multiples = Some(Poly::from_terms(multiples.collect())).filter(Poly::has_integer_atoms);
        let rest = offset - multiples.unwrap_or_else(Poly::zero) * &stride;
        let (shifted, remainder) =
            if rest.is_constant() && stride.is_constant() { (out.poly(), rest) } else { (out.poly() - rest, 0.into()) };
        let write = |poly: &Poly| present::polynomial(poly, assumed);
        let modulo = Expr::Builtin(Builtin::Mod, vec![write(&shifted), write(&stride)]);
        piece.conditions.insert(0, Expr::compare(Relation::Eq, modulo, write(&remainder)));
    }
    piece
}

fn add_mass(answer: &mut Answer, problem: &Problem, closed: &Closed, work: &Work) {
    let (pure, assumed) = (&closed.pure, &closed.assumptions.guard);
    let scale = Poly::from(problem.scale.clone());
    answer.form = Some(if closed.has_sums() { Form::Indexed } else { Form::Closed });
    if pure.factors.is_empty() {
        let certain = by_cases(closed, work)
            .into_iter()
            .map(|(guard, low, high)| (guard, low.scaled(&scale), high.scaled(&scale)));
        for (guard, low, high) in certain {
            let known = assumed.and(&guard).unwrap_or_default();
            let conditions = present::conditions(&guard, assumed, None);
            let all = conditions.iter().cloned().chain(stages::between(&low, &high, &known)).collect();
            answer.pieces.push(Piece { conditions: all, value: Expr::integer(1) });
            answer.certain.extend(pure.is_exact().then(|| Piece { conditions, value: formula(&low, &known) }));
        }
    } else if let Some(pieces) = &closed.pmf {
        let mut pieces: Vec<&Term> = pieces.iter().collect();
        pieces.sort_by_cached_key(|piece| start_of(piece, &closed.out, &pure.parameters));
        answer.pieces = pieces.into_iter().map(|term| on_lattice(term, closed, &problem.scale)).collect();
        // Values that lie a parameter apart need floors and remainders, which their formula in the inputs does not.
        let rounds = |part: &Expr| {
            let is_rounding = matches!(part, Expr::Builtin(Builtin::Floor | Builtin::Mod, _));
            is_rounding && part.free_variables().len() > 1 && part.free_variables().contains(closed.out.name())
        };
        let mut conditions = answer.pieces.iter().flat_map(|piece| &piece.conditions);
        if pure.is_exact() && (!closed.lattice.stride.is_constant() || conditions.any(|it| it.any(&mut { rounds }))) {
            let by_inputs = indexed(problem, closed, work);
            let is_named = |index| problem.inputs.iter().any(|it| it.length.is_none() && it.names.contains(index));
            if by_inputs.len() <= answer.pieces.len() && by_inputs.iter().flat_map(|it| &it.indices).all(is_named) {
                answer.indexed = by_inputs;
            }
        }
    } else {
        answer.form = Some(Form::Indexed);
        answer.indexed = if pure.is_exact() { indexed(problem, closed, work) } else { Vec::new() };
        answer.pmf = Some(stages::sum_over_inputs(problem, pure, (&closed.low, &closed.high), &[]));
        return;
    }
    answer.pmf = Some(present::sum_of(&answer.pieces));
}

/// Where a run can end, and its limits there: a few cases with one formula each, or else one with a sum.
fn by_cases(closed: &Closed, work: &Work) -> Vec<(Guard, Piecewise, Piecewise)> {
    let pure = &closed.pure;
    let split = || {
        let mut cases = Vec::new();
        for alive in &pure.may_end.0 {
            let Some(known) = pure.context.and(alive) else { continue };
            for low in Term::tidied(closed.low.cases(&known, work).ok()?, &known, work, false).ok()? {
                let (guard, known) = (alive.and(&low.guard)?, known.and(&low.guard)?);
                let high =
                    if pure.is_exact() { low.weight.clone().into() } else { closed.high.tidy(&known, work).ok()? };
                cases.push((guard.given(&pure.context)?, Piecewise::from(low.weight), high));
            }
        }
        cases.sort_by_cached_key(|case| (!is_typical(&case.0, &pure.parameters), std::cmp::Reverse(case.1.size())));
        Some(cases).filter(|cases| cases.len() <= MOST_CASES)
    };
    work.limited(FOR_CASES, split).unwrap_or_else(|| {
        pure.may_end.0.iter().map(|alive| (alive.clone(), closed.low.clone(), closed.high.clone())).collect()
    })
}

/// The inputs that only say which row of a log the others are taken from.
pub(super) fn rows(problem: &Problem) -> Vec<Name> {
    let columns = problem.inputs.iter().filter_map(|input| match &input.law {
        Law::Points(points) if points.len() == 1 => Some(points[0].0.free_variables()),
        _ => None,
    });
    let is_row = |name: &Name| {
        problem.inputs.iter().any(|it| it.names.contains(name)) && !problem.measured.free_variables().contains(name)
    };
    columns.flatten().filter(is_row).collect()
}

fn indexed(problem: &Problem, closed: &Closed, work: &Work) -> Vec<IndexedPiece> {
    let (pure, assumed) = (&closed.pure, &closed.assumptions.guard);
    let (mut inputs, rows) = (pure.inputs(), rows(problem));
    inputs.retain(|input| !rows.contains(input.name()));
    let long = !rows.is_empty()
        || pure.factors.iter().any(|factor| factor.rows.is_some() || factor.mass.terms().len() > MOST_CASES);
    let joint = pure
        .factors
        .iter()
        .filter(|_| !long)
        .try_fold(Piecewise::from(1), |mass, factor| mass.times(&factor.mass, assumed, work));
    let masses = joint.ok().filter(|joint| !long && joint.terms().len() <= MOST_CASES);
    let mut pieces = Vec::new();
    for (guard, value, _) in by_cases(closed, work) {
        let piece = |guard: &Guard, weight: &dyn Fn(&Guard) -> Expr| {
            let known = assumed.and(guard).unwrap_or_default();
            let indices = inputs.iter().map(|input| input.name().clone()).collect();
            IndexedPiece {
                value: in_units(&value, problem, &known),
                weight: weight(&known),
                indices,
                conditions: present::ranges(guard, assumed, &inputs),
            }
        };
        match &masses {
            Some(masses) => pieces.extend(masses.terms().iter().filter_map(|mass| {
                Some(piece(&mass.guard.and(&guard)?.given(assumed)?, &|known| {
                    present::polynomial(&mass.weight.simplified(), known)
                }))
            })),
            None => pieces.push(piece(&guard, &|_| {
                Expr::Call("P".into(), inputs.iter().map(|input| Expr::Var(input.name().clone())).collect())
            })),
        }
    }
    pieces
}

fn extreme_formula(extreme: &Extreme, problem: &Problem, assumed: &Guard) -> Option<Expr> {
    if extreme.inside.is_infinite()
        || extreme.inside.has_sums()
        || extreme.edges.iter().any(|edge| edge.1.is_infinite())
    {
        return None;
    }
    let at_corner = |(corner, value): &(Vec<(Symbol, Option<i64>)>, Piecewise)| {
        let conditions = corner.iter().flat_map(|(p, end)| {
            let (p, number) = (Expr::Var(p.name().clone()), Expr::integer);
            match end {
                Some(end) => vec![Expr::compare(Relation::Eq, p, number(*end))],
                None => {
                    vec![Expr::compare(Relation::Lt, number(0), p.clone()), Expr::compare(Relation::Lt, p, number(1))]
                }
            }
        });
        Piece { conditions: conditions.collect(), value: in_units(&(value - &extreme.inside), problem, assumed) }
    };
    let inside = Some(Piece { conditions: Vec::new(), value: in_units(&extreme.inside, problem, assumed) })
        .filter(|_| !extreme.inside.is_zero());
    Some(present::sum_of(&inside.into_iter().chain(extreme.edges.iter().map(at_corner)).collect::<Vec<_>>()))
}

/// Large values that differ, so that the general case of a formula applies.
fn typical_point(parameters: &[Symbol]) -> Vec<(Symbol, Rat)> {
    parameters.iter().zip(0..).map(|(symbol, place)| (symbol.clone(), Rat::from(5040 + 360 * place))).collect()
}

fn is_typical(guard: &Guard, parameters: &[Symbol]) -> bool {
    guard.holds(&typical_point(parameters)) == Ok(true)
}

/// The limits of a piece at typical values, by which pieces are put in rising order.
fn start_of(piece: &Term, out: &Symbol, parameters: &[Symbol]) -> (Option<Rat>, Option<Rat>) {
    let point = typical_point(parameters);
    let fix =
        |form: &Poly| point.iter().fold(form.clone(), |form, (symbol, value)| form.at(symbol, &value.clone().into()));
    let each =
        piece.guard.inequalities().into_iter().filter_map(|inequality| Guard::TRUE.with_nonnegative(&fix(&inequality)));
    let (lows, highs): (Vec<_>, Vec<_>) = each.map(|guard| guard.solved_for(out).range(&out.poly())).unzip();
    (lows.into_iter().flatten().max().map(Rat::from), highs.into_iter().flatten().min().map(Rat::from))
}

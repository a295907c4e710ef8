//! Limits for any program, at a cost that grows with its size and not with its paths.
//!
//! `execute` relates the values by linear facts and makes a [`loops::Loop`] of each loop and recursion. `measure`
//! then limits rounds and sizes in terms of the inputs. A loop that nothing limits gets a name for its rounds, so it
//! costs only its own precision.

mod execute;
mod frame;
mod graph;
mod inputs;
mod limit;
mod loops;
mod measure;
mod write;

pub(crate) use measure::Method;
pub use measure::{TYPICAL, Weighing};

use crate::free_choice::{free_choice, is_free_choice};
use crate::lang::{Builtin, Expr, Function, Name, Site};
use crate::run::code::compile;
use crate::separate::{Assumptions, Setting};
use crate::{Open, OpenLoop, Pace, Problem, Values, present};
use costdist_algebra::linear::{Fraction, Linear};
use costdist_algebra::{Cancel, Piecewise, Stop, Work};
use execute::{Assumer, Effort, Executor, Path, Value};
use frame::{Frame, Origin};
use graph::Graph;
use inputs::Inputs;
use limit::Limit;
use measure::{Sizer, Study, Style};
use write::Writer;

/// Each with the largest program that it is tried on, and its work. One that runs out gives way to the next.
const EFFORTS: [(Effort, usize, u64); 3] = [
    (Effort { paths: 12, entries: 3, relations: 24, is_eager: false }, 1_000, 150_000),
    (Effort { paths: 4, entries: 1, relations: 16, is_eager: false }, LARGE, 250_000),
    (Effort { paths: 2, entries: 1, relations: 10, is_eager: false }, usize::MAX, 300_000),
];
/// At the quick pace an execution is not started again. It goes on with each effort from when so much work is left.
const QUICK: [(Effort, u64); 3] = [(EFFORTS[0].0, 80_000), (EFFORTS[1].0, 70_000), (EFFORTS[2].0, 45_000)];
/// The largest programs that then start with the first and with the second.
const SMALL: [usize; 2] = [400, 1_000];
const ROUGH: (Effort, u64) = (Effort { paths: 1, entries: 1, relations: 4, is_eager: false }, 5_000);
const FOR_ENDING: u64 = 80_000;
/// For a loop that is left without a bound after little work, at each pace. Classes of characters make many paths.
const WIDE: Effort = Effort { paths: 48, entries: 3, relations: 24, is_eager: true };
const LITTLE: [u64; 2] = [30_000, 5_000];
const MOST_BY_ENTRY: usize = 6;
const DEAR: u64 = 60_000;
const FOR_MEASURING: u64 = 250_000;
/// A program of more instructions gets half the work, as each step takes longer there.
const LARGE: usize = 20_000;
const FOR_WRITING: u64 = 100_000;
/// From the most precise, for a limit whose numbers turn out to be products of the ranges of types.
const TYPE_RANGES: [i64; 3] = [1 << 20, 30_000, 100];
/// A formula of more characters than this runs past a line or two.
pub(crate) const LONGEST: usize = 120;

#[derive(Clone)]
pub(crate) struct Limits {
    pub assumptions: Assumptions,
    /// In steps.
    pub low: Piecewise,
    /// Infinite where `open` is present.
    pub high: Piecewise,
    /// `high` in the model's unit.
    pub worst: Option<Expr>,
    /// The same, or a shorter formula above it.
    pub short: Option<Expr>,
    pub open: Option<Open>,
    pub can_end: bool,
    /// Each loop that a run can reach, with the methods that limit it; None where none does.
    pub loops: Vec<(Site, Option<Vec<Method>>)>,
    /// The branches that can go both ways.
    pub branches: Vec<Site>,
    pub may_be_undefined: bool,
    /// Whether they took so much work that finding them again at given values is not worth it.
    pub was_dear: bool,
    /// Whether an execution was given up that a thorough analysis would have gone on with.
    pub was_hurried: bool,
    pub weighing: Option<Weighing>,
}

/// What the execution leaves for measuring.
struct Execution {
    frame: Frame,
    exits: Vec<Path>,
    assumptions: Assumptions,
    branches: Vec<Site>,
    may_be_undefined: bool,
    steps: u64,
}

/// Adds to `assumptions` only what keeps conversions from wrapping, and what lets a division end a loop.
pub(crate) fn limits(
    problem: &Problem,
    setting: &Setting,
    assumptions: &Assumptions,
    pace: Pace,
    cancel: &Cancel,
) -> Result<Limits, Stop> {
    let (graph, inputs) = (graph_of(problem)?, Inputs::new(setting));
    let size = graph.sizes[graph.root()];
    let share = if size > LARGE { 2 } else { 1 };
    let run = |efforts: &[(Effort, u64)]| execute(&graph, &inputs, assumptions, efforts, cancel);
    let (execution, mut was_hurried) = match pace {
        Pace::Thorough => {
            let mut efforts = EFFORTS.into_iter().filter(|effort| size <= effort.1).peekable();
            loop {
                let (effort, _, steps) = efforts.next().expect("the last effort takes any program");
                let execution = run(&[(effort, steps / share)])?;
                if execution.steps < steps / share || efforts.peek().is_none() {
                    break (execution, false);
                }
            }
        }
        Pace::Quick => {
            let execution = run(&QUICK[SMALL.iter().filter(|most| size > **most).count()..])?;
            let was_hurried = size > SMALL[0] || execution.steps > QUICK[0].1 - QUICK[1].1;
            (execution, was_hurried)
        }
        Pace::Rough => (run(&[ROUGH])?, true),
    };
    let share = if pace == Pace::Rough { FOR_MEASURING / ROUGH.1 } else { share };
    let found = limits_of(problem, &graph, &inputs, &execution, (share, was_hurried), cancel)?;
    let open_loops = |limits: &Limits| limits.loops.iter().filter(|it| it.1.is_none()).count();
    let little = pace.pick(LITTLE[0], LITTLE[1]);
    if found.open.is_none() || execution.steps > little || pace == Pace::Rough {
        return Ok(Limits { was_hurried: was_hurried || (found.open.is_some() && pace != Pace::Thorough), ..found });
    }
    let wide = run(&[(WIDE, 2 * little)]).ok().filter(|wide| wide.steps < 2 * little);
    was_hurried |= wide.is_none() && pace != Pace::Thorough;
    let wide = wide.and_then(|wide| limits_of(problem, &graph, &inputs, &wide, (share, was_hurried), cancel).ok());
    Ok(Limits { was_hurried, ..wide.filter(|wide| open_loops(wide) < open_loops(&found)).unwrap_or(found) })
}

/// False only if no run ends.
pub(crate) fn can_end(problem: &Problem, setting: &Setting, pace: Pace, cancel: &Cancel) -> Result<bool, Stop> {
    let efforts = pace.pick(&[(EFFORTS[0].0, FOR_ENDING)][..], &QUICK);
    Ok(!execute(&graph_of(problem)?, &Inputs::new(setting), &setting.assumptions, efforts, cancel)?.exits.is_empty())
}

/// `share` divides the work.
fn limits_of(
    problem: &Problem,
    graph: &Graph,
    inputs: &Inputs,
    execution: &Execution,
    (share, is_hurried): (u64, bool),
    cancel: &Cancel,
) -> Result<Limits, Stop> {
    let measured = |totals: bool, type_range: i64| {
        measure(execution, Style { totals, type_range }, &Work::new(FOR_MEASURING / share, cancel))
    };
    let is_modest = |found: &Measured| found.high.largest_number() < Fraction::from(i64::from(i32::MAX));
    let modest = |totals: bool| {
        let mut attempts = TYPE_RANGES.into_iter().filter_map(|range| measured(totals, range));
        let first = attempts.next()?;
        Some(if is_modest(&first) { first } else { attempts.find(is_modest).unwrap_or(first) })
    };
    let write = |found: Measured| write(problem, graph, inputs, execution, found, &Work::new(FOR_WRITING, cancel));
    let by_totals = modest(true).map(write).transpose()?;
    // The rounds of one entry are what a user knows, but nested ones multiply into long formulas.
    let open_loops = by_totals.as_ref().map(|limits| limits.open.as_ref().map_or(0, |open| open.loops.len()));
    let by_entry =
        open_loops.is_none_or(|count| (1..=MOST_BY_ENTRY).contains(&count) && !is_hurried).then(|| modest(false));
    let by_entry = by_entry.flatten().map(write).transpose()?;
    let is_readable = |limits: &Limits| limits.open.as_ref().is_none_or(|open| present::length(&open.worst) <= LONGEST);
    let found = if by_entry.as_ref().is_some_and(is_readable) { by_entry } else { by_totals.or(by_entry) };
    found.ok_or(Stop::NoRule("nothing that is known limits the measure"))
}

fn graph_of(problem: &Problem) -> Result<Graph, Stop> {
    let names = problem.parameters.iter().chain(problem.inputs.iter().flat_map(|input| &input.names));
    let mut functions = problem.program.functions.clone();
    functions.push(Function::new("", names.cloned().collect(), problem.measured.clone()));
    // A flip can go both ways whatever its chance, which need not be a whole number.
    let mut pending: Vec<&mut Expr> = functions.iter_mut().map(|function| &mut function.body).collect();
    while let Some(expr) = pending.pop() {
        if let Expr::Builtin(Builtin::Flip, chance) = expr {
            chance.fill(Expr::integer(0));
        } else if is_free_choice(expr) {
            *expr = free_choice();
        }
        pending.extend(expr.children_mut());
    }
    let code = compile(&functions.iter().collect::<Vec<_>>(), &Values::new())?;
    Ok(Graph::new(code, functions.into_iter().map(|function| function.parameters).collect(), problem.site))
}

fn execute(
    graph: &Graph,
    inputs: &Inputs,
    assumptions: &Assumptions,
    efforts: &[(Effort, u64)],
    cancel: &Cancel,
) -> Result<Execution, Stop> {
    let (effort, work) = (efforts[0].0, &Work::new(efforts[0].1, cancel));
    let (mut frame, before) = (Frame::with_inputs(inputs.symbols.len()), work.left());
    frame.assumed = inputs.facts(&assumptions.guard.and(&inputs.setting.support).unwrap_or_default());
    for var in 0..frame.inputs {
        let (low, high) = frame.assumed.range(&Linear::var(var), work);
        frame.assumed.assume_between(&Linear::var(var), low, high);
    }
    let mut value = |name: &Name| match inputs.value(name) {
        Some(Value::Array(array)) => Value::Array(array.known_as(frame.add(Origin::Unknown, false)).into()),
        known => known.unwrap_or_else(|| Value::Number(Linear::var(frame.add(Origin::Unknown, false)))),
    };
    let arguments = graph.parameters[graph.root()].iter().map(&mut value).collect();
    let start = Path::new(frame.assumed.clone(), arguments);
    let mut executor = Executor::new(graph, frame, effort, work);
    executor.fallbacks = &efforts[1..];
    executor.assumer = Some(Assumer { inputs, assumptions: assumptions.clone() });
    let exits = executor.run(graph.root(), vec![start]);
    let Executor { frame, assumer, obstacle, branches, may_be_undefined, .. } = executor;
    let assumptions = assumer.map_or_else(|| assumptions.clone(), |assumer| assumer.assumptions);
    let steps = before - work.left();
    obstacle.map_or(Ok(Execution { frame, exits, assumptions, branches, may_be_undefined, steps }), Err)
}

struct Measured {
    low: Option<Linear>,
    high: Limit,
    loops: Vec<(Site, Option<Vec<Method>>)>,
    weighing: Option<Weighing>,
}

fn measure(Execution { frame, exits, .. }: &Execution, style: Style, work: &Work) -> Option<Measured> {
    let (limited, mut study) = (vec![true; 2 * frame.inputs as usize], Study::new(work, style));
    let mut sizer = Sizer::new(frame, &limited, &mut study);
    let mut ends = Vec::new();
    for exit in exits {
        let mut facts = exit.facts.clone();
        facts.meet(&frame.assumed);
        let [Value::Number(cost)] = &exit.slots[..] else { return None };
        ends.extend((!facts.is_empty(work)).then_some((cost, facts)));
    }
    // What limits one exit from below limits all, once it is lowered enough.
    let lowered = |guess: Linear| {
        let excess = ends.iter().map(|(cost, facts)| facts.maximum(&(&guess - cost), work)).max()?;
        Some(guess.plus(-&excess.finite()?))
    };
    let guesses: Vec<Linear> = ends.iter().filter_map(|(cost, facts)| sizer.lower(cost, facts)).collect();
    let constant = lowered(Linear::default());
    let never_less = |low: &Linear| constant.as_ref().is_none_or(|least| frame.assumed.implies(&(low - least), work));
    let low =
        guesses.into_iter().filter_map(lowered).filter(|low| low.as_constant().is_none()).find(never_less).or(constant);
    sizer.survey();
    let highs: Vec<Limit> = ends.iter().map(|(cost, facts)| sizer.upper(cost, facts)).collect::<Option<_>>()?;
    let high = highs.into_iter().reduce(|a, b| a.join(&b, &frame.assumed)).unwrap_or_default().rounded();
    let weighing = (!high.is_open() && work.left() > 0).then(|| sizer.weigh(&ends, &high)).flatten();
    Some(Measured { low, high, weighing, loops: study.loops.into_iter().collect() })
}

fn write(
    problem: &Problem,
    graph: &Graph,
    inputs: &Inputs,
    execution: &Execution,
    found: Measured,
    work: &Work,
) -> Result<Limits, Stop> {
    let Execution { frame, exits, assumptions, branches, may_be_undefined, steps, .. } = execution;
    let context = assumptions.guard.and(&inputs.setting.support).unwrap_or_default();
    let is_taken = |name: &String| {
        inputs.symbols.iter().any(|symbol| **symbol.name() == **name)
            || problem.parameters.iter().any(|it| **it == **name)
    };
    let free = (1..).map(|number| format!("rounds_{number}")).filter(|name| !is_taken(name)).map(Name::from);
    let names: Vec<(Site, Name)> = found.high.open_loops().into_iter().zip(free).collect();
    let writer = Writer { inputs, signs: &frame.assumed, context: &context, names: &names, work };
    let tight = writer.formula(&found.high, &problem.scale);
    let short = match present::length(&tight) > LONGEST {
        true => writer.formula(&found.high.simplified(&frame.assumed), &problem.scale),
        false => tight.clone(),
    };
    let infinite = || Piecewise::from(costdist_algebra::Symbol::infinity().poly());
    let low = found.low.map(|low| writer.value(&(-&low).into())).transpose()?.unwrap_or_else(infinite);
    let (high, worst, short, open) = match names.is_empty() {
        true => (writer.value(&found.high)?, Some(tight), Some(short), None),
        false => {
            let is_total = !found.high.totals.is_empty();
            let label = |site: Site| {
                let function = problem.program.functions.iter().find(|function| function.site == Some(site));
                function.map_or(&problem.name, |function| &function.name).to_string()
            };
            let loops = names
                .into_iter()
                .map(|(site, name)| OpenLoop { name, label: label(site), site, is_recursion: graph.is_recursion(site) })
                .collect();
            (infinite(), None, None, Some(Open { worst: short, loops, is_total }))
        }
    };
    Ok(Limits {
        assumptions: assumptions.clone(),
        low: -&low,
        high,
        worst,
        short,
        open,
        can_end: !exits.is_empty(),
        loops: found.loops,
        branches: branches.clone(),
        may_be_undefined: *may_be_undefined,
        was_dear: *steps > DEAR,
        was_hurried: false,
        weighing: found.weighing,
    })
}

//! The cases in testdata/ and textbook/, under every cost model: the instrumented C and each later stage give one distribution.

use super::claims::{Trial, Truth, Verdict, check_program, check_table, is_exact, with};
use super::native::{self, Ending, Request};
use super::{USER_MODEL, unit};
use costdist_algebra::number::ratio;
use costdist_algebra::{Cancel, Rat};
use costdist_analysis::lang::{Expr, Name, parse_program};
use costdist_analysis::run::{evaluate_formula, tabulate};
use costdist_analysis::{Input, Law, Problem, Solution, Stage, Values, mass_of};
use costdist_frontend::annotation::Annotation;
use costdist_frontend::{Subject, Unit};
use rayon::prelude::*;
use std::path::{Path, PathBuf};

/// Every value that an input of these cases takes at the chosen parameters lies in one of these.
const CANDIDATES: [std::ops::RangeInclusive<i64>; 4] = [-12..=64, 250..=300, 576..=576, 1500..=1500];
/// Inputs with infinitely many values cannot all be run.
const INFINITE: [&str; 1] = ["geometric"];
/// Makes every loop burn fuel, as some of the cases do not end, and gives the size that the paper leaves open.
const PREAMBLE: &str = "#define while(...) while (driver_burn(), (__VA_ARGS__))
#define for(...) for (__VA_ARGS__) if (driver_burn(), 0) {} else
#define MX 64
";

#[test]
fn every_stage_agrees_with_the_instrumented_code() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../testdata");
    let folders = ["paper", "loops", "real-c", "bounds", "costs", "random-data"].map(|folder| root.join(folder));
    let textbook = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/it/gcc/textbook");
    let files = folders
        .iter()
        .chain([&textbook])
        .flat_map(|folder| folder.read_dir().unwrap())
        .map(|entry| entry.unwrap().path());
    let is_case = |path: &PathBuf| {
        path.extension().is_some_and(|it| it == "c") && !INFINITE.iter().any(|name| path.file_stem().unwrap() == *name)
    };
    let models = ["assignments", "iterations", "operations", "explicit", USER_MODEL];
    let cases: Vec<(PathBuf, Option<&str>)> = files
        .filter(is_case)
        .flat_map(|path| models.map(Some).into_iter().chain([None]).map(move |model| (path.clone(), model)))
        .collect();
    assert!(cases.len() > 50 * models.len());
    let fault = |(path, model): &(PathBuf, Option<&str>)| {
        Some(format!("{} in {model:?}: {}", path.display(), check(path, *model).err()?))
    };
    let faults: Vec<String> = cases.par_iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// With no `model`, checks the returned value, if that is what the case measures.
fn check(path: &Path, model: Option<&str>) -> Verdict {
    let text = std::fs::read_to_string(path).unwrap();
    if model.is_none() && !text.contains("measure: return") {
        return Ok(());
    }
    let unit = unit(path, &model.map_or(text.clone(), |model| under_model(&text, model)));
    let annotation = &unit.annotations()[0];
    let refused = |refusal: costdist_frontend::Refusal| refusal.diagnostics[0].message.clone();
    let problem = unit.slice(annotation, Subject::Annotated).map_err(refused)?.problem;
    let values = small_values(path, &problem);
    let code = [PREAMBLE, &unit.instrumented(annotation).map_err(refused)?, &caller(&unit, annotation)].concat();
    let truths = measure(&code, path.parent().unwrap(), annotation, &problem, &values)?;

    let cancel = Cancel::default();
    let program = parse_program(&problem.program.to_string()).map_err(|error| format!("sliced: {error}"))?;
    let table = tabulate(&Problem { program, ..problem.clone() }, &values, &cancel)
        .map_err(|why| format!("sliced: {why:?}"))?;
    let solution = Solution::new(problem.clone(), &cancel);
    let answer = solution.answer(&values, 1000, &cancel);
    let at = answer.at.as_ref().ok_or(format!("no answer: {:?}", answer.remarks))?;
    for truth in &truths {
        check_table(&table, &problem.scale, truth).map_err(|fault| format!("sliced: {fault}"))?;
        let trial = Trial { answer: &answer, values: &values, truth };
        trial.formulas().and(trial.numbers(at))?;
        for stage in [Stage::Probability, Stage::Pure, Stage::Closed] {
            match solution.stage(stage, &values, &cancel) {
                Ok(program) => check_program(
                    &program,
                    &problem.name,
                    is_exact(&answer, stage),
                    &values,
                    truth,
                    &truth.probes(30),
                    &cancel,
                ),
                // Where there is no formula, the later stages may not exist.
                Err(_) if stage != Stage::Probability && answer.pmf.is_none() => Ok(()),
                Err(reason) => Err(reason),
            }
            .map_err(|fault| format!("{stage:?}: {fault}"))?;
        }
    }
    Ok(())
}

/// The text with its annotation asking for the cost in that model.
fn under_model(text: &str, model: &str) -> String {
    let kept = text.lines().filter(|line| !line.contains("measure: return") && !line.contains("//   cost:"));
    kept.map(|line| if line.contains("Toanalyze:") { format!("{line}; cost: {model}\n") } else { format!("{line}\n") })
        .collect()
}

/// Small but not degenerate, except where the case is about a counter that wraps.
fn small_values(path: &Path, problem: &Problem) -> Values {
    let sizes = [if path.ends_with("narrow_counter.c") { 258 } else { 5 }, 3];
    let value = |(name, size): (&Name, i32)| (name.clone(), if &**name == "p" { ratio(1, 3) } else { size.into() });
    problem.parameters.iter().zip(sizes.into_iter().cycle()).map(value).collect()
}

/// `case_0`, which takes the annotation's numbers in order: its arguments, then its `with:` values.
fn caller(unit: &Unit, annotation: &Annotation) -> String {
    let is_array = |expr: &Expr| {
        annotation.inputs.iter().any(|input| input.length.is_some() && *expr == Expr::Var(input.names[0].value.clone()))
    };
    let mut pointers = ["driver_data"].into_iter();
    let mut numbers = (0..).map(|index| format!("x[{index}]"));
    let argument = |argument: &Option<Expr>| match argument {
        Some(expr) if !is_array(expr) => numbers.next().unwrap(),
        _ => format!("(void *){}", pointers.next().unwrap_or("driver_sink")),
    };
    let arguments: Vec<String> = annotation.arguments.iter().map(|it| &it.value).map(argument).collect();
    // The one case that sets a field does so through a pointer to this structure.
    let place = |span| unit.sources().text(span).replace("f->", "((struct fir *)driver_data)->");
    let settings: String = annotation
        .with
        .iter()
        .zip(numbers)
        .map(|((span, _), number)| format!("{} = {number}; ", place(*span)))
        .collect();
    let call = format!("{}({})", annotation.function.value, arguments.join(", "));
    let result = if annotation.measures_return { call } else { format!("{call}, costdist_steps") };
    format!(
        "\nint costdist_last;\nlong long case_0(const long long *x) {{ costdist_last = 0; {settings}return {result}; }}\n"
    )
}

/// A distribution for each filling of the unknown data under which no run is undefined.
fn measure(
    code: &str,
    headers: &Path,
    annotation: &Annotation,
    problem: &Problem,
    values: &Values,
) -> Result<Vec<Truth>, String> {
    let points = problem.inputs.iter().fold(vec![(values.clone(), Vec::new(), Rat::ONE)], extend);
    assert_eq!(points.iter().fold(Rat::ZERO, |sum, point| sum + &point.2), Rat::ONE, "some inputs are missing");
    let numbers = annotation
        .arguments
        .iter()
        .filter_map(|it| it.value.as_ref())
        .chain(annotation.with.iter().map(|it| &it.1.value));
    let request = |pattern, (inputs, elements, _): &Point| Request {
        case: 0,
        pattern,
        arguments: numbers
            .clone()
            .filter_map(|expr| evaluate_formula(expr, inputs).ok()?.numerator().try_into().ok())
            .collect(),
        elements: elements.clone(),
    };
    let requests: Vec<Request> =
        (0..native::PATTERNS).flat_map(|pattern| points.iter().map(move |point| request(pattern, point))).collect();
    let mut truths = Vec::new();
    'patterns: for runs in native::run(code, 1, headers, &requests)?.chunks(points.len()) {
        let mut truth = Truth::default();
        for ((inputs, _, mass), runs) in points.iter().zip(runs) {
            match runs[0].ending {
                Ending::Value(steps) => {
                    *truth.masses.entry(&problem.scale * Rat::from(steps)).or_default() += mass;
                    truth.runs.push((inputs.clone(), &problem.scale * Rat::from(steps)));
                }
                Ending::OutOfFuel(_) => {}
                Ending::Undefined => continue 'patterns,
            }
        }
        truths.extend((!truths.contains(&truth)).then_some(truth));
    }
    if truths.is_empty() { Err("every filling of the data has an undefined run".into()) } else { Ok(truths) }
}

/// The values of parameters and inputs, the elements of the array, and the probability.
type Point = (Values, Vec<i64>, Rat);

fn extend(points: Vec<Point>, input: &Input) -> Vec<Point> {
    assert_ne!(input.law, Law::Permutation, "permutations are checked on random programs");
    let mass = mass_of(input).unwrap();
    let outcomes = |values: &Values| {
        let vary = |all: Vec<Values>, name| {
            all.iter()
                .flat_map(|values| CANDIDATES.into_iter().flatten().map(|it| with(values, name, &it.into())))
                .collect()
        };
        let all = input.names.iter().map(|name| &**name).fold(vec![values.clone()], vary);
        Vec::from_iter(
            all.into_iter()
                .map(|values| (evaluate_formula(&mass, &values).unwrap(), values))
                .filter(|it| !it.0.is_zero()),
        )
    };
    let mut extended = Vec::new();
    for (values, elements, so_far) in points {
        let outcomes = outcomes(&values);
        let Some(length) = &input.length else {
            extended.extend(outcomes.into_iter().map(|(mass, values)| (values, elements.clone(), &so_far * mass)));
            continue;
        };
        let longer = |arrays: Vec<Point>, _| {
            let append = |(values, elements, so_far): &Point, (mass, drawn): &(Rat, Values)| {
                (
                    values.clone(),
                    [&elements[..], &[drawn[&input.names[0]].numerator().try_into().unwrap()]].concat(),
                    so_far * mass,
                )
            };
            arrays.iter().flat_map(|array| outcomes.iter().map(move |outcome| append(array, outcome))).collect()
        };
        let length = usize::try_from(evaluate_formula(length, &values).unwrap().numerator()).unwrap();
        extended.extend((0..length).fold(vec![(values, elements, so_far)], longer));
    }
    extended
}

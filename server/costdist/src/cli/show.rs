//! `costdist show`.

use super::args::{Options, Stage};
use super::input::{self, Input};
use super::{Passed, Usage, outcome, terminal};
use costdist_algebra::Cancel;
use costdist_analysis::lang::Program;
use costdist_analysis::{self as analysis, Problem, Solution, Values};
use costdist_frontend::annotation::Annotation;
use costdist_frontend::{Diagnostic, Subject};
use std::path::Path;

pub fn run(stage: Stage, path: &Path, options: &Options) -> Passed {
    let input = Input::new(path, input::read(path)?, options, &input::Snapshot::of_disk()).inferring_named(options);
    let annotations = input.annotations(options);
    terminal::report(&input.messages);
    let Some(first) = annotations.first() else {
        let annotated = input.unit.annotations().iter().map(|annotation| annotation.function.value.as_str());
        return Err(match &options.function {
            Some(name) => outcome::no_annotation_of(name, annotated),
            None => Usage(format!("`{}` has no annotation; pass one with `--annotation 'f(_, N)'`", input.name)),
        });
    };
    if input.settings_are_broken {
        return Ok(false);
    }
    for sliced in annotations.iter().filter_map(|annotation| input.unit.slice(annotation, Subject::Annotated).ok()) {
        terminal::report(&Vec::from_iter(sliced.doubts.iter().map(|doubt| input.message(doubt))));
    }
    let (mut passed, mut left_out) = (true, 0);
    let mut refuse = |diagnostics: Vec<Diagnostic>| {
        terminal::report(&Vec::from_iter(diagnostics.iter().map(|diagnostic| input.message(diagnostic))));
        passed = false;
    };
    if stage == Stage::Instrumented {
        left_out = annotations.len() - 1;
        match input.unit.instrumented(first) {
            Ok(text) => terminal::print_data(&text)?,
            Err(refusal) => refuse(refusal.diagnostics),
        }
    } else if stage == Stage::Derivation {
        let mut texts = Vec::new();
        for annotation in annotations {
            match derivation(&input, annotation, options) {
                Ok(text) => texts.push(text),
                Err(diagnostics) => refuse(diagnostics),
            }
        }
        terminal::print_data(&texts.join("\n"))?;
    } else {
        let mut all = Program::default();
        for annotation in annotations {
            match program(stage, &input, annotation, options) {
                Ok(program) => left_out += usize::from(!merge(&mut all, program)),
                Err(diagnostics) => refuse(diagnostics),
            }
        }
        terminal::print_data(&all.to_string())?;
    }
    if left_out > 0 {
        let count = terminal::counted(left_out, "annotation");
        terminal::warning(&format!(
            "{count} cannot be shown in the same program; choose with `--function` or `--annotation`"
        ));
    }
    Ok(passed)
}

fn program(
    stage: Stage,
    input: &Input,
    annotation: &Annotation,
    options: &Options,
) -> Result<Program, Vec<Diagnostic>> {
    let problem = input.unit.slice(annotation, Subject::Annotated).map_err(|refusal| refusal.diagnostics)?.problem;
    let stage = match stage {
        Stage::Instrumented | Stage::Sliced | Stage::Derivation => return Ok(problem.program),
        Stage::Probability => analysis::Stage::Probability,
        Stage::Pure => analysis::Stage::Pure,
        Stage::Closed => analysis::Stage::Closed,
    };
    let (values, cancel) = (values(&problem, annotation, options), Cancel::default());
    let program = Solution::new(problem, &cancel).stage(stage, &values, &cancel);
    program.map_err(|cause| {
        vec![Diagnostic::error(annotation.function.span, format!("this stage has no program: {cause}"))]
    })
}

fn derivation(input: &Input, annotation: &Annotation, options: &Options) -> Result<String, Vec<Diagnostic>> {
    let problem = input.unit.slice(annotation, Subject::Annotated).map_err(|refusal| refusal.diagnostics)?.problem;
    let (values, cancel) = (values(&problem, annotation, options), Cancel::default());
    let text = costdist_ide::derivation(&Solution::new(problem, &cancel), &values, &cancel);
    text.map_err(|cause| vec![Diagnostic::error(annotation.function.span, cause)])
}

fn values(problem: &Problem, annotation: &Annotation, options: &Options) -> Values {
    let at = annotation.at.iter().map(|(name, value)| (name.value.clone(), value.clone()));
    at.chain(options.set.values()).filter(|(name, _)| problem.parameters.contains(name)).collect()
}

/// Adds `program` unless it gives a name another meaning, so that `eval` can read the whole.
fn merge(all: &mut Program, mut program: Program) -> bool {
    let text = |function| Program { functions: vec![Clone::clone(function)] }.to_string();
    if program.functions.iter().any(|new| all.function(&new.name).is_some_and(|old| text(old) != text(new))) {
        return false;
    }
    program.functions.retain(|new| all.function(&new.name).is_none());
    all.functions.append(&mut program.functions);
    true
}

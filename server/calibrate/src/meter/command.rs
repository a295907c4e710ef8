//! A meter of the user's: a command that gets the program, and prints a number for each call.

use super::Readings;
use crate::process::{Bench, Tool, command_in};
use crate::toolchain::Program;
use crate::{Failure, Fallible};
use costdist_frontend::calibration::Recipe;

const METER: Tool = Tool { role: "the meter", remedy: "write \"callgrind\", \"qemu\" or a command of your own" };
const REPEATS: u64 = 5;

/// Stands for the program's path. Without it the path comes last.
const PLACEHOLDER: &str = "{}";

pub fn measure(recipe: &Recipe, words: &[String], bench: Bench, program: &Program, calls: usize) -> Fallible<Readings> {
    let (path, mut repeats) = (program.path.display().to_string(), vec![Vec::new(); calls]);
    for _ in 0..recipe.repeats.unwrap_or(REPEATS) {
        let mut command = command_in(&recipe.folder, &words[0]);
        command.args(words[1..].iter().map(|word| word.replace(PLACEHOLDER, &path)));
        command.args(words.iter().all(|word| !word.contains(PLACEHOLDER)).then_some(&path));
        let finished = bench.run(command.env("COSTDIST_CALLS", calls.to_string()), &[], &METER)?;
        let fail = |what: String| {
            let output = [&finished.stderr, &finished.stdout].into_iter().find(|it| !it.trim().is_empty());
            Failure::new(format!("the meter `{}` {what}", recipe.meter.name())).with_output(output.map_or("", |it| it))
        };
        let numbers =
            Vec::from_iter(finished.stdout.split(['\n', '\r']).filter_map(|it| it.trim().parse::<f64>().ok()));
        if !finished.status.success() {
            return Err(fail(format!("failed ({})", finished.ending())));
        } else if numbers.len() != calls {
            let rule = "it must print one for each call, on a line of its own";
            return Err(fail(format!("printed {} numbers for {calls} calls; {rule}", numbers.len())));
        } else if let Some(bad) = numbers.iter().find(|number| !(0.0..1e30).contains(*number)) {
            return Err(fail(format!("printed {bad}, which is no cost")));
        } else if numbers.iter().all(|number| *number == 0.0) {
            return Err(fail("printed only zeros".into()));
        }
        repeats.iter_mut().zip(numbers).for_each(|(readings, number)| readings.push(number));
    }
    let mut readings = Readings::default();
    for mut numbers in repeats {
        numbers.sort_by(f64::total_cmp);
        let (least, most) = (numbers[0], numbers[numbers.len() - 1]);
        let median = (numbers[numbers.len() / 2] + numbers[(numbers.len() - 1) / 2]) / 2.0;
        if most > 0.0 {
            readings.spread = readings.spread.max((most - median).max(median - least) / median.max(most / 10.0));
        }
        readings.costs.push(Some(median));
    }
    Ok(readings)
}

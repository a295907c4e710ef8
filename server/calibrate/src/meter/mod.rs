//! What one call costs, by each kind of meter.

mod callgrind;
mod command;
mod qemu;

use crate::driver::Platform;
use crate::inputs::{Case, tape};
use crate::process::Finished;
use crate::toolchain::{Program, Purpose, Toolchain};
use crate::{Failure, Fallible};
use costdist_frontend::calibration::{Instrument, Recipe};
use std::collections::BTreeSet;

#[derive(Default)]
pub struct Readings {
    /// For each case; None where the program crashed.
    pub costs: Vec<Option<f64>>,
    /// How the last crash ended.
    pub crash: Option<String>,
    /// How far a reading lay from the median of its repeats at most, as a share of that.
    pub spread: f64,
    /// Those that ran during a call, where the meter can tell.
    pub functions: BTreeSet<String>,
    pub has_plain_library: bool,
}

/// What a built-in meter saw of one program, which may have ended early.
struct Trace {
    costs: Vec<u64>,
    functions: BTreeSet<String>,
    finished: Finished,
}

/// Fails before any work is done, if the meter cannot serve.
pub fn require(recipe: &Recipe, toolchain: &Toolchain) -> Fallible<()> {
    let unfit = |why: &str| Err(Failure::new(format!("`{}` {why}", toolchain.name())));
    match &recipe.meter {
        Instrument::Callgrind if toolchain.is_native() => callgrind::require(toolchain.bench),
        Instrument::Callgrind => unfit("builds for another machine, and callgrind measures only this one; use `qemu`"),
        Instrument::Qemu => match toolchain.emulator() {
            Some(emulator) => qemu::require(emulator, toolchain.bench),
            None => unfit("builds for neither Arm nor RISC-V, which the meter `qemu` runs; give a command of your own"),
        },
        Instrument::Command(_) => Ok(()),
    }
}

/// `bytes` is the most memory that the inputs of a case take.
pub fn measure(recipe: &Recipe, toolchain: &Toolchain, cases: &[&Case], bytes: u64) -> Fallible<Readings> {
    let trace: fn(&Toolchain, &Program, &[u8]) -> Fallible<Trace> = match &recipe.meter {
        Instrument::Callgrind => callgrind::trace,
        Instrument::Qemu => qemu::trace,
        Instrument::Command(words) => {
            let objects = cases.iter().map(|case| case.objects).max().unwrap_or(0);
            let board = Platform::Board { tape: &tape(cases, 1), bytes, objects };
            let program = toolchain.build(Purpose::Measuring(board), false)?;
            return command::measure(recipe, words, toolchain.bench, &program, cases.len());
        }
    };
    let program = toolchain.build(Purpose::Measuring(toolchain.platform()), recipe.meter == Instrument::Qemu)?;
    let mut readings = Readings { has_plain_library: program.has_plain_library, ..Readings::default() };
    while readings.costs.len() < cases.len() {
        let rest = &cases[readings.costs.len()..];
        let Trace { costs, functions, finished } = trace(toolchain, &program, &tape(rest, 1))?;
        readings.costs.extend(costs.iter().take(rest.len()).map(|&cost| Some(cost as f64)));
        readings.functions.extend(functions);
        if costs.len() < rest.len() {
            readings.costs.push(None);
            readings.crash = Some(finished.ending());
            if readings.costs.len() >= 8 && readings.costs.iter().all(Option::is_none) {
                let message = format!("the driver crashes under `{}` ({})", recipe.meter.name(), finished.ending());
                return Err(Failure::new(message).with_output(&finished.stderr));
            }
        }
    }
    Ok(readings)
}

/// Whether a function is the driver's, and so no part of the cost.
fn is_ours(function: &str) -> bool {
    function.starts_with("costdist_") && !function.starts_with("costdist_user_")
}

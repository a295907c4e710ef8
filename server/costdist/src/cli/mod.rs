//! The command line.

mod analyze;
mod args;
mod check;
mod eval;
mod format;
mod input;
mod message;
mod outcome;
mod prices;
mod show;
mod sources;
mod terminal;
mod threads;

use args::{Arguments, Command};
use clap::Parser;
use std::process::ExitCode;

/// A wrong call or an unreadable file.
pub struct Usage(pub String);

/// Whether every answer is exact or bounded and every budget holds.
type Passed = Result<bool, Usage>;

pub fn run() -> ExitCode {
    let passed = match Arguments::parse().command {
        Command::Analyze { files, options, format } => threads::run(|| analyze::run(&files, &options, format)),
        Command::Show { stage, file, options, .. } => threads::run(|| show::run(stage, &file, &options)),
        Command::Eval { program, expression, set } => threads::run(|| eval::run(&program, &expression, &set.values())),
        Command::Check { paths, options, format } => threads::run(|| check::run(&paths, &options, format)),
        Command::Lsp { .. } => return crate::lsp::run(),
    };
    match passed {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(Usage(cause)) => {
            terminal::error(&cause);
            ExitCode::from(2)
        }
    }
}

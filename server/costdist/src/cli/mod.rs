//! The command line.

mod analyze;
mod args;
mod calibrate;
mod check;
mod completions;
mod diff;
mod eval;
mod format;
mod hosts;
mod input;
mod message;
mod outcome;
mod page;
mod prices;
mod progress;
mod show;
mod sources;
mod survey;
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
    let command = Arguments::parse().command;
    if matches!(command, Command::Analyze { .. } | Command::Show { .. } | Command::Check { .. }) {
        // Nothing is lost if the thread cannot start.
        let _ = std::thread::Builder::new().spawn(costdist_frontend::prepare_annotation_query);
    }
    let passed = match command {
        Command::Analyze { files, options, format } => threads::run(|| analyze::run(&files, &options, format)),
        Command::Show { stage, file, options, .. } => threads::run(|| show::run(stage, &file, &options)),
        Command::Eval { program, expression, set } => threads::run(|| eval::run(&program, &expression, &set.values())),
        Command::Check { paths, options, format } => threads::run(|| check::run(&paths, &options, format)),
        Command::Survey { paths, options, inference, thorough, sort, format } => {
            threads::run(|| survey::run(&paths, &options, &inference, thorough, sort, format))
        }
        Command::Diff(request) => threads::run(|| diff::run(&request)),
        Command::Completions { shell } => completions::run(shell),
        Command::Calibrate { paths, options, inference, choices } => {
            threads::run(|| calibrate::run(&paths, &options, &inference, &choices))
        }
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

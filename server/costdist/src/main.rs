//! The `costdist` command: the only crate with I/O.

mod cli;
mod disk;
mod git;
mod lsp;

fn main() -> std::process::ExitCode {
    cli::run()
}

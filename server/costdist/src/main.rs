//! The `costdist` command: the only crate with I/O.

mod cli;
mod disk;

fn main() -> std::process::ExitCode {
    cli::run()
}

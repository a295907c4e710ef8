//! The `costdist` command: the only crate with I/O.

mod cli;
mod disk;
mod lsp;

/// The algebra makes many small, short-lived values.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::run()
}

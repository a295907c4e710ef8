use super::args::Arguments;
use super::{Passed, terminal};
use clap::CommandFactory;
use clap_complete::Shell;

pub fn run(shell: Shell) -> Passed {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "costdist", &mut script);
    terminal::print_data(&String::from_utf8_lossy(&script)).map(|()| true)
}

//! Instructions on this machine, by Valgrind's callgrind. It writes a profile at the end of each call.

use super::{Trace, is_ours};
use crate::Fallible;
use crate::process::{Bench, Tool};
use crate::toolchain::{Program, Toolchain};
use std::collections::BTreeSet;
use std::process::Command;

const VALGRIND: Tool = Tool { role: "the meter", remedy: "install the package `valgrind`" };
const PROFILE: &str = "callgrind.out";
const FLAGS: [&str; 9] = [
    "--tool=callgrind",
    "--quiet",
    "--vgdb=no",
    "--zero-before=costdist_start",
    "--dump-before=costdist_stop",
    "--combine-dumps=yes",
    "--compress-strings=no",
    "--compress-pos=no",
    "--callgrind-out-file=callgrind.out",
];

pub fn require(bench: Bench) -> Fallible<()> {
    bench.run(Command::new("valgrind").arg("--version"), &[], &VALGRIND).map(drop)
}

pub fn trace(toolchain: &Toolchain, program: &Program, tape: &[u8]) -> Fallible<Trace> {
    let (bench, mut command) = (toolchain.bench, Command::new("valgrind"));
    std::fs::write(bench.folder.join(PROFILE), "")?;
    // Else the first call of a library's function would also pay for finding it.
    command.args(FLAGS).arg(&program.path).env("LD_BIND_NOW", "1").env_remove("VALGRIND_OPTS");
    let finished = bench.run(command.current_dir(bench.folder), tape, &VALGRIND)?;
    let (costs, functions) = read(&String::from_utf8_lossy(&std::fs::read(bench.folder.join(PROFILE))?));
    Ok(Trace { costs, functions, finished })
}

/// The sum of the functions' own costs in each part that ends a call.
fn read(profile: &str) -> (Vec<u64>, BTreeSet<String>) {
    let (mut costs, mut functions) = (Vec::new(), BTreeSet::new());
    for part in profile.split("\ndesc: Trigger: ").filter(|part| part.starts_with("--dump-before")) {
        let (mut cost, mut function, mut lines) = (0, "", part.lines());
        while let Some(line) = lines.next() {
            if let Some(name) = line.strip_prefix("fn=") {
                function = name;
            } else if line.starts_with("calls=") {
                // The next line is what the callee cost.
                lines.next();
            } else if line.starts_with(|first: char| first.is_ascii_digit()) && !is_ours(function) {
                cost += line.split(' ').nth(1).and_then(|count| count.parse::<u64>().ok()).unwrap_or(0);
                functions.insert(function.to_owned());
            }
        }
        costs.push(cost);
    }
    (costs, functions)
}

//! Instructions under QEMU's user mode. Its log has each block's instructions once, when it is translated, and a
//! line whenever a block runs. That is several times quicker than a line for each instruction.

use super::{Trace, is_ours};
use crate::process::Bench;
use crate::toolchain::{Program, QEMU, Toolchain};
use crate::{Failure, Fallible};
use object::{Object, ObjectSymbol, SymbolKind};
use std::collections::{BTreeSet, HashMap};
use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::process::Command;

const MARKS: [&str; 2] = ["costdist_start", "costdist_stop"];

#[derive(Default)]
struct Log {
    costs: Vec<u64>,
    functions: BTreeSet<String>,
    /// What QEMU says of itself.
    messages: String,
    /// A block ran whose instructions were not logged.
    is_garbled: bool,
}

pub fn require(mut emulator: Command, bench: Bench) -> Fallible<()> {
    bench.run(emulator.arg("-version"), &[], &QEMU).map(drop)
}

pub fn trace(toolchain: &Toolchain, program: &Program, tape: &[u8]) -> Fallible<Trace> {
    let unreadable =
        || Failure::new(format!("`{}` makes no ELF program with symbols; do not strip it", toolchain.name()));
    let mut command = toolchain.emulator().ok_or_else(unreadable)?;
    let logged = logged_ranges(&std::fs::read(&program.path)?).ok_or_else(unreadable)?;
    command.args(["-d", "op,exec,nochain", "-dfilter", &logged]).arg(&program.path).env_remove("QEMU_LOG_FILENAME");
    let (mut finished, log) = toolchain.bench.watch(command.current_dir(toolchain.bench.folder), tape, &QEMU, read)?;
    if log.is_garbled {
        return Err(Failure::new("the log of this QEMU is not understood; version 7.2 is known to work"));
    }
    finished.stderr = log.messages;
    Ok(Trace { costs: log.costs, functions: log.functions, finished })
}

/// All addresses but those of the driver's own work, as `-dfilter` takes them.
fn logged_ranges(program: &[u8]) -> Option<String> {
    let file = object::File::parse(program).ok()?;
    file.symbol_by_name(MARKS[0])?;
    let is_hidden = |name: &str| is_ours(name) && !MARKS.contains(&name);
    let hidden = file.symbols().filter(|it| it.kind() == SymbolKind::Text && it.name().is_ok_and(is_hidden));
    // The lowest bit of a symbol's address marks Thumb code.
    let mut hidden: Vec<Range<u64>> = hidden.map(|it| (it.address() & !1)..(it.address() & !1) + it.size()).collect();
    hidden.sort_by_key(|range| range.start);
    let (mut next, mut ranges) = (0, Vec::new());
    for range in hidden {
        ranges.extend((next < range.start).then(|| format!("{next:#x}..{:#x}", range.start - 1)));
        next = next.max(range.end);
    }
    ranges.push(format!("{next:#x}..{:#x}", u64::MAX >> 1));
    Some(ranges.join(","))
}

/// A block is logged as `Trace 0: HOST-ADDRESS [...] FUNCTION`, the first time right after its instructions.
fn read(stream: &mut dyn Read) -> Log {
    let (mut stream, mut bytes, mut log) = (BufReader::with_capacity(1 << 16, stream), Vec::new(), Log::default());
    let (mut sizes, mut fresh, mut cost) = (HashMap::<u64, u64>::new(), 0, None);
    while stream.read_until(b'\n', &mut bytes).is_ok_and(|count| count > 0) {
        let line = std::str::from_utf8(&bytes).unwrap_or_default().trim_end();
        if let Some(rest) = line.strip_prefix("Trace ") {
            let host = rest.split(' ').nth(1).and_then(|it| u64::from_str_radix(it.trim_start_matches("0x"), 16).ok());
            let function = rest.rsplit_once(']').map_or("", |(_, name)| name.trim_start());
            if fresh > 0 {
                sizes.extend(host.map(|host| (host, std::mem::take(&mut fresh))));
            }
            match (&mut cost, host.and_then(|host| sizes.get(&host))) {
                _ if function == MARKS[0] => cost = Some(0),
                _ if function == MARKS[1] => log.costs.extend(cost.take()),
                (Some(cost), Some(size)) if !is_ours(function) => {
                    *cost += size;
                    if !log.functions.contains(function) {
                        log.functions.insert(function.into());
                    }
                }
                (_, size) => log.is_garbled |= size.is_none(),
            }
        } else if line.starts_with(" ---- ") {
            fresh += 1;
        } else if line.starts_with("OP:") {
            fresh = 0;
        } else if line.starts_with("qemu") && log.messages.len() < 1000 {
            log.messages += &format!("{line}\n");
        }
        bytes.clear();
    }
    log
}

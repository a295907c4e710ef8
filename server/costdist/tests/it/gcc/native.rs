//! Compiles cases with gcc, many at a time, and runs them.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;
use std::sync::LazyLock;

/// How many different fillings of the unknown data the driver has. The first is all zeros.
pub const PATTERNS: usize = 5;

/// The driver's object code, compiled once.
static DRIVER: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/it/gcc/driver.c");
    let status = Command::new("gcc").current_dir(&folder).args(["-w", "-c", source]).status();
    assert!(status.expect("these tests need gcc").success());
    std::fs::read(folder.path().join("driver.o")).unwrap()
});

pub struct Request {
    /// The number in the name of the function `case_0`, `case_1`, ...
    pub case: usize,
    pub pattern: usize,
    pub arguments: Vec<i64>,
    pub elements: Vec<i64>,
}

pub struct Run {
    pub ending: Ending,
    pub heads: usize,
    pub tails: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Value(i64),
    /// With the steps counted until then.
    OutOfFuel(i64),
    /// It overflowed, divided by zero, left its arrays or flipped too many coins.
    Undefined,
}

/// For each request, a run for each sequence of coins. The error is gcc's.
pub fn run(code: &str, cases: usize, headers: &Path, requests: &[Request]) -> Result<Vec<Vec<Run>>, String> {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let table: String = (0..cases).map(|case| format!("case_{case}, ")).collect();
    write("driver.h", include_str!("driver.h"));
    std::fs::write(folder.path().join("driver.o"), &*DRIVER).unwrap();
    write("cases.c", &format!("#include \"driver.h\"\n{code}\ndriver_case *const driver_cases[] = {{{table}}};\n"));
    write("requests", &requests.iter().map(spell).collect::<String>());

    let checks = [
        "-fsanitize=signed-integer-overflow,shift,integer-divide-by-zero,bounds",
        "-fsanitize-undefined-trap-on-error",
    ];
    let mut gcc = Command::new("gcc");
    gcc.current_dir(&folder)
        .args(["-w", "-fcommon", "cases.c", "driver.o", "-o", "cases"])
        .args(checks)
        .arg("-I")
        .arg(headers);
    let compiled = gcc.output().unwrap();
    if !compiled.status.success() {
        return Err(String::from_utf8_lossy(&compiled.stderr).into());
    }
    let input = std::fs::File::open(folder.path().join("requests")).unwrap();
    let output = Command::new(folder.path().join("cases")).stdin(input).output().unwrap();
    let runs: Vec<Vec<Run>> = String::from_utf8(output.stdout).unwrap().lines().map(read).collect();
    assert_eq!(runs.len(), requests.len(), "the driver ended with {}", output.status);
    Ok(runs)
}

fn spell(request: &Request) -> String {
    let mut line = format!("{} {}", request.case, request.pattern);
    for list in [&request.arguments, &request.elements] {
        write!(line, " {}", list.len()).unwrap();
        list.iter().for_each(|number| write!(line, " {number}").unwrap());
    }
    line + "\n"
}

fn read(line: &str) -> Vec<Run> {
    let numbers: Vec<i64> = line.split_whitespace().map(|word| word.parse().unwrap()).collect();
    let run = |run: &[i64]| Run {
        ending: [Ending::Value(run[1]), Ending::OutOfFuel(run[1]), Ending::Undefined][run[0] as usize],
        heads: run[2] as usize,
        tails: run[3] as usize,
    };
    numbers.chunks(4).map(run).collect()
}

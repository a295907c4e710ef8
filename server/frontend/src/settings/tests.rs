//! The table of targets against the macros that real compilers define.

use super::command::Command;
use super::paths::{Folder, Move};
use super::{Compilation, Trial, Variation, quoting};
use crate::preprocess::{Turned, preprocess_as};
use crate::{Files, ReadError};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Stdio;
use std::sync::Arc;

/// Each compiler, and the sets of flags that it is tried with.
const COMMANDS: &[(&str, &str)] = &[
    ("gcc", ",-O2,-Os,-Ofast,-std=c89,-ansi,-std=gnu99,-std=c11,-std=c2x,-std=iso9899:199409,-ffreestanding,-pthread"),
    ("gcc", "-fopenmp,-fsanitize=address,-fgnu89-inline,-funsigned-char -fshort-wchar,-fPIC -fstack-protector-all"),
    ("clang", ",-O2,-std=c99,-std=gnu89,-ffreestanding"),
    ("x86_64-linux-gnu-cpp", "-m32,-mx32,-m32 -msse2,-mavx2,-msse4.2,-mno-sse,-march=haswell,-mfma,-march=x86-64"),
    ("arm-none-eabi-gcc", ",-mthumb,-mbig-endian,-mcpu=arm926ej-s,-mcpu=cortex-m0,-mcpu=cortex-m0plus,-mcpu=cortex-m3"),
    ("arm-none-eabi-gcc", "-mcpu=cortex-m4,-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16,-mcpu=cortex-m23"),
    ("arm-none-eabi-gcc", "-mcpu=cortex-m7 -mfloat-abi=softfp,-mcpu=cortex-m33,-mcpu=cortex-m33+nodsp -mcmse"),
    ("arm-none-eabi-gcc", "-mcpu=cortex-m55 -mfloat-abi=hard,-mcpu=cortex-r4,-mcpu=cortex-r5 -mthumb,-march=armv6-m"),
    ("arm-none-eabi-gcc", "-mcpu=cortex-a9 -marm,-mcpu=cortex-a7 -mfloat-abi=hard,-march=armv7e-m,-march=armv8-m.main"),
    ("arm-none-eabi-gcc", "-march=armv8-m.main+dsp,-march=armv8-a,-mcpu=cortex-m3 -mno-unaligned-access -std=c99"),
    ("arm-none-eabi-gcc -mfloat-abi=hard", "-mcpu=cortex-m7 -mfpu=fpv5-d16,-mcpu=cortex-m33 -mfpu=fpv5-sp-d16 -fpic"),
    ("avr-gcc", ",-mmcu=avr5,-mmcu=atmega328p -std=c99,-mmcu=atmega2560,-mmcu=atmega32u4,-mmcu=attiny85,-mmcu=atmega8"),
    (
        "avr-gcc",
        "-mmcu=atmega1284p,-mmcu=atxmega128a1,-mmcu=attiny1614,-mmcu=attiny10,-mmcu=at90usb162,-mmcu=atmega16u2",
    ),
    ("riscv64-unknown-elf-gcc", ",-march=rv32imac -mabi=ilp32,-march=rv32i -mabi=ilp32,-march=rv32ec -mabi=ilp32e"),
    (
        "riscv64-unknown-elf-gcc",
        "-march=rv64gc -mabi=lp64d,-march=rv32imfc_zicsr -mabi=ilp32f,-march=rv64im -mabi=lp64 -mno-div",
    ),
    ("xtensa-lx106-elf-gcc", ",-mlongcalls"),
    ("x86_64-w64-mingw32-gcc", ",-std=c11,-m32"),
    ("aarch64-linux-gnu-cpp", ",-mbig-endian,-march=armv8.2-a+sve,-mgeneral-regs-only,-mabi=ilp32"),
    ("arm-linux-gnueabihf-cpp", ",-marm -mcpu=cortex-a7 -mfpu=neon"),
    ("mips-linux-gnu-cpp", ",-EL"),
    ("powerpc-linux-gnu-cpp", ","),
    ("m68k-linux-gnu-cpp", ","),
    (
        "clang --target=arm-none-eabi",
        ",-mcpu=cortex-m0,-mcpu=cortex-m4 -mfloat-abi=hard,-mcpu=cortex-m33,-march=armv7-m",
    ),
    (
        "clang -target",
        "thumbv6m-none-eabi,thumbv7em-none-eabihf,thumbv8m.main-none-eabi,armeb-none-eabi,armv7a-linux-androideabi",
    ),
    (
        "clang -target",
        "aarch64-none-elf,aarch64-linux-gnu,aarch64_be-linux-gnu,aarch64-linux-android,arm64-apple-macos",
    ),
    (
        "clang -target",
        "x86_64-apple-darwin,x86_64-unknown-freebsd,x86_64-unknown-openbsd,x86_64-unknown-netbsd,i686-linux-gnu",
    ),
    (
        "clang -target",
        "x86_64-pc-windows-msvc,i686-pc-windows-msvc,aarch64-pc-windows-msvc,x86_64-w64-mingw32,i686-w64-mingw32",
    ),
    ("clang -target", "x86_64-pc-cygwin,wasm32,wasm32-wasi,wasm32-emscripten,wasm64,msp430,avr -mmcu=atmega328p"),
    (
        "clang -target",
        "riscv32 -march=rv32imc,riscv64-linux-gnu,mipsel-linux-gnu,mips64-linux-gnuabi64,powerpc64le-linux-gnu",
    ),
    ("clang -target", "powerpc64-linux-gnu,powerpc-none-eabi,s390x-linux-gnu,sparc-unknown-elf"),
    ("sdcc", ",-mz80,-mstm8,-mhc08,-mpdk14,-mmcs51 --model-large --std-c99 --fsigned-char"),
];

/// Code tests these, so no target may leave them in doubt.
const EVERYDAY: &str = "__GNUC__ __clang__ __cplusplus __x86_64__ __i386__ __arm__ __aarch64__ __AVR__ __riscv __linux__ \
    __APPLE__ _WIN32 _MSC_VER __ICCARM__ __CC_ARM __SDCC __XC8 __MSP430__ __OPTIMIZE__ __STRICT_ANSI__";

struct NoFiles;

impl Files for NoFiles {
    fn read(&self, _: &Path) -> Result<Arc<str>, ReadError> {
        Err(ReadError::NotFound)
    }
}

fn compilation(line: &str) -> Compilation {
    let folder = Folder { path: Path::new("/"), moved: &Move::default(), files: &NoFiles };
    Compilation::new(&Command::read(&quoting::split(line), folder, &[]), &Command::default(), None)
}

fn real_macros(line: &str) -> BTreeMap<String, String> {
    let (words, folder) = (quoting::split(line), tempfile::tempdir().unwrap());
    std::fs::write(folder.path().join("empty.c"), "").unwrap();
    let listing = if words[0] == "sdcc" { "-Wp,-dM" } else { "-dM" };
    let mut command = std::process::Command::new(&words[0]);
    let output =
        command.current_dir(&folder).args(&words[1..]).args(["-E", listing, "empty.c"]).stdin(Stdio::null()).output();
    let output = output.unwrap_or_else(|_| panic!("the tests need {}; .ci/run installs it", words[0]));
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    let define = |line: &str| {
        let definition = line.strip_prefix("#define ")?;
        let end = definition.find([' ', '(']).unwrap_or(definition.len());
        Some((definition[..end].to_owned(), definition[end..].trim().to_owned()))
            .filter(|(_, value)| !value.starts_with("__builtin_"))
    };
    String::from_utf8(output.stdout).unwrap().lines().filter_map(define).collect()
}

/// For each condition, whether it holds, or None if that is a guess.
fn outcomes(compilation: &Compilation, conditions: &[String]) -> Vec<Option<bool>> {
    let text: String = conditions.iter().map(|condition| format!("#if {condition}\n1\n#else\n0\n#endif\n")).collect();
    let read = preprocess_as(compilation, &Turned::new(), Path::new("/a.c"), text.into(), &NoFiles);
    assert_eq!((read.tokens.len(), &read.diagnostics[..]), (conditions.len(), &[][..]));
    let mut outcomes = Vec::from_iter(read.tokens.iter().map(|token| Some(&*token.text == "1")));
    for (_, span) in &read.guesses {
        outcomes[read.tokens.partition_point(|token| token.span.start < span.start)] = None;
    }
    outcomes
}

/// The same, with None also where a type that is guessed would change it.
fn sure_outcomes(line: &str, conditions: &[String]) -> Vec<Option<bool>> {
    let (taken, folder) =
        (compilation(line), Folder { path: Path::new("/"), moved: &Move::default(), files: &NoFiles });
    let mut sure = outcomes(&taken, conditions);
    for guess in &taken.guesses {
        assert!(!guess.message.contains("is not known"), "{line}: {}", guess.message);
        let Trial::Variations(variations) = &guess.trial else { continue };
        for variation in variations {
            let Variation::Traits(traits) = variation else { continue };
            let command = Command::read(&quoting::split(line), folder, &[]);
            let other = outcomes(&Compilation::new(&command, &Command::default(), Some(traits)), conditions);
            sure.iter_mut().zip(other).for_each(|(sure, other)| *sure = sure.filter(|it| Some(*it) == other));
        }
    }
    sure
}

fn is_integer(value: &str) -> bool {
    let digits = value.trim_end_matches(['U', 'L']);
    let number = digits.strip_prefix("0x").map_or(digits.parse().ok(), |hex| u64::from_str_radix(hex, 16).ok());
    number.is_some() || value.starts_with("__ORDER_") || value.starts_with('\'')
}

/// Defined for the built-in headers or for other compilers' code, whichever compiler is named.
fn is_ours(name: &str, line: &str) -> bool {
    // clang's macros for the fast types are not what a hosted library makes of those types.
    let is_fast = name.contains("_FAST") && name.contains("INT") && line.starts_with("clang");
    is_fast || matches!(name, "__has_include" | "__has_include_next")
}

#[test]
fn what_the_table_is_sure_of_is_what_the_compilers_define() {
    let lines =
        COMMANDS.iter().flat_map(|(compiler, sets)| sets.split(',').map(move |flags| format!("{compiler} {flags}")));
    let real = BTreeMap::from_iter(lines.map(|line| (line.clone(), real_macros(&line))));
    let names = BTreeSet::from_iter(
        real.values().flat_map(BTreeMap::keys).map(String::as_str).chain(EVERYDAY.split_whitespace()),
    );
    let mut faults = Vec::new();
    for (line, macros) in &real {
        let names = names.iter().filter(|name| !is_ours(name, line));
        let mut claims = Vec::from_iter(names.map(|name| (format!("defined {name}"), macros.contains_key(*name))));
        let values = macros.iter().filter(|(name, value)| is_integer(value) && !is_ours(name, line));
        claims.extend(values.map(|(name, value)| (format!("{name} == {value}"), true)));
        let (conditions, truths): (Vec<_>, Vec<_>) = claims.into_iter().unzip();
        let mut wrong = Vec::new();
        for ((condition, truth), outcome) in conditions.iter().zip(truths).zip(sure_outcomes(line, &conditions)) {
            let is_everyday = EVERYDAY.split_whitespace().any(|name| condition.strip_prefix("defined ") == Some(name));
            if outcome == Some(!truth) || (outcome.is_none() && is_everyday) {
                wrong.push(format!("{condition}: {outcome:?}"));
            }
        }
        faults.extend((!wrong.is_empty()).then(|| format!("{line}: {}", wrong.join(", "))));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));

    // With no target named, nothing that one of gcc's targets defines may be ruled out.
    let of_gcc = real.iter().filter(|(line, _)| {
        !line.starts_with("clang")
            && !line.starts_with("sdcc")
            && !line.contains(" -f")
            && !line.contains(" -std")
            && !line.contains(" -ansi")
    });
    let of_types = ["__CHAR_UNSIGNED__", "__ILP32__", "_ILP32", "__FAST_MATH__", "_REENTRANT"];
    let names =
        BTreeSet::from_iter(of_gcc.flat_map(|(_, macros)| macros.keys()).filter(|name| !of_types.contains(&&***name)));
    let conditions = Vec::from_iter(names.iter().map(|name| format!("defined {name}")));
    let outcomes = outcomes(&compilation(""), &conditions);
    let denied =
        Vec::from_iter(names.iter().zip(outcomes).filter(|(_, outcome)| *outcome == Some(false)).map(|it| it.0));
    assert!(denied.is_empty(), "{denied:?}");
}

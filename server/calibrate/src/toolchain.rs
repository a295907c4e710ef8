//! Compiles and links the two programs.

use crate::driver::{LIBRARY, Layout, Platform};
use crate::process::{Bench, Finished, Tool, command_in};
use crate::{Failure, Fallible};
use costdist_frontend::calibration::standard_headers;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const COMPILER: Tool = Tool { role: "the compiler", remedy: "install it, or mend `compiler` in costdist.toml" };
const PROGRAM: Tool = Tool { role: "the driver", remedy: "the compiler must make a program for this machine" };
pub const QEMU: Tool = Tool { role: "the emulator", remedy: "install QEMU's user mode, the package `qemu-user`" };

/// A macro that a compiler for the processor defines, what QEMU calls that, and what Rust does.
const PROCESSORS: [(&str, &str, &str); 7] = [
    ("__aarch64__ ", "aarch64", "aarch64"),
    ("__ARMEB__ ", "armeb", ""),
    ("__arm__ ", "arm", "arm"),
    ("__riscv_xlen 32", "riscv32", "riscv32"),
    ("__riscv_xlen 64", "riscv64", "riscv64"),
    ("__x86_64__ ", "x86_64", "x86_64"),
    ("__i386__ ", "i386", "x86_64"),
];

/// An index past the end of an array would read different memory in the two programs, so such a run is stopped.
const CHECK_BOUNDS: [&str; 2] = ["-fsanitize=bounds", "-fsanitize-undefined-trap-on-error"];

/// The size of an `extern` array whose length is not declared.
const UNKNOWN_BYTES: u64 = 1 << 14;

pub struct Toolchain<'a> {
    layout: &'a Layout<'a>,
    pub bench: Bench<'a>,
    words: Vec<String>,
    /// It is not the model's compiler, so the project's flags for the processor do not suit it.
    is_stand_in: bool,
    macros: String,
    has_headers: bool,
}

#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    Counting { counters: usize, checks_bounds: bool },
    Measuring(Platform<'a>),
}

pub struct Program {
    pub path: PathBuf,
    /// The compiler has no C library, so plain loops were linked.
    pub has_plain_library: bool,
}

impl<'a> Toolchain<'a> {
    pub fn new(layout: &'a Layout, bench: Bench<'a>, words: &[String]) -> Fallible<Toolchain<'a>> {
        let is_stand_in = *words != layout.specimen.recipe.compiler;
        let (words, macros) = (words.to_vec(), String::new());
        let mut toolchain = Toolchain { layout, bench, words, is_stand_in, macros, has_headers: true };
        let ask = |text: &str| {
            let mut command = toolchain.compiler(&layout.specimen.files[0].flags, false);
            bench.run(command.args(["-dM", "-E"]).arg(toolchain.write("probe.c", text)?), &[], &COMPILER)
        };
        let (with, without) = (ask("#include <string.h>\n")?, || ask("\n"));
        let (has_headers, answer) = if with.status.success() { (true, with) } else { (false, without()?) };
        if !answer.status.success() {
            let message = format!("`{}` does not run with these flags, or is not like gcc or clang", toolchain.name());
            return Err(Failure::new(message).with_output(&answer.stderr));
        }
        for (name, text) in standard_headers().iter().filter(|_| !has_headers) {
            toolchain.write(&format!("include/{name}"), text)?;
        }
        (toolchain.macros, toolchain.has_headers) = (answer.stdout, has_headers);
        Ok(toolchain)
    }

    pub fn name(&self) -> String {
        self.words.join(" ")
    }

    pub fn version(&self) -> String {
        let line = self.macros.lines().find_map(|line| line.strip_prefix("#define __VERSION__ "));
        line.unwrap_or_default().trim_matches('"').into()
    }

    fn defines(&self, name: &str) -> bool {
        self.macros.contains(&format!("#define {name}"))
    }

    fn processor(&self) -> Option<(&'static str, &'static str)> {
        PROCESSORS.iter().find(|it| self.defines(it.0)).map(|it| (it.1, it.2))
    }

    fn is_hosted(&self) -> bool {
        ["__linux__ ", "__APPLE__ ", "_WIN32 ", "__FreeBSD__ "].iter().any(|name| self.defines(name))
    }

    /// Whether its programs run on this machine as they are.
    pub fn is_native(&self) -> bool {
        self.is_hosted() && self.processor().is_none_or(|(_, name)| name == std::env::consts::ARCH)
    }

    /// The QEMU that runs its programs, if one does.
    pub fn emulator(&self) -> Option<Command> {
        let (name, _) = self.processor()?;
        let has_start = name.starts_with("arm") || name.starts_with("riscv");
        let mut command = Command::new(format!("qemu-{name}"));
        // The user mode has no Cortex-M, and the largest processor has its instructions.
        command.args(if name.starts_with("riscv") { &[][..] } else { &["-cpu", "max"] });
        (self.defines("__linux__ ") || (has_start && !self.is_hosted())).then_some(command)
    }

    pub fn platform(&self) -> Platform<'static> {
        if self.is_hosted() { Platform::Hosted } else { Platform::Bare }
    }

    /// Runs a program of its own on a tape.
    pub fn run(&self, program: &Program, tape: &[u8]) -> Fallible<Finished> {
        let (mut command, tool) = match self.emulator().filter(|_| !self.is_native()) {
            Some(mut emulator) => {
                emulator.arg(&program.path);
                (emulator, QEMU)
            }
            None => (Command::new(&program.path), PROGRAM),
        };
        self.bench.run(command.current_dir(self.bench.folder), tape, &tool)
    }

    pub fn build(&self, purpose: Purpose, is_static: bool) -> Fallible<Program> {
        let (stem, platform, counters) = match purpose {
            Purpose::Counting { counters, .. } => ("counting", self.platform(), Some(counters)),
            Purpose::Measuring(platform) => ("measured", platform, None),
        };
        let mut objects = Vec::new();
        for index in 0..self.layout.specimen.files.len() {
            objects.push(self.compile_file(index, purpose, stem)?);
        }
        objects.push(self.compile_own(&format!("{stem}-runtime"), &self.layout.runtime(platform, counters))?);
        let path = self.bench.folder.join(format!("{stem}{}", std::env::consts::EXE_SUFFIX));
        let recipe = &self.layout.specimen.recipe;
        let mut flags: Vec<OsString> = match platform {
            Platform::Hosted if is_static => vec!["-static".into(), "-lm".into()],
            Platform::Hosted => vec!["-lm".into()],
            Platform::Bare => ["-static", "-nostartfiles", "-Wl,-e,_start", "-lm"].map(Into::into).into(),
            Platform::Board { .. } => {
                recipe.sources.iter().map(Into::into).chain(recipe.link.iter().map(Into::into)).collect()
            }
        };
        let (mut missing, mut has_plain_library) = (BTreeSet::new(), false);
        loop {
            let mut command = self.compiler(&self.layout.specimen.files[0].flags, true);
            command.args(&objects).env("LC_ALL", "C");
            if !missing.is_empty() {
                command.arg(self.compile_own(&format!("{stem}-missing"), &self.definitions(&missing))?);
            }
            let linked = self.bench.run(command.args(&flags).arg("-o").arg(&path), &[], &COMPILER)?;
            let lacks_library =
                ["-lc", "-lm", "-lgloss"].iter().any(|it| linked.stderr.contains(&format!("find {it}")));
            let known = missing.len();
            missing.extend(undefined(&linked.stderr).filter(|name| !name.starts_with("costdist_")));
            if linked.status.success() {
                return Ok(Program { path, has_plain_library });
            } else if lacks_library && matches!(platform, Platform::Bare) && !has_plain_library {
                objects.push(self.compile_own("library", LIBRARY)?);
                (flags, has_plain_library) = (["-static", "-nostdlib", "-lgcc"].map(Into::into).into(), true);
                missing.clear();
            } else if missing.len() == known {
                let message = format!("the driver cannot be linked by `{}`", self.name());
                return Err(Failure::new(message).with_output(&linked.stderr));
            }
        }
    }

    fn compile_file(&self, index: usize, purpose: Purpose, stem: &str) -> Fallible<PathBuf> {
        let (specimen, file) = (self.layout.specimen, &self.layout.specimen.files[index]);
        let body = match purpose {
            Purpose::Counting { .. } => {
                let declarations =
                    ["pass", "ended", "moved"].map(|it| format!("void costdist_{it}(int, unsigned long);\n")).concat();
                format!("{declarations}#line 1 {:?}\n{}\n", file.path, file.counted)
            }
            Purpose::Measuring(_) => format!("#include \"{}\"\n", file.path.display()),
        };
        let caller = if index == 0 { self.layout.caller()? } else { String::new() };
        let source =
            self.write(&format!("{stem}{index}.c"), &format!("#define main costdist_user_main\n{body}{caller}"))?;
        let renames = ["-include".into(), self.write("stubs.h", &self.layout.renames())?.display().to_string()];
        let mut command = self.compiler(&[&renames, &file.flags[..]].concat(), true);
        for folder in [file, &specimen.files[0]].into_iter().filter_map(|file| file.path.parent()) {
            command.arg("-iquote").arg(folder);
        }
        command.args(specimen.stubs.iter().map(|stub| format!("-fno-builtin-{}", stub.name)));
        if let Purpose::Counting { checks_bounds, .. } = purpose {
            command.args(if checks_bounds { &CHECK_BOUNDS[..] } else { &[] });
        }
        let name = file.path.file_name().unwrap_or_default().display();
        let what = if stem == "counting" { " with a counter on each edge" } else { "" };
        self.compile(command, &source, &format!("`{name}`{what}"))
    }

    /// Whether the file that defines the function compiles at all, so that an error is shown in the user's own text.
    pub fn check(&self) -> Fallible<()> {
        self.compile_file(0, Purpose::Measuring(self.platform()), "measured").map(drop)
    }

    fn compile_own(&self, stem: &str, text: &str) -> Fallible<PathBuf> {
        let flags =
            self.layout.specimen.files[0].flags.iter().filter(|flag| flag.starts_with("-m") || flag.starts_with("-f"));
        let mut command = self.compiler(&Vec::from_iter(flags.cloned()), true);
        command.args(["-std=gnu99", "-O2", "-ffreestanding", "-fno-builtin", "-fno-stack-protector"]);
        self.compile(command, &self.write(&format!("{stem}.c"), text)?, "the driver")
    }

    fn compile(&self, mut command: Command, source: &Path, what: &str) -> Fallible<PathBuf> {
        let object = source.with_extension("o");
        let compiled = self.bench.run(command.arg("-c").arg(source).arg("-o").arg(&object), &[], &COMPILER)?;
        let failure = || Failure::new(format!("{what} cannot be compiled by `{}`", self.name()));
        if compiled.status.success() { Ok(object) } else { Err(failure().with_output(&compiled.stderr)) }
    }

    /// The model's own flags come last, and so have the last word.
    fn compiler(&self, project: &[String], builds: bool) -> Command {
        let program = self.words.iter().take_while(|word| !word.starts_with('-')).count().max(1);
        let mut command = command_in(&self.layout.specimen.recipe.folder, &self.words[0]);
        let suits = |flag: &&String| !(self.is_stand_in && flag.starts_with("-m"));
        command.args(&self.words[1..program]).args(project.iter().filter(suits)).args(&self.words[program..]);
        if builds {
            // With link-time optimisation the stubs would be inlined.
            command.args(["-w", "-fno-lto"]);
        }
        if !self.has_headers {
            command.arg("-idirafter").arg(self.bench.folder.join("include"));
        }
        command
    }

    /// Memory for the objects that no file defines. Any other name is a function that no run should call.
    fn definitions(&self, names: &BTreeSet<String>) -> String {
        let define = |name: &String| match self.layout.specimen.globals.iter().find(|global| global.name == *name) {
            Some(global) => {
                format!(
                    "char {name}[{}] __attribute__((aligned(16))) = {{0}};\n",
                    global.bytes.unwrap_or(UNKNOWN_BYTES)
                )
            }
            None if matches!(&**name, "stdin" | "stdout" | "stderr") => format!("void *{name} = 0;\n"),
            None if name == "errno" => "int errno = 0;\n".into(),
            None => format!("void {name}(void) {{ costdist_give_up(\"missing {name}\"); }}\n"),
        };
        "void costdist_give_up(const char *);\n".to_owned() + &String::from_iter(names.iter().map(define))
    }

    fn write(&self, name: &str, text: &str) -> Fallible<PathBuf> {
        let path = self.bench.folder.join(name);
        fs::create_dir_all(path.parent().unwrap_or(self.bench.folder))?;
        fs::write(&path, text)?;
        Ok(path)
    }
}

/// The names that GNU's linker or LLVM's could not find.
fn undefined(errors: &str) -> impl Iterator<Item = String> {
    errors.lines().filter_map(|line| {
        let (_, rest) = line.split_once("undefined reference to ").or_else(|| line.split_once("undefined symbol: "))?;
        let name = rest.trim_matches(['`', '\'', ' ']);
        name.chars().all(|letter| letter.is_alphanumeric() || letter == '_').then(|| name.into())
    })
}

//! Starts a program, and stops it if it takes too long.

use crate::{Failure, Fallible};
use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

/// Where programs leave their output, and how long each may take.
#[derive(Clone, Copy)]
pub struct Bench<'a> {
    pub folder: &'a Path,
    pub seconds: u64,
}

/// A program that is needed.
pub struct Tool<'a> {
    /// `the compiler`.
    pub role: &'a str,
    /// What to do if it is missing.
    pub remedy: &'a str,
}

pub struct Finished {
    pub status: ExitStatus,
    pub stdout: String,
    pub stderr: String,
}

impl Bench<'_> {
    /// Output goes to files, as a pipe would keep us waiting for whatever the program leaves running.
    pub fn run(&self, command: &mut Command, input: &[u8], tool: &Tool) -> Fallible<Finished> {
        let errors = self.folder.join("stderr.txt");
        let mut child = self.start(command.stderr(File::create(&errors)?), input, tool)?;
        let finished = self.finish(&mut child, command, tool)?;
        Ok(Finished { stderr: String::from_utf8_lossy(&fs::read(errors)?).into(), ..finished })
    }

    /// For a standard error that is too long to keep.
    pub fn watch<T: Send>(
        &self,
        command: &mut Command,
        input: &[u8],
        tool: &Tool,
        read: impl FnOnce(&mut dyn Read) -> T + Send,
    ) -> Fallible<(Finished, T)> {
        let mut child = self.start(command.stderr(Stdio::piped()), input, tool)?;
        let lost = || Failure::new(format!("the output of {} cannot be read", tool.role));
        let mut stream = child.stderr.take().ok_or_else(lost)?;
        std::thread::scope(|scope| {
            let reader = scope.spawn(move || read(&mut stream));
            let finished = self.finish(&mut child, command, tool);
            Ok((finished?, reader.join().map_err(|_| lost())?))
        })
    }

    fn start(&self, command: &mut Command, input: &[u8], tool: &Tool) -> Fallible<Child> {
        let tape = self.folder.join("stdin.bin");
        fs::write(&tape, input)?;
        command.stdin(File::open(tape)?).stdout(File::create(self.folder.join("stdout.txt"))?);
        command.spawn().map_err(|error| {
            let (Tool { role, remedy }, name) = (tool, command.get_program().display());
            Failure::new(match error.kind() {
                ErrorKind::NotFound => format!("{role} `{name}` was not found; {remedy}"),
                _ => format!("{role} `{name}` cannot be started: {error}"),
            })
        })
    }

    fn finish(&self, child: &mut Child, command: &Command, tool: &Tool) -> Fallible<Finished> {
        let start = Instant::now();
        while start.elapsed().as_secs() < self.seconds {
            if let Some(status) = child.try_wait()? {
                let stdout = String::from_utf8_lossy(&fs::read(self.folder.join("stdout.txt"))?).into();
                return Ok(Finished { status, stdout, stderr: String::new() });
            }
            std::thread::sleep((start.elapsed() / 16).clamp(Duration::from_micros(500), Duration::from_millis(50)));
        }
        child.kill()?;
        child.wait()?;
        let name = Path::new(command.get_program()).file_name().unwrap_or_default().display();
        Err(Failure::new(format!(
            "{} `{name}` did not end within {} s, and was stopped; if it needs longer, raise `timeout` in the calibration",
            tool.role, self.seconds
        )))
    }
}

impl Finished {
    /// `exit status: 1`, or the signal.
    pub fn ending(&self) -> String {
        self.status.to_string().replace(" (core dumped)", "").replace(':', "")
    }
}

/// A path to the program starts from `folder`, in which it also runs.
pub fn command_in(folder: &Path, program: &str) -> Command {
    let mut command = Command::new(if program.contains(['/', '\\']) { folder.join(program) } else { program.into() });
    command.current_dir(folder);
    command
}

//! Each failure names its cause, and leaves the lock file as it was.

use super::{M4, project, settings};
use crate::command::command;

const HEAD: &str = "// Toanalyze: f(N); N ~ uniform(1, 9); cost: real\n";
const SOUND: &str = "volatile int sink;\nvoid f(int n) { while (n--) sink = n; }\n";

#[test]
fn a_failure_is_explained_and_keeps_the_old_weights() {
    let project = project("gcc -O1", "callgrind", &[HEAD, SOUND].concat()).calibrated();
    let (lock, gcc) = (project.lock(), settings("gcc -O1", "callgrind"));
    let own = |meter: &str| settings("gcc", meter) + "timeout = 2\n";
    project.write("slow.sh", "exec sleep 30\n");
    let cases = [
        (settings("no-such-gcc", "callgrind"), SOUND, "the compiler `no-such-gcc` was not found"),
        (settings("gcc -mno-such-flag", "callgrind"), SOUND, "-mno-such-flag"),
        (settings(M4, "callgrind"), SOUND, "builds for another machine"),
        (own("no-such-meter"), SOUND, "the meter `no-such-meter` was not found"),
        (own("false"), SOUND, "the meter `false` failed (exit status 1)"),
        (own("echo"), SOUND, "printed 0 numbers for "),
        (own("sh slow.sh"), SOUND, "did not end within 2 s"),
        (gcc.clone(), "void f(int n) {}\nint broken(void) { return nothing; }", "f.c:3:"),
        (gcc.clone(), "int *volatile to;\nvoid f(int n) { to = 0; *to = n; }", "the driver crashed at N = "),
        (gcc.clone(), "void f(int n) { if (n == 7) *(volatile int *)8 = n; }", "the driver crashed at N = 7"),
        (gcc.clone(), "void f(int n) { for (volatile int i = 0; i < n;) {} }", "the driver hangs at N = "),
        (gcc.clone() + "repeats = 3\n", SOUND, "`repeats` is only for a meter of your own"),
        (gcc.replace("meter", "metre"), SOUND, "did you mean `meter`?"),
        (gcc.clone() + "[models.real.weights]\nload = 1\n", SOUND, "remove `weights`"),
    ];
    for (settings, source, cause) in cases {
        project.write("costdist.toml", settings);
        project.write("f.c", [HEAD, source].concat());
        let run = project.run("calibrate");
        assert!(run.status == 1 && run.stderr.contains(cause), "{cause}: {}", run.transcript());
        assert_eq!(project.lock(), lock);
    }
}

#[test]
fn a_meter_that_is_not_installed_is_named_with_its_package() {
    for (compiler, meter, package) in [("gcc", "callgrind", "`valgrind`"), (M4, "qemu", "`qemu-user`")] {
        let project = project(compiler, meter, &[HEAD, SOUND].concat());
        project.shell("mkdir bin && ln -s $(command -v gcc) $(command -v arm-none-eabi-gcc) bin");
        let output = command(project.path(), &["calibrate"]).env("PATH", project.path().join("bin")).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(said.contains("was not found; install") && said.contains(package), "{said}");
        assert!(output.status.code() == Some(1) && !project.path().join("costdist.lock").exists());
    }
}

#[test]
fn a_lock_file_that_cannot_be_read_blocks_only_its_own_models_and_is_not_overwritten() {
    let project = project("gcc", "callgrind", &[HEAD, "// Toanalyze: f(3)\n", SOUND].concat());
    for (lock, cause) in [("version = 2\n", "it has version 2"), ("version = 1\n<<<<<<< HEAD\n", "line 2")] {
        project.write("costdist.lock", lock);
        let (run, results) = (project.run("calibrate"), project.results(""));
        assert!(run.status == 2 && run.stderr.contains(cause), "{}", run.transcript());
        assert_eq!([&results[0]["status"], &results[1]["status"]], ["error", "exact"]);
        assert_eq!(project.lock(), lock);
    }
}

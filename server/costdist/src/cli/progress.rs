//! A line on a terminal that counts the files, and is wiped at the end.

use super::terminal::counted;
use std::io::{IsTerminal, Write};
use std::sync::{Mutex, PoisonError};

pub struct Progress {
    /// Such as "checked".
    verb: &'static str,
    /// None where standard error is no terminal.
    done: Option<Mutex<usize>>,
    total: usize,
}

impl Progress {
    pub fn new(verb: &'static str, total: usize) -> Progress {
        let progress = Progress { verb, done: std::io::stderr().is_terminal().then(Mutex::default), total };
        progress.show(&progress.line(0));
        progress
    }

    pub fn advance(&self) {
        if let Some(done) = &self.done {
            let mut done = done.lock().unwrap_or_else(PoisonError::into_inner);
            *done += 1;
            self.show(&self.line(*done));
        }
    }

    fn line(&self, done: usize) -> String {
        format!("{} {done} of {}", self.verb, counted(self.total, "file"))
    }

    fn show(&self, line: &str) {
        if self.done.is_some() {
            let _ = write!(std::io::stderr(), "{line}\r");
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.show(&" ".repeat(self.line(self.total).len()));
    }
}

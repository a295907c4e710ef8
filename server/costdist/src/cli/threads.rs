//! Where the analysis runs: on threads with room for deep recursion, and behind a guard against panics.

use super::{Passed, terminal};
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

/// With less, the front end would map a stack of its own for each question. Only what is touched takes memory.
const STACK_BYTES: usize = 256 << 20;

thread_local! {
    static LAST_PANIC: Cell<String> = const { Cell::new(String::new()) };
}

/// Parallel iterators inside `command` use all cores, or fewer if a cap on memory leaves no room for their stacks.
pub fn run(command: impl FnOnce() -> Passed + Send) -> Passed {
    panic::set_hook(Box::new(|info| LAST_PANIC.set(info.to_string().replace('\n', " "))));
    let build = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
    let outcome = match build(0).or_else(|_| build(2)).or_else(|_| build(1)) {
        Ok(pool) => pool.install(|| guard(command)),
        Err(_) => guard(command),
    };
    outcome.unwrap_or_else(|fault| {
        terminal::error(&fault);
        Ok(false)
    })
}

/// Turns a panic into the message for it.
pub fn guard<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work))
        .map_err(|_| format!("a fault in costdist stopped this analysis ({})", LAST_PANIC.take()))
}

//! The threads that analyse. Each reserves a large stack, so there are few, in lanes that do not wait for each other.

use std::sync::LazyLock;
use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinHandle;

/// Analysis recurses over users' code, up to the stated nesting limits. Only what is touched takes memory.
const STACK_BYTES: usize = 256 << 20;

#[derive(Clone, Copy)]
pub enum Lane {
    /// What the user waits for, such as a hover.
    Requests,
    Hints,
    Diagnostics,
    /// Files that are not open, the Costs view, and comparisons with the last commit.
    Background,
}

impl Lane {
    /// More than a small machine has cores, so that a slow function leaves threads for the rest.
    fn threads(self) -> usize {
        match self {
            Lane::Requests | Lane::Diagnostics => 3,
            Lane::Hints => 2,
            Lane::Background => 1,
        }
    }

    /// Work waits its turn. A thread is started when it is needed, and ends when it has been idle for a while.
    pub fn spawn<T: Send + 'static>(self, work: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
        static POOLS: LazyLock<[Runtime; 4]> = LazyLock::new(|| {
            [Lane::Requests, Lane::Hints, Lane::Diagnostics, Lane::Background].map(|lane| {
                let mut pool = Builder::new_current_thread();
                pool.max_blocking_threads(lane.threads()).thread_stack_size(STACK_BYTES);
                pool.build().expect("a runtime without drivers asks nothing of the system")
            })
        });
        POOLS[self as usize].spawn_blocking(work)
    }
}

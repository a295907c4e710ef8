//! A cache that computes each value once, however many threads ask, and never keeps cancelled work.

use crate::Cancelled;
use costdist_algebra::Cancel;
use parking_lot::{Condvar, Mutex};
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::hash::Hash;
use std::sync::Arc;
use std::time::Duration;

/// How often a thread that waits for another's result looks at its own flag.
const WAKE_INTERVAL: Duration = Duration::from_millis(10);

thread_local! {
    /// Whether this thread cancels its work where it would have to wait long for another's result.
    pub(crate) static GIVES_WAY: Cell<bool> = const { Cell::new(false) };
}

pub(crate) struct Memo<K, V> {
    state: Mutex<State<K, V>>,
    settled: Condvar,
    /// How many values that nobody else holds are kept.
    spare: usize,
}

struct State<K, V> {
    slots: FxHashMap<K, Slot<V>>,
    clock: u64,
    /// Since the last search for values to drop.
    added: usize,
}

enum Slot<V> {
    Running,
    Ready { value: Arc<V>, last_used: u64 },
}

impl<K: Clone + Eq + Hash, V> Memo<K, V> {
    pub fn keeping(spare: usize) -> Self {
        Memo {
            state: Mutex::new(State { slots: FxHashMap::default(), clock: 0, added: 0 }),
            settled: Condvar::new(),
            spare,
        }
    }

    pub fn unbounded() -> Self {
        Self::keeping(usize::MAX)
    }

    /// If the thread that computes a value is cancelled or panics, one that waits for it takes over.
    pub fn get(&self, key: &K, cancel: &Cancel, compute: impl FnOnce() -> V) -> Result<Arc<V>, Cancelled> {
        let mut guard = self.state.lock();
        loop {
            Cancelled::check(cancel)?;
            let state = &mut *guard;
            state.clock += 1;
            match state.slots.get_mut(key) {
                Some(Slot::Ready { value, last_used }) => {
                    *last_used = state.clock;
                    return Ok(value.clone());
                }
                Some(Slot::Running) => {
                    if self.settled.wait_for(&mut guard, WAKE_INTERVAL).timed_out() && GIVES_WAY.get() {
                        cancel.cancel();
                    }
                }
                None => break,
            }
        }
        guard.slots.insert(key.clone(), Slot::Running);
        drop(guard);

        let mut claim = Claim { memo: self, key, value: None };
        let value = Arc::new(compute());
        Cancelled::check(cancel)?;
        claim.value = Some(value.clone());
        Ok(value)
    }
}

/// Settles a running slot, also while unwinding.
struct Claim<'a, K: Clone + Eq + Hash, V> {
    memo: &'a Memo<K, V>,
    key: &'a K,
    value: Option<Arc<V>>,
}

impl<K: Clone + Eq + Hash, V> Drop for Claim<'_, K, V> {
    fn drop(&mut self) {
        let mut state = self.memo.state.lock();
        let last_used = state.clock;
        match (self.value.take(), state.slots.get_mut(self.key)) {
            (Some(value), Some(slot)) => *slot = Slot::Ready { value, last_used },
            _ => _ = state.slots.remove(self.key),
        }
        state.evict(self.memo.spare);
        self.memo.settled.notify_all();
    }
}

impl<K, V> State<K, V> {
    fn evict(&mut self, spare: usize) {
        // A search looks at every slot, so a large cache is searched only now and then.
        self.added += 1;
        if self.slots.len() <= spare || self.added < self.slots.len() / 64 {
            return;
        }
        self.added = 0;
        let mut idle: Vec<u64> = self.slots.values().filter_map(Slot::idle_since).collect();
        if let Some(excess) = idle.len().checked_sub(spare + 1) {
            let newest_evicted = *idle.select_nth_unstable(excess).1;
            self.slots.retain(|_, slot| slot.idle_since().is_none_or(|time| time > newest_evicted));
        }
    }
}

impl<V> Slot<V> {
    fn idle_since(&self) -> Option<u64> {
        match self {
            Slot::Ready { value, last_used } if Arc::strong_count(value) == 1 => Some(*last_used),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::mpsc;

    #[test]
    fn values_in_use_and_the_newest_others_are_kept() {
        let (memo, cancel) = (Memo::keeping(3), Cancel::default());
        let _held = memo.get(&0, &cancel, || 0).unwrap();
        for key in 1..100 {
            memo.get(&key, &cancel, || key).unwrap();
        }
        let mut kept: Vec<i32> = memo.state.lock().slots.keys().copied().collect();
        kept.sort_unstable();
        assert_eq!(kept, [0, 96, 97, 98, 99]);
    }

    #[test]
    fn another_thread_takes_over_cancelled_work() {
        let (memo, first) = (Memo::unbounded(), Cancel::default());
        let (started, running) = mpsc::channel();
        std::thread::scope(|scope| {
            let abandoned = scope.spawn(|| {
                memo.get(&(), &first, || {
                    started.send(()).unwrap();
                    while !first.is_cancelled() {
                        std::thread::yield_now();
                    }
                    "half done"
                })
            });
            running.recv().unwrap();
            let waiting = scope.spawn(|| memo.get(&(), &Cancel::default(), || "done"));
            first.cancel();
            assert_eq!(abandoned.join().unwrap(), Err(Cancelled));
            assert_eq!(*waiting.join().unwrap().unwrap(), "done");
        });
    }
}

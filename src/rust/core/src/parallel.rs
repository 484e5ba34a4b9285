//! A thread pool for one call, which the caller can cancel.

use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use rayon::prelude::*;

use crate::error::{Error, Result};

const POLL_INTERVAL: Duration = Duration::from_millis(100);

thread_local! {
    static CANCELLED: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// Abandons the work if the user has interrupted it. Costs about a nanosecond; call it in any
/// loop that can run for more than a fraction of a second.
#[inline]
pub fn checkpoint() {
    if CANCELLED.with(|flag| flag.get().is_some_and(|flag| flag.load(Ordering::Relaxed))) {
        resume_unwind(Box::new(()));
    }
}

/// Runs `work` on `threads` threads, which rayon's parallel iterators inside it share.
///
/// The calling thread only waits and asks `interrupted` now and then; once that says yes, the
/// work ends at its next [`checkpoint`] and the result is `None`. Panics pass on to the caller.
/// Each call has its own pool, because rayon's global one hangs in a forked process.
pub fn run<T: Send>(
    threads: usize,
    mut interrupted: impl FnMut() -> bool,
    work: impl FnOnce() -> T + Send,
) -> Result<Option<T>> {
    let mut value = None;
    let finished = run_boxed(threads, &mut interrupted, Box::new(|| value = Some(work())))?;
    Ok(finished.and(value))
}

/// Not generic, so that the pool is compiled once and not for every caller.
fn run_boxed(
    threads: usize,
    interrupted: &mut dyn FnMut() -> bool,
    work: Box<dyn FnOnce() + Send + '_>,
) -> Result<Option<()>> {
    let cancelled = Arc::new(AtomicBool::new(false));
    let wait = |pool: &rayon::ThreadPool| {
        let (sender, receiver) = mpsc::channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(catch_unwind(AssertUnwindSafe(work)))));
            loop {
                match receiver.recv_timeout(POLL_INTERVAL) {
                    Ok(outcome) => return Some(outcome),
                    Err(_) if interrupted() => {
                        cancelled.store(true, Ordering::Relaxed);
                        return None;
                    }
                    Err(_) => {}
                }
            }
        })
    };
    let serve = |thread: rayon::ThreadBuilder| {
        CANCELLED.with(|flag| drop(flag.set(Arc::clone(&cancelled))));
        thread.run();
    };
    let outcome = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.max(1))
        .build_scoped(serve, wait)
        .map_err(|cause| Error(format!("Could not start {threads} threads: {cause}.")))?;
    Ok(outcome.map(|finished| finished.unwrap_or_else(|panic| resume_unwind(panic))))
}

/// The results of `task` for the items, in order, on the current pool's threads.
///
/// Each item should take microseconds at least. Prefer this to a parallel iterator, which is
/// compiled anew at every use.
pub fn map<Item: Send, T: Send>(
    items: impl IntoIterator<Item = Item>,
    task: impl Fn(Item) -> T + Sync,
) -> Vec<T> {
    const ONCE: &str = "each item is worked on once";
    let slot = |item| Mutex::new((Some(item), None));
    let slots: Vec<_> = items.into_iter().map(slot).collect();
    for_each_index(slots.len(), &|index| {
        let (item, result) = &mut *slots[index].lock().expect(ONCE);
        *result = item.take().map(&task);
    });
    let result = |slot: Mutex<(_, Option<T>)>| slot.into_inner().ok()?.1;
    slots
        .into_iter()
        .map(|slot| result(slot).expect(ONCE))
        .collect()
}

/// As [`map`], for quick items. They go in runs of at least `fewest`, each with a state of its own.
pub fn map_in_runs<Item: Send, State, T: Send>(
    mut items: impl ExactSizeIterator<Item = Item>,
    fewest: usize,
    new_state: impl Fn() -> State + Sync,
    task: impl Fn(&mut State, Item) -> T + Sync,
) -> impl Iterator<Item = T> {
    let length = (items.len() / (4 * rayon::current_num_threads())).max(fewest);
    let runs = (0..items.len().div_ceil(length)).map(|_| items.by_ref().take(length).collect());
    let work = |run: Vec<Item>| -> Vec<T> {
        let mut state = new_state();
        run.into_iter().map(|item| task(&mut state, item)).collect()
    };
    map(runs, work).into_iter().flatten()
}

fn for_each_index(count: usize, task: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).for_each(task);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uses_the_threads_asked_for() {
        assert_eq!(run(2, || false, rayon::current_num_threads), Ok(Some(2)));
    }

    #[test]
    fn results_keep_the_order_of_the_items() {
        let squares = run(2, || false, || map(0..1000, |i| i * i));
        assert_eq!(squares, Ok(Some((0..1000).map(|i| i * i).collect())));
        let in_runs = || map_in_runs(0..1001, 16, || (), |(), i| i).eq(0..1001);
        assert_eq!(run(2, || false, in_runs), Ok(Some(true)));
    }

    #[test]
    fn an_interrupt_ends_endless_work() {
        let endless = || -> u8 {
            loop {
                checkpoint();
            }
        };
        assert_eq!(run(2, || true, endless), Ok(None));
    }

    #[test]
    #[should_panic(expected = "from a worker")]
    fn panics_reach_the_caller() {
        let _ = run(1, || false, || -> u8 { panic!("from a worker") });
    }
}

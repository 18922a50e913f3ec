//! Work on many functions at once, with results that do not depend on the number of threads.
//!
//! Threads take items from one queue, so an uneven mix of sizes still balances. Little work gets
//! no thread at all: starting one, and warming its allocator, would cost more than it saves.

use std::sync::Mutex;
use std::thread;

/// Each thread should have at least this many IR instructions to work on.
const INSTRUCTIONS_PER_THREAD: usize = 10_000;

/// Applies `work` to each item, and returns the results in the order of the items.
///
/// `instructions` is the size of all the items together, and decides how many threads take part.
///
/// ```
/// let squares = mplc_ir::parallel_map(0..1000, 1 << 20, |x| x * x);
/// assert!(squares.into_iter().eq((0..1000).map(|x| x * x)));
/// ```
pub fn parallel_map<T, R: Send>(
    items: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator + Send>,
    instructions: usize,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let items = items.into_iter();
    let wanted = items.len().min(instructions / INSTRUCTIONS_PER_THREAD);
    if wanted < 2 {
        return items.map(work).collect();
    }
    let threads = thread::available_parallelism().map_or(1, usize::from).min(wanted);
    let queue = Mutex::new(items.enumerate());
    let next = || queue.lock().ok()?.next();
    let drain = || -> Vec<(usize, R)> {
        std::iter::from_fn(next).map(|(index, item)| (index, work(item))).collect()
    };
    let mut results = thread::scope(|scope| {
        // If the system refuses a thread, the others do its share.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, drain).ok();
        let others: Vec<_> = (1..threads).filter_map(spawn).collect();
        let mut results = drain();
        for other in others {
            results.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        results
    });
    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}

//! Two pieces of work at once.

use std::sync::Mutex;
use std::thread;

/// Does `there` on a thread of its own, or after `here` if the system has none to give.
pub(super) fn fork<A, B: Send>(
    here: impl FnOnce() -> A,
    there: impl FnOnce() -> B + Send,
) -> (A, B) {
    let there = Mutex::new(Some(there));
    let run = || there.lock().ok()?.take().map(|work| work());
    thread::scope(|scope| {
        let thread = thread::Builder::new().spawn_scoped(scope, run);
        let own = here();
        let other = match thread {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => run(),
        };
        (own, other.expect("the work is taken once"))
    })
}

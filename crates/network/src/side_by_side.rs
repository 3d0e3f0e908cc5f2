//! Two pieces of work on two cores.

/// Does both at once if they `are_long`, and if a thread can be had; otherwise one after the other.
pub fn side_by_side<A: Send, B>(
    are_long: bool,
    first: impl Fn() -> A + Sync,
    second: impl FnOnce() -> B,
) -> (A, B) {
    std::thread::scope(|scope| {
        let start = || std::thread::Builder::new().spawn_scoped(scope, &first).ok();
        let (thread, second) = (are_long.then(start).flatten(), second());
        match thread.map(|thread| thread.join()) {
            Some(Ok(first)) => (first, second),
            Some(Err(panic)) => std::panic::resume_unwind(panic),
            None => (first(), second),
        }
    })
}

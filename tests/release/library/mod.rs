//! Programs that were written against the releases' `blindfix` crate.

mod first;
mod second;

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

fn shared<T: Debug + Send + Sync + Unpin>() {}
fn data<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
fn error<T: std::error::Error + Eq + 'static>() {}

fn spawnable<T: Send + 'static>(future: T) -> T {
    future
}

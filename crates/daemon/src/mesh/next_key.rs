//! The leader's key for its next run, made while the daemon would otherwise wait.

use std::sync::Mutex;
use std::thread::{self, JoinHandle};

use blindfix_paillier::{KeySize, SecretKey};

use crate::lock;

/// At most one key that no run has seen. Taking it removes it, so it serves only once.
#[derive(Default)]
pub(crate) struct NextKey(Mutex<Option<(KeySize, JoinHandle<SecretKey>)>>);

impl NextKey {
    /// Begins to make one, unless there is one already.
    pub fn prepare(&self, size: KeySize) {
        let mut next = lock(&self.0);
        if next.is_none() {
            let thread = thread::Builder::new().name("next key".into());
            // Without a thread to spare, the next run makes its own key.
            let making = thread.spawn(move || SecretKey::generate(size)).ok();
            *next = making.map(|making| (size, making));
        }
    }

    /// The prepared key if it has this size, or else a new one.
    pub fn take(&self, size: KeySize) -> SecretKey {
        let next = lock(&self.0).take();
        next.filter(|&(prepared, _)| prepared == size)
            .and_then(|(_, making)| making.join().ok())
            .unwrap_or_else(|| SecretKey::generate(size))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prepared_key_serves_one_run_of_its_own_size() {
        let [small, large, _] = KeySize::ALL;
        let key = SecretKey::generate(small);
        let prepared = key.public().modulus().clone();
        let next = NextKey(Mutex::new(Some((small, thread::spawn(|| key)))));
        next.prepare(small);
        assert_eq!(*next.take(small).public().modulus(), prepared);
        assert_ne!(*next.take(small).public().modulus(), prepared);

        next.prepare(small);
        assert_eq!(next.take(large).public().size(), large);
        assert!(lock(&next.0).is_none());
    }
}

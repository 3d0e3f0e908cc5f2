//! Keeps epoch after epoch from logging the same thing.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::lock;

/// How long a message is not logged again.
const SILENCE: Duration = Duration::from_secs(600);
const MESSAGES_REMEMBERED: usize = 256;

#[derive(Default)]
pub(crate) struct News(Mutex<HashMap<String, Instant>>);

impl News {
    /// Whether to log `message` now.
    pub fn is_news(&self, message: &str) -> bool {
        let mut logged = lock(&self.0);
        logged.retain(|_, then| then.elapsed() < SILENCE);
        let is_new = !logged.contains_key(message) && logged.len() < MESSAGES_REMEMBERED;
        logged.extend(is_new.then(|| (message.to_owned(), Instant::now())));
        is_new
    }

    pub fn warn(&self, message: &str) {
        if self.is_news(message) {
            tracing::warn!("{message}");
        }
    }
}

//! Values by their times. Most series hold one or a few, so they are kept in a plain list.

use std::iter::from_fn;
use std::ops::RangeInclusive;

use super::terms::Nanos;

/// By rising time, each time once.
#[derive(Clone, Debug)]
pub(super) struct Series<T> {
    entries: Vec<(Nanos, T)>,
    /// While adding: those that are later than the last one added, the latest first.
    set_aside: Vec<(Nanos, T)>,
}

impl<T> Default for Series<T> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            set_aside: Vec::new(),
        }
    }
}

impl<T: Copy> Series<T> {
    /// A value for a time that is there already `merge`s with that. However many are added by rising
    /// time, they take one pass through the series. [`Series::close`] must follow the last.
    pub fn add(&mut self, time: Nanos, value: T, merge: impl FnOnce(T, T) -> T) {
        let Self { entries, set_aside } = self;
        set_aside.extend(from_fn(|| entries.pop_if(|entry| entry.0 > time)));
        entries.extend(from_fn(|| set_aside.pop_if(|entry| entry.0 <= time)));
        match entries.last_mut() {
            Some(last) if last.0 == time => last.1 = merge(last.1, value),
            Some(_) => entries.push((time, value)),
            None => *entries = vec![(time, value)],
        }
    }

    pub fn close(&mut self) {
        self.entries.extend(self.set_aside.drain(..).rev());
    }

    pub fn within(&self, times: RangeInclusive<Nanos>) -> &[(Nanos, T)] {
        let from = &self.entries[self
            .entries
            .partition_point(|entry| entry.0 < *times.start())..];
        &from[..from.partition_point(|entry| entry.0 <= *times.end())]
    }

    pub fn last(&self) -> Option<(Nanos, T)> {
        self.entries.last().copied()
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn retain(&mut self, keeps: impl Fn(Nanos) -> bool) {
        self.entries.retain(|entry| keeps(entry.0));
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }

    pub fn keep_last(&mut self) {
        self.entries.drain(..self.entries.len().saturating_sub(1));
    }
}

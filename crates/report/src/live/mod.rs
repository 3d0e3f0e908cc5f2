//! A running network at a glance: one page, what it is told of each epoch, and metrics.

mod metrics;
mod page;
mod view;

use std::collections::VecDeque;
use std::sync::Arc;

use serde::Serialize;

use self::view::View;
use crate::caption::Caption;
use crate::epoch::EpochSummary;

/// How many epochs the charts go back.
const MOST_REMEMBERED: usize = 300;

/// What is known of the tracking so far. It is cheap to clone, and has no `Debug`.
#[derive(Clone, Default, Serialize)]
pub struct Live {
    #[serde(skip)]
    caption: Arc<Caption>,
    epochs: u64,
    /// The epochs that gave nobody an estimate,
    failed: u64,
    /// those whose check failed,
    doubted: u64,
    /// and those that were passed over unseen.
    missed: u64,
    /// The variance factor and the delay of the latest epochs, the oldest first.
    history: VecDeque<(Option<f64>, f64)>,
    #[serde(serialize_with = "shared")]
    last: Option<Arc<View>>,
    has_ended: bool,
}

fn shared<S: serde::Serializer>(view: &Option<Arc<View>>, to: S) -> Result<S::Ok, S::Error> {
    view.as_deref().serialize(to)
}

impl Live {
    /// Says what is being tracked.
    pub fn set_caption(&mut self, caption: Caption) {
        self.caption = Arc::new(caption);
    }

    /// Adds the next epoch.
    pub fn push(&mut self, epoch: &EpochSummary) {
        let view = View::of(epoch, &self.caption);
        self.epochs += 1;
        self.failed += u64::from(!epoch.gave_an_estimate());
        self.doubted += u64::from(view.check_failed);
        self.missed += epoch.missed;
        if self.history.len() == MOST_REMEMBERED {
            self.history.pop_front();
        }
        self.history.push_back((view.variance_factor, view.delay));
        self.last = Some(Arc::new(view));
    }

    /// Says that no more epochs will come.
    pub fn end(&mut self) {
        self.has_ended = true;
    }

    /// Whether no more epochs will come.
    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// Whether there is news for a page that has seen so many epochs.
    pub fn has_news(&self, seen: Option<u64>) -> bool {
        self.has_ended || seen != Some(self.epochs)
    }

    /// For the page's own script, and no promise to any other.
    pub fn json(&self) -> String {
        serde_json::to_string(self).expect("every key is a string")
    }
}

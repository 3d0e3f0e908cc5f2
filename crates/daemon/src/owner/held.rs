//! What a daemon on a mesh graph holds from one run to the next, and through reloads.

use std::sync::Mutex;

use blindfix_formats::Graph;
use blindfix_network::Error;
use blindfix_protocol::hub::Nanos;

use super::clock::Moment;
use super::handle::Intake;
use super::inbox::Inbox;
use super::last_epoch::LastEpoch;
use super::limits::KnownLimits;
use super::put::Put;
use super::rate_limit::RateLimit;
use super::watched_files::WatchedFiles;
use crate::config::Config;
use crate::lock;

pub(crate) struct Held {
    pub inbox: Mutex<Inbox>,
    pub files: Mutex<WatchedFiles>,
    pub rate_limit: Mutex<RateLimit>,
    pub last_epoch: Mutex<Option<LastEpoch>>,
    limits: Mutex<KnownLimits>,
}

impl Held {
    pub fn new(config: &Config, pinned: Option<&Graph>) -> Self {
        Self {
            inbox: Mutex::default(),
            files: Mutex::default(),
            rate_limit: Mutex::default(),
            last_epoch: Mutex::default(),
            limits: Mutex::new(KnownLimits::new(config, pinned)),
        }
    }

    pub fn is_anchor(&self) -> bool {
        lock(&self.limits).values.is_anchor
    }

    pub fn reconfigure(&self, config: &Config, pinned: Option<&Graph>) {
        lock(&self.files).forget();
        let mut limits = lock(&self.limits);
        *limits = KnownLimits::new(config, pinned);
        lock(&self.inbox).retain(|neighbour, value| limits.check(neighbour, value).is_ok());
    }
}

impl Intake for Held {
    fn put(&self, put: &Put) -> Result<(), Error> {
        let measurements = put.measurements()?;
        let limits = lock(&self.limits);
        let all: Vec<_> = measurements.values().collect();
        all.iter()
            .try_for_each(|&(neighbour, value)| limits.check(neighbour, value))?;
        if all.iter().any(|(_, value)| value.axes() != all[0].1.axes()) {
            return Err(Error::new(
                "the values have different numbers of axes; give each as many as the graph has",
            ));
        }
        lock(&self.inbox).put(measurements, Moment::now());
        Ok(())
    }

    fn period(&self) -> Option<Nanos> {
        None
    }
}

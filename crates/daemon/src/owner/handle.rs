//! The owner's way into a running daemon, which the socket and an embedding program share.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use blindfix_formats::Graph;
use blindfix_network::{Error, Measurements, Vector, normal_name};
use tokio::sync::broadcast::{self, Sender};

use super::clock::Moment;
use super::inbox::Inbox;
use super::last_epoch::LastEpoch;
use super::limits::KnownLimits;
use super::rate_limit::RateLimit;
use super::update::{BACKLOG, Update, Updates};
use super::watched_files::WatchedFiles;
use crate::config::Config;
use crate::lock;

/// Puts measurements into a daemon, and subscribes to its estimates. It outlasts a reload.
#[derive(Clone)]
pub struct OwnerHandle(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub inbox: Mutex<Inbox>,
    pub files: Mutex<WatchedFiles>,
    pub rate_limit: Mutex<RateLimit>,
    pub last_epoch: Mutex<Option<LastEpoch>>,
    limits: Mutex<KnownLimits>,
    updates: Mutex<Option<Sender<Update>>>,
    /// Whether an embedding program holds a handle.
    is_lent: AtomicBool,
}

impl OwnerHandle {
    pub(crate) fn new(config: &Config, pinned: Option<&Graph>) -> Self {
        Self(Arc::new(Shared {
            inbox: Mutex::default(),
            files: Mutex::default(),
            rate_limit: Mutex::default(),
            last_epoch: Mutex::default(),
            limits: Mutex::new(KnownLimits::new(config, pinned)),
            updates: Mutex::new(Some(Sender::new(BACKLOG))),
            is_lent: AtomicBool::new(false),
        }))
    }

    /// Takes all of `measurements`, or refuses them all if one would spoil an epoch.
    pub fn put(&self, measurements: Measurements) -> Result<(), Error> {
        let limits = lock(&self.0.limits);
        let all: Vec<_> = measurements.values().collect();
        all.iter()
            .try_for_each(|&(neighbour, value)| limits.check(neighbour, value))?;
        if all.iter().any(|(_, value)| value.axes() != all[0].1.axes()) {
            return Err(Error::new(
                "the values have different numbers of axes; give each as many as the graph has",
            ));
        }
        lock(&self.0.inbox).put(measurements, Moment::now());
        Ok(())
    }

    /// The updates from now on.
    pub fn subscribe(&self) -> Updates {
        let open = lock(&self.0.updates).as_ref().map(Sender::subscribe);
        Updates(open.unwrap_or_else(|| broadcast::channel(1).1))
    }

    pub(crate) fn publish(&self, update: impl FnOnce() -> Update) {
        if let Some(updates) = lock(&self.0.updates)
            .as_ref()
            .filter(|updates| updates.receiver_count() > 0)
        {
            let _unheard = updates.send(update());
        }
    }

    pub(crate) fn closing(&self) -> Closing {
        Closing(self.clone())
    }

    pub(crate) fn lend(&self) -> Self {
        self.0.is_lent.store(true, Ordering::Relaxed);
        self.clone()
    }

    pub(crate) fn is_lent(&self) -> bool {
        self.0.is_lent.load(Ordering::Relaxed)
    }

    pub(crate) fn is_anchor(&self) -> bool {
        lock(&self.0.limits).values.is_anchor
    }

    pub(crate) fn reconfigure(&self, config: &Config, pinned: Option<&Graph>) {
        lock(&self.0.files).forget();
        let mut limits = lock(&self.0.limits);
        *limits = KnownLimits::new(config, pinned);
        lock(&self.0.inbox).retain(|neighbour, value| limits.check(neighbour, value).is_ok());
    }
}

/// Ends every subscription when it is dropped, however the daemon comes to stop.
pub(crate) struct Closing(OwnerHandle);

impl Drop for Closing {
    fn drop(&mut self) {
        lock(&self.0.0.updates).take();
    }
}

/// Measurements from a program's numbers. Each reading is its neighbour's state less the agent's.
pub fn measurements_of(
    readings: &[(String, Vec<f64>)],
    anchor: Option<&[f64]>,
) -> Result<Measurements, Error> {
    let anchor = anchor.map(Vector::new).transpose()?;
    let mut checked = Measurements {
        anchor,
        ..Measurements::default()
    };
    for (neighbour, value) in readings {
        let wrong =
            |problem: String| Error::new(format!("the reading to {neighbour:?}: {problem}"));
        let value = Vector::new(value).map_err(|error| wrong(error.to_string()))?;
        if checked
            .readings
            .insert(normal_name(neighbour), value)
            .is_some()
        {
            return Err(wrong("it is given twice; merge the two".to_owned()));
        }
    }
    Ok(checked)
}

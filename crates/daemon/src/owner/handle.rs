//! The owner's way into a running daemon, which the socket and an embedding program share.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use blindfix_network::Error;
use blindfix_protocol::hub::{Nanos, SECOND};
use blindfix_wire::hub::now;
use tokio::sync::broadcast::{self, Sender};
use tokio::time::sleep;

use super::clock::wall_time;
use super::put::Put;
use super::update::{BACKLOG, Update, Updates};
use crate::lock;

/// Whatever holds a daemon's measurements.
pub(crate) trait Intake: Send + Sync + std::panic::RefUnwindSafe {
    /// Takes all of `put`, or refuses it all if any part would spoil an epoch.
    fn put(&self, put: &Put) -> Result<(), Error>;
    /// The time between two instants, on a hub graph that has one.
    fn period(&self) -> Option<Nanos>;
}

/// Puts measurements into a daemon, and subscribes to its estimates. It outlasts a reload.
#[derive(Clone)]
pub struct OwnerHandle(Arc<Shared>);

struct Shared {
    intake: Arc<dyn Intake>,
    updates: Mutex<Option<Sender<Update>>>,
    /// Whether an embedding program holds a handle.
    is_lent: AtomicBool,
}

impl OwnerHandle {
    pub(crate) fn new(intake: Arc<dyn Intake>) -> Self {
        Self(Arc::new(Shared {
            intake,
            updates: Mutex::new(Some(Sender::new(BACKLOG))),
            is_lent: AtomicBool::new(false),
        }))
    }

    /// Takes all of `put`, or refuses it all if any part would spoil an epoch.
    pub fn put(&self, put: &Put) -> Result<(), Error> {
        self.0.intake.put(put)
    }

    /// The updates from now on.
    pub fn subscribe(&self) -> Updates {
        let open = lock(&self.0.updates).as_ref().map(Sender::subscribe);
        Updates(open.unwrap_or_else(|| broadcast::channel(1).1))
    }

    /// The instants from now on, if the graph has any.
    pub fn instants(&self) -> Result<Instants, Error> {
        self.period().map(|_| Instants(self.clone()))
    }

    pub(crate) fn period(&self) -> Result<Nanos, Error> {
        let none = || Error::new("only a hub graph with a period has instants");
        self.0.intake.period().ok_or_else(none)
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
}

/// Ends every subscription when it is dropped, however the daemon comes to stop.
pub(crate) struct Closing(OwnerHandle);

impl Drop for Closing {
    fn drop(&mut self) {
        lock(&self.0.0.updates).take();
    }
}

/// Wakes at each epoch's instant, which is the best moment to measure.
pub struct Instants(OwnerHandle);

impl Instants {
    /// Waits for the next instant, and passes over any that have gone by. It gives `None` once the
    /// daemon has stopped, or has accepted a graph without a period.
    pub async fn next(&mut self) -> Option<SystemTime> {
        let mut before = now().wall;
        loop {
            lock(&self.0.0.updates).as_ref()?;
            let (period, wall) = (self.0.period().ok()?, now().wall);
            if wall / period > before / period {
                return Some(wall_time(wall / period * period));
            }
            before = wall;
            // No longer than a second, so that a step of the clock is noticed.
            let wait = (period - wall % period).min(SECOND);
            sleep(Duration::from_nanos(wait.cast_unsigned())).await;
        }
    }
}

impl fmt::Debug for Instants {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Instants").finish_non_exhaustive()
    }
}

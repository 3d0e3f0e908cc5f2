//! Who may call, and how much of the hub's time and memory each may take.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use blindfix_formats::HubGraph;
use blindfix_protocol::hub::ToHub;
use blindfix_wire::{Fingerprint, Identity};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::AbortHandle;
use tokio::time::{Instant, sleep_until};
use tokio_rustls::TlsAcceptor;

use crate::error::Error;

/// Only one of an agent's can have its stream. The others are checks, or have just been replaced.
const MOST_CONNECTIONS: usize = 8;
/// The entries of one agent's that may wait for the hub's thread: two of the largest submissions.
const MOST_WAITING: u32 = 40_002;
/// An agent may be this far ahead of its pace.
const BURST: Duration = Duration::from_secs(5);

/// The identities of one version of the graph.
pub(super) struct Callers {
    pub acceptor: TlsAcceptor,
    known: HashMap<Fingerprint, Arc<Caller>>,
}

/// One identity, over all its connections.
pub(super) struct Caller {
    /// `None` for the hub's own.
    pub agent: Option<String>,
    pub fingerprint: Fingerprint,
    connections: Mutex<VecDeque<AbortHandle>>,
    room: Arc<Semaphore>,
    /// When its messages so far would have been through, at the pace that is allowed.
    paced: Mutex<Instant>,
}

/// What a message takes of its caller's share.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    entries: usize,
    time: Duration,
}

impl Callers {
    /// Those whose entries are the same as `earlier` keep their connections.
    pub fn new(
        graph: &HubGraph,
        identity: &Identity,
        earlier: Option<&Self>,
    ) -> Result<Self, Error> {
        let agents =
            (graph.agents.iter()).map(|agent| (agent.fingerprint, Some(agent.name.clone())));
        let caller = |(fingerprint, agent)| {
            let same = earlier.and_then(|earlier| earlier.find(fingerprint));
            let same = same.filter(|caller| caller.agent == agent);
            (
                fingerprint,
                same.unwrap_or_else(|| Arc::new(Caller::new(fingerprint, agent))),
            )
        };
        let known: HashMap<_, _> = agents
            .chain([(identity.fingerprint(), None)])
            .map(caller)
            .collect();
        let acceptor = blindfix_wire::acceptor(identity, known.keys().copied().collect());
        let acceptor = acceptor.map_err(|error| Error::Local(error.to_string()))?;
        Ok(Self { acceptor, known })
    }

    pub fn find(&self, fingerprint: Fingerprint) -> Option<Arc<Caller>> {
        self.known.get(&fingerprint).cloned()
    }

    pub fn includes(&self, caller: &Arc<Caller>) -> bool {
        (self.known.get(&caller.fingerprint)).is_some_and(|own| Arc::ptr_eq(own, caller))
    }
}

impl Caller {
    fn new(fingerprint: Fingerprint, agent: Option<String>) -> Self {
        Self {
            agent,
            fingerprint,
            connections: Mutex::default(),
            room: Arc::new(Semaphore::new(MOST_WAITING as usize)),
            paced: Mutex::new(Instant::now()),
        }
    }

    /// Ends its oldest connection, if this one is too many.
    pub fn add_connection(&self, connection: AbortHandle) {
        let mut all = self
            .connections
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        all.retain(|connection| !connection.is_finished());
        all.push_back(connection);
        if all.len() > MOST_CONNECTIONS {
            all.pop_front().inspect(AbortHandle::abort);
        }
    }

    /// Waits until the caller may take this much, which an honest one always may. The room is free
    /// again when the permit is dropped.
    pub async fn spend(&self, cost: Cost) -> Option<OwnedSemaphorePermit> {
        let now = Instant::now();
        let paced = {
            let mut paced = self.paced.lock().unwrap_or_else(PoisonError::into_inner);
            *paced = now.max(*paced) + cost.time;
            *paced
        };
        if paced > now + BURST {
            sleep_until(paced - BURST).await;
        }
        let entries = cost.entries.min(MOST_WAITING as usize) as u32;
        Arc::clone(&self.room)
            .acquire_many_owned(entries)
            .await
            .ok()
    }
}

impl Cost {
    /// Opening a stream, or asking for the status.
    pub const CALL: Self = Self::new(1, 50_000);
    /// Any message without a list.
    pub const SMALL: Self = Self::new(1, 100);

    const fn new(entries: usize, microseconds: usize) -> Self {
        let time = Duration::from_micros(microseconds as u64);
        Self { entries, time }
    }

    pub fn of(message: &ToHub) -> Self {
        match message {
            // Every neighbour has to verify a new key.
            ToHub::Hello { .. } => Self::new(10, 200_000),
            ToHub::Want(names) => Self::new(1 + names.len(), 100 + 100 * names.len()),
            ToHub::Submission(own) => {
                let entries = own.confirmations.len() + own.readings.len();
                Self::new(1 + entries, 100 + 2 * entries)
            }
            // The hub factorises it, so only one waits at a time.
            ToHub::Area(_) | ToHub::AreaExport { .. } => Self::new(usize::MAX, 200_000),
            ToHub::Decline(_) | ToHub::Export { .. } => Self::SMALL,
        }
    }
}

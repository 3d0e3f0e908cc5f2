//! A run's links: one for each neighbour that it needs, made anew when the launcher says so.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use blindfix_wire::pb;
use tokio::sync::watch;

use super::link::ReliableLink;
use crate::lock;

/// One generation of the link to one neighbour.
pub(crate) struct NeighbourLink {
    pub position: usize,
    pub generation: u64,
    pub link: ReliableLink,
    is_wanted: AtomicBool,
    has_opened: AtomicBool,
    retired: watch::Sender<bool>,
}

impl NeighbourLink {
    /// Notes that the run needs this link. Returns whether that is news.
    pub fn want(&self) -> bool {
        !self.is_wanted.swap(true, Relaxed)
    }

    /// Notes that both ends have greeted each other. Returns whether that is the first time.
    pub fn note_opened(&self) -> bool {
        !self.has_opened.swap(true, Relaxed)
    }

    pub fn has_opened(&self) -> bool {
        self.has_opened.load(Relaxed)
    }

    /// Completes when a later generation has taken its place, or the run has ended.
    pub async fn retired(&self) {
        drop(self.retired.subscribe().wait_for(|&retired| retired).await);
    }

    fn retire(&self) {
        self.link.close();
        self.retired.send_replace(true);
    }
}

pub(crate) struct LinkTable {
    hello: pb::Hello,
    /// For each neighbour, the most messages that it may leave unconfirmed.
    windows: Vec<usize>,
    state: Mutex<State>,
}

struct State {
    links: Vec<Option<Arc<NeighbourLink>>>,
    /// The messages and bytes of earlier generations.
    past_traffic: (u64, u64),
    is_closed: bool,
}

impl LinkTable {
    pub fn new(hello: pb::Hello, windows: Vec<usize>) -> Self {
        let state = State {
            links: vec![None; windows.len()],
            past_traffic: (0, 0),
            is_closed: false,
        };
        Self {
            hello,
            windows,
            state: Mutex::new(state),
        }
    }

    /// The link to the neighbour at `position`, of `generation` or else of a later one.
    pub fn at_least(&self, position: usize, generation: u64) -> Arc<NeighbourLink> {
        let state = &mut *lock(&self.state);
        if let Some(current) = &state.links[position] {
            if current.generation >= generation {
                return Arc::clone(current);
            }
            current.retire();
            state.past_traffic = add(state.past_traffic, current.link.traffic());
        }
        let hello = pb::Hello {
            generation,
            ..self.hello.clone()
        };
        let new = NeighbourLink {
            position,
            generation,
            link: ReliableLink::new(hello, self.windows[position]),
            is_wanted: AtomicBool::new(false),
            has_opened: AtomicBool::new(false),
            retired: watch::Sender::default(),
        };
        if state.is_closed {
            new.retire();
        }
        Arc::clone(state.links[position].insert(new.into()))
    }

    /// The latest link to the neighbour at `position`.
    pub fn current(&self, position: usize) -> Arc<NeighbourLink> {
        self.at_least(position, 0)
    }

    pub fn for_each(&self, visit: impl FnMut(&Arc<NeighbourLink>)) {
        lock(&self.state).links.iter().flatten().for_each(visit);
    }

    /// Ends every link, and any that is made later.
    pub fn close(&self) {
        lock(&self.state).is_closed = true;
        self.for_each(|link| link.retire());
    }

    /// The messages queued so far on all links, and the bytes sent.
    pub fn traffic(&self) -> (u64, u64) {
        let state = lock(&self.state);
        let current = state.links.iter().flatten().map(|to| to.link.traffic());
        current.fold(state.past_traffic, add)
    }
}

fn add(a: (u64, u64), b: (u64, u64)) -> (u64, u64) {
    (a.0 + b.0, a.1 + b.1)
}

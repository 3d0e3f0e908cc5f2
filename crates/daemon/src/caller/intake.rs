//! The protocol's side of an agent, which the driver shares with the owner's threads.

use std::sync::Mutex;

use blindfix_network::Error;
use blindfix_protocol::hub::{Area, Batch, Caller, Nanos, Timeline};
use blindfix_wire::hub::now;
use tokio::sync::Notify;

use super::area::NO_PUTS;
use super::folder::Folder;
use crate::lock;
use crate::owner::handle::Intake;
use crate::owner::put::Put;
use crate::owner::watched_files::Stamp;

pub(crate) struct SharedCaller {
    state: Mutex<State>,
    is_area: bool,
    /// Tells the driver that the caller may have something for it to do.
    pub changed: Notify,
}

struct State {
    caller: Caller,
    /// Without a period: what programs have put, which outlasts the files' being read afresh.
    puts: Timeline,
    /// When an anchor value was last among those, since 1970.
    anchor_put: Nanos,
    /// With a period: the version of the anchor's file that was last loaded. It outlasts a reload,
    /// so that an old file never undoes what was put since.
    anchor_file: Option<Stamp>,
    /// Why the owner's files or source cannot be used for now.
    fault: Option<String>,
}

impl SharedCaller {
    pub fn new(caller: Caller, is_area: bool) -> Self {
        Self {
            is_area,
            state: Mutex::new(State {
                caller,
                puts: Timeline::default(),
                anchor_put: 0,
                anchor_file: None,
                fault: None,
            }),
            changed: Notify::new(),
        }
    }

    pub fn with<T>(&self, act: impl FnOnce(&mut Caller) -> T) -> T {
        act(&mut lock(&self.state).caller)
    }

    pub fn fault(&self) -> Option<String> {
        lock(&self.state).fault.clone()
    }

    pub fn anchor_file(&self) -> Option<Stamp> {
        lock(&self.state).anchor_file
    }

    pub fn set_anchor_file(&self, loaded: Option<Stamp>) {
        lock(&self.state).anchor_file = loaded;
    }

    /// Adds what the files or the source gave for epochs, and returns whether it was taken. With
    /// `ends_anchor`, an anchor value without a stamp stops serving even if it was not.
    pub fn load(&self, given: Result<Batch, Error>, ends_anchor: bool) -> bool {
        let mut state = lock(&self.state);
        if ends_anchor {
            state.caller.forget_anchor();
        }
        let loaded = given.and_then(|batch| state.caller.load(batch, now()));
        state.note(loaded);
        self.changed.notify_one();
        state.fault.is_none()
    }

    /// For a run, they take the place of all that they gave before. Of a reading or an anchor value
    /// there and one that was put, the newer counts.
    pub fn replace(&self, given: Result<Batch, Error>, anchor_written: Option<Nanos>) {
        let mut state = lock(&self.state);
        state.caller.clear();
        let loaded = given.and_then(|mut batch| {
            let mut puts = state.puts.latest();
            batch.readings.append(&mut puts.readings);
            batch.sightings.append(&mut puts.sightings);
            if batch.anchors.is_empty() || anchor_written <= Some(state.anchor_put) {
                batch.anchors.append(&mut puts.anchors);
            }
            state.caller.load(batch, now())
        });
        state.note(loaded);
    }

    /// For a run, the area as its files are now.
    pub fn load_area(&self, given: Result<Area, Error>) {
        let mut state = lock(&self.state);
        let loaded = given.map(|area| state.caller.load_area(area.into()));
        state.note(loaded);
    }

    /// Returns whether it starts afresh, so that the hub must be called anew.
    pub fn reload(&self, folder: &Folder, has_new_identity: bool) -> Result<bool, Error> {
        let (setup, mut state) = (folder.setup()?, lock(&self.state));
        let old = state.caller.setup().clone();
        let starts_afresh =
            has_new_identity || (&old.name, &old.terms) != (&setup.name, &setup.terms);
        match has_new_identity {
            // Its one-time key bears the old identity's signature.
            true => state.caller = folder.caller()?,
            false => state.caller.reload(setup.clone(), now())?,
        }
        match starts_afresh {
            true => (state.puts, state.anchor_file) = (Timeline::default(), None),
            false => (state.puts).retain_neighbours(|name| {
                old.roster.fingerprint(name) == setup.roster.fingerprint(name)
            }),
        }
        Ok(starts_afresh)
    }
}

impl State {
    /// A fault is logged when it first appears.
    fn note(&mut self, loaded: Result<(), Error>) {
        let fault = loaded.err().map(|error| error.to_string());
        if let Some(fault) = fault.as_ref().filter(|_| fault != self.fault) {
            tracing::error!("cannot use the readings: {fault}");
        }
        self.caller.withhold(fault.is_some());
        self.fault = fault;
    }
}

impl Intake for SharedCaller {
    fn put(&self, put: &Put) -> Result<(), Error> {
        if self.is_area {
            return Err(Error::new(NO_PUTS));
        }
        // In this order, or an epoch could be sent in between, and the clock seem to step back.
        let (mut state, now) = (lock(&self.state), now());
        let State {
            caller,
            puts,
            anchor_put,
            ..
        } = &mut *state;
        let batch = put.batch(now.wall)?;
        let kept = caller.setup().terms.period.is_none().then(|| batch.clone());
        caller.put(batch, now)?;
        if let Some(batch) = kept {
            if !batch.anchors.is_empty() {
                *anchor_put = now.wall;
            }
            puts.replace(batch);
            puts.retain_neighbours(|name| caller.setup().roster.place(name).is_some());
        }
        self.changed.notify_one();
        Ok(())
    }

    fn period(&self) -> Option<Nanos> {
        self.with(|caller| Some(caller.setup().terms.period?.length))
    }
}

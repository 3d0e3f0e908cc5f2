//! The hub's list of one-time keys, and of who wants to hear of each.

use std::collections::{BTreeSet, HashMap};

use super::message::KeyNews;
use super::terms::Roster;
use crate::census::SignedKey;

#[derive(Default)]
pub(super) struct Directory {
    /// A key outlasts its connection, so that asking for it does not tell who is there.
    keys: HashMap<String, SignedKey>,
    /// By the agent that asked. It may know a name that the hub's roster does not have yet.
    wants: HashMap<String, BTreeSet<String>>,
    wanted_by: HashMap<String, BTreeSet<String>>,
    entries: usize,
}

impl Directory {
    pub fn news(&self, roster: &Roster, agent: &str) -> KeyNews {
        let why = || match roster.place(agent) {
            Some(_) => "it has not called the hub yet".to_owned(),
            None => "it is not in the hub's graph".to_owned(),
        };
        KeyNews {
            agent: agent.to_owned(),
            key: self.keys.get(agent).cloned().ok_or_else(why),
        }
    }

    /// Returns who must be told, which is nobody if the key is the same as before.
    pub fn publish(&mut self, agent: &str, key: SignedKey) -> Vec<String> {
        let earlier = self.keys.insert(agent.to_owned(), key);
        let is_new = earlier.as_ref() != self.keys.get(agent);
        let listeners = self.wanted_by.get(agent).filter(|_| is_new);
        listeners.into_iter().flatten().cloned().collect()
    }

    pub fn withdraw(&mut self, agent: &str) {
        self.keys.remove(agent);
    }

    pub fn subscribe(&mut self, listener: &str, agent: &str) {
        let wants = self.wants.entry(listener.to_owned()).or_default();
        self.entries += usize::from(wants.insert(agent.to_owned()));
        (self.wanted_by.entry(agent.to_owned()).or_default()).insert(listener.to_owned());
    }

    pub fn unsubscribe(&mut self, listener: &str) {
        for agent in self.wants.remove(listener).unwrap_or_default() {
            self.entries -= 1;
            let listeners = self.wanted_by.get_mut(&agent);
            if listeners.is_some_and(|all| all.remove(listener) && all.is_empty()) {
                self.wanted_by.remove(&agent);
            }
        }
    }

    /// How many keys one agent wants, and how many all do together.
    pub fn subscriptions(&self, listener: &str) -> (usize, usize) {
        (
            self.wants.get(listener).map_or(0, BTreeSet::len),
            self.entries,
        )
    }
}

//! Which links are down. A suspect link is made anew, and counts as down until it has opened.

use std::collections::BTreeSet;

use crate::session::Session;

#[derive(Default)]
pub(super) struct DownLinks {
    /// The edges whose links have not opened since they were made anew.
    down: BTreeSet<usize>,
}

impl DownLinks {
    pub fn is_down(&self, edge: usize) -> bool {
        self.down.contains(&edge)
    }

    pub fn edges(&self) -> impl Iterator<Item = usize> {
        self.down.iter().copied()
    }

    /// Has these links made anew.
    pub fn renew(&mut self, session: &mut Session, edges: &[usize]) {
        for &edge in edges {
            session.renew_link(edge);
            session.open_link(edge, true);
            self.down.insert(edge);
        }
    }

    /// Adds the links that are down to the order that has just been given.
    pub fn keep_trying(&self, session: &Session) {
        self.edges().for_each(|edge| session.open_link(edge, true));
    }

    /// Takes from an agent's latest report which links have opened.
    pub fn hear(&mut self, session: &Session, agent: usize) {
        for edge in session.opened_by(agent) {
            self.down.remove(&edge);
        }
    }
}

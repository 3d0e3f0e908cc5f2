//! What a plan will send between agents.

use super::{Details, Plan};
use crate::options::Reveal;

/// The messages of a whole run, over all links.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// Messages of every kind.
    pub messages: u64,
    /// The ciphertexts in them.
    pub ciphertexts: u64,
    /// The size of those ciphertexts, which is nearly all of the traffic.
    pub bytes: u64,
    /// Fresh encryptions, by all agents together. Each costs as much as dozens of steps.
    pub encryptions: u64,
}

impl Plan {
    /// The traffic of a run that takes every planned step.
    pub fn traffic(&self) -> Traffic {
        let (topology, tree) = (&self.topology, &self.tree);
        let schedule = self.schedule();
        let axes = topology.axes() as u64;
        let directed_edges = 2 * topology.edges().len() as u64;
        let followers = topology.agents() as u64 - 1;
        let resets = u64::from(schedule.rounds().saturating_sub(1));

        let mut traffic = Traffic::default();
        let mut send = |messages: u64, ciphertexts_each: u64| {
            traffic.messages += messages;
            traffic.ciphertexts += messages * ciphertexts_each;
        };
        send(directed_edges + followers, 0); // readings, and the public key
        send(directed_edges * u64::from(schedule.steps), axes);
        // For each axis, beyond the one private number that every agent encrypts.
        let encryptions = match &self.details {
            Details::Paper(_) => {
                send(followers * (resets + resets.min(1)), axes);
                followers * resets.min(1) + 2 * resets
            }
            Details::Sealed(plan) => {
                let leader = tree.root();
                let unknown = (0..topology.agents()).filter(|&agent| !topology.is_anchor(agent));
                let hops: u64 = unknown.map(|agent| tree.depth(agent) as u64).sum();
                let mean_free = u64::from(!topology.has_anchors());
                send(4 * (topology.links(leader).len() as u64 - 1), 0); // the seed
                send(2 * hops * resets, 2 * axes);
                send(followers * mean_free, axes); // the sum of all states
                send(u64::from(!topology.is_anchor(leader)), 0); // the opening pad
                if plan.reveal == Reveal::All {
                    send(followers * mean_free + hops, axes);
                    send(hops, 0);
                }
                let own = u64::from(!topology.is_anchor(leader));
                let askers = u64::from(self.unknowns[leader]) - own;
                // In a reset each of two values is padded, encrypted afresh, and unpadded.
                resets * (6 * askers + 2 * own) + askers * u64::from(plan.reveal == Reveal::All)
            }
        };
        traffic.encryptions = axes * (followers + 1 + encryptions);
        traffic.bytes = traffic.ciphertexts * u64::from(self.key_size.bits() / 4);
        traffic
    }
}

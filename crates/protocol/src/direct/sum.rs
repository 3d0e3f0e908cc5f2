//! Words modulo 2^128 on their way up a part's tree and down again.

use std::ops::Range;

use blindfix_network::Topology;

use super::part::Part;
use crate::exchange::{Due, Links, due};
use crate::fault::Fault;
use crate::message::Body;

/// A longer vector goes in several messages, each of which fits a link's frame.
pub const WORDS_IN_A_MESSAGE: usize = 500;

pub(super) fn messages_for(words: usize) -> usize {
    words.div_ceil(WORDS_IN_A_MESSAGE)
}

/// A part as one of its members sees it, with that member's links.
pub(super) struct PartView<'a, V> {
    pub links: &'a Links<V>,
    pub graph: &'a Topology,
    pub part: &'a Part,
    pub member: usize,
}

impl<V> PartView<'_, V> {
    /// The position of another member among this agent's neighbours in the graph.
    pub fn position(&self, other: usize) -> usize {
        let agents = self.part.agents();
        let links = self.graph.links(agents[self.member]);
        links.partition_point(|link| link.agent < agents[other])
    }

    /// Adds up every member's `masked` words, whose last has a share of zero. Returns the totals in
    /// `wanted_by(self.member)`, which must hold the ranges of this member's children.
    pub async fn add_up(
        &self,
        mut masked: Vec<u128>,
        wanted_by: impl Fn(usize) -> Range<usize>,
    ) -> Result<Vec<u128>, Fault> {
        let tree = self.part.tree();
        let children = tree.children(self.member);
        let positions: Vec<usize> = children.iter().map(|&child| self.position(child)).collect();
        self.add_from(&positions, due!(MaskedSum), &mut masked)
            .await?;

        let own = wanted_by(self.member);
        let totals = match tree.parent(self.member).map(|parent| self.position(parent)) {
            None if masked.last() == Some(&0) => masked[own.clone()].to_vec(),
            None => return Err(Fault::MasksDoNotCancel),
            Some(parent) => {
                self.send(parent, Body::MaskedSum, &std::mem::take(&mut masked));
                let mut totals = vec![0; own.len()];
                self.add_from(&[parent], due!(Totals), &mut totals).await?;
                totals
            }
        };
        for (&child, position) in children.iter().zip(positions) {
            let theirs = wanted_by(child);
            self.send(
                position,
                Body::Totals,
                &totals[theirs.start - own.start..][..theirs.len()],
            );
        }
        Ok(totals)
    }

    fn send(&self, to: usize, body: fn(Vec<u128>) -> Body<V>, words: &[u128]) {
        let messages = words.chunks(WORDS_IN_A_MESSAGE);
        self.links
            .send_each(messages.map(|words| (to, body(words.to_vec()))));
    }

    /// Adds to `sums` a vector of the same length from each of `senders`.
    async fn add_from(
        &self,
        senders: &[usize],
        due: &Due<V, Vec<u128>>,
        sums: &mut [u128],
    ) -> Result<(), Fault> {
        for sums in sums.chunks_mut(WORDS_IN_A_MESSAGE) {
            for message in self.links.receive_each(senders, due).await? {
                if message.contents.len() != sums.len() {
                    return Err(self
                        .links
                        .malformed(&message, "holds the wrong number of words"));
                }
                for (sum, word) in sums.iter_mut().zip(message.contents) {
                    *sum = sum.wrapping_add(word);
                }
            }
        }
        Ok(())
    }
}

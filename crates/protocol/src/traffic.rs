//! What a plan will send between agents.

use blindfix_paillier::KeySize;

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

impl Traffic {
    /// Counts `messages` more, with `each` ciphertexts in them.
    pub(crate) fn add_ciphertexts(&mut self, messages: u64, each: u64, key_size: KeySize) {
        self.messages += messages;
        self.ciphertexts += messages * each;
        self.bytes += messages * each * u64::from(key_size.bits() / 4);
    }
}

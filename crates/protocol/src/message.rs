//! What neighbours say to each other.

use std::fmt;
use std::sync::Arc;

use blindfix_network::Vector;
use blindfix_paillier::Integer;

/// One message on one link. A link delivers its messages once each, in order.
#[derive(Clone)]
pub struct Message<V> {
    /// What it is and when it belongs.
    pub label: Label,
    /// What it carries.
    pub payload: Payload<V>,
}

impl<V> fmt::Debug for Message<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.label.fmt(f)
    }
}

/// A message's place in the protocol, which the receiver knows in advance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    /// The message's purpose.
    pub kind: Kind,
    /// Steps that the sender had taken, counted over the whole run.
    pub step: u32,
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} for step {}", self.kind, self.step)
    }
}

/// The purpose of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The sender's reading of the edge that this link runs along.
    Reading,
    /// The Paillier modulus, on its way down the tree.
    PublicKey,
    /// A one-time HPKE public key, on its way to the deputy.
    SeedRequest,
    /// The pads' seed, sealed to one such key.
    SealedSeed,
    /// The sender's state at the start of a step.
    State,
    /// A subtree's sum, on its way up.
    Sum,
    /// A value on its way down the tree: the paper's reset, or the sum of all states.
    Broadcast,
    /// One follower's padded values, on their way to the leader.
    Padded,
    /// The leader's answer in a reset: those values divided, and encrypted afresh.
    Rescaled,
    /// The leader's answer in an opening: those values divided, still padded.
    Opened,
    /// The high bits of the pad on the leader's result, from the deputy.
    OpeningPad,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Reading => "a reading",
            Self::PublicKey => "a public key",
            Self::SeedRequest => "a request for the seed",
            Self::SealedSeed => "a sealed seed",
            Self::State => "a state",
            Self::Sum => "a subtree's sum",
            Self::Broadcast => "a broadcast",
            Self::Padded => "a padded value",
            Self::Rescaled => "a rescaled value",
            Self::Opened => "an opened value",
            Self::OpeningPad => "an opening pad",
        })
    }
}

/// The contents of a message.
#[derive(Clone)]
pub enum Payload<V> {
    /// The sender's state less the receiver's, or `None` if the sender did not measure it.
    Reading(Option<Vector>),
    /// Ciphertexts, shared because a step sends the same ones to every neighbour.
    Values(Arc<[V]>),
    /// Non-negative integers in the clear.
    Numbers(Vec<Integer>),
    /// An HPKE key or ciphertext.
    Bytes(Vec<u8>),
}

impl<V> FromIterator<V> for Payload<V> {
    fn from_iter<I: IntoIterator<Item = V>>(values: I) -> Self {
        Self::Values(values.into_iter().collect())
    }
}

//! What neighbours say to each other.

use std::fmt;
use std::sync::Arc;

use blindfix_network::Vector;
use blindfix_paillier::Integer;

use crate::credentials::Signature;

/// One message on one link. A link delivers its messages once each, in order.
#[derive(Clone)]
pub struct Message<V> {
    /// Steps that the sender had taken, counted over the whole run; under `direct`, the pass.
    pub step: u32,
    /// What it says.
    pub body: Body<V>,
}

impl<V> Message<V> {
    /// What it is and when it belongs.
    pub fn label(&self) -> Label {
        Label {
            kind: self.body.kind(),
            step: self.step,
        }
    }
}

impl<V> fmt::Debug for Message<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.label().fmt(f)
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

/// Declares each kind of message once: its purpose, its contents, and what errors call it.
macro_rules! messages {
    ($($(#[$purpose:meta])+ $name:ident($contents:ty) = $called:literal,)+) => {
        /// What a message says. Ciphertexts are shared, since a step sends everyone the same.
        #[derive(Clone)]
        pub enum Body<V> {
            $($(#[$purpose])+ $name($contents),)+
        }

        /// A [`Body`] without its contents.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Kind {
            $($(#[$purpose])+ $name,)+
        }

        impl<V> Body<V> {
            /// Which kind it is.
            pub fn kind(&self) -> Kind {
                match self {
                    $(Self::$name(_) => Kind::$name,)+
                }
            }
        }

        impl fmt::Display for Kind {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self {
                    $(Self::$name => $called,)+
                })
            }
        }
    };
}

messages! {
    /// The sender's reading of the edge that this link runs along.
    Reading(OfferedReading) = "a reading",
    /// The Paillier modulus, on its way down the tree.
    PublicKey(OfferedKey) = "a public key",
    /// A one-time HPKE public key, on its way to the deputy.
    SeedRequest(Vec<u8>) = "a request for the seed",
    /// The pads' seed, sealed to one such key.
    SealedSeed(Vec<u8>) = "a sealed seed",
    /// The sender's state at the start of a step.
    State(Arc<[V]>) = "a state",
    /// A subtree's sum, on its way up.
    Sum(Arc<[V]>) = "a subtree's sum",
    /// A value on its way down the tree: the paper's reset, or the sum of all states.
    Broadcast(Arc<[V]>) = "a broadcast",
    /// One follower's padded values, on their way to the leader.
    Padded(Arc<[V]>) = "a padded value",
    /// The leader's answer in a reset: those values divided, and encrypted afresh.
    Rescaled(Arc<[V]>) = "a rescaled value",
    /// The leader's answer in an opening: those values divided, still padded.
    Opened(Vec<Integer>) = "an opened value",
    /// The high bits of the pad on the leader's result, from the deputy.
    OpeningPad(Vec<Integer>) = "an opening pad",
    /// Some words of a subtree's sum of shares, under masks, on their way up.
    MaskedSum(Vec<u128>) = "a masked sum",
    /// Some words of a subtree's totals, each under its owner's pad, on their way down.
    Totals(Vec<u128>) = "a list of totals",
    /// For a check: the sender's estimate, if the receiver holds a reading of their edge.
    Estimate(Option<Vector>) = "an estimate",
}

impl<V> Body<V> {
    /// The ciphertexts that it carries, if any.
    pub fn ciphertexts(&self) -> &[V] {
        match self {
            Self::State(values)
            | Self::Sum(values)
            | Self::Broadcast(values)
            | Self::Padded(values)
            | Self::Rescaled(values) => values,
            _ => &[],
        }
    }
}

/// One end's reading of an edge.
#[derive(Clone, Copy, Default)]
pub struct OfferedReading {
    /// The sender's state less the receiver's, or `None` if the sender did not measure it.
    pub value: Option<Vector>,
    /// Whether the sender can take the mean of two readings without rounding it to an `f64`.
    pub exact_mean: bool,
}

/// The leader's public key, as a parent passes it on.
#[derive(Clone)]
pub struct OfferedKey {
    /// N.
    pub modulus: Integer,
    /// Why to believe that it is the leader's.
    pub endorsement: Endorsement,
}

/// The leader's word for a key, or what became of it.
#[derive(Clone)]
pub enum Endorsement {
    /// The leader's signature.
    Signed(Box<Signature>),
    /// The agent of this name, on the way from the leader, passed the key on without one.
    DroppedBy(String),
    /// The sender knows nothing of signatures.
    Absent,
}

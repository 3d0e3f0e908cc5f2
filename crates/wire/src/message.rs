//! Protocol messages and phases, to and from their wire form.

use blindfix_network::Vector;
use blindfix_paillier::{Ciphertext, Integer};
use blindfix_protocol::{Kind, Label, Message, Payload, Phase};

use crate::{Malformed, pb};

/// Maps between one of the protocol's enumerations and its twin on the wire.
macro_rules! twins {
    ($name:ident, $unknown:literal: $($variant:ident),+) => {
        impl From<$name> for pb::$name {
            fn from(value: $name) -> Self {
                match value {
                    $($name::$variant => Self::$variant,)+
                }
            }
        }

        impl TryFrom<pb::$name> for $name {
            type Error = Malformed;

            fn try_from(value: pb::$name) -> Result<Self, Malformed> {
                match value {
                    $(pb::$name::$variant => Ok(Self::$variant),)+
                    pb::$name::Unspecified => Err(Malformed($unknown)),
                }
            }
        }
    };
}

twins!(Phase, "an unknown phase": Setup, Round, Reset, Open);
twins!(Kind, "a message of an unknown kind":
    Reading, PublicKey, SeedRequest, SealedSeed, State, Sum, Broadcast, Padded, Rescaled, Opened, OpeningPad);

impl pb::Message {
    /// The wire form of the message with this number on its link.
    pub fn new(sequence: u64, message: &Message<Ciphertext>) -> Self {
        let Label { kind, step } = message.label;
        let mut wire = Self {
            sequence,
            kind: pb::Kind::from(kind).into(),
            step,
            ..Self::default()
        };
        match &message.payload {
            Payload::Reading(reading) => wire
                .reading
                .extend(reading.iter().flat_map(Vector::as_slice)),
            Payload::Values(values) => wire
                .ciphertexts
                .extend(values.iter().map(Ciphertext::to_bytes)),
            Payload::Numbers(numbers) => wire.numbers.extend(numbers.iter().map(Integer::to_bytes)),
            Payload::Bytes(bytes) => wire.hpke.clone_from(bytes),
        }
        wire
    }
}

impl TryFrom<pb::Message> for Message<Ciphertext> {
    type Error = Malformed;

    /// Checks the form alone. The agent checks the contents, since that takes the key.
    fn try_from(wire: pb::Message) -> Result<Self, Malformed> {
        let label = Label {
            kind: wire.kind().try_into()?,
            step: wire.step,
        };
        let payload = match (
            &wire.reading[..],
            &wire.ciphertexts[..],
            &wire.numbers[..],
            &wire.hpke[..],
        ) {
            ([], [], [], []) => Payload::Reading(None),
            (reading, [], [], []) => {
                let reading = Vector::new(reading)
                    .map_err(|_| Malformed("a reading that is not 1 to 3 finite numbers"));
                Payload::Reading(Some(reading?))
            }
            ([], values, [], []) => values
                .iter()
                .map(|bytes| Ciphertext::from_bytes(bytes))
                .collect(),
            ([], [], numbers, []) => Payload::Numbers(
                numbers
                    .iter()
                    .map(|bytes| Integer::from_bytes(bytes))
                    .collect(),
            ),
            ([], [], [], _) => Payload::Bytes(wire.hpke),
            _ => return Err(Malformed("a message with more than one payload")),
        };
        Ok(Self { label, payload })
    }
}

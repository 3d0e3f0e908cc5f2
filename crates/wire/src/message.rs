//! Protocol messages and phases, to and from their wire form.

use blindfix_network::Vector;
use blindfix_paillier::{Ciphertext, Integer};
use blindfix_protocol::{
    Body, Endorsement, Kind, Message, OfferedKey, OfferedReading, Phase, WORDS_IN_A_MESSAGE,
};

use crate::dial::printable;
use crate::{FRAME_LIMIT, Malformed, pb};

const _: () = assert!(16 * WORDS_IN_A_MESSAGE + 64 <= FRAME_LIMIT);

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
    Reading, PublicKey, SeedRequest, SealedSeed, State, Sum, Broadcast, Padded, Rescaled, Opened, OpeningPad,
    MaskedSum, Totals, Estimate);

impl pb::Message {
    /// The wire form of the message with this number on its link.
    pub fn new(sequence: u64, message: &Message<Ciphertext>) -> Self {
        let body = &message.body;
        let mut wire = Self {
            sequence,
            kind: pb::Kind::from(body.kind()).into(),
            step: message.step,
            ciphertexts: body
                .ciphertexts()
                .iter()
                .map(Ciphertext::to_bytes)
                .collect(),
            ..Self::default()
        };
        match body {
            Body::Reading(OfferedReading { value, exact_mean }) => {
                wire.reading.extend(value.iter().flat_map(Vector::as_slice));
                wire.exact_mean = *exact_mean;
            }
            Body::PublicKey(key) => {
                wire.numbers.push(key.modulus.to_bytes());
                match &key.endorsement {
                    Endorsement::Signed(signature) => {
                        wire.signature = Some((**signature).clone().into())
                    }
                    Endorsement::DroppedBy(agent) => wire.unsigned_by.clone_from(agent),
                    Endorsement::Absent => {}
                }
            }
            Body::SeedRequest(bytes) | Body::SealedSeed(bytes) => wire.hpke.clone_from(bytes),
            Body::Opened(numbers) | Body::OpeningPad(numbers) => {
                wire.numbers.extend(numbers.iter().map(Integer::to_bytes));
            }
            Body::Estimate(value) => wire.reading.extend(value.iter().flat_map(Vector::as_slice)),
            Body::MaskedSum(words) | Body::Totals(words) => {
                wire.words
                    .extend(words.iter().flat_map(|word| word.to_le_bytes()));
            }
            Body::State(_)
            | Body::Sum(_)
            | Body::Broadcast(_)
            | Body::Padded(_)
            | Body::Rescaled(_) => {}
        }
        wire
    }
}

impl TryFrom<pb::Message> for Message<Ciphertext> {
    type Error = Malformed;

    /// Checks the form alone. The agent checks the contents, since that takes the key.
    fn try_from(wire: pb::Message) -> Result<Self, Malformed> {
        let payloads = [
            wire.reading.len(),
            wire.ciphertexts.len(),
            wire.numbers.len(),
            wire.hpke.len(),
            wire.words.len(),
        ];
        if payloads.iter().filter(|&&length| length > 0).count() > 1 {
            return Err(Malformed("a message with more than one payload"));
        }
        let ciphertexts = || {
            wire.ciphertexts
                .iter()
                .map(|bytes| Ciphertext::from_bytes(bytes))
                .collect()
        };
        let numbers = || {
            wire.numbers
                .iter()
                .map(|bytes| Integer::from_bytes(bytes))
                .collect::<Vec<_>>()
        };
        let vector = || match payloads.iter().sum() {
            0_usize => Ok(None),
            _ => Vector::new(&wire.reading)
                .map(Some)
                .map_err(|_| Malformed("a reading that is not 1 to 3 finite numbers")),
        };
        let words = || match wire.words.as_chunks() {
            (words, []) => Ok(words.iter().copied().map(u128::from_le_bytes).collect()),
            _ => Err(Malformed("a part of a word")),
        };
        let body = match wire.kind().try_into()? {
            Kind::Reading => Body::Reading(OfferedReading {
                value: vector()?,
                exact_mean: wire.exact_mean,
            }),
            Kind::PublicKey => {
                let [modulus] = numbers()
                    .try_into()
                    .map_err(|_| Malformed("a public key that is not one number"))?;
                let endorsement = match wire.signature {
                    Some(signature) => Endorsement::Signed(Box::new(signature.into())),
                    None if wire.unsigned_by.is_empty() => Endorsement::Absent,
                    None => Endorsement::DroppedBy(printable(&wire.unsigned_by)),
                };
                Body::PublicKey(OfferedKey {
                    modulus,
                    endorsement,
                })
            }
            Kind::SeedRequest => Body::SeedRequest(wire.hpke),
            Kind::SealedSeed => Body::SealedSeed(wire.hpke),
            Kind::State => Body::State(ciphertexts()),
            Kind::Sum => Body::Sum(ciphertexts()),
            Kind::Broadcast => Body::Broadcast(ciphertexts()),
            Kind::Padded => Body::Padded(ciphertexts()),
            Kind::Rescaled => Body::Rescaled(ciphertexts()),
            Kind::Opened => Body::Opened(numbers()),
            Kind::OpeningPad => Body::OpeningPad(numbers()),
            Kind::MaskedSum => Body::MaskedSum(words()?),
            Kind::Totals => Body::Totals(words()?),
            Kind::Estimate => Body::Estimate(vector()?),
        };
        Ok(Self {
            step: wire.step,
            body,
        })
    }
}

//! The first phase: neighbours agree on their readings, and the leader's key goes down the tree.

use std::sync::Arc;

use blindfix_network::Measurements;
use blindfix_paillier::Integer;
use rand_chacha::ChaCha20Rng;

use super::arithmetic::Scheme;
use super::context::{Context, next_phase};
use super::place::Place;
use super::readings::{agree, own_data};
use crate::credentials::Credentials;
use crate::exchange::{Links, due};
use crate::fault::{Fault, require};
use crate::measurements::OwnData;
use crate::message::{Body, Endorsement, OfferedKey, OfferedReading};
use crate::schedule::Sequence;

/// Makes the leader's secret key, or fetches it.
pub type KeySource<S> = Box<dyn FnOnce() -> Arc<<S as Scheme>::Secret> + Send + Sync>;

/// An agent that has checked its own data, and has not yet talked to anyone.
pub(crate) struct Setup<S: Scheme> {
    place: Place,
    own: OwnData,
    links: Links<S::Value>,
    key: Option<KeySource<S>>,
    credentials: Option<Arc<dyn Credentials>>,
    rng: ChaCha20Rng,
}

impl<S: Scheme> Setup<S> {
    pub fn new(
        place: Place,
        measurements: &Measurements,
        links: Links<S::Value>,
        key: Option<KeySource<S>>,
        credentials: Option<Arc<dyn Credentials>>,
        rng: ChaCha20Rng,
    ) -> Result<Self, Fault> {
        require(
            key.is_some() == place.parent().is_none(),
            "the root of its tree is not the leader",
        )?;
        Ok(Self {
            own: own_data(&place, measurements)?,
            place,
            links,
            key,
            credentials,
            rng,
        })
    }

    pub fn place(&self) -> &Place {
        &self.place
    }

    /// Waits for the launcher's word and sets up, for a run in which this agent encrypts that many
    /// values. The leader also gets its secret key.
    pub async fn run(
        mut self,
        encryptions: u64,
    ) -> Result<(Context<S>, Option<Arc<S::Secret>>), Fault> {
        let mut sequence = Sequence::new(self.place.schedule);
        next_phase(&self.links, &mut sequence, false).await?;
        let offer = |&value| {
            Body::Reading(OfferedReading {
                value,
                exact_mean: true,
            })
        };
        self.links
            .send_each(self.own.readings.iter().map(offer).enumerate());
        self.links.flush().await;
        // Making a key takes a while, which the links use to come up.
        let secret = self.key.take().map(|make| make());

        let everyone: Vec<usize> = (0..self.place.neighbours.len()).collect();
        let mut readings = Vec::with_capacity(everyone.len());
        for theirs in self.links.receive_each(&everyone, due!(Reading)).await? {
            let (neighbour, ours) = (
                &self.place.neighbours[theirs.from],
                self.own.readings[theirs.from],
            );
            readings.push(agree(&self.place, neighbour, ours, theirs.contents)?);
        }

        let (scheme, endorsement) = match &secret {
            Some(secret) => self.sign_key(S::of_secret(secret)),
            None => self.receive_key().await?,
        };
        let key = Body::PublicKey(OfferedKey {
            modulus: scheme.modulus().clone(),
            endorsement,
        });
        let children = self.place.children().into_iter();
        self.links
            .send_each(children.map(|(child, _)| (child, key.clone())));
        self.links.flush().await;
        let encryptor = scheme.encryptor(secret.clone(), encryptions, &mut self.rng);
        let Self {
            place,
            own,
            links,
            rng,
            ..
        } = self;
        let context = Context::new(
            place,
            links,
            sequence,
            (scheme, encryptor),
            rng,
            readings,
            own.anchor,
        );
        Ok((context, secret))
    }

    fn sign_key(&self, scheme: S) -> (S, Endorsement) {
        let credentials = self.credentials.as_ref();
        let signature = credentials.and_then(|own| own.sign(&statement(scheme.modulus())));
        let endorsement = signature.map_or(Endorsement::Absent, |signature| {
            Endorsement::Signed(signature.into())
        });
        (scheme, endorsement)
    }

    async fn receive_key(&mut self) -> Result<(S, Endorsement), Fault> {
        let Self { place, links, .. } = self;
        let parent = place.follower_parent()?;
        let offer = links.receive(parent, due!(PublicKey)).await?;
        let modulus = &offer.contents.modulus;
        let scheme = Some(modulus.clone())
            .filter(|modulus| modulus.bits() == place.key_size.bits())
            .and_then(S::of_modulus)
            .ok_or_else(|| links.malformed(&offer, "is not a key of the planned size"))?;
        let endorsement = match &offer.contents.endorsement {
            Endorsement::Absent => Endorsement::DroppedBy(place.neighbours[parent].name.clone()),
            endorsement => endorsement.clone(),
        };
        let pinned = self.credentials.as_ref().filter(|own| own.knows_everyone());
        match (pinned, &endorsement) {
            (Some(_), Endorsement::DroppedBy(agent)) => Err(Fault::UnsignedKey {
                agent: agent.clone(),
            }),
            (Some(pinned), Endorsement::Signed(signature))
                if !pinned.verifies(&place.leader, &statement(modulus), signature) =>
            {
                Err(links.malformed(&offer, "the leader has not signed for this run"))
            }
            _ => Ok((scheme, endorsement)),
        }
    }
}

fn statement(modulus: &Integer) -> Vec<u8> {
    [
        b"blindfix v1 Paillier key\0".as_slice(),
        &modulus.to_bytes(),
    ]
    .concat()
}

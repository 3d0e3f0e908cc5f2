//! The seed that the leader's neighbours share, and that the leader relays but cannot read.

use hpke::aead::ChaCha20Poly1305;
use hpke::kdf::HkdfSha256;
use hpke::kem::X25519HkdfSha256;
use hpke::{Deserializable, Kem, OpModeR, OpModeS, Serializable};
use rand::Rng;
use rand_chacha::ChaCha20Rng;
use zeroize::Zeroizing;

use crate::brief::LeaderRow;
use crate::fault::Fault;
use crate::mail::Mail;
use crate::message::{Kind, Payload};

type Exchange = X25519HkdfSha256;

const CONTEXT: &[u8] = b"blindfix v1 pad seed";

/// The position of the deputy among the leader's neighbours.
pub(super) const DEPUTY: usize = 0;

/// The source of one run's pads.
pub(super) struct Seed(pub Zeroizing<[u8; 32]>);

/// The leader's part: passes each request to the deputy, and each answer back.
pub(super) async fn relay<V>(mail: &Mail<V>) -> Result<(), Fault> {
    let others: Vec<usize> = (DEPUTY + 1..mail.brief.neighbours.len()).collect();
    for request in mail.receive_each(&others, Kind::SeedRequest).await? {
        mail.send(
            DEPUTY,
            Kind::SeedRequest,
            Payload::Bytes(mail.bytes(request)?),
        );
    }
    for to in others {
        let answer = mail.receive(DEPUTY, Kind::SealedSeed).await?;
        mail.send(to, Kind::SealedSeed, Payload::Bytes(mail.bytes(answer)?));
    }
    Ok(())
}

/// A neighbour's part: the deputy draws the seed, and the others ask for it.
pub(super) async fn obtain<V>(
    mail: &Mail<V>,
    leader: usize,
    row: &LeaderRow,
    rng: &mut ChaCha20Rng,
) -> Result<Seed, Fault> {
    if row.position != DEPUTY {
        let (private, public) = Exchange::gen_keypair_with_rng(rng);
        mail.send(
            leader,
            Kind::SeedRequest,
            Payload::Bytes(public.to_bytes().to_vec()),
        );
        let sealed = mail.bytes(mail.receive(leader, Kind::SealedSeed).await?)?;
        return unseal(&private, &sealed)
            .ok_or_else(|| mail.malformed(leader, Kind::SealedSeed, "does not open"));
    }
    let mut seed = Seed(Zeroizing::default());
    rng.fill_bytes(&mut *seed.0);
    for _ in 1..row.weights.len() {
        let public = mail.bytes(mail.receive(leader, Kind::SeedRequest).await?)?;
        let sealed = seal(&seed, &public, rng)
            .ok_or_else(|| mail.malformed(leader, Kind::SeedRequest, "holds no usable key"))?;
        mail.send(leader, Kind::SealedSeed, Payload::Bytes(sealed));
    }
    Ok(seed)
}

fn seal(seed: &Seed, public: &[u8], rng: &mut ChaCha20Rng) -> Option<Vec<u8>> {
    let public = <Exchange as Kem>::PublicKey::from_bytes(public).ok()?;
    let (key, body) = hpke::single_shot_seal_with_rng::<ChaCha20Poly1305, HkdfSha256, Exchange>(
        &OpModeS::Base,
        &public,
        CONTEXT,
        &*seed.0,
        &[],
        rng,
    )
    .ok()?;
    Some([&key.to_bytes()[..], &body].concat())
}

fn unseal(private: &<Exchange as Kem>::PrivateKey, sealed: &[u8]) -> Option<Seed> {
    type EncappedKey = <Exchange as Kem>::EncappedKey;
    let (key, body) = sealed.split_at_checked(EncappedKey::size())?;
    let key = EncappedKey::from_bytes(key).ok()?;
    let opened = hpke::single_shot_open::<ChaCha20Poly1305, HkdfSha256, Exchange>(
        &OpModeR::Base,
        private,
        &key,
        CONTEXT,
        body,
        &[],
    );
    let opened = Zeroizing::new(opened.ok()?);
    Some(Seed(Zeroizing::new(opened.as_slice().try_into().ok()?)))
}

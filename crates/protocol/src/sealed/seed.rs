//! The seed that the leader's neighbours share, and that the leader relays but cannot read.

use hpke::aead::ChaCha20Poly1305;
use hpke::kdf::HkdfSha256;
use hpke::kem::X25519HkdfSha256;
use hpke::{Deserializable, Kem, OpModeR, OpModeS, Serializable};
use rand::Rng;
use rand_chacha::ChaCha20Rng;
use zeroize::Zeroizing;

use super::terms::LeaderRow;
use crate::exchange::due;
use crate::fault::Fault;
use crate::iterative::{Context, Scheme};
use crate::message::Body;

type Exchange = X25519HkdfSha256;

const CONTEXT: &[u8] = b"blindfix v1 pad seed";

/// The position of the deputy among the leader's neighbours.
pub(super) const DEPUTY: usize = 0;

/// The source of one run's pads.
pub(super) struct Seed(pub Zeroizing<[u8; 32]>);

/// The leader's part: passes each request to the deputy, and each answer back.
pub(super) async fn relay<S: Scheme>(context: &Context<S>) -> Result<(), Fault> {
    let others: Vec<usize> = (DEPUTY + 1..context.place().neighbours.len()).collect();
    for request in context.receive_each(&others, due!(SeedRequest)).await? {
        context.send(DEPUTY, Body::SeedRequest(request.contents));
    }
    for to in others {
        let answer = context.receive(DEPUTY, due!(SealedSeed)).await?;
        context.send(to, Body::SealedSeed(answer.contents));
    }
    Ok(())
}

/// A neighbour's part: the deputy draws the seed, and the others ask for it.
pub(super) async fn obtain<S: Scheme>(
    context: &mut Context<S>,
    leader: usize,
    row: &LeaderRow,
) -> Result<Seed, Fault> {
    if row.position != DEPUTY {
        let (private, public) = Exchange::gen_keypair_with_rng(context.rng());
        context.send(leader, Body::SeedRequest(public.to_bytes().to_vec()));
        let sealed = context.receive(leader, due!(SealedSeed)).await?;
        return unseal(&private, &sealed.contents)
            .ok_or_else(|| context.malformed(&sealed, "does not open"));
    }
    let mut seed = Seed(Zeroizing::default());
    context.rng().fill_bytes(&mut *seed.0);
    for _ in 1..row.weights.len() {
        let request = context.receive(leader, due!(SeedRequest)).await?;
        let sealed = seal(&seed, &request.contents, context.rng())
            .ok_or_else(|| context.malformed(&request, "holds no usable key"))?;
        context.send(leader, Body::SealedSeed(sealed));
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

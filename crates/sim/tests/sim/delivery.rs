//! Any order of arrival gives the same result, and any damage gives an error.

use std::collections::{BTreeMap, VecDeque};

use blindfix_protocol::{Body, Integer, Kind};
use blindfix_sim::{Envelope, Simulator};
use proptest::prelude::*;
use rand::SeedableRng;
use rand::seq::IteratorRandom;
use rand_chacha::ChaCha20Rng;

use crate::support::*;

type Post = Vec<Envelope<Integer>>;

/// Delivers one message at a time from a link chosen at random. Only each link keeps its order.
fn shuffling(seed: u64) -> impl FnMut(Post) -> Post {
    let mut rng = ChaCha20Rng::seed_from_u64(seed);
    let mut links = BTreeMap::<_, VecDeque<_>>::new();
    move |sent| {
        for envelope in sent {
            links
                .entry((envelope.from, envelope.to))
                .or_default()
                .push_back(envelope);
        }
        let busy = links.values_mut().filter(|link| !link.is_empty());
        busy.choose(&mut rng)
            .and_then(VecDeque::pop_front)
            .into_iter()
            .collect()
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_order_of_arrival_does_not_matter(shape in shapes(7), seed: u64, variant in 0..3) {
        let free = generated(shape, 2, seed);
        let (network, options) = match variant {
            0 => (free, paper(|_| ())),
            1 => (free, reveal_all()),
            _ => (anchored(&free, &[0]), reveal_all()),
        };
        let plan = plan(&network, 1, &options);
        let shuffled = Simulator::plain(&network, &plan).unwrap().run_through(shuffling(seed)).unwrap();
        prop_assert_eq!(values(&shuffled), values(&plain(&network, &plan)));
    }
}

/// The error of a run in which `damage` replaces the first message of this kind.
fn error_after(kind: Kind, damage: impl Fn(Envelope<Integer>) -> Post) -> String {
    let network = generated(blindfix_network::generate::Shape::Ring { agents: 7 }, 1, 1);
    let plan = plan(&network, 0, &reveal_all());
    let mut done = false;
    let medium = |sent: Post| {
        let pass = |envelope: Envelope<Integer>| {
            let is_first =
                envelope.message.body.kind() == kind && !std::mem::replace(&mut done, true);
            if is_first {
                damage(envelope)
            } else {
                vec![envelope]
            }
        };
        sent.into_iter().flat_map(pass).collect()
    };
    let result = Simulator::plain(&network, &plan)
        .unwrap()
        .run_through(medium);
    result
        .err()
        .unwrap_or_else(|| panic!("damage to {kind} went unnoticed"))
        .to_string()
}

const KINDS: [Kind; 11] = [
    Kind::Reading,
    Kind::PublicKey,
    Kind::SeedRequest,
    Kind::SealedSeed,
    Kind::State,
    Kind::Sum,
    Kind::Broadcast,
    Kind::Padded,
    Kind::Rescaled,
    Kind::Opened,
    Kind::OpeningPad,
];

/// Gives a message contents of the wrong size.
fn spoil(body: &mut Body<Integer>) {
    match body {
        Body::Reading(offer) => offer.value = blindfix_network::Vector::new(&[0.0; 3]).ok(),
        Body::PublicKey(key) => key.modulus = Integer::default(),
        Body::SeedRequest(bytes) | Body::SealedSeed(bytes) => bytes.clear(),
        Body::State(values)
        | Body::Sum(values)
        | Body::Broadcast(values)
        | Body::Padded(values)
        | Body::Rescaled(values) => *values = [].into(),
        Body::Opened(numbers) | Body::OpeningPad(numbers) => numbers.clear(),
        Body::MaskedSum(words) | Body::Totals(words) => words.clear(),
        Body::Estimate(value) => *value = None,
    }
}

#[test]
fn no_message_can_be_lost_or_repeated_unnoticed() {
    for kind in KINDS {
        assert!(error_after(kind, |_| Vec::new()).starts_with("agent "));
        assert!(error_after(kind, |envelope| vec![envelope; 2]).starts_with("agent "));
    }
}

#[test]
fn a_wrong_step_or_payload_names_the_sender() {
    for kind in KINDS {
        let late = error_after(kind, |mut envelope| {
            envelope.message.step += 1;
            vec![envelope]
        });
        assert!(
            late.contains("neighbour ") && late.contains("was due"),
            "{late}"
        );
        let empty = error_after(kind, |mut envelope| {
            spoil(&mut envelope.message.body);
            vec![envelope]
        });
        assert!(empty.contains(&format!("sent {kind} that")), "{empty}");
    }
}

#[test]
fn a_flood_is_refused() {
    let error = error_after(Kind::State, |envelope| vec![envelope; 1000]);
    assert!(error.contains("ran ahead"), "{error}");
}

#[test]
fn a_state_replaced_by_noise_gives_no_estimate() {
    let error = error_after(Kind::Sum, |mut envelope| {
        envelope.message.body = Body::Sum([Integer::from(3_u64).pow(1290)].into());
        vec![envelope]
    });
    assert!(
        error.contains("larger than any readings within the bound can explain"),
        "{error}"
    );
}

//! Privacy as behaviour: what a curious party can do with everything that it received.
//!
//! Each check is also shown to fail on a run that does leak.

mod attack;
mod audit;
mod freshness;

use std::collections::BTreeMap;

use blindfix_network::Network;
use blindfix_paillier::{Ciphertext, Integer};
use blindfix_protocol::{Body, Brief, Kind, Plan, Reveal};
use blindfix_sim::Envelope;

use crate::support::*;
use attack::{Sighting, solve, true_inputs};

type Record = [Envelope<Ciphertext>];

/// Each neighbour of the leader, "a", has another neighbour, and "f" is three hops away.
/// Sigmas of many digits get long weights, so that even a short run has resets.
fn village() -> Network {
    network(&[
        ("a", "b", 1.37, 0.100_031_7),
        ("a", "c", -4.21, 0.500_027_1),
        ("b", "c", -5.49, 0.300_014_3),
        ("b", "d", 7.03, 0.200_059_9),
        ("c", "e", 2.66, 0.1),
        ("d", "e", -9.87, 0.5),
        ("e", "f", 3.58, 0.3),
    ])
}

fn ciphertexts(envelope: &Envelope<Ciphertext>) -> &[Ciphertext] {
    envelope.message.body.ciphertexts()
}

/// How many followers' inputs the leader's key recovers from the first round's states in `seen`.
fn inputs_recovered(
    network: &Network,
    plan: &Plan,
    record: &Record,
    seen: impl Fn(&Envelope<Ciphertext>) -> bool,
) -> usize {
    let in_first_round = |envelope: &&Envelope<Ciphertext>| {
        let label = envelope.message.label();
        label.kind == Kind::State && label.step < plan.schedule().round_length.min(10)
    };
    let sighting = |envelope: &Envelope<Ciphertext>| Sighting {
        agent: envelope.from,
        step: envelope.message.label().step as usize,
        state: KEY.decrypt_all(&[&ciphertexts(envelope)[0]])[0].centred(KEY.public().modulus()),
    };
    let sightings: Vec<_> = record
        .iter()
        .filter(in_first_round)
        .filter(|envelope| seen(envelope))
        .map(sighting)
        .collect();
    let (guess, truth) = (solve(plan, &sightings), true_inputs(network, plan));
    (1..truth.len())
        .filter(|&follower| guess[follower] == truth[follower])
        .count()
}

#[test]
fn under_paper_the_leader_recovers_every_input() {
    let network = village();
    let plan = plan(&network, 0, &paper(|o| o.rounds = 1));
    let record = recorded(&network, &plan, 1);
    assert_eq!(
        inputs_recovered(&network, &plan, &record, |envelope| envelope.to == 0),
        5
    );
}

#[test]
fn under_sealed_it_recovers_none_unless_it_overhears_followers() {
    let network = village();
    let plan = plan(&network, 0, &sealed(|_| ()));
    let record = recorded(&network, &plan, 1);
    assert_eq!(
        inputs_recovered(&network, &plan, &record, |envelope| envelope.to == 0),
        0
    );
    let same_states_unpadded =
        |envelope: &Envelope<Ciphertext>| [(1, 3), (2, 4)].contains(&(envelope.from, envelope.to));
    assert_eq!(
        inputs_recovered(&network, &plan, &record, same_states_unpadded),
        5
    );
}

/// Whether all that the leader can decrypt lies far from zero and far apart, as uniform numbers
/// do. Every true value is below N/2^64, so a missing or repeated pad would show.
fn has_a_fresh_pad_on_everything(record: &Record) -> bool {
    let modulus = KEY.public().modulus();
    let received = record
        .iter()
        .filter(|envelope| envelope.to == 0)
        .flat_map(ciphertexts);
    let mut seen = KEY.decrypt_all(&received.collect::<Vec<_>>());
    seen.extend([Integer::default(), modulus.clone()]);
    seen.sort();
    seen.windows(2)
        .all(|pair| &pair[1] - &pair[0] > modulus >> 60)
}

#[test]
fn no_pad_is_missing_or_used_twice_over_steps_axes_resets_and_runs() {
    let flat = altered(&village(), |row| row.value.push(0.5), &[]);
    let options = sealed(|o| (o.tolerance, o.reveal) = (1e-6, Reveal::All));
    let mut record = Vec::new();
    for (seed, network) in (1..).zip([&anchored(&flat, &[1]), &flat]) {
        record.extend(recorded(network, &plan(network, 0, &options), seed));
    }
    for kind in [Kind::State, Kind::Sum, Kind::Padded, Kind::Rescaled] {
        assert!(
            record
                .iter()
                .any(|envelope| envelope.message.label().kind == kind),
            "{kind}"
        );
    }
    assert!(has_a_fresh_pad_on_everything(&record));
    assert!(!has_a_fresh_pad_on_everything(&recorded(
        &flat,
        &plan(&flat, 0, &paper(|o| o.rounds = 1)),
        1
    )));
}

#[test]
fn the_leader_is_not_told_the_low_bits_of_its_pad() {
    let network = village();
    let plan = plan(&network, 0, &sealed(|o| o.tolerance = 1e-2));
    let Brief::Sealed(_, terms) = plan.brief(0) else {
        unreachable!()
    };
    let schedule = plan.schedule();
    let last_round = schedule.steps - schedule.steps_after(schedule.rounds() - 1);
    let pads: Vec<_> = recorded(&network, &plan, 1)
        .into_iter()
        .filter(|e| e.message.label().kind == Kind::OpeningPad)
        .collect();
    let [Envelope { message, .. }] = &pads[..] else {
        panic!("the deputy alone sends one")
    };
    let Body::OpeningPad(high_bits) = &message.body else {
        panic!("it is in the clear")
    };
    assert!(high_bits[0].bits() <= 2048 - last_round * terms.shift - 40);
}

/// Whether a ciphertext, or the ratio or product of two, is 1 + mN for some m other than zero.
/// That is so exactly when their randomness, which is all that remains modulo N, cancels.
fn exposes_a_number<'a>(seen: impl Iterator<Item = &'a Ciphertext>) -> bool {
    let key = KEY.public();
    let (negate, zero) = (key.plan(&[Integer::from(-1_i64)]), key.zero());
    let inverses = |value: &Ciphertext| [value.clone(), key.combine(&negate, &[value]).unwrap()];
    let mut by_randomness = BTreeMap::new();
    seen.flat_map(inverses).chain([zero]).any(|value| {
        let value = value.as_integer();
        by_randomness
            .insert(value.modulo(key.modulus()), value.clone())
            .is_some_and(|other| other != *value)
    })
}

#[test]
fn no_follower_can_read_a_number_without_the_key() {
    let (free, with_anchors) = (village(), anchored(&village(), &[2, 5]));
    let fine = sealed(|o| (o.tolerance, o.reveal) = (1e-13, Reveal::All));
    for (network, options) in [
        (&free, paper(|o| o.rounds = 3)),
        (&free, fine.clone()),
        (&with_anchors, fine),
    ] {
        let plan = plan(network, 0, &options);
        assert!(plan.schedule().rounds() > 1);
        let record = recorded(network, &plan, 1);
        for follower in 1..6 {
            // What it sent counts too, except where it added the pad itself.
            let known = |e: &&Envelope<Ciphertext>| {
                e.to == follower
                    || (e.from == follower
                        && e.to != 0
                        && e.message.label().kind != Kind::Broadcast)
            };
            assert!(
                !exposes_a_number(record.iter().filter(known).flat_map(ciphertexts)),
                "{follower}"
            );
        }
    }
}

#[test]
fn a_number_added_without_fresh_randomness_would_be_noticed() {
    let key = KEY.public();
    let before = key.encrypt(&Integer::from(5_u64), &mut rand::rng());
    let after = key.add_known(&before, &Integer::from(7_u64));
    assert!(exposes_a_number([&before, &after].into_iter()));
    assert!(!exposes_a_number([&before, &before].into_iter()));
}

#[test]
fn debug_output_holds_no_reading_or_estimate() {
    let network = village();
    let plan = plan(&network, 0, &reveal_all());
    let outcome = plain(&network, &plan);
    let shown = format!(
        "{network:?} {:?} {plan:?} {outcome:?}",
        network.measurements(0)
    );
    let estimate = format!("{:?}", values(&outcome)[0][0]);
    for secret in ["1.37", "4.21", &estimate[..6]] {
        assert!(!shown.contains(secret), "{secret}");
    }
}

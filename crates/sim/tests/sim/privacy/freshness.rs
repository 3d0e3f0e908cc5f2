//! Randomness is new where it must be, and an opening shows no more than the tolerance needs.

use std::collections::BTreeSet;

use blindfix_paillier::Integer;
use blindfix_protocol::{Body, Kind, Reveal};
use blindfix_sim::{Envelope, Simulator};

use super::{ciphertexts, village};
use crate::support::*;

#[test]
fn two_runs_under_one_key_share_no_ciphertext_but_the_public_zero() {
    let network = village();
    let plan = plan(
        &network,
        0,
        &sealed(|o| (o.tolerance, o.reveal) = (1e-2, Reveal::All)),
    );
    let seen = |seed| -> BTreeSet<Integer> {
        let record = recorded(&network, &plan, seed);
        let values = record.iter().flat_map(ciphertexts);
        // All that remains of a ciphertext modulo N is its randomness.
        values
            .map(|value| value.as_integer().modulo(KEY.public().modulus()))
            .collect()
    };
    let (first, second) = (seen(1), seen(2));
    assert!(first.len() > 100);
    assert!(first.intersection(&second).eq([&Integer::from(1_u64)]));
}

#[test]
fn a_wrong_pad_gives_an_error_and_no_estimate() {
    let network = village();
    let plan = plan(&network, 0, &sealed(|_| ()));
    let wrong = &Integer::from(3_u64).pow(1291);
    for kind in [Kind::State, Kind::Sum, Kind::OpeningPad] {
        let mut is_first = true;
        let medium = |mut sent: Vec<Envelope<Integer>>| {
            for envelope in sent
                .iter_mut()
                .filter(|e| e.to == 0 && e.message.body.kind() == kind)
            {
                match &mut envelope.message.body {
                    _ if !std::mem::take(&mut is_first) => {}
                    Body::State(values) | Body::Sum(values) => {
                        *values = [&values[0] + wrong].into()
                    }
                    Body::OpeningPad(pads) => pads[0] = wrong >> 200,
                    _ => unreachable!(),
                }
            }
            sent
        };
        let error = Simulator::plain(&network, &plan)
            .unwrap()
            .run_through(medium)
            .unwrap_err();
        assert!(
            error.to_string().contains("larger than any readings"),
            "{kind}: {error}"
        );
    }
}

#[test]
fn a_coarse_tolerance_gets_a_coarse_opening() {
    let network = anchored(&village(), &[5]);
    for tolerance in [4.0, 1e3, 1e9, 1e300] {
        let plan = plan(
            &network,
            0,
            &sealed(|o| (o.tolerance, o.reveal) = (tolerance, Reveal::All)),
        );
        let outcome = plain(&network, &plan);
        let resolution = 2_f64.powi(tolerance.log2().floor() as i32 - 8);
        assert!(
            values(&outcome)[..5]
                .iter()
                .all(|value| value[0] % resolution == 0.0),
            "{tolerance}"
        );
        assert!(worst_error(&network, &outcome) <= tolerance);
    }
}

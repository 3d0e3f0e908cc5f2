//! Encryption changes nothing: every ciphertext holds the plain run's integer, exactly.

use std::sync::Arc;

use blindfix_network::Network;
use blindfix_network::generate::Shape;
use blindfix_paillier::{Integer, KeySize};
use blindfix_protocol::{Plan, ResetWeight, Residues};
use blindfix_sim::Simulator;
use proptest::prelude::*;
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;

use crate::support::*;

/// Each agent's first `steps` states, as the two runs have them. The leader's are without its pad.
fn states(network: &Network, plan: &Plan, steps: usize) -> [Vec<Integer>; 2] {
    let modulus = KEY.public().modulus();
    let secret = Arc::new(Residues::new(modulus.clone()));
    let mut clear =
        Simulator::<Residues>::new(network, plan, secret, ChaCha20Rng::seed_from_u64(1))
            .unwrap()
            .traced();
    let mut hidden = encrypted(network, plan, 2).traced();
    clear.run(|_| ()).unwrap();
    hidden.run(|_| ()).unwrap();

    macro_rules! unpadded {
        ($traces:expr, $open:expr) => {{
            let (traces, leader) = ($traces, plan.tree().root());
            let deputy = &traces[plan.topology().links(leader)[0].agent];
            let mut states = Vec::new();
            for (agent, trace) in traces.iter().enumerate() {
                for (snapshot, beside) in trace.iter().zip(deputy).take(steps) {
                    let pad = beside.leader_pad.first().filter(|_| agent == leader);
                    let state: Integer = $open(&snapshot.state[0]);
                    states.push((&state - pad.unwrap_or(&Integer::default())).centred(modulus));
                }
            }
            states
        }};
    }
    [
        unpadded!(clear.take_traces(), Integer::clone),
        unpadded!(hidden.take_traces(), |state| KEY
            .decrypt_all(&[state])
            .remove(0)),
    ]
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn paper_holds_the_plain_integers_through_resets(shape in shapes(6), seed: u64, weight in 0.0..6.0) {
        let network = generated(shape, 1, seed);
        let options = paper(|o| (o.k_iter, o.rounds, o.reset) = (4, 3, ResetWeight::Custom(weight)));
        let [clear, hidden] = states(&network, &plan(&network, 1, &options), usize::MAX);
        prop_assert_eq!(clear.len(), 14 * network.topology().agents());
        prop_assert!(clear == hidden);
    }

    /// A reset rounds up or down by its pad, so only the first round can be equal to the bit.
    #[test]
    fn sealed_holds_the_plain_integers(shape in shapes(5), seed: u64) {
        let network = generated(shape, 1, seed);
        let plan = plan(&network, 1, &sealed(|o| o.tolerance = 1e-2));
        let [clear, hidden] = states(&network, &plan, plan.schedule().round_length as usize);
        prop_assert!(clear.iter().any(|state| !state.is_zero()));
        prop_assert!(clear == hidden);
    }
}

#[test]
fn sealed_reaches_the_optimum_through_resets_with_and_without_anchors() {
    let free = generated(Shape::Path { agents: 6 }, 2, 3);
    for network in [anchored(&free, &[0]), anchored(&free, &[4, 5]), free] {
        let plan = plan(&network, 0, &reveal_all());
        let outcome = encrypted(&network, &plan, 1).run(|_| ()).unwrap();
        assert!(outcome.rounds > 1);
        assert!(worst_error(&network, &outcome) <= 1e-6);
    }
}

#[test]
fn larger_keys_give_the_same_answer() {
    let network = random(3, 1, 1);
    for size in [KeySize::Bits3072, KeySize::Bits4096] {
        let mut options = reveal_all();
        options.key_size = size;
        let outcome =
            blindfix_sim::encrypted(&network, &plan(&network, 0, &options), |_| ()).unwrap();
        assert!(worst_error(&network, &outcome) <= 1e-6);
    }
}

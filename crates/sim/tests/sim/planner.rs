//! What the planner promises, and what it refuses.

use blindfix_network::Network;
use blindfix_network::generate::Shape;
use blindfix_protocol::{Options, Plan, ProtocolPlan, Refusal, ResetWeight};
use blindfix_sim::{Envelope, Simulator};

use crate::support::*;

fn refusal(network: &Network, bound: f64, options: &Options) -> Refusal {
    Plan::new(network.topology().clone(), 0, bound, options).unwrap_err()
}

#[test]
fn the_planned_traffic_is_what_a_run_sends() {
    let free = generated(
        Shape::Grid {
            rows: 3,
            columns: 4,
        },
        2,
        1,
    );
    let (led_by_anchor, with_anchors) = (anchored(&free, &[0]), anchored(&free, &[1, 11]));
    let runs = [
        (&free, paper(|_| ())),
        (&free, paper(|o| o.rounds = 1)),
        (&free, sealed(|_| ())),
        (&free, reveal_all()),
        (&led_by_anchor, reveal_all()),
        (&with_anchors, sealed(|_| ())),
        (&with_anchors, reveal_all()),
    ];
    for (network, options) in runs {
        let plan = plan(network, 0, &options);
        let mut ciphertexts = 0;
        let count = |sent: Vec<Envelope<_>>| {
            for envelope in &sent {
                ciphertexts += envelope.message.body.ciphertexts().len() as u64;
            }
            sent
        };
        let outcome = Simulator::plain(network, &plan)
            .unwrap()
            .run_through(count)
            .unwrap();
        let traffic = plan.traffic();
        assert_eq!(
            (traffic.messages, traffic.ciphertexts),
            (outcome.messages, ciphertexts),
            "{options:?}"
        );
        assert_eq!(
            (plan.schedule().steps, plan.schedule().rounds()),
            (outcome.steps, outcome.rounds)
        );
    }
}

/// Pinned daemons repeat the planner, so any change here needs a new version of it.
#[test]
fn small_weights_give_these_scales_steps_and_rounds() {
    let irregular = network(&[
        ("a", "b", 1.0, 0.00078811),
        ("b", "c", 1.0, 0.001097643),
        ("c", "d", 1.0, 0.000671156),
        ("d", "a", 1.0, 0.000894427),
    ]);
    let networks = [
        generated(Shape::Ring { agents: 36 }, 1, 1),
        generated(Shape::Path { agents: 50 }, 1, 1),
        anchored(&random(20, 1, 1), &[3]),
        irregular,
    ];
    let planned = networks.map(|network| {
        let plan = plan(&network, 0, &sealed(|_| ()));
        let ProtocolPlan::Sealed(details) = plan.for_protocol() else {
            unreachable!()
        };
        (
            details.shift,
            plan.schedule().steps,
            plan.schedule().rounds(),
        )
    });
    assert_eq!(
        planned,
        [(16, 748, 7), (16, 1682, 15), (17, 99, 1), (24, 15, 1)]
    );
}

#[test]
fn each_refusal_names_its_cause() {
    let network = random(6, 1, 1);
    let cases = [
        (0.0, sealed(|_| ()), "the bound must be a positive number"),
        (
            f64::NAN,
            paper(|_| ()),
            "the bound must be a positive number",
        ),
        (
            f64::INFINITY,
            sealed(|_| ()),
            "the bound must be a positive number",
        ),
        (32.0, sealed(|o| o.tolerance = -1.0), "--tolerance must be"),
        (
            32.0,
            sealed(|o| o.tolerance = f64::INFINITY),
            "--tolerance must be",
        ),
        (
            32.0,
            sealed(|o| o.tolerance = 1e-15),
            "finer than a 64-bit float can hold",
        ),
        (
            32.0,
            sealed(|o| o.max_steps = 3),
            "more than the limit of 3",
        ),
        (
            1e-300,
            sealed(|o| o.tolerance = 1e-314),
            "finer than a 64-bit float can hold",
        ),
        (32.0, paper(|o| o.scale = 0), "--scale must be"),
        (32.0, paper(|o| o.k_iter = 0), "--k-iter must be"),
        (32.0, paper(|o| o.rounds = 0), "--rounds must be"),
        (32.0, paper(|o| o.alpha = Some(9.0)), "would not converge"),
        (
            32.0,
            paper(|o| o.reset = ResetWeight::Custom(-1.0)),
            "--reset must be",
        ),
        (
            32.0,
            paper(|o| o.stop_below = Some(0.0)),
            "--stop-below must be",
        ),
    ];
    for (bound, options, expected) in cases {
        let message = refusal(&network, bound, &options).to_string();
        assert!(message.contains(expected), "{message}");
    }
    let with_anchor = refusal(&anchored(&network, &[1]), 32.0, &paper(|_| ()));
    assert!(matches!(with_anchor, Refusal::PaperHasNoAnchors));
}

#[test]
fn one_poor_link_between_two_good_halves_takes_too_many_steps() {
    let network = network(&[
        ("a", "b", 1.0, 0.001),
        ("b", "c", 1.0, 10.0),
        ("c", "d", 1.0, 0.001),
    ]);
    let refusal = refusal(&network, 1.0, &sealed(|_| ()));
    assert!(
        matches!(
            refusal,
            Refusal::TooManySteps {
                needed: 100_001..,
                ..
            }
        ),
        "{refusal}"
    );
}

#[test]
fn the_widest_sigmas_and_the_finest_tolerance_leave_room_for_one_step_a_round() {
    let network = network(&[("a", "b", 3e-291, 1.1e-30), ("b", "c", 6e-291, 0.9e30)]);
    let plan = plan(&network, 0, &sealed(|o| o.tolerance = 1e-304));
    assert_eq!(plan.schedule().round_length, 1);
    assert!(farthest(&values(&plain(&network, &plan))[0], &[-4e-291]) <= 1e-304);
}

#[test]
fn the_advised_k_iter_is_the_largest_that_is_accepted_and_it_runs() {
    let network = random(6, 1, 1);
    let with = |k_iter| paper(|o| (o.k_iter, o.rounds, o.scale) = (k_iter, 2, 1_000_000));
    let Refusal::Overflow { largest, .. } = refusal(&network, network.default_bound(), &with(500))
    else {
        panic!("500 steps at 20 bits each fit into 2048 bits");
    };
    assert!(matches!(
        refusal(&network, network.default_bound(), &with(largest + 1)),
        Refusal::Overflow { .. }
    ));
    let estimate = values(&plain(&network, &plan(&network, 0, &with(largest)))).remove(0);
    assert!(farthest(&estimate, network.optimum().unwrap()[0].as_slice()) < 0.1);
}

#[test]
fn a_weight_rounded_to_zero_gives_a_warning() {
    let network = network(&[
        ("a", "b", 1.0, 0.01),
        ("b", "c", 1.0, 0.01),
        ("a", "c", 2.0, 5.0),
    ]);
    let warnings = |scale| plan(&network, 0, &paper(|o| o.scale = scale)).warnings();
    assert!(warnings(1000)[0].contains(r#"1 of 3 edges into zero, the first between "a" and "c""#));
    assert!(warnings(1_000_000_000).is_empty());
}

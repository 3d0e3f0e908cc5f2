//! A launcher that deviates gets no usable sum.

use std::sync::Arc;

use blindfix_protocol::{Answer, Attendance, Body, Holders, Pass, SignedKey};
use blindfix_sim::Simulator;

use super::{Frozen, Record, direct, fault, first_axis};
use crate::support::*;

/// Signs any key as the agent with this number.
type Signer<'a> = &'a dyn Fn(usize, [u8; 32]) -> SignedKey;

#[track_caller]
fn assert_no_sum((answers, record): (Vec<Option<Answer>>, Record), agent: usize, why: &str) {
    assert!(fault(&answers[agent]).contains(why), "{:?}", answers[agent]);
    assert!(answers.iter().all(|answer| first_axis(answer).is_none()));
    assert!(
        !record
            .iter()
            .any(|envelope| matches!(envelope.message.body, Body::Totals(_)))
    );
}

#[test]
fn different_censuses_options_or_pass_numbers_give_masks_that_do_not_cancel() {
    let network = random(7, 1, 1);
    let plan_of = |collusion| {
        plan(
            &network,
            0,
            &direct(|o| (o.min_agents, o.collusion) = (Some(2), collusion)),
        )
    };
    let (plan, other_plan) = (plan_of(63), plan_of(62));
    let tree = plan.tree();
    let is_spare = |edge: &blindfix_network::Edge| {
        tree.parent(edge.from) != Some(edge.to) && tree.parent(edge.to) != Some(edge.from)
    };
    let spare = network
        .topology()
        .edges()
        .iter()
        .position(is_spare)
        .unwrap();

    let other_census = Frozen::honest(&network, &plan).pass(1, |agent, pass| {
        if agent == 3 {
            Arc::make_mut(&mut pass.census).edges[spare] = Holders::default();
        }
    });
    assert_no_sum(other_census, 0, "do not cancel");
    let mut misinformed = Frozen::new(&network, &plan, |agent, brief, _| {
        if agent == 3 {
            *brief = other_plan.brief(3);
        }
    });
    assert_no_sum(misinformed.pass(1, |_, _| ()), 0, "do not cancel");
    let (answers, _) =
        Frozen::honest(&network, &plan).pass(1, |agent, pass| pass.number += u32::from(agent == 3));
    assert!(answers.iter().all(|answer| first_axis(answer).is_none()));
}

#[test]
fn a_swapped_repeated_weak_or_missing_key_is_refused_before_anything_is_sent() {
    let network = random(5, 1, 1);
    let plan = plan(&network, 0, &direct(|_| ()));
    let refusal = |why: &str, alter: &dyn Fn(&mut Pass, Signer)| {
        let mut identities = Vec::new();
        let mut frozen = Frozen::new(&network, &plan, |_, _, own| {
            identities.extend(own.credentials.clone())
        });
        // The launcher may have accomplices, who sign what it likes.
        let signed = |agent: usize, public: [u8; 32]| {
            let statement = [b"blindfix v1 one-time key of direct\0".as_slice(), &public].concat();
            SignedKey {
                public,
                signature: identities[agent].sign(&statement).unwrap(),
            }
        };
        let (answers, record) = frozen.pass(1, |agent, pass| {
            if agent == 2 {
                alter(pass, &signed);
            }
        });
        assert!(record.iter().all(|envelope| envelope.from != 2));
        assert_no_sum((answers, record), 2, why);
    };
    refusal("is not signed", &|pass, signed| {
        pass.keys[0].1 = signed(pass.keys[1].0, [9; 32])
    });
    refusal("is not signed", &|pass, _| pass.keys[0].1.public[0] ^= 1);
    refusal("the same as another", &|pass, signed| {
        pass.keys[1].1 = signed(pass.keys[1].0, pass.keys[0].1.public)
    });
    refusal("secret zero", &|pass, signed| {
        pass.keys[0].1 = signed(pass.keys[0].0, [0; 32])
    });
    refusal("was not sent", &|pass, _| drop(pass.keys.pop()));
}

#[test]
fn a_pass_cannot_be_replayed_and_frozen_readings_serve_once() {
    let network = random(5, 1, 1);
    let plan = plan(&network, 0, &direct(|_| ()));
    let mut frozen = Frozen::honest(&network, &plan);
    assert!(
        frozen
            .pass(5, |_, _| ())
            .0
            .iter()
            .all(|answer| first_axis(answer).is_some())
    );
    for (refreeze, number) in [(false, 6), (true, 5), (true, 4)] {
        if refreeze {
            frozen.freeze();
        }
        let (answers, record) = frozen.pass(number, |_, _| ());
        assert!(
            record.is_empty()
                && answers
                    .iter()
                    .all(|answer| fault(answer).contains("out of turn"))
        );
    }
}

#[test]
fn each_agent_holds_the_census_to_the_graphs_rule_and_to_its_own_entries() {
    let network = anchored(&random(5, 1, 1), &[1]);
    let plan = plan(&network, 0, &direct(|_| ()));
    let first = network.topology().edges()[0];
    let refusal = |agent, why, alter: fn(&mut blindfix_protocol::Census)| {
        let passed = Frozen::honest(&network, &plan)
            .pass(1, |_, pass| alter(Arc::make_mut(&mut pass.census)));
        assert_no_sum(passed, agent, why);
    };
    refusal(3, "allows no absences", |census| {
        census.agents[4] = Attendance::Absent
    });
    refusal(3, "no anchor value", |census| {
        census.agents[1] = Attendance::Present
    });
    refusal(3, "neither end has a reading", |census| {
        census.edges[0] = Holders::default()
    });
    refusal(3, "not of its graph", |census| census.edges.truncate(1));
    refusal(first.from, "wrong about what this agent holds", |census| {
        census.edges[0] = Holders {
            from: false,
            to: true,
        }
    });
}

#[test]
fn a_damaged_sum_stops_the_run() {
    let network = random(5, 1, 1);
    let plan = plan(&network, 0, &direct(|_| ()));
    let error = |damage: fn(&mut Vec<u128>)| {
        let medium = |mut sent: Record| {
            if let Some(Body::MaskedSum(words)) =
                sent.first_mut().map(|envelope| &mut envelope.message.body)
            {
                damage(words);
            }
            sent
        };
        Simulator::plain(&network, &plan)
            .unwrap()
            .run_through(medium)
            .unwrap_err()
            .to_string()
    };
    assert!(error(|words| words.fill(7)).contains("the masks do not cancel"));
    assert!(error(|words| words.truncate(2)).contains("the wrong number of words"));
}

//! A hub that deviates gets nothing, and changes nothing that honest agents send later.

use blindfix_network::Words;

use super::runs::chain;
use super::world::{PERIOD, World, name, terms};
use crate::hub::{FromHub, KeyNews, Reply, Submission, ToHub, Uncounted};

/// A ring that has tracked for ten periods while the hub tampered with what it sent.
fn tracked(tamper: impl FnMut(usize, FromHub) -> Vec<FromHub> + 'static) -> World {
    let mut world = World::new(4, &terms(1, Some(PERIOD)));
    world.track_ring(2);
    world.tamper_down = Box::new(tamper);
    world.track_ring(10);
    world
}

fn honest() -> World {
    tracked(|_, message| vec![message])
}

fn sends_the_same(a: &World, b: &World) -> bool {
    a.agents
        .iter()
        .zip(&b.agents)
        .all(|(a, b)| a.sent == b.sent)
}

fn key_of(world: &World, agent: usize) -> crate::SignedKey {
    world.agents[agent].caller.keys.signed.clone()
}

#[test]
fn a_shifted_answer_changes_nothing_that_is_sent() {
    for (shift, is_refused) in [(1 << 40, false), (1 << 101, true)] {
        let world = tracked(move |_, mut message| {
            if let FromHub::Reply(Reply {
                estimate: Ok(moved),
                ..
            }) = &mut message
            {
                moved.words = moved.words + Words([shift, 0, 0]);
            }
            vec![message]
        });
        assert_eq!(world.agents[1].last().estimate.is_err(), is_refused);
        assert!(sends_the_same(&world, &honest()));
    }
}

#[test]
fn a_repeated_or_renumbered_answer_gives_no_second_or_stale_estimate() {
    let repeated = tracked(|_, message| vec![message.clone(), message]);
    assert_eq!(repeated.agents[1].results, honest().agents[1].results);
    let mut last: [Option<Reply>; 4] = Default::default();
    let renumbered = tracked(move |to, message| match message {
        FromHub::Reply(reply) => {
            let (number, earlier) = (reply.number, last[to].replace(reply));
            Vec::from_iter(earlier.map(|earlier| FromHub::Reply(Reply { number, ..earlier })))
        }
        other => vec![other],
    });
    assert!(
        renumbered.agents[1]
            .results
            .iter()
            .skip(2)
            .all(|(_, result)| result.estimate.is_err())
    );
    assert!(sends_the_same(&repeated, &honest()) && sends_the_same(&renumbered, &honest()));
}

#[test]
fn a_swapped_reflected_or_forged_key_is_ignored() {
    let reference = honest();
    let mut forged = key_of(&reference, 2);
    forged.public[0] ^= 1;
    let mut of_other_terms = World::new(4, &terms(2, Some(PERIOD)));
    of_other_terms.restart(2);
    for key in [
        key_of(&reference, 3),
        key_of(&reference, 1),
        forged,
        key_of(&of_other_terms, 2),
    ] {
        let news = FromHub::Keys(vec![KeyNews {
            agent: name(2),
            key: Ok(key),
        }]);
        let world = tracked(move |to, message| {
            if to == 1 {
                vec![news.clone(), message]
            } else {
                vec![message]
            }
        });
        assert!(world.agents[1].was_warned("the key of \"r2\" is not signed"));
        assert!(sends_the_same(&world, &reference));
    }
}

/// Whether a reading's words and its confirmation's add up to anything but noise.
fn fit_together(reader: &Submission, measured: &Submission, pads: [Words; 2]) -> bool {
    let reading = reader
        .readings
        .iter()
        .find(|it| it.neighbour == name(2))
        .unwrap();
    let confirmation = measured
        .confirmations
        .iter()
        .find(|it| it.neighbour == name(1))
        .unwrap();
    let unpadded = reading.words + confirmation.words + pads[0] - pads[1];
    unpadded.0[0].cast_signed().unsigned_abs() < 1 << 100
}

#[test]
fn words_of_different_epochs_or_of_a_replayed_key_add_up_to_noise() {
    let mut world = World::new(4, &terms(1, Some(PERIOD)));
    world.agents.iter_mut().for_each(|agent| agent.delay = 1000);
    let epoch = |world: &mut World| {
        world.track_ring(3);
        [1, 2].map(|agent| {
            let agent = &world.agents[agent];
            (
                agent.submissions().last().unwrap().clone(),
                agent.caller.sent.back().unwrap().pad,
            )
        })
    };
    let fits =
        |a: &(Submission, Words), b: &(Submission, Words)| fit_together(&a.0, &b.0, [a.1, b.1]);
    let (first, second) = (epoch(&mut world), epoch(&mut world));
    assert!(fits(&first[0], &first[1]) && !fits(&first[0], &second[1]));

    let tell = |world: &mut World, key| {
        let (now, news) = (
            world.now(1),
            KeyNews {
                agent: name(2),
                key: Ok(key),
            },
        );
        world.agents[1]
            .caller
            .receive(FromHub::Keys(vec![news]), now);
    };
    let old = key_of(&world, 2);
    world.restart(2);
    world.track_ring(1);
    tell(&mut world, old);
    let replayed = epoch(&mut world);
    assert!(!fits(&replayed[0], &replayed[1]));
    assert_eq!(
        world.agents[1].last().uncounted,
        [(name(2), Uncounted::KeysDiffer)]
    );
    let current = key_of(&world, 2);
    tell(&mut world, current);
    let mended = epoch(&mut world);
    assert!(fits(&mended[0], &mended[1]));
}

#[test]
fn a_hub_cannot_ask_twice_for_one_number_or_choose_an_epochs_moment() {
    let mut world = chain();
    world.run(true);
    world.run(true);
    let ask = |world: &mut World, number| {
        let (now, before) = (world.now(1), world.agents[1].submissions().count());
        world.agents[1].caller.receive(
            FromHub::Request {
                number,
                keys: Vec::new(),
            },
            now,
        );
        world.pass(1);
        world.agents[1].submissions().count() > before
    };
    assert_eq!(
        [1, 2, 9, 9, 8].map(|number| ask(&mut world, number)),
        [false, false, true, false, false]
    );
    assert!(!ask(&mut honest(), u64::MAX));
}

#[test]
fn an_agent_that_floods_the_hub_is_cut_off_alone() {
    let mut world = honest();
    let names = |batch: usize| (0..9000).map(|index| format!("{batch} {index}")).collect();
    for batch in 0..3 {
        world
            .hub
            .receive(&name(2), ToHub::Want(names(batch)), world.clock(0));
    }
    world.track_ring(2);
    assert!(world.refusals[0].contains("more keys than the hub has room for"));
    assert_eq!(world.agents[3].value(), [30.0]);
}

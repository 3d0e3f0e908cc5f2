//! A swarm at a period of 0.1 s, on a machine that has nothing else to do.

use std::thread::sleep;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;
use rustix::process::Signal;

use super::swarm::{Sensors, Swarm};
use super::tracking::{add_a_sixth, drive, lose_an_agent, restart_the_hub};

#[test]
#[ignore = "takes three minutes: make soak"]
fn the_figures_of_a_moving_swarm() {
    let (scatter, suspects) = drive(&Swarm::start(0.1, "", Sensors::FreeRunning, None), 600);
    println!("600 epochs: errors of {scatter:.2} std dev, and suspects in {suspects}");
    let mut swarm = Swarm::start(0.1, "", Sensors::OnTheInstant, None);
    for (what, signal) in [("killed", Signal::KILL), ("frozen", Signal::STOP)] {
        let lose = |_| {
            // The hub waits longer for an agent that was late a moment ago.
            swarm.wait_for_estimates(0..5, 50);
            lose_an_agent(&mut swarm, signal)
        };
        let late: Vec<_> = (0..5).map(lose).collect();
        println!(
            "an agent is {what}: no other lost an epoch, and epochs were late by {late:.3?} s"
        );
    }
    let seconds: Vec<f64> = (0..5).map(|_| restart_the_hub(&mut swarm)).collect();
    println!("the hub restarts: estimates again after {seconds:.2?} s");
    add_a_sixth(&mut swarm);
    println!("a sixth joins: nobody lost an epoch");
}

#[test]
#[ignore = "takes two minutes: make soak"]
fn no_estimate_is_wrong_through_seeded_faults() {
    const FAULTS: usize = 80;
    let mut swarm = Swarm::start(0.1, "", Sensors::OnTheInstant, None);
    let mut rng = ChaCha20Rng::seed_from_u64(1);
    for round in 0..FAULTS {
        let (robot, pause) = (
            rng.random_range(0..5),
            Duration::from_millis(rng.random_range(0..2500)),
        );
        // The second half keeps one hub, to show what it holds on to.
        match rng.random_range(usize::from(round >= FAULTS / 2)..6) {
            0 => swarm.start_hub(),
            1 => swarm.start_daemon(robot),
            2 => [swarm.hub(), &swarm.daemons[&robot]]
                .iter()
                .for_each(|one| one.signal(Signal::HUP)),
            fault => {
                let frozen = if fault == 3 {
                    swarm.hub()
                } else {
                    &swarm.daemons[&robot]
                };
                frozen.signal(Signal::STOP);
                sleep(pause);
                frozen.signal(Signal::CONT);
            }
        }
        swarm.wait_for_estimates(0..5, 2);
    }
    let (estimates, hub) = (swarm.assert_all_true(), swarm.hub());
    let (memory, files) = (hub.resident_kib(), hub.count("fd"));
    println!(
        "{FAULTS} faults: {estimates} estimates, none wrong; the hub holds {memory} KiB and {files} files"
    );
    assert!(memory < 60_000 && files < 40);
}

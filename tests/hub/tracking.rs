//! What a moving swarm must live through. These tests leave a busy machine time to spare; the soak
//! does the same at a period of 0.1 s, and prints the figures.

use std::ops::Range;

use rustix::process::Signal;

use super::lines;
use super::swarm::{ROBOTS, Sensors, Swarm, now};
use crate::support::*;

fn relaxed() -> Swarm {
    Swarm::start(0.5, "", Sensors::OnTheInstant, None)
}

#[track_caller]
fn assert_none_lost(swarm: &Swarm, robots: Range<usize>, since: f64) {
    for robot in robots {
        assert_eq!(
            swarm.lost(robot, since),
            0,
            "{robot}: {:?}",
            swarm.heard(robot, since)
        );
    }
}

/// Returns the root mean square of the errors in standard deviations, and the epochs with suspects.
pub fn drive(swarm: &Swarm, epochs: usize) -> (f64, usize) {
    let (since, earlier) = (now(), lines(swarm.hub()).len());
    wait_until("the epochs are over", || {
        swarm.heard(4, since).len() >= epochs
    });
    let heard = (1..5).flat_map(|robot| swarm.heard(robot, since));
    let errors: Vec<f64> = heard
        .flat_map(|heard| heard.errors.unwrap_or_default())
        .collect();
    let scatter =
        (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt();
    // Interpolation averages two readings, which leaves about 0.8 of their noise.
    assert!((0.6..1.1).contains(&scatter), "{scatter}");
    let lines = lines(swarm.hub()).split_off(earlier);
    let suspects = lines
        .iter()
        .filter(|line| line["fit"]["suspects"].get(0).is_some())
        .count();
    assert!(
        lines
            .iter()
            .any(|line| line["fit"]["degrees_of_freedom"] == 32)
    );
    assert!(suspects < (epochs / 100).max(2), "{suspects} of {epochs}");
    (scatter, suspects)
}

/// Returns the delays of the epochs that closed more than a period after they were due.
pub fn lose_an_agent(swarm: &mut Swarm, signal: Signal) -> Vec<f64> {
    let (since, earlier) = (now(), lines(swarm.hub()).len());
    swarm.daemons[&4].signal(signal);
    swarm.wait_for_estimates(0..4, (2.0 / swarm.period) as usize);
    assert_none_lost(swarm, 0..4, since);
    let lines = lines(swarm.hub()).split_off(earlier);
    let why = match signal {
        Signal::KILL => "it is not connected to the hub",
        _ => "it did not send in time",
    };
    assert!(
        lines.iter().any(|line| line["reasons"]["r4"] == why),
        "{lines:?}"
    );
    let delays = lines.iter().map(|line| line["seconds"].as_f64().unwrap());
    let late: Vec<f64> = delays.filter(|&delay| delay > swarm.period).collect();

    match signal {
        Signal::KILL => swarm.start_daemon(4),
        _ => swarm.daemons[&4].signal(Signal::CONT),
    }
    swarm.wait_for_estimates(0..5, 2);
    assert_none_lost(swarm, 0..4, since);
    swarm.assert_all_true();
    late
}

/// Returns the seconds from the start of the new hub until every robot had an estimate again.
pub fn restart_the_hub(swarm: &mut Swarm) -> f64 {
    let killed = now();
    swarm.hub = None;
    wait_until("a robot misses the hub", || {
        swarm
            .heard(1, killed)
            .iter()
            .any(|heard| heard.errors.is_err())
    });
    let started = now();
    swarm.start_hub();
    swarm.wait_for_estimates(0..5, 2);
    swarm.assert_all_true();
    let back = |robot| {
        let heard = swarm.heard(robot, killed).into_iter();
        heard
            .filter(|heard| heard.errors.is_ok())
            .map(|heard| heard.arrival)
            .find(|&arrival| arrival > started)
    };
    (0..5)
        .map(|robot| back(robot).unwrap() - started)
        .fold(0.0, f64::max)
}

/// The owners accept the newcomer one at a time, so the rosters differ for a while.
pub fn add_a_sixth(swarm: &mut Swarm) {
    let since = now();
    swarm.make_graph(6);
    swarm.join(5);
    swarm
        .daemons
        .get_mut(&5)
        .unwrap()
        .wait_for_log("does not know this identity");
    swarm.hub().signal(Signal::HUP);
    for (robot, name) in ROBOTS[..5].iter().enumerate() {
        swarm
            .blindfix(&format!("accept graph.toml {name}"))
            .succeeds();
        swarm
            .daemons
            .get_mut(&robot)
            .unwrap()
            .wait_for_log("reloaded");
        if robot == 1 {
            swarm.wait_for_estimates(0..6, 1);
        }
    }
    super::wait_for_line(swarm.hub(), "all thirty readings count", |line| {
        line["fit"]["degrees_of_freedom"] == 50
    });
    swarm.wait_for_estimates(0..6, 2);
    assert_none_lost(swarm, 0..5, since);
    swarm.assert_all_true();
    let status = swarm.run_on("operator", &format!("{BLINDFIX} status graph.toml --json"));
    assert_eq!(status.finish().json()["agents"][5]["state"], "connected");
}

#[test]
fn robots_that_move_have_errors_that_match_their_std_dev() {
    drive(
        &Swarm::start(0.1, "--lag 1", Sensors::FreeRunning, None),
        50,
    );
}

#[test]
fn an_agent_that_is_killed_or_frozen_costs_the_others_no_epoch() {
    let mut swarm = relaxed();
    lose_an_agent(&mut swarm, Signal::KILL);
    lose_an_agent(&mut swarm, Signal::STOP);
}

#[test]
fn after_the_hub_restarts_there_are_estimates_again_and_none_is_stale() {
    restart_the_hub(&mut relaxed());
}

#[test]
fn a_sixth_robot_joins_and_nobody_loses_an_epoch() {
    add_a_sixth(&mut relaxed());
}

//! Run after run on the same daemons, with seeded faults.

use std::collections::BTreeMap;
use std::thread::sleep;
use std::time::Duration;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;
use rustix::process::Signal;

use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    None,
    LinkSevered,
    LinkSilenced,
    AgentDisconnected,
    AgentPaused,
    AgentFrozen,
    LauncherInterrupted,
    LauncherKilled,
}

const FAULTS: [Fault; 8] = [
    Fault::None,
    Fault::LinkSevered,
    Fault::LinkSilenced,
    Fault::AgentDisconnected,
    Fault::AgentPaused,
    Fault::AgentFrozen,
    Fault::LauncherInterrupted,
    Fault::LauncherKilled,
];

/// One run, hit by `fault` anywhere from the first handshake to the last steps.
fn suffer(deployment: &Deployment, fault: Fault, protocol: &str, rng: &mut ChaCha20Rng) {
    let victim = *Deployment::AGENTS.choose(rng).unwrap();
    let daemon = &deployment.daemons[victim];
    // Under direct, little more than a handshake crosses a link.
    let bytes = if protocol == "direct" { 900 } else { 12_000 };
    deployment.link.stall_after(rng.random_range(1..bytes));
    let mut launcher = deployment.start_launch(&format!("--patience 4 --protocol {protocol}"));
    wait_until("the link stalls", || {
        deployment.link.is_stalled() || launcher.has_ended()
    });
    assert!(!launcher.has_ended());
    match fault {
        Fault::None => {}
        Fault::LinkSevered => deployment.link.sever(),
        Fault::LinkSilenced => deployment.link.silence(),
        Fault::AgentDisconnected => deployment.door.sever(),
        Fault::AgentPaused | Fault::AgentFrozen => daemon.signal(Signal::STOP),
        Fault::LauncherInterrupted => launcher.signal(Signal::INT),
        Fault::LauncherKilled => launcher.signal(Signal::KILL),
    }
    if matches!(fault, Fault::LauncherInterrupted | Fault::LauncherKilled) {
        wait_until("the launcher ends", || launcher.has_ended());
    }
    deployment.link.open();
    if fault == Fault::AgentPaused {
        sleep(Duration::from_millis(rng.random_range(0..1_500)));
        daemon.signal(Signal::CONT);
    }
    let ended = launcher.finish();
    daemon.signal(Signal::CONT);
    match fault {
        Fault::AgentFrozen => drop(ended.fails(1, &[&format!("agent {victim:?} at")])),
        Fault::LauncherInterrupted | Fault::LauncherKilled => assert_eq!(ended.stdout, ""),
        _ => assert_estimates(&ended.json(), &square_solution()),
    }
}

/// The daemons' resident memory, once they have let go of their last run's threads and sockets.
fn memory_at_rest(deployment: &Deployment, open_files: usize) -> Vec<u64> {
    deployment.assert_serves();
    // A daemon would find the connections that a gate has silenced only by its slow keepalive.
    deployment.link.sever();
    let is_at_rest =
        |daemon: &Process| daemon.count("fd") <= open_files && daemon.count("task") <= 3;
    wait_until("the daemons are at rest", || {
        deployment.daemons.values().all(is_at_rest)
    });
    deployment
        .daemons
        .values()
        .map(Process::resident_kib)
        .collect()
}

fn soak(faults: impl ExactSizeIterator<Item = Fault>) {
    let rng = &mut ChaCha20Rng::seed_from_u64(4);
    let deployment = Deployment::written_with("--leader b --allow-direct").started();
    let open_files = deployment.daemons["a"].count("fd");
    let (quarter, mut counts, mut memory) =
        (faults.len() / 4, BTreeMap::<_, u32>::new(), Vec::new());
    for (run, fault) in (1..).zip(faults) {
        for protocol in ["sealed", "direct"] {
            suffer(&deployment, fault, protocol, rng);
        }
        *counts.entry(fault).or_default() += 1;
        if run % quarter == 0 {
            println!(
                "after {run} runs: {:?} KiB resident",
                memory.push_mut(memory_at_rest(&deployment, open_files))
            );
        }
    }
    println!("{counts:?}");
    for (early, late) in memory[0].iter().zip(&memory[3]) {
        assert!(*late < early + 1024, "{memory:?}");
    }
}

#[test]
fn each_fault_once() {
    soak(FAULTS.into_iter());
}

#[test]
#[ignore = "takes several minutes: make soak"]
fn two_hundred_runs() {
    let rng = &mut ChaCha20Rng::seed_from_u64(200);
    soak((0..200).map(|_| *FAULTS.choose(rng).unwrap()));
}

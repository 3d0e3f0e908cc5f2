//! Epoch after epoch with seeded faults, each checked against the optimum of its own readings.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use blindfix_launcher::{Cadence, EpochHandler, Error, Launcher};
use blindfix_network::{Covariance, Network, Row};
use blindfix_protocol::{DirectOptions, Epoch, Reveal};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;
use rustix::process::Signal;

use crate::support::*;

const EDGES: [(&str, &str); 5] = [("a", "b"), ("a", "c"), ("b", "c"), ("b", "d"), ("c", "d")];
/// A fault may cost those whom it does not hit this many epochs.
const MOST_LOST: u32 = 3;
/// A fault lasts until this many epochs have had a result in spite of it.
const EPOCHS_WITH_FAULT: u32 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    Killed,
    Frozen,
    /// Frozen and then killed: its links and its stream fall silent before they close.
    FrozenThenRestarted,
    /// The link between a and b.
    LinkDown,
    LinkSevered,
    LinkForgotten,
    /// All connections of d.
    CutOff,
    LauncherKilled,
}

const FAULTS: [Fault; 8] = [
    Fault::Killed,
    Fault::Frozen,
    Fault::FrozenThenRestarted,
    Fault::LinkDown,
    Fault::LinkSevered,
    Fault::LinkForgotten,
    Fault::CutOff,
    Fault::LauncherKilled,
];

enum Stage {
    /// This many more whole epochs come before the next fault.
    Calm(u32),
    Suffering {
        fault: Fault,
        victim: &'static str,
        served: u32,
    },
    /// The fault is over, and not everyone is back.
    Healing,
}

struct Soak<Faults> {
    deployment: Deployment,
    rng: ChaCha20Rng,
    faults: Faults,
    calm: u32,
    stage: Stage,
    readings: [f64; 5],
    epochs: u32,
    /// Epochs without any estimate: since the last fault began, and in all.
    lost: (u32, u32),
    suffered: BTreeMap<Fault, u32>,
    /// The resident KiB of each daemon and of this process, before each fault.
    memory: Vec<Vec<u64>>,
    /// When the last fault began.
    since: Instant,
    is_done: bool,
}

impl<Faults: Iterator<Item = Fault>> Soak<Faults> {
    fn begin(&mut self, fault: Fault, victim: &'static str) {
        let deployment = &mut self.deployment;
        match fault {
            Fault::Killed => drop(deployment.daemons.remove(victim)),
            Fault::Frozen | Fault::FrozenThenRestarted => {
                deployment.daemons[victim].signal(Signal::STOP)
            }
            Fault::LinkDown => deployment.link.stall_after(0),
            Fault::LinkSevered => deployment.link.sever(),
            Fault::LinkForgotten => deployment.link.silence(),
            Fault::CutOff => deployment.door.stall_after(0),
            Fault::LauncherKilled => {}
        }
        self.since = Instant::now();
        *self.suffered.entry(fault).or_default() += 1;
        (self.stage, self.lost.0) = (
            Stage::Suffering {
                fault,
                victim,
                served: 0,
            },
            0,
        );
    }

    fn heal(&mut self, fault: Fault, victim: &'static str) {
        let deployment = &mut self.deployment;
        match fault {
            Fault::Killed | Fault::FrozenThenRestarted => deployment.start_daemon(victim),
            Fault::Frozen => deployment.daemons[victim].signal(Signal::CONT),
            Fault::LinkDown => deployment.link.open(),
            Fault::CutOff => deployment.door.open(),
            Fault::LinkForgotten => deployment.link.sever(),
            Fault::LinkSevered | Fault::LauncherKilled => {}
        }
        self.stage = Stage::Healing;
    }

    /// The set of this epoch's readings whose optimum `estimates` are, with one bit for each edge.
    fn readings_used(&self, estimates: &BTreeMap<&str, f64>) -> Option<u32> {
        let fits = |used: &u32| {
            let row = |edge: usize| Row {
                from: EDGES[edge].0.into(),
                to: EDGES[edge].1.into(),
                value: vec![self.readings[edge]],
                covariance: Covariance::of_sigma(1.0),
            };
            let rows: Vec<Row> = (0..EDGES.len())
                .filter(|edge| used >> edge & 1 == 1)
                .map(row)
                .collect();
            Network::from_rows(&rows, &[]).is_ok_and(|(network, _)| {
                let mut optimum = network
                    .topology()
                    .names()
                    .iter()
                    .zip(network.optimum().unwrap());
                optimum.len() == estimates.len()
                    && optimum.all(|(name, best)| {
                        estimates
                            .get(name.as_str())
                            .is_some_and(|own| (own - best.as_slice()[0]).abs() <= 1e-6)
                    })
            })
        };
        (1..1 << EDGES.len()).rev().find(fits)
    }
}

impl<Faults: Iterator<Item = Fault>> EpochHandler for Soak<Faults> {
    type Error = Error;

    /// Every reading is new in every epoch, so a stale one cannot pass.
    async fn prepare(&mut self, _: u64) -> Result<bool, Error> {
        self.readings = std::array::from_fn(|_| self.rng.random_range(-7.0..7.0));
        for agent in ["a", "b", "c"] {
            let own = EDGES
                .iter()
                .zip(self.readings)
                .filter(|((from, _), _)| *from == agent);
            let rows: String = own
                .map(|((from, to), value)| format!("{from},{to},{value}\n"))
                .collect();
            self.deployment
                .write("next.csv", format!("from,to,value\n{rows}"));
            let readings = self
                .deployment
                .path(&format!("agents/{agent}/readings.csv"));
            std::fs::rename(self.deployment.path("next.csv"), readings).unwrap();
        }
        Ok(true)
    }

    fn take(&mut self, epoch: Epoch) -> Result<bool, Error> {
        let named = epoch
            .outcome
            .plan
            .topology()
            .names()
            .iter()
            .zip(&epoch.outcome.estimates);
        let estimates: BTreeMap<&str, f64> = named
            .filter_map(|(name, own)| Some((name.as_str(), own.as_ref()?.value[0])))
            .collect();
        assert_eq!(
            estimates.len() + epoch.outcome.left_out.len(),
            4,
            "{epoch:?}"
        );
        self.epochs += 1;
        assert!(
            self.since.elapsed() < LIMIT,
            "an agent never came back, after {:?}",
            self.suffered
        );
        if estimates.is_empty() {
            self.lost = (self.lost.0 + 1, self.lost.1 + 1);
            assert!(
                self.lost.0 <= MOST_LOST,
                "{:?} after {:?}",
                epoch.failure,
                self.suffered
            );
            return Ok(true);
        }
        let is_whole = self
            .readings_used(&estimates)
            .expect("a wrong or stale estimate")
            == (1 << EDGES.len()) - 1;
        match &mut self.stage {
            Stage::Healing if is_whole => self.stage = Stage::Calm(self.calm),
            Stage::Healing => {}
            Stage::Calm(left @ 1..) => *left -= 1,
            Stage::Calm(0) => {
                let victim = Deployment::AGENTS.choose(&mut self.rng).unwrap();
                let daemons = self.deployment.daemons.values().map(Process::resident_kib);
                self.memory
                    .push(daemons.chain([own_resident_kib()]).collect());
                let fault = self.faults.next();
                fault
                    .into_iter()
                    .for_each(|fault| self.begin(fault, victim));
                self.is_done = fault.is_none();
                return Ok(fault.is_some_and(|fault| fault != Fault::LauncherKilled));
            }
            Stage::Suffering {
                served: served @ ..EPOCHS_WITH_FAULT,
                ..
            } => *served += 1,
            &mut Stage::Suffering { fault, victim, .. } => self.heal(fault, victim),
        }
        Ok(true)
    }
}

/// Lets the launcher vanish without a word, once the follower has had enough.
struct UntilKilled<'a, F> {
    follower: &'a mut F,
    kill: &'a tokio::sync::Notify,
    goes_on: bool,
}

impl<F: EpochHandler<Error = Error>> EpochHandler for UntilKilled<'_, F> {
    type Error = Error;

    async fn prepare(&mut self, number: u64) -> Result<bool, Error> {
        if !self.goes_on {
            self.kill.notify_one();
            std::future::pending::<()>().await;
        }
        self.follower.prepare(number).await
    }

    fn take(&mut self, epoch: Epoch) -> Result<bool, Error> {
        self.goes_on = self.follower.take(epoch)?;
        Ok(true)
    }
}

/// With `calm` whole epochs between one fault and the next.
fn soak(faults: impl Iterator<Item = Fault>, calm: u32) -> Soak<impl Iterator<Item = Fault>> {
    let deployment = Deployment::written_with("--allow-direct --min-agents 2").started();
    let mut launcher = Launcher::new(deployment.graph(), deployment.identity("launcher"));
    launcher.patience = Some(Duration::from_secs(3600));
    let mut options = DirectOptions::default();
    (options.reveal, options.min_agents) = (Reveal::All, Some(2));
    let plan = blindfix_launcher::plan(&launcher.graph, &options.into()).unwrap();
    let mut soak = Soak {
        deployment,
        rng: ChaCha20Rng::seed_from_u64(13),
        faults,
        calm,
        stage: Stage::Healing,
        readings: [0.0; 5],
        epochs: 0,
        lost: (0, 0),
        suffered: BTreeMap::new(),
        memory: Vec::new(),
        since: Instant::now(),
        is_done: false,
    };
    let cadence = Cadence {
        every: Some(Duration::from_millis(10)),
        ..Cadence::default()
    };
    while !soak.is_done {
        let kill = tokio::sync::Notify::new();
        let mut follower = UntilKilled {
            follower: &mut soak,
            kill: &kill,
            goes_on: true,
        };
        // The runtime ends with each launcher, and takes its connections along.
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .unwrap();
        runtime.block_on(async {
            tokio::select! {
                ended = launcher.track(&plan, cadence, std::future::pending(), &mut follower) => panic!("{ended:?}"),
                () = kill.notified() => {}
            }
        });
    }
    println!(
        "{} epochs, {} without a result, after {:?}",
        soak.epochs, soak.lost.1, soak.suffered
    );
    soak
}

#[test]
fn each_fault_once() {
    assert_eq!(soak(FAULTS.into_iter(), 5).suffered.len(), FAULTS.len());
}

#[test]
#[ignore = "takes several minutes: make soak"]
fn ten_thousand_epochs() {
    let rng = &mut ChaCha20Rng::seed_from_u64(10_000);
    // In the second half no daemon is restarted, so that any growth would show.
    let harmless = [
        Fault::Frozen,
        Fault::LinkDown,
        Fault::LinkSevered,
        Fault::LinkForgotten,
        Fault::CutOff,
    ];
    let kinds = |at| if at < 40 { &FAULTS[..] } else { &harmless };
    let soak = soak((0..80).map(|at| *kinds(at).choose(rng).unwrap()), 120);
    let (early, late) = (&soak.memory[50], &soak.memory[80]);
    println!(
        "resident KiB of the daemons and the launcher: {early:?}, and 30 faults later {late:?}"
    );
    assert!(
        soak.epochs >= 10_000
            && early
                .iter()
                .zip(late)
                .all(|(early, late)| *late < early + 1024)
    );
}

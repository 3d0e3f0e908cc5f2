//! Robots that drive at 2 m/s, each with a real daemon and a program at its socket, and their hub.

use std::collections::BTreeMap;
use std::ops::Deref;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, SystemTime};

use blindfix_wire::pb::owner_client::OwnerClient;
use blindfix_wire::pb::{self, update::Outcome};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;
use tokio::sync::oneshot;
use tokio::time::sleep;
use tonic::transport::Endpoint;

use super::free_address;
use crate::hosts::Hosts;
use crate::support::*;

/// The first is an anchor, and the last joins late, if at all.
pub const ROBOTS: [&str; 6] = ["r0", "r1", "r2", "r3", "r4", "r5"];
const SIGMA: f64 = 0.05;

pub fn now() -> f64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs_f64()
}

/// On circles of 20 m, some one way round and some the other.
fn position(robot: usize, time: f64) -> [f64; 2] {
    let turn = if robot.is_multiple_of(2) { 0.1 } else { -0.1 };
    let angle = turn * (time - 1.7e9) + robot as f64;
    [5.0 * robot as f64 + 20.0 * angle.cos(), 20.0 * angle.sin()]
}

/// When the robots measure.
#[derive(Clone, Copy)]
pub enum Sensors {
    /// At each epoch's instant, so that every estimate must be true whatever else is lost.
    OnTheInstant,
    /// At 10 to 30 Hz, each with a phase of its own.
    FreeRunning,
}

/// What a robot's program heard of one epoch.
#[derive(Clone, Debug)]
pub struct Heard {
    pub epoch: u64,
    pub instant: f64,
    pub arrival: f64,
    /// On each axis, in standard deviations; the anchor has none. Or why there was no estimate.
    pub errors: Result<Vec<f64>, String>,
}

pub struct Swarm {
    pub period: f64,
    pub hub: Option<Process>,
    pub daemons: BTreeMap<usize, Process>,
    programs: BTreeMap<usize, Program>,
    sensors: Sensors,
    graph_options: String,
    /// Without them, everything is on loopback.
    pub hosts: Option<Hosts>,
    scratch: Scratch,
}

impl Swarm {
    /// Five robots that all have estimates. `options` are further ones of `blindfix graph`.
    pub fn start(period: f64, options: &str, sensors: Sensors, hosts: Option<Hosts>) -> Self {
        let address = hosts
            .as_ref()
            .map_or_else(|| free_address().to_string(), |_| "192.0.2.4:7400".into());
        let mut swarm = Self {
            period,
            hub: None,
            daemons: BTreeMap::new(),
            programs: BTreeMap::new(),
            sensors,
            graph_options: format!("--hub {address} --axes 2 --period {period} {options}"),
            hosts,
            scratch: Scratch::new(),
        };
        swarm.make_graph(5);
        (0..5).for_each(|robot| swarm.join(robot));
        swarm.start_hub();
        swarm.wait_for_estimates(0..5, 4);
        swarm
    }

    pub fn make_graph(&self, robots: usize) {
        let names = ROBOTS[..robots].join(" ");
        let cards =
            format!("for name in {names}; do blindfix identity $name --card; done > agents.csv");
        let graph = format!(
            "blindfix graph --agents agents.csv --force {}",
            self.graph_options
        );
        self.shell(&format!("{cards}; {graph}")).succeeds();
    }

    pub fn join(&mut self, robot: usize) {
        let name = ROBOTS[robot];
        self.blindfix(&format!(
            "join graph.toml {name} --sigma {SIGMA} --socket --tell-launcher"
        ))
        .succeeds();
        self.start_daemon(robot);
        let socket = self.path(name).join("owner.sock");
        self.programs.insert(
            robot,
            Program::start(robot, socket, self.sensors, self.period),
        );
    }

    /// Kills the robot's daemon first, if it has one.
    pub fn start_daemon(&mut self, robot: usize) {
        self.daemons.remove(&robot);
        let command = format!("{AGENT} --config {}/agent.toml", ROBOTS[robot]);
        let mut daemon = self.run_on(["mill", "bridge", "tower"][robot % 3], &command);
        daemon.wait_for_log("fingerprint=");
        self.daemons.insert(robot, daemon);
    }

    /// Kills the hub first, if there is one.
    pub fn start_hub(&mut self) {
        self.hub = None;
        let mut hub = self.run_on(
            "operator",
            &format!("{BLINDFIX} track graph.toml --json -v"),
        );
        hub.wait_for_log("listening");
        self.hub = Some(hub);
    }

    pub fn hub(&self) -> &Process {
        self.hub.as_ref().unwrap()
    }

    pub fn run_on(&self, host: &str, command: &str) -> Process {
        let entry = self
            .hosts
            .as_ref()
            .map(|hosts| format!("ip netns exec {}", hosts.namespace(host)));
        let mut words = entry
            .iter()
            .map(String::as_str)
            .chain([command])
            .flat_map(str::split_whitespace);
        Process::start(self.command(words.next().unwrap()).args(words))
    }

    /// What a robot has heard of the instants from `since` on.
    pub fn heard(&self, robot: usize, since: f64) -> Vec<Heard> {
        let all = self.programs[&robot].heard.lock().unwrap();
        all.iter()
            .filter(|heard| heard.instant >= since)
            .cloned()
            .collect()
    }

    /// Until each of them has had estimates of so many instants in a row that are still to come.
    pub fn wait_for_estimates(&self, robots: impl Iterator<Item = usize>, epochs: usize) {
        let since = now();
        for robot in robots {
            wait_until(&format!("{} has estimates", ROBOTS[robot]), || {
                let heard = self.heard(robot, since);
                heard
                    .windows(epochs)
                    .any(|run| run.iter().all(|heard| heard.errors.is_ok()))
            });
        }
    }

    /// How many epochs a robot has lost from `since` on.
    pub fn lost(&self, robot: usize, since: f64) -> u64 {
        let heard = self.heard(robot, since);
        let epochs = heard.last().unwrap().epoch + 1 - (since / self.period).ceil() as u64;
        epochs - heard.iter().filter(|heard| heard.errors.is_ok()).count() as u64
    }

    /// A robot moves about nine standard deviations in 0.1 s, so a stale estimate fails too.
    /// Returns how many estimates there were.
    pub fn assert_all_true(&self) -> usize {
        let mut estimates = 0;
        for &robot in self.programs.keys() {
            let all = self.heard(robot, 0.0);
            for heard in &all {
                assert!(
                    heard.errors.iter().flatten().all(|error| error.abs() < 6.0),
                    "{robot}: {heard:?}"
                );
            }
            let epochs: Vec<u64> = all
                .iter()
                .filter(|heard| heard.errors.is_ok())
                .map(|heard| heard.epoch)
                .collect();
            assert!(epochs.is_sorted_by(|a, b| a < b), "{robot}: {epochs:?}");
            estimates += epochs.len();
        }
        estimates
    }
}

impl Deref for Swarm {
    type Target = Scratch;

    fn deref(&self) -> &Scratch {
        &self.scratch
    }
}

/// It measures every other robot, and finds its daemon again after a restart.
struct Program {
    heard: Arc<Mutex<Vec<Heard>>>,
    thread: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Program {
    fn start(robot: usize, socket: PathBuf, sensors: Sensors, period: f64) -> Self {
        let (heard, (stop, stopped)) = (Arc::<Mutex<Vec<Heard>>>::default(), oneshot::channel());
        let (record, mut rng) = (Arc::clone(&heard), ChaCha20Rng::seed_from_u64(robot as u64));
        let (step, phase) = match sensors {
            Sensors::OnTheInstant => (period, 0.0),
            Sensors::FreeRunning => (
                1.0 / [30.0, 10.0, 13.0, 17.0, 24.0, 20.0][robot],
                rng.random(),
            ),
        };
        let serve = async move {
            loop {
                converse(robot, &socket, (step, phase), &mut rng, &record).await;
                sleep(Duration::from_millis(20)).await;
            }
        };
        let thread = thread::spawn(|| {
            let runtime = tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .build();
            runtime.unwrap().block_on(async {
                tokio::select! { _ = stopped => {}, () = serve => {} }
            });
        });
        Self {
            heard,
            thread: Some((stop, thread)),
        }
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        let (stop, thread) = self.thread.take().unwrap();
        drop(stop);
        assert!(thread.join().is_ok() || thread::panicking());
    }
}

/// Puts readings and records updates, until the daemon has gone.
async fn converse(
    robot: usize,
    socket: &std::path::Path,
    (step, phase): (f64, f64),
    rng: &mut ChaCha20Rng,
    heard: &Mutex<Vec<Heard>>,
) -> Option<()> {
    let endpoint = Endpoint::try_from(format!("unix://{}", socket.display())).unwrap();
    let mut client = OwnerClient::new(endpoint.connect().await.ok()?);
    let mut updates = client
        .subscribe(pb::SubscribeRequest {})
        .await
        .ok()?
        .into_inner();
    let measure = async {
        for tick in (now() / step) as u64.. {
            let time = (tick as f64 + phase) * step;
            sleep(Duration::from_secs_f64((time - now()).max(0.0))).await;
            client.put(readings(robot, time, rng)).await.ok()?;
        }
        None
    };
    let listen = async {
        loop {
            let update = updates.message().await.ok()??;
            let errors = match update.outcome.unwrap() {
                Outcome::Estimate(_) if robot == 0 => Ok(Vec::new()),
                Outcome::Estimate(own) => {
                    let pairs = own.value.iter().zip(position(robot, update.time));
                    Ok(pairs
                        .map(|(estimate, truth)| (estimate - truth) / own.std_dev)
                        .collect())
                }
                Outcome::Reason(why) => Err(why),
            };
            let (epoch, instant) = (update.epoch.unwrap(), update.time);
            heard.lock().unwrap().push(Heard {
                epoch,
                instant,
                arrival: now(),
                errors,
            });
        }
    };
    tokio::select! { ended = measure => ended, ended = listen => ended }
}

fn readings(robot: usize, time: f64, rng: &mut ChaCha20Rng) -> pb::PutRequest {
    let own = position(robot, time);
    // The sum of twelve uniform numbers is as good as normal.
    let mut noise = || SIGMA * (0..12).map(|_| rng.random::<f64>() - 0.5).sum::<f64>();
    let reading = |other: usize| pb::Reading {
        neighbour: ROBOTS[other].into(),
        value: (0..2)
            .map(|axis| position(other, time)[axis] - own[axis] + noise())
            .collect(),
        ..Default::default()
    };
    pb::PutRequest {
        readings: (0..ROBOTS.len())
            .filter(|&other| other != robot)
            .map(reading)
            .collect(),
        anchor: if robot == 0 { own.into() } else { Vec::new() },
        time: Some(time),
        ..Default::default()
    }
}

//! Many simulated agents, each with a real connection to a hub, for `make bench`.
//!
//! `crowd FOLDER AGENTS PERIOD PORT` writes the operator's files. The agents stand in a grid, and
//! one place is left to a real daemon, whose identity and readings go into `FOLDER/real`. It prints
//! that one's position, and on the next line the agents that measure it. Then, for each epoch, it prints the number,
//! how many agents got the right estimate, and how many seconds after it was due the last of those came.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use blindfix_formats::{HubAgent, HubGraph, NetworkId};
use blindfix_network::{AnchorAccuracy, Vector};
use blindfix_protocol::hub::{
    Batch, Caller, CallerOutput, CallerSetup, HubTerms, Nanos, OwnAnchor, OwnResult, Period,
    SECOND, SentAccuracy, Sighting, TimedReading,
};
use blindfix_wire::hub::{HubConnection, HubCredentials, now, roster, terms};
use blindfix_wire::{Dialler, Identity};
use tokio::sync::{Semaphore, mpsc};
use tokio::time::{sleep, timeout};

type Failure = Box<dyn Error + Send + Sync>;

const AXES: usize = 2;
const MOST_EPOCHS: u64 = 600;
/// The hub takes only so many handshakes at once from one address.
static HANDSHAKES: Semaphore = Semaphore::const_new(32);

/// Each agent measures its neighbours across, down and on both diagonals, and sees the other four.
#[derive(Clone, Copy)]
struct Grid {
    agents: usize,
}

impl Grid {
    fn side(self) -> usize {
        self.agents.isqrt()
    }

    fn real(self) -> usize {
        self.side() + 1
    }

    fn position(self, agent: usize) -> [f64; AXES] {
        [agent / self.side(), agent % self.side()].map(|place| 10.0 * place as f64)
    }

    fn batch(self, agent: usize, time: Nanos) -> Result<Batch, Failure> {
        let (mut batch, own) = (Batch::default(), self.position(agent));
        let steps = [1, self.side() - 1, self.side(), self.side() + 1];
        let others = steps.map(|step| [agent + step, agent.wrapping_sub(step)]);
        for other in others.into_iter().flatten().filter(|&it| it < self.agents) {
            let (neighbour, theirs) = (name(other), self.position(other));
            let value = Vector::new(&[theirs[0] - own[0], theirs[1] - own[1]])?;
            if value.largest() > 10.0 {
                continue;
            } else if other < agent {
                batch.sightings.push(Sighting { neighbour, time });
            } else {
                let covariance = None;
                batch.readings.push(TimedReading {
                    neighbour,
                    time,
                    value,
                    covariance,
                });
            }
        }
        if agent == 0 {
            let (value, accuracy) = (Vector::new(&own)?, AnchorAccuracy::FIXED);
            batch.anchors.push(OwnAnchor {
                value,
                accuracy,
                time: None,
            });
        }
        Ok(batch)
    }
}

fn name(agent: usize) -> String {
    format!("robot{agent}")
}

struct Agent {
    number: usize,
    grid: Grid,
    period: Period,
    caller: Caller,
    hub: Dialler,
    /// Each epoch that gave the right estimate.
    right: mpsc::UnboundedSender<u64>,
}

impl Agent {
    async fn call(mut self) {
        loop {
            let turn = HANDSHAKES.acquire().await;
            let opened = HubConnection::open(&self.hub, AXES).await;
            drop(turn);
            if let Ok(connection) = opened
                && let Err(why) = self.follow(connection).await
            {
                eprintln!("{}: {why}", name(self.number));
            }
            sleep(Duration::from_millis(300)).await;
        }
    }

    async fn follow(&mut self, mut connection: HubConnection) -> Result<(), Failure> {
        let mut measured = 0;
        self.caller.connected();
        loop {
            let next = self.period.last_due(now().wall) + 1;
            if std::mem::replace(&mut measured, next) != next {
                let batch = self.grid.batch(self.number, self.period.instant(next))?;
                self.caller.put(batch, now())?;
            }
            while let Some(output) = self.caller.output() {
                match output {
                    CallerOutput::Send(message) => connection.send(message)?,
                    CallerOutput::Result(result) if self.is_right(&result) => {
                        self.right.send(result.number)?;
                    }
                    _ => {}
                }
            }
            let wait = self
                .caller
                .next_tick(now())
                .unwrap_or(SECOND)
                .cast_unsigned();
            if let Ok(message) = timeout(Duration::from_nanos(wait), connection.receive()).await {
                self.caller.receive(message?, now());
            }
            self.caller.tick(now());
        }
    }

    fn is_right(&self, result: &OwnResult) -> bool {
        result.estimate.as_ref().is_ok_and(|(estimate, _)| {
            let mut pairs = estimate.value.iter().zip(self.grid.position(self.number));
            pairs.all(|(found, true_value)| (found - true_value).abs() <= 1e-6)
        })
    }
}

fn write_identity(folder: &Path, identity: &Identity) -> Result<(), Failure> {
    fs::create_dir_all(folder)?;
    let (key, private) = (
        folder.join("identity.key"),
        fs::Permissions::from_mode(0o600),
    );
    fs::write(&key, identity.key_pem())?;
    fs::set_permissions(key, private)?;
    Ok(fs::write(
        folder.join("identity.crt"),
        identity.certificate_pem(),
    )?)
}

/// Its readings are for the next minutes.
fn write_real(
    folder: &Path,
    grid: Grid,
    identity: &Identity,
    period: Period,
) -> Result<(), Failure> {
    write_identity(folder, identity)?;
    let (batch, first) = (grid.batch(grid.real(), 0)?, period.last_due(now().wall));
    let mut table = "time (ns),from,to,dx,dy\n".to_owned();
    for time in (first..first + MOST_EPOCHS).map(|epoch| period.instant(epoch)) {
        for TimedReading {
            neighbour, value, ..
        } in &batch.readings
        {
            let (own, value) = (name(grid.real()), value.as_slice());
            table += &format!("{time},{own},{neighbour},{},{}\n", value[0], value[1]);
        }
    }
    fs::write(folder.join("readings.csv"), table)?;
    let [x, y] = grid.position(grid.real());
    let seen: Vec<String> = batch.sightings.into_iter().map(|it| it.neighbour).collect();
    println!("{x} {y}\n{}", seen.join(" "));
    Ok(())
}

fn write_graph(
    folder: &Path,
    identities: &[Identity],
    period: &str,
    port: &str,
) -> Result<HubGraph, Failure> {
    let hub = Identity::generate()?;
    let agent = |(number, identity): (usize, &Identity)| HubAgent {
        name: name(number),
        fingerprint: identity.fingerprint(),
    };
    let graph = HubGraph {
        network: NetworkId(rand::random()),
        axes: AXES,
        unit: None,
        tolerance: 1e-6,
        bound: HubTerms::widest_bound(1e-6),
        period: Some(period.parse()?),
        lag: None,
        address: format!("127.0.0.1:{port}").parse()?,
        hub: hub.fingerprint(),
        agents: identities.iter().enumerate().map(agent).collect(),
        shared: Vec::new(),
    };
    write_identity(&folder.join("launcher"), &hub)?;
    fs::write(folder.join("graph.toml"), graph.to_toml()?)?;
    Ok(graph)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Failure> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, agents, period, port] = &arguments[..] else {
        return Err("usage: crowd FOLDER AGENTS PERIOD PORT".into());
    };
    let grid = Grid {
        agents: agents.parse()?,
    };
    let identities = (0..grid.agents).map(|_| Identity::generate());
    let identities: Vec<Identity> = identities.collect::<Result<_, _>>()?;
    let graph = write_graph(folder.as_ref(), &identities, period, port)?;

    let (terms, roster) = (terms(&graph), Arc::new(roster(&graph)));
    let period = terms.period.ok_or("there is no period")?;
    write_real(
        &Path::new(folder).join("real"),
        grid,
        &identities[grid.real()],
        period,
    )?;
    let (right, mut results) = mpsc::unbounded_channel();
    for (number, identity) in identities.into_iter().enumerate() {
        if number == grid.real() {
            continue;
        }
        let setup = CallerSetup {
            name: name(number),
            terms: terms.clone(),
            roster: roster.clone(),
            credentials: Arc::new(HubCredentials::new(identity.clone(), roster.clone())),
            accuracy: SentAccuracy::Sigma(0.05),
            seen_by: Vec::new(),
            exports: false,
        };
        let hub = Dialler {
            identity,
            address: graph.address.clone(),
            fingerprint: graph.hub,
            beat: Duration::from_secs(1),
        };
        let (caller, right) = (Caller::new(setup, rand::make_rng(), now())?, right.clone());
        tokio::spawn(
            Agent {
                number,
                grid,
                period,
                caller,
                hub,
                right,
            }
            .call(),
        );
    }
    let mut epochs: BTreeMap<u64, (usize, Nanos)> = BTreeMap::new();
    while let Some(epoch) = results.recv().await {
        let own = epochs.entry(epoch).or_default();
        *own = (own.0 + 1, now().wall - period.due(epoch));
        // Two epochs on, nothing more will come.
        while let Some(first) = epochs
            .first_entry()
            .filter(|first| first.key() + 2 <= epoch)
        {
            let (number, (count, delay)) = first.remove_entry();
            println!("{number} {count} {}", delay as f64 / SECOND as f64);
        }
    }
    Ok(())
}

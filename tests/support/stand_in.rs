//! The test itself as a gRPC client of one daemon.

use std::time::Duration;

use blindfix_protocol::{Order, PLANNER_VERSION, Phase, Plan};
use blindfix_wire::pb::command::Command;
use blindfix_wire::pb::control_client::ControlClient;
use blindfix_wire::pb::progress::Outcome;
use blindfix_wire::{DialError, Dialler, Identity, VERSION, pb};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::Channel;
use tonic::{Status, Streaming};

use super::{Deployment, LIMIT};

/// Long, so that a stand-in need not show signs of life.
const BEAT: Duration = Duration::from_secs(30);

pub fn block_on<T>(work: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap();
    runtime.block_on(async { tokio::time::timeout(LIMIT, work).await.expect("no hang") })
}

pub async fn dial(
    deployment: &Deployment,
    identity: Identity,
    agent: &str,
) -> Result<Channel, DialError> {
    let site = deployment.site(agent);
    Dialler {
        identity,
        address: site.address,
        fingerprint: site.fingerprint,
        beat: BEAT,
    }
    .dial()
    .await
}

/// A launcher's stream to one daemon.
pub struct Control {
    commands: mpsc::UnboundedSender<pb::Command>,
    progress: Streaming<pb::Progress>,
    /// All that the daemon has sent.
    pub received: Vec<pb::Progress>,
}

impl Control {
    pub const RUN: u64 = 7;

    /// What an honest launcher would send to `agent`.
    pub fn attachment(deployment: &Deployment, plan: &Plan, agent: &str) -> pb::Attach {
        let topology = plan.topology();
        let own = topology.find(agent).unwrap();
        let later = topology
            .links(own)
            .iter()
            .filter(|link| link.agent > own)
            .map(|link| topology.name(link.agent));
        let assignment = pb::Assignment {
            addresses: later
                .map(|name| (name.into(), deployment.site(name).address.to_string()))
                .collect(),
            beat_millis: BEAT.as_millis() as u32,
            planner: PLANNER_VERSION,
            ..pb::Assignment::of(&plan.brief(own))
        };
        pb::Attach {
            version: VERSION,
            run: Self::RUN,
            assignment: Some(assignment),
        }
    }

    pub async fn open(
        deployment: &Deployment,
        caller: &str,
        agent: &str,
        attach: pb::Attach,
    ) -> Result<Self, Status> {
        let channel = dial(deployment, deployment.identity(caller), agent)
            .await
            .unwrap();
        let (commands, queue) = mpsc::unbounded_channel();
        commands
            .send(pb::Command {
                command: Some(Command::Attach(attach)),
            })
            .unwrap();
        let answer = ControlClient::new(channel)
            .run(UnboundedReceiverStream::new(queue))
            .await?;
        Ok(Self {
            commands,
            progress: answer.into_inner(),
            received: Vec::new(),
        })
    }

    pub async fn honest(deployment: &Deployment, plan: &Plan, agent: &str) -> Self {
        Self::open(
            deployment,
            "launcher",
            agent,
            Self::attachment(deployment, plan, agent),
        )
        .await
        .unwrap()
    }

    pub fn start(&self, number: u32, phase: Phase) {
        let start = pb::Start::new(number, Order::Phase(phase));
        self.commands
            .send(pb::Command {
                command: Some(Command::Start(start)),
            })
            .unwrap();
    }

    /// Waits for the end of phase `number`, or for the reason why the daemon stopped the run.
    pub async fn done(&mut self, number: u32) -> Result<(), String> {
        loop {
            let progress = self
                .received
                .push_mut(self.progress.message().await.unwrap().unwrap());
            match &progress.outcome {
                Some(Outcome::Failure(why)) => return Err(why.clone()),
                _ if progress.phases_done >= number => return Ok(()),
                _ => {}
            }
        }
    }

    pub async fn end(mut self) {
        self.commands
            .send(pb::Command {
                command: Some(Command::End(pb::End {})),
            })
            .unwrap();
        while let Ok(Some(_)) = self.progress.message().await {}
    }
}

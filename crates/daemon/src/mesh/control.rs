//! The launcher's side of a daemon: taking on a run, obeying its commands, and reporting.

use std::sync::Arc;

use blindfix_paillier::{KeySize, PublicKey};
use blindfix_protocol::{Agent, Brief, Equipment, KeySource};
use blindfix_wire::pb::command::Command;
use blindfix_wire::pb::control_server::Control;
use blindfix_wire::pb::progress::Outcome;
use blindfix_wire::{Dialler, Identity, RunCredentials, pb, run_name};
use futures_util::stream::{BoxStream, StreamExt};
use tokio_stream::wrappers::WatchStream;
use tonic::{Request, Response, Status, Streaming};

use super::admit::{Admitted, admit};
use super::listener::caller;
use super::next_key::NextKey;
use super::peer::keep_calling;
use super::service::{Service, check_version, first_message};
use crate::lock;
use crate::owner::Owner;
use crate::owner::epoch_reporter::EpochReporter;
use crate::run::worker::Worker;
use crate::run::{Attachment, Run, record};

#[tonic::async_trait]
impl Control for Service {
    type RunStream = BoxStream<'static, Result<pb::Progress, Status>>;

    async fn run(
        &self,
        request: Request<Streaming<pb::Command>>,
    ) -> Result<Response<Self::RunStream>, Status> {
        if caller(&request)? != self.owner.config.launcher {
            return Err(Status::permission_denied(
                "only the launcher in its configuration may start a run",
            ));
        }
        let mut commands = request.into_inner();
        let Some(Command::Attach(attach)) = first_message(&mut commands).await?.command else {
            return Err(Status::invalid_argument("a run must begin with Attach"));
        };
        check_version(attach.version)?;
        let attachment = self.attach(attach).await.inspect_err(|status| {
            tracing::warn!(agent = ?self.owner.config.name, "refusing a run: {}", status.message());
        })?;
        let run = &attachment.0;
        let progress = WatchStream::new(run.watch())
            .take_until(run.ended())
            .map(Ok)
            .boxed();
        tokio::spawn(obey(attachment, commands));
        Ok(Response::new(progress))
    }

    async fn status(
        &self,
        request: Request<pb::StatusRequest>,
    ) -> Result<Response<pb::StatusReply>, Status> {
        let (caller, config) = (caller(&request)?, &self.owner.config);
        let is_owner = caller == self.identity.fingerprint();
        if caller != config.launcher && !is_owner && !config.monitors.contains(&caller) {
            return Err(Status::permission_denied(
                "only its launcher and its monitors may ask for its status",
            ));
        }
        let run = self.current_run().map(|run| {
            let mut progress = run.progress();
            progress
                .outcome
                .take_if(|outcome| matches!(outcome, Outcome::Estimate(_) | Outcome::Holdings(_)));
            progress.check = None;
            pb::RunStatus {
                run: run.id(),
                planned_steps: run.planned_steps(),
                progress: Some(progress),
            }
        });
        let last_epoch = lock(&self.owner.held.last_epoch);
        Ok(Response::new(pb::StatusReply {
            release: env!("CARGO_PKG_VERSION").into(),
            run,
            last_epoch: last_epoch.as_ref().map(|last| last.report(is_owner)),
        }))
    }
}

impl Service {
    /// Returns to the current run, or begins a new one.
    async fn attach(&self, attach: pb::Attach) -> Result<Attachment, Status> {
        let _one_at_a_time = self.attaching.lock().await;
        match self.current_run() {
            // A launcher that tracks has an agent whose run failed begin it anew.
            Some(run)
                if run.id() == attach.run
                    && run.can_begin_anew()
                    && attach.assignment.is_some() =>
            {
                run.end()
            }
            Some(run) if run.id() == attach.run => return Ok(run.attach()),
            Some(run) if run.is_attached() && attach.assignment.is_some() => {
                return Err(Status::aborted(format!(
                    "it is busy with run {} of another launcher",
                    run_name(run.id())
                )));
            }
            _ => {}
        }
        let assignment = attach
            .assignment
            .ok_or_else(|| Status::not_found("it has restarted, or dropped the run"))?;
        let owner = Arc::clone(&self.owner);
        let identity = self.identity.clone();
        let next_key = Arc::clone(&self.next_key);
        let prepare = move || prepare(owner, identity, next_key, attach.run, assignment);
        let prepared = tokio::task::spawn_blocking(prepare).await;
        let (admitted, agent, epochs) = prepared
            .map_err(|_| Status::failed_precondition("an internal error; see its log"))?
            .inspect_err(|why| self.owner.journal.refused(attach.run, why))
            .map_err(Status::failed_precondition)?;

        let Admitted {
            calls,
            left_out,
            beat,
            brief,
            ..
        } = admitted;
        let dialler = |(address, fingerprint)| Dialler {
            identity: self.identity.clone(),
            address,
            fingerprint,
            beat,
        };
        let run = Arc::new(Run::new(
            &self.owner.config.name,
            pb::Hello::new(attach.run, &brief, &left_out),
            beat,
            agent.handle().clone(),
            calls.into_iter().map(|call| call.map(dialler)).collect(),
        ));
        let worker = Worker {
            run: Arc::clone(&run),
            agent,
            epochs,
            owner: Arc::clone(&self.owner),
            runtime: tokio::runtime::Handle::current(),
            protocol: brief.protocol(),
            left_out,
        };
        worker.spawn().map_err(|error| {
            Status::failed_precondition(format!("it cannot start a thread: {error}"))
        })?;
        if let Some(abandoned) = lock(&self.run)
            .replace(Arc::clone(&run))
            .filter(|run| !run.has_ended())
        {
            tracing::warn!(parent: &abandoned.span, "the launcher has gone and another has come; dropping the run");
            abandoned.end();
        }
        tracing::info!(parent: &run.span, protocol = %brief.protocol(), steps = run.planned_steps(), "run accepted");

        tokio::spawn(record::follow(self.owner.journal.clone(), Arc::clone(&run)));
        tokio::spawn(keep_time(Arc::clone(&run)));
        if let Some(size) = key_to_hold(&brief) {
            let (run, next_key) = (Arc::clone(&run), Arc::clone(&self.next_key));
            tokio::spawn(async move {
                run.ended().await;
                next_key.prepare(size);
            });
        }
        Ok(run.attach())
    }
}

/// The size of the Paillier key, if this agent leads a run that has one.
fn key_to_hold(brief: &Brief) -> Option<KeySize> {
    let leading = brief.place().filter(|place| place.parent().is_none());
    leading.map(|place| place.key_size)
}

/// Checks the assignment against the configuration and the agent's own data.
fn prepare(
    owner: Arc<Owner>,
    identity: Identity,
    next_key: Arc<NextKey>,
    run: u64,
    assignment: pb::Assignment,
) -> Result<(Admitted, Agent<PublicKey>, EpochReporter), String> {
    let own_epoch = assignment.epoch;
    let admitted = admit(&owner, assignment)?;
    let key = key_to_hold(&admitted.brief)
        .map(|size| Box::new(move || next_key.take(size).into()) as KeySource<PublicKey>);
    let credentials = RunCredentials::new(identity, run, owner.pinned.clone());
    let (mut epochs, measurements) = EpochReporter::new(owner, run, own_epoch, admitted.period);
    let equipment = Equipment {
        measurements,
        key,
        credentials: Some(Arc::new(credentials)),
        rng: rand::make_rng(),
    };
    let agent = Agent::new(admitted.brief.clone(), equipment).map_err(|fault| fault.to_string());
    let agent = agent.inspect_err(|why| epochs.end(why))?;
    // Under `sealed` and `paper` the agent has taken its readings by now.
    epochs.open(own_epoch);
    Ok((admitted, agent, epochs))
}

async fn keep_time(run: Arc<Run>) {
    tokio::select! {
        () = run.ended() => {}
        () = run.keep_time() => {}
    }
}

async fn obey(attachment: Attachment, mut commands: Streaming<pb::Command>) {
    let run = &attachment.0;
    let local_turn = Arc::default();
    let follow = async {
        while let Ok(Some(pb::Command { command })) = commands.message().await {
            match command {
                Some(Command::Start(start)) => {
                    for link in run.start(start) {
                        tokio::spawn(keep_calling(Arc::clone(run), link, Arc::clone(&local_turn)));
                    }
                }
                Some(Command::End(_)) => {
                    let (round, step) = (run.agent.rounds(), run.agent.steps());
                    tracing::info!(parent: &run.span, round, step, "run ended by the launcher");
                    run.end();
                }
                _ => run.fail("the launcher sent an unknown command".into()),
            }
        }
    };
    tokio::select! {
        () = follow => {}
        () = run.ended() => {}
    }
}

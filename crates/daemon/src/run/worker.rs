//! The thread that does a run's arithmetic, away from the runtime.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::task::Waker;
use std::thread;

use blindfix_paillier::{Ciphertext, PublicKey};
use blindfix_protocol::{Agent, Answer, Fault, Learned, Outbox, Protocol};
use blindfix_wire::pb::progress::Outcome;
use blindfix_wire::{pb, run_name};

use super::Run;
use crate::owner::Owner;
use crate::owner::epoch_reporter::EpochReporter;
use crate::owner::fit::OwnFit;
use crate::owner::last_run::now;
use crate::owner::result_file::Record;

pub(crate) struct Worker {
    pub run: Arc<Run>,
    pub agent: Agent<PublicKey>,
    pub owner: Arc<Owner>,
    pub epochs: EpochReporter,
    pub runtime: tokio::runtime::Handle,
    pub protocol: Protocol,
    pub left_out: Vec<String>,
}

impl Worker {
    /// The thread ends with the run, and takes the key, the pads and the states with it.
    pub fn spawn(mut self) -> io::Result<()> {
        let run = Arc::clone(&self.run);
        let thread = thread::Builder::new()
            .name("arithmetic".into())
            .spawn(move || {
                let _in_run = self.run.span.clone().entered();
                match catch_unwind(AssertUnwindSafe(|| self.work())) {
                    Ok(Ok(())) => {}
                    Ok(Err(why)) => self.run.fail(why),
                    Err(_) => self.run.fail("an internal error; see its log".into()),
                }
                self.epochs.end(&match self.run.progress().outcome {
                    Some(Outcome::Failure(why)) => why,
                    Some(Outcome::Leaving(_)) => "the daemon was told to stop".to_owned(),
                    _ => "the launcher ended the run early, or went silent".to_owned(),
                });
            })?;
        run.worker.get_or_init(|| thread.thread().clone());
        Ok(())
    }

    fn work(&mut self) -> Result<(), String> {
        let run = Arc::clone(&self.run);
        while !run.is_over() {
            if !run.agent.is_ready() {
                thread::park();
                continue;
            }
            let before = run.agent.steps();
            let outbox = match self.agent.advance() {
                Err(fault) if fault.depends_on_the_estimate() => return self.refuse_result(&fault),
                outbox => outbox.map_err(|fault| fault.to_string())?,
            };
            self.post(outbox);
            let (round, step) = (run.agent.rounds(), run.agent.steps());
            if step != before {
                tracing::debug!(round, step, "step taken");
            }
            while let Some((number, answer)) = self.agent.take_answer() {
                tracing::debug!(round, step, phase = number, "phase done");
                self.answer(number, answer)?;
            }
        }
        Ok(())
    }

    fn answer(&mut self, number: u32, answer: Answer) -> Result<(), String> {
        let check = answer.disclosed().map(pb::Check::from);
        let is_last = match self.run.agent.takes_orders_any_time() {
            true => matches!(answer, Answer::Done | Answer::Estimated(_)),
            false => self.agent.has_finished(),
        };
        let outcome = match answer {
            Answer::Done if is_last => {
                self.epochs.reveal_nothing();
                None
            }
            Answer::Done | Answer::Checked(_) => None,
            Answer::Holdings(epoch, holdings) => {
                self.epochs.open(epoch);
                Some(Outcome::Holdings(holdings.into()))
            }
            Answer::Estimated(result) => Some(self.deliver(result)?),
            Answer::LeftOut(why) => {
                let why = why.to_string();
                self.epochs.leave_out(&why);
                Some(Outcome::LeftOut(why))
            }
            Answer::Failed(fault) => {
                self.epochs.fail(&fault);
                Some(Outcome::Setback(fault.to_string()))
            }
            Answer::GivenUp => {
                self.epochs.give_up();
                Some(Outcome::Setback("the launcher went on without it".into()))
            }
        };
        self.run.finish_phase(number, outcome, check, is_last);
        Ok(())
    }

    fn refuse_result(&mut self, fault: &Fault) -> Result<(), String> {
        self.epochs.discard(&fault.to_string());
        if self.owner.config.result.launcher {
            return Err(fault.to_string());
        }
        // The launcher sets the limit, so this verdict would tell it the size of a kept result.
        tracing::error!("no estimate: {fault}");
        let kept = Some(Outcome::Kept(pb::Kept {}));
        self.run
            .finish_phase(self.run.phases_started(), kept, None, true);
        Ok(())
    }

    fn post(&self, outbox: Outbox<Ciphertext>) {
        let mut wakers = Vec::with_capacity(outbox.len());
        for (to, message) in outbox {
            match self.run.links.current(to).link.send(message) {
                Ok(waker) => wakers.extend(waker),
                Err(violation) => self.run.blame(to, violation),
            }
        }
        // From this thread each waker would cost a system call and a switch of threads.
        if !wakers.is_empty() {
            self.runtime
                .spawn(async { wakers.into_iter().for_each(Waker::wake) });
        }
    }

    /// Sends the estimate where the configuration says, and returns what the launcher may know.
    fn deliver(&mut self, result: Learned) -> Result<Outcome, String> {
        let (agent, name) = (&self.run.agent, &self.owner.config.name);
        let record = Arc::new(Record {
            format: 1,
            agent: name.clone(),
            run: run_name(self.run.id()),
            epoch: self.epochs.number(),
            time: now(),
            instant: None,
            protocol: self.protocol.name(),
            steps: agent.steps(),
            rounds: agent.rounds(),
            estimate: result.estimate,
            fit: result.check.map(|check| OwnFit::of(check, name)),
            uncounted: None,
            measured_by: None,
            left_out: [self.left_out.clone(), result.left_out].concat(),
        });
        self.epochs.deliver(&record).map_err(|error| {
            tracing::error!("{error}");
            "it cannot write its result file; see its log"
        })?;
        Ok(match self.owner.config.result.launcher {
            true => Outcome::Estimate((&record.estimate).into()),
            false => Outcome::Kept(pb::Kept {}),
        })
    }
}

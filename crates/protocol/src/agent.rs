//! One agent as a state machine: a message in, messages out.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use blindfix_network::{Measurements, Vector};
use blindfix_paillier::Integer;
use rand_chacha::ChaCha20Rng;

use crate::arithmetic::Scheme;
use crate::brief::{Brief, Terms};
use crate::fault::Fault;
use crate::handle::Handle;
use crate::mail::Mail;
use crate::message::Message;
use crate::port::Port;
use crate::readings::OwnData;
use crate::session::{KeySource, Session};
use crate::{paper, sealed};

/// What an agent learns about itself.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    /// The estimate, one number for each axis.
    pub value: Vector,
    /// The guaranteed distance from the least-squares solution. `paper` guarantees none.
    pub precision: Option<f64>,
}

/// An agent's state after a step or a reset, for a simulator that holds every party anyway.
pub struct Snapshot<V> {
    /// Steps taken so far.
    pub step: u32,
    /// The state on each axis, scaled. Under `sealed` the leader's carries a pad.
    pub state: Vec<V>,
    /// The factor by which it is scaled.
    pub scale: Integer,
    /// The pad on the leader's state, from those who track it; otherwise empty.
    pub leader_pad: Vec<Integer>,
}

type Script = Pin<Box<dyn Future<Output = Result<Option<Estimate>, Fault>> + Send>>;

/// Messages to send, each with the position of its receiver among the sender's neighbours.
pub type Outbox<V> = Vec<(usize, Message<V>)>;

/// The leader or a follower, for one run.
///
/// Input goes through the [`Handle`], which only queues it. All arithmetic happens in
/// [`Agent::advance`], so a driver can give that to another thread. After a [`Fault`] the agent
/// does nothing more.
pub struct Agent<S: Scheme> {
    handle: Handle<S::Value>,
    script: Option<Script>,
    estimate: Option<Estimate>,
}

impl<S: Scheme> Agent<S> {
    /// Checks `measurements` against `brief`. The leader, and no one else, is given a `key`,
    /// which it calls once during the setup.
    pub fn new(
        brief: Brief,
        measurements: &Measurements,
        key: Option<KeySource<S>>,
        rng: ChaCha20Rng,
    ) -> Result<Self, Fault> {
        brief.check()?;
        if key.is_some() != brief.parent().is_none() {
            return Err(Fault::InvalidBrief(
                "the root of its tree is not the leader",
            ));
        }
        let own = OwnData::checked(&brief, measurements)?;
        let port = Port::new(&brief);
        let brief = Arc::new(brief);
        let script = run::<S>(
            Mail {
                brief: Arc::clone(&brief),
                port: port.clone(),
            },
            own,
            key,
            rng,
        );
        Ok(Self {
            handle: Handle { brief, port },
            script: Some(Box::pin(script)),
            estimate: None,
        })
    }

    /// Where this agent takes its input, and shows its progress.
    pub fn handle(&self) -> &Handle<S::Value> {
        &self.handle
    }

    /// Computes up to the next pause, if there is anything to compute.
    pub fn advance(&mut self) -> Result<Outbox<S::Value>, Fault> {
        if self.handle.is_ready()
            && let Some(script) = &mut self.script
            && let Poll::Ready(result) = script
                .as_mut()
                .poll(&mut Context::from_waker(Waker::noop()))
        {
            self.script = None;
            self.handle.port.lock().phase = None;
            let estimate = result?;
            self.refuse_surplus()?;
            self.estimate = estimate;
        }
        Ok(std::mem::take(&mut self.handle.port.lock().outbox))
    }

    fn refuse_surplus(&self) -> Result<(), Fault> {
        let Handle { brief, port } = &self.handle;
        for (inbox, neighbour) in port.lock().inboxes.iter().zip(&brief.neighbours) {
            if let Some(message) = inbox.queue.front() {
                return Err(Fault::Surplus {
                    neighbour: neighbour.name.clone(),
                    got: message.label,
                });
            }
        }
        Ok(())
    }

    /// This agent's estimate, once the opening is over and if it was entitled to one.
    pub fn estimate(&self) -> Option<Estimate> {
        self.estimate
    }

    /// Keeps a [`Snapshot`] after every step and reset from now on.
    pub fn keep_trace(&mut self) {
        self.handle.port.lock().trace = Some(Vec::new());
    }

    /// Hands over the snapshots kept since the last call.
    pub fn take_trace(&mut self) -> Vec<Snapshot<S::Value>> {
        self.handle
            .port
            .lock()
            .trace
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default()
    }
}

async fn run<S: Scheme>(
    mail: Mail<S::Value>,
    own: OwnData,
    key: Option<KeySource<S>>,
    rng: ChaCha20Rng,
) -> Result<Option<Estimate>, Fault> {
    let brief = Arc::clone(&mail.brief);
    let (session, secret) = Session::<S>::open(mail, own, key, rng).await?;
    match (&brief.terms, secret.as_deref()) {
        (Terms::Sealed(terms), Some(secret)) => {
            sealed::lead(session, terms, secret).await.map(Some)
        }
        (Terms::Sealed(terms), None) => sealed::follow(session, terms).await,
        (Terms::Paper(terms), Some(secret)) => paper::lead(session, terms, secret).await.map(Some),
        (Terms::Paper(terms), None) => paper::follow(session, terms).await.map(|()| None),
    }
}

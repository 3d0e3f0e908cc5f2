//! One agent as a state machine: orders and messages in, answers and messages out.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use rand_chacha::ChaCha20Rng;

use crate::brief::Brief;
use crate::credentials::Credentials;
use crate::direct::Member;
use crate::exchange::{Handle, Links, Outbox, Snapshot};
use crate::fault::Fault;
use crate::iterative::{KeySource, Place, Scheme, Setup};
use crate::measurements::MeasurementSource;
use crate::order::Answer;
use crate::{paper, sealed};

/// A role's whole run. It returns its answer to the last order.
type Role = Pin<Box<dyn Future<Output = Result<Answer, Fault>> + Send>>;

/// What a driver gives an agent besides its brief: all that is private.
pub struct Equipment<S: Scheme> {
    /// Where its measurements come from.
    pub measurements: MeasurementSource,
    /// For the leader of `sealed` or `paper`, and no one else. It is called once, in the setup.
    pub key: Option<KeySource<S>>,
    /// Its identity. A simulation of `sealed` or `paper` may do without.
    pub credentials: Option<Arc<dyn Credentials>>,
    /// All its randomness.
    pub rng: ChaCha20Rng,
}

/// One agent, for one run.
///
/// Input goes through the [`Handle`], which only queues it. All arithmetic happens in
/// [`Agent::advance`], so a driver can give that to another thread. After a [`Fault`] the agent
/// does nothing more.
pub struct Agent<S: Scheme> {
    handle: Handle<S::Value>,
    role: Option<Role>,
}

impl<S: Scheme> Agent<S> {
    /// Checks `brief`, and the measurements against it.
    pub fn new(brief: Brief, equipment: Equipment<S>) -> Result<Self, Fault> {
        let handle = Handle::new(brief.links(), brief.sequencing());
        let links = Links::new(&handle);
        let role: Role = match brief {
            Brief::Sealed(place, terms) => {
                let setup = equipment.set_up(place, links)?;
                terms.check(setup.place())?;
                Box::pin(sealed::run(setup, terms))
            }
            Brief::Paper(place, terms) => {
                let setup = equipment.set_up(place, links)?;
                terms.check(setup.place())?;
                Box::pin(paper::run(setup, terms))
            }
            Brief::Direct(terms) => {
                let Equipment {
                    measurements,
                    credentials,
                    rng,
                    ..
                } = equipment;
                Box::pin(Member::new(terms, measurements, credentials, rng)?.serve(links))
            }
        };
        Ok(Self {
            handle,
            role: Some(role),
        })
    }

    /// Where this agent takes its input, and shows its progress.
    pub fn handle(&self) -> &Handle<S::Value> {
        &self.handle
    }

    /// Computes up to the next pause, if there is anything to compute.
    pub fn advance(&mut self) -> Result<Outbox<S::Value>, Fault> {
        if self.handle.is_ready()
            && let Some(role) = &mut self.role
            && let Poll::Ready(result) = role.as_mut().poll(&mut Context::from_waker(Waker::noop()))
        {
            self.role = None;
            self.handle.close(result)?;
        }
        Ok(self.handle.take_outbox())
    }

    /// Whether the agent has done its last order, or has stopped.
    pub fn has_finished(&self) -> bool {
        self.role.is_none()
    }

    /// The next answer that has not been taken, with the number of its order.
    pub fn take_answer(&mut self) -> Option<(u32, Answer)> {
        self.handle.take_answer()
    }

    /// Keeps a [`Snapshot`] after every step and reset from now on.
    pub fn keep_trace(&mut self) {
        self.handle.keep_trace();
    }

    /// Hands over the snapshots kept since the last call.
    pub fn take_trace(&mut self) -> Vec<Snapshot<S::Value>> {
        self.handle.take_trace()
    }
}

impl<S: Scheme> Equipment<S> {
    fn set_up(mut self, place: Place, links: Links<S::Value>) -> Result<Setup<S>, Fault> {
        place.check()?;
        let measurements = (self.measurements)(None).map_err(Fault::NoMeasurements)?;
        Setup::new(
            place,
            &measurements,
            links,
            self.key,
            self.credentials,
            self.rng,
        )
    }
}

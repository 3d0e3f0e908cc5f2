//! Driving daemons that are already running, from another program.

use std::fmt;
use std::net::SocketAddr;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use blindfix_launcher::{AnyLauncher, Cadence, EpochHandler, Error, HubLauncher, Recovery, task};
use blindfix_protocol::{Choices, Mode};

use crate::{Epoch, Failure, Options, Solution};

/// Longer times would overflow the clock.
const LONGEST: Duration = Duration::from_secs(100_000_000);

/// What `blindfix launch` and `blindfix track` do. It never sees a reading.
///
/// On a hub graph it is the hub, and serves on two threads of its own while it launches or tracks.
/// That graph fixes the protocol, so [`Launcher::options`] are refused.
///
/// Its futures need a tokio runtime with I/O and time.
///
/// ```no_run
/// use blindfix::{DirectOptions, Launcher, Reveal};
///
/// # async fn launch() -> Result<(), blindfix::Error> {
/// let mut options = DirectOptions::default();
/// options.reveal = Reveal::All;
/// let launcher = Launcher::open("graph.toml")?.options(options);
/// match launcher.launch(std::future::pending()).await {
///     Ok(solution) => println!("{:?}", solution.estimates()["scout"].value),
///     Err(failure) => println!("look at {:?}: {failure}", failure.agents()),
/// }
/// # Ok(())
/// # }
/// ```
#[must_use]
pub struct Launcher {
    inner: AnyLauncher,
    choices: Choices,
    tolerance: Option<f64>,
    reject_blunders: bool,
    recovery: Recovery,
}

impl Launcher {
    /// Reads a `graph.toml`, and the launcher's identity in the folder `launcher` beside it.
    pub fn open(graph: impl AsRef<Path>) -> Result<Self, Failure> {
        Self::of(graph.as_ref(), None)
    }

    /// The same, with the identity in another folder.
    pub fn open_as(graph: impl AsRef<Path>, identity: impl AsRef<Path>) -> Result<Self, Failure> {
        Self::of(graph.as_ref(), Some(identity.as_ref()))
    }

    fn of(graph: &Path, identity: Option<&Path>) -> Result<Self, Failure> {
        Ok(Self {
            inner: AnyLauncher::open(graph, identity)?,
            choices: Choices::default(),
            tolerance: None,
            reject_blunders: false,
            recovery: Recovery {
                retries: Recovery::USUAL_RETRIES,
                ..Recovery::default()
            },
        })
    }

    /// Chooses the protocol and its settings. A tolerance, collusion limit or `min_agents` that is
    /// left at its default is taken from the graph.
    pub fn options(mut self, options: impl Into<Options>) -> Self {
        self.choices = options.into().into();
        self
    }

    /// Asks for exactly this tolerance, even if it is 1e-6. It overrules the options and the graph,
    /// but a daemon that has pinned the graph accepts only the graph's.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = Some(tolerance);
        self
    }

    /// How long an agent or a link may be silent, from half a second to an hour.
    pub fn patience(mut self, limit: Duration) -> Self {
        let limit = limit.clamp(Duration::from_millis(500), Duration::from_secs(3600));
        self.inner.set_patience(Some(limit));
        self
    }

    /// If an agent or a link is lost, waits this long for it and launches again, up to three times.
    pub fn wait(mut self, limit: Duration) -> Self {
        self.recovery.wait = Some(limit.min(LONGEST));
        self
    }

    /// If an agent stays lost, launches again without it. The daemons or the graph must allow this.
    pub fn skip_missing(mut self) -> Self {
        self.recovery.skip_missing = true;
        self
    }

    /// Has the agents check their readings, and runs again without the blunders that they find.
    /// On a mesh graph it needs `direct` with [`Reveal::All`](crate::Reveal::All), and a graph with `min_agents`.
    pub fn reject_blunders(mut self) -> Self {
        self.reject_blunders = true;
        self.inner.set_reject_blunders(true);
        self
    }

    /// Has a hub listen here, and not on the graph's port of every interface. A mesh graph is refused.
    pub fn listen(mut self, address: SocketAddr) -> Result<Self, Failure> {
        self.inner.set_listen(address.into())?;
        Ok(self)
    }

    /// The period of a hub graph that has one, which [`Launcher::track`] must be given.
    pub fn period(&self) -> Option<Duration> {
        self.hub()?.period()
    }

    /// On a hub graph: a function that has the running hub read the graph's file again, as SIGHUP
    /// does for the command. Agents may join and leave; if the file is bad, nothing changes.
    pub fn reloader(&self) -> Option<impl Fn() + Send + Sync + use<>> {
        let reload = Arc::clone(&self.hub()?.reload);
        Some(move || reload.notify_one())
    }

    /// One run, under `sealed` or else, if that cannot do the graph, `direct`, unless the options say
    /// otherwise. If `stop` completes first, the daemons drop the run and it fails.
    pub async fn launch(self, stop: impl Future<Output = ()>) -> Result<Solution, Failure> {
        let (choices, stop) = (self.choices(), interrupted(stop));
        Ok(match self.inner {
            AnyLauncher::Mesh(mesh) => {
                let plan = choices.plan(&task(&mesh.graph, Mode::Once))?.plan;
                Solution::of(mesh.launch(plan, self.recovery, stop, |_| ()).await?)
            }
            AnyLauncher::Hub(hub) => {
                hub.check_choices(&choices, None)?;
                Solution::of_hub(hub.launch(self.recovery, stop).await?)
            }
        })
    }

    /// Begins an epoch `every` so often, under `direct` unless the options say otherwise, and hands
    /// each to `on_epoch`, until that breaks or `stop` completes.
    ///
    /// A lost agent costs a few epochs and rejoins by itself, so only a refusal is a failure.
    /// Nothing else happens while `on_epoch` runs. A hub does go on, and keeps up to 32 epochs for it.
    ///
    /// ```no_run
    /// use std::{future::pending, ops::ControlFlow, time::Duration};
    ///
    /// # async fn track() -> Result<(), blindfix::Error> {
    /// let show = |epoch: blindfix::Epoch| {
    ///     println!("epoch {} left out {:?}", epoch.number, epoch.solution.left_out());
    ///     ControlFlow::Continue(())
    /// };
    /// let launcher = blindfix::Launcher::open("graph.toml")?;
    /// launcher.track(Duration::from_millis(100), pending(), show).await?;
    /// # Ok(())
    /// # }
    /// ```
    pub async fn track(
        self,
        every: Duration,
        stop: impl Future<Output = ()>,
        mut on_epoch: impl FnMut(Epoch) -> ControlFlow<()>,
    ) -> Result<(), Failure> {
        let (choices, stop) = (self.choices(), interrupted(stop));
        let tracked = match &self.inner {
            AnyLauncher::Mesh(mesh) => {
                let plan = choices.plan(&task(&mesh.graph, Mode::Tracking))?.plan;
                let cadence = Cadence {
                    every: Some(every.min(LONGEST)),
                    ..Cadence::default()
                };
                mesh.track(&plan, cadence, stop, &mut Callback(on_epoch))
                    .await
            }
            AnyLauncher::Hub(hub) => {
                hub.check_choices(&choices, Some(every))?;
                let terms = hub.terms();
                let take = |record| Ok(on_epoch(Epoch::of_hub(record, &terms)).is_continue());
                hub.track(None, stop, take).await
            }
        };
        match tracked {
            Ok(()) | Err(Error::Interrupted) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    fn choices(&self) -> Choices {
        Choices {
            tolerance: self.tolerance.or(self.choices.tolerance),
            reject_blunders: self.reject_blunders,
            ..self.choices.clone()
        }
    }

    fn hub(&self) -> Option<&HubLauncher> {
        match &self.inner {
            AnyLauncher::Mesh(_) => None,
            AnyLauncher::Hub(hub) => Some(hub),
        }
    }
}

struct Callback<F>(F);

impl<F: FnMut(Epoch) -> ControlFlow<()>> EpochHandler for Callback<F> {
    type Error = Error;

    fn take(&mut self, epoch: blindfix_protocol::Epoch) -> Result<bool, Error> {
        Ok((self.0)(Epoch::of(epoch)).is_continue())
    }
}

async fn interrupted(stop: impl Future<Output = ()>) -> Error {
    stop.await;
    Error::Interrupted
}

impl fmt::Debug for Launcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Launcher")
            .field("choices", &self.choices)
            .finish_non_exhaustive()
    }
}

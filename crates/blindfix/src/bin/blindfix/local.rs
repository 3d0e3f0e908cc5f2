//! A trial's daemons: one process for each agent, for as long as a command needs them.

use std::path::PathBuf;
use std::pin::{Pin, pin};
use std::time::Duration;

use blindfix::Error;
use blindfix_launcher::{Error as LaunchError, Fleet, Launcher, Lifelines};
use blindfix_protocol::Plan;
use blindfix_setup::{Consent, Trial, terms_and_consent};
use tracing::level_filters::LevelFilter;

use crate::arguments::{Loaded, Patience};
use crate::hangup;
use crate::output::note;
use crate::shared::{block_on, stop_signal, system_error};

/// Completes when the user interrupts, or a daemon exits.
pub type Abort<'a> = Pin<Box<dyn Future<Output = LaunchError> + 'a>>;

pub struct LocalDaemons<'a> {
    trial: Trial<'a>,
    consent: Consent,
    executable: PathBuf,
    patience: Option<Duration>,
    log_level: LevelFilter,
}

impl<'a> LocalDaemons<'a> {
    /// Daemons that will allow `plan`.
    pub fn new(
        loaded: &'a Loaded,
        plan: &Plan,
        patience: &Patience,
        log_level: LevelFilter,
    ) -> Result<Self, Error> {
        let (terms, consent) = terms_and_consent(plan);
        let daemons = Self {
            trial: Trial::new(&loaded.network, loaded.leader, loaded.bound, terms)?,
            consent,
            executable: agent_executable()?,
            patience: patience.limit,
            log_level,
        };
        note(format_args!(
            "a trial: this command holds every reading, and its {} daemons allow everything",
            plan.topology().agents()
        ));
        Ok(daemons)
    }

    /// Starts the daemons, does `work` with their launcher, and ends them however that goes.
    pub fn drive<T>(
        &self,
        work: impl AsyncFnOnce(Launcher, &mut Lifelines, Abort<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        block_on(async {
            let mut stop = pin!(stop_signal(hangup::unless_ignored())?);
            let mut fleet = Fleet::default();
            let mut lifelines = None;
            let result = async {
                let flags = ["--supervised", "--log", &self.log_level.to_string()];
                let configs = self.trial.piped_configs(self.consent)?;
                let addresses = tokio::select! {
                    addresses = fleet.start(&self.executable, &flags, configs) => addresses?,
                    () = &mut stop => return Err(LaunchError::Interrupted.into()),
                };
                let launcher = Launcher {
                    patience: self.patience,
                    ..self.trial.launcher(addresses)?
                };
                let lifelines = lifelines.insert(fleet.take_lifelines());
                let abort = Box::pin(async {
                    tokio::select! {
                        () = stop => LaunchError::Interrupted,
                        exit = fleet.first_exit() => exit,
                    }
                });
                work(launcher, lifelines, abort).await
            }
            .await;
            fleet.stop().await;
            result
        })
    }
}

/// Only the one beside this executable: it will be handed keys and readings.
fn agent_executable() -> Result<PathBuf, Error> {
    let path = std::env::current_exe()
        .and_then(|path| path.canonicalize())
        .map_err(system_error)?;
    let path = path.with_file_name("blindfix-agent");
    match path.is_file() {
        true => Ok(path),
        false => Err(Error::Run(format!(
            "{path:?} is missing; install both executables in one folder"
        ))),
    }
}

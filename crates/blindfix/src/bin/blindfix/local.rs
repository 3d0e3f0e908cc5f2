//! A trial's daemons: one process for each agent, for as long as a command needs them.

use std::path::PathBuf;
use std::pin::{Pin, pin};
use std::time::Duration;

use blindfix::Error;
use blindfix_daemon::EpochLines;
use blindfix_launcher::{
    Error as LaunchError, Fleet, HubPort, HubServer, Launcher, Lifelines, losses,
};
use blindfix_network::{Error as InputError, Network};
use blindfix_protocol::hub::{AreaResult, AreasRecord, AreasTrial, Batch, EpochRecord};
use blindfix_protocol::{HubPlan, Plan};
use blindfix_report::AreaFile;
use blindfix_setup::{Consent, HubTrial, Trial, terms_and_consent};
use blindfix_wire::Address;
use tracing::level_filters::LevelFilter;

use crate::arguments::Patience;
use crate::hangup;
use crate::output::note;
use crate::shared::{block_on, stop_signal, system_error};

const USUAL_PATIENCE: Duration = Duration::from_secs(10);
/// Many callers on one machine hold each other up, most of all while they shake hands.
const PATIENCE_FOR_EACH: Duration = Duration::from_millis(100);

/// Completes when the user interrupts, or a daemon exits.
pub type Abort<'a> = Pin<Box<dyn Future<Output = LaunchError> + 'a>>;

/// The daemons of a mesh graph.
pub struct LocalDaemons<'a> {
    trial: Trial<'a>,
    consent: Consent,
    processes: Processes,
    patience: Option<Duration>,
}

impl<'a> LocalDaemons<'a> {
    /// Daemons that will allow `plan`.
    pub fn new(
        network: &'a Network,
        plan: &Plan,
        patience: &Patience,
        log_level: LevelFilter,
    ) -> Result<Self, Error> {
        let (terms, consent) = terms_and_consent(plan);
        Ok(Self {
            trial: Trial::new(network, plan.tree().root(), plan.bound(), terms)?,
            consent,
            processes: Processes::new(plan.topology().agents(), log_level)?,
            patience: patience.limit,
        })
    }

    /// Starts the daemons, does `work` with their launcher, and ends them however that goes.
    pub fn drive<T>(
        &self,
        work: impl AsyncFnOnce(Launcher, &mut Lifelines, Abort<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let configs = self.trial.piped_configs(self.consent)?;
        block_on(
            self.processes
                .supervise(configs, async |addresses, lifelines, abort| {
                    let launcher = Launcher {
                        patience: self.patience,
                        ..self.trial.launcher(addresses)?
                    };
                    work(launcher, lifelines, abort).await
                }),
        )
    }
}

/// The daemons of a hub graph without a period, which hold nothing until a run begins.
pub struct LocalCallers {
    trial: HubTrial,
    processes: Processes,
    patience: Duration,
}

/// Their hub, in this process.
pub struct LocalHub<'a> {
    server: &'a HubServer,
    lifelines: &'a mut Lifelines,
    patience: Duration,
    runs: u64,
    /// For each agent, the lines of the runs that have been added and not begun.
    lines: Vec<String>,
    added: usize,
}

impl LocalCallers {
    pub fn new(plan: &HubPlan, patience: &Patience, log_level: LevelFilter) -> Result<Self, Error> {
        Self::of(
            HubTrial::new(plan.names(), &plan.terms)?,
            patience,
            log_level,
        )
    }

    pub fn of(trial: HubTrial, patience: &Patience, log_level: LevelFilter) -> Result<Self, Error> {
        let agents = trial.agents();
        Ok(Self {
            trial,
            processes: Processes::new(agents, log_level)?,
            patience: (patience.limit)
                .unwrap_or(USUAL_PATIENCE.max(PATIENCE_FOR_EACH * agents as u32)),
        })
    }

    /// Starts the hub and the daemons, does `work`, and ends them however that goes.
    pub fn drive<T>(
        &self,
        work: impl AsyncFnOnce(&mut LocalHub<'_>, &mut Abort<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        block_on(async {
            let port = HubPort::bind("127.0.0.1:0").await?;
            let graph = self.trial.graph_at(port.address.into())?;
            let server =
                HubServer::start(port, &graph, self.trial.hub.clone(), false, self.patience)?;
            let configs = self.trial.piped_configs(&graph)?;
            let run = self
                .processes
                .supervise(configs, async |_, lifelines, mut abort| {
                    let mut hub = LocalHub {
                        server: &server,
                        lifelines,
                        patience: self.patience,
                        runs: 0,
                        lines: vec![String::new(); self.trial.agents()],
                        added: 0,
                    };
                    work(&mut hub, &mut abort).await
                });
            run.await
        })
    }
}

impl LocalHub<'_> {
    /// Hands each agent its batch, and has all of them take part in one run.
    pub async fn run(
        &mut self,
        batches: &[Batch],
        abort: &mut Abort<'_>,
    ) -> Result<EpochRecord, Error> {
        self.add(batches, EpochLines::pack_batch)?;
        unless(abort, self.begin()).await?;
        unless(abort, self.next_record()).await
    }

    /// The same for areas, each of which answers with its own result.
    pub async fn run_areas(
        &mut self,
        trial: &AreasTrial,
        abort: &mut Abort<'_>,
    ) -> Result<(AreasRecord, Vec<AreaResult>), Error> {
        let run = async {
            self.add(&trial.areas, |run, area| {
                EpochLines::pack_area(run, &area.problem)
            })?;
            self.begin().await?;
            let record = self.next_record().await?;
            if let Some(why) = record.failure {
                return Err(Error::Run(why));
            }
            let mut results = Vec::new();
            for (index, area) in trial.areas.iter().enumerate() {
                let file = AreaFile::from_json(&self.lifelines.receive(index).await?);
                let lacking = |_| {
                    Error::Run(format!(
                        "area {:?} gave no result; -v shows its daemon's reason",
                        area.name
                    ))
                };
                results.push(file.map_err(lacking)?.result);
            }
            Ok((record.areas.unwrap_or_default(), results))
        };
        unless(abort, run).await
    }

    /// Adds a run, with one input for each agent.
    pub fn add<T>(
        &mut self,
        inputs: &[T],
        pack: impl Fn(u64, &T) -> Result<String, InputError>,
    ) -> Result<(), Error> {
        for (lines, input) in self.lines.iter_mut().zip(inputs) {
            lines.extend((self.added > 0).then_some('\n'));
            *lines += &pack(self.runs + 1, input)?;
        }
        (self.runs, self.added) = (self.runs + 1, self.added + 1);
        Ok(())
    }

    /// How many runs have been added and not begun.
    pub fn added(&self) -> usize {
        self.added
    }

    /// Hands over the inputs of those runs, which then follow each other without a pause.
    pub async fn begin(&mut self) -> Result<(), Error> {
        if self.added == 0 {
            return Ok(());
        } else if self.runs == self.added as u64 {
            self.server.wait_for_agents(self.patience).await?;
        }
        for (agent, lines) in self.lines.iter_mut().enumerate() {
            self.lifelines.send(agent, std::mem::take(lines)).await?;
        }
        (0..std::mem::take(&mut self.added)).for_each(|_| self.server.queue_run(true));
        Ok(())
    }

    /// Of the oldest run that has begun.
    pub async fn next_record(&self) -> Result<EpochRecord, Error> {
        let record = self.server.next_record().await?;
        let lost = losses(&record);
        match lost.is_empty() {
            true => Ok(record),
            false => Err(LaunchError::Lost(lost).into()),
        }
    }
}

/// Does `work`, unless `abort` completes first.
pub async fn unless<T>(
    abort: &mut Abort<'_>,
    work: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    tokio::select! {
        biased;
        error = abort => Err(error.into()),
        done = work => done,
    }
}

/// How the daemons are started.
struct Processes {
    executable: PathBuf,
    log_level: LevelFilter,
}

impl Processes {
    fn new(agents: usize, log_level: LevelFilter) -> Result<Self, Error> {
        let executable = agent_executable()?;
        note(format_args!(
            "a trial: this command holds every reading, and its {agents} daemons allow everything"
        ));
        Ok(Self {
            executable,
            log_level,
        })
    }

    /// Starts one for each name and line, and hands `work` what they printed.
    async fn supervise<T>(
        &self,
        configs: impl ExactSizeIterator<Item = Result<(String, String), InputError>>,
        work: impl AsyncFnOnce(Vec<Address>, &mut Lifelines, Abort<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut stop = pin!(stop_signal(hangup::unless_ignored())?);
        let mut fleet = Fleet::default();
        let mut lifelines = None;
        let result = async {
            let flags = ["--supervised", "--log", &self.log_level.to_string()];
            let addresses = tokio::select! {
                addresses = fleet.start(&self.executable, &flags, configs) => addresses?,
                () = &mut stop => return Err(LaunchError::Interrupted.into()),
            };
            let lifelines = lifelines.insert(fleet.take_lifelines());
            let abort = Box::pin(async {
                tokio::select! {
                    () = stop => LaunchError::Interrupted,
                    exit = fleet.first_exit() => exit,
                }
            });
            work(addresses, lifelines, abort).await
        }
        .await;
        fleet.stop().await;
        result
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

//! The daemon at work: it carries the caller's messages, tells it the time, and reloads it.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use blindfix_protocol::hub::{Area, Caller, CallerOutput, FromHub, FromOthers, Nanos, OwnResult};
use blindfix_wire::hub::{HubError, now};
use blindfix_wire::printable;
use tokio::signal::unix::Signal;
use tokio::sync::watch;
use tokio::task::{JoinHandle, JoinSet, spawn_blocking};
use tokio::time::{MissedTickBehavior, interval, sleep};

use super::daemon::CallerDaemon;
use super::duration;
use super::input::Input;
use super::link::{Link, LinkEvent};
use super::reporter::Reporter;
use super::status::{Presence, Status};
use crate::error::Error;
use crate::owner::news::News;
use crate::owner::result_file;
use crate::owner::sink::Sink;
use crate::owner::watched_files::Stamp;

/// How often the pinned graph is looked at. `blindfix accept` only replaces that file: a signal
/// could reach the wrong process, or end a program that embeds the daemon.
const GRAPH_WATCH: Duration = Duration::from_millis(200);

pub(crate) struct Driver {
    pub daemon: CallerDaemon,
    sink: Option<Arc<Sink>>,
    presence: Option<Presence>,
    status: watch::Sender<Status>,
    link: Link,
    input: Input,
    /// Ends when it is replaced.
    supplying: JoinSet<()>,
    reporter: Arc<Reporter>,
    reporting: Option<JoinHandle<()>>,
    news: News,
}

impl Driver {
    /// Checks the owner's source and the result file, and that no other daemon has this identity.
    pub async fn new(daemon: CallerDaemon, sink: Option<Sink>) -> Result<Self, Error> {
        let (config, input, sink) = (
            &daemon.folder.config,
            Input::of(&daemon),
            sink.map(Arc::new),
        );
        input.check_source()?;
        config
            .result
            .file
            .as_deref()
            .map(result_file::check)
            .transpose()?;
        let presence = match &daemon.path {
            Some(path) => Some(Presence::claim(config, path).await?),
            None => None,
        };
        Ok(Self {
            presence,
            status: watch::Sender::new(Status::at_start()),
            link: Link::call(&daemon.folder, Duration::ZERO),
            input,
            supplying: JoinSet::new(),
            reporter: Arc::new(Reporter::new(&daemon, sink.clone())),
            reporting: None,
            news: News::default(),
            sink,
            daemon,
        })
    }

    pub async fn serve(mut self, stop: impl Future<Output = ()>, hangup: Option<Signal>) {
        let (presence, status) = (self.presence.take(), self.status.subscribe());
        let showing = async {
            match &presence {
                Some(presence) => presence.show(status).await,
                None => pending().await,
            }
        };
        tokio::select! {
            biased;
            () = stop => {}
            () = self.run(hangup) => {}
            () = showing => {}
        }
        tracing::info!(agent = ?self.daemon.folder.config.name, "stopping");
    }

    async fn run(&mut self, mut hangup: Option<Signal>) {
        let (caller, has_files) = (Arc::clone(&self.daemon.caller), self.daemon.path.is_some());
        let (mut looks, mut pinned) = (interval(GRAPH_WATCH), self.daemon.folder.pinned);
        looks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        self.begin("calling the hub").await;
        loop {
            self.carry_out().await;
            let tick = caller.with(|caller| caller.next_tick(now()));
            let hung_up = async { hangup.as_mut()?.recv().await };
            tokio::select! {
                () = sleep(duration(tick.unwrap_or(0))), if tick.is_some() => {}
                () = caller.changed.notified() => {}
                event = self.link.next(&self.daemon.folder) => self.take(event).await,
                Some(()) = hung_up => self.reload().await,
                _ = looks.tick(), if has_files => {
                    let stamp = Stamp::of(Some(&self.daemon.folder.config.hub_graph));
                    if std::mem::replace(&mut pinned, stamp) != stamp {
                        self.reload().await;
                    }
                }
            }
            // Whatever woke it, so that a stream of events cannot make an epoch late.
            caller.with(|caller| caller.tick(now()));
        }
    }

    /// Puts the present files to use.
    async fn begin(&mut self, what: &str) {
        let folder = Arc::clone(&self.daemon.folder);
        self.supplying = JoinSet::new();
        self.supplying.spawn(self.input.clone().supply());
        if folder.graph.period.is_none() {
            self.input.refresh(None).await;
        }
        let graph = folder.graph.fingerprint().ok();
        self.status
            .send_modify(|status| (status.graph, status.refused_reload) = (graph, None));
        tracing::info!(agent = ?folder.config.name, hub = %folder.dialler().address, fingerprint = %folder.identity.fingerprint(), "{what}");
    }

    async fn reload(&mut self) {
        match self.daemon.reload() {
            Ok(calls_anew) => {
                if calls_anew {
                    self.link = Link::call(&self.daemon.folder, Duration::ZERO);
                    self.disconnected("it is being called anew".to_owned());
                }
                // What the old terms still owe is reported as of those terms.
                self.carry_out().await;
                self.input = Input::of(&self.daemon);
                self.reporter = Arc::new(Reporter::new(&self.daemon, self.sink.clone()));
                self.begin("reloaded").await;
            }
            Err(error) => {
                tracing::error!("keeping the old configuration: {error}");
                self.status
                    .send_modify(|status| status.refused_reload = Some(error.to_string()));
            }
        }
    }

    async fn take(&mut self, event: LinkEvent) {
        match event {
            LinkEvent::Opened => {
                self.daemon.caller.with(Caller::connected);
                self.status
                    .send_modify(|status| status.not_connected = None);
                if self.news.is_news("connected") {
                    tracing::info!("connected to the hub");
                }
            }
            LinkEvent::Received(message) => {
                if let FromHub::Request { number, .. } = &*message
                    && self.daemon.folder.graph.period.is_none()
                {
                    self.input.refresh(Some(*number)).await;
                }
                self.daemon
                    .caller
                    .with(|caller| caller.receive(*message, now()));
            }
            LinkEvent::Lost(error) => {
                let (why, address) = (
                    printable(&error.to_string()),
                    self.daemon.folder.dialler().address,
                );
                let text =
                    format!("no connection to the hub at {address}, so it keeps calling: {why}");
                // Without a period, the hub is there only during a launch.
                if self.daemon.folder.graph.period.is_some()
                    || matches!(error, HubError::Refused(_))
                {
                    self.news.warn(&text);
                } else if self.news.is_news(&text) {
                    tracing::info!("{text}");
                }
                self.disconnected(why);
            }
        }
    }

    fn disconnected(&mut self, why: String) {
        self.daemon.caller.with(Caller::disconnected);
        let why = Some(why);
        (self.status).send_if_modified(|status| {
            std::mem::replace(&mut status.not_connected, why.clone()) != why
        });
    }

    /// Does all that the caller asks for.
    async fn carry_out(&mut self) {
        let outputs = |caller: &mut Caller| std::iter::from_fn(|| caller.output()).collect();
        let mut outputs: Vec<CallerOutput> = self.daemon.caller.with(outputs);
        // An epoch's message must not wait for the disk. A run must not end before its result is there.
        let is_run = self.daemon.folder.graph.period.is_none();
        outputs.sort_by_key(|output| matches!(output, CallerOutput::Send(_)) == is_run);
        for output in outputs {
            match output {
                CallerOutput::Send(message) => self.link.send(message),
                CallerOutput::Warning(warning) => tracing::warn!("{}", printable(&warning)),
                CallerOutput::Result(result) => self.report(result, is_run).await,
                CallerOutput::FromOthers {
                    number,
                    time,
                    area,
                    others,
                } => self.finish_area(number, time, area, others).await,
            }
        }
    }

    async fn report(&mut self, mut result: OwnResult, is_run: bool) {
        if let (Err(why), Some(fault)) = (&mut result.estimate, self.daemon.caller.fault()) {
            *why = format!("{why}; {fault}");
        }
        if !is_run {
            self.status.send_modify(|status| status.note_epoch(&result));
        }
        if self.daemon.pipe.is_some() && !self.daemon.folder.config.area {
            return Reporter::report_to_trial(&result);
        }
        self.finish_reporting().await;
        let reporter = Arc::clone(&self.reporter);
        self.reporting = Some(spawn_blocking(move || reporter.report(result)));
        if is_run {
            self.finish_reporting().await;
        }
    }

    async fn finish_area(&mut self, number: u64, time: Nanos, area: Arc<Area>, others: FromOthers) {
        let (reporter, own) = (Arc::clone(&self.reporter), Arc::clone(&area));
        let finished =
            spawn_blocking(move || reporter.report_area(number, time, &own, &others)).await;
        let finished = finished
            .map_err(|why| why.to_string())
            .and_then(|done| done.map_err(|why| why.to_string()));
        (self.daemon.caller)
            .with(|caller| caller.finish_area(number, &area, finished.as_ref().ok()));
        self.daemon.caller.changed.notify_one();
        if let Err(why) = finished {
            let (estimate, uncounted, measured_by) = (Err(why), Vec::new(), Vec::new());
            self.report(
                OwnResult {
                    number,
                    time,
                    estimate,
                    uncounted,
                    measured_by,
                },
                true,
            )
            .await;
        }
    }

    async fn finish_reporting(&mut self) {
        if let Some(reporting) = self.reporting.take() {
            let _logged_if_it_panicked = reporting.await;
        }
    }
}

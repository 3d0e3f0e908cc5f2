//! The launcher's stream to one daemon, reopened for as long as the run lasts.

use std::time::Duration;

use blindfix_formats::Site;
use blindfix_wire::pb::command::Command;
use blindfix_wire::pb::control_client::ControlClient;
use blindfix_wire::{
    CONTROL_LIMIT, DialError, Dialler, Identity, REDIAL_BEATS, VERSION, describe, pb,
};
use tokio::sync::{mpsc, watch};
use tokio::time::{sleep, timeout};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::WatchStream;
use tonic::{Code, Status, Streaming};

const FIRST_PAUSE: Duration = Duration::from_millis(50);

/// What a contact learns about its daemon.
pub(crate) enum News {
    Progress(Box<pb::Progress>),
    /// The stream is down, and is being reopened.
    Trouble(String),
    /// The daemon no longer knows the run.
    Forgotten(String),
    /// The daemon will not take the run.
    Declined(String),
    /// The daemon is in another launcher's run.
    Busy(String),
}

pub(crate) struct Contact {
    pub agent: usize,
    /// Tells this contact from earlier ones to the same daemon.
    pub serial: u64,
    pub run: u64,
    pub dialler: Dialler,
    /// Sent until the daemon has accepted it.
    pub assignment: Option<pb::Assignment>,
    /// The latest command. Each repeat is a sign of life.
    pub commands: watch::Receiver<Command>,
    pub news: mpsc::Sender<(usize, u64, News)>,
}

impl Contact {
    /// Returns when the run has been ended, or the daemon is out of it for good.
    pub async fn keep(mut self) {
        let mut commands = self.commands.clone();
        let mut pause = FIRST_PAUSE;
        loop {
            let attached = tokio::select! {
                attached = self.attach() => attached,
                () = ended(&mut commands) => return,
            };
            let news = match attached {
                Ok(progress) => {
                    pause = FIRST_PAUSE;
                    self.listen(progress).await
                }
                Err(news) => news,
            };
            let is_final = !matches!(news, News::Trouble(_));
            self.tell(news).await;
            tokio::select! {
                () = sleep(pause), if !is_final => pause = (2 * pause).min(self.dialler.beat / 2),
                () = ended(&mut commands) => return,
            }
        }
    }

    async fn attach(&mut self) -> Result<Streaming<pb::Progress>, News> {
        let channel = self.dialler.dial().await.map_err(|error| match error {
            // Once it has accepted, another certificate means that its address has changed hands.
            DialError::WrongCertificate | DialError::NotAccepted if self.assignment.is_some() => {
                News::Declined(format!("at {}, {error}", self.dialler.address))
            }
            _ => News::Trouble(error.to_string()),
        })?;
        let attach = pb::Attach {
            version: VERSION,
            run: self.run,
            assignment: self.assignment.clone(),
        };
        let commands = tokio_stream::once(Command::Attach(attach))
            .chain(WatchStream::new(self.commands.clone()).map(shorten_repeats()));
        let mut client = ControlClient::new(channel).max_decoding_message_size(CONTROL_LIMIT);
        let call = client.run(commands.map(envelope));
        let answer = timeout(2 * REDIAL_BEATS * self.dialler.beat, call)
            .await
            .map_err(|_| no_answer())?;
        let progress = answer.map_err(|status| news_of(&status))?.into_inner();
        self.assignment = None;
        Ok(progress)
    }

    async fn listen(&self, mut progress: Streaming<pb::Progress>) -> News {
        loop {
            match timeout(REDIAL_BEATS * self.dialler.beat, progress.message()).await {
                Ok(Ok(Some(progress))) => self.tell(News::Progress(progress.into())).await,
                Ok(Ok(None)) => return News::Trouble("it closed the stream".into()),
                Ok(Err(status)) => return News::Trouble(describe(&status)),
                Err(_) => return no_answer(),
            }
        }
    }

    async fn tell(&self, news: News) {
        // No one listens once the run is being ended.
        let _ = self.news.send((self.agent, self.serial, news)).await;
    }
}

/// A census and its keys can be long, and a sign of life need not repeat them.
fn shorten_repeats() -> impl FnMut(Command) -> Command {
    let mut last = pb::Start::default();
    move |command| match command {
        Command::Start(start) if start.number == last.number && start.links == last.links => {
            Command::Start(pb::Start {
                number: start.number,
                phase: start.phase,
                ..pb::Start::default()
            })
        }
        Command::Start(start) => {
            last.number = start.number;
            last.links.clone_from(&start.links);
            Command::Start(start)
        }
        other => other,
    }
}

fn envelope(command: Command) -> pb::Command {
    pb::Command {
        command: Some(command),
    }
}

async fn ended(commands: &mut watch::Receiver<Command>) {
    let _ = commands
        .wait_for(|command| matches!(command, Command::End(_)))
        .await;
}

fn no_answer() -> News {
    News::Trouble("no answer".into())
}

fn news_of(status: &Status) -> News {
    let why = describe(status);
    match status.code() {
        Code::NotFound => News::Forgotten(why),
        Code::Aborted => News::Busy(why),
        Code::FailedPrecondition
        | Code::InvalidArgument
        | Code::OutOfRange
        | Code::PermissionDenied
        | Code::Unauthenticated
        | Code::Unimplemented => News::Declined(why),
        _ => News::Trouble(why),
    }
}

pub(crate) fn dialler(site: &Site, identity: &Identity, beat: Duration) -> Dialler {
    Dialler {
        identity: identity.clone(),
        address: site.address.clone(),
        fingerprint: site.fingerprint,
        beat,
    }
}

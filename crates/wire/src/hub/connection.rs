//! An agent's end of its connection to the hub.

use blindfix_protocol::hub::{FromHub, ToHub};
use tokio::sync::mpsc::{self, error::TrySendError};
use tokio::time::timeout;
use tokio_stream::wrappers::ReceiverStream;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Status, Streaming};

use super::LARGEST_MESSAGE;
use super::pb::{self, hub_client::HubClient};
use crate::{DialError, Dialler, PATIENCE_BEATS, REDIAL_BEATS, describe};

/// More than all the epochs that can be open at once, at the shortest period.
const MOST_UNSENT: usize = 4096;

/// Why a hub could not be called, or a connection to it has ended.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum HubError {
    /// It may be down, starting, frozen or cut off. Worth another try soon.
    #[error("{0}")]
    Unreachable(String),
    /// One side does not accept the other, and someone must change something before it will.
    #[error("{0}")]
    Refused(String),
}

impl From<DialError> for HubError {
    fn from(error: DialError) -> Self {
        match error {
            DialError::Unreachable(why) => Self::Unreachable(why),
            DialError::WrongCertificate => Self::Refused(error.to_string()),
            DialError::NotAccepted => Self::Refused(
                "the hub does not know this identity; its operator must put it in the graph, and reload the hub with SIGHUP".into(),
            ),
        }
    }
}

impl From<Status> for HubError {
    fn from(status: Status) -> Self {
        let why = describe(&status);
        match status.code() {
            Code::FailedPrecondition | Code::PermissionDenied => {
                Self::Refused(format!("the hub turned this caller away: {why}"))
            }
            Code::Unimplemented => Self::Refused("what answers there is not a hub".into()),
            _ => Self::Unreachable(why),
        }
    }
}

/// One connection. After any error, drop it and open another.
pub struct HubConnection {
    up: mpsc::Sender<pb::ToHub>,
    down: Streaming<pb::FromHub>,
    axes: usize,
    _client: HubClient<Channel>,
}

impl HubConnection {
    /// One attempt, bounded in time. A hub that later falls silent is noticed within five beats.
    pub async fn open(hub: &Dialler, axes: usize) -> Result<Self, HubError> {
        let mut client = client(hub).await?;
        let (up, unsent) = mpsc::channel(MOST_UNSENT);
        let down = answer(hub, client.call(ReceiverStream::new(unsent))).await?;
        Ok(Self {
            up,
            down,
            axes,
            _client: client,
        })
    }

    /// Queues a message, and never waits. If the connection has ended, `receive` says why.
    pub fn send(&self, message: ToHub) -> Result<(), HubError> {
        match self.up.try_send(pb::ToHub::new(message, self.axes)) {
            Ok(()) | Err(TrySendError::Closed(_)) => Ok(()),
            Err(TrySendError::Full(_)) => Err(HubError::Unreachable(
                "the hub has stopped taking messages".into(),
            )),
        }
    }

    /// The hub's next message. Nothing is lost if this is cancelled.
    pub async fn receive(&mut self) -> Result<FromHub, HubError> {
        let stopped = || HubError::Unreachable("the hub has stopped".into());
        let frame = self.down.message().await?.ok_or_else(stopped)?;
        (frame.checked(self.axes))
            .map_err(|cause| HubError::Refused(format!("the hub's message has {cause}")))
    }

    /// Asks a running hub how its agents are. Only its own identity may.
    pub async fn status(hub: &Dialler) -> Result<pb::StatusReply, HubError> {
        answer(hub, client(hub).await?.status(pb::StatusRequest {})).await
    }
}

async fn client(hub: &Dialler) -> Result<HubClient<Channel>, HubError> {
    let keep_alive = |endpoint: Endpoint| {
        endpoint
            .http2_keep_alive_interval(hub.beat)
            .keep_alive_timeout(REDIAL_BEATS * hub.beat)
            .keep_alive_while_idle(true)
    };
    Ok(HubClient::new(hub.dial_with(keep_alive).await?)
        .max_encoding_message_size(LARGEST_MESSAGE)
        .max_decoding_message_size(LARGEST_MESSAGE))
}

async fn answer<T>(
    hub: &Dialler,
    call: impl Future<Output = Result<tonic::Response<T>, Status>>,
) -> Result<T, HubError> {
    let answer = timeout(PATIENCE_BEATS * hub.beat, call).await;
    let answer = answer.map_err(|_| HubError::Unreachable("no answer".into()))?;
    Ok(answer?.into_inner())
}

//! The connection to the hub, which is made again whenever it ends.

use std::time::Duration;

use blindfix_protocol::hub::{FromHub, ToHub};
use blindfix_wire::hub::{HubConnection, HubError};
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, ready};
use tokio::time::sleep;

use super::folder::Folder;

/// The longest pause between calls while the hub is away. It must be found again within a second.
const PAUSE: Duration = Duration::from_millis(300);
/// After a refusal, which lasts until someone mends a file.
const LONG_PAUSE: Duration = Duration::from_secs(1);

pub(super) enum LinkEvent {
    Opened,
    Received(Box<FromHub>),
    /// The connection has ended, or a call has failed.
    Lost(HubError),
}

pub(super) enum Link {
    Calling(BoxFuture<'static, Result<HubConnection, HubError>>),
    Open(Box<HubConnection>),
}

impl Link {
    pub fn call(folder: &Folder, pause: Duration) -> Self {
        let (dialler, axes) = (folder.dialler(), folder.graph.axes);
        Self::Calling(Box::pin(async move {
            sleep(pause).await;
            HubConnection::open(&dialler, axes).await
        }))
    }

    /// Nothing is lost if this is cancelled.
    pub async fn next(&mut self, folder: &Folder) -> LinkEvent {
        let event = match self {
            Self::Open(connection) => connection
                .receive()
                .await
                .map(Box::new)
                .map(LinkEvent::Received),
            Self::Calling(call) => call.await.map(|connection| {
                *self = Self::Open(Box::new(connection));
                LinkEvent::Opened
            }),
        };
        event.unwrap_or_else(|error| {
            let pause = match error {
                HubError::Unreachable(_) => PAUSE,
                HubError::Refused(_) => LONG_PAUSE,
            };
            // At random, so that the agents of one hub do not all call at the same moment.
            *self = Self::call(folder, pause.mul_f64(rand::random_range(0.5..1.0)));
            LinkEvent::Lost(error)
        })
    }

    /// A failure is the next event.
    pub fn send(&mut self, message: ToHub) {
        if let Self::Open(connection) = self
            && let Err(error) = connection.send(message)
        {
            *self = Self::Calling(ready(Err(error)).boxed());
        }
    }
}

//! A daemon at work: the owner's side and the network's, reloading, and stopping.

use std::future::pending;
use std::net::SocketAddr;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::try_join;
use tokio::signal::unix::Signal;
use tokio::sync::oneshot;
use tokio::time::sleep;

use crate::daemon::Daemon;
use crate::error::{Error, failed};
use crate::mesh;
use crate::owner::Owner;
use crate::owner::handle::Closing;
use crate::owner::sink::Sink;
use crate::owner::socket::OwnerSocket;

/// How long a stopping daemon waits for streams to close. tonic would wait for ever.
const HANG_UP_LIMIT: Duration = Duration::from_millis(250);

/// A daemon that has its port.
pub struct Listening {
    daemon: Daemon,
    port: mesh::Port,
    socket: Option<OwnerSocket>,
    subscriptions: Closing,
}

impl Daemon {
    /// Checks the measurements and the result file, and takes the port and the owner's socket.
    pub async fn bind(mut self) -> Result<Listening, Error> {
        let owner = &mut self.owner;
        let subscriptions = owner.handle.closing();
        owner.check_at_start()?;
        owner.sink = self
            .sink
            .take()
            .map(Sink::spawn)
            .transpose()
            .map_err(failed)?;
        let port = mesh::Port::open(&owner.config.listen).await?;
        let socket = match &owner.config.socket {
            Some(path) => Some(OwnerSocket::bind(path).await?),
            None => None,
        };
        Ok(Listening {
            daemon: self,
            port,
            socket,
            subscriptions,
        })
    }
}

impl Listening {
    /// The address, with the port that the system chose if the configuration said 0.
    pub fn address(&self) -> SocketAddr {
        self.port.address
    }

    /// Serves run after run until `stop` completes.
    pub async fn serve(self, stop: impl Future<Output = ()>) -> Result<(), Error> {
        self.serve_reloading(stop, None).await
    }

    /// Also reads the daemon's files again at each `hangup`, once no run is under way. What
    /// [`Daemon::measuring_epochs`] and [`Daemon::reporting`] set does not outlast that.
    pub async fn serve_reloading(
        self,
        stop: impl Future<Output = ()>,
        mut hangup: Option<Signal>,
    ) -> Result<(), Error> {
        let Daemon {
            owner,
            identity,
            source,
            ..
        } = self.daemon;
        let handle = owner.handle.clone();
        tracing::info!(agent = ?owner.config.name, address = %self.port.address, fingerprint = %identity.fingerprint(), "listening");
        let network = mesh::Server::new(owner, identity)?;

        let (close, closing) = oneshot::channel::<()>();
        let closing = closing.map(drop).shared();
        let serving_network = network.serve(self.port, closing.clone());
        let serving_owner = async {
            match &self.socket {
                Some(socket) => socket.serve(handle, closing).await,
                None => Ok(()),
            }
        };
        let reloading = async {
            while let Some(hangup) = &mut hangup
                && hangup.recv().await.is_some()
            {
                let source = source.clone();
                let reopen =
                    move |old: &Owner| source.reopen(old).map(|new| (new.owner, new.identity));
                if let Err(error) = network.reload(reopen).await {
                    tracing::error!("keeping the old configuration: {error}");
                }
            }
            pending().await
        };
        let stopping = async {
            tokio::select! {
                () = stop => {}
                () = reloading => {}
            }
            network.leave().await;
            drop((close, self.subscriptions));
            sleep(HANG_UP_LIMIT).await;
        };
        tokio::select! {
            served = try_join(serving_network, serving_owner) => served.map(drop),
            () = stopping => Ok(()),
        }
    }
}

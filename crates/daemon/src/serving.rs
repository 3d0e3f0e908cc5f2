//! A daemon at work: the owner's side and the network's, and stopping both.

use std::time::Duration;

use blindfix_wire::Address;
use futures_util::FutureExt;
use futures_util::future::try_join;
use tokio::signal::unix::Signal;
use tokio::sync::oneshot;
use tokio::time::sleep;

use crate::caller::driver::Driver;
use crate::daemon::{Daemon, Kind};
use crate::error::{Error, failed};
use crate::mesh::Port;
use crate::mesh::daemon::MeshDaemon;
use crate::owner::handle::{Closing, OwnerHandle};
use crate::owner::sink::Sink;
use crate::owner::socket::OwnerSocket;

/// How long a stopping daemon waits for streams to close. tonic would wait for ever.
const HANG_UP_LIMIT: Duration = Duration::from_millis(250);

/// A daemon that has its socket and, on a mesh graph, its port.
pub struct Listening {
    network: Network,
    handle: OwnerHandle,
    socket: Option<OwnerSocket>,
    subscriptions: Closing,
}

enum Network {
    Mesh(Box<MeshDaemon>, Port),
    Caller(Box<Driver>),
}

impl Daemon {
    /// Checks the measurements and the result file, and takes the port and the owner's socket.
    pub async fn bind(self) -> Result<Listening, Error> {
        let handle = self.kind.handle().clone();
        let subscriptions = handle.closing();
        let sink = self.sink.map(Sink::spawn).transpose().map_err(failed)?;
        let (socket, network) = match self.kind {
            Kind::Mesh(mut daemon) => {
                daemon.owner.check_at_start()?;
                daemon.owner.sink = sink;
                let port = Port::open(&daemon.owner.config.listen).await?;
                (
                    daemon.owner.config.socket.clone(),
                    Network::Mesh(daemon, port),
                )
            }
            Kind::Caller(daemon) => (
                daemon.folder.config.socket.clone(),
                Network::Caller(Box::new(Driver::new(daemon, sink).await?)),
            ),
        };
        let socket = match &socket {
            Some(path) => Some(OwnerSocket::bind(path).await?),
            None => None,
        };
        Ok(Listening {
            network,
            handle,
            socket,
            subscriptions,
        })
    }
}

impl Listening {
    /// Where it listens, with the port that the system chose if the configuration said 0. On a hub
    /// graph, where it calls.
    pub fn address(&self) -> Address {
        match &self.network {
            Network::Mesh(_, port) => port.address.into(),
            Network::Caller(driver) => driver.daemon.folder.dialler().address,
        }
    }

    /// Serves run after run until `stop` completes.
    pub async fn serve(self, stop: impl Future<Output = ()>) -> Result<(), Error> {
        self.serve_reloading(stop, None).await
    }

    /// Also reads the daemon's files again at each `hangup`. On a mesh graph it waits until no run is
    /// under way, and what [`Daemon::measuring`] and [`Daemon::reporting`] set does not outlast that.
    pub async fn serve_reloading(
        self,
        stop: impl Future<Output = ()>,
        hangup: Option<Signal>,
    ) -> Result<(), Error> {
        let ((close, closing), (left, has_left)) = (oneshot::channel::<()>(), oneshot::channel());
        let closing = closing.map(drop).shared();
        let serving_network = async {
            match self.network {
                Network::Mesh(daemon, port) => {
                    daemon
                        .serve(port, (stop, hangup), (left, closing.clone()))
                        .await
                }
                Network::Caller(driver) => {
                    driver.serve(stop, hangup).await;
                    drop(left);
                    Ok(())
                }
            }
        };
        let serving_owner = async {
            match &self.socket {
                Some(socket) => socket.serve(self.handle, closing.clone()).await,
                None => Ok(()),
            }
        };
        let stopping = async {
            let _dropped = has_left.await;
            drop((close, self.subscriptions));
            sleep(HANG_UP_LIMIT).await;
        };
        tokio::select! {
            served = try_join(serving_network, serving_owner) => served.map(drop),
            () = stopping => Ok(()),
        }
    }
}

//! A daemon at work: serving run after run, reloading between them, and stopping.

use std::future::pending;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use blindfix_wire::pb::control_server::ControlServer;
use blindfix_wire::pb::peer_server::PeerServer;
use blindfix_wire::{CONTROL_LIMIT, FRAME_LIMIT, pb};
use futures_util::future::try_join;
use tokio::net::TcpListener;
use tokio::signal::unix::Signal;
use tokio::sync::oneshot;
use tokio::time::sleep;
use tokio_rustls::TlsAcceptor;
use tonic::transport::Server;

use crate::current::Current;
use crate::daemon::{Daemon, Error, Origin, failed};
use crate::handle::Closing;
use crate::listener::connections;
use crate::service::Service;
use crate::socket::OwnerSocket;

/// Only clears away dead connections. Runs keep their own, much shorter, time.
const KEEPALIVE: Duration = Duration::from_secs(60);
/// How long a stopping daemon lingers: once for its last word, and once for streams to close.
const FAREWELL: Duration = Duration::from_millis(250);

/// A daemon that has its port.
pub struct Listening {
    pub(crate) daemon: Daemon,
    pub(crate) listener: TcpListener,
    pub(crate) address: SocketAddr,
    pub(crate) socket: Option<OwnerSocket>,
    pub(crate) closing: Closing,
}

impl Listening {
    /// The address, with the port that the system chose if the configuration said 0.
    pub fn address(&self) -> SocketAddr {
        self.address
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
        let origin = self.daemon.origin.clone();
        let handle = self.daemon.owner.handle.clone();
        let (service, acceptor) = service_of(self.daemon)?;
        tracing::info!(agent = ?service.owner.config.name, address = %self.address, fingerprint = %service.identity.fingerprint(), "listening");
        let current = Arc::new(Current::new(service, acceptor));
        let callers = connections(self.listener, Arc::clone(&current));

        let (health, health_service) = tonic_health::server::health_reporter();
        health.set_serving::<ControlServer<Current>>().await;
        health.set_serving::<PeerServer<Current>>().await;
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(pb::DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let (close, closing) = oneshot::channel::<()>();
        let server = Server::builder()
            .max_concurrent_streams(16)
            .http2_keepalive_interval(Some(KEEPALIVE))
            .http2_keepalive_timeout(Some(KEEPALIVE))
            .add_service(
                ControlServer::from_arc(Arc::clone(&current))
                    .max_decoding_message_size(CONTROL_LIMIT),
            )
            .add_service(
                PeerServer::from_arc(Arc::clone(&current)).max_decoding_message_size(FRAME_LIMIT),
            )
            .add_service(health_service)
            .add_service(reflection().build_v1().map_err(failed)?)
            .add_service(reflection().build_v1alpha().map_err(failed)?)
            .serve_with_incoming_shutdown(callers, async { drop(closing.await) });

        let (close_socket, socket_closing) = oneshot::channel::<()>();
        let serving_owner = async {
            match &self.socket {
                Some(socket) => {
                    socket
                        .serve(handle, async { drop(socket_closing.await) })
                        .await
                }
                None => Ok(()),
            }
        };
        let reloading = async {
            while let Some(hangup) = &mut hangup
                && hangup.recv().await.is_some()
            {
                if let Err(error) = reload(&current, origin.clone()).await {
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
            let service = current.service();
            tracing::info!(agent = ?service.owner.config.name, "stopping");
            health
                .set_service_status("", tonic_health::ServingStatus::NotServing)
                .await;
            health.set_not_serving::<ControlServer<Current>>().await;
            health.set_not_serving::<PeerServer<Current>>().await;
            if let Some(run) = service.current_run() {
                run.leave();
                sleep(FAREWELL).await;
                run.end();
            }
            drop((close, close_socket, self.closing));
            // tonic would wait for ever for a caller that does not hang up.
            sleep(FAREWELL).await;
        };
        tokio::select! {
            served = try_join(async { server.await.map_err(failed) }, serving_owner) => served.map(drop),
            () = stopping => Ok(()),
        }
    }
}

/// The daemon's service, and the TLS settings that let in only those whom it knows.
fn service_of(daemon: Daemon) -> Result<(Service, TlsAcceptor), Error> {
    let Daemon {
        owner, identity, ..
    } = daemon;
    let config = &owner.config;
    let neighbours = config.neighbours.iter().map(|pin| pin.fingerprint);
    let callers = neighbours
        .chain(config.monitors.iter().copied())
        .chain([config.launcher, identity.fingerprint()]);
    let acceptor = blindfix_wire::acceptor(&identity, callers.collect()).map_err(failed)?;
    let service = Service {
        owner: Arc::new(owner),
        identity,
        next_key: Arc::default(),
        run: Mutex::default(),
        attaching: tokio::sync::Mutex::default(),
    };
    Ok((service, acceptor))
}

async fn reload(current: &Current, origin: Origin) -> Result<(), Error> {
    let between_runs = current.between_runs().await;
    let old = Arc::clone(&current.service().owner);
    let reopened = tokio::task::spawn_blocking(move || origin.reopen(&old)).await;
    let (service, acceptor) = service_of(reopened.map_err(failed)??)?;
    let (name, fingerprint) = (
        service.owner.config.name.clone(),
        service.identity.fingerprint(),
    );
    between_runs.replace(service, acceptor);
    tracing::info!(agent = ?name, %fingerprint, "reloaded");
    Ok(())
}

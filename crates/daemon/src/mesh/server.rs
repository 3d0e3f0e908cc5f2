//! The gRPC server on a daemon's port: serving, taking a new configuration, and stopping.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use blindfix_wire::pb::control_server::ControlServer;
use blindfix_wire::pb::peer_server::PeerServer;
use blindfix_wire::{Address, CONTROL_LIMIT, FRAME_LIMIT, Identity, listen, pb};
use tokio::net::TcpListener;
use tokio::time::sleep;
use tokio_rustls::TlsAcceptor;
use tonic_health::ServingStatus;
use tonic_health::pb::health_server::HealthServer;
use tonic_health::server::{HealthReporter, HealthService};

use super::dispatcher::Dispatcher;
use super::listener::{connections, raise_open_file_limit};
use super::service::Service;
use crate::error::{Error, failed};
use crate::owner::Owner;

/// Only clears away dead connections. Runs keep their own, much shorter, time.
const KEEPALIVE: Duration = Duration::from_secs(60);
/// How long a stopping daemon waits for its last report to reach the launcher.
const LAST_REPORT: Duration = Duration::from_millis(250);

pub(crate) struct Port {
    listener: TcpListener,
    pub address: SocketAddr,
}

impl Port {
    pub async fn open(at: &Address) -> Result<Self, Error> {
        let refused = |cause| Error::Listen(at.clone(), cause);
        let listener = listen(at.as_str()).await.map_err(refused)?;
        let address = listener.local_addr().map_err(refused)?;
        Ok(Self { listener, address })
    }
}

pub(crate) struct Server {
    dispatcher: Arc<Dispatcher>,
    health: HealthReporter,
}

impl Server {
    pub fn new(owner: Owner, identity: Identity) -> Result<Self, Error> {
        let (service, acceptor) = service_of(owner, identity)?;
        Ok(Self {
            dispatcher: Arc::new(Dispatcher::new(service, acceptor)),
            health: HealthReporter::new(),
        })
    }

    /// Answers calls until `closing` completes and every caller has hung up.
    pub async fn serve(&self, port: Port, closing: impl Future<Output = ()>) -> Result<(), Error> {
        let dispatcher = || Arc::clone(&self.dispatcher);
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(pb::DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        self.health.set_serving::<ControlServer<Dispatcher>>().await;
        self.health.set_serving::<PeerServer<Dispatcher>>().await;
        let health = HealthService::from_health_reporter(self.health.clone());
        let current = dispatcher();
        let callers = connections(port.listener, move || current.acceptor());
        tonic::transport::Server::builder()
            .max_concurrent_streams(16)
            .http2_keepalive_interval(Some(KEEPALIVE))
            .http2_keepalive_timeout(Some(KEEPALIVE))
            .add_service(
                ControlServer::from_arc(dispatcher()).max_decoding_message_size(CONTROL_LIMIT),
            )
            .add_service(PeerServer::from_arc(dispatcher()).max_decoding_message_size(FRAME_LIMIT))
            .add_service(HealthServer::new(health))
            .add_service(reflection().build_v1().map_err(failed)?)
            .add_service(reflection().build_v1alpha().map_err(failed)?)
            .serve_with_incoming_shutdown(callers, closing)
            .await
            .map_err(failed)
    }

    /// Once no run is under way, goes on with what `reopen` makes of the present owner.
    pub async fn reload(
        &self,
        reopen: impl FnOnce(&Owner) -> Result<(Owner, Identity), Error> + Send + 'static,
    ) -> Result<(), Error> {
        let between_runs = self.dispatcher.between_runs().await;
        let old = Arc::clone(&self.dispatcher.service().owner);
        let reopened = tokio::task::spawn_blocking(move || reopen(&old)).await;
        let (owner, identity) = reopened.map_err(failed)??;
        let (name, fingerprint) = (owner.config.name.clone(), identity.fingerprint());
        let (service, acceptor) = service_of(owner, identity)?;
        between_runs.replace(service, acceptor);
        tracing::info!(agent = ?name, %fingerprint, "reloaded");
        Ok(())
    }

    /// Tells those who watch, and the launcher of a run under way, that the daemon is going.
    pub async fn leave(&self) {
        let (service, health) = (self.dispatcher.service(), &self.health);
        tracing::info!(agent = ?service.owner.config.name, "stopping");
        health
            .set_service_status("", ServingStatus::NotServing)
            .await;
        health.set_not_serving::<ControlServer<Dispatcher>>().await;
        health.set_not_serving::<PeerServer<Dispatcher>>().await;
        if let Some(run) = service.current_run() {
            run.leave();
            sleep(LAST_REPORT).await;
            run.end();
        }
    }
}

/// The daemon's service, and the TLS settings that let in only those whom it knows.
fn service_of(owner: Owner, identity: Identity) -> Result<(Service, TlsAcceptor), Error> {
    let config = &owner.config;
    raise_open_file_limit(config.neighbours.len());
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

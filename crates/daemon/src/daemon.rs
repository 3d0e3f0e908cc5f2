//! A daemon's life: configured, listening, serving run after run, and stopping.

use std::io;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use blindfix_formats::Graph;
use blindfix_network::Measurements;
use blindfix_wire::pb::control_server::ControlServer;
use blindfix_wire::pb::peer_server::PeerServer;
use blindfix_wire::{Address, CONTROL_LIMIT, FRAME_LIMIT, Identity, IdentityError, pb};
use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tokio::time::sleep;
use tonic::transport::Server;

use crate::config::Config;
use crate::health;
use crate::listener::{self, connections};
use crate::owner::Owner;
use crate::pin;
use crate::result_file::Record;
use crate::service::Service;

/// Only clears away dead connections. Runs keep their own, much shorter, time.
const KEEPALIVE: Duration = Duration::from_secs(60);
/// How long a stopping daemon lingers: once for its last word, and once for streams to close.
const FAREWELL: Duration = Duration::from_millis(250);

/// Why a daemon cannot start or go on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Its configuration or its measurements are wrong.
    #[error(transparent)]
    Input(#[from] blindfix_network::Error),
    /// Its identity is missing or damaged.
    #[error(transparent)]
    Identity(#[from] IdentityError),
    /// Its address is taken, or is not one of this machine's.
    #[error("cannot listen on {0}: {1}; correct `listen`, or stop what is using the port")]
    Listen(Address, io::Error),
    /// Anything else.
    #[error("{0}")]
    Failed(String),
}

fn failed(error: impl ToString) -> Error {
    Error::Failed(error.to_string())
}

/// A daemon that is not yet listening.
pub struct Daemon {
    owner: Owner,
    identity: Identity,
}

impl Daemon {
    /// Reads `agent.toml` and the identity that it names.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let config = Config::read(path)?;
        let identity = Identity::read(&config.identity)?;
        if identity.fingerprint() == config.launcher {
            let problem =
                "the launcher has this agent's own fingerprint; each needs an identity of its own";
            return Err(
                blindfix_network::Error::new(format!("{}: {problem}", path.display())).into(),
            );
        }
        let pinned = pin::read(&config, identity.fingerprint())?;
        Ok(Self::new(config, pinned, identity))
    }

    pub(crate) fn new(config: Config, pinned: Option<Graph>, identity: Identity) -> Self {
        Self {
            owner: Owner {
                config,
                pinned: pinned.map(Arc::new),
                source: None,
                sink: None,
            },
            identity,
        }
    }

    /// Says in the log what a launcher can do to an agent that has not pinned the graph.
    pub fn warn_if_unpinned(self) -> Self {
        if self.owner.pinned.is_none() {
            tracing::warn!(agent = ?self.owner.config.name, "the graph is not pinned, so a launcher that varies the sigmas, the bound or the tolerance can learn about this agent's readings; run `blindfix join --pin --force`");
        }
        self
    }

    /// Listens here, whatever the configuration says.
    pub fn listening_on(mut self, address: Address) -> Self {
        self.owner.config.listen = address;
        self
    }

    /// Asks `source` for the measurements, at the start and before each run, and reads no files.
    pub fn measuring(
        mut self,
        source: impl Fn() -> Result<Measurements, blindfix_network::Error> + Send + Sync + 'static,
    ) -> Self {
        self.owner.source = Some(Box::new(source));
        self
    }

    /// Also hands each estimate to `sink`.
    pub fn reporting(mut self, sink: impl Fn(&Record) + Send + Sync + 'static) -> Self {
        self.owner.sink = Some(Box::new(sink));
        self
    }

    /// Checks the measurements and the result file, and takes the port.
    pub async fn bind(self) -> Result<Listening, Error> {
        self.owner.measurements()?;
        self.owner.check_result_file()?;
        listener::make_room(self.owner.config.neighbours.len());
        let listen = &self.owner.config.listen;
        let bind = async {
            let listener = listener::listen(listen.as_str()).await?;
            Ok((listener.local_addr()?, listener))
        };
        let (address, listener) = bind
            .await
            .map_err(|cause| Error::Listen(listen.clone(), cause))?;
        Ok(Listening {
            daemon: self,
            listener,
            address,
        })
    }

    /// Asks the running daemon of this configuration for its gRPC health.
    pub async fn check_health(self) -> Result<(), Error> {
        health::check(self.identity, self.owner.config.listen)
            .await
            .map_err(Error::Failed)
    }
}

/// A daemon that has its port.
pub struct Listening {
    daemon: Daemon,
    listener: TcpListener,
    address: SocketAddr,
}

impl Listening {
    /// The address, with the port that the system chose if the configuration said 0.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves run after run until `stop` completes.
    pub async fn serve(self, stop: impl Future<Output = ()>) -> Result<(), Error> {
        let Daemon { owner, identity } = self.daemon;
        let config = &owner.config;
        let neighbours = config.neighbours.iter().map(|pin| pin.fingerprint);
        let callers = neighbours
            .chain(config.monitors.iter().copied())
            .chain([config.launcher, identity.fingerprint()]);
        let acceptor = blindfix_wire::acceptor(&identity, callers.collect()).map_err(failed)?;
        tracing::info!(agent = ?config.name, address = %self.address, fingerprint = %identity.fingerprint(), "listening");

        let service = Arc::new(Service {
            owner: Arc::new(owner),
            identity,
            run: Mutex::default(),
            attaching: tokio::sync::Mutex::default(),
        });
        let (health, health_service) = tonic_health::server::health_reporter();
        health.set_serving::<ControlServer<Service>>().await;
        health.set_serving::<PeerServer<Service>>().await;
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
                ControlServer::from_arc(Arc::clone(&service))
                    .max_decoding_message_size(CONTROL_LIMIT),
            )
            .add_service(
                PeerServer::from_arc(Arc::clone(&service)).max_decoding_message_size(FRAME_LIMIT),
            )
            .add_service(health_service)
            .add_service(reflection().build_v1().map_err(failed)?)
            .add_service(reflection().build_v1alpha().map_err(failed)?)
            .serve_with_incoming_shutdown(connections(self.listener, acceptor), async {
                drop(closing.await)
            });

        let stopping = async {
            stop.await;
            tracing::info!(agent = ?service.owner.config.name, "stopping");
            health
                .set_service_status("", tonic_health::ServingStatus::NotServing)
                .await;
            health.set_not_serving::<ControlServer<Service>>().await;
            health.set_not_serving::<PeerServer<Service>>().await;
            if let Some(run) = service.current_run() {
                run.leave();
                sleep(FAREWELL).await;
                run.end();
            }
            drop(close);
            // tonic would wait for ever for a caller that does not hang up.
            sleep(FAREWELL).await;
        };
        tokio::select! {
            served = server => served.map_err(failed),
            () = stopping => Ok(()),
        }
    }
}

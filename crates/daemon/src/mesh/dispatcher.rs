//! The service that answers calls, which one with a new configuration replaces between runs.

use std::sync::{Arc, Mutex};

use blindfix_wire::pb;
use blindfix_wire::pb::control_server::Control;
use blindfix_wire::pb::peer_server::Peer;
use tokio::sync::{RwLock, RwLockWriteGuard};
use tokio_rustls::TlsAcceptor;
use tonic::{Request, Response, Status, Streaming};

use super::service::Service;
use crate::lock;

/// Passes each call to the current service, which checks the caller for itself. So an open
/// connection is of no use to a party that is no longer trusted.
pub(crate) struct Dispatcher {
    serving: Mutex<(Arc<Service>, TlsAcceptor)>,
    /// Read while a run is being admitted, and written while the service is being replaced.
    admission: RwLock<()>,
}

/// While this is held, no run is under way and none can begin.
pub(crate) struct BetweenRuns<'a> {
    dispatcher: &'a Dispatcher,
    _closed: RwLockWriteGuard<'a, ()>,
}

impl Dispatcher {
    pub fn new(service: Service, acceptor: TlsAcceptor) -> Self {
        Self {
            serving: Mutex::new((Arc::new(service), acceptor)),
            admission: RwLock::default(),
        }
    }

    pub fn service(&self) -> Arc<Service> {
        Arc::clone(&lock(&self.serving).0)
    }

    pub fn acceptor(&self) -> TlsAcceptor {
        lock(&self.serving).1.clone()
    }

    pub async fn between_runs(&self) -> BetweenRuns<'_> {
        loop {
            let closed = self.admission.write().await;
            // Tracking may never end. Its launcher calls again, and meets the new configuration.
            if let Some(run) = self.service().current_run().filter(|run| run.tracks()) {
                run.end();
            }
            let Some(run) = self.service().current_run() else {
                return BetweenRuns {
                    dispatcher: self,
                    _closed: closed,
                };
            };
            drop(closed);
            tracing::info!(parent: &run.span, "the configuration will be reloaded when this run ends");
            run.ended().await;
        }
    }
}

impl BetweenRuns<'_> {
    pub fn replace(self, service: Service, acceptor: TlsAcceptor) {
        *lock(&self.dispatcher.serving) = (Arc::new(service), acceptor);
    }
}

#[tonic::async_trait]
impl Control for Dispatcher {
    type RunStream = <Service as Control>::RunStream;

    async fn run(
        &self,
        request: Request<Streaming<pb::Command>>,
    ) -> Result<Response<Self::RunStream>, Status> {
        let _admitting = self.admission.read().await;
        self.service().run(request).await
    }

    async fn status(
        &self,
        request: Request<pb::StatusRequest>,
    ) -> Result<Response<pb::StatusReply>, Status> {
        self.service().status(request).await
    }
}

#[tonic::async_trait]
impl Peer for Dispatcher {
    type LinkStream = <Service as Peer>::LinkStream;

    async fn link(
        &self,
        request: Request<Streaming<pb::Frame>>,
    ) -> Result<Response<Self::LinkStream>, Status> {
        self.service().link(request).await
    }
}

//! gRPC on one connection, whose caller is known.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use blindfix_wire::hub::pb::hub_server::{Hub, HubServer};
use blindfix_wire::hub::{LARGEST_MESSAGE, TO_HUB_LIMIT, now, pb};
use blindfix_wire::{PATIENCE_BEATS, describe};
use hyper::server::conn::http2;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::sleep;
use tokio_rustls::server::TlsStream;
use tonic::{Code, Request, Response, Status, Streaming};

use super::callers::{Caller, Callers, Cost};
use super::driver::{Event, Input, Inputs};
use super::outbox::{Outbox, Outgoing};
use super::port::LAST_CALL;

/// The bytes that one connection may have in HTTP/2's buffers, in each direction.
const WINDOW: u32 = 256 << 10;

/// What all connections share.
#[derive(Clone)]
pub(super) struct Service {
    pub inputs: Inputs,
    pub axes: usize,
    pub has_areas: bool,
    /// A connection that is silent for this long is given up.
    pub patience: Duration,
}

impl Service {
    /// Until the connection ends, or shortly after its caller has left the graph.
    pub async fn serve(
        self,
        stream: TlsStream<TcpStream>,
        caller: Arc<Caller>,
        mut callers: watch::Receiver<Arc<Callers>>,
    ) {
        let beat = self.patience / PATIENCE_BEATS;
        let mut http = http2::Builder::new(TokioExecutor::new());
        http.timer(TokioTimer::new())
            .keep_alive_interval(beat)
            .keep_alive_timeout(self.patience - beat)
            .max_concurrent_streams(1)
            .max_header_list_size(8 << 10)
            .initial_stream_window_size(WINDOW)
            .initial_connection_window_size(WINDOW)
            .max_send_buf_size(WINDOW as usize);
        let limit = if self.has_areas {
            LARGEST_MESSAGE
        } else {
            TO_HUB_LIMIT
        };
        let connection = Connection {
            service: self,
            caller: Arc::clone(&caller),
        };
        let grpc = HubServer::new(connection).max_decoding_message_size(limit);
        let dismissed = async {
            drop(callers.wait_for(|callers| !callers.includes(&caller)).await);
            sleep(LAST_CALL).await;
        };
        tokio::select! {
            _ = http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(grpc)) => {}
            () = dismissed => {}
        }
    }
}

#[derive(Clone)]
struct Connection {
    service: Service,
    caller: Arc<Caller>,
}

#[tonic::async_trait]
impl Hub for Connection {
    type CallStream = Outgoing;

    async fn call(
        &self,
        request: Request<Streaming<pb::ToHub>>,
    ) -> Result<Response<Outgoing>, Status> {
        static STREAMS: AtomicU64 = AtomicU64::new(0);
        if self.caller.agent.is_none() {
            return Err(Status::permission_denied(
                "the hub's own identity is no agent's",
            ));
        }
        let (stream, (outbox, outgoing, closed)) = (STREAMS.fetch_add(1, Relaxed), Outbox::new());
        let connection = self.clone();
        connection
            .report(stream, Event::Opened(outbox), Cost::CALL)
            .await;
        tokio::spawn(async move {
            tokio::select! {
                biased;
                _ = closed => {}
                () = connection.read(stream, request.into_inner()) => {}
            }
        });
        Ok(Response::new(outgoing))
    }

    async fn status(
        &self,
        _: Request<pb::StatusRequest>,
    ) -> Result<Response<pb::StatusReply>, Status> {
        if self.caller.agent.is_some() {
            return Err(Status::permission_denied(
                "only the hub's own identity may ask for its status",
            ));
        }
        let _room = self.caller.spend(Cost::CALL).await;
        let status = self.service.inputs.status().await;
        status
            .map(Response::new)
            .map_err(|error| Status::unavailable(error.to_string()))
    }
}

impl Connection {
    async fn read(&self, stream: u64, mut incoming: Streaming<pb::ToHub>) {
        let fault = loop {
            let frame = match incoming.message().await {
                Ok(Some(frame)) => frame,
                Err(status)
                    if matches!(status.code(), Code::InvalidArgument | Code::OutOfRange) =>
                {
                    break Some(format!(
                        "what it sent cannot be used: {}",
                        describe(&status)
                    ));
                }
                Ok(None) | Err(_) => break None,
            };
            let (cost, event) = match frame.checked(self.service.axes) {
                Ok(message) => (Cost::of(&message), Event::Message(message)),
                Err(unusable) => match unusable.number {
                    Some(number) => (Cost::CALL, Event::Malformed(number, unusable.to_string())),
                    None => break Some(format!("its message {unusable}")),
                },
            };
            self.report(stream, event, cost).await;
        };
        self.report(stream, Event::Ended(fault), Cost::SMALL).await;
    }

    /// The time of arrival is taken here, since the hub's thread may be busy adjusting.
    async fn report(&self, stream: u64, event: Event, cost: Cost) {
        let room = self.caller.spend(cost).await;
        let caller = Arc::clone(&self.caller);
        self.service.inputs.send(Input::Stream {
            caller,
            stream,
            event,
            arrival: now(),
            _room: room,
        });
    }
}

//! The streams between neighbours: answering a call, making one, and reading from either.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use blindfix_wire::pb::frame::Body;
use blindfix_wire::pb::peer_client::PeerClient;
use blindfix_wire::pb::peer_server::Peer;
use blindfix_wire::{DialError, Dialler, FRAME_LIMIT, describe, pb};
use futures_util::stream::{BoxStream, Stream, StreamExt};
use tokio::sync::Mutex;
use tokio::time::{sleep, timeout};
use tonic::transport::Channel;
use tonic::{Code, Request, Response, Status, Streaming};

use super::listener::caller;
use super::service::{Service, check_version, first_message};
use crate::run::Run;
use crate::run::link::{StreamId, Violation};
use crate::run::link_table::NeighbourLink;

const FIRST_PAUSE: Duration = Duration::from_millis(50);

#[tonic::async_trait]
impl Peer for Service {
    type LinkStream = BoxStream<'static, Result<pb::Frame, Status>>;

    async fn link(
        &self,
        request: Request<Streaming<pb::Frame>>,
    ) -> Result<Response<Self::LinkStream>, Status> {
        let caller = caller(&request)?;
        let pin = self
            .owner
            .config
            .neighbours
            .iter()
            .find(|pin| pin.fingerprint == caller);
        let name = &pin
            .ok_or_else(|| Status::permission_denied("only a neighbour may open a link"))?
            .name;
        let mut incoming = request.into_inner();
        let (hello, received) = greeting(first_message(&mut incoming).await?)?;

        let run = self.current_run().filter(|run| run.id() == hello.run);
        let run = run.ok_or_else(|| Status::not_found("that is not this daemon's current run"))?;
        check_same_plan(&run, &hello)?;
        let position =
            (0..run.calls.len()).find(|&at| run.neighbour(at) == name && run.calls[at].is_none());
        let position = position
            .ok_or_else(|| Status::failed_precondition("this run expects no call from you"))?;

        // Under the other protocols a new generation would lose messages.
        let newest = if run.agent.takes_orders_any_time() {
            hello.generation
        } else {
            0
        };
        let to = run.links.at_least(position, newest);
        if to.generation != hello.generation {
            return Err(Status::failed_precondition(
                "that is not this link's current generation",
            ));
        }
        let id = to.link.replace_stream();
        let resumed = to.link.resume(id, received);
        resumed
            .map_err(|Violation(what)| Status::invalid_argument(format!("the caller {what}")))?;
        let frames = Outgoing {
            to: Arc::clone(&to),
            id,
        }
        .map(Ok)
        .boxed();
        tokio::spawn(async move { read(&run, &to, id, incoming).await });
        Ok(Response::new(frames))
    }
}

/// Keeps a stream to one neighbour open for as long as that link is in use.
///
/// Neighbours on this machine are called one at a time, by `local_turn`. All at once, the
/// handshakes of many daemons would hold each other up until every one of them timed out.
pub(crate) async fn keep_calling(
    run: Arc<Run>,
    to: Arc<NeighbourLink>,
    local_turn: Arc<Mutex<()>>,
) {
    if let Some(dialler) = &run.calls[to.position] {
        tokio::select! {
            biased;
            () = to.retired() => {}
            () = call(&run, &to, dialler, &local_turn) => {}
        }
    }
}

async fn call(run: &Run, to: &Arc<NeighbourLink>, dialler: &Dialler, local_turn: &Mutex<()>) {
    let mut pause = FIRST_PAUSE;
    // A call to a frozen neighbour must not hold up the others for long.
    let mut turn = match dialler.address.is_loopback() {
        true if run.agent.takes_orders_any_time() => {
            timeout(FIRST_PAUSE, local_turn.lock()).await.ok()
        }
        true => Some(local_turn.lock().await),
        false => None,
    };
    to.link.note_call();
    loop {
        let opened = open(run, to, dialler).await;
        drop(turn.take());
        let ending = match opened {
            Ok((id, incoming, _connection)) => Ok(read(run, to, id, incoming).await),
            Err(trouble) => Err(trouble),
        };
        match ending {
            Ok(Ending::Broken) => pause = FIRST_PAUSE,
            // Most likely the run is over, and word of it is on its way to this daemon too.
            Ok(Ending::Closed) => pause = run.beat,
            Err(trouble) => {
                tracing::debug!(parent: &run.span, neighbour = ?run.neighbour(to.position), "cannot call {}: {trouble}", dialler.address);
                to.link.note_trouble(trouble);
                pause = (2 * pause).min(run.beat / 2);
            }
        }
        sleep(pause).await;
    }
}

enum Ending {
    Closed,
    Broken,
}

/// Calls and greets. The client keeps the connection open.
async fn open(
    run: &Run,
    to: &Arc<NeighbourLink>,
    dialler: &Dialler,
) -> Result<(StreamId, Streaming<pb::Frame>, PeerClient<Channel>), String> {
    let channel = dialler.dial().await.map_err(|error| {
        // The launcher shows this for a link, where "it" could be either end.
        let callee = run.neighbour(to.position);
        match error {
            DialError::Unreachable(why) => why,
            DialError::WrongCertificate => format!("the certificate at the address of {callee:?} is not the pinned one; if {callee:?} has a new identity, its neighbours must join again"),
            DialError::NotAccepted => format!("{callee:?} does not accept the caller's certificate; if the caller has a new identity, {callee:?} must join again"),
        }
    })?;
    let mut client = PeerClient::new(channel).max_decoding_message_size(FRAME_LIMIT);
    let link = &to.link;
    let id = link.replace_stream();
    let greet = async {
        let mut incoming = client
            .link(Outgoing {
                to: Arc::clone(to),
                id,
            })
            .await?
            .into_inner();
        let (hello, received) = greeting(incoming.message().await?.unwrap_or_default())?;
        if hello.run != run.id() {
            return Err(Status::not_found("it answered for another run"));
        }
        check_same_plan(run, &hello)?;
        link.resume(id, received)
            .map_err(|Violation(what)| Status::invalid_argument(format!("it {what}")))?;
        run.note_opened(to);
        Ok(incoming)
    };
    match timeout(5 * run.beat, greet)
        .await
        .unwrap_or_else(|_| Err(Status::unavailable("no answer")))
    {
        Ok(incoming) => Ok((id, incoming, client)),
        Err(status) => {
            link.end_stream(id);
            Err(describe(&status))
        }
    }
}

fn greeting(frame: pb::Frame) -> Result<(pb::Hello, u64), Status> {
    let Some(Body::Hello(hello)) = frame.body else {
        return Err(Status::invalid_argument(
            "a link must begin with a greeting",
        ));
    };
    check_version(hello.version)?;
    Ok((hello, frame.received))
}

fn check_same_plan(run: &Run, hello: &pb::Hello) -> Result<(), Status> {
    match run.hello.agrees_with(hello) {
        true => Ok(()),
        false => Err(Status::failed_precondition(
            "the launcher gave the two ends different plans",
        )),
    }
}

/// What one stream sends. gRPC polls the link's own queue, with no task in between.
struct Outgoing {
    to: Arc<NeighbourLink>,
    id: StreamId,
}

impl Stream for Outgoing {
    type Item = pb::Frame;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<pb::Frame>> {
        self.to.link.poll_frame(self.id, context)
    }
}

/// Passes the stream's messages to the agent, until the stream ends or is replaced.
async fn read(
    run: &Run,
    to: &NeighbourLink,
    id: StreamId,
    mut incoming: Streaming<pb::Frame>,
) -> Ending {
    let (link, position) = (&to.link, to.position);
    let frames = async {
        loop {
            let accepted = match incoming.message().await {
                Ok(Some(frame)) => link.accept(id, frame, |message| {
                    run.agent.receive([(position, message)])
                }),
                Ok(None) => return Ending::Closed,
                Err(status) => match unreadable(&status) {
                    Some(violation) => Err(violation),
                    None => {
                        let trouble = describe(&status);
                        tracing::debug!(parent: &run.span, neighbour = ?run.neighbour(to.position), "link broke: {trouble}");
                        link.note_trouble(trouble);
                        return Ending::Broken;
                    }
                },
            };
            match accepted {
                Ok(Some(Ok(()))) if run.agent.is_ready() => run.wake_worker(),
                Ok(Some(Ok(())) | None) => {}
                Ok(Some(Err(fault))) => break run.fail(fault.to_string()),
                Err(violation) => break run.blame(position, violation),
            }
        }
        Ending::Closed
    };
    let ending = tokio::select! {
        biased;
        ending = frames => ending,
        () = link.outlives(id) => Ending::Broken,
    };
    link.end_stream(id);
    ending
}

/// Tells a frame that arrived and was refused from a connection that broke.
fn unreadable(status: &Status) -> Option<Violation> {
    match status.code() {
        Code::OutOfRange => Some(Violation(format!(
            "sent an oversized message; the limit is {FRAME_LIMIT} bytes"
        ))),
        Code::Internal if status.message().starts_with("failed to decode") => {
            Some(Violation("sent a message that cannot be decoded".into()))
        }
        _ => None,
    }
}

//! The live view's server. It runs on a thread of its own, and tracking only ever leaves it a note.

use std::convert::Infallible;
use std::net::{IpAddr, TcpListener, ToSocketAddrs};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use blindfix::Error;
use blindfix_report::Live;
use clap::Args;
use hyper::body::Incoming;
use hyper::header::{CACHE_CONTROL, CONTENT_TYPE, HOST, X_CONTENT_TYPE_OPTIONS, X_FRAME_OPTIONS};
use hyper::http::uri::Authority;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{sleep, timeout};

use crate::output::{note, warn};
use crate::shared::{block_on, system_error};

/// Beyond this the oldest gives way, so that viewers who take nothing keep nobody out.
const MOST_VIEWERS: usize = 32;
/// A page that asks for the next epoch is answered after this long, even if none has come.
const LONGEST_WAIT: Duration = Duration::from_secs(15);
const LONGEST_VISIT: Duration = Duration::from_secs(60);
/// For the open pages to hear that the tracking has ended.
const LAST_CALL: Duration = Duration::from_millis(250);

#[derive(Args)]
pub struct Serve {
    /// Serve a live page at this address, and /metrics for Prometheus. For a log it implies --reveal all
    #[arg(long, value_name = "HOST:PORT", help_heading = "Output")]
    serve: Option<String>,
    /// Let --serve listen beyond loopback. It has no login, so whoever reaches it sees the estimates
    #[arg(long, requires = "serve", help_heading = "Output")]
    serve_remote: bool,
}

/// It serves until it is dropped.
pub struct LiveServer {
    live: watch::Sender<Live>,
    stopped: mpsc::Receiver<()>,
}

impl Serve {
    pub fn is_wanted(&self) -> bool {
        self.serve.is_some()
    }

    pub fn start(&self) -> Result<Option<LiveServer>, Error> {
        let Some(wanted) = &self.serve else {
            return Ok(None);
        };
        let refuse = |cause: &dyn std::fmt::Display| {
            Error::Input(format!("cannot serve at {wanted:?}: {cause}"))
        };
        let host = (wanted
            .parse::<Authority>()
            .ok()
            .filter(|it| it.port().is_some()))
        .ok_or_else(|| refuse(&"give a host and a port, such as 127.0.0.1:8080"))?;
        let addresses = Vec::from_iter(wanted.to_socket_addrs().map_err(|cause| refuse(&cause))?);
        if !addresses
            .iter()
            .all(|it| it.ip().to_canonical().is_loopback())
        {
            if !self.serve_remote {
                return Err(refuse(
                    &"the page has no login, and that address is not loopback; use 127.0.0.1, or add --serve-remote",
                ));
            }
            warn(
                "the live page has no login: whoever can reach it sees the names, the edges and the estimates",
            );
        }
        let listener = TcpListener::bind(&addresses[..]).map_err(|cause| refuse(&cause))?;
        listener.set_nonblocking(true).map_err(system_error)?;
        note(format_args!(
            "the live view is at http://{}/",
            listener.local_addr().map_err(system_error)?
        ));

        let ((live, viewed), (stopping, stopped)) =
            (watch::channel(Live::default()), mpsc::channel());
        let site = Arc::new(Site {
            name: host.host().to_owned(),
            live: viewed,
        });
        let serve = move || {
            if let Err(cause) = block_on(site.serve(listener)) {
                warn(format_args!("the live view has stopped: {cause}"));
            }
            let _nobody_waits = stopping.send(());
        };
        thread::Builder::new()
            .name("live view".into())
            .spawn(serve)
            .map_err(system_error)?;
        Ok(Some(LiveServer { live, stopped }))
    }
}

impl LiveServer {
    /// A viewer holds the lock only to copy a few pointers and figures.
    pub fn update(&self, change: impl FnOnce(&mut Live)) {
        self.live.send_modify(change);
    }
}

impl Drop for LiveServer {
    fn drop(&mut self) {
        self.update(Live::end);
        let _late = self.stopped.recv_timeout(2 * LAST_CALL);
    }
}

struct Site {
    /// The host as the user gave it.
    name: String,
    live: watch::Receiver<Live>,
}

impl Site {
    async fn serve(self: Arc<Self>, listener: TcpListener) -> Result<(), Error> {
        let listener = tokio::net::TcpListener::from_std(listener).map_err(system_error)?;
        let (mut visits, mut open) = (JoinSet::new(), Vec::<AbortHandle>::new());
        let accept = async {
            loop {
                let Ok((stream, _)) = listener.accept().await else {
                    sleep(Duration::from_millis(50)).await;
                    continue;
                };
                while visits.try_join_next().is_some() {}
                open.retain(|visit| !visit.is_finished());
                if open.len() >= MOST_VIEWERS {
                    open.remove(0).abort();
                }
                open.push(visits.spawn(timeout(LONGEST_VISIT, Arc::clone(&self).visit(stream))));
            }
        };
        let ended = async {
            let mut live = self.live.clone();
            let _gone = live.wait_for(Live::has_ended).await.map(drop);
            sleep(LAST_CALL).await;
        };
        tokio::select! {
            () = ended => Ok(()),
            never = accept => never,
        }
    }

    async fn visit(self: Arc<Self>, stream: TcpStream) {
        let Ok(own) = stream.local_addr() else { return };
        let site = &self;
        let answer = service_fn(move |request| async move {
            Ok::<_, Infallible>(site.answer(request, own.ip()).await)
        });
        let mut http = http1::Builder::new();
        http.keep_alive(false).max_buf_size(16 << 10);
        let _viewer_left = http.serve_connection(TokioIo::new(stream), answer).await;
    }

    async fn answer(&self, request: Request<Incoming>, own: IpAddr) -> Response<String> {
        const TEXT: &str = "text/plain; charset=utf-8";
        let now = || self.live.borrow().clone();
        let (status, kind, body) = match request.uri().path() {
            _ if !self.is_meant(&request, own.to_canonical()) => (
                StatusCode::FORBIDDEN,
                TEXT,
                "This server goes only by the host that --serve was given, and by its address.\n"
                    .into(),
            ),
            _ if ![Method::GET, Method::HEAD].contains(request.method()) => (
                StatusCode::METHOD_NOT_ALLOWED,
                TEXT,
                "Nothing can be changed here.\n".into(),
            ),
            "/" => (StatusCode::OK, "text/html; charset=utf-8", now().html()),
            "/metrics" => (
                StatusCode::OK,
                "text/plain; version=0.0.4; charset=utf-8",
                now().metrics(),
            ),
            "/epoch" => {
                let seen = request
                    .uri()
                    .query()
                    .and_then(|query| query.strip_prefix("seen=")?.parse().ok());
                let mut live = self.live.clone();
                let news = async { live.wait_for(|live| live.has_news(seen)).await.map(drop) };
                let _no_news = timeout(LONGEST_WAIT, news).await;
                (StatusCode::OK, "application/json", now().json())
            }
            _ => (
                StatusCode::NOT_FOUND,
                TEXT,
                "There are only / and /metrics.\n".into(),
            ),
        };
        let response = Response::builder()
            .status(status)
            .header(CONTENT_TYPE, kind)
            .header(CACHE_CONTROL, "no-store")
            .header(X_CONTENT_TYPE_OPTIONS, "nosniff")
            .header(X_FRAME_OPTIONS, "DENY");
        response.body(body).expect("the headers are fixed")
    }

    /// Any web site can have its own name lead to this address, and would then read the answers.
    /// The port may differ, as it does through a tunnel.
    fn is_meant(&self, request: &Request<Incoming>, own: IpAddr) -> bool {
        let is_own = |host: &str| {
            host.eq_ignore_ascii_case(&self.name)
                || host.trim_matches(['[', ']']).parse() == Ok(own)
                || own.is_loopback() && host.eq_ignore_ascii_case("localhost")
        };
        let mut hosts = request.headers().get_all(HOST).iter();
        let only = hosts.next().filter(|_| hosts.next().is_none());
        let host = only.and_then(|host| Authority::try_from(host.as_bytes()).ok());
        host.is_some_and(|host| !host.as_str().contains('@') && is_own(host.host()))
            && request.uri().host().is_none_or(is_own)
    }
}

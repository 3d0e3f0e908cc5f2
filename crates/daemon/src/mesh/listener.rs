//! Accepts connections, and lets through only those that complete the TLS handshake.

use std::convert::Infallible;
use std::io;
use std::time::Duration;

use blindfix_wire::Fingerprint;
use futures_util::stream::{Stream, StreamExt, unfold};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tonic::transport::server::{TcpConnectInfo, TlsConnectInfo};
use tonic::{Request, Status};

/// Generous, because callers set the deadlines that matter. This only frees what strangers hold.
pub(crate) const HANDSHAKE_LIMIT: Duration = Duration::from_secs(30);
const HANDSHAKES_AT_ONCE: usize = 512;

/// Raises the limit on open files for this many links, as far as the system allows.
pub(crate) fn raise_open_file_limit(neighbours: usize) {
    // Some are for the process itself. A new connection may overlap the one that it replaces.
    let needed = (neighbours + 32) as u64;
    let wanted = 2 * needed + HANDSHAKES_AT_ONCE as u64;
    let limit = getrlimit(Resource::Nofile);
    let allowed = limit.maximum.map_or(wanted, |hard| hard.min(wanted));
    if limit
        .current
        .is_none_or(|current| current >= allowed.max(needed))
    {
        return;
    }
    let current = Some(allowed);
    if setrlimit(Resource::Nofile, Rlimit { current, ..limit }).is_err() || allowed < needed {
        tracing::warn!(
            "{neighbours} neighbours need {needed} open files, which is over the limit; raise it with `ulimit -n`, or LimitNOFILE under systemd"
        );
    }
}

/// The connections of pinned callers, in the order that their handshakes end.
pub(crate) fn connections(
    listener: TcpListener,
    current_acceptor: impl Fn() -> TlsAcceptor,
) -> impl Stream<Item = Result<TlsStream<TcpStream>, Infallible>> {
    let accepted = unfold(listener, |listener| async {
        loop {
            match listener.accept().await {
                Ok(connection) => return Some((connection, listener)),
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}");
                    sleep(Duration::from_millis(200)).await;
                }
            }
        }
    });
    let handshakes = accepted.map(move |(tcp, from)| {
        let acceptor = current_acceptor();
        async move {
            let outcome = timeout(HANDSHAKE_LIMIT, handshake(acceptor, tcp)).await;
            match outcome.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into())) {
                Ok(stream) => return Some(Ok(stream)),
                Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                    tracing::warn!(%from, "refusing a connection that has no pinned certificate: {error}");
                }
                Err(error) => tracing::debug!(%from, "handshake abandoned: {error}"),
            }
            None
        }
    });
    handshakes
        .buffer_unordered(HANDSHAKES_AT_ONCE)
        .filter_map(std::future::ready)
}

async fn handshake(acceptor: TlsAcceptor, tcp: TcpStream) -> io::Result<TlsStream<TcpStream>> {
    // tonic does not apply its own setting to connections that it is handed.
    tcp.set_nodelay(true)?;
    acceptor.accept(tcp).await
}

/// Who is calling, going by the certificate alone.
pub(crate) fn caller<T>(request: &Request<T>) -> Result<Fingerprint, Status> {
    let connection = request.extensions().get::<TlsConnectInfo<TcpConnectInfo>>();
    let chain = connection.and_then(TlsConnectInfo::peer_certs);
    let fingerprint = chain.and_then(|chain| {
        chain
            .first()
            .map(|certificate| Fingerprint::of(certificate))
    });
    fingerprint.ok_or_else(|| Status::unauthenticated("no certificate"))
}

//! Accepts connections, and lets through only those that complete the TLS handshake.

use std::convert::Infallible;
use std::io;
use std::time::Duration;

use blindfix_wire::Fingerprint;
use futures_util::stream::{Stream, StreamExt, unfold};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tonic::transport::server::{TcpConnectInfo, TlsConnectInfo};
use tonic::{Request, Status};

/// Generous, because callers set the deadlines that matter. This only frees what strangers hold.
pub(crate) const HANDSHAKE_LIMIT: Duration = Duration::from_secs(30);
const HANDSHAKES_AT_ONCE: usize = 512;

/// The connections of pinned callers, in the order that their handshakes end.
pub(crate) fn connections(
    listener: TcpListener,
    acceptor: TlsAcceptor,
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
        let acceptor = acceptor.clone();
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

//! Calling a daemon: name lookup, TCP, TLS and HTTP/2, each with a deadline.

use std::error::Error;
use std::future::ready;
use std::io;
use std::time::Duration;

use blindfix_formats::{Address, Fingerprint};
use hyper_util::rt::TokioIo;
use rustls::AlertDescription;
use rustls::pki_types::ServerName;
use tokio::io::AsyncBufReadExt;
use tokio::net::{TcpStream, lookup_host};
use tokio::time::timeout;
use tokio_rustls::client::TlsStream;
use tonic::transport::{Channel, Endpoint};

use crate::identity::Identity;
use crate::tls::{SERVER_NAME, connector};

/// Why a daemon could not be called.
#[derive(Debug, thiserror::Error)]
pub enum DialError {
    /// It may be down, still starting, or cut off. Worth another try.
    #[error("{0}")]
    Unreachable(String),
    /// Someone else answered.
    #[error(
        "the certificate presented there is not the pinned one; check the address and the fingerprint"
    )]
    WrongCertificate,
    /// It answered, and does not know the caller.
    #[error(
        "it does not accept the caller's certificate; check the fingerprints in its agent.toml"
    )]
    NotAccepted,
}

impl From<io::Error> for DialError {
    fn from(error: io::Error) -> Self {
        match error.get_ref().and_then(|inner| inner.downcast_ref()) {
            Some(rustls::Error::InvalidCertificate(_)) => Self::WrongCertificate,
            Some(rustls::Error::AlertReceived(AlertDescription::AccessDenied)) => Self::NotAccepted,
            _ => Self::Unreachable(error.to_string()),
        }
    }
}

/// Everything needed to call one daemon, as often as it takes.
#[derive(Clone, Debug)]
pub struct Dialler {
    /// The caller.
    pub identity: Identity,
    /// Where the daemon is.
    pub address: Address,
    /// The only certificate that it may present.
    pub fingerprint: Fingerprint,
    /// The unit of every deadline.
    pub beat: Duration,
}

impl Dialler {
    /// One attempt. The channel is one connection: when that breaks, call again.
    pub async fn dial(&self) -> Result<Channel, DialError> {
        let tcp = self.connect().await?;
        let mut stream = Some(within(5 * self.beat, self.handshake(tcp)).await?);
        let once = move |_| {
            ready(
                stream
                    .take()
                    .map(TokioIo::new)
                    .ok_or(io::Error::from(io::ErrorKind::NotConnected)),
            )
        };
        Endpoint::from_static("http://blindfix")
            .connect_with_connector(tower::service_fn(once))
            .await
            .map_err(|error| DialError::Unreachable(root_cause(&error)))
    }

    async fn connect(&self) -> io::Result<TcpStream> {
        let mut outcome = Err(io::Error::other("the host name has no address"));
        for socket in within(5 * self.beat, lookup_host(self.address.as_str())).await? {
            // Short, so that a network that comes back is noticed at once and not at the next
            // retransmission. A busy daemon does not slow this part: its kernel answers.
            outcome = within(2 * self.beat, TcpStream::connect(socket)).await;
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    async fn handshake(&self, tcp: TcpStream) -> io::Result<TlsStream<TcpStream>> {
        tcp.set_nodelay(true)?;
        let connector = connector(&self.identity, self.fingerprint).map_err(io::Error::other)?;
        let name = ServerName::try_from(SERVER_NAME).map_err(io::Error::other)?;
        let mut stream = connector.connect(name, tcp).await?;
        // In TLS 1.3 the verdict on the caller's certificate comes after the handshake: either an
        // alert, or the server's first HTTP/2 frame.
        if stream.fill_buf().await?.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(stream)
    }
}

async fn within<T>(limit: Duration, work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    timeout(limit, work)
        .await
        .unwrap_or_else(|_| Err(io::Error::new(io::ErrorKind::TimedOut, "no answer")))
}

/// A failed call in a few words. A peer wrote some of them, so they are made safe for a terminal.
pub fn describe(status: &tonic::Status) -> String {
    printable(
        &status
            .source()
            .map_or_else(|| status.message().to_owned(), root_cause),
    )
}

/// A peer's text without control characters, and of bounded length.
pub fn printable(text: &str) -> String {
    text.chars()
        .take(1000)
        .map(|c| {
            if c.is_control() {
                char::REPLACEMENT_CHARACTER
            } else {
                c
            }
        })
        .collect()
}

fn root_cause(error: &(dyn Error + 'static)) -> String {
    std::iter::successors(Some(error), |&error| error.source())
        .last()
        .unwrap_or(error)
        .to_string()
}

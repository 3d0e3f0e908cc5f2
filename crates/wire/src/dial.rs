//! Calling a daemon: name lookup, TCP, TLS and HTTP/2, each with a deadline.

use std::error::Error;
use std::future::ready;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use blindfix_formats::{Address, Fingerprint};
use hyper_util::rt::TokioIo;
use rustls::AlertDescription;
use rustls::pki_types::ServerName;
use tokio::io::AsyncBufReadExt;
use tokio::net::{TcpStream, lookup_host};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_rustls::client::TlsStream;
use tonic::transport::{Channel, Endpoint};

use crate::identity::Identity;
use crate::provider::SERVER_NAME;
use crate::tls::connector;

/// The system's resolver waits 5 s for each of up to three servers.
const LOOKUP_LIMIT: Duration = Duration::from_secs(15);
/// How long one address of a name has to itself before the next is tried too (RFC 8305).
const HEAD_START: Duration = Duration::from_millis(250);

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

impl DialError {
    /// The verdict on a name, from those on two of its addresses.
    fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::NotAccepted, _) | (_, Self::NotAccepted) => Self::NotAccepted,
            // The daemon may yet come up at the silent one.
            (Self::Unreachable(_), Self::WrongCertificate)
            | (Self::WrongCertificate, Self::Unreachable(_)) => {
                Self::Unreachable(Self::WrongCertificate.to_string())
            }
            (first, _) => first,
        }
    }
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
        self.dial_with(|endpoint| endpoint).await
    }

    /// The same, with other settings of HTTP/2.
    pub(crate) async fn dial_with(
        &self,
        settings: impl FnOnce(Endpoint) -> Endpoint,
    ) -> Result<Channel, DialError> {
        let lookup = lookup_host(self.address.as_str());
        let sockets = timeout(LOOKUP_LIMIT.max(5 * self.beat), lookup)
            .await
            .map_err(|_| DialError::Unreachable("no answer from the name server".into()))??;
        let mut stream = Some(self.first_to_answer(sockets).await?);
        let once = move |_| {
            ready(
                stream
                    .take()
                    .map(TokioIo::new)
                    .ok_or(io::Error::from(io::ErrorKind::NotConnected)),
            )
        };
        settings(Endpoint::from_static("http://blindfix"))
            .connect_with_connector(tower::service_fn(once))
            .await
            .map_err(|error| DialError::Unreachable(root_cause(&error)))
    }

    /// Only a finished handshake shows that an address leads to the daemon.
    async fn first_to_answer(
        &self,
        sockets: impl Iterator<Item = SocketAddr>,
    ) -> Result<TlsStream<TcpStream>, DialError> {
        let (mut calls, mut failure) = (JoinSet::new(), None::<DialError>);
        let mut sockets = sockets.collect::<Vec<_>>().into_iter();
        loop {
            if let Some(socket) = sockets.next() {
                calls.spawn(self.clone().call(socket));
            }
            let ended = tokio::select! {
                ended = calls.join_next() => ended,
                () = sleep(HEAD_START), if sockets.len() > 0 => continue,
            };
            let error = match ended.map(|ended| ended.unwrap_or_else(|error| Err(error.into()))) {
                Some(Ok(stream)) => return Ok(stream),
                Some(Err(error)) => DialError::from(error),
                None => break,
            };
            failure = Some(match failure {
                Some(earlier) => earlier.or(error),
                None => error,
            });
        }
        Err(failure.unwrap_or(DialError::Unreachable(
            "the host name has no address".into(),
        )))
    }

    async fn call(self, socket: SocketAddr) -> io::Result<TlsStream<TcpStream>> {
        // Short, so that a network that comes back is noticed at once and not at the next
        // retransmission. A busy daemon does not slow this part: its kernel answers.
        let tcp = within(2 * self.beat, TcpStream::connect(socket)).await?;
        within(5 * self.beat, self.handshake(tcp)).await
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

#[cfg(test)]
mod tests {
    use tokio::io::AsyncWriteExt;
    use tokio::net::TcpListener;

    use super::*;
    use crate::tls::acceptor;

    /// Answers as `identity` to `caller`, and returns where.
    async fn daemon(identity: &Identity, caller: &Identity) -> SocketAddr {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let acceptor = acceptor(identity, [caller.fingerprint()].into()).unwrap();
        tokio::spawn(async move {
            while let Ok((tcp, _)) = listener.accept().await {
                if let Ok(mut stream) = acceptor.accept(tcp).await {
                    let _ = stream.write_all(b"hello").await;
                    let _ = stream.fill_buf().await;
                }
            }
        });
        address
    }

    #[tokio::test]
    async fn every_address_of_a_name_is_tried_until_a_handshake_succeeds() {
        let [caller, wanted, stranger] = [(); 3].map(|()| Identity::generate().unwrap());
        let frozen = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let unused = tokio::net::TcpSocket::new_v4().unwrap();
        unused.bind(([127, 0, 0, 1], 0).into()).unwrap();
        let (frozen, closed) = (frozen.local_addr().unwrap(), unused.local_addr().unwrap());
        let wrong = daemon(&stranger, &caller).await;
        let right = daemon(&wanted, &caller).await;
        let dialler = Dialler {
            identity: caller,
            address: right.into(),
            fingerprint: wanted.fingerprint(),
            beat: Duration::from_secs(3600),
        };
        let call = async |sockets: &[SocketAddr]| {
            let call = dialler.first_to_answer(sockets.iter().copied());
            timeout(Duration::from_secs(300), call).await.unwrap()
        };

        let stream = call(&[frozen, closed, wrong, right]).await.unwrap();
        assert_eq!(stream.get_ref().0.peer_addr().unwrap(), right);
        let certain = call(&[wrong, wrong]).await;
        assert!(matches!(certain, Err(DialError::WrongCertificate)));
        let doubtful = call(&[wrong, closed]).await;
        assert!(matches!(doubtful, Err(DialError::Unreachable(why)) if why.contains("pinned")));
    }
}

//! The hub's port, which anyone may reach: accepting connections, and their TLS handshakes.

use std::collections::VecDeque;
use std::io;
use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use blindfix_wire::{Address, Fingerprint, listen};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::{AbortHandle, JoinSet, yield_now};
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;

use super::callers::Callers;
use super::service::Service;
use crate::error::Error;

const HANDSHAKE_LIMIT: Duration = Duration::from_secs(10);
/// Beyond either, the oldest gives way, so that strangers who say nothing keep nobody out.
pub(super) const MOST_HANDSHAKES: usize = 512;
const MOST_OF_ONE_ADDRESS: usize = 64;
/// Strangers must not fill the log.
const BETWEEN_WARNINGS: Duration = Duration::from_secs(60);
/// How long agents have to take their last messages and hang up.
pub(super) const LAST_CALL: Duration = Duration::from_secs(2);
/// An area hangs up once it has taken all of its answer, and written its result.
const LAST_CALL_OF_AREAS: Duration = Duration::from_secs(120);

/// A port that is open, and not served yet.
pub struct HubPort {
    pub(super) listener: std::net::TcpListener,
    /// Where it is, which port 0 leaves to the system.
    pub address: SocketAddr,
}

impl HubPort {
    /// Listens at `HOST:PORT`.
    pub async fn bind(at: &str) -> Result<Self, Error> {
        Self::open(at)
            .await
            .map_err(|cause| cannot_listen(at, &cause))
    }

    /// Listens for agents that call `public`. Unless that is on loopback it may be a router's
    /// address or a name, so it listens on every interface.
    pub(super) async fn behind(public: &Address) -> Result<Self, Error> {
        if public.is_loopback() {
            return Self::bind(public.as_str()).await;
        }
        if !public.ip().is_some_and(|ip| ip.is_ipv4())
            && let Ok(port) = Self::open(&format!("[::]:{}", public.port())).await
        {
            return Ok(port);
        }
        Self::bind(&format!("0.0.0.0:{}", public.port())).await
    }

    async fn open(at: &str) -> io::Result<Self> {
        let listener = listen(at).await?.into_std()?;
        let address = listener.local_addr()?;
        Ok(Self { listener, address })
    }
}

fn cannot_listen(at: &str, cause: &io::Error) -> Error {
    let remedy = match cause.kind() {
        io::ErrorKind::AddrInUse => {
            "if this graph's hub is running already, `blindfix status` asks it"
        }
        _ => "choose another address with --listen",
    };
    Error::Local(format!("the hub cannot listen at {at}: {cause}; {remedy}"))
}

/// Serves until the sender of `callers` is dropped, and then briefly until everyone has hung up.
pub(super) async fn serve(
    listener: TcpListener,
    mut callers: watch::Receiver<Arc<Callers>>,
    service: Service,
) {
    let (mut handshakes, mut connections) = (Handshakes::default(), JoinSet::new());
    let mut warned = None::<Instant>;
    let mut warn = |text: String| {
        if warned.is_none_or(|last| last.elapsed() >= BETWEEN_WARNINGS) {
            warned = Some(Instant::now());
            tracing::warn!("{text}");
        }
    };
    loop {
        tokio::select! {
            biased;
            changed = callers.changed() => if changed.is_err() { break },
            Some(_) = connections.join_next() => {}
            Some(ended) = handshakes.tasks.join_next() => match ended {
                Ok((_, Ok((stream, fingerprint)))) => {
                    let Some(caller) = callers.borrow().find(fingerprint) else { continue };
                    let served = service.clone().serve(stream, Arc::clone(&caller), callers.clone());
                    caller.add_connection(connections.spawn(served));
                }
                Ok((from, Err(error))) if error.kind() == io::ErrorKind::InvalidData => warn(format!(
                    "refusing {from}, which has no identity of the graph's or expects another hub: {error}"
                )),
                Ok((_, Err(_))) | Err(_) => {}
            },
            accepted = listener.accept() => match accepted {
                Ok((tcp, from)) => {
                    handshakes.begin(callers.borrow().acceptor.clone(), tcp, from);
                    // A flood of connections must leave the agents' messages their turn.
                    yield_now().await;
                }
                Err(error) => {
                    warn(format!("cannot accept a connection: {error}"));
                    handshakes.end_oldest(|_| true);
                    sleep(Duration::from_millis(20)).await;
                }
            },
        }
    }
    drop((listener, handshakes));
    let _ = timeout(
        if service.has_areas {
            LAST_CALL_OF_AREAS
        } else {
            LAST_CALL
        },
        async { while connections.join_next().await.is_some() {} },
    )
    .await;
}

type Handshake = io::Result<(TlsStream<TcpStream>, Fingerprint)>;

#[derive(Default)]
struct Handshakes {
    tasks: JoinSet<(SocketAddr, Handshake)>,
    /// The oldest first.
    under_way: VecDeque<(IpAddr, AbortHandle)>,
}

impl Handshakes {
    fn begin(&mut self, acceptor: TlsAcceptor, tcp: TcpStream, from: SocketAddr) {
        let site = site(from.ip());
        self.under_way.retain(|(_, task)| !task.is_finished());
        let of_site = self.under_way.iter().filter(|(own, _)| *own == site);
        if of_site.count() >= MOST_OF_ONE_ADDRESS {
            self.end_oldest(|own| own == site);
        } else if self.under_way.len() >= MOST_HANDSHAKES {
            self.end_oldest(|_| true);
        }
        let task = self.tasks.spawn(async move {
            let outcome = timeout(HANDSHAKE_LIMIT, handshake(acceptor, tcp)).await;
            (from, outcome.unwrap_or_else(|elapsed| Err(elapsed.into())))
        });
        self.under_way.push_back((site, task));
    }

    fn end_oldest(&mut self, among: impl Fn(IpAddr) -> bool) {
        let oldest = self.under_way.iter().position(|(site, _)| among(*site));
        if let Some((_, task)) = oldest.and_then(|oldest| self.under_way.remove(oldest)) {
            task.abort();
        }
    }
}

/// Under IPv6, one machine has a whole /64 to choose from.
fn site(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(v6) => Ipv6Addr::from_bits(v6.to_bits() >> 64 << 64).into(),
        v4 => v4,
    }
}

async fn handshake(acceptor: TlsAcceptor, tcp: TcpStream) -> Handshake {
    tcp.set_nodelay(true)?;
    let stream = acceptor.accept(tcp).await?;
    let certificate = stream
        .get_ref()
        .1
        .peer_certificates()
        .and_then(<[_]>::first);
    let fingerprint = Fingerprint::of(certificate.ok_or(io::ErrorKind::InvalidData)?);
    Ok((stream, fingerprint))
}

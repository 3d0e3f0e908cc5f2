//! Opening a port.

use std::io;
use std::net::SocketAddr;

use tokio::net::{TcpListener, TcpSocket, lookup_host};

/// Thousands of agents may call at once. The system lowers this to its own limit.
const BACKLOG: u32 = 65_535;

/// Listens on the first address of `host_and_port` that can be had.
pub async fn listen(host_and_port: &str) -> io::Result<TcpListener> {
    let listen_on = |address: SocketAddr| {
        let socket = match address {
            SocketAddr::V4(_) => TcpSocket::new_v4()?,
            SocketAddr::V6(_) => TcpSocket::new_v6()?,
        };
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(BACKLOG)
    };
    let mut outcome = Err(io::Error::other("the host name has no address"));
    for address in lookup_host(host_and_port).await? {
        outcome = outcome.or_else(|_| listen_on(address));
    }
    outcome
}

//! A TCP relay on loopback with which a test stalls, breaks or silences connections.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Condvar, Mutex};
use std::thread;

use super::wait_until;

pub struct Gate {
    pub address: SocketAddr,
    shared: Arc<Shared>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// Bytes that may still pass; `None` for any number.
    allowance: Option<usize>,
    connections: usize,
    /// Connections up to this number lose all that is sent on them.
    silenced: usize,
    sockets: Vec<TcpStream>,
    closed: bool,
}

impl Gate {
    pub fn before(target: SocketAddr) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let gate = Self {
            address: listener.local_addr().unwrap(),
            shared: Arc::default(),
        };
        let shared = Arc::clone(&gate.shared);
        thread::spawn(move || {
            for caller in listener.incoming().flatten() {
                let mut state = shared.state.lock().unwrap();
                if state.closed {
                    return;
                }
                let Ok(callee) = TcpStream::connect(target) else {
                    continue;
                };
                state.connections += 1;
                for (from, to) in [(&caller, &callee), (&callee, &caller)] {
                    let [from, to, kept] =
                        [from, to, from].map(|socket| socket.try_clone().unwrap());
                    let (shared, number) = (Arc::clone(&shared), state.connections);
                    state.sockets.push(kept);
                    thread::spawn(move || shared.pump(number, from, to));
                }
            }
        });
        gate
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.shared.state.lock().unwrap());
        self.shared.changed.notify_all();
    }

    /// Holds back all traffic once `bytes` more have passed.
    pub fn stall_after(&self, bytes: usize) {
        self.change(|state| state.allowance = Some(bytes));
    }

    pub fn is_stalled(&self) -> bool {
        self.shared.state.lock().unwrap().allowance == Some(0)
    }

    pub fn wait_until_stalled(&self) {
        wait_until("the gate stalls", || self.is_stalled());
    }

    pub fn open(&self) {
        self.change(|state| state.allowance = None);
    }

    /// Closes today's connections, losing what is in flight.
    pub fn sever(&self) {
        self.silence();
        self.change(|state| {
            state
                .sockets
                .drain(..)
                .for_each(|socket| drop(socket.shutdown(Shutdown::Both)))
        });
    }

    /// Leaves today's connections open and dead, as a router that has forgotten them does.
    pub fn silence(&self) {
        self.change(|state| state.silenced = state.connections);
    }

    pub fn connections(&self) -> usize {
        self.shared.state.lock().unwrap().connections
    }
}

impl Shared {
    fn pump(&self, number: usize, mut from: TcpStream, mut to: TcpStream) {
        let _ = to.set_nodelay(true);
        let mut buffer = [0; 4096];
        loop {
            let length = from.read(&mut buffer).unwrap_or(0);
            let stalled = |state: &mut State| state.allowance == Some(0) && number > state.silenced;
            let mut state = self
                .changed
                .wait_while(self.state.lock().unwrap(), stalled)
                .unwrap();
            if number <= state.silenced {
                if length == 0 {
                    return;
                }
                continue;
            }
            state.allowance = state.allowance.map(|bytes| bytes.saturating_sub(length));
            drop(state);
            if length == 0 || to.write_all(&buffer[..length]).is_err() {
                return drop(to.shutdown(Shutdown::Both));
            }
        }
    }
}

impl Drop for Gate {
    fn drop(&mut self) {
        self.change(|state| state.closed = true);
        self.sever();
        let _wakes_the_listener = TcpStream::connect(self.address);
    }
}

//! Daemons as child processes on this machine.
//!
//! Each is handed its secrets through a pipe and ends when that pipe closes, so nothing is left
//! behind even if this process is killed.

use std::io;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use blindfix_wire::Address;
use futures_util::future::select_all;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, ChildStdin, ChildStdout, Command};
use tokio::time::timeout;

use crate::error::{Error, Loss};
use crate::open_files;

/// For one daemon to start, once those before it have.
const START_LIMIT: Duration = Duration::from_secs(30);
/// Its two pipes, its process handle and its connection.
const FILES_FOR_EACH: usize = 4;

/// The child processes of one `blindfix run`.
#[derive(Default)]
pub struct Fleet {
    members: Vec<Member>,
}

type Output = BufReader<ChildStdout>;

struct Member {
    name: String,
    child: Child,
    /// Held apart from the child, which would close it when it is waited for.
    lifeline: Option<ChildStdin>,
    output: Option<Output>,
}

impl Fleet {
    /// Starts `executable` once for each name, hands it its line, and returns where each listens.
    ///
    /// `arguments` must make it read that line from standard input and print its address.
    pub async fn start(
        &mut self,
        executable: &Path,
        arguments: &[&str],
        agents: impl ExactSizeIterator<Item = Result<(String, String), blindfix_network::Error>>,
    ) -> Result<Vec<Address>, Error> {
        open_files::reserve(FILES_FOR_EACH * agents.len())?;
        let failed = |name: &str, cause| {
            Error::Local(format!(
                "cannot start {executable:?} for agent {name:?}: {cause}"
            ))
        };
        for agent in agents {
            let (name, line) = agent?;
            // In a group of its own, so that Ctrl-C reaches only this process, which then ends all.
            let mut child = Command::new(executable)
                .args(arguments)
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .process_group(0)
                .kill_on_drop(true)
                .spawn()
                .map_err(|cause| failed(&name, cause))?;
            let member = self.members.push_mut(Member {
                name,
                lifeline: child.stdin.take(),
                output: child.stdout.take().map(BufReader::new),
                child,
            });
            let handed_over = within_limit(hand_over(member.lifeline.as_mut(), line)).await;
            handed_over.map_err(|cause| failed(&member.name, cause))?;
        }
        let mut addresses = Vec::new();
        for Member { name, output, .. } in &mut self.members {
            addresses.push(
                within_limit(read_address(output.as_mut()))
                    .await
                    .map_err(|cause| failed(name, cause))?,
            );
        }
        Ok(addresses)
    }

    /// The daemons' standard inputs, for further lines. They end when this is dropped.
    pub fn take_lifelines(&mut self) -> Lifelines {
        let take = |member: &mut Member| {
            (
                member.name.clone(),
                member.lifeline.take(),
                member.output.take(),
            )
        };
        Lifelines(self.members.iter_mut().map(take).collect())
    }

    /// Completes when any daemon exits, which none should. The fleet must have been started.
    pub async fn first_exit(&mut self) -> Error {
        let (status, index, rest) = select_all(
            self.members
                .iter_mut()
                .map(|member| Box::pin(member.child.wait())),
        )
        .await;
        drop(rest);
        let how = status.map_or_else(|error| error.to_string(), |status| status.to_string());
        Error::Lost(vec![Loss {
            agent: self.members[index].name.clone(),
            what: format!("has exited ({how})"),
        }])
    }

    /// Ends every daemon, frozen ones too, and waits until all are gone.
    pub async fn stop(mut self) {
        for member in &mut self.members {
            // It fails only for one that has already gone.
            let _ = member.child.start_kill();
        }
        for member in &mut self.members {
            let _ = member.child.wait().await;
        }
    }
}

/// The pipes to a fleet's daemons, with their agents' names.
pub struct Lifelines(Vec<(String, Option<ChildStdin>, Option<Output>)>);

impl Lifelines {
    /// Waits for one daemon's next line.
    pub async fn receive(&mut self, agent: usize) -> Result<String, Error> {
        let (name, _, output) = &mut self.0[agent];
        read_line(output.as_mut()).await.map_err(|cause| {
            let (agent, what) = (
                name.clone(),
                format!("does not hand over its result ({cause})"),
            );
            Error::Lost(vec![Loss { agent, what }])
        })
    }

    /// Hands one daemon another line.
    pub async fn send(&mut self, agent: usize, line: String) -> Result<(), Error> {
        let (name, pipe, _) = &mut self.0[agent];
        within_limit(hand_over(pipe.as_mut(), line))
            .await
            .map_err(|cause| {
                Error::Lost(vec![Loss {
                    agent: name.clone(),
                    what: format!("does not take its readings ({cause})"),
                }])
            })
    }
}

async fn within_limit<T>(work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    timeout(START_LIMIT, work).await?
}

async fn hand_over(pipe: Option<&mut ChildStdin>, line: String) -> io::Result<()> {
    pipe.ok_or(io::ErrorKind::BrokenPipe)?
        .write_all((line + "\n").as_bytes())
        .await
}

async fn read_line(output: Option<&mut Output>) -> io::Result<String> {
    let mut line = String::new();
    output
        .ok_or(io::ErrorKind::BrokenPipe)?
        .read_line(&mut line)
        .await?;
    Ok(line)
}

async fn read_address(output: Option<&mut Output>) -> io::Result<Address> {
    read_line(output)
        .await?
        .trim()
        .parse()
        .map_err(|_| io::Error::other("it ended without listening"))
}

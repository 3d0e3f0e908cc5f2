//! The `Owner` service, on a Unix socket that only the daemon's user can open.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use blindfix_wire::CONTROL_LIMIT;
use blindfix_wire::pb;
use blindfix_wire::pb::owner_server::OwnerServer;
use futures_util::stream::{StreamExt, unfold};
use tokio::net::{UnixListener, UnixSocket, UnixStream};
use tonic::transport::Server;

use super::handle::OwnerHandle;
use crate::error::{Error, failed};

const BACKLOG: u32 = 64;
/// After a connection could not be accepted, as when no file descriptor is free.
const PAUSE: Duration = Duration::from_millis(100);

/// A socket whose file goes when it does.
pub(crate) struct OwnerSocket {
    listener: UnixListener,
    path: PathBuf,
    inode: u64,
}

impl OwnerSocket {
    pub async fn bind(path: &Path) -> Result<Self, Error> {
        Self::try_bind(path).await.map_err(|cause| {
            let remedy = match cause.kind() {
                ErrorKind::InvalidInput => "a socket's path can have about 100 bytes, so give `socket` a shorter one, such as /run/blindfix/NAME/owner.sock under systemd",
                ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem | ErrorKind::NotFound => "give `socket` a path in a folder that the daemon may write to: under systemd that is /run/blindfix/NAME or its own, and in a container one that is mounted without `:ro`",
                _ => "correct `socket`, or what is in its way",
            };
            failed(format!("cannot serve the owner at {path:?}: {cause}; {remedy}"))
        })
    }

    async fn try_bind(path: &Path) -> io::Result<Self> {
        if let Ok(existing) = path.symlink_metadata() {
            if !existing.file_type().is_socket() {
                return Err(io::Error::other("something other than a socket is there"));
            }
            match UnixStream::connect(path).await {
                Err(cause) if cause.kind() == ErrorKind::ConnectionRefused => {
                    fs::remove_file(path)?
                }
                Err(cause) => return Err(cause),
                Ok(_) => return Err(io::Error::other("another daemon is serving there")),
            }
        }
        let (socket, private) = (UnixSocket::new_stream()?, Permissions::from_mode(0o600));
        // Linux gives the file this mode from the start. Elsewhere no one can connect until it listens.
        let _unsupported =
            File::from(socket.as_fd().try_clone_to_owned()?).set_permissions(private.clone());
        socket.bind(path)?;
        fs::set_permissions(path, private)?;
        Ok(Self {
            inode: path.symlink_metadata()?.ino(),
            listener: socket.listen(BACKLOG)?,
            path: path.to_owned(),
        })
    }

    pub async fn serve(
        &self,
        handle: OwnerHandle,
        closing: impl Future<Output = ()>,
    ) -> Result<(), Error> {
        let callers = unfold(&self.listener, async |listener| {
            loop {
                match listener.accept().await {
                    Ok((stream, _)) => return Some((io::Result::Ok(stream), listener)),
                    Err(_) => tokio::time::sleep(PAUSE).await,
                }
            }
        });
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(pb::OWNER_DESCRIPTORS)
        };
        Server::builder()
            .add_service(OwnerServer::new(handle).max_decoding_message_size(CONTROL_LIMIT))
            .add_service(reflection().build_v1().map_err(failed)?)
            .add_service(reflection().build_v1alpha().map_err(failed)?)
            .serve_with_incoming_shutdown(callers.boxed(), closing)
            .await
            .map_err(failed)
    }
}

impl Drop for OwnerSocket {
    fn drop(&mut self) {
        if self
            .path
            .symlink_metadata()
            .is_ok_and(|file| file.ino() == self.inode)
        {
            let _already_gone = fs::remove_file(&self.path);
        }
    }
}

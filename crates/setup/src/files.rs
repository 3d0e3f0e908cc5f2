//! Writes a set of files: none over an existing one unless told, and secrets for the owner only.

use std::fs::{DirBuilder, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt, lchown};
use std::path::{Path, PathBuf};

use blindfix_network::Error;
use blindfix_wire::Identity;
use tempfile::NamedTempFile;

/// What to do about a file that is already there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Existing {
    /// Write nothing at all.
    Refuse,
    /// Replace it.
    Replace,
}

#[derive(Default)]
pub(crate) struct Files {
    files: Vec<File>,
    private_folders: Vec<PathBuf>,
    absent: Vec<PathBuf>,
}

struct File {
    path: PathBuf,
    text: String,
    mode: u32,
}

impl Files {
    pub fn public(&mut self, path: PathBuf, text: String) {
        self.files.push(File {
            path,
            text,
            mode: 0o644,
        });
    }

    pub fn secret(&mut self, path: PathBuf, text: String) {
        self.files.push(File {
            path,
            text,
            mode: 0o600,
        });
    }

    /// A file that must not be there afterwards.
    pub fn absent(&mut self, path: PathBuf) {
        self.absent.push(path);
    }

    /// A party's own folder, with its key and certificate.
    pub fn identity(&mut self, folder: &Path, identity: &Identity) {
        self.private_folders.push(folder.to_owned());
        self.secret(
            folder.join(Identity::KEY_FILE),
            identity.key_pem().to_owned(),
        );
        self.public(
            folder.join(Identity::CERTIFICATE_FILE),
            identity.certificate_pem().to_owned(),
        );
    }

    pub fn write(&self, existing: Existing) -> Result<(), Error> {
        let is_there = |path: &&PathBuf| path.symlink_metadata().is_ok();
        let mut paths = self.files.iter().map(|file| &file.path).chain(&self.absent);
        if let Some(path) = paths
            .find(is_there)
            .filter(|_| existing == Existing::Refuse)
        {
            return Err(Error::new(format!(
                "{path:?} exists, so nothing was written; choose another place, or pass --force to replace it"
            )));
        }
        for path in self.absent.iter().filter(is_there) {
            std::fs::remove_file(path).map_err(|cause| failed(path, &cause))?;
        }
        for folder in &self.private_folders {
            let made = make_parent(folder)
                .and_then(|_| DirBuilder::new().recursive(true).mode(0o700).create(folder));
            made.map_err(|cause| failed(folder, &cause))?;
        }
        self.files
            .iter()
            .try_for_each(|file| file.write().map_err(|cause| failed(&file.path, &cause)))
    }

    /// Gives the parties' folders, and the files written into them, to another user.
    pub fn hand_over(&self, user: u32) -> Result<(), Error> {
        for folder in &self.private_folders {
            let inside = self
                .files
                .iter()
                .map(|file| &file.path)
                .filter(|path| path.starts_with(folder));
            for path in inside.chain([folder]) {
                lchown(path, Some(user), Some(user)).map_err(|cause| failed(path, &cause))?;
            }
        }
        Ok(())
    }
}

impl File {
    /// Through a new file, which is private from the start and does not follow a link.
    fn write(&self) -> io::Result<()> {
        let mut draft = NamedTempFile::new_in(make_parent(&self.path)?)?;
        draft.write_all(self.text.as_bytes())?;
        draft
            .as_file()
            .set_permissions(Permissions::from_mode(self.mode))?;
        draft.persist(&self.path)?;
        Ok(())
    }
}

fn make_parent(path: &Path) -> io::Result<&Path> {
    let parent = path
        .parent()
        .filter(|parent| *parent != Path::new(""))
        .unwrap_or(Path::new("."));
    std::fs::create_dir_all(parent).map(|()| parent)
}

fn failed(path: &Path, cause: &io::Error) -> Error {
    Error::new(format!("cannot write {path:?}: {cause}"))
}

//! What is said about bad or doubtful input, and where in the input it was found.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

/// Bad input, as one message that gives the place, the cause and a remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    message: String,
    file: Option<PathBuf>,
    line: Option<u64>,
}

impl Error {
    /// An error with this message, which must not hold a reading or an anchor value.
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            file: None,
            line: None,
        }
    }

    /// The file that is wrong, if the message names one.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The line of that file, or the place in a list, if the message names one.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// The same words, where the work can go on in spite of it.
    pub fn into_warning(self) -> Warning {
        Warning {
            message: self.message,
        }
    }
}

/// Input that was accepted, but may not mean what its author intended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    message: String,
}

impl Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Where rows came from: the lines of a file, or the items of a list in memory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    name: String,
    /// `None` for a list.
    path: Option<PathBuf>,
}

impl Source {
    /// The lines of a file.
    pub fn file(path: &Path) -> Self {
        let name = path
            .display()
            .to_string()
            .replace(char::is_control, "\u{fffd}");
        Self {
            name,
            path: Some(path.to_owned()),
        }
    }

    /// The items of a list in memory.
    pub fn list(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            path: None,
        }
    }

    /// The file or the list, as messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// "line 3" or "row 3".
    pub fn place(&self, line: u64) -> String {
        format!(
            "{} {line}",
            if self.path.is_some() { "line" } else { "row" }
        )
    }

    /// An error about the whole input.
    pub fn error(&self, cause: impl Display) -> Error {
        Error {
            message: format!("{}: {cause}", self.name),
            file: self.path.clone(),
            line: None,
        }
    }

    /// An error about one line.
    pub fn error_at(&self, line: u64, cause: impl Display) -> Error {
        Error {
            message: format!("{}, {}: {cause}", self.name, self.place(line)),
            file: self.path.clone(),
            line: Some(line),
        }
    }

    /// A warning about the whole input.
    pub fn warning(&self, cause: impl Display) -> Warning {
        Warning {
            message: self.error(cause).message,
        }
    }

    /// A warning about one line.
    pub fn warning_at(&self, line: u64, cause: impl Display) -> Warning {
        Warning {
            message: self.error_at(line, cause).message,
        }
    }
}

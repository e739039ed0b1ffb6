//! The crate's one error type.

use std::fmt;
use std::path::Path;

const LACK_OF_MEMORY: &str = "the GPU has too little memory";

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Whose fault an [`Error`] is. The command's exit code follows from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A case, mesh, checkpoint or option was refused before any work (exit code 2).
    Input,
    /// The run failed: an invalid state, a lost device, a full disk (exit code 1).
    Run,
}

/// A failure, with a message for the user that names the place and the cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Input, message: message.into() }
    }

    pub(crate) fn run(message: impl Into<String>) -> Self {
        Self { kind: ErrorKind::Run, message: message.into() }
    }

    /// That of a GPU which has no room for a buffer.
    pub(crate) fn lack_of_memory() -> Self {
        Self::run(format!("{LACK_OF_MEMORY}; take fewer elements, f32, more GPUs with MPI, or --backend cpu"))
    }

    /// Whether it is that, from whichever rank.
    pub(crate) fn is_lack_of_memory(&self) -> bool {
        self.message.contains(LACK_OF_MEMORY)
    }

    /// A failure to write `path`.
    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::run(format!("cannot write {}: {cause}", path.display()))
    }

    /// This error with one more line.
    pub(crate) fn followed_by(self, line: impl fmt::Display) -> Self {
        Self { message: format!("{}\n{line}", self.message), ..self }
    }

    /// Whether the input or the run is at fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

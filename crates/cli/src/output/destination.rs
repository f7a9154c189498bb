//! Writing to a path without losing what is there.

use std::{
    fs::{self, File, OpenOptions},
    io::{self, Seek, Write},
    path::{Path, PathBuf},
};

/// What a path given for output turns out to be.
pub(super) enum Destination {
    /// Standard output, under any name.
    Standard,
    /// A device, a pipe, or a file that the caller holds open. It is added to, never replaced.
    Stream(PathBuf),
    /// An ordinary file, which need not exist yet, at the end of any links.
    File(PathBuf),
}

impl Destination {
    /// `None` and `-` stand for standard output. It fails for a file that may not be written.
    pub(super) fn of(path: Option<&Path>) -> io::Result<Self> {
        const MOST_LINKS: usize = 40;
        let Some(path) = path.filter(|&path| path != Path::new("-") && !is_same_file(path, Path::new(STANDARD_OUTPUT)))
        else {
            return Ok(Self::Standard);
        };
        let mut target = std::path::absolute(path)?;
        for _ in 0..MOST_LINKS {
            let folder = fs::canonicalize(target.parent().unwrap_or(&target))?;
            let is_descriptor = folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"));
            match fs::symlink_metadata(&target) {
                _ if is_descriptor => return Ok(Self::Stream(target)),
                Ok(found) if found.is_symlink() => target = folder.join(fs::read_link(&target)?),
                Ok(found) if !found.is_file() => return Ok(Self::Stream(target)),
                // Renaming would get round the file's own permissions.
                Ok(found) if found.permissions().readonly() => return Err(io::Error::other("it is read-only")),
                Ok(_) => {
                    return OpenOptions::new()
                        .append(true)
                        .open(&target)
                        .map(|_| Self::File(in_folder(&folder, &target)));
                }
                Err(error) if error.kind() == io::ErrorKind::NotFound => {
                    return Ok(Self::File(in_folder(&folder, &target)));
                }
                Err(error) => return Err(error),
            }
        }
        Err(io::Error::other("its links go round in a circle"))
    }

    /// Whether writing here would change the ordinary file at `other`.
    pub(super) fn is_the_file(&self, other: &Path) -> bool {
        match self {
            Self::File(path) if path == other => true,
            Self::File(path) | Self::Stream(path) => other.is_file() && is_same_file(path, other),
            Self::Standard => other.is_file() && is_same_file(Path::new(STANDARD_OUTPUT), other),
        }
    }

    /// Runs `produce` on a sink. An ordinary file is replaced only if all goes well.
    pub(super) fn write<T, E: From<io::Error>>(
        &self,
        produce: impl FnOnce(&mut dyn Write) -> Result<T, E>,
    ) -> Result<T, E> {
        let path = match self {
            Self::Standard => return produce(&mut io::stdout().lock()),
            Self::Stream(path) => return produce(&mut OpenOptions::new().append(true).open(path)?),
            Self::File(path) => path,
        };
        // The results gather in a file with no name, so a run that is killed leaves nothing behind.
        let folder = path.parent().unwrap_or(path);
        let mut results = tempfile::tempfile_in(folder)?;
        let produced = produce(&mut results)?;
        results.rewind()?;
        let mut draft =
            tempfile::Builder::new().prefix(".stopline").make_in(folder, |draft| File::create_new(draft))?;
        if let Ok(existing) = fs::metadata(path) {
            draft.as_file().set_permissions(existing.permissions())?;
        }
        io::copy(&mut results, draft.as_file_mut())?;
        draft.as_file().sync_all()?;
        draft.persist(path).map_err(io::Error::from)?;
        Ok(produced)
    }
}

const STANDARD_OUTPUT: &str = "/dev/stdout";

fn in_folder(folder: &Path, path: &Path) -> PathBuf {
    folder.join(path.file_name().unwrap_or_default())
}

/// Whether two paths lead to one thing that exists, by any kind of link.
fn is_same_file(first: &Path, second: &Path) -> bool {
    #[cfg(unix)]
    let identity = |path: &Path| {
        use std::os::unix::fs::MetadataExt;
        fs::metadata(path).map(|found| (found.dev(), found.ino())).ok()
    };
    #[cfg(not(unix))]
    let identity = |path: &Path| fs::canonicalize(path).ok();
    identity(first).is_some_and(|first| Some(first) == identity(second))
}

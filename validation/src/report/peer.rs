//! QuantLib's prices of the studies' problems, from a Python that has it.

use std::{
    io::ErrorKind,
    path::Path,
    process::{Command, Stdio},
};

use crate::Fallible;

/// One engine at ever finer settings, on the problem with this `title`.
pub(super) struct Ladder {
    pub(super) title: String,
    pub(super) engine: String,
    /// The seconds and the price at each setting.
    pub(super) points: Vec<(f64, f64)>,
}

/// The ladder of each problem that QuantLib can price, or none if there is no such `python` or it has no QuantLib.
pub(super) fn ladders(python: &Path) -> Fallible<Option<Vec<Ladder>>> {
    let run = |arguments: &[&Path]| Command::new(python).arg("-B").args(arguments).stdin(Stdio::null()).output();
    match run(&["-c", "import QuantLib"].map(Path::new)) {
        Ok(output) if output.status.success() => {}
        Err(error) if error.kind() != ErrorKind::NotFound => {
            return Err(format!("{}: {error}", python.display()).into());
        }
        _ => return Ok(None),
    }
    let folder = Path::new(env!("CARGO_MANIFEST_DIR"));
    let output = run(&[&folder.join("../benches/race/ladders.py"), &folder.join("studies.jsonl")])?;
    if !output.status.success() {
        return Err(format!("QuantLib's side failed: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    let ladder = |line: &str| {
        let (title, engine, points) = serde_json::from_str(line)?;
        Ok(Ladder { title, engine, points })
    };
    String::from_utf8(output.stdout)?.lines().map(ladder).collect::<Fallible<_>>().map(Some)
}

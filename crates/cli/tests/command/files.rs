//! No run loses a file.

use std::{
    fs::{self, File, OpenOptions, Permissions},
    io::Write,
    os::unix::fs::{PermissionsExt, symlink},
    process::{Command, Output, Stdio},
};

use tempfile::TempDir;

use crate::{good, spawn};

/// A folder that holds an American put as `put.json`.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(folder.path("put.json"), Self::put()).unwrap();
        folder
    }

    fn put() -> String {
        good().replace(r#""call""#, r#""put", "exercise": "american""#)
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn appending(&self, name: &str) -> File {
        OpenOptions::new().append(true).create(true).open(self.path(name)).unwrap()
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_stopline"));
        command.args(words.split(' ')).current_dir(self.0.path());
        command
    }

    fn run(&self, words: &str) -> Output {
        self.command(words).output().unwrap()
    }
}

#[track_caller]
fn assert_ends(output: &Output, status: i32, complaint: &str) {
    assert!(
        output.status.code() == Some(status) && String::from_utf8_lossy(&output.stderr).contains(complaint),
        "{output:?}"
    );
}

#[test]
fn a_log_that_the_shell_opened_is_added_to() {
    let folder = Folder::new();
    fs::write(folder.path("log"), "yesterday\n").unwrap();
    for name in ["/dev/stdout", "/dev/fd/1", "log"] {
        folder.command(&format!("price put.json --output {name}")).stdout(folder.appending("log")).status().unwrap();
    }
    folder.command("price put.json --output /dev/stderr").stderr(folder.appending("log")).status().unwrap();
    assert!(folder.read("log").starts_with("yesterday\n{") && folder.read("log").lines().count() == 5);
}

#[test]
fn no_output_replaces_the_input_or_the_other_output() {
    let folder = Folder::new();
    symlink("put.json", folder.path("soft")).unwrap();
    symlink("absent", folder.path("dangling")).unwrap();
    fs::hard_link(folder.path("put.json"), folder.path("hard")).unwrap();
    for words in ["price put.json --output put.json", "price put.json --output soft", "boundary put.json --plot hard"] {
        assert_ends(&folder.run(words), 2, "it is the input");
    }
    let from_stdin =
        folder.command("price - --output put.json").stdin(File::open(folder.path("put.json")).unwrap()).output();
    assert_ends(&from_stdin.unwrap(), 2, "it is the input");
    assert_ends(
        &folder.command("price put.json").stdout(folder.appending("put.json")).output().unwrap(),
        2,
        "it is the input",
    );
    for words in ["boundary put.json --plot x --output ./x", "boundary put.json --plot dangling --output absent"] {
        assert_ends(&folder.run(words), 2, "the results go there too");
    }
    assert_eq!((folder.read("put.json"), fs::read_dir(folder.0.path()).unwrap().count()), (Folder::put(), 4));
}

#[test]
fn a_read_only_file_is_kept_and_a_dangling_link_is_followed() {
    let folder = Folder::new();
    fs::write(folder.path("locked"), "mine").unwrap();
    fs::set_permissions(folder.path("locked"), Permissions::from_mode(0o444)).unwrap();
    assert_ends(&folder.run("price put.json --output locked"), 2, "read-only");
    assert_eq!(folder.read("locked"), "mine");

    symlink("target", folder.path("link")).unwrap();
    assert_ends(&folder.run("price put.json --output link"), 0, "");
    assert!(folder.read("target").contains("price") && fs::read_link(folder.path("link")).is_ok());
}

#[test]
fn a_run_that_is_killed_leaves_nothing_behind() {
    let folder = Folder::new();
    let mut child = folder.command("price - --output results").stdin(Stdio::piped()).spawn().unwrap();
    // More than a pipe holds, so the command has started on its results by the time that this returns.
    child.stdin.as_mut().unwrap().write_all(good().repeat(3000).as_bytes()).unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(fs::read_dir(folder.0.path()).unwrap().count(), 1);
}

#[test]
fn a_plot_is_drawn_after_a_closed_pipe_or_its_absence_is_explained() {
    let folder = Folder::new();
    let mut child = spawn(&["boundary", "-", "--plot", &folder.path("plot.svg")]);
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(Folder::put().as_bytes()).unwrap();
    assert!(child.wait().unwrap().success() && folder.read("plot.svg").contains("<polyline"));

    fs::write(folder.path("bad.json"), "{}").unwrap();
    assert_ends(&folder.run("boundary bad.json --plot plot.svg"), 1, "still holds an older picture");
}

#[test]
fn json_lines_under_another_name_get_a_warning() {
    let folder = Folder::new();
    for name in ["json", "tsv"] {
        assert_ends(&folder.run(&format!("price put.json --output r.{name}")), 0, &format!("--format {name}"));
        assert!(folder.read(&format!("r.{name}")).starts_with("{\"id\":7,"));
    }
    assert!(folder.run("price put.json --output r.json --format jsonl").stderr.is_empty());
}

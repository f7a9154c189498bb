//! Changes to the bytes on their way out.

use std::io::{self, Write};

/// Passes whole lines through `change`, which is told whether a line is the first.
pub(super) struct Lines<'a> {
    sink: &'a mut dyn Write,
    change: fn(&str, bool) -> String,
    unfinished: Vec<u8>,
    pub(super) is_untouched: bool,
}

impl<'a> Lines<'a> {
    pub(super) fn new(sink: &'a mut dyn Write, change: fn(&str, bool) -> String) -> Self {
        Self { sink, change, unfinished: Vec::new(), is_untouched: true }
    }

    /// Ends with `text`, which is not changed.
    pub(super) fn finish(mut self, text: &str) -> io::Result<()> {
        self.unfinished.extend(text.bytes());
        self.sink.write_all(&self.unfinished).and_then(|()| self.sink.flush())
    }
}

impl Write for Lines<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (whole, rest) = bytes.split_at(bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1));
        if !whole.is_empty() {
            self.unfinished.extend(whole);
            let text = String::from_utf8_lossy(&self.unfinished);
            let changed =
                text.split_terminator('\n').map(|line| (self.change)(line, std::mem::take(&mut self.is_untouched)));
            self.sink.write_all(changed.collect::<String>().as_bytes())?;
            self.unfinished.clear();
        }
        self.unfinished.extend(rest);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }
}

/// A line of JSON Lines as an item of a list.
pub(super) fn as_list_item(line: &str, is_first: bool) -> String {
    format!("{}\n{line}", if is_first { '[' } else { ',' })
}

/// A line in which users' text cannot drive the terminal.
pub(crate) fn for_a_terminal(line: &str, _is_first: bool) -> String {
    line.replace(|character| character != '\t' && stopline_jobs::is_unsafe_to_show(character), "\u{fffd}") + "\n"
}

/// Takes a closed pipe for a reader who has seen enough, so that the work can go on.
pub(super) struct Unread<'a>(pub(super) &'a mut dyn Write);

fn forgiven<T>(result: io::Result<T>, otherwise: T) -> io::Result<T> {
    if result.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe) { Ok(otherwise) } else { result }
}

impl Write for Unread<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        forgiven(self.0.write(bytes), bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        forgiven(self.0.flush(), ())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_terminal_gets_no_escape_code_however_the_bytes_are_split() {
        let mut shown = Vec::new();
        let mut terminal = Lines::new(&mut shown, for_a_terminal);
        "é\u{1b}[2J\t\u{202e}\u{9b}\nb\n".bytes().for_each(|byte| terminal.write_all(&[byte]).unwrap());
        assert_eq!(shown, "é\u{fffd}[2J\t\u{fffd}\u{fffd}\nb\n".as_bytes());
    }
}

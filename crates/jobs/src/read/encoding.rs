//! From bytes to text.
//!
//! A file says that it is UTF-16 by its first bytes, and text that is valid UTF-8 almost surely is that. Anything else is
//! in a legacy code page, which can only be guessed. Ids are join keys, so the guess is made once for the whole file.

use std::{
    borrow::Cow,
    cell::OnceCell,
    collections::VecDeque,
    io::{self, BufRead, BufReader, Read},
    rc::Rc,
};

use encoding_rs::{Encoding, KOI8_U, WINDOWS_1251, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::node::quoted;

/// How many bytes after the first legacy text count towards the guess.
const LOOKAHEAD: usize = 1 << 20;

/// Turns UTF-16 into UTF-8, and drops a byte-order mark.
pub(super) fn transcoded<'a>(mut source: impl Read + 'a) -> io::Result<impl BufRead + 'a> {
    let mut start = Vec::new();
    source.by_ref().take(2).read_to_end(&mut start)?;
    // Every format starts with an ASCII character, which gives UTF-16 away even with no mark.
    let encoding = match start[..] {
        [1..=255, 0] => Some(encoding_rs::UTF_16LE),
        [0, 1..=255] => Some(encoding_rs::UTF_16BE),
        _ => None,
    };
    let source = io::Cursor::new(start).chain(source);
    let decoder = DecodeReaderBytesBuilder::new().encoding(encoding).utf8_passthru(true).strip_bom(true).build(source);
    Ok(BufReader::with_capacity(1 << 16, decoder))
}

/// `source` as UTF-8, if `label` names its encoding as a web page would: `windows-1250`, `shift_jis`.
pub fn decoded<'a>(source: impl Read + 'a, label: &str) -> Option<impl Read + 'a> {
    let encoding = Encoding::for_label_no_replacement(label.as_bytes())?;
    Some(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).bom_override(true).build(source))
}

pub(super) fn unknown_encoding() -> stopline::Error {
    stopline::Error::invalid("the text", "in an unknown encoding", "be saved as UTF-8")
}

/// The legacy code page of one file, with a sample of its text, once any has been met. Clones share the guess.
#[derive(Clone, Default)]
pub(super) struct CodePage(Rc<OnceCell<(&'static Encoding, String)>>);

impl CodePage {
    /// UTF-8 if the bytes are that, or else the code page. Text that mixes the two has no reading.
    pub(super) fn text<'b>(&self, bytes: &'b [u8]) -> Option<Cow<'b, str>> {
        str::from_utf8(bytes).map(Cow::from).ok().or_else(|| {
            let (encoding, _) = self.0.get_or_init(|| guess(bytes));
            // In a code page of two bytes to a letter, a word can start as UTF-8 by chance.
            let is_utf8 = |run: &[u8]| {
                run.utf8_chunks()
                    .next()
                    .is_some_and(|chunk| !chunk.valid().is_empty() && chunk.valid().len() + 1 >= run.len())
            };
            let is_mixed = encoding.is_single_byte() && bytes.split(u8::is_ascii).any(is_utf8);
            encoding.decode_without_bom_handling_and_without_replacement(bytes).filter(|_| !is_mixed)
        })
    }

    /// The same `items`. Before the first that holds legacy text, it reads on and settles the guess. `cells` gives the
    /// pieces of text in an item.
    pub(super) fn settled_by<T, I: Iterator<Item = T>, C: Fn(&T) -> Vec<&[u8]>>(
        &self,
        mut items: I,
        is_ascii: fn(&T) -> bool,
        cells: C,
    ) -> impl Iterator<Item = T> + use<T, I, C> {
        let (page, mut ahead) = (self.0.clone(), VecDeque::new());
        let is_legacy = |cell: &&[u8]| str::from_utf8(cell).is_err();
        std::iter::from_fn(move || {
            let item = ahead.pop_front().or_else(|| items.next())?;
            if page.get().is_none() && !is_ascii(&item) && cells(&item).iter().any(is_legacy) {
                let mut size = 0;
                while size < LOOKAHEAD
                    && let Some(next) = items.next()
                {
                    size += 1 + cells(&next).iter().map(|cell| cell.len() + 1).sum::<usize>();
                    ahead.push_back(next);
                }
                let legacy: Vec<_> = [&item].into_iter().chain(&ahead).flat_map(&cells).filter(is_legacy).collect();
                page.get_or_init(|| guess(&legacy.join(&b'\n')));
            }
            Some(item)
        })
    }

    /// What to tell the user, if a guess was made.
    pub(super) fn warning(&self) -> Option<String> {
        self.0.get().map(|(encoding, sample)| {
            format!(
                "the file is not UTF-8, and was read as {}, which gives {}; if that is wrong, save it as UTF-8 or name its encoding",
                encoding.name(),
                quoted(sample)
            )
        })
    }
}

/// The likeliest code page of `bytes`, and their first legacy text in it.
fn guess(bytes: &[u8]) -> (&'static Encoding, String) {
    let pieces = || bytes.split(|byte| b"\n\",;\t".contains(byte)).filter(|piece| !piece.is_ascii());
    // The signs and spaces around a number say nothing of the language.
    let is_number =
        |piece: &[u8]| piece.iter().all(|byte| b"0123456789 .%+-()'\r\x80\x92\x96\xa0\xa3\xa5".contains(byte));
    let words = pieces().filter(|piece| !is_number(piece)).collect::<Vec<_>>().join(&b' ');
    let mut detector = chardetng::EncodingDetector::new();
    detector.feed(&words, false);
    detector.feed(b" ", true);
    let encoding = match detector.guess(None, false) {
        _ if words.is_empty() => WINDOWS_1252,
        // The two swap capitals and small letters, so a few tickers look like the one that spreadsheets never write.
        encoding if encoding == KOI8_U && words.len() < 200 => WINDOWS_1251,
        encoding => encoding,
    };
    let sample = pieces().find(|piece| !is_number(piece)).or_else(|| pieces().next()).unwrap_or_default();
    (encoding, encoding.decode_without_bom_handling(sample).0.into_owned())
}

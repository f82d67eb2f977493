//! Reads text files as people save them.

use std::io::{self, BufRead, BufReader, Read};

/// Reads a text file as UTF-8, whether it was saved as that or as UTF-16.
///
/// One byte-order mark is dropped. Nothing is guessed or replaced: bytes that are neither encoding
/// stay invalid UTF-8, for validation to report.
///
/// # Errors
///
/// If reading the first bytes fails.
pub fn utf8_reader(mut source: impl Read) -> io::Result<impl BufRead> {
    let mut head = Vec::new();
    source.by_ref().take(2).read_to_end(&mut head)?;
    if head == [0xEF, 0xBB] {
        source.by_ref().take(1).read_to_end(&mut head)?;
    }
    let (mark, unit): (usize, Option<UnitDecoder>) = match head[..] {
        [0xEF, 0xBB, 0xBF] => (3, None),
        [0xFF, 0xFE] => (2, Some(u16::from_le_bytes)),
        [0xFE, 0xFF] => (2, Some(u16::from_be_bytes)),
        // JSON starts with an ASCII character, so a zero beside it gives the byte order away.
        [1..=127, 0] => (0, Some(u16::from_le_bytes)),
        [0, 1..=127] => (0, Some(u16::from_be_bytes)),
        _ => (0, None),
    };
    let source = io::Cursor::new(head.split_off(mark)).chain(source);
    Ok(BufReader::with_capacity(
        1 << 16,
        Transcoder { source, unit, raw: Vec::new(), ready: io::Cursor::default() },
    ))
}

type UnitDecoder = fn([u8; 2]) -> u16;

struct Transcoder<R> {
    source: R,
    /// `None` for UTF-8.
    unit: Option<UnitDecoder>,
    /// The start of a character that the last read cut.
    raw: Vec<u8>,
    ready: io::Cursor<Vec<u8>>,
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        const INVALID: u8 = 0xFF;
        let Some(unit) = self.unit else { return self.source.read(out) };
        while self.ready.fill_buf()?.is_empty() {
            let count = self.source.read(out)?;
            if count == 0 {
                // Half a character may be left over.
                let is_cut = !std::mem::take(&mut self.raw).is_empty();
                return [INVALID][..usize::from(is_cut)].as_ref().read(out);
            }
            self.raw.extend_from_slice(&out[..count]);
            let mut units: Vec<u16> = self.raw.as_chunks().0.iter().copied().map(unit).collect();
            units.pop_if(|last| (0xD800..0xDC00).contains(last));
            self.raw.drain(..units.len() * 2);
            let mut text = Vec::with_capacity(units.len());
            for decoded in char::decode_utf16(units) {
                match decoded {
                    Ok(c) => text.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
                    Err(_) => text.push(INVALID),
                }
            }
            self.ready = io::Cursor::new(text);
        }
        self.ready.read(out)
    }
}

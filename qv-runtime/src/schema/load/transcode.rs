//! Reads a text file as UTF-8, whichever of the common encodings an editor saved it in.

use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

/// A byte that never occurs in UTF-8. It is emitted wherever the UTF-16 is invalid.
const INVALID_BYTE: u8 = 0xFF;

/// The UTF-16 code units that start a surrogate pair.
const HIGH_SURROGATES: Range<u16> = 0xD800..0xDC00;

const BUFFER_BYTES: usize = 1 << 16;

/// Reads a text file as UTF-8, whether it was saved as UTF-8 or as UTF-16.
///
/// One byte-order mark is dropped. Nothing is guessed or replaced: bytes that are valid in neither
/// encoding remain invalid UTF-8, so that validation reports them.
///
/// # Errors
///
/// Fails if the first bytes cannot be read.
pub fn utf8_reader(mut source: impl Read) -> io::Result<impl BufRead> {
    let mut head = Vec::new();
    source.by_ref().take(2).read_to_end(&mut head)?;
    if head == [0xEF, 0xBB] {
        source.by_ref().take(1).read_to_end(&mut head)?;
    }
    let (mark_length, decode_unit): (usize, Option<UnitDecoder>) = match head[..] {
        [0xEF, 0xBB, 0xBF] => (3, None),
        [0xFF, 0xFE] => (2, Some(u16::from_le_bytes)),
        [0xFE, 0xFF] => (2, Some(u16::from_be_bytes)),
        // JSON starts with an ASCII character, so a zero byte next to it reveals the byte order.
        [1..=127, 0] => (0, Some(u16::from_le_bytes)),
        [0, 1..=127] => (0, Some(u16::from_be_bytes)),
        _ => (0, None),
    };
    let source = io::Cursor::new(head.split_off(mark_length)).chain(source);
    let transcoder =
        Transcoder { source, decode_unit, pending: Vec::new(), decoded: io::Cursor::default() };
    Ok(BufReader::with_capacity(BUFFER_BYTES, transcoder))
}

/// Converts two bytes to a UTF-16 code unit, in the file's byte order.
type UnitDecoder = fn([u8; 2]) -> u16;

/// Converts UTF-16 to UTF-8 as it reads, and passes UTF-8 through unchanged.
struct Transcoder<R> {
    source: R,
    /// This is `None` if the source is UTF-8.
    decode_unit: Option<UnitDecoder>,
    /// Source bytes that are not decoded yet, because a read ended inside a character.
    pending: Vec<u8>,
    /// UTF-8 that has not been returned yet.
    decoded: io::Cursor<Vec<u8>>,
}

impl<R> Transcoder<R> {
    /// Moves the complete characters in `pending` to `decoded`.
    fn decode_pending(&mut self, decode_unit: UnitDecoder) {
        let (pairs, _odd_byte) = self.pending.as_chunks();
        let mut units: Vec<u16> = pairs.iter().copied().map(decode_unit).collect();
        // The second half of a surrogate pair may come with the next read.
        units.pop_if(|last| HIGH_SURROGATES.contains(last));
        self.pending.drain(..units.len() * 2);
        let mut text = Vec::with_capacity(units.len());
        for decoded in char::decode_utf16(units) {
            match decoded {
                Ok(c) => text.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
                Err(_) => text.push(INVALID_BYTE),
            }
        }
        self.decoded = io::Cursor::new(text);
    }
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Some(decode_unit) = self.decode_unit else { return self.source.read(out) };
        while self.decoded.fill_buf()?.is_empty() {
            // `out` serves as scratch space for the source's bytes.
            let count = self.source.read(out)?;
            if count == 0 {
                if self.pending.is_empty() {
                    return Ok(0);
                }
                // The source ended inside a character.
                self.pending.clear();
                return [INVALID_BYTE].as_slice().read(out);
            }
            self.pending.extend_from_slice(&out[..count]);
            self.decode_pending(decode_unit);
        }
        self.decoded.read(out)
    }
}

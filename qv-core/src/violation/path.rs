//! Paths. They grow from the inside out, as a failed check returns, so valid input builds none.

use std::borrow::Cow;

use super::Violation;
use crate::text::{Quoted, cut, is_identifier};

/// A longer key is cut in paths: a hundred copies of a huge one would dwarf the document.
const KEY_BYTES: usize = 1024;

/// One step into an object or an array.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Segment<'a> {
    Key(Cow<'a, str>),
    Index(usize),
}

impl<'a> From<&'a str> for Segment<'a> {
    fn from(key: &'a str) -> Self {
        Segment::Key(Cow::Borrowed(key))
    }
}

impl Segment<'_> {
    /// Moves `violation` one step deeper.
    pub fn enclose(&self, violation: &mut Violation) {
        let Violation { path, pointer, .. } = violation;
        match self {
            Segment::Index(index) => {
                let mut buffer = itoa::Buffer::new();
                let digits = buffer.format(*index);
                splice(path, 1, &["[", digits, "]"]);
                splice(pointer, 0, &["/", digits]);
            }
            Segment::Key(key) => {
                let key = cut(key, KEY_BYTES);
                if is_identifier(&key) {
                    splice(path, 1, &[".", &key]);
                    splice(pointer, 0, &["/", &key]);
                } else {
                    splice(path, 1, &[&format!("[{}]", Quoted(&key))]);
                    splice(pointer, 0, &[&to_pointer([&key])]);
                }
            }
        }
    }
}

fn splice(text: &mut String, at: usize, parts: &[&str]) {
    for part in parts.iter().rev() {
        text.insert_str(at, part);
    }
}

/// Spells keys as an RFC 6901 pointer.
pub fn to_pointer(keys: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    keys.into_iter()
        .flat_map(|key| ["/".to_owned(), key.as_ref().replace('~', "~0").replace('/', "~1")])
        .collect()
}

/// The keys of an RFC 6901 pointer, or `None` if it is not one.
pub fn parse_pointer(pointer: &str) -> Option<Vec<String>> {
    let mut parts = pointer.split('/');
    let well_formed = parts.next() == Some("")
        && pointer.split('~').skip(1).all(|rest| rest.starts_with(['0', '1']));
    well_formed.then(|| parts.map(|key| key.replace("~1", "/").replace("~0", "~")).collect())
}

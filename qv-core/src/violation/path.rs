//! Builds the paths of violations, and converts keys to and from JSON pointers.
//!
//! A violation has its location in two forms: a *path* such as `$.items[0].price`, and an RFC 6901
//! *pointer* such as `/items/0/price`. They are built together.
//!
//! A violation starts with the path `$`. As the failed check returns, each enclosing container
//! prepends its segment: `$`, then `$.price`, `$[0].price` and `$.items[0].price`. So valid input
//! never builds a path.

use std::borrow::Cow;

use super::Violation;
use crate::text::{Quoted, cut, is_identifier};

/// The length to which a key is truncated, in both the path and the pointer. Without it, a hundred
/// violations under one huge key would be far larger than the document.
const MAX_KEY_BYTES: usize = 1024;

/// The offset in a path just after its leading `$`.
const AFTER_ROOT: usize = 1;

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
    /// Records that `violation` is inside this key or index, by prepending the segment to its path
    /// and its pointer.
    pub fn enclose(&self, violation: &mut Violation) {
        let Violation { path, pointer, .. } = violation;
        match self {
            Segment::Index(index) => {
                let mut buffer = itoa::Buffer::new();
                let digits = buffer.format(*index);
                insert_all(path, AFTER_ROOT, &["[", digits, "]"]);
                insert_all(pointer, 0, &["/", digits]);
            }
            Segment::Key(key) => {
                let key = cut(key, MAX_KEY_BYTES);
                if is_identifier(&key) {
                    insert_all(path, AFTER_ROOT, &[".", &key]);
                    insert_all(pointer, 0, &["/", &key]);
                } else {
                    path.insert_str(AFTER_ROOT, &format!("[{}]", Quoted(&key)));
                    pointer.insert_str(0, &to_pointer([&key]));
                }
            }
        }
    }
}

/// Inserts the concatenation of `parts` at byte `at`, without a temporary string.
fn insert_all(text: &mut String, at: usize, parts: &[&str]) {
    for part in parts.iter().rev() {
        text.insert_str(at, part);
    }
}

/// Formats keys as an RFC 6901 pointer. For example, `["a", "b/c"]` gives `/a/b~1c`.
pub fn to_pointer(keys: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut pointer = String::new();
    for key in keys {
        pointer.push('/');
        pointer.push_str(&key.as_ref().replace('~', "~0").replace('/', "~1"));
    }
    pointer
}

/// Splits an RFC 6901 pointer into its unescaped keys. Returns `None` if it is malformed.
pub fn parse_pointer(pointer: &str) -> Option<Vec<String>> {
    let mut parts = pointer.split('/');
    // A pointer is either empty or starts with a slash.
    if parts.next() != Some("") {
        return None;
    }
    let escapes_are_valid = pointer.split('~').skip(1).all(|rest| rest.starts_with(['0', '1']));
    if !escapes_are_valid {
        return None;
    }
    // `~0` is replaced last, so that `~01` gives `~1` rather than `/`.
    Some(parts.map(|key| key.replace("~1", "/").replace("~0", "~")).collect())
}

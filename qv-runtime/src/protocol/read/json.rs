//! Lenient access to the values in a provider's payload.

use qv_core::json::{Content, Instance, TokenKind, is_same_key};
use serde_json::Value;

/// A value in a payload, which may be absent. Numbers and repeated keys stay as they were written.
///
/// A missing key, a null and a lookup in a value of the wrong type all give an absent value, so
/// lookups can be chained: `event.get("delta").get("text").str()`.
#[derive(Clone, Copy, Default)]
pub struct Json<'j> {
    pub instance: Option<Instance<'j>>,
}

impl<'j> Json<'j> {
    pub const ABSENT: Json<'j> = Json { instance: None };

    /// Wraps an instance, treating null as absent.
    #[inline]
    pub fn non_null(instance: Instance<'j>) -> Self {
        Json { instance: (!instance.is_null()).then_some(instance) }
    }

    /// Returns the value of a key. If the key is repeated, its first value counts.
    #[inline]
    pub fn get(self, key: &str) -> Json<'j> {
        self.instance.and_then(|object| object.get(key)).map_or(Json::ABSENT, Json::non_null)
    }

    /// Returns the values of these keys, which it finds in one pass over the object. Unlike with
    /// [`Json::get`], the last value of a repeated key counts.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn fields<const N: usize>(self, keys: [&str; N]) -> [Json<'j>; N] {
        let mut found = [Json::ABSENT; N];
        let Some(object) = self.instance else { return found };
        for value in object.member_values() {
            let own_key = value.key_bytes();
            for (key, slot) in keys.iter().zip(&mut found) {
                if is_same_key(own_key, key.as_bytes()) {
                    *slot = Json::non_null(value);
                }
            }
        }
        found
    }

    #[inline]
    pub fn members(self) -> impl Iterator<Item = (&'j str, Json<'j>)> {
        let mut members = self.instance.map(Instance::members);
        std::iter::from_fn(move || {
            members.as_mut()?.next().map(|(key, value)| (key, Json::non_null(value)))
        })
    }

    #[inline]
    pub fn items(self) -> impl Iterator<Item = Json<'j>> {
        let mut items = self.instance.map(Instance::items);
        std::iter::from_fn(move || items.as_mut()?.next().map(Json::non_null))
    }

    #[inline]
    pub fn exists(self) -> bool {
        self.instance.is_some()
    }

    /// Returns this value if it exists, and otherwise `other`.
    pub fn or(self, other: Json<'j>) -> Json<'j> {
        Json { instance: self.instance.or(other.instance) }
    }

    /// Returns whether the value exists and is not one of those that servers write for "none":
    /// `false`, `""`, `[]` or `{}`.
    #[inline]
    pub fn has_content(self) -> bool {
        self.instance.is_some_and(|value| match value.content() {
            Content::Bool(truth) => truth,
            Content::String(text) => !text.is_empty(),
            // The size includes the container itself.
            Content::Array(_) | Content::Object(_) => value.size() > 1,
            _ => true,
        })
    }

    #[inline]
    pub fn is_array(self) -> bool {
        self.instance.is_some_and(|value| value.kind() == TokenKind::Array)
    }

    /// Returns the value if it is a non-empty string.
    #[inline]
    pub fn str(self) -> Option<&'j str> {
        self.instance?.as_str().filter(|text| !text.is_empty())
    }

    /// Returns the value if it is a string, and otherwise `""`.
    #[inline]
    pub fn text(self) -> &'j str {
        self.str().unwrap_or_default()
    }

    /// Returns a copy of the value if it is a non-empty string.
    pub fn owned(self) -> Option<String> {
        self.str().map(str::to_owned)
    }

    pub fn to_value(self) -> Value {
        self.instance.map(Instance::to_value).unwrap_or_default()
    }

    pub fn is_true(self) -> bool {
        self.instance.is_some_and(|value| value.kind() == TokenKind::True)
    }

    /// Returns the text of a number, as it was written.
    #[inline]
    pub fn number(self) -> Option<&'j str> {
        if let Content::Number(text) = self.instance?.content() { Some(text) } else { None }
    }

    #[inline]
    pub fn index(self) -> Option<usize> {
        self.number()?.parse().ok()
    }

    /// Returns the value if it is a whole number that is not negative. A gateway that converts
    /// responses may write 12 as `12.0` or `"12"`.
    #[inline]
    pub fn count(self) -> Option<u64> {
        let (Content::Number(text) | Content::String(text)) = self.instance?.content() else {
            return None;
        };
        text.strip_suffix(".0").unwrap_or(text).parse().ok()
    }

    /// Returns the first of a list of alternative completions: the one whose `index` is zero or
    /// missing.
    #[inline]
    pub fn first_choice(self) -> Json<'j> {
        self.items()
            .find(|choice| choice.get("index").index().unwrap_or(0) == 0)
            .unwrap_or_default()
    }
}

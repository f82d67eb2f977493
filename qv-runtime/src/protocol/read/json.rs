//! A place in a provider's payload.

use qv_core::json::{Content, Instance};
use serde_json::Value;

/// A place in a payload, which may be absent. It keeps numbers and repeated keys as they were written.
#[derive(Clone, Copy, Default)]
pub struct Json<'j>(pub Option<Instance<'j>>);

impl<'j> Json<'j> {
    /// Null counts as absent.
    #[inline]
    fn of(instance: Instance<'j>) -> Self {
        Json((!instance.is_null()).then_some(instance))
    }

    #[inline]
    pub fn get(self, key: &str) -> Json<'j> {
        self.0.and_then(|object| object.get(key)).map_or(Json(None), Json::of)
    }

    /// The values of these keys, found in one pass.
    #[inline]
    pub fn fields<const N: usize>(self, keys: [&str; N]) -> [Json<'j>; N] {
        let mut found = [Json(None); N];
        for (key, value) in self.members() {
            if let Some(position) = keys.iter().position(|wanted| *wanted == key) {
                found[position] = value;
            }
        }
        found
    }

    #[inline]
    pub fn members(self) -> impl Iterator<Item = (&'j str, Json<'j>)> {
        let mut members = self.0.map(Instance::members);
        std::iter::from_fn(move || {
            members.as_mut()?.next().map(|(key, value)| (key, Json::of(value)))
        })
    }

    #[inline]
    pub fn items(self) -> impl Iterator<Item = Json<'j>> {
        let mut items = self.0.map(Instance::items);
        std::iter::from_fn(move || items.as_mut()?.next().map(Json::of))
    }

    #[inline]
    pub fn exists(self) -> bool {
        self.0.is_some()
    }

    /// This place if it holds anything, and otherwise that one.
    pub fn or(self, other: Json<'j>) -> Json<'j> {
        Json(self.0.or(other.0))
    }

    /// Whether it holds more than servers write for "none": `false`, `""`, `[]` or `{}`.
    pub fn is_something(self) -> bool {
        self.0.is_some_and(|value| match value.content() {
            Content::Bool(truth) => truth,
            Content::String(text) => !text.is_empty(),
            Content::Array(_) | Content::Object(_) => value.size() > 1,
            _ => true,
        })
    }

    #[inline]
    pub fn is_array(self) -> bool {
        matches!(self.0.map(Instance::content), Some(Content::Array(_)))
    }

    /// The string, unless it is empty.
    #[inline]
    pub fn str(self) -> Option<&'j str> {
        self.0?.as_str().filter(|text| !text.is_empty())
    }

    /// The string, or nothing.
    #[inline]
    pub fn text(self) -> &'j str {
        self.str().unwrap_or_default()
    }

    pub fn owned(self) -> Option<String> {
        self.str().map(str::to_owned)
    }

    pub fn to_value(self) -> Value {
        self.0.map(Instance::to_value).unwrap_or_default()
    }

    pub fn is_true(self) -> bool {
        matches!(self.0.map(Instance::content), Some(Content::Bool(true)))
    }

    /// The number, as it was written.
    #[inline]
    pub fn number(self) -> Option<&'j str> {
        if let Content::Number(text) = self.0?.content() { Some(text) } else { None }
    }

    #[inline]
    pub fn index(self) -> Option<usize> {
        self.number()?.parse().ok()
    }

    /// The first of several alternative completions, which is the only one that is read.
    #[inline]
    pub fn first_choice(self) -> Json<'j> {
        self.items()
            .find(|choice| choice.get("index").index().unwrap_or(0) == 0)
            .unwrap_or_default()
    }
}

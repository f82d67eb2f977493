//! `Verified` for strings, and for types that are written as strings.

use std::borrow::Cow;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV4, SocketAddrV6};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use super::prelude::*;
use crate::keyword::Format;
use crate::violation::Violation;

/// A type that is a string in JSON.
pub(super) trait Textual: Sized {
    /// The keywords that the type itself imposes. A string must satisfy any one of these sets.
    const FORMS: &'static [Keywords];

    fn decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self>;

    /// Returns the string that represents this value in JSON.
    fn to_text(&self) -> Cow<'_, str>;
}

/// Implements `Verified`, `Operand` and the map key traits for a [`Textual`] type.
///
/// `$kind` has the bits to add to `kind::STRING`. Rules see the value as a `Text`, unless a `$view`
/// type is given together with a `$wrap` function that converts the `Text` to it.
macro_rules! textual {
    ($kind:expr => $type:ty) => {
        $crate::impls::text::textual!($kind => $type, Text<'a>, std::convert::identity);
    };
    ($kind:expr => $type:ty, $view:ty, $wrap:expr) => {
        const _: () = {
            use $crate::impls::prelude::*;
            use $crate::impls::text::Textual;
            use $crate::rule::Text;

            impl Verified for $type {
                const __KIND_0: Kind = kind::STRING | $kind;

                #[cfg_attr(not(debug_assertions), inline(always))]
                fn __decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self> {
                    Textual::decode(decoder, keywords)
                }

                #[inline]
                fn __walk<P: Pass>(&self, walker: &mut Walker<'_>, keywords: &Keywords) {
                    if P::KEYWORDS {
                        keywords.check_text(&self.to_text(), walker.sink, Sink::IN_ORDER);
                    }
                }

                fn __encode(&self, encoder: &mut Encoder<'_>) {
                    encoder.tape.push_string(&self.to_text());
                }

                fn __describe() -> Type {
                    Type::Text(Self::FORMS)
                }
            }

            impl<'a> Operand<'a, $view> for $type {
                #[inline]
                fn view(&'a self) -> Eval<$view> {
                    Ok(Text::from(self.to_text())).map($wrap)
                }
            }

            impl $crate::verified::MapKey for $type {}
            impl $crate::verified::TextKey for $type {}
        };
    };
}

pub(super) use textual;

/// Implements `Verified` for types that can hold any string.
macro_rules! strings {
    ($($type:ty => $to_text:expr),*) => {$(
        impl Textual for $type {
            const FORMS: &'static [Keywords] = &[Keywords::NONE];

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self> {
                decoder.text(keywords).map(|text| text.into_owned().into())
            }

            #[inline]
            fn to_text(&self) -> Cow<'_, str> {
                $to_text(self)
            }
        }

        textual!(0 => $type);
    )*};
}

#[inline]
fn borrow(text: &str) -> Cow<'_, str> {
    Cow::Borrowed(text)
}

strings!(
    String => borrow,
    Box<str> => borrow,
    Rc<str> => borrow,
    Arc<str> => borrow,
    Cow<'static, str> => borrow,
    PathBuf => std::path::Path::to_string_lossy
);

/// Builds the violation for a string that passes its keywords, but that the Rust type cannot hold.
pub(super) fn conversion_error(target: &str, cause: impl ToString, text: &str) -> Box<Violation> {
    Box::new(message::conversion(target, &cause.to_string(), &crate::text::Quoted(text)))
}

/// Implements `Verified` for a type with `FromStr` and `Display`. `$name` describes the type in a
/// violation, and `$form` holds the keywords that it imposes.
macro_rules! parsed {
    ($kind:expr => $type:ty, $name:literal, $form:expr) => {
        impl Textual for $type {
            const FORMS: &'static [Keywords] = &[$form];

            fn decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self> {
                Self::FORMS[0].with(keywords, |combined| {
                    decoder.parsed(combined, |text| {
                        text.parse().map_err(|error| conversion_error($name, error, text))
                    })
                })
            }

            fn to_text(&self) -> Cow<'_, str> {
                self.to_string().into()
            }
        }

        textual!($kind => $type);
    };
}

parsed!(0 => char, "character", Keywords::NONE.length(1, 1));
parsed!(kind::HAS_FORMAT => Ipv4Addr, "IPv4 address", Keywords::NONE.formats(&[Format::Ipv4]));
parsed!(kind::HAS_FORMAT => Ipv6Addr, "IPv6 address", Keywords::NONE.formats(&[Format::Ipv6]));
parsed!(0 => SocketAddr, "IP address and port", Keywords::NONE);
parsed!(0 => SocketAddrV4, "IPv4 address and port", Keywords::NONE);
parsed!(0 => SocketAddrV6, "IPv6 address and port", Keywords::NONE);
#[cfg(feature = "uuid")]
parsed!(kind::HAS_FORMAT => uuid::Uuid, "UUID", Keywords::NONE.formats(&[Format::Uuid]));
#[cfg(feature = "url")]
parsed!(kind::HAS_FORMAT => url::Url, "URL", Keywords::NONE.formats(&[Format::Uri]));

impl Textual for IpAddr {
    const FORMS: &'static [Keywords] = &[Ipv4Addr::FORMS[0], Ipv6Addr::FORMS[0]];

    fn decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self> {
        decoder.untagged(2, |decoder, position| match position {
            0 => Ipv4Addr::decode(decoder, keywords).map(IpAddr::V4),
            _ => Ipv6Addr::decode(decoder, keywords).map(IpAddr::V6),
        })
    }

    fn to_text(&self) -> Cow<'_, str> {
        self.to_string().into()
    }
}

textual!(kind::HAS_FORMAT => IpAddr);

//! Strings, and types that are written as strings.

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
    /// What the type itself asks of the string: any one of these.
    const FORMS: &'static [Keywords];

    fn decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self>;

    fn spell(&self) -> Cow<'_, str>;
}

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
                        keywords.check_text(&self.spell(), walker.sink, Sink::IN_ORDER);
                    }
                }

                fn __encode(&self, encoder: &mut Encoder<'_>) {
                    encoder.tape.push_string(&self.spell());
                }

                fn __describe() -> Type {
                    Type::Text(Self::FORMS)
                }
            }

            impl<'a> Operand<'a, $view> for $type {
                #[inline]
                fn view(&'a self) -> Eval<$view> {
                    Ok(Text::from(self.spell())).map($wrap)
                }
            }

            impl $crate::verified::MapKey for $type {}
            impl $crate::verified::TextKey for $type {}
        };
    };
}

pub(super) use textual;

macro_rules! strings {
    ($($type:ty => $spell:expr),*) => {$(
        impl Textual for $type {
            const FORMS: &'static [Keywords] = &[Keywords::NONE];

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self> {
                decoder.text(keywords).map(|text| text.into_owned().into())
            }

            #[inline]
            fn spell(&self) -> Cow<'_, str> {
                $spell(self)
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

/// The violation of a string that has its format but that the Rust type cannot hold.
pub(super) fn unfit(target: &str, cause: impl ToString, text: &str) -> Box<Violation> {
    Box::new(message::conversion(target, &cause.to_string(), &crate::text::Quoted(text)))
}

macro_rules! parsed {
    ($kind:expr => $type:ty, $name:literal, $form:expr) => {
        impl Textual for $type {
            const FORMS: &'static [Keywords] = &[$form];

            fn decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self> {
                Self::FORMS[0].with(keywords, |both| decoder.parsed(both, |text| text.parse().map_err(|error| unfit($name, error, text))))
            }

            fn spell(&self) -> Cow<'_, str> {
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
        decoder.untagged(2, |decoder, version| match version {
            0 => Ipv4Addr::decode(decoder, keywords).map(IpAddr::V4),
            _ => Ipv6Addr::decode(decoder, keywords).map(IpAddr::V6),
        })
    }

    fn spell(&self) -> Cow<'_, str> {
        self.to_string().into()
    }
}

textual!(kind::HAS_FORMAT => IpAddr);

//! `format`: those that a type may declare, and the further ones of a loaded schema.

use qv_core::keyword;

/// A format that is asserted.
pub struct AssertedFormat {
    pub name: &'static str,
    test: Test,
}

enum Test {
    Declarable(keyword::Format),
    #[cfg(feature = "dynamic")]
    Further(fn(&str) -> bool),
}

impl AssertedFormat {
    /// `None` if qv does not know the format, which makes it an annotation.
    pub(super) fn named(name: &str) -> Option<AssertedFormat> {
        #[cfg(feature = "dynamic")]
        if let Some(&(name, test)) = further::ALL.iter().find(|(known, _)| *known == name) {
            return Some(AssertedFormat { name, test: Test::Further(test) });
        }
        let format = keyword::Format::from_name(name)?;
        Some(AssertedFormat { name: format.name(), test: Test::Declarable(format) })
    }

    #[inline]
    pub fn is_match(&self, text: &str) -> bool {
        match self.test {
            Test::Declarable(format) => format.is_match(text),
            #[cfg(feature = "dynamic")]
            Test::Further(test) => test(text),
        }
    }
}

#[cfg(feature = "dynamic")]
mod further {
    use qv_core::violation::parse_pointer;

    type Test = fn(&str) -> bool;

    pub const ALL: [(&str, Test); 6] = [
        ("iri", |text| fluent_uri::Iri::parse(text).is_ok()),
        ("iri-reference", |text| fluent_uri::IriRef::parse(text).is_ok()),
        ("json-pointer", is_pointer),
        ("relative-json-pointer", is_relative_pointer),
        ("regex", is_regex),
        ("uri-template", is_uri_template),
    ];

    fn is_pointer(text: &str) -> bool {
        parse_pointer(text).is_some()
    }

    fn is_relative_pointer(text: &str) -> bool {
        let (levels, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        let is_count = levels == "0" || levels.starts_with(|c| c != '0');
        is_count && (rest == "#" || is_pointer(rest))
    }

    /// Only its syntax is read, since a document's patterns could take any time to compile.
    fn is_regex(text: &str) -> bool {
        qv_syntax::pattern::translate_for_backtracking(text, false)
            .is_ok_and(|regex| fancy_regex::Expr::parse_tree(&regex).is_ok())
    }

    /// RFC 6570.
    fn is_uri_template(text: &str) -> bool {
        let is_literal =
            |text| is_made_of(text, |c| !c.is_control() && !" \"<>\\^`{|}".contains(c));
        let mut parts = text.split('{');
        parts.next().is_some_and(is_literal)
            && parts.all(|part| {
                part.split_once('}').is_some_and(|(expression, literal)| {
                    let variables = expression
                        .strip_prefix(|c| "+#./;?&=,!@|".contains(c))
                        .unwrap_or(expression);
                    variables.split(',').all(is_variable) && is_literal(literal)
                })
            })
    }

    fn is_variable(text: &str) -> bool {
        let is_length = |digits: &str| {
            (1..=4).contains(&digits.len())
                && !digits.starts_with('0')
                && digits.bytes().all(|b| b.is_ascii_digit())
        };
        let name = match text.split_once(':') {
            Some((name, length)) if is_length(length) => name,
            _ => text.strip_suffix('*').unwrap_or(text),
        };
        name.split('.').all(|part| {
            !part.is_empty() && is_made_of(part, |c| c.is_ascii_alphanumeric() || c == '_')
        })
    }

    /// Whether text holds only percent-encoded bytes and characters that are `allowed`.
    fn is_made_of(text: &str, allowed: fn(char) -> bool) -> bool {
        let starts_with_a_byte = |rest: &str| {
            rest.get(..2).is_some_and(|hex| hex.bytes().all(|b| b.is_ascii_hexdigit()))
        };
        text.chars().all(|c| c == '%' || allowed(c))
            && text.split('%').skip(1).all(starts_with_a_byte)
    }
}

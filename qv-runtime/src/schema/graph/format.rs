//! The keyword `format`: the formats that a Rust type can declare, and the extra formats that only
//! loaded schemas support.

use qv_core::keyword;

/// A format that is checked, as opposed to one that is only an annotation.
pub struct AssertedFormat {
    pub name: &'static str,
    test: Test,
}

enum Test {
    Declarable(keyword::Format),
    #[cfg(feature = "dynamic")]
    LoadedOnly(fn(&str) -> bool),
}

impl AssertedFormat {
    /// Looks up a format. Returns `None` if qv does not know it, which makes it an annotation.
    pub(super) fn named(name: &str) -> Option<AssertedFormat> {
        #[cfg(feature = "dynamic")]
        if let Some(&(name, test)) = loaded_only::ALL.iter().find(|(known, _)| *known == name) {
            return Some(AssertedFormat { name, test: Test::LoadedOnly(test) });
        }
        let format = keyword::Format::from_name(name)?;
        Some(AssertedFormat { name: format.name(), test: Test::Declarable(format) })
    }

    #[inline]
    pub fn is_match(&self, text: &str) -> bool {
        match self.test {
            Test::Declarable(format) => format.is_match(text),
            #[cfg(feature = "dynamic")]
            Test::LoadedOnly(test) => test(text),
        }
    }
}

#[cfg(feature = "dynamic")]
mod loaded_only {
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

    /// Whether `text` is a number without leading zeros, followed by `#` or by a JSON pointer.
    fn is_relative_pointer(text: &str) -> bool {
        let (levels, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
        let is_count = levels == "0" || levels.starts_with(|c| c != '0');
        is_count && (rest == "#" || is_pointer(rest))
    }

    /// Checks only the syntax, because compiling a pattern from a document could take any time.
    fn is_regex(text: &str) -> bool {
        qv_syntax::pattern::translate_for_backtracking(text, false)
            .is_ok_and(|regex| fancy_regex::Expr::parse_tree(&regex).is_ok())
    }

    /// Whether `text` is a URI template of RFC 6570, such as `/orders/{id}{?fields*}`.
    fn is_uri_template(text: &str) -> bool {
        let mut parts = text.split('{');
        if !parts.next().is_some_and(is_literal) {
            return false;
        }
        for part in parts {
            let Some((expression, literal)) = part.split_once('}') else { return false };
            if !is_expression(expression) || !is_literal(literal) {
                return false;
            }
        }
        true
    }

    /// Whether `text` is valid outside the braces of a URI template.
    fn is_literal(text: &str) -> bool {
        is_made_of(text, |c| !c.is_control() && !" \"<>\\^`{|}".contains(c))
    }

    /// Whether `text` is valid inside the braces: an optional operator, then a list of variables.
    fn is_expression(text: &str) -> bool {
        let variables = text.strip_prefix(|c| "+#./;?&=,!@|".contains(c)).unwrap_or(text);
        variables.split(',').all(is_variable)
    }

    /// Whether `text` is a variable's name with an optional modifier: `id`, `id:3` or `id*`.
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

    /// Whether `text` consists only of percent-encoded bytes and `allowed` characters.
    fn is_made_of(text: &str, allowed: fn(char) -> bool) -> bool {
        let starts_with_hex_pair = |rest: &str| {
            rest.get(..2).is_some_and(|hex| hex.bytes().all(|b| b.is_ascii_hexdigit()))
        };
        text.chars().all(|c| c == '%' || allowed(c))
            && text.split('%').skip(1).all(starts_with_hex_pair)
    }
}

//! Rewrites ECMA-262 syntax into `regex` syntax, and rejects whatever only one of the two supports.
//!
//! For example, `^\d+(px)?$` becomes `^[0-9]+(?:px)?$`, because `\d` matches only ASCII digits in
//! ECMA-262.

use std::str::Chars;

// The contents of the character classes for ECMA-262's `\w`, its `\s`, and any character.
const WORD: &str = "0-9A-Za-z_";
const SPACE: &str =
    r"\t-\r \xA0\x{1680}\x{2000}-\x{200A}\x{2028}\x{2029}\x{202F}\x{205F}\x{3000}\x{FEFF}";
const EVERYTHING: &str = r"\x00-\x{10FFFF}";

const INLINE_FLAGS: &str = "inline flags are not ECMA-262; write both cases, as in `[Aa]`";

/// A literal character, or the result of an escape sequence.
enum Atom {
    Char(char),
    /// A set of characters, in `regex` syntax that is valid both inside and outside a class.
    /// Backreferences and other escapes that are passed through to the engine also use this.
    Set(String),
}

impl Atom {
    /// Returns the set for a class escape such as `\d`. An upper-case letter negates the set.
    fn class_escape(letter: char, items: &str) -> Atom {
        let negation = if letter.is_uppercase() { "^" } else { "" };
        Atom::Set(format!("[{negation}{items}]"))
    }

    fn into_regex(self) -> String {
        match self {
            Atom::Char(c) if c.is_ascii_alphanumeric() => c.to_string(),
            Atom::Char(c) => format!(r"\x{{{:X}}}", u32::from(c)),
            Atom::Set(set) => set,
        }
    }
}

/// The engine that a pattern is translated for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Engine {
    /// The `regex` crate, for ECMA-262 without lookaround and backreferences.
    Linear,
    /// The `fancy-regex` crate, which supports lookaround and backreferences.
    Backtracking,
    /// The `fancy-regex` crate, for published schemas that also use syntax which is not ECMA-262,
    /// such as `(?i)` and `\z`. That syntax is passed through to the engine.
    Tolerant,
}

/// One piece of a pattern, in `regex` syntax.
pub(super) struct PatternPiece {
    pub text: String,
    /// Whether this is a quantifier that repeats the piece or group before it. `?` does not count.
    pub repeats: bool,
}

/// Translates `pattern` for `engine`.
pub(super) fn to_regex(pattern: &str, engine: Engine) -> Result<String, String> {
    let mut regex = String::new();
    for piece in &to_pieces(pattern, engine)? {
        regex += &piece.text;
    }
    Ok(regex)
}

/// Translates `pattern` for `engine`, with one piece for each atom, quantifier, assertion, `|`
/// and parenthesis.
pub(super) fn to_pieces(pattern: &str, engine: Engine) -> Result<Vec<PatternPiece>, String> {
    let mut reader = PatternReader { chars: pattern.chars(), engine };
    let is_tolerant = reader.is_tolerant();
    let mut pieces = Vec::new();
    let mut follows_atom = false;
    while let Some(c) = reader.chars.next() {
        // `is_atom` says whether a quantifier may follow this piece.
        let (text, is_atom) = match c {
            '{' if is_tolerant && !reader.is_at_counts() => (Atom::Char(c).into_regex(), true),
            // This may follow another quantifier, as in the possessive `a*+`.
            '+' if is_tolerant => (reader.quantifier(c)?, false),
            '*' | '+' | '?' | '{' => {
                if !follows_atom {
                    return Err(format!(
                        "`{c}` has nothing to repeat; write `\\{c}` for the character"
                    ));
                }
                (reader.quantifier(c)?, false)
            }
            '^' | '$' | '|' => (c.to_string(), false),
            '(' => (reader.group_opening()?, false),
            ')' => (c.to_string(), true),
            '[' => (reader.class()?, true),
            // The flag `s` changes what a dot matches, so the engine has to interpret the dot.
            '.' if is_tolerant && pattern.contains("(?s") => (c.to_string(), true),
            '.' => (r"[^\n\r\x{2028}\x{2029}]".to_owned(), true),
            '\\' => match reader.word_boundary() {
                Some(boundary) => (boundary, false),
                None => (reader.escape()?.into_regex(), true),
            },
            _ => (Atom::Char(c).into_regex(), true),
        };
        let repeats = !is_atom && follows_atom && matches!(c, '*' | '+' | '{');
        pieces.push(PatternPiece { text, repeats });
        follows_atom = is_atom;
    }
    Ok(pieces)
}

/// Writes ECMA-262's `\b` or `\B` as lookaround, because `fancy-regex` only has Unicode word
/// boundaries.
///
/// Each argument opens a lookahead for a word character. `after_word` applies if the previous
/// character is a word character, and `after_other` applies if it is not.
fn boundary_lookaround(after_word: &str, after_other: &str) -> String {
    format!("(?:(?<=[{WORD}]){after_word}[{WORD}])|(?<![{WORD}]){after_other}[{WORD}]))")
}

/// A cursor over an ECMA-262 pattern.
struct PatternReader<'a> {
    chars: Chars<'a>,
    engine: Engine,
}

impl<'a> PatternReader<'a> {
    fn backtracks(&self) -> bool {
        self.engine != Engine::Linear
    }

    fn is_tolerant(&self) -> bool {
        self.engine == Engine::Tolerant
    }

    /// Returns the unread part of the pattern.
    fn rest(&self) -> &'a str {
        self.chars.as_str()
    }

    /// Whether the brace that was just read opens a repetition.
    fn is_at_counts(&self) -> bool {
        let after = self.rest().trim_start_matches(|c: char| c.is_ascii_digit() || c == ',');
        after.starts_with('}') && after.len() < self.rest().len()
    }

    /// Consumes `prefix` if it comes next, and returns whether it did.
    fn eat(&mut self, prefix: &str) -> bool {
        let Some(rest) = self.rest().strip_prefix(prefix) else { return false };
        self.chars = rest.chars();
        true
    }

    /// Consumes and returns the first of `prefixes` that comes next.
    fn eat_any(&mut self, prefixes: &[&'static str]) -> Option<&'static str> {
        let prefix = *prefixes.iter().find(|prefix| self.rest().starts_with(**prefix))?;
        self.eat(prefix);
        Some(prefix)
    }

    /// Consumes everything up to and including `end`, and returns the text before `end`.
    fn until(&mut self, end: char) -> Result<&'a str, String> {
        let Some((inside, rest)) = self.rest().split_once(end) else {
            return Err(format!("a closing `{end}` is missing"));
        };
        self.chars = rest.chars();
        Ok(inside)
    }

    /// Translates `\b` or `\B`, after the backslash. Consumes nothing if the escape is another one.
    fn word_boundary(&mut self) -> Option<String> {
        let letter = self.eat_any(&["b", "B"])?;
        if !self.backtracks() {
            Some(format!(r"(?-u:\{letter})"))
        } else if letter == "b" {
            Some(boundary_lookaround("(?!", "(?="))
        } else {
            Some(boundary_lookaround("(?=", "(?!"))
        }
    }

    /// Translates a quantifier, after its first character.
    fn quantifier(&mut self, first: char) -> Result<String, String> {
        let mut out = first.to_string();
        if first == '{' {
            let counts = self.until('}')?;
            if !counts.bytes().all(|b| b.is_ascii_digit() || b == b',') {
                return Err("a repetition is written `{n}`, `{n,}` or `{n,m}`".to_owned());
            }
            out = format!("{{{counts}}}");
        }
        // Laziness only changes what a match captures, so it matters only to backreferences.
        let is_lazy = self.eat("?");
        if is_lazy && self.backtracks() {
            out.push('?');
        }
        Ok(out)
    }

    /// Translates the opening of a group, after its `(`.
    fn group_opening(&mut self) -> Result<String, String> {
        if self.backtracks() {
            self.backtracking_group_opening()
        } else {
            self.linear_group_opening()
        }
    }

    /// Opens a non-capturing group, because without backreferences nothing reads a capture.
    fn linear_group_opening(&mut self) -> Result<String, String> {
        if self.eat_any(&["?=", "?!", "?<=", "?<!"]).is_some() {
            return Err(
                "lookaround cannot be matched in linear time; use an invariant method".to_owned()
            );
        }
        if self.eat("?<") {
            self.until('>')?;
        } else if !self.eat("?:") && self.eat("?") {
            return Err(INLINE_FLAGS.to_owned());
        }
        Ok("(?:".to_owned())
    }

    /// Opens the same kind of group as the pattern does.
    fn backtracking_group_opening(&mut self) -> Result<String, String> {
        if let Some(opening) = self.eat_any(&["?=", "?!", "?<=", "?<!", "?>"]) {
            return Ok(format!("({opening}"));
        }
        if self.eat_any(&["?<", "?P<"]).is_some() {
            let name = self.until('>')?;
            return Ok(format!("(?<{name}>"));
        }
        if !self.eat("?") {
            return Ok("(".to_owned());
        }
        // What remains is `(?:`, `(?flags:` or `(?flags)`. A `)` is left to be the next piece.
        let flags_end = self.rest().find([':', ')']).ok_or("a closing `)` is missing")?;
        let (flags, rest) = self.rest().split_at(flags_end);
        self.chars = rest.chars();
        if !flags.is_empty() && !self.is_tolerant() {
            return Err(INLINE_FLAGS.to_owned());
        }
        let colon = if self.eat(":") { ":" } else { "" };
        Ok(format!("(?{flags}{colon}"))
    }

    /// Translates a character class, after its `[`.
    fn class(&mut self) -> Result<String, String> {
        let negated = self.eat("^");
        let mut items = String::new();
        while !self.eat("]") {
            let first = self.class_atom()?;
            if !self.rest().starts_with("-]") && self.eat("-") {
                let last = self.class_atom()?;
                // Next to a set, as in `[\w-.]`, a dash is a literal character.
                let is_range = matches!((&first, &last), (Atom::Char(_), Atom::Char(_)));
                items += &first.into_regex();
                items += if is_range { "-" } else { r"\-" };
                items += &last.into_regex();
            } else {
                items += &first.into_regex();
            }
        }
        // In ECMA-262, `[^]` matches any character and `[]` matches none.
        Ok(match (items.is_empty(), negated) {
            (true, true) => format!("[{EVERYTHING}]"),
            (true, false) => format!("[^{EVERYTHING}]"),
            (false, true) => format!("[^{items}]"),
            (false, false) => format!("[{items}]"),
        })
    }

    /// Reads one character or escape inside a class.
    fn class_atom(&mut self) -> Result<Atom, String> {
        let c = self.chars.next().ok_or("a closing `]` is missing")?;
        if c != '\\' {
            return Ok(Atom::Char(c));
        }
        // Inside a class, `\b` is a backspace.
        if self.eat("b") {
            return Ok(Atom::Char('\u{8}'));
        }
        self.escape()
    }

    /// Reads an escape sequence, after its backslash.
    fn escape(&mut self) -> Result<Atom, String> {
        let c = self.chars.next().ok_or("it ends in a backslash")?;
        match c {
            'd' | 'D' => Ok(Atom::class_escape(c, "0-9")),
            'w' | 'W' => Ok(Atom::class_escape(c, WORD)),
            's' | 'S' => Ok(Atom::class_escape(c, SPACE)),
            'p' | 'P' => {
                if !self.eat("{") {
                    return self.other_escape(c);
                }
                let property = self.until('}')?;
                Ok(Atom::Set(format!(r"\{c}{{{property}}}")))
            }
            '1'..='9' | 'k' => self.backreference(c),
            '0' if !self.rest().starts_with(|c: char| c.is_ascii_digit()) => Ok(Atom::Char('\0')),
            't' => Ok(Atom::Char('\t')),
            'n' => Ok(Atom::Char('\n')),
            'v' => Ok(Atom::Char('\u{B}')),
            'f' => Ok(Atom::Char('\u{C}')),
            'r' => Ok(Atom::Char('\r')),
            'c' => code_point_atom(self.control_escape()?),
            'x' => code_point_atom(self.hex_escape()?),
            'u' => code_point_atom(self.unicode_escape()?),
            _ => self.other_escape(c),
        }
    }

    /// Reads a backreference such as `\1` or `\k<name>`. `first` is the character after the
    /// backslash.
    fn backreference(&mut self, first: char) -> Result<Atom, String> {
        if self.backtracks() {
            if first != 'k' {
                return Ok(Atom::Set(format!(r"\{first}")));
            }
            if self.eat("<") {
                let name = self.until('>')?;
                return Ok(Atom::Set(format!(r"\k<{name}>")));
            }
        }
        Err("backreferences cannot be matched in linear time; use an invariant method".to_owned())
    }

    /// Translates an escaped character that has no special meaning in ECMA-262.
    fn other_escape(&self, c: char) -> Result<Atom, String> {
        if c.is_ascii_alphabetic() && self.is_tolerant() {
            Ok(Atom::Set(format!(r"\{c}")))
        } else if c.is_alphanumeric() {
            Err(format!("`\\{c}` is not an ECMA-262 escape"))
        } else {
            Ok(Atom::Char(c))
        }
    }

    /// Reads the letter after `\c`, and returns the code of that control character.
    fn control_escape(&mut self) -> Result<u32, String> {
        match self.chars.next() {
            Some(letter) if letter.is_ascii_alphabetic() => Ok(u32::from(letter) % 32),
            _ => Err("`\\c` needs a letter".to_owned()),
        }
    }

    /// Reads the code point after `\x`.
    fn hex_escape(&mut self) -> Result<u32, String> {
        if self.is_tolerant() && self.eat("{") {
            return parse_hex(self.until('}')?);
        }
        self.hex_digits(2)
    }

    /// Reads the code point after `\u`. A surrogate pair, as in `\uD83D\uDE00`, is one code point.
    fn unicode_escape(&mut self) -> Result<u32, String> {
        if self.eat("{") {
            return parse_hex(self.until('}')?);
        }
        let high = self.hex_digits(4)?;
        let is_high_surrogate = (0xD800..0xDC00).contains(&high);
        if !is_high_surrogate || !self.eat("\\u") {
            return Ok(high);
        }
        Ok(match self.hex_digits(4)? {
            low @ 0xDC00..0xE000 => 0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00),
            // `code_point_atom` rejects the unpaired surrogate.
            _ => high,
        })
    }

    /// Reads exactly `count` hexadecimal digits.
    fn hex_digits(&mut self, count: usize) -> Result<u32, String> {
        let (digits, rest) = self.rest().split_at_checked(count).ok_or("an escape is cut short")?;
        self.chars = rest.chars();
        parse_hex(digits)
    }
}

fn code_point_atom(code: u32) -> Result<Atom, String> {
    char::from_u32(code).map(Atom::Char).ok_or_else(|| format!("U+{code:X} is not a character"))
}

fn parse_hex(digits: &str) -> Result<u32, String> {
    match u32::from_str_radix(digits, 16) {
        // `from_str_radix` accepts a leading `+`, which is not a digit.
        Ok(code) if !digits.starts_with('+') => Ok(code),
        _ => Err(format!("`{digits}` is not hexadecimal")),
    }
}

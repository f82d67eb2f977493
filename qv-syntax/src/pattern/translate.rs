//! Rewrites ECMA-262 syntax into `regex` syntax, refusing whatever only one of them has.

use std::str::Chars;

const WORD: &str = "0-9A-Za-z_";
const SPACE: &str =
    r"\t-\r \xA0\x{1680}\x{2000}-\x{200A}\x{2028}\x{2029}\x{202F}\x{205F}\x{3000}\x{FEFF}";
const EVERYTHING: &str = r"\x00-\x{10FFFF}";

const INLINE_FLAGS: &str = "inline flags are not ECMA-262; write both cases, as in `[Aa]`";

enum Atom {
    Char(char),
    /// A set of characters, spelled so that it may stand inside or outside a class.
    Set(String),
}

impl Atom {
    fn spelling(self) -> String {
        match self {
            Atom::Char(c) if c.is_ascii_alphanumeric() => c.to_string(),
            Atom::Char(c) => format!(r"\x{{{:X}}}", u32::from(c)),
            Atom::Set(set) => set,
        }
    }
}

/// The engine that a pattern is written for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Engine {
    /// The `regex` crate, for ECMA-262 without lookaround and backreferences.
    Linear,
    /// The `fancy-regex` crate, which has those.
    Backtracking,
    /// The same, for published schemas that also hold syntax which is not ECMA-262, such as `(?i)`
    /// and `\z`. That is left for the engine to read.
    Tolerant,
}

/// One piece of a pattern, in `regex` syntax.
pub(super) struct PatternPiece {
    pub text: String,
    /// Whether it repeats the piece or the group before it, which `?` does not.
    pub repeats: bool,
}

pub(super) fn to_regex(pattern: &str, engine: Engine) -> Result<String, String> {
    Ok(to_pieces(pattern, engine)?.into_iter().map(|piece| piece.text).collect())
}

pub(super) fn to_pieces(pattern: &str, engine: Engine) -> Result<Vec<PatternPiece>, String> {
    let mut source = PatternReader(pattern.chars(), engine);
    let backtracks = source.backtracks();
    let tolerates = source.tolerates();
    let mut pieces = Vec::new();
    let mut repeatable = false;
    while let Some(c) = source.0.next() {
        let (piece, is_atom) = match c {
            '{' if tolerates && !source.is_at_counts() => (Atom::Char(c).spelling(), true),
            '+' if tolerates => (source.quantifier(c)?, false),
            '*' | '+' | '?' | '{' if !repeatable => {
                return Err(format!(
                    "`{c}` has nothing to repeat; write `\\{c}` for the character"
                ));
            }
            '*' | '+' | '?' | '{' => (source.quantifier(c)?, false),
            '^' | '$' | '|' => (c.to_string(), false),
            '(' => (source.group()?, false),
            ')' => (c.to_string(), true),
            '[' => (source.class()?, true),
            '.' if tolerates && pattern.contains("(?s") => (c.to_string(), true),
            '.' => (r"[^\n\r\x{2028}\x{2029}]".to_owned(), true),
            '\\' if backtracks && source.eat("b") => (word_boundary("(?!", "(?="), false),
            '\\' if backtracks && source.eat("B") => (word_boundary("(?=", "(?!"), false),
            '\\' if source.eat("b") => (r"(?-u:\b)".to_owned(), false),
            '\\' if source.eat("B") => (r"(?-u:\B)".to_owned(), false),
            '\\' => (source.escape()?.spelling(), true),
            _ => (Atom::Char(c).spelling(), true),
        };
        let repeats = !is_atom && repeatable && matches!(c, '*' | '+' | '{');
        pieces.push(PatternPiece { text: piece, repeats });
        repeatable = is_atom;
    }
    Ok(pieces)
}

/// `fancy-regex` has only Unicode's idea of a word, so ECMA-262's is spelled out as lookaround.
fn word_boundary(after_word: &str, after_other: &str) -> String {
    format!("(?:(?<=[{WORD}]){after_word}[{WORD}])|(?<![{WORD}]){after_other}[{WORD}]))")
}

struct PatternReader<'a>(Chars<'a>, Engine);

impl<'a> PatternReader<'a> {
    fn backtracks(&self) -> bool {
        self.1 != Engine::Linear
    }

    fn tolerates(&self) -> bool {
        self.1 == Engine::Tolerant
    }

    /// Whether the brace that was just read opens a repetition.
    fn is_at_counts(&self) -> bool {
        let after = self.0.as_str().trim_start_matches(|c: char| c.is_ascii_digit() || c == ',');
        after.starts_with('}') && after.len() < self.0.as_str().len()
    }

    fn eat(&mut self, prefix: &str) -> bool {
        let rest = self.0.as_str().strip_prefix(prefix);
        rest.map(|rest| self.0 = rest.chars()).is_some()
    }

    fn until(&mut self, end: char) -> Result<&'a str, String> {
        let (inside, rest) = self
            .0
            .as_str()
            .split_once(end)
            .ok_or_else(|| format!("a closing `{end}` is missing"))?;
        self.0 = rest.chars();
        Ok(inside)
    }

    fn quantifier(&mut self, first: char) -> Result<String, String> {
        let mut out = first.to_string();
        if first == '{' {
            let counts = self.until('}')?;
            if !counts.bytes().all(|b| b.is_ascii_digit() || b == b',') {
                return Err("a repetition is written `{n}`, `{n,}` or `{n,m}`".to_owned());
            }
            out = format!("{{{counts}}}");
        }
        // Laziness changes what a match captures, which only a backreference can tell.
        if self.eat("?") && self.backtracks() {
            out.push('?');
        }
        Ok(out)
    }

    fn group(&mut self) -> Result<String, String> {
        if self.backtracks() {
            return self.group_as_written();
        }
        if ["?=", "?!", "?<=", "?<!"].iter().any(|opening| self.eat(opening)) {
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

    fn group_as_written(&mut self) -> Result<String, String> {
        if let Some(opening) =
            ["?=", "?!", "?<=", "?<!", "?>"].iter().find(|opening| self.eat(opening))
        {
            return Ok(format!("({opening}"));
        }
        if self.eat("?<") || self.eat("?P<") {
            return Ok(format!("(?<{}>", self.until('>')?));
        }
        if !self.eat("?") {
            return Ok("(".to_owned());
        }
        // Flags, if any, and then the colon of a group; or flags alone, whose `)` is read next.
        let rest = self.0.as_str();
        let (flags, rest) = rest.split_at(rest.find([':', ')']).ok_or("a closing `)` is missing")?);
        self.0 = rest.chars();
        if !flags.is_empty() && !self.tolerates() {
            return Err(INLINE_FLAGS.to_owned());
        }
        Ok(format!("(?{flags}{}", if self.eat(":") { ":" } else { "" }))
    }

    fn class(&mut self) -> Result<String, String> {
        let negated = self.eat("^");
        let mut items = String::new();
        while !self.eat("]") {
            let first = self.class_atom()?;
            if !self.0.as_str().starts_with("-]") && self.eat("-") {
                let last = self.class_atom()?;
                // Beside a set, as in `[\w-.]`, the dash is only a dash.
                let is_range = matches!((&first, &last), (Atom::Char(_), Atom::Char(_)));
                items += &[
                    first.spelling().as_str(),
                    if is_range { "-" } else { r"\-" },
                    &last.spelling(),
                ]
                .concat();
            } else {
                items += &first.spelling();
            }
        }
        Ok(match (items.is_empty(), negated) {
            (true, true) => format!("[{EVERYTHING}]"),
            (true, false) => format!("[^{EVERYTHING}]"),
            (false, true) => format!("[^{items}]"),
            (false, false) => format!("[{items}]"),
        })
    }

    fn class_atom(&mut self) -> Result<Atom, String> {
        match self.0.next().ok_or("a closing `]` is missing")? {
            '\\' if self.eat("b") => Ok(Atom::Char('\u{8}')),
            '\\' => self.escape(),
            c => Ok(Atom::Char(c)),
        }
    }

    fn escape(&mut self) -> Result<Atom, String> {
        let c = self.0.next().ok_or("it ends in a backslash")?;
        let set =
            |items| Ok(Atom::Set(format!("[{}{items}]", if c.is_uppercase() { "^" } else { "" })));
        let code = match c {
            'd' | 'D' => return set("0-9"),
            'w' | 'W' => return set(WORD),
            's' | 'S' => return set(SPACE),
            'p' | 'P' if self.eat("{") => {
                return Ok(Atom::Set(format!(r"\{c}{{{}}}", self.until('}')?)));
            }
            'k' if self.backtracks() && self.eat("<") => {
                return Ok(Atom::Set(format!(r"\k<{}>", self.until('>')?)));
            }
            '1'..='9' if self.backtracks() => return Ok(Atom::Set(format!(r"\{c}"))),
            '1'..='9' | 'k' => {
                return Err(
                    "backreferences cannot be matched in linear time; use an invariant method"
                        .to_owned(),
                );
            }
            '0' if !self.0.as_str().starts_with(|c: char| c.is_ascii_digit()) => 0,
            't' => 9,
            'n' => 10,
            'v' => 11,
            'f' => 12,
            'r' => 13,
            'c' => {
                u32::from(
                    self.0
                        .next()
                        .filter(char::is_ascii_alphabetic)
                        .ok_or("`\\c` needs a letter")?,
                ) % 32
            }
            'x' if self.tolerates() && self.eat("{") => hex(self.until('}')?)?,
            'x' => self.hex(2)?,
            'u' if self.eat("{") => hex(self.until('}')?)?,
            'u' => self.utf16()?,
            _ if c.is_ascii_alphabetic() && self.tolerates() => {
                return Ok(Atom::Set(format!(r"\{c}")));
            }
            _ if c.is_alphanumeric() => return Err(format!("`\\{c}` is not an ECMA-262 escape")),
            _ => c.into(),
        };
        char::from_u32(code).map(Atom::Char).ok_or_else(|| format!("U+{code:X} is not a character"))
    }

    fn utf16(&mut self) -> Result<u32, String> {
        let high = self.hex(4)?;
        if !(0xD800..0xDC00).contains(&high) || !self.eat("\\u") {
            return Ok(high);
        }
        Ok(match self.hex(4)? {
            low @ 0xDC00..0xE000 => 0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00),
            _ => high,
        })
    }

    fn hex(&mut self, count: usize) -> Result<u32, String> {
        let (digits, rest) =
            self.0.as_str().split_at_checked(count).ok_or("an escape is cut short")?;
        self.0 = rest.chars();
        hex(digits)
    }
}

fn hex(digits: &str) -> Result<u32, String> {
    let code = u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'));
    code.ok_or_else(|| format!("`{digits}` is not hexadecimal"))
}

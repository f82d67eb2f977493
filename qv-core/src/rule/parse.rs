//! Parses the text of a rule.

use qv_syntax::rule::{ExprKind, Function, Operator, Root, Step, is_keyword};

use super::note::{Closure, Expr, Note, Path, Template};
use super::token::{RuleToken, SyntaxError, tokens};

const MAX_BYTES: usize = 16 << 10;
/// Bounds the height of the tree, and with it the stack of everything that walks one.
const MAX_DEPTH: usize = 100;

pub fn parse(rule: &str) -> Result<Expr, SyntaxError> {
    parse_within(rule, Vec::new())
}

/// Parses an option of `rule`, which may name the parameters of its outermost closures.
pub fn parse_beside(rule: &Expr, option: &str) -> Result<Expr, SyntaxError> {
    parse_within(option, rule.outer_parameters())
}

pub fn parse_template(rule: &Expr, template: &str) -> Result<Template, String> {
    Template::parse(template, |path| parse_beside(rule, path).map_err(|error| error.to_string()))
}

fn at(column: usize, kind: ExprKind<Note>) -> Expr {
    Expr { kind, note: Note { column, ..Note::default() } }
}

fn parse_within<'a>(rule: &'a str, parameters: Vec<&'a str>) -> Result<Expr, SyntaxError> {
    if rule.len() > MAX_BYTES {
        return Err(SyntaxError {
            column: 1,
            cause: format!("the rule is longer than {MAX_BYTES} bytes"),
        });
    }
    let mut parser = RuleParser { tokens: tokens(rule)?, next: 0, depth: 0, parameters };
    let expr = parser.expression(0)?;
    match parser.peek() {
        RuleToken::End if expr.height() > MAX_DEPTH => Err(too_deep(1)),
        RuleToken::End => Ok(expr),
        _ => Err(parser.error("expected an operator or the end of the rule")),
    }
}

fn too_deep(column: usize) -> SyntaxError {
    SyntaxError { column, cause: format!("the rule nests deeper than {MAX_DEPTH} levels") }
}

struct RuleParser<'a> {
    tokens: Vec<(RuleToken<'a>, usize)>,
    next: usize,
    depth: usize,
    parameters: Vec<&'a str>,
}

type Parsed<T = Expr> = Result<T, SyntaxError>;

impl<'a> RuleParser<'a> {
    fn peek(&self) -> &RuleToken<'a> {
        &self.tokens[self.next].0
    }

    fn column(&self) -> usize {
        self.tokens[self.next].1
    }

    fn error(&self, cause: impl Into<String>) -> SyntaxError {
        SyntaxError { column: self.column(), cause: cause.into() }
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = matches!(self.peek(), RuleToken::Symbol(token) | RuleToken::Word(token) if *token == text);
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.error(format!("expected `{text}`"))) }
    }

    fn word(&mut self) -> Parsed<&'a str> {
        let &RuleToken::Word(word) = self.peek() else { return Err(self.error("expected a name")) };
        self.next += 1;
        Ok(word)
    }

    fn operator(&self) -> Option<Operator> {
        if let RuleToken::Symbol(symbol) = self.peek() { Operator::from_text(symbol) } else { None }
    }

    /// Reads operators that bind tighter than `outer`.
    fn expression(&mut self, outer: u8) -> Parsed {
        let mut left = self.operand()?;
        while let Some(operator) = self.operator().filter(|operator| operator.precedence() > outer)
        {
            let column = self.column();
            self.next += 1;
            let right = self.expression(operator.precedence())?;
            left = at(left.note.column, ExprKind::Binary(operator, Box::new([left, right])));
            if left.height() > MAX_DEPTH {
                return Err(too_deep(column));
            }
            if operator.opposite().is_some()
                && self.operator().and_then(Operator::opposite).is_some()
            {
                return Err(self.error("comparisons cannot be chained; join them with `&&`"));
            }
        }
        Ok(left)
    }

    fn operand(&mut self) -> Parsed {
        if self.depth == MAX_DEPTH {
            return Err(too_deep(self.column()));
        }
        self.depth += 1;
        let operand = self.term();
        self.depth -= 1;
        operand
    }

    fn term(&mut self) -> Parsed {
        let (token, column) = self.tokens[self.next].clone();
        let no_value = SyntaxError { column, cause: "expected a value".to_owned() };
        self.next += usize::from(token != RuleToken::End);
        let kind = match token {
            RuleToken::Number(text) => ExprKind::Number(text.to_owned()),
            RuleToken::Text(text) => ExprKind::Text(text),
            RuleToken::Symbol("-") => ExprKind::Negate(Box::new(self.operand()?)),
            RuleToken::Symbol("!") => ExprKind::Not(Box::new(self.operand()?)),
            RuleToken::Symbol("(") => ExprKind::Group(Box::new(self.closed_by(")")?)),
            RuleToken::Symbol("[") => {
                return Err(SyntaxError {
                    column,
                    cause: ExprKind::<Note>::LITERALS_MISPLACED.to_owned(),
                });
            }
            RuleToken::Word(word @ ("true" | "false")) => ExprKind::Bool(word == "true"),
            RuleToken::Word("if") => self.conditional()?,
            RuleToken::Word("else") | RuleToken::Symbol(_) | RuleToken::End => {
                return Err(no_value);
            }
            RuleToken::Word(name) if self.eat("(") => self.call(name, column)?,
            RuleToken::Word(name) => ExprKind::Path(self.path(name)?),
        };
        Ok(at(column, kind))
    }

    fn closed_by(&mut self, symbol: &str) -> Parsed {
        let inner = self.expression(0)?;
        self.expect(symbol).map(|()| inner)
    }

    fn conditional(&mut self) -> Parsed<ExprKind<Note>> {
        let (condition, then) = (self.closed_by("{")?, self.closed_by("}")?);
        self.expect("else")?;
        let otherwise = if *self.peek() == RuleToken::Word("if") {
            self.operand()?
        } else {
            self.expect("{")?;
            self.closed_by("}")?
        };
        Ok(ExprKind::If(Box::new([condition, then, otherwise])))
    }

    fn call(&mut self, name: &str, column: usize) -> Parsed<ExprKind<Note>> {
        let unknown = |_| SyntaxError { column, cause: format!("unknown function `{name}`") };
        let function = Function::named(name).map_err(unknown)?;
        let arguments = self.list(")", Self::argument)?;
        function.check(&arguments).map_err(|(argument, cause)| SyntaxError {
            column: argument.map_or(column, |argument| argument.note.column),
            cause,
        })?;
        Ok(ExprKind::Call(function, arguments))
    }

    /// Items with commas between them, up to `end`.
    fn list(&mut self, end: &str, item: fn(&mut Self) -> Parsed) -> Parsed<Vec<Expr>> {
        if self.eat(end) {
            return Ok(Vec::new());
        }
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        self.expect(end).map(|()| items)
    }

    fn argument(&mut self) -> Parsed {
        let column = self.column();
        if self.eat("|") {
            return Ok(at(column, ExprKind::Closure(self.closure()?)));
        }
        if !self.eat("[") {
            return self.expression(0);
        }
        let literals = ExprKind::literals(self.list("]", Self::operand)?);
        literals.map(|kind| at(column, kind)).map_err(|(item, cause)| SyntaxError {
            column: item.note.column,
            cause: cause.to_owned(),
        })
    }

    fn parameter(&mut self) -> Parsed<String> {
        if matches!(self.peek(), RuleToken::Word(word) if is_keyword(word)) {
            return Err(self.error("a keyword cannot name a parameter"));
        }
        let name = self.word()?;
        self.parameters.push(name);
        Ok(name.to_owned())
    }

    fn closure(&mut self) -> Parsed<Closure> {
        let outer = self.parameters.len();
        let item = self.parameter()?;
        let position = self.eat(",").then(|| self.parameter()).transpose()?;
        if position.as_ref() == Some(&item) {
            return Err(self.error("the item and its position need two names"));
        }
        self.expect("|")?;
        let body = Box::new(self.expression(0)?);
        self.parameters.truncate(outer);
        Ok(Closure { item, position, body })
    }

    fn path(&mut self, first: &str) -> Parsed<Path> {
        let key = |key: &str| Step::Key(key.to_owned(), Note::default());
        let (root, mut steps) = match first {
            "context" if self.eat("::") => match self.peek() {
                RuleToken::Symbol("[") => (Root::Context, Vec::new()),
                _ => (Root::Context, vec![key(self.word()?)]),
            },
            "self" => (Root::SelfValue, Vec::new()),
            _ if self.parameters.contains(&first) => {
                (Root::Parameter(first.to_owned()), Vec::new())
            }
            _ => (Root::Implied, vec![key(first)]),
        };
        loop {
            if self.eat(".") {
                steps.push(key(self.word()?));
            } else if self.eat("[") {
                steps.push(match self.closed_by("]")? {
                    Expr { kind: ExprKind::Text(text), .. } => key(&text),
                    position => Step::Position(position),
                });
            } else {
                return Ok(Path { root, steps });
            }
        }
    }
}

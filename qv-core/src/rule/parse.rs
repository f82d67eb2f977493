//! Parses the text of a rule into an [`Expr`], by recursive descent with precedence climbing.

use qv_syntax::rule::{ExprKind, Function, Operator, Root, Step, is_keyword};

use super::note::{Closure, Expr, Note, Path, Template};
use super::token::{LocatedToken, RuleToken, SyntaxError, tokenize};

/// The maximum length of a rule's text.
const MAX_BYTES: usize = 16 << 10;
/// The maximum height of the tree. It bounds the stack use of every function that walks one.
const MAX_DEPTH: usize = 100;

/// Parses a rule.
pub fn parse(rule: &str) -> Result<Expr, SyntaxError> {
    let expr = parse_with_parameters(rule, Vec::new())?;
    if let Err((pattern, cause)) = expr.check_patterns() {
        return Err(SyntaxError { column: pattern.note.column, cause });
    }
    Ok(expr)
}

/// Whether the text of a well-formed rule is short and shallow enough for [`parse`].
pub fn is_within_limits(rule: &str) -> bool {
    parse_with_parameters(rule, Vec::new()).is_ok()
}

/// Parses a rule of a Rust type, whose constants may be strings of any length.
pub fn parse_any_length(rule: &str) -> Result<Expr, SyntaxError> {
    parse_tokens(tokenize(rule)?, Vec::new())
}

/// Parses the `at` option of `rule`, which may name the parameters of the rule's closures.
pub fn parse_at(rule: &Expr, at: &str) -> Result<Expr, SyntaxError> {
    parse_with_parameters(at, rule.option_parameters(&|_| false))
}

/// Parses a message template of `rule`. A name for which `is_field` holds is not taken for the
/// parameter of an inner closure.
pub fn parse_template(
    rule: &Expr,
    template: &str,
    is_field: &dyn Fn(&str) -> bool,
) -> Result<Template, String> {
    let parameters = rule.option_parameters(is_field);
    Template::parse(template, |path| {
        parse_with_parameters(path, parameters.clone()).map_err(|error| error.to_string())
    })
}

fn expr_at(column: usize, kind: ExprKind<Note>) -> Expr {
    Expr { kind, note: Note { column, ..Note::default() } }
}

/// Parses `rule` with the given closure parameters already in scope.
fn parse_with_parameters<'a>(rule: &'a str, parameters: Vec<&'a str>) -> Result<Expr, SyntaxError> {
    if rule.len() > MAX_BYTES {
        return Err(SyntaxError {
            column: 1,
            cause: format!("the rule is longer than {MAX_BYTES} bytes"),
        });
    }
    parse_tokens(tokenize(rule)?, parameters)
}

fn parse_tokens<'a>(tokens: Vec<LocatedToken<'a>>, parameters: Vec<&'a str>) -> Parsed {
    let mut parser = RuleParser { tokens, next: 0, depth: 0, parameters };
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

/// Whether `operator` is a comparison. Only comparisons have an opposite.
pub(super) fn is_comparison(operator: Operator) -> bool {
    operator.opposite().is_some()
}

struct RuleParser<'a> {
    tokens: Vec<LocatedToken<'a>>,
    /// The index of the next token. It never moves past [`RuleToken::End`].
    next: usize,
    /// The number of operands that enclose the current position.
    depth: usize,
    /// The closure parameters that are in scope.
    parameters: Vec<&'a str>,
}

type Parsed<T = Expr> = Result<T, SyntaxError>;

impl<'a> RuleParser<'a> {
    fn peek(&self) -> &RuleToken<'a> {
        &self.tokens[self.next].token
    }

    fn column(&self) -> usize {
        self.tokens[self.next].column
    }

    fn error(&self, cause: impl Into<String>) -> SyntaxError {
        SyntaxError { column: self.column(), cause: cause.into() }
    }

    /// Consumes the next token if it is the symbol or word `text`, and returns whether it did.
    fn eat(&mut self, text: &str) -> bool {
        match self.peek() {
            RuleToken::Symbol(token) | RuleToken::Word(token) if *token == text => {
                self.next += 1;
                true
            }
            _ => false,
        }
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.error(format!("expected `{text}`"))) }
    }

    fn identifier(&mut self) -> Parsed<&'a str> {
        let &RuleToken::Word(word) = self.peek() else { return Err(self.error("expected a name")) };
        self.next += 1;
        Ok(word)
    }

    fn peek_operator(&self) -> Option<Operator> {
        if let RuleToken::Symbol(symbol) = self.peek() { Operator::from_text(symbol) } else { None }
    }

    /// Parses an expression, up to the first operator whose precedence is `outer_precedence` or
    /// lower. Zero accepts every operator.
    fn expression(&mut self, outer_precedence: u8) -> Parsed {
        let mut left = self.operand()?;
        while let Some(operator) = self.peek_operator()
            && operator.precedence() > outer_precedence
        {
            let column = self.column();
            self.next += 1;
            let right = self.expression(operator.precedence())?;
            left = expr_at(left.note.column, ExprKind::Binary(operator, Box::new([left, right])));
            // A chain such as `a + b + c` makes the tree taller without raising `self.depth`.
            if left.height() > MAX_DEPTH {
                return Err(too_deep(column));
            }
            if is_comparison(operator) && self.peek_operator().is_some_and(is_comparison) {
                return Err(self.error("comparisons cannot be chained; join them with `&&`"));
            }
        }
        Ok(left)
    }

    /// Parses a term one level deeper, within the limit on nesting.
    fn operand(&mut self) -> Parsed {
        if self.depth == MAX_DEPTH {
            return Err(too_deep(self.column()));
        }
        self.depth += 1;
        let operand = self.term();
        self.depth -= 1;
        operand
    }

    /// Parses a literal, a unary operation, a group, an `if`, a call or a path.
    fn term(&mut self) -> Parsed {
        let LocatedToken { token, column } = self.tokens[self.next].clone();
        if token != RuleToken::End {
            self.next += 1;
        }
        let kind = match token {
            RuleToken::Number(text) => ExprKind::Number(text.to_owned()),
            RuleToken::Text(text) => ExprKind::Text(text),
            RuleToken::Symbol("-") => ExprKind::Negate(Box::new(self.operand()?)),
            RuleToken::Symbol("!") => ExprKind::Not(Box::new(self.operand()?)),
            RuleToken::Symbol("(") => self.parenthesized(column)?,
            RuleToken::Symbol("[") => {
                return Err(SyntaxError {
                    column,
                    cause: ExprKind::<Note>::LITERALS_MISPLACED.to_owned(),
                });
            }
            RuleToken::Word(word @ ("true" | "false")) => ExprKind::Bool(word == "true"),
            RuleToken::Word("if") => self.conditional()?,
            RuleToken::Word("else") | RuleToken::Symbol(_) | RuleToken::End => {
                return Err(SyntaxError { column, cause: "expected a value".to_owned() });
            }
            RuleToken::Word(name) => {
                if self.eat("(") {
                    self.call(name, column)?
                } else {
                    ExprKind::Path(self.path(name)?)
                }
            }
        };
        Ok(expr_at(column, kind))
    }

    /// Parses the rest of `(a)` or of the key `(a, b)`, after the `(` at `column`.
    fn parenthesized(&mut self, column: usize) -> Parsed<ExprKind<Note>> {
        let starts_a_closure =
            self.next >= 2 && self.tokens[self.next - 2].token == RuleToken::Symbol("|");
        let first = self.expression(0)?;
        if !self.eat(",") {
            self.expect(")")?;
            return Ok(ExprKind::Group(Box::new(first)));
        }
        let mut parts = vec![first];
        parts.extend(self.list(")", |parser| parser.expression(0))?);
        if !starts_a_closure || parts.len() < 2 || *self.peek() != RuleToken::Symbol(")") {
            return Err(SyntaxError { column, cause: ExprKind::<Note>::KEY_MISPLACED.to_owned() });
        }
        let to_part = |value: Expr| expr_at(value.note.column, ExprKind::KeyPart(Box::new(value)));
        Ok(ExprKind::Key(parts.into_iter().map(to_part).collect()))
    }

    /// Parses an expression, and then consumes the `symbol` that must follow it.
    fn closed_by(&mut self, symbol: &str) -> Parsed {
        let inner = self.expression(0)?;
        self.expect(symbol)?;
        Ok(inner)
    }

    /// Parses the rest of `if a { b } else { c }`, after the `if`.
    fn conditional(&mut self) -> Parsed<ExprKind<Note>> {
        let condition = self.closed_by("{")?;
        let then = self.closed_by("}")?;
        self.expect("else")?;
        let otherwise = if *self.peek() == RuleToken::Word("if") {
            self.operand()?
        } else {
            self.expect("{")?;
            self.else_branch()?
        };
        Ok(ExprKind::If(Box::new([condition, then, otherwise])))
    }

    /// Parses the rest of an `else` branch, after its `{`. The branch may be `[]`, because that is
    /// how `default(list, [])` is exported for a list in a variant.
    fn else_branch(&mut self) -> Parsed {
        let column = self.column();
        if !self.eat("[") {
            return self.closed_by("}");
        }
        self.expect("]")?;
        self.expect("}")?;
        Ok(expr_at(column, ExprKind::Literals(Vec::new())))
    }

    /// Parses the arguments of a call, after the `(`, and checks them against the function's
    /// signature.
    fn call(&mut self, name: &str, column: usize) -> Parsed<ExprKind<Note>> {
        let unknown = |_| SyntaxError { column, cause: format!("unknown function `{name}`") };
        let function = Function::named(name).map_err(unknown)?;
        let arguments = self.list(")", Self::argument)?;
        function.check(&arguments).map_err(|(argument, cause)| SyntaxError {
            column: argument.map_or(column, |argument| argument.note.column),
            cause,
        })?;
        if function == Function::Last
            && let Some(mut path) = arguments[0].as_path().cloned()
        {
            path.steps.push(Step::Last(Note::default()));
            return self.steps(path).map(ExprKind::Path);
        }
        Ok(ExprKind::Call(function, arguments))
    }

    /// Parses comma-separated items, and consumes the closing symbol `end`.
    fn list(&mut self, end: &str, item: fn(&mut Self) -> Parsed) -> Parsed<Vec<Expr>> {
        if self.eat(end) {
            return Ok(Vec::new());
        }
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        self.expect(end)?;
        Ok(items)
    }

    /// Parses an argument: a closure, a list of literals or an expression.
    fn argument(&mut self) -> Parsed {
        let column = self.column();
        if self.eat("|") {
            return Ok(expr_at(column, ExprKind::Closure(self.closure()?)));
        }
        if !self.eat("[") {
            return self.expression(0);
        }
        let items = self.list("]", Self::operand)?;
        match ExprKind::literals(items) {
            Ok(kind) => Ok(expr_at(column, kind)),
            Err((item, cause)) => {
                Err(SyntaxError { column: item.note.column, cause: cause.to_owned() })
            }
        }
    }

    /// Parses the name of a closure parameter, and brings it into scope.
    fn parameter(&mut self) -> Parsed<String> {
        if matches!(self.peek(), RuleToken::Word(word) if is_keyword(word)) {
            return Err(self.error("a keyword cannot name a parameter"));
        }
        let name = self.identifier()?;
        self.parameters.push(name);
        Ok(name.to_owned())
    }

    /// Parses the rest of `|item| body` or `|item, position| body`, after the first `|`.
    fn closure(&mut self) -> Parsed<Closure> {
        let outer_count = self.parameters.len();
        let item = self.parameter()?;
        let position = if self.eat(",") { Some(self.parameter()?) } else { None };
        if position.as_ref() == Some(&item) {
            return Err(self.error("the item and its position need two names"));
        }
        self.expect("|")?;
        let body = Box::new(self.expression(0)?);
        self.parameters.truncate(outer_count);
        Ok(Closure { item, position, body })
    }

    /// Parses the rest of a path such as `lines[0].amount`, after its first name.
    fn path(&mut self, first: &str) -> Parsed<Path> {
        let mut steps = Vec::new();
        let root = if first == "context" && self.eat("::") {
            // In `context::["a key"]`, the loop below reads the first step.
            if *self.peek() != RuleToken::Symbol("[") {
                steps.push(key(self.identifier()?));
            }
            Root::Context
        } else if first == "self" {
            Root::SelfValue
        } else if self.parameters.contains(&first) {
            Root::Parameter(first.to_owned())
        } else {
            steps.push(key(first));
            Root::Implied
        };
        self.steps(Path { root, steps })
    }

    /// Adds the steps that follow to `path`.
    fn steps(&mut self, mut path: Path) -> Parsed<Path> {
        loop {
            let step = if self.eat(".") {
                if self.eat("*") { Step::Content } else { key(self.identifier()?) }
            } else if self.eat("[") {
                match self.closed_by("]")? {
                    Expr { kind: ExprKind::Text(text), .. } => key(&text),
                    position => Step::Position(position),
                }
            } else {
                return Ok(path);
            };
            path.steps.push(step);
        }
    }
}

fn key(key: &str) -> Step<Note> {
    Step::Key(key.to_owned(), Note::default())
}

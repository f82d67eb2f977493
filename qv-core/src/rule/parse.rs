//! Parses the text of a rule.

use super::ast::{Closure, Expr, Function, ListFunction, Operator, Path};
use super::token::{SyntaxError, Token, tokens};
use crate::number::Number;

const MAX_BYTES: usize = 16 << 10;
/// Bounds the height of the tree, and with it the stack of everything that walks one.
const MAX_DEPTH: usize = 100;

pub fn parse(rule: &str) -> Result<Expr, SyntaxError> {
    if rule.len() > MAX_BYTES {
        return Err(SyntaxError {
            column: 1,
            cause: format!("the rule is longer than {MAX_BYTES} bytes"),
        });
    }
    let mut parser = Parser { tokens: tokens(rule)?, next: 0, depth: 0, parameters: Vec::new() };
    let expr = parser.expression(0)?;
    match parser.peek() {
        Token::End if height(&expr) > MAX_DEPTH => Err(too_deep(1)),
        Token::End => Ok(expr),
        _ => Err(parser.error("expected an operator or the end of the rule")),
    }
}

fn too_deep(column: usize) -> SyntaxError {
    SyntaxError { column, cause: format!("the rule nests deeper than {MAX_DEPTH} levels") }
}

fn height(expr: &Expr) -> usize {
    let body = if let Expr::Each(_, _, Some(closure)) = expr { Some(&closure.body) } else { None };
    1 + expr.operands().iter().chain(body).map(height).max().unwrap_or(0)
}

struct Parser<'a> {
    tokens: Vec<(Token<'a>, usize)>,
    next: usize,
    depth: usize,
    parameters: Vec<&'a str>,
}

type Parsed<T = Expr> = Result<T, SyntaxError>;

impl<'a> Parser<'a> {
    fn peek(&self) -> &Token<'a> {
        &self.tokens[self.next].0
    }

    fn column(&self) -> usize {
        self.tokens[self.next].1
    }

    fn error(&self, cause: impl Into<String>) -> SyntaxError {
        SyntaxError { column: self.column(), cause: cause.into() }
    }

    fn eat(&mut self, text: &str) -> bool {
        let found =
            matches!(self.peek(), Token::Symbol(token) | Token::Word(token) if *token == text);
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.error(format!("expected `{text}`"))) }
    }

    fn word(&mut self) -> Parsed<&'a str> {
        let &Token::Word(word) = self.peek() else { return Err(self.error("expected a name")) };
        self.next += 1;
        Ok(word)
    }

    fn operator(&self) -> Option<Operator> {
        if let Token::Symbol(symbol) = self.peek() { Operator::from_text(symbol) } else { None }
    }

    /// Reads operators that bind tighter than `outer`.
    fn expression(&mut self, outer: u8) -> Parsed {
        let mut left = self.operand()?;
        while let Some(operator) = self.operator().filter(|operator| operator.precedence() > outer)
        {
            let column = self.column();
            self.next += 1;
            left =
                Expr::Binary(operator, Box::new([left, self.expression(operator.precedence())?]));
            if height(&left) > MAX_DEPTH {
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
        self.next += usize::from(token != Token::End);
        Ok(match token {
            Token::Number(text) => {
                Expr::Number(text.to_owned(), Number::parse(text).ok_or(no_value)?)
            }
            Token::Text(text) => Expr::Text(text),
            Token::Symbol("-") => Expr::Negate(Box::new(self.operand()?)),
            Token::Symbol("!") => Expr::Not(Box::new(self.operand()?)),
            Token::Symbol("(") => Expr::Group(Box::new(self.closed_by(")")?)),
            Token::Word(word @ ("true" | "false")) => Expr::Bool(word == "true"),
            Token::Word("if") => self.conditional()?,
            Token::Word("else") | Token::Symbol(_) | Token::End => return Err(no_value),
            Token::Word(name) if self.eat("(") => self.call(name, column)?,
            Token::Word(name) => self.path(name, column)?,
        })
    }

    fn closed_by(&mut self, symbol: &str) -> Parsed {
        let inner = self.expression(0)?;
        self.expect(symbol).map(|()| inner)
    }

    fn conditional(&mut self) -> Parsed {
        let (condition, then) = (self.closed_by("{")?, self.closed_by("}")?);
        self.expect("else")?;
        let otherwise = if *self.peek() == Token::Word("if") {
            self.operand()?
        } else {
            self.expect("{")?;
            self.closed_by("}")?
        };
        Ok(Expr::If(Box::new([condition, then, otherwise])))
    }

    fn call(&mut self, name: &str, column: usize) -> Parsed {
        if let Some(function) = ListFunction::from_text(name) {
            let list = self.expression(0)?;
            let closure = if self.eat(",") { Some(Box::new(self.closure()?)) } else { None };
            return self.expect(")").map(|()| Expr::Each(function, Box::new(list), closure));
        }
        let error = |cause| SyntaxError { column, cause };
        let function =
            Function::from_text(name).ok_or_else(|| error(format!("unknown function `{name}`")))?;
        let mut arguments = vec![self.expression(0)?];
        while self.eat(",") {
            arguments.push(self.expression(0)?);
        }
        self.expect(")")?;
        if arguments.len() != function.arity() {
            return Err(error(format!(
                "`{name}` takes {} argument(s), not {}",
                function.arity(),
                arguments.len()
            )));
        }
        if matches!(function, Function::Present | Function::Default)
            && !matches!(arguments[0], Expr::Path(_))
        {
            return Err(error(format!("the first argument of `{name}` must be a field")));
        }
        Ok(Expr::Call(function, arguments))
    }

    fn closure(&mut self) -> Parsed<Closure> {
        self.expect("|")?;
        if matches!(self.peek(), Token::Word("self" | "if" | "else" | "true" | "false")) {
            return Err(self.error("a keyword cannot name a parameter"));
        }
        let parameter = self.word()?;
        self.expect("|")?;
        self.parameters.push(parameter);
        let body = self.expression(0)?;
        self.parameters.pop();
        Ok(Closure { parameter: parameter.to_owned(), body })
    }

    fn path(&mut self, first: &str, column: usize) -> Parsed {
        let parameter = self.parameters.contains(&first).then(|| first.to_owned());
        let names_self = first == "self";
        let mut keys =
            if parameter.is_some() || names_self { Vec::new() } else { vec![first.to_owned()] };
        loop {
            if self.eat(".") {
                keys.push(self.word()?.to_owned());
            } else if self.eat("[") {
                let Token::Text(key) = self.peek().clone() else {
                    return Err(self.error("expected a key in double quotes"));
                };
                keys.push(key);
                self.next += 1;
                self.expect("]")?;
            } else {
                return Ok(Expr::Path(Path { parameter, names_self, keys, column }));
            }
        }
    }
}

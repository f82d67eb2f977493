//! The binary operators of the rule language.

/// Comparisons bind more tightly than `&&` and `||`, and less tightly than arithmetic.
const COMPARISON_PRECEDENCE: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Operator {
    /// Every operator with its symbol, in the order of the variants.
    pub const ALL: [(Operator, &str); 13] = [
        (Operator::Or, "||"),
        (Operator::And, "&&"),
        (Operator::Equal, "=="),
        (Operator::NotEqual, "!="),
        (Operator::Less, "<"),
        (Operator::LessOrEqual, "<="),
        (Operator::Greater, ">"),
        (Operator::GreaterOrEqual, ">="),
        (Operator::Add, "+"),
        (Operator::Subtract, "-"),
        (Operator::Multiply, "*"),
        (Operator::Divide, "/"),
        (Operator::Remainder, "%"),
    ];

    /// Returns the operator whose symbol is `text`.
    pub fn from_text(text: &str) -> Option<Operator> {
        let (operator, _) = Operator::ALL.iter().find(|(_, symbol)| *symbol == text)?;
        Some(*operator)
    }

    /// Returns the operator's symbol, such as `<=`.
    pub fn text(self) -> &'static str {
        let (_, symbol) = Operator::ALL[self as usize];
        symbol
    }

    pub fn is_arithmetic(self) -> bool {
        self.precedence() > COMPARISON_PRECEDENCE
    }

    /// Returns how tightly the operator binds. A higher number binds more tightly.
    pub fn precedence(self) -> u8 {
        match self {
            Operator::Or => 1,
            Operator::And => 2,
            Operator::Add | Operator::Subtract => 4,
            Operator::Multiply | Operator::Divide | Operator::Remainder => 5,
            _ => COMPARISON_PRECEDENCE,
        }
    }

    /// Returns the negation of a comparison, such as `>=` for `<`, or `None` for other operators.
    pub fn opposite(self) -> Option<Operator> {
        Some(match self {
            Operator::Equal => Operator::NotEqual,
            Operator::NotEqual => Operator::Equal,
            Operator::Less => Operator::GreaterOrEqual,
            Operator::LessOrEqual => Operator::Greater,
            Operator::Greater => Operator::LessOrEqual,
            Operator::GreaterOrEqual => Operator::Less,
            _ => return None,
        })
    }
}

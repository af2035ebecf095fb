//! A recursive-descent parser that writes its result straight into a program.
//!
//! ```text
//! sum     = product {("+" | "-") product}
//! product = signed {("*" | "/") signed}
//! signed  = ("+" | "-") signed | atom ["^" signed]
//! atom    = number | name | name "(" sum {"," sum} ")" | "(" sum ")"
//! ```

use super::program::Program;
use super::tokens::{self, Mistake, Span, Token};
use super::{MAX_CONSTANT, MAX_DEPTH, Role, Slot, Step, names};
use crate::model::Parameter;

type Parsed = Result<Slot, Mistake>;

/// What the names that differ from one expression to the next stand for.
pub(super) struct Vocabulary<'a> {
    /// The user's own.
    pub parameters: &'a [String],
    /// In a treatment: the slot of `g`.
    pub untreated: Option<Slot>,
}

/// Appends the law to `program`, and returns the slot that holds its value.
pub(super) fn parse(role: Role, text: &str, vocabulary: &Vocabulary, program: &mut Program) -> Parsed {
    let mut parser = Parser { role, tokens: tokens::split(text)?, next: 0, depth: 0, vocabulary, program };
    let value = parser.sum()?;
    if parser.peek() == &Token::End { Ok(value) } else { Err(parser.leftover()) }
}

struct Parser<'a> {
    role: Role,
    tokens: Vec<(Token, Span)>,
    next: usize,
    depth: usize,
    vocabulary: &'a Vocabulary<'a>,
    program: &'a mut Program,
}

impl Parser<'_> {
    fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    fn here(&self) -> Span {
        self.tokens[self.next].1.clone()
    }

    /// From `start` to the end of the last token taken.
    fn since(&self, start: usize) -> Span {
        start..self.tokens[self.next - 1].1.end
    }

    fn take(&mut self, symbols: &str) -> Option<char> {
        let &Token::Symbol(symbol) = self.peek() else { return None };
        symbols.contains(symbol).then(|| {
            self.next += 1;
            symbol
        })
    }

    fn sum(&mut self) -> Parsed {
        self.chain("+-", Self::product)
    }

    fn product(&mut self) -> Parsed {
        self.chain("*/", Self::signed)
    }

    /// Operands joined, from the left, by any of `operators`.
    fn chain(&mut self, operators: &str, operand: fn(&mut Self) -> Parsed) -> Parsed {
        let start = self.here().start;
        let mut left = operand(self)?;
        while let Some(operator) = self.take(operators) {
            let right = operand(self)?;
            let value = self.program.push(match operator {
                '+' => Step::Add(left, right),
                '-' => Step::Subtract(left, right),
                '*' => Step::Multiply(left, right),
                _ => Step::Divide(left, right),
            });
            left = self.finite(value, start)?;
        }
        Ok(left)
    }

    fn signed(&mut self) -> Parsed {
        if self.depth > MAX_DEPTH {
            let cause = format!("it is nested too deeply here, and the limit is a depth of {MAX_DEPTH}");
            return Err(Mistake::new(self.here(), cause, "use fewer levels of brackets, signs and powers"));
        }
        self.depth += 1;
        let start = self.here().start;
        let value = match self.take("+-") {
            Some('-') => self.signed().map(|value| self.program.negate(value))?,
            Some(_) => self.signed()?,
            None => self.power()?,
        };
        self.depth -= 1;
        self.finite(value, start)
    }

    fn power(&mut self) -> Parsed {
        let start = self.here().start;
        let base = self.atom().and_then(|base| self.finite(base, start))?;
        if self.take("^").is_none() {
            return Ok(base);
        }
        let exponent = self.signed()?;
        Ok(self.program.power(base, exponent))
    }

    fn atom(&mut self) -> Parsed {
        let (token, span) = self.tokens[self.next].clone();
        match token {
            Token::Number(value) => {
                self.next += 1;
                Ok(self.program.constant(value))
            }
            Token::Name(name) => {
                self.next += 1;
                self.named(&name, span)
            }
            Token::Symbol('(') => {
                self.next += 1;
                let value = self.sum()?;
                self.close(span).map(|()| value)
            }
            Token::End if self.next == 0 => {
                Err(Mistake::new(span, "it is empty", format!("try {}", self.role.example())))
            }
            Token::Symbol(_) | Token::End => {
                Err(Mistake::new(span, "a value is missing here", "put a number, a name or a bracket"))
            }
        }
    }

    fn named(&mut self, name: &str, span: Span) -> Parsed {
        if let Some((_, step)) =
            names::values(self.role, self.vocabulary.parameters).find(|(known, _)| *known == name)
        {
            let of_s = [Token::Symbol('('), Token::Name("s".into()), Token::Symbol(')')];
            if step == Step::Wnt && self.tokens[self.next..].iter().map(|(token, _)| token).take(3).eq(&of_s)
            {
                self.next += of_s.len();
            }
            return Ok(self.program.push(step));
        }
        match (name, self.vocabulary.untreated) {
            ("g", Some(untreated)) => return Ok(untreated),
            ("hours", Some(_)) => {
                let time = self.program.push(Step::Time);
                let unit = self.program.push(Step::Parameter(Parameter::GrowthTime));
                return Ok(self.program.push(Step::Multiply(time, unit)));
            }
            _ => {}
        }
        let arity = names::FUNCTIONS.iter().find(|(known, _)| *known == name).map(|(_, arity)| *arity);
        let usage = format!("write {name}({})", ["x", "a, b", "x, a, b"][arity.unwrap_or(1) - 1]);
        let opening = self.here();
        let (cause, remedy) = match (arity, self.take("(")) {
            (Some(arity), Some(_)) => {
                let arguments = self.arguments(opening)?;
                if arguments.len() == arity {
                    return Ok(self.call(name, &arguments));
                }
                let wanted = ["one argument", "two arguments", "three arguments"][arity - 1];
                (format!("{name} takes {wanted}, not {}", arguments.len()), usage)
            }
            (Some(_), None) => (format!("{name} is a function and needs brackets"), usage),
            (None, Some(_)) => (format!("unknown function {name}"), names::remedy_for_function(name)),
            (None, None) => (
                format!("unknown name {name}"),
                names::remedy_for_value(self.role, name, self.vocabulary.parameters),
            ),
        };
        Err(Mistake::new(span, cause, remedy))
    }

    fn arguments(&mut self, opening: Span) -> Result<Vec<Slot>, Mistake> {
        let mut arguments = vec![self.sum()?];
        while self.take(",").is_some() {
            arguments.push(self.sum()?);
        }
        self.close(opening).map(|()| arguments)
    }

    fn call(&mut self, function: &str, arguments: &[Slot]) -> Slot {
        let first = arguments[0];
        let last = arguments[arguments.len() - 1];
        let step = match function {
            "between" => return self.program.between(first, arguments[1], last),
            "mod" => return self.program.modulo(first, last),
            "step" => Step::Heaviside(first),
            "abs" => return self.program.abs(first),
            "pow" => return self.program.power(first, last),
            "min" => Step::Min(first, last),
            "max" => Step::Max(first, last),
            "exp" => Step::Exp(first),
            "sqrt" => Step::Sqrt(first),
            "tanh" => Step::Tanh(first),
            "sin" => Step::Sin(first),
            "cos" => Step::Cos(first),
            _ => Step::Ln(first),
        };
        self.program.push(step)
    }

    fn close(&mut self, opening: Span) -> Result<(), Mistake> {
        match self.take(")") {
            Some(_) => Ok(()),
            None if self.peek() == &Token::End => {
                Err(Mistake::new(opening, "this bracket is never closed", "add a ) where it should end"))
            }
            None => Err(self.leftover()),
        }
    }

    /// The mistake when a complete value is followed by something other than an operator.
    fn leftover(&self) -> Mistake {
        let (cause, remedy) = match self.peek() {
            Token::Symbol(')') => ("this bracket was never opened", "remove it, or add a ( before it"),
            Token::Symbol(',') => {
                ("a comma belongs only between arguments", "write decimals with a point: 0.5")
            }
            _ => ("an operator is missing before this", "write a product with *, as in 2 * s"),
        };
        Mistake::new(self.here(), cause, remedy)
    }

    fn finite(&self, value: Slot, start: usize) -> Parsed {
        if self.program.fits(value) {
            return Ok(value);
        }
        let cause = format!("this is not a number between -{MAX_CONSTANT:e} and {MAX_CONSTANT:e}");
        Err(Mistake::new(self.since(start), cause, "check its size, and its logarithms, roots and divisions"))
    }
}

//! Reads Bril's grammar. Nothing in it nests but pointer types, whose layers are only counted.

use mplc_ir::Pos;

use super::Fallible;
use super::lexer::{Kind, Lexer, Token};
use super::syntax::{Function, Instruction, Scalar, Statement, Type};

/// The functions of `text`, which starts at `file`.
pub fn parse(text: &str, file: Pos) -> Fallible<Vec<Function<'_>>> {
    let mut lexer = Lexer::new(text, file);
    let mut parser = Parser { next: lexer.token(), lexer };
    let mut functions = Vec::new();
    while parser.next.kind != Kind::End {
        functions.push(parser.function()?);
    }
    Ok(functions)
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    next: Token<'a>,
}

impl<'a> Parser<'a> {
    fn advance(&mut self) -> Token<'a> {
        std::mem::replace(&mut self.next, self.lexer.token())
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.next.text == text;
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, text: &str) -> Fallible<()> {
        if self.eat(text) { Ok(()) } else { Err(self.next.unexpected(&format!("`{text}`"))) }
    }

    fn take(&mut self, kind: Kind, wanted: &str) -> Fallible<Token<'a>> {
        if self.next.kind == kind { Ok(self.advance()) } else { Err(self.next.unexpected(wanted)) }
    }

    fn function(&mut self) -> Fallible<Function<'a>> {
        let name = self.take(Kind::Function, "a function such as `@main`")?;
        let mut params = Vec::new();
        if self.eat("(") && !self.eat(")") {
            while params.is_empty() || self.eat(",") {
                let name = self.take(Kind::Word, "a parameter")?;
                self.expect(":")?;
                params.push((name, self.ty()?));
            }
            self.expect(")")?;
        }
        let result = if self.eat(":") { Some(self.ty()?) } else { None };
        self.expect("{")?;
        let mut body = Vec::new();
        while self.next.text != "}" {
            body.push(self.statement()?);
        }
        Ok(Function { name, params, result, body, end: self.advance() })
    }

    fn ty(&mut self) -> Fallible<Type> {
        let mut depth = 0;
        while self.eat("ptr") {
            self.expect("<")?;
            depth += 1;
        }
        let name = self.advance();
        let scalar = Scalar::ALL.into_iter().find(|scalar| scalar.name() == name.text);
        let scalar = scalar.ok_or_else(|| name.unexpected("a type"))?;
        (0..depth).try_for_each(|_| self.expect(">"))?;
        Ok(Type { scalar, depth })
    }

    fn statement(&mut self) -> Fallible<Statement<'a>> {
        if self.next.kind == Kind::Label {
            let label = self.advance();
            self.expect(":")?;
            return Ok(Statement::Label(label));
        }
        let mut op = self.take(Kind::Word, "an instruction, a label or `}`")?;
        let mut destination = None;
        if self.eat(":") {
            destination = Some((op, self.ty()?));
            self.expect("=")?;
            op = self.take(Kind::Word, "an operation")?;
        } else if self.next.text == "=" {
            return Err(op.error(format!("`{0}` needs a type, as in `{0}: int = ...`", op.text)));
        }
        let mut operands = Vec::new();
        while !matches!(self.next.kind, Kind::Mark | Kind::End) {
            operands.push(self.advance());
        }
        self.expect(";")?;
        Ok(Statement::Instruction(Instruction { destination, op, operands }))
    }
}

//! A recursive-descent parser's footing: one token of lookahead, and the errors that it gives.

use bumpalo::Bump;
use mplc_ir::{Diagnostic, Pos, Span};
use rustc_hash::FxHashMap;

use super::{FunctionAttributes, Kind, Lexer, Outline, Token, Ty};

/// The error is boxed to keep the results of the many small functions small.
pub type Parsed<T> = Result<T, Box<Diagnostic>>;

/// How deep types and constants may nest.
pub const MAX_DEPTH: u32 = 200;

pub struct Parser<'a> {
    /// The token that has not been taken yet.
    pub next: Token<'a>,
    pub lexer: Lexer<'a>,
    pub file: Pos,
    pub arena: &'a Bump,
    pub outline: Outline<'a>,
    pub(super) named_types: FxHashMap<&'a str, Ty<'a>>,
    pub(super) attribute_groups: FxHashMap<&'a str, FunctionAttributes>,
    /// The alignment of an `i128` in a struct, which LLVM 18 raised from 8 to 16.
    pub wide_alignment: u64,
    pub(super) depth: u32,
    /// How much more work may be done that the length of the text does not account for.
    pub work_left: u64,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, file: Pos, arena: &'a Bump) -> Parsed<Self> {
        let mut lexer = Lexer { text, offset: 0 };
        let (outline, named_types, attribute_groups) = Default::default();
        let next = lexer.token();
        let mut parser = Self {
            next,
            lexer,
            file,
            arena,
            outline,
            named_types,
            attribute_groups,
            wide_alignment: 16,
            depth: 0,
            work_left: u64::MAX,
        };
        parser.scan()?;
        Ok(parser)
    }

    pub fn seek(&mut self, offset: usize) {
        self.lexer.offset = offset;
        self.next = self.lexer.token();
    }

    /// Reads something elsewhere in the text, and comes back.
    pub fn at<T>(&mut self, offset: usize, read: impl FnOnce(&mut Self) -> T) -> T {
        let place = (self.next, self.lexer);
        self.seek(offset);
        let result = read(self);
        (self.next, self.lexer) = place;
        result
    }

    /// Goes one level deeper into a type or a constant. [`Parser::leave`] comes out again.
    pub fn enter(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return self.too_deep();
        }
        Ok(())
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }

    pub(super) fn too_deep<T>(&self) -> Parsed<T> {
        self.fail(self.next, format!("types and constants nest more than {MAX_DEPTH} deep here"))
    }

    /// Accounts for a few bytes that stand for much, such as the name of a large type.
    pub fn spend(&mut self, at: Token, work: usize) -> Parsed<()> {
        let Some(left) = self.work_left.checked_sub(work as u64) else { return self.too_large(at) };
        self.work_left = left;
        Ok(())
    }

    #[cold]
    pub fn too_large<T>(&self, at: Token) -> Parsed<T> {
        self.fail(at, "the program grows too large here (see --instruction-limit)")
    }

    pub fn advance(&mut self) -> Token<'a> {
        std::mem::replace(&mut self.next, self.lexer.token())
    }

    /// The token after the next.
    pub fn second(&self) -> Token<'a> {
        { self.lexer }.token()
    }

    /// Takes the next token if it is `text`.
    #[inline]
    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.next.text == text;
        if found {
            self.advance();
        }
        found
    }

    #[inline]
    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { self.unexpected(self.next, &format!("`{text}`")) }
    }

    /// Takes a token of `kind`, which an error would call `wanted`.
    pub fn take(&mut self, kind: Kind, wanted: &str) -> Parsed<Token<'a>> {
        if self.next.kind == kind { Ok(self.advance()) } else { self.unexpected(self.next, wanted) }
    }

    pub fn count(&mut self) -> Parsed<u64> {
        let token = self.advance();
        token.text.parse().or_else(|_| self.unexpected(token, "a whole number"))
    }

    /// Steps through a list that ends in `close`, and tells whether another item follows.
    pub fn next_item(&mut self, is_first: bool, close: &str) -> Parsed<bool> {
        if self.eat(close) {
            return Ok(false);
        }
        if is_first || self.eat(",") {
            return Ok(true);
        }
        self.unexpected(self.next, &format!("`,` or `{close}`"))
    }

    /// Takes a comma, unless it is the one before an instruction's metadata.
    pub fn eat_operand_comma(&mut self) -> bool {
        self.next.text == "," && self.second().kind != Kind::Metadata && self.eat(",")
    }

    /// Moves to the next comma or closing bracket that lies outside other brackets.
    pub fn skip_item(&mut self) {
        while !matches!(self.next.text, "," | ")" | "]" | "}" | ">" | "") {
            self.skip_group();
        }
    }

    /// Moves past one token or, if it opens a bracket, past the one that closes it.
    pub fn skip_group(&mut self) {
        let mut depth = 0_usize;
        loop {
            match self.advance().text {
                "(" | "[" | "{" | "<" => depth += 1,
                ")" | "]" | "}" | ">" => depth = depth.saturating_sub(1),
                "" => return,
                _ => {}
            }
            if depth == 0 {
                return;
            }
        }
    }

    /// Moves past the arguments in parentheses, if there are any.
    pub fn skip_arguments(&mut self) {
        if self.next.text == "(" {
            self.skip_group();
        }
    }

    pub fn is_at_line_end(&self) -> bool {
        self.next.starts_line || self.next.kind == Kind::End
    }

    pub fn end_line(&self) -> Parsed<()> {
        if self.is_at_line_end() { Ok(()) } else { self.unexpected(self.next, "a new line") }
    }

    pub fn pos(&self, token: Token) -> Pos {
        self.file.advanced(token.start)
    }

    #[cold]
    pub fn fail<T>(&self, token: Token, message: impl Into<String>) -> Parsed<T> {
        let span = Span::within(self.file, token.start..token.start + token.text.len());
        Err(Box::new(Diagnostic::new(span, message)))
    }

    #[cold]
    pub fn unexpected<T>(&self, token: Token, wanted: &str) -> Parsed<T> {
        let found = match token.text.lines().next() {
            None => "the end of the file".into(),
            Some(line) => format!("`{}`", line.chars().take(60).collect::<String>()),
        };
        self.fail(token, format!("expected {wanted}, found {found}"))
    }

    /// The error for valid LLVM IR that mplc cannot compile, with what to do instead.
    #[cold]
    pub fn refuse<T>(&self, token: Token, what: &str, advice: &str) -> Parsed<T> {
        let refusal = self.fail(token, format!("mplc does not support {what}"));
        refusal.map_err(|error| Box::new(error.with_note(None, advice)))
    }

    /// [`Parser::refuse`] for what has no better way around than another compiler.
    #[cold]
    pub fn refuse_rarity<T>(&self, token: Token, what: &str) -> Parsed<T> {
        self.refuse(token, what, "compile the code that needs it with clang, and link the objects")
    }

    pub fn refuse_assembly<T>(&self, token: Token) -> Parsed<T> {
        let advice =
            "use the program's portable C instead, or assemble that code apart and link it";
        self.refuse(token, "inline assembly", advice)
    }

    pub fn refuse_avx_call<T>(&self, token: Token) -> Parsed<T> {
        let what = "passing vectors in AVX registers to or from other objects";
        self.refuse(token, what, "pass a pointer, or make the function static and call it directly")
    }

    pub fn refuse_exceptions<T>(&self, token: Token) -> Parsed<T> {
        let advice = "compile with -fno-exceptions, or in Rust with -C panic=abort";
        self.refuse(token, &format!("exceptions (`{}`)", token.text), advice)
    }
}

//! Splits LLVM IR text into tokens, on demand.
//!
//! A token's text includes its sigil or quotes, so comparing texts never mistakes a name for a
//! keyword. Lexing cannot fail: whatever is no token is left for the parser to reject.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    Number,
    String,
    /// `%name`
    Local,
    /// `@name`
    Global,
    /// `!name`, `!7`, `!"text"`, or the `!` that opens a tuple.
    Metadata,
    /// `#7`, or a debug record such as `#dbg_value`.
    Hash,
    /// A word, number or string with a colon after it.
    Label,
    Punctuation,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    /// Its byte offset in the file.
    pub start: usize,
    pub starts_line: bool,
}

impl<'a> Token<'a> {
    /// The text without sigil, colon or quotes. Escapes stay as they are written.
    pub fn name(self) -> &'a str {
        let bare = match self.kind {
            Kind::Local | Kind::Global | Kind::Metadata | Kind::Hash => &self.text[1..],
            Kind::Label => &self.text[..self.text.len() - 1],
            _ => self.text,
        };
        bare.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(bare)
    }
}

const IS_NAME_BYTE: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0_u8;
    while byte < 128 {
        table[byte as usize] =
            byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'$' | b'.' | b'_' | b'\\');
        byte += 1;
    }
    table
};

/// The bytes that [`Lexer::skip_logical_line`] has to look at.
const IS_STRUCTURE: [bool; 256] = {
    let (mut table, mut rest) = ([false; 256], b"\n()[]{};\"".as_slice());
    while let [byte, others @ ..] = rest {
        (table[*byte as usize], rest) = (true, others);
    }
    table
};

/// A place in the text.
#[derive(Clone, Copy)]
pub struct Lexer<'a> {
    pub text: &'a str,
    pub offset: usize,
}

impl<'a> Lexer<'a> {
    /// The next token. At the end of the text that is [`Kind::End`], again and again.
    pub fn token(&mut self) -> Token<'a> {
        let starts_line = self.skip_blanks();
        let (bytes, start) = (self.text.as_bytes(), self.offset);
        let (mut kind, mut end) = match bytes.get(start) {
            None => (Kind::End, start),
            Some(b'%') => (Kind::Local, self.name_end(start + 1)),
            Some(b'@') => (Kind::Global, self.name_end(start + 1)),
            Some(b'!') => (Kind::Metadata, self.name_end(start + 1)),
            Some(b'#') => (Kind::Hash, self.name_end(start + 1)),
            Some(b'"') => match self.name_end(start) {
                end if end > start => (Kind::String, end),
                _ => (Kind::Punctuation, start + 1),
            },
            Some(b'-' | b'0'..=b'9') => match self.name_end(start) {
                // The sign of an exponent.
                end if bytes.get(end) == Some(&b'+') => (Kind::Number, self.name_end(end + 1)),
                end => (Kind::Number, end),
            },
            Some(&byte) if IS_NAME_BYTE[usize::from(byte)] => (Kind::Word, self.name_end(start)),
            Some(..0x80) => (Kind::Punctuation, start + 1),
            Some(_) => {
                let length = self.text[start..].chars().next().map_or(1, char::len_utf8);
                (Kind::Punctuation, start + length)
            }
        };
        if bytes.get(end) == Some(&b':') && matches!(kind, Kind::Word | Kind::Number | Kind::String)
        {
            (kind, end) = (Kind::Label, end + 1);
        }
        self.offset = end;
        Token { kind, text: &self.text[start..end], start, starts_line }
    }

    /// Moves past spaces and comments, and tells whether a line ended among them.
    fn skip_blanks(&mut self) -> bool {
        let mut ended_line = self.offset == 0;
        loop {
            match self.text.as_bytes().get(self.offset) {
                Some(b' ' | b'\t') => self.offset += 1,
                Some(b'\n') => (self.offset, ended_line) = (self.offset + 1, true),
                Some(b';') => self.offset = self.line_end(self.offset),
                _ => return ended_line,
            }
        }
    }

    /// Where the line that holds `offset` ends.
    pub fn line_end(&self, offset: usize) -> usize {
        self.text[offset..].find('\n').map_or(self.text.len(), |length| offset + length)
    }

    /// Where the plain or quoted name at `start` ends. A quote that is never closed is no name.
    #[inline]
    fn name_end(&self, start: usize) -> usize {
        let rest = &self.text.as_bytes()[start..];
        match rest.iter().position(|&byte| !IS_NAME_BYTE[usize::from(byte)]) {
            Some(0) if rest[0] == b'"' => self.quote_end(start),
            length => start + length.unwrap_or(rest.len()),
        }
    }

    #[cold]
    fn quote_end(&self, start: usize) -> usize {
        self.text[start + 1..].find('"').map_or(start, |length| start + length + 2)
    }

    /// Moves to the first line end outside brackets, without making tokens. Tells whether every
    /// bracket was closed.
    pub fn skip_logical_line(&mut self) -> bool {
        let (bytes, mut at, mut depth) = (self.text.as_bytes(), self.offset, 0_usize);
        let is_structure = |byte: &u8| IS_STRUCTURE[usize::from(*byte)];
        loop {
            // Testing eight bytes at once takes one branch for all of them.
            let chunks = bytes[at..].chunks_exact(8);
            at += 8 * chunks
                .take_while(|it| !it.iter().fold(false, |any, byte| any | is_structure(byte)))
                .count();
            let Some(distance) = bytes[at..].iter().position(is_structure) else {
                at = bytes.len();
                break;
            };
            at += distance;
            match bytes[at] {
                b'\n' if depth == 0 => break,
                b'(' | b'[' | b'{' => depth += 1,
                b')' | b']' | b'}' => depth = depth.saturating_sub(1),
                b';' => at = self.line_end(at) - 1,
                b'"' => at = self.name_end(at).max(at + 1) - 1,
                _ => {}
            }
            at += 1;
        }
        self.offset = at;
        depth == 0
    }
}

//! Reads what a test program expects from the comments at its end; see `tests/README.md`.

/// A message that must be on standard error.
pub struct Message {
    pub line: usize,
    pub piece: String,
}

#[derive(Default)]
pub struct Expectation {
    pub flags: Vec<String>,
    pub args: Vec<String>,
    pub stdin: String,
    pub compile: String,
    pub stdout: String,
    pub stderr: Vec<String>,
    pub exit: i32,
    pub errors: Vec<Message>,
    pub fault: Option<Message>,
    /// Whether anything is expected of running the program, and not only of compiling it.
    pub runs: bool,
}

impl Expectation {
    pub fn parse(source: &str) -> Result<Self, String> {
        let mut expectation = Self::default();
        let mut sections = source.split("\n# --- ").skip(1).peekable();
        if sections.peek().is_none() {
            return Err("the file expects nothing: it has no `# --- ` section".into());
        }
        for section in sections {
            let (heading, body) = section.split_once('\n').unwrap_or((section, ""));
            let (name, rest) = heading.split_once(' ').unwrap_or((heading, ""));
            expectation.add(name, rest, uncommented(body)?)?;
        }
        Ok(expectation)
    }

    fn add(&mut self, name: &str, rest: &str, body: String) -> Result<(), String> {
        let words = || rest.split_whitespace().map(String::from).collect();
        let has_body = ["stdin", "compile", "stdout"].contains(&name);
        if !if has_body { rest } else { &body }.trim().is_empty() {
            return Err(format!("the section `{name}` has text in the wrong place"));
        }
        match name {
            "flags" => self.flags = words(),
            "args" => self.args = words(),
            "stdin" => self.stdin = body,
            "compile" => self.compile = body,
            "stdout" => self.stdout = body,
            "stderr" => self.stderr.push(rest.into()),
            "exit" => self.exit = rest.parse().map_err(|_| "`exit` needs a status")?,
            "error" => self.errors.push(message(rest)?),
            "fault" => self.fault = Some(message(rest)?),
            _ => return Err(format!("there is no section `{name}`")),
        }
        self.runs |= !["flags", "compile", "error"].contains(&name);
        Ok(())
    }
}

fn uncommented(body: &str) -> Result<String, String> {
    let line = |line: &str| match line.strip_prefix('#') {
        Some(text) => Ok(format!("{}\n", text.strip_prefix(' ').unwrap_or(text))),
        None => Err(format!("`{line}` follows a section but is not a comment")),
    };
    body.lines().filter(|line| !line.is_empty()).map(line).collect()
}

fn message(text: &str) -> Result<Message, String> {
    let parts = text.split_once(' ').and_then(|(line, piece)| Some((line.parse().ok()?, piece)));
    let (line, piece) = parts.ok_or("an error needs a line number and a piece of its text")?;
    Ok(Message { line, piece: piece.into() })
}

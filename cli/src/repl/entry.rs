//! Tells what an entry asks for, and whether more lines of it are to come.

/// The commands that start with a dot. Any other such word is a directive.
pub const COMMANDS: [&str; 6] = [".help", ".insert", ".load", ".quit", ".relations", ".timing"];

pub enum Entry<'a> {
    Nothing,
    /// One of [`COMMANDS`], and the rest of its line.
    Command(&'a str, &'a str),
    Explain(&'a str),
    Why(&'a str),
    Goal(&'a str),
    /// Declarations, rules and facts.
    Text(&'a str),
}

impl<'a> Entry<'a> {
    pub fn of(text: &'a str) -> Self {
        let text = text.trim();
        let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let code = code_of(text).unwrap_or_else(|| text.to_owned());
        match word {
            _ if code.is_empty() => Entry::Nothing,
            _ if COMMANDS.contains(&word) => Entry::Command(word, rest.trim()),
            "help" if rest.is_empty() => Entry::Command(".help", ""),
            "quit" | "exit" | ".exit" if rest.is_empty() => Entry::Command(".quit", ""),
            "explain" if !code.contains(":-") => Entry::Explain(rest),
            "why" if !code.contains(":-") => Entry::Why(rest),
            _ if code.starts_with("?-") => Entry::Goal(text),
            _ if code.starts_with('.') || code.ends_with('.') || code.contains(":-") => {
                Entry::Text(text)
            }
            _ => Entry::Goal(text),
        }
    }
}

/// A rule ends at its full stop, and anything else at a line that leaves nothing open. An empty
/// line ends any entry outside a comment, so that a mistake cannot hold the prompt.
pub fn is_complete(text: &str) -> bool {
    if matches!(Entry::of(text), Entry::Command(..)) {
        return true;
    }
    let Some(code) = code_of(text) else { return false };
    let is_closed = code.matches(['(', '{']).count() <= code.matches([')', '}']).count();
    let is_ended = if code.contains(":-") {
        code.ends_with('.')
    } else {
        !code.ends_with([',', ';', ':', '=', '<', '>', '!', '|', '+', '-', '*', '/'])
    };
    (is_closed && is_ended) || text.lines().next_back().is_some_and(|line| line.trim().is_empty())
}

/// The text without its comments and the insides of its strings, or nothing if a comment is open.
fn code_of(text: &str) -> Option<String> {
    let (mut code, mut rest) = (String::new(), text.chars().peekable());
    while let Some(next) = rest.next() {
        match (next, rest.peek()) {
            ('/', Some('/')) => while rest.next_if(|&inside| inside != '\n').is_some() {},
            ('/', Some('*')) => {
                rest.next();
                while rest.next()? != '*' || rest.next_if_eq(&'/').is_none() {}
            }
            ('"', _) => {
                while let Some(inside) = rest.next().filter(|&inside| !"\"\n".contains(inside)) {
                    rest.next_if(|_| inside == '\\');
                }
                code.push_str("\"\"");
            }
            _ => code.push(next),
        }
    }
    Some(code.trim().to_owned())
}

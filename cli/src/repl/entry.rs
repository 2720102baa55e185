//! Tells what an entry asks for, and whether more lines of it are to come.

use fixplan::Dialect;

/// The commands that start with a dot. Any other such word is a directive.
pub const COMMANDS: [&str; 14] = [
    ".drop",
    ".export",
    ".help",
    ".insert",
    ".load",
    ".open",
    ".output",
    ".printsize",
    ".quit",
    ".relations",
    ".replace",
    ".rules",
    ".save",
    ".timing",
];

pub enum Entry<'a> {
    Nothing,
    /// One of [`COMMANDS`], and the rest of its line.
    Command(&'a str, &'a str),
    Explain(&'a str),
    Why(&'a str),
    Goal(&'a str),
    /// Facts, or a goal with a full stop.
    Statement(&'a str),
    /// Declarations and rules, perhaps with facts.
    Rules(&'a str),
}

impl<'a> Entry<'a> {
    pub fn of(text: &'a str, dialect: Dialect) -> Self {
        let text = text.trim();
        let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let code = code_of(text, dialect).unwrap_or_else(|| text.to_owned());
        match word {
            _ if code.is_empty() => Entry::Nothing,
            _ if COMMANDS.contains(&word) => Entry::Command(word, rest.trim()),
            "help" if rest.is_empty() => Entry::Command(".help", ""),
            "quit" | "exit" | ".exit" if rest.is_empty() => Entry::Command(".quit", ""),
            "explain" if !code.contains(":-") => Entry::Explain(rest),
            "why" if !code.contains(":-") => Entry::Why(rest),
            _ if code.starts_with("?-") => Entry::Goal(text),
            _ if code.starts_with(['.', '#']) || code.contains(":-") => Entry::Rules(text),
            _ if code.ends_with('.') => Entry::Statement(text),
            _ => Entry::Goal(text),
        }
    }
}

/// A rule ends at its full stop, and anything else at a line that leaves nothing open. An empty
/// line ends any entry outside a comment, so that a mistake cannot hold the prompt.
pub fn is_complete(text: &str, dialect: Dialect) -> bool {
    if matches!(Entry::of(text, dialect), Entry::Command(command, _) if command != ".replace") {
        return true;
    }
    let Some(code) = code_of(text, dialect) else { return false };
    let is_closed = code.matches(['(', '{']).count() <= code.matches([')', '}']).count();
    let is_ended = if code.contains(":-") {
        code.ends_with('.')
    } else {
        !code.ends_with([',', ';', ':', '=', '<', '>', '!', '|', '+', '-', '*', '/'])
    };
    (is_closed && is_ended) || text.lines().next_back().is_some_and(|line| line.trim().is_empty())
}

/// The text without its comments and the insides of its strings, or nothing if a comment is open.
fn code_of(text: &str, dialect: Dialect) -> Option<String> {
    let (mut code, mut rest) = (String::new(), text.chars().peekable());
    while let Some(next) = rest.next() {
        match (next, rest.peek()) {
            ('/', Some('/')) | ('%', _) if (next == '%') == (dialect == Dialect::Prolog) => {
                while rest.next_if(|&inside| inside != '\n').is_some() {}
            }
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

//! The names that may stand in a bracket expression.

/// POSIX's names for the characters of ASCII that are not letters, in runs from a first one.
const RUNS: [(u8, &str); 3] = [
    (
        0,
        "NUL SOH STX ETX EOT ENQ ACK alert backspace tab newline vertical-tab form-feed \
         carriage-return SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC IS4 IS3 IS2 IS1 space \
         exclamation-mark quotation-mark number-sign dollar-sign percent-sign ampersand apostrophe \
         left-parenthesis right-parenthesis asterisk plus-sign comma hyphen period slash zero one \
         two three four five six seven eight nine colon semicolon less-than-sign equals-sign \
         greater-than-sign question-mark commercial-at",
    ),
    (b'[', "left-square-bracket backslash right-square-bracket circumflex underscore grave-accent"),
    (b'{', "left-curly-bracket vertical-line right-curly-bracket tilde DEL"),
];

/// The classes that `regex_syntax` knows.
const CLASSES: &str =
    "alnum alpha ascii blank cntrl digit graph lower print punct space upper word xdigit";

/// What `regex_syntax` calls the class `[:name:]`, if there is one.
pub(super) fn class(name: &str) -> Option<String> {
    let name = match &*name.to_ascii_lowercase() {
        "d" => "digit".to_owned(),
        "s" => "space".to_owned(),
        "w" => "word".to_owned(),
        other => other.to_owned(),
    };
    CLASSES.split(' ').any(|known| known == name.strip_prefix('^').unwrap_or(&name)).then_some(name)
}

/// The character in `[.name.]` or `[=name=]`.
pub(super) fn character(name: &str) -> Option<char> {
    if let &[letter] = name.as_bytes() {
        return Some(letter.into());
    }
    let mut all = RUNS.iter().flat_map(|&(first, names)| names.split(' ').zip(first..));
    all.find(|(known, _)| *known == name).map(|(_, code)| code.into())
}

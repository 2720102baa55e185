//! How to write what a word of SQL says.

/// The words, with spaces between them, and the advice.
const ADVICE: [(&str, &str); 19] = [
    ("avg average", "write `m = mean x : { r(x) }`"),
    ("median", "write `m = median x : { r(x) }`"),
    (
        "distinct count_distinct",
        "rows never repeat; to count values, write `n = count distinct x : { r(x, _) }`",
    ),
    (
        "group_concat string_agg listagg join",
        "write `t = join(x, \", \") : { r(x) }`; to join relations, let their atoms share a variable",
    ),
    (
        "order sort",
        "rows have no order; give `fixplan query` an option such as `--order-by 'n desc'`",
    ),
    ("limit top", "give `fixplan query` the options `--order-by` and `--limit`"),
    (
        "group having",
        "an aggregate groups by the variables that also stand outside it, as in `r(g, _), n = sum x : { r(g, x) }`",
    ),
    (
        "select from where",
        "write the conditions with commas between them, as in `r(name: x, size: s), s > 5`",
    ),
    (
        "like ilike regexp",
        "write `contains(\"b\", x)`, `starts_with(x, \"a\")` or `match(\"(?i)a.*\", x)`",
    ),
    ("in", "write alternatives, as in `(x = 1 ; x = 2)`, or keep the values in a relation"),
    ("between", "write two comparisons, as in `x >= 1, x <= 9`"),
    (
        "is isnull coalesce ifnull",
        "declare the column with a type such as `[value: number]`, and match `nil` or `[v]`",
    ),
    ("length len char_length", "write `strlen(x)`"),
    ("concat", "write `cat(a, b)`"),
    ("instr strpos position", "write `index_of(x, part)`, which counts from 0"),
    ("regexp_extract", "write `capture(pattern, x, 1)`"),
    ("strftime year month date_trunc", "write `format_time(to_time(x), \"%Y-%m\")`"),
    ("cast", "write `to_number(x)`, `to_float(x)` or `to_string(x)`"),
    ("pow power", "write `a ^ b`"),
];

/// The advice for a word in any case, if it is one of those.
pub(crate) fn sql_advice(word: &str) -> Option<&'static str> {
    let is_among = |words: &str| words.split(' ').any(|known| known.eq_ignore_ascii_case(word));
    ADVICE.iter().find(|(words, _)| is_among(words)).map(|&(_, advice)| advice)
}

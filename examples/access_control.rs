//! Who may do what, with prepared goals: `cargo run --example access_control`.

use fixplan::{Database, Error, Options};

const POLICY: &str = "
    .decl member(who: symbol, group: symbol)
    .decl inside(item: symbol, folder: symbol)
    .decl grant(who: symbol, action: symbol, item: symbol)
    .decl suspended(user: symbol)

    .decl acts_as(user: symbol, who: symbol)
    acts_as(user, user) :- member(user, _).
    acts_as(user, group) :- acts_as(user, who), member(who, group).

    .decl granted(who: symbol, action: symbol, item: symbol)
    granted(who, action, item) :- grant(who, action, item).
    granted(who, action, item) :- inside(item, folder), granted(who, action, folder).

    .decl may(user: symbol, action: symbol, item: symbol)
    may(user, action, item) :- acts_as(user, who), granted(who, action, item), !suspended(user).
";

fn main() -> Result<(), Error> {
    // A misspelt relation is then an error, and not a suspension that is silently lost.
    let mut options = Options::default();
    options.declared_only = true;
    let mut db = Database::with_options(options);
    db.load(POLICY)?;
    db.insert("member", [("u1", "backend"), ("backend", "staff"), ("u2", "staff")])?;
    db.insert("inside", [("main.rs", "src"), ("src", "repository")])?;
    db.insert("grant", [("staff", "read", "repository"), ("backend", "write", "src")])?;

    // Arguments are values and never text, so a request cannot change the goal.
    let goal = "may(user, action, item)";
    let mut check = db.prepare(goal, &["user", "action", "item"])?;
    let mut list = db.prepare(goal, &["user"])?;

    for user in ["u1", "u2"] {
        let allowed = !check.query(&mut db, (user, "write", "main.rs"))?.is_empty();
        println!("{user} may write main.rs: {allowed}");
    }
    for (action, item) in list.query(&mut db, "u2")?.to_vec::<(String, String)>()? {
        println!("u2 may {action} {item}");
    }
    println!("\n{}", db.why(r#"may("u1", "write", "main.rs")"#)?);

    db.insert("suspended", ["u1"])?;
    println!("Once suspended, u1 has {} rights.", list.query(&mut db, "u1")?.len());
    Ok(())
}
